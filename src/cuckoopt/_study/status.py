"""A study's progress and best point."""

import math
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.text import counted, printable
from cuckoopt._optimizer import plain_fields
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.journal.lock import is_running
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table

_LINES_SHOWN = 40


def read_status(journal: Journal) -> dict[str, Any]:
    """The Result's fields, and more, ready for JSON."""
    search, paths = journal.search, journal.paths
    table, settings = search.table, search.settings()
    statuses = [entry.status for entry in journal.entries()]
    failure = journal.last_failure()
    result = journal.result(statuses.count("held"))
    folder = paths.existing_folder(result.id)
    has_seed = not journal.is_new or (journal.study and "seed" in journal.study.settings)
    several = len(table.goal.objectives) > 1
    return plain_fields(result) | {
        "folder": folder and str(folder),
        "objective": table.goal.describe()["objective"],
        "margins": {} if table.best is None else margins_of(table, table.best),
        "front": [_trial(table, row, paths) for row in table.front.tolist()] if several else None,
        "seed": journal.seed() if has_seed else None,
        "method": settings["method"],
        "budget": settings["budget"],
        "pending": statuses.count("pending"),
        "outside": statuses.count("told") - len(table) + int(table.outside.sum()),
        "discarded": statuses.count("discarded"),
        "done": search.done,
        "running": is_running(paths),
        "last_failure": failure and {"id": failure.id, "reason": failure.outcome.reason},
    }


def margins_of(table: Table, row: int) -> dict[str, Any]:
    return {text: _plain(margins[row]) for text, margins in table.margins().items()}


def describe(status: dict[str, Any], paths: Paths) -> str:
    seed = "" if status["seed"] is None else f", seed {status['seed']}"
    counts = "{nfev} of {budget} ({nfail} failed, {pending} pending)".format_map(status)
    counts += f"; {status['outside']} outside the ranges" if status["outside"] else ""
    counts += f"; {status['discarded']} more discarded" if status["discarded"] else ""
    running = status["running"] and not status["done"]
    lines = [
        ("state", "running" if running else status["message"]),
        ("method", status["method"] + seed),
        ("trials", counts),
    ]
    if failure := status["last_failure"]:
        trial = "a warm start" if failure["id"] is None else f"trial {failure['id']}"
        lines.append(("last failure", f"{trial}: {failure['reason']}"))
    if status["fun"] is not None:
        lines += _best_lines(status, paths)
    return aligned(lines) + (_front(status) if status["front"] else "")


def whereabouts(paths: Paths, trial_id: int | None) -> str:
    if trial_id is None or trial_id < 0:
        return "a warm start"
    folder = paths.existing_folder(trial_id)
    return f"trial {trial_id}" + (f", in {shown_path(folder)}" if folder else "")


def shown_path(path: os.PathLike[str]) -> str:
    """From the current folder, if it lies within that."""
    try:
        relative = os.path.relpath(path)
    except ValueError:  # it is on another drive
        return os.fspath(path)
    return os.fspath(path) if relative.startswith("..") else relative


def shown_value(value: Any) -> str:
    if isinstance(value, list):
        numbers = [v for v in value if v is not None and not math.isnan(v)] or [math.nan]
        return f"{counted(len(value), 'value')}, from {min(numbers):.8g} to {max(numbers):.8g}"
    if isinstance(value, str):
        return printable(value)
    return "missing" if value is None or math.isnan(value) else f"{value:.8g}"


def shown_margin(margin: float | None) -> str:
    if margin is None:
        return "unknown"
    return f"{'met, with' if margin >= 0 else 'BROKEN by'} {abs(margin):.4g}" + " to spare" * (
        margin >= 0
    )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A row's last cell may be of any length."""
    count = max(map(len, rows))
    widths = [
        max((len(row[j]) for row in rows if j < len(row) - 1), default=0) for j in range(count)
    ]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def _best_lines(status: dict[str, Any], paths: Paths) -> list[tuple[str, str]]:
    label = "balanced" if status["front"] else "best"
    value = ", ".join(map(str, np.atleast_1d(status["fun"]).tolist()))
    value += "" if status["stderr"] is None else f" ± {status['stderr']:.2g} (standard error)"
    value += f" (infeasible by {status['violation']})" if status["violation"] else ""
    lines = [(f"{label} trial", whereabouts(paths, status["id"]).removeprefix("trial "))]
    lines.append((f"{label} value", value))
    lines += [(f"  {name}", printable(spelling(v))) for name, v in status["params"].items()]
    outputs = {n: v for n, v in status["outputs"].items() if n not in ("value", "violation")}
    lines += _section("outputs", ((n, shown_value(v)) for n, v in outputs.items()))
    return lines + _section("limits", ((t, shown_margin(m)) for t, m in status["margins"].items()))


def _section(title: str, pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    lines = [(f"  {printable(name)}", text) for name, text in pairs]
    if len(lines) > _LINES_SHOWN:
        lines[_LINES_SHOWN:] = [("  ...", f"--json has the other {len(lines) - _LINES_SHOWN}")]
    return [(title, ""), *lines] if lines else []


def _front(status: dict[str, Any]) -> str:
    rows = [["id", *status["objective"], *status["params"]]]
    for trial in status["front"]:
        cells = map(shown_value, (*trial["fun"], *trial["params"].values()))
        rows.append(["-" if trial["id"] is None else str(trial["id"]), *cells])
    return f"\nthe front has {counted(len(rows) - 1, 'trial')}\n{aligned(rows)}"


def _trial(table: Table, index: int, paths: Paths) -> dict[str, Any]:
    row = table.row(index)
    trial_id = None if row.id < 0 else row.id
    folder = paths.existing_folder(trial_id)
    return {
        "id": trial_id,
        "folder": folder and str(folder),
        "fun": table.objectives[index].tolist(),
        "params": table.space.params(row.x),
        "outputs": {name: _plain(value) for name, value in row.outputs.items()},
    }


def _plain(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, str):
        return value
    if np.ndim(value):
        return list(map(_plain, value.tolist()))
    return (
        None
        if math.isnan(value)
        else max(-sys.float_info.max, min(float(value), sys.float_info.max))
    )
