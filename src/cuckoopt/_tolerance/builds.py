"""What the runs alone say of a design within its tolerances."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import VIOLATION
from cuckoopt._table import Table
from cuckoopt._tolerance.settings import EXACTLY, NEARLY


def needs_confirming(table: Table) -> bool:
    """Whether the parts have tolerances, and there are limits for them to break."""
    has_inequalities = any(limit.slack is None for limit in (*table.goal.limits, *table.goal.known))
    return table.space.has_tolerances and (has_inequalities or VIOLATION in table.layout)


class Builds:
    """The ways in which one nominal design may be built, and the rows of a table among them."""

    def __init__(self, table: Table, nominal: Floats) -> None:
        self.table, self.nominal, space = table, nominal.copy(), table.space
        self.parts, self.count = space.toleranced, len(space.toleranced)
        self.axes = np.eye(len(nominal))[self.parts]
        """It turns a deviation into a share for every parameter."""
        widths = self.at(np.ones(self.count)) - nominal
        shares = (table.x - nominal) / np.maximum(widths, 1e-10 * np.abs(nominal) + 1e-300)
        self.deviations: Floats = shares[:, self.parts]
        is_other = (np.abs(shares[:, widths == 0]) > 1).any(axis=1)
        self.distances = np.where(is_other, np.inf, np.abs(self.deviations).max(axis=1, initial=0))
        """The largest share of each row, which is infinite for a build of another design."""
        self.is_within: Mask = self.distances <= 1 + EXACTLY
        self.runs: Floats = self.deviations[self.is_within & ~table.failed]
        self.failures: Floats = self.deviations[self.is_within & table.failed]

    def at(self, deviations: Floats) -> Floats:
        return self.table.space.deviated(self.nominal, deviations @ self.axes)

    def was_run(self, deviations: Floats) -> Mask:
        return np.asarray((gaps(deviations, self.runs) <= EXACTLY).any(axis=1))

    def largest(self, column: Floats) -> float:
        """Of the rows within tolerance that break a limit. Only the design must meet equalities."""
        off = self.table.goal.off_equalities(self.table.x) * (1 + 1e-9)
        return float(column[self.is_within & (self.table.violations > off)].max(initial=0))

    @property
    def is_refuted(self) -> bool:
        """Whether a run within its tolerances broke a limit, or two failed at the same place."""
        is_repeated = (gaps(self.failures, self.failures) <= EXACTLY).sum(axis=1) > 1
        always_fails = (is_repeated & ~self.was_run(self.failures)).any()
        return bool(always_fails or self.largest(self.table.violations) > 0)


def tested_rows(table: Table) -> list[int]:
    """The designs that hold nominally and have had a corner run since, the best first."""
    rows, order = np.flatnonzero(table.feasible), np.where(table.ids < 0, np.inf, table.ids)
    # A quick sieve first: for each part by itself, some row must lie at an end of its tolerance.
    shares = np.array([[-1 - NEARLY], [-1 + NEARLY], [1 - NEARLY], [1 + NEARLY]])
    for j in table.space.toleranced:
        ends = table.space.deviated(table.x[rows, None], shares)[:, :, j]
        places = np.searchsorted(np.sort(table.x[:, j]), ends)
        rows = rows[(places[:, 0] < places[:, 1]) | (places[:, 2] < places[:, 3])]

    def has_corner(row: int) -> bool:
        builds = Builds(table, table.x[row])
        is_corner = (np.abs(np.abs(builds.deviations) - 1) <= NEARLY).all(axis=1)
        is_later = (order > order[row]) | (order[row] == np.inf)
        return bool((is_corner & is_later & np.isfinite(builds.distances)).any())

    return sorted(filter(has_corner, rows.tolist()), key=lambda row: table.costs[row, 0])


def gaps(deviations: Floats, others: Floats) -> Floats:
    """From each to each of the others, in the part that differs most."""
    from scipy.spatial.distance import cdist

    return cdist(deviations, others, "chebyshev")


def distinct(rows: Floats) -> Floats:
    """Without repeats, in the same order."""
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
