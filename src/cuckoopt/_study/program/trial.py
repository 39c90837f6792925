"""One run of the program, in a thread of the runner or of a Dask worker."""

import itertools
import json
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import psutil

from cuckoopt._base.platform import replace
from cuckoopt._base.platform.processes import end_processes, guard
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.paths import Paths
from cuckoopt._study.program import execution
from cuckoopt._study.program.execution import PARAMS, STDERR, STDOUT, Ending, Plan
from cuckoopt._study.program.inputs import Inputs, UnwritableValueError
from cuckoopt._study.program.messages import last_words
from cuckoopt._study.program.steps import Steps
from cuckoopt._study.reading.reader import Reader

_ENDING = ".cuckoopt-ending"


class Run(NamedTuple):
    """One design in one case."""

    trial: int | str
    """The trial's id, or another name for its folder."""
    values: dict[str, Any]
    """What fields and placeholders are filled with."""
    case: str | None = None
    ticket: str | None = None
    """A run that has finished with the same ticket is not made again."""


@dataclass(frozen=True)
class Program:
    """`run` is `prepare`, `execute` and `read` in turn. A launcher may execute elsewhere."""

    steps: Steps
    inputs: Inputs
    reader: Reader
    paths: Paths
    timeout: float | None
    mark: str

    @property
    def study_mark(self) -> str:
        return self.mark.partition("-")[0] + "-"

    def run(self, run: Run) -> Outcome:
        """An OSError means that the run had no fair chance, and must not be recorded."""
        return self._run(run, self._mark(run))

    def run_guarded(self, run: Run) -> Outcome:
        """For a Dask worker, which may die while the runner lives on."""
        mark = f"{self._mark(run)}{os.urandom(4).hex()}-"  # the guard must spare a new attempt
        with guard(mark):
            return self._run(run, mark)

    def stop(self) -> None:
        """End the runs in this process, and start no more."""
        execution.stop(self.mark)

    def folder(self, run: Run) -> Path:
        return self.paths.folder(run.trial, run.case)

    def plan(self, run: Run) -> Plan:
        return self.steps.plan(run.values, self.timeout)

    def prepare(self, run: Run) -> Path:
        """Give the run a new folder with its inputs.

        An earlier attempt's files are set aside, or the program might take them for its own.
        """
        for name, value in run.values.items():
            if value is None and name in self.inputs.names | self.steps.names:
                raise UnwritableValueError(f"the formula {name} is not a real, finite number")
        folder = self.folder(run)
        if folder.exists():
            end_processes(self._mark(run))  # Dask repeats the runs of a worker that died
            names = (Path(f"{folder}.attempt-{number}") for number in itertools.count(1))
            replace(folder, next(name for name in names if not name.exists()))
        self.paths.trials.mkdir(exist_ok=True)
        folder.mkdir(parents=True)
        self.inputs.put_into(folder, run.values)
        vectors = tuple(f"{name}[" for name, value in run.values.items() if type(value) is list)
        whole = {name: value for name, value in run.values.items() if not name.startswith(vectors)}
        (folder / PARAMS).write_text(json.dumps(whole) + "\n", encoding="utf-8")
        return folder

    def read(self, run: Run, ending: Ending, stdout: BinaryIO | None = None) -> Outcome:
        """What came of a run that has ended. `stdout` is its file, if that is still open."""
        self._check_disk()
        if ending.reason:
            return Outcome(None, ending.reason, ending.seconds)
        folder = self.folder(run)
        outcome = self.reader.outcome(folder, stdout)
        reason = outcome.reason and _with_last_words(outcome.reason, folder)
        return outcome._replace(reason=reason, seconds=ending.seconds)

    def _run(self, run: Run, mark: str) -> Outcome:
        """The ending is noted in the folder at once: a kill may come before the journal has it."""
        note = self.folder(run) / _ENDING
        if ending := _noted_in(note, run.ticket):
            return self.read(run, ending)
        try:
            folder = self.prepare(run)
        except UnwritableValueError as error:
            return Outcome(reason=str(error))
        # Both are opened first, since the program may delete its own folder.
        with (folder / STDOUT).open("a+b") as stdout, note.open("wb", buffering=0) as file:
            ending = execution.execute(self.plan(run), folder, mark, self.mark)
            try:
                file.write(json.dumps([run.ticket, *ending]).encode())
                return self.read(run, ending, stdout)
            except OSError:  # the disk is full, so the run had no fair chance
                file.truncate(0)
                raise

    def _mark(self, run: Run) -> str:
        return f"{self.mark}{run.trial}-{(run.case or '').encode().hex()}-"

    def _check_disk(self) -> None:
        """On a full disk a sound program fails, or its result is cut short."""
        try:
            with tempfile.TemporaryFile(dir=self.paths.trials) as probe:
                probe.write(bytes(4096))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.paths.trials)) from None


def _noted_in(note: Path, ticket: str | None) -> Ending | None:
    """One from before the machine's start doesn't count: a power cut may have cut files short."""
    with suppress(OSError, ValueError):
        its_ticket, *ending = json.loads(note.read_bytes())
        if ticket and its_ticket == ticket and note.stat().st_mtime > psutil.boot_time():
            return Ending(*ending)
    return None


def _with_last_words(reason: str, folder: Path) -> str:
    is_quoted = reason.startswith("unreadable result")
    for name in (STDERR,) if is_quoted else (STDERR, STDOUT):
        with suppress(OSError), (folder / name).open("rb") as file:
            if words := last_words(file):
                return f"{reason}: {words}"
    return reason
