"""Telling the values that stand for a failure, such as 1e9 for a run that diverged."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._surrogate.distances import squares


def find_penalties(points: Floats, costs: Floats, violations: Floats, has_limits: bool) -> Mask:
    columns = [*costs.T, np.where(violations > 0, violations, np.nan)] if has_limits else costs.T
    is_penalty = np.zeros(len(points), dtype=np.bool_)
    for values in columns if settings.FINDS_PENALTIES else ():
        is_penalty |= _leaps(points, values)
    # Infeasible trials, or the end of a front, can lie far below all the sound ones.
    if is_penalty.any() and (costs.shape[1] > 1 or is_penalty[violations == 0].all()):
        is_penalty &= _are_outlandish(np.column_stack([costs, violations]))
    return is_penalty


def _leaps(points: Floats, values: Floats) -> Mask:
    """The values beyond a great leap, and a worst one that is given again and again."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 3:
        return np.zeros(len(values), dtype=np.bool_)
    rows = rows[np.argsort(values[rows], kind="stable")]
    gaps = values[rows] / 2 - values[rows[0]] / 2
    lowest, top = np.inf, -1
    if gaps[-1] == gaps[-2] > 0 and gaps[-1] > 10 * gaps[gaps < gaps[-1]][-1] > 0:
        lowest = values[rows[-1]]
    is_leap = (gaps[3:] > settings.PENALTY_LEAP * gaps[2:-1]) & (gaps[2:-1] > 0)
    for k in np.flatnonzero(is_leap)[::-1] + 3:
        # A cluster that has converged is also far better than the rest, but it lies apart, and
        # the rest are of all sizes.
        distances = squares(points[rows] - points[rows[0]])
        is_apart = np.median(distances[k:]) > 25 * distances[max(k - 3, 1) : k].max()
        if is_apart or gaps[top] > settings.PENALTY_LEAP * gaps[k]:
            break
        lowest, top = values[rows[k]], k - 1
    return values >= lowest


def _are_outlandish(values: Floats) -> Mask:
    """Which rows are far above the earliest, which were drawn at random."""
    is_outlandish = np.zeros(len(values), dtype=np.bool_)
    for column in values.T:
        sizes = np.sort(np.abs(column[np.isfinite(column) & (column != 0)][:10]))
        if len(sizes):
            is_outlandish |= column > 30 * sizes[len(sizes) // 4]
    return is_outlandish
