"""One job, as the files through which the runner and the node talk. docs/formats.md has them.

This is also the program that Slurm starts on the node.
"""

import json
import os
import re
import shlex
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from cuckoopt._base.files import write_atomically
from cuckoopt._base.platform import is_locked
from cuckoopt._base.platform.processes import end_processes
from cuckoopt._study.program.execution import Execution, end_of

VERSION = 1
JOBS = ".jobs"
SECONDS_FOR_LATE_FILES = 90  # NFS may show a folder as it was 60 s ago
TOKEN = re.compile(r"cuckoopt-[0-9a-f]{16}")
_STATES_IN_LOG = {
    "OUT_OF_MEMORY": r"error: .*(oom.kill event|Exceeded job memory limit)",
    "TIMEOUT": r"\*\*\* JOB .* DUE TO TIME LIMIT",
    "NODE_FAIL": r"\*\*\* JOB .* DUE TO NODE FAILURE",
    "PREEMPTED": r"\*\*\* JOB .* DUE TO (PREEMPTION|JOB REQUEUE)",
    "CANCELLED": r"\*\*\* JOB .* CANCELLED AT",
}


class Job:
    """Its record is a folder, from before it is submitted until the journal has its result."""

    def __init__(self, path: Path) -> None:
        self.path, self.token = path, path.name
        self.order = json.loads((path / "order.json").read_bytes())
        if (version := self.order["version"]) != VERSION:
            raise ValueError(f"{path} has version {version}, which needs a newer cuckoopt")
        self.folder: Path = path.parents[1] / self.order["folder"]
        self.log = self.folder / "slurm.txt"
        self.script = path / f"{self.token}.sh"  # squeue shows its name, whatever the job's
        self.reply = path / "sbatch.txt"
        self._claim = path / "claim.txt"

    @classmethod
    def issue(cls, trials: Path, folder: Path, **order: Any) -> Self:
        """For a run whose `folder` is ready. The `order` has the run's fields and its plan."""
        path = trials / JOBS / f"cuckoopt-{os.urandom(8).hex()}"
        path.mkdir(parents=True)
        script = (
            f"#!/bin/sh\nexec {shlex.join([sys.executable, '-P', '-m', __name__, str(path)])}\n"
        )
        write_atomically(path / f"{path.name}.sh", os.fsencode(script))
        order.update(version=VERSION, folder=str(folder.relative_to(trials)), files=_sizes(folder))
        _write(path / "order.json", order)
        return cls(path)

    @classmethod
    def all_in(cls, trials: Path) -> list[Self]:
        jobs = []
        for path in trials.glob(f"{JOBS}/cuckoopt-*"):
            try:
                jobs.append(cls(path))
            except FileNotFoundError:  # it is being issued or discarded
                continue
            except (KeyError, TypeError, json.JSONDecodeError):
                raise ValueError(f"{path} is damaged; cancel its job, and delete it") from None
        return sorted(jobs, key=lambda job: job.folder)

    def __str__(self) -> str:
        return f"Slurm job {self.number() or self.token}"

    def revoke(self) -> None:
        """See to it that no runner takes the job's end for a failure of its design."""
        _write(self.path / "order.json", self.order | {"ticket": "revoked"})

    def discard(self) -> None:
        (self.path / "order.json").unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def number(self) -> str:
        """That of the job which claimed the run, or else what sbatch replied, if anything."""
        for path in (self._claim, self.reply):
            with suppress(FileNotFoundError):
                if found := re.search(rb"^(\d+)(;.*)?$", path.read_bytes(), re.MULTILINE):
                    return found[1].decode()
        return ""

    def is_being_submitted(self) -> bool:
        """Whether sbatch is still at work, as it may be for a runner that was killed."""
        return is_locked(self.reply)

    def claim(self, claimant: str) -> bool:
        """Only the first to claim a run makes it."""
        with suppress(FileExistsError), self._claim.open("x", encoding="ascii") as file:
            file.write(claimant)
            return True
        return False

    def never_started(self) -> bool:
        """For a job that is over. An empty claim sees to it that the answer stays true."""
        return self.claim("") or not self._claim.read_bytes()

    def receipt(self) -> Any:
        """None until the job has left one. An `error` in it says why the program had no chance."""
        with suppress(FileNotFoundError, ValueError):  # or only a part of it has arrived
            return json.loads((self.path / "receipt.json").read_bytes())
        return None

    def logged_state(self) -> str | None:
        """Slurm forgets a job within minutes, but has noted in its log why it ended it."""
        log = "\n".join(end_of(self.log))
        return next((state for state, note in _STATES_IN_LOG.items() if re.search(note, log)), None)

    def late_file(self, sizes: dict[str, int]) -> str | None:
        """The first of the files that this machine does not see whole yet."""
        with suppress(FileNotFoundError):
            seen = _sizes(self.folder)
            return next((name for name, size in sizes.items() if seen.get(name) != size), None)
        return "a file"

    @classmethod
    def once_visible(cls, path: Path) -> Self:
        """Wait until this node sees the record and the run's inputs, or another job's claim."""
        deadline, late = time.monotonic() + SECONDS_FOR_LATE_FILES, str(path)
        while time.monotonic() < deadline:
            with suppress(FileNotFoundError):
                job = cls(path)
                late = job.late_file(job.order["files"]) or ""
                if not late or job._claim.exists():
                    return job
            time.sleep(0.5)
        sys.exit(f"this node can't see {late}; the study must be on a shared file system")

    def work(self) -> None:
        """On the node: make the run, and leave a receipt."""
        if not self.claim(os.environ.get("SLURM_JOB_ID", "unnumbered")):
            return
        receipt: dict[str, Any] = dict.fromkeys(("reason", "seconds", "error"))
        try:
            ending = Execution(self.order["plan"], self.folder, self.token).run()
            receipt.update(reason=ending.reason, seconds=ending.seconds)
        except OSError as error:
            receipt.update(error=str(error))
        finally:
            end_processes(self.token)
        # A solver that Slurm has told to stop may exit with 0, and leave half a result.
        if self.logged_state() is None:
            _write(self.path / "receipt.json", receipt | {"files": _sizes(self.folder)})


def _sizes(folder: Path) -> dict[str, int]:
    """Of every file but Slurm's log, which goes on growing, and NFS's ghosts of deleted files."""
    paths = (Path(above, name) for above, _, names in os.walk(folder) for name in names)
    return {
        str(path.relative_to(folder)): path.lstat().st_size
        for path in paths
        if path != folder / "slurm.txt" and not path.name.startswith(".nfs")
    }


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content).encode())


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    Job.once_visible(Path(sys.argv[1])).work()
