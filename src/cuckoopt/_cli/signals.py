"""Stopping a resumable command in good order."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from cuckoopt._base.platform import STOP_SIGNALS


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Treat every request to stop as Ctrl-C, which the loop holds back while it saves a result."""
    received = signal.SIGINT

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal received
        received = signal.Signals(number)
        signal.raise_signal(signal.SIGINT)

    heeded = (n for n in STOP_SIGNALS if signal.getsignal(n) is not signal.SIG_IGN)  # as by nohup
    handlers = {signal.SIGINT: signal.default_int_handler, **dict.fromkeys(heeded, interrupt)}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    except KeyboardInterrupt:
        print("cuckoopt: interrupted; the same command resumes", file=sys.stderr)
        raise SystemExit(128 + received) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
