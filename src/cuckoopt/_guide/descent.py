"""A local search on the models, in a trust region that follows the best of its own trials."""

import math
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import metric
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.merit import Merit
from cuckoopt._guide.probes import probe
from cuckoopt._guide.situation import Situation
from cuckoopt._guide.steps import Step, best_jump, best_step
from cuckoopt._guide.trust import FIRST_RADIUS, LARGEST_RADIUS, Trust
from cuckoopt._surrogate.distances import squares

_SMALLEST_RADIUS = 1e-10
_SETTLED_RADIUS = 1e-3  # within which models that promise nothing are believed
_HORIZON = 200  # radii, beyond which the cost is no longer taken for a quadratic
_RISE = 8  # deviations of the noise
_ENOUGH_COVERAGE = 0.07
_SAMPLES_PER_STEP = 3  # where the gain is lost in the noise


@dataclass
class Attempt:
    """A trial that is out. Only a step expects a `gain`: a probe is there to teach the models."""

    id: int
    moves: int = 0
    radius: float = 0.0
    length: float = 0.0
    gain: float = 0.0
    limits: Floats = field(default_factory=lambda: np.empty(0))


@dataclass
class Descent:
    centre: Floats
    metric: Floats
    """Lengths are measured after this map, which learns the shape of the cost's valley."""
    trust: Trust = field(default_factory=Trust)
    merit: Merit = field(default_factory=Merit)
    refuge: Floats | None = None
    """The latest centre that was feasible."""
    attempts: list[Attempt] = field(default_factory=list)
    moves: int = 0
    proposals: int = 0
    outlook: float = 0.0
    """What the latest steps expected to gain."""
    failure_rate: float = 0.0
    spread: float = 0.05
    """Under noise, how far out the samples lie that average it away."""
    has_ended: bool = False

    def absorb(self, now: Situation, evidence: Evidence, centre: int) -> tuple[int, int]:
        """Learn from its trials that are back. Returns the centre's row, and the successes."""
        ended = [attempt for attempt in self.attempts if attempt.id not in now.pending]
        self.attempts = [attempt for attempt in self.attempts if attempt.id in now.pending]
        successes = 0
        for attempt in ended:
            for row in np.flatnonzero(evidence.ids == attempt.id).tolist():
                if (gain := self._judge(attempt, evidence, centre, row)) > 0:
                    centre, successes = row, successes + (gain > 0.1 * attempt.gain > 0)
                    self.move_to(evidence.points[row])
        if evidence.shortfalls[centre] == 0:
            self.refuge = self.centre
        elif (refuge := self._refuge_row(evidence)) is not None and self.lag(
            evidence, centre, refuge
        ) > 0:
            # The limits have turned out to be dearer than they seemed.
            centre, self.centre, self.moves = refuge, evidence.points[refuge], self.moves + 1
        return centre, successes

    def move_to(self, point: Floats) -> None:
        distance = float(np.linalg.norm((point - self.centre) @ self.metric))
        self.trust.radius = max(self.trust.radius, min(0.3 * distance, FIRST_RADIUS))
        self.centre, self.moves = point, self.moves + 1

    def lag(self, evidence: Evidence, centre: int, row: int) -> float:
        """By how much the centre is surely worse than this row."""
        if row == centre:
            return 0.0
        return self.merit.compare(evidence, centre, row)[0] - 4 * (evidence.noise or 0)

    def _judge(self, attempt: Attempt, evidence: Evidence, centre: int, row: int) -> float:
        """Adjust the trust and the margins, and return what moving to this row would gain."""
        gain, limits = self.merit.compare(evidence, centre, row)
        has_failed, noise = bool(evidence.has_failed[row]), evidence.noise or 0.0
        self.failure_rate += 0.2 * (has_failed - self.failure_rate)
        if attempt.limits.shape == limits.shape != (0,) and not math.isnan(gain):
            self.merit.errors = np.fmax(np.abs(limits - attempt.limits), 0)
            self.merit.error_length = attempt.length or 1.0
        if attempt.gain == 0 or (attempt.moves != self.moves and not gain > 0):
            return gain - 3 * noise
        # What the noise may hide is taken on trust (Sun and Nocedal 2023).
        ratio = (gain + 2 * noise) / (attempt.gain + 2 * noise)
        self.trust.judge(None if has_failed else ratio, attempt.length, attempt.radius)
        return gain + 2 * noise

    def _refuge_row(self, evidence: Evidence) -> int | None:
        return None if self.refuge is None else evidence.row_at(self.refuge)

    def propose(self, now: Situation, evidence: Evidence, centre: int) -> Floats | None:
        """The next trial's point, or None: for now, or for good if it then `has_ended`."""
        box, trust = now.box, self.trust
        self.proposals += 1
        # In many variables the trials never pin a quadratic down, and far ones would mislead it.
        horizon = _HORIZON * min(1, 5 / box.dim) ** 1.5 * trust.radius
        forecast = Forecast(evidence, centre, self.metric, _trials_to_fit(now), horizon)
        forecast.seek_edge(is_suspected=self.failure_rate > 0.3)
        cells = 2 / box.levels * np.sqrt(squares(self.metric))

        def jump(axes: Mask, must_promise: bool) -> Floats | None:
            found = (
                best_jump(now, evidence, forecast, self.merit, axes, trust.radius)
                if axes.any()
                else None
            )
            if found is None or (must_promise and not found.gain > 0):
                return None
            return self._attempt(now, found.point)

        is_frozen = box.is_unordered | (cells >= 2 * trust.radius)
        if self.proposals % 2 and (point := jump(is_frozen, trust.radius > 0.01)) is not None:
            return point
        while (
            trust.radius > _SMALLEST_RADIUS
            and (free := ~box.is_unordered & (cells < 2 * trust.radius)).any()
        ):
            if trust.is_in_doubt:
                trust.is_in_doubt = False
                point = probe(now, forecast, self.centre, free, trust.radius, _ENOUGH_COVERAGE)
                if point is not None:
                    return self._attempt(now, point)
                trust.radius *= 0.8
            step = best_step(now, forecast, self.merit, self.centre, free, trust.radius)
            self._learn_metric(forecast, step)
            is_worthwhile = self._is_worthwhile(evidence, forecast, step)
            is_sampling = self.proposals % (_SAMPLES_PER_STEP + 1) or not is_worthwhile
            if evidence.noise and step.gain < evidence.noise and is_sampling:
                return self._attempt(
                    now, self._sample(now, forecast, step.point, free, evidence.noise)
                )
            if is_worthwhile and self._is_out(now, step):  # then the slopes that the next will want
                reach = max(step.length, trust.radius / 4) * now.random().uniform(0.5, 1.5)
                point = probe(now, forecast, step.point, free, reach, math.inf)
                return None if point is None else self._attempt(now, point)
            if is_worthwhile and now.are_new(step.point[None])[0]:
                return self._attempt(now, step.point, step)
            if trust.radius < _SETTLED_RADIUS and not is_worthwhile:
                break
            trust.reset(trust.radius / 5)
            trust.is_in_doubt = True
        point = jump(box.is_discrete, must_promise=False)
        self.has_ended = point is None
        return point

    def _attempt(self, now: Situation, point: Floats, step: Step | None = None) -> Floats:
        attempt = Attempt(now.next_id)
        if step is not None:
            gain = step.gain if step.gain > 0 else 1e-300
            attempt = Attempt(
                now.next_id, self.moves, self.trust.radius, step.length, gain, step.limits
            )
            self.outlook = max(gain, self.outlook / 2)
        self.attempts.append(attempt)
        return point

    def _learn_metric(self, forecast: Forecast, step: Step) -> None:
        dim = len(self.centre)
        is_due = self.proposals % (1 + dim // 8) == 0 and len(forecast.rows) > dim + 2
        if (
            is_due
            and step.hessian is not None
            and forecast.edge is None
            and not forecast.box.is_unordered.any()
        ):
            rate = 0.1 if forecast.modelled.is_composite else min(0.5, 4 / dim)
            self.metric = metric.adapted(
                forecast.metric, forecast.inverse_metric, step.hessian, rate
            )

    def _is_worthwhile(self, evidence: Evidence, forecast: Forecast, step: Step) -> bool:
        """Whether its gain is more than rounding, or it may make a better point feasible."""
        cost = forecast.columns.cost(forecast.terms[0])
        least = (
            0 if math.isnan(cost) else abs(cost) * (1e-10 if forecast.terms.shape[1] > 1 else 1e-13)
        )
        if step.gain > least or evidence.shortfalls[forecast.rows[0]] == 0:
            return bool(step.gain > least)
        if (refuge := self._refuge_row(evidence)) is None:
            return True
        terms, columns = evidence.terms(np.array([refuge]))
        return bool(columns.cost(terms[0]) - cost > 100 * least)

    def _is_out(self, now: Situation, step: Step) -> bool:
        """Whether a step much like this one is being evaluated."""
        out = [
            now.pending[attempt.id] - step.point for attempt in self.attempts if attempt.gain > 0
        ]
        return bool(out) and bool(squares(out @ self.metric).min() < (0.1 * step.length) ** 2)

    def _sample(
        self, now: Situation, forecast: Forecast, around: Floats, free: Mask, noise: float
    ) -> Floats:
        """A point at random, about as far out as it takes for the cost to rise above the noise."""
        directions = now.random().normal(size=(8, len(around)))
        steps = directions / np.sqrt(squares(directions))[:, None] @ forecast.inverse_metric * free
        points = now.allowed(np.vstack([around, around + self.spread * steps]))
        costs = forecast.modelled.cost(forecast.in_goal_units(forecast.predict(points)))
        is_lost = np.abs(costs[1:] - costs[0]).mean() < _RISE * noise
        self.spread = min(self.spread * (1.3 if is_lost else 0.8), LARGEST_RADIUS)
        self.trust.reset(max(self.trust.radius, self.spread / 2))
        point: Floats = points[1 + (forecast.doom(points[1:]) > 0).argmin()]
        return point


def _trials_to_fit(now: Situation) -> int:
    """Enough for a full quadratic where that is cheap, and under noise many more."""
    box = now.box
    dim = box.dim + int(box.levels[box.is_unordered].clip(max=20).sum() // 2)
    if now.table.noisy:
        return max(min(25 * dim, 200), 2 * dim + 10)
    return max(min(max(6 * dim, 3 * (dim + 1) * (dim + 2) // 5), 120), 2 * dim + 10)
