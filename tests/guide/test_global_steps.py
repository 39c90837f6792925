"""What the model's uncertainty buys: other basins, batches, jitter and standard parts."""

import zlib

import numpy as np
import pytest
from driving import bowl, finish, unit_box
from scipy import integrate, stats

import cuckoopt
from cuckoopt import Optimizer, Real, minimize
from cuckoopt._guide.bayesian.acquisition import log_improvement
from cuckoopt._guide.bayesian.search import GlobalSearch
from cuckoopt._optimizer import search_of


@pytest.mark.parametrize("gain", [3, 0, -2, -40])
def test_the_expected_improvement_is_its_integral_even_where_that_underflows(gain):
    def relative(size):
        return size * np.exp(stats.norm.logpdf(size, gain, 0.5) - stats.norm.logpdf(0, gain, 0.5))

    expected = np.log(integrate.quad(relative, 0, 8 if gain > -9 else 0.5)[0])
    expected += stats.norm.logpdf(0, gain, 0.5)
    assert log_improvement(np.array([gain]), np.array([0.5])) == pytest.approx(expected, rel=1e-6)


def two_wells(x):
    wide, deep = ((x + 0.5) ** 2).sum(axis=-1), ((x - 0.6) ** 2).sum(axis=-1)
    return -np.maximum(np.exp(-2 * wide), 1.5 * np.exp(-6 * deep))


def test_a_start_at_the_bottom_of_the_wrong_basin_is_left():
    results = [
        minimize(two_wells, unit_box(2), budget=40, seed=s, x0=[-0.5, -0.5]) for s in range(4)
    ]
    assert np.median([result.fun for result in results]) == pytest.approx(-1.5, abs=1e-3)


def test_a_batch_is_spread_out():
    optimizer = Optimizer(unit_box(2), budget=40, seed=1)
    first = optimizer.ask(8)
    optimizer.tell(first, two_wells(first.x))
    x = optimizer.ask(8).x
    assert np.sort(np.linalg.norm(x[:, None] - x, axis=2))[:, 1].min() > 0.02


def test_in_a_long_run_the_nests_get_the_free_workers(monkeypatch):
    steps, propose = [], GlobalSearch.propose
    monkeypatch.setattr(GlobalSearch, "propose", lambda *now: steps.append(1) or propose(*now))
    counts = {}
    for budget in (80, 800):
        optimizer = Optimizer(unit_box(4), budget=budget, seed=1, surrogate=True)
        for _ in range(4):
            batch = optimizer.ask(16)
            optimizer.tell(batch, two_wells(batch.x))
        counts[budget] = len(steps)
        steps.clear()
    assert counts[80] > 2 * counts[800]


def jittery_beam(params, level):
    width, depth = params["width"], params["depth"]
    random = np.random.default_rng(zlib.crc32(repr((width, depth)).encode()))
    true = np.array([width * depth + 4 * depth**1.5, 6e6 / (width * depth**2)])
    return dict(zip(("cost", "stress"), true * random.normal(1, level, 2), strict=True))


def beam_search():
    space = {"width": (8, 40), "depth": (20, 120)}
    return Optimizer(space, budget=50, seed=1, objective="cost", constraints="stress <= 160")


def steps(optimizer, level, count):
    for _ in range(count):
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, jittery_beam(trial.params, level))
    return optimizer.trials


def test_jitter_is_found_without_a_flag_and_not_descended_into(tmp_path):
    optimizer = beam_search()
    steps(optimizer, 0.01, 44)
    optimizer.save(tmp_path / "run")
    trials = steps(optimizer, 0.01, 6)
    assert search_of(optimizer)._steering.memory()["guide"]["proposers"]["jitter"]["level"] > 0
    true = jittery_beam(optimizer.result.params, 0)
    least = 37_500 / (6250**0.4) + 4 * (6250**0.4) ** 1.5
    assert true["cost"] == pytest.approx(least, rel=0.03)
    assert true["stress"] < 160 * 1.02
    assert np.array_equal(steps(cuckoopt.load(tmp_path / "run"), 0.01, 6)["depth"], trials["depth"])


def test_a_sharp_ridge_is_not_taken_for_jitter():
    optimizer = Optimizer(unit_box(2), budget=80, seed=1)
    finish(optimizer, lambda x: bowl(x) + 100 * np.abs(x[:, 0] - x[:, 1]))
    jitter = search_of(optimizer)._steering.memory()["guide"]["proposers"]["jitter"]
    assert (jitter["is_done"], jitter["level"]) == (True, None)


def test_a_divider_of_standard_resistors_gets_its_best_pair():
    def divider(params):
        total = params["top"] + params["bottom"]
        return {"current": 12 / total, "volts": 12 * params["bottom"] / total}

    space = {name: Real(1e3, 1e5, series="E24") for name in ("top", "bottom")}
    limits = ["3.25 <= volts <= 3.35", "current >= 2e-4"]
    result = minimize(divider, space, budget=40, seed=1, objective="current", constraints=limits)
    assert result.params == {"top": 43e3, "bottom": 16e3}


def test_a_long_array_under_a_limit_does_as_well_as_its_worst_value():
    def loads(params):
        angles = np.linspace(0, 1.5, 30)
        return 900 * np.cos(angles) / params["a"] ** 2 + 500 * np.sin(angles) / params["b"]

    def least_mass(reduce):
        space = {name: Real(1, 100, series="E24") for name in "ab"}
        return minimize(
            lambda params: {"mass": params["a"] + params["b"], "load": reduce(loads(params))},
            space, budget=24, seed=1, objective="mass", constraints="load <= 20",
        ).fun  # fmt: skip

    assert least_mass(np.array) <= least_mass(np.max) < 40


def test_a_power_law_over_a_wide_range_needs_no_log_scale():
    def beam(x):
        return {"mass": x.sum(), "sag": 8 / x[0] ** 3 + 1 / x[1] ** 3}

    options = {"budget": 50, "seed": 1, "objective": "mass", "constraints": "sag <= 1"}
    least = (1 + 8**0.25) ** (4 / 3)
    assert minimize(beam, [(0.01, 100)] * 2, **options).fun == pytest.approx(least, rel=1e-2)
