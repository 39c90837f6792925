"""Reading the trials of a study or a checkpoint, without changing either."""

from pathlib import Path

from cuckoopt._base.files import FilePath
from cuckoopt._optimizer import Search, Trials, load, search_of
from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal.changes import preview
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.paths import Paths

_CHECKPOINT = b"CUCKOOPT"


def read_trials(path: FilePath) -> Trials:
    """The table of a study file, a study's journal or a checkpoint. A run may be going on."""
    return read_search(path).trials


def read_search(path: FilePath) -> Search:
    """A copy, which has also been told the failures of a command that has never worked."""
    path = Path(path)
    if is_checkpoint(path):
        return search_of(load(path))
    paths = Paths(path)
    has_begun = paths.journal.exists() and paths.journal.stat().st_size > 0
    with Journal.snapshot(paths, None if has_begun else read_study(path), tidy=False) as journal:
        journal.tell(journal.judged(journal.entries(status="held")))
        return journal.search


def unapplied_changes(path: Path) -> str | None:
    """How a study file differs from the study in its journal, for one who only looks."""
    paths = Paths(path)
    if is_checkpoint(path) or paths.file == paths.journal or not paths.journal.exists():
        return None
    try:
        study = read_study(path)
    except ValueError as fault:
        return str(fault)
    with Journal.snapshot(paths, study, tidy=False) as journal:
        return preview(journal, study)


def trial_folder(path: FilePath, trial_id: int) -> Path | None:
    """None for a checkpoint, and for a trial that ran elsewhere or whose folder was deleted."""
    return None if is_checkpoint(Path(path)) else Paths(Path(path)).existing_folder(trial_id)


def is_checkpoint(path: Path) -> bool:
    """Anything else that is no study is taken for a damaged one, unless its name says otherwise."""
    path.stat()  # for its error
    if path.suffix.lower() in (".toml", ".sqlite"):
        return False
    with path.open("rb") as file:
        start = file.read(len(_CHECKPOINT))
    return start == _CHECKPOINT or not Paths(path).journal.exists()
