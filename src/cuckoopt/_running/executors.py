"""Where the jobs of a parallel run go, and which job is to blame for a crash."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from multiprocessing import current_process
from typing import Any, TypeAlias

from cuckoopt._running.objective import Failure
from cuckoopt._running.workers import WorkerPool, deliver

Submit: TypeAlias = Callable[[Any], Future[Any]]


def is_dask(executor: object) -> bool:
    return type(executor).__name__ == "ClientExecutor" or hasattr(executor, "get_executor")


@contextmanager
def submitter(
    function: Callable[[Any], Any],
    executor: Any,
    workers: int,
    crashes_fail: bool = False,
    timeout: float | None = None,
) -> Iterator[Submit]:
    """Yield a way to call `function` on the caller's executor, or else on our own processes.

    A call's result is a Failure if it outlasts `timeout`, or with `crashes_fail` if it kills its
    process. Both need our own workers or Dask: other executors break whole, and can't end a call.
    """
    if executor is None:
        with closing(WorkerPool(function, workers, crashes_fail, timeout)) as pool:
            yield pool.submit
        return
    if not is_dask(executor):
        yield partial(executor.submit, function)
        return
    # Dask would take a repeat of a noisy trial for the same task, and run it once.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    submit_task = partial(executor.submit, pure=False)
    apart = partial(submit_task, partial(_call_apart, function, crashes_fail, timeout))
    submit = partial(submit_task, function) if timeout is None else apart
    yield partial(_with_inquest, submit, apart, threading.Lock()) if crashes_fail else submit


@contextmanager
def threads(function: Callable[[Any], Any], executor: Any, workers: int) -> Iterator[Submit]:
    """The same for a function pointer, whose address means nothing in another process."""
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        raise TypeError(
            "a compiled function can't leave this process: leave out executor, or pass a "
            f"ThreadPoolExecutor, not {executor!r:.80}"
        )
    pool = executor or ThreadPoolExecutor(workers)
    try:
        yield lambda argument: pool.submit(function, argument)
    finally:
        if executor is None:
            pool.shutdown(wait=False)  # after Ctrl-C, a call may still be running


def _call_apart(
    function: Callable[[Any], Any], crashes_fail: bool, timeout: float | None, argument: Any
) -> Any:
    """Make one call in a child of the Dask worker, which can end without harm to other tasks."""
    # A daemon may have no children, lest they outlive it. Ours never do.
    current_process().daemon = False
    with closing(WorkerPool(function, None, crashes_fail, timeout)) as pool:
        return pool.submit(argument).result()


def _with_inquest(submit: Submit, submit_apart: Submit, lock: Any, argument: Any) -> Future[Any]:
    """Dask blames every task of a worker that dies, so each suspect runs again in its own process.

    Suspects that are blamed even then, as when one takes its whole machine down, take turns.
    """
    verdict: Future[Any] = Future()

    def start(way: Submit) -> Future[Any]:
        job = way(argument)
        verdict.add_done_callback(lambda _: job.cancel())
        return job

    def judge(job: Future[Any]) -> None:
        if _is_blamed(job):
            threading.Thread(target=deliver, args=(verdict, retry), daemon=True).start()
        else:
            deliver(verdict, job.result)

    def retry() -> Any:
        for turn in (nullcontext(), lock):
            with turn:
                if not _is_blamed(job := start(submit_apart)):
                    return job.result()
        return Failure.of(job.exception())

    start(submit).add_done_callback(judge)
    return verdict


def _is_blamed(job: Future[Any]) -> bool:
    return not job.cancelled() and type(job.exception()).__name__ == "KilledWorker"
