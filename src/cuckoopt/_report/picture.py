"""A still picture: the progress, the front or the fit, the limits, and each parameter."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt._report.columns import COLOURS, Column, Columns
from cuckoopt._report.findings.fits import Fit, find_fits
from cuckoopt._report.scales import scale_of_values
from cuckoopt._report.wording import counted, number, shortened
from cuckoopt._table import Table
from cuckoopt._table.sides import Sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MAX_PARAMETERS = 48
_MAX_OTHER_PANELS = 12
_MAX_POINTS = 10_000
_MAX_CHOICE_TICKS = 10
_WIDTH = 10  # inches
_HEIGHTS = {"The front": 3.4, "The fit": 3.0, "Progress": 3.0, "Limits": 2.3, "Parameters": 2.3}
_LETTERS_ACROSS = 108  # that the panels of a row have room for between them, in ticks
_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_MARKERS: dict[str, dict[str, Any]] = {
    "failed": {"marker": "x", "ms": 4},
    "out of bounds": {"marker": "s", "ms": 3.5, "markerfacecolor": "none"},
    "infeasible": {"marker": "o", "ms": 3.5, "markerfacecolor": "none"},
    "feasible": {"marker": "o", "ms": 4, "markeredgewidth": 0, "alpha": 0.6},
    "on the front": {"marker": "o", "ms": 5, "markeredgewidth": 0},
    "start": {"marker": "D", "ms": 6, "markerfacecolor": "none"},
    "best": {"marker": "*", "ms": 15, "markeredgecolor": "white"},
}
_CURVES: dict[str, dict[str, Any]] = {
    "data": {"color": COLOURS["start"], "marker": ".", "linestyle": "", "ms": 4},
    "start": {"color": COLOURS["infeasible"], "linestyle": "--"},
    "best": {"color": COLOURS["best"]},
}


def save_plot(table: Table, path: Path, name: str | None = None) -> None:
    kind = path.suffix[1:].lower() or "png"
    if kind not in _FORMATS:
        raise ValueError(f"can't draw {path.name}: the formats are {', '.join(_FORMATS)}")
    plot(table, name).savefig(path, format=kind, dpi=130)


def plot(table: Table, name: str | None = None) -> Figure:
    columns = Columns(table)
    objectives = [objective for objective in columns.objectives if objective.scale]
    if not table.has_objective:  # a plain design is run for its outputs
        objectives = [output for output in columns.outputs if output.scale][:1]
    if not objectives:
        raise ValueError("there is no valid result yet, so there is nothing to plot")
    first, *others = objectives
    bands: dict[str, Sequence[Any]] = {
        "The front": [(first, other) for other in others],
        "The fit": find_fits(table, columns),
        "Progress": [(columns.order, objective) for objective in objectives],
        "Limits": [sides for sides in columns.limits if np.isfinite(sides.margins).any()],
        "Parameters": [(parameter, first) for parameter in columns.parameters],
    }
    titles = [title for title, panels in bands.items() if panels]
    heights = [0.8, *(0.3 + _HEIGHTS[title] * _grid(title, bands[title])[0] for title in titles)]
    size = _WIDTH, sum(heights)
    figure: Figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    head, *parts = (figure.add_subfigure(grid[row]) for row in range(len(heights)))
    for part, title in zip(parts, titles, strict=True):
        _draw_band(part, title, bands[title], columns)
    head.text(0.005, 0.9, _headline(table, columns, name), size=13, weight="bold", va="top")
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    key = [lines[kind] for kind in (*reversed(_MARKERS), "best so far", "limit") if kind in lines]
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2}
    head.legend(handles=key, loc="lower left", ncols=len(key), handletextpad=0.4, **style)
    _make_legible(figure.findobj(require("matplotlib.text", "plot").Text))
    return figure


def _grid(title: str, panels: Sequence[Any]) -> tuple[int, int]:
    count = min(len(panels), _MAX_PARAMETERS if title == "Parameters" else _MAX_OTHER_PANELS)
    across = min(count, 3 if count in (5, 6, 9) else 4)
    return -(-count // across), across


def _draw_band(part: SubFigure, title: str, panels: Sequence[Any], columns: Columns) -> None:
    rows, across = _grid(title, panels)
    note = f": the first {rows * across} of {len(panels)}" if len(panels) > rows * across else ""
    part.suptitle(title + note, x=0.005, ha="left", size=11, weight="bold")
    for place, panel in enumerate(panels[: rows * across]):
        axes = part.add_subplot(rows, across, place + 1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.25)
        draw: Any = {"The fit": _draw_fit, "Limits": _draw_limit}.get(title, _draw_scatter)
        draw(axes, panel, _LETTERS_ACROSS // across, columns)
        if title == "Parameters" and place % across:  # they share one objective
            axes.tick_params(labelleft=False)
            axes.set_ylabel("")


def _headline(table: Table, columns: Columns, name: str | None) -> str:
    best = columns.best
    if not table.has_objective:
        finding = counted(len(table), "trial")
    elif best is None or not columns.usable[best]:
        finding = "no feasible trial"
    elif table.verdict and not table.verdict.is_confirmed:
        finding = "no design is confirmed within its tolerances"
    elif len(columns.objectives) > 1:
        finding = f"{len(table.front):,} of {len(table):,} trials on the front"
    else:
        (objective,) = columns.objectives
        value = number(table.estimate[0] if table.estimate else objective.values[best], 6)
        finding = f"best {shortened(objective.name, 30)} = {value}, in {columns.name_of(best)}"
    return f"{shortened(name, 30)}: {finding}" if name else finding[0].upper() + finding[1:]


def _draw_limit(axes: Axes, sides: Sides, letters: int, columns: Columns) -> None:
    name, values, bound = sides.name, sides.values, sides.fixed_bound
    if bound is None:
        name, values, bound = "margin", sides.margins, 0.0
    column = Column(name, "output", values, scale_of_values(np.append(values, bound), kept=[-1]))
    axes.axhline(bound, color=COLOURS["start"], linewidth=1, linestyle="--", label="limit")
    axes.set_title(shortened(sides.limit.text, letters), size=9)
    _draw_scatter(axes, (columns.order, column), letters, columns)


def _draw_scatter(axes: Axes, pair: tuple[Column, Column], letters: int, columns: Columns) -> None:
    """The trials by two columns. So many `letters` fit side by side under it."""
    style: dict[str, Any]
    x, y = pair
    across, up = _set_axis(axes, "x", x, letters), _set_axis(axes, "y", y, 24)
    for label, marker in _MARKERS.items():
        rows = np.array(columns.starts) if label == "start" else columns.having(label).nonzero()[0]
        if len(rows):
            rows = rows[:: -(-len(rows) // _MAX_POINTS)]
            style, heights = dict(marker, label=label, color=COLOURS[label]), up[rows]
            if label == "failed" and x.role != "objective":  # they go along the top
                heights, style["transform"] = np.full(len(rows), 0.98), axes.get_xaxis_transform()
            axes.plot(across[rows], heights, ls="", rasterized=len(rows) > 2000, **style)
    counts, values = columns.record(y)
    if x is columns.order and len(counts):
        style = {"color": COLOURS["best"], "label": "best so far", "zorder": 1.9}
        axes.step(counts, values.clip(*axes.get_ylim()), where="post", **style)


def _draw_fit(axes: Axes, fit: Fit, letters: int, _: Columns) -> None:
    kinds = [kind for kind in _CURVES if kind in fit.series]
    lines = [axes.plot(fit.series["x"], fit.series[kind], **_CURVES[kind])[0] for kind in kinds]
    key = axes.legend(lines, kinds, frameon=False, fontsize=8)
    if fit.measured:  # which legend() would drop, if it began with an underscore
        key.get_texts()[0].set_text(shortened(fit.measured, 24))
    axes.locator_params("x", nbins=letters // 9)
    axes.set_xlabel(shortened(fit.along, 24), size=9)
    axes.set_ylabel(shortened(fit.name, 24), size=9)


def _set_axis(axes: Axes, which: str, column: Column, room: int) -> Floats:
    """Returns the column's values, drawn in to the axis's ends."""
    scale, axis = column.scale, getattr(axes, f"{which}axis")
    assert scale
    low, high = scale.at(-0.04), scale.at(1.04 if which == "x" else 1.1)  # failures go on top
    axes.set(**{f"{which}scale": "log" if scale.log else "linear", f"{which}lim": (low, high)})
    axis.set_label_text(shortened(column.name, room), size=9)
    axis.set_ticks([], minor=True)
    if column.labels is not None:
        ticks = range(0, len(column.labels), -(-len(column.labels) // _MAX_CHOICE_TICKS))
        labels = [shortened(column.labels[index], 16) for index in ticks]
        # A letter may be twice as wide as a digit, and a Chinese one is.
        crowded = len(labels) * (1 + 1.5 * max(map(len, labels))) > room
        axis.set_ticks(ticks, labels, rotation=90 if crowded else 0)
    else:
        for most in range(7, 0, -1):
            values = scale.ticks(most, whole=column.whole)
            labels = [number(value, scale.digits) for value in values]
            width = (len(labels) + 1) * (1 + max(map(len, labels), default=0))
            if which == "y" or width <= room + 6:
                break
        axis.set_ticks(values, labels)
    return column.values.clip(scale.low, scale.high)


def _make_legible(texts: list[Any]) -> None:
    """Users' names are no formulas, and may be in a script that needs another font."""
    fonts = require("matplotlib.font_manager", "plot")
    foreign = [text for text in texts if not text.get_text().isascii()]
    missing, families = set("".join(text.get_text() for text in foreign)), ["DejaVu Sans"]
    paths = sorted(fonts.findSystemFonts() if missing else ())
    paths.sort(key=lambda path: ("sans" not in path.lower(), "regular" not in path.lower()))
    for path in (fonts.findfont(families[0]), *paths):
        if not missing:
            break
        with suppress(OSError, RuntimeError, ValueError):  # a font that Matplotlib can't use
            font = fonts.get_font(path)
            covered = {letter for letter in missing if font.get_char_index(ord(letter))}
            has_only_boxes = "LastResort" in font.family_name.replace(" ", "")
            if covered and not has_only_boxes:
                if font.family_name not in fonts.get_font_names():  # newer than Matplotlib's list
                    fonts.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= covered
    for text in texts:
        text.set_parse_math(False)
    for text in foreign:
        text.set_fontfamily(families)
    if missing:
        warnings.warn(
            f"no installed font has {''.join(sorted(missing))[:10]!r}, which the picture shows as "
            "boxes; install one, such as Noto Sans, or use the report",
            stacklevel=4,
        )
