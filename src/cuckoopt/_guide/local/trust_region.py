"""One descent on the models, in a trust region that follows the best of its own trials."""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local import metric
from cuckoopt._guide.local.discrete import best_discrete_move
from cuckoopt._guide.local.geometry import geometry_step
from cuckoopt._guide.local.merit import Merit
from cuckoopt._guide.local.radius import Radius
from cuckoopt._guide.local.steps import Step, best_step
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation, State, array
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
    centre: Floats
    metric: Floats
    """Lengths are measured after this map, which learns the shape of the cost's valley."""
    radius: Radius = field(default_factory=Radius)
    merit: Merit = field(default_factory=Merit)
    last_feasible: Floats | None = None
    """The latest centre that was feasible."""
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

    @classmethod
    def restored(cls, state: State, dim: int) -> "TrustRegion":
        size, sound_size, is_in_doubt = state["radius"]
        return cls(
            array(state["centre"], dim),
            array(state["metric"], dim, dim),
            Radius(float(size), float(sound_size), bool(is_in_doubt)),
            Merit(array(state["penalty_weights"], -1)),
            state["last_feasible"] and array(state["last_feasible"], dim),
            [
                Pending(int(id_), int(moves), float(radius), float(length), float(gain))
                for id_, moves, radius, length, gain in state["pending"]
            ],
            int(state["moves"]),
            int(state["proposals"]),
            float(state["expected_gain"]),
            float(state["step_length"]),
            int(state["short_failures"]),
            float(state["failure_rate"]),
            float(state["spread"]),
        )

    def state(self) -> State:
        radius = self.radius
        return {
            "centre": self.centre,
            "metric": self.metric,
            "radius": [radius.size, radius.sound_size, radius.is_in_doubt],
            "penalty_weights": self.merit.weights,
            "last_feasible": self.last_feasible,
            "pending": [[p.id, p.moves, p.radius, p.length, p.gain] for p in self.pending],
            "moves": self.moves,
            "proposals": self.proposals,
            "expected_gain": self.expected_gain,
            "step_length": self.step_length,
            "short_failures": self.short_failures,
            "failure_rate": self.failure_rate,
            "spread": self.spread,
        }

    def observe(self, now: Situation, training: TrainingSet, centre: int) -> tuple[int, int]:
        """Learn from its trials that are back. Returns the centre's row, and the successes."""
        ended = [trial for trial in self.pending if trial.id not in now.pending]
        self.pending = [trial for trial in self.pending if trial.id in now.pending]
        successes = 0
        for trial in ended:
            for row in np.flatnonzero(training.ids == trial.id).tolist():
                if (gain := self._judge(trial, training, centre, row)) > 0:
                    successes += gain > settings.POOR_RATIO * trial.gain > 0
                    centre = row
                    self.move_to(training.points[row])
        if training.violations[centre] == 0:
            self.last_feasible = self.centre
        elif (last_feasible := self._last_feasible_row(training)) is not None and self.lag(
            training, centre, last_feasible
        ) > 0:
            # The limits have turned out to weigh more than they seemed to.
            centre, self.centre, self.moves = (
                last_feasible,
                training.points[last_feasible],
                self.moves + 1,
            )
        return centre, successes

    def move_to(self, point: Floats) -> None:
        distance = float(np.linalg.norm((point - self.centre) @ self.metric))
        self.radius.size = max(self.radius.size, min(0.3 * distance, settings.FIRST_RADIUS))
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
        self.radius.judge(None if has_failed else ratio, trial.length, trial.radius)
        return gain + 2 * noise

    def _last_feasible_row(self, training: TrainingSet) -> int | None:
        return None if self.last_feasible is None else training.row_at(self.last_feasible)

    def propose(self, now: Situation, training: TrainingSet, centre: int) -> Floats | None:
        """The next trial's point, or None: for now, or for good if it then `has_ended`."""
        box, radius = now.box, self.radius
        self.proposals += 1
        # In many variables the trials never pin a quadratic down, and far ones would mislead it.
        horizon = settings.HORIZON * min(1, 5 / box.dim) ** 1.5 * radius.size
        models = TermModels(training, centre, self.metric, _trials_to_fit(now), horizon)
        models.seek_boundary(is_suspected=self.failure_rate > settings.SUSPECT_FAILURE_RATE)
        cells = 2 / box.levels * np.sqrt(squares(self.metric))

        def jump(axes: Mask, must_promise: bool) -> Floats | None:
            found = best_discrete_move(now, training, models, self.merit, axes, radius.size)
            if found is None or (must_promise and not found.gain > 0):
                return None
            return self._issue(now, found.point)

        is_frozen = box.is_unordered | (cells >= 2 * radius.size)
        if (
            self.proposals % 2
            and (point := jump(is_frozen, now.is_exploring or radius.size > 0.01)) is not None
        ):
            return point
        while (
            radius.size > settings.SMALLEST_RADIUS
            and (free := ~box.is_unordered & (cells < 2 * radius.size)).any()
        ):
            if radius.is_in_doubt:
                radius.is_in_doubt = False
                point = geometry_step(
                    now, models, self.centre, free, radius.size, settings.ENOUGH_COVERAGE
                )
                if point is not None:
                    return self._issue(now, point)
                radius.size *= settings.SHRINK
            step = best_step(now, models, self.merit, self.centre, free, radius.size)
            self._learn_metric(models, step)
            is_worthwhile = self._is_worthwhile(training, models, step)
            is_sampling = self.proposals % (settings.SAMPLES_PER_STEP + 1) or not is_worthwhile
            if training.noise and step.gain < training.noise and is_sampling:
                return self._issue(now, self._sample(now, models, step.point, free, training.noise))
            if is_worthwhile and self._is_out(now, step):  # then the slopes that the next will want
                reach = max(step.length, radius.size / 4) * now.random().uniform(0.5, 1.5)
                point = geometry_step(now, models, step.point, free, reach, math.inf)
                return None if point is None else self._issue(now, point)
            if is_worthwhile and now.are_new(step.point[None])[0]:
                return self._issue(now, step.point, step)
            if radius.size < settings.SETTLED_RADIUS and not is_worthwhile:
                break
            radius.reset(radius.size / settings.CUT_WITHOUT_GAIN)
            radius.is_in_doubt = True
        point = jump(box.is_discrete, must_promise=now.is_exploring)
        self.has_ended = point is None
        return point

    def _issue(self, now: Situation, point: Floats, step: Step | None = None) -> Floats:
        trial = Pending(now.next_id)
        if step is not None:
            gain = step.gain if step.gain > 0 else 1e-300
            trial = Pending(now.next_id, self.moves, self.radius.size, step.length, gain)
            self.expected_gain = max(gain, self.expected_gain / 2)
            self.step_length = max(step.length, min(self.step_length, self.radius.size) / 2)
        self.pending.append(trial)
        return point

    def _learn_metric(self, models: TermModels, step: Step) -> None:
        dim = len(self.centre)
        is_due = self.proposals % (1 + dim // 8) == 0 and len(models.rows) > dim + 2
        if (
            is_due
            and settings.LEARNS_METRIC
            and step.hessian is not None
            and models.boundary is None
            and not models.box.is_unordered.any()
        ):
            rate = 0.1 if models.modelled.is_composite else min(0.5, 4 / dim)
            self.metric = metric.adapted(models.metric, models.inverse_metric, step.hessian, rate)

    def _is_worthwhile(self, training: TrainingSet, models: TermModels, step: Step) -> bool:
        """Whether its gain is more than rounding, or it may make a better point feasible."""
        cost = models.columns.cost(models.terms[0])
        least = (
            0 if math.isnan(cost) else abs(cost) * (1e-10 if models.terms.shape[1] > 1 else 1e-13)
        )
        if step.gain > least or training.violations[models.rows[0]] == 0:
            return bool(step.gain > least)
        if (last_feasible := self._last_feasible_row(training)) is None:
            return True
        terms, columns = training.terms(np.array([last_feasible]))
        return bool(columns.cost(terms[0]) - cost > 100 * least)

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
        costs = models.modelled.cost(models.in_goal_units(models.predict(points)))
        is_lost = np.abs(costs[1:] - costs[0]).mean() < settings.SAMPLE_RISE * noise
        self.spread = min(self.spread * (1.3 if is_lost else 0.8), settings.LARGEST_RADIUS)
        self.radius.reset(max(self.radius.size, self.spread / 2))
        point: Floats = points[1 + (models.failure_depth(points[1:]) > 0).argmin()]
        return point


def _trials_to_fit(now: Situation) -> int:
    """Enough for a full quadratic where that is cheap, and under noise many more."""
    box = now.box
    dim = box.dim + int(box.levels[box.is_unordered].clip(max=20).sum() // 2)
    if now.training.is_noisy:
        return max(min(25 * dim, 200), 2 * dim + 10)
    return max(min(max(6 * dim, 3 * (dim + 1) * (dim + 2) // 5), 120), 2 * dim + 10)
