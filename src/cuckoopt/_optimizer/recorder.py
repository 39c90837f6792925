"""Keeping the table abreast of the engine, at no cost to a run of bare numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.text import suggestion
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine, Lock, Routine, Shortcut
from cuckoopt._goal import VALUE, VIOLATION, OutputError, Outputs
from cuckoopt._space import Box
from cuckoopt._table import RECENT_ROWS, Judged, Row, Table, routine_for

_MAX_TAPE = 2**25  # numbers


class Recorder:
    """While a run `is_bare`, the engine knows all that matters, and has the best result.

    Bare numbers that bypass Python go on the engine's tape, and reach the table when it is read.
    Named outputs can bypass it too, and wait in a Routine.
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
        self._table = table
        self._taped_from = engine.evaluations
        self._next_look_for_noise = 2.0 if not table.noisy else math.inf
        self._routine: Routine | None = None
        self._routine_is_for: tuple[object, object] = (None, None)
        self.start_tape()

    @property
    def is_on(self) -> bool:
        return self._table.kept or self.is_needed or not self.is_bare

    @property
    def can_be_bypassed(self) -> bool:
        return self.is_bare and (self._has_tape or not self.is_on)

    @property
    def table(self) -> Table:
        self.read_tape()
        return self._table

    def open_routine(self) -> None:
        """Let results like those so far bypass Python, until someone next has the table."""
        if self.is_bare or self.is_needed or not self._box.is_direct:
            return
        table = self.table
        layout, scales = self._routine_is_for
        if layout is not table.store.layout or scales is not table.scales:
            self._routine = routine_for(table, self._engine)
            self._routine_is_for = table.store.layout, table.scales
        self._shortcut.routine = self._routine

    def stamp_tape(self, seconds: Sequence[float | None]) -> None:
        self._shortcut.timed(seconds)

    def read_tape(self) -> None:
        self._shortcut.routine = None
        if self._routine is not None and self._routine.count:
            self.told(Judged((), self._routine.rows(), self._table.store.layout))
            self._routine.count = 0
        if self._has_tape and (taken := self._engine.take_tape()) is not None:
            ids, values, violations, seconds, coordinates = taken
            x = self._box.from_engine(coordinates)
            judged = self._table.judge_numbers(
                ids, x, values, violations if violations.any() else None, seconds
            )
            self.told(judged)

    def later(self, lock: Lock) -> Callable[[], Table]:
        """A way to get the table as it is now, which puts off reading the tape."""
        count = len(self._table) + self._has_tape * (self._engine.evaluations - self._taped_from)
        if count == len(self._table) or not self._table.kept:
            snapshot = self._table.snapshot()
            return lambda: snapshot

        def first_rows() -> Table:
            with lock:
                return self.table.selection(np.arange(count))

        return first_rows

    def start_tape(self) -> None:
        left = self._engine.budget - self._engine.evaluations
        self._has_tape = self.is_bare and self.is_on and left * (self._engine.dim + 5) <= _MAX_TAPE
        self._engine.start_tape(left if self._has_tape else 0)
        self._shortcut.tells = self.can_be_bypassed
        self._taped_from = self._engine.evaluations

    def replace_table(self, table: Table) -> None:
        self._table = table
        self.start_tape()

    def judge(self, rows: Sequence[Row], *, strict: bool) -> Judged:
        table = self.table
        judged = table.judge(rows, strict=strict)
        if strict and judged.layout is not table.store.layout:
            self._check_unused([name for name in judged.layout if name not in table.store.layout])
        return judged

    def rely_on_table(self) -> None:
        """From now on the engine does not know the whole of each result."""
        if self.is_bare:
            if not self.is_on:
                self._enter_best()
            self.is_bare = False
            self.replace_table(self.table)

    def _enter_best(self) -> None:
        """Put the engine's best result in a table that has not followed the run."""
        if best := self._engine.best():
            coordinates, value, violation, trial_id = best
            row = Row(trial_id, self._box.from_engine(coordinates), bare_outputs(value, violation))
            self._table.append(self._table.judge([row]), self._engine.evaluations)

    def told(self, judged: Judged) -> None:
        """Enter what the engine was told just now. If Ctrl-C cuts it short, it may come again."""
        self._engine.rewind_tape()
        self._taped_from = last = self._engine.evaluations
        table, count = self._table, len(judged.cells)
        if count and not (len(table) and table.numbers[-1] == last):
            table.append(judged, last if count == 1 else np.arange(last - count, last) + 1)

    def look_for_noise(self) -> None:
        """Warn once if a point has given two values. It looks ever more rarely."""
        table = self._table
        if self._next_look_for_noise > 2 * RECENT_ROWS:
            return
        if len(table) < self._next_look_for_noise and not self._engine.done:
            return
        self._next_look_for_noise = 1.5 * len(table)
        recent = slice(-2 * RECENT_ROWS, None)
        order = np.lexsort(table.x[recent].T)
        x, values = table.x[recent][order], table.objectives[recent][order, 0]
        with np.errstate(all="ignore"):
            differs = np.abs(values[1:] - values[:-1]) > 1e-9 * np.abs(values[1:]) + 1e-12
        for i in np.flatnonzero(differs & (x[1:] == x[:-1]).all(axis=1))[:1]:
            self._next_look_for_noise = math.inf
            warn(
                f"one point gave both {values[i]:.10g} and {values[i + 1]:.10g}: if the objective "
                "is noisy, pass noisy=True, or the best result will be the luckiest"
            )

    def _check_unused(self, names: Sequence[str]) -> None:
        """An output that is surely meant as a constraint must not pass for feasible in silence."""
        goal = self._table.goal
        for name in names:
            if name == VIOLATION or name in goal.output_names:
                continue
            if hint := goal.is_plain and suggestion(name, [VIOLATION], 0.85):
                raise OutputError(f"no constraint uses the output {name!r}{hint}")
            if name.casefold() in ("constraint", "constraints"):
                warn(
                    f"the output {name!r} is kept, but no constraint uses it: "
                    f"say what must hold, as in constraints=['{name} <= 0']"
                )


def bare_outputs(value: float, violation: Any) -> Outputs:
    return {VALUE: value, VIOLATION: violation} if violation else {VALUE: value}
