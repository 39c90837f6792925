"""Taking results in, by one of two routes.

Bare numbers under a plain goal go straight to the engine, whose tape reaches the table later.
Anything else becomes rows, which the table judges, and then the engine and the log hear of them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._base.text import suggestion
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine, Reins
from cuckoopt._goal import VIOLATION, OutputError, is_named
from cuckoopt._optimizer.batch import Trial, Which, check_owner, trial_ids
from cuckoopt._optimizer.corners import Corners
from cuckoopt._optimizer.telling.log import LogFeed
from cuckoopt._optimizer.telling.reading import as_shelved, bare_numbers, named_results, unwrapped
from cuckoopt._optimizer.telling.recorder import Recorder
from cuckoopt._optimizer.telling.runs import CaseRun, WaitingRuns
from cuckoopt._space import Box, Space
from cuckoopt._table import SLIGHTLY, Row, Store, Table


class Intake:
    """Search documents these calls, and holds the lock. Each checks all before it changes any."""

    def __init__(
        self,
        engine: Engine,
        box: Box,
        space: Space,
        recorder: Recorder,
        waiting: WaitingRuns,
        corners: Corners,
    ) -> None:
        self.log: LogFeed | None = None
        self._engine = engine
        self._reins = Reins(engine)
        self._box = box
        self._space = space
        self._recorder = recorder
        self._waiting = waiting
        self._corners = corners
        self._goal = recorder.table.goal

    def take(
        self,
        which: Which,
        values: Any,
        violation: Any,
        x: Any,
        reasons: Sequence[str | None] | None,
        seconds: Sequence[float | None] | None,
        strict: bool,
    ) -> None:
        recorder, (ids, asked) = self._recorder, self._pending(which)
        values = unwrapped(values, self._goal)
        is_bare = self._goal.is_plain and x is None and not is_named(values, len(ids))
        if is_bare:
            numbers = bare_numbers(values, violation, len(ids))
            if not (reasons and recorder.is_on) and recorder.has_room_for(len(ids)):
                self._to_engine(ids, asked, *numbers, None)
                if seconds is not None:
                    self._engine.stamp_tape(seconds)
                return
            values, violation = numbers
        points = asked if x is None else self._as_run(x, asked)
        is_single = isinstance(which, Trial | int | np.integer)
        results = named_results(values, violation, len(ids), self._goal, is_single=is_single)
        if not strict:
            results = as_shelved(results, recorder.catch_up())
        notes = ([None] * len(ids) if note is None else note for note in (reasons, seconds))
        rows = [Row(*row) for row in zip(ids.tolist(), points, results, *notes, strict=True)]
        if not is_bare:
            recorder.rely_on_table()
        judged = self._judge(rows, strict)
        shortfalls = judged.shortfalls if x is None else self._move(ids, points, judged.shortfalls)
        self._to_engine(ids, points, judged.objectives[:, 0], shortfalls, judged, results)
        if self._waiting:
            self._waiting.forget(ids.tolist())

    def take_case(
        self,
        case: str,
        which: Which,
        values: Any,
        violation: Any,
        x: Any,
        reasons: Sequence[str | None] | None,
        seconds: Sequence[float | None] | None,
        strict: bool,
    ) -> None:
        """Keep the runs of one case, and take each design that now has all of them."""
        if x is not None:
            raise ValueError("x is the same in all cases: tell them together, without `case`")
        ids, is_single = (
            self._pending(which)[0].tolist(),
            isinstance(which, Trial | int | np.integer),
        )
        values = unwrapped(values, self._goal)
        results = named_results(values, violation, len(ids), None, is_single=is_single)
        notes = ([None] * len(ids) if note is None else note for note in (reasons, seconds))
        runs = [CaseRun(*run) for run in zip(results, *notes, strict=True)]
        if designs := self._waiting.completed_by(ids, case, runs):
            whole, by_case, causes, times = map(list, zip(*designs, strict=True))
            self.take(whole, by_case, None, None, causes, times, strict)
        self._waiting.keep(ids, case, runs)
        self._waiting.forget(design.id for design in designs)

    def cancel(self, which: Which) -> Floats:
        """Returns the trials' points."""
        ids, points = self._pending(which)
        self._engine.cancel(ids)
        self._waiting.forget(ids.tolist())
        return points

    def add(self, x: Any, values: Any, violation: Any) -> None:
        recorder, points = self._recorder, self._space.points(x)
        values = unwrapped(values, self._goal)
        is_bare = self._goal.is_plain and not is_named(values, len(points))
        if is_bare:
            values, violation = bare_numbers(values, violation, len(points))
        # The engine would move a point that lies between two steps onto one.
        if is_bare and self._box.is_direct and recorder.has_room_for(len(points)):
            try:
                self._engine.add(points, values, violation)
            except ValueError:
                self._box.check(points)  # which knows the variable's name
                raise
            return
        self._box.check(points)
        is_single = len(points) == 1 and self._space.is_one_point(x)
        results = named_results(values, violation, len(points), self._goal, is_single=is_single)
        self.add_rows([Row(-1, *row) for row in zip(points, results, strict=True)], True)

    def add_rows(self, rows: Sequence[Row], strict: bool) -> None:
        if self._goal.cases:
            rows = [row._replace(outputs=self._goal.flat(row.outputs)) for row in rows]
        self._recorder.rely_on_table()
        self._add(self._judge(rows, strict), self._engine.evaluations)

    def restore(self, rows: Sequence[Row]) -> None:
        former = self._recorder.table
        table = Table(self._goal, noisy=former.noisy)
        table.starts, table.scales = former.starts, former.scales
        table.is_planned = former.is_planned
        table.append(table.judge(rows, strict=False), _numbering(rows))
        self._recorder.is_bare = False
        self._recorder.replace_table(table)

    def inherit(self, rows: Sequence[Row], pending: Sequence[Trial], next_id: int) -> None:
        reins, box = self._reins, self._box
        self._recorder.rely_on_table()
        judged = self._judge(rows, strict=False)
        tried = {tuple(row.x) for row in rows} | {tuple(trial.x) for trial in pending}
        starts = self._recorder.table.starts
        self._engine.start_from(box.to_engine(starts[[tuple(x) not in tried for x in starts]]))
        was_told = np.array([row.id >= 0 for row in rows], dtype=np.bool_)
        reins.carry_over(was_told.sum(), np.isnan(judged.objectives[was_told, 0]).sum(), 0)
        for trial in pending:
            reins.carry_over(0, 0, trial.id)
            reins.offer(box.encode(trial.x[None])[0].clip(-1, 1))
            if self._space.has_tolerances:
                self._corners[trial.id] = trial.x
        reins.carry_over(0, 0, next_id)
        self._add(judged, _numbering(rows))

    def _pending(self, which: Which) -> tuple[Ids, Floats]:
        """The ids and the points of trials that this search waits for."""
        ids = trial_ids(which)
        asked = self._corners.placed(ids, self._box.from_engine(self._engine.points(ids)))
        check_owner(which, self._space, asked)
        return ids, asked

    def _as_run(self, x: Any, asked: Floats) -> Floats:
        points = self._space.amended(asked, x)
        self._box.check(points, anywhere=True)
        return points

    def _move(self, ids: Ids, x: Floats, shortfalls: Floats) -> Floats:
        """Put these points in the trials' places, and return the shortfalls for the engine."""
        for trial_id, point in zip(ids, self._box.encode(x), strict=True):
            if trial_id not in self._corners:
                self._reins.move(trial_id, point)
        if self._engine.settings()["target"] is None:
            return shortfalls
        # The engine sees a point beyond the bounds as one on them, which must not end the run.
        return np.where(self._space.holds(x), shortfalls, np.maximum(shortfalls, SLIGHTLY))

    def _judge(self, rows: Sequence[Row], strict: bool) -> Store:
        table = self._recorder.catch_up()
        judged = table.judge(rows, strict=strict)
        if strict and len(judged.layout) > len(table.layout):
            self._check_unused([name for name in judged.layout if name not in table.layout])
        return judged

    def _check_unused(self, names: Sequence[str]) -> None:
        """An output that is surely meant as a constraint must not pass for feasible in silence."""
        unused = (self._goal.cases.split(n)[1] for n in names if n not in self._goal.needed)
        for name in dict.fromkeys(unused).keys() - {VIOLATION}:
            if hint := self._goal.is_plain and suggestion(name, [VIOLATION], 0.85):
                raise OutputError(f"no constraint uses the output {name!r}{hint}")
            if name.casefold() in ("constraint", "constraints"):
                warn(
                    f"the output {name!r} is kept, but no constraint uses it: "
                    f"say what must hold, as in constraints=['{name} <= 0']"
                )

    def _to_engine(
        self,
        ids: Ids,
        x: Floats,
        values: Floats,
        violations: Floats | None,
        judged: Store | None,
        outputs: Any = None,
    ) -> None:
        engine, before = self._engine, self._engine.evaluations
        rows_after = self._recorder.table.total + len(ids)

        def record() -> None:
            if judged is not None and self._recorder.table.total < rows_after:
                self._recorder.enter(judged, np.arange(before + 1, engine.evaluations + 1))
            if self.log is not None:
                self.log.told(x, values, judged.violations if judged else violations, outputs)

        try:
            engine.tell(ids, values, violations)
            record()
        except KeyboardInterrupt:  # cheaper than holding it back in every call
            if engine.evaluations > before:
                record()
            raise

    def _add(self, judged: Store, numbers: Any) -> None:
        table = self._recorder.table
        if self._goal.limits and table.scales is None:
            table.scale_with(judged)
        x = judged.x
        inside = self._space.holds(x)
        coordinates = self._box.to_engine(x[inside])
        self._recorder.enter(judged, numbers)
        self._engine.add(coordinates, judged.objectives[inside, 0], judged.shortfalls[inside])


def _numbering(rows: Sequence[Row]) -> Ids:
    return np.cumsum([row.id >= 0 for row in rows])
