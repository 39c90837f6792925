"""One number for how good a point is, so that a descent may cross a limit to get along it."""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide.evidence import Evidence


@dataclass
class Merit:
    """The cost, plus the dearest excess over a limit."""

    prices: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth."""
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """How wrong each limit's model was in the latest step, which had `error_length`."""
    error_length: float = 1.0

    def make_room(self, limit_count: int) -> None:
        if not self.prices.shape == self.errors.shape == (limit_count,):
            self.prices, self.errors = np.zeros((2, limit_count))

    def reprice(self, limits: Ids, prices: Floats) -> None:
        """They fall slowly, or the centre could go back and forth."""
        self.prices[limits] = np.maximum(prices, np.minimum(self.prices[limits] / 2, 4 * prices))

    def gain(self, costs: Floats, limits: Floats) -> float:
        """From the first of two points to the second."""
        before, after = costs + np.fmax.reduce(limits * self.prices, axis=-1, initial=0)
        return float(before - after)

    def compare(self, evidence: Evidence, centre: int, row: int) -> tuple[float, Floats]:
        """The gain from one row to another, or NaN for a failure; and the other's limits."""
        terms, columns = evidence.terms(np.array([centre, row]))
        limits = terms[:, columns.limits]
        if not evidence.teaches[row]:
            return math.nan, limits[1]
        if np.isnan(terms).any() or self.prices.shape != limits[1].shape:
            return math.inf if evidence.is_better(row, centre) else math.nan, limits[1]
        return self.gain(columns.cost(terms), limits), limits[1]
