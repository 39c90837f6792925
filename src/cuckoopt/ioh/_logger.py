"""Turning told results into an IOHprofiler log."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, Self

from cuckoopt._base.files import FilePath
from cuckoopt._base.warn import log_warning
from cuckoopt._optimizer import Backlog, Records, RunInfo, RunLog
from cuckoopt.ioh._files import Index, index_head
from cuckoopt.ioh._folder import Folder
from cuckoopt.ioh._functions import Catalogue
from cuckoopt.ioh._run import Run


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
        self._folder = Folder(wanted, bool(store_positions), owner=self)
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
