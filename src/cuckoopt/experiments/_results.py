"""The results in an experiment's folder."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import Floats, Ids, real_number
from cuckoopt.experiments._folder import Record, read_plan, read_records
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._report import write_report
from cuckoopt.experiments._suites import ZERO, Function, Task
from cuckoopt.experiments._summary import Row, agreement


class Results:
    """The finished runs of an experiment, from `run` or `load`.

    A function is its number in the suite, or the name of your problem. `dim` is needed only where
    the folder has that function at several dimensions.
    """

    def __init__(self, folder: FilePath) -> None:
        self._folder = str(Path(folder).absolute())  # a pickled Path opens only on its own system
        self._plan = read_plan(Path(folder))
        self._records = read_records(Path(folder), self._plan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._folder, self._plan = str(state["_folder"]), state["_plan"]
        self._records = state["_records"]
        if "_groups" in state:  # pickled when a function had only one dimension
            old = state["_plan"]
            tasks = {task.key: task for task in old.tasks.values()}
            self._plan = Plan(old.entries, tasks, old.runs, old.seed, old.ioh)
            ids = {each: each._replace(dim=old.tasks[each.function].dim) for each in self._records}
            self._records = {ids[i]: r._replace(run_id=ids[i]) for i, r in self._records.items()}

    def __repr__(self) -> str:
        return f"<Results in {self._folder}: {len(self._records)} of {self._plan.size} runs>"

    def table(self, *, threshold: float = ZERO) -> str:
        """The mean errors as plain text, and whether they agree with the papers'."""
        rows, methods = self._rows(threshold), self._plan.entries
        table = [["mean error", *methods]]
        for row in rows:
            means = {method: f"{summary.mean:.2e}" for method, summary in row.summaries.items()}
            table.append([row.name, *(means.get(method, "-") for method in methods)])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]
        return "\n".join([*lines, *agreement(rows)])

    def errors(self, method: str, function: Function, dim: int | None = None) -> Floats:
        """Each run's final error, as it was measured."""
        return self.curves(method, function, dim)[1][:, -1]

    def curves(self, method: str, function: Function, dim: int | None = None) -> tuple[Ids, Floats]:
        """Numbers of evaluations, and a row for each run with its best error after that many."""
        task = self._find(method, function, dim)
        errors = [record.errors for record in self._runs(method, task)]
        return np.array(task.marks()), np.reshape(errors, (-1, len(task.marks())))

    def times(self, method: str, function: Function, dim: int | None = None) -> Floats:
        """Each run's seconds by the clock, or NaN where the folder does not have them."""
        runs = self._runs(method, self._find(method, function, dim))
        return np.array([record.seconds for record in runs], dtype=float)

    def summary(self, *, threshold: float = ZERO) -> list[dict[str, Any]]:
        """The rows of summary.csv, one for each function and method."""
        return [each._asdict() for row in self._rows(threshold) for each in row.summaries.values()]

    def report(self, *, threshold: float = ZERO, control: str | None = None) -> Path:
        """Write the page, the tables and the figures into the folder, and return the page's path.

        It needs the extra `report`, but writes the CSV files without it.

        Args:
            threshold: A smaller error counts as 0.
            control: The method that the LaTeX tables set against each other one. The default is
                the last.
        """
        plan = self._plan
        control = list(plan.entries)[-1] if control is None else control
        _check_among("methods", plan.entries, control)
        records = [self._records[each] for each in plan.run_ids() if each in self._records]
        return write_report(Path(self._folder), plan, records, self._rows(threshold), control)

    def _find(self, method: str, function: Function, dim: int | None) -> Task:
        tasks = self._plan.tasks
        _check_among("methods", self._plan.entries, method)
        _check_among("functions", dict(tasks.keys()), function)
        dims = [size for name, size in tasks if name == function]
        if dim not in dims and (dim is not None or len(dims) > 1):
            raise ValueError(f"dim must be one of {dims} for function {function!r}, not {dim!r}")
        return tasks[function, dim or dims[0]]

    def _runs(self, method: str, task: Task) -> list[Record]:
        run_ids = self._plan.run_ids([method], [task])
        return [self._records[each] for each in run_ids if each in self._records]

    def _rows(self, threshold: float) -> list[Row]:
        if not 0 <= real_number("threshold", threshold) < math.inf:
            raise ValueError(f"threshold must be 0 or more, and finite, not {threshold}")
        plan, rows = self._plan, []
        dim_counts = Counter(function for function, _ in plan.tasks)
        for task in plan.tasks.values():
            name = task.label + (f" (D={task.dim})" if dim_counts[task.function] > 1 else "")
            runs = {method: own for method in plan.entries if (own := self._runs(method, task))}
            rows.append(Row(name, task, runs, plan.entries, threshold))
        return [row for row in rows if row.runs]


def _check_among(kind: str, known: dict[Any, Any], given: object) -> None:
    if given not in list(known):
        raise ValueError(f"the {kind} are {list(known)}, not {given!r:.80}")


def load(folder: FilePath) -> Results:
    """Open an experiment's folder, also while its runs go on."""
    return Results(folder)
