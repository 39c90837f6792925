"""A study's progress and best design, and how a chosen design compares."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.text import counted, printable
from cuckoopt._optimizer import plain_fields, plain_value
from cuckoopt._running.progress import ProgressBar
from cuckoopt._study.answer import intervals, trial_lines
from cuckoopt._study.journal import Entry, Journal
from cuckoopt._study.layout import Lines, aligned, note, section, shown_path, shown_value
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table, named_outputs
from cuckoopt._tolerance import Summary, needs_confirming, summarise
from cuckoopt._uncertainty import calibration_of

Fields: TypeAlias = dict[str, Any]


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
        note(f"{line} ({_whereabouts(journal, entry) if entry else 'outside the budget'})")

    if sys.stderr.isatty():
        with closing(ProgressBar(budget, journal.result)) as bar:
            bar.draw()
            yield bar.draw  # a frame that was skipped might stay missing for hours
    else:
        yield log_improvement


def read_status(journal: Journal) -> Fields:
    """The Result's fields, and the study's progress."""
    search, table, settings = journal.search, journal.search.table, journal.search.settings()
    results, failure = journal.results(), journal.last_failure()
    best = None if table.best is None else results[table.best]
    front = (
        {
            "id": results[row].id,
            "folder": results[row].folder(journal.paths),
            "fun": table.objectives[row],
            "params": table.space.params(table.x[row]),
            "outputs": named_outputs(table, row),
        }
        for row in table.front.tolist()
    )
    has_seed = not journal.is_new or (journal.study and "seed" in journal.study.settings)
    outside = 0 if table.space.has_tolerances else int(table.outside.sum())  # or they are corners
    return plain_fields(journal.result()) | {
        "folder": best and best.folder(journal.paths),
        "label": best and best.label,
        "objective": table.goal.describe()["objective"],
        "cases": list(table.goal.cases),
        "front": plain_value(list(front)) if len(table.goal.objectives) > 1 else None,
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
        "last_failure": failure and {"id": failure.id, "reason": failure.reason},
    }


def answer_fields(table: Table) -> Fields:
    """How the best design stands to its limits, and how sure that is."""
    best, summary, fit = table.best, summarise(table), calibration_of(table)
    tolerances = summary and {
        "confirmed": summary.verdict is not None and summary.verdict.is_confirmed,
        "limits": [worst._asdict() for worst in summary.worst],
        "yield": summary.production_yield._asdict(),
    }
    ends = fit and {name: np.where(np.isinf(i), np.nan, i) for name, i in fit.intervals.items()}
    return {
        "margins": {} if best is None else {text: m[best] for text, m in table.margins().items()},
        "governing": {} if best is None else table.governing_cases(best),
        "worst": summary and summary.worst_values(),
        "tolerances": tolerances,
        "intervals": ends,
        "correlation": fit and fit.correlation,
        "undetermined": fit and fit.undetermined,
        "interval_remarks": fit and fit.remarks(),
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
        lines.append((f"{label} trial", _whereabouts(journal, best).removeprefix("trial ")))
        lines.append((f"{label} value", _best_value(status, table)))
        lines += trial_lines(table, table.best, summarise(table))
    if fit := calibration_of(table):
        lines += section("95% intervals", intervals(fit))
        lines += [("note", printable(t)) for t in fit.remarks() if t not in status["message"]]
    return aligned(lines) + (_front(status) if status["front"] else "")


def _job_lines(jobs: list[Fields]) -> Lines:
    lines = []
    for job in jobs:
        state = job["state"] + (f" ({job['reason']})" if job["reason"] else "")
        run = f"trial {job['trial']} {job['case'] or ''}"
        lines.append((run, f"job {job['job'] or 'with no number'}, {state}"))
    counts = sorted(Counter(job["state"] for job in jobs).items())
    return section("Slurm jobs", lines, ", ".join(f"{count} {state}" for state, count in counts))


def _best_value(status: Fields, table: Table) -> str:
    value = _listing(status["fun"])
    value += "" if status["stderr"] is None else f" ± {status['stderr']:.2g} (standard error)"
    if needs_confirming(table) and not status["success"]:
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
    where = _whereabouts(journal, chosen)
    if chosen.status == "pending":
        return f"{where} is not finished; the same command goes on\n"
    if chosen.reason:
        raise ValueError(f"{where}, has failed: {chosen.reason}")
    row = [entry.key for entry in results].index(chosen.key)
    summary = summarise(table, None if table.best == row else table.x[row])
    verdict = "it breaks a limit" if table.violations[row] else _outlook(summary)
    if table.outside[row]:
        verdict += ", but is off a step or a series, and so can't be the best"
    elif table.best == row:
        verdict += ", and is the best so far"
    lines = [("design", where + ("" if chosen.twin is None else ", where its deck has been run"))]
    lines += [("verdict", verdict)] if table.has_objective or table.margins() else []
    value = _listing(table.objectives[row])
    lines.append(("value", value) if table.has_objective else ("parameters", ""))
    lines += trial_lines(table, row, summary)
    if table.best not in (None, row):
        best = _listing(table.objectives[table.best])
        lines.append(("best value", f"{best}, of {results[table.best].title}"))
    return aligned(lines)


def _outlook(summary: Summary | None) -> str:
    """Of a design whose own run has met its limits."""
    met = "it meets every limit"
    if summary is None:
        return met
    if summary.verdict and summary.verdict.is_confirmed:
        return f"{met} as drawn, and within tolerance"
    if all(worst.margin >= 0 for worst in summary.worst):
        return f"{met} as drawn, and is predicted to within tolerance, which is not confirmed"
    return f"{met} as drawn, but NOT within tolerance"


def _whereabouts(journal: Journal, entry: Entry) -> str:
    folder = entry.folder(journal.paths)
    return f"{entry.title}, in {shown_path(folder)}" if folder else entry.title


def _listing(values: Any) -> str:
    return ", ".join(map(str, np.atleast_1d(values).tolist()))
