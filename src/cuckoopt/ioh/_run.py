"""One run of a log: its results wait as they were told, and are sifted into rows in bulk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Outputs
from cuckoopt._optimizer import Backlog, Records, RunInfo


class Rows(NamedTuple):
    numbers: Floats
    """Each row has the evaluation's number, `raw_y`, the optimizer's state and the point."""
    outputs: Sequence[Outputs] = ()
    """One for each row, or none."""

    def pick(self, chosen: Ids) -> "Rows":
        outputs = [self.outputs[i] for i in chosen] if self.outputs else ()
        return Rows(self.numbers[chosen], outputs)


class Best(NamedTuple):
    evaluation: int
    y: float
    x: list[float]


class Run:
    def __init__(self, info: RunInfo, instance: int, offset: float, every_row: bool) -> None:
        self.dim = len(info.space.names)
        self.instance = instance
        self.seed: int = info.settings["seed"]
        self.budget: int = info.settings["budget"]
        self.backlog: Backlog | None = None
        self.evaluations = 0
        """This count, the rows and the best result are as of the latest `sift`."""
        self.unwritten: list[Rows] = []
        self.last: Rows | None = None
        """The latest result, if it got no row. A table ends with it."""
        self._offset = offset
        self._every_row = every_row
        self._sign = -1.0 if info.settings["maximize"] else 1.0
        self._least_cost = math.inf
        self._waiting: dict[int, Records] = {}
        self._waiting_count = 0
        self.best = Best(1, self._sign * math.inf, [])

    @property
    def waiting_count(self) -> int:
        return self._waiting_count + len(self.backlog or ())

    @property
    def unwritten_count(self) -> int:
        return sum(len(rows.numbers) for rows in self.unwritten)

    def receive(self, records: Records) -> None:
        """The same records may come twice, and count once."""
        if records.total not in self._waiting:
            self._waiting[records.total] = records
            self._waiting_count += len(records.values)

    def sift(self) -> None:
        """Turn the waiting results into rows, and shut the backlog. Hold Ctrl-C back meanwhile."""
        parts = list(self._waiting.values())
        self._waiting, self._waiting_count = {}, 0
        if self.backlog is not None and (bypassed := self.backlog.take()) is not None:
            parts.append(bypassed)
        if not parts:
            return
        rows = _in_order(parts)
        # Readers know a new run by its evaluation 1, which a resumed run no longer has.
        if self.evaluations == 0 and rows.numbers[:1, 0].tolist() != [1]:
            unknown = np.full((1, rows.numbers.shape[1]), math.nan)
            unknown[0, :2] = self.best.evaluation, self.best.y
            self.unwritten.append(Rows(unknown))
        self.evaluations = max(part.total for part in parts)
        if len(rows.numbers):
            self._keep(rows)

    def _keep(self, rows: Rows) -> None:
        evaluations, y = rows.numbers.T[:2]
        costs = np.where(np.isfinite(y), self._sign * y, math.inf)
        with np.errstate(all="ignore"):
            y[:] = self._sign * costs - self._offset
        least = np.minimum.accumulate(np.concatenate(([self._least_cost], costs)))
        improves = costs < least[:-1]
        for best in rows.numbers[np.flatnonzero(improves)[-1:]].tolist():
            self.best = Best(int(best[0]), best[1], best[-self.dim :])
        self._least_cost = least[-1]
        kept = improves | self._every_row | (evaluations == 1) | (evaluations == self.budget)
        self.unwritten.append(rows.pick(np.flatnonzero(kept)))
        self.last = None if kept[-1] else rows.pick(np.array([-1]))


def _in_order(parts: Sequence[Records]) -> Rows:
    """Rows for all the results, which still have the value in place of `raw_y`."""
    fields = ((part.evaluations, _feasible_values(part), part.states, part.x) for part in parts)
    numbers = np.column_stack([np.concatenate(field) for field in zip(*fields, strict=True)])
    outputs: list[Outputs] = []
    if any(part.outputs for part in parts):
        outputs = [each for part in parts for each in part.outputs or [{}] * len(part.values)]
    return Rows(numbers, outputs).pick(numbers[:, 0].argsort(kind="stable"))


def _feasible_values(records: Records) -> Floats:
    """The format has no violations, so infeasible is as bad as failed."""
    if records.violations is None:
        return records.values
    return np.where(records.violations <= 0, records.values, math.nan)
