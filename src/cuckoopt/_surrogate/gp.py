"""A Gaussian process for each of many outputs: a prediction, and how far to trust it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._surrogate.distances import alike_columns
from cuckoopt._surrogate.kernel import Axes, Prior
from cuckoopt._surrogate.transforms import Warp, likeliest_warp
from cuckoopt._surrogate.tuning import Factorisation, fit_groups

_BLOCK = 128  # rows of covariances that stay in the cache


class _Posterior(NamedTuple):
    """Of the columns that share a factorisation, in model units."""

    factors: Factorisation
    rows: Mask
    columns: Ids
    levels: Floats
    weights: Floats
    scales: Floats  # the signal's standard deviation

    def deviations(self, variances: Floats, covariances: Floats, level: float = 1) -> Floats:
        """What the observations leave of these variances. A slope has no part of the `level`."""
        ones, whitened = self.factors.ones, covariances @ self.factors.inverse.T
        variances = variances - (whitened * whitened).sum(axis=1)
        variances += (level - whitened @ ones) ** 2 / (ones @ ones)
        return np.outer(np.sqrt(np.maximum(variances, self.factors.kernel.rounding)), self.scales)


class GaussianProcess:
    """Fits each column of `values` at `points`, leaving out the entries that are not finite.

    The points lie in about [-1, 1]. An axis may be bent towards logarithms if `origins` gives the
    coordinate, outside that range, at which its variable would be 0. An axis with `levels` above 0
    is cut into so many unordered choices. Tuning takes up to `steps` Newton steps, from the
    `hyperparameters` of an earlier fit if `start` has them.

    Predictions are in model units, in which their errors are normal. Those rise with the values and
    keep their sign, so a limit holds in both or in neither.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        *,
        origins: Floats | None = None,
        levels: Ids | None = None,
        start: Any = None,
        steps: int = 12,
    ) -> None:
        axes, width = Axes(points, origins, levels), values.shape[1]
        self._values = values = np.where(np.isfinite(values), values.clip(-1e150, 1e150), np.nan)
        self.hyperparameters: Floats = np.full((width, len(Prior(axes).means)), np.nan)
        """A row for each column, which is NaN for one that needed no model."""
        if np.shape(start) == self.hyperparameters.shape:
            self.hyperparameters[:] = start
        self.noise: Floats = np.zeros(width)
        """The standard deviation of each column's jitter, in model units."""
        self._warp = Warp(np.zeros(width), np.ones(width))
        self._spreads, self._zeros = np.ones(width), np.zeros(width)
        self._posteriors: list[_Posterior] = []

        lows = np.fmin.reduce(values, axis=0, initial=np.nan)
        spans = np.fmax.reduce(values, axis=0, initial=np.nan) - lows
        varies = spans > 1e-14 * np.abs(lows) + 1e-150  # by more than rounding
        self._constants = self.to_model(lows)
        is_warm = ~np.isnan(self.hyperparameters).any(axis=1)
        flags = np.vstack([~np.isnan(values), is_warm])
        for rows, columns in alike_columns(flags, np.flatnonzero(varies)):
            known, earlier = rows[:-1], self.hyperparameters[columns] if rows[-1] else None
            groups = fit_groups(axes, points[known], values[known][:, columns], earlier, steps)
            for factors, own in groups:
                self._condition(factors, known, columns[own])

    def _condition(self, factors: Factorisation, rows: Mask, columns: Ids) -> None:
        values = self._values[rows][:, columns]
        warp = likeliest_warp(values, factors.whiten)[0]
        warped = warp.apply(values)
        zeros, spreads, middles = warp.apply(np.zeros(1)), warped.std(axis=0), warped.mean(axis=0)
        spreads[spreads == 0] = 1
        centred = (warped - middles) / spreads
        errors = factors.whiten(centred)
        # Tuning has used up some of the observations' freedom.
        freedom = (len(errors) - 1) ** 2 / (len(errors) + 2 * factors.kernel.axes.dim + 6)
        scales = np.sqrt((errors * errors).sum(axis=0) / freedom)
        levels = factors.level(centred) + (middles - zeros) / spreads
        weights = factors.inverse.T @ errors
        self._posteriors.append(_Posterior(factors, rows, columns, levels, weights, scales))
        self._warp.centres[columns], self._warp.widths[columns] = warp
        self._zeros[columns], self._spreads[columns] = zeros, spreads
        self.hyperparameters[columns] = factors.kernel.parameters
        self.noise[columns] = scales * np.sqrt(factors.kernel.noise)

    def to_model(self, values: Floats) -> Floats:
        return (self._warp.apply(values) - self._zeros) / self._spreads

    def from_model(self, modelled: Floats) -> Floats:
        return self._warp.undo(modelled * self._spreads + self._zeros)

    def unit_sizes(self, modelled: Floats) -> Floats:
        """How much of each output one model unit is, at these values."""
        warped = (modelled * self._spreads + self._zeros).clip(-700, 700)
        sizes: Floats = self._spreads * self._warp.widths * np.cosh(warped)
        return sizes

    def mean(self, points: Floats) -> Floats:
        means = np.tile(self._constants, (len(points), 1))
        for posterior, block, _, covariances in self._blocks(points):
            means[block, posterior.columns] = posterior.levels + covariances @ posterior.weights
        return means

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each column without its noise, at each point."""
        means = np.tile(self._constants, (len(points), 1))
        deviations = means * 0
        for posterior, block, features, covariances in self._blocks(points):
            means[block, posterior.columns] = posterior.levels + covariances @ posterior.weights
            variances = posterior.factors.kernel.variances(features)
            deviations[block, posterior.columns] = posterior.deviations(variances, covariances)
        return means, deviations

    def _blocks(self, points: Floats) -> Iterator[tuple[_Posterior, slice, Floats, Floats]]:
        for posterior in self._posteriors:
            kernel, known = posterior.factors.kernel, posterior.factors.features
            features = kernel.features(points)
            for first in range(0, len(points), _BLOCK):
                block = slice(first, first + _BLOCK)
                covariances = kernel.covariances(features[block], known).total
                yield posterior, block, features[block], covariances

    def slopes(self, point: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """As `predict`, for each column's slope at one point along each row of `directions`."""
        means, deviations = np.zeros((2, len(directions), len(self.noise)))
        for posterior in self._posteriors:
            kernel, known = posterior.factors.kernel, posterior.factors.features
            covariances, variances = kernel.slopes(point, directions, known)
            means[:, posterior.columns] = covariances @ posterior.weights
            deviations[:, posterior.columns] = posterior.deviations(variances, covariances, 0)
        return means, deviations

    def believe(self, points: Floats) -> None:
        """Be as sure at these points as if the means there had been observed."""
        for k, old in enumerate(self._posteriors):
            factors = Factorisation(old.factors.kernel, np.vstack([old.factors.points, points]))
            weights = np.vstack([old.weights, np.zeros((len(points), len(old.columns)))])
            self._posteriors[k] = old._replace(factors=factors, weights=weights)

    def leave_one_out(self) -> Floats:
        """What the other rows predict for each value."""
        means = self.to_model(self._values)
        for factors, rows, columns, _, weights, _ in self._posteriors:
            variances = 1 / np.maximum(factors.precision().diagonal()[:, None], 1e-300)
            means[np.flatnonzero(rows)[:, None], columns] -= weights * variances
        return means
