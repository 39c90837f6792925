"""Calling the user's objective, and reading what it returns."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.ioh_problems import is_integer_bounds
from cuckoopt._optimizer import Batch
from cuckoopt._space import Integer, Space


class Failure(NamedTuple):
    """The outcome of a job that raised or crashed, where that counts as a failed evaluation."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


class Guarded:
    """An objective that returns its exceptions as Failures.

    It catches them where it runs, so that trouble with an executor is not taken for one.
    """

    def __init__(self, fun: Callable[[Any], Any]) -> None:
        self._fun = fun

    def __call__(self, argument: Any) -> Any:
        try:
            return self._fun(argument)
        except Exception as error:
            return Failure.of(error)


def adapt_ioh_problem(problem: Any, space: Space) -> Callable[[Any], Any]:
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


def argument_for(space: Space, batch: Batch, vectorized: bool) -> Any:
    if vectorized:
        return space.columns(batch.x) if space.named else batch.x
    return space.params(batch.x[0]) if space.named else batch.x[0]


def split_outcome(outcome: Any, count: int) -> tuple[Any, Any]:
    """The values and the violations of a job of `count` trials."""
    if isinstance(outcome, float):
        return outcome, None
    if isinstance(outcome, Failure):
        return [math.nan] * count, None
    if not isinstance(outcome, Mapping):
        return outcome, None
    if "value" not in outcome or outcome.keys() - {"value", "violation"}:
        raise ValueError(
            "a dict from the objective needs the key 'value', and may have 'violation'; "
            f"this one has {list(outcome)}"
        )
    return outcome["value"], outcome.get("violation")
