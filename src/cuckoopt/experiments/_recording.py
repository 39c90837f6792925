"""Making one run, and recording its best error at each mark."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import Self

import numpy as np

from cuckoopt import _core
from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Logger, Optimizer, Records, RunInfo, RunLog, open_run, search_of
from cuckoopt._problems import Problem
from cuckoopt._space import parse_space
from cuckoopt.experiments._folder import STRATEGIES, Record, ioh_logger
from cuckoopt.experiments._metered import MeteredProblem
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._suites import Task

_LONGEST_SLICE = 20_000  # evaluations; Ctrl-C is seen only between slices


class Recorder:
    """A logger that keeps the best value at each mark, and passes everything on to another."""

    improvements_only = True

    def __init__(self, task: Task, logger: Logger | None) -> None:
        self.marks = np.array(task.marks())
        self.best = np.full(len(self.marks), math.inf)
        self.evaluations = 0
        self._logger = logger
        self._log: RunLog | None = None

    def _open_run(self, info: RunInfo) -> Self:
        if self._logger is not None:
            self._log = open_run(self._logger, info)
        return self

    def record(self, records: Records) -> None:
        self.evaluations = records.total
        if len(records.values):
            so_far = np.fmin.accumulate(np.concatenate(([math.inf], records.values)))
            rows_by_mark = records.evaluations.searchsorted(self.marks, side="right")
            np.minimum(self.best, so_far[rows_by_mark], out=self.best)
        if self._log is not None:
            self._log.record(records)


def make_run(plan: Plan, folder: Path, run_id: RunId) -> Record:
    entry, task = plan.entries[run_id.method], plan.tasks[run_id.function]
    seed = plan.seed_of(run_id)
    problem = task.problem(seed + 1)  # its noise must not follow the method's generator
    probabilities = None
    with ioh_logger(folder, run_id) if plan.ioh else nullcontext() as logger:
        recorder = Recorder(task, logger)
        if entry.optimize is None:
            optimizer = entry.optimizer(problem, budget=task.budget, seed=seed, logger=recorder)
            probabilities = _run_compiled(optimizer, problem, recorder)
        else:
            settings = {"method": entry.label, "budget": task.budget, "seed": seed}
            info = RunInfo(parse_space(problem), settings | {"maximize": False}, (), problem)
            metered = MeteredProblem(problem, task.budget, recorder._open_run(info))
            try:
                metered._run(entry.optimize, seed)
            except Exception as error:
                error.add_note(f"in run {run_id.run} of {entry.label} on {problem.name}, {seed=}")
                raise
    errors = recorder.best - problem.optimum_value
    return Record(run_id, seed, recorder.evaluations, errors, probabilities)


def _run_compiled(optimizer: Optimizer, problem: Problem, recorder: Recorder) -> Floats | None:
    """Return the strategies' probabilities at each mark, if the method is MSACS."""
    objective = _core.problem_objective(problem)

    def run_until(evaluations: int) -> dict[str, float]:
        while (left := evaluations - recorder.evaluations) > 0:
            search_of(optimizer).run_compiled(objective, min(left, _LONGEST_SLICE))
        return optimizer.state

    marks = recorder.marks.tolist()
    if search_of(optimizer).settings()["method"] != "msacs":
        run_until(marks[-1])
        return None
    return np.array([[state[name] for name in STRATEGIES] for state in map(run_until, marks)])
