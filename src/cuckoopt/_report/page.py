"""The report: one HTML file that loads nothing else."""

import datetime
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from cuckoopt import __version__
from cuckoopt._base.extras import require
from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._report import answer
from cuckoopt._report.columns import COLOURS, Columns
from cuckoopt._report.design import Design, find_design
from cuckoopt._report.drivers import find_drivers
from cuckoopt._report.failures import Failures, find_failures
from cuckoopt._report.fits import find_fits
from cuckoopt._report.payload import payload, rows_to_draw
from cuckoopt._report.progress import trend
from cuckoopt._report.templates import ASSETS, render
from cuckoopt._table import Table


class Source(NamedTuple):
    """What a study or a checkpoint knows beyond its table."""

    name: str | None = None
    budget: int | None = None
    folder: Callable[[int], Path | None] = lambda _trial_id: None


def write_report(
    table: Table, path: FilePath, source: Source | None = None, *, watching: bool = False
) -> Path:
    """With `watching`, the page reloads itself in the browser."""
    plotly = resources.files(require("plotly", "report")) / "package_data" / "plotly.min.js"
    source = source or Source()
    page = render(
        ASSETS / "report.html",
        **_contents(table, source),
        title=source.name or "Optimization report",
        watching=watching,
        plotly=plotly.read_text(encoding="utf-8"),
        version=__version__,
        written=f"{datetime.datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}",
    )
    write_atomically(path, page)
    return Path(path)


def _contents(table: Table, source: Source) -> dict[str, Any]:
    def folder_of(row: int) -> Path | None:
        return source.folder(int(table.ids[row])) if table.ids[row] >= 0 else None

    columns = Columns(table)
    design = find_design(table, columns)
    failures = find_failures(columns, table.reasons)
    fits = find_fits(table)
    drivers = find_drivers(table)
    rows = rows_to_draw(columns)
    paragraphs = [
        answer.verdict(table, columns, design),
        answer.obstacles(design),
        answer.influences(columns, drivers),
        answer.losses(table, failures),
        _outlook(table, columns, design),
    ]
    return {
        "aim": answer.aim(table, columns, source.budget),
        "answer": list(filter(None, paragraphs)),
        "sections": _sections(columns, design, fits=bool(fits), failures=bool(failures)),
        "thinning": _thinning(len(rows), len(table)),
        "design": design,
        "folder": design and folder_of(design.row),
        "objectives": columns.objectives,
        "fits": fits,
        "drivers": drivers,
        "failures": failures,
        "failure_axes": _failure_axes(columns, failures),
        "folder_of": folder_of,
        "name_of": columns.name_of,
        "tally": columns.tally(),
        "colours": COLOURS,
        "data": len(table) and payload(columns, rows, fits, noisy=table.noisy),
    }


def _outlook(table: Table, columns: Columns, design: Design | None) -> str:
    if not answer.is_complete(table):
        return f"The search had more results than the {len(table):,} that this table holds."
    return str(trend(columns, noisy=table.noisy)) if design and design.feasible else ""


def _sections(
    columns: Columns, design: Design | None, *, fits: bool, failures: bool
) -> dict[str, str]:
    """The headings of those that have something to show, by the name of their template."""
    compared = design is not None and len(columns) > 1
    feasible = design is not None and design.feasible
    sections = [
        ("design", "Best design" if feasible else "Closest design", design),
        ("front", "Front", compared and len(columns.objectives) > 1),
        ("fit", "Fit", fits),
        ("progress", "Progress", compared),
        ("drivers", "What matters", compared and len(columns.parameters) > 1),
        ("failures", "Failures", failures),
        ("explore", "Explore", len(columns)),
        ("trials", "Trials", len(columns)),
    ]
    return {anchor: heading for anchor, heading, wanted in sections if wanted}


def _thinning(drawn: int, total: int) -> str | None:
    if drawn == total:
        return None
    return (
        f"To keep this file small, the charts and the table are thinned to {drawn:,} of the "
        f"{total:,} trials: the best ones, and a random sample of the rest. The sentences, the "
        "counts and the line of the best so far use every trial."
    )


def _failure_axes(columns: Columns, failures: Failures | None) -> list[str]:
    """The two parameters that tell most about failing."""
    regions = [failures.region, *(group.region for group in failures.groups)] if failures else []
    telling = [name for region in regions if region for name in region.parameters]
    names = dict.fromkeys([*telling, *(column.name for column in columns.parameters)])
    return [*names, columns.order.name][:2]
