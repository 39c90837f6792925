"""An experiment's report: CSV files, a page, LaTeX tables and PDF figures.

In the CSV files new columns go last, for programs that read them by position.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cuckoopt._base.extras import require
from cuckoopt._base.files import write_atomically
from cuckoopt._base.text import line_of, text_cell
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._suites import MARKS
from cuckoopt.experiments._summary import Row, Summary

_CHECKPOINTS = (1, *range(10, 101, 10))  # the percentages that the CEC2013 report asks for


def write_report(
    folder: Path, plan: Plan, records: list[Record], rows: list[Row], control: str
) -> Path:
    """The files that need no other library come first. Returns the page's path."""
    _write_runs(folder, records)
    summaries = [summary for row in rows for summary in row.summaries.values()]
    _write_csv(folder / "summary.csv", Summary._fields, summaries)
    require("scipy.stats", "report")
    from cuckoopt.experiments._report import statistics

    sections = statistics.split_into_sections(plan, rows)
    rank_sums = (test for section in sections for test in section.rank_sums)
    _write_csv(folder / "rank_sums.csv", statistics.RankSum._fields, rank_sums)
    comparisons = (pair for section in sections for pair in section.comparisons)
    _write_csv(folder / "comparisons.csv", statistics.Comparison._fields, comparisons)
    ranks = (
        (method, rank, section.friedman_p, section.critical_difference, section.dim)
        for section in sections
        for method, rank in section.mean_ranks.items()
    )
    header = "method", "mean_rank", "friedman_p", "critical_difference", "dim"
    _write_csv(folder / "ranks.csv", header, ranks)
    require("matplotlib", "report")
    require("jinja2", "report")
    from cuckoopt.experiments._report import figures, latex, page

    files = {}
    with figures.report_style():
        write_atomically(folder / "report.html", page.render(plan, rows, sections))
        for section in sections:
            for name, data in (latex.tables(section, control) | figures.draw(section)).items():
                if section.dim:
                    (folder / name).unlink(missing_ok=True)  # from when there was one dimension
                    name = name.replace(".", f"-d{section.dim}.")
                files[name] = data
    if files:
        files["tables.tex"] = latex.document(files)
    for name, data in files.items():
        write_atomically(folder / name, data)
    return folder / "report.html"


def _write_runs(folder: Path, records: list[Record]) -> None:
    columns = [MARKS.index(10 * percent) for percent in _CHECKPOINTS]
    runs, times = [], []
    for record in records:
        *which, dim, instance = record.run_id
        measured = record.seed, record.evaluations, *record.errors[columns].tolist()
        runs.append((*which, *measured, dim, instance or None))
        if record.seconds is not None:
            times.append((*which, record.seconds, record.cpu_seconds, dim, instance or None))
    first, last = ("method", "function", "run"), ("dim", "instance")
    errors = (f"error_at_{percent}%" for percent in _CHECKPOINTS)
    _write_csv(folder / "runs.csv", (*first, "seed", "evaluations", *errors, *last), runs)
    _write_csv(folder / "times.csv", (*first, "seconds", "cpu_seconds", *last), times)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_atomically(path, "".join(line_of(map(_cell, row)) for row in (header, *rows)).encode())


def _cell(value: Any) -> str:
    return text_cell(value) if isinstance(value, str) else "" if value is None else str(value)
