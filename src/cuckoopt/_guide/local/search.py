"""Descents, one after another: when to set one aside or give it up, and where to begin the next."""

from collections.abc import Callable

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.local.discrete import untried_neighbours
from cuckoopt._guide.local.trust_region import Pending, TrustRegion
from cuckoopt._guide.proposer import Situation, State, array
from cuckoopt._surrogate.distances import pairwise_squares, squares


class LocalSearch:
    """A proposer of the steps of one trust region at a time.

    While the budget is short, a descent that has found its basin's depth is set aside, so that
    other basins get their turn. The last trials then refine the best one. `are_apart` says which of
    some points lie in other basins than some others, as far as that is known.
    """

    def __init__(self, dim: int, are_apart: Callable[[Situation, Floats, Floats], Mask]) -> None:
        self._are_apart = are_apart
        self._descent: TrustRegion | None = None
        self._paused: TrustRegion | None = None
        self._starts, self._ends = np.empty((2, 0, dim))
        self._best: list[float] = []
        """The best trial's score when it last looked."""
        self.ids: list[int] = []
        """Of its latest trials."""

    @property
    def is_descending(self) -> bool:
        return self._descent is not None

    @property
    def trials_out(self) -> int:
        return 0 if self._descent is None else len(self._descent.pending)

    @property
    def suspects_jitter(self) -> bool:
        return self._descent is not None and self._descent.short_failures >= settings.JITTER_SIGNS

    def observe(self, now: Situation) -> int:
        if self._paused is not None and not now.is_scouting:
            self._descent, self._paused, self._best = self._paused, None, []
        training, descent = now.training, self._descent
        best = training.best
        score = [float(training.violations[best] > 0), float(training.costs[best, 0])]
        is_news, self._best = repr(score) != repr(self._best), score  # which may hold NaN
        if descent is None:
            return 0
        if (centre := training.row_at(descent.centre)) is None:
            if not any(trial.id in now.pending for trial in descent.pending):
                self._end(descent)
            return 0
        centre, successes = descent.observe(now, training, centre)
        if not (lag := descent.lag(training, centre, best)) > 0:
            # With many terms the last digits come so quickly that they need not wait.
            if now.is_scouting and not now.terms.is_structured and descent.is_settling(training):
                self._paused = descent
                self._end(descent)
            return successes
        if is_news:  # another proposer, or the nests, have overtaken it
            descent.move_to(training.points[best])
        elif self._is_hopeless(now, descent, lag):
            self._end(descent)
        return 0

    def propose(self, now: Situation) -> Floats | None:
        descent = self._descent or self._restart(now)
        most_out = 1 if now.is_early else settings.MOST_OUT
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

    def state(self) -> State:
        return {
            "descent": self._descent and self._descent.state(),
            "paused": self._paused and self._paused.state(),
            "starts": self._starts,
            "ends": self._ends,
            "best": self._best,
            "ids": self.ids,
        }

    def restore(self, state: State) -> None:
        dim = self._starts.shape[1]
        self._descent = state["descent"] and TrustRegion.restored(state["descent"], dim)
        self._paused = state["paused"] and TrustRegion.restored(state["paused"], dim)
        self._starts, self._ends = array(state["starts"], -1, dim), array(state["ends"], -1, dim)
        self._best, self.ids = list(map(float, state["best"])), list(map(int, state["ids"]))

    def _step(self, now: Situation, descent: TrustRegion) -> Floats | None:
        if (centre := now.training.row_at(descent.centre)) is not None:
            return descent.propose(now, now.training, centre)
        if descent.pending or not now.are_new(descent.centre[None])[0]:
            return None
        descent.pending = [Pending(now.next_id)]
        return descent.centre

    def _is_hopeless(self, now: Situation, descent: TrustRegion, lag: float) -> bool:
        """Whether a descent that lags behind the best trial is closing in on where it will stay."""
        if not len(self._ends):
            return False
        if squares(self._ends - descent.centre).min() < settings.SAME_BASIN**2:
            return True
        is_near = descent.radius.size < settings.SAME_BASIN or (
            now.is_scouting and descent.step_length < settings.HOPELESS_LENGTH
        )
        return is_near and lag > settings.HOPELESS_LAG * descent.expected_gain

    def _end(self, descent: TrustRegion) -> None:
        self._ends = np.vstack([self._ends, descent.centre])[-settings.REMEMBERED_DESCENTS :]
        self._descent = None

    def _restart(self, now: Situation) -> TrustRegion:
        start = self._next_start(now)
        self._starts = np.vstack([self._starts, start])[-settings.REMEMBERED_DESCENTS :]
        self._descent = TrustRegion(start, np.eye(len(start)))
        if now.is_start(start):
            self._descent.radius.reset(settings.RADIUS_AT_X0)
        elif len(self._ends) and now.is_scouting:
            self._descent.radius.reset(settings.LATER_RADIUS)
        return self._descent

    def _next_start(self, now: Situation) -> Floats:
        """The best trial if that is not settled, else the best in a new basin, else a new point."""
        training, box = now.training, now.box
        best: Floats = training.points[training.best]
        visited = np.vstack([self._starts, self._ends])
        near = settings.SAME_BASIN if self._paused else 1e-3
        if not len(visited) or squares(visited - best).min() > near**2:
            return best
        if not now.is_exploring and len(
            untried_neighbours(now, training.points, best, box.is_discrete)
        ):
            return best
        # Those with no better trial nearby, as in multi-level single linkage.
        rows = training.ranked[~np.isin(training.ids[training.ranked], self.ids)]
        points = np.vstack([best, visited, training.points[rows[: settings.START_CANDIDATES]]])
        gaps = np.where(np.tri(len(points), k=-1), pairwise_squares(points, points), np.inf)
        is_lonely = gaps.min(axis=1) > settings.NEW_BASIN**2 * box.dim
        starts = points[is_lonely & (np.arange(len(points)) > len(visited))]
        starts = starts[self._are_apart(now, starts, self._ends)]
        start: Floats | None = starts[0] if len(starts) else now.lonely_point(visited)
        return best if start is None else start
