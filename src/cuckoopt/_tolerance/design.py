"""The best design on a local model, with each limit held at its worst deviations.

    minimise cost(x)  such that  limit_k(x deviated by u) + back-off <= 0  for each pair (k, u)

It solves this for the pairs so far, adds the worst deviations at the solution, and solves again
(the outer approximation of Blankenship and Falk 1976).
"""

from __future__ import annotations  # or naming np.random would import it

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide.slsqp import Values, slsqp
from cuckoopt._space import Choice
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.model import LocalModel, known_excesses
from cuckoopt._tolerance.worst_case import Assessment, distinct

_PASSES = 4
_ITERATIONS = 40
_NEW_PAIRS = 24
_PENALTY = 100.0  # on a limit's excess, beside a cost that varies by about 1
_SOLVED = 1e-6
_STEP = 1e-5  # of a finite difference
_GENERATIONS, _PARENTS, _CHILDREN = 8, 6, 120
_POLISHED = 10


class Design(NamedTuple):
    assessment: Assessment
    cost: float
    holds: bool
    """On the model."""


class RobustProblem:
    """`most_back_off` is a share of each limit's spread. `admits` may rule nominal designs out."""

    def __init__(
        self,
        start: Assessment,
        most_back_off: float,
        random: np.random.Generator,
        admits: Callable[[Floats], bool] = lambda _: True,
    ) -> None:
        self._model: LocalModel = start.model
        self._start, self._most_back_off = start, most_back_off
        self.minds_failures = True
        self._random, self._admits = random, admits
        space = self._space = self._model.table.space
        self._is_free = (space.bounds[0] < space.bounds[1]) & [
            not isinstance(variable, Choice) for variable in space.variables
        ]
        self._is_continuous = self._is_free & [
            kind is None and j not in space.grids for j, kind in enumerate(space.kinds.values())
        ]
        costs = self._model.means(self._model.table.x[self._model.rows])[0]
        self._cost_scale = float(np.median(np.abs(costs - costs[0]))) or 1.0
        self._columns: Ids = np.empty(0, np.int64)
        self._deviations = np.empty((0, self._model.parts.count))
        self._scenarios: Floats = self._deviations
        self._origin = self._model.means(start.nominal[None])[0][0]
        self._add_worst(start)

    def solve(self, others: Floats) -> Design | None:
        """`others` are more designs to start from."""
        assessment, starts = self._start, np.vstack([self._start.nominal, others])
        for _ in range(_PASSES):
            found = np.array([self._descend(x, self._is_free) for x in distinct(starts)])
            x = found[self._merits(found).argmin()]
            if (x := self._rounded(x, starts)) is None:
                return None
            before = max(self._evaluate(x[None])[1].max(), 0)
            assessment, starts = Assessment(self._model, x), x[None]
            self._add_worst(assessment)
            (cost,), (excesses,) = self._evaluate(x[None])
            if excesses.max() <= before + 0.5 * self._back_offs.min(initial=np.inf) + _SOLVED:
                break
        return Design(assessment, cost, bool(assessment.worst[1].max() <= 0))

    def relaxed_cost(self, factors: Floats) -> float:
        """The least near the start, with the tolerances so scaled, and with no steps or series."""
        scenarios, self._scenarios = self._scenarios, self._scenarios * factors
        (cost,), (excesses,) = self._evaluate(
            self._descend(self._start.nominal, self._is_free)[None]
        )
        self._scenarios = scenarios
        return float(cost) if excesses.max() < 1e3 * _SOLVED else np.nan

    def _add_worst(self, assessment: Assessment) -> None:
        """Take in the pairs that matter at this design, and renew every back-off for it."""
        deviations, worst = assessment.worst
        spreads = np.maximum(assessment.spreads, 0)
        columns = np.argsort(-worst / (spreads + 1e-3), kind="stable")[:_NEW_PAIRS]
        pairs = np.column_stack([columns, deviations[columns]])
        pairs = distinct(np.vstack([np.column_stack([self._columns, self._deviations]), pairs]))
        self._columns, self._deviations = pairs[:, 0].astype(np.int64), pairs[:, 1:]
        self._scenarios, self._scenario_of = np.unique(
            np.vstack([0 * deviations[:1], self._deviations]), axis=0, return_inverse=True
        )
        errors = self._model.predict(assessment.at(self._deviations))[1]
        doubts = settings.CONFIDENCE * errors[np.arange(len(pairs)), self._columns]
        spreads, jitter = spreads[self._columns], self._model.noise[self._columns]
        most = self._most_back_off * spreads + 1.2 * settings.CONFIDENCE * jitter
        least = settings.LEAST_BACK_OFF * spreads + 10 * _SOLVED
        self._back_offs = least + np.fmin(1.2 * doubts, most)

    def _evaluate(self, designs: Floats) -> tuple[Floats, Floats]:
        """The cost of each, and a row of what must be at most 0."""
        model, count = self._model, len(designs)
        x = model.parts.deviated(designs[:, None], self._scenarios).reshape(-1, designs.shape[1])
        costs, limits = model.means(x)
        nominal, scenarios = self._scenario_of.ravel()[0], self._scenario_of.ravel()[1:]
        limits = limits.reshape(count, len(self._scenarios), -1)[:, scenarios, self._columns]
        failures = model.failure(x).reshape(count, -1).max(axis=1) * self.minds_failures
        gaps = known_excesses(model.table, designs, equalities=True)
        excesses = np.column_stack([limits + self._back_offs, failures, gaps, -gaps])
        costs = costs.reshape(count, -1)[:, nominal]
        return np.nan_to_num(costs, nan=1e30), np.nan_to_num(excesses, nan=1e6)

    def _is_modelled(self, excesses: Floats) -> Mask:
        """For each column. The others are known, so a design that breaks one can't be run."""
        is_modelled = np.append(self._columns < self._model.n_modelled, True)
        return np.pad(is_modelled, (0, excesses.shape[1] - len(is_modelled)))

    def _merits(self, designs: Floats) -> Floats:
        """Lower is better, and any design that holds is better than one that does not."""
        costs, excesses = self._evaluate(designs)
        worst = excesses.max(axis=1)
        tamed = np.arcsinh((costs - self._origin) / self._cost_scale)
        merits: Floats = tamed + np.where(worst > 5 * _SOLVED, 1e3 + _PENALTY * worst, 0)
        merits += 1e6 * (excesses[:, ~self._is_modelled(excesses)] > 5 * _SOLVED).any(axis=1)
        return merits

    def _descend(self, start: Floats, is_moved: Mask) -> Floats:
        """By SLSQP, with one more variable for the models' excess, in case no design holds."""
        if not is_moved.any():
            return start
        low, high = self._space.bounds[:, is_moved]
        is_log, origin = low > 0, self._origin

        def scaled(x: Floats) -> Floats:
            return np.where(is_log, np.log(np.where(is_log, x, 1)), x)

        first, span = scaled(low), scaled(high) - scaled(low)

        def designs(points: Floats) -> Floats:
            x, places = np.tile(start, (len(points), 1)), first + span * points
            x[:, is_moved] = np.where(is_log, np.exp(np.where(is_log, places, 0)), places)
            return x

        def linearized(z: Floats) -> Values:
            probes = z + _STEP * np.eye(len(z) + 1, len(z), -1)
            costs, excesses = self._evaluate(designs(probes[:, :-1]))
            costs = np.arcsinh((costs - origin) / self._cost_scale) + _PENALTY * probes[:, -1]
            room = probes[:, -1:] * self._is_modelled(excesses) - excesses
            gradient, slopes = ((values[1:] - values[0]) / _STEP for values in (costs, room))
            return Values(costs[0], gradient, room[0], slopes.T)

        excess = max(self._evaluate(start[None])[1].max(), 0)
        z = np.r_[((scaled(start[is_moved]) - first) / span).clip(0, 1), excess]
        bounds = np.array([0 * z, np.r_[np.ones(len(low)), np.inf]])
        with suppress(np.linalg.LinAlgError):
            z = slsqp(linearized, z, bounds, _ITERATIONS, _SOLVED)
        x = designs(z[None, :-1])[0]
        x[is_moved] = x[is_moved].clip(low, high)
        return x if np.diff(self._merits(np.array([start, x]))) < 0 else start

    def _rounded(self, x: Floats, starts: Floats) -> Floats | None:
        """The best admitted design near `x` whose discrete parameters are on their values."""
        box = self._model.box
        if not box.is_discrete.any():
            return x if self._admits(x) else None
        points = self._evolve(box.encode(np.vstack([x, starts])))
        if self._is_continuous.any():  # which must make up for each step of the others
            neighbours = box.neighbours(points[0], box.is_discrete)
            order = self._random.permutation(len(neighbours))[:_POLISHED]
            points = distinct(
                np.vstack([points[:2], box.snap(box.encode(x[None])), neighbours[order]])
            )
        found = np.array([self._descend(x, self._is_continuous) for x in box.decode(points)])
        return next(filter(self._admits, found[np.argsort(self._merits(found))]), None)

    def _evolve(self, starts: Floats) -> Floats:
        """Points of the box, the best first, bred by steps in a few discrete parameters at once."""
        box, random = self._model.box, self._random
        cell = np.where(box.is_discrete, 2 / box.levels, 0)
        near = starts[0] + cell * random.uniform(-0.6, 0.6, (_CHILDREN, box.dim))
        points, merits, new = np.empty((0, box.dim)), np.empty(0), np.vstack([starts, near])
        for _ in range(_GENERATIONS):
            new = distinct(np.vstack([points, box.snap(new)]))[len(points) :]
            if len(new):
                points = np.vstack([points, new])
                merits = np.append(merits, self._merits(box.decode(new)))
            order = np.argsort(merits, kind="stable")
            points, merits, shape = points[order], merits[order], (_CHILDREN, box.dim)
            is_moved = random.random(shape) < 2 / box.is_discrete.sum()
            new = random.choice(points[:_PARENTS], _CHILDREN)
            new += is_moved * cell * random.choice([-2, -1, -1, 1, 1, 2], shape)
            new = np.where(is_moved & box.is_unordered, random.uniform(-1, 1, shape), new)
        return points[:_CHILDREN]
