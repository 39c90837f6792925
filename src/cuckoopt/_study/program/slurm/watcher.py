"""The thread that submits a study's runs, follows their jobs, and hands back their outcomes."""

import math
import sys
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cuckoopt._base.text import counted
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.program.inputs import UnwritableValueError
from cuckoopt._study.program.slurm import commands, control
from cuckoopt._study.program.slurm.attempt import Attempt, Loss
from cuckoopt._study.program.slurm.record import JobRecord, Order, sizes_in
from cuckoopt._study.program.trial import Program, Run

SECONDS_BETWEEN_POLLS = 30
SECONDS_BETWEEN_URGENT_POLLS = 5
MAX_ATTEMPTS = 3


@dataclass(eq=False)
class _Request:
    run: Run
    future: Future[Outcome] = field(default_factory=Future)
    attempt: Attempt | None = None
    losses: int = 0


class Watcher:
    """A success shows in a job's files, so Slurm is asked only now and then, about all jobs.

    An error ends every request at once, since the jobs need nobody to wait for them.
    `wanted` are the folders of the runs that the journal waits for. Other jobs are cancelled.
    """

    def __init__(
        self, program: Program, options: Sequence[str], wanted: Collection[Path] | None
    ) -> None:
        self._program, self._paths = program, program.paths
        self._options, self._wanted = options, wanted
        self._records: dict[Path, JobRecord] = {}
        self._unwanted: list[JobRecord] = []
        self._requests: list[_Request] = []
        self._error: BaseException | None = None
        self._lock = threading.Lock()
        self._woken, self._stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._started = self._last_request = time.monotonic()
        self._last_poll = self._next_call = -math.inf
        self._is_in_outage = False

    def __enter__(self) -> Self:
        for record in JobRecord.all_in(self._paths.trials):
            is_a_check = record.order.ticket is None
            if self._wanted is None or is_a_check or record.folder in self._wanted:
                self._records[record.folder] = record
            else:
                self._unwanted.append(record)
        request = control.stop_request(self._paths)
        request.parent.mkdir(parents=True, exist_ok=True)
        request.unlink(missing_ok=True)
        self._thread.start()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._stopped.set()
        self._woken.set()
        self._thread.join(2)  # sbatch may be waiting for the controller, and needs no help
        if error is None:
            with suppress(OSError):  # or the next run will
                control.withdraw(self._unwanted)
        is_cancelling = control.stop_request(self._paths).exists()
        if error and not is_cancelling and (left := control.unfinished(self._paths)):
            _say(
                f"Slurm goes on with {counted(len(left), 'job')}, which the same command "
                "collects and `cuckoopt cancel` ends"
            )
        control.tidy(self._paths)

    def submit(self, run: Run) -> Future[Outcome]:
        request = _Request(run)
        with self._lock:
            if self._error:
                raise self._error
            self._requests.append(request)
        self._last_request = time.monotonic()
        self._woken.set()
        return request.future

    def forget(self, run: Run) -> None:
        """Discard a run's record, once its outcome is safe in the journal."""
        if record := self._records.pop(self._program.folder(run), None):
            record.discard()

    def _watch(self) -> None:
        try:
            while not self._stopped.is_set():
                self._go_round()
                # Spare the file system where jobs are long or many.
                quiet = time.monotonic() - self._last_request
                self._woken.wait(min(0.1 + quiet / 50, 5) + len(self._requests) / 500)
                self._woken.clear()
        except BaseException as error:
            with self._lock:
                self._error = error
            for request in self._requests:
                with suppress(InvalidStateError):
                    request.future.set_exception(error)

    def _go_round(self) -> None:
        self._heed_a_stop()
        requests = self._requests.copy()
        for request in requests:
            request.attempt = request.attempt or self._adopt(request.run)
            if request.attempt and request.attempt.is_submitted is not False:
                self._conclude(request, request.attempt)
        if time.monotonic() < self._next_call:
            return
        try:
            self._call_slurm([request for request in requests if not request.future.done()])
        except commands.OutageError as error:
            if not self._is_in_outage:
                _say(f"waiting for Slurm, which says: {error}")
            self._is_in_outage = True
            self._next_call = time.monotonic() + 2 * SECONDS_BETWEEN_URGENT_POLLS

    def _heed_a_stop(self) -> None:
        if self._stopped.is_set() or control.stop_request(self._paths).exists():
            raise InterruptedError("`cuckoopt cancel` stopped the study; the same command resumes")

    def _call_slurm(self, requests: list[_Request]) -> None:
        control.withdraw(self._unwanted)
        self._unwanted = []
        self._poll([request.attempt for request in requests if request.attempt])
        for request in requests:
            self._heed_a_stop()
            if request.attempt is None:
                try:
                    request.attempt = self._prepare(request.run)
                except UnwritableValueError as error:
                    self._finish(request, Outcome(reason=str(error)))
                    continue
            if request.attempt.is_submitted is False:
                self._submit(request.run, request.attempt)

    def _adopt(self, run: Run) -> Attempt | None:
        """The job that an earlier runner made for this run, if it still answers the question."""
        if (record := self._records.get(self._program.folder(run))) is None:
            return None
        if run.ticket is not None:
            if (record.order.ticket, record.order.values) == (run.ticket, run.values):
                return Attempt(self._program, run, record, is_new=False)
            _say(f"{_label(run)}: its job is out of date, so it is run again")
        self._unwanted.append(self._records.pop(record.folder))
        return None

    def _prepare(self, run: Run) -> Attempt:
        program, trials = self._program, self._paths.trials
        folder = program.prepare(run)
        order = Order(
            trial=run.trial,
            case=run.case,
            folder=folder.relative_to(trials).as_posix(),
            values=run.values,
            ticket=run.ticket,
            plan=program.plan(run),
            files=sizes_in(folder),
        )
        self._records[folder] = JobRecord.issue(trials, order)
        return Attempt(program, run, self._records[folder], is_new=True)

    def _submit(self, run: Run, attempt: Attempt) -> None:
        name = f"{self._paths.file.stem}-{attempt.record.order.folder.replace('/', '-')}"
        attempt.is_submitted = None
        try:
            commands.submit(attempt.record, name, self._options)
        except commands.OutageError:
            raise
        except (OSError, ValueError):
            self.forget(run)
            raise
        attempt.is_submitted, self._is_in_outage = True, False

    def _poll(self, attempts: list[Attempt]) -> None:
        now = time.monotonic()
        is_due = now - max(self._last_poll, self._started) >= SECONDS_BETWEEN_POLLS
        is_allowed = now - self._last_poll >= SECONDS_BETWEEN_URGENT_POLLS
        if not (is_allowed and (is_due or any(map(Attempt.needs_a_poll, attempts)))):
            return
        if settled := [a for a in attempts if a.is_submitted or not a.record.is_being_submitted()]:
            self._last_poll = now
            listed = commands.listing([attempt.record for attempt in settled])
            self._is_in_outage = False
            for attempt in settled:
                attempt.take_note(listed.get(attempt.record.token))

    def _conclude(self, request: _Request, attempt: Attempt) -> None:
        verdict = attempt.verdict()
        if isinstance(verdict, Loss):
            self.forget(request.run)
            request.attempt = None
            request.losses += not verdict.is_routine
            if request.losses == MAX_ATTEMPTS:
                raise OSError(
                    f"{_label(request.run)} had no fair chance in {MAX_ATTEMPTS} jobs, so the "
                    f"study stopped with no budget spent on it. {verdict.cause}"
                )
            _say(f"{_label(request.run)}: {verdict.cause}, so it is run again")
        elif verdict is not None:
            self._finish(request, verdict)

    def _finish(self, request: _Request, outcome: Outcome) -> None:
        with self._lock:
            self._requests.remove(request)
        with suppress(InvalidStateError):  # the loop gave up on it, at Ctrl-C
            request.future.set_result(outcome)


def _label(run: Run) -> str:
    return f"trial {run.trial}" + ("" if run.case is None else f", case {run.case}")


def _say(message: str) -> None:
    print(f"cuckoopt: {message}", file=sys.stderr)
