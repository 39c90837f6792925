"""What the trials around one of them foretell of every term of the goal."""

from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Columns
from cuckoopt._guide.edge import Edge
from cuckoopt._guide.evidence import Evidence, pairwise_squares
from cuckoopt._guide.model import Model, squares
from cuckoopt._guide.tune import P

MAX_LIMITS = 400
MAX_KINKS = 2000
_CHOICE_DISTANCE = 0.7  # in each of the two features that differ, so 1 in all


class Forecast:
    """Models fitted to the `count` trials nearest the row `centre`, as `metric` measures it.

    A term is modelled as it is, or with logarithms beyond its usual size, whichever is likelier.
    Without them a few large values rule the fit, but with them no quadratic is matched exactly.
    Predictions are in those model units, which keep each limit's sign. It may raise LinAlgError.
    """

    def __init__(
        self, evidence: Evidence, centre: int, metric: Floats, count: int, horizon: float = np.inf
    ) -> None:
        self.box = box = evidence.box
        self.centre = evidence.points[centre]
        self.metric = metric
        self._evidence = evidence
        self._choices = np.flatnonzero(box.is_unordered)
        self._map = metric * ~box.is_unordered[:, None] if len(self._choices) else metric
        self._features = self.features(evidence.points)
        self._distances = squares(self._features - self._features[centre])
        self._distances[centre] = -1
        order = np.argsort(self._distances, kind="stable")
        self._nearest = order[: int(P("ne", 2) * count)]
        self.edge: Edge | None = None
        near = order[evidence.teaches[order]][:count]
        self._horizon = horizon
        self.rows: Ids = near
        self.points = evidence.points[self.rows]
        self.terms, self.columns = evidence.terms(self.rows)
        """As they were found in `rows`, of which the first is the centre."""
        self._fit(self._features[self.rows], *_reduced(self.terms, self.columns))

    def _fit(self, features: Floats, terms: Floats, columns: Columns, limits: Ids) -> None:
        self.modelled, self.limits = columns, limits
        """Where the modelled terms lie, and which of the goal's limits are among them."""
        self._shifts = np.zeros(terms.shape[1])
        self._shifts[columns.plain] = np.where(np.isnan(first := terms[0, columns.plain]), 0, first)
        shifted = terms - self._shifts
        self.sizes = _usual_sizes(shifted)
        may_bend = np.ones(terms.shape[1], dtype=np.bool_)
        if columns.is_composite:  # whose parts must keep their proportions
            size = _usual_sizes(np.abs(columns.cost(shifted))[:, None])[0]
            self.sizes[: columns.limits.start], self.sizes[columns.squared] = size, np.sqrt(size)
            may_bend[: columns.limits.start] = False
        plain = (shifted / self.sizes).clip(-1e100, 1e100)
        clipped = _clipped_at_zero(plain, columns)
        if clipped.any():
            # The zeros say only that it holds. The others show where that begins.
            guesses = Model(features, np.where(clipped, np.nan, plain)).predict(features)
            plain = np.where(clipped, np.fmin(guesses, 0), plain)
        logs = np.log(np.fmax(np.abs(plain[:, may_bend]), 1))
        most_noise = np.full(plain.shape[1] + logs.shape[1], np.inf)
        if (noise := self._evidence.noise) is not None and not columns.is_composite:
            # Or a rugged cost would be smoothed away as noise.
            most_noise[[0, plain.shape[1]]] = P("cap", 1.5) * noise / self.sizes[0]
        bent = plain[:, may_bend].clip(-1, 1) + np.copysign(logs, plain[:, may_bend])
        self.model = model = Model(
            features, np.hstack([plain, bent]), self._evidence.is_noisy, self._horizon, most_noise
        )
        # Box and Cox's test, with the kernel as a covariance.
        width, self._is_bent = terms.shape[1], np.zeros_like(may_bend)
        as_bent = model.roughness[width:] * np.exp(logs.mean(axis=0))
        self._is_bent[may_bend] = (
            as_bent * (P("bend", 1) if self._horizon < np.inf else 1)
            < model.roughness[:width][may_bend]
        )
        model.keep(np.where(self._is_bent, width + np.cumsum(may_bend) - 1, np.arange(width)))

    @cached_property
    def inverse_metric(self) -> Floats:
        return np.linalg.inv(self.metric)

    def features(self, points: Floats) -> Floats:
        """What the models see: the metric's coordinates, and a flag for each unordered choice."""
        features = (points - self.centre) @ self._map
        if not len(self._choices):
            return features
        flags = []
        for j in self._choices:
            levels = self.box.levels[j]
            chosen = np.minimum((points[:, j] + 1) / 2 * levels // 1, levels - 1)
            seen = np.unique((self._evidence.points[:, j] + 1) / 2 * levels // 1)
            flags.append(_CHOICE_DISTANCE * (chosen[:, None] == seen[:100]))
        return np.hstack([features, *flags])

    def predict(self, points: Floats) -> Floats:
        predicted = self.model.predict(self.features(points))
        predicted[np.isnan(predicted)] = 0
        return predicted

    def linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The terms at a point, and their slopes along the box's axes."""
        terms, slopes = self.model.linearize(self.features(point[None])[0])
        terms[np.isnan(terms)] = 0  # of an output that no trial nearby has had
        return terms, slopes[:, : len(point)] @ self._map.T

    def hessian(self, point: Floats, combination: Floats) -> Floats:
        dim = len(point)
        hessian = self.model.hessian(self.features(point[None])[0], combination)[:dim, :dim]
        return self._map @ hessian @ self._map.T

    def in_goal_units(self, predicted: Floats) -> Floats:
        sizes = np.abs(predicted)
        grown = np.copysign(np.exp(np.minimum(sizes, 200) - 1), predicted)
        terms: Floats = np.where(self._is_bent & (sizes > 1), grown, predicted) * self.sizes
        return terms + self._shifts

    def unit_sizes(self, predicted: Floats) -> Floats:
        """How much of each term, in the goal's units, one model unit is at these values."""
        return self.sizes * np.where(self._is_bent, np.exp(np.abs(predicted).clip(1, 200) - 1), 1)

    def shortfalls(self, predicted: Floats) -> Floats:
        shortfalls: Floats = np.maximum(predicted[:, self.modelled.limits], 0).sum(axis=1)
        return shortfalls

    def doom(self, points: Floats) -> Floats:
        """Above 0 where a trial is likely to fail: beyond the `edge`, if one has been found."""
        return (
            np.full(len(points), -1.0)
            if self.edge is None
            else self.edge.depth(self.features(points))
        )

    def linearize_edge(self, edge: Edge, point: Floats) -> tuple[Floats, Floats]:
        features = self.features(point[None])
        return edge.depth(features), edge.slopes(features[0])[None, : len(point)] @ self._map.T

    def seek_edge(self, is_suspected: bool) -> None:
        has_failed = self._evidence.has_failed[self._nearest]
        if has_failed.any():
            self.edge = Edge.between(self._features[self._nearest], has_failed, is_suspected)

    def is_near_failure(self, points: Floats) -> Mask:
        """Whether the nearest trial has failed. The models would lead back there again and again."""
        has_failed = self._evidence.has_failed
        if not has_failed.any():
            return np.zeros(len(points), dtype=np.bool_)
        distances = pairwise_squares(self.features(points), self._features)
        is_near: Mask = has_failed[distances.argmin(axis=1)]
        return is_near


def _usual_sizes(terms: Floats) -> Floats:
    sizes = np.sort(np.abs(terms), axis=0)
    zeros, known = np.count_nonzero(sizes == 0, axis=0), np.count_nonzero(sizes >= 0, axis=0)
    middles = np.minimum((zeros + known) // 2, len(sizes) - 1)
    medians = sizes[middles, np.arange(sizes.shape[1])]
    return np.where((medians > 0) & (medians < np.inf), medians, 1.0)


def _clipped_at_zero(terms: Floats, columns: Columns) -> Floats:
    """The zeros of limits that are never negative, as a sum of violations is."""
    is_zero = terms == 0
    is_zero[:, : columns.limits.start] = False
    if is_zero.any():
        is_zero &= ~(terms < 0).any(axis=0) & (np.count_nonzero(terms > 0, axis=0) > 1)
    return is_zero


def _reduced(terms: Floats, columns: Columns) -> tuple[Floats, Columns, Ids]:
    """The same goal in fewer terms where there are very many, and which limits are left."""
    plain, squared, absolute, largest, limits = (terms[:, part] for part in columns)
    kept = np.arange(limits.shape[1])
    if terms.shape[1] <= 2 * len(terms):
        return terms, columns, kept
    if squared.shape[1] > len(terms):
        # A prediction mixes the rows, so any rows with the same lengths and angles serve.
        is_whole = ~np.isnan(squared).any(axis=1)
        triangle = np.linalg.qr(squared[is_whole].T, mode="r").T
        squared = np.full((len(terms), triangle.shape[1]), np.nan)
        squared[is_whole] = triangle
    if absolute.shape[1] > MAX_KINKS:  # those far from 0 keep their signs, and so are one term
        order = np.argsort(np.abs(absolute[0]) / _usual_sizes(absolute - absolute[0]))
        far = absolute[:, order[MAX_KINKS:]]
        plain, absolute = plain + far @ np.sign(far[:1].T), absolute[:, order[:MAX_KINKS]]
    if largest.shape[1] > MAX_LIMITS:
        largest = largest[:, _most_critical(largest - largest.max(axis=1, keepdims=True))]
    if limits.shape[1] > MAX_LIMITS:
        kept = _most_critical(limits)
    parts = plain, squared, absolute, largest, limits[:, kept]
    return np.hstack(parts), Columns.of_widths(*(part.shape[1] for part in parts)), kept


def _most_critical(excesses: Floats) -> Ids:
    nearness = excesses[0] / _usual_sizes(excesses - excesses[0])
    return np.sort(np.argsort(-nearness, kind="stable")[:MAX_LIMITS])
