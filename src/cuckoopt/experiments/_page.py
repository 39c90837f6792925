"""What the report's page shows. _page.html has its words and its layout."""

import base64
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt import _report
from cuckoopt.experiments import _plots
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._names import FUNCTION_NAMES
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._published import AGREES, DISAGREES, NOT_COMPARABLE
from cuckoopt.experiments._statistics import SIGNIFICANCE, Statistics
from cuckoopt.experiments._suites import SUCCESS_BELOW
from cuckoopt.experiments._summary import Summary, agreement, zeroed

Groups: TypeAlias = Mapping[str, Mapping[int, Sequence[Record]]]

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


def render(plan: Plan, groups: Groups, rows: list[Summary], statistics: Statistics) -> bytes:
    suite = "CEC2013" if plan.suite == "cec2013" else "The classic functions"
    dims = ", ".join(map(str, sorted({task.dim for task in plan.tasks.values()})))
    columns = {c: h for c, h in _HEADINGS.items() if any(getattr(r, c) is not None for r in rows)}
    with _plots.report_style():
        return _report.render(
            Path(__file__).with_suffix(".html"),
            title=f"{suite}, D = {dims}",
            plan=plan,
            methods=[_method(label, entry.recipe) for label, entry in plan.entries.items()],
            budgets=[f"{b:,}" for b in sorted({task.budget for task in plan.tasks.values()})],
            finished=sum(row.runs for row in rows),
            significance=SIGNIFICANCE,
            success_below=f"{SUCCESS_BELOW[plan.suite]:.0e}".replace("e-0", "e-"),
            published=_published(plan, rows),
            ranks=_ranks(statistics),
            columns=columns,
            errors=_errors(plan, rows, list(columns)),
            convergence=_convergence(plan, groups),
            strategies=_strategies(plan, groups),
        )


def _method(label: str, recipe: str) -> str:
    return label if recipe.removeprefix("callable ") == label else f"{label} ({recipe})"


def _published(plan: Plan, rows: list[Summary]) -> dict[str, Any] | None:
    sources = {row.method: row.source for row in rows if row.source}
    if not sources:
        return None
    return {
        "agreement": agreement(rows),
        "sources": dict.fromkeys(f"{row.source} for {row.method}" for row in rows if row.source),
        "loose": [f"{row.method} on f{row.function}" for row in rows if _agrees_loosely(row)],
        "not_comparable": any(row.verdict == NOT_COMPARABLE for row in rows),
        "disagrees": any(row.verdict == DISAGREES for row in rows),
        "unmatched": [method for method in plan.entries if method not in sources],
    }


def _agrees_loosely(row: Summary) -> bool:
    published = row.paper_success_rate
    return (
        row.verdict == AGREES and published is not None and abs(row.success_rate - published) > 0.2
    )


def _ranks(statistics: Statistics) -> dict[str, Any] | None:
    if not statistics.comparisons:
        return None
    means = dict(sorted(statistics.mean_ranks.items(), key=lambda pair: pair[1]))
    pairs = {(pair.method, pair.rival): pair for pair in statistics.comparisons}
    return {
        "means": means,
        "friedman_p": statistics.friedman_p,
        "histogram": _address(_plots.rank_histogram({m: statistics.places[m] for m in means})),
        "pairs": [pairs[names] for names in combinations(means, 2)],
    }


def _errors(plan: Plan, rows: list[Summary], columns: list[str]) -> dict[str, list[list[_Cell]]]:
    blocks = {}
    for function, group in groupby(rows, lambda row: row.function):
        own = list(group)
        least = min(row.mean for row in own)
        blocks[_name(plan, function)] = [[_cell(row, c, least) for c in columns] for row in own]
    return blocks


def _cell(row: Summary, column: str, least_mean: float) -> _Cell:
    value = getattr(row, column)
    if value is None or isinstance(value, str):
        missed = column == "verdict" and value == DISAGREES
        return _Cell(value or "", "text warning" if missed else "text")
    if column == "runs":
        return _Cell(str(value), "")
    if column.endswith("rate"):
        return _Cell(f"{100 * value:.3g}%", "")
    least = column == "mean" and value == least_mean
    return _Cell(f"{value:.2e}" if value else "0", "least" if least else "")


def _convergence(plan: Plan, groups: Groups) -> _Gallery:
    panels = {}
    for function in plan.tasks:
        curves = {
            index: zeroed(np.array([record.errors for record in own[function]])).mean(axis=0)
            for index, own in enumerate(groups.values())
            if function in own
        }
        if curves:
            panels[_name(plan, function)] = curves
    return _gallery("Convergence", list(groups), _plots.draw_curves, panels)


def _strategies(plan: Plan, groups: Groups) -> dict[str, _Gallery]:
    names = [f"{n}: {name}" for n, name in enumerate(_plots.STRATEGY_NAMES, 1)]
    galleries = {}
    for method, own in groups.items():
        panels = {}
        for function, records in own.items():
            if tables := [r.probabilities for r in records if r.probabilities is not None]:
                panels[_name(plan, function)] = np.mean(tables, axis=0)
        if panels:
            draw = _plots.draw_probabilities
            galleries[method] = _gallery("Strategy probabilities", names, draw, panels)
    return galleries


def _name(plan: Plan, function: int) -> str:
    name = f"f{function} {FUNCTION_NAMES[plan.suite][function]}"
    mixed = len({task.dim for task in plan.tasks.values()}) > 1
    return f"{name}, D = {plan.tasks[function].dim}" if mixed else name


def _gallery(
    subject: str, labels: Sequence[str], draw: Callable[[Any, Any], None], panels: Mapping[str, Any]
) -> _Gallery:
    pictures = map(_address, _plots.panels(draw, panels.values()))
    key = _address(_plots.legend(labels))
    return _Gallery(subject, labels, key, dict(zip(panels, pictures, strict=True)))


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
