"""Holding Ctrl-C back while a result is on its way to safety."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Interrupts:
    """Inside this context Ctrl-C waits for the next `allow`, or the exit. A second one does not."""

    def __init__(self) -> None:
        self._handler: Callable[[int, FrameType | None], Any] | None = None
        self._allowed = False
        self._held = False

    def __enter__(self) -> Self:
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._handler = handler
            signal.signal(signal.SIGINT, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if self._held:
            self._deliver()

    def allow(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call `function`, and let Ctrl-C interrupt it."""
        self._allowed = True
        try:
            if self._held:
                self._deliver()
            return function(*arguments)
        finally:
            self._allowed = False

    def _receive(self, _number: int, frame: FrameType | None) -> None:
        if self._allowed or self._held:
            self._deliver(frame)
        else:
            self._held = True

    def _deliver(self, frame: FrameType | None = None) -> None:
        self._held = False
        if self._handler is not None:
            self._handler(signal.SIGINT, frame)
