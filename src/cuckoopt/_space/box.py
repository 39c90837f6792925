"""A space as the engine and the guide see it.

A point has three forms. `x` is the user's. The engine's coordinates are the same, except that they
count steps and standard values, and give an ordered choice by its rank. A point of the box runs
from -1 to 1 in each variable that is not fixed.
"""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._core import BoxMap
from cuckoopt._space.grids import Series
from cuckoopt._space.space import Space
from cuckoopt._space.variables import INTEGER, LOG, Choice, Real, as_row


class Box:
    """Without `sorts`, only the choices that say `ordered=True` are ranked by value."""

    def __init__(self, space: Space, sorts: bool) -> None:
        self.space, self.sorts = space, sorts
        self.rows = [as_row(variable) for variable in space.variables]
        """The variables as the engine takes them."""
        self._steps = space.grids
        self._orders: dict[int, Ids] = {}
        is_unordered = np.zeros(len(self.rows), dtype=np.bool_)
        for j, choice in enumerate(space.variables):
            if not isinstance(choice, Choice):
                continue
            numbers = space.choice_values.get(j)
            if choice.ordered is False or not (numbers or choice.ordered):
                is_unordered[j] = len(choice.choices) > 2
            elif numbers and numbers != sorted(numbers) and (sorts or choice.ordered):
                self._orders[j] = np.argsort(numbers, kind="stable")
        for j, steps in self._steps.items():
            log = 0 if isinstance(steps, Series) else self.rows[j][2] & LOG  # it counts by ratios
            self.rows[j] = (steps.first, steps.last, log | INTEGER)
        self.is_direct = not (self._steps or self._orders)
        """Whether the engine's coordinates are the user's."""

        low, high, flags = np.array(self.rows, dtype=np.float64).T
        # As in the engine, a space with nothing to vary still has one coordinate.
        self._free = free = np.flatnonzero(low < high) if (low < high).any() else np.zeros(1, int)
        self.dim = len(free)
        self.levels = np.array([_count_values(*self.rows[j]) for j in free.tolist()])
        """How many values each coordinate of the box can take."""
        self.is_discrete: Mask = np.isfinite(self.levels)
        self.is_unordered: Mask = is_unordered[free]
        """Which coordinates are choices with no order. Two choices are as good as ordered."""
        kinds = flags[free].astype(np.int64)
        self._is_log, margin = kinds & LOG > 0, (kinds & INTEGER) / 2
        ends = np.array([low[free] - margin, high[free] + margin])
        ends[:, self._is_log] = np.log(ends[:, self._is_log])
        radius = ends[1] / 2 - ends[0] / 2
        self._centre, self._radius = ends[0] / 2 + ends[1] / 2, np.where(radius > 0, radius, 1)

    def from_engine(self, coordinates: Floats) -> Floats:
        if self.is_direct:
            return coordinates
        x = coordinates.copy()
        for j, steps in self._steps.items():
            x[..., j] = steps.tidy_value(x[..., j])
        for j, order in self._orders.items():
            x[..., j] = order[x[..., j].astype(np.int64)]
        return x

    def to_engine(self, x: Floats) -> Floats:
        """A value between two steps goes to the nearer."""
        coordinates = self._counted(x)
        for j in (*self._steps, *self.space.loose_choices):
            coordinates[..., j] = coordinates[..., j].round().clip(*self.rows[j][:2])
        return coordinates

    def check(self, x: Floats, *, anywhere: bool = False) -> None:
        """Refuse a fraction where none can be, and unless `anywhere` a number beyond its bounds."""
        space = self.space
        is_whole = np.array([not isinstance(variable, Real) for variable in space.variables])
        is_inside = (space.bounds[0] <= x) & (x <= space.bounds[1])
        if anywhere:
            is_inside |= np.isfinite(x) & [not isinstance(v, Choice) for v in space.variables]
            for j in space.loose_choices:
                is_whole[j] = False
                is_inside[:, j] = np.abs(x[:, j] - x[:, j].round().clip(*space.bounds[:, j])) < 0.5
        for i, j in np.argwhere(~is_inside | (is_whole & (x != x.round())))[:1]:
            low, high = space.bounds[:, j]
            outside = f"outside the bounds {low:.17g} to {high:.17g}"
            fault = "not a whole number" if is_inside[i, j] else outside
            name = repr(space.names[j]) if space.named else j
            raise ValueError(f"point {i}, variable {name}: {x[i, j]:.17g} is {fault}")

    def count_points(self) -> float:
        return float(math.prod(self.levels.tolist()))

    def _counted(self, x: Floats) -> Floats:
        coordinates = x.copy()
        for j, steps in self._steps.items():
            coordinates[..., j] = steps.counted(x[..., j])
        for j, order in self._orders.items():
            indices = x[..., j].round()  # from which a part with a tolerance may be a little off
            coordinates[..., j] += np.argsort(order)[indices.astype(np.int64)] - indices
        return coordinates

    def encode(self, x: Floats) -> Floats:
        """Rows of points in the box, or beyond it where they are beyond the bounds."""
        points = self._counted(x)[:, self._free]
        points[:, self._is_log] = np.log(np.maximum(points[:, self._is_log], 1e-300))
        return np.asarray((points - self._centre) / self._radius)

    def decode(self, points: Floats) -> Floats:
        return self.from_engine(self._map.decode(points))

    def snap(self, points: Floats) -> Floats:
        """Clip to the box, and move each discrete coordinate to the middle of its value's cell."""
        points = points.clip(-1, 1)
        if not self.is_discrete.any():
            return points
        return np.where(self.is_discrete, self.encode(self.decode(points)), points)

    def neighbours(self, point: Floats, axes: Mask) -> Floats:
        """The points that differ in one of these discrete coordinates, by a step or a choice."""
        coordinates, found = self._map.decode(point[None])[0], []
        for axis in np.flatnonzero(axes):
            j = self._free[axis]
            here, (low, high, _) = coordinates[j], self.rows[j]
            every = range(int(high) + 1)[:1000]
            for value in every if self.is_unordered[axis] else (here - 1, here + 1):
                if low <= value <= high and value != here:
                    found.append(coordinates.copy())
                    found[-1][j] = value
        others = self.encode(self.from_engine(np.reshape(found, (-1, len(coordinates)))))
        return np.where(self.is_discrete, others, point)

    def lattice(self, axes: Mask) -> Floats:
        """A point for each combination of these discrete coordinates' values."""
        variables = self._free[axes]
        counts = np.indices(self.levels[axes].astype(int).tolist()).reshape(len(variables), -1).T
        coordinates = np.array(self.rows, dtype=np.float64)[:, 0] * np.ones((len(counts), 1))
        coordinates[:, variables] += counts
        return self.encode(self.from_engine(coordinates))

    def numbers(self, points: Floats, names: Sequence[str]) -> dict[str, Any]:
        """As Space.numbers, for rows of the box. Discrete variables vary smoothly here."""
        scaled = self._centre + self._radius * points
        scaled[:, self._is_log] = np.exp(scaled[:, self._is_log])
        free, numbers = dict(zip(self._free.tolist(), scaled.T, strict=True)), {}
        for name in names:
            j = self.space.positions[name]
            column = free[j] if j in free else np.full(len(points), float(self.rows[j][0]))
            if j in self.space.choice_values:
                values = np.array(self.space.choice_values[j])[self._orders.get(j, slice(None))]
                column = np.interp(column, np.arange(len(values)), values)
            numbers[name] = self._steps[j].value(column) if j in self._steps else column
        return numbers

    def has_axes_of(self, names: Collection[str]) -> Mask:
        """Which coordinates of the box belong to these parameters."""
        return np.array([self.space.names[j] in names for j in self._free.tolist()])

    @cached_property
    def inner_bounds(self) -> Floats:
        """The box's corners, drawn in to the first and last value of each discrete coordinate."""
        return self.snap(np.array([[-1.0], [1.0]]).repeat(self.dim, axis=1))

    @cached_property
    def _map(self) -> BoxMap:
        return BoxMap(self.rows)


def _count_values(low: float, high: float, flags: int) -> float:
    return high - low + 1.0 if flags & INTEGER or low == high else math.inf
