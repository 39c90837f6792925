"""What an optimizer tells the object that is passed as `logger=`."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Engine, Objective, Trace
from cuckoopt._goal import VALUE, VIOLATION, Goal, Outputs
from cuckoopt._optimizer.result import Result
from cuckoopt._space import Box, Space


class RunInfo(NamedTuple):
    space: Space
    settings: dict[str, Any]
    """The method, budget, seed, population, maximize and target, then the method's options."""
    state_names: tuple[str, ...]
    problem: object
    """The objective or problem that the caller gave, if any."""
    goal: Goal | None = None


class Records(NamedTuple):
    """Results as they were told, a row for each. The log may keep the arrays."""

    evaluations: Ids
    """Each result's number in the run, from 1."""
    values: Floats
    violations: Floats | None
    x: Floats
    states: Floats
    total: int
    """Evaluations told so far, with those that have no row."""
    outputs: Sequence[Outputs] | None = None
    """Where the results have names."""


class Backlog(Trace):
    """While a log keeps this open, plain results bypass `record` and wait here for it.

    Those that would end the budget or overfill it go to `record`, so they may overtake others.
    """

    def __init__(self, engine: Engine, box: Box, improvements_only: bool) -> None:
        super().__init__(engine, improvements_only)
        self._box = box

    def take(self) -> Records | None:
        """Shut it, and return what it held. Any thread may."""
        rows = self.shut()
        return None if rows is None else _traced(rows, self._box, int(rows[-1, 0]))


def _traced(rows: Floats, box: Box, total: int) -> Records:
    coordinates, states = np.hsplit(rows[:, 2:], [len(box.space.names)])
    x = box.from_engine(coordinates)
    return Records(rows[:, 0].astype(np.int64), rows[:, 1], None, x, states, total)


class RunLog(Protocol):
    @property
    def improvements_only(self) -> bool:
        """Lets compiled code leave out results that are not the best so far."""

    def record(self, records: Records) -> None:
        """If Ctrl-C cuts a call short, the same records come again."""


@runtime_checkable
class Collector(Protocol):
    """A RunLog that need not see each result as it comes."""

    def collect_from(self, backlog: Backlog) -> None: ...


class Logger(Protocol):
    def _open_run(self, info: RunInfo) -> RunLog: ...


def open_run(logger: Logger, info: RunInfo) -> RunLog:
    if not hasattr(logger, "_open_run"):
        raise TypeError(
            f"logger must be a cuckoopt.ioh.Logger, not {logger!r:.80}; "
            "attach ioh's own loggers to the ioh problem"
        )
    if info.goal is not None and len(info.goal.objectives) > 1:
        raise ValueError(
            f"logger takes one objective, as an IOHprofiler log ranks results by one value, but "
            f"this run has {len(info.goal.objectives)}; its trials hold every result"
        )
    return logger._open_run(info)


class LogFeed:
    """Passes a run's results on to its log."""

    def __init__(
        self,
        logger: Logger,
        engine: Engine,
        box: Box,
        goal: Goal,
        settings: dict[str, Any],
        problem: object,
    ) -> None:
        self._engine = engine
        self._box = box
        self._population = settings["population"]
        info = RunInfo(goal.space, settings, tuple(engine.state()), problem, goal)
        self._log = open_run(logger, info)
        self.backlog = Backlog(engine, box, self._log.improvements_only)
        if isinstance(self._log, Collector):
            self._log.collect_from(self.backlog)

    def resumed(self, best: Result) -> None:
        """All that a resumed run logs of its past: the best result, by the latest evaluation."""
        x = np.full(self._engine.dim, np.nan) if best.x is None else best.x
        value = np.nan if best.fun is None else best.fun
        outputs = (
            None
            if best.outputs is None or best.outputs.keys() <= {VALUE, VIOLATION}
            else [best.outputs]
        )
        self._record(x[None], np.array([value]), np.array([best.violation or 0.0]), outputs)

    def told(
        self, x: Floats, values: Floats, violations: Floats | None, outputs: list[Outputs] | None
    ) -> None:
        violations = None if violations is None else violations.copy()
        self._record(x.copy(), values.copy(), violations, outputs)

    def run(self, objective: Objective, evaluations: int) -> None:
        engine = self._engine
        rows = self._population + 2**18 // (engine.dim + 8)
        trace = engine.run(objective, evaluations, rows, self._log.improvements_only)
        self._log.record(_traced(trace, self._box, engine.evaluations))

    def _record(
        self,
        x: Floats,
        values: Floats,
        violations: Floats | None,
        outputs: Sequence[Outputs] | None,
    ) -> None:
        total = self._engine.evaluations
        states = np.array([list(self._engine.state().values())]).repeat(len(x), axis=0)
        numbers = np.arange(total - len(x) + 1, total + 1)
        self._log.record(Records(numbers, values, violations, x, states, total, outputs))
