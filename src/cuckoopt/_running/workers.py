"""Worker processes that outlive each other's crashes, and never their parent."""

import copyreg
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Self

import cloudpickle
import loky

_pickled_function = b""
_function: Callable[[Any], Any] | None = None


class WorkerPool:
    """Calls one function, which may be a lambda, in up to `size` processes.

    Each process has an executor to itself, since one crash breaks a whole executor and every job
    in it. The caller keeps at most `size` calls in flight.
    """

    def __init__(self, function: Callable[[Any], Any], size: int) -> None:
        try:
            self._pickled_function = cloudpickle.dumps(function)
        except Exception as error:
            raise TypeError(
                f"the objective can't be sent to worker processes ({error}); "
                "pass executor=ThreadPoolExecutor(...) to evaluate it in threads"
            ) from error
        self._threads = str(max(1, loky.cpu_count() // size))
        self._last_jobs: dict[Any, Future[Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for executor, job in self._last_jobs.items():
            executor.shutdown(wait=True, kill_workers=not job.done())

    def submit(self, argument: Any) -> Future[Any]:
        for executor in [executor for executor, job in self._last_jobs.items() if job.done()]:
            try:
                return self._submit_to(executor, argument)
            except loky.BrokenProcessPool:
                del self._last_jobs[executor]
                executor.shutdown(wait=False)
        # Without these, the numerical libraries of every worker would each take all the cores.
        limits = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
        fresh = loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=_start_worker,
            initargs=(self._pickled_function, os.getpid()),
            env={name: os.environ.get(name, self._threads) for name in limits},
        )
        return self._submit_to(fresh, argument)

    def _submit_to(self, executor: Any, argument: Any) -> Future[Any]:
        job: Future[Any] = executor.submit(_call, argument)
        self._last_jobs[executor] = job
        return job


def _start_worker(pickled_function: bytes, parent: int) -> None:
    global _pickled_function
    _pickled_function = pickled_function
    # The parent decides what Ctrl-C means. SIG_IGN would be inherited by a simulator.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call(argument: Any) -> Any:
    global _function
    if _function is None:  # here, an error reaches the caller instead of ending the worker
        _function = pickle.loads(_pickled_function)
    try:
        return _function(argument)
    except Exception as error:
        _make_portable(error)
        raise


def _make_portable(error: Exception) -> None:
    """Pickle rebuilds an exception as type(*args), which suits few constructors of users' own."""
    with suppress(Exception):
        if str(_after_travel(error)) == str(error):
            return
    copyreg.pickle(type(error), _take_apart)


def _after_travel(thing: object) -> object:
    return pickle.loads(cloudpickle.dumps(thing))


def _take_apart(error: Exception) -> tuple[Any, ...]:
    def portable(thing: object) -> object:
        try:
            _after_travel(thing)
        except Exception:
            return repr(thing)
        return thing

    fields = {name: portable(value) for name, value in vars(error).items()}
    return _rebuild, (type(error), tuple(map(portable, error.args))), fields


def _rebuild(kind: type[Exception], arguments: tuple[Any, ...]) -> Exception:
    error = kind.__new__(kind, *arguments)
    error.args = arguments  # which OSError's __new__ leaves to a subclass's __init__
    return error
