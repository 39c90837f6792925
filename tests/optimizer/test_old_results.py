"""Old results never make a search worse than a cold start, however bunched up they are."""

from functools import cache

import numpy as np
import pytest
from driving import METHODS, finish, step

import cuckoopt

BOX, BUDGET, SEEDS = [(-5, 5)] * 5, 2000, range(3)


def valley(x):
    return (np.cumsum(x - 1.3, axis=-1) ** 2).sum(axis=-1)


def old_points(kind, seed):
    random = np.random.default_rng(seed)
    x = np.tile(1.3 + random.uniform(-1, 1, 5), (60, 1))
    if kind == "sweep":
        x[:, 0] = np.linspace(-5, 5, 60)
    elif kind == "corner":
        x = random.uniform(4.9, 5, x.shape)
    elif kind == "one knob untouched":
        x[:, :4] = random.uniform(-5, 5, (60, 4))
    return x


def new(method, seed, x0=None):
    budget = BUDGET + (0 if x0 is None else len(x0))
    keywords = {"method": method, "seed": seed, "surrogate": False, "keep_trials": False}
    return cuckoopt.Optimizer(BOX, budget=budget, x0=x0, **keywords)


def digits(optimizers):
    """The mean number of digits that these runs gain by their end."""
    for optimizer in optimizers:
        finish(optimizer, valley)
    return -np.mean([np.log10(optimizer.result.fun + 1e-30) for optimizer in optimizers])


@cache
def nearly_as_good_as_cold(method):
    cold = digits([new(method, seed) for seed in range(9)])
    return cold - max(0.7, 0.25 * cold)  # which is the scatter between seeds


def warm(method, seed, x, way):
    optimizer = new(method, seed, x if way.startswith("x0") else None)
    if way.endswith("trials out"):
        optimizer.ask(150)
    if way == "after a pass":
        step(optimizer, valley)
    for part in {"one by one": x, "x0": [], "x0, with trials out": []}.get(way, [x]):
        optimizer.add(part, valley(part))
    optimizer.tell(optimizer.pending, valley(optimizer.pending.x))
    return optimizer


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["sweep", "copies", "corner", "one knob untouched"])
def test_by_any_way_in(method, kind):
    ways = ["at once", "one by one", "after a pass", "with trials out", "x0", "x0, with trials out"]
    for way in ways:
        gained = digits([warm(method, seed, old_points(kind, seed), way) for seed in SEEDS])
        assert gained > nearly_as_good_as_cold(method), way


@pytest.mark.parametrize("method", METHODS)
def test_a_cluster_that_beats_every_nest_in_mid_run(method):
    optimizers = [new(method, seed) for seed in SEEDS]
    for optimizer in optimizers:
        while optimizer.result.nfev < BUDGET / 3:
            step(optimizer, valley)
        x = np.tile((optimizer.result.x + 1.3) / 2, (60, 1))
        optimizer.add(x, valley(x))
    assert digits(optimizers) > nearly_as_good_as_cold(method)


@pytest.mark.parametrize("method", METHODS)
def test_a_migrant_in_every_pass_does_not_scatter_the_nests(method):
    optimizers, random = [new(method, seed) for seed in SEEDS], np.random.default_rng(0)
    for optimizer in optimizers:
        while batch := optimizer.ask():
            migrant = min(random.uniform(-5, 5, (30, 5)), key=valley)
            optimizer.add(migrant, valley(migrant))
            optimizer.tell(batch, valley(batch.x))
    assert -np.mean([np.log10(o.result.fun) for o in optimizers]) > nearly_as_good_as_cold(method)


@pytest.mark.parametrize("method", METHODS)
def test_the_best_of_a_survey_keep_their_nests(method):
    x = np.random.default_rng(1).uniform(-5, 5, (20_000, 5))
    optimizer = new(method, 1)
    optimizer.add(x, valley(x))
    assert np.median(valley(optimizer.ask().x)) < np.median(valley(x)) / 4
