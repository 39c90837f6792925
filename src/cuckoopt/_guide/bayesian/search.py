"""Global steps: the candidates with the greatest expected improvement."""

from __future__ import annotations  # or naming np.random would import it

from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.bayesian.acquisition import ExpectedImprovement, GlobalModel
from cuckoopt._guide.chart import Chart
from cuckoopt._guide.local.steps import Merit, best_step
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._space import Box


@dataclass
class GlobalSearch(Proposer):
    """A proposer, which breeds candidates on the model and asks the best.

    Where descents find the last digits, it looks only for gains that are worth a new descent.
    Under noise, with discrete variables or in a batch it refines too: most steps then stay
    near the best trial.
    """

    _chart: Chart
    hyperparameters: Floats | None = None
    cold_at: int = 0
    tuned_at: int = 0
    """How many results there were when they were last tuned afresh, and at all."""
    out: list[int] = field(default_factory=list)

    def observe(self, now: Situation) -> int:
        back = [id_ for id_ in self.out if id_ not in now.pending]
        self.out = [id_ for id_ in self.out if id_ in now.pending]
        training = now.training
        if training.ids[training.best] not in back:
            return 0
        first, second = training.ranked[:2]
        gain = training.costs[second, 0] - training.costs[first, 0]
        return int(training.violations[second] > 0 or gain > settings.COARSE_GAIN * training.spread)

    def propose(self, now: Situation) -> Floats | None:
        model, training, box = self._fit(now), now.training, now.box
        refines = training.is_noisy or box.is_discrete.any() or bool(now.pending)
        turn = now.next_id % settings.CYCLE
        least_gain = 0.0 if refines else settings.LEAST_GAIN * training.spread
        score = ExpectedImprovement(now, model, least_gain)
        leaders = training.points[model.rows[: settings.LEADERS]]
        # Half of a batch may go anywhere.
        is_near = refines and (turn % 2 if now.pending and now.is_exploring else turn)
        reach = now.random().uniform(*settings.REACH) if is_near else 2.0
        neighbours = box.neighbours(leaders[0], box.is_discrete)
        if not len(best := _best_candidates(now, score, leaders, neighbours, reach)):
            return None
        # A neighbour may be better than the model thinks, so now and then it is favoured.
        points = np.vstack([best[0], now.admitted(neighbours)])
        scores = score(points)
        scores[1:] += settings.NEIGHBOUR_BONUS * (turn == 1)
        self.out.append(now.next_id)
        point: Floats = points[scores.argmax()]
        return point

    def _fit(self, now: Situation) -> GlobalModel:
        """Tuning is most of the cost, so it is done ever more seldom."""
        count = now.next_id + 1 - len(now.pending)
        is_cold = count >= settings.COLD_GROWTH * self.cold_at
        is_due = count > settings.WARM_GROWTH * self.tuned_at
        steps = settings.COLD_STEPS if is_cold else int(is_due)
        start = None if is_cold else self.hyperparameters
        model = GlobalModel(now.training, self._chart, start, steps)
        self.hyperparameters = model.process.hyperparameters
        self.tuned_at = count if steps else self.tuned_at
        self.cold_at = count if is_cold else self.cold_at
        return model


def _best_candidates(
    now: Situation, score: ExpectedImprovement, leaders: Floats, neighbours: Floats, reach: float
) -> Floats:
    """New points within `reach` of the first leader, the best first."""
    box, random, centre = now.box, now.random(), leaders[0]
    reaches = np.where(box.is_unordered, 2, reach + 2 / box.levels)
    low, high = np.maximum(centre - reaches, -1), np.minimum(centre + reaches, 1)
    drawn = random.uniform(low, high, (settings.CANDIDATES, box.dim))
    parents = np.vstack([leaders, now.training.points[-5:]])
    near = [_varied(parents, box, random), neighbours, _pairs(centre, neighbours, box, random)]
    if now.terms.is_structured and reach < 2:
        # Between several limits the way ahead is too narrow to be found by chance.
        models = TermModels(now.training, now.training.best, np.eye(box.dim), 6 * box.dim)
        step = best_step(now, models, Merit(), centre, ~box.is_unordered, reach).point[None]
        near += [step, _varied(step, box, random)]
    points, best = np.vstack([drawn, *near]), drawn[:0]
    for _ in range(settings.LATTICE_REFINEMENTS if box.is_discrete.any() else settings.REFINEMENTS):
        if not len(points := np.vstack([best, now.admitted(points.clip(low, high))])):
            break
        best = points[np.argsort(-score(points), kind="stable")[: settings.LEADERS]]
        points = _varied(best, box, random)
    return best


def _varied(parents: Floats, box: Box, random: np.random.Generator) -> Floats:
    """Points near these, at all distances, with some of their coordinates changed."""
    count = settings.CANDIDATES // 2
    points = parents[random.integers(len(parents), size=count)]
    steps = random.normal(size=points.shape) * 10 ** random.uniform(-2.5, -0.2, (count, 1))
    steps += random.normal(size=points.shape) * 1.5 / box.levels
    steps = np.where(box.is_unordered, random.uniform(-1, 1, points.shape) - points, steps)
    draws = random.random(points.shape)
    shares = np.maximum(1.5 * random.random((count, 1)), draws.min(axis=1, keepdims=True))
    steps *= draws <= shares / (1 + box.is_unordered)
    # The line through two good points tends to follow a valley or a limit.
    along = count // 3
    others = parents[random.integers(len(parents), size=along)]
    slides = (points[:along] - others) * random.uniform(-1, 2, (along, 1))
    steps[:along] = slides + steps[:along] / 4
    return points + steps


def _pairs(point: Floats, neighbours: Floats, box: Box, random: np.random.Generator) -> Floats:
    """Moves of two discrete variables together, by a few steps each, such as keep a ratio."""
    if not len(moves := neighbours - point):
        return moves
    pairs = moves[random.integers(len(moves), size=(2, settings.CANDIDATES))].sum(axis=0)
    lengths = random.geometric(0.6, (len(pairs), 1)) ** ~box.is_unordered
    moved: Floats = point + pairs * lengths
    return moved
