"""Reading the forms of space that users give."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from cuckoopt import _core
from cuckoopt._base.extras import is_integer_bounds, is_ioh_problem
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
        flat = _flattened(given.items())
        return Space(list(flat.values()), list(flat))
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
    variables = _flattened(enumerate(given)).values()
    return Space([replace(one, size=None) if one.size else one for one in variables])


def _flattened(entries: Iterable[tuple[Any, Any]]) -> dict[Any, Variable]:
    """By name or by position, with an entry for each element of a vector."""
    variables = {name: _variable(name, entry) for name, entry in entries}
    _core.check_variable_count(sum(variable.size or 1 for variable in variables.values()))
    flat = {}
    for name, variable in variables.items():
        for element in [f"{name}[{k}]" for k in range(variable.size)] if variable.size else [name]:
            if element in flat:
                raise ValueError(f"the name {element!r} is used twice: rename one")
            flat[element] = variable
    return flat


def _problem_name(problem: Any) -> str | None:
    if is_ioh_problem(problem):
        return f"{problem.meta_data.name} (instance {problem.meta_data.instance})"
    name = getattr(problem, "name", None)
    return name if isinstance(name, str) else None


def _pairs(lb: Any, ub: Any) -> list[tuple[Any, Any]]:
    low, high = np.atleast_1d(lb), np.atleast_1d(ub)
    if low.ndim > 1 or high.ndim > 1 or len({low.size, high.size} - {1}) > 1:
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
