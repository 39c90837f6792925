"""IOHprofiler's files: a JSON index for each function, and a table of rows for each dimension.

They are written here and not by ioh's Analyzer, which has no index until a run ends, miscounts runs
that begin with a failure, and takes one problem at a time. Readers find runs in a table by their
position, so each run has a table to itself until `Index.merge`. The index is replaced whole and
after the rows, so the files are valid at every moment.
"""

import json
import math
import re
import shutil
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cuckoopt._base.files import write_atomically
from cuckoopt._core import table_text
from cuckoopt.ioh._outputs import OutputColumns
from cuckoopt.ioh._run import Rows, Run

_FORMAT_VERSION = "0.4.2"  # of ioh, whose files these follow
_NUMBER = "%.17g"
_LONGEST_NAME = 80  # in a file's name; the index has all of it
_SECONDS_UNSYNCED = 1.0  # syncing would slow so short a run, which is cheap to repeat


class Series(NamedTuple):
    """What the runs of one index have in common."""

    function_id: int
    function_name: str
    maximize: bool
    algorithm_name: str
    algorithm_info: str
    attributes: tuple[tuple[str, str], ...]
    state_names: tuple[str, ...]


class Index:
    """One JSON file and its tables."""

    def __init__(self, folder: Path, stem: str, series: Series, positions: bool) -> None:
        self._folder = folder
        self._begun = time.monotonic()
        self._stem = stem
        self._series = series
        self._positions = positions
        self._scenarios: dict[str, tuple[int, list[str]]] = {}  # by table: dimension, runs in JSON
        self._table_of: dict[Run, str] = {}
        self._outputs = OutputColumns([*series.state_names, *dict(series.attributes)])

    @property
    def _columns(self) -> list[str]:
        """All but the positions, which follow them."""
        return ["evaluations", "raw_y", *self._series.state_names, *self._outputs.titles]

    def append_rows(self, run: Run) -> None:
        width = len(self._columns)
        for rows in run.unwritten:
            self._outputs.admit(rows.outputs)
        if len(self._columns) > width:
            self._widen_tables(width)
        lines = [self._text(rows) for rows in run.unwritten]
        table = self._table_of.get(run)
        if table is None:
            table = self._shared_table(run.dim)
            if table in self._scenarios:
                table = table.replace(".dat", f"-{len(self._table_of) + 1}.dat")
            (self._folder / table).parent.mkdir(exist_ok=True)
            lines.insert(0, self._header(run.dim))
        with (self._folder / table).open("ab") as file:
            file.write(b"".join(lines))
        run.unwritten.clear()
        self._scenarios[table] = (run.dim, [_run_json(run)])
        self._table_of[run] = table

    def write(self) -> None:
        series = self._series
        head = {
            "version": _FORMAT_VERSION,
            "suite": "unknown_suite",
            "function_id": series.function_id,
            "function_name": series.function_name,
            "maximization": series.maximize,
            "precision": _NUMBER,
            "algorithm": {"name": series.algorithm_name, "info": series.algorithm_info},
            "experiment_attributes": [{name: value} for name, value in series.attributes],
            "run_attributes": ["seed", "budget"],
            "attributes": self._columns,
        }
        members = "".join(f'\t"{name}": {json.dumps(value)},\n' for name, value in head.items())
        scenarios = ",\n".join(
            _scenario_json(table, dim, runs) for table, (dim, runs) in self._scenarios.items()
        )
        text = f'{{\n{members}\t"scenarios": [\n{scenarios}\n\t]\n}}\n'
        is_worth_syncing = time.monotonic() - self._begun > _SECONDS_UNSYNCED
        path = self._folder / f"IOHprofiler_{self._stem}.json"
        write_atomically(path, text.encode(), sync=is_worth_syncing)

    def merge(self) -> None:
        """Join the tables of each dimension, as ioh has them. No row may be added afterwards."""
        joined = []
        for run, table in self._table_of.items():
            shared = self._shared_table(run.dim)
            if table != shared:
                part = self._folder / table
                with part.open("rb") as source, (self._folder / shared).open("ab") as target:
                    shutil.copyfileobj(source, target)
                self._scenarios[shared][1].extend(self._scenarios.pop(table)[1])
                joined.append(part)
        if joined:
            self.write()
        for part in joined:
            part.unlink()

    def _header(self, dim: int) -> bytes:
        positions = [f"x{j}" for j in range(dim if self._positions else 0)]
        return f"{' '.join(self._columns + positions)}\n".encode()

    def _text(self, rows: Rows) -> bytes:
        width = 2 + len(self._series.state_names)
        head, x = rows.numbers[:, :width], rows.numbers[:, width:]
        outputs = self._outputs.table(rows.outputs, len(head))
        return table_text(np.hstack([head, outputs, x] if self._positions else [head, outputs]))

    def _widen_tables(self, width: int) -> None:
        """An output may first come after some failures, or in a later run. Older rows get NaN."""
        blanks = [b"nan"] * (len(self._columns) - width)
        for table, (dim, _) in self._scenarios.items():
            path = self._folder / table
            rows = (line.split() for line in path.read_bytes().splitlines()[1:])
            lines = (b" ".join(row[:width] + blanks + row[width:]) + b"\n" for row in rows)
            write_atomically(path, self._header(dim) + b"".join(lines))

    def _shared_table(self, dim: int) -> str:
        return f"data_{self._stem}/IOHprofiler_f{self._series.function_id}_DIM{dim}.dat"


def file_stem(series: Series) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", series.function_name)[:_LONGEST_NAME].strip("_")
    return f"f{series.function_id}_{name or 'function'}"


def _scenario_json(table: str, dim: int, runs: list[str]) -> str:
    entries = ",\n\t\t\t".join(runs)
    head = f'"dimension": {dim},\n\t\t"path": "{table}"'
    return f'\t\t{{{head},\n\t\t"runs": [\n\t\t\t{entries}\n\t\t]}}'


def _run_json(run: Run) -> str:
    best = run.best
    # JSON has no word for infinity, but its readers round 1e999 to it.
    y = repr(best.y).replace("inf", "1e999")
    x = json.dumps(best.x if math.isfinite(best.y) else [])
    return (
        f'{{"instance": {run.instance}, "evals": {run.evaluations}, '
        f'"best": {{"evals": {best.evaluation}, "y": {y}, "x": {x}}}, '
        f'"seed": {run.seed}, "budget": {run.budget}}}'
    )
