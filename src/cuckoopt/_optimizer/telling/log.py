"""What an optimizer tells the object that is passed as `logger=`."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Engine, Objective, Trace
from cuckoopt._goal import VALUE, VIOLATION, Goal, Outputs
from cuckoopt._optimizer.result import Result
from cuckoopt._optimizer.state import SearchState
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
    """One that need not see each result as it comes also has `collect_from(backlog)`."""

    @property
    def improvements_only(self) -> bool:
        """Lets compiled code leave out results that are not the best so far."""

    def record(self, records: Records) -> None:
        """If Ctrl-C cuts a call short, the same records come again."""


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
        self, logger: Logger, state: SearchState, settings: dict[str, Any], problem: object
    ) -> None:
        self._engine, self._box = engine, box = state.engine, state.box
        self._rows_per_trace = settings["population"] + 2**18 // (engine.dim + 8)
        info = RunInfo(box.space, settings, tuple(engine.state()), problem, state.goal)
        self._log = open_run(logger, info)
        state.shortcut.trace = backlog = Backlog(engine, box, self._log.improvements_only)
        if hasattr(self._log, "collect_from"):
            self._log.collect_from(backlog)

    def resumed(self, best: Result) -> None:
        """All that a resumed run logs of its past: the best result, by the latest evaluation."""
        x = np.full(self._engine.dim, np.nan) if best.x is None else best.x
        value, violation = np.array([[best.fun], [best.violation or 0]], dtype=np.float64)
        outputs = best.outputs or {}
        self.told(x[None], value, violation, [outputs] if {*outputs} - {VALUE, VIOLATION} else None)

    def told(
        self, x: Floats, values: Floats, violations: Floats | None, outputs: list[Outputs] | None
    ) -> None:
        total = self._engine.evaluations
        numbers = np.arange(total - len(x) + 1, total + 1)
        violations = None if violations is None else violations.copy()
        states = np.array([list(self._engine.state().values())]).repeat(len(x), axis=0)
        records = Records(numbers, values.copy(), violations, x.copy(), states, total, outputs)
        self._log.record(records)

    def run(self, objective: Objective, evaluations: int) -> None:
        engine, log = self._engine, self._log
        trace = engine.run(objective, evaluations, self._rows_per_trace, log.improvements_only)
        log.record(_traced(trace, self._box, engine.evaluations))
