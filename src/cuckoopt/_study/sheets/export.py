"""A study's trials as a sheet, and as an IOHprofiler folder."""

import json
import math
import warnings
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._optimizer import Records, RunInfo, open_run
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Outputs
from cuckoopt._study.sheets.columns import Columns
from cuckoopt._table import formula_columns

Rows: TypeAlias = Iterator[list[Any]]
Widths: TypeAlias = dict[str, int]
"""For each output, the length of its longest array. It is 0 for what stays in one cell."""


def sheet_to_fill(journal: Journal, entries: Sequence[Entry]) -> Rows:
    """A trial that is reopened for a new case comes with the outputs of its other cases."""
    columns, table = _columns(journal), journal.search.table
    given = [entry.found if entry.is_reopened else {} for entry in entries]
    known = {name: c.shape[1] for name, c in table.outputs.items() if c.ndim == 2} | _widths(given)
    widths = {name: known.get(name, 0) for name in columns.wanted}
    yield ["id", *columns.variables, *_titles(widths)]
    for entry, outputs in zip(entries, given, strict=True):
        yield [entry.id, *map(entry.params.get, columns.variables), *_cells(outputs, widths)]


def sheet_of_trials(journal: Journal, *, everything: bool, front: bool) -> Rows:
    """It can be told back: a pending trial has no outputs, and a warm start no id."""
    table, goal, columns = journal.search.table, journal.search.goal, _columns(journal)
    results, formulas = journal.results(), formula_columns(table)
    rows, leaders = {entry.key: row for row, entry in enumerate(results)}, table.front.tolist()
    entries = journal.entries() if everything else journal.counting()
    entries = [results[row] for row in leaders] if front else entries
    outputs = [entry.found | _values(formulas, rows.get(entry.key)) for entry in entries]

    # The study's own single numbers come before the notes, and all else after them.
    named = dict.fromkeys([*columns.outputs, *formulas])
    usual = columns.outputs if columns.needed == ("value",) else named.keys() - {"violation"}
    usual = {*formulas, *(() if columns.is_open else usual)}
    widths = {name: 0 for name in named if name in usual} | _widths(outputs)
    first = {name: 0 for name in named if widths.get(name) == 0}
    later = {
        name: widths[name] for name in sorted(widths, key=widths.__getitem__) if name not in first
    }
    texts = [objective.text for objective in goal.objectives if goal.needs_objective]
    computed = [k for k, text in enumerate(texts) if text not in (*columns.known, *formulas)]
    notes = ["status", "reason", "seconds", "feasible", *(["front"] if texts[1:] else [])]
    yield [
        *("id", *columns.variables, *first),
        *(texts[k] if texts[1:] else columns.note("objective") for k in computed),
        *map(columns.note, notes),
        *_titles({n if n in named else columns.unasked(n): later[n] for n in later}),
    ]
    feasible, outside, failed, on_front = table.feasible, table.outside, table.failed, set(leaders)
    for entry, found in zip(entries, outputs, strict=True):
        status = {"told": "outside", "held": "failed"}.get(entry.status, entry.status)
        objectives, verdicts = [None] * len(computed), [None, None]
        if (row := rows.get(entry.key)) is not None:
            status = "failed" if failed[row] else "outside" if outside[row] else "ok"
            objectives = objectives if failed[row] else table.objectives[row, computed].tolist()
            verdicts = [bool(feasible[row]), row in on_front]
        # Where a result lacks a needed output, an empty cell would say that it is not finished.
        needed = () if entry.status == "pending" else goal.needed
        yield [
            *(entry.id, *map(entry.params.get, columns.variables), *_cells(found, first, needed)),
            *(*objectives, status, entry.reason, entry.seconds and round(entry.seconds, 3)),
            *(*verdicts[: 2 if texts[1:] else 1], *_cells(found, later, needed)),
        ]


def _columns(journal: Journal) -> Columns:
    return Columns(journal.search.goal, journal.study.reader.rules if journal.study else ())


def _values(formulas: dict[str, Any], row: int | None) -> Outputs:
    """The formulas that have a value in this row of the table."""
    found = {} if row is None else {name: column[row] for name, column in formulas.items()}
    return {name: np.asarray(v).tolist() for name, v in found.items() if not np.isnan(v).all()}


def _widths(results: Iterable[Outputs]) -> Widths:
    widths, matrices = Widths(), set()
    for name, value in (item for outputs in results for item in outputs.items()):
        widths[name] = max(len(value) if isinstance(value, list) else 0, widths.get(name, 0))
        if isinstance(value, list) and value and isinstance(value[0], list):
            matrices.add(name)
    return widths | dict.fromkeys(matrices, 0)


def _titles(widths: Widths) -> Iterator[str]:
    for name, width in widths.items():
        yield from [f"{name}[{index}]" for index in range(width)] or [name]


def _cells(outputs: Outputs, widths: Widths, needed: Container[str] = ()) -> Iterator[Any]:
    """What is `needed` and absent is nan. The cells after a short array's end stay empty."""
    for name, width in widths.items():
        value = outputs.get(name, math.nan if name in needed else None)
        if value is None or value != value:
            yield from [None if value is None else "nan"] * (width or 1)
        elif isinstance(value, list) and not width:
            yield json.dumps(value, default=str)
        else:
            values = value if isinstance(value, list) else [value]
            yield from (v if isinstance(v, float) and math.isfinite(v) else str(v) for v in values)
            yield from [None] * (width - len(values))


def write_ioh_folder(journal: Journal, folder: Path) -> Path:
    """Write one run, and return where. Warm starts are not evaluations of it."""
    from cuckoopt.ioh import Logger

    search, table = journal.search, journal.search.table
    if len(table.goal.objectives) > 1:
        raise ValueError("an IOHprofiler log is for one objective, and this study has several")
    rows = np.flatnonzero(table.ids >= 0)
    if not len(rows):
        raise ValueError("the study has no results yet, so there is nothing to log")
    if not table.has_objective:
        raise ValueError("an IOHprofiler log needs an objective, and this study has none")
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
