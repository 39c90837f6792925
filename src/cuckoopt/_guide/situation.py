"""All that the guide is told when a pass is about to begin."""

from __future__ import annotations  # or naming np.random would import it

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Region
from cuckoopt._space import Box
from cuckoopt._table import Table


class Situation(NamedTuple):
    """Its points are in the box."""

    table: Table
    box: Box
    region: Region | None
    nests: Floats
    """The points of those that have a result, the best first."""
    pending: dict[int, Floats]
    """The points of the trials that are out, by id."""
    next_id: int
    trials_left: int
    population: int
    are_new: Callable[[Floats], Mask]
    random: Callable[[], np.random.Generator]

    def allowed(self, points: Floats) -> Floats:
        """The nearest points that can be asked."""
        points = self.box.snap(np.where(np.isnan(points), 0, points))
        if self.region is None or self.region.allows(points).all():
            return points
        return self.box.snap(self.region.enter(points, self.random(), mirror=False)[0])
