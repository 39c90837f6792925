"""What a goal makes of a result: its objectives, and how far it is from feasible."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Goal, Values

Scales: TypeAlias = Sequence[Any] | None
"""The usual size of each of `excesses`, which puts pascals and millimetres on one footing."""


def excesses(goal: Goal, values: Values, violation: Any) -> list[Any]:
    """Of each limit, each known constraint, and last the output `violation`."""
    return [*(limit.excess(values) for limit in (*goal.limits, *goal.known)), violation]


def judge(goal: Goal, values: Values, violation: Any, scales: Scales) -> list[float]:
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
        return [total, max(shortfall, 5e-324) + missing, *objectives]
    return [math.nan, math.nan, *objectives] if missing else [0.0, 0.0, *objectives]


def usual_sizes(excess: Floats) -> Any:
    """The median size of an excess over the trials, for each element if it is an array."""
    sizes = np.abs(np.atleast_2d(excess))
    usable = np.isfinite(sizes) & (sizes > 0)
    sizes = np.sort(np.where(usable, sizes, np.inf), axis=1)
    medians = np.take_along_axis(sizes, usable.sum(axis=1, keepdims=True) // 2, axis=1)
    medians[np.isinf(medians)] = 1
    return medians if excess.ndim == 2 else float(medians[0, 0])
