"""Plain designs of experiments: points that are laid out in advance, whatever the results."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Region
from cuckoopt._guide.state import Point
from cuckoopt._optimizer.state import SearchState
from cuckoopt._space import Box

_SPARE = 8  # times the budget, for a space of so few values that points coincide


@dataclass
class PlainDesign:
    """It asks the points of `x0` and then its own, but none that has been tried."""

    _state: SearchState
    _region: Region | None
    budget: int = 0
    """That for which its points were laid out."""
    size: int = 0
    next: int = 0
    returned: list[Point] = field(default_factory=list)
    """Cancelled points are asked again, or the design would have holes."""
    _points: Floats | None = None
    _added: int = 0  # results from elsewhere, when the points were laid out
    _tried: set[bytes] = field(default_factory=set)

    def check(self) -> None:
        if not 0 <= self.size <= self.budget <= self._state.engine.budget or self.next < 0:
            raise ValueError("the design does not fit the budget")

    def propose(self) -> Floats | None:
        """The point of the box to ask next, unless all have been."""
        if (point := self._upcoming()) is not None:
            self._tried.add(_key(point))
            del self.returned[:1]
        return point

    @property
    def is_complete(self) -> bool:
        engine = self._state.engine
        return engine.spent == engine.evaluations and self._upcoming() is None

    def _upcoming(self) -> Floats | None:
        if self.returned:
            return self.returned[0]
        engine, table = self._state.engine, self._state.table
        added = table.total + engine.taped - engine.evaluations if table.kept else 0
        if self._points is None or (self.budget, self._added) != (engine.budget, added):
            with np.errstate(all="ignore"):
                self._points, self._added = self._lay_out(), added
        while self.next < len(self._points) and _key(self._points[self.next]) in self._tried:
            self.next += 1
        return self._points[self.next] if self.next < len(self._points) else None

    def _lay_out(self) -> Floats:
        """A raised budget extends a Sobol design, and adds a hypercube or a grid to the others."""
        engine, box, table = self._state.engine, self._state.box, self._state.catch_up()
        tried = np.vstack([table.x, box.from_engine(engine.pending()[1])])
        self._tried = set(map(_key, box.encode(tried)))
        starts, kind = box.encode(table.starts), self._state.plan.design
        if self.budget != engine.budget:
            left = max(0, engine.budget - engine.spent - self._count_new(starts))
            self.budget = self.size = engine.budget
            if kind != "sobol":
                is_refined = kind == "grid" and self._count_new(self._own_points()) <= left
                self.size, self.next = self.size if is_refined else left, 0
        return np.vstack([starts, self._own_points()])

    def _count_new(self, points: Floats) -> int:
        return len(set(map(_key, points)) - self._tried)

    def _own_points(self) -> Floats:
        box, region, kind = self._state.box, self._region, self._state.plan.design
        if kind == "grid":
            points = grid(box, self.size)
            if region is None or not len(points):
                return points
            if not (is_allowed := region.allows(points)).any():
                raise ValueError("no point of the grid meets the constraints: use 'sobol' or 'lhs'")
            return points[is_allowed]
        from scipy.stats import qmc

        random = np.random.default_rng(
            [self._state.engine.seed, self.budget if kind == "lhs" else 0]
        )
        count = self.size * (_SPARE if box.is_discrete.all() else 1)
        cube = np.empty((0, box.dim))
        if kind == "lhs":
            cube = qmc.LatinHypercube(box.dim, seed=random).random(self.size)
        if count > len(cube):
            sobol = qmc.Sobol(box.dim, seed=random).random_base2(math.ceil(math.log2(count)))
            cube = np.vstack([cube, sobol])[:count]
        points = 2 * cube - 1
        if region is not None:
            points, is_allowed = region.enter(points, random)
            points = points[is_allowed]
        return box.snap(points)


def grid(box: Box, most: int) -> Floats:
    """The finest full grid of at most so many points. The levels include each range's ends."""
    counts = [1] * box.dim
    # Choices that have no order come first: leaving one out says nothing of it.
    while growing := [
        axis
        for axis, count in enumerate(counts)
        if count < box.levels[axis] and math.prod(counts) // count * (count + 1) <= most
    ]:
        axis = min(growing, key=lambda a: (counts[a] > 1, not box.is_unordered[a], counts[a]))
        counts[axis] += 1
    low, high = box.inner_bounds
    levels = [np.linspace(low[a], high[a], n) if n > 1 else [0.0] for a, n in enumerate(counts)]
    points = np.array(list(itertools.product(*levels)))
    return box.snap(points)[:most]


def _key(point: Floats) -> bytes:
    return (point.round(9) + 0.0).tobytes()
