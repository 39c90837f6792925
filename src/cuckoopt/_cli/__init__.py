"""The command line. A command's module is loaded once it is chosen, to keep the start quick."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from cuckoopt._base.platform import use_utf8_for_output
from cuckoopt._cli.arguments import command_line


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_streams()
    parser = command_line()
    arguments = parser.parse_args(argv)
    module, name = vars(arguments).pop("function")
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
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
