"""A study's trials as a sheet, and as an IOHprofiler folder."""

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._optimizer import Records, RunInfo, open_run
from cuckoopt._study.journal import Entry, Journal
from cuckoopt._study.outcome import Value
from cuckoopt._study.sheets.columns import Columns
from cuckoopt._table import formula_columns

Column: TypeAlias = Sequence[Any]
"""A title, and then a cell for each trial."""


def sheet_to_fill(journal: Journal, entries: Sequence[Entry]) -> list[Column]:
    """A trial that is reopened for a new case comes with the outputs of its other cases."""
    columns, known = _columns(journal), journal.search.table.outputs
    sheet = _designs(entries, columns)
    for name in columns.wanted:
        values = [entry.found.get(name) if entry.is_reopened else None for entry in entries]
        shape = np.shape(known.get(name, ()))
        sheet += _output(name, values, shape[1] if len(shape) == 2 else 0)
    return sheet


class Export:
    """A sheet that can be told back: a pending trial has no outputs, and a warm start no id."""

    def __init__(self, journal: Journal, *, everything: bool, front: bool) -> None:
        self._table, self._columns = journal.search.table, _columns(journal)
        results = journal.results()
        entries = journal.entries() if everything else journal.counting()
        self._entries = [results[row] for row in self._table.front] if front else entries
        self._rows = {entry.key: row for row, entry in enumerate(results)}
        self._formulas = formula_columns(self._table)

    def sheet(self) -> list[Column]:
        """The study's own single numbers come before the notes, and other outputs after them."""
        columns, formulas, entries = self._columns, self._formulas, self._entries
        named = dict.fromkeys([*columns.outputs, *formulas])
        usual = {*formulas, *(() if columns.is_open else columns.wanted)}
        usual |= {"violation"} if columns.needed == ("value",) else set()
        found = dict.fromkeys(name for entry in entries for name in entry.found)
        first, later = _designs(entries, columns), []
        for name in (name for name in named | found if name in usual or name in found):
            # Where a result lacks a needed output, an empty cell would say that it is not finished.
            gap = math.nan if name in self._table.goal.needed else None
            values = [e.found.get(name, None if e.status == "pending" else gap) for e in entries]
            values = self._of_table(formulas[name], values) if name in formulas else values
            own = _output(name if name in named else columns.unasked(name), values)
            if name in named and own[0][0] == name:
                first += own
            else:
                later.append(own)
        return [*first, *self._notes(), *chain(*sorted(later, key=len))]

    def _notes(self) -> Iterator[Column]:
        table, entries, title = self._table, self._entries, self._columns.note
        texts = [part.text for part in table.goal.objectives if table.goal.needs_objective]
        for text, column in zip(texts, table.objectives.T, strict=False):
            if text not in (*self._columns.known, *self._formulas):
                yield [text if texts[1:] else title("objective"), *self._of_table(column)]
        statuses = np.where(table.failed, "failed", np.where(table.outside, "outside", "ok"))
        others = [{"told": "outside", "held": "failed"}.get(e.status, e.status) for e in entries]
        yield [title("status"), *self._of_table(statuses, others)]
        yield [title("reason"), *(entry.reason for entry in entries)]
        yield [title("seconds"), *(entry.seconds and round(entry.seconds, 3) for entry in entries)]
        yield [title("feasible"), *self._of_table(table.feasible)]
        if texts[1:]:
            yield [title("front"), *self._of_table(np.isin(range(len(table)), table.front))]

    def _of_table(self, column: Any, others: Sequence[Any] = ()) -> list[Any]:
        """A trial that has no value in this column of the table gets its one of `others`."""
        rows = (self._rows.get(entry.key) for entry in self._entries)
        values = (np.asarray(math.nan if row is None else column[row]) for row in rows)
        return [o if (v != v).all() else v.tolist() for v, o in zip_longest(values, others)]


def _columns(journal: Journal) -> Columns:
    return Columns(journal.search.goal, journal.study.reader.rules if journal.study else ())


def _designs(entries: Sequence[Entry], columns: Columns) -> list[Column]:
    params = ([name, *(entry.params.get(name) for entry in entries)] for name in columns.variables)
    return [["id", *(entry.id for entry in entries)], *params]


def _output(title: str, values: Sequence[Value | None], usual_width: int = 0) -> list[Column]:
    """A column for each element of the longest array. A matrix stays in one cell."""
    arrays = [value for value in values if isinstance(value, list) and value]
    is_matrix = any(isinstance(array[0], list) for array in arrays)
    width = 0 if is_matrix else max(map(len, arrays), default=usual_width)
    titles = [f"{title}[{index}]" for index in range(width)] or [title]
    return list(zip_longest(titles, *(_cells(value, width) for value in values)))


def _cells(value: Value | None, width: int) -> list[Any]:
    """The cells after these stay empty."""
    if value is None or value != value:
        return [] if value is None else ["nan"] * (width or 1)
    if isinstance(value, list) and not width:
        return [json.dumps(value, default=str)]
    values = value if isinstance(value, list) else [value]
    return [v if isinstance(v, float) and math.isfinite(v) else str(v) for v in values]


def write_ioh_folder(journal: Journal, folder: Path) -> Path:
    """Write one run, and return where. Warm starts are not evaluations of it."""
    from cuckoopt.ioh import Logger

    search, table = journal.search, journal.search.table
    if len(table.goal.objectives) > 1 or (len(table) and not table.has_objective):
        count = "several" if table.has_objective else "none"
        raise ValueError(f"an IOHprofiler log is for one objective, and this study has {count}")
    rows = np.flatnonzero(table.ids >= 0)
    if not len(rows):
        raise ValueError("the study has no results yet, so there is nothing to log")
    has_names = bool(table.outputs.keys() - {"value", "violation"})
    records = Records(
        evaluations=np.arange(1, len(rows) + 1),
        values=table.objectives[rows, 0],
        violations=np.where(table.outside, math.inf, np.nan_to_num(table.violations))[rows],
        x=table.x[rows],
        states=np.empty((len(rows), 0)),
        total=len(rows),
        outputs=[table.row(row).outputs for row in rows.tolist()] if has_names else None,
    )
    name = journal.paths.file.stem
    with warnings.catch_warnings(action="ignore"):  # that the folder is taken, which is returned
        logger = Logger(folder, problem_name=name, store_positions=True, improvements_only=False)
    with logger:
        settings = search.settings() | {"seed": journal.seed()}
        open_run(logger, RunInfo(search.space, settings, (), None, table.goal)).record(records)
    return logger.folder
