"""The lock that a `run` holds. The system frees it however the process ends."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from cuckoopt._study.paths import Paths


@contextmanager
def sole_runner(paths: Paths) -> Iterator[None]:
    with paths.lock.open("ab") as file:
        while not _try_lock(file, fcntl.LOCK_EX):
            if is_running(paths):
                raise ValueError(
                    f"{paths.file.name} is already running; `cuckoopt status` shows its progress"
                )
            time.sleep(0.01)  # it was only another process's glance at the lock
        yield


def is_running(paths: Paths) -> bool:
    try:
        with paths.lock.open("rb") as file:
            return not _try_lock(file, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(file: BinaryIO, kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
