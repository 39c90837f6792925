"""One number for how good a point is, so that a descent may cross a limit to get along it."""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide.data import TrainingSet


@dataclass
class Merit:
    """The cost, plus the largest weighted excess over a limit: an exact penalty function."""

    weights: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth."""

    def make_room(self, limit_count: int) -> None:
        if self.weights.shape != (limit_count,):
            self.weights = np.zeros(limit_count)

    def reweigh(self, limits: Ids, weights: Floats) -> None:
        """They fall slowly, or the centre could go back and forth."""
        self.weights[limits] = np.maximum(
            weights, np.minimum(self.weights[limits] / 2, 4 * weights)
        )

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
