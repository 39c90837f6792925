"""Each objective and limit against each parameter, with the others held, and a band of doubt."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.columns import Column, Columns, label
from cuckoopt._report.scales import Scale, scale_of_values
from cuckoopt._report.wording import number
from cuckoopt._space import Box
from cuckoopt._table import Table
from cuckoopt._uncertainty import Band, Predictor

_MAX_ROWS = 12
_MAX_SWEEPS = 24
_MAX_VARIABLES = 100
_MAX_NUMBERS = 20_000  # in the outputs of one trial
_POINTS = 31


class Sweep:
    """One axis of the box, from end to end. Places in a panel run from 0 to 100."""

    def __init__(self, box: Box, axis: int, j: int, design: Floats, column: Column) -> None:
        centre, ends = box.encode(design[None])[0, axis], box.inner_bounds[:, axis]
        places = np.sort(np.append(np.linspace(-1, 1, _POINTS), centre))
        self.column, self.x = column, np.tile(design, (len(places), 1))
        self.x[:, j] = box.decode(np.outer(places, np.ones(box.dim)))[:, j]
        self.across = np.interp(box.encode(self.x)[:, axis], ends, [0, 100])
        self.here = np.interp(centre, ends, [0, 100])
        values = (box.space.scalars(end)[column.name] for end in self.x[[0, -1]])
        digits = column.digits - 2
        self.ends = [number(v, digits) if isinstance(v, float) else label(v)[:12] for v in values]


class Row:
    """One quantity in every sweep. Its band has the design first, and places run downwards."""

    def __init__(self, name: str, band: Band, bound: float = np.nan, sign: int = 0) -> None:
        self.name, self._band, mean = name, band, band.mean
        if sign:  # how far from its bound a curve strays matters little
            reach = max(4 * abs(mean[0] - bound), abs(bound)) or np.nanmedian(abs(mean - bound))
            mean = mean.clip(bound - reach, bound + reach)
        tight = scale_of_values(np.append([mean[0], bound], mean), kept=[0, 1]) or Scale(0, 1)
        self._scale = scale = Scale(tight.at(-0.08), tight.at(1.08), tight.log)
        self.here, level = self._down(mean[0]), self._down(bound)
        self.forbidden = {1: (0, level), -1: (level, 100 - level)}.get(sign)
        """The top and the height of the part that breaks the limit."""
        ticks = {number(value, scale.digits): self._down(value) for value in scale.ticks(4)}
        self.ticks = {text: place for text, place in ticks.items() if 4 < place < 96}

    def panel(self, k: int, sweep: Sweep) -> tuple[str, str]:
        """The points of the curve and of its band, in the sweep `k`."""
        edges = self._down(self._band)[:, 1 + k * len(sweep.x) :]
        mean, low, high = (list(map("{:.1f},{}".format, sweep.across, edge)) for edge in edges)
        return " ".join(mean), " ".join(low + high[::-1])

    def _down(self, values: Any) -> Any:
        """A little beyond the panel, so that a curve leaves it rather than runs along its edge."""
        wider = Scale(self._scale.at(-1), self._scale.at(2), self._scale.log)
        return np.round(200 - 300 * wider.share(np.nan_to_num(values, nan=self._band.mean[0])), 1)


def find_curves(table: Table, columns: Columns) -> dict[str, Any] | None:
    """`through` the best design, or the most central. None where the trials are too few."""
    space, box, row = table.space, Box(table.space, sorts=True), columns.best
    if not table.has_objective and len(good := np.flatnonzero(~table.failed)):
        row = int(good[np.square(box.encode(table.x[good])).sum(axis=1).argmin()])
    if row is None or space.names[_MAX_VARIABLES:] or table.cells.shape[1] > _MAX_NUMBERS:
        return None
    free = list(enumerate(j for j, (low, high, _) in enumerate(box.rows) if low < high))
    sweeps = [Sweep(box, k, j, table.x[row], columns.parameters[j]) for k, j in free[:_MAX_SWEEPS]]
    try:
        x = np.vstack([table.x[row], *(sweep.x for sweep in sweeps)])
        rows = [each for each in _rows(Predictor(table), columns, x) if np.isfinite(each.here)]
    except ValueError:  # which a LinAlgError is too
        return None
    is_cut = len(free) > _MAX_SWEEPS or len(rows) > _MAX_ROWS
    curves = {"through": row, "sweeps": sweeps, "rows": rows[:_MAX_ROWS], "is_cut": is_cut}
    return curves if rows and sweeps else None


def _rows(predictor: Predictor, columns: Columns, x: Floats) -> Iterator[Row]:
    for objective, band in zip(columns.objectives, predictor.objectives(x), strict=False):
        yield Row(objective.name, band)
    margins = predictor.margins(x)
    for sides in (sides for sides in columns.limits if sides.limit.text in margins):
        text, bound, sign = sides.limit.text, sides.fixed_bound, sides.sign
        if bound is None:
            yield Row(f"margin of {text}", margins[text], 0.0, -1)
        else:
            yield Row(text, Band(*(bound - sign * edge for edge in margins[text])), bound, sign)
    if not columns.objectives:  # a plain design is run for its outputs
        outputs = predictor.outputs(x)
        names = outputs.keys() - {sides.name for sides in columns.limits}
        yield from (Row(c.name, outputs[c.name]) for c in columns.outputs if c.name in names)
