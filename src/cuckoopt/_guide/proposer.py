"""What a proposer is, and what it is told."""

from __future__ import annotations  # or naming np.random would import it

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Region, Terms
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._space import Box
from cuckoopt._surrogate.distances import pairwise_squares, squares
from cuckoopt._table import Table


class Proposer:
    """A way to choose trials. Each is a dataclass, which keeps nothing but what state.py stores."""

    def observe(self, now: Situation) -> int:
        """Learn from its trials that have come back. Returns how many of them were successes."""
        return 0

    def propose(self, now: Situation) -> Floats | None:
        """A point of the box, which is then asked as the trial `now.next_id`; or None, to pass."""
        raise NotImplementedError


@dataclass
class Situation:
    """The search as it stands when a pass is about to begin. Its points are in the box."""

    table: Table
    terms: Terms
    box: Box
    region: Region | None
    pending: dict[int, Floats]
    """The points of the trials that are out, by id."""
    next_id: int
    trials_left: int
    population: int
    are_new: Callable[[Floats], Mask]
    random: Callable[[], np.random.Generator]

    @cached_property
    def training(self) -> TrainingSet:
        return TrainingSet(self.table, self.box, self.terms)

    @property
    def pending_points(self) -> Floats:
        return np.reshape(list(self.pending.values()), (-1, self.box.dim))

    @property
    def budget(self) -> int:
        return self.next_id + self.trials_left

    @property
    def is_early(self) -> bool:
        """Whether a model of the whole box is still worth its cost, if it ever is."""
        box = self.box
        # A calibration does better to descend again on its residuals than to model their sum.
        if self.terms.is_structured and not (self.table.goal.limits or box.is_discrete.any()):
            return False
        is_modelled = box.dim <= settings.GLOBAL_VARIABLES and bool(box.levels[0] > 1)
        return is_modelled and self.next_id < settings.GLOBAL_SPAN * box.dim

    @property
    def has_global_workers(self) -> bool:
        """Whether workers that a descent leaves free take global steps, and not the nests'."""
        is_long = self.budget > settings.LONG_BUDGET * self.box.dim
        return self.is_early and not (is_long and self.pending and not self.terms.is_structured)

    @property
    def is_exploring(self) -> bool:
        """Whether there is time to look for other basins, and to refine what that finds."""
        return self.is_early and self.trials_left > settings.LAST_STRETCH * self.box.dim

    @property
    def is_scouting(self) -> bool:
        """Whether the budget is too short to refine each basin before looking for the next."""
        is_short = self.budget <= settings.SHORT_BUDGET * self.box.dim
        return is_short and self.is_exploring and not self.pending

    def is_start(self, point: Floats) -> bool:
        """Whether the user gave it as `x0`."""
        return bool((squares(self.box.encode(self.table.starts) - point) == 0).any())

    def lonely_point(self, *others: Floats) -> Floats | None:
        """Of a few new points at random, the farthest from the pending trials and the `others`."""
        points = self.admitted(self.random().uniform(-1, 1, (settings.START_DRAWS, self.box.dim)))
        if not len(points):
            return None
        gaps = pairwise_squares(points, np.vstack([*others, self.pending_points])).min(axis=1)
        point: Floats = points[gaps.argmax()]
        return point

    def is_new(self, point: Floats) -> bool:
        return bool(self.are_new(point[None])[0])

    def admitted(self, points: Floats) -> Floats:
        """The nearest points that can be asked, without those that have been."""
        points = self.allowed(points)
        return points[self.are_new(points)] if len(points) else points

    def allowed(self, points: Floats) -> Floats:
        """The nearest points that can be asked."""
        points = self.box.snap(np.where(np.isnan(points), 0, points))
        if self.region is None or self.region.allows(points).all():
            return points
        return self.box.snap(self.region.enter(points, self.random(), mirror=False)[0])
