"""The best design, beside the starting one."""

import json
import math
from typing import NamedTuple

from cuckoopt._report.columns import Column, Columns
from cuckoopt._report.limits import Standing, standings
from cuckoopt._report.wording import number, percent, shortened
from cuckoopt._space import Choice, Real, Variable
from cuckoopt._table import Table

_ON_BOUND = 1e-3  # of the range
_MAX_CHOICES = 6


class Parameter(NamedTuple):
    name: str
    value: str
    start: str
    range: list[str]
    """The bounds, or the choices."""
    shares: dict[str, float]
    """Where the start and the best lie between the bounds."""
    bound: str | None


class Output(NamedTuple):
    name: str
    value: str
    start: str
    change: str
    is_text: bool


class Design(NamedTuple):
    row: int
    name: str
    feasible: bool
    start_row: int | None
    start: str | None
    parameters: list[Parameter]
    outputs: list[Output]
    limits: list[Standing]
    exact: str


def find_design(table: Table, columns: Columns) -> Design | None:
    """The best trial, or if none is feasible the one that comes closest."""
    row = columns.best
    if row is None:
        return None
    start = next((first for first in columns.starts[:1] if first != row), None)
    variables = zip(columns.parameters, table.space.variables, strict=True)
    return Design(
        row,
        columns.name_of(row),
        bool(columns.usable[row]),
        start,
        None if start is None else columns.name_of(start),
        [_parameter(column, variable, row, start) for column, variable in variables],
        [_output(column, row, start) for column in (*columns.objectives, *columns.outputs)],
        standings(table, row),
        _exact(table, columns, row),
    )


def relative_change(before: float, after: float) -> float | None:
    """None where a percentage would mislead, as across a change of sign."""
    if not (before and math.isfinite(before) and math.isfinite(after)) or after / before < 0:
        return None
    return (after - before) / abs(before)


def _parameter(column: Column, variable: Variable, row: int, start: int | None) -> Parameter:
    texts = column.name, column.text(row), "" if start is None else column.text(start)
    if isinstance(variable, Choice):
        choices = [shortened(label, 24) for label in column.labels or ()]
        if len(choices) > _MAX_CHOICES:
            choices[_MAX_CHOICES - 2 : -1] = ["…"]
        return Parameter(*texts, choices, {}, _end_of_sizes(variable, int(column.values[row])))
    ends = [number(end, column.digits) for end in (variable.low, variable.high)]
    if variable.low == variable.high:
        return Parameter(*texts, ["fixed"], {}, None)
    assert column.scale
    shares = column.scale._replace(low=variable.low, high=variable.high).share(column.values)
    marks = {
        kind: float(shares[r]) for kind, r in (("start", start), ("best", row)) if r is not None
    }
    near = _ON_BOUND if isinstance(variable, Real) and not variable.step else 0.0
    is_last_step = column.values[row] + 0.999 * (variable.step or 0) > variable.high
    is_upper = is_last_step or shares[row] >= 1 - near
    bound = "lower" if shares[row] <= near else "upper" if is_upper else None
    return Parameter(*texts, ends, marks, bound)


def _end_of_sizes(choice: Choice, index: int) -> str | None:
    """Choices that are numbers, such as stock sizes, have bounds too."""
    sizes = choice.choices
    if choice.ordered is False or len(sizes) < 3 or {*map(type, sizes)} - {int, float}:
        return None
    return {min(sizes): "lower", max(sizes): "upper"}.get(sizes[index])


def _output(column: Column, row: int, start: int | None) -> Output:
    is_text = column.labels is not None
    if start is None:
        return Output(column.name, column.text(row), "", "", is_text)
    before, after = column.values[[start, row]].tolist()
    share = relative_change(before, after)
    if is_text or math.isnan(after - before):
        change = ""
    elif share is None or not 1e-4 <= abs(share) < 10 or -1 < share <= -0.995:
        change = f"{'+' if after > before else ''}{number(after - before, 3)}"
    else:
        change = f"{'+' if share > 0 else '-'}{percent(abs(share))}"
    return Output(column.name, column.text(row), column.text(start), change, is_text)


def _exact(table: Table, columns: Columns, row: int) -> str:
    """Rounded values may break a binding limit, so these are the ones to copy."""
    params = table.space.params(table.x[row])
    plain = {
        column.name: value if isinstance(value, str | int | float | None) else column.text(row)
        for column, value in zip(columns.parameters, params.values(), strict=True)
    }
    return json.dumps(plain, ensure_ascii=False, indent=2)
