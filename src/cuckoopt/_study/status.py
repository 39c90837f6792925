"""A study's progress and best design, and how a chosen design compares."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from cuckoopt._base.text import counted, printable
from cuckoopt._optimizer import plain_fields, plain_value
from cuckoopt._running.progress import ProgressBar
from cuckoopt._study import answer
from cuckoopt._study.answer import Fields
from cuckoopt._study.journal import Entry, Journal
from cuckoopt._study.layout import Lines, aligned, in_folder, note, section, shown_value
from cuckoopt._study.program.command import spelling


@contextmanager
def progress_of(journal: Journal) -> Iterator[Callable[[], None]]:
    """Yield what `run` calls after each result. A log file gets a line for each new best."""
    budget, shown = journal.search.settings()["budget"], None

    def log_improvement() -> None:
        nonlocal shown
        table = journal.search.table
        is_front = len(table.goal.objectives) > 1 and len(table.front) > 0
        row = int(table.front.max()) if is_front else table.best
        is_confirmed = table.space.has_tolerances and journal.search.result.success
        if row is None or (row, is_confirmed) == shown:
            return
        shown = (row, is_confirmed)
        values = table.objectives[row] if table.estimate is None else [table.estimate.value]
        line = f"{journal.result().nfev}/{budget} {'front' if is_front else 'best'} "
        line += ", ".join(f"{value:.8g}" for value in values)
        if not table.feasible[row]:
            line += ", infeasible"
        elif table.space.has_tolerances:
            line += ", within tolerance" if is_confirmed else ", nominal only"
        entry = journal.entry(int(table.ids[row]))
        where = entry.title + in_folder(entry.folder(journal.paths)) if entry else None
        note(f"{line} ({where or 'outside the budget'})")

    if sys.stderr.isatty():
        with closing(ProgressBar(budget, journal.result)) as bar:
            bar.draw()
            yield bar.draw  # a frame that was skipped might stay missing for hours
    else:
        yield log_improvement


def read_status(journal: Journal) -> Fields:
    """The Result's fields, and more, ready for JSON."""
    search, table, settings = journal.search, journal.search.table, journal.search.settings()
    results, failure = journal.results(), journal.last_failure()
    best = None if table.best is None else results[table.best]
    folders = {row: plain_value(results[row].folder(journal.paths)) for row in table.front.tolist()}
    front = (answer.trial_fields(table, row) | {"folder": folders[row]} for row in folders)
    label = {"label": failure.label} if failure and failure.label else {}
    has_seed = not journal.is_new or (journal.study and "seed" in journal.study.settings)
    outside = 0 if table.space.has_tolerances else int(table.outside.sum())  # or they are corners
    return plain_fields(journal.result()) | {
        "folder": best and plain_value(best.folder(journal.paths)),
        "label": best and best.label,
        "objective": table.goal.describe()["objective"],
        **answer.limit_fields(table, table.best),
        **answer.tolerance_fields(table),
        **answer.interval_fields(table),
        "front": list(front) if len(table.goal.objectives) > 1 else None,
        "seed": journal.seed() if has_seed else None,
        "method": settings["method"],
        "budget": settings["budget"],
        "pending": journal.count("status = 'pending'"),
        "reopened": journal.count("turn IS NOT NULL"),
        "runs": journal.count("TRUE", "runs"),
        "outside": journal.count("status = 'told'") - len(table) + outside,
        "discarded": journal.count("status = 'discarded'"),
        "done": search.done,
        "running": journal.paths.is_running(),
        "last_failure": failure and {"id": failure.id, **label, "reason": failure.reason},
    }


def describe(journal: Journal, status: Fields) -> str:
    table, cases = journal.search.table, journal.search.goal.cases
    seed = "" if status["seed"] is None else f", seed {status['seed']}"
    counts = "{nfev} of {budget} ({nfail} failed, {pending} pending)".format_map(status)
    counts += f"; {status['outside']} outside the ranges" if status["outside"] else ""
    counts += f"; {status['discarded']} more discarded" if status["discarded"] else ""
    state = "running" if status["running"] and not status["done"] else status["message"]
    lines = [("state", state), ("method", status["method"] + seed), ("trials", counts)]
    if cases:
        runs, reopened, text = status["runs"], status["reopened"], str(len(cases))
        text += f"; pending trials have {counted(runs, 'finished run')}" if runs else ""
        if reopened:
            text += f"; {counted(reopened, 'earlier trial')} yet to be run in new cases"
        lines.append(("cases", text))
    lines += _job_lines(status.get("jobs", []))
    if failure := journal.last_failure():
        lines.append(("last failure", f"{failure.title}: {failure.reason}"))
    if table.best is not None:
        label, best = "balanced" if status["front"] else "best", journal.results()[table.best]
        name = best.title.removeprefix("trial ")
        lines.append((f"{label} trial", name + in_folder(status["folder"])))
        lines += [(f"{label} value", _best_value(status)), *answer.design_lines(status, cases)]
        if status["intervals"]:
            lines += section("95% intervals", answer.intervals(status))
            remarks = (text for text in status["interval_remarks"] if text not in status["message"])
            lines += [("note", printable(text)) for text in remarks]
    return aligned(lines) + (_front(status) if status["front"] else "")


def _job_lines(jobs: list[Fields]) -> Lines:
    lines = []
    for job in jobs:
        state = job["state"] + (f" ({job['reason']})" if job["reason"] else "")
        run = f"trial {job['trial']} {job['case'] or ''}"
        lines.append((run, f"job {job['job'] or 'with no number'}, {state}"))
    counts = sorted(Counter(job["state"] for job in jobs).items())
    return section("Slurm jobs", lines, ", ".join(f"{count} {state}" for state, count in counts))


def _best_value(status: Fields) -> str:
    value = _listing(status["fun"])
    value += "" if status["stderr"] is None else f" ± {status['stderr']:.2g} (standard error)"
    if status["tolerances"] and not status["success"]:
        value += " (NOT CONFIRMED within tolerance)"
    elif status["violation"]:
        value += f" (infeasible by {status['violation']})"
    return value


def _front(status: Fields) -> str:
    rows = [["id", *status["objective"], *status["params"]]]
    for trial in status["front"]:
        values = (*trial["fun"], *trial["params"].values())
        cells = (spelling(v) if isinstance(v, list) else shown_value(v) for v in values)
        rows.append(["-" if trial["id"] is None else str(trial["id"]), *cells])
    return f"\nthe front has {counted(len(rows) - 1, 'trial')}\n{aligned(rows)}"


def describe_chosen(journal: Journal, chosen: Entry) -> str:
    """A design that the user chose, beside the best. A failure is raised as a ValueError."""
    chosen, table, results = journal.current(chosen), journal.search.table, journal.results()
    where = chosen.title + in_folder(chosen.folder(journal.paths))
    if chosen.status == "pending":
        return f"{where} is not finished; the same command goes on\n"
    if chosen.reason:
        raise ValueError(f"{where}, has failed: {chosen.reason}")
    row = [entry.key for entry in results].index(chosen.key)
    design = answer.trial_fields(table, row) | answer.limit_fields(table, row)
    design |= answer.tolerance_fields(table, None if table.best == row else table.x[row])
    verdict = "it breaks a limit" if table.violations[row] else _outlook(design["tolerances"])
    if table.outside[row]:
        verdict += ", but is off a step or a series, and so can't be the best"
    elif table.best == row:
        verdict += ", and is the best so far"
    lines = [("design", where + ("" if chosen.twin is None else ", where its deck has been run"))]
    lines += [("verdict", verdict)] if table.has_objective or design["margins"] else []
    lines.append(("value", _listing(design["fun"])) if table.has_objective else ("parameters", ""))
    lines += answer.design_lines(design, table.goal.cases)
    if table.best not in (None, row):
        best = _listing(table.objectives[table.best])
        lines.append(("best value", f"{best}, of {results[table.best].title}"))
    return aligned(lines)


def _outlook(tolerances: Fields | None) -> str:
    """Of a design whose own run has met its limits."""
    met = "it meets every limit"
    if tolerances is None:
        return met
    if tolerances["confirmed"]:
        return f"{met} as drawn, and within tolerance"
    if all(limit["margin"] >= 0 for limit in tolerances["limits"]):
        return f"{met} as drawn, and is predicted to within tolerance, which is not confirmed"
    return f"{met} as drawn, but NOT within tolerance"


def _listing(values: Any) -> str:
    return ", ".join(map(str, np.atleast_1d(values).tolist()))
