"""Arrays that change their length, matrices, complex values, gaps, and the functions for them."""

import csv
import math
import pickle

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Optimizer, minimize
from cuckoopt._goal import Terms
from cuckoopt._optimizer import search_of

OUTPUTS = {"t": [0, 1, 3], "y": [2, 4, 0], "z": [3 + 4j, -2j], "m": [[1, 2, 3], [4, 5, 6]], "s": 2}
DATA = {"gauge": [1, None, 2], "short": [1, 1, 1, math.nan], "zs": [3 + 3j, None]}


def judged(objective, *results, **keywords):
    optimizer = Optimizer([(0, 1)], budget=20, objective=objective, data=DATA, **keywords)
    for result in results or [OUTPUTS]:
        optimizer.tell(optimizer.ask(1)[0], result)
    return optimizer


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("interp(2, t, y)", 2),
        ("interp(2, t[::-1], y[::-1])", 2),
        ("sum(interp(gauge, t, y))", 6),
        ("interp(s, t, gauge)", 1 + 2 / 3),
        ("trapz(y, t)", 7),
        ("trapz(y)", 5),
        ("max(diff(y) / diff(t))", 2),
        ("sum(where(0 < t <= 2, y, 10))", 24),
        ("where(s != 2, interp(9, t, y), 5)", 5),
        ("degrees(atan2(s, -s) + arcsin(s / 4) + acos(s / 2) + atan(s / 2))", 210),
        ("max(abs(z)) + real(z[0]) + sum(imag(z))", 10),
        ("angle(z[1])", -math.pi / 2),
        ("sum(abs(z - zs)**2)", 1),
        ("sum(m) + m[1, 0] + m[0][2] + max(m[:, 1]) + sum(m[0])", 39),
        ("max(m * t)", 18),
        ("sum((y - gauge)**2)", 5),
        ("mean(abs(y - gauge) * s)", 3),
        ("max(y[1:] - gauge[1:])", -2),
        ("sum(y - short) + short[-1]", 4),
    ],
)
def test_values(objective, value):
    optimizer = judged(objective, OUTPUTS, OUTPUTS)
    table = search_of(optimizer).table
    assert optimizer.result.fun == pytest.approx(value)
    assert table.evaluate(table.goal.objectives[0]) == pytest.approx([value] * 2)
    with np.errstate(all="ignore"):
        terms, columns = Terms(table.goal).read(table.values(), table.costs)
    assert columns.cost(terms) == pytest.approx([value] * 2)


def test_only_a_gap_in_the_data_is_left_out():
    results = [{"y": [1, math.nan, 1]}, {"y": [math.nan, 1, 1]}, {"y": [1, 9, 3]}]
    trials = judged("sum(y - gauge)", *results, constraints="y <= gauge").trials
    assert list(trials["status"]) == ["ok", "failed", "ok"]
    assert list(trials["feasible"]) == [True, False, False]


@pytest.mark.parametrize(
    ("objective", "odd", "reason"),
    [
        ("sum((y - t)**2)", {"y": [1, 2]}, "'y' is an array of 2, 't' is an array of 3"),
        ("sum((y - gauge)**2)", {"y": [1]}, "'y' is an array of 1"),
        ("y[2]", {"y": [1, 2]}, "an index must lie in its array"),
        ("interp(2, t, y)", {"t": [0, 1, 1.5]}, "2 lies beyond its x, which runs from 0 to 1.5"),
        ("interp(2, t, y)", {"t": [0, 4, 3]}, "must only rise or only fall"),
    ],
)
def test_a_run_that_cannot_be_judged_fails_alone(objective, odd, reason):
    trials = judged(objective, OUTPUTS | odd, OUTPUTS, OUTPUTS | odd).trials
    assert list(trials["status"]) == ["failed", "ok", "failed"]
    assert reason in trials["reason"][0] == trials["reason"][2]


def test_one_number_does_not_stand_for_a_series():
    assert judged("sum(y - t)", OUTPUTS, OUTPUTS | {"y": 1.0}).result.nfail == 1


def test_a_goal_that_never_fits_does_not_waste_the_budget():
    with pytest.raises(ValueError, match="'y' is an array of 2") as caught:
        minimize(lambda x: {"y": [1, 2]}, [(0, 1)], budget=99, objective="y[2]")
    assert caught.value.result.nfev == 10
    for objective in ("z[0]", "max(z)"):
        with pytest.raises(ValueError, match=r"'z' is complex: use abs\(\)"):
            judged(objective)


def test_the_search_goes_on_while_a_mesh_changes():
    def simulate(x):
        return {"value": x.sum(), "stress": np.linspace(0, 1, 5 + int(20 * x[0])) / x.prod()}

    for limit in ("stress <= 4", "max(abs(stress)) <= 4"):
        result = minimize(simulate, [(0.1, 1)] * 2, budget=40, seed=1, constraints=limit)
        assert (result.fun, result.nfail) == (pytest.approx(1, abs=1e-3), 0)


def test_every_kind_of_array_is_kept_as_it_came(tmp_path):
    other = OUTPUTS | {"y": [7, 8], "z": [1j, 2], "w": 1 + 1j}
    optimizer = judged("max(y)", OUTPUTS, other, None, formulas={"twice": "2 * y", "c": "z / s"})
    optimizer.save(tmp_path / "run")
    again = Optimizer([(0, 1)], budget=1, objective="max(y)", formulas={"twice": "2 * y"})
    again.add(optimizer.trials.to_pandas())
    twins = cuckoopt.load(tmp_path / "run").trials, pickle.loads(pickle.dumps(optimizer.trials))
    for trials in (*twins, again.trials):
        assert [list(cell) for cell in trials["twice"][:2]] == [[4, 8, 0], [14, 16]]
        assert trials["c"][:2].tolist() == [[1.5 + 2j, -1j], [0.5j, 1]]
        assert (trials["m"][1].tolist(), trials["w"][1]) == (OUTPUTS["m"], 1 + 1j)
    optimizer.trials.to_csv(tmp_path / "trials.csv")
    row = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))[1]
    assert [row[name] for name in ("y[1]", "y[2]", "m[1][0]", "w")] == ["8.0", "", "4.0", "(1+1j)"]


@pytest.mark.parametrize("divisor", ["k", "s", "r[1:2]"])
def test_an_array_of_one_stretches_if_it_always_was_one(divisor):
    optimizer = cuckoopt.CS([(0, 1)], budget=1, objective=f"sum(r / {divisor})", data={"k": [2]})
    optimizer.tell(optimizer.ask(1)[0], {"r": [1, 2, 3], "s": [2]})
    assert optimizer.result.fun == 3


@pytest.mark.parametrize(("objective", "warnings"), [("sum((y - g)**2)", 1), ("max(y) - g[0]", 0)])
def test_a_first_number_that_stood_for_an_array_draws_a_warning(caplog, objective, warnings):
    optimizer = cuckoopt.CS([(0, 1)], budget=3, objective=objective, data={"g": [1, 2, 3]})
    for y in (2.0, [1, 2, 4], [1, 2, 5]):
        optimizer.tell(optimizer.ask(1)[0], {"y": y})
    assert caplog.text.count("'y' is now an array, but was one number") == warnings


@pytest.mark.parametrize("factor", ["w", "mass"])
def test_data_of_one_element_stretches_whatever_number_scales_it(factor):
    data = {"share": [2], "bound": [1, 2, 5]}
    optimizer = Optimizer(
        {"w": (1, 9)}, budget=5, objective=f"sum({factor} * share - bound)", data=data
    )
    optimizer.add({"w": 3}, {"mass": 3})
    assert optimizer.result.fun == 10
