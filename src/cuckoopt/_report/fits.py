"""A calibration's curves: the best trial's and the start's, over the data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.columns import start_rows
from cuckoopt._report.wording import number
from cuckoopt._table import Table

_MAX_FITS = 12


class Curve(NamedTuple):
    kind: str
    """One of data, start and best."""
    name: str
    values: Floats


class Fit(NamedTuple):
    name: str
    along: str
    x: Floats
    curves: list[Curve]
    summary: str


def find_fits(table: Table) -> list[Fit]:
    """One for each array among the outputs that an objective uses."""
    if table.best is None:
        return []
    used = {name for objective in table.goal.objectives for name in objective.names}
    curves = [name for name, values in table.outputs.items() if name in used and values.ndim == 2]
    return [_fit(table, table.best, name, used) for name in curves[:_MAX_FITS]]


def _fit(table: Table, best: int, name: str, used: set[str]) -> Fit:
    runs = table.outputs[name]
    starts = [row for row in start_rows(table)[:1] if row != best and np.isfinite(runs[row]).any()]
    curves = [
        *(Curve("start", "start", runs[row]) for row in starts),
        Curve("best", "best", runs[best]),
    ]
    data = _as_long_as(runs[best], table.goal.data)

    # The objective may also name weights. The measurements are what the best curve comes close to.
    misfits = {key: _rms(runs[best] - values) for key, values in data.items() if key in used}
    measured = min(misfits, key=misfits.__getitem__, default=None)
    subject = name if measured is None else f"{name} - {measured}"
    *before, now = (number(_rms(c.values - data.get(measured or "", 0.0)), 3) for c in curves)
    summary = f"The root mean square of {subject} is {now}"
    summary += f", and was {before[0]} at the start." if before else "."
    if measured is not None:
        curves.insert(0, Curve("data", measured, data[measured]))

    outputs = _as_long_as(runs[best], {key: values[best] for key, values in table.outputs.items()})
    fixed = {key: v for key, v in outputs.items() if _never_changes(table.outputs[key], v)}
    rising = ((k, v) for k, v in (data | fixed).items() if k not in used and (np.diff(v) > 0).all())
    along, x = next(rising, ("index", np.arange(runs.shape[1], dtype=float)))
    return Fit(name, along, x, curves, summary)


def _as_long_as(curve: Floats, arrays: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: values for name, values in arrays.items() if np.shape(values) == curve.shape}


def _never_changes(runs: Floats, curve: Floats) -> bool:
    """As the times of a simulation don't."""
    return bool(((runs == curve) | np.isnan(runs)).all())


def _rms(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.hypot.reduce(np.abs(known)) / np.sqrt(len(known))) if len(known) else np.inf
