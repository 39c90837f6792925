"""The guide: it is handed the trials, and says which points deserve an evaluation."""

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Goal, Terms
from cuckoopt._guide import noise, screening
from cuckoopt._guide.descent import Attempt, Descent
from cuckoopt._guide.evidence import Evidence, pairwise_squares
from cuckoopt._guide.model import squares
from cuckoopt._guide.situation import Situation
from cuckoopt._guide.tune import P
from cuckoopt._space import Box
from cuckoopt._table import Estimate, Table

_REMEMBERED = 40
_REMEMBERED_STEPS = 1000


class Guide:
    """It offers the steps of a descent while it has credit, and else screens a pass of the nests.

    A step costs a credit. One that betters the best trial earns more than that back, and each
    trial of the nests earns a little. Under noise there is no descent, and it offers the repeats.
    """

    def __init__(self, goal: Goal, box: Box, screens: bool) -> None:
        self.screens = screens
        self._box = box
        self._terms = Terms(goal)
        self._descent: Descent | None = None
        # Models of many outputs are right far more often than a model of one number.
        self._credit = (P("c0s", 15) if self._terms.is_structured else P("c0", 10)) * (
            box.dim + 1.0
        )
        self._ends = np.empty((0, box.dim))
        self._starts = np.empty((0, box.dim))
        self._best: list[float] = []
        self._steps: list[int] = []
        """The ids of the descents' trials, which lie too close together to guide the nests."""
        self._next_check = 0
        self._repeated: list[int] = []
        self._repeated_point = np.empty(0)

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, as the trial `next_id`, or None if it is the nests' turn."""
        try:
            if now.table.noisy and (point := self._offer_repeat(now)) is not None:
                return point
            return self._offer_step(now) if self.screens else None
        except np.linalg.LinAlgError:
            if self._descent is not None:
                self._descent.radius = 0
            return None

    def screen(self, now: Situation, eggs: Floats) -> tuple[Ids, Floats | None]:
        """For each nest, which of its eggs to ask; and a guess, to take the first's place.

        It raises LinAlgError where the trials support no model.
        """
        evidence = Evidence(now.table, self._box, self._terms, self._steps if P("ign", 1) else ())
        self._credit += (P("earnn", 1) if evidence.is_noisy or self._terms.is_structured else P("earn", 0.3)) * len(eggs)
        if len(evidence.ranked) < 2:
            raise np.linalg.LinAlgError("there are too few results")
        if evidence.is_noisy:
            forecast = noise.smoothed(evidence)
        else:
            forecast = screening.wide_forecast(evidence, evidence.ranked)

        def favourites(groups: Floats) -> tuple[Ids, Mask]:
            points = now.box.snap(groups.reshape(-1, now.box.dim))
            is_unfit = ~now.are_new(points)
            if now.region is not None:
                is_unfit |= ~now.region.allows(points)
            return screening.favourites(forecast, points.reshape(groups.shape), is_unfit), is_unfit

        guesses = screening.guesses(forecast)
        (k,), is_unfit = favourites(guesses[None])
        return favourites(eggs)[0], None if is_unfit[k] or P("noguess", 0) else guesses[k]

    def recommend(self, table: Table) -> tuple[int, Estimate] | None:
        """Under noise, the row that is truly best, and an estimate of its value."""
        return noise.recommend(Evidence(table, self._box, self._terms), self._repeated)

    def _offer_repeat(self, now: Situation) -> Floats | None:
        repeats = noise.repeats_for(now.next_id + now.trials_left)
        if now.trials_left >= repeats + now.population:
            self._repeated = []  # the budget may have been raised
            return self._offer_check(now) if self.screens else None
        if not self._repeated:
            if len((evidence := Evidence(now.table, self._box, self._terms)).ranked) < 2:
                return None
            forecast = noise.smoothed(evidence)
            guess = noise.best_guess(now, forecast, evidence.noise or 0.0)
            if now.trials_left > repeats:  # too few for a pass
                self._credit = max(self._credit, 1.0)
                if self.screens and (step := self._offer_step(now)) is not None:
                    return step
                scatter = now.random().normal(size=len(guess)) @ forecast.inverse_metric
                reach = 0.5 * forecast.model.reach / np.sqrt(len(guess))
                return now.allowed(guess[None] + reach * scatter)[0]  # type: ignore[no-any-return]
            self._repeated_point = guess
        self._repeated.append(now.next_id)
        return self._repeated_point

    def _offer_check(self, now: Situation) -> Floats | None:
        """Now and then the best trial is repeated, which shows how large the noise is."""
        if now.next_id < self._next_check:
            return None
        evidence = Evidence(now.table, self._box, self._terms)
        if not len(evidence.ranked):
            return None
        pause = max(now.next_id + now.trials_left, 240) // int(P("checks", 12))
        self._next_check = now.next_id + (pause if self._next_check else 1)
        point: Floats = evidence.points[evidence.best]
        return point

    def _offer_step(self, now: Situation) -> Floats | None:
        is_broke = self._credit < 1 and now.trials_left > P("last", 4) * now.box.dim
        if is_broke and not (self._descent and self._descent.attempts):
            return None
        evidence = Evidence(now.table, self._box, self._terms)
        if not evidence.has_slope:
            return None
        for _ in range(3):  # each time that a descent ends, another begins
            descent, centre = self._follow(now, evidence)
            is_broke &= self._credit < 1
            if is_broke or len(descent.attempts) > P("out", 1) * now.box.dim + P("out0", 6):
                return None
            if centre is not None:
                point = descent.propose(now, evidence, centre)
            elif not descent.attempts and now.are_new(descent.centre[None])[0]:
                point, descent.attempts = descent.centre, [Attempt(now.next_id)]
            else:
                return None
            if descent.radius > 0:
                if point is not None:
                    self._credit -= 1
                    self._steps = [*self._steps[-_REMEMBERED_STEPS:], now.next_id]
                return point
        return None

    def _follow(self, now: Situation, evidence: Evidence) -> tuple[Descent, int | None]:
        """The descent, up to date or new, and the row of its centre if that has a result."""
        descent, best = self._descent, evidence.best
        score = [float(evidence.shortfalls[best] > 0), float(evidence.costs[best, 0])]
        is_news, self._best = repr(score) != repr(self._best), score
        if descent is not None and descent.radius > 0:
            if (centre := evidence.row_at(descent.centre)) is None:
                if any(attempt.id in now.pending for attempt in descent.attempts):
                    return descent, None
            else:
                centre, successes = descent.absorb(now, evidence, centre)
                lag = (
                    0.0
                    if centre == best
                    else descent.compare(evidence, centre, best)[0] - 4 * descent.noise
                )
                if is_news and lag > 0:  # the nests have overtaken it
                    descent.move_to(evidence.points[best])
                    return descent, best
                self._credit += successes * (P("refund2", 0) if lag > 0 else P("refund", 1.5))
                if not self._is_hopeless(descent, lag):
                    return descent, centre
        if descent is not None:
            self._ends = np.vstack([self._ends, descent.centre])[-_REMEMBERED:]
        start = self._next_start(now, evidence)
        self._starts = np.vstack([self._starts, start])[-_REMEMBERED:]
        self._descent = Descent(start, np.eye(len(start)))
        return self._descent, evidence.row_at(start)

    def _is_hopeless(self, descent: Descent, lag: float) -> bool:
        """Whether it lags behind the best trial, and is closing in on where it will stay."""
        if not (lag > 0 and len(self._ends)):
            return False
        is_known = squares(self._ends - descent.centre).min() < P("known", 0.05) ** 2
        return bool(
            is_known
            or (lag > P("hope", 30) * descent.outlook and descent.radius < P("hoper", 0.05))
        )

    def _next_start(self, now: Situation, evidence: Evidence) -> Floats:
        """The best trial if that is new ground, else the best nest that is, else a new point."""
        best: Floats = evidence.points[evidence.best]
        visited = np.vstack([self._starts, self._ends])
        if not len(visited) or squares(visited - best).min() > 1e-6:
            return best
        nests = now.box.snap(now.nests)
        gaps = pairwise_squares(np.vstack([best, nests]), visited).min(axis=1)[1:]
        starts = nests[gaps > P("apart", 0.3) ** 2 * now.box.dim][:1]
        if not len(starts):
            starts = now.allowed(now.random().uniform(-1, 1, (int(P("nst", 4)), now.box.dim)))
        start: Floats = starts[pairwise_squares(starts, visited).min(axis=1).argmax()]
        return start

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        return {
            "credit": self._credit,
            "best": self._best,
            "starts": self._starts.tolist(),
            "ends": self._ends.tolist(),
            "descent": self._descent and self._descent.memory(),
            "steps": self._steps,
            "next_check": self._next_check,
            "repeated": self._repeated,
            "repeated_point": self._repeated_point.tolist(),
        }

    def recall(self, memory: dict[str, Any]) -> None:
        dim = self._box.dim
        self._credit, self._best = float(memory["credit"]), list(memory["best"])
        self._starts = np.array(memory["starts"], dtype=np.float64).reshape(-1, dim)
        self._ends = np.array(memory["ends"], dtype=np.float64).reshape(-1, dim)
        self._descent = memory["descent"] and Descent.recalled(memory["descent"], dim)
        self._steps = [int(trial_id) for trial_id in memory["steps"]]
        self._next_check = int(memory["next_check"])
        self._repeated = [int(trial_id) for trial_id in memory["repeated"]]
        self._repeated_point = np.array(memory["repeated_point"], dtype=np.float64)
