"""One job of a run: what is known of it, and what that means for the run."""

import math
import time
from pathlib import Path
from typing import NamedTuple

from cuckoopt._base.text import printable
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.program.execution import Ending
from cuckoopt._study.program.slurm.commands import ENDINGS, Listed, state_in_log
from cuckoopt._study.program.slurm.record import (
    SECONDS_FOR_LATE_FILES,
    JobRecord,
    Receipt,
    late_file,
)
from cuckoopt._study.program.trial import Program, Run

SECONDS_FOR_MISSING_OUTPUTS = 30  # another node of the job may have written them
_SECONDS_TO_LEAVE = 0.2  # a job that has left its receipt is still in the queue for a moment
_FORGOTTEN = "FORGOTTEN"
_FAILURES_OF_THE_RUN = ("CANCELLED", "DEADLINE", "OUT_OF_MEMORY", "TIMEOUT")


class Loss(NamedTuple):
    """A job that says nothing about its design, so that it must be run again."""

    cause: str
    is_routine: bool = False
    """Whether it may happen any number of times with nothing amiss."""


class Attempt:
    def __init__(self, program: Program, run: Run, record: JobRecord, *, is_new: bool) -> None:
        self.record = record
        self.is_submitted: bool | None = False if is_new else None
        """None while only a look at the queue can tell."""
        self._program, self._run = program, run
        self._ending: str | None = None
        self._ended_at = math.inf
        self._outcome: Outcome | None = None
        self._missing: list[Path] = []

    def needs_a_poll(self) -> bool:
        """Whether something has happened that only Slurm can explain."""
        if self._ending or self.is_submitted is False:
            return False
        return bool(not self.is_submitted or self._outcome or state_in_log(self.record.log_text()))

    def take_note(self, listed: Listed | None) -> None:
        """Of the job's line in the queue, or that it has none."""
        self.is_submitted = bool(self.is_submitted or listed or self.record.job_id())
        if listed is not None:
            self._ending = listed.state if listed.state in ENDINGS else None
        elif self.is_submitted:
            self._ending = self._ending or _FORGOTTEN

    def verdict(self) -> Outcome | Loss | None:
        """None while it is too early to say."""
        receipt = self.record.receipt()
        self.is_submitted = True if receipt else self.is_submitted
        if receipt or self._ending:
            self._ended_at = min(self._ended_at, time.monotonic())
        if receipt is None:
            return self._by_its_ending() if self._ending else None
        if self._has_waited(_SECONDS_TO_LEAVE):
            return self._by_its_receipt(receipt)
        return None

    def _by_its_receipt(self, receipt: Receipt) -> Outcome | Loss | None:
        if receipt.error:
            return Loss(f"{self._name()} failed: {receipt.error}")
        folder = self.record.folder
        is_to_be_read = self._outcome is None and not receipt.reason
        if is_to_be_read and (late := late_file(folder, receipt.files)):
            loss = Loss(f"{self._name()} ended, but {printable(late)} has not arrived whole")
            return loss if self._has_waited(SECONDS_FOR_LATE_FILES) else None
        if self._outcome is None or any(path.exists() for path in self._missing):
            self._outcome = self._program.read(self._run, Ending(receipt.reason, receipt.seconds))
            rules = () if receipt.reason else self._program.reader.rules.values()
            self._missing = [folder / r.file for r in rules if not (folder / r.file).exists()]
        if self._outcome.reason is None:
            return self._outcome
        if self._missing and not self._has_waited(SECONDS_FOR_MISSING_OUTPUTS):
            return None
        return self._by_its_ending() if self._ending else None  # it may have lacked memory

    def _by_its_ending(self) -> Outcome | Loss | None:
        log, outcome = self.record.log_text(), self._outcome
        state = state_in_log(log) or self._ending or _FORGOTTEN
        cause = f"{self._name()} {ENDINGS.get(state, 'is gone from the queue')}"
        if self.record.claim():
            return Loss(f"{cause} before its program started{_last_line(log)}")
        if state in _FAILURES_OF_THE_RUN:
            if outcome is None:
                return Outcome(reason=cause)
            return outcome._replace(reason=f"{cause}: {outcome.reason}")
        if state in ("COMPLETED", _FORGOTTEN):
            if outcome or not self._has_waited(SECONDS_FOR_LATE_FILES):
                return outcome
            return Loss(f"{cause}, and left no result")
        return Loss(cause + _last_line(log) * (state == "FAILED"), state == "PREEMPTED")

    def _has_waited(self, seconds: float) -> bool:
        return time.monotonic() > self._ended_at + seconds

    def _name(self) -> str:
        return f"Slurm job {self.record.job_id() or self.record.token}"


def _last_line(log: str) -> str:
    return "".join(f": {printable(line):.300}" for line in log.strip().splitlines()[-1:])
