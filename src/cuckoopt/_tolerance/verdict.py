"""Which trial is the answer under tolerances. It follows from the table alone."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VIOLATION, Terms
from cuckoopt._space import Box
from cuckoopt._table import Table
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.model import Parts, local_model
from cuckoopt._tolerance.worst_case import EXACTLY, Assessment

_KEPT_MODELS = 4


def needs_confirming(table: Table) -> bool:
    """Whether the parts have tolerances, and there are limits for them to break."""
    inequalities = [limit for limit in table.goal.known if limit.slack is None]
    has_limits = table.goal.limits or inequalities or VIOLATION in table.store.layout
    return table.space.has_tolerances and bool(has_limits)


class Verdict(NamedTuple):
    """The best design that is confirmed to hold, or else the one that comes nearest."""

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


class Verdicts:
    """Assesses the designs of one growing table, and remembers what it has found.

    A design is judged by the trials up to its own last one. So later trials overturn a verdict
    only by breaking a limit within its tolerances, and those elsewhere cost no further fit.
    """

    def __init__(self, box: Box, terms: Terms) -> None:
        self.box, self.terms, self.parts = box, terms, Parts(box.space)
        self._assessments: dict[tuple[bytes, int], Assessment] = {}
        self._confirmed: dict[tuple[bytes, int], bool] = {}

    def answer(self, table: Table) -> Verdict | None:
        """None until there is a result."""
        tested, unconfirmed = self._tested(table), []
        for row in tested:
            if self.is_refuted(table, table.x[row]):
                continue
            if self.confirmation(table, table.x[row]):
                return Verdict(row, True, True, 0.0)
            unconfirmed.append(row)
        nearest = unconfirmed[-1:] or tested or table.leaders.tolist()
        if not nearest:
            return None
        row = min(nearest, key=lambda row: self._largest(table, row, table.shortfalls))
        return Verdict(row, False, bool(tested), self._largest(table, row, table.violations))

    def _largest(self, table: Table, row: int, column: Floats) -> float:
        is_within = self.parts.deviations(table.x[row], table.x)[1] <= 1 + EXACTLY
        return float(np.fmax.reduce(column[is_within], initial=0))

    def is_refuted(self, table: Table, nominal: Floats) -> bool:
        """Whether a run within its tolerances broke a limit, or two failed at the same place."""
        deviations, distances = self.parts.deviations(nominal, table.x)
        is_within = distances <= 1 + EXACTLY
        if (table.violations[is_within] > 0).any():
            return True
        deviations, failed = deviations[is_within], table.failed[is_within]
        for failure in deviations[failed]:
            is_there = np.abs(deviations - failure).max(axis=1) <= EXACTLY
            if is_there.sum() > 1 and failed[is_there].all():
                return True
        return False

    def confirmation(self, table: Table, nominal: Floats) -> int | None:
        """For a design that is not refuted, by how many of the first rows it is confirmed.

        Those end with its last corner, or else with the last run within its tolerances.
        """
        deviations, distances = self.parts.deviations(nominal, table.x)
        is_within = distances <= 1 + settings.NEARLY
        is_corner = is_within & (np.abs(np.abs(deviations) - 1) <= EXACTLY).any(axis=1)
        for rows in (np.flatnonzero(is_corner), np.flatnonzero(is_within)):
            if len(rows) and self._is_confirmed(table, nominal, count := int(rows[-1]) + 1):
                return count
        return None

    def _is_confirmed(self, table: Table, nominal: Floats, count: int) -> bool:
        if (key := (nominal.tobytes(), count)) not in self._confirmed:
            try:
                assessment = self.assess(table, nominal, count)
                self._confirmed[key] = not (assessment.breaks_known or len(assessment.wanted))
            except np.linalg.LinAlgError:
                self._confirmed[key] = False
        return self._confirmed[key]

    def assess(self, table: Table, nominal: Floats, count: int | None = None) -> Assessment:
        """By the first `count` rows, or by all. It raises LinAlgError if there is no model."""
        if (key := (nominal.tobytes(), count or len(table))) not in self._assessments:
            model = local_model(table.selection(np.arange(key[1])), self.box, self.terms, nominal)
            latest = list(self._assessments.items())[-_KEPT_MODELS:]
            self._assessments = dict([*latest, (key, Assessment(model, nominal))])
        return self._assessments[key]

    def _tested(self, table: Table) -> list[int]:
        """The designs that hold nominally and have had a corner run since, the best first."""
        rows: Ids = np.flatnonzero(table.feasible)
        rows = rows[self._may_have_corner(table.x[rows], table.x)]
        order = np.where(table.ids < 0, np.inf, table.ids)

        def has_corner(row: int) -> bool:
            deviations, distances = self.parts.deviations(table.x[row], table.x)
            is_corner = (np.abs(np.abs(deviations) - 1) <= settings.NEARLY).all(axis=1)
            is_later = (order > order[row]) | (order[row] == np.inf)
            return bool((is_corner & is_later & np.isfinite(distances)).any())

        return list(
            filter(has_corner, rows[np.argsort(table.costs[rows, 0], kind="stable")].tolist())
        )

    def _may_have_corner(self, designs: Floats, x: Floats) -> Mask:
        """A quick sieve, which looks at one part at a time."""
        is_possible = np.ones(len(designs), dtype=np.bool_)
        shares = np.array([[-1, -1, 1, 1]]).T + settings.NEARLY * np.array([[-1, 1, -1, 1]]).T
        ends = self.parts.deviated(designs[:, None], shares)
        for j in self.parts.indices:
            places = np.searchsorted(np.sort(x[:, j]), ends[:, :, j])
            is_possible &= (places[:, 0] < places[:, 1]) | (places[:, 2] < places[:, 3])
        return is_possible
