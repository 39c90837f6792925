"""The evaluation loop: take jobs from a ledger, evaluate them, and settle the outcomes."""

import math
import queue
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol, TypeVar

from cuckoopt._base.interrupts import Interrupts

if TYPE_CHECKING:
    from concurrent.futures import Future

_LONGEST_WAIT = 1.0  # seconds; a signal that lands on another thread does not end a wait

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
Outcome_contra = TypeVar("Outcome_contra", contravariant=True)


class Ledger(Protocol[Job, Outcome_contra]):
    """Where jobs come from and results go. Ctrl-C does not interrupt its calls."""

    def take(self, idle: bool) -> Job | None:
        """The next job, or None for now. If no job is out, None ends the loop."""

    def settle(self, job: Job, outcome: Outcome_contra) -> None:
        """Keep a job's outcome for good."""


def run_inline(ledger: Ledger[Job, Outcome], evaluate: Callable[[Job], Outcome]) -> None:
    """Evaluate one job after another in this thread."""
    with Interrupts() as interrupts:
        while (job := ledger.take(True)) is not None:
            ledger.settle(job, interrupts.allow(evaluate, job))


def run_concurrently(
    ledger: Ledger[Job, Outcome],
    submit: "Callable[[Job], Future[Outcome]]",
    workers: int,
    seconds_to_wait: Callable[[], float] = lambda: math.inf,
    in_order: bool = False,
) -> None:
    """Keep `workers` jobs in flight, and settle each as it ends or, `in_order`, in its turn.

    After an error nothing more starts, the running jobs are awaited and settled, and then the
    error is raised. Ctrl-C settles the jobs that have finished, and abandons the others. So does
    a wait for the next result that outlasts `seconds_to_wait()`.
    """
    in_flight: dict[Future[Outcome], Job] = {}
    finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    arrived: set[Future[Outcome]] = set()
    errors: list[BaseException] = []

    def start_jobs() -> None:
        while len(in_flight) < workers and (job := ledger.take(not in_flight)) is not None:
            future = submit(job)
            in_flight[future] = job
            future.add_done_callback(finished.put)

    def next_finished() -> "Future[Outcome] | None":
        while True:
            seconds = max(seconds_to_wait(), 0)
            with suppress(queue.Empty):
                return finished.get(timeout=min(seconds, _LONGEST_WAIT))
            if seconds <= _LONGEST_WAIT:
                return None

    def settle(future: "Future[Outcome]") -> None:
        ledger.settle(in_flight.pop(future), future.result())

    def attempt(step: Callable[..., None], *arguments: object) -> None:
        try:
            step(*arguments)
        except (Exception, SystemExit) as error:
            errors.append(error)

    with Interrupts() as interrupts:
        try:
            attempt(start_jobs)
            while in_flight and (future := interrupts.allow(next_finished)) is not None:
                arrived.add(future)
                while (due := next(iter(in_flight), None) if in_order else future) in arrived:
                    arrived.remove(due)
                    attempt(settle, due)
                if not errors and finished.empty():
                    attempt(start_jobs)
        finally:
            for future in list(in_flight):
                if not future.cancel() and future.done() and future.exception() is None:
                    attempt(settle, future)
    if errors:
        raise errors[0]
