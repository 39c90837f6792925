"""The best point on the models near a centre, by whichever solver suits the goal."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local.newton import newton_step
from cuckoopt._guide.local.subproblem import Subproblem
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation


@dataclass
class Merit:
    """The cost, plus the largest weighted excess over a limit: an exact penalty function.

    By this measure a descent may cross a limit to get along it.
    """

    weights: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth."""

    def make_room(self, limit_count: int) -> None:
        if self.weights.shape != (limit_count,):
            self.weights = np.zeros(limit_count)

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
    merit.make_room(models.columns.limits.stop - models.columns.limits.start)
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
