"""A local search on the models, in a trust region that follows the best of its own trials."""

from __future__ import annotations  # or naming np.random would import it

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Region
from cuckoopt._guide.constrained import Subproblem
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.model import squares
from cuckoopt._guide.newton import newton_step
from cuckoopt._guide.tune import P

_SMALLEST_RADIUS = 1e-10
_LARGEST_RADIUS = P("rmax", 1.0)
_MAX_STRETCH = P("stretch", 1e4)


class Scene(NamedTuple):
    """What a descent is given for one proposal."""

    evidence: Evidence
    region: Region | None
    pending: dict[int, Floats]
    """The points of the trials that are out, by id."""
    are_new: Callable[[Floats], Mask]
    random: Callable[[], np.random.Generator]


class Attempt(NamedTuple):
    """A trial that is out. Only a step expects a `gain`: a probe is there to teach the models."""

    id: int
    moves: int
    radius: float
    length: float = 0.0
    gain: float = 0.0
    limits: Any = ()


@dataclass
class Descent:
    centre: Floats
    radius: float
    metric: Floats
    """Steps are measured after this map, which learns to make the cost's valleys round."""
    prices: Floats = field(default_factory=lambda: np.empty(0))
    """What a unit of excess in each limit is worth. The merit is the cost plus the dearest."""
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """How wrong each limit's model was in the latest step, which had `error_length`."""
    error_length: float = 1.0
    attempts: list[Attempt] = field(default_factory=list)
    moves: int = 0
    steps: int = 0
    doubts: int = 0
    """How many steps have failed since the models were last probed or proved right."""
    outlook: float = np.inf
    """What the latest steps expected to gain."""

    def absorb(self, scene: Scene, centre: int) -> tuple[int, int]:
        """Learn from its trials that are back. Returns the centre's row, and the successes."""
        evidence, successes = scene.evidence, 0
        ended = [attempt for attempt in self.attempts if attempt.id not in scene.pending]
        self.attempts = [attempt for attempt in self.attempts if attempt.id in scene.pending]
        for attempt in ended:
            for row in np.flatnonzero(evidence.ids == attempt.id).tolist():
                gain = self.gain(evidence, centre, row, attempt)
                if attempt.gain > 0 and (attempt.moves == self.moves or gain > 0):
                    self._resize(attempt, gain / attempt.gain, evidence)
                    successes += gain > 0.1 * attempt.gain
                if gain > 0:
                    centre, self.centre, self.moves = row, evidence.points[row], self.moves + 1
        return centre, successes

    def gain(
        self, evidence: Evidence, centre: int, row: int, attempt: Attempt | None = None
    ) -> float:
        """How much better the merit is in `row`. It is NaN for a failure."""
        if not evidence.teaches[row]:
            return np.nan
        terms, columns = evidence.terms(np.array([centre, row]))
        limits = terms[:, columns.limits]
        if attempt is not None and len(attempt.limits) == limits.shape[1] > 0:
            self.errors = np.nan_to_num(np.abs(limits[1] - attempt.limits))
            self.error_length = attempt.length
        costs = columns.cost(terms)
        if np.isnan(costs).any() or len(self.prices) != limits.shape[1]:
            return (
                1e-300 if row in evidence.ranked[: np.argmax(evidence.ranked == centre)] else np.nan
            )
        merits = self._merits(costs, limits)
        return float(merits[0] - merits[1])

    def _merits(self, costs: Floats, limits: Floats) -> Floats:
        merits: Floats = costs + np.fmax.reduce(limits * self.prices, axis=-1, initial=0)
        return merits

    def _resize(self, attempt: Attempt, ratio: float, evidence: Evidence) -> None:
        length = min(attempt.length, attempt.radius)
        if ratio > P("good", 0.7):
            self.radius = max(self.radius * P("keep", 0.5), P("grow", 2) * length)
            self.doubts = 0
        elif ratio > 0.1:
            self.radius = max(self.radius * 0.5, length)
            self.doubts = 0
        elif ratio == ratio or evidence.failures_cluster:
            self.doubts += 1
            self.radius = min(self.radius, max(length, 0.25 * attempt.radius) * P("shr0", 0.8))
        else:  # a failure by chance says nothing, but the same point can't be asked again
            self.radius *= 0.95
        self.radius = min(self.radius, _LARGEST_RADIUS)

    def propose(self, scene: Scene, centre: int, trial_id: int) -> Floats | None:
        """The next point, or None if there is nothing to do: now, or for good if it has `ended`."""
        evidence, box = scene.evidence, scene.evidence.box
        dim = box.dim + int(box.levels[box.is_unordered].clip(max=20).sum() // 2)
        count = int(
            min(
                max(P("npt", 6) * dim, (dim + 1) * (dim + 2) // 2 * P("nq", 1.2)),
                P("nmax", 150),
                12 * dim,
            )
            + 2
        )
        count = max(count, 2 * dim + 10)
        forecast = Forecast(evidence, centre, self.metric, count, P("hor", 1e3) * self.radius)
        self.steps += 1
        cells = 2 / box.levels * np.sqrt(squares(self.metric))
        if box.is_discrete.any() and (jump := self._jump(scene, forecast, cells)) is not None:
            self.attempts.append(Attempt(trial_id, self.moves, self.radius))
            return jump
        while self.radius > _SMALLEST_RADIUS:
            free = ~box.is_unordered & (cells < 2 * self.radius)
            if not free.any():
                break
            if self.doubts:
                self.doubts = 0
                if (probe := self._probe(scene, forecast, free, P("cover", 0.1))) is not None:
                    self.attempts.append(Attempt(trial_id, self.moves, self.radius))
                    return probe
                self.radius *= P("shr", 0.7)
            point, attempt = self._step(scene, forecast, self.centre, free, self.radius, trial_id)
            out = np.array([scene.pending[other.id] for other in self.attempts]).reshape(
                -1, box.dim
            )
            if (
                squares((out - point) @ self.metric) < (P("near", 0.3) * attempt.length) ** 2
            ).any():
                if (probe := self._probe(scene, forecast, free, np.inf, point)) is not None:
                    self.attempts.append(Attempt(trial_id, self.moves, self.radius))
                return probe
            size = abs(forecast.columns.cost(forecast.terms[0]))
            is_worthwhile = (
                attempt.gain > P("tiny", 1e-13) * size or evidence.shortfalls[centre] > 0
            )
            if is_worthwhile and scene.are_new(point[None])[0]:
                self.outlook = max(attempt.gain, self.outlook / 2 if self.outlook < np.inf else 0)
                self.attempts.append(attempt._replace(gain=max(attempt.gain, 1e-300)))
                return point
            if self.attempts:
                return None
            if self.radius < P("rend", 1e-4) and not is_worthwhile:
                break
            self.doubts, self.radius = 1, self.radius * 0.2
        if (
            box.is_discrete.any()
            and (jump := self._jump(scene, forecast, cells, last=True)) is not None
        ):
            self.attempts.append(Attempt(trial_id, self.moves, self.radius))
            return jump
        if not self.attempts:
            self.radius = 0
        return None

    @property
    def has_ended(self) -> bool:
        return self.radius == 0

    def _step(
        self,
        scene: Scene,
        forecast: Forecast,
        start: Floats,
        free: Mask,
        radius: float,
        trial_id: int,
    ) -> tuple[Floats, Attempt]:
        box, columns = forecast.box, forecast.modelled
        point = self._solve(scene, forecast, start, free, radius) if free.any() else start
        if (free & box.is_discrete).any():
            point, rest = box.snap(point[None])[0], free & ~box.is_discrete
            if rest.any():
                point = self._solve(scene, forecast, point, rest, radius / 2)
        point = self._allowed(scene, point[None])[0]
        predicted = forecast.in_goal_units(forecast.predict(np.array([self.centre, point])))
        limits = np.full((2, len(self.prices)), np.nan)
        limits[:, forecast.limits] = predicted[:, columns.limits]
        merits = self._merits(columns.cost(predicted), limits)
        length = float(np.linalg.norm((point - self.centre) @ self.metric))
        gain = float(merits[0] - merits[1])
        return point, Attempt(trial_id, self.moves, radius, length, gain, limits[1].tolist())

    def _solve(
        self, scene: Scene, forecast: Forecast, start: Floats, free: Mask, radius: float
    ) -> Floats:
        columns, all_limits = forecast.modelled, forecast.columns.limits
        if len(self.prices) != (count := all_limits.stop - all_limits.start):
            self.prices, self.errors = np.zeros((2, count))
        if columns.limits.stop == columns.largest.start:  # there are neither limits nor maxima
            point, hessian = newton_step(forecast, start, free, radius)
            if self.steps % (1 + len(start) // 8) == 0 and not forecast.box.is_unordered.any():
                self._learn_metric(forecast, hessian)
            is_allowed = scene.region is None or scene.region.allows(point[None])[0]
            if is_allowed and forecast.doom(point[None])[0] < 0:
                return point
        problem = Subproblem(forecast, scene.region, start, free, radius)
        solution = problem.solve(self.errors[forecast.limits], self.error_length)
        self.prices[forecast.limits] = solution.prices
        return solution.point

    def _learn_metric(self, forecast: Forecast, hessian: Floats) -> None:
        inverse = forecast.inverse_metric
        curvatures, axes = np.linalg.eigh(inverse @ hessian @ inverse.T)
        sizes = np.abs(curvatures)
        if len(forecast.rows) < len(sizes) + 3 or not 0 < sizes.max() < np.inf:
            return
        logs = np.log(sizes / sizes.max() + 1e-8)
        rate = P("lrc", 0.1) if forecast.modelled.is_composite else P("lr", 0.1)
        change = (logs - np.median(logs)).clip(-P("lclip", 2), P("lclip", 2)) * rate / 2
        left, stretches, _ = np.linalg.svd(forecast.metric @ (axes * np.exp(change)))
        stretches = np.maximum(stretches, stretches[0] / _MAX_STRETCH) ** P("decay", 1.0)
        self.metric = (left * (stretches / np.exp(np.log(stretches).mean()))) @ left.T

    def _probe(
        self,
        scene: Scene,
        forecast: Forecast,
        free: Mask,
        enough: float,
        around: Floats | None = None,
    ) -> Floats | None:
        """A point in the direction that the trials nearby say least about, if not `enough`."""
        box, radius = forecast.box, self.radius
        around = self.centre if around is None else around
        known = np.array([*scene.evidence.points[forecast.rows], *scene.pending.values()])
        rows = self.metric[free]
        axes = np.linalg.cholesky(rows @ rows.T)
        distances = (
            np.sqrt(squares(forecast.features(known) - forecast.features(around[None]))) / radius
        )
        offsets = (known - around)[:, free] @ axes / radius
        # A trial's error in the slope grows with its distance, and a very near one says little.
        offsets /= np.maximum(distances, 0.3)[:, None] * np.maximum(distances / P("far", 3), 1)[
            :, None
        ] ** P("farp", 2)
        coverage, directions = np.linalg.eigh(offsets.T @ offsets)
        if coverage[0] > enough:
            return None
        steps = np.zeros((min(3, len(coverage)), box.dim))
        steps[:, free] = (
            np.linalg.solve(axes.T, directions[:, : len(steps)]).T * radius * P("plen", 0.5)
        )
        steps = np.vstack([steps, -steps]) * (
            1 if enough < np.inf else scene.random().uniform(0.5, 1.5)
        )
        points = self._allowed(scene, around + steps)
        reached = np.abs(
            (
                (points - around)[:, free]
                @ axes
                * np.tile(directions[:, : len(steps) // 2].T, (2, 1))
            ).sum(axis=1)
        )
        predicted = forecast.predict(points)
        keys = (
            forecast.modelled.cost(predicted),
            forecast.shortfalls(predicted),
            np.tile(np.arange(len(steps) // 2), 2),
            forecast.doom(points) > 0,
            reached < 0.7 * reached.max(),
        )
        order = np.lexsort(keys)
        order = order[scene.are_new(points[order]) & (reached[order] > 0.05 * radius)]
        return points[order[0]] if len(order) else None

    def _jump(
        self, scene: Scene, forecast: Forecast, cells: Floats, *, last: bool = False
    ) -> Floats | None:
        """To another value of a variable that the trust region has become too small for.

        It must promise a gain, unless it is the `last` thing left to try.
        """
        box, evidence = forecast.box, scene.evidence
        is_frozen = box.is_unordered | (box.is_discrete & (last | (cells >= 2 * self.radius)))
        if not is_frozen.any() or not (last or self.steps % 2):
            return None
        last = last or self.radius < P("rpoll", 0.01)
        neighbours = self._allowed(scene, box.neighbours(self.centre, is_frozen))
        known = np.array([*evidence.points, *scene.pending.values()])
        tried = {key.tobytes() for key in known[:, box.is_discrete].round(12) + 0.0}
        keys = neighbours[:, box.is_discrete].round(12) + 0.0
        neighbours = neighbours[[key.tobytes() not in tried for key in keys]]
        if not len(neighbours):
            return None
        wide = Forecast(evidence, forecast.rows[0], self.metric, 200)
        predicted = wide.predict(neighbours)
        costs = wide.modelled.cost(predicted)
        order = np.lexsort((costs, wide.shortfalls(predicted)))[:2].tolist()
        prices, metric, found = self.prices.copy(), self.metric, []
        for k in dict.fromkeys([*order, *np.argsort(costs)[:2].tolist()]):
            reach = max(self.radius, min(3 * float(np.abs(neighbours[k] - self.centre).max()), 0.3))
            found.append(self._step(scene, wide, neighbours[k], ~box.is_discrete, reach, 0))
        self.metric = metric
        if len(prices) == len(self.prices):
            self.prices = prices
        point, attempt = max(found, key=lambda pair: pair[1].gain)
        return point if (last or attempt.gain > 0) and scene.are_new(point[None])[0] else None

    @staticmethod
    def _allowed(scene: Scene, points: Floats) -> Floats:
        box, region = scene.evidence.box, scene.region
        points = box.snap(np.nan_to_num(points))
        return (
            points
            if region is None
            else box.snap(region.enter(points, scene.random(), mirror=False)[0])
        )
