"""Whether the outputs jitter, as those of a remeshed model do.

Beside a rough function, jitter shows in that it does not shrink with the step (Moré and Wild 2011).
So one trial all but repeats the best one, and their difference is set against the slopes nearby.
"""

import math

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.proposer import Situation, State
from cuckoopt._surrogate.distances import squares


class JitterTest:
    """A proposer of one trial in a run."""

    def __init__(self) -> None:
        self._id: int | None = None
        self._is_done = False
        self.level: float | None = None
        """About how far the cost jitters, once any output has been seen to."""

    def observe(self, now: Situation) -> int:
        if self._id is None or self._is_done or self._id in now.pending:
            return 0
        self._is_done, training = True, now.training
        for row in np.flatnonzero((training.ids == self._id) & ~training.has_failed):
            distances = np.sqrt(squares(training.points - training.points[row]))
            order = np.argsort(distances, kind="stable")
            order = order[(order != row) & ~training.has_failed[order]]
            others = order[distances[order] > 40 * settings.JITTER_STEP]
            if len(others) < 2 or distances[order[0]] > 2 * settings.JITTER_STEP:
                break
            terms, columns = training.terms(np.array([row, order[0], *others]))
            values = np.column_stack([columns.cost(terms), terms[:, columns.limits]])
            changes = np.abs(values[1:] - values[0])
            slopes = changes[1:] / distances[others, None]
            # The nearest trials may all lie along a valley, so the others count too.
            nearest = slopes[: 2 * now.box.dim + 2].max(axis=0)
            smooth = np.maximum(nearest, np.quantile(slopes, 0.75, axis=0)) * settings.JITTER_STEP
            if (changes[0] > settings.JITTER_EXCESS * smooth + 1e-12 * np.abs(values[0])).any():
                self.level = float(changes[0, 0]) / math.sqrt(2)
        return 0

    def propose(self, now: Situation) -> Floats | None:
        is_free = ~now.box.is_discrete
        if self._id is not None or not is_free.any():
            return None
        best = now.training.points[now.training.best]
        step = np.where(best > 0, -1, 1) * is_free * settings.JITTER_STEP / math.sqrt(is_free.sum())
        point: Floats = now.allowed((best + step)[None])[0]
        if not now.are_new(point[None])[0]:
            return None
        self._id = now.next_id
        return point

    def state(self) -> State:
        return {"id": self._id, "is_done": self._is_done, "level": self.level}

    def restore(self, state: State) -> None:
        self._id = None if state["id"] is None else int(state["id"])
        self._is_done = bool(state["is_done"])
        self.level = None if state["level"] is None else float(state["level"])
