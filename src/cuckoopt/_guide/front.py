"""The guide for several objectives. It breeds eggs from the trials on the front.

Without models the eggs are asked as they come. With models, the egg that promises to add most to
the front is polished on them and asked. Now and then it scouts instead, for a piece of the front
that the models know nothing of.
"""

from __future__ import annotations  # or naming np.random would import it

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Goal, Region, Terms
from cuckoopt._guide import flock
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.prospect import Prospect
from cuckoopt._guide.relevance import relevance
from cuckoopt._guide.situation import Situation
from cuckoopt._space import Box
from cuckoopt._surrogate.distances import pairwise_squares

_LEARNT_FROM = 400, 400  # so many of the front, and of the latest trials
_BRED_FROM = 100, 200  # the same, without models
_FEWEST_PARENTS = 8
_FEWEST_BLIND_PARENTS = 30
_SCOUTING = 0.08  # the share of steps that scout
_LOCAL = 0.25  # the share that model only the neighbourhood of one trial
_GENERATIONS = 2
_EGGS = 200
_END_COPIES = 8


class FrontGuide:
    def __init__(self, goal: Goal, box: Box, region: Region | None, has_models: bool) -> None:
        self._box = box
        self._region = region
        self._terms = Terms(goal)
        self._has_models = has_models
        self._parents = np.empty((0, box.dim))
        self._due = 0
        """The id at which `lay` chooses its parents afresh."""

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, or None if it is the nests' turn."""
        if not self._has_models:
            return None
        evidence, random = self._evidence(now, *_LEARNT_FROM), now.random()
        if len(evidence.ranked) < 2:
            return None
        rows = flock.fittest(evidence, _FEWEST_PARENTS)
        points = np.empty((0, self._box.dim))
        if random.random() < _SCOUTING:
            points = self._scouts(evidence, rows, now, random)
        try:
            points = points if len(points) else self._favourites(evidence, rows, now, random)
        except np.linalg.LinAlgError:
            return None
        return points[0] if len(points) else None

    def lay(self, now: Situation, count: int) -> Floats:
        """The points of a pass of the nests."""
        if now.next_id >= self._due:
            evidence = self._evidence(now, *_BRED_FROM)
            rows = flock.fittest(evidence, _FEWEST_BLIND_PARENTS)
            feasible = rows[evidence.shortfalls[rows] == 0]
            if len(feasible) > _FEWEST_BLIND_PARENTS:  # only its ends can lengthen the front
                ends = feasible[evidence.costs[feasible].argmin(axis=0)]
                rows = np.append(rows, ends.repeat(_END_COPIES))
            self._parents = evidence.points[rows]
            # Choosing takes time in proportion to the front, which may grow without end.
            self._due = now.next_id + max(len(self._parents), len(now.table.leaders) // 10)
        if len(self._parents) < 2:
            return now.random().uniform(-1, 1, (count, self._box.dim))
        return flock.breed(self._parents, count, self._box, now.random())

    def _evidence(self, now: Situation, leaders: int, latest: int) -> Evidence:
        return Evidence(flock.contenders(now.table, leaders, latest), self._box, self._terms)

    def _favourites(
        self, evidence: Evidence, rows: Ids, now: Situation, random: np.random.Generator
    ) -> Floats:
        """No one model suits every problem, so its place, size and metric are drawn each time."""
        box = self._box
        feasible = rows[evidence.shortfalls[rows] == 0]
        centre = random.choice(feasible) if len(feasible) else rows[0]
        count = 6 * box.dim + 4 if random.random() < _LOCAL else max(150, 3 * box.dim)
        metric = np.diag(relevance(evidence) ** random.random())
        forecast = Forecast(evidence, int(centre), metric, count)
        pending = np.reshape(list(now.pending.values()), (-1, box.dim))
        prospect = Prospect(forecast, evidence, rows, pending, random)

        parents = evidence.points[rows[np.isin(rows, forecast.rows) | (rows == centre)]]
        best: Floats = parents[:0]
        for _ in range(_GENERATIONS):
            eggs = flock.breed(np.vstack([parents, best, best, best]), _EGGS, box, random)
            best = prospect.ranked(np.vstack([best, self._admitted(eggs, now, random)]))[:10]
        if not len(best):
            return best
        polished = self._admitted(prospect.polished(best[0], self._region)[None], now, random)
        return prospect.ranked(np.vstack([polished, best[:2]]))

    def _scouts(
        self, evidence: Evidence, rows: Ids, now: Situation, random: np.random.Generator
    ) -> Floats:
        """Points of the front with one coordinate drawn afresh, the loneliest first.

        It is most often a coordinate along which the front already runs.
        """
        points = evidence.points[rows]
        spreads = points.var(axis=0) + 1e-300
        chances = spreads / spreads.max() + 0.02
        axis = random.choice(len(chances), p=chances / chances.sum())
        scouts = random.choice(points, 30)
        scouts[:, axis] = flock.anywhere(len(scouts), random)
        if not len(scouts := self._admitted(scouts, now, random)):
            return scouts
        tried = np.vstack([evidence.points, *now.pending.values()])
        gaps = np.sqrt(np.abs(pairwise_squares(scouts, tried).min(axis=1)))
        gaps *= np.abs(scouts[:, axis, None] - points[:, axis]).min(axis=1)
        return scouts[np.argsort(-gaps, kind="stable")]

    def _admitted(self, points: Floats, now: Situation, random: np.random.Generator) -> Floats:
        """These points, moved within the known constraints, and without those already asked."""
        points = self._box.snap(points)
        if self._region is not None:
            points, allowed = self._region.enter(points, random, mirror=False)
            points = self._box.snap(points[allowed])
        return points[now.are_new(points)]

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        return {"parents": self._parents.tolist(), "due": self._due}

    def recall(self, memory: dict[str, Any]) -> None:
        self._parents = np.array(memory["parents"], dtype=np.float64).reshape(-1, self._box.dim)
        self._due = int(memory["due"])
