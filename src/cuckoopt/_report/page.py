"""The report: one HTML file that loads nothing else."""

import datetime
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt import __version__
from cuckoopt._base.extras import require
from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._report import wording
from cuckoopt._report.columns import COLOURS, Columns
from cuckoopt._report.findings import costs, curves, design, drivers, failures, fits, progress
from cuckoopt._report.payload import payload
from cuckoopt._table import Table
from cuckoopt._tolerance import needs_confirming, summarise
from cuckoopt._uncertainty import calibration_of

_ASSETS = Path(__file__).with_name("assets")
_UNKNOWN_SOURCE = {"name": None, "budget": None, "folder": lambda _: None, "watching": False}


def write_report(table: Table, path: FilePath, **source: Any) -> Path:
    """A study or a checkpoint may add its `name`, its `budget`, and each trial's `folder` by id.

    With `watching`, the page reloads itself in the browser.
    """
    plotly = resources.files(require("plotly", "report")) / "package_data" / "plotly.min.js"
    package = metadata.distribution("plotly")
    page = render(
        _ASSETS / "report.html",
        **_findings(table),
        source=_UNKNOWN_SOURCE | source,
        words=wording,
        colours=COLOURS,
        plotly=plotly.read_text(encoding="utf-8"),
        licence=package.read_text("licenses/LICENSE.txt") or package.read_text("LICENSE.txt"),
        version=__version__,
        written=f"{datetime.datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}",
    )
    write_atomically(path, page)
    return Path(path)


def _findings(table: Table) -> dict[str, Any]:
    columns, summary = Columns(table), summarise(table)
    failed = np.flatnonzero(table.failed).tolist()
    best = None if table.best is None else design.Design(table, columns, table.best, summary)
    holds, fitted = best is not None and best.feasible, fits.find_fits(table, columns)
    is_search = holds and not table.is_planned
    return {
        "table": table,
        "columns": columns,
        # Not so a front, nor the table of a checkpoint from before there were tables.
        "is_complete": bool(np.max(table.numbers, initial=0) <= len(table)),
        "under_tolerances": needs_confirming(table),
        "design": best,
        "summary": summary,
        "calibration": calibration_of(table),
        "costs": costs.find_costs(table, best) if best and holds else None,
        "curves": curves.find_curves(table, columns),
        "fits": fitted,
        "drivers": drivers.find_drivers(table, columns),
        "failures": failed and failures.Group(columns, failed),
        "reasons": failures.by_reason(columns, failed, table.reasons),
        "trend": progress.find_trend(columns, noisy=table.noisy) if is_search else None,
        "settled_after": progress.settled_after(columns) if is_search else None,
        "data": len(table) and payload(columns, fitted),
    }


def render(template: Path, /, **context: Any) -> bytes:
    """Fill a template, which may extend base.html and take in an `asset`. All else is escaped."""
    page: str = _environment(template.parent).get_template(template.name).render(context)
    return page.encode(errors="replace")  # a file's name may hold lone surrogates


@cache
def _environment(folder: Path) -> Any:
    jinja = require("jinja2", "report")
    environment = jinja.Environment(
        loader=jinja.FileSystemLoader([folder, _ASSETS]),
        extensions=["jinja2.ext.do"],
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: (_ASSETS / name).read_text(encoding="utf-8")
    return environment
