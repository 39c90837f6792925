"""An IOHprofiler log: finding it a free folder, and deciding when to write."""

import itertools
import json
import math
import os
import re
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self

from cuckoopt._base.files import FilePath
from cuckoopt._base.interrupts import Interrupts
from cuckoopt._base.warn import log_warning
from cuckoopt._optimizer import Backlog, Records, RunInfo, RunLog
from cuckoopt.ioh._files import Index, index_head
from cuckoopt.ioh._functions import Catalogue
from cuckoopt.ioh._run import Run

_CLAIM = ".open"  # keeps a second logger out of a folder that is still empty
_LONGEST_NAME = 80  # in a file's name; the index has all of it
_SECONDS_BETWEEN_WRITES = 1.0
_MOST_WAITING_NUMBERS = 2**18
_RUNS_WRITTEN_AS_THEY_END = 100  # each write redoes an index, which grows with the runs


class Logger:
    """Writes the runs that get it as `logger=` to a folder that IOHprofiler's tools open.

    Runs may differ in problem and method, and may overlap, also in threads. The folder is valid at
    every moment and at most a second behind; `close`, or the end of a `with` block, completes it.

    Args:
        folder: Where to write. If that is taken, the log goes to `folder-1`, `folder-2` and so on,
            with a warning.
        algorithm_name: The default is each run's method.
        problem_name: The default is the name of each run's problem or function.
        store_positions: Add the point to each row.
        improvements_only: Write rows only for the first, the last and each best result so far.

    Either name may be assigned between runs.
    """

    def __init__(
        self,
        folder: FilePath,
        *,
        algorithm_name: str | None = None,
        problem_name: str | None = None,
        store_positions: bool = False,
        improvements_only: bool = True,
    ) -> None:
        self.algorithm_name = algorithm_name
        self.problem_name = problem_name
        self._check_names()
        if not os.fspath(folder):
            raise ValueError("the log's folder needs a name")
        wanted = Path(os.path.abspath(Path(folder).expanduser()))  # noqa: PTH100 (keeps links)
        self._folder = _Folder(wanted, bool(store_positions), owner=self)
        self._improvements_only = bool(improvements_only)
        self._catalogue = Catalogue()
        if self.folder != wanted:
            warnings.warn(f"{wanted} is taken, so the log goes to {self.folder}", stacklevel=2)

    @property
    def folder(self) -> Path:
        """Where the log is written."""
        return self._folder.path

    def close(self) -> None:
        """Complete the folder, or raise the OSError that kept it from being written."""
        self._folder.close()
        error, self._folder.error = self._folder.error, None
        if error is not None:
            raise error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<cuckoopt.ioh.Logger writing to {self.folder}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Logger can't be copied or sent to another process; make one there")

    def _check_names(self) -> None:
        for argument in ("algorithm_name", "problem_name"):
            name = getattr(self, argument)
            if name is not None and not isinstance(name, str):
                raise TypeError(f"{argument} must be a string, not {name!r:.80}")

    def _open_run(self, info: RunInfo) -> RunLog:
        self._check_names()
        with self._folder.lock:
            if self._folder.refusal:
                raise ValueError(f"this Logger {self._folder.refusal}; make a new one")
            function = self._catalogue.identify(info, self.problem_name)
            name = self.algorithm_name or info.settings["method"]
            index = self._folder.index_for(index_head(function, name, info))
        run = Run(info, function, self._improvements_only)
        return _RunLog(self, index, run, self._improvements_only)


@dataclass
class _RunLog:
    """One optimizer's end of a Logger, which it keeps alive."""

    logger: Logger
    index: Index
    run: Run
    improvements_only: bool
    has_warned: bool = False

    def collect_from(self, backlog: Backlog) -> None:
        self.run.backlog = backlog

    def record(self, records: Records) -> None:
        folder = self.logger._folder
        with folder.lock:
            if not folder.refusal:
                folder.receive(self.index, self.run, records)
            elif not self.has_warned:
                self.has_warned = True
                log_warning(f"a run goes on unlogged: the Logger of {folder.path} {folder.refusal}")


class _Folder:
    """Hold `lock` to call any method but `close`, which also comes at the end of `owner`'s life."""

    def __init__(self, wanted: Path, positions: bool, owner: object) -> None:
        self.path = next(filter(_claim, map(Path, _numbered(str(wanted)))))
        self.lock = threading.RLock()
        self.refusal: str | None = None  # why it takes no more results
        self.error: OSError | None = None  # it must not stop the search, so it waits for the close
        self._positions = positions
        self._indexes: dict[str, Index] = {}  # by their heads
        self._stems: set[str] = set()  # in lower case, which some file systems don't tell apart
        self._runs: dict[Run, Index] = {}
        self._changed: dict[Run, Index] = {}
        self._next_write = -math.inf
        self._timer: threading.Timer | None = None
        self._owner = weakref.ref(owner)
        weakref.finalize(owner, self.close)
        _FOLDERS.add(self)

    def index_for(self, head: dict[str, Any]) -> Index:
        if (key := json.dumps(head)) not in self._indexes:
            name = re.sub("[^A-Za-z0-9]+", "_", head["function_name"])[:_LONGEST_NAME].strip("_")
            stems = _numbered(f"f{head['function_id']}_{name or 'function'}")
            stem = next(stem for stem in stems if stem.lower() not in self._stems)
            self._stems.add(stem.lower())
            self._indexes[key] = Index(self.path, stem, head, self._positions)
        return self._indexes[key]

    def receive(self, index: Index, run: Run, records: Records) -> None:
        """A simulator's result is written now; those of a quick function wait for each other."""
        if self.error is not None or records.total <= run.evaluations:
            return
        self._runs[run] = self._changed[run] = index
        run.waiting.setdefault(records.total, records)
        run.waiting_count += len(records.values)
        wait = self._next_write - time.monotonic()
        ends = records.total == run.budget
        if wait <= 0 or (ends and len(self._runs) <= _RUNS_WRITTEN_AS_THEY_END):
            self._attempt(self._write)
            return
        most_rows = _MOST_WAITING_NUMBERS // (run.dim + 8)
        if run.waiting_count + len(run.backlog or ()) > most_rows:
            self._attempt(self._append_rows)
        if self._timer is None:
            timer = threading.Timer(wait, self._write_on_time)
            timer.daemon = True
            with suppress(RuntimeError):  # without threads, a later result or `close` writes
                timer.start()
                self._timer = timer
        if self._timer is not None and run.backlog is not None and not ends:
            run.backlog.open(most_rows)  # the timer will collect it

    def close(self) -> None:
        with self.lock, Interrupts():
            if self.refusal:
                return
            self.refusal = "is closed"
            self._attempt(self._complete)
            if self._timer is not None:
                self._timer.cancel()
            with suppress(OSError):
                (self.path / _CLAIM).unlink()

    def _attempt(self, writing: Callable[[], None]) -> None:
        try:
            with Interrupts():
                if self.error is None:
                    writing()
        except OSError as error:
            self.error = OSError(error.errno, error.strerror, os.fspath(self.path))
            log_warning(f"the log in {self.path} can't be written, and stops here: {error}")

    def _append_rows(self) -> None:
        for run, index in self._changed.items():
            if rows := run.sift():
                index.append(run, rows)

    def _write(self) -> None:
        self._append_rows()
        for index in set(self._changed.values()):
            index.write()
        self._changed.clear()
        self._next_write = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def _write_on_time(self) -> None:
        owner = self._owner()  # held, or its collection could close the folder in mid-write
        with self.lock:
            self._timer = None
            if owner is not None and not self.refusal:
                self._attempt(self._write)

    def _complete(self) -> None:
        self._append_rows()
        for run, index in self._runs.items():
            if run.last is not None:
                index.append(run, run.last)
                self._changed[run] = index
        self._write()
        for index in self._indexes.values():
            index.merge()


_FOLDERS: "weakref.WeakSet[_Folder]" = weakref.WeakSet()


def _disown_folders() -> None:
    """A forked copy would write over the original's files. Its runs hear so at once."""
    for folder in _FOLDERS:
        folder.refusal, folder.lock = "belongs to another process", threading.RLock()
        for run in folder._changed:
            if run.backlog is not None:
                run.backlog.shut()


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_disown_folders)


def _claim(path: Path) -> bool:
    """Take the folder, if it is new or empty."""
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        path.mkdir()
    with suppress(FileExistsError):
        if path.is_dir() and not any(path.iterdir()):
            (path / _CLAIM).touch(exist_ok=False)
            return True
    return False


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{n}" for n in itertools.count(1))
