"""Which results are the best. Costs have a column for each objective, and lower is better."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._surrogate.distances import spread_rows


class Verdict(NamedTuple):
    """Under tolerances, the best design that is confirmed to hold, or else the nearest to that."""

    row: int
    is_confirmed: bool
    is_tested: bool
    """Whether any of its corners was run."""
    violation: float
    """The largest of any run within its tolerances."""

    def message(self, is_done: bool) -> str:
        """Why it is no success."""
        if not is_done:
            return "the run is not finished, and no design is confirmed within its tolerances yet"
        if self.is_tested and self.violation:
            return "no design was found whose limits hold for every part within tolerance"
        return "the budget ended before a design was confirmed within its tolerances"


def leaders(costs: Floats, shortfalls: Floats, ids: Floats) -> Ids:
    """The best row, or the feasible rows that none dominates. The rows are in order of arrival.

    As in the engine, a tie goes to the lower id, and to an added point only if that came first.
    """
    by_id = () if costs.shape[1] == 1 else (ids,)
    order: Ids = np.lexsort((*by_id, *costs.T[::-1], shortfalls))
    if costs.shape[1] == 1 and len(order) > 1 and ids[order[0]] >= 0:
        is_tied = (costs[:, 0] == costs[order[0], 0]) & (shortfalls == shortfalls[order[0]])
        return np.array([np.where(is_tied & (ids >= 0), ids, np.inf).argmin()])
    feasible = order[shortfalls[order] == 0]
    if costs.shape[1] == 1 or len(feasible) < 2:
        return order[:1]
    import moocore

    front: Ids = feasible[moocore.is_nondominated(costs[feasible])]
    return front


def normalized(costs: Floats) -> Floats:
    """Each objective from 0 to 1, or 0 if it is constant."""
    low, high = costs.min(axis=0) / 2, costs.max(axis=0) / 2
    scaled: Floats = (costs / 2 - low) / np.where(high > low, high - low, 1)
    return scaled


def spread_out(costs: Floats, rows: Ids, count: int) -> Ids:
    """At most `count` of `rows`: each objective's best, then always the farthest from those."""
    if len(rows) <= count:
        return rows
    points = normalized(costs[rows])
    return rows[np.unique(spread_rows(points, points.argmin(axis=0).tolist(), count))]
