"""The Gaussian process: its accuracy, its honesty, and what it makes of awkward data."""

import json

import numpy as np
import pytest

from cuckoopt._surrogate import tuning
from cuckoopt._surrogate.gp import GaussianProcess
from cuckoopt._surrogate.kernel import Axes, Kernel, Prior

LOW, HIGH = 0.01, 100
ORIGINS = np.full(3, -1 - 2 * LOW / (HIGH - LOW))


def uniform(count, dim=3, seed=0):
    return np.random.default_rng([count, seed]).uniform(-1, 1, (count, dim))


def wavy(points):
    x, y, z = points.T
    return np.column_stack([np.sin(3 * x) + y * z, np.exp(x + y) - 2, np.abs(x - z) ** 1.5])


def test_a_limit_on_a_power_law_is_found_over_a_wide_range_without_being_told_its_bound():
    def excess(points):
        x, y, z = (LOW + (points + 1) / 2 * (HIGH - LOW)).T
        return (5e4 * z / (y * x**3) - 160)[:, None]

    points, unseen = uniform(25), uniform(200)
    model = GaussianProcess(points, excess(points), origins=ORIGINS)
    mean = model.mean(unseen)
    assert model.from_model(mean) + 160 == pytest.approx(excess(unseen) + 160, rel=2e-3)
    assert (np.sign(mean) == np.sign(excess(unseen))).all()


def test_a_rotated_bowl_is_matched_closely():
    def bowl(points):
        return (((points - 0.3) @ uniform(3)) ** 2).sum(axis=1, keepdims=True) + 1e6

    model = GaussianProcess(uniform(25), bowl(uniform(25)))
    assert model.from_model(model.mean(uniform(50))) == pytest.approx(bowl(uniform(50)), abs=1e-3)


def test_the_truth_is_usually_within_two_deviations_and_the_band_is_no_wider_than_that_needs():
    ratios = []
    for seed in range(5):
        points, unseen = uniform(30, seed=seed), uniform(100, seed=seed)
        model = GaussianProcess(points, wavy(points))
        mean, deviation = model.predict(unseen)
        ratios.append(np.abs(model.to_model(wavy(unseen)) - mean) / deviation)
    assert 0.85 <= np.mean(np.array(ratios) <= 2) <= 0.99


@pytest.mark.parametrize("jitter", [0.003, 0.1])
def test_jitter_is_learnt(jitter):
    points = uniform(120)
    values = wavy(points)[:, :1] + np.random.default_rng(1).normal(0, jitter, (120, 1))
    model = GaussianProcess(points, values)
    assert model.noise * model.unit_sizes(np.zeros(1)) == pytest.approx(jitter, rel=0.35)


def test_model_units_rise_with_the_values_and_keep_zero():
    model = GaussianProcess(uniform(20), wavy(uniform(20)))
    values = np.linspace(-50, 50, 101)[:, None] + np.zeros(3)
    modelled = model.to_model(values)
    assert (np.diff(modelled, axis=0) > 0).all()
    assert (modelled[50] == 0).all()
    assert model.from_model(modelled) == pytest.approx(values, abs=1e-8)


def test_slopes_are_those_of_the_predictions_and_so_is_their_doubt():
    points, steps = uniform(15), 1e-3 * uniform(2)
    model = GaussianProcess(points, wavy(points)[:, :1], origins=np.array([-1.1, np.nan, 2]))
    slopes, doubts = model.slopes(points[0], steps / 1e-3)
    (ahead, after), (behind, _) = model.predict(points[0] + steps), model.predict(points[0] - steps)
    assert slopes == pytest.approx((ahead - behind) / 2e-3, rel=1e-3)
    # Beside an observation, the doubt of the value grows as that of the slope says.
    growth = model.predict(points[0] + 20 * steps)[1] ** 2 - after**2
    assert doubts == pytest.approx(np.sqrt(growth) / 0.02, rel=0.1)


def test_tuning_follows_the_true_gradient_of_the_loss():
    points, values = uniform(20), wavy(uniform(20))
    axes = Axes(points, np.array([-1.1, -2, np.nan]), np.array([0, 0, 3]))
    here = np.mean(Prior(axes).guesses(), axis=0)

    def factors(parameters):
        return tuning.Factorisation(Kernel(axes, parameters), points)

    expected = [
        (factors(here + step).loss(values) - factors(here - step).loss(values)) / 2e-4
        for step in 1e-4 * np.eye(len(here))
    ]
    assert tuning._derivatives(factors(here), values)[0] == pytest.approx(expected, abs=2e-3)


def test_believing_keeps_the_means_and_removes_the_doubt_there():
    model, pending = GaussianProcess(uniform(12), wavy(uniform(12))), uniform(2)
    mean, deviation = model.predict(pending)
    model.believe(pending)
    believed_mean, believed_deviation = model.predict(pending)
    assert believed_mean == pytest.approx(mean)
    assert (believed_deviation < 0.1 * deviation + 1e-5).all()


def test_stored_hyperparameters_give_the_same_model():
    points, values = uniform(20), wavy(uniform(20))
    model = GaussianProcess(points, values)
    start = json.loads(json.dumps(model.hyperparameters.tolist()))
    again = GaussianProcess(points, values, start=start, steps=0)
    assert np.array_equal(again.predict(uniform(5)), model.predict(uniform(5)))


def test_unordered_choices_have_no_neighbours():
    def cost(points):
        choices = ((points[:, 2] + 1) * 3).astype(int)
        return (np.array([3, 0, 5, 1, 4, 2])[choices] + points[:, 0] ** 2)[:, None]

    model = GaussianProcess(uniform(40), cost(uniform(40)), levels=np.array([0, 0, 6]))
    assert model.from_model(model.mean(uniform(30))) == pytest.approx(cost(uniform(30)), abs=0.02)


def test_gaps_constants_and_repeated_points_are_taken_as_they_come():
    points = np.vstack([uniform(20), uniform(20)[:3]])
    values = np.column_stack(
        [points[:, 0], points[:, 1], 7 + 1e-15 * points[:, 0], np.full(23, np.nan)]
    )
    values[::3, 1] = np.inf
    model = GaussianProcess(points, values)
    mean, deviation = model.predict(np.array([[0.5, -0.5, 0]]))
    assert model.from_model(mean)[0] == pytest.approx([0.5, -0.5, 7, np.nan], abs=1e-3, nan_ok=True)
    assert deviation[0, 2] == 0


def test_many_outputs_share_a_few_kernels():
    def curve(points):
        return np.exp(points[:, :1] * np.linspace(0.1, 1, 300)) + points[:, 1:2]

    model = GaussianProcess(uniform(30), curve(uniform(30)))
    assert len(np.unique(model.hyperparameters, axis=0)) <= 6
    assert model.from_model(model.mean(uniform(9))) == pytest.approx(curve(uniform(9)), abs=0.01)


def test_leaving_one_out_exposes_a_wrong_value():
    points = uniform(60)
    values = points[:, :1] + np.random.default_rng(0).normal(0, 0.01, (60, 1))
    values[17] += 0.2
    model = GaussianProcess(points, values)
    errors = values - model.from_model(model.leave_one_out())
    assert np.flatnonzero(np.abs(errors) > 0.1).tolist() == [17]
