"""Where the jobs of a parallel run go."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from cuckoopt._running.objective import Failure

Submit: TypeAlias = Callable[[Any], Future[Any]]


def check_executor(executor: object) -> None:
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.80}")


@contextmanager
def submitter(function: Callable[[Any], Any], executor: Any, workers: int) -> Iterator[Submit]:
    """Yield a way to call `function` on the caller's executor, or else on our own processes."""
    if executor is None:
        from cuckoopt._running.workers import WorkerPool

        with WorkerPool(function, workers) as pool:
            yield pool.submit
        return
    check_executor(executor)
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    yield partial(executor.submit, function)


def with_crash_as_failure(job: Future[Any], own_workers: bool) -> Future[Any]:
    """The same job, but with a Failure for its result if it killed the process that ran it.

    Only our own workers and Dask can tell which job that was; other executors break whole.
    """
    crash = "TerminatedWorkerError" if own_workers else "KilledWorker"
    relayed: Future[Any] = Future()

    def relay(_: object) -> None:
        with suppress(InvalidStateError):  # the loop has given up on it
            try:
                relayed.set_result(job.result())
            except BaseException as error:
                if type(error).__name__ == crash:
                    relayed.set_result(Failure.of(error))
                else:
                    relayed.set_exception(error)

    job.add_done_callback(relay)
    relayed.add_done_callback(lambda _: job.cancel())
    return relayed
