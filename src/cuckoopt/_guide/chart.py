"""A space's points as a Gaussian process should see them."""

import copy
from typing import Any, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._space import Choice, Space
from cuckoopt._surrogate.gp import GaussianProcess


class Chart:
    """From the user's coordinates to points between -1 and 1, with an axis for each of `variables`.

    Unlike the box, it puts a catalogue's numbers at their true distances, gives an axis to a fixed
    part that has a tolerance, and can be zoomed.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        ends = space.deviated(space.bounds, np.array([[-1.0], [1.0]]))
        self.variables: Ids = np.flatnonzero(ends[0] < ends[1])
        self.levels: Ids = np.array(
            list(map(self._levels, self.variables.tolist())), dtype=np.int64
        )
        """For each axis, the number of its unordered choices, or 0."""
        has_ratios = [getattr(v, "log", 0) or getattr(v, "series", 0) for v in space.variables]
        self._is_log = (np.array(list(map(bool, has_ratios))) & (ends[0] > 0))[self.variables]
        self.radii: Floats = np.ones(len(self.variables))
        """Half of each axis's extent, in its `places`."""
        self._zoom(np.vstack([ends, *map(self._each_choice, space.choice_values)]))

    def _levels(self, j: int) -> int:
        space, variable = self._space, self._space.variables[j]
        if not isinstance(variable, Choice) or variable.ordered or j in space.loose_choices:
            return 0
        return 0 if j in space.choice_values and variable.ordered is None else len(variable.choices)

    def _each_choice(self, j: int) -> Floats:
        x = np.tile(self._space.bounds[0], (len(self._space.choice_values[j]), 1))
        x[:, j] = np.arange(len(x))
        return x

    def places(self, x: Floats) -> Floats:
        """Each axis's value, or its logarithm, before any scaling."""
        space, places = self._space, x[:, self.variables]
        for axis, j in enumerate(self.variables.tolist()):
            if j in space.choice_values and not self.levels[axis]:
                places[:, axis] = space.number(j, x[:, j])
        places[:, self._is_log] = np.log(np.maximum(places[:, self._is_log], 1e-300))
        return places

    def points(self, x: Floats) -> Floats:
        return (self.places(x) - self._middles) / self.radii

    def moved(self, x: Floats, steps: Floats) -> Floats:
        """The point `x` after each row of steps along the axes. No choice may move."""
        moved, here = np.tile(x, (len(steps), 1)), x[self.variables]
        changes = steps * self.radii
        moved[:, self.variables] += np.where(
            self._is_log, here * np.expm1(changes * self._is_log), changes
        )
        return moved

    def zoomed(self, x: Floats) -> Self:
        """One that these points just fill. An axis on which they all agree keeps its scale."""
        chart = copy.copy(self)
        chart._zoom(x)
        return chart

    def _zoom(self, x: Floats) -> None:
        places = self.places(x)
        low = np.where(self.levels, -0.5, places.min(axis=0))
        high = np.where(self.levels, self.levels - 0.5, places.max(axis=0))
        self._middles = low / 2 + high / 2
        self.radii = np.where(high > low, high / 2 - low / 2, self.radii)

    def fit(self, x: Floats, values: Floats, **tuning: Any) -> GaussianProcess:
        origins = np.where(self._is_log, np.nan, -self._middles / self.radii)
        points = self.points(x)
        return GaussianProcess(points, values, origins=origins, levels=self.levels, **tuning)
