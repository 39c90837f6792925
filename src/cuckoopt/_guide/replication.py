"""Under noise the lowest value is the luckiest. The models say which point is truly best.

The last trials repeat that point. They had no part in choosing it, so their mean is not flattered.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import screening, settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._guide.state import Point
from cuckoopt._surrogate.distances import squares
from cuckoopt._table import Estimate


@dataclass
class Replication(Proposer):
    """A proposer of repeats. Without a guide, they begin before a pass would cut into them."""

    _is_guided: bool
    point: Point | None = None
    """The answer, which the last trials repeat."""
    ids: list[int] = field(default_factory=list)
    """Of those trials."""
    next_check: int = 0

    def propose(self, now: Situation) -> Floats | None:
        if now.trials_left > (_final_count(now) if self._is_guided else reserve(now)):
            self.point, self.ids = None, []  # the budget may have been raised
            return self._check(now) if self._is_guided else None
        if self.point is None:
            if len(now.training.ranked) < 2:
                return None
            self.point = _best_guess(now)
        self.ids.append(now.next_id)
        return self.point

    def _check(self, now: Situation) -> Floats | None:
        """Now and then the best trial is repeated, which shows how large the noise is."""
        if now.next_id < self.next_check or not len(now.training.ranked):
            return None
        pause = max(now.budget // settings.NOISE_CHECKS, 20)
        self.next_check = now.next_id + (pause if self.next_check else 1)
        point: Floats = now.training.points[now.training.best]
        return point


def reserve(now: Situation) -> int:
    """With no more trials left than this, another pass would cut into the last repeats."""
    return _final_count(now) + now.population - 1


def _final_count(now: Situation) -> int:
    fewest, most = settings.FINAL_REPEATS
    return min(max(now.budget // 20, fewest), most, now.budget // 4)


def smoothed(training: TrainingSet) -> TermModels:
    """Models around the row that seems truly best."""
    models = screening.wide_models(training, training.ranked)
    rows = models.rows[np.isin(models.rows, training.ranked)]
    if training.noise is not None and not models.columns.is_composite:
        rows = rows[training.costs[rows, 0] <= training.costs[rows[0], 0] + 6 * training.noise]
    keys = *models.promise(training.points[rows]), training.violations[rows] > 0
    return screening.wide_models(training, rows[np.lexsort(keys)])


def _best_guess(now: Situation) -> Floats:
    """The best point on the smoothed models, which may never have been tried."""
    models = smoothed(now.training)
    if len(models.limits):
        return models.centre  # which is known to be feasible
    points = now.allowed(np.vstack([models.centre, screening.guesses(models)]))
    (k,) = screening.favourites(models, points[None], np.zeros(len(points), dtype=np.bool_))
    # A gain that is large beside the noise would have been seen, so it is more likely an error.
    before, after = models.costs(points[[0, k]])
    guess: Floats = points[k if before - after < (now.training.noise or 0) else 0]
    return guess


def recommend(training: TrainingSet, repeated: list[int]) -> tuple[int, Estimate] | None:
    """A row of the table, and an estimate of its objective. `repeated` has the repeats' ids."""
    if len(training.ranked) < 2:
        return None
    costs, ranked = training.costs[:, 0], training.ranked
    try:
        row, value, stderr, noise = _by_model(training)
    except np.linalg.LinAlgError:  # as when all trials are at one point
        row, value, stderr, noise = training.best, costs[training.best], math.nan, None
        repeated = training.ids[squares(training.points - training.points[row]) == 0].tolist()
    rows = ranked[np.isin(training.ids[ranked], repeated) & ~training.has_failed[ranked]]
    if len(rows) > 1 and training.violations[rows[0]] <= training.violations[row]:
        row, value = int(rows[0]), costs[rows].mean()
        votes = 0 if noise is None else settings.MODEL_VOTES
        scatter = ((costs[rows] - value) ** 2).sum() + votes * (noise or 0) ** 2
        stderr = math.sqrt(scatter / (len(rows) - 1 + votes) / len(rows))
    if not (math.isfinite(value) and math.isfinite(stderr)):
        return None
    sign = training.table.goal.signs[0]
    return int(training.rows[row]), Estimate(float(sign * value), float(stderr))


def _by_model(training: TrainingSet) -> tuple[int, float, float, float | None]:
    """The row that seems best, its smoothed cost and standard error, and the noise's deviation."""
    models = smoothed(training)
    plain = TermModels(training.as_bare(), models.rows[0], models.metric, len(models.rows))
    predicted = plain.predict(plain.centre[None])[0]
    noise = plain.model.fit.noise[0] * plain.unit_sizes(predicted)[0]
    stderr = noise * math.sqrt(plain.model.fit.leverage[0]) * settings.SELECTION_BIAS
    return int(models.rows[0]), plain.in_goal_units(predicted)[0], stderr, noise
