"""Looking at a study's jobs, and cancelling them."""

import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cuckoopt._base.text import counted
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.slurm import commands
from cuckoopt._study.program.slurm.commands import ENDINGS, Listed, state_in_log
from cuckoopt._study.program.slurm.record import JOBS, JobRecord

_SECONDS_FOR_STATUS = 15
_SECONDS_TO_END = 90  # Slurm gives a job 30 s by default before it kills it


def jobs_of(paths: Paths) -> list[dict[str, Any]]:
    """The jobs whose results the journal lacks, ready for JSON."""
    records = JobRecord.all_in(paths.trials)
    listed, why = {}, "Slurm does not list it"
    try:
        listed = commands.listing(records, _SECONDS_FOR_STATUS) if unfinished(paths) else {}
    except OSError as error:
        why = str(error)
    return [
        _described(record, listed.get(record.token) or Listed(record.job_id(), "UNKNOWN", why))
        for record in records
    ]


def _described(record: JobRecord, job: Listed) -> dict[str, Any]:
    ending = "FINISHED" if record.receipt() else state_in_log(record.log_text())
    return {
        "trial": record.order.trial,
        "case": record.order.case,
        "job": int(job.job_id) if job.job_id else None,
        "state": (ending or job.state).lower().replace("_", " ").replace("pending", "queued"),
        "reason": None if ending or job.reason == "None" else job.reason,
    }


def cancel_jobs(paths: Paths) -> int:
    """Stop the study's runner, and cancel its unfinished jobs. Returns how many there were."""
    request = stop_request(paths)
    if not request.parent.is_dir():
        return 0
    request.touch()
    try:
        deadline = time.monotonic() + _SECONDS_TO_END
        while paths.is_running():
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
    while any(map(JobRecord.is_being_submitted, waiting)) and time.monotonic() < deadline:
        time.sleep(0.1)
    while waiting and time.monotonic() < deadline:
        jobs = commands.listing(waiting).values()
        if not (live := [job.job_id for job in jobs if job.state not in ENDINGS]):
            break
        commands.cancel(live)
        time.sleep(pause)
        pause *= 2
    for record in records:
        record.discard()


def tidy(paths: Paths) -> None:
    with suppress(OSError):  # unless it has records
        (paths.trials / JOBS).rmdir()
