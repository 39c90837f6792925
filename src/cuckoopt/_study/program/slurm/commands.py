"""Calling sbatch, squeue and scancel, and understanding what Slurm says."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Collection, Sequence
from typing import IO, NamedTuple

from cuckoopt._base.platform import try_lock
from cuckoopt._base.text import printable
from cuckoopt._study.program.slurm.job import TOKEN, Job

SECONDS_TO_END = 90  # Slurm gives a job 30 s by default before it kills it
ENDINGS = {
    **dict.fromkeys(("BOOT_FAIL", "NODE_FAIL"), "lost its node"),
    **dict.fromkeys(("DEADLINE", "TIMEOUT"), "ran out of time"),
    "CANCELLED": "was cancelled",
    "COMPLETED": "ended",
    "FAILED": "failed",
    "OUT_OF_MEMORY": "ran out of memory",
    "PREEMPTED": "was preempted",
    "UNLISTED": "is gone from the queue",
}
"""The states from which a job does not return, in words. The last is not one of Slurm's own."""

_OUTAGE = re.compile(
    "Unable to contact slurm controller|Socket timed out|Zero Bytes were|standby mode"
    "|Communication .* failure|temporarily unavailable|Connection (refused|reset|timed out)"
    "|Transport endpoint"
)
# These would hide jobs from us, or change what a submission is.
_IGNORED_VARIABLES = ("SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_CLUSTERS")
_SECONDS_TO_ANSWER = 120


class OutageError(ConnectionError):
    """The controller does not answer. What was asked of it may have been done all the same."""


class Listed(NamedTuple):
    """A line of squeue."""

    number: str
    state: str
    reason: str


def submit(job: Job, study: str, options: Sequence[str]) -> None:
    """sbatch itself writes the job's number into the record, and holds a lock on it until then.

    So a kill of this process can't come between the submission and its record.
    """
    name, log = f"{study}-{job.order['folder'].replace('/', '-')}", str(job.log).replace("%", "%%")
    defaults = [f"--job-name={name}", f"--output={log}", "--open-mode=append"]
    # A requeued job would start among the files of its first attempt.
    fixed = ["--parsable", "--no-requeue", f"--chdir={job.folder}", str(job.script)]
    try:
        if "\\" in log:
            raise OSError(f"Slurm can't write to {job.folder}, as the path has a backslash")
        with job.reply.open("ab") as reply:
            while not try_lock(reply):  # `cancel` is having a look
                pass
            _call(["sbatch", *defaults, *options, *fixed], None, reply)
    except OSError as error:
        if not isinstance(error, OutageError):  # there is surely no job
            job.discard()
        raise


def listing(jobs: Collection[Job], timeout: float = _SECONDS_TO_ANSWER) -> dict[str, Listed]:
    """By their tokens, the jobs that Slurm remembers. It takes one call for all of them."""
    line = ["squeue", "--me", "--all", "--states=all", "--noheader", "--format=job|%i|%T|%r|%o"]
    text = _call(line, timeout).decode(errors="replace")
    tokens = {job.number(): job.token for job in jobs}
    found: dict[str, Listed] = {}
    for number, state, reason, script in re.findall(r"(?m)^job\|(\d+)\|(\w+)\|(.*?)\|(.*)", text):
        named = TOKEN.findall(script)
        token = named[-1] if named else tokens.get(number, "")  # a site may wrap the script
        if token not in found or token == tokens.get(number):  # it may have been submitted twice
            found[token] = Listed(number, state, reason)
    return {job.token: found[job.token] for job in jobs if job.token in found}


def withdraw(jobs: Collection[Job]) -> None:
    """Cancel the jobs, wait until they have left their folders alone, and discard the records."""
    waiting = [job for job in jobs if job.receipt() is None]
    for job in waiting:
        job.revoke()
    deadline, pause = time.monotonic() + SECONDS_TO_END, 0.5
    while any(map(Job.is_being_submitted, waiting)) and time.monotonic() < deadline:
        time.sleep(0.1)
    while waiting and time.monotonic() < deadline:
        live = [job.number for job in listing(waiting).values() if job.state not in ENDINGS]
        if not live:
            break
        _call(["scancel", "--quiet", *live], _SECONDS_TO_ANSWER)
        time.sleep(pause)
        pause *= 2
    for job in jobs:
        job.discard()


def _call(line: list[str], timeout: float | None, out: IO[bytes] | int = subprocess.PIPE) -> bytes:
    """Return what the command printed. Neither Ctrl-C nor our death interrupts it."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)}
    with tempfile.TemporaryFile() as stderr:
        try:
            done = subprocess.run(
                line,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=stderr,
                env=environment,
                timeout=timeout,
                start_new_session=True,
            )
        except FileNotFoundError:
            raise OSError(f"a study with [slurm] needs {line[0]}, which is not on PATH") from None
        except subprocess.TimeoutExpired:
            raise OutageError(f"{line[0]} gave no answer in {timeout:g} s") from None
        if done.returncode == 0:
            return done.stdout
        stderr.seek(0)
        lines = stderr.read(2000).decode(errors="replace").splitlines()
    words = " | ".join(map(printable, lines)) or f"{line[0]} ended with status {done.returncode}"
    if done.returncode < 0 or line[0] == "squeue" or _OUTAGE.search(words):
        raise OutageError(words)
    raise OSError(f"Slurm refused: {words}")
