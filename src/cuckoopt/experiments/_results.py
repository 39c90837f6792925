"""The results in an experiment's folder."""

from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._base.numbers import Floats, Ids
from cuckoopt.experiments._folder import Record, read_plan, read_records
from cuckoopt.experiments._summary import Summary, summarize


class Results:
    """The finished runs of an experiment, from `run` or `load`."""

    def __init__(self, folder: FilePath) -> None:
        self._folder = Path(folder).absolute()
        self._plan = plan = read_plan(Path(folder))
        self._records = read_records(self._folder, plan)
        self._groups: dict[str, dict[int, list[Record]]] = {label: {} for label in plan.entries}
        for run_id in sorted(self._records):
            group = self._groups[run_id.method].setdefault(run_id.function, [])
            group.append(self._records[run_id])

    def __repr__(self) -> str:
        return f"<Results in {self._folder}: {len(self._records)} of {self._plan.size} runs>"

    def errors(self, method: str, function: int) -> Floats:
        """Each run's final error, as it was measured."""
        return self.curves(method, function)[1][:, -1]

    def curves(self, method: str, function: int) -> tuple[Ids, Floats]:
        """Numbers of evaluations, and a row for each run with its best error after that many."""
        plan = self._plan
        if method not in plan.entries:
            raise ValueError(f"the methods are {list(plan.entries)}, not {method!r:.80}")
        if function not in plan.tasks:
            raise ValueError(f"the functions are {list(plan.tasks)}, not {function!r:.80}")
        marks = np.array(plan.tasks[function].marks())
        rows = [record.errors for record in self._groups[method].get(function, [])]
        return marks, np.reshape(rows, (len(rows), len(marks)))

    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, one for each function and method."""
        return [row._asdict() for row in self._summaries()]

    def report(self) -> Path:
        """Write the CSV files and report.html into the folder, and return the page's path.

        It needs the extra `report`, but writes runs.csv and summary.csv without it.
        """
        from cuckoopt.experiments import _page, _statistics, _tables

        summaries = self._summaries()
        _tables.write_errors(self._folder, self._records.values(), summaries)
        statistics = _statistics.compare(self._final_errors())
        _tables.write_statistics(self._folder, statistics)
        page = self._folder / "report.html"
        write_atomically(page, _page.render(self._plan, self._groups, summaries, statistics))
        return page

    def _final_errors(self) -> dict[str, dict[int, Floats]]:
        return {m: {f: self.errors(m, f) for f in own} for m, own in self._groups.items()}

    def _summaries(self) -> list[Summary]:
        return [
            summarize(entry, task, self.errors(method, function))
            for function, task in self._plan.tasks.items()
            for method, entry in self._plan.entries.items()
            if function in self._groups[method]
        ]


def load(folder: FilePath) -> Results:
    """Open an experiment's folder, also while its runs go on."""
    return Results(folder)
