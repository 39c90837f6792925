"""The commands that take a study file. Each imports what it needs, to keep the start quick."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cuckoopt._cli.arguments import Commands, Parser, count
from cuckoopt._cli.output import Command, note, show, with_plain_warnings
from cuckoopt._cli.signals import stopping_on_signals

if TYPE_CHECKING:
    from cuckoopt._study.definition.study import Study
    from cuckoopt._study.journal.journal import Journal

MAX_ASK = 1_000_000
MAX_RESULTS_MEGABYTES = 100


def register(commands: Commands) -> None:
    def add(command: Command, summary: str) -> Parser:
        parser = commands.add_parser(command.__name__, help=summary, description=summary)
        parser.add_argument("study", type=Path, metavar="STUDY.toml")
        parser.set_defaults(run=with_plain_warnings(command))
        return parser

    def add_writer(command: Command, summary: str) -> Parser:
        parser = add(command, summary)
        group = parser.add_argument_group(
            "after a change of the study"
        ).add_mutually_exclusive_group()
        for word, meaning in (
            ("keep", "rank the results so far afresh, and go on from them"),
            ("discard", "set the results so far aside"),
        ):
            group.add_argument(
                f"--{word}-results",
                dest="old_results",
                action="store_const",
                const=word,
                help=meaning,
            )
        return parser

    def add_out(parser: Parser) -> None:
        parser.add_argument("--out", type=Path, metavar="FILE", help="write a .csv or an .xlsx")

    parser = add_writer(run, "optimise a study's program; run it again to resume")
    parser.add_argument(
        "values",
        nargs="*",
        metavar="NAME=VALUE",
        help="run just this design, with the other values of the best one",
    )
    parser.add_argument(
        "--check", action="store_true", help="run one trial, show what was read, and record nothing"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on a Dask cluster")
    parser.add_argument(
        "--keep-going", action="store_true", help="go on although trial after trial fails"
    )

    parser = add_writer(ask, "print trials to evaluate, as CSV")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("-n", type=count, help="how many; default: 1")
    which.add_argument("--pending", action="store_true", help="list the outstanding trials again")
    add_out(parser)

    parser = add_writer(tell, "record results from a sheet with the trials' ids and outputs")
    parser.add_argument(
        "results", metavar="RESULTS", help="a .csv, an .xlsx, or - for standard input"
    )
    parser.add_argument(
        "--warm-start", action="store_true", help="ignore the ids, as of another study's export"
    )
    parser.add_argument("--amend", action="store_true", help="correct results that are recorded")
    parser.add_argument(
        "--as-run", action="store_true", help="record the sheet's parameters, not those asked"
    )

    parser = add(status, "show a study's progress and best point")
    parser.add_argument("--json", action="store_true", help="print it as JSON")

    parser = add(predict, "predict a design's outputs from the trials so far, and run nothing")
    parser.add_argument(
        "values", nargs="*", metavar="NAME=VALUE", help="how it differs from the best design"
    )
    parser.add_argument("--json", action="store_true", help="print it as JSON")

    add(cancel, "cancel a study's Slurm jobs, at no cost to its budget")

    parser = add(export, "print every trial as CSV")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--all", action="store_true", help="also discarded and replaced results")
    which.add_argument("--front", action="store_true", help="only the trials that none dominates")
    which.add_argument("--ioh", type=Path, metavar="DIR", help="write an IOHprofiler log instead")
    add_out(parser)


def run(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.check import check_study
    from cuckoopt._study.chosen import read_values
    from cuckoopt._study.definition.study import read_study
    from cuckoopt._study.journal.journal import Journal
    from cuckoopt._study.runner import run_study
    from cuckoopt._study.status import describe, describe_chosen, read_status

    study = read_study(arguments.study)
    chosen = read_values(arguments.values, study.space)
    for warning in study.warnings():
        note(f"cuckoopt: warning: {warning}")
    with stopping_on_signals():
        if arguments.check:
            for part in check_study(study, arguments.scheduler, chosen):
                show([part])
                sys.stdout.flush()
            return
        is_out_of_time, entry = run_study(
            study,
            scheduler=arguments.scheduler,
            keep_going=arguments.keep_going,
            old_results=arguments.old_results,
            chosen=chosen,
        )
    with Journal.snapshot(study.paths, study) as journal:
        if entry:
            show([describe_chosen(journal, entry)])
            return
        fields = read_status(journal)
    if is_out_of_time and not fields["done"]:
        fields["message"] = "max_time is reached; the same command goes on"
    show([describe(fields)])
    if not (fields["done"] or is_out_of_time):
        note("the remaining trials went out through `ask`, and wait for `tell`")


def ask(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.definition.study import read_study
    from cuckoopt._study.sheets.by_hand import outstanding
    from cuckoopt._study.sheets.export import sheet_to_fill

    _check_out(arguments.out)
    if arguments.out and arguments.out.exists():
        raise ValueError(f"{arguments.out} exists, and may hold results; name another file")
    if arguments.pending:
        with _reading(arguments.study) as journal:
            trials = outstanding(journal)
        _put(sheet_to_fill(journal, trials), arguments.out)
        return
    wanted = 1 if arguments.n is None else arguments.n
    if not 0 <= wanted <= MAX_ASK:
        raise ValueError(f"-n must be from 0 to {MAX_ASK:,}, not {wanted}")
    with _writing(read_study(arguments.study), arguments) as journal:
        batch = journal.ask(wanted, "ask")
    _put(sheet_to_fill(journal, batch), arguments.out)
    if journal.search.done:
        note(f"the study is finished: {journal.search.result.message}")
    elif len(batch) < wanted:
        note(f"the budget allows {len(batch)} more; --pending lists the outstanding trials")


def tell(arguments: argparse.Namespace) -> None:
    from cuckoopt._base.text import read_at_most
    from cuckoopt._study.definition.study import read_study
    from cuckoopt._study.sheets.by_hand import Teller
    from cuckoopt._study.sheets.columns import Columns
    from cuckoopt._study.sheets.reports import Reports
    from cuckoopt._study.sheets.sheet import read_sheet

    study = read_study(arguments.study)
    columns = Columns(study.goal, study.reader.rules)
    piped = arguments.results == "-"
    try:
        with sys.stdin.buffer if piped else Path(arguments.results).open("rb") as file:
            data = read_at_most(file, MAX_RESULTS_MEGABYTES)
        reports = Reports(read_sheet(data, columns), columns, ids=not arguments.warm_start)
        with _writing(study, arguments) as journal:
            receipt = Teller(
                journal, reports, amend=arguments.amend, as_run=arguments.as_run
            ).tell()
    except ValueError as error:
        name = "standard input" if piped else arguments.results
        raise ValueError(f"nothing was recorded from {name}: {error}") from None
    for line in receipt.lines():
        note(line)


def status(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.program.slurm.control import jobs_of
    from cuckoopt._study.status import describe, read_status

    with _reading(arguments.study) as journal:
        fields = read_status(journal)
    if (jobs := jobs_of(journal.paths)) or (journal.study and journal.study.slurm is not None):
        fields["jobs"] = jobs
    show([json.dumps(fields) + "\n" if arguments.json else describe(fields)])


def predict(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.chosen import read_values
    from cuckoopt._study.prediction import describe_prediction, predict_design

    with _reading(arguments.study) as journal:
        table = journal.search.table
    found = predict_design(table, read_values(arguments.values, table.space, anywhere=True))
    text = json.dumps(found) + "\n"
    show([text if arguments.json else describe_prediction(found, table.goal.cases)])


def cancel(arguments: argparse.Namespace) -> None:
    from cuckoopt._base.text import counted
    from cuckoopt._study.paths import Paths
    from cuckoopt._study.program.slurm.control import cancel_jobs

    arguments.study.stat()  # it must exist, but a mistake in it must not stand in the way
    show([f"cancelled {counted(cancel_jobs(Paths(arguments.study)), 'job')}\n"])


def export(arguments: argparse.Namespace) -> None:
    from cuckoopt._study.sheets.export import sheet_of_trials, write_ioh_folder

    if arguments.ioh and arguments.out:
        raise ValueError("give --ioh or --out, not both")
    _check_out(arguments.out)
    with _reading(arguments.study) as journal:
        if arguments.ioh is None:
            rows = sheet_of_trials(journal, everything=arguments.all, front=arguments.front)
            _put(rows, arguments.out)
        else:
            show([f"{write_ioh_folder(journal, arguments.ioh)}\n"])


@contextmanager
def _writing(study: "Study", arguments: argparse.Namespace) -> Iterator["Journal"]:
    from cuckoopt._study.journal.changes import follow
    from cuckoopt._study.journal.journal import Journal

    with Journal(study.paths, study) as journal, journal.writing():
        notes = follow(journal, study, arguments.old_results, beside_a_run=study.paths.is_running())
        yield journal
    for line in notes:
        note(line)


@contextmanager
def _reading(path: Path) -> Iterator["Journal"]:
    """Results stay within reach, whatever has become of the study file and its decks."""
    from cuckoopt._study.definition.study import read_study
    from cuckoopt._study.journal.changes import preview
    from cuckoopt._study.journal.journal import Journal
    from cuckoopt._study.paths import Paths

    paths, study = Paths(path), None
    try:
        study = read_study(path)
    except ValueError as fault:
        if not paths.journal.exists():
            raise
        note(f"cuckoopt: warning: {fault}")
    with Journal.snapshot(paths, study) as journal:
        if study and (warning := preview(journal, study)):
            note(f"cuckoopt: warning: {warning}")
        yield journal


def _check_out(path: Path | None) -> None:
    """Before any trial is handed out."""
    from cuckoopt._study.reading import workbooks

    if path is None:
        return
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--out writes a .csv or an .xlsx, not {path.name}")
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent}")
    if path.suffix.lower() == ".xlsx":
        workbooks.library()


def _put(rows: Iterable[list[Any]], path: Path | None) -> None:
    from cuckoopt._base.files import write_atomically
    from cuckoopt._study.reading.workbooks import workbook_of
    from cuckoopt._study.sheets.cells import csv_line

    if path is None:
        show(map(csv_line, rows))
    elif path.suffix.lower() == ".xlsx":
        write_atomically(path, workbook_of(rows))
    else:
        write_atomically(path, "".join(map(csv_line, rows)).encode(errors="backslashreplace"))
