"""Choosing the trials that a model learns from, since its cost grows with their cube."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Terms
from cuckoopt._guide import TrainingSet
from cuckoopt._space import Box
from cuckoopt._surrogate.distances import squares
from cuckoopt._table import Table


def training_set(table: Table) -> TrainingSet:
    return TrainingSet(table, Box(table.space, sorts=True), Terms(table.goal))


def nearest_rows(points: Floats, centre: Floats, count: int, spacing: float) -> Ids:
    """The nearest first, leaving out each that lies within `spacing` of one that is chosen."""
    is_free, chosen = np.ones(len(points), dtype=np.bool_), list[int]()
    for row in np.argsort(squares(points - centre), kind="stable").tolist():
        if is_free[row] and len(chosen) < count:
            chosen.append(row)
            is_free &= squares(points - points[row]) >= spacing**2
    return np.array(chosen, dtype=np.int64)


def spread_rows(points: Floats, first: Ids, count: int, spacing: float) -> Ids:
    """The rows `first`, and then ever the farthest from those chosen, down to `spacing`."""
    gaps, chosen = np.full(len(points), np.inf), list[int]()
    while len(chosen) < count and (len(chosen) < len(first) or gaps.max() >= spacing**2):
        chosen.append(int(first[len(chosen)] if len(chosen) < len(first) else gaps.argmax()))
        gaps = np.minimum(gaps, squares(points - points[chosen[-1]]))
        gaps[chosen[-1]] = -1
    return np.array(chosen, dtype=np.int64)
