"""How near the trials come to the limits."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION, Expression, Limit
from cuckoopt._report.columns import Column
from cuckoopt._report.scales import scale_of_values
from cuckoopt._report.wording import number, percent
from cuckoopt._table import Table

BINDING, BROKEN = "binding", "broken"
_NEAR = 0.02  # of the limit, or of the margins' spread if that is less


class Standing(NamedTuple):
    """One trial against one limit."""

    text: str
    value: str
    margin: str
    share: str
    """The margin as a share of the limit, unless that is 0."""
    state: str


class _Sides(NamedTuple):
    """For each trial; of an array, the element that has the least margin."""

    name: str
    values: Floats
    bounds: Floats
    margins: Floats


def limits_on_outputs(table: Table) -> list[Limit]:
    """An output called `violation` is one, though the goal does not name it."""
    if VIOLATION not in table.outputs:
        return table.goal.limits
    violation, zero = Expression(VIOLATION), Expression("0")
    written = (violation.tree, zero.tree)
    return [*table.goal.limits, Limit(f"{VIOLATION} <= 0", violation, zero, violation, written)]


def standings(table: Table, row: int) -> list[Standing]:
    limits = (*limits_on_outputs(table), *table.goal.known)
    return [_standing(table, limit, row) for limit in limits]


def limited_quantity(table: Table, limit: Limit) -> tuple[str, Floats]:
    """Its text, and its value in each trial."""
    name, values, *_ = _sides(table, limit)
    return name, values


def limit_column(table: Table, limit: Limit) -> tuple[str, Column, float] | None:
    """A limit's text, what to draw of each trial, and the line that they must not cross."""
    name, values, bounds, margins = _sides(table, limit)
    known = bounds[np.isfinite(margins)]
    if not len(known):
        return None
    bound = float(known[0])
    if (known != bound).any():
        name, values, bound = "margin", margins, 0.0
    scale = scale_of_values(np.append(values, bound), kept=[-1])
    return limit.text, Column(name, "output", values, scale), bound


def _standing(table: Table, limit: Limit, row: int) -> Standing:
    _, values, bounds, margins = _sides(table, limit)
    margin, size = float(margins[row]), abs(float(bounds[row]))
    if limit.slack is not None:
        margin = -abs(margin) if abs(margin) > np.max(limit.slack) else 0.0
    # An equality has no margin, and a violation of 0 may hide any margin.
    if margin == 0 and (limit.slack is not None or limit.left.text == VIOLATION):
        return Standing(limit.text, number(values[row]), "", "", "")
    finite = margins[np.isfinite(margins)]
    spread = float(np.ptp(np.quantile(finite, [0.02, 0.98]))) if len(finite) else 0.0
    yardstick = min(filter(None, (size, spread)), default=0.0)
    state = BROKEN if margin < 0 else BINDING if margin <= _NEAR * yardstick else ""
    share = percent(abs(margin) / size) if size and np.isfinite(margin) else ""
    return Standing(limit.text, number(values[row]), number(margin, 3), share, state)


def _sides(table: Table, limit: Limit) -> _Sides:
    sides = (table.evaluate(side).reshape(len(table), -1) for side in (limit.left, limit.right))
    left, right = np.broadcast_arrays(*sides)
    with np.errstate(invalid="ignore", over="ignore"):
        margins = right - left
    worst = np.arange(len(table)), margins.argmin(axis=1)
    if _variability(table, limit.right) > _variability(table, limit.left):
        return _Sides(limit.right.text, right[worst], left[worst], margins[worst])
    return _Sides(limit.left.text, left[worst], right[worst], margins[worst])


def _variability(table: Table, side: Expression) -> tuple[bool, bool]:
    """The side that is limited has outputs, or failing that parameters."""
    names = set(side.names) - set(table.goal.data)
    return bool(names - set(table.space.names)), bool(names)
