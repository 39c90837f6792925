"""Making the runs that an experiment's folder lacks."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import whole_number
from cuckoopt._running.executors import check_executor, submitter
from cuckoopt._running.loop import run_concurrently, run_inline
from cuckoopt._running.minimize import MAX_IN_FLIGHT, MAX_PROCESSES
from cuckoopt.experiments._entries import Methods, read_entries
from cuckoopt.experiments._folder import open_for_runs
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._recording import make_run
from cuckoopt.experiments._results import Results, load
from cuckoopt.experiments._suites import read_tasks

if TYPE_CHECKING:
    from concurrent.futures import Executor

_SECONDS_PER_JOB = 0.1  # shorter runs travel together, or messages would cost more than they do


def run(
    out: FilePath,
    methods: Methods,
    *,
    suite: str = "cec2013",
    functions: Iterable[int] | None = None,
    dim: int | None = None,
    runs: int = 30,
    budget: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: "Executor | None" = None,
    ioh: bool = False,
    progress: bool = True,
) -> Results:
    """Run each method on each function `runs` times, and keep the results in the folder `out`.

    The same call goes on where an earlier one stopped, also with more runs. A folder that was made
    with other settings is refused.

    Args:
        methods: A list, or a dict from labels to methods. A method is a name with any options, as
            in "msscs:variant=sl", or a callable `optimize(problem, budget, seed)`. Its `problem`
            has `bounds`, `dim` and `name`, takes one point or many, and ends the run when it is
            called past the budget.
        suite: "cec2013" or "classic".
        functions: Their numbers. The default is the whole suite.
        dim: The default is 30 for cec2013, and the paper's for classic, where the functions of two
            variables always have two.
        budget: Evaluations in a run. The default is the papers'.
        seed: Each run's seed follows from it and from the run's identity.
        workers: How many runs are in flight: in as many processes, or on `executor`. The default
            is every core, or the executor's size.
        executor: Any concurrent.futures.Executor, or a Dask client. It is left open.
        ioh: Also write IOHprofiler logs, under out/ioh.
        progress: Show a bar on standard error.
    """
    from tqdm.auto import tqdm

    plan = Plan.of(
        read_entries(methods), read_tasks(suite, functions, dim, budget), runs, seed, ioh
    )
    _check_options(plan)
    workers = _worker_count(workers, executor)
    if not os.fspath(out):
        raise ValueError("the experiment's folder needs a name")
    folder = Path(out).absolute()  # a user's optimizer may change the directory
    with (
        open_for_runs(folder, plan) as (file, missing),
        tqdm(
            total=plan.size,
            initial=plan.size - len(missing),
            unit="run",
            smoothing=0,  # functions differ in cost, so only the overall rate predicts the end
            mininterval=0.1 if sys.stderr and sys.stderr.isatty() else 10,
            disable=not progress,
        ) as bar,
    ):
        work = partial(_make_runs, plan, folder)
        if executor is None and min(workers, len(missing)) <= 1:
            run_inline(_Queue(missing, file, bar, share_between=None), work)
        else:
            # A callable may raise, and would take the other runs of its job with it.
            built_in = all(entry.built_in for entry in plan.entries.values())
            queue = _Queue(missing, file, bar, share_between=workers if built_in else None)
            with submitter(work, executor, workers) as submit:
                run_concurrently(queue, submit, workers)
    return load(folder)


class _Finished(NamedTuple):
    lines: bytes
    seconds: float


class _Queue:
    """Hands out runs, one at a time or in shares for that many workers, and stores their lines."""

    def __init__(
        self, missing: list[RunId], file: BinaryIO, bar: Any, share_between: int | None
    ) -> None:
        self._missing = deque(missing)
        self._file = file
        self._bar = bar
        self._workers = share_between
        self._job_size = 1

    def take(self, idle: bool) -> list[RunId] | None:
        if not self._missing:
            return None
        fair_share = len(self._missing) // (4 * self._workers) if self._workers else 1
        return [self._missing.popleft() for _ in range(max(1, min(self._job_size, fair_share)))]

    def settle(self, job: list[RunId], outcome: _Finished) -> None:
        self._file.write(outcome.lines)
        self._file.flush()
        self._bar.update(len(job))
        fitting = len(job) * _SECONDS_PER_JOB / max(outcome.seconds, 1e-6)
        self._job_size = min(2 * len(job), int(fitting))


def _make_runs(plan: Plan, folder: Path, job: list[RunId]) -> _Finished:
    started = time.perf_counter()
    lines = b"".join(make_run(plan, folder, run_id).line() for run_id in job)
    return _Finished(lines, time.perf_counter() - started)


def _check_options(plan: Plan) -> None:
    """Let the engine refuse a method or an option before there is a folder."""
    for task in {(task.dim, task.budget): task for task in plan.tasks.values()}.values():
        for entry in plan.entries.values():
            if entry.built_in:
                entry.optimizer(task.problem(), budget=task.budget)


def _worker_count(workers: int | None, executor: Any) -> int:
    if executor is not None:
        check_executor(executor)
    if workers is not None:
        most = MAX_PROCESSES if executor is None else MAX_IN_FLIGHT
        return whole_number("workers", workers, 1, most)
    if hasattr(executor, "nthreads"):  # a Dask client, whose workers may not have come yet
        size = sum(executor.nthreads().values())
    else:
        size = getattr(executor, "_max_workers", 0)
    import loky

    return int(size or loky.cpu_count())
