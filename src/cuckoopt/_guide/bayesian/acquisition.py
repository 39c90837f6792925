"""A Gaussian process over the whole box, and the improvement that it expects under the limits.

It follows Jones, Schonlau and Welch (1998), and Gardner et al. (2014).
"""

import math

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import settings
from cuckoopt._guide.chart import Chart
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.proposer import Situation
from cuckoopt._surrogate.distances import spread_rows


class GlobalModel:
    """Its first column is the cost, and each of the others must be at most 0.

    They are the limits, and last whether a trial fails. Predictions are in model units. `start` and
    `steps` are as for GaussianProcess.
    """

    def __init__(self, training: TrainingSet, chart: Chart, start: Floats | None, steps: int):
        self._box, self._chart = training.box, chart
        self.rows = rows = _spread_rows(training)
        """Of the training set, the best first."""
        terms, columns = training.terms(rows)
        limits = terms[:, columns.limits]
        if limits.shape[1] > settings.GLOBAL_LIMITS:
            firsts = np.unique(training.limit_texts[: limits.shape[1]], return_index=True)[1]
            limits = np.maximum.reduceat(limits, np.sort(firsts), axis=1)
        values = np.column_stack([columns.cost(terms), limits])
        values[~training.is_usable[rows]] = np.nan
        values = np.column_stack([values, training.has_failed[rows] - 0.5])
        self.process = chart.fit(training.x[rows], values, start=start, steps=steps)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and the standard deviations. A limit that no trial has given counts as met."""
        means, deviations = self.process.predict(self.charted(points))
        return np.nan_to_num(means, nan=-1.0), np.nan_to_num(deviations) + 1e-12

    def charted(self, points: Floats) -> Floats:
        return self._chart.points(self._box.decode(points))


def _spread_rows(training: TrainingSet) -> Ids:
    """The best row of each small cell. Of too many: the best, and a spread of the rest."""
    others = np.setdiff1d(np.arange(len(training.points)), training.ranked)
    rows = np.concatenate([training.ranked, others])
    rows = rows[np.abs(training.points[rows]).max(axis=1) < 2]
    if not training.is_noisy:
        cells = ((training.points[rows] - training.points[rows[0]]) / settings.CELL).round()
        firsts = np.unique(cells + 0.0, axis=0, return_index=True)[1]
        rows = rows[np.sort(firsts)]
    if len(rows) > (most := settings.GLOBAL_TRIALS):
        rows = rows[spread_rows(training.points[rows], range(most // 2), most)]
    return np.asarray(rows)


class ExpectedImprovement:
    """Only a gain beyond `least_gain`, in the goal's units, counts.

    Pending trials count as if they had given their predicted values, so that a batch spreads out
    (Ginsbourger, Le Riche and Carraro 2010).
    """

    def __init__(self, now: Situation, model: GlobalModel, least_gain: float) -> None:
        self._model = model
        points, has_failed = now.training.points[model.rows], now.training.has_failed[model.rows]
        pending = now.pending_points[-settings.GLOBAL_TRIALS :]
        if len(believed := np.vstack([points[has_failed], pending])):
            model.process.believe(model.charted(believed))
        self._margins = settings.JITTER_MARGIN * np.append(model.process.noise[1:-1], 0)
        # The best trial is judged by the model, since under jitter its own values are lucky.
        counts = np.isin(model.rows, now.training.ranked) & ~has_failed
        means = model.predict(np.vstack([points[counts], pending]))[0]
        means = means[(means[:, 1:] + self._margins <= 1e-4).all(axis=1)]
        self._target = math.inf
        if len(means):
            best = means[means[:, 0].argmin()]
            self._target = best[0] - least_gain / model.process.unit_sizes(best)[0]

    def __call__(self, points: Floats) -> Floats:
        """Its logarithm; or while no trial is feasible, that of the chance to be so."""
        from scipy.special import log_ndtr

        means, deviations = self._model.predict(points)
        chances = log_ndtr(-(means[:, 1:] + self._margins) / deviations[:, 1:])
        scores: Floats = settings.FEASIBILITY_WEIGHT * chances.sum(axis=1)
        if self._target < math.inf:
            # The deviation is largest on the bounds, where a trial teaches least about the box.
            discounts = 1 - settings.DISCOUNT_ON_BOUNDS * np.abs(points).max(axis=1) ** 8
            scores += log_improvement(self._target - means[:, 0], deviations[:, 0] * discounts)
        return scores


def log_improvement(gains: Floats, deviations: Floats) -> Floats:
    """log E[max(N(gain, deviation²), 0)], also where that would underflow (Ament et al. 2023)."""
    from scipy.special import erfcx, ndtr

    z = gains / deviations
    above, below = np.maximum(z, 0), np.clip(-z, 0, 1e4)
    root = math.sqrt(2 * math.pi)
    likely = np.log(above * ndtr(above) + np.exp(-above * above / 2) / root)
    unlikely = np.log(1 / root - below / 2 * erfcx(below / math.sqrt(2))) - z * z / 2
    return np.log(deviations) + np.where(z > 0, likely, unlikely)
