"""Making one run, and recording its best error at each mark."""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Logger, Optimizer, Records, RunInfo, RunLog, open_run, search_of
from cuckoopt._running.compiled import compiled_form
from cuckoopt.experiments._folder import STRATEGIES, Record, Timing, ioh_logger
from cuckoopt.experiments._metered import MeteredProblem
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._problems import Instance
from cuckoopt.experiments._suites import Task

_LONGEST_SLICE = 20_000  # evaluations; Ctrl-C is seen only between slices


class Recorder:
    """A logger that keeps the least cost at each mark, and passes everything on to another."""

    improvements_only = True

    def __init__(self, task: Task, sign: float, logger: Logger | None) -> None:
        self.marks = np.array(task.marks())
        self.best = np.full(len(self.marks), math.inf)
        self.evaluations = 0
        self._sign = sign
        self._logger = logger
        self._log: RunLog | None = None

    def _open_run(self, info: RunInfo) -> Self:
        if self._logger is not None:
            self._log = open_run(self._logger, info)
        return self

    def record(self, records: Records) -> None:
        self.evaluations = records.total
        costs = self._sign * records.values
        if (costs < self.best[-1]).any():
            counts = np.isfinite(costs)
            if records.violations is not None:
                counts &= records.violations <= 0
            so_far = np.minimum.accumulate(np.append(math.inf, np.where(counts, costs, math.inf)))
            rows_by_mark = records.evaluations.searchsorted(self.marks, side="right")
            np.minimum(self.best, so_far[rows_by_mark], out=self.best)
        if self._log is not None:
            self._log.record(records)


def make_run(plan: Plan, folder: Path, run_id: RunId, is_called_off: Callable[[], bool]) -> Record:
    """`is_called_off` stands in for Ctrl-C, which a thread does not get."""
    entry, task = plan.entries[run_id.method], plan.tasks[run_id.task]
    seed = plan.seed_of(run_id)
    instance = task.instance(run_id.instance, seed + 1)  # noise must not follow the method's draws
    probabilities = None
    with ioh_logger(folder, run_id) if plan.ioh else nullcontext() as logger:
        recorder = Recorder(task, instance.sign, logger)
        settings = {"budget": task.budget, "seed": seed, "maximize": instance.maximize}
        started = time.perf_counter(), time.thread_time()
        try:
            if entry.optimize is None:
                optimizer = entry.optimizer(instance.space, **settings)
                probabilities = _run_engine(optimizer, instance, recorder, is_called_off)
            else:
                info = RunInfo(
                    instance.space, {"method": entry.label} | settings, (), instance.source
                )
                metered = MeteredProblem(instance, task.budget, recorder._open_run(info))
                metered._run(entry.optimize, seed)
        except Exception as error:
            error.add_note(f"in run {run_id.run} of {entry.label} on {instance.name}, {seed=}")
            raise
        timing = Timing(time.perf_counter() - started[0], time.thread_time() - started[1])
    errors = recorder.best - instance.sign * instance.optimum_value
    return Record(run_id, seed, recorder.evaluations, errors, probabilities, timing)


def _run_engine(
    optimizer: Optimizer, instance: Instance, recorder: Recorder, is_called_off: Callable[[], bool]
) -> Floats | None:
    """Return the strategies' probabilities at each mark, if the method is MSACS."""
    search = search_of(optimizer)
    search.attach(recorder, instance.source)
    compiled = compiled_form(instance.source)

    def run_until(evaluations: int) -> dict[str, float]:
        while (left := evaluations - recorder.evaluations) > 0 and not optimizer.done:
            if is_called_off():
                raise KeyboardInterrupt
            if compiled is None:
                batch = optimizer.ask()
                optimizer.tell(batch, *instance.evaluate(batch.x))
            else:
                search.run_compiled(compiled, min(left, _LONGEST_SLICE))
        return optimizer.state

    marks = recorder.marks.tolist()
    if search.settings()["method"] != "msacs":
        run_until(marks[-1])
        return None
    return np.array([[state[name] for name in STRATEGIES] for state in map(run_until, marks)])
