"""What a search knows, with its table kept abreast of the engine at no cost to bare numbers."""

import copy
import os
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine, Lock, NoiseWatch, Reins, Shortcut
from cuckoopt._goal import VALUE, VIOLATION, Goal, Outputs, read_results
from cuckoopt._optimizer.batch import Batch, Trial
from cuckoopt._optimizer.plan import Plan
from cuckoopt._optimizer.variant import Variant
from cuckoopt._space import Box
from cuckoopt._table import RECENT_ROWS, Row, Store, Table, judge_numbers

_MAX_TAPE = 2**25  # numbers
_ROOM_FOR_ADDED = 256  # rows
_WATCHED_IF_CHEAP = 256  # results; in a run of bare numbers, more would show in its time

Run: TypeAlias = tuple[Outputs, str | None, float | None]
"""The outputs, the reason and the seconds of one design in one case."""


class WaitingRuns(dict[int, dict[str, Run]]):
    """The runs of designs that still wait for some of their cases, by trial and by case."""

    def has(self, trial_id: int, case: str) -> bool:
        return case in self.get(trial_id, ())

    def design_completed_by(self, run: Row, case: str, goal: Goal) -> Row | None:
        """The whole result, if this is the last run that it lacks. It changes nothing."""
        if self.has(run.id, case):
            raise ValueError(f"the case {case!r} of trial {run.id} is told already")
        if len(self.get(run.id, ())) + 1 < len(goal.cases):
            return None
        runs = self.get(run.id, {}) | {case: run[2:]}
        outputs, reasons, seconds = zip(*(runs[case] for case in goal.cases), strict=True)
        named = [f"case {c}: {why}" for c, why in zip(goal.cases, reasons, strict=True) if why]
        times = [time for time in seconds if time is not None]
        total = sum(times) if times else None
        return Row(run.id, run.x, goal.flat(outputs), "; ".join(named) or None, total)

    def load(self, stored: dict[str, Any], goal: Goal) -> None:
        """The reverse of `to_plain`."""
        for trial_id, runs in stored.items():
            if not runs.keys() < goal.cases.keys():
                raise ValueError("the runs do not fit the cases")
            self[int(trial_id)] = {
                case: (read_results(outputs, 1, is_single=True)[0], reason, seconds)
                for case, (outputs, reason, seconds) in runs.items()
            }


class SearchState:
    """Whoever uses it holds its `lock`.

    While it `is_bare`, all results have been bare numbers. The engine then knows the best one, and
    writes each on a tape, which `catch_up` copies into `table`. When that happens makes no
    difference to the table or to the search.
    """

    def __init__(self, engine: Engine, box: Box, table: Table, plan: Plan, is_bare: bool) -> None:
        self.engine = engine
        self.reins = Reins(engine)
        self.variant = engine.host if isinstance(engine.host, Variant) else None
        self.box = box
        self.goal = table.goal
        self.plan = plan
        self.space = copy.copy(box.space)
        self.space.owner = os.urandom(8)
        self.lock = Lock()
        self.shortcut = Shortcut(engine, self.lock, self.space, Batch, Trial)
        self.corners: dict[int, Floats] = {}
        """The points of the pending trials that confirm tolerances, by id. They may lie off a
        series or out of range, so the engine holds the nominal design."""
        self.waiting = WaitingRuns()
        self.is_bare = is_bare and self.goal.is_plain and not self.space.has_tolerances
        self.replace_table(table)
        self.start_watch()

    def batch(self, ids: Ids, coordinates: Floats) -> Batch:
        """Pending trials with the user's points, from the engine's."""
        x = self.box.from_engine(coordinates)
        for row, trial_id in enumerate(ids.tolist() if self.corners else ()):
            x[row] = self.corners.get(trial_id, x[row])
        return Batch(ids, x, self.space)

    def own_points(self, ids: Ids, foreign: dict[int, Trial]) -> tuple[Ids, Floats]:
        """Of pending trials. Another optimizer's are refused, unless they have the same points."""
        points = self.batch(ids, self.engine.points(ids)).x
        for index, trial in foreign.items():
            if not np.array_equal(trial.x, points[index]):
                raise ValueError(
                    f"trial {trial.id} was made by another optimizer: this one asked another point "
                    "under that id; to use its result here, add() it"
                )
        return ids, points

    def forget(self, ids: Iterable[int]) -> None:
        """Drop what is held for trials that are no longer pending."""
        for trial_id in ids:
            self.corners.pop(trial_id, None)
            self.waiting.pop(trial_id, None)

    def best_of_engine(self) -> tuple[Row, float, float] | None:
        """Its row, its value and its violation."""
        if (best := self.engine.best()) is None:
            return None
        coordinates, value, violation, trial_id = best
        outputs: Any = {VALUE: value, VIOLATION: violation} if violation else {VALUE: value}
        return Row(trial_id, self.box.from_engine(coordinates), outputs), value, violation

    # The table and the tape

    @property
    def is_engines(self) -> bool:
        """Whether the search and its answer need no table."""
        return self.is_bare and not self.plan.reads_table

    @property
    def fills_table(self) -> bool:
        return self.table.kept or not self.is_engines

    def replace_table(self, table: Table, spare: int = _ROOM_FOR_ADDED) -> None:
        """Start a new tape, with room for the rest of the budget and `spare` added points."""
        self.table, engine = table, self.engine
        table.is_planned = bool(self.plan.design)
        rows = min(engine.budget - engine.evaluations, _MAX_TAPE // (engine.dim + 5))
        self._rows_before_tape = table.total
        self.shortcut.needs_tape = self.fills_table
        engine.start_tape(rows + spare if self.is_bare and self.fills_table else 0)

    def make_room(self, count: int) -> bool:
        """For so many bare numbers. Returns whether the engine may take them by itself."""
        if self.is_bare and not self.shortcut.has_room(count):
            self.replace_table(self.catch_up(), count + _ROOM_FOR_ADDED)
        return self.is_bare

    def catch_up(self) -> Table:
        """The table, with all that the engine has had."""
        if self.engine.taped:
            entered = self.table.total - self._rows_before_tape  # by a call that Ctrl-C cut short
            ids, values, violations, seconds, x = (c[entered:] for c in self.engine.read_tape())
            rows = judge_numbers(self.table, ids, self.box.from_engine(x), values, violations)
            rows.seconds[:], is_told = seconds, ids >= 0
            self.enter(rows, self.engine.evaluations - is_told.sum() + is_told.cumsum())
        return self.table

    def enter(self, judged: Store, numbers: Any) -> None:
        """Append rows that were judged, in place of what the tape has of them."""
        self.table.append(judged, numbers)
        self._rows_before_tape = self.table.total  # first, since Ctrl-C can only follow a call
        self.engine.rewind_tape()

    def later(self) -> Table | Callable[[], Table]:
        """The table as it is now, or a way to get it which puts off reading the tape."""
        if not (self.engine.taped and self.table.kept):
            return copy.copy(self.catch_up())
        count = len(self.table) + self.engine.taped

        def first_rows() -> Table:
            with self.lock:
                return self.catch_up().selection(np.arange(count))

        return first_rows

    def rely_on_table(self) -> None:
        """From now on the engine does not know the whole of each result."""
        if self.is_bare:
            table = self.catch_up()
            if not self.fills_table and (best := self.best_of_engine()):
                table.append(table.judge(best[:1]), self.engine.evaluations)
            self.is_bare = False
            self.replace_table(table)

    # Noise that was not declared

    def start_watch(self) -> None:
        """Watch the run's first results, of which the table may already have some."""
        count = _WATCHED_IF_CHEAP if self.is_engines else RECENT_ROWS
        is_watched = self.fills_table and not self.table.noisy
        self.shortcut.noise = NoiseWatch(self.engine, count if is_watched else 0, _warn_of_noise)
        self.watch(self.table, quietly=True)

    def watch(self, rows: Store, *, quietly: bool = False) -> None:
        if len(rows) and (left := self.shortcut.noise.left):
            x, values = rows.x[:left], rows.objectives[:left, 0]
            if not self.box.is_direct:  # a point between two steps is no repeat of either
                x, values = self.box.to_engine(x), np.where(self.space.holds(x), values, np.nan)
            self.shortcut.noise.read_rows(x, values, quietly)


def _warn_of_noise(first: float, second: float) -> None:
    warn(
        f"one point gave both {first:.10g} and {second:.10g}: if the objective is noisy, pass "
        "noisy=True, or the best result will be the luckiest"
    )
