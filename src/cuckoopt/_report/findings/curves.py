"""Each objective and limit against each parameter, with the others held, and a band of doubt."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.columns import Column, Columns, label
from cuckoopt._report.scales import Scale, scale_of_values
from cuckoopt._report.wording import number
from cuckoopt._space import Box
from cuckoopt._table import Table
from cuckoopt._uncertainty import Band, Predictor

_MAX_QUANTITIES = 12
_MAX_PARAMETERS = 24
_MAX_VARIABLES = 100
_MAX_NUMBERS = 20_000  # in the outputs of one trial
_POINTS = 31


class Sweep(NamedTuple):
    """A parameter's range. Places in a panel run from 0 to 100, and downwards as in SVG."""

    column: Column
    ends: list[str]
    across: Floats
    here: float


class Row(NamedTuple):
    name: str
    here: float
    panels: list[tuple[str, str]]
    """For each sweep, the points of the curve and of its band."""
    ticks: dict[str, float]
    forbidden: tuple[float, float] | None
    """The top and the height of the part that breaks the limit."""


class Curves(NamedTuple):
    through: int
    sweeps: list[Sweep]
    rows: list[Row]
    is_cut: bool


def find_curves(table: Table, columns: Columns) -> Curves | None:
    """Through the best design, or the most central. None where the trials are too few."""
    space, box, row = table.space, Box(table.space, sorts=True), columns.best
    if not table.has_objective and len(good := np.flatnonzero(~table.failed)):
        row = int(good[np.square(box.encode(table.x[good])).sum(axis=1).argmin()])
    is_large = len(space.names) > _MAX_VARIABLES or table.store.cells.shape[1] > _MAX_NUMBERS
    if row is None or is_large:
        return None
    free, centre = np.flatnonzero(np.less(*space.bounds)), box.encode(table.x[[row]])[0]
    sweeps, designs = [], [table.x[[row]]]
    for axis, j in enumerate(free[:_MAX_PARAMETERS]):
        places = np.sort(np.append(np.linspace(-1, 1, _POINTS), centre[axis]))
        x = np.tile(table.x[row], (len(places), 1))
        x[:, j] = box.decode(np.outer(places, np.ones(box.dim)))[:, j]
        shown = partial(np.interp, xp=box.inner_bounds[:, axis], fp=[0, 100])
        ends = [space.scalars(end)[space.names[j]] for end in x[[0, -1]]]
        digits = columns.parameters[j].digits - 2
        texts = [number(end, digits) if isinstance(end, float) else label(end)[:12] for end in ends]
        across, here = shown(box.encode(x)[:, axis]), float(shown(centre[axis]))
        sweeps.append(Sweep(columns.parameters[j], texts, across, here))
        designs.append(x)
    try:
        quantities = list(_quantities(Predictor(table), columns, np.vstack(designs)))
    except (ValueError, np.linalg.LinAlgError):
        return None
    rows = [drawn for each in quantities[:_MAX_QUANTITIES] if (drawn := _row(sweeps, *each))]
    is_cut = len(free) > _MAX_PARAMETERS or len(quantities) > _MAX_QUANTITIES
    return Curves(row, sweeps, rows, is_cut) if rows else None


def _quantities(predictor: Predictor, columns: Columns, x: Floats) -> Iterator[tuple[Any, ...]]:
    """The name and the band of each, and for a limit its bound and its sign."""
    if columns.objectives:
        yield from zip((c.name for c in columns.objectives), predictor.objectives(x), strict=True)
    margins = predictor.margins(x)
    for sides in (sides for sides in columns.limits if sides.limit.text in margins):
        text, bound, sign = sides.limit.text, sides.fixed_bound, sides.sign
        if bound is None:
            yield f"margin of {text}", margins[text], 0.0, -1
        else:
            yield text, Band(*(bound - sign * edge for edge in margins[text])), bound, sign
    if not columns.objectives:  # a plain design is run for its outputs
        outputs, limited = predictor.outputs(x), {sides.name for sides in columns.limits}
        yield from (
            (c.name, outputs[c.name]) for c in columns.outputs if c.name in outputs.keys() - limited
        )


def _row(
    sweeps: list[Sweep], name: str, band: Band, bound: float = np.nan, sign: int = 0
) -> Row | None:
    """It shows the design and the bound. How far from its bound a curve strays matters little."""
    here = band.mean[0]
    reach = max(4 * abs(here - bound), abs(bound)) or np.nanmedian(abs(band.mean - bound))
    shown = band.mean.clip(bound - reach, bound + reach) if sign else band.mean
    if not np.isfinite(here) or not (tight := scale_of_values(np.r_[here, bound, shown], [0, 1])):
        return None
    scale = Scale(tight.at(-0.08), tight.at(1.08), tight.log)

    def down(values: Any) -> Any:
        """A little beyond the panel, so that a curve leaves it rather than runs along its edge."""
        wider = Scale(scale.at(-1), scale.at(2), scale.log)
        return np.round(200 - 300 * wider.share(np.nan_to_num(values, nan=here)), 1)

    panels = []
    for sweep, edges in zip(sweeps, np.hsplit(down(band)[:, 1:], len(sweeps)), strict=True):
        mean, low, high = (list(map("{:.1f},{}".format, sweep.across, edge)) for edge in edges)
        panels.append((" ".join(mean), " ".join(low + high[::-1])))
    ticks = {number(value, scale.digits): down(value) for value in scale.ticks(4)}
    level = down(bound)
    forbidden = {1: (0, level), -1: (level, 100 - level)}.get(sign)
    return Row(
        name, down(here), panels, {t: at for t, at in ticks.items() if 4 < at < 96}, forbidden
    )
