"""Where the table's cells are kept: the numbers in one block, and the few texts beside it."""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import MAX_OUTPUTS, VIOLATION, OutputError, Outputs

# The first columns of the block. Then come the objectives, the point and the outputs.
ID, NUMBER, SECONDS, VIOLATION_SUM, SHORTFALL, HEAD = range(6)

Layout: TypeAlias = dict[str, int | slice | None]
"""Each output's column or columns in the block. It is None while no number has come for it."""


class Row(NamedTuple):
    """One result. The `id` of a point that was evaluated elsewhere is -1."""

    id: int
    x: Floats
    outputs: Outputs
    reason: str | None = None
    seconds: float | None = None


class Store:
    """Rows are only ever appended, and any other change makes new containers.

    So a shallow copy is a snapshot, and costs nothing.
    """

    def __init__(self, width: int) -> None:
        self.count = 0
        self.total = 0
        """How many rows were ever appended, with those that a selection has left out."""
        self.layout: Layout = {}
        self.texts: dict[int, dict[str, str]] = {}
        self.reasons: dict[int, str] = {}
        self._block = np.empty((0, width))

    @property
    def cells(self) -> Floats:
        return self._block[: self.count]

    def layout_for(self, results: Iterable[Outputs]) -> Layout:
        """The layout that has room for these results too. It changes nothing."""
        layout, width = self.layout, self._block.shape[1]
        for outputs in results:
            for name, value in outputs.items():
                place = layout.get(name)
                if type(place) is int and type(value) is float:
                    continue
                length = len(value) if isinstance(value, np.ndarray) else None
                has_numbers = length is not None or (isinstance(value, float) and value == value)
                if place is not None:
                    if has_numbers and length != _length(place):
                        raise OutputError(
                            f"the output {name!r} was {_size(_length(place))}, and now is "
                            f"{_size(length)}: it must keep its length, so pad it with NaN"
                        )
                elif has_numbers or name == VIOLATION:
                    place = width if length is None else slice(width, width + length)
                    layout, width = layout | {name: place}, width + (length or 1)
                elif name not in layout:
                    layout = layout | {name: None}
        if len(layout) > MAX_OUTPUTS:
            raise OutputError(
                f"the results have over {MAX_OUTPUTS:,} names between them, such as "
                f"{next(reversed(layout))!r:.80}: use the same names in every trial"
            )
        return layout

    def blank_rows(self, count: int, layout: Layout) -> Floats:
        width = self._block.shape[1]
        for place in () if layout is self.layout else layout.values():
            if place is not None:
                width = max(width, place.stop if isinstance(place, slice) else place + 1)
        rows = np.empty((count, width))
        rows.fill(math.nan)
        if (place := layout.get(VIOLATION)) is not None:
            rows[:, place] = 0  # a result that gives none has none
        return rows

    def append(self, rows: Floats, layout: Layout, results: Iterable[Row] = ()) -> None:
        """`results` are the same rows as they were told, for their reasons and texts."""
        for index, row in enumerate(results, self.count):
            if row.reason:
                self.reasons[index] = row.reason[:1000]
            if str in map(type, row.outputs.values()):
                self.texts[index] = {n: v for n, v in row.outputs.items() if isinstance(v, str)}
        end = self.count + len(rows)
        if rows.shape[1] > self._block.shape[1]:
            wider = self.blank_rows(self.count, layout)
            wider[:, : self._block.shape[1]] = self.cells
            self._block = wider
        if end > len(self._block):
            longer = np.empty((max(end, 2 * self.count, 16), rows.shape[1]))
            longer[: self.count] = self.cells
            self._block = longer
        self._block[self.count : end] = rows
        self.count, self.total, self.layout = end, self.total + len(rows), layout

    def replace_column(self, column: int, values: Floats) -> None:
        self._block = self.cells.copy()
        self._block[:, column] = values

    def outputs_of(self, index: int) -> Outputs:
        cells, outputs = self._block[index], Outputs()
        for name, place in self.layout.items():
            # A violation that is left out would mean that there is none.
            if place is not None and (name == VIOLATION or not np.isnan(cells[place]).all()):
                outputs[name] = (
                    cells[place].copy() if isinstance(place, slice) else float(cells[place])
                )
        outputs |= self.texts.get(index, {})
        return outputs

    def selection(self, indices: Ids) -> Self:
        chosen = copy.copy(self)
        chosen._block, chosen.count = self._block[indices], len(indices)
        chosen.texts = _renumbered(self.texts, indices)
        chosen.reasons = _renumbered(self.reasons, indices)
        return chosen

    def dump(self, first: int = 0) -> tuple[dict[str, Any], bytes]:
        """The rows from `first` on: a header for JSON, and the numbers."""
        rows = range(first, self.count)
        header = {
            "first": first,
            "count": len(rows),
            "outputs": {
                name: [place.start, place.stop] if isinstance(place, slice) else place
                for name, place in self.layout.items()
            },
            "texts": {i: self.texts[i] for i in rows if i in self.texts} if self.texts else {},
            "reasons": {i: self.reasons[i] for i in rows if i in self.reasons}
            if self.reasons
            else {},
        }
        return header, self.cells[first:].astype("<f8", copy=False).tobytes()

    def extend(self, header: Mapping[str, Any], numbers: bytes | memoryview) -> None:
        """Append what `dump` gave. Raises some error of Python's where it is not that."""
        layout: Layout = {
            name: slice(*map(int, place)) if isinstance(place, list) else place
            for name, place in header["outputs"].items()
        }
        added = sorted(
            (place.start, place.stop) if isinstance(place, slice) else (place, place + 1)
            for name, place in layout.items()
            if place is not None and place != self.layout.get(name)
        )
        width = self._block.shape[1]
        for start, stop in added:
            if type(start) is not int or start != width or not start < stop < 2**31:
                raise ValueError("the outputs overlap")
            width = stop
        moved = [name for name, place in self.layout.items() if place not in (None, layout[name])]
        if header["first"] != self.count or moved:
            raise ValueError("these rows do not follow the earlier ones")
        self.append(np.frombuffer(numbers, "<f8").reshape(header["count"], width), layout)
        for index, texts in header["texts"].items():
            if not (0 <= int(index) < self.count and texts.keys() <= layout.keys()):
                raise ValueError("a text has no cell")
            self.texts[int(index)] = {name: str(text) for name, text in texts.items()}
        self.reasons |= {int(index): str(reason) for index, reason in header["reasons"].items()}


def _renumbered(by_row: dict[int, Any], indices: Ids) -> dict[int, Any]:
    if not by_row:
        return {}
    return {new: by_row[old] for new, old in enumerate(indices.tolist()) if old in by_row}


def _length(place: int | slice) -> int | None:
    return place.stop - place.start if isinstance(place, slice) else None


def _size(length: int | None) -> str:
    return "one number" if length is None else f"an array of {length}"
