"""Looking at a study's jobs, and cancelling them."""

import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cuckoopt._base.text import counted
from cuckoopt._study.journal.lock import is_running
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.slurm import commands
from cuckoopt._study.program.slurm.commands import ENDINGS, state_in_log
from cuckoopt._study.program.slurm.record import JOBS, JobRecord

_SECONDS_FOR_STATUS = 15
_SECONDS_TO_END = 90  # Slurm gives a job 30 s by default before it kills it


def jobs_of(paths: Paths) -> list[dict[str, Any]]:
    """The jobs whose results the journal lacks, ready for JSON."""
    records = JobRecord.all_in(paths.trials)
    listed, missing = {}, ("UNKNOWN", "Slurm does not list it")
    if any(record.receipt() is None for record in records):
        try:
            listed = commands.listing(records, _SECONDS_FOR_STATUS)
        except OSError as error:
            missing = ("UNKNOWN", str(error))
    jobs = []
    for record in records:
        job_id, state, reason = listed.get(record.token) or (record.job_id(), *missing)
        if record.receipt():
            state, reason = "FINISHED", "None"
        elif logged := state_in_log(record.log_text()):
            state, reason = logged, "None"
        jobs.append(
            {
                "trial": record.order.trial,
                "case": record.order.case,
                "job": job_id and int(job_id),
                "state": {"PENDING": "queued"}.get(state, state.lower().replace("_", " ")),
                "reason": None if reason == "None" else reason,
            }
        )
    return jobs


def cancel_jobs(paths: Paths) -> int:
    """Stop the study's runner, and cancel its unfinished jobs. Returns how many there were."""
    request = stop_request(paths)
    if not request.parent.is_dir():
        return 0
    request.touch()
    try:
        deadline = time.monotonic() + _SECONDS_TO_END
        while is_running(paths):
            if time.monotonic() > deadline:
                raise ValueError(f"{paths.file.name} is still running; stop it, and cancel again")
            time.sleep(0.1)
        records = unfinished(paths)
        withdraw(records)
    finally:
        request.unlink(missing_ok=True)
    tidy(paths)
    return len(records)


def stop_request(paths: Paths) -> Path:
    """A file by which `cancel` stops the runner, which would submit the jobs again."""
    return paths.trials / JOBS / "stop"


def leave_the_queue(paths: Paths) -> None:
    """For a runner without Slurm, which would share its folders with any job that is left."""
    if records := unfinished(paths):
        raise ValueError(
            f"{paths.file.name} still has {counted(len(records), 'job')} on Slurm; put [slurm] "
            "back, or run `cuckoopt cancel`"
        )
    withdraw(JobRecord.all_in(paths.trials))
    tidy(paths)


def unfinished(paths: Paths) -> list[JobRecord]:
    return [record for record in JobRecord.all_in(paths.trials) if record.receipt() is None]


def withdraw(records: Collection[JobRecord]) -> None:
    """Cancel the jobs, wait until they have left their folders alone, and discard the records."""
    waiting = [record for record in records if record.receipt() is None]
    for record in waiting:
        record.revoke()
    deadline, pause = time.monotonic() + _SECONDS_TO_END, 0.5
    while any(t.is_being_submitted() for t in waiting) and time.monotonic() < deadline:
        time.sleep(0.1)
    cancelled: set[str] = set()
    while waiting and time.monotonic() < deadline:
        live = {
            job.job_id for job in commands.listing(waiting).values() if job.state not in ENDINGS
        }
        if not live:
            break
        if live - cancelled:
            commands.cancel(live - cancelled)
            cancelled |= live
        time.sleep(pause)
        pause *= 2
    for record in records:
        record.discard()


def tidy(paths: Paths) -> None:
    with suppress(OSError):  # unless it has records
        (paths.trials / JOBS).rmdir()
