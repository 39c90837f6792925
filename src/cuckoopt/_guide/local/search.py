"""Descents, one after another: when to set one aside or give it up, and where to begin the next."""

from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.local.steps import untried_neighbours
from cuckoopt._guide.local.trust_region import Pending, TrustRegion
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._guide.state import Point
from cuckoopt._surrogate.distances import pairwise_squares, squares


@dataclass
class LocalSearch(Proposer):
    """A proposer of the steps of one trust region at a time.

    While the budget is short, a descent that has found its basin's depth is set aside, so that
    other basins get their turn. The last trials then refine the best one.
    """

    descent: TrustRegion | None = None
    paused: TrustRegion | None = None
    starts: list[Point] = field(default_factory=list)
    ends: list[Point] = field(default_factory=list)
    best: list[float] = field(default_factory=list)
    """The best trial's score when it last looked."""
    ids: list[int] = field(default_factory=list)
    """Of its latest trials."""

    @property
    def trials_out(self) -> int:
        return 0 if self.descent is None else len(self.descent.pending)

    @property
    def suspects_jitter(self) -> bool:
        return self.descent is not None and self.descent.short_failures >= settings.JITTER_SIGNS

    def observe(self, now: Situation) -> int:
        if self.paused is not None and not now.is_scouting:
            self.descent, self.paused, self.best = self.paused, None, []
        training, descent = now.training, self.descent
        best = training.best
        score = [float(training.violations[best] > 0), float(training.costs[best, 0])]
        is_news, self.best = repr(score) != repr(self.best), score  # which may hold NaN
        if descent is None:
            return 0
        if (centre := training.row_at(descent.centre)) is None:
            if not any(trial.id in now.pending for trial in descent.pending):
                self._end(descent)
            return 0
        centre, successes = descent.observe(now, centre)
        if not (lag := descent.lag(training, centre, best)) > 0:
            # With many terms the last digits come so quickly that they need not wait.
            if now.is_scouting and not now.terms.is_structured and descent.is_settling(training):
                self.paused = descent
                self._end(descent)
            return successes
        if is_news:  # another proposer, or the nests, have overtaken it
            descent.move_to(training.points[best])
        elif self._is_hopeless(now, descent, lag):
            self._end(descent)
        return 0

    def propose(self, now: Situation) -> Floats | None:
        descent = self.descent or self._restart(now)
        most_out = 1 if now.has_global_workers else settings.MOST_OUT
        if now.terms.is_structured:
            most_out = now.box.dim + (1 if now.is_exploring else settings.EXTRA_STEPS_OUT)
        if len(descent.pending) >= most_out:
            return None
        try:
            point = self._step(now, descent)
        except np.linalg.LinAlgError:
            point, descent.has_ended = None, True
        if point is not None:
            self.ids = [*self.ids[-settings.REMEMBERED_STEPS :], now.next_id]
        if descent.has_ended:
            self._end(descent)
        return point

    def _step(self, now: Situation, descent: TrustRegion) -> Floats | None:
        if (centre := now.training.row_at(descent.centre)) is not None:
            return descent.propose(now, centre)
        if descent.pending or not now.is_new(descent.centre):
            return None
        descent.pending = [Pending(now.next_id)]
        return descent.centre

    def _is_hopeless(self, now: Situation, descent: TrustRegion, lag: float) -> bool:
        """Whether a descent that lags behind the best trial is closing in on where it will stay."""
        if not self.ends:
            return False
        if squares(np.array(self.ends) - descent.centre).min() < settings.SAME_BASIN**2:
            return True
        is_near = descent.radius < settings.SAME_BASIN
        is_near |= now.is_scouting and descent.step_length < settings.HOPELESS_LENGTH
        return is_near and lag > settings.HOPELESS_LAG * descent.expected_gain

    def _end(self, descent: TrustRegion) -> None:
        self.ends = [*self.ends, descent.centre][-settings.REMEMBERED_DESCENTS :]
        self.descent = None

    def _restart(self, now: Situation) -> TrustRegion:
        start, radius = self._next_start(now), settings.FIRST_RADIUS
        if now.is_start(start):
            radius = settings.RADIUS_AT_X0
        elif self.ends and now.is_scouting:
            radius = settings.LATER_RADIUS
        self.starts = [*self.starts, start][-settings.REMEMBERED_DESCENTS :]
        self.descent = TrustRegion(start, np.eye(len(start)), radius, radius)
        return self.descent

    def _next_start(self, now: Situation) -> Floats:
        """The best trial if that is not settled, else the best in a new basin, else a new point."""
        training, box = now.training, now.box
        best: Floats = training.points[training.best]
        visited = np.array(self.starts + self.ends)
        near = settings.SAME_BASIN if self.paused else 1e-3
        if not len(visited) or squares(visited - best).min() > near**2:
            return best
        if not now.is_exploring and len(untried_neighbours(now, best, box.is_discrete)):
            return best
        # Those with no better trial nearby, as in multi-level single linkage.
        rows = training.ranked[~np.isin(training.ids[training.ranked], self.ids)]
        points = np.vstack([best, visited, training.points[rows[: settings.START_CANDIDATES]]])
        gaps = np.where(np.tri(len(points), k=-1), pairwise_squares(points, points), np.inf)
        is_lonely = gaps.min(axis=1) > settings.NEW_BASIN**2 * box.dim
        starts = points[is_lonely & (np.arange(len(points)) > len(visited))]
        start: Floats | None = starts[0] if len(starts) else now.lonely_point(visited)
        return best if start is None else start
