"""The two suites, and their papers' protocols."""

from collections.abc import Iterable
from typing import NamedTuple

from cuckoopt._base.numbers import whole_number
from cuckoopt._optimizer import MAX_BUDGET
from cuckoopt._problems import CLASSIC_MAX_DIM, Problem, cec2013, classic

ZERO = 1e-8
"""The CEC2013 report counts a smaller error as 0."""

SUCCESS_BELOW = {"cec2013": ZERO, "classic": 1e-5}
_FUNCTION_COUNTS = {"cec2013": 28, "classic": 24}

_CLASSIC_PLANAR = {15, 16, 17, 19, 20, 21, 22, 23}

MARKS = (1, 2, 5, *range(10, 100, 5), *range(100, 1001, 10))
"""Where the best error is recorded, in thousandths of the budget."""

CHECKPOINTS = (10, *range(100, 1001, 100))
"""The marks that the CEC2013 report asks for."""


class Task(NamedTuple):
    """A function at one dimension and budget."""

    suite: str
    function: int
    dim: int
    budget: int

    def problem(self, seed: int = 0) -> Problem:
        if self.suite == "classic":
            return classic(self.function, self.dim, seed=seed)
        return cec2013(self.function, self.dim)

    def marks(self) -> list[int]:
        """MARKS, as numbers of evaluations."""
        return [max(1, self.budget * mark // 1000) for mark in MARKS]


def papers_budget(suite: str, function: int, dim: int) -> int:
    """N starting points, and 2N evaluations for each of the papers' iterations."""
    if suite == "cec2013":
        return 25 + 2 * 25 * 20_000
    return 50 + 2 * 50 * (2000 if dim == 30 and 6 <= function <= 9 else 1000)


def read_tasks(
    suite: str, functions: Iterable[int] | None, dim: int | None, budget: float | None
) -> tuple[Task, ...]:
    if not isinstance(suite, str) or suite.lower() not in _FUNCTION_COUNTS:
        raise ValueError(f"the suites are cec2013 and classic, not {suite!r:.80}")
    suite = suite.lower()
    last = _FUNCTION_COUNTS[suite]
    if functions is None:
        functions = range(1, last + 1)
    if isinstance(functions, str) or not isinstance(functions, Iterable):
        raise TypeError(f"functions must be numbers, such as [1, 11], not {functions!r:.80}")
    numbers = sorted({whole_number(f"a {suite} function", each, 1, last) for each in functions})
    if not numbers:
        raise ValueError("an experiment needs at least one function")
    if budget is not None:
        budget = whole_number("budget", budget, 1, MAX_BUDGET)
    if dim is not None:
        dim = whole_number("dim", dim, 1, CLASSIC_MAX_DIM)
    tasks = []
    for function in numbers:
        size = _dimension(suite, function, dim)
        tasks.append(Task(suite, function, size, budget or papers_budget(suite, function, size)))
    return tuple(tasks)


def _dimension(suite: str, function: int, wanted: int | None) -> int:
    if suite == "cec2013":
        return cec2013(function, 30 if wanted is None else wanted).dim
    return classic(function, None if function in _CLASSIC_PLANAR else wanted).dim
