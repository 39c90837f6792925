"""Running the steps of one run in its folder, and saying why one failed. It reads no output."""

import errno
import os
import re
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypedDict

from cuckoopt._base.platform import ENDED_FROM_OUTSIDE, describe_exit
from cuckoopt._base.platform.processes import end_processes, process_tree
from cuckoopt._base.text import printable
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.reading.patterns import Pattern
from cuckoopt._study.reading.source import Place, Source

PARAMS, STDOUT, STDERR = OWN_FILES = ("params.json", "stdout.txt", "stderr.txt")
_TAIL = 2**14
_BLANK = b" \t\r\n\v\f\0\x1a"
_STACK_FRAME = re.compile(r"\s+(File |at )|    |#\d+ +0x|Traceback \(most recent")
_COMPLAINT = re.compile(r"\W*(error|fatal)\b", re.IGNORECASE)

_stopped: defaultdict[str, threading.Event] = defaultdict(threading.Event)
"""For the mark of each runner that has runs in this process, whether they are to end."""
_starting = threading.Lock()


class Step(TypedDict):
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

    steps: list[Step]
    env: dict[str, str]
    fail_on: list[str]
    timeout: float | None


def stop(mark: str) -> None:
    """End the runs of a runner, or of all that a study has had so far, and start no more."""
    with _starting:
        for runner in [mark, *_stopped]:
            if runner.startswith(mark):
                _stopped[runner].set()
    end_processes(mark)


class Execution:
    """Its processes carry `mark`, which begins with that of the `runner` that may `stop` them."""

    def __init__(self, plan: Plan, folder: Path, mark: str, runner: str = "") -> None:
        self._plan, self._folder, self._mark = plan, folder, mark
        with _starting:
            self._stopped = _stopped[runner]
        self._started = time.monotonic()

    def run(self) -> Outcome:
        """Run the steps until one fails. An OSError means that the run had no fair chance."""
        for step in self._plan["steps"]:
            if reason := self._failure_of(step):
                reason = f"{step['name']}: {reason}" if step["name"] else reason
                break
        return Outcome(None, reason, time.monotonic() - self._started)

    def _failure_of(self, step: Step) -> str | None:
        """Run one step, and return why it failed, if it did."""
        folder = self._folder
        if not (folder / step["stdin"]).is_file():
            return f"there is no {printable(step['stdin'])} for its stdin"
        with (
            (folder / step["stdin"]).open("rb") as stdin,
            (folder / step["stdout"]).open("a+b") as stdout,
            (folder / STDERR).open("a+b") as stderr,
        ):
            starts: dict[BinaryIO, int] = {s: _start_a_line(s) for s in (stderr, stdout)}
            status = self._exit_status(step, stdin=stdin, stdout=stdout, stderr=stderr)
            if status in step["exit_codes"]:
                return _failing_line(self._plan["fail_on"], starts)
            timeout = self._plan["timeout"]
            reason = f"timeout ({timeout:g} s)" if status is None else describe_exit(status)
            lines = last_lines(stderr, starts[stderr]) or last_lines(stdout, starts[stdout])
            return explained(reason, lines)

    def _exit_status(self, step: Step, **streams: Any) -> int | None:
        """None if the run's time is up."""
        folder = self._folder
        made = {old: new for old, (at, new) in step["if_made"].items() if (folder / at).exists()}
        arguments = [made.get(argument, argument) for argument in step["arguments"]]
        env = os.environ | {"PWD": str(folder)} | self._plan["env"]
        tree = process_tree(arguments, self._mark, env, cwd=folder, **streams)
        with ExitStack() as stack:
            with _starting:
                self._heed_a_stop()
                try:
                    process = stack.enter_context(tree)
                except OSError as error:
                    program = step["name"] or arguments[0]
                    raise OSError(f"can't start {program}: {_why(error, arguments[0])}") from None
            status = self._wait_for(process)
            # A batch system signals a whole job, and the program may get it before the runner.
            self._heed_a_stop(1 if status in ENDED_FROM_OUTSIDE else 0)
            return status

    def _wait_for(self, process: subprocess.Popen[bytes]) -> int | None:
        if (timeout := self._plan["timeout"]) is None:
            return process.wait()
        waiter = threading.Thread(target=process.wait)  # wait(timeout) polls, and wakes late
        waiter.start()
        waiter.join(min(self._started + timeout - time.monotonic(), threading.TIMEOUT_MAX))
        if (status := process.returncode) is None:
            end_processes(self._mark)
            waiter.join()
        return status

    def _heed_a_stop(self, seconds: float = 0) -> None:
        if self._stopped.wait(seconds):
            raise InterruptedError("the run has stopped")


def last_lines(output: BinaryIO, first: int = 0) -> list[str]:
    """Those that end with the last visible byte, and stand from the byte `first` on."""
    end = output.seek(0, os.SEEK_END)
    while end > first:
        start = output.seek(max(first, end - 2**16))
        end = start + len(output.read(end - start).rstrip(_BLANK))
        if end > start:
            break
    start = output.seek(max(first, end - _TAIL))
    return list(filter(printable, output.read(end - start).decode(errors="replace").splitlines()))


def end_of(path: Path) -> list[str]:
    """The last lines of a file, which need not exist."""
    with suppress(OSError), path.open("rb") as file:
        return last_lines(file)
    return []


def explained(reason: str, lines: list[str]) -> str:
    """With the program's last words, less its stack. Its error may stand well above the end."""
    messages = [line for line in lines if not _STACK_FRAME.match(line)] or lines
    end = messages[-3:]
    errors = [line for line in messages if _COMPLAINT.match(line)]
    chosen = end if not errors or errors[-1] in end else [errors[-1], *end]
    words = " | ".join(printable(line)[:200] for line in chosen)
    return f"{reason}: {words}" if words else reason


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
    try:
        for pattern in (Pattern(text, captures=False) for text in patterns):
            for stream, start in starts.items():
                if (line := pattern.first_line(Source(stream), Place(start))) is not None:
                    return f"fail_on matches {printable(line)[:200]!r}"
    except ValueError as error:
        return f"fail_on: {error}"
    return None


def _why(error: OSError, program: str) -> str:
    if error.errno == errno.ENOENT and Path(program).name == program:
        hint = ", and each argument needs quotes of its own" if " " in program else ""
        return f"it is not found on PATH or beside the study file{hint}"
    if error.errno == errno.ENOENT and Path(program).exists():
        return "the interpreter on its #! line is not found, or the line has a Windows ending"
    if error.errno in (errno.EACCES, errno.ENOEXEC):
        return f"{error.strerror}; make it executable, or put its interpreter first in command"
    return str(error.strerror)
