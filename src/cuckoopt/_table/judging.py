"""What a goal makes of a result: its objectives, and how far it is from feasible."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._base.warn import log_warning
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
from cuckoopt._table.store import HEAD, ID, VIOLATION_SUM, Row, Store

SLIGHTLY = 5e-324
"""The least shortfall of a result that is not feasible."""

_ZERO = np.float64(0)
_MISFITS_AT_ONCE = 3
_MISFITS_IN_ALL = 10

Scales: TypeAlias = Sequence[Any] | None
"""The usual size of each of `excesses`, which puts pascals and millimetres on one footing."""


def judge(store: Store, scales: Scales, rows: Sequence[Row], strict: bool) -> Store:
    """A row that the goal can't be worked out for fails alone."""
    goal, judged = store.goal, store.filled_rows(rows)
    _check_outputs(judged, rows, strict)
    misfits = []
    with np.errstate(all="ignore"):
        for index, row in enumerate(rows):
            if len(row.outputs) > len(judged.texts.get(index, ())):
                try:
                    _judge_row(judged, index, row, scales)
                except OutputError as misfit:
                    if not _lacking(goal, row.outputs):
                        misfits.append(misfit)
    # If nothing has ever fitted, the goal is at fault, and must not waste the whole budget.
    if strict and misfits and judged.failed.all() and store.failed.all():
        in_all = store.has_outputs.sum() + len(misfits)
        is_lasting = len(misfits) >= _MISFITS_AT_ONCE or in_all >= _MISFITS_IN_ALL
        if is_lasting or not isinstance(misfits[0], LengthError):
            raise misfits[0]
    return judged


def warn_of_lone_numbers(store: Store, judged: Store) -> None:
    """An output that turns into an array shows that its earlier runs may have been cut short."""
    for name in sorted(store.goal.needed & (judged.forms.keys() - store.forms.keys())):
        if type(store.layout.get(name)) is not int or store.failed.all():
            continue
        row = store.row(int(store.failed.argmin()))
        as_array = row.outputs | {name: np.array([row.outputs.get(name, math.nan)])}
        is_array = any(len(shape) == 1 for shape, _ in judged.forms[name])
        if is_array and why_failed(store.goal, row._replace(outputs=as_array)):
            log_warning(
                f"the output {name!r} is now an array, but was one number at first, which stood "
                "for all its elements; if those runs were cut short, their results are wrong"
            )


def _check_outputs(judged: Store, rows: Sequence[Row], strict: bool) -> None:
    goal = judged.goal
    if VIOLATION in judged.forms:
        raise OutputError(
            f"the output {VIOLATION!r} must be real numbers, and always as many; for any other, "
            "give a constraint"
        )
    lacks_a_name = strict and not goal.needed <= judged.layout.keys()
    if lacks_a_name and any(_findings(row.outputs) for row in rows):
        goal.check_names(judged.layout)
    for texts in judged.texts.values():
        for name, text in texts.items():
            if name == VIOLATION or name in goal.needed:
                raise OutputError(
                    f"the output {name!r} must be a number, or None where it is missing; "
                    f"not the text {text!r:.80}"
                )


def _judge_row(judged: Store, index: int, row: Row, scales: Scales) -> None:
    """Enter its violation, its shortfall and, unless it failed, its objectives.

    The violation sums the excesses as they are, and the shortfall sums them scaled. A missing one
    fails the trial, but where another is broken the trial still shows the way: then it counts 1.
    """
    goal, line, apart = judged.goal, judged.cells[index], judged.arrays.get(index, {})
    values = goal.inputs(row.x)
    values[RAGGED] = apart.keys()
    for name in goal.read_names:
        if name in apart:
            values[name] = as_values(apart[name])
        elif (place := judged.layout.get(name)) is not None:
            values[name] = line[place] if type(place) is int else line[place, None]
    place = judged.layout.get(VIOLATION)
    violation = _ZERO if place is None else as_values(line[place])

    missing = len(_failed_cases(goal, row.outputs))
    missing += not (goal.needs_objective or _findings(row.outputs))
    total = shortfall = 0.0
    for k, excess in enumerate(excesses(goal, values, violation)):
        if excess.ndim == 0 and excess <= 0:
            continue
        scale = 1.0 if scales is None else scales[k]
        if excess.ndim == 0 and excess > 0 and type(scale) is float:  # as below, but far quicker
            total, shortfall = total + excess, shortfall + excess / scale
            continue
        overs = np.fmax(excess, 0)
        if np.size(scale) not in (1, overs.size):  # an array has changed its length
            scale = np.median(scale)
        missing += np.isnan(excess).sum()
        total, shortfall = total + overs.sum(), shortfall + (overs / scale).sum()
    objectives = [value.item() for value in goal.objective_values(values)]
    if not missing and all(map(math.isfinite, objectives)):
        line[HEAD : judged.point.start] = objectives
    if total > 0 or not missing:
        line[VIOLATION_SUM:HEAD] = total, max(shortfall, SLIGHTLY) + missing if total else 0


def judge_numbers(store: Store, ids: Any, x: Floats, values: Floats, violations: Floats) -> Store:
    """As `judge`, and all at once, for the bare numbers that the engine has ranked."""
    # A failure must not give a plain design an objective, which its other results would lack.
    has_value = store.goal.needs_objective or np.isfinite(values).any()
    columns = {VALUE: values} if has_value else {}
    columns |= {VIOLATION: violations} if violations.any() else {}
    judged = store.blank_rows(len(x), [dict.fromkeys(columns, 0.0)])
    for name, column in columns.items():
        judged.cells[:, judged.layout[name]] = column
    judged.cells[:, ID], judged.x[:] = ids, x
    judged.cells[:, HEAD] = np.where(np.isfinite(values) & ~np.isnan(violations), values, math.nan)
    judged.violations[:] = judged.shortfalls[:] = np.maximum(violations, 0)
    return judged


def excesses(goal: Goal, values: Values, violation: Any) -> list[Any]:
    """Of each limit, each known constraint, and last the output `violation`."""
    return [limit.excess(values) for limit in goal.limits + goal.known] + [violation]


def why_failed(goal: Goal, row: Row) -> str | None:
    """As far as the outputs of a failed row can say."""
    if cases := _failed_cases(goal, row.outputs):
        return f"no result in the case{'s' * (len(cases) > 1)} {_some(cases)}"
    if not row.outputs.keys() - {VALUE, VIOLATION} and np.ndim(row.outputs.get(VALUE, 0.0)) == 0:
        return None
    if absent := _lacking(goal, row.outputs):
        return f"no value for {_some(sorted(absent))}"
    values = goal.inputs(row.x) | {name: as_values(row.outputs[name]) for name in goal.output_names}
    with np.errstate(all="ignore"):
        return goal.fault(values | {RAGGED: goal.output_names})


def _findings(outputs: Outputs) -> list[str]:
    """The outputs that show their trial to be more than a failure."""
    return [name for name, value in outputs.items() if name != VIOLATION and _has_number(value)]


def _has_number(value: Any) -> bool:
    if type(value) is float:
        return not math.isnan(value)
    return not (isinstance(value, str) or np.isnan(value).all())


def _failed_cases(goal: Goal, outputs: Outputs) -> list[str]:
    """The cases that gave no number at all."""
    if not goal.cases:
        return []
    ran = {goal.cases.split(name)[0] for name in _findings(outputs)}
    return [case for case in goal.cases if case not in ran]


def _lacking(goal: Goal, outputs: Outputs) -> list[str]:
    """The outputs that the goal needs, and that are not there in full."""
    return [n for n in goal.output_names if not np.isfinite(outputs.get(n, math.nan)).all()]


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")
