"""Geometry steps: points that are asked so that the trials span every direction (Powell 2009)."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation
from cuckoopt._surrogate.distances import squares


def geometry_step(
    now: Situation, models: TermModels, around: Floats, free: Mask, radius: float, enough: float
) -> Floats | None:
    """A point in the direction that the trials nearby say least about, unless they say `enough`."""
    known = np.vstack([models.points, now.pending_points])
    rows = models.metric[free]
    axes = np.linalg.cholesky(rows @ rows.T)
    distances = np.sqrt(squares(models.features(known) - models.features(around[None]))) / radius
    # A very near trial says little of the slope, and a far one's word is worth ever less.
    discounts = np.maximum(distances, 0.3) * np.maximum(distances / 3, 1) ** 2
    offsets = (known - around)[:, free] @ axes / (radius * discounts[:, None])
    coverage, directions = np.linalg.eigh(offsets.T @ offsets)
    if coverage[0] > enough:
        return None

    least = directions.T[: settings.GEOMETRY_DIRECTIONS]
    directions, ranks = np.vstack([least, -least]), np.tile(np.arange(len(least)), 2)
    points = np.tile(around, (len(directions), 1))
    points[:, free] += np.linalg.solve(axes.T, directions.T).T * radius / 2
    points = now.allowed(points)
    reached = np.abs(((points - around)[:, free] @ axes * directions).sum(axis=1))
    is_short = reached < 0.7 * reached.max()
    order = np.lexsort((*models.promise(points), ranks, is_short, models.would_fail(points)))
    order = order[now.are_new(points[order]) & (reached[order] > 0.05 * radius)]
    return points[order[0]] if len(order) else None
