"""The guide: it is handed the trials, and says which points deserve an evaluation."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Goal, Terms
from cuckoopt._guide import noise, screening
from cuckoopt._guide.descent import Attempt, Descent
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.memory import from_plain, to_plain
from cuckoopt._guide.restarts import Restarts
from cuckoopt._guide.situation import Situation
from cuckoopt._space import Box
from cuckoopt._table import Estimate, Table


class _Pay(NamedTuple):
    """The descents' credit: at the start for each variable, and then as the run goes on."""

    advance: float
    per_success: float
    per_egg: float


# The more that the trials say of the goal's shape, the more a step on the models is worth.
_FOR_MANY_TERMS = _Pay(15, 1.5, 1)
_FOR_ONE_TERM = _Pay(10, 1.5, 0.4)
_FOR_MANY_VARIABLES = _Pay(8, 0.5, 0.05)
_FEW_VARIABLES = 13
_LAST_STRETCH = 4  # trials per variable, in which the nests could no longer pay
_REMEMBERED_STEPS = 1000


@dataclass
class _Memory:
    credit: float
    restarts: Restarts
    descent: Descent | None = None
    best: list[float] = field(default_factory=list)
    """The best trial's score when the guide last looked."""
    steps: list[int] = field(default_factory=list)
    """The ids of the descents' trials, which lie too close together to guide the nests."""
    repeats: noise.Repeats = field(default_factory=noise.Repeats)


class Guide:
    """It offers the steps of a descent while it has credit, and else screens a pass of the nests.

    A step costs a credit. One that betters the best trial earns more than that back, and each
    trial of the nests earns a little. A guide that neither `screens` nor steps only minds noise.
    """

    def __init__(self, goal: Goal, box: Box, screens: bool) -> None:
        self.screens = screens
        self._box = box
        self._terms = Terms(goal)
        self._pay = _FOR_MANY_TERMS if self._terms.is_structured else _FOR_ONE_TERM
        if self._pay is _FOR_ONE_TERM and box.dim > _FEW_VARIABLES:
            self._pay = _FOR_MANY_VARIABLES
        # With one term, the nests make better use of many workers than a descent's probes do.
        self._most_out = box.dim + 7 if self._terms.is_structured else 2
        credit = self._pay.advance * (box.dim + 1.0)
        self._memory = _Memory(credit, Restarts(*np.empty((2, 0, box.dim))))

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, as the trial `next_id`, or None if it is the nests' turn."""
        memory = self._memory
        try:
            if now.table.noisy:
                repeat = memory.repeats.offer(now, lambda: self._evidence(now.table), self.screens)
                if repeat is not None:
                    return repeat
            return self._offer_step(now) if self.screens else None
        except np.linalg.LinAlgError:
            if memory.descent is not None:
                memory.descent.has_ended = True
            return None

    def screen(self, now: Situation, eggs: Floats) -> tuple[Ids, Floats | None]:
        """For each nest, which of its eggs to ask; and a guess, to take the first's place.

        It raises LinAlgError where the trials support no model.
        """
        memory = self._memory
        # With steps still out, the nests share the workers, and the steps are too few to mislead.
        ignored = () if memory.descent and memory.descent.attempts else memory.steps
        evidence = Evidence(now.table, self._box, self._terms, ignored)
        memory.credit += (1 if evidence.is_noisy else self._pay.per_egg) * len(eggs)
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
        return favourites(eggs)[0], None if is_unfit[k] else guesses[k]

    def recommend(self, table: Table) -> tuple[int, Estimate] | None:
        """Under noise, the row that is truly best, and an estimate of its value."""
        return noise.recommend(self._evidence(table), self._memory.repeats.ids)

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        plain: dict[str, Any] = to_plain(self._memory)
        return plain

    def recall(self, plain: dict[str, Any]) -> None:
        memory, dim = from_plain(_Memory, plain), self._box.dim
        restarts, descent = memory.restarts, memory.descent or Descent(np.zeros(dim), np.eye(dim))
        restarts.starts, restarts.ends = (
            restarts.starts.reshape(-1, dim),
            restarts.ends.reshape(-1, dim),
        )
        points = descent.centre, descent.refuge, memory.repeats.point
        if descent.metric.shape != (dim, dim) or any(
            p is not None and p.shape != (dim,) for p in points
        ):
            raise ValueError("the guide's memory does not fit the space")
        self._memory = memory

    def _evidence(self, table: Table) -> Evidence:
        return Evidence(table, self._box, self._terms)

    def _offer_step(self, now: Situation) -> Floats | None:
        memory, dim = self._memory, now.box.dim
        last_stretch = _LAST_STRETCH * dim + (noise.reserve(now) if now.table.noisy else 0)
        is_rationed = now.trials_left > last_stretch
        if is_rationed and memory.credit < 1 and not (memory.descent and memory.descent.attempts):
            return None
        evidence = self._evidence(now.table)
        if not evidence.has_slope:
            return None
        for _ in range(3):  # each time that a descent ends, another begins
            descent, centre = self._follow(now, evidence)
            if (is_rationed and memory.credit < 1) or len(descent.attempts) >= self._most_out:
                return None
            if centre is not None:
                point = descent.propose(now, evidence, centre)
            elif not descent.attempts and now.are_new(descent.centre[None])[0]:
                point, descent.attempts = descent.centre, [Attempt(now.next_id)]
            else:
                return None
            if point is not None:
                memory.credit -= 1
                memory.steps = [*memory.steps[-_REMEMBERED_STEPS:], now.next_id]
            if not descent.has_ended:
                return point
        return None

    def _follow(self, now: Situation, evidence: Evidence) -> tuple[Descent, int | None]:
        """The descent, up to date or new, and the row of its centre if that has a result."""
        memory, descent, best = self._memory, self._memory.descent, evidence.best
        score = [float(evidence.shortfalls[best] > 0), float(evidence.costs[best, 0])]
        is_news, memory.best = repr(score) != repr(memory.best), score  # which may hold NaN
        if descent is not None and not descent.has_ended:
            if (centre := evidence.row_at(descent.centre)) is not None:
                centre, successes = descent.absorb(now, evidence, centre)
                lag = descent.lag(evidence, centre, best)
                if is_news and lag > 0:  # the nests have overtaken it
                    descent.move_to(evidence.points[best])
                    return descent, best
                memory.credit += 0 if lag > 0 else self._pay.per_success * successes
                if not memory.restarts.is_hopeless(descent, lag):
                    return descent, centre
            elif any(attempt.id in now.pending for attempt in descent.attempts):
                return descent, None
        memory.descent = memory.restarts.after(descent, now, evidence.points[best])
        return memory.descent, evidence.row_at(memory.descent.centre)
