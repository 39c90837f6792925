import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import cuckoopt
from cuckoopt import experiments

POINTS = np.random.default_rng(0).uniform(-500, 500, (400, 3))
SCHWEFEL = cuckoopt.classic(7, 3)
POINTS[250] = SCHWEFEL.optimum_x  # the first past the budget


def enter(folder, optimize, ioh=False):
    """The run's best errors by evaluation, and how many evaluations it used."""
    settings = {"suite": "classic", "functions": [7], "dim": 3, "runs": 1, "budget": 250}
    results = experiments.run(folder, {"own": optimize}, progress=False, ioh=ioh, **settings)
    marks, (curve,) = results.curves("own", 7)
    used = json.loads((folder / "runs.jsonl").read_text())["evaluations"]
    return dict(zip(marks.tolist(), curve.tolist(), strict=True)), used


def one_by_one(problem, budget, seed):
    for x in POINTS:
        assert problem(list(x)) == SCHWEFEL(x)


def in_batches(problem, budget, seed):
    for x in np.array_split(POINTS, 11):
        assert problem(x).tolist() == SCHWEFEL(x).tolist()


def deaf_to_errors(problem, budget, seed):
    for x in POINTS:
        with suppress(BaseException):
            problem(x)


def wrapping_errors(problem, budget, seed):
    try:
        problem(POINTS)
    except BaseException as error:
        raise RuntimeError from error


def through_copies(problem, budget, seed):
    for x in POINTS:
        copy.deepcopy(problem)(x)
        copy.copy(problem)(np.empty((0, 3)))


@pytest.mark.parametrize(
    "optimize", [one_by_one, in_batches, deaf_to_errors, wrapping_errors, through_copies]
)
def test_the_budget_is_enforced_and_the_best_is_recorded(tmp_path, optimize):
    curve, used = enter(tmp_path, optimize)
    best = np.minimum.accumulate(SCHWEFEL(POINTS))
    assert curve == {mark: best[mark - 1] for mark in curve}
    assert used == 250


def test_threads_share_the_budget(tmp_path):
    def threaded(problem, budget, seed):
        with ThreadPoolExecutor(4) as threads:
            jobs = [threads.submit(problem, x) for x in POINTS]
        values.extend(job.result() for job in jobs if job.exception() is None)

    values = []
    curve, used = enter(tmp_path, threaded)
    assert (curve[250], used) == (min(values), len(values)) == (min(values), 250)


def test_an_early_end_keeps_its_error_and_only_points_in_the_box_count(tmp_path):
    outside = [717.0] * 3
    assert SCHWEFEL(outside) < 0

    def stray(problem, budget, seed):
        for x in (outside, [np.nan] * 3, POINTS[0], outside):
            problem(x)

    curve, used = enter(tmp_path, stray)
    assert (curve[2], curve[5], curve[250], used) == (np.inf, *[SCHWEFEL(POINTS[0])] * 2, 4)


def test_the_problem_suits_other_optimizers_and_hides_the_answer(tmp_path):
    def own(problem, budget, seed):
        assert (problem.name, problem.dim, budget) == ("classic:7", 3, 250)
        assert not hasattr(problem, "optimum_x")
        with pytest.raises(TypeError, match="counts its budget"):
            pickle.dumps(problem)
        found.append(cuckoopt.minimize(problem, method="cs", budget=budget, seed=seed).fun)

    found = []
    assert [enter(tmp_path, own)[0][250]] == found


def test_scipy_takes_the_problem_and_the_seed_as_they_are(tmp_path):
    from scipy.optimize import differential_evolution

    def evolve(problem, budget, seed):
        differential_evolution(problem, problem.bounds, seed=seed, tol=0)

    curve, used = enter(tmp_path, evolve)
    assert (used, curve[250] < curve[1]) == (250, True)


@pytest.mark.parametrize(
    ("optimize", "message"),
    [(lambda *_: 0.0, "without calling"), (lambda problem, *_: problem([1, 2]), "shape")],
)
def test_a_mistake_names_its_run(tmp_path, optimize, message):
    with pytest.raises(ValueError, match=f"(?s){message}.*run 1 of own on classic:7"):
        enter(tmp_path, optimize)


@pytest.mark.parametrize("optimize", [one_by_one, in_batches])
def test_a_log_begins_and_ends_with_the_run(tmp_path, optimize):
    enter(tmp_path, optimize, ioh=True)
    (table,) = tmp_path.rglob("*.dat")
    rows = np.loadtxt(table, skiprows=1)[[0, -1]]
    assert rows.tolist() == [[1, SCHWEFEL(POINTS[0])], [250, SCHWEFEL(POINTS[249])]]
