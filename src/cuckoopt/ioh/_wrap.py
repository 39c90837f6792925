"""Our problems as ioh problems."""

from functools import cache
from typing import Any

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt._problems import Problem
from cuckoopt.ioh._functions import built_in


def wrap(problem: Problem) -> Any:
    """Return `problem` as an ioh problem, for any algorithm and for ioh's loggers.

    It returns the same values as `problem`. Its log holds errors, under the same id and name as
    that of a Logger.
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"wrap takes a problem from cec2013() or classic(), not {problem!r:.80}; "
            "for a function there is ioh.wrap_problem"
        )
    return _wrapper_class()(problem)


@cache
def _wrapper_class() -> Any:
    ioh = require("ioh", "ioh")

    # ioh.wrap_problem would keep each problem for ever, in a registry with ids by order of arrival.
    class WrappedProblem(ioh.problem.RealSingleObjective):  # type: ignore[name-defined, misc]
        def __init__(self, problem: Problem) -> None:
            self._original = problem
            self._optimum: float = problem.optimum_value
            self._value = self._optimum
            self._logger = None
            function = built_in(problem)
            optimum = ioh.RealSolution(problem.optimum_x, problem.optimum_value)
            super().__init__(function.name, problem.dim, function.instance, optimum=optimum)
            self.set_id(function.id)
            self.bounds.lb, self.bounds.ub = problem.bounds.T.copy()

        def evaluate(self, x: Floats) -> float:
            """ioh logs this."""
            self._value = float(self._original(x))
            return self._value - self._optimum

        def transform_objectives(self, _error: float) -> float:
            """The caller gets this. Adding the optimum back could change the last bit."""
            return self._value

        def attach_logger(self, logger: Any) -> None:
            super().attach_logger(logger)
            self._logger = logger  # ioh does not hold it, and crashes once it is collected

        def detach_logger(self) -> None:
            super().detach_logger()
            self._logger = None

    return WrappedProblem
