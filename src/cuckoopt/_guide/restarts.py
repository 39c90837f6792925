"""When to give a descent up, and where to begin the next."""

from dataclasses import dataclass

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide.descent import Descent
from cuckoopt._guide.situation import Situation
from cuckoopt._surrogate.distances import pairwise_squares, squares

_REMEMBERED = 40
_NEAR = 0.05
_APART = 0.25  # in each coordinate
_RADIUS_AT_X0 = 0.1  # a design that has beaten the first pass is probably near its optimum
_DRAWS = 4  # of which a new start is the loneliest: more would favour the corners


@dataclass
class Restarts:
    """Where the latest descents began and ended."""

    starts: Floats
    ends: Floats

    def is_hopeless(self, descent: Descent, lag: float) -> bool:
        """Whether it lags behind the best trial, and is closing in on where it will stay."""
        if not (lag > 0 and len(self.ends)):
            return False
        is_known = squares(self.ends - descent.centre).min() < _NEAR**2
        return bool(is_known or (lag > 30 * descent.outlook and descent.trust.radius < _NEAR))

    def after(self, descent: Descent | None, now: Situation, best: Floats) -> Descent:
        if descent is not None:
            self.ends = np.vstack([self.ends, descent.centre])[-_REMEMBERED:]
        start = self._start(now, best)
        self.starts = np.vstack([self.starts, start])[-_REMEMBERED:]
        descent = Descent(start, np.eye(len(start)))
        if (squares(now.box.encode(now.table.starts) - start) == 0).any():
            descent.trust.reset(_RADIUS_AT_X0)
        return descent

    def _start(self, now: Situation, best: Floats) -> Floats:
        """The best trial if that is new ground, else the best nest that is, else a new point."""
        visited = np.vstack([self.starts, self.ends])
        if not len(visited) or squares(visited - best).min() > 1e-6:
            return best
        nests = now.box.snap(now.nests)
        gaps = pairwise_squares(np.vstack([best, nests]), visited).min(axis=1)[1:]
        starts = nests[gaps > _APART**2 * now.box.dim][:1]
        if not len(starts):
            starts = now.allowed(now.random().uniform(-1, 1, (_DRAWS, now.box.dim)))
        start: Floats = starts[pairwise_squares(starts, visited).min(axis=1).argmax()]
        return start
