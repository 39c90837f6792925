"""The best design, beside the starting one."""

import json

import numpy as np

from cuckoopt._goal import VIOLATION
from cuckoopt._report.columns import Columns, label
from cuckoopt._report.wording import number, shortened
from cuckoopt._space import Choice, Real, tolerance_of
from cuckoopt._table import Table, named_outputs
from cuckoopt._table.sides import Sides, sides_of
from cuckoopt._tolerance import Summary, Worst, needs_confirming

_ON_BOUND = 1e-3  # of the range
_NEAR = 0.02  # of the limit, or of the margins' spread if that is less
_MAX_CHOICES = 6


class Design:
    """The best trial, or if none is feasible the one that comes closest."""

    def __init__(self, table: Table, columns: Columns, row: int, summary: Summary | None) -> None:
        self.row = row
        self.parameters = [Parameter(table, columns, j, row) for j in range(table.x.shape[1])]
        worst = {each.limit: each for each in summary.worst} if summary else {}
        cases = table.governing_cases(row)
        self.limits = [
            Standing(sides, row, cases.get(sides.limit.text), worst.get(sides.limit.text))
            for sides in (*columns.limits, *(sides_of(table, limit) for limit in table.goal.known))
        ]
        is_confirmed = bool(table.verdict and table.verdict.is_confirmed)
        holds = bool(columns.usable[row]) and not any(each.margin < 0 for each in self.limits)
        self.feasible = holds and (is_confirmed or not needs_confirming(table))
        """Under tolerances, whether it is confirmed to hold for every part within them."""
        self.by_case: dict[str, dict[str, float]] = {}
        """Each output and formula that is one number, by its name and then by the case."""
        for flat_name, value in named_outputs(table, row).items():
            case, name = table.goal.cases.split(flat_name)
            if case and isinstance(value, float):
                self.by_case.setdefault(name, {})[case] = value
        values = table.space.scalars(table.x[row]).items()
        plain = {n: v if isinstance(v, str | int | float | None) else label(v) for n, v in values}
        self.exact = json.dumps(plain, ensure_ascii=False, indent=2)
        """Rounded values may break a binding limit, so these are the ones to copy."""


class Standing:
    """The design against one limit, at its worst over the cases and the tolerances."""

    def __init__(self, sides: Sides, row: int, case: str | None, worst: Worst | None) -> None:
        self.sides, self.worst, self.size = sides, worst, abs(sides.bounds[row])
        self.value, self.margin, self.case = sides.values[row], sides.margins[row], case
        if worst is not None:
            self.value, self.margin, self.case = worst.value, worst.margin, worst.case
        # An equality that holds has no margin, and a violation of 0 may hide any.
        is_equality = sides.limit.slack is not None
        if (is_equality and self.margin >= 0) or (sides.name == VIOLATION and self.margin == 0):
            self.margin = np.nan
        finite = sides.margins[np.isfinite(sides.margins)]
        spread = np.ptp(np.quantile(finite, [0.02, 0.98])) if len(finite) else 0.0
        near = _NEAR * min(filter(None, (self.size, spread)), default=0.0)
        self.is_binding = 0 <= self.margin <= near


class Parameter:
    def __init__(self, table: Table, columns: Columns, j: int, row: int) -> None:
        space, column, variable = table.space, columns.parameters[j], table.space.variables[j]
        self.column, self.series = column, getattr(variable, "series", None)
        amount, share = tolerance_of(variable)
        size = f"{number(100 * share)}%" if share else number(amount)
        self.tolerance = f"±{size}" if share or amount else ""
        self.range = ["fixed"]
        """The bounds, or the choices."""
        self.shares = {}
        """Where the start and the best lie between the bounds."""
        self.bound = None
        if isinstance(variable, Choice):
            self.range = [shortened(label(choice), 24) for choice in variable.choices]
            if len(self.range) > _MAX_CHOICES:
                self.range[_MAX_CHOICES - 2 : -1] = ["…"]
            # Choices that are numbers, such as stock sizes, have bounds too.
            if len(sizes := space.choice_values.get(j, [])) > 2 and variable.ordered is not False:
                chosen = sizes[round(table.x[row, j])]
                self.bound = {min(sizes): "lower", max(sizes): "upper"}.get(chosen)
        elif column.scale and variable.low < variable.high:
            ends = space.bounds[:, j]
            scale = column.scale._replace(low=ends[0], high=ends[1])
            self.range = [number(end, column.digits) for end in ends]
            if columns.start is not None:
                self.shares["start"] = scale.share(column.values[columns.start])
            here = self.shares["best"] = scale.share(column.values[row])
            # With steps or a series, the bounds are the first and the last value.
            low, high = scale.share(space.grids[j].nearest(ends) if j in space.grids else ends)
            near = _ON_BOUND if isinstance(variable, Real) and j not in space.grids else 1e-12
            self.bound = "lower" if here <= low + near else "upper" if here >= high - near else None
