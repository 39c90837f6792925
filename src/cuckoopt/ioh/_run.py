"""One run of a log: its results wait as they were told, and are sifted into rows in bulk."""

import math
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Outputs
from cuckoopt._optimizer import Backlog, Records, RunInfo
from cuckoopt.ioh._functions import Function


class Rows(NamedTuple):
    numbers: Floats
    """Each row has the evaluation's number, `raw_y`, the optimizer's state and the point."""
    outputs: list[Outputs]
    """One for each row, or none."""


class Run:
    def __init__(self, info: RunInfo, function: Function, improvements_only: bool) -> None:
        self.function = function
        self.dim = len(info.space.names)
        self.seed, self.budget = info.settings["seed"], info.settings["budget"]
        self._sign = -1.0 if info.settings["maximize"] else 1.0
        self._every_row = not improvements_only
        self.backlog: Backlog | None = None
        self.waiting: dict[int, Records] = {}  # by their total, as the same may come twice
        self.waiting_count = 0
        # The rest is as of the latest `sift`.
        self.evaluations = 0
        self.best: tuple[int, float, list[float]] = 1, self._sign * math.inf, []
        self.last: Rows | None = None  # the latest result, if it got no row; a table ends with it
        self._least_cost = math.inf

    def sift(self) -> Rows | None:
        """Turn the waiting results into rows, and shut the backlog. Hold Ctrl-C back meanwhile."""
        parts = list(self.waiting.values())
        self.waiting, self.waiting_count = {}, 0
        if self.backlog is not None and (bypassed := self.backlog.take()) is not None:
            parts.append(bypassed)
        if not parts:
            return None
        fields = ((part.evaluations, _feasible_values(part), part.states, part.x) for part in parts)
        table = np.column_stack([np.concatenate(field) for field in zip(*fields, strict=True)])
        table = table[table[:, 0].argsort(kind="stable")]
        # Readers know a new run by its evaluation 1, which a resumed run no longer has.
        if self.evaluations == 0 and table[:1, 0].tolist() != [1]:
            table = np.insert(table, 0, math.nan, axis=0)
            table[0, 0] = 1
        self.evaluations = max(part.total for part in parts)
        outputs: dict[int, Outputs] = {}
        for part in parts:
            outputs.update(zip(part.evaluations, part.outputs or (), strict=False))

        def rows_of(numbers: Floats) -> Rows:
            return Rows(numbers, [outputs.get(n, {}) for n in numbers[:, 0]] if outputs else [])

        kept = self._note_improvements(table) | self._every_row
        kept |= (table[:, 0] == 1) | (table[:, 0] == self.budget)
        if len(table):
            self.last = None if kept[-1] else rows_of(table[-1:].copy())
        return rows_of(table[kept])

    def _note_improvements(self, table: Floats) -> Mask:
        """Put `raw_y` in place of each value, and say which rows are the best so far."""
        costs = np.where(np.isfinite(table[:, 1]), self._sign * table[:, 1], math.inf)
        with np.errstate(all="ignore"):
            table[:, 1] = self._sign * costs - self.function.offset
        least = np.minimum.accumulate(np.concatenate(([self._least_cost], costs)))
        improves: Mask = costs < least[:-1]
        for best in table[np.flatnonzero(improves)[-1:]].tolist():
            self.best = int(best[0]), best[1], best[-self.dim :]
        self._least_cost = least[-1]
        return improves


def _feasible_values(records: Records) -> Floats:
    """The format has no violations, so infeasible is as bad as failed."""
    if records.violations is None:
        return records.values
    return np.where(records.violations <= 0, records.values, math.nan)
