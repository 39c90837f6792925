"""The state of one search, and the calls that the package's own loops and adapters make on it."""

import copy
import math
import os
import warnings
from collections.abc import Iterable, Sequence, Set
from typing import Any, Self

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import Floats, Ids, whole_number
from cuckoopt._base.text import counted
from cuckoopt._core import Lock, Objective, Shortcut
from cuckoopt._goal import is_named
from cuckoopt._optimizer import checkpoint
from cuckoopt._optimizer.batch import Batch, Trial, Which, check_owner, trial_ids
from cuckoopt._optimizer.checkpoint import Parts
from cuckoopt._optimizer.log import LogFeed, Logger
from cuckoopt._optimizer.reading import as_shelved, named_results, one_each
from cuckoopt._optimizer.recorder import Recorder
from cuckoopt._optimizer.result import Result, read_result
from cuckoopt._optimizer.steering import Steering
from cuckoopt._optimizer.trials import Trials, all_trials
from cuckoopt._space import Space
from cuckoopt._table import RECENT_ROWS, Judged, Row, Table

_KEPT_IN_COMPILED_RUNS = 10_000


class Search:
    """What is behind an Optimizer, which documents the calls that they share.

    `given` names the settings that the caller chose.
    """

    def __init__(self, parts: Parts, given: Set[str] = frozenset()) -> None:
        engine, self._box, table, plan, is_bare, memory = parts
        self.goal = table.goal
        self.given = given
        self.space = copy.copy(self._box.space)
        self.space.owner = os.urandom(8)
        self._engine = engine
        self._plan = plan
        self._lock = Lock()
        self._log: LogFeed | None = None
        self._saver = checkpoint.Saver()
        is_needed = plan.surrogate or plan.noisy or plan.patience is not None
        self._recorder = Recorder(engine, self._box, table, is_bare=is_bare, is_needed=is_needed)
        self._steering = Steering(engine, self._box, self._recorder, plan)
        if memory is not None:
            self._steering.recall(memory)
        self._points_in_space = self._box.count_points()
        self.shortcut = Shortcut(engine, self._lock, self.space, Batch, Trial)
        self._open_shortcuts()

    def _open_shortcuts(self) -> None:
        is_patient = self._plan.patience is None
        is_roomy = self._engine.budget <= self._points_in_space
        self.shortcut.asks = (
            is_patient and is_roomy and self._steering.is_idle and self._box.is_direct
        )
        self.shortcut.tells = self._recorder.can_be_bypassed

    def check_region(self) -> None:
        """Raise a ValueError if the known constraints seem to admit no point."""
        if self._steering.region is not None:
            with np.errstate(all="ignore"):
                self._steering.region.check()

    # Asking and telling

    def ask(self, n: int | None = None) -> Batch:
        if (batch := self.shortcut.ask(n)) is not None:
            return batch
        if n is not None:
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            self._warn_of_repeats()
            ids, coordinates = self._steering.ask(0 if self._has_patience_ended() else n)
        return Batch(ids, self._box.from_engine(coordinates), self.space)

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
    ) -> None:
        """`reasons` and `seconds` have an entry for each trial. See `shelve` for `strict`."""
        if violation is None and x is None and not reasons and self.shortcut.tell(which, values):
            if seconds is not None:
                self._engine.stamp_tape(seconds)
            return
        if not isinstance(which, Batch | Trial | Sequence | np.ndarray) and isinstance(
            which, Iterable
        ):
            which = list(which)
        ids = trial_ids(which)
        with self._lock:
            recorder = self._recorder
            asked = self._asked_points(which, ids)
            is_bare = self.goal.is_plain and x is None and not is_named(values, len(ids))
            if is_bare and not (reasons and recorder.is_on):
                self._tell_numbers(ids, asked, values, violation, seconds)
            else:
                points = asked if x is None else self._as_run(x, asked)
                is_single = isinstance(which, Trial | int | np.integer)
                results = named_results(values, violation, len(ids), is_single=is_single)
                if not strict:
                    results = as_shelved(results, recorder.table)
                blanks = [None] * len(ids)
                notes = (blanks if note is None else note for note in (reasons, seconds))
                rows = [
                    Row(*row) for row in zip(ids.tolist(), points, results, *notes, strict=True)
                ]
                if not is_bare:
                    self._rely_on_table()
                judged = recorder.judge(rows, strict=strict)
                if x is not None:
                    self._move(ids, points)
                self._tell_engine(ids, points, judged.values, judged.shortfalls, judged)
            recorder.look_for_noise()

    def shelve(self, which: Which, values: Any) -> None:
        """Keep results that `tell` has refused with an OutputError, as far as they can be read."""
        self.tell(which, values, strict=False)

    def _asked_points(self, which: Which, ids: Ids) -> Floats:
        asked = self._box.from_engine(self._engine.points(ids))
        check_owner(which, self.space, asked)
        return asked

    def _tell_numbers(
        self, ids: Ids, x: Floats, values: Any, violations: Any, seconds: Any
    ) -> None:
        values, violations = _numbers(values, violations, len(ids))
        # What a log has kept from the shortcut still goes on the tape, which is costly to read.
        is_taped = self._log is not None and self.shortcut.tells and violations is None
        judged = None
        if self._recorder.is_on and not is_taped:
            judged = self._recorder.table.judge_numbers(ids, x, values, violations, seconds)
        self._tell_engine(ids, x, values, violations, judged)
        if is_taped and seconds is not None:
            self._engine.stamp_tape(seconds)

    def _tell_engine(
        self, ids: Ids, x: Floats, values: Floats, violations: Floats | None, judged: Judged | None
    ) -> None:
        engine, before = self._engine, self._engine.evaluations

        def record() -> None:
            if judged is not None:
                self._recorder.told(judged)
            if self._log is not None:
                self._log.told(x, values, violations, judged)

        try:
            engine.tell(ids, values, violations)
            record()
        except KeyboardInterrupt:  # cheaper than holding it back in every call
            if engine.evaluations > before:
                record()
            raise

    def _as_run(self, x: Any, asked: Floats) -> Floats:
        points = self.space.amended(asked, x)
        self._box.check(points, anywhere=True)
        return points

    def _move(self, ids: Ids, x: Floats) -> None:
        for trial_id, point in zip(ids, self._box.encode(x), strict=True):
            self._steering.reins.move(trial_id, point)

    def _rely_on_table(self) -> None:
        if self._recorder.is_bare:
            self._recorder.rely_on_table()
            self._open_shortcuts()

    def add(self, x: Any, values: Any, violation: Any = None) -> None:
        points = self.space.points(x)
        self._box.check(points)
        with self._lock:
            if not self.goal.is_plain or is_named(values, len(points)):
                is_single = hasattr(x, "keys") and len(points) == 1
                results = named_results(values, violation, len(points), is_single=is_single)
                self.add_rows([Row(-1, *row) for row in zip(points, results, strict=True)])
            else:
                values, violation = _numbers(values, violation, len(points))
                self._rely_on_table()
                table = self._recorder.table
                self._add(table.judge_numbers(-1, points, values, violation), points)

    def add_rows(self, rows: Sequence[Row], *, strict: bool = True) -> None:
        """Take in results that cost no budget. Those beyond the bounds only enter the table."""
        with self._lock:
            self._rely_on_table()
            self._add(self._recorder.judge(rows, strict=strict), self._points_of(rows))

    def _add(self, judged: Judged, x: Floats, numbers: Any = None) -> None:
        table, shortfalls = self._recorder.table, judged.shortfalls
        table.append(judged, self._engine.evaluations if numbers is None else numbers)
        if self.goal.limits and table.scales is None and len(table) >= len(x) > 0:
            table.rescale()
            shortfalls = table.shortfalls[-len(x) :]
        inside = self.space.holds(x)
        self._engine.add(self._box.to_engine(x[inside]), judged.values[inside], shortfalls[inside])
        self._recorder.look_for_noise()

    def cancel(self, which: Which) -> None:
        ids = trial_ids(which)
        with self._lock:
            self._asked_points(which, ids)
            self._engine.cancel(ids)

    def run_compiled(self, objective: Objective, evaluations: int) -> None:
        """Run whole passes in C: about `evaluations`, or fewer if a log needs emptying."""
        with self._lock:
            engine, recorder = self._engine, self._recorder
            is_long = self._plan.keep_trials is None and engine.budget > _KEPT_IN_COMPILED_RUNS
            if is_long and not engine.evaluations and recorder.is_bare and not recorder.is_needed:
                recorder.table.kept = False
                recorder.start_tape()
            if not (self.shortcut.asks and recorder.can_be_bypassed):  # it needs Python once a pass
                last = engine.evaluations + evaluations
                while engine.evaluations < last and (batch := self.ask()):
                    self.tell(batch, objective.evaluate(batch.x))
            elif self._log is None:
                engine.run(objective, evaluations, 0, False)
            else:
                self._log.run(objective, evaluations)

    def _has_patience_ended(self) -> bool:
        if self._plan.patience is None:
            return False
        table = self._recorder.table
        improved_at = table.numbers[table.leaders].max(initial=0)
        return bool(self._engine.evaluations - improved_at >= self._plan.patience)

    def _warn_of_repeats(self) -> None:
        engine, count = self._engine, self._points_in_space
        if count <= engine.spent < engine.budget and not self._plan.noisy:
            self._points_in_space = math.inf
            self._open_shortcuts()
            warnings.warn(
                f"the space has only {counted(int(count), 'point')}, so the rest of the budget of "
                f"{engine.budget:,} repeats them",
                stacklevel=4,
            )

    # Looking

    @property
    def pending(self) -> Batch:
        with self._lock:
            ids, coordinates = self._engine.pending()
        return Batch(ids, self._box.from_engine(coordinates), self.space)

    @property
    def done(self) -> bool:
        with self._lock:
            if self._engine.done or self._plan.patience is None:
                return self._engine.done
            return self._has_patience_ended()

    @property
    def result(self) -> Result:
        with self._lock:
            engine, recorder = self._engine, self._recorder
            if recorder.is_needed or (engine.done and engine.evaluations <= RECENT_ROWS):
                self._update_table()
                recorder.look_for_noise()
            return read_result(engine, self._box, recorder, self._lock, self._has_patience_ended())

    @property
    def table(self) -> Table:
        """A snapshot, which has only the best and the latest rows unless it is `kept`."""
        with self._lock:
            return self._update_table().snapshot()

    def _update_table(self) -> Table:
        return self._recorder.table

    @property
    def trials(self) -> Trials:
        return all_trials(self.table)

    @property
    def state(self) -> dict[str, float]:
        with self._lock:
            return self._engine.state()

    @property
    def evaluations(self) -> int:
        return self._engine.evaluations

    @property
    def next_id(self) -> int:
        return self._engine.next_id

    def starts(self) -> list[float]:
        """The coordinates of the points of `x0`, in one list."""
        coordinates: list[float] = self.table.starts.ravel().tolist()
        return coordinates

    def settings(self) -> dict[str, Any]:
        """All but the space and the goal that defines the run, by its argument's name."""
        chosen = {name: getattr(self._plan, name) for name in ("surrogate", "noisy", "patience")}
        with self._lock:
            settings = self._engine.settings()
        return settings | {n: value for n, value in chosen.items() if value and n not in settings}

    def attach(self, logger: Logger | None, problem: object) -> None:
        if logger is not None:
            self._log = LogFeed(
                logger, self._engine, self._box, self.goal, self.settings(), problem
            )
            self.shortcut.trace = self._log.backlog
            if self._engine.evaluations:
                self._log.resumed(self.result)

    # Saving, and going on

    def raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)
            self._recorder.replace_table(self._recorder.table)
            self._open_shortcuts()

    def set_patience(self, patience: int | None) -> None:
        with self._lock:
            if patience is not None:
                self._rely_on_table()
            self._plan = self._plan._replace(patience=patience)
            self._open_shortcuts()

    def save(self, path: FilePath) -> None:
        with self._lock:
            self._saver.save(path, self._parts())

    def to_bytes(self, *, rows: bool = True) -> bytes:
        """A store that keeps the `rows` itself leaves them out here, and will `restore` them."""
        with self._lock:
            return checkpoint.encode(self._parts(), 0 if rows else None)

    @classmethod
    def from_bytes(cls, data: bytes, space: Space | None = None) -> Self:
        parts = checkpoint.decode(data, space)
        try:
            return cls(parts)
        except (LookupError, TypeError, ValueError):
            raise ValueError(checkpoint.CORRUPT) from None

    def pickled(self) -> tuple[Any, ...]:
        """Pickles outlive releases, so this only ever grows at its end."""
        space = self.space
        with self._lock:
            data = checkpoint.encode(self._parts(), portable=False)
        return data, space.variables, space.given_names, space.problem

    @classmethod
    def unpickled(cls, state: tuple[Any, ...]) -> Self:
        data, *space = state
        return cls.from_bytes(data, Space(*space))

    def restore(self, rows: Sequence[Row]) -> None:
        """Fill the table with the results that the engine has had, in the order it had them."""
        with self._lock:
            former = self._recorder.table
            table = Table(self.goal, noisy=former.noisy)
            table.starts, table.scales = former.starts, former.scales
            table.append(table.judge(rows, strict=False), _numbering(rows))
            self._recorder.is_bare = False
            self._recorder.replace_table(table)
            self._open_shortcuts()

    def inherit(self, rows: Sequence[Row], pending: Iterable[Trial], next_id: int) -> None:
        """Let a new search go on from another's results and pending trials, with their ids.

        A pending trial may move, into the bounds or by rounding, so tell its result with `x`.
        """
        with self._lock:
            engine, reins, box = self._engine, self._steering.reins, self._box
            self._rely_on_table()
            judged = self._recorder.judge(rows, strict=False)
            waiting = sorted(pending, key=lambda trial: trial.id)
            tried = {tuple(row.x) for row in rows} | {tuple(trial.x) for trial in waiting}
            starts = self._recorder.table.starts
            engine.start_from(box.to_engine(starts[[tuple(x) not in tried for x in starts]]))
            was_told = np.array([row.id >= 0 for row in rows], dtype=np.bool_)
            failures = np.isnan(judged.values[was_told]).sum()
            reins.carry_over(was_told.sum(), failures, 0)
            for nest, trial in enumerate(waiting):
                reins.carry_over(0, 0, trial.id)
                reins.offer(box.encode(trial.x[None])[0].clip(-1, 1), nest)
            reins.carry_over(0, 0, next_id)
            self._add(judged, self._points_of(rows), _numbering(rows))

    def _points_of(self, rows: Sequence[Row]) -> Floats:
        return np.array([row.x for row in rows], dtype=np.float64).reshape(-1, self._engine.dim)

    def _parts(self) -> Parts:
        recorder, memory = self._recorder, self._steering.memory()
        return Parts(self._engine, self._box, recorder.table, self._plan, recorder.is_bare, memory)


def _numbering(rows: Sequence[Row]) -> Ids:
    return np.cumsum([row.id >= 0 for row in rows])


def _numbers(values: Any, violations: Any, count: int) -> tuple[Floats, Floats | None]:
    checked = one_each("values", values, count)
    return checked, None if violations is None else one_each("violations", violations, count)
