"""The functions that an experiment runs on, and their papers' protocols."""

import csv
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import resources
from typing import Any, NamedTuple, TypeAlias

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import whole_number
from cuckoopt._optimizer import MAX_BUDGET
from cuckoopt._problems import CLASSIC_MAX_DIM, cec2013, classic
from cuckoopt.experiments._entries import check_label
from cuckoopt.experiments._problems import Instance, Problem

Function: TypeAlias = int | str
"""Its number in the suite, or the name of a user's problem."""
TaskKey: TypeAlias = tuple[Function, int]
"""A function and a dimension."""

OWN = "own"
"""In place of a suite, for the user's problems."""

ZERO = 1e-8
"""The CEC2013 report counts a smaller error as 0."""

MAX_PROBLEMS = 500
MAX_DIMS = 20
_BBOB_MAX_DIM = 1000
_CLASSIC_PLANAR = {15, 16, 17, 19, 20, 21, 22, 23}

MARKS = (1, 2, 5, *range(10, 100, 5), *range(100, 1001, 10))
"""Where the best error is recorded, in thousandths of the budget."""

CHECKPOINTS = (10, *range(100, 1001, 100))
"""The marks that the CEC2013 report asks for."""


class Task(NamedTuple):
    """A function at one dimension and budget."""

    suite: str
    function: Function
    dim: int
    budget: int
    has_optimum: bool = True
    problem: Problem | None = None
    """A user's, which a folder does not hold."""

    @property
    def key(self) -> TaskKey:
        return self.function, self.dim

    @property
    def label(self) -> str:
        return label_of(self.function)

    @property
    def title(self) -> str:
        if isinstance(self.function, str):
            return self.function
        return f"{self.label} {_names(self.suite)[self.function - 1]}"

    def instance(self, number: int = 1, seed: int = 0) -> Instance:
        """`number` picks one of BBOB's instances, and `seed` starts classic f5's noise."""
        if self.problem is not None:
            return self.problem._instance(self.label, self.dim)
        function = int(self.function)
        if self.suite == "bbob":
            problem = require("ioh", "ioh").problem.BBOB.create(function, number, self.dim)
        elif self.suite == "classic":
            problem = classic(function, self.dim, seed=seed)
        else:
            problem = cec2013(function, self.dim)
        return Problem(problem)._instance(f"{self.suite}:{function}", self.dim)

    def marks(self) -> list[int]:
        """MARKS, as numbers of evaluations."""
        return [max(1, self.budget * mark // 1000) for mark in MARKS]


@cache
def packaged_table(name: str) -> list[dict[str, str]]:
    text = resources.files("cuckoopt").joinpath(f"data/{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _names(suite: str) -> list[str]:
    return [row["name"] for row in packaged_table("functions") if row["suite"] == suite]


def label_of(function: Function) -> str:
    return function if isinstance(function, str) else f"f{function}"


def success_below(suite: str | None, threshold: float) -> float:
    return 1e-5 if suite == "classic" else threshold


def default_budget(suite: str, function: Function, dim: int) -> int:
    """The papers' have N starting points, and 2N evaluations for each iteration."""
    if suite == "cec2013":
        return 25 + 2 * 25 * 20_000
    if suite == "classic":
        return 50 + 2 * 50 * (2000 if dim == 30 and function in (6, 7, 8, 9) else 1000)
    return 10_000 * dim


def read_tasks(
    suite: str | None,
    functions: Iterable[int] | None,
    dim: int | Iterable[int] | None,
    budget: float | None,
    problems: Mapping[str, Any] | None = None,
) -> tuple[Task, ...]:
    dims = _read_dims(dim)
    own = [] if problems is None else _own_tasks(problems, dims, budget)
    if suite is not None or functions is not None or not own:
        return (*_suite_tasks("cec2013" if suite is None else suite, functions, dims, budget), *own)
    found = sorted({task.dim for task in own})
    if unused := [size for size in dims if size not in found]:
        raise ValueError(f"dim is {unused[0]}, but the problems' bounds give {found}")
    return tuple(own)


def own_task(name: str, dim: int, budget: float | None, has_optimum: bool) -> Task:
    check_label(name)
    return _task(OWN, name, dim, budget)._replace(has_optimum=has_optimum)


def _suite_tasks(
    suite: str, functions: Iterable[int] | None, dims: list[int], budget: float | None
) -> list[Task]:
    if not isinstance(suite, str) or not _names(suite.lower()):
        raise ValueError(f"the suites are bbob, cec2013 and classic, not {suite!r:.80}")
    suite = suite.lower()
    last = len(_names(suite))
    if functions is None:
        functions = range(1, last + 1)
    if isinstance(functions, str) or not isinstance(functions, Iterable):
        raise TypeError(f"functions must be numbers, such as [1, 11], not {functions!r:.80}")
    numbers = sorted({whole_number(f"a {suite} function", each, 1, last) for each in functions})
    if not numbers:
        raise ValueError("an experiment needs at least one function")
    keys = dict.fromkeys((f, _dimension(suite, f, size)) for f in numbers for size in dims or [0])
    return [_task(suite, *key, budget) for key in keys]


def _own_tasks(problems: Mapping[str, Any], dims: list[int], budget: float | None) -> list[Task]:
    if not isinstance(problems, Mapping):
        raise TypeError(f"problems must be a dict from names to problems, not {problems!r:.80}")
    if not 1 <= len(problems) <= MAX_PROBLEMS:
        raise ValueError(f"an experiment takes 1 to {MAX_PROBLEMS} problems, not {len(problems)}")
    tasks = []
    for name, given in problems.items():
        problem = given if isinstance(given, Problem) else Problem(given)
        sizes = [problem._dim] if problem._dim else dims
        if not sizes:
            raise ValueError(f"{name} has one pair of bounds for all its variables, and needs dim")
        known = problem._optimum_value is not None
        tasks += [own_task(name, size, budget, known)._replace(problem=problem) for size in sizes]
    return tasks


def _task(suite: str, function: Function, dim: int, budget: float | None) -> Task:
    if budget is None:
        budget = default_budget(suite, function, dim)
    return Task(suite, function, dim, whole_number("budget", budget, 1, MAX_BUDGET))


def _read_dims(dim: Any) -> list[int]:
    if dim is None:
        return []
    given = dim if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    dims = sorted({whole_number("dim", each, 1, CLASSIC_MAX_DIM) for each in given})
    if not 1 <= len(dims) <= MAX_DIMS:
        raise ValueError(f"dim takes 1 to {MAX_DIMS} dimensions, not {len(dims)}")
    return dims


def _dimension(suite: str, function: int, wanted: int) -> int:
    """With 0 for `wanted`, the suite's default."""
    if suite == "cec2013":
        return cec2013(function, wanted or 30).dim
    if suite == "bbob":
        return whole_number("BBOB's dim", wanted or 10, 2, _BBOB_MAX_DIM)
    return classic(function, None if function in _CLASSIC_PLANAR else wanted or None).dim
