"""The command line. A command's module is loaded once it is chosen, to keep the start quick."""

import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from cuckoopt._base.platform import STOP_SIGNALS, use_utf8_for_output
from cuckoopt._cli.arguments import command_line


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_streams()
    parser = command_line()
    arguments = parser.parse_args(argv)
    module, name = vars(arguments).pop("function")
    stopping = stopping_on_signals() if name in ("run", "bench") else nullcontext()
    try:
        with stopping, warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            getattr(importlib.import_module(f"{__name__}.{module}"), name)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `cuckoopt ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename is not None:
            parser.error(f"{error.filename}: {error.strerror}")
        parser.error(str(error) or type(error).__name__)
    except KeyboardInterrupt:
        print("cuckoopt: interrupted", file=sys.stderr)
        return 130
    return 0


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Treat every request to stop as Ctrl-C, which the loop holds back while it saves a result."""
    received = [int(signal.SIGINT)]

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        signal.raise_signal(signal.SIGINT)

    heeded = (n for n in STOP_SIGNALS if signal.getsignal(n) is not signal.SIG_IGN)  # as by nohup
    handlers = {signal.SIGINT: signal.default_int_handler, **dict.fromkeys(heeded, interrupt)}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    except KeyboardInterrupt:
        print("cuckoopt: interrupted; the same command resumes", file=sys.stderr)
        raise SystemExit(128 + received[-1]) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _prepare_streams() -> None:
    """Treat a closed stream as the null device, before a file of results can take its number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            null = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(null, True)
            setattr(sys, name, os.fdopen(null, "w" if number else "r", closefd=False))
    use_utf8_for_output()
    if isinstance(sys.stdout, io.TextIOWrapper):  # under any locale, since a choice may be any text
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")


def _show_warning(message: Warning | str, *_: object) -> None:
    """On one line, and in a study file's words."""
    text = str(message).replace("pass noisy=True", "set noisy = true")
    print(f"cuckoopt: warning: {text}", file=sys.stderr)
