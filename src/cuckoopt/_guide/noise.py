"""Under noise the lowest value is the luckiest. The models say which point is truly best.

The last trials repeat that point. They had no part in choosing it, so their mean is not flattered.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import screening
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.situation import Situation
from cuckoopt._surrogate.distances import squares
from cuckoopt._table import Estimate

_CHECKS = 12
_MODEL_VOTES = 2  # what the models' estimate of the noise counts for, in repeats
_SELECTION = 1.5  # widens a model's standard error, since the point was chosen for its low value


@dataclass
class Repeats:
    point: Floats | None = None
    ids: list[int] = field(default_factory=list)
    """Of the last trials, which all repeat `point`."""
    next_check: int = 0

    def offer(
        self, now: Situation, evidence_of: Callable[[], Evidence], is_guided: bool
    ) -> Floats | None:
        """A point to repeat. Unguided, the repeats begin before a pass would cut into them."""
        if now.trials_left > (_final_count(now) if is_guided else reserve(now)):
            self.point, self.ids = None, []  # the budget may have been raised
            return self._check(now, evidence_of) if is_guided else None
        if self.point is None:
            if len((evidence := evidence_of()).ranked) < 2:
                return None
            self.point = _best_guess(now, evidence)
        self.ids.append(now.next_id)
        return self.point

    def _check(self, now: Situation, evidence_of: Callable[[], Evidence]) -> Floats | None:
        """Now and then the best trial is repeated, which shows how large the noise is."""
        if now.next_id < self.next_check or not len((evidence := evidence_of()).ranked):
            return None
        pause = max((now.next_id + now.trials_left) // _CHECKS, 20)
        self.next_check = now.next_id + (pause if self.next_check else 1)
        point: Floats = evidence.points[evidence.best]
        return point


def reserve(now: Situation) -> int:
    """With no more trials left than this, another pass would cut into the last repeats."""
    return _final_count(now) + now.population - 1


def _final_count(now: Situation) -> int:
    budget = now.next_id + now.trials_left
    return min(max(budget // 20, 4), 100, budget // 4)


def smoothed(evidence: Evidence) -> Forecast:
    """A forecast around the row that seems truly best."""
    forecast = screening.wide_forecast(evidence, evidence.ranked)
    rows = forecast.rows[np.isin(forecast.rows, evidence.ranked)]
    if evidence.noise is not None and not forecast.columns.is_composite:
        rows = rows[evidence.costs[rows, 0] <= evidence.costs[rows[0], 0] + 6 * evidence.noise]
    predicted = forecast.predict(evidence.points[rows])
    keys = (
        forecast.modelled.cost(predicted),
        forecast.shortfalls(predicted),
        evidence.shortfalls[rows] > 0,
    )
    return screening.wide_forecast(evidence, rows[np.lexsort(keys)])


def _best_guess(now: Situation, evidence: Evidence) -> Floats:
    """The best point on the smoothed models, which may never have been tried."""
    forecast = smoothed(evidence)
    if forecast.modelled.limits.stop > forecast.modelled.limits.start:
        return forecast.centre  # which is known to be feasible
    points = now.allowed(np.vstack([forecast.centre, screening.guesses(forecast)]))
    (k,) = screening.favourites(forecast, points[None], np.zeros(len(points), dtype=np.bool_))
    # A gain that is large beside the noise would have been seen, so it is more likely an error.
    before, after = forecast.modelled.cost(forecast.in_goal_units(forecast.predict(points[[0, k]])))
    guess: Floats = points[k if before - after < (evidence.noise or 0) else 0]
    return guess


def recommend(evidence: Evidence, repeated: list[int]) -> tuple[int, Estimate] | None:
    """A row of the table, and an estimate of its objective. `repeated` has the repeats' ids."""
    if len(evidence.ranked) < 2:
        return None
    sign, costs = evidence.signs[0], evidence.costs[:, 0]
    try:
        forecast = smoothed(evidence)
        row, value, stderr, noise = _by_model(evidence, forecast)
    except np.linalg.LinAlgError:  # as when all trials are at one point
        row = int(evidence.ranked[0])
        repeated = evidence.ids[squares(evidence.points - evidence.points[row]) == 0].tolist()
        value, stderr, noise = costs[row], math.nan, None
    rows = evidence.ranked[
        np.isin(evidence.ids[evidence.ranked], repeated) & ~evidence.has_failed[evidence.ranked]
    ]
    if len(rows) > 1 and evidence.shortfalls[rows[0]] <= evidence.shortfalls[row]:
        row, value, votes = int(rows[0]), costs[rows].mean(), _MODEL_VOTES * (noise is not None)
        scatter = ((costs[rows] - value) ** 2).sum() + votes * (noise or 0) ** 2
        stderr = math.sqrt(scatter / (len(rows) - 1 + votes) / len(rows))
    if not (math.isfinite(value) and math.isfinite(stderr)):
        return None
    return int(evidence.rows[row]), Estimate(float(sign * value), float(stderr))


def _by_model(evidence: Evidence, forecast: Forecast) -> tuple[int, float, float, float | None]:
    """The centre's row, its smoothed cost and standard error, and the noise's deviation."""
    plain = Forecast(evidence.as_bare(), forecast.rows[0], forecast.metric, len(forecast.rows))
    predicted = plain.predict(plain.centre[None])[0]
    noise = plain.model.fit.noise[0] * plain.unit_sizes(predicted)[0]
    stderr = noise * math.sqrt(plain.model.fit.leverage[0]) * _SELECTION
    return int(forecast.rows[0]), plain.in_goal_units(predicted)[0], stderr, noise
