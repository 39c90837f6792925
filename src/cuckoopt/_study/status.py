"""A study's progress and best point."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base.text import counted, printable
from cuckoopt._goal import read_cases
from cuckoopt._optimizer import plain_fields, plain_value
from cuckoopt._study import intervals, tolerances
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.layout import aligned, section, shown_margin, shown_path, shown_value
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table, named_outputs


def read_status(journal: Journal) -> dict[str, Any]:
    """The Result's fields, and more, ready for JSON."""
    search, paths = journal.search, journal.paths
    table, settings = search.table, search.settings()
    everything = journal.entries()
    statuses = [entry.status for entry in everything]
    failure = journal.last_failure()
    label = {"label": failure.label} if failure and failure.label else {}
    result = journal.result(statuses.count("held"))
    entries = [entry for entry, _ in journal.results()]
    best = None if table.best is None else entries[table.best]
    folder = best and best.folder(paths)
    has_seed = not journal.is_new or (journal.study and "seed" in journal.study.settings)
    n_corners = int(table.outside.sum()) if table.space.has_tolerances else 0
    front = (_trial(table, row, entries[row].folder(paths)) for row in table.front.tolist())
    return plain_fields(result) | {
        "folder": folder and str(folder),
        "label": best and best.label,
        "objective": table.goal.describe()["objective"],
        **_limits(table, table.best),
        **tolerances.fields_of(table),
        **intervals.fields_of(table),
        "front": list(front) if len(table.goal.objectives) > 1 else None,
        "seed": journal.seed() if has_seed else None,
        "method": settings["method"],
        "budget": settings["budget"],
        "pending": statuses.count("pending"),
        "reopened": sum(entry.turn is not None for entry in everything),
        "runs": journal.count_runs(),
        "outside": statuses.count("told") - len(table) + int(table.outside.sum()) - n_corners,
        "discarded": statuses.count("discarded"),
        "done": search.done,
        "running": paths.is_running(),
        "last_failure": failure and {"id": failure.id, **label, "reason": failure.outcome.reason},
    }


def margins_of(table: Table, row: int) -> dict[str, Any]:
    return {text: plain_value(float(margins[row])) for text, margins in table.margins().items()}


def describe(status: dict[str, Any]) -> str:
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
    lines += [("cases", _case_counts(status))] if status["cases"] else []
    lines += _job_lines(status["jobs"]) if status.get("jobs") else []
    if failure := status["last_failure"]:
        lines.append(("last failure", f"{_title(failure)}: {failure['reason']}"))
    if status["fun"] is not None:
        lines += _best_lines(status)
    return aligned(lines) + (_front(status) if status["front"] else "")


def describe_chosen(journal: Journal, chosen: Entry) -> str:
    """A design that the user chose, beside the best. A failure is raised as a ValueError."""
    chosen, table = journal.current(chosen), journal.search.table
    where = whereabouts(journal.paths, chosen)
    if chosen.status == "pending":
        return f"{where} is not finished; the same command goes on\n"
    if chosen.outcome.reason:
        raise ValueError(f"{where}, has failed: {chosen.outcome.reason}")
    entries = [entry for entry, _ in journal.results()]
    row = next(row for row, entry in enumerate(entries) if entry.key == chosen.key)
    design = _trial(table, row, None) | _limits(table, row)
    design |= tolerances.fields_of(table, None if table.best == row else table.x[row])
    verdict = "it breaks a limit" if table.violations[row] else "it meets every limit"
    if design["tolerances"] and not table.violations[row]:
        verdict += f" as drawn, {tolerances.outlook(design['tolerances'])}"
    if table.outside[row]:
        verdict += ", but is off a step or a series, and so can't be the best"
    elif table.best == row:
        verdict += ", and is the best so far"
    lines = [("design", where + ("" if chosen.twin is None else ", where its deck has been run"))]
    lines += [("verdict", verdict)] if table.has_objective or design["margins"] else []
    lines.append(("value", _listing(design["fun"])) if table.has_objective else ("parameters", ""))
    lines += _design_lines(design)
    if table.best not in (None, row):
        best = _listing(table.objectives[table.best])
        lines.append(("best value", f"{best}, of {entries[table.best].title}"))
    return aligned(lines)


def whereabouts(paths: Paths, entry: Entry) -> str:
    return entry.title + _in_folder(entry.folder(paths))


def _title(trial: dict[str, Any]) -> str:
    return trial.get("label") or ("a warm start" if trial["id"] is None else f"trial {trial['id']}")


def _in_folder(folder: str | Path | None) -> str:
    return f", in {shown_path(folder)}" if folder else ""


def _listing(values: Any) -> str:
    return ", ".join(map(str, np.atleast_1d(values).tolist()))


def _limits(table: Table, row: int | None) -> dict[str, Any]:
    return {
        "margins": {} if row is None else margins_of(table, row),
        "cases": list(table.goal.cases),
        "governing": table.governing_cases(row) if row is not None and table.goal.cases else {},
    }


def _case_counts(status: dict[str, Any]) -> str:
    text = str(len(status["cases"]))
    if status["runs"]:
        text += f"; pending trials have {counted(status['runs'], 'finished run')}"
    if status["reopened"]:
        text += f"; {counted(status['reopened'], 'earlier trial')} yet to be run in new cases"
    return text


def _job_lines(jobs: list[dict[str, Any]]) -> list[tuple[str, str]]:
    counts = Counter(job["state"] for job in jobs)
    rows = []
    for job in jobs:
        name = " ".join(str(part) for part in (job["trial"], job["case"]) if part is not None)
        state = job["state"] + (f" ({job['reason']})" if job["reason"] else "")
        rows.append((f"trial {name}", f"job {job['job'] or 'with no number'}, {state}"))
    summary = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
    return [("Slurm jobs", summary), *section("", rows)[1:]]


def _best_lines(status: dict[str, Any]) -> list[tuple[str, str]]:
    label = "balanced" if status["front"] else "best"
    value = _listing(status["fun"])
    value += "" if status["stderr"] is None else f" ± {status['stderr']:.2g} (standard error)"
    if status["tolerances"] and not status["success"]:
        value += " (NOT CONFIRMED within tolerance)"
    elif status["violation"]:
        value += f" (infeasible by {status['violation']})"
    where = _title(status).removeprefix("trial ") + _in_folder(status["folder"])
    lines = [(f"{label} trial", where), (f"{label} value", value), *_design_lines(status)]
    if status["intervals"]:
        lines += section("95% intervals", intervals.interval_lines(status))
        remarks = (text for text in status["interval_remarks"] if text not in status["message"])
        lines += [("note", printable(text)) for text in remarks]
    return lines


def _design_lines(status: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [(f"  {name}", printable(spelling(v))) for name, v in status["params"].items()]
    margins, governing = status["margins"].items(), status["governing"]
    lines += section("outputs", _shown_outputs(status["outputs"], status["cases"]))
    if (found := status["tolerances"]) is not None:
        limits = section("worst case", tolerances.limit_lines(found))
        return [*lines, *limits, tolerances.yield_line(found)]
    return lines + section("limits", ((t, shown_margin(m, governing.get(t))) for t, m in margins))


def _shown_outputs(outputs: dict[str, Any], cases: list[str]) -> Iterator[tuple[str, str]]:
    """One line for each name. A number that differs by case has the cases of its extremes."""
    split = read_cases({case: {} for case in cases}).split
    for name, value in outputs.items():
        if split(name)[0] is not None or name == "violation" or (name == "value" and not cases):
            continue
        own: dict[str, Any] = {case: outputs.get(f"{case}.{name}") for case in cases}
        if not cases or not all(isinstance(number, float) for number in own.values()):
            yield name, shown_value(value)
            continue
        low, high = (pick(own, key=lambda case: own[case]) for pick in (min, max))
        ends = " to ".join(f"{own[case]:.8g} ({printable(case)})" for case in (low, high))
        yield name, shown_value(own[low]) if own[low] == own[high] else f"from {ends}"


def _front(status: dict[str, Any]) -> str:
    rows = [["id", *status["objective"], *status["params"]]]
    for trial in status["front"]:
        values = (*trial["fun"], *trial["params"].values())
        cells = (spelling(v) if isinstance(v, list) else shown_value(v) for v in values)
        rows.append(["-" if trial["id"] is None else str(trial["id"]), *cells])
    return f"\nthe front has {counted(len(rows) - 1, 'trial')}\n{aligned(rows)}"


def _trial(table: Table, index: int, folder: Path | None) -> dict[str, Any]:
    row = table.row(index)
    return {
        "id": None if row.id < 0 else row.id,
        "folder": folder and str(folder),
        "fun": table.objectives[index].tolist(),
        "params": {name: plain_value(v) for name, v in table.space.params(row.x).items()},
        "outputs": {
            name: plain_value(value) for name, value in named_outputs(table, index).items()
        },
    }
