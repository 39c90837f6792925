"""Calling the user's objective, and reading what it returns."""

import math
import signal
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.extras import is_integer_bounds
from cuckoopt._base.numbers import result_vector
from cuckoopt._goal import VALUE, VIOLATION, Case, OutputError, Outputs, read_results
from cuckoopt._optimizer import DEFAULT_METHOD, Batch
from cuckoopt._space import Integer, Space


class Failure(NamedTuple):
    """The outcome of a job that raised, crashed or hung, where that is a failed evaluation."""

    reason: str
    seconds: float = math.nan

    @classmethod
    def of(cls, error: BaseException | None, seconds: float = math.nan) -> "Failure":
        return cls(f"{type(error).__name__}: {error}", seconds)


class Returned(NamedTuple):
    """The outcome of a job whose function came to its end."""

    values: Any
    seconds: float


@dataclass
class Evaluator:
    """Calls the objective and times it. With `errors_fail` an exception becomes a Failure.

    It does both where the objective runs, so that trouble with an executor is not taken for one.
    """

    fun: Callable[[Any], Any]
    errors_fail: bool = False

    def __call__(self, argument: Any) -> Returned | Failure:
        started = time.perf_counter()
        try:
            return Returned(self.fun(argument), time.perf_counter() - started)
        except BaseException as error:
            return self.failure(error, time.perf_counter() - started)

    def failure(self, error: BaseException, seconds: float) -> Failure:
        """Raise `error` again, unless it counts as a failed evaluation."""
        is_own_exit = isinstance(error, SystemExit) and not _came_from_a_signal(error)
        if self.errors_fail and (isinstance(error, Exception) or is_own_exit):
            return Failure.of(error, seconds)
        raise error


def _came_from_a_signal(error: BaseException) -> bool:
    """A handler that calls sys.exit, as on a batch system's SIGTERM, means to end the program."""
    handlers = (signal.getsignal(number) for number in signal.valid_signals())
    codes = {getattr(getattr(handler, "func", handler), "__code__", None) for handler in handlers}
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))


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


def call_in_case(fun: Callable[[Any, Case], Any], arguments: tuple[Any, Case]) -> Any:
    """The function gets a copy of the case, which it may change."""
    params, case = arguments
    return fun(params, Case(case.name, case))


def takes_each_constraint(options: Mapping[str, Any]) -> bool:
    """A published method as it stands gets one joint violation, so that a seed keeps its run."""
    method = str(options.get("method", DEFAULT_METHOD)).casefold()
    return method == DEFAULT_METHOD or bool(options.get("surrogate"))


def split_violation(returned: Any, count: int) -> tuple[Any, Any]:
    """Take a lone value and its violation as bare numbers, which need no table."""
    if type(returned) is dict and VALUE in returned and returned.keys() <= {VALUE, VIOLATION}:
        with suppress(TypeError, ValueError):
            values, violations = result_vector(VALUE, returned[VALUE]), returned.get(VIOLATION)
            if violations is not None:
                violations = result_vector(VIOLATION, violations)
            if len(values) == count and (violations is None or len(violations) == count):
                return values, violations
    return returned, None


def legible(outputs: Mapping[Any, Any]) -> Outputs:
    """One trial's outputs, with a text for each that no table can hold."""
    kept: Outputs = {}
    for name, value in outputs.items():
        try:
            kept |= read_results({name: value}, 1, is_single=True)[0]
        except OutputError:
            kept[f"{name} (refused)"] = repr(value)
    return kept
