"""The problem that a user's own optimizer gets."""

import math
import threading
from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Records, RunLog
from cuckoopt._problems import Problem
from cuckoopt._space import Integer, Real
from cuckoopt.experiments._problems import Instance


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that an optimizer's `except Exception` lets it pass."""


class MeteredProblem:
    """Counts evaluations, reports each improvement, hides the optimum, and is always minimised."""

    def __init__(self, instance: Instance, budget: int, log: RunLog) -> None:
        self.name = instance.name
        self.dim = len(instance.space.names)
        self._instance = instance
        is_compiled = isinstance(instance.source, Problem) and not instance.maximize
        self._problem = instance.source if is_compiled else _cost_function(instance)
        self._budget = budget
        self._log = log
        self._lock = threading.Lock()
        self._used = 0
        self._best = math.inf
        self._overdrawn = False

    @property
    def bounds(self) -> Floats:
        return self._instance.space.bounds.T.copy()

    def __call__(self, x: Any) -> Any:
        with self._lock:
            values: Any = self._problem(x)
            single = isinstance(values, float)
            if single and values >= self._best and self._used < self._budget:
                self._used += 1  # the common case, kept clear of NumPy's overhead
            else:
                self._count(np.array(x, dtype=float, ndmin=2), np.array(values, ndmin=1))
            return values

    def __deepcopy__(self, _: object = None) -> Self:
        return self  # pygmo, for one, copies its problem

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise TypeError("an experiment's problem can't leave the process that counts its budget")

    def _count(self, x: Floats, values: Floats) -> None:
        allowed = min(len(values), self._budget - self._used)
        # Some functions fall below their optimum outside the box.
        inside = self._instance.space.holds(x)
        scores = np.where(inside, values, math.nan)[:allowed]
        so_far = np.fmin.accumulate(np.append(self._best, scores))
        better = np.flatnonzero(so_far[1:] < so_far[:-1])
        first, self._used, self._best = self._used + 1, self._used + allowed, float(so_far[-1])
        if len(better):
            self._report(first + better, values[better], x[better])
        if allowed < len(values):
            self._overdrawn = True
            raise BudgetSpent

    def _report(self, numbers: Any, values: Floats, x: Floats) -> None:
        values = self._instance.sign * values
        self._log.record(Records(numbers, values, None, x, np.empty((len(x), 0)), self._used))

    def _run(self, optimize: Callable[[Any, int, int], object], seed: int) -> None:
        try:
            optimize(self, self._budget, seed)
        except BaseException as error:
            # A compiled library may have wrapped BudgetSpent in an error of its own.
            if not self._overdrawn or isinstance(error, KeyboardInterrupt):
                raise
        if self._used == 0:
            raise ValueError("the optimizer returned without calling the problem")
        self._report(np.empty(0, np.int64), np.empty(0), np.empty((0, self.dim)))


def _cost_function(instance: Instance) -> Callable[[Any], Any]:
    """Integers are rounded, and a point that fails or breaks a constraint costs infinity."""
    variables, dim = instance.space.variables, len(instance.space.names)
    if not all(isinstance(each, Real | Integer) and each.step is None for each in variables):
        raise ValueError(f"{instance.name} has choices or steps, which a callable can't be told of")
    is_whole = np.array([isinstance(each, Integer) for each in variables])

    def cost(given: Any) -> Any:
        x = np.asarray(given, dtype=float)
        if x.ndim not in (1, 2) or x.shape[-1] != dim:
            raise ValueError(f"points must have shape ({dim},) or (n, {dim}), not {x.shape}")
        if not x.size:
            return np.empty(0)
        values, violations = instance.evaluate(np.where(is_whole, x.round(), x).reshape(-1, dim))
        counts = np.isfinite(values) & (True if violations is None else violations <= 0)
        costs = np.where(counts, instance.sign * values, math.inf)
        return costs if x.ndim == 2 else float(costs[0])

    return cost
