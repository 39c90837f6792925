"""The indices, against those of functions for which they are known exactly."""

import numpy as np
import pytest
from sample_trials import run

from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import table_of
from cuckoopt._report.findings import drivers
from cuckoopt._space import Space

CUBE = Space([Real(-np.pi, np.pi)] * 3)


def explain(space, x, values, best=None):
    return drivers.explain(space, x, values, best)


def indices_of(explanation):
    return list(explanation.shares.values())


def uniform(count, dim=3, seed=1):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, (count, dim))


def ishigami(x):
    return np.sin(x[..., 0]) * (1 + 0.1 * x[..., 2] ** 4) + 7 * np.sin(x[..., 1]) ** 2


def ishigami_indices():
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 8 * 0.1**2 * np.pi**8 / 225
    return np.array([first + joint, second, joint]) / (first + second + joint)


@pytest.mark.parametrize("seed", range(3))
def test_ishigami(seed):
    x = uniform(400, seed=seed)
    assert indices_of(explain(CUBE, x, ishigami(x))) == pytest.approx(ishigami_indices(), abs=0.05)


def test_the_crowd_around_a_search_s_best_does_not_bias_the_indices():
    crowd = np.array([-1.5, 0, 2.5]) + uniform(5000, seed=2) / 30
    x = np.vstack([uniform(400), crowd])
    assert indices_of(explain(CUBE, x, ishigami(x))) == pytest.approx(ishigami_indices(), abs=0.05)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_noise_and_missing_values_and_any_unit(unit):
    x = uniform(150)
    values = x @ [3, 1, 0] + np.random.default_rng(2).normal(0, 2, len(x))
    values[::7] = np.nan
    assert indices_of(explain(CUBE, x, unit * values)) == pytest.approx([0.9, 0.1, 0], abs=0.05)


def test_every_kind_of_parameter():
    space = Space([Real(1, 1e6, log=True), Integer(0, 2), Choice(["a", "b", "c"]), Real(2, 2)])
    rng = np.random.default_rng(1)
    power, count, choice = rng.uniform(0, 6, 200), *rng.integers(0, 3, (2, 200))
    x = np.column_stack([10**power, count, choice, np.full(200, 2)])
    variances = np.array([3, 2 / 3, 2, 0])
    indices = indices_of(explain(space, x, power + count + 3 * (choice == 1)))
    assert indices == pytest.approx(variances / variances.sum(), abs=0.02)


def test_the_elements_of_a_curve_count_by_their_variance():
    x = uniform(60)
    assert indices_of(explain(CUBE, x, x * [2, 1, 0])) == pytest.approx([0.8, 0.2, 0], abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_output_over_many_decades_is_explained_by_its_logarithm(sign):
    x = uniform(60)
    explanation = explain(CUBE, x, sign * np.exp(x @ [8, 4, 0]))
    assert explanation.logarithmic
    assert indices_of(explanation) == pytest.approx([0.8, 0.2, 0], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_what_no_model_predicts_is_left_out_even_if_trials_come_in_close_pairs(seed):
    rng = np.random.default_rng(seed)
    x, values = uniform(60, seed=seed), rng.normal(size=60)
    twins = np.vstack([x, x + rng.normal(0, 0.01, x.shape)])
    assert "trials that it has not seen" in explain(CUBE, twins, np.tile(values, 2))


def test_an_output_that_is_wild_elsewhere_is_explained_near_the_best_design():
    near, far = uniform(30) / 10, uniform(40, seed=2)
    values = np.append(near @ [2, 1, 0], np.random.default_rng(1).normal(0, 9, len(far)))
    found = explain(CUBE, np.vstack([near, far]), values, best=np.zeros(3))
    assert (found.is_local, indices_of(found)) == (True, pytest.approx([0.8, 0.2, 0], abs=0.03))


@pytest.mark.parametrize("dim", [4, 20, 50])
def test_the_trials_of_a_search_never_put_the_wrong_parameter_first(dim):
    weights = 0.5 ** np.arange(dim)
    for seed in range(3):
        trials = run([(-5, 5)] * dim, lambda *x: np.square(x) @ weights, 300, seed=seed)
        table = table_of(trials)
        found = explain(table.space, table.x, trials["value"])
        is_left_out = dim > 4 and isinstance(found, str)
        assert is_left_out or found.shares["x0"] == max(found.shares.values())


@pytest.mark.parametrize(
    ("x", "values", "reason"),
    [
        (uniform(5), np.arange(5.0), "needs 8 trials"),
        (uniform(20), np.full(20, np.nan), "needs 8 trials"),
        (np.tile(uniform(4), (5, 1)), np.arange(20.0), "well apart"),
        (uniform(20), np.ones(20), "the same value"),
    ],
)
def test_other_reasons(x, values, reason):
    assert reason in explain(CUBE, x, values)
