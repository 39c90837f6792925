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
from cuckoopt._space import Space
from cuckoopt.experiments._problems import Instance, Problem

Function: TypeAlias = int | str  # its number in the suite, or the name of a user's problem
TaskKey: TypeAlias = tuple[Function, int]  # a function and a dimension

OWN = "own"  # in place of a suite, for the user's problems
ZERO = 1e-8  # the CEC2013 report counts a smaller error as 0
MAX_PROBLEMS = 500
MAX_DIMS = 20
_BBOB_MAX_DIM = 1000
_CLASSIC_PLANAR = {15, 16, 17, 19, 20, 21, 22, 23}

MARKS = (1, 2, 5, *range(10, 100, 5), *range(100, 1001, 10))
"""Where the best error is recorded, in thousandths of the budget."""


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
        return self.function if isinstance(self.function, str) else f"f{self.function}"

    @property
    def subject(self) -> str:
        return f"problem {self.label} at D={self.dim}"

    @property
    def title(self) -> str:
        if isinstance(self.function, str):
            return self.function
        return f"{self.label} {_names(self.suite)[self.function - 1]}"

    def instance(self, number: int = 1, seed: int = 0) -> Instance:
        """`number` picks one of BBOB's instances, and `seed` starts classic f5's noise."""
        if self.problem is not None:
            return Instance(self.label, self.problem, self.dim)
        function = int(self.function)
        if self.suite == "bbob":
            source = require("ioh", "ioh").problem.BBOB.create(function, number, self.dim)
        elif self.suite == "classic":
            source = classic(function, self.dim, seed=seed)
        else:
            source = cec2013(function, self.dim)
        return Instance(f"{self.suite}:{function}", Problem(source), self.dim)

    def marks(self) -> list[int]:
        """MARKS, as numbers of evaluations."""
        return [max(1, self.budget * mark // 1000) for mark in MARKS]


def new_task(suite: str, function: Any, dim: int, budget: float | None) -> Task:
    """Refuse what the suite does not have. A `dim` of 0 and no `budget` get the defaults."""
    if suite != OWN:
        function = whole_number(f"a {suite} function", function, 1, len(_names(suite)))
    # The papers' budgets are N starting points, and 2N evaluations for each iteration.
    if suite == "cec2013":
        dim = cec2013(function, dim or 30).dim
        default = 25 + 2 * 25 * 20_000
    elif suite == "classic":
        dim = classic(function, None if function in _CLASSIC_PLANAR else dim or None).dim
        default = 50 + 2 * 50 * (2000 if dim == 30 and 6 <= function <= 9 else 1000)
    else:
        dim = whole_number("BBOB's dim", dim or 10, 2, _BBOB_MAX_DIM) if suite == "bbob" else dim
        default = 10_000 * dim
    budget = default if budget is None else budget
    return Task(suite, function, dim, whole_number("budget", budget, 1, MAX_BUDGET))


def read_tasks(
    suite: str | None, functions: Any, dim: Any, budget: float | None, problems: Any
) -> dict[TaskKey, Task]:
    given = dim if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    dims = [] if dim is None else whole_numbers("the dimensions", given, CLASSIC_MAX_DIM)
    if len(dims) > MAX_DIMS:
        raise ValueError(f"dim takes 1 to {MAX_DIMS} dimensions, not {len(dims)}")
    own = {} if problems is None else _own_tasks(problems, dims, budget)
    if own and suite is None and functions is None:
        found = sorted({size for _, size in own})
        if unused := [size for size in dims if size not in found]:
            raise ValueError(f"dim is {unused[0]}, but the problems' bounds give {found}")
        return own
    name = "cec2013" if suite is None else str(suite).lower()
    if not (last := len(_names(name))):
        raise ValueError(f"the suites are bbob, cec2013 and classic, not {suite!r:.80}")
    functions = range(1, last + 1) if functions is None else functions
    numbers = whole_numbers(f"{name}'s functions", functions, last)
    tasks = (new_task(name, number, size, budget) for number in numbers for size in dims or [0])
    return {task.key: task for task in tasks} | own


def whole_numbers(name: str, given: Any, most: int) -> list[int]:
    """The numbers in order, each once."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"{name} must be numbers, such as [1, 2], not {given!r:.80}")
    if numbers := {whole_number(f"each of {name}", each, 1, most) for each in given}:
        return sorted(numbers)
    raise ValueError(f"{name} must have at least one number")


@cache
def packaged_table(name: str) -> list[dict[str, str]]:
    text = resources.files("cuckoopt").joinpath(f"data/{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _names(suite: str) -> list[str]:
    return [row["name"] for row in packaged_table("functions") if row["suite"] == suite]


def _own_tasks(problems: Any, dims: list[int], budget: float | None) -> dict[TaskKey, Task]:
    if not isinstance(problems, Mapping):
        raise TypeError(f"problems must be a dict from names to problems, not {problems!r:.80}")
    if not 1 <= len(problems) <= MAX_PROBLEMS:
        raise ValueError(f"an experiment takes 1 to {MAX_PROBLEMS} problems, not {len(problems)}")
    tasks = {}
    for name, given in problems.items():
        problem = given if isinstance(given, Problem) else Problem(given)
        sizes = [len(problem.bounds.names)] if isinstance(problem.bounds, Space) else dims
        if not sizes:
            raise ValueError(f"{name} has one pair of bounds for all its variables, and needs dim")
        for size in sizes:
            task = new_task(OWN, name, size, budget)._replace(problem=problem)
            tasks[task.key] = task._replace(has_optimum=problem.optimum_value is not None)
    return tasks
