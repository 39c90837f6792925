"""Problems from outside the built-in suites: a user's function, or one of ioh's or pymoo's."""

import copy
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt import _problems
from cuckoopt._base.ioh_problems import is_ioh_problem
from cuckoopt._base.numbers import Floats, real_number, result_vector
from cuckoopt._running.compiled import compiled_form
from cuckoopt._running.objective import adapt_ioh_problem
from cuckoopt._space import Integer, Space, is_maximized, parse_space

Evaluate: TypeAlias = Callable[[Floats], tuple[Floats, Floats | None]]
"""From rows of points to their values, and their violations if there are constraints."""

_PYMOO_EQUALITY_TOLERANCE = 1e-4


class Instance(NamedTuple):
    """A problem as one run meets it."""

    name: str
    space: Space
    evaluate: Evaluate
    source: Any
    """The object that an IOHprofiler log describes."""
    optimum_value: float
    maximize: bool = False

    @property
    def sign(self) -> float:
        """A value times this is to be minimised."""
        return -1.0 if self.maximize else 1.0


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

    def __init__(
        self,
        fun: Any,
        bounds: Any = None,
        optimum_value: float | None = None,
        *,
        vectorized: bool = False,
        maximize: bool = False,
    ) -> None:
        own_bounds, own_optimum = _what_it_brings(fun)
        if bounds is None and (bounds := own_bounds) is None:
            raise TypeError(f"{fun!r:.80} needs bounds, as in experiments.Problem(fun, bounds)")
        if optimum_value is None:
            optimum_value = own_optimum
        elif not math.isfinite(optimum_value := real_number("optimum_value", optimum_value)):
            raise ValueError(f"optimum_value must be finite or None, not {optimum_value}")
        self._scalable = _is_one_pair(bounds)
        self._space = parse_space([bounds] if self._scalable else bounds)
        self._fun = (_IohRecipe.of(fun) or fun) if is_ioh_problem(fun) else fun
        self._optimum_value = optimum_value
        self._vectorized = bool(vectorized)
        self._maximize = bool(maximize) or is_maximized(fun)

    @property
    def _dim(self) -> int | None:
        """None if it takes any."""
        return None if self._scalable else len(self._space.names)

    def _definition(self) -> dict[str, Any]:
        return {
            "fun": self._fun,
            "bounds": repr((self._space.names, self._space.variables)),
            "optimum_value": self._optimum_value,
            "maximize": self._maximize,
        }

    def _instance(self, name: str, dim: int) -> Instance:
        space = Space(self._space.variables * dim) if self._scalable else self._space
        fun = self._fun.make() if isinstance(self._fun, _IohRecipe) else self._fun
        if isinstance(fun, _problems.Problem):
            fun = copy.copy(fun)  # so that no run's noise depends on the runs before it
        if compiled := compiled_form(fun):
            evaluate = _plain(compiled.evaluate)
        elif is_ioh_problem(fun):
            evaluate = _plain(adapt_ioh_problem(fun, space))
        elif _is_pymoo_problem(fun):
            evaluate = _from_pymoo(fun)
        elif self._vectorized:
            evaluate = _plain(lambda x: fun(space.columns(x) if space.named else x))
        else:
            evaluate = _plain(lambda x: [fun(space.params(p) if space.named else p) for p in x])
        return Instance(name, space, evaluate, fun, self._optimum_value or 0.0, self._maximize)


class _IohRecipe(NamedTuple):
    """What it takes to make one of ioh's problems afresh, for each run and in any process."""

    kind: Any
    function: int
    instance: int
    dim: int

    @classmethod
    def of(cls, problem: Any) -> "_IohRecipe | None":
        """None for a wrapped function, and for a problem that was changed since ioh made it."""

        def traits(it: Any) -> str:
            return repr((type(it), it.meta_data, it.optimum, it.constraints, is_maximized(it)))

        about = problem.meta_data
        recipe = cls(type(problem), about.problem_id, about.instance, about.n_variables)
        with suppress(ValueError, RuntimeError):
            if "Wrapped" not in recipe.kind.__name__ and traits(recipe.make()) == traits(problem):
                return recipe
        return None

    def make(self) -> Any:
        return self.kind.create(self.function, self.instance, self.dim)


def _what_it_brings(fun: Any) -> tuple[Any, float | None]:
    """The bounds and the optimum of a library's problem."""
    if is_ioh_problem(fun):
        return fun.bounds, fun.optimum.y if math.isfinite(fun.optimum.y) else None
    if _is_pymoo_problem(fun):
        return _pymoo_bounds(fun), _pymoo_optimum(fun)
    if not callable(fun):
        raise TypeError(f"a problem's function must be callable, not {fun!r:.80}")
    return getattr(fun, "bounds", None), getattr(fun, "optimum_value", None)


def _is_one_pair(bounds: Any) -> bool:
    is_listed = isinstance(bounds, tuple | list | np.ndarray)
    return is_listed and len(bounds) == 2 and all(map(np.isscalar, bounds))


def _plain(fun: Callable[[Floats], Any]) -> Evaluate:
    def evaluate(x: Floats) -> tuple[Floats, None]:
        values = result_vector("values", fun(x.copy()))  # the function may write into its points
        if len(values) != len(x):
            raise ValueError(f"the problem gave {len(values)} values for {len(x)} points")
        return values, None

    return evaluate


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
    is_whole = problem.vtype is not None and np.dtype(problem.vtype).kind in "biu"
    return [Integer(int(low), int(high)) for low, high in pairs] if is_whole else pairs


def _pymoo_optimum(problem: Any) -> float | None:
    front = problem.pareto_front()
    return None if front is None else float(np.min(front))


def _from_pymoo(problem: Any) -> Evaluate:
    def evaluate(x: Floats) -> tuple[Floats, Floats | None]:
        points = x.astype(problem.vtype or float)
        f, g, h = problem.evaluate(points, return_values_of=["F", "G", "H"])
        if not problem.has_constraints():
            return f[:, 0], None
        excesses = np.hstack([g, abs(h) - _PYMOO_EQUALITY_TOLERANCE])
        return f[:, 0], np.maximum(excesses, 0).sum(axis=1)

    return evaluate
