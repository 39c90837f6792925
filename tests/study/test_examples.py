"""The manual's examples, on the real solvers."""

import os
import re
import shutil
from pathlib import Path

import pytest
from studies import Workbench

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def example(tmp_path):
    def example(name, solver, budget):
        if not shutil.which(solver):
            give_up = pytest.fail if os.environ.get("CUCKOOPT_REQUIRE_SOLVERS") else pytest.skip
            give_up(f"{solver} is not installed")
        study = Workbench(shutil.copytree(DOCS / "examples", tmp_path / "examples"))
        study.path = study.folder / f"{name}.toml"
        study.path.write_text(re.sub(r"budget = \d+", f"budget = {budget}", study.path.read_text()))
        assert "The check passed" in study.ok("run", "--check").out
        study.ok("run")
        return study

    return example


def test_the_amplifier_meets_its_limits_on_less_power(example):
    study = example("amp", "ngspice", 60)
    start, status = study.trials()[0], study.status()
    assert (float(start["gain"]), start["feasible"]) == (pytest.approx(11.28, 1e-3), "false")
    assert status["success"]
    assert status["fun"] < float(start["power"]) / 2


def test_the_amplifier_trades_power_for_bandwidth(example):
    front = [trial["fun"] for trial in example("amp-front", "ngspice", 150).status()["front"]]
    powers, bandwidths = map(list, zip(*front, strict=True))
    assert (len(front) >= 5, powers, bandwidths) == (True, sorted(powers), sorted(bandwidths))


def test_the_arm_agrees_with_beam_theory_and_gets_lighter(example):
    study = example("arm", "ccx", 50)
    start, status = study.trials()[0], study.status()
    sag = 5000 * 1000**3 / (3 * 210_000 * 25 * 90**3 / 12)
    assert float(start["sag"]) == pytest.approx(-sag, 0.02)
    assert float(start["volume"]) == 1000 * 25 * 90
    assert status["success"]
    assert status["fun"] < 0.6 * float(start["objective"])


def test_the_coil_is_found_from_its_ringing(example):
    truth = {"resistance": 180, "inductance": 4.7e-3, "capacitance": 820e-12}
    assert example("coil", "ngspice", 75).status()["params"] == pytest.approx(truth, 0.05)
