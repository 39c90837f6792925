"""The commands that take a study file. Each imports what it needs, to keep the start quick."""

import argparse
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cuckoopt._cli.arguments import Commands, Parser, count
from cuckoopt._cli.signals import stopping_on_signals

if TYPE_CHECKING:
    from cuckoopt._study.journal import Journal

MAX_ASK = 1_000_000
MAX_RESULTS_MEGABYTES = 100


def register(commands: Commands) -> None:
    def add(command: Callable[[argparse.Namespace], None], summary: str) -> Parser:
        parser = commands.add_parser(command.__name__, help=summary, description=summary)
        parser.add_argument("study", type=Path, metavar="STUDY.toml")
        parser.set_defaults(run=command)
        return parser

    parser = add(run, "optimise a study's program; run it again to resume")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on a Dask cluster")
    parser.add_argument(
        "--keep-going", action="store_true", help="go on although trial after trial fails"
    )

    which = add(ask, "print trials to evaluate, as CSV").add_mutually_exclusive_group()
    which.add_argument("-n", type=count, help="how many; default: 1")
    which.add_argument("--pending", action="store_true", help="list the outstanding trials again")

    parser = add(tell, "record results from a CSV file with the columns id and value")
    parser.add_argument("results", metavar="RESULTS.csv", help="or - for standard input")
    parser.add_argument(
        "--warm-start", action="store_true", help="ignore the ids, as of another study's export"
    )

    parser = add(status, "show a study's progress and best point")
    parser.add_argument("--json", action="store_true", help="print it as JSON")

    parser = add(export, "print every trial as CSV")
    parser.add_argument("--ioh", type=Path, metavar="DIR", help="write an IOHprofiler log instead")

    parser = add(plot, "draw the convergence, and the value against each parameter")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="a .png, .svg or .pdf; default: STUDY.plot.png"
    )


def run(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.definition import read_study
    from cuckoopt._study.runner import run_study
    from cuckoopt._study.status import describe, read_status

    study = read_study(arguments.study)
    with stopping_on_signals():
        run_study(study, scheduler=arguments.scheduler, keep_going=arguments.keep_going)
    with _reading(arguments.study) as journal:
        fields = read_status(journal)
    _print([describe(fields)])
    if not fields["done"]:
        _note("the remaining trials went out through `ask`, and wait for `tell`")


def ask(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.definition import read_study
    from cuckoopt._study.journal import Journal
    from cuckoopt._study.sheets.by_hand import outstanding
    from cuckoopt._study.sheets.export import sheet_to_fill

    if arguments.pending:
        with _reading(arguments.study) as journal:
            batch = outstanding(journal)
        _print(sheet_to_fill(journal.search.space, batch))
        return
    wanted = 1 if arguments.n is None else arguments.n
    if not 0 <= wanted <= MAX_ASK:
        raise ValueError(f"-n must be from 0 to {MAX_ASK:,}, not {wanted}")
    with Journal(read_study(arguments.study)) as journal, journal.writing():
        journal.follow_study()
        batch = journal.ask(wanted, "ask")
    _print(sheet_to_fill(journal.search.space, batch))
    if journal.search.done:
        _note(f"the study is finished: {journal.search.result.message}")
    elif len(batch) < wanted:
        _note(f"the budget allows {len(batch)} more; --pending lists the outstanding trials")


def tell(arguments: argparse.Namespace) -> None:
    from cuckoopt._base.text import read_at_most
    from cuckoopt._study.definition import read_study
    from cuckoopt._study.journal import Journal
    from cuckoopt._study.sheets.by_hand import tell_sheet
    from cuckoopt._study.sheets.reports import Reports
    from cuckoopt._study.sheets.sheet import read_sheet

    study = read_study(arguments.study)
    piped = arguments.results == "-"
    try:
        with sys.stdin.buffer if piped else Path(arguments.results).open("rb") as file:
            data = read_at_most(file, MAX_RESULTS_MEGABYTES)
        reports = Reports(read_sheet(data, study.space), study.space, ids=not arguments.warm_start)
        with Journal(study) as journal, journal.writing():
            journal.follow_study()
            receipt = tell_sheet(journal, reports)
    except ValueError as error:
        name = "standard input" if piped else arguments.results
        raise ValueError(f"nothing was recorded from {name}: {error}") from None
    for line in receipt.lines():
        _note(line)


def status(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.status import describe, read_status

    with _reading(arguments.study) as journal:
        fields = read_status(journal)
    _print([json.dumps(fields) + "\n" if arguments.json else describe(fields)])


def export(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.history import History
    from cuckoopt._study.sheets.export import sheet_of_trials, write_ioh_folder

    with _reading(arguments.study) as journal:
        history = History.of(journal)
    if arguments.ioh is None:
        _print(sheet_of_trials(history))
    else:
        _print([f"{write_ioh_folder(history, arguments.ioh)}\n"])


def plot(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.history import History
    from cuckoopt._study.plot import save_plot

    with _reading(arguments.study) as journal:
        history = History.of(journal)
    path = arguments.out or journal.study.beside(".plot.png")
    save_plot(history, path)
    _print([f"{path}\n"])


@contextmanager
def _reading(path: Path) -> Iterator["Journal"]:
    """Results stay within reach, whatever has become of the study file's settings."""
    from cuckoopt._study.definition import read_study
    from cuckoopt._study.journal import Journal, StudyChangedError

    with Journal(read_study(path), create=False) as journal, journal.reading():
        try:
            journal.follow_study()
        except StudyChangedError as change:
            _note(f"cuckoopt: warning: {change}")
        yield journal


def _print(pieces: Iterable[str]) -> None:
    """In UTF-8 under any locale, since a choice may be any text."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    sys.stdout.writelines(pieces)


def _note(message: str) -> None:
    print(message, file=sys.stderr)
