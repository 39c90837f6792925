"""Where the table's cells are kept: the numbers in one block, and beside it what fits in none."""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import MAX_OUTPUTS, VIOLATION, OutputError, Outputs

# The first columns of the block. Then come the objectives, the point and the outputs.
ID, NUMBER, SECONDS, VIOLATION_SUM, SHORTFALL, HEAD = range(6)

Layout: TypeAlias = dict[str, int | slice | None]
"""Each output's column or columns in the block. It is None while none has fitted a block."""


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
        self.arrays: dict[int, dict[str, NDArray[Any]]] = {}
        """By row: matrices, complex values, and arrays of another length than their columns."""
        self.forms: dict[str, frozenset[tuple[tuple[int, ...], str]]] = {}
        """For each output in `arrays`, the shapes and kinds of number that it has had there."""
        self._block = np.empty((0, width))

    @property
    def cells(self) -> Floats:
        return self._block[: self.count]

    def layout_for(self, results: Iterable[Outputs], runs: int = 1) -> Layout:
        """The layout that has room for these results too, each of `runs`. It changes nothing."""
        layout, width = self.layout, self._block.shape[1]
        for outputs in results:
            for name, value in outputs.items():
                place = layout.get(name)
                if place is not None and name != VIOLATION:
                    continue
                if place is None and (_is_flat(value) or name == VIOLATION):
                    is_array = isinstance(value, np.ndarray)
                    place = slice(width, width + np.size(value)) if is_array else width
                    width += np.size(value)
                if name == VIOLATION and is_apart(value, place):
                    raise OutputError(
                        f"the output {VIOLATION!r} must be real numbers, and always as many; for "
                        "any other, give a constraint"
                    )
                if layout.get(name, ()) != place:
                    layout = dict(layout) if layout is self.layout else layout
                    layout[name] = place
        if len(layout) > MAX_OUTPUTS * runs:
            raise OutputError(
                f"the results have over {MAX_OUTPUTS * runs:,} names between them, such as "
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
        """`results` are the same rows as they were told, for all that is not in the block."""
        for index, row in enumerate(results, self.count):
            if row.reason:
                self.reasons[index] = row.reason[:1000]
            for name, value in row.outputs.items():
                if type(value) is float and type(layout[name]) is int:
                    continue
                if isinstance(value, str):
                    self.texts.setdefault(index, {})[name] = value
                elif is_apart(value, layout[name]):
                    self._keep_apart(index, name, as_array(value))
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

    def _keep_apart(self, index: int, name: str, array: NDArray[Any]) -> None:
        self.arrays.setdefault(index, {})[name] = array
        if (form := (array.shape, array.dtype.kind)) not in self.forms.get(name, ()):
            self.forms = self.forms | {name: self.forms.get(name, frozenset()) | {form}}

    def is_ragged(self, name: str) -> bool:
        """Whether this output has changed its shape."""
        return len(self.forms.get(name, ())) + (self.layout[name] is not None) > 1

    def cells_of(self, name: str) -> list[Any]:
        """One output in each row: a number or an array, which is NaN where there is none."""
        place = self.layout[name]
        found = [math.nan] * self.count if place is None else list(self.cells[:, place])
        for index in range(self.count):
            if (array := self.arrays.get(index, {}).get(name)) is not None:
                found[index] = array if array.ndim else array.item()
            elif np.isnan(found[index]).all():
                found[index] = math.nan
        return found

    def column(self, name: str) -> Any:
        """An output that keeps its shape, with the rows on the first axis."""
        if name not in self.forms:
            return self.cells[:, self.layout[name]]
        ((shape, kind),) = self.forms[name]
        column = np.empty((self.count, *shape), dtype=complex if kind == "c" else float)
        for index, value in enumerate(self.cells_of(name)):
            column[index] = value
        return column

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
        for name, array in self.arrays.get(index, {}).items():
            outputs[name] = array.copy() if array.ndim else array.item()
        outputs |= self.texts.get(index, {})
        return outputs

    def selection(self, indices: Ids) -> Self:
        chosen = copy.copy(self)
        chosen._block, chosen.count = self._block[indices], len(indices)
        chosen.texts = _renumbered(self.texts, indices)
        chosen.arrays = _renumbered(self.arrays, indices)
        chosen.reasons = _renumbered(self.reasons, indices)
        return chosen

    def dump(self, first: int = 0) -> tuple[dict[str, Any], bytes]:
        """The rows from `first` on: a header for JSON, and the numbers."""
        rows = range(first, self.count)
        header: dict[str, Any] = {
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
        blocks = [self.cells[first:].astype("<f8", copy=False)]
        for index in rows if self.arrays else ():
            for name, array in self.arrays.get(index, {}).items():
                blocks.append(array.astype(array.dtype.newbyteorder("<"), copy=False))
                entry = [index, name, blocks[-1].dtype.str, list(array.shape)]
                header.setdefault("arrays", []).append(entry)
        return header, b"".join(block.tobytes() for block in blocks)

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
        block = np.frombuffer(numbers, "<f8", header["count"] * width)
        self.append(block.reshape(header["count"], width), layout)
        offset = block.nbytes
        for index, name, kind, shape in header.get("arrays", ()):
            if not (0 <= index < self.count and name in layout and kind in ("<f8", "<c16")):
                raise ValueError("an array has no cell")
            array = np.frombuffer(numbers, kind, math.prod(shape), offset).reshape(shape)
            self._keep_apart(index, name, array.copy())
            offset += array.nbytes
        if offset != len(numbers):
            raise ValueError("there are numbers left over")
        for index, texts in header["texts"].items():
            if not (0 <= int(index) < self.count and texts.keys() <= layout.keys()):
                raise ValueError("a text has no cell")
            self.texts[int(index)] = {name: str(text) for name, text in texts.items()}
        self.reasons |= {int(index): str(reason) for index, reason in header["reasons"].items()}


def _renumbered(by_row: dict[int, Any], indices: Ids) -> dict[int, Any]:
    if not by_row:
        return {}
    return {new: by_row[old] for new, old in enumerate(indices.tolist()) if old in by_row}


def is_apart(value: Any, place: int | slice | None) -> bool:
    """Whether these are numbers that do not fit their output's columns in the block."""
    if isinstance(value, str) or (isinstance(value, float) and value != value):
        return False
    width = place.stop - place.start if isinstance(place, slice) else int(place is not None)
    return not _is_flat(value) or np.size(value) != width


def as_array(value: Any) -> NDArray[Any]:
    """A lone number where arrays have been is a short array, lest it count for all elements."""
    return np.array([value]) if isinstance(value, float) else np.asarray(value)


def _is_flat(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.dtype.kind == "f"
    return isinstance(value, float) and value == value
