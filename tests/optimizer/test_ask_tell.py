import pickle
import threading
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from driving import METHODS, PUBLISHED, bowl, bumpy, finish, step, summary, unit_box

import cuckoopt

every_method = pytest.mark.parametrize("method", METHODS)


def make(method="msscs", dim=3, budget=300, **options):
    """The guide takes milliseconds for a trial, so only short runs have it."""
    if method == "auto" and budget > 160:
        options = {"surrogate": False} | options
    return cuckoopt.Optimizer(unit_box(dim), budget=budget, method=method, seed=7, **options)


@every_method
@pytest.mark.parametrize("dim", [1, 2, 9])
@pytest.mark.parametrize("budget", [1, 7, 25, 26, 151])
def test_the_budget_is_met_exactly(method, dim, budget):
    optimizer = make(method, dim, budget)
    asked = finish(optimizer)
    assert len(asked) == optimizer.result.nfev == budget
    assert optimizer.result.fun == bumpy(asked).min()
    assert len(optimizer.ask()) == len(optimizer.ask(5)) == 0


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_typed_constructor_is_the_same_optimizer(method):
    typed = getattr(cuckoopt, method.upper())(unit_box(3), budget=3e2, seed=7)
    assert typed._search.settings() == make(method.upper())._search.settings()
    assert np.array_equal(finish(typed), finish(make(method)))


@every_method
def test_the_seed_in_the_result_repeats_the_run(method):
    first, second = (cuckoopt.Optimizer(unit_box(2), budget=80, method=method) for _ in range(2))
    again = cuckoopt.Optimizer(unit_box(2), budget=80, method=method, seed=first.result.seed)
    asked = finish(first)
    assert np.array_equal(asked, finish(again))
    assert not np.array_equal(asked, finish(second))


@pytest.mark.parametrize(("method", "budget"), [("auto", 150), *((m, 1500) for m in METHODS)])
def test_order_and_grouping_within_a_pass_change_nothing(method, budget):
    def with_ties(x):
        return np.where(x[..., 0] > 0.8, np.nan, np.round(bumpy(x), 1))

    rng = np.random.default_rng(1)
    plain, shuffled = make(method, budget=budget), make(method, budget=budget)
    while not plain.done:
        x = step(plain, with_ties)
        trials = [*shuffled.ask(rng.integers(len(x)))]
        trials += shuffled.ask()
        assert np.array_equal([trial.x for trial in trials], x)
        for group in np.array_split(rng.permutation(len(x)), 4):
            shuffled.tell([trials[i] for i in group], with_ties(x[group]))
        assert shuffled.state == plain.state
    assert summary(shuffled.result) == summary(plain.result)


@every_method
def test_maximising_mirrors_minimising(method):
    up, down = make(method, budget=160, maximize=True), make(method, budget=160)
    assert np.array_equal(finish(up, lambda x: -bumpy(x)), finish(down))
    assert up.result.fun == -down.result.fun


@every_method
def test_ask_gives_exactly_n_past_unfinished_passes(method):
    optimizer = make(method, budget=400)
    batches = [optimizer.ask(n) for n in (3, 0, 170, 500)]
    assert [len(batch) for batch in batches] == [3, 0, 170, 227]
    assert len(np.unique(optimizer.pending.x, axis=0)) == 400
    assert not optimizer.done
    for batch in reversed(batches):
        optimizer.tell(batch, bowl(batch.x))
    assert optimizer.done


@every_method
def test_results_that_are_always_late_still_converge(method):
    optimizer = make(method, budget=6000)
    out = list(optimizer.ask(64))
    rng = np.random.default_rng(1)
    while out:
        trial = out.pop(rng.integers(len(out)))
        optimizer.tell(trial, bowl(trial.x))
        out += optimizer.ask(1)
    assert optimizer.result.fun < 1e-4


@pytest.mark.parametrize(
    "values",
    [
        [3, 1, 2],
        (3.0, np.float32(1), np.int8(2)),
        np.array([[3], [1], [2]]),
        np.array([3, 9, 1, 9, 2.0])[::2],
        np.array([3, 1, 2], dtype=">f8"),
        np.array([3, 1, 2], dtype=np.float16),
        [np.array([3.0]), np.array(1.0), [2]],
        [None, np.array([1.0]), 10**400],
        [Fraction(3), Decimal(1), 2],
        np.ma.array([0, 1, 2], mask=[1, 0, 0]),
        range(3, 0, -1),
        {"a": 3, "b": 1, "c": 2}.values(),
    ],
)
def test_values_in_any_form(values):
    optimizer = make()
    batch = optimizer.ask(3)
    optimizer.tell(batch, values)
    assert optimizer.result.fun == 1
    assert np.array_equal(optimizer.result.x, batch.x[2 if isinstance(values, range) else 1])


def test_trials_in_any_form():
    optimizer = make()
    batch = optimizer.ask(12)
    optimizer.tell(batch[0], 1)
    optimizer.tell(batch[1].id, np.array(1.0))
    optimizer.tell(batch.ids[2], [1])
    optimizer.tell([batch[3], batch[4].id], iter([1, 1]))
    optimizer.tell(batch.ids[5:7].astype(np.int32), [1, 1])
    optimizer.tell(batch[7:10:2], [1, 1])
    optimizer.tell([], [])
    optimizer.tell(pickle.loads(pickle.dumps(batch[-1])), None)
    assert optimizer.pending.ids.tolist() == [8, 10]
    assert np.array_equal(optimizer.pending.x, batch[[8, 10]].x)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1, 99], [1, 1]), ValueError, "99 is unknown"),
        (([1, -1], [1, 1]), ValueError, "-1 is unknown"),
        (([1, 2**70], [1, 1]), ValueError, "is unknown"),
        (([1, 2, 1], [1, 1, 1]), ValueError, "1 is repeated"),
        (([1, 0], [1, 1]), ValueError, "already told"),
        (([1, 2], [1]), ValueError, "expected 2 values"),
        (([1, 2], 1.0), ValueError, "expected 2 values"),
        (([1, 2], [1, 1], [0]), ValueError, "expected 2 violations"),
        (([1, 2, 3, 4], np.ones((2, 2))), ValueError, "one number per point"),
        (([1, 2], [[1, 2], None]), ValueError, "one number per point"),
        (([1, 2], [1, "2"]), TypeError, "real number"),
        (([1, 2], [1, 2j]), TypeError, "real number"),
        (([1, 2], {1: 5.0, 2: 6.0}), TypeError, "not a dict"),
        (([1.0], [1]), TypeError, "ids"),
    ],
)
def test_a_refused_tell_changes_nothing(arguments, error, message):
    optimizer = make()
    optimizer.tell(optimizer.ask(5)[0], 1.0)
    before = optimizer._search.to_bytes()
    with pytest.raises(error, match=message):
        optimizer.tell(*arguments)
    assert optimizer._search.to_bytes() == before
    optimizer.tell([1, 2, 3, 4], np.ones(4))


def test_failures_use_budget_and_are_never_the_best():
    optimizer = make()
    optimizer.tell(optimizer.ask(5), [None, np.nan, np.inf, -np.inf, 0], [0, 0, 0, 0, np.nan])
    result = optimizer.result
    assert (result.nfev, result.nfail, result.success) == (5, 5, False)
    assert result.x is result.fun is result.params is None
    optimizer.tell(optimizer.ask(1), 1e308)
    assert (optimizer.result.fun, optimizer.result.success) == (1e308, True)


def test_feasible_beats_infeasible_then_violation_then_value():
    optimizer = make(target=0)
    for value, violation, best in [(-9, 2, -9), (-5, 1, -5), (-6, 1, -6), (-99, 1.5, -6)]:
        optimizer.tell(optimizer.ask(1), value, violation)
        assert (optimizer.result.fun, optimizer.result.success) == (best, False)
    assert not optimizer.done
    optimizer.tell(optimizer.ask(2), [8, 7], [-100, 0])
    assert (optimizer.result.fun, optimizer.result.violation) == (7, 0)


@every_method
def test_a_constrained_optimum_is_found_on_the_boundary(method):
    optimizer = make(method, dim=2, budget=8000)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, batch.x.sum(axis=1), (batch.x**2).sum(axis=1) - 0.25)
    assert optimizer.result.fun == pytest.approx(-(0.5**0.5), abs=2e-3)
    assert (optimizer.result.x**2).sum() <= 0.25


@pytest.mark.parametrize("maximize", [False, True])
def test_the_target_ends_the_run_but_late_results_still_count(maximize):
    sign = -1 if maximize else 1
    optimizer = make(target=sign * 2, maximize=maximize)
    batch = optimizer.ask(3)
    optimizer.tell(batch[0], sign * 2.5)
    assert not optimizer.done
    optimizer.tell(batch[1], sign * 2)
    assert optimizer.done
    assert len(optimizer.ask()) == 0
    optimizer.tell(batch[2], sign)
    assert (optimizer.result.fun, optimizer.result.message) == (sign, "the target is reached")


def test_cancel_returns_the_budget():
    optimizer = make(budget=10)
    batch = optimizer.ask()
    optimizer.cancel(batch[:4])
    with pytest.raises(ValueError, match="told or cancelled"):
        optimizer.tell(batch[0], 1.0)
    assert optimizer.ask(100).ids.tolist() == [10, 11, 12, 13]


@every_method
def test_added_points_cost_nothing_and_steer_the_search(method):
    near = 0.3 + np.random.default_rng(1).uniform(-0.7, 0.7, (2000, 8))
    cold, warm = make(method, dim=8, budget=200), make(method, dim=8, budget=200)
    warm.add(near, bowl(near))
    assert warm.result.nfev == 0
    assert np.array_equal(warm.result.x, near[np.argmin(bowl(near))])
    asked = finish(warm, bowl)
    assert len(asked) == 200
    assert bowl(asked[:10]).mean() < bowl(finish(cold, bowl)[:10]).mean() / 2


@every_method
@pytest.mark.parametrize("count", [1, 3, 120])
def test_x0_is_asked_first_to_the_last_bit(method, count):
    x0 = np.random.default_rng(1).uniform(0.1, 0.7, (count, 4))
    optimizer = cuckoopt.Optimizer([(0.1, 0.7)] * 4, budget=200, method=method, x0=x0.squeeze())
    assert np.array_equal(finish(optimizer)[:count], x0)


@pytest.mark.parametrize("x", [[0, 0, 1.5], [0, np.nan, 0], [0, 0], [[0, 0, 0], [2, 0, 0]]])
def test_points_outside_the_space_are_refused(x):
    optimizer = make()
    with pytest.raises(ValueError, match=r"outside the bounds|shape"):
        optimizer.add(x, np.ones(len(np.atleast_2d(x))))
    assert optimizer.result.x is None
    with pytest.raises(ValueError, match=r"outside the bounds|shape"):
        make(x0=x)


@every_method
def test_threads_share_one_optimizer(method):
    optimizer = make(method, budget=1000)
    told = []

    def work():
        while batch := optimizer.ask(3):
            optimizer.tell(batch, bowl(batch.x))
            told.extend(zip(bowl(batch.x), batch.ids, strict=True))

    threads = [threading.Thread(target=work) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(trial_id for _, trial_id in told) == list(range(1000))
    assert optimizer.result.fun == min(told)[0]


def test_ask_and_tell_wait_for_a_thread_that_is_reading():
    optimizer = make()
    batch = optimizer.ask(2)
    calls = [optimizer.ask, lambda: optimizer.tell(batch, [1.0, 2.0])]
    threads = [threading.Thread(target=call) for call in calls]
    with optimizer._search._lock:
        for thread in threads:
            thread.start()
            thread.join(0.05)
        assert optimizer.pending.ids.tolist() == [0, 1]
    for thread in threads:
        thread.join()
    assert optimizer.pending.ids.tolist() == list(range(2, 25))


def test_a_batch_survives_pickling():
    optimizer = cuckoopt.CS({"n": cuckoopt.Integer(0, 9)}, budget=5, seed=1)
    batch = optimizer.ask()
    copy = pickle.loads(pickle.dumps(batch))
    assert copy.params == batch.params
    optimizer.tell(copy, copy.x[:, 0])
    assert optimizer.result.fun == batch.x.min()


@every_method
def test_the_state_does_not_grow_with_the_run(method):
    optimizer = make(method, budget=1e6)
    sizes = []
    for _ in range(3):
        optimizer._search.run_compiled(
            cuckoopt._core.problem_objective(cuckoopt.classic(8, 3)), 30_000
        )
        sizes.append(len(optimizer._search.to_bytes()))
    assert sizes[2] <= sizes[1] <= sizes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "pso"}, "unknown method 'pso'.*gfcs"),
        ({"method": "cs\0x"}, "unknown method"),
        ({"method": "cs", "alfa": 1}, "unknown option 'alfa'.*alpha, pa"),
        ({"method": "cs", "pa": 1.5}, "pa must be a number from 0 to 1"),
        ({"method": "cs", "alpha": np.nan}, "alpha must be"),
        ({"method": "cs", "alpha": "big"}, "alpha must be a number"),
        ({"method": "msscs", "variant": "x"}, "one of full, sl"),
        ({"method": "msacs", "population": 4}, "from 5 to"),
        ({"population": 2.5}, "whole number"),
        ({"population": 10**30}, "population must be"),
        ({"budget": 0}, "budget must be"),
        ({"budget": 10.5}, "budget must be"),
        ({"budget": np.inf}, "budget must be"),
        ({"budget": np.nan}, "budget must be"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 2**64}, "seed must be"),
        ({"target": np.nan}, "target must be"),
        ({"maximize": "yes"}, "maximize must be"),
    ],
)
def test_bad_settings_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        cuckoopt.Optimizer(unit_box(2), **{"budget": 10} | arguments)


def test_absurd_sizes_are_refused_before_allocating():
    with pytest.raises(ValueError, match="nests are too many"):
        make(dim=10_000, population=100_000)
    optimizer = make(budget=1e15)
    for n, message in [(10**14, "pending trials are too many"), (-1, "n must be")]:
        with pytest.raises(ValueError, match=message):
            optimizer.ask(n)
    assert optimizer._search.to_bytes() == make(budget=1e15)._search.to_bytes()


def test_each_run_without_a_seed_draws_its_own(monkeypatch):
    monkeypatch.undo()  # conftest.py makes them repeatable
    seeds = {cuckoopt.Optimizer([(0, 1)], budget=9).result.seed for _ in range(3)}
    assert len(seeds) == 3
    assert max(seeds) < 2**48
