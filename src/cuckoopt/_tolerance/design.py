"""The best design on a local model, with each limit held at its worst deviations.

    minimise cost(x)  such that  limit_k(x deviated by u) + back-off <= 0  for each pair (k, u)

It solves this for the pairs so far, adds the worst deviations at the solution, and solves again
(the outer approximation of Blankenship and Falk 1976).
"""

from __future__ import annotations  # or naming np.random would import it

import copy
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._space import Choice, Real
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.builds import distinct
from cuckoopt._tolerance.worst_case import Assessment
from cuckoopt._uncertainty.fitting import descend, known_differences

_PASSES = 4
_ITERATIONS = 40
_NEW_PAIRS = 24
_PENALTY = 100.0  # on a limit's excess, beside a cost that varies by about 1
_SOLVED = 1e-6
_GENERATIONS, _PARENTS, _CHILDREN = 8, 6, 120
_POLISHED = 10


class RobustProblem:
    """`most_back_off` is a share of each limit's spread."""

    def __init__(self, start: Assessment, most_back_off: float) -> None:
        self._start, self._model, space = start, start.model, start.table.space
        self._most_back_off, self.minds_failures = most_back_off, True
        kinds, varies = np.array(list(map(type, space.variables))), np.less(*space.bounds)
        self._is_free, self._is_continuous = varies & (kinds != Choice), varies & (kinds == Real)
        self._is_continuous[list(space.grids)] = False
        costs = self._model.means(np.vstack([start.nominal, start.table.x[self._model.rows]]))[0]
        self._origin, self._cost_scale = costs[0], np.median(np.abs(costs - costs[0])) or 1.0
        self._pairs: Floats = np.empty((0, 1 + start.count))
        self._add_worst(start)

    def solve(
        self, other: Floats, admits: Callable[[Floats], bool], random: np.random.Generator
    ) -> Assessment | None:
        """The best design that `admits` allows. It starts from an `other` design too."""
        starts = np.array([self._start.nominal, other])
        for _ in range(_PASSES):
            found = np.array([self._descend(x, self._is_free) for x in distinct(starts)])
            nearby = self._rounded(found[self._merits(found).argmin()], starts, random)
            if (x := next(filter(admits, nearby), None)) is None:
                return None
            design, starts, before = Assessment(self._start.table, x), x[None], self._excess(x)
            design.model = self._model
            self._add_worst(design)
            if self._excess(x) <= before + self._back_offs.min() / 2 + _SOLVED:
                break
        return design

    def least_cost(self, factors: Floats, eased: Floats) -> float:
        """With the tolerances so scaled and the limits so eased, and with no steps or series."""
        changed = copy.copy(self)
        changed.minds_failures, changed._scenarios = False, self._scenarios * factors
        changed._back_offs = self._back_offs - eased[self._columns]
        if changed._excess(x := changed._descend(self._start.nominal, self._is_free)) > 1e-3:
            raise np.linalg.LinAlgError("the model has no design that meets the limits")
        return float(self._model.objectives(x[None])[0])

    def _add_worst(self, design: Assessment) -> None:
        """Take in the pairs that matter at this design, and renew every back-off for it."""
        (deviations, worst), spreads = design.worst, np.maximum(design.spreads, 0)
        columns = np.argsort(-worst / (spreads + 1e-3), kind="stable")[:_NEW_PAIRS]
        self._pairs = distinct(np.vstack([self._pairs, np.c_[columns, deviations[columns]]]))
        columns, deviations = self._pairs[:, 0].astype(np.int64), self._pairs[:, 1:]
        self._columns: Ids = columns
        shares = np.vstack([0 * deviations[:1], deviations]) @ design.axes  # the nominal one first
        self._scenarios, self._scenario_of = np.unique(shares, axis=0, return_inverse=True)
        errors = self._model.predict(design.at(deviations))[1][np.arange(len(columns)), columns]
        doubts, jitter = 1.2 * settings.CONFIDENCE * np.array([errors, self._model.noise[columns]])
        least = settings.LEAST_BACK_OFF * spreads[columns] + 10 * _SOLVED
        self._back_offs = least + np.fmin(doubts, self._most_back_off * spreads[columns] + jitter)

    def _evaluate(self, designs: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost of each, and rows of what must be at most 0: by the model, and for certain."""
        table, count = self._start.table, len(designs)
        x = table.space.deviated(designs[:, None], self._scenarios)
        costs, limits, failures = self._model.means(x.reshape(-1, designs.shape[1]))
        nominal, scenarios = self._scenario_of.ravel()[0], self._scenario_of.ravel()[1:]
        costs = np.nan_to_num(costs.reshape(count, -1)[:, nominal], nan=1e30)
        limits = limits.reshape(*x.shape[:2], -1)[:, scenarios, self._columns] + self._back_offs
        limits, is_known = np.nan_to_num(limits, nan=1e6), self._columns >= self._model.n_modelled
        failures = failures.reshape(count, -1).max(axis=1) * self.minds_failures
        off = known_differences(table.goal, designs, equalities=True)
        tamed = np.arcsinh((costs - self._origin) / self._cost_scale)
        return tamed, np.c_[limits[:, ~is_known], failures], np.c_[limits[:, is_known], off, -off]

    def _excess(self, x: Floats) -> float:
        return float(np.hstack(self._evaluate(x[None])[1:]).max(initial=0))

    def _merits(self, designs: Floats) -> Floats:
        """Lower is better. Those that hold come first, and last those that can't even be run."""
        costs, modelled, known = self._evaluate(designs)
        worst = np.hstack([modelled, known]).max(axis=1)
        merits: Floats = costs + np.where(worst > 5 * _SOLVED, 1e3 + _PENALTY * worst, 0)
        return merits + 1e6 * (known > 5 * _SOLVED).any(axis=1)

    def _descend(self, start: Floats, is_moved: Mask) -> Floats:
        """With one more variable for the model's excess, in case no design holds."""
        if not is_moved.any():
            return start
        ends = self._start.table.space.bounds[:, is_moved]
        is_log, places = ends[0] > 0, np.vstack([ends, start[is_moved]])
        low, high, here = np.log(places, out=places, where=is_log)

        def designs(points: Floats) -> Floats:
            x, places = np.tile(start, (len(points), 1)), low + (high - low) * points[:, :-1]
            x[:, is_moved] = np.exp(places, out=places, where=is_log).clip(*ends)
            return x

        def elastic(points: Floats) -> Floats:
            (costs, modelled, known), excess = self._evaluate(designs(points)), points[:, -1]
            return np.column_stack([costs + _PENALTY * excess, modelled - excess[:, None], known])

        point = np.append(((here - low) / (high - low)).clip(0, 1), self._excess(start))
        bounds = np.array([0 * point, np.append(np.ones(len(low)), np.inf)])
        with suppress(np.linalg.LinAlgError):
            point = descend(elastic, point, bounds, _ITERATIONS)
        both = np.vstack([start, designs(point[None])])
        return np.array(both[self._merits(both).argmin()])

    def _rounded(self, x: Floats, starts: Floats, random: np.random.Generator) -> Floats:
        """Designs near `x` whose discrete parameters are on their values, the best first."""
        box = self._model.box
        if not box.is_discrete.any():
            return x[None]
        points = self._evolve(box.encode(np.vstack([x, starts])), random)
        if self._is_continuous.any():  # which must make up for each step of the others
            neighbours = random.permutation(box.neighbours(points[0], box.is_discrete))[:_POLISHED]
            points = distinct(np.vstack([points[:2], box.snap(box.encode(x[None])), neighbours]))
        found = np.array([self._descend(x, self._is_continuous) for x in box.decode(points)])
        return found[np.argsort(self._merits(found))]

    def _evolve(self, starts: Floats, random: np.random.Generator) -> Floats:
        """Points of the box, the best first, bred by steps in a few discrete parameters at once."""
        box = self._model.box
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
