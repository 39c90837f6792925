"""The best design, beside the starting one."""

import json
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION
from cuckoopt._report.columns import Column, Columns, label
from cuckoopt._report.wording import number, shortened
from cuckoopt._space import Choice, Real, tolerance_of
from cuckoopt._table import Table, named_outputs
from cuckoopt._table.sides import Sides, sides_of
from cuckoopt._tolerance import Summary, Worst, needs_confirming

_ON_BOUND = 1e-3  # of the range
_NEAR = 0.02  # of the limit, or of the margins' spread if that is less
_MAX_CHOICES = 6


class Parameter(NamedTuple):
    column: Column
    tolerance: str
    series: str | None
    range: list[str]
    """The bounds, or the choices."""
    shares: dict[str, Floats]
    """Where the start and the best lie between the bounds."""
    bound: str | None


class Standing(NamedTuple):
    """The design against one limit, at its worst over the cases and the tolerances."""

    sides: Sides
    value: float
    margin: float
    """NaN for an equality that holds, and for a violation of 0, which may hide any margin."""
    size: float
    """Of the bound."""
    is_binding: bool
    case: str | None
    worst: Worst | None

    def share_of(self, part: str) -> float:
        """Of what the tolerances add to it."""
        return self.worst.parts[part][1] if self.worst and part in self.worst.parts else 0.0


class Design(NamedTuple):
    row: int
    feasible: bool
    """Under tolerances, whether it is confirmed to hold for every part within them."""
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
    parameters = [_parameter(table, columns, j, row) for j in range(len(columns.parameters))]
    worst = {each.limit: each for each in summary.worst} if summary else {}
    cases = table.governing_cases(row)
    limits = [
        _standing(sides, row, cases.get(sides.limit.text), worst.get(sides.limit.text))
        for sides in (*columns.limits, *(sides_of(table, limit) for limit in table.goal.known))
    ]
    holds = bool(columns.usable[row])
    if needs_confirming(table):
        holds = holds and bool(summary and summary.verdict and summary.verdict.is_confirmed)
    by_case: dict[str, dict[str, float]] = {}
    for flat_name, value in named_outputs(table, row).items():
        case, name = table.goal.cases.split(flat_name)
        if case and isinstance(value, float):
            by_case.setdefault(name, {})[case] = value
    exact = json.dumps(
        table.space.scalars(table.x[row]), ensure_ascii=False, indent=2, default=label
    )
    return Design(row, holds, parameters, limits, by_case, exact)


def _standing(sides: Sides, row: int, case: str | None, worst: Worst | None) -> Standing:
    limit, size = sides.limit, abs(sides.bounds[row])
    value, margin = sides.values[row], sides.margins[row]
    if worst is not None:
        value, margin, case = worst.value, worst.margin, worst.case
    if limit.slack is not None:
        margin = -abs(margin) if abs(margin) > np.max(limit.slack) else np.nan
    elif margin == 0 and limit.left.text == VIOLATION:
        margin = np.nan
    finite = sides.margins[np.isfinite(sides.margins)]
    spread = np.ptp(np.quantile(finite, [0.02, 0.98])) if len(finite) else 0.0
    is_binding = 0 <= margin <= _NEAR * min(filter(None, (size, spread)), default=0.0)
    return Standing(sides, float(value), float(margin), float(size), is_binding, case, worst)


def _parameter(table: Table, columns: Columns, j: int, row: int) -> Parameter:
    space, column, variable = table.space, columns.parameters[j], table.space.variables[j]
    amount, share = tolerance_of(variable)
    tolerance = f"±{number(100 * share)}%" if share else f"±{number(amount)}" if amount else ""
    part = column, tolerance, getattr(variable, "series", None)
    if isinstance(variable, Choice):
        choices, bound = [shortened(label(choice), 24) for choice in variable.choices], None
        # Choices that are numbers, such as stock sizes, have bounds too.
        if len(sizes := space.choice_values.get(j, [])) > 2 and variable.ordered is not False:
            bound = {min(sizes): "lower", max(sizes): "upper"}.get(sizes[round(table.x[row, j])])
        if len(choices) > _MAX_CHOICES:
            choices[_MAX_CHOICES - 2 : -1] = ["…"]
        return Parameter(*part, choices, {}, bound)
    if variable.low == variable.high:
        return Parameter(*part, ["fixed"], {}, None)
    assert column.scale
    scale, ends = column.scale._replace(low=variable.low, high=variable.high), space.bounds[:, j]
    rows = {"start": columns.start, "best": row}
    shares = {kind: scale.share(column.values[r]) for kind, r in rows.items() if r is not None}
    near = _ON_BOUND if isinstance(variable, Real) and j not in space.grids else 1e-12
    # With steps or a series, the bounds are the first and the last value.
    low, high = scale.share(space.grids[j].nearest(ends) if j in space.grids else ends)
    here = shares["best"]
    bound = "lower" if here <= low + near else "upper" if here >= high - near else None
    return Parameter(*part, [number(end, column.digits) for end in ends], shares, bound)
