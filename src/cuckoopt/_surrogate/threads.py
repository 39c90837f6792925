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
        self._limits: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limits = _libraries("scipy.linalg" in sys.modules).limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limits.restore_original_limits()


@cache
def _libraries(_has_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, so they are sought again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _OneThread()
