"""A study's trials as CSV, and as an IOHprofiler folder."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cuckoopt._optimizer import Batch, Records, RunInfo, open_run
from cuckoopt._space import Space
from cuckoopt._study.history import History
from cuckoopt._study.sheets.cells import csv_line

_NOTES = ("status", "reason", "seconds")


def sheet_to_fill(space: Space, batch: Batch) -> Iterator[str]:
    yield csv_line(["id", *space.names, "value"])
    for trial in batch:
        yield csv_line([trial.id, *trial.params.values(), None])


def sheet_of_trials(history: History) -> Iterator[str]:
    """It can be told back: a pending trial has no value, and a warm start no id."""
    names = history.space.names
    taken = {name.casefold() for name in names}
    notes = [f"{note} of trial" if note in taken else note for note in _NOTES]
    yield csv_line(["id", *names, "value", "violation", *notes])
    for entry in history.entries:
        value, violation, reason, seconds = entry.outcome
        status = "pending" if entry.status == "pending" else "failed" if value is None else "ok"
        params = history.space.params(entry.x).values()
        result = ["nan" if status == "failed" else value, violation]
        yield csv_line([entry.id, *params, *result, status, reason, seconds and round(seconds, 3)])


def write_ioh_folder(history: History, folder: Path) -> Path:
    """Write one run, and return where. Warm starts are not evaluations of it."""
    from cuckoopt.ioh import Logger

    told = [entry for entry in history.told() if entry.id is not None]
    if not told:
        raise ValueError("the study has no results yet, so there is nothing to log")
    records = Records(
        evaluations=np.arange(1, len(told) + 1),
        values=np.array([entry.outcome.value for entry in told], dtype=float),
        violations=np.array([entry.outcome.violation or 0.0 for entry in told]),
        x=np.array([entry.x for entry in told]),
        states=np.empty((len(told), 0)),
        total=len(told),
    )
    with warnings.catch_warnings(action="ignore"):  # that the folder is taken, which is returned
        logger = Logger(
            folder, problem_name=history.name, store_positions=True, improvements_only=False
        )
    with logger:
        open_run(logger, RunInfo(history.space, history.settings, (), None)).record(records)
    return logger.folder
