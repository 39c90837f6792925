"""Plain designs of experiments: points that are laid out in advance, whatever the results."""

from __future__ import annotations  # or naming np.random would import it

import itertools
import math
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Engine, Reins
from cuckoopt._goal import Region
from cuckoopt._optimizer.telling.recorder import Recorder
from cuckoopt._space import Box

_ASKED_AT_ONCE = 256
_SPARE = 8  # times the budget, for a space of so few values that points coincide


class PlainDesign:
    """It asks the points of `x0` and then its own, but none that has been tried."""

    def __init__(
        self, kind: str, engine: Engine, box: Box, recorder: Recorder, region: Region | None
    ) -> None:
        self._kind = kind
        self._engine = engine
        self._reins = Reins(engine)
        self._box = box
        self._recorder = recorder
        self._region = region
        self._budget = 0
        self._size = 0
        self._next = 0
        self._returned: list[list[float]] = []
        self._points: Floats | None = None
        self._tried: set[bytes] = set()

    def ask(self, wanted: int | None) -> tuple[Ids, Floats]:
        """As Engine.ask."""
        parts = [self._engine.ask(0)]
        for _ in range(self._reins.reserve(_ASKED_AT_ONCE if wanted is None else wanted)):
            if (point := self._upcoming()) is None:
                break
            parts.append(self._reins.offer(point))
            self._tried.add(_key(point))
            del self._returned[:1]
        ids, coordinates = zip(*parts, strict=True)
        return np.concatenate(ids), np.concatenate(coordinates)

    def give_back(self, x: Floats) -> None:
        """Cancelled points are asked again, or the design would have holes."""
        self._returned += self._box.encode(x).tolist()

    @property
    def is_complete(self) -> bool:
        return self._engine.spent == self._engine.evaluations and self._upcoming() is None

    def state(self) -> list[Any]:
        return [self._budget, self._size, self._next, self._returned]

    def restore(self, state: list[Any]) -> None:
        self._budget, self._size, self._next = map(int, state[:3])
        self._returned = np.reshape(state[3], (-1, self._box.dim)).astype(float).tolist()
        if not 0 <= self._size <= self._budget <= self._engine.budget or self._next < 0:
            raise ValueError("the design does not fit the budget")

    def _upcoming(self) -> Floats | None:
        if self._returned:
            return np.array(self._returned[0])
        if self._points is None or self._budget != self._engine.budget:
            with np.errstate(all="ignore"):
                self._points = self._lay_out()
        while self._next < len(self._points) and _key(self._points[self._next]) in self._tried:
            self._next += 1
        return self._points[self._next] if self._next < len(self._points) else None

    def _lay_out(self) -> Floats:
        """A raised budget extends a Sobol design, and adds a hypercube or a grid to the others."""
        engine, box, table = self._engine, self._box, self._recorder.catch_up()
        tried = np.vstack([table.x, box.from_engine(engine.pending()[1])])
        self._tried = set(map(_key, box.encode(tried)))
        starts = box.encode(table.starts)
        if self._budget != engine.budget:
            left = max(0, engine.budget - engine.spent - self._count_new(starts))
            self._budget = self._size = engine.budget
            if self._kind != "sobol":
                is_refined = self._kind == "grid" and self._count_new(self._own_points()) <= left
                self._size, self._next = self._size if is_refined else left, 0
        return np.vstack([starts, self._own_points()])

    def _count_new(self, points: Floats) -> int:
        return len(set(map(_key, points)) - self._tried)

    def _own_points(self) -> Floats:
        box, region, seed = self._box, self._region, self._engine.seed
        if self._kind == "grid":
            points = grid(box, self._size)
            if region is None or not len(points):
                return points
            if not (is_allowed := region.allows(points)).any():
                raise ValueError("no point of the grid meets the constraints: use 'sobol' or 'lhs'")
            return points[is_allowed]
        from scipy.stats import qmc

        random = np.random.default_rng([seed, self._budget if self._kind == "lhs" else 0])
        count = self._size * (_SPARE if box.is_discrete.all() else 1)
        cube = np.empty((0, box.dim))
        if self._kind == "lhs":
            cube = qmc.LatinHypercube(box.dim, seed=random).random(self._size)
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
