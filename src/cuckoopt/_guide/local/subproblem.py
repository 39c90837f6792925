"""The best step on the models within their limits, by SciPy's SLSQP."""

import math

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Region
from cuckoopt._guide import settings
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.slsqp import Values, slsqp
from cuckoopt._surrogate.distances import squares


class Subproblem:
    """In units of the trust region, in which the cost and each limit have a slope near 1.

    Its variables are the step, the largest of the cost's terms, and the penalty for broken limits.
    """

    def __init__(
        self, models: TermModels, region: Region | None, start: Floats, free: Mask, radius: float
    ) -> None:
        self._models = models
        self._region = region
        self._start = start
        self._columns = columns = models.modelled
        self._widths = radius / np.sqrt(squares(models.metric))[free]
        self._axes = np.eye(len(start))[free] * self._widths[:, None]
        low, high = models.box.inner_bounds - start
        # Towards its 0 a variable may only fall by a share, as outputs often have a pole there.
        fall = -settings.MOST_FALL * models.from_zero
        fall[np.abs(fall) < 1e-3] = -math.inf
        bounds = np.where(fall < 0, [np.maximum(low, fall), high], [low, np.minimum(high, fall)])
        self._bounds = bounds[:, free] / self._widths

        self._terms, slopes = self._linearize(np.zeros(len(self._axes)))
        self._norms, self._cost_norm = self._measure(slopes)
        kinks = self._norms[columns.absolute]
        self._rounding = 0.02 * np.median(kinks) + 1e-300 if len(kinks) else 0.0

        self._is_equality = np.zeros(len(self._terms), dtype=np.bool_)
        if region is not None:
            self._is_equality[-len(region.is_equality) :] = region.is_equality
        is_near = self._terms > -3 * math.sqrt(len(self._axes)) * self._norms
        first = columns.limits.start
        self._near = near = first + np.flatnonzero((is_near | self._is_equality)[first:])
        self._rows = np.concatenate([near, near[self._is_equality[near]]])
        self._margins = self._room_to_keep(slopes)
        signs = np.where(np.arange(len(self._rows)) < len(near), -1, 1)
        self._factors = signs / self._norms[self._rows]

    def _measure(self, slopes: Floats) -> tuple[Floats, float]:
        """How much each term, and the cost, changes across the region."""
        terms, cost = self._terms, self._columns.cost
        reached = self._models.predict(self._start + np.vstack([self._axes, -self._axes]))
        norms = np.maximum(np.sqrt(squares(slopes)), 1e-9 * np.abs(terms) + 1e-300)
        if self._region is not None:  # a known constraint may bend where it has no slope
            aside = self._linearize(np.full(len(self._axes), len(self._axes) ** -0.5))[0]
            norms = np.fmax(norms, np.abs(aside - terms))
        modelled = slice(reached.shape[1])
        norms[modelled] = np.maximum(norms[modelled], np.abs(reached - terms[modelled]).max(axis=0))
        return norms, math.sqrt(((cost(reached) - cost(terms)) ** 2).sum() / 2) or 1.0

    def _room_to_keep(self, slopes: Floats) -> Floats:
        """Within each limit: a little for rounding, and some more where the centre breaks it."""
        rows = self._rows
        normals = slopes[rows] / np.sqrt(squares(slopes[rows]) + 1e-300)[:, None]
        is_band = (normals @ normals.T < -0.9999).any(axis=1)  # which has no room to spare
        extra = (settings.OVERSHOOT * (self._terms / self._norms)[rows]).clip(0, 0.02) * ~is_band
        margins = settings.MARGIN + 1e-14 / self._widths.min() + extra
        return np.where(self._is_equality[rows], 0, margins)

    def solve(self) -> tuple[Floats, Floats]:
        """The point, and what a unit of excess in each limit is worth, in the goal's units."""
        low, high = self._bounds[0].clip(-1, 0), self._bounds[1].clip(0, 1)
        bounds = np.array([[*low, -math.inf, 0], [*high, math.inf, math.inf]])
        excess = (-self._terms[self._rows] * self._factors).max(initial=0)
        guess = np.append(np.zeros(len(low) + 1), settings.MAX_PENALTY_WEIGHT * excess)
        variables = slsqp(self._at, guess, bounds, steps=30, tolerance=1e-7)
        limits = self._columns.limits
        weight: float = settings.MAX_PENALTY_WEIGHT
        if variables[-1] < 1e-6 * weight:
            weight = self._penalty_weight(variables)
        units = self._models.unit_sizes(self._terms[: limits.stop])
        weights = weight * self._cost_norm * units[0] / (self._norms[limits] * units[limits])
        return self._start + variables[:-2] @ self._axes, weights

    def _penalty_weight(self, variables: Floats) -> float:
        """Somewhat above the sum of the limits' multipliers, so that breaking one never pays."""
        from scipy.optimize import nnls

        step, values = variables[:-2], self._at(variables)
        low, high = self._bounds.clip(-1, 1)
        is_inner = np.append((step > low + 1e-9) & (step < high - 1e-9), [True, False])
        multipliers = np.zeros(len(values.room))
        if (is_tight := values.room < 1e-5).any():
            try:
                slopes = values.room_slopes[is_tight][:, is_inner].T
                multipliers[is_tight] = nnls(slopes, values.gradient[is_inner], maxiter=1000)[0]
            except (RuntimeError, ValueError):
                return settings.MAX_PENALTY_WEIGHT
        total = float(multipliers[: len(self._near)].sum())
        return min(1.5 * total + 0.5, settings.MAX_PENALTY_WEIGHT)

    def _linearize(self, step: Floats) -> tuple[Floats, Floats]:
        """The modelled terms, then the edge of where trials fail, then the known constraints."""
        models, point = self._models, self._start + step @ self._axes
        parts = [models.linearize(point)]
        if models.boundary is not None:
            parts.append(models.linearize_boundary(models.boundary, point))
        if self._region is not None:
            parts.append(self._region.linearize(point))
        terms, slopes = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
        return terms, slopes @ self._axes.T

    def _at(self, variables: Floats) -> Values:
        step, (largest, penalty) = variables[:-2], variables[-2:]
        terms, slopes = self._linearize(step)
        columns, norm, count = self._columns, self._cost_norm, len(self._rows)
        cost, gradient = terms[0] - self._terms[0], np.ones(len(step) + 2)
        gradient[:-2] = slopes[0] / norm
        if columns.is_composite:
            squared, before = terms[columns.squared], self._terms[columns.squared]
            kinks = terms[columns.absolute]
            rounded = np.hypot(kinks, self._rounding)
            cost += (squared - before) @ (squared + before) + rounded.sum()
            rates = np.concatenate([2 * squared, kinks / rounded])
            gradient[:-2] += rates @ slopes[columns.squared.start : columns.absolute.stop] / norm

        peaks = terms[columns.largest]
        room = np.full(count + max(len(peaks), 1), largest)
        room_slopes = np.zeros((len(room), len(gradient)))
        easing = penalty / settings.MAX_PENALTY_WEIGHT
        room[:count] = terms[self._rows] * self._factors - self._margins + easing
        room_slopes[:count, :-2] = slopes[self._rows] * self._factors[:, None]
        room_slopes[:count, -1], room_slopes[count:, -2] = 1 / settings.MAX_PENALTY_WEIGHT, 1
        if len(peaks):
            room[count:] -= (peaks - self._terms[columns.largest].max()) / norm
            room_slopes[count:, :-2] = slopes[columns.largest] / -norm
        return Values(cost / norm + largest + penalty, gradient, room, room_slopes)
