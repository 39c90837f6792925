"""Running the program for one trial, in a thread of the runner or of a Dask worker."""

import errno
import itertools
import json
import os
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from cuckoopt._base.platform import ENDED_FROM_OUTSIDE, describe_exit, has_folder, replace
from cuckoopt._base.platform.processes import end_leftovers, end_processes, guard, start_process
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.command import Command
from cuckoopt._study.program.inputs import Inputs
from cuckoopt._study.program.messages import last_words
from cuckoopt._study.reading.reader import Reader

Job: TypeAlias = tuple[int | str, dict[str, Any]]
"""A trial's id, or another name for its folder, and its parameters."""


@dataclass
class _Children:
    """What one run has going in this process."""

    environment: dict[str, str] = field(default_factory=os.environ.copy)
    pids: set[int] = field(default_factory=set)
    stopped: threading.Event = field(default_factory=threading.Event)


_runs: defaultdict[str, _Children] = defaultdict(_Children)
_starting = threading.Lock()


@dataclass(frozen=True)
class Program:
    command: Command
    inputs: Inputs
    reader: Reader
    paths: Paths
    timeout: float | None
    mark: str

    @property
    def study_mark(self) -> str:
        return self.mark.partition("-")[0] + "-"

    def run(self, job: Job) -> Outcome:
        """An OSError means that the trial had no fair chance, and must not be recorded."""
        return self._run(job, self._mark(job[0]))

    def run_guarded(self, job: Job) -> Outcome:
        """For a Dask worker, which may die while the runner lives on."""
        mark = f"{self._mark(job[0])}{os.urandom(4).hex()}-"  # the guard must spare a new attempt
        with guard(mark):
            return self._run(job, mark)

    def _mark(self, trial_id: int | str) -> str:
        return f"{self.mark}{trial_id}-"

    def _run(self, job: Job, mark: str) -> Outcome:
        folder, params = self._empty_folder(job[0]), job[1]
        self.inputs.put_into(folder, params)
        (folder / "params.json").write_text(json.dumps(params) + "\n")
        with (
            (folder / "params.json").open("rb") as stdin,
            (folder / "stdout.txt").open("a+b") as stdout,
            (folder / "stderr.txt").open("a+b") as stderr,
        ):
            started = time.monotonic()
            process = self._start(params, folder, mark, (stdin, stdout, stderr))
            in_time = self._wait(process, mark)
            seconds = time.monotonic() - started
            self._check_disk()
            if in_time and process.returncode == 0:
                outcome = self.reader.outcome(folder, stdout)
            else:
                status = process.returncode
                ending = describe_exit(status) if in_time else f"timeout ({self.timeout:g} s)"
                outcome = Outcome(reason=ending)
            if outcome.reason:
                outcome = outcome._replace(reason=_with_last_words(outcome.reason, stdout, stderr))
        return outcome._replace(seconds=seconds)

    def stop(self) -> None:
        """End the trials that run here, and start no more."""
        with _starting:
            children = _runs[self.mark]
            children.stopped.set()
        end_processes(self.mark, children.pids.copy())

    def _empty_folder(self, trial_id: int | str) -> Path:
        """An earlier attempt's files are set aside, or the program might take them for its own."""
        folder = self.paths.folder(trial_id)
        if folder.exists():
            end_processes(self._mark(trial_id))  # Dask repeats the trials of a worker that died
            names = (folder.with_suffix(f".attempt-{number}") for number in itertools.count(1))
            replace(folder, next(name for name in names if not name.exists()))
        self.paths.trials.mkdir(exist_ok=True)
        folder.mkdir()
        return folder

    def _start(
        self, params: dict[str, Any], folder: Path, mark: str, streams: tuple[BinaryIO, ...]
    ) -> subprocess.Popen[bytes]:
        arguments = self.command.arguments(params)
        stdin, stdout, stderr = streams
        with _starting:
            children = _runs[self.mark]
            if children.stopped.is_set():
                raise InterruptedError("the run has stopped")
            try:
                process = start_process(
                    arguments,
                    mark,
                    children.environment | {"PWD": str(folder)},
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    cwd=folder,
                )
            except OSError as error:
                raise OSError(f"can't start {arguments[0]}: {_why(error, arguments[0])}") from None
            children.pids.add(process.pid)
        return process

    def _wait(self, process: subprocess.Popen[bytes], mark: str) -> bool:
        """Whether the program ended in time."""
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            end_processes(mark, [process.pid])

        if self.timeout is None:
            process.wait()
        else:
            timer = threading.Timer(self.timeout, expire)  # wait(timeout) polls, and wakes late
            timer.start()
            process.wait()
            timer.cancel()
            timer.join()
        children = _runs[self.mark]
        if process.returncode in ENDED_FROM_OUTSIDE and not expired.is_set():
            # A batch system signals a whole job, and the program may get it before the runner.
            children.stopped.wait(1)
        if not children.stopped.is_set():
            end_leftovers(process)
        children.pids.discard(process.pid)
        return not expired.is_set()

    def _check_disk(self) -> None:
        """On a full disk a sound program fails, or its result is cut short."""
        try:
            with tempfile.TemporaryFile(dir=self.paths.trials) as probe:
                probe.write(bytes(4096))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.paths.trials)) from None


def _with_last_words(reason: str, stdout: BinaryIO, stderr: BinaryIO) -> str:
    quoted = reason.startswith("unreadable result")
    words = last_words(stderr) or ("" if quoted else last_words(stdout))
    return f"{reason}: {words}" if words else reason


def _why(error: OSError, program: str) -> str:
    if error.errno == errno.ENOENT and not has_folder(program):
        hint = ", and each argument needs quotes of its own" if " " in program else ""
        return f"it is not found on PATH or beside the study file{hint}"
    if error.errno == errno.ENOENT and Path(program).exists():
        return "the interpreter on its #! line is not found, or the line has a Windows ending"
    if error.errno in (errno.EACCES, errno.ENOEXEC):
        return f"{error.strerror}; make it executable, or put its interpreter first in command"
    return str(error.strerror)
