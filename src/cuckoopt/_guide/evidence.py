"""The trials that the guide learns from: the latest and the best, as points of the box."""

from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VIOLATION, Columns, Terms
from cuckoopt._guide.model import squares
from cuckoopt._space import Box
from cuckoopt._table import Table

_LATEST = 600
_BEST = 200
_SEARCHED = 5000  # rows, for the best
_LEAP = 1e3  # a value this many times worse than the next says nothing about its neighbours


class Evidence:
    """Its rows are in the order of their ids, so the order of telling does not matter."""

    def __init__(self, table: Table, box: Box, terms: Terms) -> None:
        self.box = box
        self.is_noisy = table.noisy
        self._terms = terms
        self.rows = _chosen_rows(table)
        """The index in the table of each row here."""
        self._table = table = table.selection(self.rows)
        self.points = box.encode(table.x)
        self.ids = table.ids
        self.costs = table.costs
        self.shortfalls = table.shortfalls
        is_inside = ~table.outside
        rankable = np.flatnonzero(
            is_inside & ~(np.isnan(self.costs[:, 0]) & ~(self.shortfalls > 0))
        )
        self.is_penalty = np.zeros(len(table), dtype=np.bool_)
        for column in (*self.costs.T, *([self.shortfalls] if terms.is_structured else ())):
            self.is_penalty |= _penalties(self.points, column)
        rankable = rankable[~self.is_penalty[rankable]]
        self.ranked: Ids = rankable[
            np.lexsort((self.costs[rankable, 0], self.shortfalls[rankable]))
        ]
        """The rows that a search could go on from, the best first."""
        self.has_failed: Mask = table.failed | self.is_penalty
        is_partial = table.failed & table.has_outputs if terms.is_structured else False
        self.teaches: Mask = (~table.failed | is_partial) & ~self.is_penalty
        self.teaches &= np.abs(self.points).max(axis=1, initial=0) < 10

    def terms(self, rows: Ids) -> tuple[Floats, Columns]:
        if not self._terms.is_structured and VIOLATION not in self._table.store.layout:
            width = self.costs.shape[1]
            return self.costs[rows], Columns(slice(0, width), *[slice(width, width)] * 4)
        terms, columns = self._terms.read(self._table.selection(rows).values(), self.costs[rows])
        return np.where(np.isfinite(terms), terms, np.nan), columns

    def row_at(self, point: Floats) -> int | None:
        """The best of the rows at this point."""
        distances = squares(self.points[self.ranked] - point)
        return int(self.ranked[distances.argmin()]) if distances.min(initial=1) < 1e-24 else None

    @cached_property
    def failures_cluster(self) -> bool:
        """Whether failures have failed neighbours more often than chance would give them."""
        points, failed = self.points[-200:], self.has_failed[-200:]
        count, total = np.count_nonzero(failed), len(failed)
        if not 2 <= count <= total - 2:
            return False
        distances = pairwise_squares(points[failed], points)
        distances[np.arange(count), np.flatnonzero(failed)] = np.inf
        share = failed[np.argpartition(distances, 2, axis=1)[:, :3]].mean()
        chance = (count - 1) / (total - 1)
        return bool(share - chance > 3 * np.sqrt(chance * (1 - chance) / (3 * count)))


def pairwise_squares(queries: Floats, points: Floats) -> Floats:
    origin = queries[0]  # nearby, or rounding would swamp the small distances of a late run
    points, queries = points - origin, queries - origin
    distances: Floats = squares(points) - 2 * queries @ points.T + squares(queries)[:, None]
    return distances


def _chosen_rows(table: Table) -> Ids:
    first = max(0, len(table) - _SEARCHED)
    ids = table.store.cells[first:, 0]
    rows: Ids = first + np.argsort(ids, kind="stable")
    if len(rows) <= _LATEST + _BEST:
        return rows
    older, latest = rows[:-_LATEST], rows[-_LATEST:]
    shortfalls, costs = table.shortfalls[older], table.objectives[older, 0] * table.goal.signs[0]
    badness = np.where(shortfalls > 0, 1e300 * (1 + np.tanh(shortfalls / 1e3)), costs)
    best = older[np.sort(np.argpartition(badness, _BEST)[:_BEST])]
    leaders = table.leaders[-_BEST:]
    return np.concatenate(
        [leaders[~np.isin(leaders, best) & ~np.isin(leaders, latest)], best, latest]
    )


def _penalties(points: Floats, values: Floats) -> Mask:
    """Which values stand for a failure: one worst value given again and again, or a great leap."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 3:
        return np.zeros(len(values), dtype=np.bool_)
    rows = rows[np.argsort(values[rows], kind="stable")]
    gaps = values[rows] / 2 - values[rows[0]] / 2
    lowest = np.inf
    if gaps[-1] == gaps[-2] > 0 and gaps[-1] > 10 * gaps[gaps < gaps[-1]][-1] > 0:
        lowest = values[rows[-1]]
    for k in np.flatnonzero((gaps[3:] > _LEAP * gaps[2:-1]) & (gaps[2:-1] > 0))[::-1] + 3:
        # A cluster that has converged is also far better than the rest, but it lies apart.
        distances = squares(points[rows] - points[rows[0]])
        if np.median(distances[k:]) > 25 * distances[:k].max():
            break
        lowest = values[rows[k]]
    is_penalty: Mask = values >= lowest
    return is_penalty
