"""Calling sbatch, squeue and scancel, and understanding what Slurm says."""

import os
import re
import subprocess
import tempfile
from collections.abc import Collection, Sequence
from typing import IO, NamedTuple

from cuckoopt._base.platform import try_lock
from cuckoopt._base.text import printable
from cuckoopt._study.program.slurm.record import TOKEN, JobRecord

ENDINGS = {
    "BOOT_FAIL": "lost its node",
    "CANCELLED": "was cancelled",
    "COMPLETED": "ended",
    "DEADLINE": "ran out of time",
    "FAILED": "failed",
    "NODE_FAIL": "lost its node",
    "OUT_OF_MEMORY": "ran out of memory",
    "PREEMPTED": "was preempted",
    "TIMEOUT": "ran out of time",
}
"""The states from which a job does not return, in words."""

_STATES_IN_LOG = {
    "OUT_OF_MEMORY": r"error: .*(oom.kill event|Exceeded job memory limit)",
    "TIMEOUT": r"\*\*\* JOB .* DUE TO TIME LIMIT",
    "NODE_FAIL": r"\*\*\* JOB .* DUE TO NODE FAILURE",
    "PREEMPTED": r"\*\*\* JOB .* DUE TO (PREEMPTION|JOB REQUEUE)",
    "CANCELLED": r"\*\*\* JOB .* CANCELLED AT",
}
_OUTAGE = re.compile(
    "Unable to contact slurm controller|Socket timed out|Zero Bytes were|standby mode"
    "|Communication .* failure|temporarily unavailable|Connection (refused|reset|timed out)"
    "|Transport endpoint"
)
_ONE_JOB = "each run is one job, which cuckoopt submits and follows itself"
_REFUSED_OPTIONS = {
    **dict.fromkeys(("--array", "-a", "--wrap", "--wait", "-W", "--test-only"), _ONE_JOB),
    **dict.fromkeys(("--chdir", "-D"), "each job runs in its own folder"),
    **dict.fromkeys(("--clusters", "--cluster", "-M"), "set SLURM_CLUSTERS instead"),
}
# These would hide jobs from us, or change what a submission is.
_IGNORED_VARIABLES = ("SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_CLUSTERS")
_SECONDS_TO_ANSWER = 120


class OutageError(ConnectionError):
    """The controller does not answer. What was asked of it may have been done all the same."""


class Listed(NamedTuple):
    """A line of squeue."""

    job_id: str
    state: str
    reason: str


def check_options(options: Sequence[str]) -> None:
    for option in options:
        name = option.partition("=")[0] if option.startswith("--") else option[:2]
        if name in _REFUSED_OPTIONS:
            raise ValueError(f"options can't have {name}: {_REFUSED_OPTIONS[name]}")


def submit(record: JobRecord, name: str, options: Sequence[str]) -> None:
    """sbatch itself writes the job's id into the record, and holds a lock on it until then.

    So a kill of this process can't come between the submission and its record.
    """
    if "\\" in str(record.log):
        raise ValueError(f"Slurm can't write to {record.folder}, as the path has a backslash")
    log = str(record.log).replace("%", "%%")
    defaults = [f"--job-name={name}", f"--output={log}", "--open-mode=append"]
    # A requeued job would start among the files of its first attempt.
    fixed = ["--parsable", "--no-requeue", f"--chdir={record.folder}", str(record.script)]
    with record.reply.open("ab") as reply:
        while not try_lock(reply):  # `status` is having a look
            pass
        status, words = _call(["sbatch", *defaults, *options, *fixed], reply, timeout=None)
    if status < 0 or (status and _OUTAGE.search(words)):
        raise OutageError(words)
    if status:
        raise OSError(f"Slurm refused the job: {words}")


def listing(
    records: Collection[JobRecord], timeout: float = _SECONDS_TO_ANSWER
) -> dict[str, Listed]:
    """By their tokens, the jobs that Slurm remembers. It takes one call for all of them."""
    line = ["squeue", "--me", "--all", "--states=all", "--noheader", "--format=job|%i|%T|%r|%o"]
    with tempfile.TemporaryFile() as output:
        status, words = _call(line, output, timeout)
        if status:
            raise OutageError(words)
        output.seek(0)
        text = output.read().decode(errors="replace")
    ids = {record.token: record.job_id() for record in records}
    tokens = {job_id: token for token, job_id in ids.items()}
    found: dict[str, Listed] = {}
    for *cells, script in re.findall(r"^job\|(\d+)\|(\w+)\|(.*?)\|(.*)", text, re.MULTILINE):
        job = Listed(*cells)
        named = TOKEN.findall(script)
        token = named[-1] if named else tokens.get(job.job_id)  # a site may wrap the script
        if token in ids and (token not in found or job.job_id == ids[token]):
            found[token] = job
    return found


def cancel(job_ids: Collection[str]) -> None:
    status, words = _call(["scancel", "--quiet", *job_ids], subprocess.DEVNULL, _SECONDS_TO_ANSWER)
    if status:
        raise OutageError(words) if _OUTAGE.search(words) else OSError(words)


def state_in_log(text: str) -> str | None:
    """Slurm forgets a job within minutes, but has noted in its log why it ended it."""
    return next((state for state, note in _STATES_IN_LOG.items() if re.search(note, text)), None)


def _call(line: list[str], stdout: IO[bytes] | int, timeout: float | None) -> tuple[int, str]:
    """The exit status and the complaints. Neither Ctrl-C nor our death interrupts the command."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)}
    with tempfile.TemporaryFile() as stderr:
        try:
            status = subprocess.call(
                line,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=environment,
                timeout=timeout,
                start_new_session=True,
            )
        except FileNotFoundError:
            raise OSError(f"a study with [slurm] needs {line[0]}, which is not on PATH") from None
        except subprocess.TimeoutExpired:
            raise OutageError(f"{line[0]} gave no answer in {timeout:g} s") from None
        stderr.seek(0)
        lines = stderr.read(2000).decode(errors="replace").splitlines()
    return status, " | ".join(map(printable, lines)) or f"{line[0]} ended with status {status}"
