import numpy as np
import pytest

from cuckoopt._goal import Goal, Terms
from cuckoopt._space import parse_space
from cuckoopt._surrogate.rbf import RadialBasis

POINTS = np.random.default_rng(1).uniform(-1, 1, (60, 3))


def outputs(x):
    return np.column_stack([x @ [1, 2, 3], x[:, 0] * x[:, 1] - x[:, 2] ** 2, np.sin(2 * x[:, 0])])


def test_it_passes_through_its_values_and_matches_a_quadratic_everywhere():
    model = RadialBasis(POINTS[:40], outputs(POINTS[:40]))
    assert model.predict(POINTS[:40]) == pytest.approx(outputs(POINTS[:40]), abs=1e-5)
    assert model.predict(POINTS[40:])[:, :2] == pytest.approx(outputs(POINTS[40:])[:, :2], abs=1e-3)


def test_its_slopes_and_curvatures_are_those_of_its_predictions():
    model = RadialBasis(POINTS[:40], outputs(POINTS[:40])[:, ::-1])
    point, steps = POINTS[50], 1e-4 * np.eye(3)
    values, slopes = model.linearize(point)
    assert values == pytest.approx(model.predict(point[None])[0], abs=1e-7)
    differences = model.predict(point + steps) - model.predict(point - steps)
    assert slopes == pytest.approx(differences.T / 2e-4, abs=1e-4)
    bends = [(model.linearize(point + s)[1] - model.linearize(point - s)[1])[0] for s in steps]
    assert model.hessian(point) == pytest.approx(np.array(bends) / 2e-4, abs=1e-3)


def test_a_missing_value_is_left_out_of_its_own_column_only():
    values = outputs(POINTS[:40])
    values[::3, 1] = np.nan
    predicted = RadialBasis(POINTS[:40], values).predict(POINTS[:40])
    assert predicted == pytest.approx(outputs(POINTS[:40]), abs=1e-3)


def test_smoothing_finds_the_size_of_the_noise():
    noise = np.random.default_rng(2).normal(0, 0.1, (60, 1))
    model = RadialBasis(POINTS, outputs(POINTS)[:, 1:2] + noise, most_noise=np.array([np.inf]))
    assert model.fit.noise[0] == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize(
    ("objective", "widths"),
    [
        ("a / b", [1, 0, 0, 0]),
        ("sum(w * (r - w)**2) / 3 + 2 * a", [1, 4, 0, 0]),
        ("(a - 1)**2 + abs(b) - a * b", [1, 1, 1, 0]),
        ("mean(abs(r)) + 0.5 * max(abs(r - w))", [1, 0, 4, 8]),
        ("a - min(r) - sum(r**2)", [1, 0, 0, 4]),
        ("sum(r**2 + a)", [1, 0, 0, 0]),
    ],
)
def test_the_terms_of_a_goal_add_up_to_it(objective, widths):
    constraints = ["abs(a - b) <= 1", "3 >= max(r) / 2 + 1", "min(a, b) >= x0", "max(r) <= w"]
    goal = Goal(parse_space([(0, 1)]), objective, constraints, data={"w": [1, 2, 3, 4]})
    random = np.random.default_rng(1)
    values = goal.inputs(random.random((9, 1))) | {"r": random.normal(size=(4, 9))}
    values |= dict(zip("ab", random.normal(size=(2, 9)), strict=True))
    (costs,) = goal.objective_values(values)
    terms, columns = Terms(goal).read(values, costs[:, None])
    assert [part.stop - part.start for part in columns] == [*widths, 12]
    assert columns.cost(terms) == pytest.approx(costs)
    worst = np.vstack([limit.excess(values) for limit in goal.limits]).max(axis=0)
    assert terms[:, columns.limits].max(axis=1) == pytest.approx(worst)
