"""The ask/tell optimizer."""

import os
from typing import Any, Self

import numpy as np

from cuckoopt import _checkpoint
from cuckoopt._batch import Batch, Trial, Which, trial_ids
from cuckoopt._core import Engine, Lock, Objective, Screen, Shortcut
from cuckoopt._files import FilePath, write_atomically
from cuckoopt._logging import Logger, Records, RunInfo, RunLog
from cuckoopt._numbers import Floats, Ids, real_number, result_vector, whole_number
from cuckoopt._result import Result, read_result
from cuckoopt._screening import ask_screened
from cuckoopt._space import Space, is_maximized, parse_space

DEFAULT_METHOD = "auto"
MAX_BUDGET = 10**15


class Optimizer:
    """A search that the caller drives: `ask` for points, evaluate them anywhere, `tell` the values.

    Any thread may call it. A call that is refused changes nothing.

    Args:
        space: (low, high) pairs, a (D, 2) array, an object with `lb` and `ub`, a problem that
            carries its bounds, or a dict from names to a pair, a Real, an Integer or a Choice.
        budget: How many evaluations the run may use.
        method: "auto", "cs", "gfcs", "msscs" or "msacs", in any letter case.
        seed: From 0 to 2**64 - 1. Without it a fresh one is drawn, which `result.seed` gives.
        population: The number of nests. The method sets the default.
        maximize: Seek the largest value. The default is to minimise, unless `space` is a problem
            that says otherwise.
        target: The run is done once a feasible value is this good.
        x0: A point, or several, to ask first.
        logger: A `cuckoopt.ioh.Logger`. Checkpoints and copies do not keep it.
        **options: The method's own, which CS, GFCS, MSSCS and MSACS document. "auto" has
            `surrogate`, which is on at small budgets, and `history`, the number of points that
            it must remember so as not to ask them again.
    """

    def __init__(
        self,
        space: Any,
        *,
        budget: float,
        method: str = DEFAULT_METHOD,
        seed: int | None = None,
        population: int | None = None,
        maximize: bool | None = None,
        target: float | None = None,
        x0: Any = None,
        logger: Logger | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(method, str):
            raise TypeError(f"method must be a name such as 'msscs', not {method!r}")
        parsed = parse_space(space)
        options["maximize"] = is_maximized(space) if maximize is None else maximize
        options |= {"population": population} if population is not None else {}
        options |= {"target": target} if target is not None else {}
        engine = Engine.create(
            method,
            parsed.rows(),
            whole_number("budget", budget, 1, MAX_BUDGET),
            _fresh_seed() if seed is None else whole_number("seed", seed, 0, 2**64 - 1),
            {name: _option(name, value) for name, value in options.items()},
        )
        if x0 is not None:
            engine.start_from(parsed.points(x0))
        self._given = {*options} if seed is None else {*options, "seed"}
        self._adopt(engine, parsed)
        self._attach(logger, space if callable(space) else None)

    def ask(self, n: int | None = None) -> Batch:
        """Return `n` trials, or without `n` the rest of the current pass or a new pass.

        There are fewer, or none, only when the budget runs out or the run is done. It never
        waits for results that are still out.
        """
        if self._screen is None and (batch := self._shortcut.ask(n)) is not None:
            return batch
        if n is not None:
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            ids, x = self._engine.ask(n) if self._screen is None else ask_screened(self._screen, n)
        return Batch(ids, x, self._space)

    def tell(self, which: Which, values: Any, violation: Any = None) -> None:
        """Report on any pending trials, in any order.

        Args:
            which: A Batch, a Trial, an id, or a sequence of Trials or ids.
            values: One for each. None, NaN and infinities are failed evaluations.
            violation: One for each, feasible at or below 0. NaN is a failed evaluation.
        """
        if violation is None and self._log is None and self._shortcut.tell(which, values):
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
        """Take in points that were evaluated elsewhere, as rows or dicts. They cost no budget."""
        points = self._space.points(x)
        values = result_vector("values", values)
        if violation is not None:
            violation = result_vector("violations", violation)
        with self._lock:
            self._engine.add(points, values, violation)

    def cancel(self, which: Which) -> None:
        """Give up on pending trials, and return their budget."""
        ids = trial_ids(which)
        with self._lock:
            self._engine.cancel(ids)

    @property
    def pending(self) -> Batch:
        """The trials that are asked and not yet told, oldest first."""
        with self._lock:
            return Batch(*self._engine.pending(), self._space)

    @property
    def done(self) -> bool:
        """Whether the whole budget is told, or the target is reached."""
        with self._lock:
            return self._engine.done

    @property
    def result(self) -> Result:
        """The best point so far, and the counts."""
        with self._lock:
            return read_result(self._engine, self._space)

    @property
    def state(self) -> dict[str, float]:
        """The method's live parameters by name, as of the current pass."""
        with self._lock:
            return self._engine.state()

    def save(self, path: FilePath) -> None:
        """Write an exact checkpoint, pending trials included, for `cuckoopt.load`."""
        with self._lock:
            write_atomically(path, self._to_bytes())

    def __repr__(self) -> str:
        settings = self._settings()
        return (
            f"<cuckoopt {settings['method']} optimizer: {len(self._space.names)} variables, "
            f"{self.result.nfev} of {settings['budget']} evaluations>"
        )

    # Pickles outlive releases, so their state only ever grows at its end.
    def __getstate__(self) -> tuple[Any, ...]:
        space = self._space
        with self._lock:
            return self._engine.save(b""), space.variables, space.given_names, space.problem

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        data, *space = state
        self._adopt(Engine.load(data)[0], Space(*space))

    # The rest is for the package's own loops, studies and adapters.

    def _adopt(self, engine: Engine, space: Space) -> None:
        self._engine = engine
        self._screen = Screen(engine) if engine.has_surrogate else None
        self._space = space
        self._lock = Lock()
        self._shortcut = Shortcut(engine, self._lock, space, Batch, Trial)
        self._log: RunLog | None = None

    def _to_bytes(self) -> bytes:
        with self._lock:
            return _checkpoint.encode(self._engine, self._space)

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        self = cls.__new__(cls)
        self._adopt(*_checkpoint.decode(data))
        return self

    def _settings(self) -> dict[str, Any]:
        with self._lock:
            return self._engine.settings()

    def _raise_budget(self, budget: int) -> None:
        with self._lock:
            self._engine.raise_budget(budget)

    def _attach(self, logger: Logger | None, problem: object) -> None:
        if logger is None:
            return
        if not hasattr(logger, "_open_run"):
            raise TypeError(
                f"logger must be a cuckoopt.ioh.Logger, not {logger!r:.80}; "
                "attach ioh's own loggers to the ioh problem"
            )
        info = RunInfo(self._space, self._settings(), tuple(self.state), problem)
        self._log = logger._open_run(info)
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

    def _run_compiled(self, objective: Objective, evaluations: int) -> None:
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
            rows = self._settings()["population"] + 2**18 // (engine.dim + 8)
            trace = engine.run(objective, evaluations, rows, log.improvements_only)
            numbers, values = trace[:, 0].astype(np.int64), trace[:, 1]
            x, states = np.hsplit(trace[:, 2:], [engine.dim])
            log.record(Records(numbers, values, None, x, states, engine.evaluations))


def load(path: FilePath, *, logger: Logger | None = None) -> Optimizer:
    """Open a checkpoint that `Optimizer.save` wrote. Loading runs no code from the file.

    A `cuckoopt.ioh.Logger` gets the rest of the run.
    """
    with open(path, "rb") as file:
        data = file.read(8)
        data += file.read() if data == b"CUCKOOPT" else b""  # a wrong file may be huge
    try:
        optimizer = Optimizer._from_bytes(data)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    optimizer._attach(logger, None)
    return optimizer


def _fresh_seed() -> int:
    # 48 bits survive JSON readers and spreadsheets, which keep 15 digits.
    return int.from_bytes(os.urandom(6))


def _option(name: str, value: object) -> float | str:
    return value if isinstance(value, str) else real_number(name, value)
