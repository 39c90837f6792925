"""`result.intervals`, beside SciPy's `curve_fit`."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import cuckoopt

T = np.linspace(0, 4, 25)
NOISE = np.random.default_rng(3).normal(0, 0.02, len(T))
SPACE = {"a": (0.5, 5), "k": cuckoopt.Real(0.05, 20, log=True), "c": (-1, 1)}

pytestmark = pytest.mark.filterwarnings("error")


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


MEASURED = decay(T, 2, 1.3, 0.2) + NOISE


def fit(model, space, measured=MEASURED, objective="sum((y - measured)**2)", **keywords):
    keywords = {"budget": 20 * len(space), "seed": 1, "data": {"measured": measured}} | keywords
    return cuckoopt.minimize(lambda p: {"y": model(T, **p)}, space, objective=objective, **keywords)


@pytest.mark.parametrize("objective", ["sum((y - measured)**2)", "sqrt(mean((measured - y)**2))"])
def test_they_are_those_of_curve_fit(objective):
    result = fit(decay, SPACE, objective=objective)
    values, covariance = optimize.curve_fit(decay, T, MEASURED, [2, 1, 0])
    stderrs = np.sqrt(covariance.diagonal())
    reach = stats.t.ppf(0.975, len(T) - 3) * stderrs
    assert list(result.intervals) == ["a", "k", "c"]
    found = np.array(list(result.intervals.values()))
    assert found[:, 0] == pytest.approx(stderrs, rel=0.01)
    assert np.transpose(found[:, 1:]) == pytest.approx(
        np.array([values - reach, values + reach]), abs=1e-3
    )
    assert result.correlation == pytest.approx(covariance / np.outer(stderrs, stderrs), abs=0.01)
    assert (result.undetermined, result.message) == ({}, "the budget is used")
    assert pickle.loads(pickle.dumps(result)).intervals == result.intervals


@pytest.mark.parametrize("noise", [1, 0])
def test_a_product_and_an_idle_parameter_are_undetermined_and_the_rest_are_not(noise):
    def model(t, a, b, k, c, idle):
        return decay(t, a * b, k, c)

    measured = MEASURED - (1 - noise) * NOISE
    result = fit(model, SPACE | {"b": (0.2, 3), "idle": (0, 1)}, measured)
    assert result.undetermined == {"a": ("b",), "b": ("a",), "idle": ()}
    assert result.intervals["a"] == (np.inf, -np.inf, np.inf)
    assert "can't determine a (it trades against b)" in result.message
    assert result.correlation[0, 3] == pytest.approx(-1)
    covariance = optimize.curve_fit(decay, T, measured, [2, 1, 0])[1]
    assert result.intervals["k"].stderr == pytest.approx(covariance[1, 1] ** 0.5, 0.03, 1e-4)


def test_a_rate_too_fast_for_the_data_is_undetermined():
    def model(t, level, rate):
        return level * (1 - np.exp(-rate * (t + 1)))

    result = fit(model, {"level": (0, 5), "rate": (1, 100)}, 2 + NOISE * np.sign(NOISE[0]))
    assert result.undetermined == {"rate": ()}
    assert result.intervals["level"].stderr == pytest.approx(NOISE.std(ddof=1) / 5, rel=0.05)


def test_an_equality_among_the_parameters_leaves_the_others_free():
    result = fit(decay, SPACE, constraints=["a + c == 2.2"])
    covariance = optimize.curve_fit(lambda t, a, k: decay(t, a, k, 2.2 - a), T, MEASURED, [2, 1])[1]
    stderrs = [interval.stderr for interval in result.intervals.values()]
    assert stderrs == pytest.approx(np.sqrt(covariance.diagonal())[[0, 1, 0]], rel=0.02)


@pytest.mark.parametrize(
    "objective", ["sum(abs(y - measured))", "sum((y - measured)**2) + a", "max(y)"]
)
def test_any_other_objective_has_none(objective):
    result = fit(decay, SPACE, objective=objective, budget=12)
    assert result.intervals is result.correlation is result.undetermined is None


def test_a_fit_that_has_not_converged_says_so():
    result = fit(decay, SPACE, method="sobol", budget=16)
    with pytest.warns(UserWarning, match="the intervals are rough"):
        assert list(result.intervals) == ["a", "k", "c"]
    assert fit(decay, SPACE, budget=3).intervals is None
