"""The papers' figures, and whether ours agree with them.

data/published.csv holds figures from the tables of Liu, Wu, Lai, Yuan, Kou and Yu (2023), of Peng,
Zeng, Deng and Wu (2021), and of Gao, Gao, Zhang and Xu (2019).
"""

import functools
import math
from typing import Any, NamedTuple

from cuckoopt._optimizer import search_of
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._suites import ZERO, Function, Task, default_budget, packaged_table

AGREES, DISAGREES, NOT_COMPARABLE = "agrees", "disagrees", "not comparable"
_CEILING = 1e10


class Published(NamedTuple):
    mean: float
    std: float | None
    success_rate: float | None
    source: str

    def verdict(self, mean: float, std: float | None) -> str:
        """A standard deviation that is unknown counts as 0, which makes the test stricter."""
        if self.mean == _CEILING:
            return NOT_COMPARABLE
        margin = (std or 0) + (self.std or 0) + 0.005 * self.mean + ZERO
        return AGREES if abs(mean - self.mean) <= margin else DISAGREES


def find_published(entry: Entry, task: Task) -> Published | None:
    """The figure of a paper that ran this method, with these settings, on this task."""
    budget = default_budget(task.suite, task.function, task.dim)
    # The tolerance admits 1e6 for 1,000,025, as the papers themselves do.
    if not entry.built_in or not math.isclose(task.budget, budget, rel_tol=1e-3):
        return None
    for recipe, figure in _figures().get((task.suite, task.function, task.dim), []):
        if _settings(recipe, task.dim, budget) == _settings(entry.recipe, task.dim, budget):
            return figure
    return None


@functools.cache
def _settings(recipe: str, dim: int, budget: int) -> dict[str, Any]:
    return search_of(
        Entry(recipe, recipe).optimizer([(0, 1)] * dim, budget=budget, seed=0)
    ).settings()


@functools.cache
def _figures() -> dict[tuple[str, Function, int], list[tuple[str, Published]]]:
    figures: dict[tuple[str, Function, int], list[tuple[str, Published]]] = {}
    for row in packaged_table("published"):
        std, success = (float(row[name]) if row[name] else None for name in ("std", "success_rate"))
        figure = Published(
            float(row["mean"]), std, success, f"{row['paper']}, Table {row['table']}"
        )
        key = (row["suite"], int(row["function"]), int(row["dim"]))
        figures.setdefault(key, []).append((row["method"], figure))
    return figures
