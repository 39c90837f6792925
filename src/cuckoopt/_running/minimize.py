"""A whole run in one call."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from cuckoopt._base.files import FilePath
from cuckoopt._base.ioh_problems import is_ioh_problem
from cuckoopt._base.numbers import whole_number
from cuckoopt._optimizer import (
    DEFAULT_METHOD,
    Batch,
    Logger,
    Optimizer,
    Result,
    Search,
    continue_as,
    load,
    search_of,
)
from cuckoopt._problems import Problem
from cuckoopt._running.compiled import compiled_form, run_in_threads
from cuckoopt._running.loop import run_concurrently, run_inline
from cuckoopt._running.objective import Guarded, adapt_ioh_problem, argument_for
from cuckoopt._running.progress import ProgressBar
from cuckoopt._running.run import Run
from cuckoopt._space import is_maximized

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

MAX_PROCESSES = 1024
MAX_IN_FLIGHT = 1_000_000


def minimize(
    fun: Any,
    space: Any = None,
    *,
    budget: float,
    method: str = DEFAULT_METHOD,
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
    **options: Any,
) -> Result:
    """Search `space` for the smallest value of `fun`, within `budget` evaluations.

    Args:
        fun: Gets an array, or a dict where the space is a dict. It returns a number, or for a
            constrained problem {"value": ..., "violation": ...}. A built-in problem runs in C,
            and so does a Numba cfunc, a ctypes or cffi function, or a scipy.LowLevelCallable.
        space: As for Optimizer. Leave it out for a problem that carries its bounds.
        x0: A point, or several, to evaluate first.
        vectorized: `fun` takes an (n, D) array, or a dict of arrays, and returns n values.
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
            serial one.
        on_error: "raise" lets an exception from `fun` through, once the running evaluations are
            in and saved. "fail" counts it, or a worker's crash, as a failed evaluation.
        **options: `population`, `maximize`, `target` and the method's own, as for Optimizer.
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
    most_workers = MAX_PROCESSES if executor is None else MAX_IN_FLIGHT
    workers = whole_number("workers", workers, 1, most_workers)
    parallel = workers > 1 or executor is not None
    threaded = parallel and not isinstance(fun, Problem) and compiled is not None

    if options.get("maximize") is None and is_maximized(fun):
        options["maximize"] = True
    space = fun if space is None else space
    search = search_of(Optimizer(space, budget=budget, method=method, seed=seed, x0=x0, **options))
    function = adapt_ioh_problem(fun, search.space) if is_ioh_problem(fun) else fun
    if checkpoint is not None:
        search = _resume(search, checkpoint)
        checkpoint = os.path.realpath(checkpoint)  # the objective may change the directory
    search.attach(logger, fun)

    settings = search.settings()
    share_of_pass = -(-settings["population"] // workers) if parallel else None
    bar = ProgressBar(settings["budget"], lambda: search.result) if progress else None
    run = Run(
        search,
        job_size=share_of_pass if vectorized or threaded else 1,
        whole_passes=whole_passes and parallel,
        checkpoint=checkpoint,
        callback=callback,
        bar=bar,
    )
    function = Guarded(function) if on_error == "fail" else function

    def argument(batch: Batch) -> Any:
        return (
            batch.x if isinstance(fun, Problem) else argument_for(search.space, batch, vectorized)
        )

    try:
        if threaded and compiled is not None:
            run_in_threads(run, compiled, executor, workers)
        elif parallel:
            _run_in_parallel(run, function, argument, executor, workers)
        elif compiled is not None:
            run.run_compiled(compiled)
        else:
            run_inline(run, lambda batch: function(argument(batch)))
    finally:
        if bar is not None:
            bar.close()
    if run.stopped and not search.done:
        return replace(search.result, message="the callback stopped the run")
    return search.result


def _resume(search: Search, checkpoint: FilePath) -> Search:
    if os.path.exists(checkpoint):
        wanted, search = search, search_of(load(checkpoint))
        try:
            continue_as(search, wanted)
        except ValueError as difference:
            raise ValueError(
                f"{os.fspath(checkpoint)} is the checkpoint of another run: {difference}"
            ) from None
    search.save(checkpoint)  # a path that can't be written must not cost an evaluation
    return search


def _run_in_parallel(
    run: Run,
    function: Callable[[Any], Any],
    argument: Callable[[Batch], Any],
    executor: Any,
    workers: int,
) -> None:
    from cuckoopt._running.executors import submitter, with_crash_as_failure

    with submitter(function, executor, workers) as submit:

        def start(batch: Batch) -> "Future[Any]":
            job = submit(argument(batch))
            if isinstance(function, Guarded):
                return with_crash_as_failure(job, own_workers=executor is None)
            return job

        run_concurrently(run, start, workers)
