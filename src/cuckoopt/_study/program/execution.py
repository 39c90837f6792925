"""Running the steps of one run in its folder. It knows nothing of the study or its outputs."""

import errno
import os
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypedDict

from cuckoopt._base.platform import ENDED_FROM_OUTSIDE, describe_exit, has_folder
from cuckoopt._base.platform.processes import end_leftovers, end_processes, start_process
from cuckoopt._base.text import printable
from cuckoopt._study.program.messages import last_words

PARAMS, STDOUT, STDERR = OWN_FILES = ("params.json", "stdout.txt", "stderr.txt")


class PlannedStep(TypedDict):
    name: str
    """What a failure calls it. The only step of a command has none."""
    arguments: list[str]
    if_made: dict[str, tuple[str, str]]
    """For an argument that points beside the study: a path in the run's folder, and the argument
    to give instead if an earlier step has made that path."""
    stdin: str
    stdout: str
    exit_codes: list[int]


class Plan(TypedDict):
    """All that is to be done in a run's folder, as data that JSON can hold."""

    steps: list[PlannedStep]
    env: dict[str, str]
    fail_on: list[str]
    timeout: float | None


class Ending(NamedTuple):
    reason: str | None
    """Why the run failed, with the program's last words."""
    seconds: float


@dataclass
class _Children:
    """What one runner has going in this process."""

    environment: dict[str, str] = field(default_factory=os.environ.copy)
    pids: set[int] = field(default_factory=set)
    stopped: threading.Event = field(default_factory=threading.Event)


_runners: defaultdict[str, _Children] = defaultdict(_Children)
_starting = threading.Lock()


def execute(plan: Plan, folder: Path, mark: str, runner: str = "") -> Ending:
    """Run the steps until one fails. An OSError means that the run had no fair chance.

    Its processes carry `mark`, which begins with the mark of the `runner` that may `stop` them.
    """
    execution = _Execution(plan, folder, mark, runner)
    reason = next(filter(None, map(execution.failure_of, plan["steps"])), None)
    return Ending(reason, time.monotonic() - execution.started)


def stop(runner: str) -> None:
    """End the runs that the runner has in this process, and start no more."""
    with _starting:
        children = _runners[runner]
        children.stopped.set()
    end_processes(runner, children.pids.copy())


def stop_earlier(study: str) -> None:
    """End the runs that killed runners of a study have left on this machine."""
    with _starting:
        for runner, children in _runners.items():
            if runner.startswith(study):
                children.stopped.set()
    end_processes(study)


class _Execution:
    def __init__(self, plan: Plan, folder: Path, mark: str, runner: str) -> None:
        self._plan = plan
        self._folder = folder
        self._mark = mark
        with _starting:
            self._children = _runners[runner]
        self.started = time.monotonic()

    def failure_of(self, step: PlannedStep) -> str | None:
        """Run one step, and return why it failed, if it did."""
        reason = self._run(step)
        return f"{step['name']}: {reason}" if reason and step["name"] else reason

    def _run(self, step: PlannedStep) -> str | None:
        folder = self._folder
        if not (folder / step["stdin"]).is_file():
            return f"there is no {printable(step['stdin'])} for its stdin"
        with ExitStack() as stack:
            stdin = stack.enter_context((folder / step["stdin"]).open("rb"))
            stdout = stack.enter_context((folder / step["stdout"]).open("a+b"))
            stderr = stack.enter_context((folder / STDERR).open("a+b"))
            starts: dict[BinaryIO, int] = {s: _start_a_line(s) for s in (stderr, stdout)}
            process = self._start(step, stdin, stdout, stderr)
            if not self._ends_in_time(process):
                reason = f"timeout ({self._plan['timeout']:g} s)"
            elif process.returncode not in step["exit_codes"]:
                reason = describe_exit(process.returncode)
            else:
                return _failing_line(self._plan["fail_on"], starts)
            words = next(filter(None, (last_words(*pair) for pair in starts.items())), None)
            return f"{reason}: {words}" if words else reason

    def _start(
        self, step: PlannedStep, stdin: BinaryIO, stdout: BinaryIO, stderr: BinaryIO
    ) -> subprocess.Popen[bytes]:
        folder, children = self._folder, self._children
        made = {
            old: new for old, (path, new) in step["if_made"].items() if (folder / path).exists()
        }
        arguments = [made.get(argument, argument) for argument in step["arguments"]]
        environment = children.environment | {"PWD": str(folder)} | self._plan["env"]
        streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
        with _starting:
            if children.stopped.is_set():
                raise InterruptedError("the run has stopped")
            try:
                process = start_process(arguments, self._mark, environment, cwd=folder, **streams)
            except OSError as error:
                program = step["name"] or arguments[0]
                raise OSError(f"can't start {program}: {_why(error, arguments[0])}") from None
            children.pids.add(process.pid)
        return process

    def _ends_in_time(self, process: subprocess.Popen[bytes]) -> bool:
        children, timeout = self._children, self._plan["timeout"]
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            end_processes(self._mark, [process.pid])

        if timeout is None:
            process.wait()
        else:  # wait(timeout) polls, and wakes late
            timer = threading.Timer(self.started + timeout - time.monotonic(), expire)
            timer.start()
            process.wait()
            timer.cancel()
            timer.join()
        if process.returncode in ENDED_FROM_OUTSIDE and not expired.is_set():
            # A batch system signals a whole job, and the program may get it before the runner.
            children.stopped.wait(1)
        children.pids.discard(process.pid)
        if children.stopped.is_set():
            raise InterruptedError("the run has stopped")
        end_leftovers(process)
        return not expired.is_set()


def _start_a_line(stream: BinaryIO) -> int:
    """End an earlier step's last line, lest two numbers run together. Return the file's size."""
    if size := stream.seek(0, os.SEEK_END):
        stream.seek(size - 1)
        if stream.read(1) != b"\n":
            size += stream.write(b"\n")
            stream.flush()
    return size


def _failing_line(patterns: list[str], starts: dict[BinaryIO, int]) -> str | None:
    """The reason for a failure, if a pattern matches in what a step has added to the streams."""
    if not patterns:
        return None
    from cuckoopt._study.reading.patterns import Pattern  # its library is slow to import
    from cuckoopt._study.reading.source import Place, Source

    try:
        for pattern in (Pattern(text, captures=False) for text in patterns):
            for stream, start in starts.items():
                if (line := pattern.first_line(Source(stream), Place(start))) is not None:
                    return f"fail_on matches {printable(line)[:200]!r}"
    except ValueError as error:
        return f"fail_on: {error}"
    return None


def _why(error: OSError, program: str) -> str:
    if error.errno == errno.ENOENT and not has_folder(program):
        hint = ", and each argument needs quotes of its own" if " " in program else ""
        return f"it is not found on PATH or beside the study file{hint}"
    if error.errno == errno.ENOENT and Path(program).exists():
        return "the interpreter on its #! line is not found, or the line has a Windows ending"
    if error.errno in (errno.EACCES, errno.ENOEXEC):
        return f"{error.strerror}; make it executable, or put its interpreter first in command"
    return str(error.strerror)
