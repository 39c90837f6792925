"""The table of trials as users see it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._base.frames import columns_of
from cuckoopt._base.numbers import result_vector
from cuckoopt._base.text import counted, line_of, suggestion, text_cell
from cuckoopt._base.warn import warn
from cuckoopt._goal import Goal, read_results
from cuckoopt._space import Space
from cuckoopt._table import Estimate, Row, Table, Verdict, naming

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    from matplotlib.figure import Figure

    from cuckoopt._uncertainty import Predictor

_SHOWN_ROWS = 10
_PICKLE_VERSION = 2


class Trials:
    """A row for each result, in the order in which they came. Later results do not change it.

    The columns are `id` (-1 for a point that was added), the parameters, the outputs, the formulas,
    `objective`, `feasible`, `status`, `reason` and `seconds`. `trials["mass"]` gives one as an
    array. With cases, `trials["lift.sag"]` is one case's, and `trials["sag"]` joins them all.
    """

    def __init__(self, source: Table | Callable[[], Table]) -> None:
        self._source = source

    @property
    def _table(self) -> Table:
        source = self._source
        self._source = table = source if isinstance(source, Table) else source()
        return table

    def __len__(self) -> int:
        return len(self._table)

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise TypeError(f"a column has a name, not {name!r:.80}; for rows, use to_pandas()")
        if name not in self:
            hint = suggestion(name, self._columns)
            raise KeyError(f"there is no column {name!r} among {self.columns!r:.300}{hint}")
        if name in self._columns:
            column = self._columns[name]
            if column.dtype == object:  # whose cells may be the table's own arrays
                cells = (cell.copy() if isinstance(cell, np.ndarray) else cell for cell in column)
                return np.fromiter(cells, object, len(column))
            return column.copy()
        if name in self._table.space.positions:
            vector = name.rpartition("[")[0]
            return naming.elements(vector, self[vector])[name]
        return naming.joined_column(name, self._columns, self._table.goal.cases)

    def __contains__(self, name: object) -> bool:
        is_by_case = any(f"{case}.{name}" in self._columns for case in self._table.goal.cases)
        return name in self._columns or is_by_case or name in self._table.space.positions

    def to_pandas(self) -> "pd.DataFrame":
        """An output that is an array has an array in each cell."""
        columns = {name: self[name] for name in self}
        cells = {name: list(c) if c.ndim > 1 else c for name, c in columns.items()}
        frame: pd.DataFrame = require("pandas", "pandas").DataFrame(cells)
        return frame

    def to_csv(self, path: FilePath) -> None:
        """Write UTF-8, with a column such as `flow[0]` for each element of an array.

        Text that a spreadsheet would run as a formula gets an apostrophe in front.
        """
        flat = [part for item in self._columns.items() for part in naming.elements(*item).items()]
        names = [name for name, _ in flat]
        columns = [map(_cell, column.tolist()) for _, column in flat]
        lines = map(line_of, [map(text_cell, names), *zip(*columns, strict=True)])
        write_atomically(path, "".join(lines).encode(errors="backslashreplace"))

    def predict(self, params: Any) -> dict[str, tuple[Any, Any]]:
        """Each output's predicted mean and standard deviation, for one design or a table of them.

        A dict need name only what differs from the best design. A design that is far from every
        trial draws a warning.
        """
        predictor, space = self._predictor, self._table.space
        x = predictor.designs(params)
        if caution := predictor.caution(x):
            warn(caution)
        pairs = {name: (band.mean, band.std) for name, band in predictor.outputs(x).items()}
        if len(x) != 1 or not space.is_one_point(params):
            return pairs
        return {name: (_only(mean), _only(std)) for name, (mean, std) in pairs.items()}

    @cached_property
    def _predictor(self) -> "Predictor":
        from cuckoopt._uncertainty import Predictor

        return Predictor(self._table)

    def plot(self) -> "Figure":
        """Draw the progress with the constraints, or the front. It needs the extra `plot`."""
        from cuckoopt._report import plot

        return plot(self._table)

    def report(self, path: FilePath) -> "Path":
        """Write one HTML file that can be handed on. It needs the extra `report`."""
        from cuckoopt._report import write_report

        return write_report(self._table, path)

    def __repr__(self) -> str:
        rows = [[" ".join(cell.split()) for cell in row] for row in self._excerpt()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
        return "\n".join([*lines, f"[{counted(len(self), 'trial')}]"])

    def _repr_html_(self) -> str:
        from html import escape

        head, *body = self._excerpt()
        lines = [
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in [("th", head), *(("td", row) for row in body)]
        ]
        caption = f"<caption>{counted(len(self), 'trial')}</caption>"
        return (
            f"<table>{caption}<thead>{lines[0]}</thead><tbody>{''.join(lines[1:])}</tbody></table>"
        )

    def _excerpt(self) -> list[list[str]]:
        """The names, and the first and last rows."""
        count, columns = len(self), self._columns.values()
        is_cut = count > 2 * _SHOWN_ROWS
        shown = [*range(_SHOWN_ROWS), *range(-_SHOWN_ROWS, 0)] if is_cut else range(count)
        rows = [[_short(column[index]) for column in columns] for index in shown]
        if is_cut:
            rows.insert(_SHOWN_ROWS, ["..."] * len(columns))
        return [self.columns, *rows]

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return naming.named_columns(self._table)

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, since pickles outlive releases."""
        table, space = self._table, self._table.space
        return {
            "version": _PICKLE_VERSION,
            "space": (space.variables, space.given_names, space.problem),
            "goal": table.goal.describe(),
            "flags": {"kept": table.kept, "noisy": table.noisy},
            "starts": table.starts,
            "planned": table.is_planned,
            "recommended": table.recommended and (table.recommended[0], *table.recommended[1]),
            "verdict": table.verdict and tuple(table.verdict),
            "rows": table.dump(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("these trials were pickled by a newer release: upgrade cuckoopt")
        goal = Goal(Space(*state["space"]), **state["goal"])
        table = self._source = Table(goal, **state["flags"])
        table.starts, table.is_planned = state["starts"], state.get("planned", False)
        table.load(*state["rows"])
        if recommended := state["recommended"]:
            table.recommended = (recommended[0], Estimate(*recommended[1:]))
        table.verdict = state.get("verdict") and Verdict(*state["verdict"])


def table_of(trials: Trials) -> Table:
    return trials._table


def whole(trials: Trials | None) -> Trials:
    """The same, provided that they have every result."""
    if trials is None:
        raise ValueError("this result has no table of trials: an earlier release made it")
    if not trials._table.kept:
        raise ValueError(
            "this run keeps no table of trials, so that its memory stays flat: "
            "pass keep_trials=True to keep one"
        )
    return trials


def rows_of(trials: Any, goal: Goal) -> list[Row]:
    """The results in a table of trials or a data frame, as points that were evaluated elsewhere."""
    points = goal.space.frame_points(trials)
    if isinstance(trials, Trials):
        table = table_of(trials)
        rows = (table.row(index) for index in range(len(table)))
        return [row._replace(id=-1, x=x) for row, x in zip(rows, points, strict=True)]
    columns = columns_of(trials)
    own = naming.own_columns(columns)
    derived = (*own.values(), *goal.formula_columns) if own else ()
    taken = {*goal.space.names, *goal.space.vectors, *derived}
    outputs = {name: column for name, column in columns.items() if name not in taken}
    if len(points) and not (outputs or own):
        raise ValueError(
            "the data frame has only parameters: add columns of outputs, or give values"
        )
    results = read_results(outputs, len(points))
    blanks = [None] * len(points)
    reasons = [r if isinstance(r, str) else None for r in columns[own["reason"]]] if own else blanks
    seconds = result_vector("seconds", columns[own["seconds"]]).tolist() if own else blanks
    return [Row(-1, *row) for row in zip(points, results, reasons, seconds, strict=True)]


def _only(column: Any) -> Any:
    return column[0] if column.ndim > 1 else column.item()


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return repr(value) if type(value) in (int, float, complex, bool) else text_cell(str(value))


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"[{value.size} numbers]"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    text = "" if value is None else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
