"""What the models of a table share: the rows that they learn from, and the way to an optimum."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Goal, Terms
from cuckoopt._guide import Chart, TrainingSet
from cuckoopt._guide.slsqp import Values, slsqp
from cuckoopt._space import Box
from cuckoopt._surrogate.distances import squares
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import Table

_STEP = 1e-5  # of a finite difference


@contextmanager
def modelling() -> Iterator[None]:
    """A model's matrices are small, and its faults show as NaN."""
    with one_blas_thread, np.errstate(all="ignore"):
        yield


def training_set(table: Table) -> TrainingSet:
    return TrainingSet(table, Box(table.space, sorts=True), Terms(table.goal))


def spaced_rows(points: Floats, order: Ids, count: int, spacing: float, kept: int = 0) -> Ids:
    """Up to `count` rows in this order. After the first `kept`, none crowds an earlier one."""
    is_free, chosen = np.ones(len(points), dtype=np.bool_), list[int]()
    for row in order.tolist():
        if len(chosen) < kept or (is_free[row] and len(chosen) < count):
            chosen.append(row)
            is_free &= squares(points - points[row]) >= spacing**2
    return np.array(chosen, dtype=np.int64)


def nearest_rows(chart: Chart, x: Floats, centre: Floats, count: int, spacing: float) -> Ids:
    """The nearest first. The `spacing` is in the chart, which runs from -1 to 1."""
    offsets = chart.points(x) - chart.points(centre[None])
    return spaced_rows(offsets, np.argsort(squares(offsets), kind="stable"), count, spacing)


def known_differences(goal: Goal, x: Floats, *, equalities: bool) -> Floats:
    """A row for each point, of the constraints on parameters: the equalities, or the others."""
    limits = [limit for limit in goal.known if (limit.slack is not None) == equalities]
    inputs = goal.inputs(x) if limits else {}
    return np.vstack([np.empty((0, len(x))), *(limit.difference(inputs) for limit in limits)]).T


def descend(
    function: Callable[[Floats], Floats], start: Floats, bounds: Floats, steps: int
) -> Floats:
    """By SLSQP. For each point, `function` gives a row: the cost, and what must be at most 0."""

    def linearised(point: Floats) -> Values:
        moves = np.where(point < bounds.mean(axis=0), _STEP, -_STEP)
        values = function(np.vstack([point, point + np.diag(moves)]))
        slopes = (values[1:] - values[0]).T / moves
        return Values(values[0, 0], slopes[0].copy(), -values[0, 1:], -slopes[1:])

    return slsqp(linearised, start, bounds, steps, 1e-6)
