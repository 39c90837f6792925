"""The commands and their arguments."""

import argparse
import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from cuckoopt import __version__
from cuckoopt._optimizer import DEFAULT_METHOD


class Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """A command's `values`, such as depth=40, may also follow its flags."""
        found, rest = super().parse_known_args(args, namespace)
        if not isinstance(getattr(found, "values", None), list):
            return found, rest
        found.values = [*found.values, *(word for word in rest if not word.startswith("-"))]
        return found, [word for word in rest if word.startswith("-")]

    def error(self, message: str) -> NoReturn:
        """One line, without the usage text."""
        self.exit(2, f"{self.prog}: {' '.join(message.splitlines())}\n")


def command_line() -> Parser:
    """It gives `function`, the names of a module in this package and of the function to call."""
    parser = Parser(prog="cuckoopt", description="Black-box optimization by cuckoo search.")
    parser.add_argument("--version", action="version", version=f"cuckoopt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(module: str, name: str, summary: str, details: str = "") -> Parser:
        own = commands.add_parser(name, help=summary, description=summary + details)
        own.set_defaults(function=(module, name))
        if module in ("study", "sheets"):
            own.add_argument("study", type=Path, metavar="STUDY.toml")
        return own

    _add_benchmark_commands(command)
    _add_study_commands(command)
    return parser


def _add_benchmark_commands(command: Callable[..., Parser]) -> None:
    solve = command("solve", "solve", "run a method once on a built-in problem")
    solve.add_argument("problem", help="cec2013:1 to cec2013:28, or classic:1 to classic:24")
    _option(solve, "--dim", "default: 30 for cec2013, the paper's for classic", _count)
    _option(solve, "--method", "default: %(default)s", default=DEFAULT_METHOD)
    _option(solve, "--budget", "evaluations; default: 10,000 per dimension", _count)
    _option(solve, "--seed", "default: a fresh one, which is printed", _count)
    meaning = "population, target, or one of the method's options; may be repeated"
    _option(solve, "--option NAME=VALUE", meaning, _assignment, action="append", default=[])
    _option(solve, "--ioh DIR", "write an IOHprofiler log to this folder")
    _flag(solve, "--json", "print the result as JSON")

    summary = "compare methods on a benchmark suite or on your problems, and write a report"
    details = (
        "; only the runs that the folder lacks are made, so a command goes on where it stopped, "
        "and may add methods, functions, dimensions and runs"
    )
    bench = command("bench", "bench", summary, details)
    _option(bench, "--out DIR", "the experiment's folder", required=True)
    _option(bench, "--suite", "cec2013 (the default), classic or bbob")
    meaning = "as in 30 or 10,30; default: 30 for cec2013, 10 for bbob, the paper's for classic"
    _option(bench, "--dim", meaning, _numbers)
    meaning = (
        "names with any options, or yours as FILE.py:NAME, as in "
        "gfcs,msscs:variant=sl:pa=0.3,idea.py:Mine; default: %(default)s"
    )
    _option(bench, "--methods", meaning, default="cs,gfcs,msscs,msacs")
    _option(bench, "--functions", "as in 1-5,11; default: all", _numbers)
    _option(bench, "--instances", "bbob's, each with --runs runs; default: one a run", _numbers)
    _option(bench, "--problems FILE.py:NAME,...", "your own: each a problem, or a dict of them")
    _option(bench, "--runs", "default: %(default)s", _count, default=30)
    _option(bench, "--budget", "evaluations a run; default: the papers', or 10,000 times D", _count)
    _option(bench, "--seed", "default: %(default)s", _count, default=0)
    _option(bench, "--workers", "runs in flight; default: one for each core", _count)
    _flag(bench, "--ioh", "write IOHprofiler logs to DIR/ioh")
    _option(bench, "--threshold", "smaller errors count as 0; default: 1e-8", _size, default=1e-8)
    _option(bench, "--control METHOD", "set against the others in LaTeX; default: the last")


def _add_study_commands(command: Callable[..., Parser]) -> None:
    run = command("study", "run", "optimise a study's program; run it again to resume")
    meaning = "run just this design, with the other values of the best one"
    _option(run, "values NAME=VALUE", meaning, nargs="*")
    _flag(run, "--check", "run one trial, show what was read, and record nothing")
    _option(run, "--scheduler ADDRESS", "run the trials on a Dask cluster")
    _flag(run, "--keep-going", "go on although trial after trial fails")

    status = command("study", "status", "show a study's progress and best point")
    _flag(status, "--json", "print it as JSON")

    summary = "predict a design's outputs from the trials so far, and run nothing"
    predict = command("study", "predict", summary)
    _option(predict, "values NAME=VALUE", "how it differs from the best design", nargs="*")

    command("study", "cancel", "cancel a study's Slurm jobs, at no cost to its budget")

    ask = command("sheets", "ask", "print trials to evaluate, as CSV")
    which = ask.add_mutually_exclusive_group()
    _option(which, "-n", "how many; default: 1", _count)
    _flag(which, "--pending", "list the outstanding trials again")
    _option(ask, "--out FILE", "write a .csv or an .xlsx", Path)

    tell = command("sheets", "tell", "record results from a sheet with the trials' ids and outputs")
    _option(tell, "results RESULTS", "a .csv, an .xlsx, or - for standard input")
    _flag(tell, "--warm-start", "ignore the ids, as of another study's export")
    _flag(tell, "--amend", "correct results that are recorded")
    _flag(tell, "--as-run", "record the sheet's parameters, not those asked")

    export = command("sheets", "export", "print every trial as CSV")
    which = export.add_mutually_exclusive_group()
    _flag(which, "--all", "also discarded and replaced results")
    _flag(which, "--front", "only the trials that none dominates")
    _option(which, "--ioh DIR", "write an IOHprofiler log instead", Path)
    _option(export, "--out FILE", "write a .csv or an .xlsx", Path)

    for parser in (run, ask, tell):
        old = parser.add_argument_group("after a change of a study").add_mutually_exclusive_group()
        answer = partial(old.add_argument, dest="old_results", action="store_const")
        answer("--keep-results", const="keep", help="rank the results so far afresh, and go on")
        answer("--discard-results", const="discard", help="set the results so far aside")

    for name, summary, out in (
        ("plot", "draw a picture of the trials", "a .png, .svg or .pdf; default: NAME.plot.png"),
        ("report", "write one HTML file to hand on", "default: NAME.report.html"),
    ):
        parser = command("report", name, summary)
        parser.add_argument("source", type=Path, metavar="STUDY.toml|CHECKPOINT")
        _option(parser, "--out FILE", out, Path)
    _flag(parser, "--watch", "keep it current until the run ends, or Ctrl-C")


def _option(parser: Any, usage: str, meaning: str, kind: Any = str, **more: Any) -> None:
    """`usage` is its name, and then any word that stands for its value in the help."""
    name, _, value = usage.partition(" ")
    parser.add_argument(name, metavar=value or None, help=meaning, type=kind, **more)


def _flag(parser: Any, name: str, meaning: str) -> None:
    parser.add_argument(name, action="store_true", help=meaning)


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    with suppress(ValueError):
        if text.isdecimal() or float(text).is_integer():
            return int(text if text.isdecimal() else float(text))
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def _size(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up, such as 1e-8")


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*f?(\d{1,6})\s*[-–]\s*f?(\d{1,6})\s*", part.lower())
        try:
            span = range(int(match[1]), int(match[2]) + 1) if match else [_count(part.strip(" fF"))]
        except argparse.ArgumentTypeError:
            span = []
        if not span:
            raise argparse.ArgumentTypeError(f"{part!r} is not a number or a range such as 1-28")
        numbers += span
    return numbers


def _assignment(text: str) -> tuple[str, float | str]:
    """NAME=VALUE, where the value is a number or a word."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    with suppress(ValueError):
        return name, float(value)
    return name, value
