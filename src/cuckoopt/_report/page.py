"""The report: one HTML file that loads nothing else."""

import datetime
from collections.abc import Callable
from importlib import metadata, resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cuckoopt import __version__
from cuckoopt._base.extras import require
from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._report import wording
from cuckoopt._report.columns import COLOURS, Columns
from cuckoopt._report.findings.costs import EASING, find_costs
from cuckoopt._report.findings.curves import find_curves
from cuckoopt._report.findings.design import find_design
from cuckoopt._report.findings.drivers import find_drivers
from cuckoopt._report.findings.failures import NO_REASON, find_failures
from cuckoopt._report.findings.fits import find_fits
from cuckoopt._report.findings.progress import find_trend, settled_after
from cuckoopt._report.payload import payload, rows_to_draw
from cuckoopt._report.templates import ASSETS, render
from cuckoopt._table import Table
from cuckoopt._tolerance import needs_confirming, summarise
from cuckoopt._uncertainty import calibration_of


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
    package = metadata.distribution("plotly")
    page = render(
        ASSETS / "report.html",
        **_findings(table),
        source=source or Source(),
        words=wording,
        colours=COLOURS,
        watching=watching,
        plotly=plotly.read_text(encoding="utf-8"),
        licence=package.read_text("licenses/LICENSE.txt") or package.read_text("LICENSE.txt"),
        version=__version__,
        written=f"{datetime.datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}",
    )
    write_atomically(path, page)
    return Path(path)


def _findings(table: Table) -> dict[str, Any]:
    columns = Columns(table)
    summary = None if table.best is None else summarise(table)
    design, fits = find_design(table, columns, summary), find_fits(table)
    rows = rows_to_draw(columns)
    holds = design is not None and design.feasible
    is_search = holds and not table.is_planned
    return {
        "table": table,
        "columns": columns,
        # Not so a front, nor the table of a checkpoint from before there were tables.
        "is_complete": bool(np.max(table.numbers, initial=0) <= len(table)),
        "under_tolerances": needs_confirming(table),
        "design": design,
        "summary": summary,
        "calibration": calibration_of(table),
        "costs": find_costs(table, design.row, design.limits) if design and holds else [],
        "easing": EASING,
        "curves": find_curves(table, columns),
        "fits": fits,
        "drivers": find_drivers(table, columns),
        "failures": find_failures(columns, table.reasons),
        "no_reason": NO_REASON,
        "trend": find_trend(columns, noisy=table.noisy) if is_search else None,
        "settled_after": settled_after(columns) if is_search else None,
        "drawn": len(rows),
        "data": len(table) and payload(columns, rows, fits),
    }
