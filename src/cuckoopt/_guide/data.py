"""The trials that the guide learns from: the latest and the best, as points of the box."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VIOLATION, Columns, Terms
from cuckoopt._guide import settings
from cuckoopt._guide.penalties import find_penalties
from cuckoopt._space import Box
from cuckoopt._surrogate.distances import squares
from cuckoopt._table import Table


class TrainingSet:
    """Its rows are in the order of their ids, so the order of telling does not matter."""

    def __init__(self, table: Table, box: Box, terms: Terms, ignored: Sequence[int] = ()) -> None:
        self.box = box
        self.is_noisy = table.noisy
        self.table = table
        self._terms = terms if terms.is_structured or VIOLATION in table.layout else None
        self.rows = rows = _chosen_rows(table, ignored)
        """The index in the table of each row here."""
        self.x = table.x[rows]
        self.points = box.encode(self.x)
        self.ids = table.ids[rows]
        self.costs = table.objectives[rows] * table.goal.signs
        self.violations = table.shortfalls[rows]
        """The sum of each row's excesses over the limits, each scaled by its usual size."""

        told = self.violations
        if table.space.has_tolerances:  # a corner is far off an equality, and yet no penalty
            told = np.where(table.goal.off_equalities(self.x) > 0, 0, told)
        is_penalty = find_penalties(self.points, self.costs, told, terms.is_structured)
        has_value = ~np.isnan(self.costs[:, 0])
        self.has_failed: Mask = ~has_value | is_penalty
        self.is_usable: Mask = ~self.has_failed
        """Which rows the models learn from: also those that have only some of their outputs."""
        if self._terms is not None and not has_value.all():
            has_some = table.selection(rows).has_outputs if terms.is_structured else False
            self.is_usable = (has_value | (self.violations > 0) | has_some) & ~is_penalty
        self._can_lead = (has_value | (self.violations > 0)) & ~is_penalty
        if box.is_discrete.any() or np.abs(self.points).max(initial=0) > 1:
            self._can_lead &= table.space.holds(self.x)
            self.is_usable = self.is_usable & (np.abs(self.points).max(axis=1) < 10)

    @cached_property
    def ranked(self) -> Ids:
        """The rows that a search could go on from, the best first."""
        rows = np.flatnonzero(self._can_lead)
        return rows[np.lexsort((self.costs[rows, 0], self.violations[rows]))]

    @property
    def best(self) -> int:
        return int(self.ranked[0])

    @property
    def limit_texts(self) -> list[str]:
        return self._terms.limit_texts if self._terms else []

    def assume_jitter(self, level: float | None) -> None:
        """Have the models smooth the results, if a level of jitter has been found."""
        if level is not None:
            self.is_noisy, self.noise = True, level

    @cached_property
    def spread(self) -> float:
        """How far the best cost lies from the median of the earliest trials, which were random."""
        early = self.costs[~self.has_failed, 0][: self.box.dim + 5]
        best = self.costs[self.best, 0]
        return float(np.median(np.abs(early - best))) if len(early) else np.nan

    @property
    def has_differences(self) -> bool:
        """Whether any trial is better than another."""
        costs, violations = self.costs[self._can_lead, 0], self.violations[self._can_lead]
        if len(costs) < 2:
            return False
        return bool((costs != costs[0]).any() or (violations != violations[0]).any())

    @cached_property
    def noise(self) -> float | None:
        """The deviation of the cost at one point, by the latest repeats, if there are any."""
        if not self.is_noisy:
            return None
        rows = np.flatnonzero(~self.has_failed)
        rows = rows[np.lexsort(self.points[rows].round(12).T)]
        is_repeat = squares(np.diff(self.points[rows], axis=0)) < 1e-26
        pairs = np.array([rows[:-1], rows[1:]])[:, is_repeat]
        if not pairs.size:
            return None
        latest = np.argsort(pairs[1])[-settings.NOISE_REPEATS :]
        terms, columns = self.terms(pairs[:, latest].ravel())
        first, second = columns.cost(terms).reshape(2, -1)
        return float(np.sqrt(np.mean((first - second) ** 2) / 2))

    def is_better(self, row: int, other: int) -> bool:
        order = self.ranked.tolist()
        return row in order and (other not in order or order.index(row) < order.index(other))

    def terms(self, rows: Ids) -> tuple[Floats, Columns]:
        if self._terms is None:
            width = self.costs.shape[1]
            return self.costs[rows], Columns(slice(0, width), *[slice(width, width)] * 4)
        values = self.table.selection(self.rows[rows]).values()
        terms, columns = self._terms.read(values, self.costs[rows])
        return np.where(np.isfinite(terms), terms, np.nan), columns

    def as_bare(self) -> Self:
        """The same, with the objective as the only term."""
        bare = copy.copy(self)
        bare._terms = None
        return bare

    def row_at(self, point: Floats) -> int | None:
        """A row at this point that a search could go on from."""
        distances = np.where(self._can_lead, squares(self.points - point), np.inf)
        return int(distances.argmin()) if distances.min() < 1e-26 else None


def _chosen_rows(table: Table, ignored: Sequence[int]) -> Ids:
    first = max(0, len(table) - settings.SEARCHED_TRIALS)
    ids = table.cells[first:, 0]
    rows: Ids = first + np.argsort(ids, kind="stable")
    if ignored:
        rows = rows[~np.isin(ids[rows - first].astype(np.int64), ignored)]
    if len(rows) <= settings.LATEST_TRIALS + settings.BEST_TRIALS:
        return rows
    older, latest = rows[: -settings.LATEST_TRIALS], rows[-settings.LATEST_TRIALS :]
    violations, costs = table.shortfalls[older], table.objectives[older, 0] * table.goal.signs[0]
    badness = np.where(violations > 0, 1e300 * (1 + np.tanh(violations / 1e3)), costs)
    best = older[np.sort(np.argpartition(badness, settings.BEST_TRIALS)[: settings.BEST_TRIALS])]
    leaders = table.leaders[-settings.BEST_TRIALS :] if not ignored else best[:0]
    kept = np.concatenate([best, latest])
    return np.concatenate([leaders[~np.isin(leaders, kept)], kept])
