"""How near the trials come to the limits."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION, Expression, Limit, read_limits
from cuckoopt._table import Table
from cuckoopt._tolerance import Worst

_NEAR = 0.02  # of the limit, or of the margins' spread if that is less


class Sides(NamedTuple):
    """A limit in each trial; of an array, the element that has the least margin."""

    limit: Limit
    name: str
    """The side that is limited."""
    sign: int
    """1 if it is limited from above, and -1 if from below."""
    values: Floats
    bounds: Floats
    margins: Floats

    @property
    def fixed_bound(self) -> float | None:
        """The bound, if it is the same in every trial."""
        known = self.bounds[np.isfinite(self.margins)]
        return float(known[0]) if len(known) and (known == known[0]).all() else None


class Standing(NamedTuple):
    """One design against one limit, at its worst over the cases and the tolerances."""

    sides: Sides
    value: float
    margin: float
    """NaN for an equality that holds, and for a violation of 0, which may hide any margin."""
    size: float
    """Of the bound."""
    is_binding: bool
    case: str | None
    worst: Worst | None


def limits_on_outputs(table: Table) -> list[Sides]:
    """An output called `violation` is one, though the goal does not name it."""
    limits = table.goal.limits
    if VIOLATION in table.store.layout:
        limits = [*limits, *read_limits(f"{VIOLATION} <= 0", table.goal.scope)]
    return [_sides_of(table, limit) for limit in limits]


def _sides_of(table: Table, limit: Limit) -> Sides:
    def rows(values: Floats) -> Floats:
        return np.broadcast_to(np.atleast_2d(values), (len(np.atleast_2d(values)), len(table))).T

    values = table.values()
    with np.errstate(all="ignore"):
        left, right = (rows(side(values)) for side in limit.aligned(table.goal.scope))
        left, right, excesses = np.broadcast_arrays(
            left, right, rows(limit.difference(values, -np.inf))
        )
    worst = np.arange(len(table)), excesses.argmax(axis=1)
    margins = 0.0 - excesses[worst]
    if _variability(table, limit.right) > _variability(table, limit.left):
        return Sides(limit, limit.right.text, -1, right[worst], left[worst], margins)
    return Sides(limit, limit.left.text, 1, left[worst], right[worst], margins)


def standings(
    table: Table, on_outputs: list[Sides], row: int, worst: list[Worst]
) -> list[Standing]:
    """`worst` has the limits' worst values within the tolerances, if there are any."""
    cases, within = table.governing_cases(row), {each.limit: each for each in worst}
    every = (*on_outputs, *(_sides_of(table, limit) for limit in table.goal.known))
    return [
        _standing(sides, row, cases.get(sides.limit.text), within.get(sides.limit.text))
        for sides in every
    ]


def _standing(sides: Sides, row: int, case: str | None, worst: Worst | None) -> Standing:
    limit, size = sides.limit, abs(sides.bounds[row])
    value, margin = sides.values[row], sides.margins[row]
    if worst is not None:
        value, margin, case = worst.value, worst.margin, worst.case
    if limit.slack is not None:
        margin = -abs(margin) if abs(margin) > np.max(limit.slack) else np.nan
    elif margin == 0 and limit.left.text == VIOLATION:
        margin = np.nan
    finite = sides.margins[np.isfinite(sides.margins)]
    spread = np.ptp(np.quantile(finite, [0.02, 0.98])) if len(finite) else 0.0
    is_binding = 0 <= margin <= _NEAR * min(filter(None, (size, spread)), default=0.0)
    return Standing(sides, float(value), float(margin), float(size), is_binding, case, worst)


def _variability(table: Table, side: Expression) -> tuple[bool, bool]:
    """The side that is limited has outputs, or failing that parameters."""
    names = set(side.names) - table.goal.constants.keys()
    return bool(names - set(table.space.names)), bool(names)
