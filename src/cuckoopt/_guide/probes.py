"""Points that are asked for what they teach: a direction, or a value, that is still untried."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.situation import Situation
from cuckoopt._surrogate.distances import squares

_DIRECTIONS = 3  # of those least known, in case a bound or a constraint is in the way


def probe(
    now: Situation, forecast: Forecast, around: Floats, free: Mask, radius: float, enough: float
) -> Floats | None:
    """A point in the direction that the trials nearby say least about, unless they say `enough`."""
    known = np.vstack([forecast.points, *now.pending.values()])
    rows = forecast.metric[free]
    axes = np.linalg.cholesky(rows @ rows.T)
    distances = (
        np.sqrt(squares(forecast.features(known) - forecast.features(around[None]))) / radius
    )
    # A very near trial says little of the slope, and a far one's word is worth ever less.
    discounts = np.maximum(distances, 0.3) * np.maximum(distances / 3, 1) ** 2
    offsets = (known - around)[:, free] @ axes / (radius * discounts[:, None])
    coverage, directions = np.linalg.eigh(offsets.T @ offsets)
    if coverage[0] > enough:
        return None

    least = directions.T[:_DIRECTIONS]
    directions, ranks = np.vstack([least, -least]), np.tile(np.arange(len(least)), 2)
    points = np.tile(around, (len(directions), 1))
    points[:, free] += np.linalg.solve(axes.T, directions.T).T * radius / 2
    points = now.allowed(points)
    reached = np.abs(((points - around)[:, free] @ axes * directions).sum(axis=1))
    predicted = forecast.predict(points)
    promise = forecast.modelled.cost(predicted), forecast.shortfalls(predicted)
    order = np.lexsort((*promise, ranks, reached < 0.7 * reached.max(), forecast.doom(points) > 0))
    order = order[now.are_new(points[order]) & (reached[order] > 0.05 * radius)]
    return points[order[0]] if len(order) else None


def untried_neighbours(now: Situation, tried: Floats, centre: Floats, axes: Mask) -> Floats:
    """Those that differ in one of these `axes`, and whose discrete values are new as a whole."""

    def keys(points: Floats) -> list[bytes]:
        return [row.tobytes() for row in points[:, now.box.is_discrete].round(12) + 0.0]

    neighbours = now.allowed(now.box.neighbours(centre, axes))
    seen = set(keys(np.vstack([tried, *now.pending.values()])))
    return neighbours[[key not in seen for key in keys(neighbours)]]
