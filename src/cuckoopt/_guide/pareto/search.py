"""The guide for several objectives. It breeds eggs from the trials on the front.

Without models the eggs are asked as they come. With models, the egg that promises to add most to
the front is polished on them and asked. Now and then it looks instead for a piece of the front
that the models know nothing of.
"""

from __future__ import annotations  # or naming np.random would import it

from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.pareto import variation
from cuckoopt._guide.pareto.acquisition import HypervolumeImprovement
from cuckoopt._guide.pareto.relevance import relevance
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._guide.state import Points
from cuckoopt._surrogate.distances import pairwise_squares


@dataclass
class ParetoSearch(Proposer):
    """A proposer, which also lays the nests' eggs."""

    parents: Points = field(default_factory=lambda: np.empty(0))
    due: int = 0
    """The id at which `lay` chooses its parents afresh."""

    def propose(self, now: Situation) -> Floats | None:
        training, random = _training(now, *settings.FRONT_TRIALS), now.random()
        if len(training.ranked) < 2:
            return None
        rows = variation.fittest(training, settings.FEWEST_PARENTS)
        points = np.empty((0, now.box.dim))
        if random.random() < settings.EXPLORING_SHARE:
            points = _explorers(training, rows, now, random)
        points = points if len(points) else _favourites(training, rows, now, random)
        return points[0] if len(points) else None

    def lay(self, now: Situation, count: int) -> Floats:
        """The points of a pass of the nests."""
        if now.next_id >= self.due:
            training = _training(now, *settings.BLIND_FRONT_TRIALS)
            rows = variation.fittest(training, settings.FEWEST_BLIND_PARENTS)
            feasible = rows[training.violations[rows] == 0]
            if len(feasible) > settings.FEWEST_BLIND_PARENTS:
                ends = feasible[training.costs[feasible].argmin(axis=0)]
                rows = np.append(rows, ends.repeat(settings.END_COPIES))
            self.parents = training.points[rows]
            # Choosing takes time in proportion to the front, which may grow without end.
            self.due = now.next_id + max(len(self.parents), len(now.table.leaders) // 10)
        if len(self.parents) < 2:
            return now.random().uniform(-1, 1, (count, now.box.dim))
        return variation.breed(self.parents, count, now.box, now.random())


def _training(now: Situation, leaders: int, latest: int) -> TrainingSet:
    return TrainingSet(variation.archive(now.table, leaders, latest), now.box, now.terms)


def _favourites(
    training: TrainingSet, rows: Ids, now: Situation, random: np.random.Generator
) -> Floats:
    """No one model suits every problem, so its place, size and metric are drawn each time."""
    box = now.box
    feasible = rows[training.violations[rows] == 0]
    centre = random.choice(feasible) if len(feasible) else rows[0]
    count = 6 * box.dim + 4 if random.random() < settings.LOCAL_SHARE else max(150, 3 * box.dim)
    metric = np.diag(relevance(training) ** random.random())
    models = TermModels(training, int(centre), metric, count)
    acquisition = HypervolumeImprovement(models, training, rows, now.pending_points, random)

    parents = training.points[rows[np.isin(rows, models.rows) | (rows == centre)]]
    best: Floats = parents[:0]
    for _ in range(settings.GENERATIONS):
        eggs = variation.breed(np.vstack([parents, best, best, best]), settings.EGGS, box, random)
        best = acquisition.ranked(np.vstack([best, now.admitted(eggs)]))[:10]
    if not len(best):
        return best
    polished = now.admitted(acquisition.polished(best[0], now.region)[None])
    return acquisition.ranked(np.vstack([polished, best[:2]]))


def _explorers(
    training: TrainingSet, rows: Ids, now: Situation, random: np.random.Generator
) -> Floats:
    """Points of the front with one coordinate drawn afresh, the loneliest first.

    It is most often a coordinate along which the front already runs.
    """
    points = training.points[rows]
    spreads = points.var(axis=0) + 1e-300
    chances = spreads / spreads.max() + 0.02
    axis = random.choice(len(chances), p=chances / chances.sum())
    explorers = random.choice(points, 30)
    explorers[:, axis] = variation.anywhere(len(explorers), random)
    if not len(explorers := now.admitted(explorers)):
        return explorers
    tried = np.vstack([training.points, now.pending_points])
    gaps = np.sqrt(np.abs(pairwise_squares(explorers, tried).min(axis=1)))
    gaps *= np.abs(explorers[:, axis, None] - points[:, axis]).min(axis=1)
    return explorers[np.argsort(-gaps, kind="stable")]
