"""Where trials run: on this machine, on the workers of a Dask cluster, or on a Slurm queue."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from cuckoopt._base.extras import require
from cuckoopt._base.platform import allow_open_files
from cuckoopt._base.platform.processes import end_processes, guard
from cuckoopt._running.executors import submitter
from cuckoopt._study.program.execution import stop
from cuckoopt._study.program.slurm.control import leave_the_queue
from cuckoopt._study.program.trial import Program, Run

MAX_LOCAL_WORKERS = 1024
SECONDS_TO_CONNECT = 10
_FILES_PER_TRIAL = 4


class Launcher(NamedTuple):
    submit: Callable[[Run], Future[Any]]
    workers: int
    forget: Callable[[Run], None] = lambda _: None
    """To be called once a run's outcome is safe."""


@contextmanager
def launcher_for(
    program: Program,
    workers: int | None,
    scheduler: str | None,
    slurm: Sequence[str] | None,
    wanted: Collection[Path] | None = None,
) -> Iterator[Launcher]:
    """`slurm` are the options for sbatch. `wanted` is as for a `Watcher`, and None for a check."""
    if slurm is None and wanted is not None:
        leave_the_queue(program.paths)
    if slurm is not None:
        from cuckoopt._study.program.slurm.watcher import Watcher  # asyncio is slow to import

        if scheduler is not None:
            raise ValueError("a study with [slurm] can't also use --scheduler")
        with Watcher(program, slurm, wanted) as watcher:
            yield Launcher(watcher.submit, workers or 1, watcher.forget)
    elif scheduler is not None:
        yield from _on_dask(program, workers, scheduler)
    else:
        yield from _on_this_machine(program, workers or 1)


def _on_this_machine(program: Program, workers: int) -> Iterator[Launcher]:
    if workers > MAX_LOCAL_WORKERS:
        raise ValueError(f"workers can be at most {MAX_LOCAL_WORKERS} without --scheduler")
    allow_open_files(_FILES_PER_TRIAL * workers + 64)
    end_processes(program.study_mark)  # in case an earlier run was killed together with its guard
    # If a second signal cuts `stop` short, the guard ends the trials before the pool awaits them.
    with ThreadPoolExecutor(workers) as threads, guard(program.mark):
        try:
            yield Launcher(lambda run: threads.submit(program.run, run), workers)
        finally:
            stop(program.mark)


def _on_dask(program: Program, workers: int | None, address: str) -> Iterator[Launcher]:
    distributed = require("distributed", "dask")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its errors get one line
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"can't reach a Dask scheduler at {address}: {error}") from None
    with client:
        client.run(stop, program.study_mark)
        workers = workers or sum(client.nthreads().values()) or 1
        try:
            with submitter(program.run_guarded, client, workers, crashes_fail=True) as submit:
                yield Launcher(submit, workers)
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise ConnectionError(f"lost the Dask scheduler at {address}") from None
            raise
        finally:
            if client.status == "running":
                with suppress(OSError):  # Dask can't interrupt a task that has begun
                    client.run(stop, program.mark, on_error="ignore")
