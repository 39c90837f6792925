"""The state of one search, and the calls that the package's own loops and adapters make on it."""

import copy
import math
import os
from collections.abc import Iterable, Sequence, Set
from typing import Any, Self

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import Floats, Ids, whole_number
from cuckoopt._base.text import counted
from cuckoopt._base.warn import warn
from cuckoopt._core import Lock, Objective, Shortcut
from cuckoopt._optimizer.batch import Batch, Trial, Which, repeatable
from cuckoopt._optimizer.result import Nests, Result, read_result
from cuckoopt._optimizer.saving import checkpoint
from cuckoopt._optimizer.saving.checkpoint import Parts
from cuckoopt._optimizer.telling.intake import Intake
from cuckoopt._optimizer.telling.log import LogFeed, Logger
from cuckoopt._optimizer.telling.recorder import Recorder
from cuckoopt._optimizer.telling.runs import WaitingRuns
from cuckoopt._optimizer.trials import Trials, all_trials
from cuckoopt._optimizer.variant import Method, variant_of
from cuckoopt._space import Space
from cuckoopt._table import Row, Table


class Search:
    """What is behind an Optimizer, which documents the calls that they share.

    `given` names the settings that the caller chose.
    """

    def __init__(self, parts: Parts, given: Set[str] = frozenset()) -> None:
        from cuckoopt._optimizer.steering import Steering  # here, to keep `import cuckoopt` quick

        engine, self._box, table, plan, is_bare, memory, waiting = parts
        self.goal, table.is_planned = table.goal, bool(plan.design)
        self.given = given
        self.variant = variant_of(engine)
        self.space = copy.copy(self._box.space)
        self.space.owner = os.urandom(8)
        self._engine = engine
        self._plan = plan
        self._lock = Lock()
        self._saver = checkpoint.Saver()
        self.shortcut = Shortcut(engine, self._lock, self.space, Batch, Trial)
        has_tolerances = self.space.has_tolerances
        is_bare &= not has_tolerances  # the engine does not know where a corner lies
        is_needed = plan.surrogate or plan.noisy or plan.may_end_early or has_tolerances
        self._recorder = Recorder(
            engine, self._box, table, self.shortcut, is_bare=is_bare, is_needed=is_needed
        )
        self.waiting = waiting or WaitingRuns(self.goal.cases)
        self._steering = Steering(engine, self._box, self._recorder, plan)
        self._intake = Intake(
            engine, self._box, self.space, self._recorder, self.waiting, self._steering.corners
        )
        if memory is not None:
            self._steering.recall(memory)
        with np.errstate(all="ignore"):
            region = self._steering.region or self._box
            self._points_in_space = math.inf if has_tolerances else region.count_points()
        self._open_shortcut()

    def _open_shortcut(self) -> None:
        is_patient = not self._plan.may_end_early
        is_roomy = self._engine.budget <= self._points_in_space
        self.shortcut.asks = (
            is_patient and is_roomy and self._steering.is_idle and self._box.is_direct
        )

    def check_region(self) -> None:
        """Raise a ValueError if the known constraints seem to admit no point."""
        if self._steering.region is not None:
            with np.errstate(all="ignore"):
                self._steering.region.check()

    # Asking and telling

    def ask(self, n: int | None = None) -> Batch:
        if (batch := self.shortcut.ask(n)) is not None:
            return batch
        if n is not None and not (type(n) is int and 0 <= n < 2**63):
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            if self._recorder.is_needed:
                self._recorder.catch_up()
            ids, coordinates = self._steering.ask(0 if self._early_end() else n)
            self._warn_of_repeats()
        return self._batch(ids, coordinates)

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
        """`reasons` and `seconds` have an entry for each trial. See `shelve` for `strict`."""
        is_simple = violation is None and x is None and case is None and not reasons
        if is_simple and self.shortcut.tell(which, values):
            if seconds is not None:
                self._engine.stamp_tape(seconds)
            return
        which = repeatable(which)
        with self._lock:
            told = (which, values, violation, x, reasons, seconds, strict)
            if case is None:
                self._intake.take(*told)
            else:
                self._intake.take_case(case, *told)
            self._recorder.after_results()

    def shelve(self, which: Which, values: Any, case: str | None = None) -> None:
        """Keep results that `tell` has refused with an OutputError, as far as they can be read."""
        self.tell(which, values, strict=False, case=case)

    def add(self, x: Any, values: Any, violation: Any = None) -> None:
        if violation is None and self._box.is_direct and self.shortcut.add(x, values):
            return
        with self._lock:
            self._intake.add(x, values, violation)
            self._recorder.after_results()

    def add_rows(self, rows: Sequence[Row], *, strict: bool = True) -> None:
        """Take in results that cost no budget. Those beyond the bounds only enter the table."""
        with self._lock:
            self._intake.add_rows(rows, strict)
            self._recorder.after_results()

    def replace(self, trial: Trial, x: Floats) -> Trial:
        """Let a pending trial stand for another point, such as one that is running elsewhere."""
        with self._lock:
            self._steering.reins.move(trial.id, self._box.encode(x[None])[0])
        return Trial(trial.id, x, self.space)

    def cancel(self, which: Which) -> None:
        which = repeatable(which)
        with self._lock:
            x = self._intake.cancel(which)
            if self._steering.design is not None:
                self._steering.design.give_back(x)

    def run_compiled(self, objective: Objective, evaluations: int) -> None:
        """Run whole passes in C: about `evaluations`, or fewer if Python has a say."""
        with self._lock:
            engine, recorder = self._engine, self._recorder
            if self.variant is not None and self.shortcut.asks:
                last = engine.evaluations + evaluations
                while engine.evaluations < last and (batch := self.ask()):
                    self.tell(batch, objective.evaluate(batch.x))
                return
            left = engine.budget - engine.evaluations
            most = min(evaluations + engine.settings()["population"], left)
            if not (self.shortcut.asks and recorder.has_room_for(most)):
                if batch := self.ask():  # each pass needs Python
                    self.tell(batch, objective.evaluate(batch.x))
                return
            if self._intake.log is None:
                engine.run(objective, evaluations, 0, False)
            else:
                self._intake.log.run(objective, evaluations)
            recorder.after_results()

    def _early_end(self) -> str | None:
        """Why the run is done before its budget is, other than by its target."""
        if (design := self._steering.design) is not None and design.is_complete:
            return "the design is complete"
        if self._steering.is_precise:
            return "the precision is reached"
        return "patience has run out" if self._has_patience_ended() else None

    def _batch(self, ids: Ids, coordinates: Floats) -> Batch:
        x = self._steering.corners.placed(ids, self._box.from_engine(coordinates))
        return Batch(ids, x, self.space)

    def _has_patience_ended(self) -> bool:
        if self._plan.patience is None:
            return False
        table = self._recorder.catch_up()
        improved_at = table.numbers[table.leaders].max(initial=0)
        if self.space.has_tolerances:
            self._steering.recommend()
            if (verdict := table.verdict) is not None:
                improved_at = table.numbers[verdict.row] if verdict.is_confirmed else math.inf
        return bool(self._engine.evaluations - improved_at >= self._plan.patience)

    def _warn_of_repeats(self) -> None:
        engine, count = self._engine, self._points_in_space
        if engine.spent > count and not self._plan.noisy:
            self._points_in_space = math.inf
            self._open_shortcut()
            warn(
                f"the space has only {counted(int(count), 'point')}, so the rest of the budget of "
                f"{engine.budget:,} repeats them"
            )

    # Looking

    @property
    def pending(self) -> Batch:
        with self._lock:
            ids, coordinates = self._engine.pending()
        return self._batch(ids, coordinates)

    @property
    def done(self) -> bool:
        with self._lock:
            return self._engine.done or self._early_end() is not None

    @property
    def result(self) -> Result:
        with self._lock:
            engine, recorder = self._engine, self._recorder
            if recorder.is_needed:
                recorder.catch_up()
            self._steering.recommend()
            return read_result(engine, self._box, recorder, self._lock, self._early_end())

    @property
    def table(self) -> Table:
        """A snapshot, which has only the best and the latest rows unless it is `kept`."""
        with self._lock:
            table = self._recorder.catch_up()
            self._steering.recommend()
            return table.snapshot()

    @property
    def trials(self) -> Trials:
        return all_trials(self.table)

    @property
    def state(self) -> dict[str, float]:
        with self._lock:
            return self._engine.state()

    @property
    def nests(self) -> Nests:
        with self._lock:
            points, scores = self._steering.reins.nests()
        values, violations = scores.T
        values = np.where(np.isfinite(values), values * self.goal.signs[0], np.nan)
        return Nests(self._box.decode(points), values, violations == 0, self.space)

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
        chosen = {
            name: getattr(self._plan, name)
            for name in ("surrogate", "noisy", "patience", "precision")
        }
        with self._lock:
            settings = self._engine.settings()
        if self._plan.design:
            kept = ("budget", "seed", "population", "target", "maximize")
            settings = {"method": self._plan.design} | {name: settings[name] for name in kept}
        return settings | {n: value for n, value in chosen.items() if value and n not in settings}

    def attach(self, logger: Logger | None, problem: object) -> None:
        if logger is not None:
            log = LogFeed(logger, self._engine, self._box, self.goal, self.settings(), problem)
            self._intake.log, self.shortcut.trace = log, log.backlog
            if self._engine.evaluations:
                log.resumed(self.result)

    # Saving, and going on

    def bind(self, method: Method | None) -> None:
        """Give a loaded run its Method, or with None look for the class by its name."""
        if self.variant is not None:
            self.variant.take_up(method)
        elif method is not None:
            raise ValueError(f"its method is {self.settings()['method']!r}, and not a Method")

    def raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)
            self._recorder.replace_table(self._recorder.catch_up())
            self._open_shortcut()

    def set_ends(self, patience: int | None, precision: float | None) -> None:
        with self._lock:
            self._plan = self._plan._replace(patience=patience, precision=precision)
            if self._plan.may_end_early:
                self._recorder.rely_on_table()
            self._steering.set_precision(precision)
            self._open_shortcut()

    def save(self, path: FilePath) -> None:
        with self._lock:
            self._saver.save(path, self._parts())

    def to_bytes(self, *, rows: bool = True) -> bytes:
        """A store that keeps the `rows` itself leaves them out here, and will `restore` them."""
        with self._lock:
            return checkpoint.encode(self._parts(), 0 if rows else None)

    @classmethod
    def from_bytes(cls, data: bytes, space: Space | None = None, variant: Any = None) -> Self:
        parts = checkpoint.decode(data, space, variant)
        try:
            return cls(parts)
        except (LookupError, OverflowError, TypeError, ValueError):
            raise ValueError(checkpoint.CORRUPT) from None

    def pickled(self) -> tuple[Any, ...]:
        """Pickles outlive releases, so this only ever grows at its end."""
        space = self.space
        with self._lock:
            data = checkpoint.encode(self._parts(), portable=False)
            variant = (self.variant.pickled(),) if self.variant else ()
        return data, space.variables, space.given_names, space.problem, *variant

    @classmethod
    def unpickled(cls, state: tuple[Any, ...]) -> Self:
        return cls.from_bytes(state[0], Space(*state[1:4]), *state[4:])

    def restore(self, rows: Sequence[Row]) -> None:
        """Fill the table with the results that the engine has had, in the order it had them."""
        with self._lock:
            self._intake.restore(rows)

    def inherit(self, rows: Sequence[Row], pending: Iterable[Trial], next_id: int) -> None:
        """Let a new search go on from another's results and pending trials, with their ids.

        A pending trial may move, into the bounds or by rounding, so tell its result with `x`.
        """
        with self._lock:
            self._intake.inherit(rows, sorted(pending, key=lambda trial: trial.id), next_id)

    def mark_starts(self, points: Floats) -> None:
        """Say which points were the starting designs, without asking them again."""
        with self._lock:
            self._recorder.table.starts = points.copy()

    def _parts(self) -> Parts:
        table, memory = self._recorder.catch_up(), self._steering.memory()
        return Parts(
            self._engine, self._box, table, self._plan, self._recorder.is_bare, memory, self.waiting
        )
