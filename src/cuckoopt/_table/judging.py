"""What a goal makes of a result: its objectives, and how far it is from feasible."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import (
    RAGGED,
    VALUE,
    VIOLATION,
    Goal,
    LengthError,
    OutputError,
    Outputs,
    Values,
    as_values,
)
from cuckoopt._table.store import (
    HEAD,
    ID,
    SECONDS,
    SHORTFALL,
    VIOLATION_SUM,
    Layout,
    Row,
    Store,
    as_array,
    is_apart,
)

SLIGHTLY = 5e-324
"""The least shortfall of a result that is not feasible."""

_ZERO = np.float64(0)
_MISFITS_AT_ONCE = 3
_MISFITS_IN_ALL = 10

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
    """A row that the goal can't be worked out for fails alone. See `_refuse_misfits`."""
    layout = store.layout_for([row.outputs for row in rows], len(goal.cases) or 1)
    outputs = (output for row in rows for output in row.outputs.items())
    lacks_a_name = strict and not all(name in layout for name in goal.output_names)
    if lacks_a_name and any(_is_a_finding(*output) for output in outputs):
        goal.check_names(layout)
    cells, point = store.blank_rows(len(rows), layout), point_columns(goal)
    misfits = []
    with np.errstate(all="ignore"):
        for row, line in zip(rows, cells, strict=True):
            line[ID], line[point] = row.id, row.x
            if row.seconds is not None:
                line[SECONDS] = row.seconds
            if (values := _enter_outputs(goal, line, row, layout)) is None:
                continue
            place = layout.get(VIOLATION)
            violation = _ZERO if place is None else as_values(line[place])
            missing = len(failed_cases(goal, row.outputs)) if goal.cases else 0
            if not goal.needs_objective:
                missing += not any(_is_a_finding(*output) for output in row.outputs.items())
            try:
                line[VIOLATION_SUM : point.start] = _verdict(
                    goal, values, violation, scales, missing
                )
            except OutputError as misfit:
                if not any(lacking(goal, row.outputs)):
                    misfits.append(misfit)
    if strict and misfits and np.isnan(cells[:, HEAD]).all():
        _refuse_misfits(store, misfits, point.stop)
    return Judged(rows, cells, layout)


def _refuse_misfits(store: Store, misfits: list[OutputError], first_output: int) -> None:
    """If nothing has ever fitted, the goal is at fault, and must not waste the whole budget."""
    if np.isnan(store.cells[:, HEAD]).all():
        earlier = np.isfinite(store.cells[:, first_output:]).any(axis=1).sum()
        is_lasting = len(misfits) >= _MISFITS_AT_ONCE or earlier + len(misfits) >= _MISFITS_IN_ALL
        if is_lasting or not isinstance(misfits[0], LengthError):
            raise misfits[0]


def failed_cases(goal: Goal, outputs: Outputs) -> list[str]:
    """The cases that gave no number at all."""
    ran = {
        goal.cases.split(name)[0] for name, value in outputs.items() if _is_a_finding(name, value)
    }
    return [case for case in goal.cases if case not in ran]


def lacking(goal: Goal, outputs: Outputs) -> list[str]:
    """The outputs that the goal needs, and that are not there in full."""
    return [n for n in goal.output_names if not np.isfinite(outputs.get(n, math.nan)).all()]


def why_failed(goal: Goal, row: Row) -> str | None:
    """As far as the outputs of a failed row can say."""
    if cases := failed_cases(goal, row.outputs):
        return f"no result in the case{'s' * (len(cases) > 1)} {_some(cases)}"
    if not row.outputs.keys() - {VALUE, VIOLATION} and np.ndim(row.outputs.get(VALUE, 0.0)) == 0:
        return None
    if absent := lacking(goal, row.outputs):
        return f"no value for {_some(sorted(absent))}"
    values = goal.inputs(row.x) | {name: as_values(row.outputs[name]) for name in goal.output_names}
    with np.errstate(all="ignore"):
        return goal.fault(values | {RAGGED: goal.output_names})


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")


def from_numbers(
    goal: Goal,
    store: Store,
    ids: Any,
    x: Floats,
    values: Floats,
    violations: Floats | None,
    seconds: Any,
) -> Judged:
    # A failure must not give a plain design an objective, which its other results would lack.
    has_value = goal.needs_objective or bool(np.isfinite(values).any())
    names = [VALUE] * has_value + [VIOLATION] * (violations is not None)
    layout = store.layout_for([dict.fromkeys(names, 0.0)])
    cells = store.blank_rows(len(x), layout)
    cells[:, ID] = ids
    if has_value:
        cells[:, layout[VALUE]] = values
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
    if type(value) is float:
        return name != VIOLATION and value == value
    return name != VIOLATION and not isinstance(value, str) and not np.isnan(value).all()


def _enter_outputs(goal: Goal, line: Floats, row: Row, layout: Layout) -> Values | None:
    """Write a row's numbers into its line of cells. If it has any, return them for expressions."""
    has_numbers, apart = False, {}
    for name, value in row.outputs.items():
        place = layout[name]
        if type(value) is float and type(place) is int:
            line[place] = value
        elif isinstance(value, str):
            if name == VIOLATION or name in goal.needed:
                raise OutputError(
                    f"the output {name!r} must be a number, or None where it is missing; "
                    f"not the text {value!r:.80}"
                )
            continue
        elif is_apart(value, place):
            apart[name] = as_values(array if (array := as_array(value)).ndim else value)
        elif place is not None:
            line[place] = value if type(place) is slice else np.ravel(value)[0]
        has_numbers = True
    if not has_numbers:
        return None
    values = goal.inputs(row.x)
    values[RAGGED] = apart.keys()
    for name in goal.read_names:
        if name in apart:
            values[name] = apart[name]
        elif (place := layout.get(name)) is not None:
            values[name] = line[place] if type(place) is int else line[place, None]
    return values


def excesses(goal: Goal, values: Values, violation: Any) -> list[Any]:
    """Of each limit, each known constraint, and last the output `violation`."""
    return [*(limit.excess(values) for limit in (*goal.limits, *goal.known)), violation]


def _verdict(
    goal: Goal, values: Values, violation: Any, scales: Scales, missing: float
) -> list[float]:
    """One trial's violation, its shortfall, and its objectives, which are NaN if it failed.

    The violation sums the excesses as they are, and the shortfall sums them scaled. A missing one
    fails the trial, but where another is broken the trial still shows the way: then it counts 1.
    """
    total = shortfall = 0.0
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
            if np.size(scale) not in (1, overs.size):  # an array has changed its length
                scale = np.median(scale)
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
