"""The results in an experiment's folder."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import Floats, Ids, real_number
from cuckoopt.experiments._folder import Record, read_plan, read_records
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._suites import ZERO, Function, Task, TaskKey
from cuckoopt.experiments._summary import Summary, agreement, row_name, summarize


class Results:
    """The finished runs of an experiment, from `run` or `load`.

    A function is its number in the suite, or the name of your problem. `dim` is needed only where
    the folder has that function at several dimensions.
    """

    def __init__(self, folder: FilePath) -> None:
        self._folder = Path(folder).absolute()
        self._plan = read_plan(Path(folder))
        self._records = read_records(self._folder, self._plan)
        self._group()

    def _group(self) -> None:
        self._groups: dict[str, dict[TaskKey, list[Record]]] = {m: {} for m in self._plan.entries}
        for run_id, record in self._records.items():
            self._groups[run_id.method].setdefault(run_id.task, []).append(record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        old = state["_plan"]
        if "instances" not in vars(old):  # pickled when a function had only one dimension
            tasks = {task.key: task for task in old.tasks.values()}
            self._plan = Plan(old.entries, tasks, old.runs, old.seed, old.ioh)
            self._records = {}
            for run_id, record in state["_records"].items():
                run_id = run_id._replace(dim=old.tasks[run_id.function].dim)
                self._records[run_id] = record._replace(run_id=run_id)
            self._group()

    def __repr__(self) -> str:
        return f"<Results in {self._folder}: {len(self._records)} of {self._plan.size} runs>"

    def table(self, *, threshold: float = ZERO) -> str:
        """The mean errors as plain text, and whether they agree with the papers'."""
        rows = self._summaries(threshold)
        table = [["mean error", *self._plan.entries]]
        for _, group in groupby(rows, lambda row: row.task):
            own = list(group)
            means = {row.method: f"{row.mean:.2e}" for row in own}
            table.append([row_name(own[0], rows), *(means.get(m, "-") for m in table[0][1:])])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]
        return "\n".join([*lines, *agreement(rows)])

    def errors(self, method: str, function: Function, dim: int | None = None) -> Floats:
        """Each run's final error, as it was measured."""
        return self.curves(method, function, dim)[1][:, -1]

    def curves(self, method: str, function: Function, dim: int | None = None) -> tuple[Ids, Floats]:
        """Numbers of evaluations, and a row for each run with its best error after that many."""
        task, records = self._find(method, function, dim)
        marks = np.array(task.marks())
        return marks, np.reshape([record.errors for record in records], (len(records), len(marks)))

    def times(self, method: str, function: Function, dim: int | None = None) -> Floats:
        """Each run's seconds by the clock, or NaN where the folder does not have them."""
        _, records = self._find(method, function, dim)
        return np.array([each.timing.seconds if each.timing else math.nan for each in records])

    def summary(self, *, threshold: float = ZERO) -> list[dict[str, Any]]:
        """The rows of summary.csv, one for each function and method."""
        return [row._asdict() for row in self._summaries(threshold)]

    def report(self, *, threshold: float = ZERO, control: str | None = None) -> Path:
        """Write the page, the tables and the figures into the folder, and return the page's path.

        It needs the extra `report`, but writes runs.csv and summary.csv without it.

        Args:
            threshold: A smaller error counts as 0.
            control: The method that the LaTeX tables set against each other one. The default is
                the last.
        """
        from cuckoopt.experiments._report import write_report

        control = list(self._plan.entries)[-1] if control is None else control
        self._check_method(control)
        rows = self._summaries(threshold)
        return write_report(self._folder, self._plan, self._groups, rows, threshold, control)

    def _check_method(self, method: str) -> None:
        if method not in self._plan.entries:
            raise ValueError(f"the methods are {list(self._plan.entries)}, not {method!r:.80}")

    def _find(self, method: str, function: Function, dim: int | None) -> tuple[Task, list[Record]]:
        self._check_method(method)
        tasks = self._plan.tasks
        if not (dims := [size for name, size in tasks if name == function]):
            functions = list(dict.fromkeys(name for name, _ in tasks))
            raise ValueError(f"the functions are {functions}, not {function!r:.80}")
        if dim is None and len(dims) == 1:
            dim = dims[0]
        if dim is None or dim not in dims:
            raise ValueError(f"dim must be one of {dims} for function {function!r}, not {dim!r}")
        return tasks[function, dim], self._groups[method].get((function, dim), [])

    def _summaries(self, threshold: float) -> list[Summary]:
        if not 0 <= real_number("threshold", threshold) < math.inf:
            raise ValueError(f"threshold must be 0 or more, and finite, not {threshold}")
        return [
            summarize(entry, task, self.errors(method, *key), threshold)
            for key, task in self._plan.tasks.items()
            for method, entry in self._plan.entries.items()
            if key in self._groups[method]
        ]


def load(folder: FilePath) -> Results:
    """Open an experiment's folder, also while its runs go on."""
    return Results(folder)
