"""The commands that hand a study's trials out, and take results in, as sheets."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cuckoopt._base.files import write_atomically
from cuckoopt._base.text import line_of, read_at_most, within
from cuckoopt._study.definition.study import Study, read_study
from cuckoopt._study.journal import Changes, Journal
from cuckoopt._study.layout import note
from cuckoopt._study.reading import workbooks
from cuckoopt._study.sheets.by_hand import Teller
from cuckoopt._study.sheets.columns import Columns, cell
from cuckoopt._study.sheets.export import Column, Export, sheet_to_fill, write_ioh_folder
from cuckoopt._study.sheets.reports import Reports
from cuckoopt._study.sheets.sheet import read_sheet
from cuckoopt._study.stored import viewing

MAX_ASK = 1_000_000
MAX_RESULTS_MEGABYTES = 100


def ask(arguments: Namespace) -> None:
    _check_out(arguments.out)
    if arguments.out and arguments.out.exists():
        raise ValueError(f"{arguments.out} exists, and may hold results; name another file")
    if arguments.pending:
        with viewing(arguments.study) as journal:
            sources = ("ask",) if journal.paths.is_running() else ("ask", "run")
            trials = [entry for entry in journal.waiting() if entry.source in sources]
        _put(sheet_to_fill(journal, trials), arguments.out)
        return
    wanted = 1 if arguments.n is None else arguments.n
    if not 0 <= wanted <= MAX_ASK:
        raise ValueError(f"-n must be from 0 to {MAX_ASK:,}, not {wanted}")
    with _writing(read_study(arguments.study), arguments) as journal:
        trials = journal.ask(wanted, "ask")
    _put(sheet_to_fill(journal, trials), arguments.out)
    if journal.search.done:
        note(f"the study is finished: {journal.search.result.message}")
    elif len(trials) < wanted:
        note(f"the budget allows {len(trials)} more; --pending lists the outstanding trials")


def tell(arguments: Namespace) -> None:
    study, is_piped = read_study(arguments.study), arguments.results == "-"
    columns = Columns(study.goal, study.reader.rules)
    name = "standard input" if is_piped else arguments.results
    with within(f"nothing was recorded from {name}: "):
        with sys.stdin.buffer if is_piped else Path(name).open("rb") as file:
            sheet = read_sheet(read_at_most(file, MAX_RESULTS_MEGABYTES), columns)
        reports = Reports(sheet, columns, ids=not arguments.warm_start)
        with _writing(study, arguments) as journal:
            lines = Teller(journal, reports, amend=arguments.amend, as_run=arguments.as_run).tell()
    note(*lines)


def export(arguments: Namespace) -> None:
    if arguments.ioh and arguments.out:
        raise ValueError("give --ioh or --out, not both")
    _check_out(arguments.out)
    with viewing(arguments.study) as journal:
        if arguments.ioh:
            print(write_ioh_folder(journal, arguments.ioh))
        else:
            sheet = Export(journal, everything=arguments.all, front=arguments.front).sheet()
            _put(sheet, arguments.out)


@contextmanager
def _writing(study: Study, arguments: Namespace) -> Iterator[Journal]:
    with Journal.open(study) as journal, journal.writing():
        changes = Changes(journal, study)
        notes = changes.follow(arguments.old_results, beside_a_run=study.paths.is_running())
        yield journal
    note(*notes)


def _check_out(path: Path | None) -> None:
    """Before any trial is handed out."""
    if path and path.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--out writes a .csv or an .xlsx, not {path.name}")
    if path and not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent}")
    if path and path.suffix.lower() == ".xlsx":
        workbooks.library()


def _put(sheet: list[Column], path: Path | None) -> None:
    rows = zip(*sheet, strict=True)
    lines = (line_of(map(cell, row)) for row in rows)
    if path is None:
        sys.stdout.writelines(lines)
    elif path.suffix.lower() == ".xlsx":
        write_atomically(path, workbooks.workbook_of(rows))
    else:
        write_atomically(path, "".join(lines).encode(errors="backslashreplace"))
