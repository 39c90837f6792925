"""Objectives that are noisy, diverge, fail, lie flat, or have unordered choices."""

import itertools

import numpy as np
import pytest
from driving import bowl, finish, unit_box

from cuckoopt import Choice, Optimizer, minimize
from cuckoopt._guide.penalties import find_penalties


def noisy_run(seed, **options):
    random = np.random.default_rng(seed)
    return minimize(
        lambda x: 10 * bowl(x) + random.normal(), unit_box(2), seed=seed, noisy=True, **options
    )


@pytest.mark.parametrize("options", [{}, {"method": "msscs", "population": 6}])
def test_a_noisy_result_is_not_flattered_by_luck(options):
    results = [noisy_run(seed, budget=60, **options) for seed in range(12)]
    errors = np.array([(each.fun - 10 * bowl(each.x)) / each.stderr for each in results])
    assert np.count_nonzero(np.abs(errors) < 2) >= 9
    assert abs(errors.mean()) < 0.8  # the lowest value seen would be 4 standard errors low
    assert all(each.trials["value"].min() < each.fun for each in results)


def test_noise_is_averaged_away():
    assert np.median([10 * bowl(noisy_run(seed, budget=100).x) for seed in range(3)]) < 0.1


def test_a_noisy_run_has_an_estimate_before_its_end_and_when_it_maximises():
    random = np.random.default_rng(1)
    optimizer = Optimizer(unit_box(2), budget=400, seed=1, noisy=True, maximize=True)
    while optimizer.result.nfev < 60:
        batch = optimizer.ask()
        optimizer.tell(batch, 5 - 10 * bowl(batch.x) + random.normal(size=len(batch)))
    result = optimizer.result
    assert 0 < result.stderr < 1
    assert result.fun == pytest.approx(5 - 10 * bowl(result.x), abs=3 * result.stderr)


@pytest.mark.parametrize("penalty", [(1e9, 0), (1e300, 0), (1e8, 1e7)])
def test_penalties_do_not_spoil_the_models(penalty):
    penalties = itertools.count(*penalty)
    random = np.random.default_rng(1)

    def diverging(x):
        return next(penalties) if random.random() < 0.2 else bowl(x)

    assert minimize(diverging, unit_box(4), budget=60, seed=1).fun < 1e-8


@pytest.mark.parametrize("failure", [None, 1e12])
def test_an_optimum_on_the_edge_of_a_region_of_failures_is_reached(failure):
    def cut_off(x):
        return failure if x[0] + 2 * x[1] > 0 else bowl(x)

    assert minimize(cut_off, unit_box(2), budget=100, seed=1).fun == pytest.approx(0.162, abs=2e-3)


@pytest.mark.parametrize("surrogate", [True, False])
def test_a_plateau_is_searched_evenly(surrogate):
    optimizer = Optimizer(unit_box(2), budget=400, seed=1, surrogate=surrogate)
    late = finish(optimizer, lambda x: np.ones(len(x)))[200:]
    assert np.histogram2d(*late.T, bins=4, range=unit_box(2))[0].min() >= 4


@pytest.mark.parametrize("order", ["abcdef", "fbdaec"])
def test_unordered_choices_are_found_in_whatever_order_they_are_listed(order):
    def cost(params):
        return sum("abcdef".index(params[name]) for name in "pqr") + params["x"] ** 2

    space = {name: Choice(list(order)) for name in "pqr"} | {"x": (-1, 1)}
    assert minimize(cost, space, budget=60, seed=1).fun < 1e-3


def test_a_sweep_of_old_results_does_not_freeze_the_other_variables():
    optimizer = Optimizer(unit_box(3), budget=50, seed=1)
    sweep = np.column_stack([np.linspace(-1, 1, 30), np.full((30, 2), -0.8)])
    optimizer.add(sweep, bowl(sweep))
    finish(optimizer, bowl)
    assert optimizer.result.fun < 1e-8


def test_sound_trials_are_no_penalties_beside_infeasible_ones_that_cost_almost_nothing():
    points = np.random.default_rng(1).uniform(-1, 1, (14, 3))
    costs = np.array([*np.linspace(0.1, 1, 10), 1e-6, 2e-6, 3e-6, 4e-6])[:, None]
    shortfalls = np.array([0.0] * 10 + [1.0] * 4)
    assert not find_penalties(points, costs, shortfalls, has_limits=True).any()
    costs[[2, 5]] = 1e9
    assert np.flatnonzero(find_penalties(points, costs, shortfalls, True)).tolist() == [2, 5]
