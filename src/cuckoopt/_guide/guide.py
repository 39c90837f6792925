"""The guide: it is handed the trials, and says which points deserve an evaluation."""

from __future__ import annotations  # or naming np.random would import it

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import Goal, Region, Terms
from cuckoopt._guide import screening
from cuckoopt._guide.descent import Attempt, Descent, Scene
from cuckoopt._guide.evidence import Evidence, pairwise_squares
from cuckoopt._guide.model import squares
from cuckoopt._guide.tune import P
from cuckoopt._space import Box
from cuckoopt._table import Table

_FIRST_RADIUS = P("r0", 0.4)
_REMEMBERED = 40


class Situation(NamedTuple):
    """All that the guide is told when a pass is about to begin. Points are in the box."""

    table: Table
    nests: Floats
    """The points of those that have a result, the best first."""
    pending: dict[int, Floats]
    next_id: int
    trials_left: int
    are_new: Callable[[Floats], Mask]
    random: Callable[[], np.random.Generator]


class Guide:
    """It offers the steps of a descent while it has credit, and else screens a pass of the nests.

    A step costs credit, and earns it back if it succeeds. Each pass of the nests earns some too.
    """

    def __init__(self, goal: Goal, box: Box, region: Region | None) -> None:
        self._box = box
        self._region = region
        self._terms = Terms(goal)
        self._descent: Descent | None = None
        self._credit = (P("c0s", 40) if self._terms.is_structured else P("c0", 10)) * (
            box.dim + 1.0
        )
        self._visited = np.empty((0, box.dim))
        """Where earlier descents began and ended, in turn."""
        self._best = [np.inf, np.inf]
        self._evidence: Evidence | None = None

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, as the trial `next_id`, or None if it is the nests' turn."""
        self._evidence = evidence = Evidence(now.table, self._box, self._terms)
        if len(evidence.ranked) < 2 or evidence.is_noisy:
            return None
        scene = Scene(evidence, self._region, now.pending, now.are_new, now.random)
        for _ in range(3):
            centre = self._follow(scene, now)
            descent = self._descent
            is_last_stretch = now.trials_left < P("last", 4) * self._box.dim
            if descent is None or (self._credit < 1 and not is_last_stretch):
                return None
            if len(descent.attempts) > P("out", 1) * self._box.dim + P("out0", 6):
                return None
            if centre is None:
                if descent.attempts or not now.are_new(descent.centre[None])[0]:
                    return None
                descent.attempts.append(Attempt(now.next_id, 0, descent.radius))
                self._credit -= 1
                return descent.centre
            try:
                point = descent.propose(scene, centre, now.next_id)
            except np.linalg.LinAlgError:
                point, descent.radius = None, 0
            if point is not None:
                self._credit -= 1
            if not descent.has_ended:
                return point
        return None

    def _follow(self, scene: Scene, now: Situation) -> int | None:
        """Bring the descent up to date, or begin another. Returns the row of its centre, if any."""
        evidence, descent = scene.evidence, self._descent
        best = int(evidence.ranked[0])
        score = [float(evidence.shortfalls[best] > 0), float(evidence.costs[best, 0])]
        centre = None if descent is None else evidence.row_at(descent.centre)
        is_news = score != self._best and not (
            descent and any(a.id == evidence.ids[best] for a in descent.attempts)
        )
        self._best = score
        if descent is not None and centre is not None and not descent.has_ended:
            centre, successes = descent.absorb(scene, centre)
            self._credit += P("refund", 1.5) * successes
            if is_news and descent.gain(evidence, centre, best) > 0:
                distance = float(
                    np.linalg.norm((evidence.points[best] - descent.centre) @ descent.metric)
                )
                descent.radius = max(descent.radius, min(P("jump", 0.3) * distance, _FIRST_RADIUS))
                centre, descent.centre, descent.moves = (
                    best,
                    evidence.points[best],
                    descent.moves + 1,
                )
            if not self._is_hopeless(descent, evidence, centre, now):
                return centre
        elif descent is not None and any(attempt.id in now.pending for attempt in descent.attempts):
            return None
        if descent is not None:
            self._visited = np.vstack([self._visited, descent.centre])[-_REMEMBERED:]
        self._descent = self._next_descent(evidence, now)
        return evidence.row_at(self._descent.centre)

    def _is_hopeless(
        self, descent: Descent, evidence: Evidence, centre: int, now: Situation
    ) -> bool:
        """Whether it is closing in on something that is known already, or worse than the best."""
        best = evidence.ranked[0]
        if centre == best or not self._visited[1:].size:
            return False
        behind = descent.gain(evidence, centre, best)
        if not behind > 0:
            return False
        is_known = squares(self._visited[1::2] - descent.centre).min() < P("known", 0.05) ** 2
        return bool(
            is_known
            or (behind > P("hope", 30) * descent.outlook and descent.radius < P("hoper", 0.05))
        )

    def _next_descent(self, evidence: Evidence, now: Situation) -> Descent:
        box, start = self._box, evidence.points[evidence.ranked[0]]
        radius = _FIRST_RADIUS
        if len(self._visited) and squares(self._visited - start).min() < 1e-6:
            gaps = np.sqrt(
                np.abs(pairwise_squares(np.vstack([start, now.nests]), self._visited).min(axis=1))
            )
            is_apart = gaps[1:] > P("apart", 0.3) * np.sqrt(box.dim)
            if is_apart.any():
                start = box.snap(now.nests[is_apart][:1])[0]
            else:
                starts = box.snap(now.random().uniform(-1, 1, (int(P("nst", 4)), box.dim)))
                if self._region is not None:
                    starts = box.snap(self._region.enter(starts, now.random())[0])
                gaps = pairwise_squares(starts, self._visited).min(axis=1)
                start = starts[(gaps * now.are_new(starts)).argmax()]
        self._visited = np.vstack([self._visited, start])
        return Descent(start, radius, np.eye(box.dim))

    def screen(self, now: Situation, eggs: Floats) -> tuple[Ids, Floats | None]:
        """For each nest, which of its eggs to ask; and a guess, to take the first's place."""
        box, evidence = self._box, self._evidence
        self._credit += P("earn", 0.4) * len(eggs)
        if evidence is None or len(evidence.ranked) < 2:
            raise np.linalg.LinAlgError("there are too few results")
        forecast = screening.wide_forecast(evidence, evidence.ranked)

        def favourites(groups: Floats) -> tuple[Ids, Mask]:
            points = box.snap(groups.reshape(-1, box.dim))
            is_unfit = ~now.are_new(points)
            if self._region is not None:
                is_unfit |= ~self._region.allows(points)
            chosen = screening.favourites(forecast, points.reshape(groups.shape), is_unfit)
            return chosen, is_unfit

        guesses = screening.guesses(forecast)
        (k,), is_unfit = favourites(guesses[None])
        return favourites(eggs)[0], None if is_unfit[k] or P("noguess", 0) else guesses[k]

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        descent = self._descent and {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in asdict(self._descent).items()
        }
        visited = self._visited.tolist()
        return {"credit": self._credit, "best": self._best, "visited": visited, "descent": descent}

    def recall(self, memory: dict[str, Any]) -> None:
        dim = self._box.dim
        self._credit, self._best = float(memory["credit"]), list(memory["best"])
        self._visited = np.array(memory["visited"], dtype=np.float64).reshape(-1, dim)
        if stored := memory["descent"]:
            shapes = {"centre": (dim,), "metric": (dim, dim), "prices": (-1,), "errors": (-1,)}
            arrays = {
                n: np.array(stored[n], np.float64).reshape(shape) for n, shape in shapes.items()
            }
            attempts = [Attempt(*attempt) for attempt in stored["attempts"]]
            self._descent = Descent(**stored | arrays | {"attempts": attempts})
