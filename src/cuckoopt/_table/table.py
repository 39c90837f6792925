"""The table that the optimizer, the guide and the reports share."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import VALUE, VIOLATION, Expression, Goal, OutputError, as_values
from cuckoopt._space import Choice
from cuckoopt._table import judging, ranking
from cuckoopt._table.store import (
    HEAD,
    ID,
    NUMBER,
    SECONDS,
    SHORTFALL,
    VIOLATION_SUM,
    Layout,
    Row,
    Store,
)

RECENT_ROWS = 2048
_ZERO = np.float64(0)


class Estimate(NamedTuple):
    """Of a noisy objective's true value."""

    value: float
    stderr: float


class Judged(NamedTuple):
    """Results that are ready to enter the table, and what the engine is to hear of them."""

    rows: Sequence[Row]
    cells: Floats
    layout: Layout

    @property
    def values(self) -> Floats:
        return self.cells[:, HEAD]

    @property
    def shortfalls(self) -> Floats:
        return self.cells[:, SHORTFALL]

    @property
    def violations(self) -> Floats:
        return self.cells[:, VIOLATION_SUM]


class Table:
    """A row for each result, in the order in which they came.

    One that is not `kept` holds only the best rows and the latest, so its memory stays flat.
    """

    def __init__(self, goal: Goal, *, kept: bool = True, noisy: bool = False) -> None:
        self.goal = goal
        self.space = goal.space
        self.kept = kept
        self.noisy = noisy
        self.starts = np.empty((0, len(self.space.names)))
        """The points of `x0`."""
        self.scales: judging.Scales = None
        self.recommended: tuple[int, Estimate] | None = None
        """Under noise: the row that is truly best, as far as the guide can tell."""
        first = HEAD + len(goal.objectives)
        self._x = slice(first, first + len(self.space.names))
        self.store = Store(self._x.stop)
        self._leaders: Ids = np.empty(0, np.int64)
        self._ranked = 0

    def __len__(self) -> int:
        return self.store.count

    # Taking results in

    def judge(self, rows: Sequence[Row], *, strict: bool = True) -> Judged:
        """Raises OutputError, and changes nothing. Only `strict` minds a name that never came."""
        goal = self.goal
        layout = self.store.layout_for([row.outputs for row in rows])
        if strict and not all(name in layout for name in goal.output_names):
            said = (name for row in rows for name, v in row.outputs.items() if type(v) is not str)
            if any(name != VIOLATION for name in said):  # and so is more than a failure
                goal.check_names(layout)
        cells = self.store.blank_rows(len(rows), layout)
        with np.errstate(all="ignore"):
            for row, line in zip(rows, cells, strict=True):
                line[ID], line[self._x] = row.id, row.x
                if row.seconds is not None:
                    line[SECONDS] = row.seconds
                if row.outputs:
                    self._fill(line, row, layout)
        return Judged(rows, cells, layout)

    def _fill(self, line: Floats, row: Row, layout: Layout) -> None:
        goal, has_numbers = self.goal, False
        values = goal.inputs(row.x)
        for name, value in row.outputs.items():
            if not isinstance(value, str):
                has_numbers = True
                if (place := layout[name]) is not None:
                    line[place] = value
            elif name in goal.output_names or name == VIOLATION:
                raise OutputError(
                    f"the output {name!r} must be a number, or None where it is missing; "
                    f"not the text {value!r:.80}"
                )
        for name in goal.output_names:
            if (place := layout.get(name)) is not None:
                values[name] = line[place] if type(place) is int else line[place, None]
        if has_numbers:
            place = layout.get(VIOLATION)
            violation = _ZERO if place is None else as_values(line[place])
            line[VIOLATION_SUM : self._x.start] = judging.judge(
                goal, values, violation, self.scales
            )

    def judge_numbers(
        self, ids: Any, x: Floats, values: Floats, violations: Floats | None, seconds: Any = None
    ) -> Judged:
        """As `judge`, at once for many bare numbers under a plain goal."""
        names = (VALUE,) if violations is None else (VALUE, VIOLATION)
        layout = self.store.layout_for([dict.fromkeys(names, 0.0)])
        cells = self.store.blank_rows(len(x), layout)
        cells[:, ID], cells[:, self._x], cells[:, layout[VALUE]] = ids, x, values
        cells[:, HEAD] = np.where(np.isfinite(values), values, math.nan)
        cells[:, VIOLATION_SUM:HEAD] = 0
        cells[:, SECONDS] = seconds  # None becomes NaN
        if violations is not None:
            cells[:, layout[VIOLATION]] = violations
            cells[:, VIOLATION_SUM:HEAD] = np.maximum(violations, 0)[:, None]
            cells[np.isnan(violations), HEAD] = math.nan
        return Judged((), cells, layout)

    def append(self, judged: Judged, numbers: Any) -> None:
        """`numbers` says how many evaluations had been told when each row came, itself included."""
        store, first = self.store, self.store.count
        judged.cells[:, NUMBER] = numbers
        for index, row in enumerate(judged.rows, first):
            if row.reason:
                store.reasons[index] = row.reason[:1000]
            if str in map(type, row.outputs.values()):
                store.texts[index] = {n: v for n, v in row.outputs.items() if isinstance(v, str)}
        store.append(judged.cells, judged.layout)
        if not self.kept and store.count >= 2 * RECENT_ROWS:
            leaders = ranking.spread_out(self.costs, self.leaders, RECENT_ROWS // 2)
            recent = np.arange(store.count - RECENT_ROWS, store.count)
            self._keep_only(np.union1d(leaders, recent))

    def rescale(self) -> None:
        """Weigh the constraints by their usual sizes so far, and rank the rows afresh."""
        if not len(self):
            return
        with np.errstate(all="ignore"):
            excesses = [np.broadcast_to(e, (*e.shape[:-1], len(self))) for e in self._excesses()]
            self.scales = [judging.usual_sizes(excess) for excess in excesses]
            scaled = np.vstack([e / scale for e, scale in zip(excesses, self.scales, strict=True)])
            shortfalls = np.fmax(scaled, 0).sum(axis=0).clip(5e-324) + np.isnan(scaled).sum(axis=0)
        is_broken = self.violations > 0
        self.store.replace_column(SHORTFALL, np.where(is_broken, shortfalls, self.shortfalls))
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
        is_index = (x >= 0) & (x <= self.space.bounds[1])
        if not (np.isfinite(x).all() and is_index[:, choices].all()):
            raise ValueError("the points do not fit the space")
        if not (np.abs(self.store.cells[:, [ID, NUMBER]]) < 2**62).all():
            raise ValueError("the ids are not those of a run")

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
        return np.asarray(np.isfinite(self.store.cells[:, self._x.stop :]).any(axis=1))

    @property
    def outside(self) -> Mask:
        """Which rows lie beyond the bounds, and so can't be the best."""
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
            if reasons[index] is None and (outputs := self.store.outputs_of(index)).keys() - {
                VALUE,
                VIOLATION,
            }:
                whole = (
                    n for n, v in outputs.items() if isinstance(v, str) or np.isfinite(v).all()
                )
                absent = sorted({*self.goal.output_names}.difference(whole))
                reasons[index] = f"no value for {', '.join(absent)}" if absent else None
        return reasons

    @property
    def outputs(self) -> dict[str, Any]:
        """Each output's column: numbers, a row of numbers for an array, or texts and None."""
        store, columns = self.store, {}
        for name, place in store.layout.items():
            if place is not None:
                columns[name] = store.cells[:, place]
                continue
            texts = [store.texts.get(index, {}).get(name) for index in range(len(self))]
            has_text = any(text is not None for text in texts)
            columns[name] = np.array(texts, dtype=object if has_text else np.float64)
        return columns

    def values(self) -> dict[str, Any]:
        """The whole table, as expressions take it."""
        cells, layout = self.store.cells, self.store.layout
        outputs = {name: cells[:, place].T for name, place in layout.items() if place is not None}
        return outputs | self.goal.inputs(self.x)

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
        violation = _ZERO if place is None else self.store.cells[:, place].T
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
            counts = ~np.isnan(cells[:, HEAD]) & self.space.holds(cells[:, self._x])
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
        front: Ids = self.leaders[self.violations[self.leaders] == 0]
        return front[np.argsort(self.objectives[front, 0] * self.goal.signs[0], kind="stable")]

    @property
    def best(self) -> int | None:
        """The row to recommend. With several objectives it is a balanced one of the front."""
        if self.recommended is not None:
            return self.recommended[0]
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
        self._leaders, self._ranked, self.recommended = self._leaders[:0], 0, None

    def columns(self) -> dict[str, Any]:
        """All that users see, by name. Where two names clash, the later gets an underscore."""
        parameters, outputs = self.space.columns(self.x), self.outputs
        texts = [objective.text for objective in self.goal.objectives]
        status = np.where(self.failed, "failed", np.where(self.outside, "outside", "ok"))
        objectives = dict(
            zip(texts if texts[1:] else ["objective"], self.objectives.T, strict=True)
        )
        ours = {
            **{
                n: v for n, v in objectives.items() if not (texts[1:] and n in parameters | outputs)
            },
            "feasible": self.feasible,
            "status": status.astype(object),
            "reason": np.array(self.reasons, dtype=object),
            "seconds": self.seconds,
        }
        named: dict[str, Any] = {}
        for name, column in (
            *parameters.items(),
            *outputs.items(),
            *ours.items(),
            ("id", self.ids),
        ):
            free = name
            while free in named:
                free += "_"
            named[free] = column
        return {free: named.pop(free)} | named
