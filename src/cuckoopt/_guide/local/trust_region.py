"""One descent on the models, in a trust region that follows the best of its own trials.

The radius is kept as in Conn, Gould and Toint (2000, chapter 6).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local.steps import Merit, Step, best_discrete_move, best_step, geometry_step
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation
from cuckoopt._guide.state import Point, Square
from cuckoopt._surrogate.distances import squares


@dataclass
class Pending:
    """A trial that is out. A geometry step expects no `gain`."""

    id: int
    moves: int = 0
    radius: float = 0.0
    length: float = 0.0
    gain: float = 0.0


@dataclass
class TrustRegion:
    centre: Point
    metric: Square
    """Lengths are measured after this map, which learns the shape of the cost's valley."""
    radius: float
    sound_radius: float
    """The largest since the models last found a minimum within the region, and were right."""
    is_in_doubt: bool = False
    """Whether a step has failed, and the models' slopes are yet to be looked into."""
    merit: Merit = field(default_factory=Merit)
    pending: list[Pending] = field(default_factory=list)
    moves: int = 0
    proposals: int = 0
    expected_gain: float = 0.0
    """What the latest steps expected to gain."""
    step_length: float = 1.0
    """How long they were."""
    short_failures: int = 0
    """How many short steps have not gained what the models promised."""
    failure_rate: float = 0.0
    spread: float = settings.FIRST_SPREAD
    """Under noise, how far out the samples lie that average it away."""
    has_ended: bool = False

    def observe(self, now: Situation, centre: int) -> tuple[int, int]:
        """Learn from its trials that are back. Returns the centre's row, and the successes."""
        ended = [trial for trial in self.pending if trial.id not in now.pending]
        self.pending = [trial for trial in self.pending if trial.id in now.pending]
        training, successes = now.training, 0
        for trial in ended:
            for row in np.flatnonzero(training.ids == trial.id).tolist():
                if (gain := self._judge(trial, training, centre, row)) > 0:
                    successes += gain > settings.POOR_RATIO * trial.gain > 0
                    centre = row
                    self.move_to(training.points[row])
        return centre, successes

    def move_to(self, point: Floats) -> None:
        distance = float(np.linalg.norm((point - self.centre) @ self.metric))
        self.radius = max(self.radius, min(0.3 * distance, settings.FIRST_RADIUS))
        self.centre, self.moves = point, self.moves + 1

    def lag(self, training: TrainingSet, centre: int, row: int) -> float:
        """By how much the centre is surely worse than this row."""
        if row == centre:
            return 0.0
        return self.merit.compare(training, centre, row) - 4 * (training.noise or 0)

    def is_settling(self, training: TrainingSet) -> bool:
        """Whether it has all but reached the bottom, so that only the last digits are left."""
        is_near = self.step_length < settings.COARSE_LENGTH
        return is_near and 0 < self.expected_gain < settings.COARSE_GAIN * training.spread

    def _judge(self, trial: Pending, training: TrainingSet, centre: int, row: int) -> float:
        """Adjust the radius, and return what moving to this row would gain."""
        gain = self.merit.compare(training, centre, row)
        if training.violations[row] > max(training.violations[centre], settings.FUNNEL):
            gain = min(gain, 0) - 1e-300
        has_failed, noise = bool(training.has_failed[row]), training.noise or 0.0
        self.failure_rate += 0.2 * (has_failed - self.failure_rate)
        if trial.gain == 0 or (trial.moves != self.moves and not gain > 0):
            return gain - 3 * noise
        # What the noise may hide is taken on trust (Sun and Nocedal 2023).
        ratio = (gain + 2 * noise) / (trial.gain + 2 * noise)
        self.short_failures += ratio < 0 and trial.length < settings.SHORT_STEP
        self._resize(trial, None if has_failed else ratio)
        return gain + 2 * noise

    def _resize(self, trial: Pending, ratio: float | None) -> None:
        """By a step's true gain over its expected gain, or by None if its trial failed."""
        length, radius = min(trial.length, trial.radius), self.radius
        if ratio is None:  # which may be chance; but no point is asked twice
            radius *= settings.SHRINK_ON_FAILURE
        elif ratio > settings.POOR_RATIO:
            growth = 2 if ratio > settings.GOOD_RATIO else 1
            radius, self.is_in_doubt = max(settings.SHRINK * radius, growth * length), False
            if 0.7 < ratio < 1.5 and length < 0.9 * trial.radius:
                self.sound_radius = radius
        else:
            radius = min(radius, settings.SHRINK_ON_FAILURE * max(length, trial.radius / 2))
            self.is_in_doubt = True
        self.sound_radius = max(self.sound_radius, radius)
        # On a ridge, a terrace or rounded outputs, no smaller region would be modelled better.
        if radius * settings.COLLAPSE < self.sound_radius or ratio == 0:
            radius = self.sound_radius = self.sound_radius / 2
        self.radius = min(radius, settings.LARGEST_RADIUS)

    def propose(self, now: Situation, centre: int) -> Floats | None:
        """The next trial's point, or None: for now, or for good if it then `has_ended`."""
        box, noise = now.box, now.training.noise
        self.proposals += 1
        # In many variables the trials never pin a quadratic down, and far ones would mislead it.
        horizon = settings.HORIZON * min(1, 5 / box.dim) ** 1.5 * self.radius
        models = TermModels(now.training, centre, self.metric, _trials_to_fit(now), horizon)
        models.seek_boundary(is_suspected=self.failure_rate > settings.SUSPECT_FAILURE_RATE)
        # A variable takes part in the steps for as long as the radius reaches its next value.
        strides = np.where(box.is_unordered, np.inf, np.sqrt(squares(self.metric)) / box.levels)

        if self.proposals % 2:
            must_promise = now.is_exploring or self.radius > 0.01
            if (point := self._jump(now, models, strides >= self.radius, must_promise)) is not None:
                return point
        while self.radius > settings.SMALLEST_RADIUS and (free := strides < self.radius).any():
            if self.is_in_doubt:
                self.is_in_doubt, enough = False, settings.ENOUGH_COVERAGE
                point = geometry_step(now, models, self.centre, free, self.radius, enough)
                if point is not None:
                    return self._issue(now, point)
                self.radius *= settings.SHRINK
            step = best_step(now, models, self.merit, self.centre, free, self.radius)
            if step.hessian is not None and settings.LEARNS_METRIC:
                self._learn_metric(models, step.hessian)
            is_worthwhile = step.gain > _rounding(models) or now.training.violations[centre] != 0
            is_sampling = self.proposals % (settings.SAMPLES_PER_STEP + 1) or not is_worthwhile
            if noise and step.gain < noise and is_sampling:
                return self._issue(now, self._sample(now, models, step.point, free, noise))
            if is_worthwhile and self._is_out(now, step):  # then the slopes that the next will want
                reach = max(step.length, self.radius / 4) * now.random().uniform(0.5, 1.5)
                point = geometry_step(now, models, step.point, free, reach, math.inf)
                return None if point is None else self._issue(now, point)
            if is_worthwhile and now.is_new(step.point):
                return self._issue(now, step.point, step)
            if self.radius < settings.SETTLED_RADIUS and not is_worthwhile:
                break
            self.radius = self.sound_radius = self.radius / settings.CUT_WITHOUT_GAIN
            self.is_in_doubt = True
        point = self._jump(now, models, box.is_discrete, must_promise=now.is_exploring)
        self.has_ended = point is None
        return point

    def _jump(
        self, now: Situation, models: TermModels, axes: Mask, must_promise: bool
    ) -> Floats | None:
        step = best_discrete_move(now, models, self.merit, axes, self.radius)
        if step is None or (must_promise and not step.gain > 0):
            return None
        return self._issue(now, step.point)

    def _issue(self, now: Situation, point: Floats, step: Step | None = None) -> Floats:
        trial = Pending(now.next_id)
        if step is not None:
            gain = step.gain if step.gain > 0 else 1e-300
            trial = Pending(now.next_id, self.moves, self.radius, step.length, gain)
            self.expected_gain = max(gain, self.expected_gain / 2)
            self.step_length = max(step.length, min(self.step_length, self.radius) / 2)
        self.pending.append(trial)
        return point

    def _learn_metric(self, models: TermModels, hessian: Floats) -> None:
        """Come a little nearer to the one that makes this Hessian round, at the same volume."""
        dim, inverse = len(self.centre), models.inverse_metric
        is_due = self.proposals % (1 + dim // 8) == 0 and len(models.rows) > dim + 2
        if not is_due or models.boundary is not None or models.box.is_unordered.any():
            return
        curvatures, axes = np.linalg.eigh(inverse @ hessian @ inverse.T)
        sizes = np.abs(curvatures)
        if not 0 < sizes.max() < np.inf:
            return
        logs = np.log(sizes / sizes.max() + 1e-8)
        rate = 0.1 if models.modelled.is_composite else min(0.5, 4 / dim)
        # A steep direction is soon seen and surely there. A flat one may only be untried.
        change = (logs - np.sort(logs)[dim // 2]).clip(-0.3, 4) * rate / 2
        axes, stretches, _ = np.linalg.svd(models.metric @ (axes * np.exp(change)))
        logs = np.log(np.maximum(stretches, stretches[0] / settings.MAX_STRETCH))
        self.metric = (axes * np.exp(logs - logs.mean())) @ axes.T

    def _is_out(self, now: Situation, step: Step) -> bool:
        """Whether a step much like this one is being evaluated."""
        out = [now.pending[trial.id] - step.point for trial in self.pending if trial.gain > 0]
        return bool(out) and bool(squares(out @ self.metric).min() < (0.1 * step.length) ** 2)

    def _sample(
        self, now: Situation, models: TermModels, around: Floats, free: Mask, noise: float
    ) -> Floats:
        """A point at random, about as far out as it takes for the cost to rise above the noise."""
        directions = now.random().normal(size=(8, len(around)))
        steps = directions / np.sqrt(squares(directions))[:, None] @ models.inverse_metric * free
        points = now.allowed(np.vstack([around, around + self.spread * steps]))
        costs = models.costs(points)
        is_lost = np.abs(costs[1:] - costs[0]).mean() < settings.SAMPLE_RISE * noise
        self.spread = min(self.spread * (1.3 if is_lost else 0.8), settings.LARGEST_RADIUS)
        self.radius = self.sound_radius = max(self.radius, self.spread / 2)
        point: Floats = points[1 + models.would_fail(points[1:]).argmin()]
        return point


def _rounding(models: TermModels) -> float:
    """A gain in the centre's cost that would mean nothing."""
    cost = models.columns.cost(models.terms[0])
    share = 1e-10 if models.terms.shape[1] > 1 else 1e-13
    return 0.0 if math.isnan(cost) else float(abs(cost) * share)


def _trials_to_fit(now: Situation) -> int:
    """Enough for a full quadratic where that is cheap, and under noise many more."""
    box = now.box
    dim = box.dim + int(box.levels[box.is_unordered].clip(max=20).sum() // 2)
    if now.training.is_noisy:
        return max(min(25 * dim, 200), 2 * dim + 10)
    return max(min(max(6 * dim, 3 * (dim + 1) * (dim + 2) // 5), 120), 2 * dim + 10)
