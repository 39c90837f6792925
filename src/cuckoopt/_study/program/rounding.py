"""The point that fixed-width fields can hold, as near as may be to the one that was asked."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Goal
from cuckoopt._space import Real
from cuckoopt._study.program.templates import fitted, writable

_NUDGE = 1e-6  # of a range, to find a constraint's slope


def as_written(params: Mapping[str, Any], widths: Mapping[str, int], goal: Goal) -> dict[str, Any]:
    """Where rounding breaks a constraint on the parameters, one of them makes up for it."""
    variables = zip(goal.space.names, goal.space.variables, strict=True)
    reals = {name: variable for name, variable in variables if isinstance(variable, Real)}
    rounded = {n: writable(params[n], widths[n], reals[n])[0] for n in widths.keys() & reals}
    point = {**params, **rounded}
    if not goal.known or point == params:
        return point
    movable = {n: v for n, v in reals.items() if n in goal.parameters and not (v.step or v.series)}
    with np.errstate(all="ignore"):
        as_asked = _count_broken(params, goal)
        while (broken := _count_broken(point, goal)) > as_asked:
            remedies = _remedies(point, movable, widths, goal)
            better = (other for other in remedies if _count_broken(other, goal) < broken)
            if (remedy := next(better, None)) is None:
                break
            point = remedy
    return point


def formula_as_written(value: Any, width: int | None) -> Any:
    """None if it is not a real, finite number, or an array of those."""
    if np.iscomplexobj(value) or not np.isfinite(value).all():
        return None
    return float(fitted(value, width)) if width and isinstance(value, float) else value


def _remedies(
    point: dict[str, Any], movable: Mapping[str, Real], widths: Mapping[str, int], goal: Goal
) -> Iterator[dict[str, Any]]:
    """For each broken constraint, the points on its edge that differ in one parameter."""
    gaps, is_broken = _gaps(point, goal)
    for name, variable in movable.items():
        size = variable.high - variable.low
        step = _NUDGE * size * (1 if point[name] < variable.low + size / 2 else -1)
        slopes = (_gaps(point | {name: point[name] + step}, goal)[0] - gaps) / step
        for value in (point[name] - gaps / slopes)[is_broken].tolist():
            if variable.low <= value <= variable.high and abs(value - point[name]) < size / 100:
                near = writable(value, widths[name], variable) if name in widths else [value]
                yield from (point | {name: number} for number in near)


def _gaps(point: Mapping[str, Any], goal: Goal) -> tuple[Floats, Any]:
    """For each constraint, its left side less its right, and whether it is broken."""
    values = goal.inputs(goal.space.amended(goal.space.bounds[:1], point)[0])
    gaps = np.concatenate([np.ravel(limit.difference(values)) for limit in goal.known])
    return gaps, np.concatenate([np.ravel(limit.excess(values)) for limit in goal.known]) > 0


def _count_broken(point: Mapping[str, Any], goal: Goal) -> int:
    return int(_gaps(point, goal)[1].sum())
