"""The data that the page's scripts draw from, within a bounded size."""

import base64
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._report.columns import COLOURS, Column, Columns
from cuckoopt._report.findings.fits import Fit
from cuckoopt._report.findings.progress import record

MAX_ROWS = 10_000
_MAX_BYTES = 8_500_000  # beside Plotly's 5 MB
_BYTES_PER_VALUE = 11
_MAX_STEPS = 2000


def rows_to_draw(columns: Columns) -> Ids:
    """All of them, or the notable ones with an even sample of the rest."""
    room = max(10, min(MAX_ROWS, _MAX_BYTES // sum(map(_bytes_per_row, columns.all()))))
    chosen = np.zeros(len(columns), dtype=bool)
    chosen[columns.starts[:1]] = True
    chosen[columns.having("best")] = True
    chosen[_evenly(np.flatnonzero(columns.having("on the front")), room // 4)] = True
    chosen[_evenly(np.flatnonzero(columns.having("failed")), room // 50)] = True
    for first in columns.objectives[:1]:
        leaders = np.where(columns.usable, first.sign * first.values, np.inf).argsort()
        chosen[leaders[: room // 50]] = True
    # Not every nth: that could keep step with a population, and show the same few nests.
    others = np.random.default_rng(0).permutation(np.flatnonzero(~chosen))
    chosen[others[: room - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def payload(columns: Columns, rows: Ids, fits: list[Fit]) -> dict[str, Any]:
    packed = []
    for column in columns.all():
        packed.append(_pack(column, rows))
        if column.role == "objective" and columns.has_record:
            counts, values = (_evenly(part, _MAX_STEPS) for part in record(column, columns))
            packed[-1]["record"] = {"x": counts.tolist(), "y": values.tolist()}
    return {
        "columns": packed,
        "starts": np.flatnonzero(np.isin(rows, columns.starts)).tolist(),
        "colours": COLOURS,
        "fits": [_pack_fit(fit) for fit in fits],
    }


def _bytes_per_row(column: Column) -> int:
    """Texts count too where most trials have one of their own."""
    escaped = sum(len(label.encode("unicode_escape")) + 4 for label in column.labels or ())
    return _BYTES_PER_VALUE + escaped // max(1, len(column.values))


def _pack(column: Column, rows: Ids) -> dict[str, Any]:
    values, labels, scale = column.values[rows], column.labels, column.scale
    if labels is not None and column.role in ("text", "reason"):  # only those that the rows use
        present = ~np.isnan(values)
        used, values[present] = np.unique(values[present], return_inverse=True)
        labels = [labels[int(code)] for code in used]
    return {
        "name": column.name,
        "role": column.role,
        "values": base64.b64encode(values.astype("<f8").tobytes()).decode(),
        "labels": labels,
        "scale": scale and scale._asdict() | {"ticks": scale.ticks(whole=column.whole)},
        "digits": column.digits,
        "whole": column.whole,
        "maximize": column.maximize,
    }


def _pack_fit(fit: Fit) -> dict[str, Any]:
    curves = [{"kind": c.kind, "name": c.name, "y": _plain(c.values)} for c in fit.curves]
    residuals = None if fit.residuals is None else _plain(fit.residuals)
    return {
        "name": fit.name,
        "along": fit.along,
        "x": _plain(fit.x),
        "curves": curves,
        "residuals": residuals,
    }


def _plain(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [v if np.isfinite(v) else None for v in _evenly(values, _MAX_STEPS).tolist()]


def _evenly(values: np.ndarray, most: int) -> np.ndarray:
    places = np.linspace(0, len(values) - 1, min(most, len(values)))
    return values.take(places.round().astype(int))
