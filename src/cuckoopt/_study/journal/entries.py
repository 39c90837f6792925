"""A row of the journal, and the same as a row of the optimizer's table."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION, Goal, OutputError, Outputs
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.outcome import Outcome, Value, fault_of
from cuckoopt._study.paths import Paths
from cuckoopt._table import Row, Table

Source: TypeAlias = Literal["run", "ask", "warm start", "chosen"]
Status: TypeAlias = Literal["pending", "held", "told", "discarded", "replaced"]
"""A held trial failed under a command that has never worked, and the optimizer is not told yet.
A discarded result is from before an edit of the deck. A replaced one has been corrected."""


class Entry(NamedTuple):
    id: int | None
    source: Source
    status: Status
    params: dict[str, Any]
    arrival: int | None = None
    """Its place among all results."""
    outcome: Outcome = Outcome()
    key: int | None = None
    """SQLite's rowid, which also a warm start has."""
    label: str | None = None
    """What a chosen design has in place of an id."""
    deck: str | None = None
    """A digest of what `run` gave the program. It is empty if the result stands for no other."""
    twin: int | str | None = None
    """The name of an earlier trial with the same deck, whose result and folder this one shares."""
    turn: int | None = None
    """While a trial is reopened for a new case: its rank, from the best on."""

    @property
    def name(self) -> int | str:
        """Its id or its label. A warm start has neither."""
        return self.label or "" if self.id is None else self.id

    @property
    def title(self) -> str:
        return self.label or ("a warm start" if self.id is None else f"trial {self.id}")

    def folder(self, paths: Paths) -> Path | None:
        """None for a trial that ran elsewhere, or whose folder was deleted."""
        return paths.existing_folder(self.name if self.twin is None else self.twin)

    @property
    def is_waiting(self) -> bool:
        return self.status in ("pending", "held")

    def row(self, x: Floats, goal: Goal) -> Row:
        outputs = as_arrays(self.outcome.outputs or {})
        outputs = goal.flat(outputs) if goal.cases else outputs
        trial_id = -1 if self.id is None else self.id
        return Row(trial_id, x, outputs, self.outcome.reason, self.outcome.seconds)


def as_arrays(outputs: Mapping[str, Value]) -> Outputs:
    return {name: np.array(v) if isinstance(v, list) else v for name, v in outputs.items()}


def judged(entries: Sequence[Entry], table: Table, *, strict: bool = False) -> list[Entry]:
    """Each with a reason if and only if it would fail in the table, which is not changed.

    With `strict`, a result that shows the goal itself to be at fault is an OutputError.
    """
    results, goal = list(entries), table.goal
    points = {k: point_of(table.space, e.params) for k, e in enumerate(entries)}
    placed = {
        k: x for k, x in points.items() if x is not None and entries[k].outcome.outputs is not None
    }
    for k in placed:
        results[k] = _without_texts(entries[k], goal)
    try:
        rows = [results[k].row(x, goal) for k, x in placed.items()]
        values = table.judge(rows, strict=False).objectives[:, 0].tolist()
    except OutputError as error:
        if strict:
            raise
        if len(entries) > 1:
            return [judged([entry], table)[0] for entry in entries]
        return [entries[0]._replace(outcome=Outcome({}, str(error), entries[0].outcome.seconds))]
    for k, row, value in zip(placed, rows, values, strict=True):
        outcome = results[k].outcome
        reason = _why_failed(outcome, row, table, strict) if math.isnan(value) else None
        if reason != outcome.reason:
            results[k] = results[k]._replace(outcome=outcome._replace(reason=reason))
    return results


def _without_texts(entry: Entry, goal: Goal) -> Entry:
    """A text where the goal needs a number becomes a missing number."""
    outcome, outputs = entry.outcome, entry.outcome.outputs or {}
    texts = [name for name, value in outputs.items() if isinstance(value, str)]
    texts = [n for n in texts if n in goal.needed or goal.cases.split(n)[1] == VIOLATION]
    if not texts:
        return entry
    reason = outcome.reason or fault_of(outputs, texts[0])
    numbers = outputs | dict.fromkeys(texts, math.nan)
    return entry._replace(outcome=outcome._replace(outputs=numbers, reason=reason))


def _why_failed(outcome: Outcome, row: Row, table: Table, strict: bool) -> str:
    outputs, needed = outcome.outputs or {}, table.goal.output_names
    lack = Outcome.of(outputs, needed).reason
    if strict and not lack:
        table.judge([row], strict=True)
    numbers = ((name, outputs.get(name)) for name in (*needed, VIOLATION))
    endless = (
        f"the {name} is {value}" for name, value in numbers if value in (math.inf, -math.inf)
    )
    return (
        outcome.reason
        or lack
        or next(endless, None)
        or table.why_failed(row)
        or "the objective or a constraint is not a finite number"
    )
