"""What a goal makes of a result: its objectives, and how far it is from feasible."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VALUE, VIOLATION, Goal, OutputError, Values, as_values
from cuckoopt._table.store import HEAD, ID, SECONDS, SHORTFALL, VIOLATION_SUM, Layout, Row, Store

SLIGHTLY = 5e-324
"""The least shortfall of a result that is not feasible."""

_ZERO = np.float64(0)

Scales: TypeAlias = Sequence[Any] | None
"""The usual size of each of `excesses`, which puts pascals and millimetres on one footing."""


class Judged(NamedTuple):
    """Results that are ready to enter the table, and what the engine is to hear of them."""

    rows: Sequence[Row]
    cells: Floats
    layout: Layout

    @property
    def values(self) -> Floats:
        return self.cells[:, HEAD]

    @property
    def shortfalls(self) -> Floats:
        return self.cells[:, SHORTFALL]

    @property
    def violations(self) -> Floats:
        return self.cells[:, VIOLATION_SUM]


def point_columns(goal: Goal) -> slice:
    first = HEAD + len(goal.objectives)
    return slice(first, first + len(goal.space.names))


def judge_rows(
    goal: Goal, store: Store, scales: Scales, rows: Sequence[Row], *, strict: bool
) -> Judged:
    layout = store.layout_for([row.outputs for row in rows])
    outputs = (output for row in rows for output in row.outputs.items())
    lacks_a_name = strict and not all(name in layout for name in goal.output_names)
    if lacks_a_name and any(_is_a_finding(*output) for output in outputs):
        goal.check_names(layout)
    cells, point = store.blank_rows(len(rows), layout), point_columns(goal)
    with np.errstate(all="ignore"):
        for row, line in zip(rows, cells, strict=True):
            line[ID], line[point] = row.id, row.x
            if row.seconds is not None:
                line[SECONDS] = row.seconds
            if _enter_outputs(goal, line, row, layout):
                line[VIOLATION_SUM : point.start] = _judge_line(goal, line, row.x, layout, scales)
    return Judged(rows, cells, layout)


def from_numbers(
    store: Store, ids: Any, x: Floats, values: Floats, violations: Floats | None, seconds: Any
) -> Judged:
    names = (VALUE,) if violations is None else (VALUE, VIOLATION)
    layout = store.layout_for([dict.fromkeys(names, 0.0)])
    cells = store.blank_rows(len(x), layout)
    cells[:, ID], cells[:, layout[VALUE]] = ids, values
    cells[:, HEAD] = np.where(np.isfinite(values), values, math.nan)
    cells[:, HEAD + 1 : HEAD + 1 + x.shape[1]] = x
    cells[:, VIOLATION_SUM:HEAD] = 0
    cells[:, SECONDS] = seconds  # None becomes NaN
    if violations is not None:
        cells[:, layout[VIOLATION]] = violations
        cells[:, VIOLATION_SUM:HEAD] = np.maximum(violations, 0)[:, None]
        cells[np.isnan(violations), HEAD] = math.nan
    return Judged((), cells, layout)


def _is_a_finding(name: str, value: Any) -> bool:
    """Whether this output shows its trial to be more than a failure."""
    return name != VIOLATION and not isinstance(value, str) and not np.isnan(value).all()


def _enter_outputs(goal: Goal, line: Floats, row: Row, layout: Layout) -> bool:
    """Write a row's numbers into its line of cells, and return whether it has any."""
    has_numbers = False
    for name, value in row.outputs.items():
        if not isinstance(value, str):
            has_numbers = True
            if (place := layout[name]) is not None:
                line[place] = value
        elif name in goal.output_names or name == VIOLATION:
            raise OutputError(
                f"the output {name!r} must be a number, or None where it is missing; "
                f"not the text {value!r:.80}"
            )
    return has_numbers


def _judge_line(goal: Goal, line: Floats, x: Floats, layout: Layout, scales: Scales) -> list[float]:
    values = goal.inputs(x)
    for name in goal.output_names:
        if (place := layout.get(name)) is not None:
            values[name] = line[place] if type(place) is int else line[place, None]
    place = layout.get(VIOLATION)
    return _verdict(goal, values, _ZERO if place is None else as_values(line[place]), scales)


def excesses(goal: Goal, values: Values, violation: Any) -> list[Any]:
    """Of each limit, each known constraint, and last the output `violation`."""
    return [*(limit.excess(values) for limit in (*goal.limits, *goal.known)), violation]


def _verdict(goal: Goal, values: Values, violation: Any, scales: Scales) -> list[float]:
    """One trial's violation, its shortfall, and its objectives, which are NaN if it failed.

    The violation sums the excesses as they are, and the shortfall sums them scaled. A missing one
    fails the trial, but where another is broken the trial still shows the way: then it counts 1.
    """
    total = shortfall = missing = 0.0
    for k, excess in enumerate(excesses(goal, values, violation)):
        if excess.ndim == 0 and excess <= 0:
            continue
        scale = 1.0 if scales is None else scales[k]
        if excess.ndim == 0 and np.ndim(scale) == 0:
            missing += math.isnan(excess)
            over = excess if excess > 0 else 0.0
            total, shortfall = total + over, shortfall + over / scale
        else:
            overs = np.fmax(excess, 0)
            missing += np.isnan(excess).sum()
            total, shortfall = total + overs.sum(), shortfall + (overs / scale).sum()
    objectives = [value.item() for value in goal.objective_values(values)]
    if missing or not all(map(math.isfinite, objectives)):
        objectives = [math.nan] * len(objectives)
    if total > 0:
        return [total, max(shortfall, SLIGHTLY) + missing, *objectives]
    return [math.nan, math.nan, *objectives] if missing else [0.0, 0.0, *objectives]


def usual_sizes(excess: Floats) -> Any:
    """The median size of an excess over the trials, for each element if it is an array."""
    sizes = np.abs(np.atleast_2d(excess))
    usable = np.isfinite(sizes) & (sizes > 0)
    sizes = np.sort(np.where(usable, sizes, np.inf), axis=1)
    medians = np.take_along_axis(sizes, usable.sum(axis=1, keepdims=True) // 2, axis=1)
    medians[np.isinf(medians)] = 1
    return medians if excess.ndim == 2 else float(medians[0, 0])
