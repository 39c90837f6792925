"""A trial as the journal keeps it, and what a table of trials makes of it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.text import within
from cuckoopt._goal import VIOLATION, Goal, OutputError
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.outcome import Outputs, fault_of, first_fault
from cuckoopt._study.paths import Paths
from cuckoopt._table import Row, Table

Source: TypeAlias = Literal["run", "ask", "warm start", "chosen"]


class Entry(NamedTuple):
    """The columns of the table `trials`, and last SQLite's rowid."""

    id: int | None
    source: Source
    status: Literal["pending", "held", "told", "discarded", "replaced"]
    """A held trial failed under a command that has never worked, and the optimizer is not told yet.
    A discarded result is from before an edit of the deck. A replaced one has been corrected."""
    params: dict[str, Any]
    outputs: Outputs | None = None
    """None if nothing could be read, as after a crash."""
    reason: str | None = None
    seconds: float | None = None
    arrival: int | None = None
    """Its place among all results."""
    label: str | None = None
    """What a chosen design has in place of an id."""
    deck: str | None = None
    """A digest of what `run` gave the program. It is empty if the result stands for no other."""
    twin: int | str | None = None
    """The name of an earlier trial with the same deck, whose result and folder this one shares."""
    turn: int | None = None
    """While a trial is reopened for a new case: its rank, from the best on."""
    key: int | None = None

    @property
    def name(self) -> int | str:
        """Its id or its label. A warm start has neither."""
        return self.label or "" if self.id is None else self.id

    @property
    def title(self) -> str:
        return self.label or ("a warm start" if self.id is None else f"trial {self.id}")

    @property
    def found(self) -> Outputs:
        """Its outputs, if any."""
        return self.outputs or {}

    @property
    def is_unfinished(self) -> bool:
        """Whether it is for `run` to finish."""
        return self.status == "pending" and self.source != "ask"

    @property
    def is_reopened(self) -> bool:
        return self.turn is not None

    def folder(self, paths: Paths) -> Path | None:
        return paths.existing_folder(self.name if self.twin is None else self.twin)

    def row(self, goal: Goal) -> Row | None:
        """None if the space has no place for its point."""
        if (x := point_of(goal.space, self.params)) is None:
            return None
        given = {n: np.array(v) if isinstance(v, list) else v for n, v in self.found.items()}
        outputs = goal.flat(given) if goal.cases else given
        return Row(-1 if self.id is None else self.id, x, outputs, self.reason, self.seconds)


def judged(entries: Sequence[Entry], table: Table, places: Sequence[str] = ()) -> list[Entry]:
    """Each with a reason if and only if it would fail in the table, which is not changed.

    With `places`, which name the entries in a message, a fault of the goal itself is an error.
    It shows in results that have every output and yet don't fit, while none has ever fitted.
    """
    goal = table.goal
    results = [_without_texts(entry, goal) for entry in entries]
    try:
        rows = {k: row for k, entry in enumerate(results) if (row := entry.row(goal))}
        fails = table.judge(list(rows.values()), strict=False).failed
    except OutputError as error:
        if len(entries) > 1:
            return [judged([entry], table, places[k : k + 1])[0] for k, entry in enumerate(entries)]
        if places:
            raise ValueError(f"{places[0]}: {error}") from None
        return [entries[0]._replace(outputs={}, reason=str(error))]
    if places and fails.all():
        whole = [k for k in rows if not first_fault(results[k].found, goal.output_names)]
        with within(f"{places[min(whole, default=0)]}: "):
            table.judge([rows[k] for k in whole], strict=True)
    for (k, row), has_failed in zip(rows.items(), fails.tolist(), strict=True):
        if has_failed != bool(results[k].reason):
            reason = _why_failed(results[k].found, row, table) if has_failed else None
            results[k] = results[k]._replace(reason=reason)
    return results


def _without_texts(entry: Entry, goal: Goal) -> Entry:
    """A text where the goal needs a number becomes a missing number."""
    texts = [name for name, value in entry.found.items() if isinstance(value, str)]
    texts = [n for n in texts if n in goal.needed or goal.cases.split(n)[1] == VIOLATION]
    if not texts:
        return entry
    reason = entry.reason or fault_of(entry.found, texts[0])
    return entry._replace(outputs=entry.found | dict.fromkeys(texts, math.nan), reason=reason)


def _why_failed(outputs: Outputs, row: Row, table: Table) -> str:
    needed = table.goal.output_names
    if fault := first_fault(outputs, needed):
        return fault
    for name in (*needed, VIOLATION):
        if outputs.get(name) in (math.inf, -math.inf):
            return f"the {name} is {outputs[name]}"
    return table.why_failed(row) or "the objective or a constraint is not a finite number"
