"""The two sides of a limit, in each trial."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION, Expression, Limit, read_limits
from cuckoopt._table.table import Table


class Sides(NamedTuple):
    """Of an array, each trial has the element with the least margin."""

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


def limits_on_outputs(table: Table) -> list[Limit]:
    """An output called `violation` is one, though the goal does not name it."""
    if VIOLATION not in table.layout:
        return table.goal.limits
    return [*table.goal.limits, *read_limits(f"{VIOLATION} <= 0", table.goal.scope)]


def sides_of(table: Table, limit: Limit) -> Sides:
    """The side that is limited has outputs, or failing that parameters, or else comes first."""

    def variability(side: Expression) -> tuple[bool, bool, bool]:
        is_first = limit.text.startswith(f"{side.text} ")
        return bool(side.outputs), bool(side.outputs or side.parameters), is_first

    values, rows = table.values(), np.arange(len(table))
    with np.errstate(all="ignore"):
        sides = [side(values) for side in limit.aligned()]
        *arrays, _ = np.broadcast_arrays(*sides, limit.excess(values), rows[None])
    left, right, excesses = (array[arrays[2].argmax(axis=0), rows] for array in arrays)
    if variability(limit.right) > variability(limit.left):
        return Sides(limit, limit.right.text, -1, right, left, 0.0 - excesses)
    return Sides(limit, limit.left.text, 1, left, right, 0.0 - excesses)
