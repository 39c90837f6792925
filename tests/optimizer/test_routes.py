"""A result leaves the same table and the same search, whichever way it is told or read."""

import math
import pickle
import threading
import warnings

import numpy as np
import pytest

import cuckoopt
from cuckoopt._optimizer import search_of
from cuckoopt._table import RECENT_ROWS

SPACE = {"w": (-1, 2), "fixed": (3, 3), "n": cuckoopt.Integer(1, 9)}
ODD = [math.nan, math.inf, -math.inf, 0.0, 1e308]
ROUTES = {
    "float": lambda opt, trial, value: opt.tell(trial, value),
    "list": lambda opt, trial, value: opt.tell([trial.id], [value]),
    "violation": lambda opt, trial, value: opt.tell(trial, value, 0.0),
    "dict": lambda opt, trial, value: opt.tell(trial, {"value": value}),
    "as run": lambda opt, trial, value: opt.tell(trial, value, x=trial.x),
}


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize("maximize", [False, True])
def test_the_engine_and_the_judge_agree_on_bare_numbers(maximize):
    run = {"budget": 300, "seed": 1, "maximize": maximize}
    bare, named = (cuckoopt.MSSCS(SPACE, **run) for _ in range(2))
    random = np.random.default_rng(1)
    while batch := bare.ask(7):
        assert np.array_equal(named.ask(7).x, batch.x)
        values, violations = random.normal(size=(2, len(batch) + 1))
        (values if random.random() < 0.5 else violations)[random.integers(6)] = random.choice(ODD)
        results = [{"value": v, "violation": c} for v, c in zip(values, violations, strict=True)]
        added = [random.uniform(-1, 2), 3, random.integers(1, 10)]
        bare.tell(batch, values[:-1], violations[:-1])
        bare.add(added, values[-1], violations[-1])
        named.tell(batch, results[:-1])
        named.add(added, results[-1])
        assert (bare.result.id, bare.result.fun) == (named.result.id, named.result.fun)
    for name in bare.trials:
        np.testing.assert_array_equal(bare.trials[name], named.trials[name], name)
    assert np.array_equal(search_of(bare).table.numbers, search_of(named).table.numbers)


@pytest.mark.parametrize(
    "keywords",
    [{"method": "cs", "budget": 60}, {"method": "cs", "budget": 5000}, {"budget": 30}],
    ids=str,
)
def test_noise_is_noticed_at_the_same_result_by_every_route(keywords):
    def warned_at(route):
        optimizer = cuckoopt.Optimizer([(0, 1)], seed=1, x0=[[0.5], [0.5]], **keywords)
        optimizer.add([0.5], -1.0)
        with warnings.catch_warnings(record=True, action="always") as caught:
            while not caught:
                (trial,) = optimizer.ask(1)
                route(optimizer, trial, float(trial.id))
        assert "pass noisy=True" in str(caught[0].message)
        return trial.id

    assert len({warned_at(route) for route in ROUTES.values()}) == 1


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 40, "noisy": True},
        {"budget": 200, "method": "gfcs"},
        {"budget": 2 * RECENT_ROWS + 300, "method": "cs", "patience": 1e6, "keep_trials": False},
    ],
    ids=str,
)
def test_reading_changes_nothing(keywords):
    def run(reads):
        optimizer = cuckoopt.Optimizer([(0, 1)] * 2, seed=1, **keywords)
        random = np.random.default_rng(1)
        while batch := optimizer.ask(23 if keywords["budget"] > 999 else 3):
            for trial in batch:
                optimizer.tell(trial, trial.x.sum() + random.normal())
                if reads and trial.id % 7 == 0:
                    assert optimizer.result.nfev >= len(search_of(optimizer).table)
        return pickle.dumps(optimizer)

    assert run(reads=True) == run(reads=False)


def test_under_noise_the_front_is_the_recommended_trial():
    random = np.random.default_rng(1)
    result = cuckoopt.minimize(
        lambda x: x[0] ** 2 + random.normal(), [(-1, 1)], budget=40, seed=1, noisy=True
    )
    assert result.id != result.trials["id"][result.trials["value"].argmin()]
    assert result.front["id"].tolist() == [result.id]


def test_an_earlier_look_leaves_no_estimate_behind_for_another_design():
    def run(reads):
        space = {"w": cuckoopt.Real(1, 2, tolerance=0.01)}
        optimizer = cuckoopt.Optimizer(space, budget=6, seed=1, noisy=True)
        for trial in optimizer.ask(6):
            # The first violation gives the tolerances a limit to confirm.
            optimizer.tell(trial, 9.0 - trial.id, -1.0 if trial.id == 5 else None)
            assert not reads or optimizer.result.nfev == trial.id + 1
        return optimizer.result.id, optimizer.result.fun, optimizer.result.stderr

    assert run(reads=True) == run(reads=False)


def test_results_may_come_from_a_generator_that_waits_for_a_thread():
    optimizer = cuckoopt.CS([(0, 1)], budget=9, seed=1)

    def results():
        thread = threading.Thread(target=optimizer.ask, args=(1,), daemon=True)
        thread.start()
        thread.join(60)
        yield 1.0

    optimizer.tell(optimizer.ask(1), results())
    assert optimizer.pending.ids.tolist() == [1]


def test_a_lone_result_outside_the_bounds_is_no_failure():
    optimizer = cuckoopt.Optimizer([(0, 1)], budget=9)
    optimizer.tell(optimizer.ask(1), 3.0, x=[1.5])
    assert optimizer.result.message == "every result so far lies outside the bounds"


def test_a_compiled_run_keeps_its_trials_as_any_other():
    result = cuckoopt.minimize(cuckoopt.cec2013(1, 2), budget=20_000, seed=1, method="cs")
    assert result.trials["id"].tolist() == list(range(20_000))
    assert result.trials["value"].min() == result.fun


def test_the_progress_bar_shows_several_objectives(capsys):
    run = {"budget": 3, "objective": ["a", "b"], "progress": True}
    cuckoopt.minimize(lambda x: {"a": 1.5, "b": 2}, [(0, 1)], **run)
    assert "best 1.5 / 2" in capsys.readouterr().err


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("step", [None, 0.25])
def test_noise_is_noticed_at_once_and_across_a_checkpoint(route, step):
    space = [cuckoopt.Real(0, 1, step=step)]
    optimizer = cuckoopt.CS(space, budget=500, seed=1, x0=[[0.5], [0.5]])
    first, second = optimizer.ask(2)
    optimizer.tell(first, 1.0)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    with pytest.warns(UserWarning, match="one point gave both 1 and 2:"):
        ROUTES[route](optimizer, second, 2.0)
