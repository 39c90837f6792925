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
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt import __version__
from cuckoopt._base.files import write_atomically
from cuckoopt._base.numbers import Floats
from cuckoopt._base.warn import log_warning
from cuckoopt._core import table_text
from cuckoopt._goal import VALUE, VIOLATION, Outputs
from cuckoopt._optimizer import RunInfo
from cuckoopt.ioh._functions import Function
from cuckoopt.ioh._run import Rows, Run

_FORMAT_VERSION = "0.4.2"  # of ioh, whose files these follow
_SECONDS_UNSYNCED = 1.0  # syncing would slow so short a run, which is cheap to repeat
_MOST_COLUMNS = 1000

# Columns of the format, and those that iohinspector puts beside them.
_RESERVED = re.compile(
    r"evaluations|raw_y|x\d+|data_id|run_id|algorithm_name|algorithm_info|suite|function_name"
    r"|function_id|dimension|instance|evals|best_y|seed|budget"
)


def index_head(function: Function, algorithm_name: str, info: RunInfo) -> dict[str, Any]:
    """What the runs of one index have in common, as its JSON has it."""
    # Options get a prefix, since iohinspector shows them beside the columns of the same names.
    attributes = [
        {name if name in ("method", "population", "target") else f"option_{name}": str(value)}
        for name, value in info.settings.items()
        if name not in ("seed", "budget", "maximize") and value is not None
    ]
    return {
        "version": _FORMAT_VERSION,
        "suite": "unknown_suite",
        "function_id": function.id,
        "function_name": function.name,
        "maximization": bool(info.settings["maximize"]),
        "precision": "%.17g",
        "algorithm": {"name": algorithm_name, "info": f"cuckoopt {__version__}"},
        "experiment_attributes": attributes,
        "run_attributes": ["seed", "budget"],
        "attributes": ["evaluations", "raw_y", *info.state_names],
    }


class Index:
    """One JSON file and its tables."""

    def __init__(self, folder: Path, stem: str, head: dict[str, Any], positions: bool) -> None:
        self._folder = folder
        self._stem = stem
        self._head = head
        self._positions = positions
        self._begun = time.monotonic()
        names = [name for attribute in head["experiment_attributes"] for name in attribute]
        self._outputs = _OutputColumns(head["attributes"] + names)
        self._tables: dict[Run, str] = {}
        self._entries: dict[Run, str] = {}

    @property
    def _columns(self) -> list[str]:
        """All but the positions, which follow them."""
        return [*self._head["attributes"], *self._outputs.titles]

    def append(self, run: Run, rows: Rows) -> None:
        width = len(self._columns)
        outputs = self._outputs.table(rows.outputs, len(rows.numbers))
        if len(self._columns) > width:
            self._widen_tables(width)
        head, x = np.hsplit(rows.numbers, [-run.dim])
        text = table_text(np.hstack([head, outputs, x] if self._positions else [head, outputs]))
        self._entries[run] = _entry(run)
        if run not in self._tables:
            table = self._shared_table(run)
            if (self._folder / table).exists():
                table = table.replace(".dat", f"-{len(self._tables) + 1}.dat")
            (self._folder / table).parent.mkdir(exist_ok=True)
            self._tables[run], text = table, self._header(run) + text
        with (self._folder / self._tables[run]).open("ab") as file:
            file.write(text)

    def write(self) -> None:
        by_table: dict[str, list[Run]] = {}
        for run, table in self._tables.items():
            by_table.setdefault(table, []).append(run)
        scenarios = ",\n".join(self._scenario(table, runs) for table, runs in by_table.items())
        head = self._head | {"attributes": self._columns}
        members = "".join(f'\t"{name}": {json.dumps(value)},\n' for name, value in head.items())
        text = f'{{\n{members}\t"scenarios": [\n{scenarios}\n\t]\n}}\n'
        is_worth_syncing = time.monotonic() - self._begun > _SECONDS_UNSYNCED
        path = self._folder / f"IOHprofiler_{self._stem}.json"
        write_atomically(path, text.encode(), sync=is_worth_syncing)

    def merge(self) -> None:
        """Join the tables of each dimension, as ioh has them. No row may be added afterwards."""
        parts = []
        for run, table in self._tables.items():
            shared = self._tables[run] = self._shared_table(run)
            if table != shared:
                parts.append(self._folder / table)
                with parts[-1].open("rb") as source, (self._folder / shared).open("ab") as target:
                    shutil.copyfileobj(source, target)
        if parts:
            self.write()
        for part in parts:
            part.unlink()

    def _scenario(self, table: str, runs: list[Run]) -> str:
        entries = ",\n\t\t\t".join(self._entries[run] for run in runs)
        head = f'"dimension": {runs[0].dim},\n\t\t"path": "{table}"'
        return f'\t\t{{{head},\n\t\t"runs": [\n\t\t\t{entries}\n\t\t]}}'

    def _header(self, run: Run) -> bytes:
        positions = [f"x{j}" for j in range(run.dim if self._positions else 0)]
        return f"{' '.join(self._columns + positions)}\n".encode()

    def _widen_tables(self, width: int) -> None:
        """An output may first come after some failures, or in a later run. Older rows get NaN."""
        blanks = [b"nan"] * (len(self._columns) - width)
        for run, table in self._tables.items():
            rows = (line.split() for line in (self._folder / table).read_bytes().splitlines()[1:])
            lines = (b" ".join(row[:width] + blanks + row[width:]) + b"\n" for row in rows)
            write_atomically(self._folder / table, self._header(run) + b"".join(lines))

    def _shared_table(self, run: Run) -> str:
        return f"data_{self._stem}/IOHprofiler_f{run.function.id}_DIM{run.dim}.dat"


class _OutputColumns:
    """A column for each number that any result has had, in the order of their first coming."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.titles: list[str] = []
        self._taken = set(taken)
        self._columns: dict[tuple[str, int | None], int] = {}
        self._left_out: set[str] = set()

    def table(self, results: Sequence[Outputs], height: int) -> Floats:
        """What a result lacks is NaN."""
        for outputs in results:
            if self.titles or not outputs.keys() <= {VALUE, VIOLATION}:  # `raw_y` says as much
                for name, output in outputs.items():
                    if name not in self._left_out:
                        self._admit(name, output)
        cells = np.full((height, len(self.titles)), math.nan)
        for i, outputs in enumerate(results):
            for name, output in outputs.items():
                for element, number in _numbers(output):
                    if (column := self._columns.get((name, element))) is not None:
                        cells[i, column] = number
        return cells

    def _admit(self, name: str, output: Any) -> None:
        new = [element for element, _ in _numbers(output) if (name, element) not in self._columns]
        if len(self.titles) + len(new) > _MOST_COLUMNS:
            self._left_out.add(name)
            log_warning(f"a log has at most {_MOST_COLUMNS} output columns; it leaves out {name!r}")
            return
        for element in new:
            title = re.sub(r"[^\w.-]+", "_", name) or "_"
            title += "" if element is None else f"[{element}]"
            while title in self._taken or _RESERVED.fullmatch(title):
                title += "_"
            self._taken.add(title)
            self._columns[name, element] = len(self.titles)
            self.titles.append(title)


def _numbers(output: Any) -> Iterator[tuple[int | None, float]]:
    """Each number with its place in the array, if any. NaN may stand for a missing array.

    A matrix goes row by row, and a complex number is its real part and then its imaginary one.
    """
    if isinstance(output, np.ndarray | complex):
        yield from enumerate(np.ravel(output).view(np.float64)[: _MOST_COLUMNS + 1].tolist())
    elif not isinstance(output, str) and not math.isnan(output):
        yield None, output


def _entry(run: Run) -> str:
    evaluation, y, x = run.best
    # JSON has no word for infinity, but its readers round 1e999 to it.
    best = f'"y": {repr(y).replace("inf", "1e999")}, "x": {json.dumps(x)}'
    return (
        f'{{"instance": {run.function.instance}, "evals": {run.evaluations}, '
        f'"best": {{"evals": {evaluation}, {best}}}, "seed": {run.seed}, "budget": {run.budget}}}'
    )
