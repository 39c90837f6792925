"""Designs of experiments, which are laid out in advance."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.stats import qmc

import cuckoopt
from cuckoopt import Choice, Integer, Optimizer, Real, minimize

SQUARE = {"a": (0, 1), "b": (0, 1)}
DESIGNS = ["sobol", "lhs", "grid"]


def simulate(params):
    return {"mass": params["a"] + params["b"], "sag": 1 / (0.1 + params["a"])}


def points(result):
    return np.c_[result.trials["a"], result.trials["b"]]


@pytest.mark.parametrize("method", ["sobol", "LHS"])
def test_every_slice_of_each_range_has_one_point_and_no_objective_is_needed(method):
    result = minimize(simulate, SQUARE, budget=32, method=method, seed=1)
    assert (np.arange(32) == np.sort((32 * points(result)).astype(int), axis=0).T).all()
    assert (result.success, result.fun, result.params, result.nfail) == (True, None, None, 0)
    assert "objective" not in result.trials.columns
    if method == "sobol":
        assert qmc.discrepancy(points(result)) < 1e-3


def test_a_grid_is_the_finest_that_fits_the_budget():
    space = {"a": Real(1, 100, log=True), "n": Integer(1, 2), "m": Choice(["oak", "ash", "elm"])}
    result = minimize(lambda p: p["a"] * p["n"], space, budget=23, method="grid")
    rows = zip(result.trials["a"].round(9), result.trials["n"], result.trials["m"], strict=True)
    assert list(rows) == list(itertools.product([1, 10, 100], [1, 2], ["oak", "ash", "elm"]))
    assert (result.fun, result.message) == (1, "the design is complete")


@pytest.mark.parametrize("method", DESIGNS)
def test_no_point_is_repeated_or_breaks_a_known_constraint(method):
    space = dict.fromkeys("ab", Integer(0, 3))
    run = {"constraints": "a + b <= 3", "x0": [1, 1], "seed": 1}
    found = points(minimize(simulate, space, budget=40, method=method, **run)).tolist()
    assert found[0] == [1, 1]
    assert sorted(found) == [[a, b] for a in range(4) for b in range(4 - a)]


@pytest.mark.parametrize("method", DESIGNS)
def test_neither_a_cancelled_trial_nor_a_checkpoint_changes_the_design(method):
    optimizer = Optimizer(SQUARE, budget=9, method=method, seed=1)
    optimizer.cancel(optimizer.ask(4)[1:3])
    optimizer = pickle.loads(pickle.dumps(optimizer))
    while batch := optimizer.pending or optimizer.ask(2):
        optimizer.tell(batch, list(map(simulate, batch.params)))
    whole = minimize(simulate, SQUARE, budget=9, method=method, seed=1)
    assert optimizer.done
    assert np.allclose(*(sorted(points(result).tolist()) for result in (optimizer.result, whole)))


@pytest.mark.parametrize("method", DESIGNS)
def test_a_design_grows_and_an_optimisation_goes_on_from_it(method, tmp_path):
    run = {"checkpoint": tmp_path / "run", "seed": 1}
    minimize(simulate, SQUARE, budget=9, method=method, **run)
    grown = minimize(simulate, SQUARE, budget=25, method=method, **run)
    assert len(np.unique(points(grown), axis=0)) == 25
    if method != "lhs":
        whole = minimize(simulate, SQUARE, budget=25, method=method, seed=1)
        assert np.allclose(*(sorted(points(result).tolist()) for result in (grown, whole)))
    result = minimize(simulate, SQUARE, budget=40, objective="mass", constraints="sag <= 2", **run)
    assert np.array_equal(points(result)[:25], points(grown))
    assert (result.nfev, result.fun) == (40, pytest.approx(0.4, abs=1e-3))


def test_a_design_takes_a_goal_and_a_compiled_function():
    problem = cuckoopt.cec2013(1, 2)
    result = minimize(problem, budget=300, method="sobol", seed=1)
    assert result.fun == result.trials["value"].min() == problem(result.x)
    front = minimize(simulate, SQUARE, budget=9, method="grid", objective=["mass", "sag"]).front
    assert (front["a"].tolist(), front["b"].tolist()) == ([0, 0.5, 1], [0, 0, 0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pa": 0.2}, "grid is a plain design, and has no option 'pa'"),
        ({"budget": 10**7}, "at most 1,000,000 trials"),
        ({"constraints": "a + b == 0.77"}, "no point of the grid"),
        ({"method": "sobel"}, "the plain designs are sobol, lhs, grid"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(ValueError, match=message):
        minimize(
            lambda _: pytest.fail("it ran"), SQUARE, **{"budget": 9, "method": "grid"} | keywords
        )


@pytest.mark.parametrize("failure", [None, {"mass": None}])
def test_a_run_that_gives_nothing_fails_alone(failure):
    optimizer = Optimizer(SQUARE, budget=3, method="lhs")
    for trial, told in zip(optimizer.ask(3), [failure, {"mass": 1}, failure], strict=True):
        optimizer.tell(trial, told)
    assert optimizer.result.trials["status"].tolist() == ["failed", "ok", "failed"]


def test_a_point_that_is_added_midway_is_not_asked():
    optimizer = cuckoopt.Optimizer([(0, 4)], budget=5, method="grid")
    optimizer.tell(optimizer.ask(1), 1.0)
    optimizer.add([2.0], 1.0)
    assert optimizer.ask().x.ravel().tolist() == [1, 3, 4]
