"""What the report's page shows. page.html has its words and its layout."""

import base64
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cuckoopt import _report
from cuckoopt.experiments._names import SUITE_NAMES
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._published import AGREES, DISAGREES, NOT_COMPARABLE
from cuckoopt.experiments._report import plots
from cuckoopt.experiments._report.sections import Groups, Section, mean_seconds
from cuckoopt.experiments._statistics import SIGNIFICANCE
from cuckoopt.experiments._suites import OWN, TaskKey, success_below
from cuckoopt.experiments._summary import Summary, agreement, row_name

_HEADINGS = {
    "method": "Method",
    "runs": "Runs",
    "mean": "Mean",
    "std": "Std",
    "best": "Best",
    "median": "Median",
    "worst": "Worst",
    "success_rate": "Success",
    "paper_mean": "Paper's mean",
    "paper_std": "Paper's std",
    "paper_success_rate": "Paper's success",
    "verdict": "Verdict",
    "seconds": "Seconds",
}


class _Cell(NamedTuple):
    text: str
    kind: str


class _Gallery(NamedTuple):
    """A picture for each function, under one legend."""

    subject: str
    labels: Sequence[str]
    key: str
    panels: dict[str, str]


def render(
    plan: Plan, groups: Groups, rows: list[Summary], sections: list[Section], threshold: float
) -> bytes:
    suites = dict.fromkeys(task.suite for task in plan.tasks.values())
    subject = " and ".join("your problems" if each == OWN else SUITE_NAMES[each] for each in suites)
    dims = ", ".join(map(str, sorted({task.dim for task in plan.tasks.values()})))
    table = [
        row._asdict() | {"seconds": mean_seconds(groups[row.method][row.task])} for row in rows
    ]
    columns = {c: h for c, h in _HEADINGS.items() if any(row[c] is not None for row in table)}
    with plots.report_style():
        return _report.render(
            Path(__file__).with_suffix(".html"),
            title=f"{subject[0].upper()}{subject[1:]}, D = {dims}",
            plan=plan,
            methods=[_method(label, entry.recipe) for label, entry in plan.entries.items()],
            budgets=[f"{b:,}" for b in sorted({task.budget for task in plan.tasks.values()})],
            finished=sum(row.runs for row in rows),
            significance=SIGNIFICANCE,
            success_below=_brief(success_below(plan.suite, threshold)),
            threshold=_brief(threshold),
            no_optimum=dict.fromkeys(t.label for t in plan.tasks.values() if not t.has_optimum),
            beaten=dict.fromkeys(
                row_name(row, rows)
                for row in rows
                if row.best < 0 and row.success_rate is not None and threshold
            ),
            published=_published(plan, rows),
            ranks=[_ranks(each) for each in sections if each.statistics.comparisons],
            columns=columns,
            errors=_errors(plan, table, list(columns)),
            convergence=_convergence(plan, sections),
            strategies=_strategies(plan, groups),
        )


def _brief(number: float) -> str:
    return f"{number:g}".replace("e-0", "e-")


def _method(label: str, recipe: str) -> str:
    return label if recipe.rpartition(" ")[2] == label else f"{label} ({recipe})"


def _published(plan: Plan, rows: list[Summary]) -> dict[str, Any] | None:
    sources = {row.method: row.source for row in rows if row.source}
    if not sources:
        return None
    return {
        "agreement": agreement(rows),
        "sources": dict.fromkeys(f"{row.source} for {row.method}" for row in rows if row.source),
        "loose": [f"{r.method} on {row_name(r, rows)}" for r in rows if _agrees_loosely(r)],
        "not_comparable": any(row.verdict == NOT_COMPARABLE for row in rows),
        "disagrees": any(row.verdict == DISAGREES for row in rows),
        "unmatched": [method for method in plan.entries if method not in sources],
    }


def _agrees_loosely(row: Summary) -> bool:
    ours, theirs = row.success_rate or 0, row.paper_success_rate
    return row.verdict == AGREES and theirs is not None and abs(ours - theirs) > 0.2


def _ranks(section: Section) -> dict[str, Any]:
    statistics = section.statistics
    means = dict(sorted(statistics.mean_ranks.items(), key=lambda pair: pair[1]))
    pairs = {(pair.method, pair.rival): pair for pair in statistics.comparisons}
    return {
        "dim": section.dim,
        "left_out": len(section.tasks) - len(section.shared_tasks),
        "means": means,
        "critical_difference": statistics.critical_difference,
        "friedman_p": statistics.friedman_p,
        "histogram": _address(plots.rank_histogram({m: statistics.places[m] for m in means})),
        "pairs": [pairs[names] for names in combinations(means, 2)],
    }


def _errors(
    plan: Plan, table: list[dict[str, Any]], columns: list[str]
) -> dict[str, list[list[_Cell]]]:
    blocks = {}
    for key, group in groupby(table, lambda row: (row["function"], row["dim"])):
        own = list(group)
        least = min(row["mean"] for row in own)
        blocks[_name(plan, key)] = [[_cell(row[c], c, least) for c in columns] for row in own]
    return blocks


def _cell(value: Any, column: str, least_mean: float) -> _Cell:
    if value is None or isinstance(value, str):
        missed = column == "verdict" and value == DISAGREES
        return _Cell(value or "", "text warning" if missed else "text")
    if column == "runs":
        return _Cell(str(value), "")
    if column == "seconds":
        return _Cell(f"{value:.3g}", "")
    if column.endswith("rate"):
        return _Cell(f"{100 * value:.3g}%", "")
    least = column == "mean" and value == least_mean
    return _Cell(f"{value:.2e}" if value else "0", "least" if least else "")


def _convergence(plan: Plan, sections: list[Section]) -> _Gallery:
    panels = {
        _name(plan, task.key): plots.mean_curves(section, task, plan.entries)
        for section in sections
        for task in section.tasks
    }
    return _gallery("Convergence", list(plan.entries), plots.draw_curves, panels)


def _strategies(plan: Plan, groups: Groups) -> dict[str, _Gallery]:
    names = [f"{n}: {name}" for n, name in enumerate(plots.STRATEGY_NAMES, 1)]
    galleries = {}
    for method, own in groups.items():
        panels = {}
        for key, records in own.items():
            if tables := [r.probabilities for r in records if r.probabilities is not None]:
                panels[_name(plan, key)] = np.mean(tables, axis=0)
        if panels:
            draw = plots.draw_probabilities
            galleries[method] = _gallery("Strategy probabilities", names, draw, panels)
    return galleries


def _name(plan: Plan, key: TaskKey) -> str:
    task, mixed = plan.tasks[key], len({dim for _, dim in plan.tasks}) > 1
    return f"{task.title}, D = {task.dim}" if mixed else task.title


def _gallery(
    subject: str, labels: Sequence[str], draw: Callable[[Any, Any], None], panels: Mapping[str, Any]
) -> _Gallery:
    pictures = map(_address, plots.panels(draw, panels.values()))
    key = _address(plots.legend(labels))
    return _Gallery(subject, labels, key, dict(zip(panels, pictures, strict=True)))


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
