"""A local search on the models, in a trust region that follows the best of its own trials."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import metric
from cuckoopt._guide.constrained import Subproblem
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.model import squares
from cuckoopt._guide.newton import newton_step
from cuckoopt._guide.probes import probe, untried_neighbours
from cuckoopt._guide.situation import Situation
from cuckoopt._guide.tune import P

FIRST_RADIUS = P("r0", 0.4)
_SMALLEST_RADIUS = 1e-10
_LARGEST_RADIUS = 1.0
_HORIZON = P("hor", 100)  # radii, beyond which the cost is no longer taken for a quadratic
_COLLAPSE = P("col", 300)


class Attempt(NamedTuple):
    """A trial that is out. Only a step expects a `gain`: a probe is there to teach the models."""

    id: int
    moves: int = 0
    radius: float = 0.0
    length: float = 0.0
    gain: float = 0.0
    limits: Any = ()


@dataclass
class Descent:
    centre: Floats
    metric: Floats
    radius: float = FIRST_RADIUS
    """Of the trust region, as `metric` measures it. It is 0 once the descent has ended."""
    sound_radius: float = FIRST_RADIUS
    """The largest since the models last found a minimum within the region, and were right."""
    prices: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth. The merit is the cost plus the dearest."""
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """How wrong each limit's model was in the latest step, which had `error_length`."""
    error_length: float = 1.0
    refuge: Floats = field(default_factory=lambda: np.empty(0))
    """The latest centre that was feasible."""
    failure_rate: float = 0.0
    noise: float = 0.0
    """The deviation of the cost at one point."""
    spread: float = 0.05
    """How far out the samples lie that average the noise away."""
    attempts: list[Attempt] = field(default_factory=list)
    moves: int = 0
    steps: int = 0
    is_in_doubt: bool = False
    """Whether a step has failed, and the models' slopes are yet to be looked into."""
    outlook: float = 0.0
    """What the latest steps expected to gain."""

    def memory(self) -> dict[str, Any]:
        return {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in vars(self).items()}

    @classmethod
    def recalled(cls, memory: dict[str, Any], dim: int) -> Self:
        shapes = {
            "centre": (dim,),
            "metric": (dim, dim),
            "prices": (-1,),
            "errors": (-1,),
            "refuge": (-1,),
        }
        arrays = {n: np.array(memory[n], np.float64).reshape(shape) for n, shape in shapes.items()}
        return cls(**memory | arrays | {"attempts": [Attempt(*a) for a in memory["attempts"]]})

    # Learning from results

    def absorb(self, now: Situation, evidence: Evidence, centre: int) -> tuple[int, int]:
        """Learn from its trials that are back. Returns the centre's row, and the successes."""
        ended = [attempt for attempt in self.attempts if attempt.id not in now.pending]
        self.attempts = [attempt for attempt in self.attempts if attempt.id in now.pending]
        successes = 0
        for attempt in ended:
            for row in np.flatnonzero(evidence.ids == attempt.id).tolist():
                gain, limits = self.compare(evidence, centre, row)
                if len(attempt.limits) == len(limits) > 0 and not math.isnan(gain):
                    self.errors = np.fmax(np.abs(limits - attempt.limits), 0)
                    self.error_length = attempt.length
                self.failure_rate += 0.2 * (float(evidence.has_failed[row]) - self.failure_rate)
                if attempt.gain > 0 and (attempt.moves == self.moves or gain > 0):
                    # What the noise may hide is taken on trust (Sun and Nocedal 2023).
                    gain += (hidden := P("hid", 2) * self.noise)
                    ratio = gain / (attempt.gain + hidden)
                    self._resize(attempt, None if evidence.has_failed[row] else ratio)
                    successes += ratio > 0.1
                elif self.noise:
                    gain -= 3 * self.noise
                if gain > 0:
                    centre = row
                    self.move_to(evidence.points[row])
        if evidence.shortfalls[centre] == 0:
            self.refuge = self.centre
        elif (
            len(self.refuge)
            and (row := evidence.row_at(self.refuge)) is not None
            and self.compare(evidence, centre, row)[0] > 0
        ):
            # The limits have turned out to be dearer than they seemed.
            centre, self.centre, self.moves = row, self.refuge, self.moves + 1
        return centre, successes

    def move_to(self, point: Floats) -> None:
        distance = float(np.linalg.norm((point - self.centre) @ self.metric))
        self.radius = max(self.radius, min(0.3 * distance, FIRST_RADIUS))
        self.centre, self.moves = point, self.moves + 1

    def compare(self, evidence: Evidence, centre: int, row: int) -> tuple[float, Floats]:
        """How much better the merit is in `row`, or NaN for a failure; and its limits' values."""
        terms, columns = evidence.terms(np.array([centre, row]))
        costs, limits = columns.cost(terms), terms[:, columns.limits]
        if not evidence.teaches[row]:
            return math.nan, limits[1]
        if np.isnan(terms).any() or len(self.prices) != limits.shape[1]:
            return math.inf if evidence.is_better(row, centre) else math.nan, limits[1]
        before, after = self._merits(costs, limits)
        return float(before - after), limits[1]

    def _merits(self, costs: Floats, limits: Floats) -> Floats:
        merits: Floats = costs + np.fmax.reduce(limits * self.prices, axis=-1, initial=0)
        return merits

    def _resize(self, attempt: Attempt, ratio: float | None) -> None:
        """`ratio` is that of the true gain to the expected."""
        length, radius = min(attempt.length, attempt.radius), self.radius
        if ratio is None:  # a failure, which may be chance; but no point is asked twice
            radius *= P("fshr", 0.9)
        elif ratio > 0.1:
            radius = max(
                radius * P("keep", 0.5), P("grow", 2) * length if ratio > P("good", 0.7) else length
            )
            self.is_in_doubt = False
            if 0.7 < ratio < 1.5 and length < 0.9 * attempt.radius:
                self.sound_radius = radius
        else:
            radius = min(radius, max(length, P("shrl", 0.5) * attempt.radius) * P("shr0", 0.9))
            self.is_in_doubt = True
        self.sound_radius = max(self.sound_radius, radius)
        # On a ridge, a step or rounded outputs, no smaller region would be modelled better.
        if radius * _COLLAPSE < self.sound_radius or ratio == 0:
            radius = self.sound_radius = self.sound_radius / P("bounce", 5)
        self.radius = min(radius, _LARGEST_RADIUS)

    # Proposing

    def propose(self, now: Situation, evidence: Evidence, centre: int) -> Floats | None:
        """The next trial's point, or None: for now, or for good if the radius has become 0."""
        box = now.box
        self.steps += 1
        forecast = Forecast(
            evidence, centre, self.metric, _trials_to_fit(now), _HORIZON * self.radius
        )
        forecast.seek_edge(is_suspected=self.failure_rate > P("sus", 0.3))
        self.noise = evidence.noise or 0.0
        cells = 2 / box.levels * np.sqrt(squares(self.metric))
        attempt = Attempt(now.next_id)
        point = None
        if self.steps % 2 and box.is_discrete.any():
            is_frozen = box.is_unordered | (cells >= 2 * self.radius)
            point = self._jump(now, evidence, centre, is_frozen, self.radius < P("rpoll", 0.01))
        while point is None and self.radius > _SMALLEST_RADIUS:
            if not (free := ~box.is_unordered & (cells < 2 * self.radius)).any():
                break
            if self.is_in_doubt:
                self.is_in_doubt = False
                point = probe(now, forecast, self.centre, free, self.radius, P("cover", 0.15))
                self.radius *= P("shr", 0.7) if point is None else 1
                continue
            step, expected = self._step(now, forecast, self.centre, free, self.radius)
            is_worthwhile = self._is_worthwhile(evidence, forecast, expected.gain)
            is_lost_in_noise = self.noise > 0 and expected.gain < P("nz", 1) * self.noise
            if is_lost_in_noise and (self.steps % int(P("nth", 4)) or not is_worthwhile):
                point = self._sample(now, forecast, step, free)
            elif is_worthwhile and self._is_out(now, step, expected):
                # Meanwhile, the slopes that the next step will want.
                reach = max(expected.length, self.radius / 4) * now.random().uniform(0.5, 1.5)
                if (point := probe(now, forecast, step, free, reach, math.inf)) is None:
                    return None
            elif is_worthwhile and now.are_new(step[None])[0]:
                point, attempt = step, expected._replace(gain=max(expected.gain, 1e-300))
                self.outlook = max(expected.gain, self.outlook / 2)
            elif self.radius < P("rend", 1e-3) and not is_worthwhile:
                break
            else:
                self.is_in_doubt, self.radius = True, self.radius * 0.2
                self.sound_radius = self.radius
        if point is None and box.is_discrete.any():
            point = self._jump(now, evidence, centre, box.is_discrete, True)
        if point is not None:
            self.attempts.append(attempt)
        else:
            self.radius = 0
        return point

    def _is_worthwhile(self, evidence: Evidence, forecast: Forecast, gain: float) -> bool:
        """Whether a step's gain is more than rounding, or it may make a better point feasible."""
        cost = forecast.columns.cost(forecast.terms[0])
        least = abs(cost) * (P("tinys", 1e-10) if forecast.terms.shape[1] > 1 else 1e-13)
        if gain > least or evidence.shortfalls[forecast.rows[0]] == 0:
            return bool(gain > least)
        if not len(self.refuge) or (row := evidence.row_at(self.refuge)) is None:
            return True
        return bool(
            forecast.columns.cost(evidence.terms(np.array([row]))[0][0]) - cost > 100 * least
        )

    def _sample(self, now: Situation, forecast: Forecast, around: Floats, free: Mask) -> Floats:
        """A point at random, about as far out as it takes for the cost to rise above the noise."""
        directions = now.random().normal(size=(8, len(around)))
        steps = directions / np.sqrt(squares(directions))[:, None] @ forecast.inverse_metric * free
        points = now.allowed(np.vstack([around, around + self.spread * steps]))
        costs = forecast.modelled.cost(forecast.in_goal_units(forecast.predict(points)))
        is_lost = np.abs(costs[1:] - costs[0]).mean() < P("rise", 3) * self.noise
        self.spread = min(self.spread * (1.3 if is_lost else 0.8), _LARGEST_RADIUS)
        self.radius = self.sound_radius = max(self.radius, self.spread / 2)
        point: Floats = points[1 + (forecast.doom(points[1:]) > 0).argmin()]
        return point

    def _is_out(self, now: Situation, point: Floats, step: Attempt) -> bool:
        """Whether a trial much like this one is being evaluated."""
        if not (steps := [attempt for attempt in self.attempts if attempt.gain > 0]):
            return False
        out = np.array([now.pending[attempt.id] for attempt in steps])
        return bool(
            squares((out - point) @ self.metric).min() < (P("near", 0.1) * step.length) ** 2
        )

    def _step(
        self, now: Situation, forecast: Forecast, start: Floats, free: Mask, radius: float
    ) -> tuple[Floats, Attempt]:
        """The best point on the models, and what they expect of it."""
        box, columns = now.box, forecast.modelled
        if len(self.prices) != (
            count := forecast.columns.limits.stop - forecast.columns.limits.start
        ):
            self.prices, self.errors = np.zeros((2, count))
        point = self._solve(now, forecast, start, free, radius)
        if (free & box.is_discrete).any():
            point = self._solve(
                now, forecast, box.snap(point[None])[0], free & ~box.is_discrete, radius / 2
            )
        point = now.allowed(point[None])[0]
        predicted = forecast.in_goal_units(forecast.predict(np.array([self.centre, point])))
        limits = np.full((2, count), np.nan)
        limits[:, forecast.limits] = predicted[:, columns.limits]
        before, after = self._merits(columns.cost(predicted), limits)
        length = float(np.linalg.norm((point - self.centre) @ forecast.metric))
        gain = float(before - after)
        return point, Attempt(now.next_id, self.moves, radius, length, gain, limits[1].tolist())

    def _solve(
        self, now: Situation, forecast: Forecast, start: Floats, free: Mask, radius: float
    ) -> Floats:
        columns = forecast.modelled
        if not free.any():
            return start
        if columns.limits.stop == columns.largest.start:  # there are neither limits nor maxima
            point, hessian = newton_step(forecast, start, free, radius)
            is_due = self.steps % (1 + len(start) // 8) == 0 and len(forecast.rows) > len(start) + 2
            if is_due and forecast.edge is None and not now.box.is_unordered.any():
                rate = P("lrc", 0.1) if columns.is_composite else P("lr", 0.15)
                self.metric = metric.adapted(
                    forecast.metric, forecast.inverse_metric, hessian, rate
                )
            is_allowed = now.region is None or now.region.allows(point[None])[0]
            if is_allowed and forecast.doom(point[None])[0] < 0:
                return point
        problem = Subproblem(forecast, now.region, start, free, radius)
        point, prices = problem.solve(self.errors[forecast.limits], self.error_length)
        # They fall slowly, or the centre could go back and forth.
        self.prices[forecast.limits] = np.maximum(
            prices, np.minimum(self.prices[forecast.limits] * P("pmem", 0.5), 4 * prices)
        )
        return point

    def _jump(
        self, now: Situation, evidence: Evidence, centre: int, axes: Mask, is_last_resort: bool
    ) -> Floats | None:
        """To another value of a discrete variable, with the others adjusted, if that promises."""
        neighbours = untried_neighbours(now, evidence.points, self.centre, axes)
        if not len(neighbours):
            return None
        wide = Forecast(evidence, centre, self.metric, 150)
        predicted = wide.predict(neighbours)
        costs = wide.modelled.cost(predicted)
        shortlist = {np.lexsort((costs, wide.shortfalls(predicted)))[0], costs.argmin()}
        trial = Descent(
            self.centre, self.metric, prices=self.prices.copy(), errors=self.errors, steps=-1
        )
        found = []
        for neighbour in neighbours[sorted(shortlist)]:
            reach = max(self.radius, min(3 * np.abs(neighbour - self.centre).max(), 0.3))
            found.append(trial._step(now, wide, neighbour, ~now.box.is_discrete, reach))
        point, expected = max(found, key=lambda pair: pair[1].gain)
        return (
            point if (is_last_resort or expected.gain > 0) and now.are_new(point[None])[0] else None
        )


def _trials_to_fit(now: Situation) -> int:
    """Enough for a full quadratic, where that is cheap."""
    box = now.box
    dim = box.dim + int(box.levels[box.is_unordered].clip(max=20).sum() // 2)
    if now.table.noisy:
        return int(min(P("nnoisy", 25) * dim, 200))
    quadratic = (dim + 1) * (dim + 2) // 2
    return int(
        max(min(max(P("npt", 6) * dim, P("nq", 1.2) * quadratic), P("nmax", 120)), 2 * dim + 10)
    )
