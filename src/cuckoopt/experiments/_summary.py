"""The methods' runs on one function in a few figures, and whether they agree with the papers'.

data/published.csv holds figures from the tables of Liu, Wu, Lai, Yuan, Kou and Yu (2023), of Peng,
Zeng, Deng and Wu (2021), and of Gao, Gao, Zhang and Xu (2019).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import search_of
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._suites import ZERO, Function, Task, new_task, packaged_table

_CEILING = 1e10  # the papers' false figure for f3


class Summary(NamedTuple):
    method: str
    function: Function
    dim: int
    budget: int
    runs: int
    mean: float
    std: float | None
    best: float
    median: float
    worst: float
    success_rate: float | None
    paper_mean: float | None = None
    paper_std: float | None = None
    paper_success_rate: float | None = None
    source: str | None = None
    verdict: str | None = None


@dataclass
class Row:
    """A task's row in any table, with the runs of each method that has some."""

    name: str
    task: Task
    runs: dict[str, list[Record]]
    entries: dict[str, Entry]
    threshold: float

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        return {method: self._summarize(method) for method in self.runs}

    @property
    def success_below(self) -> float:
        return 1e-5 if self.task.suite == "classic" else self.threshold

    def curves(self, method: str) -> Floats:
        """Tiny errors are 0. One well below 0 stays, since it shows that the optimum is none."""
        errors = np.array([record.errors for record in self.runs[method]])
        return np.where(abs(errors) < self.threshold, 0.0, errors)

    def gaps(self) -> dict[str, Floats]:
        """The curves, from the best run's end where the optimum is unknown or was beaten."""
        least = min(summary.best for summary in self.summaries.values())
        origin = least if math.isfinite(least) and (least < 0 or not self.task.has_optimum) else 0
        return {method: self.curves(method) - origin for method in self.runs}

    @cached_property
    def seconds(self) -> dict[str, float]:
        """The mean of each method's timed runs, if it has any."""
        timed = {m: [r.seconds for r in runs if r.seconds] for m, runs in self.runs.items()}
        return {method: sum(own) / len(own) for method, own in timed.items() if own}

    def _summarize(self, method: str) -> Summary:
        task, errors = self.task, self.curves(method)[:, -1].copy()
        with np.errstate(over="ignore", invalid="ignore"):  # a run without a value has error inf
            mean, median = float(errors.mean()), float(np.median(errors))
            spread = float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
        std = spread if math.isfinite(spread) else None
        measured = [record.errors[-1] for record in self.runs[method]]
        successes = [error < self.success_below or error == 0 for error in measured]
        rate = float(np.mean(successes)) if task.has_optimum else None
        figures = mean, std, float(errors.min()), median, float(errors.max()), rate
        ours = Summary(method, task.function, task.dim, task.budget, len(errors), *figures)
        published = _find_published(self.entries[method], task)
        return _beside(ours, published) if published else ours


def agreement(rows: Sequence[Row]) -> list[str]:
    """A sentence for each method that has published figures."""
    verdicts: dict[str, dict[str, str]] = {}
    for row in rows:
        for method, summary in row.summaries.items():
            if summary.verdict in ("agrees", "disagrees"):
                verdicts.setdefault(method, {})[row.name] = summary.verdict
    sentences = []
    for method, own in verdicts.items():
        misses = [name for name in own if own[name] == "disagrees"]
        count = f"{len(own) - len(misses)} of {len(own)} functions"
        exceptions = f" (not on {', '.join(misses)})" if misses else ""
        sentences.append(f"{method} agrees with its published figures on {count}{exceptions}.")
    return sentences


def _beside(ours: Summary, paper: dict[str, str]) -> Summary:
    """A standard deviation that is unknown counts as 0, which makes the verdict stricter."""
    mean = float(paper["mean"])
    std, rate = (float(paper[name]) if paper[name] else None for name in ("std", "success_rate"))
    agrees = abs(ours.mean - mean) <= (ours.std or 0) + (std or 0) + 0.005 * mean + ZERO
    return ours._replace(
        paper_mean=mean,
        paper_std=std,
        paper_success_rate=rate,
        source=f"{paper['paper']}, Table {paper['table']}",
        verdict="not comparable" if mean == _CEILING else "agrees" if agrees else "disagrees",
    )


def _find_published(entry: Entry, task: Task) -> dict[str, str] | None:
    """The figures of a paper that ran this method, with these settings, on this task."""
    wanted = task.suite, str(task.function), str(task.dim)
    for row in packaged_table("published") if entry.built_in else []:
        if (row["suite"], row["function"], row["dim"]) == wanted:
            budget = new_task(task.suite, task.function, task.dim, None).budget
            ours, theirs = (_settings(m, task.dim, budget) for m in (entry.recipe, row["method"]))
            # The tolerance admits 1e6 for 1,000,025, as the papers themselves do.
            if ours == theirs and math.isclose(task.budget, budget, rel_tol=1e-3):
                return row
    return None


@cache
def _settings(recipe: str, dim: int, budget: int) -> dict[str, Any]:
    optimizer = Entry(recipe, recipe).optimizer([(0, 1)] * dim, budget=budget, seed=0)
    return search_of(optimizer).settings()
