"""`cuckoopt predict`, and a study's intervals and precision."""

import numpy as np
import pytest
from studies import Workbench, rows

TWO = "x = { low = 1, high = 5 }\ny = { low = 1, high = 5 }"
T = np.arange(1.0, 9)
MEASURED = np.random.default_rng(0).normal(6 * T + 1, 0.1)


def drive(study, simulate):
    """By `ask` and `tell`, until the study ends."""
    while asked := rows(study.ok("ask", "-n", 3).out):
        results = [{"id": row["id"]} | simulate(row) for row in asked]
        lines = [",".join(results[0]), *(",".join(map(str, row.values())) for row in results)]
        study.tell("\n".join(lines))


def plate(row):
    x, y = float(row["x"]), float(row["y"])
    return {"mass": x + 2 * y, "stress": 8 / (x * y)}


def test_predict_starts_from_the_best_design_and_precision_ends_the_study(tmp_path):
    study = Workbench(tmp_path)
    goal = {"objective": "mass", "constraints": ["stress <= 1"], "method": "auto"}
    study.define(parameters=TWO, budget=200, precision=0.01, **goal)
    assert "at least 4 different designs" in study.refused("predict", "x=2")
    drive(study, plate)
    status = study.status()
    assert (status["message"], status["intervals"]) == ("the precision is reached", None)
    assert status["nfev"] < 60
    assert status["fun"] == pytest.approx(8, rel=0.01)

    text = study.ok("predict", "x=3").out
    shown = {words[0]: words[1] for line in text.splitlines()[::-1] if (words := line.split())[1:]}
    assert {name: float(shown[name]) for name in "xy"} == status["params"] | {"x": 3}
    truth = plate(shown)["stress"]
    assert float(shown["stress"]) == pytest.approx(truth, rel=1e-3)
    assert f"BROKEN by {truth - 1:.3f}"[:-1] in text
    assert "caution" not in text
    assert "far from every trial and outside the range of x" in study.ok("predict", "x=9").out
    assert "no parameter 'z'" in study.refused("predict", "z=2")


def test_status_shows_the_intervals_and_names_what_is_undetermined(tmp_path):
    def line(row):
        slope = float(row["x"]) * float(row["y"])
        return {f"misfit[{k}]": v for k, v in enumerate(slope * T + float(row["c"]) - MEASURED)}

    study, parameters = Workbench(tmp_path), TWO + "\nc = { low = -5, high = 5 }"
    study.define(parameters=parameters, budget=45, method="auto", objective="sum(misfit**2)")
    drive(study, line)
    status = study.status()
    assert status["undetermined"] == {"x": ["y"], "y": ["x"]}
    assert status["intervals"]["x"] == [None] * 3
    stderr = np.polyfit(T, MEASURED, 1, cov=True)[1][1, 1] ** 0.5
    assert status["intervals"]["c"][0] == pytest.approx(stderr, rel=0.03)
    text = study.ok("status").out
    assert "UNDETERMINED: it trades against y" in text
    assert f"standard error {status['intervals']['c'][0]:.3g}" in text
