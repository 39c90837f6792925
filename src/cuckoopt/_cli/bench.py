"""`cuckoopt bench`: a resumable experiment, with its report."""

import argparse
import math
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cuckoopt._cli.arguments import Commands, count
from cuckoopt._cli.output import show
from cuckoopt._cli.signals import stopping_on_signals

_IN_A_FILE = re.compile(r"\s*(.+?\.py)\s*(?::\s*(\w*)\s*)?", re.IGNORECASE)


def register(commands: Commands) -> None:
    summary = "compare methods on a benchmark suite or on your problems, and write a report"
    parser = commands.add_parser(
        "bench",
        help=summary,
        description=f"{summary}; only the runs that the folder lacks are made, so a command goes "
        "on where it stopped, and may add methods, functions, dimensions and runs",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the experiment's folder")
    parser.add_argument("--suite", help="cec2013 (the default), classic or bbob")
    parser.add_argument(
        "--dim",
        type=_numbers,
        help="as in 30 or 10,30; default: 30 for cec2013, 10 for bbob, the paper's for classic",
    )
    parser.add_argument(
        "--methods",
        default="cs,gfcs,msscs,msacs",
        help="names with any options, or yours as FILE.py:NAME, as in "
        "gfcs,msscs:variant=sl:pa=0.3,idea.py:Mine; default: %(default)s",
    )
    parser.add_argument("--functions", type=_numbers, help="as in 1-5,11; default: all")
    parser.add_argument(
        "--instances",
        type=_numbers,
        help="bbob's, each with --runs runs; default: one for each run",
    )
    parser.add_argument(
        "--problems", metavar="FILE.py:NAME,...", help="your own: each a problem, or a dict of them"
    )
    parser.add_argument("--runs", type=count, default=30, help="default: %(default)s")
    parser.add_argument(
        "--budget", type=count, help="evaluations in a run; default: the papers', or 10,000 times D"
    )
    parser.add_argument("--seed", type=count, default=0, help="default: %(default)s")
    parser.add_argument("--workers", type=count, help="runs in flight; default: one for each core")
    parser.add_argument("--ioh", action="store_true", help="write IOHprofiler logs to DIR/ioh")
    parser.add_argument(
        "--threshold",
        type=_threshold,
        default=1e-8,
        help="smaller errors count as 0; default: 1e-8",
    )
    parser.add_argument(
        "--control", metavar="METHOD", help="set against the others in LaTeX; default: the last"
    )
    parser.set_defaults(run=bench)


def bench(arguments: argparse.Namespace) -> None:
    from concurrent.futures import BrokenExecutor

    from cuckoopt import experiments

    settings = {name: value for name, value in vars(arguments).items() if name != "run"}
    threshold, control = settings.pop("threshold"), settings.pop("control")
    files = _Files()
    settings["methods"] = [files.method(part) for part in arguments.methods.split(",")]
    if arguments.problems is not None:
        settings["problems"] = files.problems(arguments.problems.split(","))
    try:
        with stopping_on_signals():
            results = experiments.run(**settings)
    except (TypeError, ValueError) as error:
        raise ValueError("; ".join([str(error), *getattr(error, "__notes__", [])])) from None
    except BrokenExecutor:
        raise ChildProcessError("a worker was killed; run the same command to go on") from None
    show([results.table(threshold=threshold), "\n"])
    sys.stdout.flush()
    try:
        print(f"report: {results.report(threshold=threshold, control=control)}")
    except ImportError as error:
        raise ImportError(
            f"the runs are kept in {arguments.out}, and the same command will write their report, "
            f"but {error}"
        ) from None


class _Files:
    """The user's Python files, each of which is run once."""

    def __init__(self) -> None:
        self._globals: dict[Path, dict[str, Any]] = {}

    def method(self, text: str) -> Any:
        return self._find(text)[1] if _IN_A_FILE.fullmatch(text) else text

    def problems(self, items: list[str]) -> dict[str, Any]:
        problems: dict[str, Any] = {}
        for name, found in map(self._find, items):
            named = found if isinstance(found, Mapping) else {name: found}
            if twice := problems.keys() & named.keys():
                raise ValueError(f"two problems are called {twice.pop()!r}")
            problems |= named
        return problems

    def _find(self, text: str) -> tuple[str, Any]:
        import runpy

        match = _IN_A_FILE.fullmatch(text)
        if not (match and match[2]):
            raise ValueError(f"{text!r:.80} is not FILE.py:NAME")
        path, name = Path(match[1]).expanduser().resolve(), match[2]
        if path not in self._globals:
            sys.path.append(str(path.parent))  # for the file's own imports
            self._globals[path] = runpy.run_path(str(path))
        if name not in self._globals[path]:
            raise ValueError(f"{match[1]} defines no {name}")
        return name, self._globals[path][name]


def _threshold(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up, such as 1e-8")


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*f?(\d{1,6})\s*[-–]\s*f?(\d{1,6})\s*", part.lower())
        try:
            span = range(int(match[1]), int(match[2]) + 1) if match else [count(part.strip(" fF"))]
        except argparse.ArgumentTypeError:
            span = []
        if not span:
            raise argparse.ArgumentTypeError(f"{part!r} is not a number or a range such as 1-28")
        numbers += span
    return numbers
