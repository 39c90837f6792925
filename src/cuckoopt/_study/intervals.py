"""A calibration's intervals, for JSON and for the terminal."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cuckoopt._table import Table
from cuckoopt._uncertainty import calibration_of

_STRONG = 0.9  # a correlation that is worth a mention


def fields_of(table: Table) -> dict[str, Any]:
    """JSON has no infinity, so an undetermined parameter's three numbers are None."""
    if (fit := calibration_of(table)) is None:
        return dict.fromkeys(("intervals", "correlation", "undetermined", "interval_remarks"))
    return {
        "intervals": {
            name: [number if math.isfinite(number) else None for number in interval]
            for name, interval in fit.intervals.items()
        },
        "correlation": fit.correlation.tolist(),
        "undetermined": fit.undetermined,
        "interval_remarks": fit.remarks(),
    }


def interval_lines(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    names = list(status["intervals"])
    for name, row in zip(names, np.array(status["correlation"]), strict=True):
        stderr, low, high = status["intervals"][name]
        if stderr is None:
            others = " and ".join(status["undetermined"][name])
            yield name, "UNDETERMINED" + f": it trades against {others}" * bool(others)
            continue
        digits = int(
            np.clip(2.5 + math.log10(max(abs(low), abs(high), 1e-300) / (stderr or 1)), 3, 12)
        )
        text = f"{low:.{digits}g} to {high:.{digits}g}, standard error {stderr:.3g}"
        strong = (k for k in np.argsort(-np.abs(row))[:4] if abs(row[k]) > _STRONG)
        if partners := [f"{names[k]} ({row[k]:+.3f})" for k in strong if names[k] != name]:
            text += f"; correlated with {', '.join(partners)}"
        yield name, text
