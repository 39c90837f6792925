"""The edge of a region in which trials fail, taken locally for a plane or a sphere.

Many such edges part the failed trials from the others. The guide takes the one at their analytic
centre, so that a trial on it rules out about half of them, whichever way it ends.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._surrogate.distances import squares

_BEND = 0.3  # how readily it curves


class FailureBoundary(NamedTuple):
    """Its depth is above 0 where trials fail. Points are given as offsets from the centre."""

    weights: Floats
    scale: float

    def depth(self, offsets: Floats) -> Floats:
        return _terms(offsets / self.scale) @ self.weights

    def slopes(self, offset: Floats) -> Floats:
        slopes: Floats = self.weights[:-2] + 2 * _BEND * self.weights[-2] * offset / self.scale
        return slopes / self.scale

    @classmethod
    def between(cls, offsets: Floats, has_failed: Mask, is_suspected: bool) -> Self | None:
        """From as many of these trials, nearest first, as one edge can part.

        Unless it `is_suspected`, it must part them better than it could have by chance.
        """
        count, dim = offsets.shape
        while has_failed[:count].any() and count > 2:
            scale = math.sqrt(np.sort(squares(offsets[:count]))[count // 2]) or 1.0
            rows = _terms(offsets[:count] / scale) * np.where(has_failed[:count, None], 1, -1)
            if (weights := _analytic_centre(rows / np.sqrt(squares(rows))[:, None])) is not None:
                partings = sum(math.comb(count - 1, k) for k in range(dim + 2))  # Cover's count
                is_telling = math.comb(count, int(has_failed[:count].sum())) > 10 * partings
                return cls(weights, scale) if is_suspected or is_telling else None
            count = count * 2 // 3
        return None


def _terms(z: Floats) -> Floats:
    return np.column_stack([z, _BEND * squares(z), np.ones(len(z))])


def _analytic_centre(rows: Floats) -> Floats | None:
    """Of the weights that make every row positive, or None if there are none."""
    from scipy.optimize import nnls

    count, width = rows.shape
    # Lawson and Hanson's least distance problem gives a start.
    system, unit = np.vstack([rows.T, np.ones(count)]), np.eye(width + 1)[-1]
    try:
        weights = rows.T @ nnls(system, unit, maxiter=30 * count)[0]
    except RuntimeError:
        return None
    if not (rows @ weights > 0).all():
        return None
    weights /= np.linalg.norm(weights)
    for _ in range(40):
        scaled = rows / (rows @ weights)[:, None]
        gradient = scaled.sum(axis=0) - count * weights
        step = np.linalg.solve(scaled.T @ scaled + count * np.eye(width), gradient)
        if (decrement := math.sqrt(abs(gradient @ step))) < 0.1:
            break
        room = 0.9 / max(-(scaled @ step).min(), 1e-9)
        weights = weights + step * min(1, room, 3 / decrement + 0.2)
    return weights
