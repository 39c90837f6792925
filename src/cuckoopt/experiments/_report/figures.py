"""The report's figures for a paper, as PDF."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._report import plots
from cuckoopt.experiments._report.sections import Section
from cuckoopt.experiments._suites import ZERO, Task

_TARGETS_PER_DECADE = 5  # from 1e2 down, as in COCO
_LONGEST_TITLE = 30


def draw(section: Section) -> dict[str, bytes]:
    """By file name."""
    with plots.report_style():
        found = {"convergence": _convergence(section), "boxplots": _box_plots(section)}
        if section.shared_tasks:
            found["ecdf"] = _ecdf(section)
        if distance := section.statistics.critical_difference:
            found["critical_difference"] = _rank_line(section.statistics.mean_ranks, distance)
        return {f"{name}.pdf": plots.as_pdf(figure) for name, figure in found.items()}


def reached_shares(section: Section) -> tuple[Floats, dict[str, Floats]]:
    """Evaluations per variable, and by then each method's share of (function, run, target)."""
    lowest = min(math.log10(section.threshold or ZERO), 2)
    targets = np.logspace(2, lowest, round((2 - lowest) * _TARGETS_PER_DECADE) + 1)
    tasks = section.shared_tasks
    efforts = np.unique([np.divide(task.marks(), task.dim) for task in tasks])
    shares = {method: np.zeros(len(efforts)) for method in section.groups}
    for task in tasks:
        marks_passed = np.divide(task.marks(), task.dim).searchsorted(efforts, side="right")
        for method, gaps in section.gaps(task).items():
            by_mark = (gaps[..., None] <= targets).mean(axis=(0, 2))
            shares[method] += np.append(0, by_mark)[marks_passed] / len(tasks)
    return efforts, shares


def _convergence(section: Section) -> Any:
    figure, panels = _grid(section, "share of the budget", "mean error")
    for task, axes in panels:
        plots.mark_budget(axes)
        plots.draw_curves(axes, plots.mean_curves(section, task, section.groups))
    return figure


def _box_plots(section: Section) -> Any:
    figure, panels = _grid(section, "", "final error")
    places = {method: place for place, method in enumerate(section.groups)}
    for task, axes in panels:
        gaps = section.gaps(task)
        floor = section.floor(gaps)
        # A run without a value has no place on the scale.
        finals = {m: own[:, -1][np.isfinite(own[:, -1])] for m, own in gaps.items()}
        logs = {m: np.log10(np.maximum(own, floor)) for m, own in finals.items()}
        for method, own in logs.items():
            line = plots.line_style(places[method]) | {"linewidth": 0.9}
            parts = dict.fromkeys(("boxprops", "whiskerprops", "medianprops"), line)
            dots = {"marker": ".", "markersize": 2, "markeredgecolor": line["color"]}
            at = {"positions": [places[method]], "widths": 0.6, "manage_ticks": False}
            axes.boxplot(own, showcaps=False, flierprops=dots, **at, **parts)
        axes.set(xticks=[], xlim=(-0.6, len(places) - 0.4))
        plots.fit_log_scale(axes, np.concatenate(list(logs.values())))
    return figure


def _grid(section: Section, x_label: str, y_label: str) -> tuple[Any, list[tuple[Task, Any]]]:
    """A panel for each function, under one legend."""
    count = len(section.tasks)
    columns = max(min(count, 4), round(math.sqrt(count / 2)))
    rows = math.ceil(count / columns)
    figure = plots.new_figure(2.1 * columns, 1.55 * rows)
    margins = {"left": 0, "right": 1, "bottom": 0, "top": 1, "wspace": 0.38, "hspace": 0.5}
    cells = figure.add_gridspec(rows, columns, **margins)
    panels = [(task, figure.add_subplot(cells[i])) for i, task in enumerate(section.tasks)]
    for index, (task, axes) in enumerate(panels):
        is_long = len(task.title) > _LONGEST_TITLE
        title = task.title[: _LONGEST_TITLE - 1] + "…" if is_long else task.title
        axes.set_title(title, fontsize=9, y=1)  # a fixed place saves Matplotlib a search
        axes.set_xlabel(x_label if index >= count - columns else "")
        axes.set_ylabel(y_label if index % columns == 0 else "")
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1 + 0.16 / rows)}
    plots.add_legend(figure, list(section.groups), 24 * columns, **above)
    return figure, panels


def _ecdf(section: Section) -> Any:
    figure = plots.new_figure(4.5, 3)
    axes = figure.add_subplot(xlabel="evaluations / D", ylabel="share of targets reached")
    efforts, shares = reached_shares(section)
    for index, own in enumerate(shares.values()):
        axes.step(np.log10(efforts), own, where="post", **plots.line_style(index))
    low, high = axes.get_xlim()
    ticks = plots.log_ticks(low, high)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(low, high), ylim=(0, 1.02))
    axes.grid(color="#eeeeee")
    plots.add_legend(figure, list(shares), 50, loc="lower center", bbox_to_anchor=(0.5, 0.9))
    return figure


def _rank_line(mean_ranks: Mapping[str, float], distance: float) -> Any:
    """Demšar's (2006) critical-difference diagram."""
    ranked = sorted(mean_ranks.items(), key=lambda pair: pair[1])
    count, on_left = len(ranked), (len(ranked) + 1) // 2
    bars = alike_spans([rank for _, rank in ranked], distance)
    first_row = 0.8 + 0.4 * len(bars)
    depth = first_row + on_left
    figure = plots.new_figure(4, 0.2 * (depth + 2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(1, max(count, 1 + distance)), ylim=(depth, -2.5))
    axes.axis("off")
    ink = {"color": "black", "linewidth": 0.8, "clip_on": False}
    axes.plot([1, count], [0, 0], **ink)
    for tick in range(1, count + 1, math.ceil(count / 15)):
        axes.plot([tick, tick], [0, -0.25], **ink)
        axes.text(tick, -0.4, tick, ha="center", va="bottom")
    axes.plot([1, 1 + distance], [-1.7, -1.7], marker="|", **ink)
    axes.text(1 + distance / 2, -1.9, f"CD = {distance:.2f}", ha="center", va="bottom")
    for place, (method, rank) in enumerate(ranked):
        end, row, side = (
            (1, place, "right") if place < on_left else (count, count - 1 - place, "left")
        )
        axes.plot([rank, rank, end], [0, first_row + row, first_row + row], **ink)
        axes.text(end, first_row + row, f" {method} ({rank:.2f}) ", ha=side, va="center")
    for row, span in enumerate(bars):
        axes.plot(span, [0.4 + 0.4 * row] * 2, **ink | {"linewidth": 3, "marker": "s", "ms": 2})
    return figure


def alike_spans(ranks: list[float], distance: float) -> list[tuple[float, float]]:
    """The ends of each longest stretch of sorted ranks that lie within `distance` of each other."""
    spans, reached = [], 0
    for first, low in enumerate(ranks):
        last = max(place for place, rank in enumerate(ranks) if rank - low <= distance)
        if last > max(first, reached):
            spans.append((low, ranks[last]))
            reached = last
    return spans
