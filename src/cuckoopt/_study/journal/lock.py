"""The lock that a `run` holds. The system frees it however the process ends."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from cuckoopt._base.platform import try_lock
from cuckoopt._study.paths import Paths


@contextmanager
def sole_runner(paths: Paths) -> Iterator[None]:
    with paths.lock.open("ab") as file:
        while not try_lock(file):
            if is_running(paths):
                raise ValueError(
                    f"{paths.file.name} is already running; `cuckoopt status` shows its progress"
                )
            time.sleep(0.01)  # it was only another process's glance at the lock
        yield


def is_running(paths: Paths) -> bool:
    try:
        with paths.lock.open("rb") as file:
            return not try_lock(file, shared=True)
    except FileNotFoundError:
        return False
