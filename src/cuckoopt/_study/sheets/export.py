"""A study's trials as a sheet, and as an IOHprofiler folder."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._optimizer import Records, RunInfo, open_run
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Value
from cuckoopt._study.sheets.columns import Columns
from cuckoopt._table import formula_columns

Rows = Iterator[list[Any]]


def columns_of(journal: Journal) -> Columns:
    return Columns(journal.search.goal, journal.study.reader.rules if journal.study else ())


def sheet_to_fill(journal: Journal, entries: Iterable[Entry]) -> Rows:
    """A trial that is reopened for a new case comes with the outputs of its other cases."""
    columns, known = columns_of(journal), journal.search.table.outputs
    entries = list(entries)
    names = [name for name in columns.outputs if name != "violation" or name in columns.needed]
    lengths = {n: known[n].shape[1] for n in names if np.ndim(known.get(n, 0)) == 2}
    reopened = [entry.outcome.outputs or {} for entry in entries if entry.turn is not None]
    widths = lengths | _lengths(reopened)
    yield ["id", *columns.space.names, *(t for n in names for t in _titles(n, widths.get(n)))]
    for entry in entries:
        outputs = (entry.turn is not None and entry.outcome.outputs) or {}
        cells = (cell for n in names for cell in _cells(outputs.get(n), widths.get(n), None))
        yield [entry.id, *map(entry.params.get, columns.space.names), *cells]


def sheet_of_trials(journal: Journal, *, everything: bool = False, front: bool = False) -> Rows:
    """It can be told back: a pending trial has no outputs, and a warm start no id."""
    table, columns = journal.search.table, columns_of(journal)
    rows = {entry.key: row for row, (entry, _) in enumerate(journal.results())}
    entries = [
        e for e in journal.entries() if everything or e.status not in ("discarded", "replaced")
    ]
    leaders = {row: place for place, row in enumerate(table.front.tolist())}
    if front:
        entries = [entry for entry in entries if rows.get(entry.key) in leaders]
        entries.sort(key=lambda entry: leaders[rows[entry.key]])
    formulas = formula_columns(table)
    results = {entry.key: _results(entry, rows.get(entry.key), formulas) for entry in entries}
    named = dict.fromkeys([*columns.outputs, *formulas])
    usual = [name for name in named if name != "violation" or columns.needed == ("value",)]
    usual = list(formulas) if columns.is_open else usual
    lengths = dict.fromkeys(usual) | _lengths(results.values())
    first = [name for name in named if lengths.get(name, 0) is None]
    later = sorted(
        (n for n in lengths if lengths[n] or n not in named), key=lambda n: lengths[n] or 0
    )
    texts = [objective.text for objective in table.goal.objectives if table.goal.needs_objective]
    computed = [k for k, text in enumerate(texts) if text not in (*columns.known, *formulas)]
    notes = ["status", "reason", "seconds", "feasible", *(["front"] if texts[1:] else [])]

    def titles(names: list[str]) -> list[str]:
        shown = ((name if name in named else columns.unasked(name), name) for name in names)
        return [title for label, name in shown for title in _titles(label, lengths[name])]

    def cells(entry: Entry, names: list[str]) -> list[Any]:
        """Where a result lacks a needed output, an empty cell would say that it is not finished."""
        gaps = dict.fromkeys(() if entry.status == "pending" else columns.needed, "nan")
        found = results[entry.key]
        return [cell for n in names for cell in _cells(found.get(n), lengths[n], gaps.get(n))]

    yield [
        *("id", *columns.space.names, *titles(first)),
        *(texts[k] if texts[1:] else columns.note("objective") for k in computed),
        *(*map(columns.note, notes), *titles(later)),
    ]
    feasible, outside, failed = table.feasible, table.outside, table.failed
    for entry in entries:
        row = rows.get(entry.key)
        reason, seconds = entry.outcome.reason, entry.outcome.seconds
        status = {"told": "outside", "held": "failed"}.get(entry.status, entry.status)
        if row is not None:
            status = "failed" if failed[row] else "outside" if outside[row] else "ok"
        verdicts = [None] * 2 if row is None else [bool(feasible[row]), row in leaders]
        yield [
            *(entry.id, *map(entry.params.get, columns.space.names), *cells(entry, first)),
            *(
                None if row is None or failed[row] else table.objectives[row, k].item()
                for k in computed
            ),
            *[status, reason, seconds and round(seconds, 3), *verdicts][: len(notes)],
            *cells(entry, later),
        ]


def _results(entry: Entry, row: int | None, formulas: Mapping[str, Any]) -> dict[str, Value]:
    """A trial's outputs, and if it is in the table the formulas that have a value."""
    found = {} if row is None else {name: column[row] for name, column in formulas.items()}
    known = {name: np.asarray(v).tolist() for name, v in found.items() if not np.isnan(v).all()}
    return (entry.outcome.outputs or {}) | known


def _lengths(results: Iterable[Mapping[str, Value]]) -> dict[str, int | None]:
    """For each name, the length of its longest array. A matrix stays in one cell."""
    lengths: dict[str, int | None] = {}
    matrices = set()
    for outputs in results:
        for name, value in outputs.items():
            length = len(value) if isinstance(value, list) else 0
            lengths[name] = max(length, lengths.get(name) or 0) or None
            if isinstance(value, list) and value and isinstance(value[0], list):
                matrices.add(name)
    return lengths | dict.fromkeys(matrices)


def _titles(name: str, length: int | None) -> list[str]:
    return [name] if length is None else [f"{name}[{index}]" for index in range(length)]


def _cells(value: Value | None, length: int | None, gap: str | None) -> list[Any]:
    """`gap` stands for a missing value. The cells after a short array's end stay empty."""
    if value is None or value != value:
        return [gap if value is None else "nan"] * (length or 1)
    if isinstance(value, list) and length is None:
        return [json.dumps(value, default=str)]
    values = value if isinstance(value, list) else [value]
    cells = [v if isinstance(v, float) and math.isfinite(v) else str(v) for v in values]
    return cells + [None] * ((length or 1) - len(cells))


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
