"""Making the runs that an experiment's folder lacks."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from cuckoopt._base.files import FilePath
from cuckoopt._base.warn import log_warning
from cuckoopt._optimizer import search_of
from cuckoopt._running.loop import run_concurrently, run_inline
from cuckoopt._running.minimize import MAX_PROCESSES, checked_workers
from cuckoopt.experiments._entries import Methods, read_entries
from cuckoopt.experiments._folder import Record, open_for_runs
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._recording import Worker
from cuckoopt.experiments._results import Results, load
from cuckoopt.experiments._suites import read_tasks

_SECONDS_PER_JOB = 0.1  # shorter runs travel together, or messages would cost more than they do

# Threads start at once, where a process first spends a third of a second on imports. They suit runs
# that stay in C, as long as all their turns in Python fit on one core with room to spare.
_VARIABLES_PER_THREAD = 5
_COORDINATES_PER_THREAD = 3_000_000  # in a run: the budget times the dimension


def run(
    out: FilePath,
    methods: Methods,
    *,
    suite: str | None = None,
    functions: Iterable[int] | None = None,
    instances: Iterable[int] | None = None,
    problems: Mapping[str, Any] | None = None,
    dim: int | Iterable[int] | None = None,
    runs: int = 30,
    budget: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    ioh: bool = False,
    progress: bool = True,
) -> Results:
    """Run each method on each function `runs` times, and keep the results in the folder `out`.

    Only the runs that the folder lacks are made, so a call goes on where an earlier one stopped,
    and may add methods, functions, dimensions and runs. The results are those of the whole folder.
    Another seed or budget is refused, and so is a method or problem that has changed.

    Args:
        methods: A list, or a dict from labels to methods. A method is a name with any options, as
            in "msscs:variant=sl", a `cuckoopt.Method`, or a callable
            `optimize(problem, budget, seed)`. Its `problem` has `bounds`, `dim` and `name`, takes
            one point or many, and ends the run when it is called past the budget.
        suite: "cec2013", "classic" or "bbob". The default is cec2013, unless there are problems.
        functions: Their numbers. The default is the whole suite.
        instances: BBOB's, each of which gets `runs` runs. By default run k meets instance k.
        problems: A dict from names to your own: each a `Problem`, or one of ioh's or pymoo's.
        dim: One, or several. The default is 30 for cec2013, 10 for bbob, and the paper's for
            classic, where the functions of two variables always have two.
        budget: Evaluations in a run. The default is the papers' for their suites, and elsewhere
            10,000 for each variable.
        seed: Each run's seed follows from it and from the run's identity.
        workers: How many runs are in flight: in as many processes or threads, or on `executor`.
            The default is every core, or the executor's size.
        executor: Any concurrent.futures.Executor, or a Dask client. It is left open.
        ioh: Also write IOHprofiler logs, under out/ioh.
        progress: Show a bar on standard error.
    """
    from tqdm.auto import tqdm

    entries, tasks = read_entries(methods), read_tasks(suite, functions, dim, budget, problems)
    plan = Plan(entries, tasks, runs, seed, bool(ioh), instances)
    plan.fingerprints = plan.take_fingerprints()
    is_guided = _check_methods(plan)
    workers = checked_workers(_capacity(executor) if workers is None else workers, executor)
    if not os.fspath(out):
        raise ValueError("the experiment's folder needs a name")
    worker = Worker(plan, Path(out).absolute())  # a user's optimizer may change the directory
    with (
        open_for_runs(worker.folder, plan) as (missing, store),
        tqdm(
            total=plan.size,
            initial=plan.size - len(missing),
            unit="run",
            smoothing=0,  # functions differ in cost, so only the overall rate predicts the end
            mininterval=0.1 if sys.stderr and sys.stderr.isatty() else 10,
            disable=not progress,
        ) as bar,
    ):
        is_inline = executor is None and (min(workers, len(missing)) <= 1 or not _can_travel(plan))
        # The user's code may raise, and would take the other runs of its job with it.
        largest_share = 0 if is_inline or plan.fingerprints else 1 / (4 * workers)
        queue = _Queue(deque(missing), store, bar, largest_share)
        if is_inline:
            run_inline(queue, worker)
        elif executor is None and not is_guided and _suits_threads(plan, workers):
            with ThreadPoolExecutor(workers) as threads:
                try:
                    run_concurrently(queue, lambda job: threads.submit(worker, job), workers)
                finally:
                    worker.is_called_off = True
        else:
            from cuckoopt._running.executors import submitter  # loky is slow to import

            with submitter(worker, executor, workers) as submit:
                run_concurrently(queue, submit, workers)
    return load(worker.folder)


@dataclass
class _Queue:
    """Hands out jobs and stores their records. A job is one run, or a share of those left."""

    missing: deque[RunId]
    store: Callable[[list[Record]], None]
    bar: Any
    largest_share: float
    job_size: int = 1

    def take(self, idle: bool) -> list[RunId] | None:
        if not self.missing:
            return None
        size = max(1, min(self.job_size, int(self.largest_share * len(self.missing))))
        return [self.missing.popleft() for _ in range(size)]

    def settle(self, job: list[RunId], outcome: tuple[list[Record], float]) -> None:
        records, seconds = outcome
        self.store(records)
        self.bar.update(len(job))
        self.job_size = int(len(job) * min(2, _SECONDS_PER_JOB / max(seconds, 1e-6)))


def _suits_threads(plan: Plan, workers: int) -> bool:
    return not (plan.fingerprints or plan.ioh or plan.suite == "bbob") and all(
        task.dim >= _VARIABLES_PER_THREAD * workers
        and task.budget * task.dim >= _COORDINATES_PER_THREAD * workers
        for task in plan.tasks.values()
    )


def _check_methods(plan: Plan) -> bool:
    """Let the engine refuse a method or an option. Returns whether any run has the guide."""
    is_guided = False
    for task in {(task.dim, task.budget): task for task in plan.tasks.values()}.values():
        space = task.instance().space
        for entry in plan.entries.values():
            if entry.uses_engine:
                search = search_of(entry.optimizer(space, budget=task.budget))
                is_guided |= bool(search.settings().get("surrogate"))
    return is_guided


def _capacity(executor: Any) -> int:
    import loky

    is_dask = hasattr(executor, "nthreads")  # whose workers may not have come yet
    size = sum(executor.nthreads().values()) if is_dask else getattr(executor, "_max_workers", 0)
    return int(size or min(loky.cpu_count(), MAX_PROCESSES))


def _can_travel(plan: Plan) -> bool:
    try:
        cloudpickle.dumps(plan)
    except Exception as error:
        log_warning(f"the runs are made one by one, as their code can't go to a worker ({error})")
        return False
    return True
