"""Where a study keeps its things: beside its file, and nowhere else."""

from pathlib import Path


class Paths:
    def __init__(self, study_file: Path) -> None:
        self.file = study_file.parent.resolve() / study_file.name
        self.journal = self.beside(".sqlite")
        self.lock = self.beside(".sqlite-run")
        self.trials = self.beside(".trials")

    def beside(self, suffix: str) -> Path:
        return self.file.with_name(self.file.stem + suffix)

    def folder(self, trial: int | str) -> Path:
        return self.trials / (f"{trial:06}" if isinstance(trial, int) else trial)

    def existing_folder(self, trial_id: int | None) -> Path | None:
        """None for a trial that ran elsewhere, or whose folder was deleted."""
        if trial_id is None or not self.folder(trial_id).is_dir():
            return None
        return self.folder(trial_id)
