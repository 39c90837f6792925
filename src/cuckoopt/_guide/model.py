"""The one kind of model: a quadratic, with cubic radial basis functions for what that misses.

The polynomial is folded into the kernel, so any number of points gives a square system. With few
points the model is linear, and it bends no more than the points demand.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide.tune import P

# The variance that each part has beforehand, beside the cubic's, at the points' usual distance.
_LINEAR = P("lin", 1e5)
_ROUND = P("round", 1e3)
_AXES = P("axes", 1e3)
_CROSS = P("cross", 1e3)
_NOISE_LEVELS = np.geomspace(1e-6, 1e5, 23)
_BLOCK = 128  # rows of the kernel that stay in the cache


class Model:
    """Fits each column of `values` at `points`, leaving out the entries that are NaN.

    Without `smoothing` it passes through every value. With True, each column gets the smoothing
    that is likeliest. It is most exact near the first point. It may raise LinAlgError.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        smoothing: float | bool = 0.0,
        horizon: float = np.inf,
        most_noise: Any = np.inf,
    ) -> None:
        self._most_noise = np.broadcast_to(most_noise, values.shape[1])
        self._origin = points[0]
        offsets = points - self._origin
        distances = np.sort(np.sqrt(squares(offsets)))
        self.reach = float(
            distances[(len(points) + np.count_nonzero(distances == 0)) // 2 :][:1].sum()
        )
        """How far the points usually lie from the first."""
        if not self.reach > 0:
            raise np.linalg.LinAlgError("the points coincide")
        self._centres = offsets / self.reach
        self._squares = squares(self._centres)
        # A full quadratic has too many terms to pin down beyond about 20 variables.
        self._cross = _CROSS if points.shape[1] <= 20 else P("cross2", 1.0)
        self._tail = self._tail_terms(self._centres)
        self._gram = self._kernel(self._centres) + self._tail @ self._tail.T
        if horizon < np.inf:
            self._gram.flat[:: len(points) + 1] += (
                self._cross
                * self._squares**2
                * (self._squares * (self.reach / horizon) ** 2) ** P("hp", 1)
            )
        self._values = values
        self._fit(values, smoothing)

    def _fit(self, values: Floats, smoothing: float | bool) -> None:
        width = values.shape[1]
        self._weights, self._levels = np.zeros(values.shape), np.full(width, np.nan)
        self.roughness = np.full(width, np.inf)
        """For each column, less where the model finds it likelier. It has the values' units."""
        self.noise = np.zeros(width)
        """For each column, the deviation that the smoothing puts down to chance."""
        self.leverage = np.ones(width)
        """For each column, what share of the first point's smoothed value is its own."""
        self._smoothings = np.full(width, float(smoothing))
        for rows, columns in _patterns(values):
            block = values[rows][:, columns]
            targets = block - block[0]
            # The kernel is 0 at the origin, which keeps tiny steps exact beside long ones.
            level = 0.0 if self._squares[rows][0] == 0 and not smoothing else _LINEAR
            gram = self._gram[rows][:, rows] + level
            if smoothing is True:
                weights = self._smoothed(gram, targets, columns)
            else:
                diagonal = gram.diagonal() * (1 + P("nug", 1e-13)) + smoothing + 1e-200
                gram.flat[:: len(gram) + 1] = diagonal
                scale = 1 / np.sqrt(np.abs(diagonal))[:, None]
                weights = np.linalg.solve(gram * scale * scale.T, targets * scale) * scale
                self.roughness[columns] = np.sqrt(np.abs(np.einsum("ij,ij->j", targets, weights)))
            filled = np.zeros((len(values), block.shape[1]))
            filled[rows] = weights
            self._weights[:, columns] = filled
            self._levels[columns] = block[0] + level * weights.sum(axis=0)
        self._derive()

    def _smoothed(self, gram: Floats, targets: Floats, columns: Any) -> Floats:
        variances, axes = np.linalg.eigh(gram)
        variances, parts = np.abs(variances), axes.T @ targets
        totals = variances + _NOISE_LEVELS[:, None]
        misfits = (1 / totals) @ parts**2 / len(gram)
        roughness = np.sqrt(misfits * np.exp(np.log(totals).mean(axis=1))[:, None])
        is_too_smooth = misfits * _NOISE_LEVELS[:, None] > self._most_noise[columns] ** 2
        best, each = (
            np.where(is_too_smooth, np.inf, roughness).argmin(axis=0),
            np.arange(targets.shape[1]),
        )
        self.roughness[columns], self._smoothings[columns] = (
            roughness[best, each],
            _NOISE_LEVELS[best],
        )
        self.noise[columns] = np.sqrt(misfits[best, each] * _NOISE_LEVELS[best])
        self.leverage[columns] = (variances / totals[best]) @ axes[0] ** 2
        weights: Floats = axes @ (parts / totals[best].T)
        return weights

    def _derive(self) -> None:
        self._tail_weights = self._tail.T @ self._weights

    def keep(self, columns: Any) -> None:
        """Drop the other columns."""
        self._weights, self._values = self._weights[:, columns], self._values[:, columns]
        self._levels, self.noise = self._levels[columns], self.noise[columns]
        self._smoothings, self.roughness = self._smoothings[columns], self.roughness[columns]
        self.leverage = self.leverage[columns]
        self._derive()

    def predict(self, points: Floats) -> Floats:
        z = (points - self._origin) / self.reach
        radial = [self._kernel(z[i : i + _BLOCK]) @ self._weights for i in range(0, len(z), _BLOCK)]
        predicted: Floats = np.concatenate(radial) + self._tail_terms(z) @ self._tail_weights
        return predicted + self._levels

    def linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The prediction at one point, and a row of slopes for each column."""
        z, centres = (point - self._origin) / self.reach, self._centres
        offsets, products, square = z - centres, centres @ z, z @ z
        distances, length = np.sqrt(squares(offsets)), np.sqrt(square)
        diagonal = (centres * centres) @ (z * z)
        kernel = distances**3 - self._squares**1.5 - length**3 + _AXES * diagonal
        kernel += products * (self._cross * products + _LINEAR) + _ROUND * square * self._squares
        slopes = 3 * distances[:, None] * offsets
        slopes += centres * (
            (2 * self._cross * products + _LINEAR)[:, None] + 2 * _AXES * centres * z
        )
        slopes += (2 * _ROUND * self._squares - 3 * length)[:, None] * z
        return kernel @ self._weights + self._levels, self._weights.T @ slopes / self.reach

    def jacobian(self, point: Floats) -> Floats:
        return self.linearize(point)[1]

    def hessian(self, point: Floats, combination: Floats) -> Floats:
        """Of the quadratic part of this combination of the columns, with the cubic's at `point`."""
        z, centres = (point - self._origin) / self.reach, self._centres
        weights, offsets = self._weights @ combination, z - centres
        distances = np.sqrt(squares(offsets)) + 1e-12
        hessian: Floats = (centres.T * (2 * self._cross * weights)) @ centres
        hessian += (offsets.T * (3 * weights / distances)) @ offsets
        hessian -= 3 * weights.sum() * np.outer(z, z) / (np.sqrt(z @ z) + 1e-12)
        diagonal = 2 * _AXES * weights @ (centres * centres)
        diagonal += weights @ (2 * _ROUND * self._squares + 3 * distances - 3 * np.sqrt(z @ z))
        hessian.flat[:: len(z) + 1] += diagonal
        return hessian / self.reach**2

    def leave_one_out(self) -> Floats:
        """What the other points predict for each value."""
        predicted = np.full(self._values.shape, np.nan)
        for rows, columns in _patterns(self._values):
            gram = self._gram[rows][:, rows] + _LINEAR
            variances, axes = np.linalg.eigh(gram)
            for column in np.arange(self._values.shape[1])[columns]:
                values = self._values[rows, column]
                scaled = axes / (np.abs(variances) + self._smoothings[column] + 1e-8)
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
        kernel -= self._squares * np.sqrt(self._squares)
        products *= products
        products *= self._cross
        kernel += products
        return kernel

    @staticmethod
    def _tail_terms(z: Floats) -> Floats:
        parts = _LINEAR**0.5 * z, _AXES**0.5 * z * z, _ROUND**0.5 * squares(z)[:, None]
        return np.concatenate(parts, axis=1)


def squares(z: Floats) -> Floats:
    """The squared length of each row."""
    lengths: Floats = np.einsum("ij,ij->i", z, z)
    return lengths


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
