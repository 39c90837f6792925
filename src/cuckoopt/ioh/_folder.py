"""A log's folder: finding a free one, and deciding when to write."""

import itertools
import logging
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cuckoopt._base.interrupts import Interrupts
from cuckoopt.ioh._files import Index, Series, file_stem
from cuckoopt.ioh._run import Run

_CLAIM = ".open"  # keeps a second logger out of a folder that is still empty


class Folder:
    """Hold `lock` to change a run or to call any method but `close`."""

    def __init__(self, wanted: Path, positions: bool) -> None:
        self.path = _claim(wanted)
        self.lock = threading.RLock()
        self.closed = False
        self.error: OSError | None = None
        """What stopped the writing. It must not stop the search, so only `close` raises it."""
        self._positions = positions
        self._process = os.getpid()
        self._indexes: dict[Series, Index] = {}
        self._stems: set[str] = set()
        self._runs: dict[Run, Index] = {}
        self._changed: dict[Run, Index] = {}
        _FOLDERS.add(self)

    @property
    def is_inherited(self) -> bool:
        """Whether this is a forked copy, which would write over the original's files."""
        return os.getpid() != self._process

    @property
    def run_count(self) -> int:
        return len(self._runs)

    def note_change(self, series: Series, run: Run) -> None:
        if run not in self._runs:
            self._runs[run] = self._index_for(series)
        self._changed[run] = self._runs[run]

    def sift(self) -> None:
        with Interrupts():
            for run in self._changed:
                run.sift()

    def flush(self) -> None:
        if self.error is not None:
            return
        with Interrupts(), self._keeping_errors():
            self.sift()
            changed, self._changed = self._changed, {}
            for run, index in changed.items():
                index.append_rows(run)
            for index in set(changed.values()):
                index.write()

    def close(self) -> None:
        if self.is_inherited:
            return
        with self.lock, Interrupts():
            if self.closed:
                return
            self.closed = True
            self.sift()
            for run, index in self._runs.items():
                if run.last is not None:
                    run.unwritten.append(run.last)
                    self._changed[run] = index
            self.flush()
            if self.error is None:
                with self._keeping_errors():
                    for index in self._indexes.values():
                        index.merge()
            with suppress(OSError):
                (self.path / _CLAIM).unlink()

    def _index_for(self, series: Series) -> Index:
        if series not in self._indexes:
            # Some file systems ignore case.
            stems = _numbered(file_stem(series))
            stem = next(stem for stem in stems if stem.lower() not in self._stems)
            self._stems.add(stem.lower())
            self._indexes[series] = Index(self.path, stem, series, self._positions)
        return self._indexes[series]

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = OSError(error.errno, error.strerror, os.fspath(self.path))
            logging.getLogger("cuckoopt").warning(
                "the log in %s can't be written, and stops here: %s", self.path, error.strerror
            )


_FOLDERS: "weakref.WeakSet[Folder]" = weakref.WeakSet()


def _shut_inherited_backlogs() -> None:
    """So that a forked copy of a run hears at its first result that it goes unlogged."""
    for folder in _FOLDERS:
        for run in folder._changed:
            if run.backlog is not None:
                run.backlog.shut()


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_shut_inherited_backlogs)


def _claim(wanted: Path) -> Path:
    """The first of `wanted`, `wanted-1`, `wanted-2`, ... that is new or empty."""
    paths = (Path(name) for name in _numbered(os.fspath(wanted)))
    return next(path for path in paths if _try_to_claim(path))


def _try_to_claim(path: Path) -> bool:
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        path.mkdir()
    if not path.is_dir() or any(path.iterdir()):
        return False
    try:
        (path / _CLAIM).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{n}" for n in itertools.count(1))
