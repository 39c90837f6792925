"""Each solver of a step, against a known answer or the decrease that theory promises."""

import numpy as np
import pytest

from cuckoopt import Optimizer
from cuckoopt._goal import Region, Terms
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local.newton import ball_step, newton_step
from cuckoopt._guide.local.subproblem import Subproblem
from cuckoopt._guide.models import TermModels
from cuckoopt._optimizer import search_of
from cuckoopt._space import Box
from cuckoopt._surrogate.failure_boundary import FailureBoundary

ORIGIN, BOTH = np.zeros(2), np.ones(2, dtype=bool)


def models_of(simulate, **goal):
    """Around the origin. They match a quadratic to about 1e-4."""
    points = np.vstack([ORIGIN, np.random.default_rng(1).uniform(-1, 1, (30, 2))])
    optimizer = Optimizer([(-1, 1)] * 2, budget=50, seed=1, **goal)
    optimizer.add(points, [simulate(*point) for point in points])
    table = search_of(optimizer).table
    box = Box(table.space, sorts=True)
    region = Region(table.goal, box, 1) if table.goal.known else None
    return TermModels(TrainingSet(table, box, Terms(table.goal)), 0, np.eye(2), 31), region


@pytest.mark.parametrize("seed", range(20))
def test_a_ball_step_meets_the_conditions_of_a_global_minimum(seed):
    random = np.random.default_rng(seed)
    root, radius = random.normal(size=(5, 5)), 10 ** random.uniform(-3, 2)
    gradient, hessian = random.normal(size=5), root @ root.T - seed % 2 * 3 * np.eye(5)
    step = ball_step(gradient, hessian, radius)
    damping = -(gradient + hessian @ step) @ step / (step @ step)
    damped = hessian + damping * np.eye(5)
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    assert damped @ step == pytest.approx(-gradient, abs=0.01)
    assert min(damping, np.linalg.eigvalsh(damped)[0]) > -0.01
    assert abs(damping) < 1e-9 or np.linalg.norm(step) == pytest.approx(radius)
    slope = np.linalg.norm(gradient)
    cauchy = slope * min(radius, slope / np.linalg.norm(hessian, 2)) / 2
    assert -(gradient @ step + step @ hessian @ step / 2) >= cauchy


@pytest.mark.parametrize(("slope", "expected"), [(0, [2, 0]), (3, [3**0.5, 1])])
def test_a_ball_step_leaves_a_saddle_that_has_no_slope_along_its_way_down(slope, expected):
    step = ball_step(np.array([0.0, slope]), np.diag([-1.0, 2.0]), 2.0)
    assert np.abs(step) == pytest.approx(expected)


def test_a_ball_step_stays_where_all_is_flat():
    assert not ball_step(ORIGIN, np.zeros((2, 2)), 1.0).any()


@pytest.mark.parametrize(
    ("low", "radius", "expected"),
    [(0.3, 1, [0.3, 0.4]), (0.3, 0.1, [0.06, 0.08]), (3, 9, [1, 0.4])],
)
def test_a_newton_step_ends_at_the_minimum_or_the_radius_or_a_bound(low, radius, expected):
    models, _ = models_of(lambda x, y: (x - low) ** 2 + (y - 0.4) ** 2)
    assert newton_step(models, ORIGIN, BOTH, radius)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("objective", "expected"), [("sum(r**2)", 0.3), ("sum(abs(r))", 0.2), ("max(abs(r))", 0.35)]
)
def test_a_fit_of_one_level_finds_the_mean_the_median_or_the_midrange(objective, expected):
    models, _ = models_of(lambda x, y: {"r": x - np.array([0.1, 0.2, 0.6])}, objective=objective)
    free = np.array([True, False])
    found = [Subproblem(models, None, ORIGIN, free, 1.0).solve()[0]]
    if "max" not in objective:
        found.append(newton_step(models, ORIGIN, free, 1.0)[0])
    assert np.array(found) == pytest.approx(np.tile([expected, 0], (len(found), 1)), abs=2e-3)


@pytest.mark.parametrize("limit", ["g <= 0.5", "x0**2 + x1**2 <= 0.5"])
def test_a_constrained_step_ends_where_the_limit_binds(limit):
    models, region = models_of(lambda x, y: {"value": x + y, "g": x**2 + y**2}, constraints=limit)
    point, weights = Subproblem(models, region, ORIGIN, BOTH, 1.0).solve()
    assert point == pytest.approx([-0.5, -0.5], abs=2e-3)
    assert (weights > 1).all()  # the multiplier, so that breaking the limit never pays


def test_a_limit_beyond_reach_is_approached_whatever_that_costs():
    models, _ = models_of(lambda x, y: {"value": x + y, "g": x}, constraints="g >= 0.9")
    point, _ = Subproblem(models, None, ORIGIN, BOTH, 0.2).solve()
    assert point == pytest.approx([0.2, -0.2], abs=1e-3)


def test_a_failure_boundary_parts_the_failed_trials_from_the_others():
    offsets = np.random.default_rng(1).uniform(-1, 1, (200, 2))
    has_failed = offsets @ [1, 2] > 0.5
    boundary = FailureBoundary.between(offsets, has_failed, is_suspected=False)
    assert np.array_equal(boundary.depth(offsets) > 0, has_failed)
    normal = boundary.slopes(np.array([0.1, 0.2]))
    assert normal[1] / normal[0] == pytest.approx(2, rel=0.1)
