"""The best design, beside the starting one."""

import json
from typing import Any, NamedTuple

from cuckoopt._report.columns import Column, Columns, label
from cuckoopt._report.limits import Standing, standings
from cuckoopt._report.wording import number, shortened
from cuckoopt._space import Choice, Real, Space, Variable, tolerance_of
from cuckoopt._table import Table, named_outputs
from cuckoopt._tolerance import Summary, needs_confirming

_ON_BOUND = 1e-3  # of the range
_MAX_CHOICES = 6


class Parameter(NamedTuple):
    column: Column
    tolerance: str
    series: str | None
    range: list[str]
    """The bounds, or the choices."""
    shares: dict[str, float]
    """Where the start and the best lie between the bounds."""
    bound: str | None


class Design(NamedTuple):
    row: int
    feasible: bool
    """Under tolerances, whether it is confirmed to hold for every part within them."""
    start: int | None
    parameters: list[Parameter]
    limits: list[Standing]
    by_case: dict[str, dict[str, float]]
    """Each output and formula that is one number, by its name and then by the case."""
    exact: str
    """Rounded values may break a binding limit, so these are the ones to copy."""


def find_design(table: Table, columns: Columns, summary: Summary | None) -> Design | None:
    """The best trial, or if none is feasible the one that comes closest."""
    if (row := columns.best) is None:
        return None
    start = next((first for first in columns.starts[:1] if first != row), None)
    parameters = [_parameter(table, j, c, row, start) for j, c in enumerate(columns.parameters)]
    limits = standings(table, columns.limits, row, summary.worst if summary else [])
    holds = bool(columns.usable[row]) and not any(limit.margin < 0 for limit in limits)
    if needs_confirming(table):
        holds = holds and bool(summary and summary.verdict and summary.verdict.is_confirmed)
    by_case: dict[str, dict[str, float]] = {}
    for flat_name, value in named_outputs(table, row).items():
        case, name = table.goal.cases.split(flat_name)
        if case and isinstance(value, float):
            by_case.setdefault(name, {})[case] = value
    exact = {name: _plain(value) for name, value in table.space.scalars(table.x[row]).items()}
    text = json.dumps(exact, ensure_ascii=False, indent=2)
    return Design(row, holds, start, parameters, limits, by_case, text)


def _plain(value: Any) -> Any:
    return value if isinstance(value, str | int | float | None) else label(value)


def _parameter(table: Table, j: int, column: Column, row: int, start: int | None) -> Parameter:
    variable = table.space.variables[j]
    part = column, _tolerance(variable), getattr(variable, "series", None)
    if isinstance(variable, Choice):
        choices = [shortened(label(choice), 24) for choice in variable.choices]
        if len(choices) > _MAX_CHOICES:
            choices[_MAX_CHOICES - 2 : -1] = ["…"]
        return Parameter(*part, choices, {}, _end_of_sizes(variable, round(table.x[row, j])))
    if variable.low == variable.high:
        return Parameter(*part, ["fixed"], {}, None)
    assert column.scale
    ends = [number(end, column.digits) for end in (variable.low, variable.high)]
    shares = column.scale._replace(low=variable.low, high=variable.high).share(column.values)
    marks = {kind: shares[r] for kind, r in (("start", start), ("best", row)) if r is not None}
    return Parameter(*part, ends, marks, _bound(table.space, j, table.x[row, j], shares[row]))


def _tolerance(variable: Variable) -> str:
    amount, share = tolerance_of(variable)
    return f"±{number(100 * share)}%" if share else f"±{number(amount)}" if amount else ""


def _bound(space: Space, j: int, value: float, share: float) -> str | None:
    """With steps or a series, the bounds are the first and the last value."""
    if j in space.grids:
        low, high = space.grids[j].nearest(space.bounds[:, j])
        return "lower" if value <= low else "upper" if value >= high else None
    near = _ON_BOUND if isinstance(space.variables[j], Real) else 0.0
    return "lower" if share <= near else "upper" if share >= 1 - near else None


def _end_of_sizes(choice: Choice, index: int) -> str | None:
    """Choices that are numbers, such as stock sizes, have bounds too."""
    sizes = choice.choices
    if choice.ordered is False or len(sizes) < 3 or {*map(type, sizes)} - {int, float}:
        return None
    return {min(sizes): "lower", max(sizes): "upper"}.get(sizes[index])
