"""Reading the trials of a study or a checkpoint, without changing either."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cuckoopt._base.files import FilePath
from cuckoopt._optimizer import Search, Trials, load, search_of
from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal import Changes, Journal
from cuckoopt._study.layout import warn
from cuckoopt._study.paths import Paths

_CHECKPOINT = b"CUCKOOPT"


def read_trials(path: FilePath) -> Trials:
    """The table of a study file, a study's journal or a checkpoint. A run may be going on."""
    return read_search(Path(path)).trials


def read_search(path: Path) -> Search:
    """A copy, which has also been told the failures of a command that has never worked."""
    if is_checkpoint(path):
        return search_of(load(path))
    paths = Paths(path)
    has_begun = paths.journal.exists() and paths.journal.stat().st_size > 0
    with Journal.snapshot(paths, None if has_begun else read_study(path), tidy=False) as journal:
        journal.tell_held()
        return journal.search


@contextmanager
def viewing(path: Path, *, tidy: bool = True) -> Iterator[Journal]:
    """Results stay within reach, whatever has become of the study file: that draws a warning."""
    paths, study = Paths(path), None
    try:
        study = read_study(path)
    except ValueError as fault:
        if not paths.journal.exists():
            raise
        warn(fault)
    with Journal.snapshot(paths, study, tidy=tidy) as journal:
        try:
            if study and (warning := Changes(journal, study).warning()):
                warn(warning)
        except (OSError, ValueError) as error:  # as for a listed file that is gone
            warn(error)
        yield journal


def is_checkpoint(path: Path) -> bool:
    """Anything else that is no study is taken for a damaged one, unless its name says otherwise."""
    path.stat()  # for its error
    if path.suffix.lower() in (".toml", ".sqlite"):
        return False
    with path.open("rb") as file:
        return file.read(len(_CHECKPOINT)) == _CHECKPOINT or not Paths(path).journal.exists()
