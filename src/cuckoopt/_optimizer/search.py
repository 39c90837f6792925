"""One search, and the calls that the package's own loops and adapters make on it."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import whole_number
from cuckoopt._base.text import counted
from cuckoopt._base.warn import warn
from cuckoopt._core import Objective
from cuckoopt._optimizer.batch import Batch, Which, read_trials
from cuckoopt._optimizer.result import Nests, Result, read_result
from cuckoopt._optimizer.saving import checkpoint
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.telling.intake import Intake
from cuckoopt._optimizer.telling.log import LogFeed, Logger
from cuckoopt._optimizer.trials import Trials, whole
from cuckoopt._optimizer.variant import variant_of
from cuckoopt._space import Space
from cuckoopt._table import Table


class Search(Intake):
    """What is behind an Optimizer, which documents the calls that they share.

    `given` names the settings that the caller chose.
    """

    def __init__(self, state: SearchState, memory: Any = None, given: Collection[str] = ()) -> None:
        from cuckoopt._optimizer.steering import Steering  # here, to keep `import cuckoopt` quick

        super().__init__(state)
        self.given = set(given)
        self.variant = variant_of(state.engine)
        self._lock = state.lock
        self._saver = checkpoint.Saver()
        with np.errstate(all="ignore"):
            self._steering = Steering(state, memory)
            self._points_in_space = (self._steering.region or state.box).count_points()
        if state.plan.noisy or self.space.has_tolerances:  # repeats are then no waste
            self._points_in_space = math.inf
        self._open_shortcut()

    def _open_shortcut(self) -> None:
        is_roomy = self._engine.budget <= self._points_in_space
        is_plain = self._steering.is_idle and self._state.box.is_direct
        self.shortcut.asks = is_plain and is_roomy and not self._state.plan.reads_table

    # Asking

    def ask(self, n: int | None = None) -> Batch:
        if (batch := self.shortcut.ask(n)) is not None:
            return batch
        if n is not None and not (type(n) is int and 0 <= n < 2**63):
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            ids, coordinates = self._steering.ask(0 if self._steering.early_end() else n)
            if self._engine.spent > (count := self._points_in_space):
                self._points_in_space = math.inf
                self._open_shortcut()
                warn(
                    f"the space has only {counted(int(count), 'point')}, so the rest of the budget "
                    f"of {self._engine.budget:,} repeats them"
                )
            return Batch(ids, self._state.points(ids, coordinates), self.space)

    def cancel(self, which: Which) -> None:
        trials = read_trials(which, self.space)
        with self._lock:
            self._steering.cancel(*self._pending(*trials))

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

    # Looking, which changes nothing

    @property
    def pending(self) -> Batch:
        with self._lock:
            ids, coordinates = self._engine.pending()
            return Batch(ids, self._state.points(ids, coordinates), self.space)

    @property
    def done(self) -> bool:
        with self._lock:
            return self._engine.done or self._steering.early_end() is not None

    @property
    def result(self) -> Result:
        with self._lock:
            is_engines = self._state.is_bare and not self._state.plan.reads_table
            table = None if is_engines else self._steering.answered_table()
            return read_result(self._state, table, self._steering.early_end())

    @property
    def table(self) -> Table:
        """A snapshot, which has only the best and the latest rows unless it is `kept`."""
        with self._lock:
            return self._steering.answered_table()

    @property
    def trials(self) -> Trials:
        return whole(Trials(self.table))

    @property
    def method_state(self) -> dict[str, float]:
        with self._lock:
            return self._engine.state()

    @property
    def nests(self) -> Nests:
        with self._lock:
            points, scores = self._state.reins.nests()
        values, violations = scores.T
        values = np.where(np.isfinite(values), values * self.goal.signs[0], np.nan)
        return Nests(self._state.box.decode(points), values, violations == 0, self.space)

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

    # Saving, and going on

    def raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)
            self._state.replace_table(self._state.catch_up())
            self._open_shortcut()

    def set_ends(self, patience: int | None, precision: float | None) -> None:
        with self._lock:
            if patience or precision:
                self._state.rely_on_table()
            self._state.plan = replace(self._state.plan, patience=patience, precision=precision)
            self._steering.set_precision(precision)
            self._open_shortcut()

    def save(self, path: FilePath) -> None:
        with self._lock:
            self._saver.save(path, self._state, self._steering.memory())

    def to_bytes(self, *, rows: bool = True) -> bytes:
        """A store that keeps the `rows` itself leaves them out here, and will `restore` them."""
        with self._lock:
            return checkpoint.encode(self._state, self._steering.memory(), 0 if rows else None)

    def pickled(self) -> tuple[Any, ...]:
        """Pickles outlive releases, so this only ever grows at its end."""
        with self._lock:
            data = checkpoint.encode(self._state, self._steering.memory(), portable=False)
            variant = (self.variant.pickled(),) if self.variant else ()
        return data, self.space.variables, self.space.given_names, self.space.problem, *variant

    @classmethod
    def from_bytes(cls, data: bytes, space: Space | None = None, variant: Any = None) -> Self:
        """A pickle gives the `space` and the `variant` that it holds."""
        with checkpoint.decoded(data, space, variant) as (state, memory):
            return cls(state, memory)
