"""The manual's examples, on the real solvers."""

import os
import re
import shutil
from pathlib import Path

import pytest
from studies import Workbench

import cuckoopt

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def example(tmp_path):
    def example(name, budget, *programs):
        for solver in (program for program in programs if not shutil.which(program)):
            give_up = pytest.fail if os.environ.get("CUCKOOPT_REQUIRE_SOLVERS") else pytest.skip
            give_up(f"{solver} is not installed")
        study = Workbench(shutil.copytree(DOCS / "examples", tmp_path / "examples"))
        study.path = study.folder / f"{name}.toml"
        study.path.write_text(re.sub(r"budget = \d+", f"budget = {budget}", study.path.read_text()))
        assert "The check passed" in study.ok("run", "--check").out
        study.ok("run")
        return study

    return example


def test_the_amplifier_meets_its_limits_in_every_corner_on_less_power(example):
    study = example("amp", 30, "ngspice")
    start, status = study.trials()[0], study.status()
    assert float(start["temp=0,supply=11.4.gain"]) == pytest.approx(11.15, 1e-3)
    assert min(status["outputs"]["gain"]) >= 12
    assert status["fun"] < float(start["objective"]) / 2
    assert status["governing"]["bandwidth >= 1e6"].startswith("temp=70")


def test_the_arm_agrees_with_beam_theory_whatever_its_mesh(example):
    trials = cuckoopt.read_trials(example("arm", 3, "ccx").path)
    sag = 5000 * 1000**3 / (3 * 210_000 * 35 * 90**3 / 12)
    assert trials["sag"][0] == pytest.approx([sag, 0.5 * sag, 0.8 * sag], 0.02)
    assert trials["objective"][0] == pytest.approx(7.85e-6 * 1000 * 35 * 90)
    assert len({len(stresses) for stresses in trials["lift.sxx"]}) > 1
    assert set(trials["status"]) == {"ok"}


def test_the_coil_is_found_from_two_experiments_with_gaps(example):
    truth = {"resistance": 180, "inductance": 4.7e-3, "capacitance": 820e-12}
    assert example("coil", 45, "ngspice").status()["params"] == pytest.approx(truth, 0.05)


def test_the_wing_is_fed_on_standard_input(example):
    outputs = example("wing", 1, "xfoil", "xvfb-run").status()["outputs"]
    assert outputs["drag"] == pytest.approx([0.0055, 0.0086], 0.03)  # of NACA 2412
