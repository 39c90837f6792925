"""A Gaussian process of the cost, the limits and the failures, over the whole box."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import settings
from cuckoopt._guide.chart import Chart
from cuckoopt._guide.data import TrainingSet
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

    def believe(self, points: Floats) -> None:
        """Be as sure at these points as if the predictions there had been observed."""
        if len(points):
            self.process = self.process.believing(self._charted(points))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and the standard deviations. A limit that no trial has given counts as met."""
        means, deviations = self.process.predict(self._charted(points))
        return np.nan_to_num(means, nan=-1.0), np.nan_to_num(deviations) + 1e-12

    def _charted(self, points: Floats) -> Floats:
        return self._chart.points(self._box.decode(points))


def _spread_rows(training: TrainingSet) -> Ids:
    """The best row of each small cell. Of too many: the best, and a spread of the rest."""
    others: Ids = np.setdiff1d(np.arange(len(training.points)), training.ranked)
    rows: Ids = np.concatenate([training.ranked, others])
    rows = rows[np.abs(training.points[rows]).max(axis=1) < 2]
    if not training.is_noisy:
        cells = ((training.points[rows] - training.points[rows[0]]) / settings.CELL).round()
        firsts: Ids = np.unique(cells + 0.0, axis=0, return_index=True)[1]
        rows = rows[np.sort(firsts)]
    most = settings.GLOBAL_TRIALS
    if len(rows) > most:
        rows = rows.take(spread_rows(training.points[rows], range(most // 2), most))
    return rows
