"""Under noise the lowest value is the luckiest. The models say which point is truly best.

The last trials repeat that point. They had no part in choosing it, so their mean is not flattered.
"""

import math
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import screening
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.model import squares
from cuckoopt._guide.situation import Situation
from cuckoopt._guide.tune import P
from cuckoopt._table import Estimate

_MODEL_VOTES = 2  # what the models' estimate of the noise counts for, in repeats


def repeats_for(budget: int) -> int:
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


def best_guess(now: Situation, forecast: Forecast, noise: float) -> Floats:
    """The best point on the smoothed models, which may never have been tried."""
    if forecast.modelled.limits.stop > forecast.modelled.limits.start:
        return forecast.centre  # which is known to be feasible
    points = now.allowed(np.vstack([forecast.centre, screening.guesses(forecast)]))
    (k,) = screening.favourites(forecast, points[None], np.zeros(len(points), dtype=np.bool_))
    # A gain that is large beside the noise would have been seen, so it is more likely an error.
    before, after = forecast.modelled.cost(forecast.in_goal_units(forecast.predict(points[[0, k]])))
    guess: Floats = points[k if before - after < P("trust", 1) * noise else 0]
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


def _by_model(evidence: Evidence, forecast: Forecast) -> tuple[int, Any, Any, Any]:
    """The centre's row, its smoothed cost with the standard error, and the deviation of the noise."""
    plain = Forecast(evidence.as_bare(), forecast.rows[0], forecast.metric, len(forecast.rows))
    predicted = plain.predict(plain.centre[None])[0]
    noise = plain.model.noise[0] * plain.unit_sizes(predicted)[0]
    stderr = noise * math.sqrt(plain.model.leverage[0]) * P("sel", 1.5)
    return int(forecast.rows[0]), plain.in_goal_units(predicted)[0], stderr, noise
