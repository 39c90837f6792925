"""A whole run in one call."""

import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack

from cuckoopt._base.extras import is_ioh_problem
from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import real_number, whole_number
from cuckoopt._base.text import within
from cuckoopt._goal import OutputError
from cuckoopt._optimizer import (
    DEFAULT_METHOD,
    Logger,
    Method,
    Optimizer,
    Options,
    Result,
    Search,
    continue_as,
    load,
    search_of,
)
from cuckoopt._problems import Problem
from cuckoopt._running.compiled import compiled_form
from cuckoopt._running.loop import run_concurrently, run_inline
from cuckoopt._running.objective import Evaluator, adapt_ioh_problem, argument_for, call_in_case
from cuckoopt._running.progress import ProgressBar
from cuckoopt._running.run import Job, Run
from cuckoopt._space import is_maximized

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_PROCESSES = 1024
MAX_IN_FLIGHT = 1_000_000
_FOR_EVER = 1e9  # seconds; the system's timers take little more


def minimize(
    fun: Any,
    space: Any = None,
    *,
    budget: float,
    method: str | Method = DEFAULT_METHOD,
    seed: int | None = None,
    x0: Any = None,
    vectorized: bool = False,
    workers: int = 1,
    executor: "Executor | None" = None,
    callback: Callable[[Result], object] | None = None,
    checkpoint: FilePath | None = None,
    logger: Logger | None = None,
    progress: bool = False,
    whole_passes: bool = False,
    on_error: Literal["raise", "fail"] = "raise",
    max_time: float | None = None,
    timeout: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Search `space` for the smallest value of `fun`, within `budget` evaluations.

    Args:
        fun: Gets an array, or a dict where the space is a dict. It returns a number, or a
            dict of outputs by name. A built-in problem runs in C, and so does a Numba cfunc, a
            ctypes or cffi function, or a scipy.LowLevelCallable. With `cases` it is called as
            `fun(params, case)`, once for each: `budget` counts designs, and `workers` such runs.
        space: As for Optimizer. Leave it out for a problem that carries its bounds.
        x0: A point, or several, to evaluate first.
        vectorized: `fun` takes an (n, D) array, or a dict of arrays, and returns n values,
            n dicts, a dict of columns or a data frame.
        workers: How many evaluations are in flight: in as many processes, or on `executor`.
            A compiled function gets threads.
        executor: Any concurrent.futures.Executor, or a Dask client. It is left open.
        callback: Gets the Result whenever results arrive. To stop the run it returns True or
            raises StopIteration.
        checkpoint: A file that is saved whenever results arrive. The same call resumes from it,
            also with a larger budget.
        logger: A `cuckoopt.ioh.Logger`.
        progress: Show a bar on standard error.
        whole_passes: Let workers wait for the end of each pass, so that the run equals the
            serial one. With the surrogate they wait for each other, and the run repeats for the
            same number of workers.
        on_error: "raise" lets an exception from `fun` through, once the running evaluations are
            in and saved. "fail" counts it, or a worker's crash, as a failed evaluation.
        max_time: Seconds from this call, after which no evaluation starts.
        timeout: Seconds for one call of `fun`, after which it has failed and its process is
            replaced. So `fun` runs in a worker process even with one worker.
        **options: The other keywords of Optimizer: `objective`, `constraints`, `data`, `cases`,
            `formulas`, `maximize`, `noisy`, `target`, `patience`, `precision`, `keep_trials`,
            `surrogate`, `population`, and the method's own.

    Raises:
        ValueError: Among other causes, if outputs do not fit the goal. They are kept all the same,
            in the checkpoint and in the `result` that the error then carries.
    """
    compiled = compiled_form(fun)
    if compiled is None and not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r:.80}")
    if space is None and not hasattr(fun, "bounds"):
        raise ValueError("minimize needs a space, unless fun is a problem that carries its bounds")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r:.80}")
    if on_error not in ("raise", "fail"):
        raise ValueError(f"on_error must be 'raise' or 'fail', not {on_error!r}")
    workers = checked_workers(workers, executor)
    max_time, timeout = _seconds("max_time", max_time), _seconds("timeout", timeout)
    parallel = workers > 1 or executor is not None
    is_problem = isinstance(fun, Problem)
    pointer = None if is_problem else compiled
    if timeout is not None:
        _check_stoppable(pointer is not None, executor)

    if options.get("maximize") is None and is_maximized(fun):
        options["maximize"] = True
    space = fun if space is None else space
    search = search_of(Optimizer(space, budget=budget, method=method, seed=seed, x0=x0, **options))
    function = adapt_ioh_problem(fun, search.space) if is_ioh_problem(fun) else fun
    if cases := search.goal.cases:  # the caller's own, since a checkpoint has only plain copies
        if compiled is not None or is_ioh_problem(fun):
            raise TypeError("with cases, fun must be a Python function of (params, case)")
        function = partial(call_in_case, fun)
    if checkpoint is not None:
        search = _resume(search, checkpoint)
        checkpoint = os.path.realpath(checkpoint)  # the objective may change the directory
    search.attach(logger, fun)

    settings = search.settings()
    share_of_pass = -(-settings["population"] // workers) if parallel else None
    bar = ProgressBar(settings["budget"], lambda: search.result) if progress else None
    dim = len(search.space.names)
    job_size = share_of_pass if vectorized or (parallel and pointer) else 1
    has_layout = vectorized and compiled is None and not search.space.named and dim > 1
    # The surrogate's passes can be of one trial, for which the other workers would wait.
    round_size = workers * job_size if job_size and settings.get("surrogate") else None
    run = Run(
        search=search,
        vectorized=vectorized,
        job_size=job_size,
        square=dim if has_layout else None,
        whole_passes=whole_passes and parallel,
        round_size=round_size,
        deadline=time.monotonic() + (max_time or math.inf),
        checkpoint=checkpoint,
        callback=callback,
        bar=bar,
    )
    evaluate = Evaluator(pointer.evaluate) if pointer else Evaluator(function, on_error == "fail")

    def argument(job: Job) -> Any:
        batch, case = job
        points = batch.x if is_problem or pointer else argument_for(search.space, batch, vectorized)
        return points if case is None else (points, cases[case])

    try:
        if parallel or timeout is not None:
            from cuckoopt._running.executors import submitter, threads  # loky is slow to import

            if pointer:
                pool = threads(evaluate, executor, workers)
            else:
                pool = submitter(evaluate, executor, workers, evaluate.errors_fail, timeout)
            # A round may span passes, and then the order of its results would steer the search.
            in_order = run.whole_passes and round_size is not None
            with pool as submit:
                run_concurrently(
                    run, lambda job: submit(argument(job)), workers, run.seconds_to_wait, in_order
                )
        elif compiled is not None:
            run.run_compiled(compiled)
        elif cases or vectorized or is_problem:
            run_inline(run, lambda job: evaluate(argument(job)))
        else:
            run.run_singly(evaluate)
    except OutputError as error:
        vars(error)["result"] = search.result
        raise
    finally:
        if search.waiting:
            run.save()
        if bar is not None:
            bar.close()
    return run.result()


def checked_workers(workers: object, executor: object) -> int:
    if executor is None:
        return whole_number("workers", workers, 1, MAX_PROCESSES)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.80}")
    return whole_number("workers", workers, 1, MAX_IN_FLIGHT)


def _seconds(name: str, given: object) -> float | None:
    """None for no limit."""
    seconds = math.inf if given is None else real_number(name, given)
    if isinstance(given, bool) or not seconds > 0:
        raise ValueError(f"{name} must be a positive number of seconds, not {given!r}")
    return seconds if seconds < _FOR_EVER else None


def _check_stoppable(is_pointer: bool, executor: object) -> None:
    from cuckoopt._running.executors import is_dask

    if is_pointer:
        raise TypeError(
            "timeout can't stop a compiled function, which runs in this process; "
            "pass a Python function that loads and calls it"
        )
    if executor is not None and not is_dask(executor):
        raise TypeError(
            f"timeout can't stop a call on a {type(executor).__name__}; "
            "leave out executor, or pass a Dask client"
        )


def _resume(search: Search, checkpoint: FilePath) -> Search:
    if os.path.exists(checkpoint):
        wanted, search = search, search_of(load(checkpoint))
        with within(f"{os.fspath(checkpoint)} is the checkpoint of another run: "):
            search = continue_as(search, wanted)
    search.save(checkpoint)  # a path that can't be written must not cost an evaluation
    return search
