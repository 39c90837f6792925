"""What the report's page shows, and its pictures. page.html has its words and its layout."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cuckoopt import _report
from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._report import figures
from cuckoopt.experiments._report.statistics import SIGNIFICANCE, Section
from cuckoopt.experiments._summary import Row, agreement

_SUITES = {"cec2013": "CEC2013", "classic": "The classic functions", "bbob": "BBOB"}
_STRATEGIES = "Lévy flight", "from a random nest", "from the best", "no base point", "from the mean"


def render(plan: Plan, rows: list[Row], sections: list[Section]) -> bytes:
    suites = dict.fromkeys(_SUITES.get(task.suite, "Own problems") for task in plan.tasks.values())
    dims = sorted({dim for _, dim in plan.tasks})
    titled = {
        row.task.title + (f", D = {row.task.dim}" if len(dims) > 1 else ""): row
        for section in sections
        for row in section.rows
    }
    strategies: dict[str, dict[str, Floats]] = {}
    for title, row in titled.items():
        for method, runs in row.runs.items():
            if tables := [run.probabilities for run in runs if run.probabilities is not None]:
                strategies.setdefault(method, {})[title] = np.mean(tables, axis=0)
    names = [f"{number}: {name}" for number, name in enumerate(_STRATEGIES, 1)]
    return _report.render(
        Path(__file__).with_suffix(".html"),
        plan=plan,
        title=f"{' and '.join(suites)}, D = {', '.join(map(str, dims))}",
        rows=titled,
        summaries=[summary for row in rows for summary in row.summaries.values()],
        sections=sections,
        significance=SIGNIFICANCE,
        agreement=agreement(rows),
        histogram=_rank_histogram,
        convergence=_gallery(list(plan.entries), figures.draw_curves, titled),
        strategies={m: _gallery(names, _draw_strategies, own) for m, own in strategies.items()},
    )


def _gallery(
    labels: list[str], draw: Callable[[Any, Any], None], contents: dict[str, Any]
) -> dict[str, Any]:
    """A picture for each function, under one legend. They share a figure, which is slow to make."""
    key, figure, panels = Figure((1, 1)), Figure((2.8, 1.9)), {}
    figures.add_legend(key, labels, 140, fontsize=10)
    axes = figure.add_axes((0.19, 0.14, 0.74, 0.82))
    for title, content in contents.items():
        draw(axes, content)
        panels[title] = _address(figure)
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()
    return {"labels": labels, "key": _address(key, **figures.TIGHT), "panels": panels}


def _draw_strategies(axes: Any, probabilities: Floats) -> None:
    axes.stackplot(figures.PERCENTS, probabilities.T, colors=figures.COLOURS, linewidth=0)
    axes.set(yticks=[0, 0.5, 1], yticklabels=["0", "0.5", "1"], ylim=(0, 1), **figures.BUDGET_AXIS)


def _rank_histogram(order: Sequence[str], places: dict[str, Floats]) -> str:
    count = len(places)
    figure = Figure((7, 0.7 + 0.32 * count))
    axes: Any = figure.add_subplot(xlabel="functions")
    shades = colormaps["YlGnBu"](np.linspace(0.12, 0.9, count))
    left = np.zeros(count)
    for place, shade in enumerate(shades, 1):
        widths = np.array([np.sum(places[method] == place) for method in order])
        (rows,) = widths.nonzero()
        bars = axes.barh(rows, widths[rows], left=left[rows], color=shade)
        axes.bar_label(bars, label_type="center", color="black" if 2 * place <= count else "white")
        left += widths
    axes.set_yticks(range(count), order)
    axes.invert_yaxis()
    axes.xaxis.get_major_locator().set_params(integer=True)
    key = [Patch(color=shade, label=str(place)) for place, shade in enumerate(shades, 1)]
    axes.legend(handles=key, title="place", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return _address(figure, bbox_inches="tight")


def _address(figure: Figure, **options: Any) -> str:
    svg = figures.saved(figure, "svg", **options)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
