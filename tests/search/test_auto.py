"""What `auto` promises beyond the contract that every method is tested against."""

import numpy as np
import pytest
from driving import bowl, bumpy, finish, seat, step, unit_box
from scipy.stats import special_ortho_group

import cuckoopt
from cuckoopt import Choice, Integer, Optimizer, minimize

with_and_without_surrogate = pytest.mark.parametrize("surrogate", [True, False])


def ellipsoid(dim):
    axes = special_ortho_group.rvs(dim, random_state=1) * np.logspace(0, 2, dim)
    return lambda x: np.sum(((x - 0.3) @ axes) ** 2, axis=-1)


def best(objective, dim, budget, **options):
    return minimize(objective, unit_box(dim), budget=budget, seed=1, vectorized=True, **options).fun


@pytest.mark.parametrize(
    ("dim", "budget", "population", "surrogate"),
    [
        (10, 20, 6, True),
        (10, 1000, 32, True),
        (10, 10_001, 100, False),
        (30, 300_000, 540, False),
        (100, 30_001, 173, False),
        (10_000, 1e9, 400, False),
    ],
)
def test_it_is_the_default_and_sizes_itself(dim, budget, population, surrogate):
    settings = Optimizer(unit_box(dim), budget=budget)._search.settings()
    assert settings["method"] == "auto"
    assert (settings["population"], settings["surrogate"]) == (population, surrogate)


def test_a_surrogate_that_would_be_too_dear_is_refused():
    with pytest.raises(ValueError, match="at most 200 variables"):
        Optimizer(unit_box(201), budget=100, surrogate=True)
    with pytest.raises(ValueError, match="600 nests"):
        Optimizer(unit_box(2), budget=100, surrogate=True, population=601)


def test_the_surrogate_solves_a_tilted_valley_that_the_moves_alone_do_not():
    assert best(ellipsoid(6), 6, 400) < 1e-5
    assert best(ellipsoid(6), 6, 400, surrogate=False) > 1e-3
    assert best(ellipsoid(6), 6, 20_000) < 1e-8


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_size_of_the_values_does_not_matter(scale):
    assert best(lambda x: scale * bowl(x), 4, 150) / scale < 1e-8


def test_random_failures_do_not_spoil_the_surrogate():
    rng = np.random.default_rng(1)
    assert best(lambda x: np.where(rng.random(len(x)) < 0.3, np.nan, bowl(x)), 5, 300) < 1e-8


def test_the_surrogate_learns_a_constraint():
    def cut_off(x):
        return {"value": bowl(x), "violation": x.sum(axis=1)}

    assert best(cut_off, 5, 400) == pytest.approx(5 * 0.3**2, abs=1e-3)


@with_and_without_surrogate
@pytest.mark.parametrize("batch_size", [1, 40])
@pytest.mark.filterwarnings("ignore:the space has only 189 points")
def test_a_discrete_space_is_used_up_before_any_point_repeats(surrogate, batch_size):
    space = [Integer(-2, 4), Choice(list("abc")), (5, 5), Integer(1, 9, log=True)]
    known = [[0, 0, 5, 1], [4, 2, 5, 9]]
    optimizer = Optimizer(space, budget=250, seed=1, surrogate=surrogate, x0=known[0])
    optimizer.add(known[1], 99.0)
    asked = [known[1]]
    while batch := optimizer.ask(batch_size):
        optimizer.tell(batch, bowl(batch.x))
        asked += batch.x.tolist()
    assert len(asked) == 251
    assert len(np.unique(asked[: 7 * 3 * 9], axis=0)) == 7 * 3 * 9


@with_and_without_surrogate
@pytest.mark.parametrize(
    "space", [unit_box(1), [Integer(0, 99)] * 4, [Integer(0, 3), (0, 1)], [(1, 1 + 2**-40)]]
)
@pytest.mark.parametrize("objective", [bowl, lambda x: np.ones(len(x)), lambda x: x[:, 0]])
def test_no_point_repeats_long_after_convergence(surrogate, space, objective):
    budget = 600 if surrogate else 4000
    asked = finish(Optimizer(space, budget=budget, seed=1, surrogate=surrogate), objective)
    assert len(np.unique(asked, axis=0)) == budget


@with_and_without_surrogate
@pytest.mark.parametrize("space", [unit_box(1), [(-5, 5), Integer(0, 3), Integer(0, 3)]])
def test_steering_clear_of_repeats_does_not_depend_on_the_grouping_of_calls(surrogate, space):
    settings = {"budget": 400 if surrogate else 4000, "seed": 1, "surrogate": surrogate}
    one_by_one, asked = Optimizer(space, **settings), []
    while batch := one_by_one.ask(1):
        one_by_one.tell(batch, bowl(batch.x))
        asked.append(batch.x[0])
    assert np.array_equal(asked, finish(Optimizer(space, **settings), bowl))


@with_and_without_surrogate
@pytest.mark.parametrize("asked", [5, 20])
def test_cancelled_points_are_asked_again_before_any_repeats(surrogate, asked):
    optimizer = Optimizer([Integer(0, 19)], budget=20, seed=1, surrogate=surrogate)
    batch = optimizer.ask(asked)
    optimizer.cancel(batch[:3])
    optimizer.tell(batch[3:], bowl(batch.x[3:]))
    assert sorted([*batch.x[3:, 0], *finish(optimizer)[:, 0]]) == list(range(20))


def test_it_goes_on_past_its_history():
    assert best(bowl, 3, 5000, history=10) < 1e-12


@with_and_without_surrogate
def test_there_is_no_pull_toward_the_centre(surrogate):
    """Nests that start far from every bound move the same wherever in the box they are."""
    start = np.random.default_rng(1).uniform(-1, 1, (12, 4))

    def first_passes(offset):
        optimizer = Optimizer(
            [(-100, 100)] * 4, budget=500, seed=1, population=12, surrogate=surrogate
        )
        seat(optimizer, start + offset, bumpy(start))
        return np.concatenate([step(optimizer, lambda x: bumpy(x - offset)) for _ in range(3)])

    assert first_passes(70.0) - 70 == pytest.approx(first_passes(0.0), abs=1e-5)


def test_the_population_shrinks_and_a_raised_budget_restores_it(tmp_path):
    sizes = []
    optimizer = Optimizer(unit_box(10), budget=12_000, seed=1)
    while not optimizer.done:
        sizes.append(len(step(optimizer)))
    assert sizes == sorted(sizes, reverse=True)
    assert (sizes[0], optimizer.state["population"]) == (110, 4)
    optimizer._search.raise_budget(24_000)
    assert len(optimizer.ask()) == 57

    run = {"space": unit_box(2), "checkpoint": tmp_path / "run"}
    minimize(bowl, budget=20, **run)
    assert minimize(bowl, budget=60, **run).nfev == 60


def test_the_success_history_learns_whether_coordinates_go_together():
    def final_cr(problem):
        optimizer = Optimizer(problem, budget=60_000, seed=1)
        for _ in range(100):
            step(optimizer, problem)
        return optimizer.state["cr"]

    assert final_cr(cuckoopt.cec2013(14, 10)) < 0.3  # separable
    assert final_cr(cuckoopt.cec2013(2, 10)) > 0.7  # rotated


def test_stalled_nests_are_scattered_afresh():
    optimizer = Optimizer(unit_box(2), budget=1e6, seed=1)
    seat(optimizer, 0.5 + np.random.default_rng(1).uniform(0, 1e-6, (36, 2)), np.zeros(36))
    spreads = [step(optimizer, lambda x: np.ones(len(x))).std() for _ in range(51)]
    assert max(spreads[:50]) < 1e-5 < 0.4 < spreads[50]
    assert (optimizer.state["reflies"], optimizer.result.fun) == (1, 0)


def test_a_raised_budget_does_not_bring_back_the_nests_that_a_refly_abandoned():
    optimizer = Optimizer(unit_box(2), budget=3000, seed=1, population=36)
    seat(optimizer, 0.5 + np.random.default_rng(1).uniform(0, 1e-6, (36, 2)), np.zeros(36))
    while optimizer.state["reflies"] == 0:
        step(optimizer, lambda x: np.ones(len(x)))
    optimizer._search.raise_budget(30_000)
    asked = np.concatenate([step(optimizer) for _ in range(2)])
    assert np.abs(asked - 0.5).min() > 1e-5


def test_a_trial_is_recorded_as_it_was_asked_where_integers_are_hard_to_tell_apart():
    optimizer = Optimizer([Integer(10**15 - 99, 10**15, log=True)], budget=99, seed=1)
    assert np.array_equal(optimizer.ask(99).x, optimizer.pending.x)
