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
from cuckoopt._study.program.command import Command
from cuckoopt._study.program.execution import PARAMS, STDERR, STDOUT, Execution, end_of, explained
from cuckoopt._study.program.inputs import Inputs, UnwritableValueError
from cuckoopt._study.reading.reader import Reader


class Run(NamedTuple):
    """One design in one case."""

    trial: int | str
    """The trial's id, or another name for its folder."""
    values: dict[str, Any]
    """What fields and placeholders are filled with."""
    case: str | None = None
    ticket: str | None = None
    """A run that has finished with the same ticket and values is not made again."""

    def is_answered_by(self, ticket: str | None, values: dict[str, Any]) -> bool:
        """The ticket alone won't do: a journal that was put back may give an id a new design."""
        return ticket is not None and (ticket, values) == (self.ticket, self.values)

    def __str__(self) -> str:
        return f"trial {self.trial}" + ("" if self.case is None else f", case {self.case}")


@dataclass(frozen=True)
class Program:
    """`run` is `prepare`, an `Execution` and `read` in turn. A launcher may execute elsewhere."""

    command: Command
    inputs: Inputs
    reader: Reader
    paths: Paths
    study_mark: str
    mark: str
    """This runner's, which begins with the study's."""

    def run(self, run: Run, attempt: str = "") -> Outcome:
        """An OSError means that the run had no fair chance, and must not be recorded.

        The ending is noted in the folder at once: a kill may come before the journal has it.
        """
        folder = self.folder(run)
        note = folder / ".cuckoopt-ending"
        if ending := _noted_in(note, run):
            return self.read(run, ending)
        try:
            self.prepare(run)
        except UnwritableValueError as error:
            return Outcome(reason=str(error))
        plan = self.command.plan(run.values)
        # Both are opened first, since the program may delete its own folder.
        with (folder / STDOUT).open("a+b") as stdout, note.open("wb", buffering=0) as file:
            ending = Execution(plan, folder, self._mark(run) + attempt, self.mark).run()
            noted = [run.ticket, run.values, ending.reason, ending.seconds]
            try:
                file.write(json.dumps(noted).encode())
                return self.read(run, ending, stdout)
            except OSError:  # the disk is full, so the run had no fair chance
                file.truncate(0)
                raise

    def run_guarded(self, run: Run) -> Outcome:
        """For a Dask worker, which may die while the runner lives on."""
        attempt = f"{os.urandom(4).hex()}-"  # the guard must spare a new one
        with guard(self._mark(run) + attempt):
            return self.run(run, attempt)

    def folder(self, run: Run) -> Path:
        return self.paths.folder(run.trial, run.case)

    def prepare(self, run: Run) -> None:
        """Give the run a new folder with its inputs.

        An earlier attempt's files are set aside, or the program might take them for its own.
        """
        for name, value in run.values.items():
            if value is None and name in self.inputs.names | self.command.names:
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

    def read(self, run: Run, ending: Outcome, stdout: BinaryIO | None = None) -> Outcome:
        """What came of a run that has ended. `stdout` is its file, if that is still open."""
        try:  # on a full disk a sound program fails, or its result is cut short
            with tempfile.TemporaryFile(dir=self.paths.trials) as probe:
                probe.write(bytes(4096))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.paths.trials)) from None
        if ending.reason:
            return ending
        folder = self.folder(run)
        outcome = self.reader.outcome(folder, stdout)
        if reason := outcome.reason:
            is_quoted = reason.startswith("unreadable result")
            lines = end_of(folder / STDERR) or ([] if is_quoted else end_of(folder / STDOUT))
            reason = explained(reason, lines)
        return outcome._replace(reason=reason, seconds=ending.seconds)

    def _mark(self, run: Run) -> str:
        return f"{self.mark}{run.trial}-{(run.case or '').encode().hex()}-"


def _noted_in(note: Path, run: Run) -> Outcome | None:
    """One from before the machine's start doesn't count: a power cut may have cut files short."""
    with suppress(OSError, ValueError):
        ticket, values, reason, seconds = json.loads(note.read_bytes())
        if run.is_answered_by(ticket, values) and note.stat().st_mtime > psutil.boot_time():
            return Outcome(None, reason, seconds)
    return None
