"""Looking at a study's jobs, and cancelling them."""

import shutil
import time
from pathlib import Path
from typing import Any

from cuckoopt._base.text import counted
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.slurm.commands import SECONDS_TO_END, Listed, listing, withdraw
from cuckoopt._study.program.slurm.job import JOBS, Job

_SECONDS_FOR_STATUS = 15


def jobs_of(paths: Paths) -> list[dict[str, Any]]:
    """The jobs whose results the journal lacks, ready for JSON."""
    jobs = Job.all_in(paths.trials)
    listed, why = {}, "Slurm does not list it"
    try:
        listed = listing(jobs, _SECONDS_FOR_STATUS) if unfinished(paths) else {}
    except OSError as error:
        why = str(error)
    return [_described(j, listed.get(j.token) or Listed(j.number(), "UNKNOWN", why)) for j in jobs]


def _described(job: Job, listed: Listed) -> dict[str, Any]:
    ending = "FINISHED" if job.receipt() else job.logged_state()
    return {
        "trial": job.order["trial"],
        "case": job.order["case"],
        "job": int(listed.number) if listed.number else None,
        "state": (ending or listed.state).lower().replace("_", " ").replace("pending", "queued"),
        "reason": None if ending or listed.reason == "None" else listed.reason,
    }


def cancel_jobs(paths: Paths) -> int:
    """Stop the study's runner, and cancel its unfinished jobs. Returns how many there were."""
    if not (paths.trials / JOBS).is_dir():
        return 0
    stop_request(paths).touch()
    try:
        deadline = time.monotonic() + SECONDS_TO_END
        while paths.is_running():
            if time.monotonic() > deadline:
                raise ValueError(f"{paths.file.name} is still running; stop it, and cancel again")
            time.sleep(0.1)
        jobs = unfinished(paths)
        withdraw(jobs)
        return len(jobs)
    finally:
        stop_request(paths).unlink(missing_ok=True)


def stop_request(paths: Paths) -> Path:
    """A file by which `cancel` stops the runner, which would submit the jobs again."""
    return paths.trials / JOBS / "stop"


def leave_the_queue(paths: Paths) -> None:
    """For a runner without Slurm, which would share its folders with any job that is left."""
    if jobs := unfinished(paths):
        raise ValueError(
            f"{paths.file.name} still has {counted(len(jobs), 'job')} on Slurm; put [slurm] "
            "back, or run `cuckoopt cancel`"
        )
    shutil.rmtree(paths.trials / JOBS, ignore_errors=True)


def queued_trials(paths: Paths) -> set[int | str]:
    return {job.order["trial"] for job in Job.all_in(paths.trials)}


def unfinished(paths: Paths) -> list[Job]:
    return [job for job in Job.all_in(paths.trials) if job.receipt() is None]
