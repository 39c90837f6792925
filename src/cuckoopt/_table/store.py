"""Where the table's cells are kept: the numbers in one block, and beside it what fits in none."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._goal import MAX_OUTPUTS, VIOLATION, Goal, OutputError, Outputs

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

    def __init__(self, goal: Goal) -> None:
        first = HEAD + len(goal.objectives)
        self.goal = goal
        self.point = slice(first, first + len(goal.space.names))
        self.cells = self._block = np.empty((0, self.point.stop))
        self.total = 0
        """How many rows were ever appended, with those that a selection has left out."""
        self.layout: Layout = {}
        self.texts: dict[int, dict[str, str]] = {}
        self.arrays: dict[int, dict[str, Any]] = {}
        """By row: matrices, complex values, and arrays of another length than their columns."""
        self.forms: dict[str, frozenset[tuple[tuple[int, ...], str]]] = {}
        """For each output in `arrays`, the shapes and kinds of number that it has had there."""
        self._reasons: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self.cells)

    # Reading

    @property
    def ids(self) -> Ids:
        return self.cells[:, ID].astype(np.int64)

    @property
    def numbers(self) -> Floats:
        """How many evaluations had been told when each row came."""
        return self.cells[:, NUMBER]

    @property
    def seconds(self) -> Floats:
        return self.cells[:, SECONDS]

    @property
    def violations(self) -> Floats:
        """The sum of what each row has in excess, in the user's units."""
        return self.cells[:, VIOLATION_SUM]

    @property
    def shortfalls(self) -> Floats:
        """The same sum with each constraint scaled. It ranks the infeasible rows."""
        return self.cells[:, SHORTFALL]

    @property
    def objectives(self) -> Floats:
        """A column for each. They are NaN in a row that failed."""
        return self.cells[:, HEAD : self.point.start]

    @property
    def failed(self) -> Mask:
        """Which rows lack an objective, or an output that a limit needs."""
        return np.isnan(self.cells[:, HEAD])

    @property
    def x(self) -> Floats:
        return self.cells[:, self.point]

    @property
    def has_outputs(self) -> Mask:
        """Which rows have any number at all from their trial."""
        has_any = np.asarray(np.isfinite(self.cells[:, self.point.stop :]).any(axis=1))
        has_any[[index for index in list(self.arrays) if index < len(self)]] = True
        return has_any

    @property
    def outputs(self) -> dict[str, Any]:
        """Each output's column. Texts, and arrays that change their shape, make one of objects."""
        return {name: self.column(name) for name in self.layout}

    def is_ragged(self, name: str) -> bool:
        """Whether this output has changed its shape."""
        return len(self.forms.get(name, ())) + (self.layout[name] is not None) > 1

    def column(self, name: str) -> Any:
        """The rows are on its first axis, and one that has no value is NaN."""
        place, count = self.layout[name], len(self)
        if name in self.forms:
            found = [math.nan] * count if place is None else self.cells[:, place]
            cells = [
                self.arrays.get(index, {}).get(name, math.nan if np.isnan(cell).all() else cell)
                for index, cell in enumerate(found)
            ]
            if self.is_ragged(name):
                return np.fromiter(cells, object, count)
            ((shape, kind),) = self.forms[name]
            cells = [np.broadcast_to(cell, shape) for cell in cells]
            return np.array(cells, complex if kind == "c" else float).reshape(count, *shape)
        if place is not None:
            return self.cells[:, place]
        texts = [self.texts.get(index, {}).get(name) for index in range(count)]
        return np.array(texts, dtype=float if texts.count(None) == count else object)

    def row(self, index: int) -> Row:
        line, outputs = self.cells[index].copy(), Outputs()
        for name, place in self.layout.items():
            # A violation that is left out would mean that there is none.
            if place is not None and (name == VIOLATION or not np.isnan(line[place]).all()):
                outputs[name] = line[place] if isinstance(place, slice) else float(line[place])
        outputs |= {name: copy.copy(array) for name, array in self.arrays.get(index, {}).items()}
        outputs |= self.texts.get(index, {})
        seconds = None if math.isnan(line[SECONDS]) else float(line[SECONDS])
        return Row(int(line[ID]), line[self.point], outputs, self._reasons.get(index), seconds)

    # Making the rows that are to follow, which changes nothing

    def blank_rows(self, count: int, results: Iterable[Outputs]) -> "Store":
        """They have this store's columns, and more for each output that is new in `results`."""
        layout, width = dict(self.layout), self.cells.shape[1]
        for outputs in results:
            for name, value in outputs.items():
                if layout.setdefault(name) is None and (_is_flat(value) or name == VIOLATION):
                    layout[name] = slice(width, width + np.size(value)) if np.ndim(value) else width
                    width += np.size(value)
        if len(layout) > (most := MAX_OUTPUTS * (len(self.goal.cases) or 1)):
            raise OutputError(
                f"the results have over {most:,} names between them, such as "
                f"{next(reversed(layout))!r:.80}: use the same names in every trial"
            )
        return self._sequel(layout, _blank_cells(count, width, layout))

    def filled_rows(self, rows: Sequence[Row]) -> "Store":
        """They have all but their violations and objectives."""
        new = self.blank_rows(len(rows), [row.outputs for row in rows])
        for index, row in enumerate(rows):
            line = new.cells[index]
            line[ID], line[SECONDS], line[new.point] = row.id, row.seconds, row.x
            if row.reason:
                new._reasons[index] = row.reason[:1000]
            for name, value in row.outputs.items():
                place = new.layout[name]
                if type(value) is float and type(place) is int:
                    line[place] = value
                elif isinstance(value, str):
                    new.texts.setdefault(index, {})[name] = value
                elif isinstance(value, float) and math.isnan(value):
                    line[slice(0) if place is None else place] = value
                elif place is not None and _is_flat(value) and np.size(value) == line[place].size:
                    line[place] = value if type(place) is slice else np.ravel(value)[0]
                else:  # a lone number is a short array here, lest it count for all elements
                    new._keep_apart(index, name, [value] if isinstance(value, float) else value)
        return new

    def _sequel(self, layout: Layout, cells: Floats) -> "Store":
        new = Store(self.goal)
        new.layout, new.forms, new.cells = layout, self.forms, cells
        return new

    def _keep_apart(self, index: int, name: str, value: Any) -> None:
        array = np.array(value)
        self.arrays.setdefault(index, {})[name] = array if array.ndim else array.item()
        forms = self.forms.get(name, frozenset()) | {(array.shape, array.dtype.kind)}
        self.forms = self.forms | {name: forms}

    # Changing

    def _extend(self, new: "Store") -> None:
        count, width = self.cells.shape
        end, new_width = count + len(new.cells), new.cells.shape[1]
        if end > len(self._block) or new_width > width:
            block = np.empty((max(end, 2 * count, 16), new_width))
            block[:count] = _blank_cells(1, new_width, new.layout)
            block[:count, :width] = self.cells
            self._block = block
        self._block[count:end] = new.cells
        if any(new._by_row):
            for mine, theirs in zip(self._by_row, new._by_row, strict=True):
                mine.update({count + index: entry for index, entry in theirs.items()})
        self.cells, self.total = self._block[:end], self.total + end - count
        self.layout, self.forms = new.layout, new.forms

    def selection(self, indices: Ids) -> Self:
        chosen = copy.copy(self)
        chosen._keep_only(indices)
        return chosen

    def _keep_only(self, indices: Ids) -> None:
        renumbered = [_renumbered(by_row, indices.tolist()) for by_row in self._by_row]
        self.cells = self._block = self.cells[indices]
        self.texts, self.arrays, self._reasons = renumbered

    @property
    def _by_row(self) -> tuple[dict[int, Any], ...]:
        return self.texts, self.arrays, self._reasons

    # Checkpoints and pickles

    def dump(self, first: int = 0) -> tuple[dict[str, Any], bytes]:
        """The rows from `first` on: a header for JSON, and the numbers."""
        rows = range(first, len(self))
        texts, arrays, reasons = (_renumbered(by_row, rows, first) for by_row in self._by_row)
        places = {n: [p.start, p.stop] if type(p) is slice else p for n, p in self.layout.items()}
        header = {"first": first, "count": len(rows), "outputs": places}
        header |= {"texts": texts, "reasons": reasons}
        blocks, entries = [self.cells[first:].astype("<f8", copy=False)], []
        for index, by_name in arrays.items():
            for name, array in by_name.items():
                kind = "<c16" if np.iscomplexobj(array) else "<f8"
                blocks.append(np.asarray(array, kind))
                entries.append([index, name, kind, np.shape(array)])
        return header | {"arrays": entries}, b"".join(block.tobytes() for block in blocks)

    def load(self, header: Mapping[str, Any], numbers: bytes) -> None:
        """Append what `dump` gave. Raises some error of Python's where it is not that."""
        layout: Layout = {
            name: slice(*map(int, place)) if isinstance(place, list) else place and int(place)
            for name, place in header["outputs"].items()
        }
        spans = [slice(p, p + 1) if isinstance(p, int) else p for p in layout.values()]
        width = self.point.stop
        for start, stop in sorted((span.start, span.stop) for span in spans if span is not None):
            if not width == start < stop < 2**31:
                raise ValueError("the outputs overlap")
            width = stop
        moved = [name for name, place in self.layout.items() if place not in (None, layout[name])]
        if header["first"] != len(self) or moved:
            raise ValueError("these rows do not follow the earlier ones")
        block = np.frombuffer(numbers, "<f8", header["count"] * width)
        self._extend(self._sequel(layout, block.reshape(header["count"], width)))
        offset = block.nbytes
        for index, name, kind, shape in header.get("arrays", ()):
            if not (0 <= index < len(self) and name in layout and kind in ("<f8", "<c16")):
                raise ValueError("an array has no cell")
            array = np.frombuffer(numbers, kind, math.prod(shape), offset).reshape(shape)
            self._keep_apart(index, name, array)
            offset += array.nbytes
        if offset != len(numbers):
            raise ValueError("there are numbers left over")
        for index, texts in header["texts"].items():
            if not (0 <= int(index) < len(self) and texts.keys() <= layout.keys()):
                raise ValueError("a text has no cell")
            self.texts[int(index)] = {name: str(text) for name, text in texts.items()}
        self._reasons |= {int(index): str(reason) for index, reason in header["reasons"].items()}


def _blank_cells(count: int, width: int, layout: Layout) -> Floats:
    cells = np.empty((count, width))
    cells.fill(math.nan)
    if (place := layout.get(VIOLATION)) is not None:
        cells[:, place] = 0  # a result that gives none has none
    return cells


def _renumbered(by_row: dict[int, Any], rows: Iterable[int], first: int = 0) -> dict[int, Any]:
    pairs = enumerate(rows if by_row else (), first)
    return {new: by_row[old] for new, old in pairs if old in by_row}


def _is_flat(value: Any) -> bool:
    """Whether it is a real number or a vector of them, and so can have columns."""
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.dtype.kind == "f"
    return isinstance(value, float) and not math.isnan(value)
