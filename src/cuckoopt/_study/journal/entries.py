"""A row of the journal, and the same as a row of the optimizer's table."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import OutputError, Outputs
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.outcome import Outcome, Value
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

    def row(self, x: Floats) -> Row:
        outputs, reason, seconds, _ = self.outcome
        return Row(-1 if self.id is None else self.id, x, as_arrays(outputs or {}), reason, seconds)

    def judged(self, table: Table, *, strict: bool = False) -> Self:
        """With as much of its outcome as the table can take."""
        x = point_of(table.space, self.params)
        return self if x is None else self._replace(outcome=_judged(self.outcome, x, table, strict))


def as_arrays(outputs: Mapping[str, Value]) -> Outputs:
    return {name: np.array(v) if isinstance(v, list) else v for name, v in outputs.items()}


def _judged(outcome: Outcome, x: Floats, table: Table, strict: bool) -> Outcome:
    """The outcome gets a reason if and only if it fails in the table.

    An output that does not fit is left out. With `strict`, one that the goal needs is an error.
    """
    if outcome.outputs is None:
        return outcome
    needed = (*table.goal.output_names, "violation")
    outputs, misfit = dict(outcome.outputs), None
    for name, value in as_arrays(outputs).items():
        try:
            table.store.layout_for([{name: value}])
            if isinstance(value, str) and name in needed:
                outputs[name] = math.nan
        except OutputError as error:
            if strict and name in needed:
                raise
            outputs[name] = math.nan
            misfit = misfit or (str(error) if name in needed else None)
    try:
        values = table.judge([Row(-1, x, as_arrays(outputs))], strict=False).values
    except OutputError as error:
        if strict:
            raise
        return Outcome({}, str(error), outcome.seconds)
    if not math.isnan(values[0]):
        return Outcome(outputs, None, outcome.seconds)
    reason = misfit or outcome.reason or Outcome.of(outputs, table.goal.output_names).reason
    reason = reason or table.why_failed(Row(-1, x, as_arrays(outputs)))
    endless = (
        f"the {n} is {outputs[n]}" for n in needed if outputs.get(n) in (math.inf, -math.inf)
    )
    reason = reason or next(endless, "the objective or a constraint is not a finite number")
    return Outcome(outputs, reason, outcome.seconds)
