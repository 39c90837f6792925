"""Making a study's runs on a queue: submitting each job, following it, and judging its end."""

import asyncio
import math
import threading
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cuckoopt._base.text import counted, printable
from cuckoopt._study.layout import note
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.program.execution import end_of
from cuckoopt._study.program.inputs import UnwritableValueError
from cuckoopt._study.program.slurm import commands, control
from cuckoopt._study.program.slurm.job import SECONDS_FOR_LATE_FILES, Job
from cuckoopt._study.program.trial import Program, Run

SECONDS_BETWEEN_POLLS = 30
SECONDS_BETWEEN_URGENT_POLLS = 5
SECONDS_FOR_MISSING_OUTPUTS = 30  # another node of the job may have written them
MAX_ATTEMPTS = 3
_FAILURES_OF_THE_RUN = ("CANCELLED", "DEADLINE", "OUT_OF_MEMORY", "TIMEOUT")
_QUIET_ENDINGS = ("COMPLETED", "UNLISTED")


@dataclass
class _Loss(Exception):
    """A job says nothing about its design, so that it must be run again."""

    cause: str
    is_routine: bool = False
    """Whether it may happen any number of times with nothing amiss."""


class Watcher:
    """Each run is a coroutine. They share one thread, and so call Slurm one at a time.

    A success shows in a job's files, so Slurm is asked only now and then, about all jobs.
    An error ends every run's wait, since the jobs need nobody to wait for them.
    `wanted` are the folders of the runs that the journal waits for. Other jobs are cancelled.
    """

    def __init__(
        self, program: Program, options: Sequence[str], wanted: Collection[Path] | None
    ) -> None:
        self._program, self._paths, self._options = program, program.paths, options
        self._jobs: dict[Path, Job] = {}
        self._unwanted: list[Job] = []
        for job in Job.all_in(self._paths.trials):
            is_a_check = job.order["ticket"] is None
            if wanted is None or is_a_check or job.folder in wanted:
                self._jobs[job.folder] = job
            else:
                self._unwanted.append(job)
        self._listed: dict[str, commands.Listed] = {}
        self._last_poll = -math.inf
        self._next_call = 0.0  # which it stays, except in an outage
        self._error: BaseException | None = None
        self._stop_request = control.stop_request(self._paths)

    def __enter__(self) -> Self:
        self._stop_request.parent.mkdir(parents=True, exist_ok=True)
        self._stop_request.unlink(missing_ok=True)
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._closing.wait())

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._error = InterruptedError("the run has stopped")
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2)  # sbatch may be waiting for the controller, and needs no help
        if error is None:
            with suppress(OSError):  # or the next run will
                commands.withdraw(self._unwanted)
                self._stop_request.parent.rmdir()
        elif not self._stop_request.exists() and (left := control.unfinished(self._paths)):
            note(
                f"cuckoopt: Slurm goes on with {counted(len(left), 'job')}, which the same "
                "command collects and `cuckoopt cancel` ends"
            )

    def submit(self, run: Run) -> Future[Outcome]:
        return asyncio.run_coroutine_threadsafe(self._outcome(run), self._loop)

    def forget(self, run: Run) -> None:
        """Discard a run's record, once its outcome is safe in the journal."""
        if job := self._jobs.pop(self._program.folder(run), None):
            job.discard()

    # The life of a run

    async def _outcome(self, run: Run) -> Outcome:
        losses = 0
        while True:
            try:
                return await self._follow(run, await self._submitted(run))
            except UnwritableValueError as error:
                return Outcome(reason=str(error))
            except _Loss as loss:
                self.forget(run)
                losses += not loss.is_routine
                if losses < MAX_ATTEMPTS:
                    note(f"cuckoopt: {run}: {loss.cause}, so it is run again")
                    continue
                self._error = OSError(
                    f"{run} had no fair chance in {MAX_ATTEMPTS} jobs, so the study stopped with "
                    f"no budget spent on it. {loss.cause}"
                )
            except Exception as error:
                self._error = error
            raise self._error

    async def _submitted(self, run: Run) -> Job:
        """The job that an earlier runner made for the run, if it still serves, or a new one."""
        program, folder = self._program, self._program.folder(run)
        old = self._jobs.get(folder)
        if old and not run.is_answered_by(old.order["ticket"], old.order["values"]):
            self._unwanted.append(self._jobs.pop(folder))
            if run.ticket:
                note(f"cuckoopt: {run}: its job is out of date, so it is run again")
        if is_new := folder not in self._jobs:
            since = time.monotonic()  # a poll ends the unwanted jobs, which may be in this folder
            await self._until(lambda: not self._unwanted or self._has_polled(since, is_urgent=True))
            program.prepare(run)
            plan = program.command.plan(run.values)
            self._jobs[folder] = Job.issue(self._paths.trials, folder, plan=plan, **run._asdict())
        job = self._jobs[folder]
        while is_new or not await self._is_known_to_slurm(job):
            if self._answers(lambda: commands.submit(job, self._paths.file.stem, self._options)):
                break
            is_new = False
        return job

    async def _is_known_to_slurm(self, job: Job) -> bool:
        """For a job whose sbatch was killed, or got no answer, and may yet have submitted it."""
        await self._until(lambda: not job.is_being_submitted())
        since = time.monotonic()
        await self._until(lambda: job.number() or self._has_polled(since, is_urgent=True))
        return bool(job.number()) or job.token in self._listed

    async def _follow(self, run: Run, job: Job) -> Outcome:
        since, ended_at, outcome = time.monotonic(), math.inf, None

        def has_ended() -> bool:
            is_urgent = bool(outcome or job.logged_state())
            return self._has_polled(since, is_urgent) and self._state(job) in commands.ENDINGS

        def leaves_no_receipt() -> bool:
            nonlocal ended_at
            if not has_ended():
                ended_at = math.inf  # squeue may have overlooked it once
                return False
            ended_at = min(ended_at, time.monotonic())
            is_overdue = time.monotonic() > ended_at + SECONDS_FOR_LATE_FILES
            return is_overdue or self._state(job) not in _QUIET_ENDINGS or job.never_started()

        await self._until(lambda: job.receipt() or leaves_no_receipt())
        if receipt := job.receipt():
            outcome = await self._read(run, job, receipt)
            if outcome.reason is None:
                return outcome
            await self._until(has_ended)  # it may have lacked memory
        return _failure(job, self._state(job), outcome)

    async def _read(self, run: Run, job: Job, receipt: dict[str, Any]) -> Outcome:
        await asyncio.sleep(0.2)  # a job that has left its receipt is still in the queue
        program, ending = self._program, Outcome(None, receipt["reason"], receipt["seconds"])
        if receipt["error"]:
            raise _Loss(f"{job} failed: {receipt['error']}")
        if ending.reason:
            return program.read(run, ending)
        await self._until(lambda: not job.late_file(receipt["files"]), SECONDS_FOR_LATE_FILES)
        if late := job.late_file(receipt["files"]):
            raise _Loss(f"{job} ended, but {printable(late)} has not arrived whole")
        files = [job.folder / rule.file for rule in program.reader.rules.values()]
        missing = [file for file in files if not file.exists()]
        outcome = program.read(run, ending)
        if outcome.reason and missing:
            await self._until(lambda: all(map(Path.exists, missing)), SECONDS_FOR_MISSING_OUTPUTS)
            return program.read(run, ending)
        return outcome

    async def _until(self, condition: Callable[[], object], seconds: float = math.inf) -> None:
        """Wait for the condition, but no longer than `seconds`."""
        start = time.monotonic()
        while True:
            if self._error:
                raise self._error
            if self._stop_request.exists():
                raise InterruptedError(
                    "`cuckoopt cancel` stopped the study; the same command resumes"
                )
            waited = time.monotonic() - start
            if condition() or waited > seconds:
                return
            # Spare the file system where jobs are long or many.
            await asyncio.sleep(min(0.1 + waited / 50, 5) + len(self._jobs) / 500)

    # Calls of Slurm, which all runs share

    def _answers(self, call: Callable[[], None]) -> bool:
        """Make the call, unless the controller has just failed to answer another."""
        if time.monotonic() < self._next_call:
            return False
        try:
            call()
        except commands.OutageError as error:
            if not self._next_call:
                note(f"cuckoopt: waiting for Slurm, which says: {error}")
            self._next_call = time.monotonic() + 2 * SECONDS_BETWEEN_URGENT_POLLS
            return False
        self._next_call = 0.0
        return True

    def _has_polled(self, since: float, is_urgent: bool) -> bool:
        """Poll if it is time to, and return whether the last poll came after `since`."""
        pause = SECONDS_BETWEEN_URGENT_POLLS if is_urgent else SECONDS_BETWEEN_POLLS
        if time.monotonic() >= self._last_poll + pause:
            self._answers(self._poll)
        return self._last_poll > since

    def _poll(self) -> None:
        commands.withdraw(self._unwanted)
        self._unwanted = []
        self._listed = commands.listing(list(self._jobs.values()))
        self._last_poll = time.monotonic()

    def _state(self, job: Job) -> str:
        """The log tells why a job has ended, but only the queue that it has."""
        state = self._listed[job.token].state if job.token in self._listed else "UNLISTED"
        return (job.logged_state() or state) if state in commands.ENDINGS else state


def _failure(job: Job, state: str, outcome: Outcome | None) -> Outcome:
    """What a job that ended in this state without a sound `outcome` says of its design."""
    cause, is_routine = f"{job} {commands.ENDINGS[state]}", state == "PREEMPTED"
    last_line = "".join(f": {printable(line):.300}" for line in end_of(job.log)[-1:])
    if job.never_started():
        raise _Loss(f"{cause} before its program started{last_line}", is_routine)
    if state in _FAILURES_OF_THE_RUN:
        if outcome is None:
            return Outcome(reason=cause)
        return outcome._replace(reason=f"{cause}: {outcome.reason}")
    if state not in _QUIET_ENDINGS:
        raise _Loss(cause + last_line * (state == "FAILED"), is_routine)
    if outcome is None:
        raise _Loss(f"{cause}, and left no result")
    return outcome
