"""Making a run, and recording its least cost at each mark."""

import math
import threading
import time
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Logger, Optimizer, Records, RunInfo, RunLog, open_run, search_of
from cuckoopt._problems import Problem
from cuckoopt._space import Integer, Real
from cuckoopt.experiments._folder import STRATEGIES, Record, ioh_logger
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._problems import Instance

_LONGEST_SLICE = 20_000  # evaluations; Ctrl-C is seen only between slices


class Recorder:
    """A logger that keeps the least cost at each mark, and passes everything on to another."""

    improvements_only = True

    def __init__(self, instance: Instance, marks: list[int], logger: Logger | None) -> None:
        self.instance = instance
        self.marks = np.array(marks)
        self.best = np.full(len(marks), math.inf)
        self.least = math.inf  # the last of those
        self.evaluations = 0
        self._logger = logger
        self._log: RunLog | None = None

    def _open_run(self, info: RunInfo) -> Self:
        if self._logger is not None:
            self._log = open_run(self._logger, info)
        return self

    def record(self, records: Records) -> None:
        self.evaluations = records.total
        costs = self.instance.sign * records.values
        if (costs < self.least).any():
            costs = _counting(costs, records.violations)
            so_far = np.minimum.accumulate(np.append(math.inf, costs))
            rows_by_mark = records.evaluations.searchsorted(self.marks, side="right")
            np.minimum(self.best, so_far[rows_by_mark], out=self.best)
            self.least = float(self.best[-1])
        if self._log is not None:
            self._log.record(records)


@dataclass
class Worker:
    """Makes a job's runs, in any thread or process, and says how many seconds that took."""

    plan: Plan
    folder: Path
    is_called_off: bool = False  # in place of Ctrl-C, which a thread does not get

    def __call__(self, job: list[RunId]) -> tuple[list[Record], float]:
        started = time.perf_counter()
        return [self._run(run_id) for run_id in job], time.perf_counter() - started

    def _run(self, run_id: RunId) -> Record:
        entry, task = self.plan.entries[run_id.method], self.plan.tasks[run_id.task]
        seed = self.plan.seed_of(run_id)
        instance = task.instance(run_id.instance, seed + 1)  # noise must not follow the method
        settings = {"budget": task.budget, "seed": seed, "maximize": instance.sign < 0}
        probabilities = None
        with ioh_logger(self.folder, run_id) if self.plan.ioh else nullcontext() as logger:
            recorder = Recorder(instance, task.marks(), logger)
            started, started_cpu = time.perf_counter(), time.thread_time()
            try:
                if entry.uses_engine:
                    optimizer = entry.optimizer(instance.space, **settings)
                    probabilities = self._run_engine(optimizer, recorder)
                else:
                    named = settings | {"method": entry.label}
                    recorder._open_run(RunInfo(instance.space, named, (), instance.source))
                    MeteredProblem(recorder, task.budget)._run(entry.code, seed)
            except Exception as error:
                error.add_note(f"in run {run_id.run} of {entry.label} on {instance.name}, {seed=}")
                raise
            seconds = time.perf_counter() - started, time.thread_time() - started_cpu
        errors = recorder.best - instance.least_cost
        return Record(run_id, seed, recorder.evaluations, errors, probabilities, *seconds)

    def _run_engine(self, optimizer: Optimizer, recorder: Recorder) -> Floats | None:
        """Return the strategies' probabilities at each mark, if the method is MSACS."""
        search, instance = search_of(optimizer), recorder.instance
        search.attach(recorder, instance.source)
        is_msacs = search.settings()["method"] == "msacs"
        states = []
        for mark in recorder.marks.tolist() if is_msacs else [optimizer.budget]:
            while (left := mark - recorder.evaluations) > 0 and not optimizer.done:
                if self.is_called_off:
                    raise KeyboardInterrupt
                if instance.compiled is None:
                    batch = optimizer.ask()
                    optimizer.tell(batch, *instance.evaluate(batch.x))
                else:
                    search.run_compiled(instance.compiled, min(left, _LONGEST_SLICE))
            states.append(optimizer.state)
        return np.array([[s[name] for name in STRATEGIES] for s in states]) if is_msacs else None


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that an optimizer's `except Exception` lets it pass."""


class MeteredProblem:
    """What a user's optimizer gets. It counts evaluations, hides the optimum, and is minimised."""

    def __init__(self, recorder: Recorder, budget: int) -> None:
        self._instance = instance = recorder.instance
        variables = instance.space.variables
        if not all(isinstance(each, Real | Integer) and each.step is None for each in variables):
            raise ValueError(f"a callable can't be told of the choices or steps of {instance.name}")
        self.name = instance.name
        self.dim = len(instance.space.names)
        self._is_whole = np.array([isinstance(each, Integer) for each in variables])
        is_compiled = isinstance(instance.source, Problem) and instance.sign > 0
        self._cost_of: Any = instance.source if is_compiled else self._evaluate
        self._recorder = recorder
        self._budget = budget
        self._lock = threading.Lock()
        self._overdrawn = False

    @property
    def bounds(self) -> Floats:
        return self._instance.space.bounds.T.copy()

    def __call__(self, x: Any) -> Any:
        with self._lock:
            costs, recorder = self._cost_of(x), self._recorder
            if isinstance(costs, np.ndarray):
                count, is_no_gain = len(costs), (costs >= recorder.least).all()
            else:
                count, is_no_gain = 1, costs >= recorder.least
            if is_no_gain and recorder.evaluations + count < self._budget:
                recorder.evaluations += count  # the common case, which nothing need record
            else:
                self._count(np.array(x, dtype=float, ndmin=2), np.array(costs, ndmin=1))
            return costs

    def __deepcopy__(self, _: object = None) -> Self:
        return self  # pygmo, for one, copies its problem

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise TypeError("an experiment's problem can't leave the process that counts its budget")

    def _evaluate(self, given: Any) -> Any:
        x = np.asarray(given, dtype=float)
        if x.ndim not in (1, 2) or x.shape[-1] != self.dim:
            raise ValueError(f"a point has {self.dim} numbers, but these have shape {x.shape}")
        rows = np.where(self._is_whole, x.round(), x).reshape(-1, self.dim)
        values, violations = self._instance.evaluate(rows) if x.size else (np.empty(0), None)
        costs = _counting(self._instance.sign * values, violations)
        return costs if x.ndim == 2 else float(costs[0])

    def _count(self, x: Floats, costs: Floats) -> None:
        used = self._recorder.evaluations
        x = x[: self._budget - used]
        numbers, no_states = used + 1 + np.arange(len(x)), np.empty((len(x), 0))
        # Some functions fall below their optimum outside the box.
        inside = self._instance.space.holds(x)
        values = np.where(inside, self._instance.sign * costs[: len(x)], math.nan)
        self._recorder.record(Records(numbers, values, None, x, no_states, used + len(x)))
        if len(x) < len(costs):
            self._overdrawn = True
            raise BudgetSpent

    def _run(self, optimize: Any, seed: int) -> None:
        try:
            optimize(self, self._budget, seed)
        except BaseException as error:
            # A compiled library may have wrapped BudgetSpent in an error of its own.
            if not self._overdrawn or isinstance(error, KeyboardInterrupt):
                raise
        if self._recorder.evaluations == 0:
            raise ValueError("the optimizer returned without calling the problem")
        self._count(np.empty((0, self.dim)), np.empty(0))  # to record the total


def _counting(costs: Floats, violations: Floats | None) -> Floats:
    """A point that fails or breaks a constraint costs infinity."""
    counts = np.isfinite(costs) & (True if violations is None else violations <= 0)
    return np.where(counts, costs, math.inf)
