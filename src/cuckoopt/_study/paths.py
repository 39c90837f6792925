"""Where a study keeps its things: beside its file, and nowhere else."""

import re
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cuckoopt._base.platform import is_locked, try_lock


def case_folder(case: str) -> str:
    """A case's name as a folder's. One that had to be cleaned or cut gets a checksum."""
    name = re.sub(r"[^\w=,+.-]|^[.-]|\.$", "_", case, flags=re.ASCII)[:80]
    return name if name == case else f"{name}~{zlib.crc32(case.encode()):08x}"


class Paths:
    def __init__(self, study_file: Path) -> None:
        self.file = study_file.parent.resolve() / study_file.name
        self.journal = self.beside(".sqlite")
        self.lock = self.beside(".sqlite-run")
        self.trials = self.beside(".trials")

    def beside(self, suffix: str) -> Path:
        return self.file.with_name(self.file.stem + suffix)

    def folder(self, trial: int | str, case: str | None = None) -> Path:
        """A trial's folder, or that of its run in one case."""
        folder = self.trials / (f"{trial:06}" if isinstance(trial, int) else trial)
        return folder if case is None else folder / case_folder(case)

    def existing_folder(self, trial: int | str) -> Path | None:
        """None for a trial that ran elsewhere, or whose folder was deleted."""
        return self.folder(trial) if trial != "" and self.folder(trial).is_dir() else None

    @contextmanager
    def sole_runner(self) -> Iterator[None]:
        """Hold the lock of a `run`. The system frees it however the process ends."""
        with self.lock.open("ab") as file:
            while not try_lock(file):
                if self.is_running():
                    raise ValueError(
                        f"{self.file.name} is already running; `cuckoopt status` shows its progress"
                    )
                time.sleep(0.01)  # it was only another process's glance at the lock
            yield

    def is_running(self) -> bool:
        return is_locked(self.lock)
