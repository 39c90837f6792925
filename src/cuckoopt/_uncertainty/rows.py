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
