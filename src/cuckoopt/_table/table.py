"""The table that the optimizer, the guide and the reports share."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask, usual_sizes
from cuckoopt._goal import VALUE, VIOLATION, Expression, Goal, TableValues, as_values
from cuckoopt._space import Choice
from cuckoopt._table import judging, ranking
from cuckoopt._table.store import HEAD, ID, NUMBER, SHORTFALL, Row, Store

RECENT_ROWS = 2048

_UNRANKED = (0, np.empty(0, np.int64))  # how many rows have been ranked, and their leaders


class Estimate(NamedTuple):
    """Of a noisy objective's true value."""

    value: float
    stderr: float


class Table(Store):
    """A row for each result, in the order in which they came, and how they rank.

    One that is not `kept` holds only the best rows and the latest, so its memory stays flat.
    """

    def __init__(self, goal: Goal, *, kept: bool = True, noisy: bool = False) -> None:
        super().__init__(goal)
        self.space = goal.space
        self.kept = kept
        self.noisy = noisy
        self.is_planned = False
        """Whether its trials are those of a plain design, and not of a search."""
        self.starts = np.empty((0, len(self.space.names)))
        """The points of `x0`."""
        self.scales: judging.Scales = None
        self.recommended: tuple[int, Estimate] | None = None
        """In a snapshot under noise: the row that is truly best, as far as the guide can tell."""
        self.verdict: ranking.Verdict | None = None
        """In a snapshot under tolerances."""
        self._ranked = _UNRANKED

    # Taking results in

    def judge(self, rows: Sequence[Row], *, strict: bool = True) -> Store:
        """Raises OutputError, and changes nothing. Only `strict` minds a name that never came."""
        return judging.judge(self, self.scales, rows, strict)

    def append(self, judged: Store, numbers: Any) -> None:
        """`numbers` says how many evaluations had been told when each row came, itself included."""
        judged.numbers[:] = numbers
        if judged.forms is not self.forms:
            judging.warn_of_lone_numbers(self, judged)
        if self.kept or len(self) + len(judged) < 2 * RECENT_ROWS:
            self._extend(judged)
            return
        # Old rows go at fixed counts, so the grouping of results can't change what is left.
        left = np.arange(len(judged))
        while len(left):
            part, left = np.split(left, [max(1, 2 * RECENT_ROWS - len(self))])
            self._extend(judged.selection(part))
            if len(self) >= 2 * RECENT_ROWS:
                leaders = ranking.spread_out(self.costs, self.leaders, RECENT_ROWS // 2)
                self._keep_only(np.union1d(leaders, np.arange(len(self) - RECENT_ROWS, len(self))))

    def rescale(self) -> None:
        """Weigh the constraints by their usual sizes so far, and rank the rows afresh."""
        if not len(self):
            return
        with np.errstate(all="ignore"):
            excesses = [np.broadcast_to(e, (*e.shape[:-1], len(self))) for e in self._excesses()]
            sizes = [(e, usual_sizes(np.atleast_2d(e).T)) for e in excesses]
            self.scales = [size[:, None] if e.ndim == 2 else size.item() for e, size in sizes]
            scaled = np.vstack([e / scale for e, scale in zip(excesses, self.scales, strict=True)])
            sums = np.fmax(scaled, 0).sum(axis=0).clip(judging.SLIGHTLY)
        missing = np.isnan(scaled).sum(axis=0)
        self._rank_by(np.where(self.violations > 0, sums + missing, self.shortfalls))

    def scale_with(self, judged: Store) -> None:
        """Take the first scales from results that are about to enter too, and weigh all by them."""
        both = self.selection(np.arange(len(self)))
        both._extend(judged)
        both.rescale()
        self.scales, judged.shortfalls[:] = both.scales, both.shortfalls[len(self) :]
        self._rank_by(both.shortfalls[: len(self)])

    def _rank_by(self, shortfalls: Floats) -> None:
        self.cells = self._block = self.cells.copy()
        self.shortfalls[:], self._ranked = shortfalls, _UNRANKED

    def _keep_only(self, indices: Ids) -> None:
        self._ranked, self.recommended, self.verdict = _UNRANKED, None, None
        super()._keep_only(indices)

    def snapshot(self) -> Self:
        """The table as it is now, whatever comes later. It is only for reading."""
        self._ranked = len(self), self.leaders  # or each snapshot would rank all rows anew
        return copy.copy(self)

    def resume(self, stored_scales: Any) -> None:
        """Take the scales of a checkpoint whose rows are in, and refuse what no run has made."""
        choices = [isinstance(variable, Choice) for variable in self.space.variables]
        is_index = (self.x > -0.5) & (self.x < self.space.bounds[1] + 0.5)
        if not (np.isfinite(self.x).all() and is_index[:, choices].all()):
            raise ValueError("the points do not fit the space")
        if not (np.abs(self.cells[:, [ID, NUMBER]]) < 2**62).all():
            raise ValueError("the ids are not those of a run")
        with np.errstate(all="ignore"):
            sample = self.selection(np.flatnonzero(~self.failed)[:1])
            values, excesses = sample.values(), sample._excesses()
            if len(sample) and (fault := self.goal.fault(values.of_trial(0, values))):
                raise ValueError(fault)
        if stored_scales is not None:
            scales = [np.array(scale, dtype=np.float64) for scale in stored_scales]
            for excess, scale in zip(excesses, scales, strict=True):
                fits = excess.ndim < 2 or self.forms or scale.size in (1, len(excess))
                if not (fits and scale.size and (scale > 0).all()):
                    raise ValueError("the scales do not fit the outputs")
            self.scales = [scale.reshape(-1, 1) if scale.ndim else float(scale) for scale in scales]

    # What the goal makes of the rows

    @property
    def has_objective(self) -> bool:
        """A plain design need not have one. Its rows then all count as 0, and none is the best."""
        return self.goal.needs_objective or type(self.layout.get(VALUE)) is int

    @property
    def costs(self) -> Floats:
        """The objectives, turned so that lower is better."""
        return self.objectives * self.goal.signs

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
        reasons = [self._reasons.get(index) for index in range(len(self))]
        for index in np.flatnonzero(self.failed).tolist():
            reasons[index] = reasons[index] or self.why_failed(self.row(index))
        return reasons

    def why_failed(self, row: Row) -> str | None:
        """What keeps the goal from being worked out for a row that failed."""
        return judging.why_failed(self.goal, row)

    def values(self) -> TableValues:
        """The whole table, as expressions take it."""
        cells, forms = self.cells, self.forms
        values = TableValues({n: cells[:, p].T for n, p in self.layout.items() if p is not None})
        values.count, values.ragged = len(self), frozenset(filter(self.is_ragged, forms))
        values.complex = frozenset(n for n in forms for _, kind in forms[n] if kind == "c")
        for name in forms:
            column, is_ragged = self.column(name), name in values.ragged
            values[name] = list(map(as_values, column)) if is_ragged else np.moveaxis(column, 0, -1)
        values |= self.goal.inputs(self.x)
        return values

    def governing_cases(self, index: int) -> dict[str, str]:
        """By each constraint's text, the case in which this row comes nearest to breaking it."""
        goal, values = self.goal, self.selection(np.array([index])).values()
        of_row = values.of_trial(0, values)
        with np.errstate(all="ignore"):
            found = {x.text: x.governing_case(of_row) for x in (*goal.limits, *goal.known)}
        return {text: case for text, case in found.items() if case is not None}

    def evaluate(self, expression: Expression) -> Floats:
        """Its value in each row, or a row of values if it is an array."""
        with np.errstate(all="ignore"):
            result = expression(self.values())
        return np.broadcast_to(result, (*result.shape[:-1], len(self))).T

    def margins(self) -> dict[str, Floats]:
        """By each constraint's text, how far each row is within it: for an array, at the least."""
        texts = [limit.text for limit in (*self.goal.limits, *self.goal.known)]
        texts += [f"{VIOLATION} <= 0"] if VIOLATION in self.layout else []
        with np.errstate(all="ignore"):
            worst = [np.atleast_2d(excess).max(axis=0) for excess in self._excesses()]
        return {text: np.zeros(len(self)) - w for text, w in zip(texts, worst, strict=False)}

    def _excesses(self) -> list[Any]:
        place = self.layout.get(VIOLATION)
        violation = np.float64(0) if place is None else self.cells[:, place].T
        return judging.excesses(self.goal, self.values(), violation)

    # The best rows

    @property
    def leaders(self) -> Ids:
        """The best row, or with several objectives the feasible rows that none dominates."""
        count, leaders = self._ranked
        if count < len(self):
            rivals = np.concatenate([leaders, np.arange(count, len(self))])
            cells = self.cells[rivals]
            has_value, x = ~np.isnan(cells[:, HEAD]), cells[:, self.point]
            counts = has_value & self.space.holds(x)
            if not counts.any():  # a result between two steps is better than none
                counts = has_value & self.space.is_within(x)
            rivals, cells = rivals[counts], cells[counts]
            costs = cells[:, HEAD : self.point.start] * self.goal.signs
            leaders = np.sort(rivals[ranking.leaders(costs, cells[:, SHORTFALL], cells[:, ID])])
            self._ranked = len(self), leaders
        return leaders

    @property
    def front(self) -> Ids:
        """The feasible leaders, from the best in the first objective to the worst."""
        chosen = self.verdict or self.recommended
        leaders = self.leaders if chosen is None else np.array([chosen[0]])
        front: Ids = leaders[self.violations[leaders] == 0]
        return front[np.argsort(self.objectives[front, 0] * self.goal.signs[0], kind="stable")]

    @property
    def best(self) -> int | None:
        """The row to recommend. Of a front, it is the nearest to the best of every objective."""
        if not self.has_objective:
            return None
        if chosen := self.verdict or self.recommended:
            return chosen[0]
        if len(self.leaders) > 1:
            front = self.front
            gaps = ranking.normalized(self.objectives[front] * self.goal.signs)
            return int(front[(gaps**2).sum(axis=1).argmin()])
        return int(self.leaders[0]) if len(self.leaders) else None

    @property
    def estimate(self) -> Estimate | None:
        return None if self.recommended is None else self.recommended[1]
