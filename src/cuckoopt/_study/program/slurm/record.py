"""What the runner and a job tell each other, through files. docs/formats.md describes them."""

import json
import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from cuckoopt._base.files import write_atomically
from cuckoopt._base.platform import try_lock
from cuckoopt._study.program.execution import Plan

VERSION = 1
JOBS = ".jobs"
LOG = "slurm.txt"
SECONDS_FOR_LATE_FILES = 90  # NFS may show a folder as it was 60 s ago
TOKEN = re.compile(r"cuckoopt-[0-9a-f]{16}")


class Order(NamedTuple):
    """What a job is to do."""

    trial: int | str
    case: str | None
    folder: str
    """Within the study's folder of trials."""
    values: dict[str, Any]
    ticket: str | None
    """The run's, which tells a job from before a change of the study."""
    plan: Plan
    files: dict[str, int]
    """The size of each input."""


class Receipt(NamedTuple):
    """What a job has done."""

    reason: str | None
    seconds: float
    files: dict[str, int]
    """The size of each file that it left."""
    error: str | None = None
    """Why the program had no fair chance."""


class JobRecord:
    """A folder for one job, from before it is submitted until the journal has its result."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.token = path.name
        self.script = path / f"{self.token}.sh"  # squeue shows its name, whatever the job's
        self.reply = path / "sbatch.txt"
        stored = json.loads((path / "order.json").read_bytes())
        if (version := stored.pop("version")) != VERSION:
            raise ValueError(
                f"{path} has version {version}, and this release reads up to {VERSION}; "
                "upgrade cuckoopt"
            )
        self.order = Order(**stored)
        self.folder = path.parents[1] / self.order.folder
        self.log = self.folder / LOG

    @classmethod
    def issue(cls, trials: Path, order: Order) -> Self:
        path = trials / JOBS / f"cuckoopt-{os.urandom(8).hex()}"
        path.mkdir(parents=True)
        job = [sys.executable, "-P", "-m", f"{__package__}.job", str(path)]
        script = f"#!/bin/sh\nexec {shlex.join(job)}\n"
        write_atomically(path / f"{path.name}.sh", os.fsencode(script))
        _write(path / "order.json", {"version": VERSION} | order._asdict())
        return cls(path)

    @classmethod
    def all_in(cls, trials: Path) -> list[Self]:
        records = []
        for path in trials.glob(f"{JOBS}/cuckoopt-*"):
            try:
                records.append(cls(path))
            except FileNotFoundError:  # it is being issued or discarded
                continue
            except (AttributeError, KeyError, TypeError, json.JSONDecodeError):
                raise ValueError(f"{path} is damaged; cancel its job, and delete it") from None
        return sorted(records, key=lambda record: record.order.folder)

    def revoke(self) -> None:
        """See to it that no runner takes the job's end for a failure of its design."""
        order = self.order._replace(ticket="revoked")
        _write(self.path / "order.json", {"version": VERSION} | order._asdict())

    def discard(self) -> None:
        (self.path / "order.json").unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def job_id(self) -> str:
        """That of the job which claimed the run, or else what sbatch replied, if anything."""
        for path in (self.path / "claim.txt", self.reply):
            with suppress(FileNotFoundError):
                if found := re.search(rb"^(\d+)(;.*)?$", path.read_bytes(), re.MULTILINE):
                    return found[1].decode()
        return ""

    def is_being_submitted(self) -> bool:
        """Whether sbatch is still at work, as it may be for a runner that was killed."""
        with suppress(FileNotFoundError), self.reply.open("rb") as file:
            return not try_lock(file, shared=True)
        return False

    def claim(self, job_id: str = "") -> bool:
        """Only the first job to claim a run makes it. So the runner can void a late job."""
        try:
            with (self.path / "claim.txt").open("x", encoding="ascii") as file:
                file.write(job_id)
        except FileExistsError:
            return False
        return True

    def is_claimed(self) -> bool:
        return (self.path / "claim.txt").exists()

    def receipt(self) -> Receipt | None:
        try:
            return Receipt(**json.loads((self.path / "receipt.json").read_bytes()))
        except (FileNotFoundError, ValueError):  # or only a part of it has arrived
            return None

    def leave(self, receipt: Receipt) -> None:
        _write(self.path / "receipt.json", receipt._asdict())

    def log_text(self) -> str:
        with suppress(OSError), self.log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 2**16))
            return file.read().decode(errors="replace")
        return ""


def sizes_in(folder: Path) -> dict[str, int]:
    """Of every file but Slurm's log, which goes on growing, and NFS's ghosts of deleted files."""
    paths = (Path(above, name) for above, _, names in os.walk(folder) for name in names)
    return {
        path.relative_to(folder).as_posix(): path.lstat().st_size
        for path in paths
        if path != folder / LOG and not path.name.startswith(".nfs")
    }


def late_file(folder: Path, sizes: dict[str, int]) -> str | None:
    """The first of the files that this machine does not see whole yet."""
    with suppress(FileNotFoundError):
        seen = sizes_in(folder)
        return next((name for name, size in sizes.items() if seen.get(name) != size), None)
    return "a file"


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content).encode())
