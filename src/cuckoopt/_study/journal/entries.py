"""A row of the journal, and the same as a row of the optimizer's table."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import OutputError, Outputs
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.outcome import Outcome, Value
from cuckoopt._table import Row, Table

Source: TypeAlias = Literal["run", "ask", "warm start"]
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
    endless = (
        f"the {n} is {outputs[n]}" for n in needed if outputs.get(n) in (math.inf, -math.inf)
    )
    reason = reason or next(endless, "the objective or a constraint is not a finite number")
    return Outcome(outputs, reason, outcome.seconds)
