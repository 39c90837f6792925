"""Whether the outputs jitter, as those of a remeshed model do.

Beside a rough function, jitter shows in that it does not shrink with the step (Moré and Wild 2011).
So one trial all but repeats the best one, and their difference is set against the slopes nearby.
"""

import math
from dataclasses import dataclass

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._surrogate.distances import squares


@dataclass
class JitterTest(Proposer):
    """A proposer of one trial in a run."""

    id: int | None = None
    is_done: bool = False
    level: float | None = None
    """About how far the cost jitters, once any output has been seen to."""

    def observe(self, now: Situation) -> int:
        if not (self.id is None or self.is_done or self.id in now.pending):
            self.is_done = True
            for row in np.flatnonzero((now.training.ids == self.id) & ~now.training.has_failed):
                self.level = _level(now.training, int(row))
        return 0

    def propose(self, now: Situation) -> Floats | None:
        is_free = ~now.box.is_discrete
        if self.id is not None or not is_free.any():
            return None
        best = now.training.points[now.training.best]
        step = np.where(best > 0, -1, 1) * is_free * settings.JITTER_STEP / math.sqrt(is_free.sum())
        point: Floats = now.allowed((best + step)[None])[0]
        if not now.is_new(point):
            return None
        self.id = now.next_id
        return point


def _level(training: TrainingSet, row: int) -> float | None:
    """None unless an output differs from the nearest trial's by far more than slopes explain."""
    distances = np.sqrt(squares(training.points - training.points[row]))
    order = np.argsort(distances, kind="stable")
    order = order[(order != row) & ~training.has_failed[order]]
    others = order[distances[order] > 40 * settings.JITTER_STEP]
    if len(others) < 2 or distances[order[0]] > 2 * settings.JITTER_STEP:
        return None
    terms, columns = training.terms(np.array([row, order[0], *others]))
    values = np.column_stack([columns.cost(terms), terms[:, columns.limits]])
    changes = np.abs(values[1:] - values[0])
    slopes = changes[1:] / distances[others, None]
    # The nearest trials may all lie along a valley, so the others count too.
    nearest = slopes[: 2 * training.box.dim + 2].max(axis=0)
    smooth = np.maximum(nearest, np.quantile(slopes, 0.75, axis=0)) * settings.JITTER_STEP
    is_rough = changes[0] > settings.JITTER_EXCESS * smooth + 1e-12 * np.abs(values[0])
    return float(changes[0, 0]) / math.sqrt(2) if is_rough.any() else None
