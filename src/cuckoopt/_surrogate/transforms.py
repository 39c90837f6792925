"""Transforms of inputs and outputs, under which a power law is a straight line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats

_STRAIGHT_BELOW = 0.1  # of the way from an input's origin to its range, so that all has a place
_LOGARITHMIC = 1e-4  # a width this small, beside the distance to the data, leaves a logarithm
_LINEAR = 1e8  # a width this large, beside the data's range, leaves a straight line
_PRICE = 2.0  # in log evidence, of any transform that is not linear
_DISTANCES = 8  # tried on each side of the data, for the pole of a logarithm
_REFINEMENTS = 3
_MAX_SEARCHED = 64  # columns: more get only the transforms that need no search


def bent(points: Floats, origins: Floats, powers: Floats) -> Floats:
    """The Box-Cox transform of each axis about its origin, scaled to keep -1 and 1 in place.

    A power of 1 changes nothing, and a power of 0 takes logarithms. Powers from 1 to 2 are the
    mirror image, for an output that steepens towards the top of the range.
    """
    sides, origins = np.where(powers > 1, -1, 1), -np.abs(origins)
    ratios, span = (sides * points - origins) / (-1 - origins), np.log1p(2 / (-1 - origins))
    powers = 1 - np.abs(1 - powers)
    powers = np.where(np.abs(powers) < 1e-9, 1e-9, powers)
    curved = np.expm1(powers * np.log(np.maximum(ratios, _STRAIGHT_BELOW)))
    curved += powers * _STRAIGHT_BELOW ** (powers - 1) * np.minimum(ratios - _STRAIGHT_BELOW, 0)
    result: Floats = sides * (2 * curved / np.expm1(powers * span) - 1)
    return result


class Warp(NamedTuple):
    """asinh((value - centre) / width) for each column.

    That is a logarithm if the centre lies outside the data and the width is small, a straight line
    if the width is large, and otherwise linear in the middle with logarithmic tails.
    """

    centres: Floats
    widths: Floats

    def apply(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centres) / self.widths)

    def undo(self, warped: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.centres + self.widths * np.sinh(warped)


def likeliest_warp(values: Floats, whiten: Callable[[Floats], Floats]) -> tuple[Warp, Floats]:
    """The warp under which each column is likeliest, and minus the log of that likelihood.

    `whiten` turns columns of observations into what the model holds to be independent errors.
    No column may be constant.
    """
    count, width = values.shape
    ordered = np.sort(values, axis=0)
    low, middle, high = ordered[0], ordered[count // 2], ordered[-1]
    span = high - low

    def errors(warps: Warp) -> Floats:
        """Each over the geometric mean of its slope, so that they compare (Box and Cox 1964)."""
        centres, widths = (part.reshape(-1, width) for part in warps)
        scaled = (values[:, None] - centres) / widths
        warped = np.arcsinh(scaled)
        stretch = np.exp(np.log1p(scaled * scaled).mean(axis=0) / 2) * widths
        normalised = (warped - warped.mean(axis=0)) * stretch / span
        return whiten(normalised.reshape(count, -1)).reshape(count, *warps.centres.shape)

    # Straight; a logarithm, or logarithms in both tails; and logarithms above the median.
    sizes = np.sort(np.abs(values), axis=0)
    usual = np.maximum(sizes[count // 2], 1e-12 * span)
    about_zero = np.where((low > 0) | (high < 0), _LOGARITHMIC * sizes[0], usual)
    centres = [middle, np.zeros(width), low]
    widths = [_LINEAR * span, about_zero, np.where(middle > low, middle - low, span)]
    if width <= _MAX_SEARCHED:
        poles = _likeliest_poles(ordered, errors)
        centres, widths = [*centres, *poles.centres], [*widths, *poles.widths]
    candidates = Warp(np.array(centres), np.maximum(widths, 1e-100 * span))
    table = (count - 1) / 2 * np.log((errors(candidates) ** 2).sum(axis=0) + 1e-300)
    table[1:] += _PRICE
    table[3:] += _PRICE / 2
    best = table.argmin(axis=0), np.arange(width)
    return Warp(candidates.centres[best], candidates.widths[best]), table[best]


def _likeliest_poles(ordered: Floats, errors: Callable[[Warp], Floats]) -> Warp:
    """For each column, the best logarithm with its pole below the data, and the best above.

    A limit such as `stress - 160` is a power law only when seen from -160, which is not given.
    """
    ends, sides = ordered[[0, -1]], np.array([[-1.0], [1.0]])
    span = ends[1] - ends[0]
    # A pole much nearer to the end than the next value is would make any data seem likely.
    gaps = np.abs(ordered[:, None] - ends)
    gap = np.where(gaps > 0, gaps, np.inf).min(axis=0)
    nearest, farthest = np.log(np.maximum(0.1 * gap, 1e-12 * span)), np.log(10 * span)

    def logarithms(logs: Floats) -> Warp:
        return Warp(ends + sides * np.exp(logs), _LOGARITHMIC * np.exp(logs))

    grid = np.linspace(nearest, farthest + 0 * nearest, _DISTANCES)
    choice = (errors(logarithms(grid)) ** 2).sum(axis=0).argmin(axis=0)
    logs, reach = np.take_along_axis(grid, choice[None], axis=0)[0], (grid[1] - grid[0]) / 2
    for _ in range(_REFINEMENTS):  # by Gauss and Newton
        here, beside = errors(logarithms(np.array([logs, logs + 1e-3]))).swapaxes(0, 1)
        slope = (beside - here) / 1e-3
        step = (slope * here).sum(axis=0) / ((slope * slope).sum(axis=0) + 1e-300)
        logs = np.clip(logs - np.clip(step, -reach, reach), nearest, farthest)
    return logarithms(logs)
