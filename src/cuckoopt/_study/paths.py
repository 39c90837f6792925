"""Where a study keeps its things: beside its file, and nowhere else."""

import re
import zlib
from pathlib import Path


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

    def existing_folder(self, trial: int | str | None) -> Path | None:
        """None for a trial that ran elsewhere, or whose folder was deleted."""
        if trial is None or trial == "" or not self.folder(trial).is_dir():
            return None
        return self.folder(trial)
