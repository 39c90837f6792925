"""The report's style of drawing, and the pictures of its page."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._report.sections import Section
from cuckoopt.experiments._suites import MARKS, Task

T = TypeVar("T")

STRATEGY_NAMES = (
    "1: Lévy flight",
    "2: from a random nest",
    "3: from the best",
    "4: no base point",
    "5: from the mean",
)
_PERCENTS = np.array(MARKS) / 10

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_STYLE = {
    "axes.edgecolor": "#888888",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "cuckoopt",  # the same results give the same page
    "text.parse_math": False,  # labels are the user's text
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw within this context, whatever the user's own Matplotlib settings are."""
    with (
        require("matplotlib.style", "report").context(["default", _STYLE]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # on the page, the browser's fonts draw it
        yield


def line_style(index: int) -> dict[str, Any]:
    cycle, colour = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}


def legend(labels: Sequence[str]) -> bytes:
    figure = new_figure(1, 1)
    add_legend(figure, labels, 140, fontsize=10)
    return _svg(figure, bbox_inches="tight", pad_inches=0.02)


def add_legend(figure: Any, labels: Sequence[str], characters: int, **options: Any) -> None:
    """As many columns as fit a line of about that many characters."""
    lines = require("matplotlib.lines", "report")
    handles = [lines.Line2D([], [], linewidth=3, **line_style(i)) for i in range(len(labels))]
    columns = min(len(labels), max(1, characters // (8 + max(map(len, labels)))))
    key = figure.legend(handles, ["?"] * len(labels), ncols=columns, frameon=False, **options)
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)  # legend() would drop one that begins with an underscore


def panels(draw: Callable[[Any, T], None], contents: Iterable[T]) -> Iterator[bytes]:
    """A small picture of each. They share one figure, since making it takes most of the time."""
    figure = new_figure(2.8, 1.9)
    axes = figure.add_axes((0.19, 0.14, 0.74, 0.82))
    mark_budget(axes)
    for content in contents:
        draw(axes, content)
        yield _svg(figure)
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()


def mark_budget(axes: Any) -> None:
    axes.set_xlim(0, 100)
    axes.set_xticks([0, 50, 100], ["0", "50%", "100%"])


def mean_curves(section: Section, task: Task, methods: Iterable[str]) -> dict[int, Floats]:
    """The logarithm of the mean error, by each method's place among `methods`."""
    gaps = section.gaps(task)
    floor = section.floor(gaps)
    return {
        index: np.log10(np.maximum(gaps[method].mean(axis=0), floor))
        for index, method in enumerate(methods)
        if method in gaps
    }


def draw_curves(axes: Any, curves: Mapping[int, Floats]) -> None:
    for index, curve in curves.items():
        axes.plot(_PERCENTS, curve, **line_style(index))
    fit_log_scale(axes, np.concatenate(list(curves.values())))


def fit_log_scale(axes: Any, drawn: Floats) -> None:
    """Logarithms on a linear axis draw several times faster than Matplotlib's log axis."""
    drawn = drawn[abs(drawn) < 300]  # the ticks of others would overflow
    low, high = (drawn.min(), drawn.max()) if len(drawn) else (0.0, 0.0)
    margin = 0.04 * (high - low) if high - low > 1e-3 else 0.5
    ticks = log_ticks(low - margin, high + margin)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(low - margin, high + margin)
    axes.grid(axis="y", color="#eeeeee")


def draw_probabilities(axes: Any, mean_probabilities: Floats) -> None:
    axes.stackplot(_PERCENTS, mean_probabilities.T, colors=_COLOURS, linewidth=0)
    axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes.set_ylim(0, 1)


def rank_histogram(order: Sequence[str], places: Mapping[str, Floats]) -> bytes:
    count = len(places)
    figure = new_figure(7, 0.7 + 0.32 * count)
    axes = figure.add_subplot()
    shades = require("matplotlib", "report").colormaps["YlGnBu"](np.linspace(0.12, 0.9, count))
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
    axes.set_xlabel("functions")
    key = [require("matplotlib.patches", "report").Patch(color=shade) for shade in shades]
    numbers = [str(place) for place in range(1, count + 1)]
    axes.legend(key, numbers, title="place", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return _svg(figure, bbox_inches="tight")


def log_ticks(low: float, high: float) -> dict[float, str]:
    """Labels by position, on an axis of logarithms."""
    if high - low >= 2:
        step = math.ceil((high - low) / 5)
        powers = range(step * math.ceil(low / step), math.floor(high) + 1, step)
        return {power: f"{10**power:g}" if -2 <= power <= 3 else f"1e{power}" for power in powers}
    ticker = require("matplotlib.ticker", "report")
    locator = ticker.LogLocator(subs=(1, 2, 5)) if high - low > 0.8 else ticker.MaxNLocator(4)
    values = [value for value in locator.tick_values(10**low, 10**high) if value > 0]
    return {math.log10(v): f"{v:.5g}".replace("e+0", "e").replace("e-0", "e-") for v in values}


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "report").Figure(figsize=(width, height))


def as_pdf(figure: Any) -> bytes:
    data = io.BytesIO()
    metadata = dict.fromkeys(["CreationDate", "Creator", "Producer"])
    figure.savefig(data, format="pdf", metadata=metadata, bbox_inches="tight", pad_inches=0.03)
    return data.getvalue()


def _svg(figure: Any, **options: Any) -> bytes:
    data = io.BytesIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(data, format="svg", metadata=metadata, **options)
    return data.getvalue()
