"""The parts of an experiment within which methods are ranked and tested."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._statistics import Statistics, compare
from cuckoopt.experiments._suites import ZERO, Task, TaskKey
from cuckoopt.experiments._summary import Summary, zeroed

Groups: TypeAlias = Mapping[str, Mapping[TaskKey, Sequence[Record]]]
"""The runs of each method on each task that it has any of."""


class Section(NamedTuple):
    dim: int | None
    """None where one section holds the whole experiment."""
    tasks: list[Task]
    groups: Groups
    summaries: Mapping[tuple[str, TaskKey], Summary]
    statistics: Statistics
    threshold: float

    @property
    def suffix(self) -> str:
        return "" if self.dim is None else f"-d{self.dim}"

    @property
    def shared_tasks(self) -> list[Task]:
        """Those that every method has runs on."""
        return [t for t in self.tasks if all(t.key in own for own in self.groups.values())]

    @property
    def is_timed(self) -> bool:
        return any(self.seconds(method, [task]) for method in self.groups for task in self.tasks)

    def rows(self, task: Task) -> dict[str, Summary]:
        return {m: self.summaries[m, task.key] for m, own in self.groups.items() if task.key in own}

    def seconds(self, method: str, tasks: list[Task]) -> float | None:
        """The sum of the mean seconds on each task, or None if one has no timed run."""
        runs = (self.groups[method].get(task.key, []) for task in tasks)
        timed = [[record.timing.seconds for record in own if record.timing] for own in runs]
        return sum(sum(own) / len(own) for own in timed) if all(timed) else None

    def gaps(self, task: Task) -> dict[str, Floats]:
        """Each method's curves, for a log scale: none is below 0, and tiny errors are 0.

        Where the optimum is unknown, or was beaten, they are measured from the best run's end.
        """
        curves = {
            method: zeroed(np.array([record.errors for record in own[task.key]]), self.threshold)
            for method, own in self.groups.items()
            if task.key in own
        }
        least = min(own.min() for own in curves.values())
        origin = least if math.isfinite(least) and (least < 0 or not task.has_optimum) else 0.0
        return {method: own - origin for method, own in curves.items()}

    def floor(self, gaps: Mapping[str, Floats]) -> float:
        """Where a log scale stops."""
        positive = np.concatenate([own[(own > 0) & (own < math.inf)] for own in gaps.values()])
        return self.threshold or float(positive.min(initial=ZERO))


def split_into_sections(
    plan: Plan, groups: Groups, rows: list[Summary], threshold: float
) -> list[Section]:
    """One for each dimension if a function has several, as its results there are related."""
    summaries = {(row.method, row.task): row for row in rows}
    tasks = [task for key, task in plan.tasks.items() if any(key in own for own in groups.values())]
    parts: dict[int | None, list[Task]] = {None: tasks} if tasks else {}
    if len({function for function, _ in plan.tasks}) < len(plan.tasks):
        parts = {d: [t for t in tasks if t.dim == d] for d in sorted({t.dim for t in tasks})}
    sections = []
    for dim, part in parts.items():
        present = {m: own for m, own in groups.items() if any(task.key in own for task in part)}
        errors = {
            method: {
                task.function: np.array([record.errors[-1] for record in own[task.key]])
                for task in part
                if task.key in own
            }
            for method, own in present.items()
        }
        statistics = compare(errors, threshold)
        sections.append(Section(dim, part, present, summaries, statistics, threshold))
    return sections
