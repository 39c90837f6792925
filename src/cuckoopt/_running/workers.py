"""Worker processes that outlive each other's crashes, and never their parent."""

import copyreg
import os
import pickle
import re
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import suppress
from functools import cache, partial
from typing import Any, Self

import cloudpickle
import loky
from loky.process_executor import TerminatedWorkerError

from cuckoopt._base.platform import TERMINAL_SIGNALS
from cuckoopt._base.platform.processes import wait_for_parent
from cuckoopt._running.objective import Failure

# Without these, the numerical libraries of every worker would each take all the cores.
_THREAD_LIMITS = (
    "BLIS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_pickled_function = b""


class WorkerPool:
    """Calls one function, which may be a lambda, in as many processes as there are calls in flight.

    Each process has an executor to itself, since one crash breaks a whole executor and every job
    in it. The cores are shared among `size` processes, or with None left as they are.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        size: int | None,
        crashes_fail: bool,
        timeout: float | None,
    ) -> None:
        try:
            self._pickled_function = cloudpickle.dumps(function)
        except Exception as error:
            remedy = (
                "pass executor=ThreadPoolExecutor(...) to evaluate it in threads"
                if timeout is None
                else "timeout needs them, as only a process can be stopped"
            )
            raise TypeError(
                f"the objective can't be sent to worker processes ({error}); {remedy}"
            ) from error
        share = str(max(1, loky.cpu_count() // (size or 1)))
        self._limits = {name: os.environ.get(name, share) for name in _THREAD_LIMITS if size}
        self._crashes_fail = crashes_fail
        self._timeout = timeout
        self._workers: list[_Worker] = []

    def close(self) -> None:
        for worker in self._workers:
            worker.end()

    def submit(self, argument: Any) -> Future[Any]:
        result: Future[Any] = Future()
        worker = self._start(argument)
        outcome = partial(self._outcome, worker)
        if self._timeout is None:
            worker.job.add_done_callback(lambda _: deliver(result, outcome))
        else:
            threading.Thread(target=deliver, args=(result, outcome), daemon=True).start()
        worker.result = result
        return result

    def _start(self, argument: Any) -> "_Worker":
        for worker in [worker for worker in self._workers if worker.result.done()]:
            with suppress(loky.BrokenProcessPool):
                if not worker.ended:
                    return worker.start(argument)
            self._workers.remove(worker)
            worker.end()
        self._workers.append(_Worker(self._pickled_function, self._limits))
        return self._workers[-1].start(argument)

    def _outcome(self, worker: "_Worker") -> Any:
        if self._timeout is not None and not worker.finishes_within(self._timeout):
            worker.end()
            return Failure(f"timed out after {self._timeout:g} s", self._timeout)
        error = worker.job.exception()
        if self._crashes_fail and isinstance(error, TerminatedWorkerError):
            codes = re.search(r"exit codes of the workers are \{(.*)\}", str(error))
            return Failure("the worker process crashed" + (f": {codes[1]}" if codes else ""))
        return worker.job.result()


class _Worker:
    """One process. It is free for the next `job` once the caller has the `result` of this one."""

    job: Future[Any]
    result: Future[Any]

    def __init__(self, pickled_function: bytes, environment: dict[str, str]) -> None:
        self._executor = loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=_start_worker,
            initargs=(pickled_function, os.getpid()),
            env=environment,
        )
        self.job = self._loading = self._executor.submit(_prepare)
        self._ending = threading.Lock()
        self.ended = False

    def start(self, argument: Any) -> Self:
        self.job = self._executor.submit(_call, argument)
        return self

    def finishes_within(self, seconds: float) -> bool:
        """The time to start the process and import the function's libraries is not counted."""
        wait([self._loading])
        return bool(wait([self.job], seconds).done)

    def end(self) -> None:
        """A call that is still running is killed, with the programs that it has started."""
        with self._ending:
            if not self.ended:
                self.ended = True
                self._executor.shutdown(wait=True, kill_workers=not self.job.done())


def deliver(future: Future[Any], outcome: Callable[[], Any]) -> None:
    """Finish `future` with what `outcome` returns or raises, unless the loop has given up on it."""
    with suppress(InvalidStateError):
        try:
            future.set_result(outcome())
        except BaseException as error:
            future.set_exception(error)


def _start_worker(pickled_function: bytes, parent: int) -> None:
    global _pickled_function
    _pickled_function = pickled_function
    # The parent decides what Ctrl-C means. SIG_IGN would be inherited by a simulator.
    for number in TERMINAL_SIGNALS:
        signal.signal(number, lambda *_: None)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    wait_for_parent(parent)
    os._exit(1)


@cache
def _function() -> Any:
    """Not loaded as the worker starts, where an error would end it and not reach the caller."""
    return pickle.loads(_pickled_function)


def _prepare() -> None:
    _function()


def _call(argument: Any) -> Any:
    try:
        return _function()(argument)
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
