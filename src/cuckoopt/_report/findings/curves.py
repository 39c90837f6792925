"""Each objective and limit against each parameter, with the others held, and a band of doubt."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import Chart
from cuckoopt._report.columns import Column, Columns
from cuckoopt._report.scales import Scale, scale_of_values
from cuckoopt._report.wording import number, shortened
from cuckoopt._space import Choice, Integer
from cuckoopt._table import Table
from cuckoopt._uncertainty import Band, Predictor

MAX_QUANTITIES = 12
MAX_PARAMETERS = 24
_MAX_VARIABLES = 100
_MAX_NUMBERS = 20_000  # in the outputs of one trial
_POINTS = 31
_SIDE = 100  # of a panel's own coordinates


class Panel(NamedTuple):
    """The lists of points are for SVG, in which y runs downwards."""

    line: str
    band: str
    here: tuple[float, float]


class Row(NamedTuple):
    name: str
    ticks: dict[str, float]
    forbidden: tuple[float, float] | None
    """The top and the height of the part that breaks the limit."""
    panels: list[Panel]


class Sweep(NamedTuple):
    name: str
    is_log: bool
    ends: tuple[str, str]
    x: Floats
    shares: Floats
    here: float


class Curves(NamedTuple):
    through: int
    sweeps: list[Sweep]
    rows: list[Row]
    is_cut: bool


class _Quantity(NamedTuple):
    name: str
    band: Band
    bound: float | None = None
    sign: int = 1


def find_curves(table: Table, columns: Columns) -> Curves | None:
    """Through the best design, or the most central. None where the trials are too few."""
    space, row = table.space, columns.best
    if not table.has_objective and len(good := np.flatnonzero(~table.failed)):
        row = int(good[np.square(Chart(space).points(table.x[good])).sum(axis=1).argmin()])
    if (
        row is None
        or len(space.names) > _MAX_VARIABLES
        or table.store.cells.shape[1] > _MAX_NUMBERS
    ):
        return None
    free = np.flatnonzero(space.bounds[0] < space.bounds[1])
    sweeps = [_sweep(table, columns.parameters[j], j, row) for j in free[:MAX_PARAMETERS]]
    try:
        x = np.vstack([table.x[[row]], *(sweep.x for sweep in sweeps)])
        quantities = _quantities(table, columns, Predictor(table), x)
    except (ValueError, np.linalg.LinAlgError):
        return None
    rows = [drawn for each in quantities[:MAX_QUANTITIES] if (drawn := _row(each, sweeps))]
    is_cut = len(free) > MAX_PARAMETERS or len(quantities) > MAX_QUANTITIES
    return Curves(row, sweeps, rows, is_cut) if rows and sweeps else None


def _sweep(table: Table, column: Column, j: int, row: int) -> Sweep:
    variable, here = table.space.variables[j], table.x[row, j]
    if isinstance(variable, Choice):
        sizes = table.space.choice_values.get(j, range(len(variable.choices)))
        order = np.argsort(sizes, kind="stable")
        places = np.unique(np.linspace(0, len(order) - 1, _POINTS).round().astype(np.int64))
        values, shares = order[places].astype(float), places / (len(order) - 1)
        share = order.tolist().index(round(here)) / (len(order) - 1)
        low, high = (shortened(str(variable.choices[k]), 12) for k in order[[0, -1]])
    else:
        assert column.scale
        scale = column.scale._replace(low=variable.low, high=variable.high)
        values = np.array([scale.at(share) for share in np.linspace(0, 1, _POINTS)])
        values = np.union1d(values.round() if isinstance(variable, Integer) else values, here)
        shares, share = scale.share(values), float(scale.share(np.array(here)))
        low, high = (number(end, scale.digits - 2) for end in (variable.low, variable.high))
    x = np.tile(table.x[row], (len(values), 1))
    x[:, j] = values
    is_log = not isinstance(variable, Choice) and scale.log
    return Sweep(column.name, is_log, (low, high), x, shares, share)


def _quantities(table: Table, columns: Columns, predictor: Predictor, x: Floats) -> list[_Quantity]:
    bands = predictor.objectives(x) if columns.objectives else []
    found = [_Quantity(c.name, b) for c, b in zip(columns.objectives, bands, strict=True)]
    margins = predictor.margins(x) if table.goal.limits else {}
    for sides in (sides for sides in columns.limits if sides.limit.text in margins):
        text, bound = sides.limit.text, sides.fixed_bound
        if bound is None:
            found.append(_Quantity(f"margin of {text}", margins[text], 0.0, -1))
        else:
            band = Band(*(bound - sides.sign * edge for edge in margins[text]))
            found.append(_Quantity(text, band, bound, sides.sign))
    if not columns.objectives:  # a plain design is run for its outputs
        outputs, limited = predictor.outputs(x), {sides.name for sides in columns.limits}
        shown = [c for c in columns.outputs if c.name in outputs.keys() - limited]
        found += [_Quantity(c.name, outputs[c.name]) for c in shown]
    return found


def _row(quantity: _Quantity, sweeps: list[Sweep]) -> Row | None:
    mean = quantity.band.mean
    if not np.isfinite(mean[0]) or (scale := _scale(quantity)) is None:
        return None

    def heights(values: Floats) -> Floats:
        """A little beyond the panel, so that a curve leaves it rather than runs along its edge."""
        wider = Scale(scale.at(-1), scale.at(2), scale.log)
        return _SIDE * (2 - 3 * wider.share(np.nan_to_num(values, nan=mean[0])))

    def points(shares: Floats, values: Floats) -> str:
        pairs = zip(_SIDE * shares, heights(values), strict=True)
        return " ".join(f"{across:.1f},{down:.1f}" for across, down in pairs)

    panels, first = [], 1
    for sweep in sweeps:
        middle, low, high = (edge[first : first + len(sweep.x)] for edge in quantity.band)
        band = points(np.append(sweep.shares, sweep.shares[::-1]), np.append(low, high[::-1]))
        here = round(_SIDE * sweep.here, 1), round(float(heights(mean[:1])[0]), 1)
        panels.append(Panel(points(sweep.shares, middle), band, here))
        first += len(sweep.x)
    forbidden = None
    if quantity.bound is not None:
        level = round(float(heights(np.array(quantity.bound))), 1)
        forbidden = (0.0, level) if quantity.sign > 0 else (level, _SIDE - level)
    values = [value for value in scale.ticks(4) if 0.04 < scale.share(np.array(value)) < 0.96]
    levels = heights(np.array(values)).round(1).tolist()
    ticks = {number(value, scale.digits): at for value, at in zip(values, levels, strict=True)}
    return Row(quantity.name, ticks, forbidden, panels)


def _scale(quantity: _Quantity) -> Scale | None:
    """It shows the design and the bound. How far from its bound a curve strays matters little."""
    mean, bound = quantity.band.mean, quantity.bound
    kept = [mean[0]] if bound is None else [mean[0], bound]
    if bound is not None:
        reach = max(4 * abs(mean[0] - bound), abs(bound)) or np.nanmedian(abs(mean - bound))
        mean = mean.clip(bound - reach, bound + reach)
    scale = scale_of_values(np.append(kept, mean), range(len(kept)))
    return scale and Scale(scale.at(-0.08), scale.at(1.08), scale.log)
