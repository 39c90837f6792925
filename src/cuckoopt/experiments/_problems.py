"""Any problem in the form that a run needs: ours, a user's function, or one of ioh's or pymoo's."""

import copy
import math
import sys
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from cuckoopt import _problems
from cuckoopt._base.extras import is_ioh_problem
from cuckoopt._base.numbers import Floats, real_number, result_vector
from cuckoopt._running.compiled import compiled_form
from cuckoopt._running.objective import adapt_ioh_problem
from cuckoopt._space import Integer, Real, is_maximized, parse_space

_PYMOO_EQUALITY_TOLERANCE = 1e-4


@dataclass(eq=False)
class Problem:
    """A function of your own, for `run(problems=...)`.

    Args:
        fun: Takes a point as in `minimize`, and returns a number. It may also be a problem of
            cuckoopt, ioh or pymoo, which brings its own bounds, optimum and direction.
        bounds: Any space that Optimizer takes. A single pair (low, high) holds for every variable,
            at each of the experiment's dimensions.
        optimum_value: Errors are measured from it. Without it they are the values themselves.
        vectorized: `fun` takes an (n, D) array, or a dict of arrays, and returns n values.
        maximize: Larger values are better.
    """

    fun: Any
    bounds: Any = None
    optimum_value: float | None = None
    _: KW_ONLY
    vectorized: bool = False
    maximize: bool = False

    def __post_init__(self) -> None:
        own_bounds, own_optimum = _bounds_and_optimum_of(self.fun)
        bounds = own_bounds if self.bounds is None else self.bounds
        if bounds is None:
            raise TypeError(f"{self.fun!r:.80} needs bounds, as in Problem(fun, bounds)")
        if self.optimum_value is None:
            self.optimum_value = own_optimum
        else:
            self.optimum_value = real_number("optimum_value", self.optimum_value)
            if not math.isfinite(self.optimum_value):
                raise ValueError(f"optimum_value must be finite or None, not {self.optimum_value}")
        is_listed = isinstance(bounds, tuple | list | np.ndarray)
        is_one_pair = is_listed and len(bounds) == 2 and all(map(np.isscalar, bounds))
        self.bounds = Real(*bounds) if is_one_pair else parse_space(bounds)
        self.maximize = self.maximize or is_maximized(self.fun)
        self.fun = _as_recipe(self.fun) if is_ioh_problem(self.fun) else self.fun


class Instance:
    """A problem as one run meets it. A value times `sign` is a cost, which is to be minimised."""

    def __init__(self, name: str, problem: Problem, dim: int) -> None:
        fun, bounds = problem.fun, problem.bounds
        if isinstance(fun, _problems.Problem):
            fun = copy.copy(fun)  # so that no run's noise depends on the runs before it
        self.name = name
        self.source = fun = fun.make() if isinstance(fun, _IohRecipe) else fun
        self.compiled = compiled_form(fun)
        self.space = parse_space([bounds] * dim if isinstance(bounds, Real) else bounds)
        self.sign = -1.0 if problem.maximize else 1.0
        self.least_cost = self.sign * (problem.optimum_value or 0.0)
        self._fun = adapt_ioh_problem(fun, self.space) if is_ioh_problem(fun) else fun
        self._is_vectorized = problem.vectorized or is_ioh_problem(fun)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats | None]:
        """The value of each row, and its violation if there are constraints."""
        fun, space, x = self._fun, self.space, x.copy()  # the function may write into its points
        if _is_pymoo_problem(fun):
            return _evaluate_pymoo(fun, x)
        if self.compiled:
            return self.compiled.evaluate(x), None
        if self._is_vectorized:
            returned = fun(space.columns(x) if space.named else x)
        else:
            returned = [fun(space.params(row) if space.named else row) for row in x]
        if len(values := result_vector("values", returned)) != len(x):
            raise ValueError(f"the problem gave {len(values)} values for {len(x)} points")
        return values, None


def _bounds_and_optimum_of(fun: Any) -> tuple[Any, float | None]:
    if is_ioh_problem(fun):
        return fun.bounds, fun.optimum.y if math.isfinite(fun.optimum.y) else None
    if _is_pymoo_problem(fun):
        bounds, front = _pymoo_bounds(fun), fun.pareto_front()
        return bounds, None if front is None else float(np.min(front))
    if not callable(fun):
        raise TypeError(f"a problem's function must be callable, not {fun!r:.80}")
    return getattr(fun, "bounds", None), getattr(fun, "optimum_value", None)


class _IohRecipe(NamedTuple):
    """What it takes to make one of ioh's problems afresh, for each run and in any process."""

    kind: Any
    arguments: tuple[int, int, int]

    def make(self) -> Any:
        return self.kind.create(*self.arguments)


def _as_recipe(problem: Any) -> Any:
    """A wrapped function, or a problem that was changed since ioh made it, stays as it is."""

    def traits(it: Any) -> str:
        return repr((type(it), it.meta_data, it.optimum, it.constraints, is_maximized(it)))

    about = problem.meta_data
    recipe = _IohRecipe(type(problem), (about.problem_id, about.instance, about.n_variables))
    with suppress(ValueError, RuntimeError):
        if "Wrapped" not in recipe.kind.__name__ and traits(recipe.make()) == traits(problem):
            return recipe
    return problem


def _is_pymoo_problem(thing: object) -> bool:
    return isinstance(thing, getattr(sys.modules.get("pymoo.core.problem"), "Problem", ()))


def _pymoo_bounds(problem: Any) -> Any:
    if problem.n_obj != 1:
        raise ValueError(f"an experiment takes one objective; {problem.name()} has {problem.n_obj}")
    if isinstance(problem.xl, dict):
        raise ValueError(f"{problem.name()} has pymoo's mixed variables; wrap it in a function")
    if not problem.has_bounds():
        return None
    pairs = list(zip(problem.xl, problem.xu, strict=True))
    is_whole = np.dtype(problem.vtype).kind in "biu"
    return [Integer(int(low), int(high)) for low, high in pairs] if is_whole else pairs


def _evaluate_pymoo(problem: Any, x: Floats) -> tuple[Floats, Floats | None]:
    f, g, h = problem.evaluate(x.astype(problem.vtype), return_values_of=["F", "G", "H"])
    excesses = np.hstack([g, abs(h) - _PYMOO_EQUALITY_TOLERANCE])
    return f[:, 0], np.maximum(excesses, 0).sum(axis=1) if problem.has_constraints() else None
