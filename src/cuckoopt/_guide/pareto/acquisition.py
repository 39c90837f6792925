"""The hypervolume that the models expect a point to add to the front (Emmerich et al. 2006)."""

from __future__ import annotations  # or naming np.random would import it

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Region
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.pareto.variation import varying
from cuckoopt._guide.slsqp import Values, slsqp
from cuckoopt._surrogate.distances import pairwise_squares, squares


class HypervolumeImprovement:
    """Ranks points by what they would add to the front, with each objective scaled from 0 to 1.

    Pending trials count as if they had given their predicted values. The reference point and the
    margins within the limits are drawn at random, so that some steps fill the front and others
    extend it, and some lie on the limits and others keep clear of them.
    """

    def __init__(
        self,
        models: TermModels,
        training: TrainingSet,
        parents: Ids,
        pending: Floats,
        random: np.random.Generator,
    ) -> None:
        self._models = models
        self._tried = models.features(np.vstack([training.points, pending]))
        self._has_failed = np.append(training.has_failed, np.zeros(len(pending), np.bool_))
        is_local = len(models.rows) < np.count_nonzero(training.is_usable)
        self._reach = squares(self._tried[models.rows]).max() if is_local else np.inf
        self._least_gap = 10 ** random.uniform(*settings.LOG_GAPS)

        self._objectives = np.flatnonzero(varying(training.costs))
        costs = training.costs[parents][:, self._objectives]
        is_feasible = training.violations[parents] == 0
        self._low, self._spans = _extent(costs, is_feasible)
        front = (costs[is_feasible] - self._low) / self._spans
        # A best value that several trials share is likely a floor, which the models don't know of.
        is_floor = np.count_nonzero(np.abs(front) < 1e-9, axis=0) > 2
        self._floors = np.where(is_floor & (random.random() < 0.8), 0, -np.inf)
        # Mostly the reference point is just behind the front. A far one rewards longer ends.
        beyond = 0.1 * settings.FARTHEST_REFERENCE ** random.random(len(self._spans)) ** 4
        self._reference = np.maximum(1 + beyond, front.max(axis=0, initial=0) + 0.1)

        # A narrow band has no room for more than the feasible trials have found in it.
        inside = models.rows[training.violations[models.rows] == 0]
        room: Any = random.integers(2)
        if len(inside):
            room = -models.predict(training.points[inside])[:, models.modelled.limits].min(0)
        self._margins = np.clip(room, 0, 1) * 10 ** random.uniform(*settings.LOG_MARGINS)

        if len(pending := pending[squares(models.features(pending)) <= self._reach]):
            is_inside = models.promise(pending)[1] == 0
            front = np.vstack([front, self._costs(models.predict(pending))[is_inside]])
        self._front = front

    def ranked(self, points: Floats) -> Floats:
        """The most promising of these points, the best first."""
        if not len(points):
            return points
        models = self._models
        predicted = models.predict(points)
        costs = self._costs(predicted)
        excesses = predicted[:, models.modelled.limits] + self._margins / 2
        violations, is_unwise = np.maximum(excesses, 0).sum(axis=1), self._are_unwise(points)
        leads = self._leads(costs)
        shortlist = np.lexsort((-leads, violations, is_unwise))[: settings.SHORTLIST]
        adds = (leads > 0) & (violations == 0) & ~is_unwise
        gains = [self._gain(costs[row]) if adds[row] else 0.0 for row in shortlist]
        return points[shortlist[np.argsort(np.negative(gains), kind="stable")]]

    def _costs(self, predicted: Floats) -> Floats:
        costs = self._models.in_goal_units(predicted)[:, self._objectives]
        return np.maximum((costs - self._low) / self._spans, self._floors)

    def _are_unwise(self, points: Floats) -> Mask:
        """Which lie beyond the models' reach, all but on a trial, or nearest to one that failed."""
        features = self._models.features(points)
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
        models, objectives = self._models, self._objectives
        free = np.flatnonzero(~models.box.is_discrete)
        start = models.predict(point[None])[0]
        weights = models.unit_sizes(start)[objectives] / self._spans
        is_end = (self._costs(start[None])[0] < 0.02) & (self._floors < 0)
        if np.count_nonzero(is_end) == 1 and (self._reference[~is_end] > 1.5).all():
            objectives, weights = objectives[is_end], weights[is_end]  # the others may give way
        limits, moved = models.modelled.limits, point.copy()

        # The variables are the free coordinates, and the worst change in an objective.
        def evaluate(variables: Floats) -> Values:
            moved[free], worst = variables[:-1], variables[-1]
            terms, slopes = models.linearize(moved)
            changes, rates = (terms - start)[objectives] * weights, slopes[objectives].T * weights
            parts = [(changes - worst, rates.T), (terms[limits] + self._margins, slopes[limits])]
            if region is not None:
                excesses, normals = region.linearize(moved)
                is_equality = region.is_equality
                parts += [(excesses, normals), (-excesses[is_equality], -normals[is_equality])]
            excesses, normals = map(np.concatenate, zip(*parts, strict=True))
            normals = np.column_stack([normals[:, free], np.zeros(len(normals))])
            normals[: len(objectives), -1] = -1
            gradient = np.append(settings.SHARE_OF_SUM * rates[free].sum(axis=1), 1)
            cost = worst + settings.SHARE_OF_SUM * changes.sum()
            return Values(cost, gradient, -excesses, -normals)

        bounds = np.add.outer([-settings.POLISHING_RADIUS, settings.POLISHING_RADIUS], point[free])
        bounds = np.column_stack([bounds.clip(-1, 1), [-np.inf, np.inf]])
        found = slsqp(evaluate, np.append(point[free], 0), bounds, steps=12, tolerance=1e-5)
        moved[free] = found[:-1]
        return moved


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
