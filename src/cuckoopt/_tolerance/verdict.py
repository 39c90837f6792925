"""Which trial is the answer under tolerances."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VIOLATION, Terms
from cuckoopt._space import Box
from cuckoopt._table import Table, Verdict
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.model import Parts, local_model
from cuckoopt._tolerance.worst_case import EXACTLY, Assessment

_KEPT_MODELS = 4


def needs_confirming(table: Table) -> bool:
    """Whether the parts have tolerances, and there are limits for them to break."""
    inequalities = [limit for limit in table.goal.known if limit.slack is None]
    has_limits = table.goal.limits or inequalities or VIOLATION in table.store.layout
    return table.space.has_tolerances and bool(has_limits)


def _violations(table: Table) -> Floats:
    """Each row's, but for the equalities, which only a nominal design must meet."""
    off = table.goal.off_equalities(table.x)
    return np.where(table.violations <= off * (1 + 1e-9), 0, table.violations - off)


def among(design: Floats, designs: Floats) -> bool:
    return bool((designs == design).all(axis=1).any())


class Verdicts:
    """Assesses the designs of one growing table, and remembers what it has found.

    A design is judged by the trials up to its own last one, so those elsewhere cost no further fit.
    """

    def __init__(self, box: Box, terms: Terms) -> None:
        self.box, self.terms, self.parts = box, terms, Parts(box.space)
        self._assessments: dict[tuple[bytes, int], Assessment] = {}
        self._confirmed: dict[tuple[bytes, int], bool] = {}

    def answer(self, table: Table, confirmed: Floats, *, assesses: bool = True) -> Verdict | None:
        """None until there is a result. What was `confirmed` before stands unless it is refuted."""
        tested, unconfirmed = self._tested(table), []
        for row in tested:
            if self.is_refuted(table, design := table.x[row]):
                continue
            if among(design, confirmed) or (assesses and self.is_confirmed(table, design)):
                return Verdict(row, True, True, 0.0)
            unconfirmed.append(row)
        nearest = unconfirmed[-1:] or tested or table.leaders.tolist()
        if not nearest:
            return None
        violations = _violations(table)
        shortfalls = np.where(violations == 0, 0, table.shortfalls)
        row = min(nearest, key=lambda row: self._largest(table, row, shortfalls))
        return Verdict(row, False, bool(tested), self._largest(table, row, violations))

    def _largest(self, table: Table, row: int, column: Floats) -> float:
        is_within = self.parts.deviations(table.x[row], table.x)[1] <= 1 + EXACTLY
        return float(np.fmax.reduce(column[is_within], initial=0))

    def is_refuted(self, table: Table, nominal: Floats) -> bool:
        """Whether a run within its tolerances broke a limit, or two failed at the same place."""
        deviations, distances = self.parts.deviations(nominal, table.x)
        is_within = distances <= 1 + EXACTLY
        if (_violations(table)[is_within] > 0).any():
            return True
        deviations, failed = deviations[is_within], table.failed[is_within]
        for failure in deviations[failed]:
            is_there = np.abs(deviations - failure).max(axis=1) <= EXACTLY
            if is_there.sum() > 1 and failed[is_there].all():
                return True
        return False

    def is_confirmed(self, table: Table, nominal: Floats) -> bool:
        """For a design that is not refuted."""
        within = np.flatnonzero(self.parts.deviations(nominal, table.x)[1] <= 1 + settings.NEARLY)
        count = int(within.max(initial=0)) + 1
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
