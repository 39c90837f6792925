"""A problem, and the run that stands between it and a solver to count and record."""

import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TOLERANCE = 1e-6  # within which a constraint holds
BAND = 1e-4  # within which an equality holds
NONE = np.empty(0)


class Outputs(NamedTuple):
    value: float | Floats  # an array for several objectives
    inequalities: Floats = NONE  # feasible at or below 0
    equalities: Floats = NONE
    residuals: Floats = NONE

    @property
    def excesses(self) -> Floats:
        """Every constraint as an inequality: an equality gives the two sides of its band."""
        return np.concatenate([self.inequalities, self.equalities - BAND, -self.equalities - BAND])

    @property
    def violation(self) -> float:
        return float(np.maximum(self.excesses, 0).sum())

    @property
    def feasible(self) -> bool:
        return bool((self.excesses <= TOLERANCE).all())


class Front(NamedTuple):
    """What the score needs of a reference front. `volume` is that of the scaled front."""

    ideal: list[float]
    nadir: list[float]
    volume: float


@dataclass(frozen=True)
class Problem:
    bounds: Floats
    simulate: Callable[[Floats], Outputs]
    best: float = 0.0
    scale: float = 1.0  # the gap is (value - best) / scale
    front: Front | None = None
    objective: str = "value"  # as `auto` is told it, where there are residuals
    steps: tuple[float, ...] = ()  # for each variable, or 0 where it is continuous
    choices: int = 0  # so many of the first variables are indices of unordered choices
    catalogues: dict[int, list[float]] = field(default_factory=dict)  # what indices stand for
    x0: Floats | None = None
    noise: float = 0.0
    jitter: float = 0.0  # the share by which each output is off, always alike at one point
    failure_rate: float = 0.0
    fails_at: Callable[[Floats], bool] | None = None

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def gap(self, value: float) -> float:
        return (value - self.best) / self.scale

    def from_unit(self, unit: Floats) -> Floats:
        """The allowed point nearest to one of the unit box."""
        low, high = self.bounds.T
        offsets = (high - low) * np.clip(unit, 0, 1)
        for j, step in enumerate(self.steps):
            if step:
                offsets[j] = step * round(offsets[j] / step)
        return np.minimum(low + offsets, high)

    def to_unit(self, x: Floats) -> Floats:
        low, high = self.bounds.T
        return (x - low) / (high - low)

    def sample(self) -> Outputs:
        """Outputs that show how many there are of each kind."""
        return self.simulate(self.from_unit(np.full(self.dim, 0.4)))


Maker = Callable[[int], Problem]  # from a seed


class Answer(NamedTuple):
    """What a solver returns under noise, where the lowest value seen is not the best."""

    x: Floats
    value: float = np.nan
    stderr: float = np.nan


class Finished(Exception):
    """The budget is spent, or the last target is reached."""


class Run:
    """One solver's attempt at one problem. Scores come from here, never from the solver."""

    def __init__(self, problem: Problem, budget: int, seed: int, enough: float = -np.inf) -> None:
        self.problem, self.budget, self.seed = problem, budget, seed
        self.rng = np.random.default_rng([seed, 1])  # for the solver
        self.failure_rate = problem.failure_rate
        self.answer: Answer | None = None
        self.spent = self.failed = 0
        self.seconds_evaluating = 0.0
        self.feasible_values: list[float | Floats] = []
        self._looks_best = (np.inf, np.inf)  # under jitter, its violation and value
        self._enough, self._solved = enough, False
        self._chance = np.random.default_rng([seed, 2])
        self._noise = np.random.default_rng(
            [seed, 3, abs(hash(problem.best))]
        )  # each problem's own
        self._seen: dict[bytes, Outputs | None] = {}

    @property
    def is_finished(self) -> bool:
        return self.spent == self.budget or self._solved

    def evaluate(self, x: Floats) -> Outputs | None:
        """The outputs at a price of one evaluation, or None where that fails."""
        if self.is_finished:
            raise Finished
        started = time.process_time()
        self.spent += 1
        outputs = self._observe(x)
        self.seconds_evaluating += time.process_time() - started
        return outputs

    def at_unit(self, unit: Floats) -> Outputs | None:
        """For the peers, which work in the unit box and pay once for a point."""
        x = self.problem.from_unit(np.nan_to_num(unit, nan=0.5))
        key = x.tobytes()
        if key not in self._seen or self.problem.noise:
            self._seen[key] = self.evaluate(x)
        return self._seen[key]

    def _observe(self, x: Floats) -> Outputs | None:
        problem = self.problem
        if self._chance.random() < self.failure_rate or (problem.fails_at and problem.fails_at(x)):
            self.failed += 1
            return None
        outputs = problem.simulate(x)
        if problem.noise:
            return Outputs(outputs.value + problem.noise * self._noise.standard_normal())
        if problem.jitter:
            return self._jittered(x, outputs)
        if outputs.feasible and np.isfinite(outputs.value).all():
            self.feasible_values.append(outputs.value)
            self._solved = problem.front is None and problem.gap(outputs.value) <= self._enough
        return outputs

    def _jittered(self, x: Floats, true: Outputs) -> Outputs:
        """Each inequality is a ratio less 1. Unless the solver says, it answers what looks best."""
        rng = np.random.default_rng([self.seed, zlib.crc32(x.tobytes())])
        factors = rng.normal(1, self.problem.jitter, 1 + len(true.inequalities))
        seen = Outputs(true.value * factors[0], (true.inequalities + 1) * factors[1:] - 1)
        if (rank := (0 if seen.feasible else seen.violation, seen.value)) < self._looks_best:
            self._looks_best, self.answer = rank, Answer(x.copy())
        return seen


Solver = Callable[[Run], None]
