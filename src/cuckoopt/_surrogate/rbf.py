"""The one kind of model: a quadratic, with cubic radial basis functions for what that misses.

The polynomial is folded into the kernel, so any number of points gives a square system. With few
points the model is linear, and it bends no more than the points demand.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._surrogate.distances import squares
from cuckoopt._surrogate.smoothing import Fit, exact_fit, smoothed_fit

# The variance that each part has beforehand, beside the cubic's, at the points' usual distance.
_LINEAR = 1e6
_QUADRATIC = 1e4
_MAX_CROSSED = 20  # variables: with more, a full quadratic has too many terms to pin down
_BLOCK = 128  # rows of the kernel that stay in the cache


class RadialBasis:
    """Fits each column of `values` at `points`, leaving out the entries that are NaN.

    It passes through the values, unless it is `smoothing`: then it puts the likeliest share down
    to chance, up to `most_noise`. Beyond `horizon` from the first point, values count ever less.
    It raises LinAlgError where the points support no model.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        *,
        smoothing: bool = False,
        most_noise: Any = math.inf,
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
        self._values = values

        # The kernel is 0 at the origin, which keeps tiny steps exact beside long ones.
        centres, bends = self._centres, self._centres * self._centres
        self._gram = self._kernel(centres) + _LINEAR * centres @ centres.T
        self._gram += _QUADRATIC * (bends @ bends.T + self._squares * self._squares[:, None])
        self._gram.flat[:: len(points) + 1] += (
            self._cross * (self._cubes * self.reach / horizon) ** 2
        )
        self._fit(values, most_noise + np.zeros(values.shape[1]) if smoothing else None)

    def _fit(self, values: Floats, most_noise: Floats | None) -> None:
        width = values.shape[1]
        self.fit = Fit(np.zeros(values.shape), *np.full((4, width), math.inf))
        self._levels = np.full(width, math.nan)
        for rows, columns in _patterns(values):
            block, gram = values[rows][:, columns], self._gram[rows][:, rows]
            is_anchored = most_noise is None and self._squares[rows][0] == 0
            if not is_anchored:
                gram = gram + _LINEAR
            if most_noise is None:
                fit = exact_fit(gram, block - block[0])
            else:
                fit = smoothed_fit(gram, block - block[0], most_noise[columns])
            self._levels[columns] = (
                block[0] if is_anchored else block[0] + _LINEAR * fit.weights.sum(axis=0)
            )
            if isinstance(rows, slice):
                self.fit = fit
            else:
                self.fit.weights[np.ix_(rows, columns)] = fit.weights
                for whole, part in zip(self.fit[1:], fit[1:], strict=True):
                    whole[columns] = part
        self._gather_polynomial()

    def surprise(self) -> Floats:
        """For each column, its roughness on a scale on which fits at other points compare."""
        if self.fit.smoothing.any():
            return self.fit.roughness
        gram = self._gram[1:, 1:]  # its first row is 0
        volume = np.linalg.slogdet(gram + 1e-13 * np.diag(gram.diagonal() + 1e-200))[1]
        result: Floats = self.fit.roughness * np.exp(volume / (2 * len(self._gram)))
        return result

    def _gather_polynomial(self) -> None:
        centres, weights = self._centres, self.fit.weights
        self._slopes = _LINEAR * centres.T @ weights
        self._bends = _QUADRATIC * (centres * centres + self._squares[:, None]).T @ weights

    def keep(self, columns: Any) -> None:
        """Drop the other columns."""
        self.fit = Fit(*(part[..., columns] for part in self.fit))
        self._values, self._levels = self._values[:, columns], self._levels[columns]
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
        distances, length = (
            np.sqrt(np.abs(self._squares - 2 * products + square)),
            math.sqrt(square),
        )
        crossed = self._cross * products
        kernel = (
            distances * distances * distances - self._cubes + crossed * products - length * square
        )
        half_slopes = self._slopes + z[:, None] * self._bends
        slopes = (centres.T * (2 * crossed - 3 * distances)) @ weights + half_slopes
        slopes += z[:, None] * (3 * (distances - length) @ weights + self._bends)
        return kernel @ weights + z @ half_slopes + self._levels, slopes.T / self.reach

    def hessian(self, point: Floats, combination: Floats) -> Floats:
        """Of this combination of the columns."""
        z, centres = (point - self._origin) / self.reach, self._centres
        weights, offsets = self.fit.weights @ combination, z - centres
        distances, length = np.sqrt(squares(offsets)) + 1e-12, math.sqrt(z @ z)
        hessian: Floats = (centres.T * (2 * self._cross * weights)) @ centres
        hessian += (offsets.T * (3 * weights / distances)) @ offsets
        if length > 0:
            hessian -= 3 * weights.sum() / length * z * z[:, None]
        hessian.flat[:: len(z) + 1] += 2 * self._bends @ combination + 3 * weights @ (
            distances - length
        )
        return hessian / self.reach**2

    def leave_one_out(self) -> Floats:
        """What the other points predict for each value."""
        predicted = np.full(self._values.shape, np.nan)
        for rows, columns in _patterns(self._values):
            variances, axes = np.linalg.eigh(self._gram[rows][:, rows] + _LINEAR)
            for column in np.arange(self._values.shape[1])[columns]:
                values = self._values[rows, column]
                scaled = axes / (np.abs(variances) + self.fit.smoothing[column] + 1e-8)
                errors = scaled @ (axes.T @ (values - values.mean())) / (scaled * axes).sum(axis=1)
                predicted[rows, column] = values - errors
        return predicted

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


def _patterns(values: Floats) -> Iterator[tuple[Mask | slice, Any]]:
    """Groups of columns that have values in the same rows, with those rows."""
    is_known = np.isfinite(values)
    if is_known.all():
        yield slice(None), slice(None)
        return
    groups: dict[bytes, list[int]] = {}
    for column, rows in enumerate(is_known.T):
        groups.setdefault(rows.tobytes(), []).append(column)
    for columns in groups.values():
        if (rows := is_known[:, columns[0]]).any():
            yield rows, columns
