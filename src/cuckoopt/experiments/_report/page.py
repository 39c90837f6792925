"""What the report's page shows. page.html has its words and its layout."""

import base64
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt import _report
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._report import plots
from cuckoopt.experiments._report.sections import Section
from cuckoopt.experiments._statistics import SIGNIFICANCE
from cuckoopt.experiments._suites import success_below
from cuckoopt.experiments._summary import Summary, agreement, row_name


def render(plan: Plan, rows: list[Summary], sections: list[Section], threshold: float) -> bytes:
    is_mixed = len({dim for _, dim in plan.tasks}) > 1
    tasks = {
        (f"{task.title}, D = {task.dim}" if is_mixed else task.title): (section, task)
        for section in sections
        for task in section.tasks
    }
    curves = {name: plots.mean_curves(*place, plan.entries) for name, place in tasks.items()}
    probabilities: dict[str, dict[str, Any]] = {}
    for name, (section, task) in tasks.items():
        for method, own in section.groups.items():
            records = own.get(task.key, [])
            if tables := [r.probabilities for r in records if r.probabilities is not None]:
                probabilities.setdefault(method, {})[name] = np.mean(tables, axis=0)
    with plots.report_style():
        return _report.render(
            Path(__file__).with_suffix(".html"),
            plan=plan,
            title=_title(plan),
            rows=rows,
            sections=sections,
            tasks=tasks,
            threshold=threshold,
            success_below=success_below(plan.suite, threshold),
            significance=SIGNIFICANCE,
            agreement=agreement(rows),
            row_name=row_name,
            histogram=lambda order, places: _address(plots.rank_histogram(order, places)),
            convergence=_gallery(list(plan.entries), plots.draw_curves, curves),
            strategies={
                method: _gallery(plots.STRATEGY_NAMES, plots.draw_probabilities, panels)
                for method, panels in probabilities.items()
            },
        )


def _title(plan: Plan) -> str:
    names = {"cec2013": "CEC2013", "classic": "The classic functions", "bbob": "BBOB"}
    suites = dict.fromkeys(names.get(task.suite, "Own problems") for task in plan.tasks.values())
    dims = sorted({dim for _, dim in plan.tasks})
    return f"{' and '.join(suites)}, D = {', '.join(map(str, dims))}"


def _gallery(
    labels: Sequence[str], draw: Callable[[Any, Any], None], panels: Mapping[str, Any]
) -> dict[str, Any]:
    """A picture for each function, under one legend."""
    pictures = dict(zip(panels, map(_address, plots.panels(draw, panels.values())), strict=True))
    return {"labels": labels, "key": _address(plots.legend(labels)), "panels": pictures}


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
