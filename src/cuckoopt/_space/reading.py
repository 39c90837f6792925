"""Reading the forms of space that users give."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from cuckoopt import _core
from cuckoopt._base.ioh_problems import is_integer_bounds, is_ioh_problem
from cuckoopt._base.numbers import real_number
from cuckoopt._space.space import Space
from cuckoopt._space.variables import Integer, Real, Variable


def parse_space(given: Any) -> Space:
    """Read any form of space that Optimizer documents."""
    if isinstance(given, Space):
        return given
    if isinstance(given, Mapping):
        _core.check_variable_count(len(given))
        for name in given:
            if not isinstance(name, str):
                raise TypeError(f"a variable's name must be a string, not {name!r}")
        return _named_space({name: _variable(name, entry) for name, entry in given.items()})
    if is_integer_bounds(given):
        return Space([Integer(low, high) for low, high in _pairs(given.lb, given.ub)])
    if hasattr(given, "lb") and hasattr(given, "ub"):
        return parse_space(_pairs(given.lb, given.ub))
    if callable(given) and hasattr(given, "bounds"):
        space = parse_space(given.bounds)
        return Space(space.variables, space.given_names, _problem_name(given))
    if isinstance(given, str | bytes | Set) or not hasattr(given, "__len__"):
        raise TypeError(
            "a space is a list of (low, high) pairs, a dict of variables, an object with lb and "
            f"ub, or a problem with bounds; not {given!r:.80}"
        )
    _core.check_variable_count(len(given))
    variables = [_variable(j, entry) for j, entry in enumerate(given)]
    _core.check_variable_count(sum(variable.size or 1 for variable in variables))
    return Space([variable for variable in variables for _ in range(variable.size or 1)])


def _named_space(variables: dict[str, Variable]) -> Space:
    _core.check_variable_count(sum(variable.size or 1 for variable in variables.values()))
    flat = {}
    for name, variable in variables.items():
        for element in [f"{name}[{k}]" for k in range(variable.size or 0)] or [name]:
            if element in flat:
                raise ValueError(f"the name {element!r} is used twice: rename one")
            flat[element] = variable
    return Space(list(flat.values()), list(flat))


def _problem_name(problem: Any) -> str | None:
    if is_ioh_problem(problem):
        return f"{problem.meta_data.name} (instance {problem.meta_data.instance})"
    name = getattr(problem, "name", None)
    return name if isinstance(name, str) else None


def _pairs(lb: Any, ub: Any) -> list[tuple[Any, Any]]:
    low, high = np.atleast_1d(lb), np.atleast_1d(ub)
    if (
        low.ndim != 1
        or high.ndim != 1
        or (low.size != high.size and 1 not in (low.size, high.size))
    ):
        raise ValueError(f"lb and ub must be flat and match, not {low.shape} and {high.shape}")
    _core.check_variable_count(max(low.size, high.size))
    return list(zip(*np.broadcast_arrays(low, high), strict=True))


def _variable(name: str | int, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return entry
    is_sequence = isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) == 1
    if not is_sequence or len(entry) != 2:
        raise ValueError(
            f"variable {name!r} must be a (low, high) pair, a Real, an Integer or a Choice; "
            f"not {entry!r:.80}"
        )
    try:
        return Real(real_number("a bound", entry[0]), real_number("a bound", entry[1]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"variable {name!r}: {error}") from None


def is_maximized(problem: Any) -> bool:
    """Whether `problem` says that it is to be maximised, as ioh's problems can."""
    direction = getattr(getattr(problem, "meta_data", None), "optimization_type", None)
    return getattr(direction, "name", None) == "MAX"
