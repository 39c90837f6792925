"""The steps of a descent: to the models' best point, for their geometry, or to another value."""

import copy
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local.newton import newton_step
from cuckoopt._guide.local.subproblem import Subproblem
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation
from cuckoopt._surrogate.distances import squares


@dataclass
class Merit:
    """The cost, plus the largest weighted excess over a limit: an exact penalty function.

    By this measure a descent may cross a limit to get along it.
    """

    weights: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth."""

    def reweigh(self, limits: Ids, weights: Floats) -> None:
        """They fall slowly, or the centre could go back and forth."""
        lowest = np.minimum(self.weights[limits] / 2, 4 * weights)
        self.weights[limits] = np.maximum(weights, lowest)

    def gain(self, costs: Floats, limits: Floats) -> float:
        """From the first of two points to the second."""
        before, after = costs + np.fmax.reduce(limits * self.weights, axis=-1, initial=0)
        return float(before - after)

    def compare(self, training: TrainingSet, centre: int, row: int) -> float:
        """The gain from one row to another, or NaN for a failure."""
        terms, columns = training.terms(np.array([centre, row]))
        limits = terms[:, columns.limits]
        if not training.is_usable[row]:
            return math.nan
        if np.isnan(terms).any() or self.weights.shape != limits[1].shape:
            return math.inf if training.is_better(row, centre) else math.nan
        return self.gain(columns.cost(terms), limits)


class Step(NamedTuple):
    """A point, and what the models expect of it."""

    point: Floats
    length: float
    gain: float
    hessian: Floats | None
    """The cost's, where nothing but the cost has shaped the step."""


def best_step(
    now: Situation, models: TermModels, merit: Merit, start: Floats, free: Mask, radius: float
) -> Step:
    """It differs from `start` only where that is `free`. It updates the merit's weights."""
    box, columns = now.box, models.modelled
    if merit.weights.shape != (shape := models.terms[0, models.columns.limits].shape):
        merit.weights = np.zeros(shape)
    point, hessian = _solve(now, models, merit, start, free, radius)
    if (free & box.is_discrete).any():  # round those, and let the others make up for it
        rounded = box.snap(point[None])[0]
        point, _ = _solve(now, models, merit, rounded, free & ~box.is_discrete, radius / 2)
    point = now.allowed(point[None])[0]
    predicted = models.in_goal_units(models.predict(np.array([models.centre, point])))
    limits = np.full((2, len(merit.weights)), np.nan)
    limits[:, models.limits] = predicted[:, columns.limits]
    length = float(np.linalg.norm((point - models.centre) @ models.metric))
    return Step(point, length, merit.gain(columns.cost(predicted), limits), hessian)


def _solve(
    now: Situation, models: TermModels, merit: Merit, start: Floats, free: Mask, radius: float
) -> tuple[Floats, Floats | None]:
    if not free.any():
        return start, None
    if models.modelled.limits.stop == models.modelled.largest.start:  # no limits or maxima
        point, hessian = newton_step(models, start, free, radius)
        is_allowed = now.region is None or now.region.allows(point[None])[0]
        if is_allowed and not models.would_fail(point[None])[0]:
            return point, hessian
    point, weights = Subproblem(models, now.region, start, free, radius).solve()
    merit.reweigh(models.limits, weights)
    return point, None


def geometry_step(
    now: Situation, models: TermModels, around: Floats, free: Mask, radius: float, enough: float
) -> Floats | None:
    """A point in the direction that the trials nearby say least about, unless they say `enough`.

    Such steps make the trials span every direction (Powell 2009).
    """
    known = np.vstack([models.points, now.pending_points])
    rows = models.metric[free]
    axes = np.linalg.cholesky(rows @ rows.T)
    distances = np.sqrt(squares(models.features(known) - models.features(around[None]))) / radius
    # A very near trial says little of the slope, and a far one's word is worth ever less.
    discounts = np.maximum(distances, 0.3) * np.maximum(distances / 3, 1) ** 2
    offsets = (known - around)[:, free] @ axes / (radius * discounts[:, None])
    coverage, directions = np.linalg.eigh(offsets.T @ offsets)
    if coverage[0] > enough:
        return None

    least = directions.T[: settings.GEOMETRY_DIRECTIONS]
    directions, ranks = np.vstack([least, -least]), np.tile(np.arange(len(least)), 2)
    points = np.tile(around, (len(directions), 1))
    points[:, free] += np.linalg.solve(axes.T, directions.T).T * radius / 2
    points = now.allowed(points)
    reached = np.abs(((points - around)[:, free] @ axes * directions).sum(axis=1))
    is_short = reached < 0.7 * reached.max()
    order = np.lexsort((*models.promise(points), ranks, is_short, models.would_fail(points)))
    order = order[now.are_new(points[order]) & (reached[order] > 0.05 * radius)]
    return points[order[0]] if len(order) else None


def best_discrete_move(
    now: Situation, near: TermModels, merit: Merit, axes: Mask, radius: float
) -> Step | None:
    """To an untried value in one of these `axes`, with the continuous variables adjusted."""
    neighbours = untried_neighbours(now, near.centre, axes)
    if not (len(neighbours) and settings.MOVES_DISCRETELY):
        return None
    wide = TermModels(now.training, near.rows[0], near.metric, settings.DISCRETE_MOVE_TRIALS)
    costs, violations = wide.promise(neighbours)
    shortlist = {np.lexsort((costs, violations))[0], costs.argmin()}
    merit, jumps = copy.deepcopy(merit), []
    for neighbour in neighbours[sorted(shortlist)]:
        reach = max(radius, min(3 * np.abs(neighbour - near.centre).max(), 0.3))
        jumps.append(best_step(now, wide, merit, neighbour, ~now.box.is_discrete, reach))
    jump = max(jumps, key=lambda step: step.gain)
    return jump if now.is_new(jump.point) else None


def untried_neighbours(now: Situation, centre: Floats, axes: Mask) -> Floats:
    """Those that differ in one of these `axes`, and whose discrete values are new as a whole."""
    if not axes.any():
        return np.empty((0, now.box.dim))

    def keys(points: Floats) -> list[bytes]:
        return [row.tobytes() for row in points[:, now.box.is_discrete].round(12) + 0.0]

    neighbours = now.allowed(now.box.neighbours(centre, axes))
    seen = set(keys(np.vstack([now.training.points, now.pending_points])))
    return neighbours[[key not in seen for key in keys(neighbours)]]
