"""One search as the package's own loops and adapters drive it: above all, taking results in.

Bare numbers under a plain goal go straight to the engine, whose tape reaches the table later.
Anything else becomes rows, which the table judges, and then the engine and the log hear of them.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Objective
from cuckoopt._goal import OutputError, is_named
from cuckoopt._optimizer.batch import Trial, Which, read_trials
from cuckoopt._optimizer.handle import Handle
from cuckoopt._optimizer.saving import checkpoint
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.telling import reading
from cuckoopt._optimizer.telling.log import LogFeed, Logger
from cuckoopt._space import Space
from cuckoopt._table import SLIGHTLY, Row, Store, Table

_ONE_TRIAL = (Trial, int, np.integer)


class Search(Handle):
    """Each call checks all before it changes any. `given` names the settings that were chosen."""

    def __init__(self, state: SearchState, memory: Any = None, given: Collection[str] = ()) -> None:
        from cuckoopt._optimizer.steering import Steering  # here, to keep `import cuckoopt` quick

        super().__init__(state, Steering(state, memory))
        self.goal, self.space, self.variant = state.goal, state.space, state.variant
        self.shortcut, self.waiting = state.shortcut, state.waiting
        self.given = set(given)
        self._log: LogFeed | None = None
        self._saver = checkpoint.Saver()

    @property
    def table(self) -> Table:
        """A snapshot, which has only the best and the latest rows unless it is `kept`."""
        with self._lock:
            return self._steering.answered_table()

    @property
    def evaluations(self) -> int:
        return self._engine.evaluations

    @property
    def next_id(self) -> int:
        return self._engine.next_id

    def settings(self) -> dict[str, Any]:
        """All but the space and the goal that defines the run, by its argument's name."""
        with self._lock:
            plan, settings = self._state.plan, self._engine.settings()
        if plan.design:
            kept = ("budget", "seed", "population", "target", "maximize")
            settings = {"method": plan.design} | {name: settings[name] for name in kept}
        for name in ("surrogate", "noisy", "patience", "precision"):
            if value := getattr(plan, name):
                settings.setdefault(name, value)
        return settings

    def attach(self, logger: Logger | None, problem: object) -> None:
        if logger is not None:
            self._log = LogFeed(logger, self._state, self.settings(), problem)
            if self._engine.evaluations:
                self._log.resumed(self.result)

    # Taking results in

    def tell(
        self,
        which: Which,
        values: Any,
        violation: Any = None,
        *,
        x: Any = None,
        reasons: Sequence[str | None] | None = None,
        seconds: Sequence[float | None] | None = None,
        strict: bool = True,
        case: str | None = None,
    ) -> None:
        """`reasons` and `seconds` have an entry for each trial.

        Unless `strict`, results that would raise an OutputError are kept as far as they can be.
        """
        state, goal = self._state, self.goal
        is_as_asked = x is None and case is None
        if is_as_asked and violation is None and not reasons and self.shortcut.tell(which, values):
            if seconds is not None:
                self._engine.stamp_tape(seconds)
            return
        if x is not None and case is not None:
            raise ValueError("x is the same in all cases: tell them together, without `case`")
        trials, values = read_trials(which, self.space), reading.unwrapped(values, goal)
        with self._lock:
            ids, points = state.own_points(*trials)
            is_bare = goal.is_plain and is_as_asked and not is_named(values, len(ids))
            if is_bare:
                values, violation = reading.bare_numbers(values, violation, len(ids))
                if not (reasons and state.fills_table) and state.make_room(len(ids)):
                    self._tell_numbers(ids, points, values, violation, seconds)
                    return
            if x is not None:
                points = self.space.amended(points, x)
                state.box.check(points, anywhere=True)
            whole_of, is_single = goal if case is None else None, isinstance(which, _ONE_TRIAL)
            results = reading.named_results(values, violation, len(ids), whole_of, is_single)
            notes = reasons or [None] * len(ids), seconds or [None] * len(ids)
            rows = [Row(*row) for row in zip(ids.tolist(), points, results, *notes, strict=True)]
            if case is not None:
                self._tell_runs(rows, case, strict)
                return
            if not is_bare:
                state.rely_on_table()
            self._tell_rows(rows, strict, are_moved=x is not None)

    def add(self, x: Any, values: Any, violation: Any = None) -> None:
        state, box = self._state, self._state.box
        if violation is None and box.is_direct and self.shortcut.add(x, values):
            return
        points, values = self.space.points(x), reading.unwrapped(values, self.goal)
        is_bare = self.goal.is_plain and not is_named(values, len(points))
        if is_bare:
            values, violation = reading.bare_numbers(values, violation, len(points))
        with self._lock:
            # The engine would move a point that lies between two steps onto one.
            if is_bare and box.is_direct and state.make_room(len(points)):
                try:
                    self._engine.add(points, values, violation)
                except ValueError:
                    box.check(points)  # which knows the variable's name
                    raise
                self.shortcut.noise.read_tape()
                return
        box.check(points)
        is_single = len(points) == 1 and self.space.is_one_point(x)
        results = reading.named_results(values, violation, len(points), self.goal, is_single)
        self.add_rows([Row(-1, *row) for row in zip(points, results, strict=True)])

    def add_rows(self, rows: Sequence[Row], *, strict: bool = True) -> None:
        """Take in results that cost no budget. Those beyond the bounds only enter the table."""
        if self.goal.cases:
            rows = [row._replace(outputs=self.goal.flat(row.outputs)) for row in rows]
        with self._lock:
            self._state.rely_on_table()
            self._add(judged := self._judge(rows, strict), self._engine.evaluations)
            self._state.watch(judged)

    def run_compiled(self, objective: Objective, evaluations: int) -> None:
        """Run whole passes: about `evaluations`, or just one if Python has a say in them."""
        with self._lock:
            engine, last = self._engine, self._engine.evaluations + evaluations
            most = min(last + engine.settings()["population"], engine.budget) - engine.evaluations
            if self.shortcut.asks and self.variant is None and self._state.make_room(most):
                if self._log is None:
                    engine.run(objective, evaluations, 0, False)
                else:
                    self._log.run(objective, evaluations)
                self.shortcut.noise.read_tape()
                return
            while engine.evaluations < last and (batch := self.ask()):
                self.tell(batch, objective.evaluate(batch.x))
                if not self.shortcut.asks:
                    return

    def replace(self, trial: Trial, x: Floats) -> Trial:
        """Let a pending trial stand for another point, such as one that is running elsewhere."""
        with self._lock:
            self._state.reins.move(trial.id, self._state.box.encode(x[None])[0])
        return Trial(trial.id, x, self.space)

    # Saving, and going on

    def raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)
            self._state.replace_table(self._state.catch_up())
            self._steering.follow_plan()

    def set_ends(self, patience: int | None, precision: float | None) -> None:
        with self._lock:
            if patience or precision:
                self._state.rely_on_table()
            self._state.plan = replace(self._state.plan, patience=patience, precision=precision)
            self._steering.follow_plan()

    def save(self, path: FilePath) -> None:
        with self._lock:
            self._saver.save(path, self._state, self._steering.memory())

    def to_bytes(self, *, rows: bool = True) -> bytes:
        """A store that keeps the `rows` itself leaves them out here, and will `restore` them."""
        with self._lock:
            return checkpoint.encode(self._state, self._steering.memory(), 0 if rows else None)

    @classmethod
    def from_bytes(cls, data: bytes, space: Space | None = None, variant: Any = None) -> Self:
        """A pickle gives the `space` and the `variant` that it holds."""
        with checkpoint.decoded(data, space, variant) as (state, memory):
            return cls(state, memory)

    # For a store that keeps the results itself, on a search that nobody else has yet

    def restore(self, rows: Sequence[Row]) -> None:
        """Fill the table with the results that the engine has had, in the order it had them."""
        former = self._state.table
        table = Table(self.goal, noisy=former.noisy)
        table.starts, table.scales = former.starts, former.scales
        table.append(table.judge(rows, strict=False), np.cumsum([row.id >= 0 for row in rows]))
        self._state.is_bare = False
        self._state.replace_table(table)
        self._state.start_watch()

    def inherit(self, rows: Sequence[Row], pending: Iterable[Trial], next_id: int) -> None:
        """Go on from another search's results and pending trials, with their ids.

        A pending trial may move, into the bounds or by rounding, so tell its result with `x`.
        """
        state, reins, box = self._state, self._state.reins, self._state.box
        state.rely_on_table()
        judged, trials = self._judge(rows, strict=False), sorted(pending, key=lambda t: t.id)
        tried = {tuple(row.x) for row in rows} | {tuple(trial.x) for trial in trials}
        is_due = [tuple(x) not in tried for x in state.table.starts]
        self._engine.start_from(box.to_engine(state.table.starts[is_due]))
        was_told = judged.ids >= 0
        reins.carry_over(was_told.sum(), judged.failed[was_told].sum(), 0)
        for trial in trials:
            reins.carry_over(0, 0, trial.id)
            reins.offer(box.encode(trial.x[None])[0].clip(-1, 1))
            if self.space.has_tolerances:
                state.corners[trial.id] = trial.x
        reins.carry_over(0, 0, next_id)
        self._add(judged, was_told.cumsum())
        state.start_watch()

    def mark_starts(self, points: Floats) -> None:
        """Say which points were the starting designs, without asking them again."""
        self._state.table.starts = points.copy()

    # The steps on a result's way

    def _tell_numbers(
        self, ids: Ids, x: Floats, values: Any, violations: Any, seconds: Any
    ) -> None:
        def record() -> None:
            if seconds is not None:
                self._engine.stamp_tape(seconds)
            if self._log is not None:
                self._log.told(x, values, violations, None)

        self._tell_engine(ids, values, violations, record)
        self.shortcut.noise.read_tape()

    def _tell_runs(self, runs: list[Row], case: str, strict: bool) -> None:
        """Tell each design that now has all its cases, and keep the other runs."""
        self.goal.cases.check_name(case)
        designs = [self.waiting.design_completed_by(run, case, self.goal) for run in runs]
        if any(designs):
            self._tell_rows([design for design in designs if design], strict, are_moved=False)
        for run, design in zip(runs, designs, strict=True):
            if design is None:
                self.waiting.setdefault(run.id, {})[case] = run[2:]

    def _tell_rows(self, rows: list[Row], strict: bool, *, are_moved: bool) -> None:
        state = self._state
        try:
            judged = self._judge(rows, strict)
        except OutputError:
            if strict:
                raise
            judged = self._judge(rows := reading.as_shelved(rows, state.table), strict)
        ids, x, shortfalls = judged.ids, judged.x, judged.shortfalls
        if are_moved:
            for trial_id, point in zip(ids, state.box.encode(x), strict=True):
                if trial_id not in state.corners:
                    state.reins.move(trial_id, point)
            # The engine sees a point beyond the bounds as one on them, which must not end the run.
            if self._engine.settings()["target"] is not None:
                shortfalls = np.where(self.space.holds(x), shortfalls, shortfalls.clip(SLIGHTLY))
        values, before, total = judged.objectives[:, 0], self._engine.evaluations, state.table.total

        def record() -> None:
            if state.table.total == total:
                state.enter(judged, np.arange(before + 1, before + 1 + len(ids)))
            if self._log is not None:
                self._log.told(x, values, judged.violations, [row.outputs for row in rows])
            state.forget(ids.tolist())

        self._tell_engine(ids, values, shortfalls, record)
        state.watch(judged)

    def _judge(self, rows: Sequence[Row], strict: bool) -> Store:
        table = self._state.catch_up()
        judged = table.judge(rows, strict=strict)
        if strict and len(judged.layout) > len(table.layout):
            reading.check_new_outputs(list(judged.layout)[len(table.layout) :], self.goal)
        return judged

    def _tell_engine(
        self, ids: Ids, values: Any, shortfalls: Any, record: Callable[[], None]
    ) -> None:
        """`record` tells the table and the log, even if Ctrl-C comes once the engine has heard."""
        before = self._engine.evaluations
        try:
            self._engine.tell(ids, values, shortfalls)
            record()
        except KeyboardInterrupt:  # cheaper than holding it back in every call
            if self._engine.evaluations > before:
                record()
            raise

    def _add(self, judged: Store, numbers: Any) -> None:
        state = self._state
        if self.goal.limits and state.table.scales is None:
            state.table.scale_with(judged)
        inside = self.space.holds(judged.x)
        coordinates = state.box.to_engine(judged.x[inside])
        state.enter(judged, numbers)
        self._engine.add(coordinates, judged.objectives[inside, 0], judged.shortfalls[inside])
