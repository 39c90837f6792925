"""What the models expect a point to add to the front."""

from __future__ import annotations  # or naming np.random would import it

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Region
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.flock import varying
from cuckoopt._guide.forecast import Forecast
from cuckoopt._surrogate.distances import pairwise_squares, squares

_SHORTLIST = 20
_LOG_GAPS = -3, -1.5  # the least distance from a trial lies between these powers of ten
_LOG_MARGINS = -3, -1  # and the share of its room that is left within each limit
_FARTHEST = 300.0  # times the usual distance of the reference point
_POLISHING_RADIUS = 0.5
_SHARE_OF_SUM = 0.05  # lets the other objectives improve where one can't


class Prospect:
    """The front as it will be when the pending trials are in, with each objective from 0 to 1.

    Its tastes are drawn at random, so that over many steps it both fills the front and extends it,
    and both hugs the limits and keeps clear of them.
    """

    def __init__(
        self,
        forecast: Forecast,
        evidence: Evidence,
        flock: Ids,
        pending: Floats,
        random: np.random.Generator,
    ) -> None:
        self._forecast = forecast
        self._tried = forecast.features(np.vstack([evidence.points, pending]))
        self._has_failed = np.append(evidence.has_failed, np.zeros(len(pending), np.bool_))
        is_local = len(forecast.rows) < np.count_nonzero(evidence.teaches)
        self._reach = squares(self._tried[forecast.rows]).max() if is_local else np.inf
        self._least_gap = 10 ** random.uniform(*_LOG_GAPS)

        self._objectives = np.flatnonzero(varying(evidence.costs))
        costs = evidence.costs[flock][:, self._objectives]
        is_feasible = evidence.shortfalls[flock] == 0
        self._low, self._spans = _extent(costs, is_feasible)
        front = (costs[is_feasible] - self._low) / self._spans
        # A best value that several trials share is likely a floor, which the models don't know of.
        is_floor = np.count_nonzero(np.abs(front) < 1e-9, axis=0) > 2
        self._floors = np.where(is_floor & (random.random() < 0.8), 0, -np.inf)
        # Mostly the reference point is just behind the front. A far one rewards longer ends.
        beyond = 0.1 * _FARTHEST ** random.random(len(self._spans)) ** 4
        self._reference = np.maximum(1 + beyond, front.max(axis=0, initial=0) + 0.1)

        # A narrow band has no room for more than the feasible trials have found in it.
        inside = forecast.rows[evidence.shortfalls[forecast.rows] == 0]
        room: Any = random.integers(2)
        if len(inside):
            room = -forecast.predict(evidence.points[inside])[:, forecast.modelled.limits].min(0)
        self._margins = np.clip(room, 0, 1) * 10 ** random.uniform(*_LOG_MARGINS)

        if len(pending := pending[squares(forecast.features(pending)) <= self._reach]):
            predicted = forecast.predict(pending)
            front = np.vstack([front, self._costs(predicted)[forecast.shortfalls(predicted) == 0]])
        self._front = front

    def ranked(self, points: Floats) -> Floats:
        """The most promising of these points, the best first."""
        if not len(points):
            return points
        forecast = self._forecast
        predicted = forecast.predict(points)
        costs = self._costs(predicted)
        excesses = predicted[:, forecast.modelled.limits] + self._margins / 2
        shortfalls, is_unwise = np.maximum(excesses, 0).sum(axis=1), self._are_unwise(points)
        leads = self._leads(costs)
        shortlist = np.lexsort((-leads, shortfalls, is_unwise))[:_SHORTLIST]
        adds = (leads > 0) & (shortfalls == 0) & ~is_unwise
        gains = [self._gain(costs[row]) if adds[row] else 0.0 for row in shortlist]
        return points[shortlist[np.argsort(np.negative(gains), kind="stable")]]

    def _costs(self, predicted: Floats) -> Floats:
        costs = self._forecast.in_goal_units(predicted)[:, self._objectives]
        scaled: Floats = np.maximum((costs - self._low) / self._spans, self._floors)
        return scaled

    def _are_unwise(self, points: Floats) -> Mask:
        """Which lie beyond the models' reach, all but on a trial, or nearest to one that failed."""
        features = self._forecast.features(points)
        distances = pairwise_squares(features, self._tried)
        is_unwise: Mask = distances.min(axis=1) < self._least_gap**2
        is_unwise |= self._has_failed[distances.argmin(axis=1)] | (squares(features) > self._reach)
        return is_unwise

    def _leads(self, costs: Floats) -> Floats:
        """How much worse each could be in every objective and still add something."""
        leads = np.full((len(costs), len(self._front)), -np.inf)
        for own, others in zip(costs.T, self._front.T, strict=True):
            np.maximum(leads, others - own[:, None], out=leads)
        least: Floats = np.hstack([leads, self._reference - costs]).min(axis=1)
        return least

    def _gain(self, costs: Floats) -> float:
        """The hypervolume that a point with these costs would add."""
        import moocore

        whole = float(np.prod(self._reference - costs))
        if not len(self._front):
            return whole
        shadows = np.maximum(self._front, costs)
        if len(costs) > 3 and len(shadows) > 100:  # where the time grows fast with their number
            shadows = moocore.filter_dominated(shadows)
        return whole - float(moocore.hypervolume(shadows, ref=self._reference))

    def polished(self, point: Floats, region: Region | None) -> Floats:
        """A point nearby that the models put ahead in every objective, and within the limits."""
        from scipy.optimize import minimize

        forecast, objectives = self._forecast, self._objectives
        free = np.flatnonzero(~forecast.box.is_discrete)
        start = forecast.predict(point[None])[0]
        weights = forecast.unit_sizes(start)[objectives] / self._spans
        is_end = (self._costs(start[None])[0] < 0.02) & (self._floors < 0)
        if np.count_nonzero(is_end) == 1 and (self._reference[~is_end] > 1.5).all():
            objectives, weights = objectives[is_end], weights[is_end]  # the others may give way
        limits, moved = forecast.modelled.limits, point.copy()

        # The variables are the free coordinates, and the worst change in an objective.
        @lru_cache(maxsize=1)
        def evaluate(*variables: float) -> tuple[float, Floats, Floats, Floats]:
            moved[free], worst = variables[:-1], variables[-1]
            terms, slopes = forecast.linearize(moved)
            changes, rates = (terms - start)[objectives] * weights, slopes[objectives].T * weights
            parts = [(changes - worst, rates.T), (terms[limits] + self._margins, slopes[limits])]
            if region is not None:
                excesses, normals = region.linearize(moved)
                is_equality = region.is_equality
                parts += [(excesses, normals), (-excesses[is_equality], -normals[is_equality])]
            excesses, normals = map(np.concatenate, zip(*parts, strict=True))
            normals = np.column_stack([normals[:, free], np.zeros(len(normals))])
            normals[: len(objectives), -1] = -1
            gradient = np.append(_SHARE_OF_SUM * rates[free].sum(axis=1), 1)
            return worst + _SHARE_OF_SUM * changes.sum(), gradient, -excesses, -normals

        bounds = (point[free, None] + [-_POLISHING_RADIUS, _POLISHING_RADIUS]).clip(-1, 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found: Any = minimize(  # type: ignore[call-overload]
                lambda v: evaluate(*v)[:2],
                np.append(point[free], 0),
                jac=True,
                method="SLSQP",
                bounds=[*bounds, (None, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda v: evaluate(*v)[2],
                    "jac": lambda v: evaluate(*v)[3],
                },
                options={"maxiter": 12, "ftol": 1e-5},
            )
        moved[free] = found.x[:-1]
        return moved if np.isfinite(moved).all() else point


def _extent(costs: Floats, is_feasible: Mask) -> tuple[Floats, Floats]:
    """The best of each objective on the front, and its range; or in all rows, while it is small."""
    import moocore

    known = costs[~np.isnan(costs[:, 0])]
    if not len(known):
        return np.zeros(costs.shape[1]), np.ones(costs.shape[1])
    front = moocore.filter_dominated(costs[is_feasible]) if is_feasible.any() else known
    basis = front if len(front) > 2 else known
    spans = np.ptp(basis, axis=0)
    for fallback in (np.ptp(known, axis=0), np.abs(known[0]), 1):
        spans = np.where(spans > 0, spans, fallback)
    return basis.min(axis=0), spans
