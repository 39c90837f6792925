"""Turning told results into an IOHprofiler log."""

import logging
import math
import os
import threading
import time
import warnings
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, Self

from cuckoopt import __version__
from cuckoopt._base.files import FilePath
from cuckoopt._optimizer import Backlog, Records, RunInfo, RunLog
from cuckoopt.ioh._files import Series
from cuckoopt.ioh._folder import Folder
from cuckoopt.ioh._functions import Catalogue
from cuckoopt.ioh._run import Run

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
        self._folder = Folder(wanted, bool(store_positions))
        self._improvements_only = bool(improvements_only)
        self._catalogue = Catalogue()
        self._next_write = -math.inf
        self._timer: threading.Timer | None = None
        weakref.finalize(self, self._folder.close)
        if self.folder != wanted:
            warnings.warn(f"{wanted} is taken, so the log goes to {self.folder}", stacklevel=2)

    @property
    def folder(self) -> Path:
        """Where the log is written."""
        return self._folder.path

    def close(self) -> None:
        """Complete the folder, or raise the OSError that kept it from being written."""
        self._folder.close()
        if timer := self._timer:
            timer.cancel()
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
        if self._folder.is_inherited:
            raise ValueError("this Logger belongs to another process; make one in each process")
        with self._folder.lock:
            if self._folder.closed:
                raise ValueError(f"the Logger of {self.folder} is closed")
            function = self._catalogue.identify(info, self.problem_name)
        settings = info.settings
        series = Series(
            function.id,
            function.name,
            bool(settings["maximize"]),
            self.algorithm_name or settings["method"],
            f"cuckoopt {__version__}",
            _attributes(settings),
            info.state_names,
        )
        run = Run(info, function.instance, function.offset, not self._improvements_only)
        return _RunLog(self, series, run)

    def _write_soon(self, run: Run, total: int) -> None:
        """A simulator's result is written now; those of a quick function wait for each other."""
        most_rows = _MOST_WAITING_NUMBERS // (run.dim + 8)
        is_overfull = False
        if run.waiting_count > most_rows:
            self._folder.sift()
            is_overfull = run.unwritten_count > most_rows
        wait = self._next_write - time.monotonic()
        ends = total == run.budget and self._folder.run_count <= _RUNS_WRITTEN_AS_THEY_END
        if wait <= 0 or ends or is_overfull:
            self._write()
        elif self._write_after(wait) and run.backlog is not None and total < run.budget:
            run.backlog.open(most_rows)  # the timer will collect it

    def _write_after(self, seconds: float) -> bool:
        """Without threads it can't be arranged, and a later result or `close` writes."""
        if self._timer is None:
            timer = threading.Timer(seconds, _write_if_alive, [weakref.ref(self)])
            timer.daemon = True
            with suppress(RuntimeError):
                timer.start()
                self._timer = timer
        return self._timer is not None

    def _write(self) -> None:
        with self._folder.lock:
            self._folder.flush()
            self._next_write = time.monotonic() + _SECONDS_BETWEEN_WRITES


def _write_if_alive(reference: "weakref.ref[Logger]") -> None:
    if logger := reference():
        with logger._folder.lock:
            logger._timer = None
            logger._write()


def _attributes(settings: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    """Options get a prefix, since iohinspector shows them beside the columns of the same names."""
    return tuple(
        (name if name in ("method", "population", "target") else f"option_{name}", str(value))
        for name, value in settings.items()
        if name not in ("seed", "budget", "maximize") and value is not None
    )


class _RunLog:
    """One optimizer's end of a Logger, which it keeps alive."""

    def __init__(self, logger: Logger, series: Series, run: Run) -> None:
        self.improvements_only = logger._improvements_only
        self._logger = logger
        self._series = series
        self._run = run
        self._warned = False

    def collect_from(self, backlog: Backlog) -> None:
        self._run.backlog = backlog

    def record(self, records: Records) -> None:
        folder, run = self._logger._folder, self._run
        if folder.is_inherited:
            self._warn("belongs to another process")
            return
        with folder.lock:
            if folder.closed:
                self._warn("is closed")
            elif folder.error is None and records.total > run.evaluations:
                folder.note_change(self._series, run)
                run.receive(records)
                self._logger._write_soon(run, records.total)

    def _warn(self, reason: str) -> None:
        # Not `warnings.warn`, which may be set to raise, in the middle of a `tell`.
        if not self._warned:
            self._warned = True
            logging.getLogger("cuckoopt").warning(
                "the Logger of %s %s, so the run goes on unlogged", self._logger.folder, reason
            )
