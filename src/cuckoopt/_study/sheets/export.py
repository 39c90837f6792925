"""A study's trials as a sheet, and as an IOHprofiler folder."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._optimizer import Records, RunInfo, open_run
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.sheets.columns import Columns

Rows = Iterator[list[Any]]


def columns_of(journal: Journal) -> Columns:
    return Columns(journal.search.goal, journal.study.reader.rules if journal.study else ())


def sheet_to_fill(journal: Journal, trials: Iterable[tuple[int | None, Mapping[str, Any]]]) -> Rows:
    columns, known = columns_of(journal), journal.search.table.outputs
    names = [name for name in columns.outputs if name != "violation" or name in columns.needed]
    lengths = {name: known[name].shape[1] for name in names if np.ndim(known.get(name, 0)) == 2}
    titles = [title for name in names for title in _titles(name, lengths.get(name))]
    yield ["id", *columns.space.names, *titles]
    for trial_id, params in trials:
        yield [trial_id, *map(params.get, columns.space.names), *[None] * len(titles)]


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
    lengths = _lengths(entries, columns)
    first = [name for name in columns.outputs if name in lengths and lengths[name] is None]
    later = sorted((name for name in lengths if name not in first), key=lambda n: lengths[n] or 0)
    texts = [objective.text for objective in table.goal.objectives]
    computed = [k for k, text in enumerate(texts) if text not in columns.known]
    notes = ["status", "reason", "seconds", "feasible", *(["front"] if texts[1:] else [])]

    def titles(names: list[str]) -> list[str]:
        shown = (
            (name if name in columns.outputs else columns.unasked(name), name) for name in names
        )
        return [title for label, name in shown for title in _titles(label, lengths[name])]

    def cells(entry: Entry, names: list[str]) -> list[Any]:
        return [cell for name in names for cell in _cells(entry, name, lengths[name], columns)]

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


def _lengths(entries: list[Entry], columns: Columns) -> dict[str, int | None]:
    """Each output that gets columns, and the length of an array."""
    is_plain = columns.needed == ("value",)
    lengths: dict[str, int | None] = {
        n: None for n in columns.outputs if n != "violation" or is_plain
    }
    for entry in entries:
        for name, value in (entry.outcome.outputs or {}).items():
            length = len(value) if isinstance(value, list) else 0
            lengths[name] = max(length, lengths.get(name) or 0) or None
    return lengths


def _titles(name: str, length: int | None) -> list[str]:
    return [name] if length is None else [f"{name}[{index}]" for index in range(length)]


def _cells(entry: Entry, name: str, length: int | None, columns: Columns) -> list[Any]:
    """Where a result lacks a needed output, an empty cell would say that it is not finished."""
    gap = "nan" if name in columns.needed and entry.status != "pending" else None
    value = (entry.outcome.outputs or {}).get(name)
    values = [] if value is None else value if isinstance(value, list) else [value]
    cells = [v if isinstance(v, str) or math.isfinite(v) else str(v) for v in values]
    return cells + [gap] * ((length or 1) - len(cells))


def write_ioh_folder(journal: Journal, folder: Path) -> Path:
    """Write one run, and return where. Warm starts are not evaluations of it."""
    from cuckoopt.ioh import Logger

    search, table = journal.search, journal.search.table
    if len(table.goal.objectives) > 1:
        raise ValueError("an IOHprofiler log is for one objective, and this study has several")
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
