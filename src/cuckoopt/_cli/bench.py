"""`cuckoopt bench`: a resumable experiment, with its report."""

import re
import runpy
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from functools import cache
from pathlib import Path
from typing import Any

from cuckoopt import experiments

_IN_A_FILE = re.compile(r"\s*(.+?\.py)\s*(?::\s*(\w*)\s*)?", re.IGNORECASE)


def bench(arguments: Namespace) -> None:
    settings, run_once = dict(vars(arguments)), cache(_run_file)
    threshold, control = settings.pop("threshold"), settings.pop("control")
    methods = arguments.methods.split(",")
    settings["methods"] = [_find(m, run_once)[1] if _IN_A_FILE.fullmatch(m) else m for m in methods]
    if arguments.problems is not None:
        settings["problems"] = {}
        for name, found in (_find(text, run_once) for text in arguments.problems.split(",")):
            named = found if isinstance(found, Mapping) else {name: found}
            if twice := settings["problems"].keys() & named.keys():
                raise ValueError(f"two problems are called {twice.pop()!r}")
            settings["problems"] |= named
    try:
        results = experiments.run(**settings)
    except (TypeError, ValueError) as error:
        raise ValueError("; ".join([str(error), *getattr(error, "__notes__", [])])) from None
    except BrokenExecutor:
        raise ChildProcessError("a worker was killed; run the same command to go on") from None
    print(results.table(threshold=threshold), flush=True)
    try:
        print(f"report: {results.report(threshold=threshold, control=control)}")
    except ImportError as error:
        raise ImportError(
            f"the runs are kept in {arguments.out}, and the same command will write their report, "
            f"but {error}"
        ) from None


def _find(text: str, run_file: Callable[[Path], dict[str, Any]]) -> tuple[str, Any]:
    """The name in FILE.py:NAME, and what the user's file defines by it."""
    match = _IN_A_FILE.fullmatch(text)
    if not (match and match[2]):
        raise ValueError(f"{text!r:.80} is not FILE.py:NAME")
    defined = run_file(Path(match[1]).expanduser().resolve())
    if match[2] not in defined:
        raise ValueError(f"{match[1]} defines no {match[2]}")
    return match[2], defined[match[2]]


def _run_file(path: Path) -> dict[str, Any]:
    sys.path.append(str(path.parent))  # for the file's own imports
    return runpy.run_path(str(path))
