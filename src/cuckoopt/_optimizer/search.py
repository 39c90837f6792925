"""The state of one search, and the calls that the package's own loops and adapters make on it."""

from collections.abc import Set
from typing import Any, Self

import numpy as np

from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._base.numbers import Floats, Ids, result_vector, whole_number
from cuckoopt._core import Engine, Lock, Objective, Screen, Shortcut
from cuckoopt._optimizer import checkpoint
from cuckoopt._optimizer.batch import Batch, Trial, Which, trial_ids
from cuckoopt._optimizer.log import Logger, Records, RunInfo, RunLog, open_run
from cuckoopt._optimizer.result import Result, read_result
from cuckoopt._optimizer.steering import ask_screened
from cuckoopt._space import Space

MAX_BUDGET = 10**15


class Search:
    """What is behind an Optimizer, which documents the calls that they share.

    `given` names the settings that the caller chose.
    """

    def __init__(self, engine: Engine, space: Space, given: Set[str] = frozenset()) -> None:
        self.space = space
        self.given = given
        self._engine = engine
        self._screen = Screen(engine) if engine.has_surrogate else None
        self._lock = Lock()
        self._log: RunLog | None = None
        self.shortcut = Shortcut(engine, self._lock, space, Batch, Trial)
        self.shortcut.asks = self._screen is None

    def ask(self, n: int | None = None) -> Batch:
        if (batch := self.shortcut.ask(n)) is not None:
            return batch
        if n is not None:
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            ids, x = self._engine.ask(n) if self._screen is None else ask_screened(self._screen, n)
        return Batch(ids, x, self.space)

    def tell(self, which: Which, values: Any, violation: Any = None) -> None:
        if violation is None and self.shortcut.tell(which, values):
            return
        ids = trial_ids(which)
        values = result_vector("values", values)
        if violation is not None:
            violation = result_vector("violations", violation)
        with self._lock:
            if self._log is None:
                self._engine.tell(ids, values, violation)
            else:
                self._tell_and_log(self._log, ids, values, violation)

    def add(self, x: Any, values: Any, violation: Any = None) -> None:
        points = self.space.points(x)
        values = result_vector("values", values)
        if violation is not None:
            violation = result_vector("violations", violation)
        with self._lock:
            self._engine.add(points, values, violation)

    def cancel(self, which: Which) -> None:
        ids = trial_ids(which)
        with self._lock:
            self._engine.cancel(ids)

    @property
    def pending(self) -> Batch:
        with self._lock:
            return Batch(*self._engine.pending(), self.space)

    @property
    def done(self) -> bool:
        with self._lock:
            return self._engine.done

    @property
    def result(self) -> Result:
        with self._lock:
            return read_result(self._engine, self.space)

    @property
    def state(self) -> dict[str, float]:
        with self._lock:
            return self._engine.state()

    def save(self, path: FilePath) -> None:
        with self._lock:
            write_atomically(path, self.to_bytes())

    @property
    def evaluations(self) -> int:
        return self._engine.evaluations

    def starts(self) -> list[float]:
        """The coordinates of the points of `x0`, in one list."""
        return self._engine.starts()

    def settings(self) -> dict[str, Any]:
        """Everything but the space that defines the run, by its argument's name."""
        with self._lock:
            return self._engine.settings()

    def raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)

    def to_bytes(self) -> bytes:
        with self._lock:
            return checkpoint.encode(self._engine, self.space)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(*checkpoint.decode(data))

    def pickled(self) -> tuple[Any, ...]:
        """Pickles outlive releases, so this only ever grows at its end."""
        space = self.space
        with self._lock:
            return self._engine.save(b""), space.variables, space.given_names, space.problem

    @classmethod
    def unpickled(cls, state: tuple[Any, ...]) -> Self:
        data, *space = state
        return cls(Engine.load(data)[0], Space(*space))

    def attach(self, logger: Logger | None, problem: object) -> None:
        if logger is None:
            return
        self._log = open_run(
            logger, RunInfo(self.space, self.settings(), tuple(self.state), problem)
        )
        self.shortcut.tells = False
        if self._engine.evaluations:
            self._log.record(self._best_for_log())

    def _best_for_log(self) -> Records:
        """All that a resumed run knows of its past: the best result, by the latest evaluation."""
        engine = self._engine
        x, value, violation = engine.best() or (np.full(engine.dim, np.nan), np.nan, 0.0)
        row = (engine.evaluations, value, violation, x, list(engine.state().values()))
        numbers, values, violations, points, states = (np.array([entry]) for entry in row)
        return Records(numbers, values, violations, points, states, engine.evaluations)

    def _tell_and_log(
        self, log: RunLog, ids: Ids, values: Floats, violations: Floats | None
    ) -> None:
        engine = self._engine
        x, before = engine.points(ids), engine.evaluations

        def record() -> None:
            total = engine.evaluations
            states = np.array([list(engine.state().values())]).repeat(len(ids), axis=0)
            numbers = np.arange(before + 1, total + 1)
            log.record(Records(numbers, values.copy(), violations, x, states, total))

        try:
            engine.tell(ids, values, violations)
            record()
        except KeyboardInterrupt:  # cheaper than holding it back in every call
            if engine.evaluations > before:
                record()
            raise

    def run_compiled(self, objective: Objective, evaluations: int) -> None:
        """Run whole passes in C: about `evaluations`, or fewer if a log needs emptying."""
        with self._lock:
            engine, log = self._engine, self._log
            if self._screen is not None:  # which needs Python once a pass
                last = engine.evaluations + evaluations
                while engine.evaluations < last and (batch := self.ask()):
                    self.tell(batch, objective.evaluate(batch.x))
                return
            if log is None:
                engine.run(objective, evaluations, 0, False)
                return
            rows = self.settings()["population"] + 2**18 // (engine.dim + 8)
            trace = engine.run(objective, evaluations, rows, log.improvements_only)
            numbers, values = trace[:, 0].astype(np.int64), trace[:, 1]
            x, states = np.hsplit(trace[:, 2:], [engine.dim])
            log.record(Records(numbers, values, None, x, states, engine.evaluations))
