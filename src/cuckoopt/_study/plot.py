"""A picture of a study: its convergence, and the value against each parameter."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import printable
from cuckoopt._space import Choice, Integer, Variable
from cuckoopt._study.journal import Journal
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 48
_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_MAX_TICKS = 20
_LARGEST_DRAWN = 1e100  # a penalty such as 1e308 would overflow the axes' arithmetic
_BEST_COLOUR = "#d55e00"
_STYLES: dict[str, dict[str, Any]] = {
    "infeasible": {"marker": "o", "color": "#999999", "markerfacecolor": "none", "ms": 3.5},
    "feasible": {"marker": "o", "color": "#0072b2", "markeredgewidth": 0, "ms": 4, "alpha": 0.6},
    "best": {"marker": "*", "color": _BEST_COLOUR, "markeredgecolor": "white", "ms": 15},
}


def save_plot(journal: Journal, path: Path) -> None:
    kind = path.suffix[1:].lower() or "png"
    if kind not in _FORMATS:
        raise ValueError(f"can't draw {path.name}: the formats are {', '.join(_FORMATS)}")
    figure = draw(journal)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format=kind, dpi=130)


def draw(journal: Journal) -> "Figure":
    points = _Points(journal.search.table)
    space = journal.search.space
    panels = min(len(space.names), MAX_PANELS)
    columns = min(panels, 3 if panels in (5, 6, 9) else 4)
    rows = -(-panels // columns)
    figure: Figure = require("matplotlib.figure", "plot").Figure(
        figsize=(10, 3.8 + 2.5 * rows), layout="constrained"
    )
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[1.5] + [1] * rows)
    top = figure.add_subplot(grid[0, :])
    _draw_convergence(top, points, journal.paths.file.stem)
    for j in range(panels):
        axes = figure.add_subplot(grid[1 + j // columns, j % columns], sharey=top)
        _label_parameter(axes, space.names[j], space.variables[j])
        points.scatter(axes, points.x[:, j])
        axes.tick_params(which="both", labelleft=j % columns == 0)
        axes.set_ylabel("" if j % columns else "value")
    if panels < len(space.names):
        figure.supxlabel(f"the first {panels} of {len(space.names)} parameters")
    return figure


class _Points:
    def __init__(self, table: Table) -> None:
        self.values = table.objectives[:, 0]
        self.failed = np.isnan(self.values)
        if self.failed.all():
            raise ValueError("the study has no valid result yet, so there is nothing to plot")
        self.x = table.x
        self.evaluations = table.numbers
        feasible, sign, best = table.feasible, table.goal.signs[0], table.best
        self.best_value, self.success = self.values[best], feasible[best]
        self.values = self.values.clip(-_LARGEST_DRAWN, _LARGEST_DRAWN)
        costs = np.where(feasible, sign * self.values, np.nan)
        self.best_so_far = sign * np.fmin.accumulate(costs)
        self._groups = {
            "infeasible": ~self.failed & ~feasible,
            "feasible": feasible,
            "best": np.arange(len(table)) == best,
        }

    def scatter(self, axes: "Axes", positions: Floats) -> None:
        common: dict[str, Any] = {"linestyle": "", "rasterized": len(positions) > 5000}
        for label, chosen in self._groups.items():
            if chosen.any():
                style = common | _STYLES[label]
                axes.plot(positions[chosen], self.values[chosen], label=label, **style)
        if self.failed.any():
            along_the_top = axes.get_xaxis_transform()
            x = positions[self.failed]
            style = common | {"marker": "|", "color": "black", "label": "failed"}
            axes.plot(x, np.full(len(x), 0.98), transform=along_the_top, **style)
        axes.grid(alpha=0.25)


def _draw_convergence(axes: "Axes", points: _Points, name: str) -> None:
    sizes = np.abs(points.values[~points.failed])
    typical = np.median(sizes)
    if np.nanmin(points.values) > 0 and sizes.max() > 30 * sizes.min():
        axes.set_yscale("log")
    elif sizes.max() > 1000 * typical > 0:  # a few penalties would flatten everything else
        axes.set_yscale("symlog", linthresh=float(typical))
    points.scatter(axes, points.evaluations)
    if points.success:
        style: dict[str, Any] = {"where": "post", "color": _BEST_COLOUR, "label": "best so far"}
        axes.step(points.evaluations, points.best_so_far, **style)
    note = "" if points.success else " (infeasible)"
    title = f"{printable(name)}: best value {points.best_value:.8g}{note}"
    axes.set_title(title, loc="left", parse_math=False)
    axes.set(xlabel="evaluations", ylabel="value")
    axes.locator_params("x", integer=True)
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.16), ncols=5, frameon=False)


def _label_parameter(axes: "Axes", name: str, variable: Variable) -> None:
    axes.set_xlabel(_short(name, 40), parse_math=False)
    if isinstance(variable, Choice):
        count = len(variable.choices)
        ticks = range(0, count, -(-count // _MAX_TICKS))
        labels = [_short(spelling(variable.choices[index]), 16) for index in ticks]
        crowded = len(labels) * max(map(len, labels)) > 24
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "size": "small"} if crowded else {}
        axes.set_xticks(ticks, labels, parse_math=False, **slant)
        axes.set_xlim(-0.5, count - 0.5)
        return
    if variable.log:
        axes.set_xscale("log")
        axes.tick_params("x", which="minor", labelbottom=False)
        if variable.high < 100 * variable.low:  # too few powers of ten to label
            axes.xaxis.set_major_locator(
                require("matplotlib.ticker", "plot").LogLocator(subs=(1, 2, 5))
            )
            axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.locator_params("x", nbins=5, integer=isinstance(variable, Integer))
    axes.update_datalim([(variable.low, 1), (variable.high, 1)], updatey=False)


def _short(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else text[: length - 1] + "…"
