"""Under noise the lowest value is the luckiest. The models say which point is truly best.

The last trials repeat that point. They had no part in choosing it, so their mean is not flattered.
"""

import math

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import screening, settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation, State, array
from cuckoopt._surrogate.distances import squares
from cuckoopt._table import Estimate


class Replication:
    """A proposer of repeats. Without a guide, they begin before a pass would cut into them."""

    def __init__(self, dim: int, is_guided: bool) -> None:
        self._dim = dim
        self._is_guided = is_guided
        self._point: Floats | None = None
        self._next_check = 0
        self.ids: list[int] = []
        """Of the last trials, which all repeat one point."""

    def observe(self, now: Situation) -> int:
        return 0

    def propose(self, now: Situation) -> Floats | None:
        if now.trials_left > (_final_count(now) if self._is_guided else reserve(now)):
            self._point, self.ids = None, []  # the budget may have been raised
            return self._check(now) if self._is_guided else None
        if self._point is None:
            if len(now.training.ranked) < 2:
                return None
            self._point = _best_guess(now, now.training)
        self.ids.append(now.next_id)
        return self._point

    def state(self) -> State:
        return {"point": self._point, "ids": self.ids, "next_check": self._next_check}

    def restore(self, state: State) -> None:
        self._point = state["point"] and array(state["point"], self._dim)
        self.ids, self._next_check = list(map(int, state["ids"])), int(state["next_check"])

    def _check(self, now: Situation) -> Floats | None:
        """Now and then the best trial is repeated, which shows how large the noise is."""
        if now.next_id < self._next_check or not len(now.training.ranked):
            return None
        pause = max(now.budget // settings.NOISE_CHECKS, 20)
        self._next_check = now.next_id + (pause if self._next_check else 1)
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
    predicted = models.predict(training.points[rows])
    keys = (
        models.modelled.cost(predicted),
        models.violations(predicted),
        training.violations[rows] > 0,
    )
    return screening.wide_models(training, rows[np.lexsort(keys)])


def _best_guess(now: Situation, training: TrainingSet) -> Floats:
    """The best point on the smoothed models, which may never have been tried."""
    models = smoothed(training)
    if models.modelled.limits.stop > models.modelled.limits.start:
        return models.centre  # which is known to be feasible
    points = now.allowed(np.vstack([models.centre, screening.guesses(models)]))
    (k,) = screening.favourites(models, points[None], np.zeros(len(points), dtype=np.bool_))
    # A gain that is large beside the noise would have been seen, so it is more likely an error.
    before, after = models.modelled.cost(models.in_goal_units(models.predict(points[[0, k]])))
    guess: Floats = points[k if before - after < (training.noise or 0) else 0]
    return guess


def recommend(training: TrainingSet, repeated: list[int]) -> tuple[int, Estimate] | None:
    """A row of the table, and an estimate of its objective. `repeated` has the repeats' ids."""
    if len(training.ranked) < 2:
        return None
    sign, costs = training.signs[0], training.costs[:, 0]
    try:
        models = smoothed(training)
        row, value, stderr, noise = _by_model(training, models)
    except np.linalg.LinAlgError:  # as when all trials are at one point
        row = int(training.ranked[0])
        repeated = training.ids[squares(training.points - training.points[row]) == 0].tolist()
        value, stderr, noise = costs[row], math.nan, None
    rows = training.ranked[
        np.isin(training.ids[training.ranked], repeated) & ~training.has_failed[training.ranked]
    ]
    if len(rows) > 1 and training.violations[rows[0]] <= training.violations[row]:
        row, value, votes = (
            int(rows[0]),
            costs[rows].mean(),
            settings.MODEL_VOTES * (noise is not None),
        )
        scatter = ((costs[rows] - value) ** 2).sum() + votes * (noise or 0) ** 2
        stderr = math.sqrt(scatter / (len(rows) - 1 + votes) / len(rows))
    if not (math.isfinite(value) and math.isfinite(stderr)):
        return None
    return int(training.rows[row]), Estimate(float(sign * value), float(stderr))


def _by_model(training: TrainingSet, models: TermModels) -> tuple[int, float, float, float | None]:
    """The centre's row, its smoothed cost and standard error, and the noise's deviation."""
    plain = TermModels(training.as_bare(), models.rows[0], models.metric, len(models.rows))
    predicted = plain.predict(plain.centre[None])[0]
    noise = plain.model.fit.noise[0] * plain.unit_sizes(predicted)[0]
    stderr = noise * math.sqrt(plain.model.fit.leverage[0]) * settings.SELECTION_BIAS
    return int(models.rows[0]), plain.in_goal_units(predicted)[0], stderr, noise
