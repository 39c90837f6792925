"""Process trees on POSIX systems, which end even after the runner itself was killed.

A trial's processes inherit a mark in their environment, so they are found although they left their
parent and their session.

This file is also the guard's program, so it imports nothing from the package.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

MARK_VARIABLE = "CUCKOOPT_MARK"
GRACE_SECONDS = 3.0  # for wrappers such as mpirun and docker to pass SIGTERM on
_sessions: dict[int, str] = {}
"""The mark of each running program, which may have cleared its environment, by process id."""


@contextmanager
def process_tree(
    arguments: list[str], mark: str, env: dict[str, str], **options: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program out of the reach of Ctrl-C, and at last end what it left in the background.

    The options are those of Popen.
    """
    marked = env | {MARK_VARIABLE: mark}
    process = subprocess.Popen(arguments, env=marked, start_new_session=True, **options)
    _sessions[process.pid] = mark
    try:
        yield process
    finally:
        del _sessions[process.pid]
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


def end_processes(mark: str) -> None:
    """End the processes whose mark begins with `mark`, their sessions and their descendants."""
    leaders = [pid for pid, own in _sessions.copy().items() if own.startswith(mark)]
    family = _find(mark, leaders, set())
    for send in (psutil.Process.terminate, psutil.Process.kill):
        signalled: set[psutil.Process] = set()
        deadline = time.monotonic() + GRACE_SECONDS
        while family and time.monotonic() < deadline:
            # What a program starts in order to clean up gets the rest of the grace.
            if not signalled or send is psutil.Process.kill:
                for process in family - signalled:
                    with suppress(psutil.Error):
                        send(process)
                signalled |= family
            time.sleep(0.02)
            family = _find(mark, leaders, family)


@contextmanager
def guard(mark: str) -> Iterator[None]:
    """End the marked processes if the context fails, or this process dies, be it by SIGKILL."""
    cleaner = [sys.executable, "-P", __file__, mark]
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read -r dismissal || exec "$@"', "cuckoopt-guard", *cleaner],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watcher:
        yield
        watcher.communicate(b"\n")


def wait_for_parent(pid: int) -> None:
    """Return once the process that started this one has ended."""
    while os.getppid() == pid:
        time.sleep(0.5)


def _find(mark: str, leaders: Collection[int], known: set[psutil.Process]) -> set[psutil.Process]:
    family: set[psutil.Process] = set()
    others: dict[psutil.Process, set[int]] = {}
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid == os.getpid() or process.status() == psutil.STATUS_ZOMBIE:
                continue
            others[process] = {process.ppid(), os.getsid(pid)}
            if process in known or process.environ().get(MARK_VARIABLE, "").startswith(mark):
                family.add(process)
    while True:
        elders = {process.pid for process in family}.union(leaders)
        younger = {process for process, ties in others.items() if ties & elders} - family
        if not younger:
            return family
        family |= younger


if __name__ == "__main__":
    end_processes(sys.argv[1])
