"""The guide's matrices are small, and the cores are for the user's simulator."""

import sys
import threading
from functools import cache
from typing import Any


class _OneThread:
    """BLAS has one setting for the whole process, so the last thread to leave restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                libraries = _libraries("scipy.linalg" in sys.modules)
                counts = [(blas, blas.num_threads) for blas in libraries]
                self._before = [(blas, count) for blas, count in counts if count != 1]
                for blas, _ in self._before:
                    blas.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for blas, count in self._before:
                    blas.set_num_threads(count)


@cache
def _libraries(_has_scipy: bool) -> list[Any]:
    """SciPy brings a BLAS of its own, so they are sought again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


one_blas_thread = _OneThread()
