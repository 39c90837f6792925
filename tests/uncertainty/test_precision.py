"""`precision`, and the trials that a calibration spends on its slopes."""

import pickle

import numpy as np
import pytest

import cuckoopt

SPACE = {"width": (10, 60), "depth": (20, 120)}
GOAL = {"objective": "mass", "constraints": ["stress <= 160", "depth <= 3 * width"], "seed": 1}
LEAST_MASS = (3 * 6e6 / 160) ** (2 / 3) / 3
T = np.linspace(0, 4, 25)
FIT = {
    "space": {"a": (0.5, 5), "b": (0.2, 3), "k": (0.1, 4)},
    "objective": "sum((y - measured)**2)",
    "data": {"measured": np.random.default_rng(3).normal(2 * np.exp(-T), 0.02)},
    "seed": 1,
}


def beam(params):
    width, depth = params["width"], params["depth"]
    return {"mass": width * depth, "stress": 6e6 / (width * depth**2)}


def decay(params):
    return {"y": params["a"] * params["b"] * np.exp(-params["k"] * T)}


def test_it_stops_early_and_close_to_the_optimum():
    result = cuckoopt.minimize(beam, SPACE, budget=200, precision=1e-3, **GOAL)
    assert (result.message, result.success) == ("the precision is reached", True)
    assert result.nfev < 50
    assert result.fun == pytest.approx(LEAST_MASS, rel=1e-3)


def test_a_finer_precision_goes_on_from_a_checkpoint(tmp_path):
    def run(precision):
        return cuckoopt.minimize(
            lambda x: 3 - np.sqrt(1 + (x - 0.3) @ (x - 0.3)),
            [(-4, 4)] * 3,
            maximize=True,
            budget=300,
            seed=1,
            precision=precision,
            checkpoint=tmp_path / "run.ckpt",
        )

    coarse, again, fine = run(0.05), run(0.05), run(1e-6)
    assert coarse.nfev == again.nfev < fine.nfev < 300
    assert (coarse.fun, fine.fun) == (pytest.approx(2, rel=0.05), pytest.approx(2, rel=1e-6))


@pytest.mark.parametrize("function", [lambda x: 1.0, lambda x: {"value": x[0], "violation": 1}])
def test_a_plateau_or_a_run_with_nothing_feasible_is_never_settled(function):
    assert cuckoopt.minimize(function, [(0, 1)], budget=25, precision=0.1, seed=1).nfev == 25


def test_trials_bunched_in_one_basin_settle_nothing():
    optimizer = cuckoopt.Optimizer([(-5, 5)] * 2, budget=50, precision=1e-3)
    points = np.random.default_rng(0).normal(3, 0.05, (30, 2))
    points[0] = 3
    optimizer.add(points, 3 - np.cos(4 * (points - 3)).sum(axis=1))
    assert not optimizer.done


def test_a_calibration_gets_its_intervals_before_it_stops_and_resumes_exactly():
    optimizer = cuckoopt.Optimizer(budget=300, precision=1e-3, **FIT)
    saved = []
    while not optimizer.done:
        saved.append(pickle.dumps(optimizer))
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, decay(trial.params))
    result = optimizer.result
    assert result.nfev < 150
    assert result.undetermined == {"a": ("b",), "b": ("a",)}

    resumed = pickle.loads(saved[-3])
    while not resumed.done:
        (trial,) = resumed.ask(1)
        resumed.tell(trial, decay(trial.params))
    assert np.array_equal(resumed.trials["a"], result.trials["a"])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"precision": 0}, "between 0 and 1"),
        ({"precision": 5}, "between 0 and 1"),
        ({"precision": 0.1, "objective": ["a", "b"]}, "for one objective"),
        ({"precision": 0.1, "method": "sobol"}, "plain design"),
    ],
)
def test_what_makes_no_sense_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        cuckoopt.Optimizer(SPACE, budget=10, **keywords)
