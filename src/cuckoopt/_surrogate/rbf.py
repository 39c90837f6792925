"""A model of a neighbourhood: a quadratic, with cubic radial basis functions for what that misses.

The polynomial is folded into the kernel, so any number of points gives a square system. With few
points the model is linear, and it bends no more than the points demand.
"""

import math
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._surrogate.distances import alike_columns, squares

# The variance that each part has beforehand, beside the cubic's, at the points' usual distance.
_LINEAR = 1e6
_QUADRATIC = 1e4
_MAX_CROSSED = 20  # variables: with more, a full quadratic has too many terms to pin down
_BLOCK = 128  # rows of the kernel that stay in the cache
_NOISES = np.geomspace(1e-6, 1e6, 25)  # the variances that smoothing tries


class Fit(NamedTuple):
    """The weights, and then a number for each column."""

    weights: Floats
    roughness: Floats
    """Less where the model finds the values likelier. It has their units."""
    noise: Floats
    """The deviation that is put down to chance."""
    leverage: Floats
    """What share of the first point's smoothed value is its own."""


class RadialBasis:
    """Fits each column of `values` at `points`, leaving out the entries that are NaN.

    It passes through the values, unless each column has a `most_noise`: then it puts the likeliest
    share down to chance, up to that. Beyond `horizon` from the first point, values count ever less.
    It raises LinAlgError where the points support no model.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        most_noise: Floats | None = None,
        horizon: float = math.inf,
    ) -> None:
        self._origin = points[0]
        offsets = points - self._origin
        lengths = squares(offsets)
        if not len(apart := np.sort(lengths[lengths > 0])):
            raise np.linalg.LinAlgError("the points coincide")
        self.reach = math.sqrt(apart[len(apart) // 2])
        """How far the points usually lie from the first."""
        self._centres, self._squares = offsets / self.reach, lengths / self.reach**2
        self._cubes = self._squares * np.sqrt(self._squares)
        self._cross = _QUADRATIC if points.shape[1] <= _MAX_CROSSED else 1.0
        self._is_exact = most_noise is None

        # The kernel is 0 at the origin, which keeps tiny steps exact beside long ones.
        centres, bends = self._centres, self._centres * self._centres
        self._gram = self._kernel(centres) + _LINEAR * centres @ centres.T
        self._gram += _QUADRATIC * (bends @ bends.T + self._squares * self._squares[:, None])
        doubts = self._cross * (self._cubes * self.reach / horizon) ** 2
        self._gram.flat[:: len(points) + 1] += doubts
        self.fit, self._levels = self._fit_with_gaps(values, most_noise)
        self._slopes = _LINEAR * centres.T @ self.fit.weights
        self._bends = _QUADRATIC * (bends + self._squares[:, None]).T @ self.fit.weights

    def _fit_with_gaps(self, values: Floats, most_noise: Floats | None) -> tuple[Fit, Floats]:
        """The fit, and the constant that each column has besides."""
        if (is_known := np.isfinite(values)).all():
            return _fit(self._gram, values, most_noise)
        whole = Fit(np.zeros(values.shape), *np.full((3, values.shape[1]), math.inf))
        levels = np.full(values.shape[1], math.nan)
        for rows, columns in alike_columns(is_known, np.flatnonzero(is_known.any(axis=0))):
            own_noise = None if most_noise is None else most_noise[columns]
            cells = np.flatnonzero(rows)[:, None], columns
            fit, levels[columns] = _fit(self._gram[rows][:, rows], values[cells], own_noise)
            whole.weights[cells] = fit.weights
            for numbers, own in zip(whole[1:], fit[1:], strict=True):
                numbers[columns] = own
        return whole, levels

    def surprise(self) -> Floats:
        """For each column, its roughness on a scale on which fits at other points compare."""
        if not self._is_exact:
            return self.fit.roughness
        gram = self._gram[1:, 1:]  # its first row is 0
        volume = np.linalg.slogdet(gram + 1e-13 * np.diag(gram.diagonal() + 1e-200))[1]
        result: Floats = self.fit.roughness * np.exp(volume / (2 * len(self._gram)))
        return result

    def keep(self, columns: Ids) -> None:
        """Drop the other columns."""
        self.fit = Fit(*(part[..., columns] for part in self.fit))
        self._levels = self._levels[columns]
        self._slopes, self._bends = self._slopes[:, columns], self._bends[:, columns]

    def predict(self, points: Floats) -> Floats:
        z = (points - self._origin) / self.reach
        predicted: Floats = z @ self._slopes + (z * z) @ self._bends + self._levels
        for i in range(0, len(z), _BLOCK):
            predicted[i : i + _BLOCK] += self._kernel(z[i : i + _BLOCK]) @ self.fit.weights
        return predicted

    def linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The prediction at one point, and a row of slopes for each column."""
        z, centres, weights = (point - self._origin) / self.reach, self._centres, self.fit.weights
        products, square = centres @ z, float(z @ z)
        distances = np.sqrt(np.abs(self._squares - 2 * products + square))
        length, crossed = math.sqrt(square), self._cross * products
        cubes = distances * distances * distances
        kernel = cubes - self._cubes + crossed * products - length * square
        half_slopes = self._slopes + z[:, None] * self._bends
        slopes = (centres.T * (2 * crossed - 3 * distances)) @ weights + half_slopes
        slopes += z[:, None] * (3 * (distances - length) @ weights + self._bends)
        return kernel @ weights + z @ half_slopes + self._levels, slopes.T / self.reach

    def hessian(self, point: Floats) -> Floats:
        """Of the first column."""
        z, centres = (point - self._origin) / self.reach, self._centres
        weights, offsets = self.fit.weights[:, 0].copy(), z - centres
        distances, length = np.sqrt(squares(offsets)) + 1e-12, math.sqrt(z @ z)
        hessian: Floats = (centres.T * (2 * self._cross * weights)) @ centres
        hessian += (offsets.T * (3 * weights / distances)) @ offsets
        if length > 0:
            hessian -= 3 * weights.sum() / length * z * z[:, None]
        hessian.flat[:: len(z) + 1] += 2 * self._bends[:, 0] + 3 * weights @ (distances - length)
        return hessian / self.reach**2

    def _kernel(self, z: Floats) -> Floats:
        """|a - b|^3 - |a|^3 - |b|^3 + weight * (a . b)^2, in place: this is most of the cost."""
        products, own = z @ self._centres.T, squares(z)[:, None]
        kernel: Floats = products * -2
        kernel += own
        kernel += self._squares
        np.abs(kernel, out=kernel)
        kernel *= np.sqrt(kernel)
        kernel -= own * np.sqrt(own)
        kernel -= self._cubes
        products *= products
        products *= self._cross
        kernel += products
        return kernel


def _fit(gram: Floats, values: Floats, most_noise: Floats | None) -> tuple[Fit, Floats]:
    """Values without gaps. Their constant is fitted too, unless one is exact at the origin."""
    first = values[0]
    if most_noise is not None:
        fit = _smoothed_fit(gram + _LINEAR, values - first, most_noise)
    elif gram[0, 0] == 0:
        return _exact_fit(gram, values - first), first
    else:
        fit = _exact_fit(gram + _LINEAR, values - first)
    return fit, first + _LINEAR * fit.weights.sum(axis=0)


def _smoothed_fit(gram: Floats, targets: Floats, most_noise: Floats) -> Fit:
    """With the kernel `gram` as a covariance, and the likeliest noise for each column."""
    variances, axes = np.linalg.eigh(gram)
    variances, parts = np.abs(variances), axes.T @ targets
    totals = variances + _NOISES[:, None]
    misfits = (1 / totals) @ parts**2 / len(gram)
    roughness = np.sqrt(misfits * np.exp(np.log(totals).mean(axis=1))[:, None])
    noise = np.sqrt(misfits * _NOISES[:, None])
    best = np.where(noise > most_noise, np.inf, roughness).argmin(axis=0)
    chosen = best, np.arange(targets.shape[1])
    leverage = (variances / totals[best]) @ axes[0] ** 2
    weights = axes @ (parts / totals[best].T)
    return Fit(weights, roughness[chosen], noise[chosen], leverage)


def _exact_fit(gram: Floats, targets: Floats) -> Fit:
    """Rows and columns are scaled alike, so that near and far points are equally exact."""
    scale = 1 / np.sqrt(np.abs(gram.diagonal()) + 1e-200)[:, None]
    system = gram * scale * scale.T
    system.flat[:: len(system) + 1] = np.copysign(1 + 1e-13, gram.diagonal())
    weights = np.linalg.solve(system, targets * scale) * scale
    roughness = np.sqrt(np.abs((targets * weights).sum(axis=0)))
    zeros = np.zeros(len(roughness))
    return Fit(weights, roughness, zeros, zeros + 1)
