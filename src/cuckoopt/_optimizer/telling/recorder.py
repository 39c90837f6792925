"""Keeping the table abreast of the engine, at no cost to a run of bare numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cuckoopt._core import Engine, Lock, Shortcut
from cuckoopt._goal import VALUE, VIOLATION, Outputs
from cuckoopt._optimizer.telling.noise import NoiseWatch
from cuckoopt._space import Box
from cuckoopt._table import Row, Store, Table, judge_numbers

_MAX_TAPE = 2**25  # numbers
_ROOM_FOR_ADDED = 256  # rows


class Recorder:
    """While a run `is_bare`, the engine knows all that matters, and has the best result.

    The engine then writes each result on a tape, and `catch_up` copies the tape into `table`.
    When that happens makes no difference to the table or to the search.
    """

    def __init__(
        self,
        engine: Engine,
        box: Box,
        table: Table,
        shortcut: "Shortcut[Any]",
        *,
        is_bare: bool,
        is_needed: bool,
    ) -> None:
        self.is_bare = is_bare
        self.is_needed = is_needed
        """Whether the search itself reads the table."""
        self._engine = engine
        self._box = box
        self._shortcut = shortcut
        self._noise = NoiseWatch(table, engine.budget, is_needed)
        self.replace_table(table)

    @property
    def is_on(self) -> bool:
        """Whether results must reach the table at all."""
        return self.table.kept or self.is_needed or not self.is_bare

    @property
    def room(self) -> int:
        """How many more bare numbers the engine can take by itself."""
        if not self.is_bare:
            return 0
        return self._capacity - self._engine.taped if self.is_on else 2**62

    def replace_table(self, table: Table, spare: int = 0) -> None:
        """Start a new tape, with room for the rest of the budget and `spare` added points."""
        self.table = table
        engine = self._engine
        rows = min(engine.budget - engine.evaluations, _MAX_TAPE // (engine.dim + 5))
        self._capacity = rows + spare + _ROOM_FOR_ADDED if self.is_bare and self.is_on else 0
        engine.start_tape(self._capacity)
        self._rewind()
        self._set_shortcut()

    def has_room_for(self, count: int) -> bool:
        if self.is_bare and count > self.room:
            self.replace_table(self.catch_up(), count)
        return count <= self.room

    def catch_up(self) -> Table:
        """The table, with all that the engine has had. If Ctrl-C cuts this short, call it again."""
        if self._engine.taped:
            if self.table.total == self._rows_before_tape:
                ids, values, violations, seconds, coordinates = self._engine.read_tape()
                x = self._box.from_engine(coordinates)
                rows = judge_numbers(self.table, ids, x, values, violations)
                rows.seconds[:] = seconds
                self.table.append(rows, self._told_before_tape + np.cumsum(ids >= 0))
            self._rewind()
        return self.table

    def enter(self, judged: Store, numbers: Any) -> None:
        """Append rows that were judged, in place of what the tape has of them."""
        self.table.append(judged, numbers)
        self._rewind()

    def later(self, lock: Lock) -> Callable[[], Table]:
        """A way to get the table as it is now, which puts off reading the tape."""
        if not (self._engine.taped and self.table.kept):
            snapshot = self.catch_up().snapshot()
            return lambda: snapshot
        count = len(self.table) + self._engine.taped

        def first_rows() -> Table:
            with lock:
                return self.catch_up().selection(np.arange(count))

        return first_rows

    def rely_on_table(self) -> None:
        """From now on the engine does not know the whole of each result."""
        if self.is_bare:
            table = self.catch_up()
            if not self.is_on and (best := self._engine.best()):
                coordinates, value, violation, trial_id = best
                x, outputs = self._box.from_engine(coordinates), bare_outputs(value, violation)
                table.append(table.judge([Row(trial_id, x, outputs)]), self._engine.evaluations)
            self.is_bare = False
            self.replace_table(table)

    def after_results(self) -> None:
        """Look for noise if it is time to."""
        if self._noise.is_due(self._count, self._engine.done):
            self._noise.look(self.catch_up())
        self._set_shortcut()

    @property
    def _count(self) -> int:
        return self.table.total + self._engine.taped

    def _set_shortcut(self) -> None:
        """It must leave to Python the results that end the run, fill the tape or bring a look."""
        room, engine = self.room, self._engine
        if self._noise.next_look < math.inf:
            before_look = int(self._noise.next_look) - self._count
            room = min(room, before_look - 1, engine.budget - engine.evaluations - 1)
        self._shortcut.tells_until = engine.evaluations + room

    def _rewind(self) -> None:
        self._engine.rewind_tape()
        self._rows_before_tape = self.table.total
        self._told_before_tape = self._engine.evaluations


def bare_outputs(value: float, violation: Any) -> Outputs:
    return {VALUE: value, VIOLATION: violation} if violation else {VALUE: value}
