"""The data that the page's scripts draw from, within a bounded size."""

import base64
import math
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._report.columns import COLOURS, Column, Columns
from cuckoopt._report.findings.fits import Fit

_MAX_ROWS = 10_000
_MAX_BYTES = 8_500_000  # beside Plotly's 5 MB
_BYTES_PER_VALUE = 11
_MAX_STEPS = 2000


def payload(columns: Columns, fits: list[Fit]) -> dict[str, Any]:
    rows = _rows_to_draw(columns)
    return {
        "drawn": len(rows),
        "columns": [_pack(column, columns, rows) for column in columns.all()],
        "starts": np.flatnonzero(np.isin(rows, columns.starts)).tolist(),
        "colours": COLOURS,
        "fits": [vars(fit) | {"series": _plain(fit.series)} for fit in fits],
    }


def _rows_to_draw(columns: Columns) -> Ids:
    """All of them, or the notable ones with an even sample of the rest."""
    # Texts count too, where most trials have one of their own.
    labels = (label for column in columns.all() for label in column.labels or ())
    texts = sum(len(label.encode("unicode_escape")) + 4 for label in labels) // len(columns)
    room = max(10, min(_MAX_ROWS, _MAX_BYTES // (_BYTES_PER_VALUE * len(columns.all()) + texts)))
    chosen = columns.having("best")
    chosen[columns.starts[:1]] = True
    chosen[_evenly(np.flatnonzero(columns.having("on the front")), room // 4)] = True
    chosen[_evenly(np.flatnonzero(columns.having("failed")), room // 50)] = True
    for first in columns.objectives[:1]:
        chosen[columns.costs(first).argsort()[: room // 50]] = True
    # Not every nth: that could keep step with a population, and show the same few nests.
    others = np.random.default_rng(0).permutation(np.flatnonzero(~chosen))
    chosen[others[: room - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def _pack(column: Column, columns: Columns, rows: Ids) -> dict[str, Any]:
    values, labels, scale = column.values[rows], column.labels, column.scale
    if labels is not None and column.role in ("text", "reason"):  # only those that the rows use
        present = ~np.isnan(values)
        used, values[present] = np.unique(values[present], return_inverse=True)
        labels = [labels[int(code)] for code in used]
    return vars(column) | {
        "values": base64.b64encode(values.astype("<f8").tobytes()).decode(),
        "labels": labels,
        "scale": scale and scale._asdict() | {"ticks": scale.ticks(whole=column.whole)},
        "digits": column.digits,
        "record": _plain(dict(zip("xy", columns.record(column), strict=True))),
    }


def _plain(series: dict[str, Floats]) -> dict[str, Any]:
    """JSON has no NaN."""
    few = {name: _evenly(values, _MAX_STEPS).tolist() for name, values in series.items()}
    return {name: [v if math.isfinite(v) else None for v in few[name]] for name in few}


def _evenly(values: np.ndarray, most: int) -> np.ndarray:
    places = np.linspace(0, len(values) - 1, min(most, len(values)))
    return values.take(places.round().astype(int))
