"""Descents, one after another: when to give one up, and where to begin the next."""

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.local.trust_region import Pending, TrustRegion
from cuckoopt._guide.proposer import Situation, State, array
from cuckoopt._surrogate.distances import pairwise_squares, squares


class LocalSearch:
    """A proposer of the steps of one trust region at a time."""

    def __init__(self, dim: int) -> None:
        self._descent: TrustRegion | None = None
        self._starts, self._ends = np.empty((2, 0, dim))
        self._best: list[float] = []
        """The best trial's score when it last looked."""
        self.ids: list[int] = []
        """Of its latest trials."""

    @property
    def trials_out(self) -> int:
        return 0 if self._descent is None else len(self._descent.pending)

    def observe(self, now: Situation) -> int:
        training, descent = now.training, self._descent
        best, successes = training.best, 0
        score = [float(training.violations[best] > 0), float(training.costs[best, 0])]
        is_news, self._best = repr(score) != repr(self._best), score  # which may hold NaN
        if descent is not None and not descent.has_ended:
            if (centre := training.row_at(descent.centre)) is not None:
                centre, successes = descent.observe(now, training, centre)
                if not (lag := descent.lag(training, centre, best)) > 0:
                    return successes
                if is_news:  # another proposer, or the nests, have overtaken it
                    descent.move_to(training.points[best])
                if is_news or not self._is_hopeless(descent, lag):
                    return 0
            elif any(trial.id in now.pending for trial in descent.pending):
                return 0
        self._restart(now)
        return 0

    def propose(self, now: Situation) -> Floats | None:
        for attempt in range(3):  # each time that a descent ends, another begins
            descent = self._restart(now) if attempt or not self._descent else self._descent
            most_out = now.box.dim + settings.EXTRA_STEPS_OUT if now.terms.is_structured else 2
            if len(descent.pending) >= most_out:
                return None
            if (point := self._step(now, descent)) is not None:
                self.ids = [*self.ids[-settings.REMEMBERED_STEPS :], now.next_id]
            if not descent.has_ended:
                return point
        return None

    def state(self) -> State:
        return {
            "descent": self._descent and self._descent.state(),
            "starts": self._starts,
            "ends": self._ends,
            "best": self._best,
            "ids": self.ids,
        }

    def restore(self, state: State) -> None:
        dim = self._starts.shape[1]
        self._descent = state["descent"] and TrustRegion.restored(state["descent"], dim)
        self._starts, self._ends = array(state["starts"], -1, dim), array(state["ends"], -1, dim)
        self._best, self.ids = list(map(float, state["best"])), list(map(int, state["ids"]))

    def _step(self, now: Situation, descent: TrustRegion) -> Floats | None:
        if (centre := now.training.row_at(descent.centre)) is None:
            if descent.pending or not now.are_new(descent.centre[None])[0]:
                return None
            descent.pending = [Pending(now.next_id)]
            return descent.centre
        try:
            return descent.propose(now, now.training, centre)
        except np.linalg.LinAlgError:
            descent.has_ended = True
            raise

    def _is_hopeless(self, descent: TrustRegion, lag: float) -> bool:
        """Whether a descent that lags behind the best trial is closing in on where it will stay."""
        if not len(self._ends):
            return False
        is_known = squares(self._ends - descent.centre).min() < settings.SAME_BASIN**2
        is_slow = lag > settings.HOPELESS_LAG * descent.expected_gain
        return bool(is_known or (is_slow and descent.radius.size < settings.SAME_BASIN))

    def _restart(self, now: Situation) -> TrustRegion:
        kept = slice(-settings.REMEMBERED_DESCENTS, None)
        if self._descent is not None:
            self._ends = np.vstack([self._ends, self._descent.centre])[kept]
        start = self._next_start(now)
        self._starts = np.vstack([self._starts, start])[kept]
        self._descent = TrustRegion(start, np.eye(len(start)))
        if (squares(now.box.encode(now.table.starts) - start) == 0).any():
            self._descent.radius.reset(settings.RADIUS_AT_X0)
        return self._descent

    def _next_start(self, now: Situation) -> Floats:
        """The best trial if that is new ground, else the best nest that is, else a new point."""
        best: Floats = now.training.points[now.training.best]
        visited = np.vstack([self._starts, self._ends])
        if not len(visited) or squares(visited - best).min() > 1e-6:
            return best
        nests = now.box.snap(now.nests)
        gaps = pairwise_squares(np.vstack([best, nests]), visited).min(axis=1)[1:]
        starts = nests[gaps > settings.NEW_BASIN**2 * now.box.dim][:1]
        if not len(starts):
            starts = now.allowed(now.random().uniform(-1, 1, (settings.START_DRAWS, now.box.dim)))
        start: Floats = starts[pairwise_squares(starts, visited).min(axis=1).argmax()]
        return start
