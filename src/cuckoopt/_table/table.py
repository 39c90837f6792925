"""The table that the optimizer, the guide and the reports share."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VALUE, VIOLATION, Expression, Goal, TableValues, as_values
from cuckoopt._space import Choice
from cuckoopt._table import judging, ranking
from cuckoopt._table.judging import SLIGHTLY, Judged
from cuckoopt._table.store import (
    HEAD,
    ID,
    NUMBER,
    SECONDS,
    SHORTFALL,
    VIOLATION_SUM,
    Row,
    Store,
)

RECENT_ROWS = 2048


class Estimate(NamedTuple):
    """Of a noisy objective's true value."""

    value: float
    stderr: float


class Table:
    """A row for each result, in the order in which they came.

    One that is not `kept` holds only the best rows and the latest, so its memory stays flat.
    """

    def __init__(self, goal: Goal, *, kept: bool = True, noisy: bool = False) -> None:
        self.goal = goal
        self.space = goal.space
        self.kept = kept
        self.noisy = noisy
        self.is_planned = False
        """Whether its trials are those of a plain design, and not of a search."""
        self.starts = np.empty((0, len(self.space.names)))
        """The points of `x0`."""
        self.scales: judging.Scales = None
        self.recommended: tuple[int, Estimate] | None = None
        """Under noise: the row that is truly best, as far as the guide can tell."""
        self.verdict: ranking.Verdict | None = None
        self._x = judging.point_columns(goal)
        self.store = Store(self._x.stop)
        self._leaders: Ids = np.empty(0, np.int64)
        self._ranked = 0

    def __len__(self) -> int:
        return self.store.count

    # Taking results in

    def judge(self, rows: Sequence[Row], *, strict: bool = True) -> Judged:
        """Raises OutputError, and changes nothing. Only `strict` minds a name that never came."""
        return judging.judge_rows(self.goal, self.store, self.scales, rows, strict=strict)

    def from_numbers(
        self, ids: Any, x: Floats, values: Floats, violations: Floats | None, seconds: Any = None
    ) -> Judged:
        """Rows for the bare numbers that the engine has ranked, as `judge` would make them."""
        return judging.from_numbers(self.goal, self.store, ids, x, values, violations, seconds)

    def scaled_by(self, judged: Judged) -> Judged:
        """Take the first scales from results that are about to enter, and weigh them by those."""
        both = self.selection(np.arange(len(self)))
        both.store.append(judged.cells, judged.layout, judged.rows)
        both.rescale()
        self.scales = both.scales
        self._rank_by(both.shortfalls[: len(self)])
        return judged._replace(cells=both.store.cells[len(self) :])

    def append(self, judged: Judged, numbers: Any) -> None:
        """`numbers` says how many evaluations had been told when each row came, itself included."""
        judged.cells[:, NUMBER] = numbers
        start = 0
        while start < len(judged.cells):
            # Old rows go at fixed counts, so the grouping of results can't change what is left.
            end = len(judged.cells) if self.kept else start + max(1, 2 * RECENT_ROWS - len(self))
            self.store.append(judged.cells[start:end], judged.layout, judged.rows[start:end])
            start = end
            if not self.kept and len(self) >= 2 * RECENT_ROWS:
                leaders = ranking.spread_out(self.costs, self.leaders, RECENT_ROWS // 2)
                self._keep_only(np.union1d(leaders, np.arange(len(self) - RECENT_ROWS, len(self))))

    def rescale(self) -> None:
        """Weigh the constraints by their usual sizes so far, and rank the rows afresh."""
        if not len(self):
            return
        with np.errstate(all="ignore"):
            excesses = [np.broadcast_to(e, (*e.shape[:-1], len(self))) for e in self._excesses()]
            self.scales = [judging.usual_sizes(excess) for excess in excesses]
            scaled = np.vstack([e / scale for e, scale in zip(excesses, self.scales, strict=True)])
            shortfalls = np.fmax(scaled, 0).sum(axis=0).clip(SLIGHTLY) + np.isnan(scaled).sum(
                axis=0
            )
        is_broken = self.violations > 0
        self._rank_by(np.where(is_broken, shortfalls, self.shortfalls))

    def _rank_by(self, shortfalls: Floats) -> None:
        self.store.replace_column(SHORTFALL, shortfalls)
        self._leaders, self._ranked = self._leaders[:0], 0

    def use_scales(self, stored: Any) -> None:
        """Take the scales that a checkpoint holds."""
        if stored is not None:
            scales = [np.array(scale, dtype=np.float64) for scale in stored]
            expected = len(self.goal.limits) + len(self.goal.known) + 1
            if len(scales) != expected or not all((scale > 0).all() for scale in scales):
                raise ValueError("the scales do not fit the goal")
            self.scales = [scale.reshape(-1, 1) if scale.ndim else float(scale) for scale in scales]

    def check(self) -> None:
        """Refuse rows that no run can have made."""
        x, choices = self.x, [isinstance(variable, Choice) for variable in self.space.variables]
        is_index = (x > -0.5) & (x < self.space.bounds[1] + 0.5)
        if not (np.isfinite(x).all() and is_index[:, choices].all()):
            raise ValueError("the points do not fit the space")
        if not (np.abs(self.store.cells[:, [ID, NUMBER]]) < 2**62).all():
            raise ValueError("the ids are not those of a run")
        with np.errstate(all="ignore"):
            sample = self.selection(np.flatnonzero(~self.failed)[:1])
            values = sample.values()
            if len(sample) and (fault := self.goal.fault(values.of_trial(0, values))):
                raise ValueError(fault)
            excesses = sample._excesses()
        for excess, scale in zip(excesses, self.scales or (), strict=False):
            is_fixed = excess.ndim == 2 and not self.store.forms
            if np.size(scale) == 0 or (is_fixed and np.size(scale) not in (1, len(excess))):
                raise ValueError("the scales do not fit the outputs")

    # Columns

    @property
    def ids(self) -> Ids:
        return self.store.cells[:, ID].astype(np.int64)

    @property
    def numbers(self) -> Floats:
        """How many evaluations had been told when each row came."""
        return self.store.cells[:, NUMBER]

    @property
    def x(self) -> Floats:
        return self.store.cells[:, self._x]

    @property
    def objectives(self) -> Floats:
        """A column for each. They are NaN in a row that failed."""
        return self.store.cells[:, HEAD : self._x.start]

    @property
    def has_objective(self) -> bool:
        """A plain design need not have one. Its rows then all count as 0, and none is the best."""
        return self.goal.needs_objective or type(self.store.layout.get(VALUE)) is int

    @property
    def costs(self) -> Floats:
        """The objectives, turned so that lower is better."""
        return self.objectives * self.goal.signs

    @property
    def seconds(self) -> Floats:
        return self.store.cells[:, SECONDS]

    @property
    def violations(self) -> Floats:
        """The sum of what each row has in excess, in the user's units."""
        return self.store.cells[:, VIOLATION_SUM]

    @property
    def shortfalls(self) -> Floats:
        """The same sum with each constraint scaled. It ranks the infeasible rows."""
        return self.store.cells[:, SHORTFALL]

    @property
    def failed(self) -> Mask:
        """Which rows lack an objective, or an output that a limit needs."""
        return np.isnan(self.store.cells[:, HEAD])

    @property
    def has_outputs(self) -> Mask:
        """Which rows have any number at all from their trial."""
        has_any = np.asarray(np.isfinite(self.store.cells[:, self._x.stop :]).any(axis=1))
        has_any[[index for index in self.store.arrays if index < len(self)]] = True
        return has_any

    @property
    def outside(self) -> Mask:
        """Which rows lie beyond the bounds or off their steps, and so can't be the best."""
        return ~self.space.holds(self.x)

    @property
    def feasible(self) -> Mask:
        feasible: Mask = (self.violations == 0) & ~self.failed & ~self.outside
        return feasible

    @property
    def reasons(self) -> list[str | None]:
        """Why each row failed, as far as that is known."""
        reasons = [self.store.reasons.get(index) for index in range(len(self))]
        for index in np.flatnonzero(self.failed).tolist():
            reasons[index] = reasons[index] or self.why_failed(self.row(index))
        return reasons

    def why_failed(self, row: Row) -> str | None:
        """What keeps the goal from being worked out for a row that failed."""
        return judging.why_failed(self.goal, row)

    @property
    def outputs(self) -> dict[str, Any]:
        """Each output's column, with the rows on its first axis.

        Texts, and arrays that change their length, make a column of objects.
        """
        store, columns = self.store, {}
        for name, place in store.layout.items():
            if store.is_ragged(name):
                columns[name] = np.fromiter(store.cells_of(name), object, len(self))
            elif place is not None or name in store.forms:
                columns[name] = store.column(name)
            else:
                texts = [store.texts.get(index, {}).get(name) for index in range(len(self))]
                has_text = any(text is not None for text in texts)
                columns[name] = np.array(texts, dtype=object if has_text else np.float64)
        return columns

    def values(self) -> TableValues:
        """The whole table, as expressions take it."""
        store, cells = self.store, self.store.cells
        values = TableValues({n: cells[:, p].T for n, p in store.layout.items() if p is not None})
        values.count = len(self)
        if store.forms:
            values.ragged = frozenset(filter(store.is_ragged, store.forms))
            values.complex = frozenset(
                name for name, forms in store.forms.items() for _, kind in forms if kind == "c"
            )
        for name in store.forms:
            if name in values.ragged:
                values[name] = [as_values(value) for value in store.cells_of(name)]
            else:
                values[name] = np.moveaxis(store.column(name), 0, -1)
        values |= self.goal.inputs(self.x)
        if self.goal.formulas:
            values |= self.space.numbers(self.x, self.goal.formulas.parameters)
        return values

    def governing_cases(self, index: int) -> dict[str, str]:
        """By each constraint's text, the case in which this row comes nearest to breaking it."""
        goal, values = self.goal, self.selection(np.array([index])).values()
        of_row = values.of_trial(0, values)
        with np.errstate(all="ignore"):
            found = {x.text: goal.governing_case(x, of_row) for x in (*goal.limits, *goal.known)}
        return {text: case for text, case in found.items() if case is not None}

    def evaluate(self, expression: Expression) -> Floats:
        """Its value in each row, or a row of values if it is an array."""
        with np.errstate(all="ignore"):
            result = expression(self.values())
        return np.broadcast_to(result, (*result.shape[:-1], len(self))).T

    def margins(self) -> dict[str, Floats]:
        """By each constraint's text, how far each row is within it: for an array, at the least."""
        limits = (*self.goal.limits, *self.goal.known)
        texts = [*(limit.text for limit in limits), f"{VIOLATION} <= 0"]
        with np.errstate(all="ignore"):
            worst = [np.atleast_2d(excess).max(axis=0) for excess in self._excesses()]
        margins = {text: np.zeros(len(self)) - w for text, w in zip(texts, worst, strict=True)}
        return margins if VIOLATION in self.store.layout else dict(list(margins.items())[:-1])

    def _excesses(self) -> list[Any]:
        place = self.store.layout.get(VIOLATION)
        violation = np.float64(0) if place is None else self.store.cells[:, place].T
        return judging.excesses(self.goal, self.values(), violation)

    # Rows

    def row(self, index: int) -> Row:
        store = self.store
        cells = store.cells[index]
        seconds = None if math.isnan(cells[SECONDS]) else float(cells[SECONDS])
        outputs, reason = store.outputs_of(index), store.reasons.get(index)
        return Row(int(cells[ID]), cells[self._x].copy(), outputs, reason, seconds)

    @property
    def leaders(self) -> Ids:
        """The best row, or with several objectives the feasible rows that none dominates."""
        if self._ranked < len(self):
            rivals = np.concatenate([self._leaders, np.arange(self._ranked, len(self))])
            cells = self.store.cells[rivals]
            has_value, x = ~np.isnan(cells[:, HEAD]), cells[:, self._x]
            counts = has_value & self.space.holds(x)
            if not counts.any():  # a result between two steps is better than none
                counts = has_value & self.space.is_within(x)
            rivals, cells = rivals[counts], cells[counts]
            costs = cells[:, HEAD : self._x.start] * self.goal.signs
            self._leaders = np.sort(
                rivals[ranking.leaders(costs, cells[:, SHORTFALL], cells[:, ID])]
            )
            self._ranked = len(self)
        return self._leaders

    @property
    def front(self) -> Ids:
        """The feasible leaders, from the best in the first objective to the worst."""
        chosen = self.verdict or self.recommended
        leaders = self.leaders if chosen is None else np.array([chosen[0]])
        front: Ids = leaders[self.violations[leaders] == 0]
        return front[np.argsort(self.objectives[front, 0] * self.goal.signs[0], kind="stable")]

    @property
    def best(self) -> int | None:
        """The row to recommend. With several objectives it is a balanced one of the front."""
        if not self.has_objective:
            return None
        if chosen := self.verdict or self.recommended:
            return chosen[0]
        if len(self.leaders) > 1:
            front = self.front
            return int(front[ranking.balanced(self.objectives[front] * self.goal.signs)])
        return int(self.leaders[0]) if len(self.leaders) else None

    @property
    def estimate(self) -> Estimate | None:
        return None if self.recommended is None else self.recommended[1]

    def snapshot(self) -> Self:
        """The table as it is now, whatever comes later. It is only for reading."""
        frozen = copy.copy(self)
        frozen.store = copy.copy(self.store)
        return frozen

    def selection(self, indices: Ids) -> Self:
        chosen = copy.copy(self)
        chosen._keep_only(indices)
        return chosen

    def _keep_only(self, indices: Ids) -> None:
        self.store = self.store.selection(indices)
        self._leaders, self._ranked = self._leaders[:0], 0
        self.recommended = self.verdict = None
