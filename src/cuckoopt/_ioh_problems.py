"""Recognising and calling ioh's problems, without importing ioh."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._variables import Integer

if TYPE_CHECKING:
    from cuckoopt._space import Space


def is_ioh_problem(thing: object) -> bool:
    problems = getattr(sys.modules.get("ioh"), "problem", None)
    return problems is not None and isinstance(
        thing, (problems.RealSingleObjective, problems.IntegerSingleObjective)
    )


def is_integer_bounds(thing: object) -> bool:
    return isinstance(thing, getattr(sys.modules.get("ioh"), "IntegerBounds", ()))


def adapt_ioh_problem(problem: Any, space: "Space") -> Callable[[Any], Any]:
    """The problem as a function of the points of `space`."""
    about = problem.meta_data
    if space.named or len(space.names) != about.n_variables:  # ioh would return NaN, uncounted
        raise ValueError(
            f"{about.name} needs a list of {about.n_variables} variables for its space, or none"
        )
    if not is_integer_bounds(problem.bounds):
        return problem  # type: ignore[no-any-return]
    if not all(isinstance(variable, Integer) for variable in space.variables):
        raise ValueError(f"{about.name} is discrete, and needs Integer variables, or no space")
    return lambda x: problem(x.astype(np.int64))
