"""A model of each term of the goal, fitted to the trials around one of them."""

import math
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask, usual_sizes
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.reduction import reduced
from cuckoopt._surrogate.distances import ChoiceFlags, pairwise_squares, squares
from cuckoopt._surrogate.failure_boundary import FailureBoundary
from cuckoopt._surrogate.rbf import RadialBasis


class TermModels:
    """Models fitted to the `count` trials nearest the row `centre`, as `metric` measures it.

    A term is modelled as it is, or with logarithms beyond its usual size, whichever is likelier.
    Without them a few large values rule the fit, but with them no quadratic is matched exactly.
    So too a term may be modelled in the logarithms of the variables that keep their sign.
    Predictions are in model units, which keep each limit's sign. It may raise LinAlgError.
    """

    def __init__(
        self,
        training: TrainingSet,
        centre: int,
        metric: Floats,
        count: int,
        horizon: float = math.inf,
    ) -> None:
        self.box = box = training.box
        self.centre: Floats = training.points[centre]
        self.metric = metric
        self.boundary: FailureBoundary | None = None
        self._training = training
        self._flags = ChoiceFlags(training.points, np.where(box.is_unordered, box.levels, 0))
        self._map = metric * ~box.is_unordered[:, None] if self._flags.seen else metric
        self._features = self.features(training.points)
        distances = squares(self._features - self._features[centre])
        distances[centre] = -1
        order = np.argsort(distances, kind="stable")
        self._nearest = order[: 2 * count]
        self.rows: Ids = order[training.is_usable[order]][:count]
        if len(self.rows) < 2:
            raise np.linalg.LinAlgError("there are too few results")
        self.points = training.points[self.rows]
        self.terms, self.columns = training.terms(self.rows)
        """As they were found in `rows`, of which the first is the centre."""
        terms, self.modelled, self.limits = reduced(self.terms, self.columns)
        """Where the modelled terms lie, and which of the goal's limits are among them."""
        origins = box.encode(np.zeros((1, len(box.rows))))[0]
        is_wide = (np.abs(origins) > 1) & (np.abs(origins) < 3) & settings.LOG_INPUTS
        self.from_zero = np.where(is_wide, self.centre - origins, np.inf)
        """How far the centre is from each variable's 0, where its ends differ by twice or more."""
        self._fit(self._scaled(terms), horizon)

    def _scaled(self, terms: Floats) -> Floats:
        """In units of their usual sizes, and the objectives as changes from the centre."""
        columns, self._shifts = self.modelled, np.zeros(terms.shape[1])
        self._shifts[columns.plain] = np.where(np.isnan(first := terms[0, columns.plain]), 0, first)
        shifted = terms - self._shifts
        self._sizes = sizes = usual_sizes(shifted)
        if columns.is_composite:  # its parts must keep their proportions
            size = usual_sizes(np.abs(columns.cost(shifted))[:, None])[0]
            sizes[: columns.limits.start], sizes[columns.squared] = size, np.sqrt(size)
        scaled: Floats = (shifted / sizes).clip(-1e100, 1e100)
        if len(self.limits):
            features = self._features[self.rows]
            scaled[:, columns.limits] = _unclipped(features, scaled[:, columns.limits])
        return scaled

    def _fit(self, plain: Floats, horizon: float) -> None:
        """Fit each term with and without either kind of logarithm, and keep the likeliest."""
        columns, noise, (count, width) = self.modelled, self._training.noise, plain.shape
        fixed = columns.limits.start if columns.is_composite else 0  # parts get no logarithms
        sizes = np.abs(plain[:, fixed:])
        logs = np.log(np.fmax(sizes, 1))
        targets = np.hstack([plain, np.copysign(np.minimum(sizes, 1) + logs, plain[:, fixed:])])
        most_noise = np.full(targets.shape[1], math.inf) if self._training.is_noisy else None
        if most_noise is not None and noise is not None and not fixed:
            most_noise[[0, width]] = 1.5 * noise / self._sizes[0]  # or ruggedness passes for noise
        inputs = [self._features[self.rows]]
        if np.isfinite(self.from_zero).any() and count > 3 and not fixed:
            inputs.append(self.features(self._logarithms(self.points)[0]))
        fits = [RadialBasis(each, targets, most_noise, horizon) for each in inputs]
        # Box and Cox's test, with the kernel as a covariance.
        losses = np.full((len(fits), 2, width), np.inf)
        for loss, fit in zip(losses, fits, strict=True):
            surprise = fit.surprise() if fits[1:] else fit.fit.roughness
            loss[0] = surprise[:width]
            loss[1, fixed:] = surprise[width:] * np.exp(logs.sum(axis=0) / count)
        losses[1:] *= settings.LOG_PRICE ** (1 / count)
        choices = np.nan_to_num(losses, nan=np.inf).reshape(-1, width).argmin(axis=0)
        self._is_logarithmic, self._on_logs = choices % 2 == 1, choices > 1
        for fit in fits:
            fit.keep(np.arange(width) + self._is_logarithmic * (width - fixed))
        self.model, self._log_model = fits[0], fits[-1]

    def _logarithms(self, points: Floats) -> tuple[Floats, Floats]:
        """Logarithms of the variables, scaled to agree with the box at the centre; and slopes."""
        ratios = np.maximum(1 + (points - self.centre) / self.from_zero, 1e-9)
        logs = self.centre + np.log(ratios) * self.from_zero
        return np.where(np.isfinite(self.from_zero), logs, points), 1 / ratios

    @cached_property
    def inverse_metric(self) -> Floats:
        return np.asarray(np.linalg.inv(self.metric), dtype=np.float64)

    def features(self, points: Floats) -> Floats:
        """What the models see: the metric's coordinates, and a flag for each unordered choice."""
        features: Floats = (points - self.centre) @ self._map
        if not self._flags.seen:
            return features
        return np.hstack([features, settings.CHOICE_DISTANCE * np.hstack(self._flags(points))])

    def predict(self, points: Floats) -> Floats:
        predicted = self.model.predict(self.features(points))
        if self._on_logs.any():
            others = self._log_model.predict(self.features(self._logarithms(points)[0]))
            predicted = np.where(self._on_logs, others, predicted)
        predicted[np.isnan(predicted)] = 0
        return predicted

    def linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The terms at a point, and their slopes along the box's axes."""
        terms, slopes = self.model.linearize(self.features(point[None])[0])
        slopes = slopes[:, : len(point)] @ self._map.T
        if (own := self._on_logs).any():
            logs, rates = self._logarithms(point[None])
            others, by_logs = self._log_model.linearize(self.features(logs)[0])
            terms[own], slopes[own] = others[own], by_logs[own, : len(point)] @ self._map.T * rates
        terms[np.isnan(terms)] = 0  # of an output that no trial nearby has had
        return terms, slopes

    def hessian(self, point: Floats) -> Floats:
        """Of the first term."""
        dim = len(point)
        if not self._on_logs[0]:
            hessian = self.model.hessian(self.features(point[None])[0])
            return self._map @ hessian[:dim, :dim] @ self._map.T
        logs, rates = self._logarithms(point[None])
        hessian = self._log_model.hessian(self.features(logs)[0])
        hessian = self._map @ hessian[:dim, :dim] @ self._map.T * rates * rates.T
        hessian -= np.diag(self.linearize(point)[1][0] * rates[0] / self.from_zero)
        return hessian

    def in_goal_units(self, predicted: Floats) -> Floats:
        sizes = np.abs(predicted)
        grown = np.copysign(np.exp(np.minimum(sizes, 200) - 1), predicted)
        scaled: Floats = np.where(self._is_logarithmic & (sizes > 1), grown, predicted)
        return scaled * self._sizes + self._shifts

    def unit_sizes(self, predicted: Floats) -> Floats:
        """How much of each term, in the goal's units, one model unit is at these values."""
        growth = np.exp(np.abs(predicted).clip(1, 200) - 1)
        return self._sizes * np.where(self._is_logarithmic, growth, 1)

    def costs(self, points: Floats) -> Floats:
        """In the goal's units."""
        costs: Floats = self.modelled.cost(self.in_goal_units(self.predict(points)))
        return costs

    def promise(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's cost and violation, in model units: the keys by which to sort them."""
        predicted = self.predict(points)
        excesses = np.maximum(predicted[:, self.modelled.limits], 0)
        return self.modelled.cost(predicted), excesses.sum(axis=1)

    def would_fail(self, points: Floats) -> Mask:
        """Which lie beyond the `boundary`, if one has been found."""
        if self.boundary is None:
            return np.zeros(len(points), dtype=np.bool_)
        return self.boundary.depth(self.features(points)) > 0

    def linearize_boundary(self, boundary: FailureBoundary, point: Floats) -> tuple[Floats, Floats]:
        features = self.features(point[None])
        slopes = boundary.slopes(features[0])[None, : len(point)]
        return boundary.depth(features), slopes @ self._map.T

    def seek_boundary(self, is_suspected: bool) -> None:
        has_failed = self._training.has_failed[self._nearest]
        if settings.FINDS_BOUNDARIES and has_failed.any():
            offsets = self._features[self._nearest]
            self.boundary = FailureBoundary.between(offsets, has_failed, is_suspected)

    def is_near_failure(self, points: Floats) -> Mask:
        """Whether the nearest trial has failed. The models alone would keep leading back there."""
        has_failed = self._training.has_failed
        if not has_failed.any():
            return np.zeros(len(points), dtype=np.bool_)
        distances = pairwise_squares(self.features(points), self._features)
        is_near: Mask = has_failed[distances.argmin(axis=1)]
        return is_near


def _unclipped(features: Floats, limits: Floats) -> Floats:
    """A sum of violations is 0 wherever it holds. Its other values show where that begins."""
    is_clipped = (limits == 0) & ~(limits < 0).any(axis=0) & ((limits > 0).sum(axis=0) > 1)
    if not is_clipped.any():
        return limits
    guesses = RadialBasis(features, np.where(is_clipped, np.nan, limits)).predict(features)
    return np.where(is_clipped, np.fmin(guesses, 0), limits)
