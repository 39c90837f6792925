"""What a problem is called in IOHprofiler: in our logs, and in ioh's own through `wrap`."""

import itertools
import math
import sys
import zlib
from functools import cache, partial
from typing import Any, NamedTuple

from cuckoopt._base.extras import is_ioh_problem, require
from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VALUE
from cuckoopt._optimizer import RunInfo
from cuckoopt._problems import Problem, origin_of
from cuckoopt._space import Space, is_maximized

# Clear of ioh's own ids, and within the 16 bits that iohinspector reads.
_SUITE_IDS = {"cec2013": 13_000, "classic": 14_000}
_NAMED_IDS = range(20_000, 65_536)


class Function(NamedTuple):
    id: int
    name: str
    instance: int = 1
    offset: float = 0.0
    """What is taken off each value: the optimum, where the log holds errors."""


def _built_in(problem: Problem) -> Function:
    suite, function, shifted = origin_of(problem)
    number = _SUITE_IDS[suite] + function
    return Function(number, problem.name, 1 if shifted else 2, problem.optimum_value)


class Catalogue:
    """The functions of one log. It keeps different objectives apart even if they share a name."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._code: dict[str, object] = {}
        self._maximized: dict[int, bool] = {}
        self._spaces: dict[tuple[str, int], Space] = {}

    def identify(self, info: RunInfo, given_name: str | None) -> Function:
        """IOHanalyzer refuses an id that has both directions, so the second gets its own."""
        function, maximize = self._function_of(info, given_name), bool(info.settings["maximize"])
        while self._maximized.setdefault(function.id, maximize) != maximize:
            name = f"{function.name} ({'maximized' if maximize else 'minimized'})"
            function = function._replace(id=self._id_for(name), name=name)
        return function

    def _function_of(self, info: RunInfo, given_name: str | None) -> Function:
        """Another objective or other constraints make another function, with no known optimum."""
        problem, goal = info.problem, info.goal
        wanted = [VALUE] if goal is None else [goal.objectives[0].text, *goal.constraints]
        known = None
        if isinstance(problem, Problem):
            known = _built_in(problem)
        elif is_ioh_problem(problem):
            known = _from_ioh(problem)
        if known is not None and wanted == [VALUE]:
            return known._replace(name=given_name or known.name)
        name = given_name or self._free_name(problem, known, info.space, wanted)
        return Function(self._id_for(name), name)

    def _free_name(self, fun: Any, known: Function | None, space: Space, wanted: list[str]) -> str:
        while isinstance(fun, partial):
            fun = fun.func
        own = "objective" if fun is None else str(getattr(fun, "__name__", type(fun).__name__))
        code: object = getattr(fun, "__code__", type(fun)), wanted
        if known is not None:
            own, code = f"{known.name} (with a goal)", (known, wanted)

        def is_ours(name: str) -> bool:
            if self._code.setdefault(name, code) != code:
                return False
            first = self._spaces.setdefault((name, len(space.names)), space)
            return not any(first.differences(space))

        names = itertools.chain([own], (f"{own} ({n})" for n in itertools.count(2)))
        return next(filter(is_ours, names))

    def _id_for(self, name: str) -> int:
        """It depends on the name alone, unless another name in this log has taken it."""
        start = zlib.crc32(name.encode(errors="surrogatepass"))
        for step in range(len(_NAMED_IDS)):
            number = _NAMED_IDS[(start + step) % len(_NAMED_IDS)]
            if self._names.setdefault(number, name) == name:
                return number
        raise ValueError(f"a log holds at most {len(_NAMED_IDS):,} named functions")


def _from_ioh(problem: Any) -> Function:
    if isinstance(original := getattr(problem, "_original", None), Problem):  # from `wrap`
        optimum = original.optimum_value
    else:
        suites = sys.modules["ioh"].problem
        logs_errors = isinstance(problem, (suites.BBOB, suites.SBOX, suites.CEC2022))
        optimum = problem.optimum.y if logs_errors else 0.0
    offset = optimum if math.isfinite(optimum) and not is_maximized(problem) else 0.0
    about = problem.meta_data
    return Function(about.problem_id, about.name, about.instance, offset)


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
            function = _built_in(problem)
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
