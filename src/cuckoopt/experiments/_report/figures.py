"""The report's style of drawing, and its figures for a paper."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cuckoopt._base.numbers import Floats
from cuckoopt._report.scales import Scale
from cuckoopt._report.wording import shortened
from cuckoopt.experiments._report.statistics import Section
from cuckoopt.experiments._suites import MARKS, ZERO
from cuckoopt.experiments._summary import Row

PERCENTS = np.array(MARKS) / 10
BUDGET_AXIS = {"xlim": (0, 100), "xticks": [0, 50, 100], "xticklabels": ["0", "50%", "100%"]}
TIGHT = {"bbox_inches": "tight", "pad_inches": 0.03}
_TARGETS_PER_DECADE = 5  # from 1e2 down, as in COCO

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_STYLE = {
    "axes.edgecolor": "#888888",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#eeeeee",
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "cuckoopt",  # the same results give the same page
    "text.parse_math": False,  # labels are the user's text
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw within this context, whatever the user's own Matplotlib settings are."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # on the page, the browser's fonts draw it
        yield


def draw(section: Section) -> dict[str, bytes]:
    """The PDF files, by name."""
    found = {
        "convergence": _grid(section, draw_curves, "share of the budget", "mean error"),
        "boxplots": _grid(section, _draw_boxes, "", "final error"),
    }
    if section.shared_rows:
        found["ecdf"] = _ecdf(section)
    if section.mean_ranks:
        found["critical_difference"] = _rank_line(section.mean_ranks, section.critical_difference)
    return {f"{name}.pdf": saved(figure, "pdf", **TIGHT) for name, figure in found.items()}


def draw_curves(axes: Any, row: Row) -> None:
    curves = _logarithms(row, lambda gaps: gaps.mean(axis=0))
    for place, curve in curves.items():
        axes.plot(PERCENTS, curve, **_line_style(place))
    axes.set(ylim=_fit_log_scale(axes.yaxis, curves.values()), **BUDGET_AXIS)


def _draw_boxes(axes: Any, row: Row) -> None:
    # A run without a value has no place on the scale.
    finals = _logarithms(row, lambda gaps: gaps[np.isfinite(gaps[:, -1]), -1])
    for place, own in finals.items():
        line = _line_style(place) | {"linewidth": 0.9}
        parts = dict.fromkeys(("boxprops", "whiskerprops", "medianprops"), line)
        dots = {"marker": ".", "markersize": 2, "markeredgecolor": line["color"]}
        at = {"positions": [place], "widths": 0.6, "manage_ticks": False}
        axes.boxplot(own, showcaps=False, flierprops=dots, **at, **parts)
    limits = _fit_log_scale(axes.yaxis, finals.values())
    axes.set(xticks=[], xlim=(-0.6, len(row.entries) - 0.4), ylim=limits)


def _logarithms(row: Row, reduce: Callable[[Floats], Floats]) -> dict[int, Floats]:
    """By each method's place. On a linear axis they draw far faster than Matplotlib's log axis."""
    gaps = row.gaps()
    floor = row.threshold or min(own.min(initial=ZERO, where=own > 0) for own in gaps.values())
    places = list(row.entries)
    return {places.index(m): np.log10(np.maximum(reduce(own), floor)) for m, own in gaps.items()}


def _fit_log_scale(axis: Any, logarithms: Iterable[Floats]) -> tuple[float, float]:
    """Set the ticks of an axis, and return its limits."""
    drawn = np.concatenate(list(logarithms))
    drawn = drawn[abs(drawn) < 300]  # the ticks of others would overflow
    low, high = (drawn.min(), drawn.max()) if len(drawn) else (0.0, 0.0)
    margin = 0.04 * (high - low) if high - low > 1e-3 else 0.5
    limits = low - margin, high + margin
    ticks = Scale(10 ** max(limits[0], -300), 10 ** min(limits[1], 300), log=True).ticks(5)
    axis.set_ticks(np.log10(ticks), [re.sub(r"(e-?)\+?0?", r"\1", f"{t:.5g}") for t in ticks])
    axis.grid(True)
    return limits


def _line_style(place: int) -> dict[str, Any]:
    cycle, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}


def add_legend(figure: Figure, labels: list[str], characters: int, **options: Any) -> None:
    """As many columns as fit a line of about that many characters."""
    handles = [Line2D([], [], linewidth=3, **_line_style(i)) for i in range(len(labels))]
    columns = min(len(labels), max(1, characters // (8 + max(map(len, labels)))))
    key = figure.legend(handles, ["?"] * len(labels), ncols=columns, frameon=False, **options)
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)  # legend() would drop one that begins with an underscore


def _grid(section: Section, draw: Callable[[Any, Row], None], x_label: str, y_label: str) -> Figure:
    """A panel for each function, under one legend."""
    count = len(section.rows)
    across = max(min(count, 4), round(math.sqrt(count / 2)))
    down = math.ceil(count / across)
    figure = Figure((2.1 * across, 1.55 * down))
    figure.subplots_adjust(left=0, right=1, bottom=0, top=1, wspace=0.38, hspace=0.5)
    for index, row in enumerate(section.rows):
        axes, title = figure.add_subplot(down, across, index + 1), shortened(row.task.title, 30)
        axes.set_title(title, fontsize=9, y=1)  # a fixed place saves Matplotlib a search
        axes.set_xlabel(x_label if index >= count - across else "")
        axes.set_ylabel(y_label if index % across == 0 else "")
        draw(axes, row)
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1 + 0.16 / down)}
    add_legend(figure, list(section.rows[0].entries), 24 * across, **above)
    return figure


def reached_shares(rows: list[Row]) -> tuple[Floats, dict[str, Floats]]:
    """Evaluations per variable, and by then each method's share of (function, run, target)."""
    lowest = min(math.log10(rows[0].threshold or ZERO), 2)
    targets = np.logspace(2, lowest, round((2 - lowest) * _TARGETS_PER_DECADE) + 1)
    marks = [np.divide(row.task.marks(), row.task.dim) for row in rows]
    efforts = np.unique(marks)
    shares = {method: np.zeros(len(efforts)) for method in rows[0].runs}
    for row, own in zip(rows, marks, strict=True):
        for method, gaps in row.gaps().items():
            by_mark = np.append(0, (gaps[..., None] <= targets).mean(axis=(0, 2)))
            shares[method] += by_mark[own.searchsorted(efforts, side="right")] / len(rows)
    return efforts, shares


def _ecdf(section: Section) -> Figure:
    figure, methods = Figure((4.5, 3)), list(section.rows[0].entries)
    axes = figure.add_subplot(xlabel="evaluations / D", ylabel="share of targets reached")
    efforts, shares = reached_shares(section.shared_rows)
    for method, own in shares.items():
        axes.step(np.log10(efforts), own, where="post", **_line_style(methods.index(method)))
    axes.set(xlim=_fit_log_scale(axes.xaxis, [np.log10(efforts)]), ylim=(0, 1.02))
    axes.grid(True)
    add_legend(figure, methods, 50, loc="lower center", bbox_to_anchor=(0.5, 0.9))
    return figure


def _rank_line(mean_ranks: dict[str, float], distance: float) -> Figure:
    """Demšar's (2006) critical-difference diagram."""
    ranked = sorted(mean_ranks.items(), key=lambda pair: pair[1])
    count, on_left = len(ranked), (len(ranked) + 1) // 2
    bars = alike_spans([rank for _, rank in ranked], distance)
    first_row = 0.8 + 0.4 * len(bars)
    depth = first_row + on_left
    figure = Figure((4, 0.2 * (depth + 2)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(1, max(count, 1 + distance)), ylim=(depth, -2.5))
    axes.axis("off")
    ink: dict[str, Any] = {"color": "black", "linewidth": 0.8, "clip_on": False}
    axes.plot([1, count], [0, 0], **ink)
    for tick in range(1, count + 1, math.ceil(count / 15)):
        axes.plot([tick, tick], [0, -0.25], **ink)
        axes.text(tick, -0.4, str(tick), ha="center", va="bottom")
    axes.plot([1, 1 + distance], [-1.7, -1.7], marker="|", **ink)
    axes.text(1 + distance / 2, -1.9, f"CD = {distance:.2f}", ha="center", va="bottom")
    for place, (method, rank) in enumerate(ranked):
        end, side = (1, "right") if place < on_left else (count, "left")
        y = first_row + min(place, count - 1 - place)
        axes.plot([rank, rank, end], [0, y, y], **ink)
        axes.text(end, y, f" {method} ({rank:.2f}) ", ha=side, va="center")
    for row, span in enumerate(bars):
        axes.plot(span, [0.4 + 0.4 * row] * 2, "ks-", linewidth=3, markersize=2, clip_on=False)
    return figure


def alike_spans(ranks: list[float], distance: float) -> list[tuple[float, float]]:
    """The ends of each longest stretch of sorted ranks that lie within `distance` of each other."""
    starts: dict[float, float] = {}  # by end
    for first, low in enumerate(ranks):
        if near := [rank for rank in ranks[first + 1 :] if rank - low <= distance]:
            starts.setdefault(near[-1], low)
    return [(low, high) for high, low in starts.items()]


def saved(figure: Figure, kind: str, **options: Any) -> bytes:
    """As "pdf" or "svg". It has no date, so that the same results give the same file."""
    stamps = ["CreationDate", "Producer"] if kind == "pdf" else ["Date", "Format", "Type"]
    data = io.BytesIO()
    figure.savefig(data, format=kind, metadata=dict.fromkeys(["Creator", *stamps]), **options)
    return data.getvalue()
