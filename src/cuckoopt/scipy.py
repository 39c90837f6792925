"""cuckoopt as a method of `scipy.optimize.minimize`."""

import math
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats, result_vector
from cuckoopt._optimizer import Result, load, search_of
from cuckoopt._problems import Problem
from cuckoopt._running.compiled import compiled_form
from cuckoopt._running.minimize import minimize
from cuckoopt._running.objective import takes_each_constraint

if TYPE_CHECKING:
    from scipy import optimize
else:
    optimize = require("scipy.optimize", "scipy")

__all__ = ["method"]

_Inequality: TypeAlias = tuple[Any, Floats, Floats]  # a function, and the limits of its elements
_STOPPED = 99  # SciPy's status for a callback that raised StopIteration
_EXCESS = "excess"  # the output that has an element for each limit of each constraint


def method(
    fun: Any,
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    jac: object = None,
    hess: object = None,
    hessp: object = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    disp: bool = False,
    **options: Any,
) -> optimize.OptimizeResult:
    """Pass this as `method` to `scipy.optimize.minimize`, with finite `bounds`.

    `options` needs "budget", and takes "disp" and the keywords of `cuckoopt.minimize`. `x0` is
    evaluated first. Constraints must be inequalities. The result also has `nfail`, `seed`, and
    `maxcv`, the largest violation of a constraint.
    """
    x0 = np.asarray(x0, dtype=np.float64)
    box = _box(bounds, x0)
    x0 = np.clip(x0, *box.T)  # as SciPy's own methods do, on which basinhopping relies
    # SciPy may come to pass more arguments, and asks that a method ignore those left at None.
    options = {name: value for name, value in options.items() if value is not None}
    if "budget" not in options:
        raise ValueError("cuckoopt needs the number of evaluations: options={'budget': ...}")
    if "tol" in options:
        raise ValueError("cuckoopt has no tol: it stops at options 'budget' or 'target'")
    for name, given in {"jac": jac, "hess": hess, "hessp": hessp}.items():
        if given is not None:
            # As SciPy's own derivative-free methods do: the answer is right without it.
            warnings.warn(f"cuckoopt does not use {name}", RuntimeWarning, stacklevel=3)

    if not isinstance(constraints, Sequence):
        constraints = () if constraints is None else (constraints,)
    if constraints and options.get("vectorized"):
        raise ValueError("constraints can't be combined with the option 'vectorized'")
    if options.get("vectorized") and compiled_form(fun) is None:
        fun = _EitherLayout(_Objective(fun, args))
    elif args or constraints:
        if compiled_form(fun) is not None and not isinstance(fun, Problem):
            raise ValueError("a compiled function can't be combined with args or constraints")
        fun = _Objective(fun, args, [_inequality(given) for given in constraints])
    if constraints and takes_each_constraint(options) and not _resumes_joint(options):
        options["constraints"], fun.is_joint = [f"{_EXCESS} <= 0"], False

    watcher = None if callback is None else _Watcher(callback)
    options.setdefault("progress", bool(disp))
    answer = _answer(minimize(fun, box, x0=x0, callback=watcher, **options), x0)
    if watcher is not None and watcher.stopped:
        answer.update(success=False, status=_STOPPED)
    return answer


def _resumes_joint(options: Mapping[str, Any]) -> bool:
    """Whether there is a checkpoint to go on from, whose run has had one joint violation."""
    path = options.get("checkpoint")
    return path is not None and Path(path).exists() and search_of(load(path)).goal.is_plain


def _box(bounds: Any, x0: Floats) -> Floats:
    if bounds is None:
        raise ValueError("cuckoopt needs bounds: a finite (low, high) pair for each variable")
    if isinstance(bounds, optimize.Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    box = np.array(list(bounds), dtype=np.float64)  # None becomes NaN
    if box.shape not in ((1, 2), (x0.size, 2)):
        raise ValueError(f"bounds need a pair for each of the {x0.size} variables, not {box.shape}")
    box = np.broadcast_to(box, (x0.size, 2))
    for j, (low, high) in enumerate(box):
        if not -math.inf < low <= high < math.inf:
            raise ValueError(f"cuckoopt needs finite bounds, low before high; x[{j}] lacks them")
        if math.isnan(x0[j]):
            raise ValueError(f"x0[{j}] is NaN")
    return box


def _inequality(given: Any) -> _Inequality:
    if isinstance(given, Mapping) and (kind := str(given.get("type")).lower()) in ("eq", "ineq"):
        function = _Objective(given["fun"], given.get("args", ()))
        given = optimize.NonlinearConstraint(function, 0, 0 if kind == "eq" else math.inf)
    if not isinstance(given, optimize.LinearConstraint | optimize.NonlinearConstraint):
        raise TypeError(
            "a constraint is a LinearConstraint, a NonlinearConstraint, or a dict whose type is "
            f"'ineq'; not {given!r:.80}"
        )
    low, high = _flat(given.lb), _flat(given.ub)
    if np.any(low == high):
        raise ValueError(
            "cuckoopt can't meet an equality constraint: eliminate a variable, or allow a band "
            "with NonlinearConstraint(fun, -tolerance, tolerance)"
        )
    if np.any(given.keep_feasible):
        raise ValueError("cuckoopt evaluates infeasible points too, so it can't keep_feasible")
    if isinstance(given, optimize.LinearConstraint):
        return partial(operator.matmul, given.A), low, high
    return given.fun, low, high


@dataclass
class _Objective:
    """A function with its arguments and constraints. Unlike a closure, any executor pickles it."""

    function: Callable[..., Any]
    args: Sequence[Any]
    constraints: Sequence[_Inequality] = ()
    is_joint: bool = True

    def __call__(self, x: Floats) -> Any:
        if not self.constraints:
            return self.function(x, *self.args)
        excesses = np.concatenate([_excesses(*constraint, x) for constraint in self.constraints])
        values = result_vector("values", self.function(x, *self.args))
        if len(values) != 1:
            raise ValueError(f"fun must return one number, not {len(values)}")
        if self.is_joint:
            return {"value": values[0], "violation": excesses.max(initial=-math.inf)}
        return {"value": values[0], _EXCESS: excesses if len(excesses) else -math.inf}


def _excesses(function: Any, low: Floats, high: Floats, x: Floats) -> Floats:
    """How far each finite limit is overstepped."""
    y = _flat(function(x.copy()))
    if {low.size, high.size} - {1, y.size}:
        limits = f"{low.size} lower and {high.size} upper limits"
        raise ValueError(f"a constraint returned {y.size} values, and has {limits}")
    low, high, y = np.broadcast_arrays(low, high, y)
    below, above = low > -math.inf, high < math.inf
    return np.concatenate([low[below] - y[below], y[above] - high[above]])


def _flat(numbers: Any) -> Floats:
    """A column beside a row would broadcast to every pair of their elements."""
    return np.asarray(numbers, dtype=np.float64).ravel()


@dataclass
class _EitherLayout:
    """A vectorised function that takes a row for each point, or as in SciPy a column for each.

    The number of values tells which, since `minimize` never starts with a square array.
    """

    function: Callable[[Floats], Any]
    by_columns: bool | None = None

    def __call__(self, x: Floats) -> Any:
        if self.by_columns is None:
            count, dim = x.shape
            values = self.function(x.copy())
            numbers = values.get("value") if isinstance(values, Mapping) else values
            self.by_columns = count != dim and np.size(np.asarray(numbers, object)) == dim
            if not self.by_columns:
                return values
        return self.function(x.T if self.by_columns else x)


class _Watcher:
    """Calls back once an iteration, in the form that the callback's signature asks for."""

    def __init__(self, callback: Callable[..., object]) -> None:
        self._callback = callback
        self._iteration = 0
        self._wants_result = self.stopped = False
        with suppress(ValueError):  # a built-in such as print has no signature
            self._wants_result = {*signature(callback).parameters} == {"intermediate_result"}

    def __call__(self, result: Result) -> bool:
        if result.x is not None and result.nit > self._iteration:
            self._iteration = result.nit
            try:
                if self._wants_result:
                    self._callback(intermediate_result=_answer(result, result.x))
                else:
                    self._callback(result.x)
            except StopIteration:
                self.stopped = True
        return self.stopped


def _answer(result: Result, x0: Floats) -> optimize.OptimizeResult:
    answer = optimize.OptimizeResult()
    answer.update(x=x0.copy(), fun=math.nan, maxcv=math.nan, status=2)
    if result.x is not None:
        excesses = (result.outputs or {}).get(_EXCESS, result.violation or 0.0)
        maxcv = float(np.max(excesses, initial=0))
        answer.update(x=result.x, fun=result.fun, maxcv=maxcv, status=0 if result.success else 1)
    for name in ("success", "message", "nfev", "nfail", "nit", "seed"):
        answer[name] = getattr(result, name)
    return answer
