"""A still picture: the progress, the front or the fit, the limits, and each parameter."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._report.columns import COLOURS, Column, Columns
from cuckoopt._report.findings.fits import Fit, find_fits
from cuckoopt._report.findings.progress import record
from cuckoopt._report.fonts import use_legible_fonts
from cuckoopt._report.limits import Sides
from cuckoopt._report.scales import scale_of_values
from cuckoopt._report.wording import counted, number, shortened
from cuckoopt._table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure, SubFigure

_Panel: TypeAlias = Callable[["Axes"], None]

MAX_PARAMETERS = 48
_MAX_OTHER_PANELS = 12
_MAX_POINTS = 10_000
_MAX_CHOICE_TICKS = 10
_WIDTH = 10  # inches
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


def plot(table: Table, name: str | None = None) -> "Figure":
    columns = Columns(table)
    objectives = [objective for objective in columns.objectives if objective.scale]
    if not table.has_objective:  # a plain design is run for its outputs
        objectives = [output for output in columns.outputs if output.scale][:1]
    if not objectives:
        raise ValueError("there is no valid result yet, so there is nothing to plot")
    first, *others = objectives
    scatter = functools.partial(_panel, _scatter, columns)
    progress = functools.partial(_panel, _progress, columns)
    limits = [c for sides in columns.limits if (c := _limit_column(sides))]
    bands = [
        ("The front", [scatter(first, other) for other in others], 3.4),
        ("The fit", [_panel(_fit, fit) for fit in find_fits(table)], 3.0),
        ("Progress", [progress(objective) for objective in objectives], 3.0),
        ("Limits", [_panel(_limit, columns, *limit) for limit in limits], 2.3),
    ]
    bands = [_at_most(_MAX_OTHER_PANELS, *band) for band in bands if band[1]]
    parameters = [scatter(parameter, first) for parameter in columns.parameters]
    bands.append(_at_most(MAX_PARAMETERS, "Parameters", parameters, 2.3))

    heights = [0.3 + height * _grid(len(panels))[0] for _, panels, height in bands]
    figure: Figure = require("matplotlib.figure", "plot").Figure(
        figsize=(_WIDTH, 0.8 + sum(heights)), layout="constrained"
    )
    grid = figure.add_gridspec(1 + len(bands), height_ratios=[0.8, *heights])
    head, *parts = (figure.add_subfigure(grid[row]) for row in range(grid.nrows))
    for part, (title, panels, _) in zip(parts, bands, strict=True):
        _draw_band(part, title, panels)
    _draw_head(head, _headline(table, columns, name), figure.axes)
    use_legible_fonts(figure)
    return figure


def _limit_column(sides: Sides) -> tuple[str, Column, float] | None:
    """A limit's text, what to draw of each trial, and the line that they must not cross."""
    if not np.isfinite(sides.margins).any():
        return None
    name, values, bound = sides.name, sides.values, sides.fixed_bound
    if bound is None:
        name, values, bound = "margin", sides.margins, 0.0
    scale = scale_of_values(np.append(values, bound), kept=[-1])
    return sides.limit.text, Column(name, "output", values, scale), bound


def _panel(draw: Callable[..., None], *arguments: Any) -> _Panel:
    return lambda axes: draw(axes, *arguments)


def _at_most(
    most: int, title: str, panels: list[_Panel], height: float
) -> tuple[str, list[_Panel], float]:
    note = f": the first {most} of {len(panels)}" if len(panels) > most else ""
    return title + note, panels[:most], height


def _grid(panels: int) -> tuple[int, int]:
    across = min(panels, 3 if panels in (5, 6, 9) else 4)
    return -(-panels // across), across


def _draw_band(part: "SubFigure", title: str, panels: list[_Panel]) -> None:
    rows, across = _grid(len(panels))
    part.suptitle(title, x=0.005, ha="left", size=11, weight="bold")
    for place, panel in enumerate(panels):
        axes = part.add_subplot(rows, across, place + 1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.25)
        panel(axes)
        if title.startswith("Parameters") and place % across:  # they share one objective
            axes.tick_params(labelleft=False)
            axes.set_ylabel("")


def _headline(table: Table, columns: Columns, name: str | None) -> str:
    best = columns.best
    if not table.has_objective:
        finding = counted(len(table), "trial")
    elif best is None or not columns.usable[best]:
        finding = "no feasible trial"
    elif len(columns.objectives) > 1:
        finding = f"{len(table.front):,} of {len(table):,} trials on the front"
    else:
        (objective,) = columns.objectives
        value = number(table.estimate[0] if table.estimate else objective.values[best], 6)
        finding = f"best {shortened(objective.name, 30)} = {value}, in {columns.name_of(best)}"
    return f"{shortened(name, 30)}: {finding}" if name else finding[0].upper() + finding[1:]


def _draw_head(head: "SubFigure", headline: str, every_axes: list["Axes"]) -> None:
    head.text(0.005, 0.9, headline, size=13, weight="bold", va="top", parse_math=False)
    lines = {str(line.get_label()): line for axes in every_axes for line in axes.lines}
    labels = [label for label in (*reversed(_MARKERS), "best so far", "limit") if label in lines]
    handles = [lines[label] for label in labels]
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2}
    head.legend(handles, labels, loc="lower left", ncols=len(labels), handletextpad=0.4, **style)


def _scatter(axes: "Axes", columns: Columns, x: Column, y: Column) -> None:
    assert x.scale
    assert y.scale
    _set_axis(axes, "x", x)
    _set_axis(axes, "y", y)
    across, up = (c.values.clip(s.low, s.high) for c, s in ((x, x.scale), (y, y.scale)))
    for label, marker in _MARKERS.items():
        rows = np.array(columns.starts) if label == "start" else columns.having(label).nonzero()[0]
        if not len(rows):
            continue
        rows = rows[:: -(-len(rows) // _MAX_POINTS)]
        style: dict[str, Any] = {"label": label, "color": COLOURS[label], **marker}
        style["rasterized"] = len(rows) > 2000
        if label == "failed" and x.role != "objective":
            along_the_top = axes.get_xaxis_transform()
            axes.plot(
                across[rows], np.full(len(rows), 0.98), ls="", transform=along_the_top, **style
            )
        else:
            axes.plot(across[rows], up[rows], ls="", **style)


def _progress(axes: "Axes", columns: Columns, objective: Column) -> None:
    _scatter(axes, columns, columns.order, objective)
    counts, values = record(objective, columns)
    if len(counts) and columns.has_record and objective.role == "objective":
        axes.step(
            counts,
            values.clip(*axes.get_ylim()),
            where="post",
            color=COLOURS["best"],
            label="best so far",
            zorder=1.9,
        )


def _limit(axes: "Axes", columns: Columns, text: str, column: Column, bound: float) -> None:
    axes.axhline(bound, color=COLOURS["start"], linewidth=1, linestyle="--", label="limit")
    _scatter(axes, columns, columns.order, column)
    axes.set_title(shortened(text, _letters(axes)), size=9, parse_math=False)


def _fit(axes: "Axes", fit: Fit) -> None:
    lines = [axes.plot(fit.x, curve.values, **_CURVES[curve.kind])[0] for curve in fit.curves]
    key = axes.legend(lines, ["?"] * len(lines), frameon=False, fontsize=8)
    for text, curve in zip(key.get_texts(), fit.curves, strict=True):
        text.set(text=shortened(curve.name, 24), parse_math=False)  # legend() drops "_names"
    axes.locator_params("x", nbins=_letters(axes) // 9)
    axes.set_xlabel(shortened(fit.along, 24), size=9, parse_math=False)
    axes.set_ylabel(shortened(fit.name, 24), size=9, parse_math=False)


def _letters(axes: "Axes") -> int:
    """How many fit side by side under this panel."""
    grid = axes.get_gridspec()
    assert grid
    return int(_LETTERS_ACROSS // grid.ncols)


def _set_axis(axes: "Axes", which: str, column: Column) -> None:
    scale = column.scale
    assert scale
    axis: Axis = getattr(axes, f"{which}axis")
    room = _letters(axes) if which == "x" else 24
    low, high = scale.at(-0.04), scale.at(1.04 if which == "x" else 1.1)  # failures go on top
    axes.set(**{f"{which}scale": "log" if scale.log else "linear", f"{which}lim": (low, high)})
    axis.set_label_text(shortened(column.name, room), size=9, parse_math=False)
    axis.set_ticks([], minor=True)
    if column.labels is not None:
        ticks = range(0, len(column.labels), -(-len(column.labels) // _MAX_CHOICE_TICKS))
        labels = [shortened(column.labels[index], 16) for index in ticks]
        # A letter may be twice as wide as a digit, and a Chinese one is.
        crowded = len(labels) * (1 + 1.5 * max(map(len, labels))) > room
        axis.set_ticks(ticks, labels, parse_math=False, rotation=90 if crowded else 0)
        return
    for most in range(7, 0, -1):
        values = scale.ticks(most, whole=column.whole)
        labels = [number(value, scale.digits) for value in values]
        if which == "y" or (len(labels) + 1) * (1 + max(map(len, labels), default=0)) <= room + 6:
            break
    axis.set_ticks(values, labels)
