"""A table of trials as columns to draw, which the page and the picture share."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import VALUE
from cuckoopt._report.scales import Scale, scale_between, scale_of_values
from cuckoopt._report.wording import DIGITS, number, shortened
from cuckoopt._space import Choice, Integer, Space
from cuckoopt._table import Table, formula_columns
from cuckoopt._table.sides import limits_on_outputs, sides_of

STATUSES = ("best", "on the front", "feasible", "infeasible", "out of bounds", "failed")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = {
    "best": "#d55e00",
    "on the front": "#009e73",
    "feasible": "#0072b2",
    "infeasible": "#6f7987",
    "out of bounds": "#e69f00",
    "failed": "#b0366f",
    "start": "#1c2430",
}
_LONGEST_LABEL = 200
_MAX_STARTS = 20
_MAX_OF_CASES = 8  # columns
_ROUNDING = 1e-3  # of the range: a deck with narrow fields runs a start with fewer digits


@dataclass(frozen=True)
class Column:
    """With `labels`, its values are indices into them. Without a `scale`, it is not drawn."""

    name: str
    role: str
    values: Floats
    scale: Scale | None = None
    labels: list[str] | None = None
    whole: bool = False
    sign: int = 1
    """The factor that makes smaller values better."""

    @property
    def digits(self) -> int:
        return self.scale.digits if self.scale and self.role == "parameter" else DIGITS

    @property
    def is_clipped(self) -> bool:
        values, scale = self.values, self.scale
        return bool(scale and ((values < scale.low) | (values > scale.high)).any())

    @property
    def quantiles(self) -> Floats:
        """The least value, the median and the greatest."""
        return np.asarray(np.quantile(self.values[np.isfinite(self.values)], [0, 0.5, 1]))

    def text(self, row: int) -> str:
        value = float(self.values[row])
        if self.labels is not None and not np.isnan(value):
            return self.labels[int(value)]
        return number(value, 17 if self.whole else self.digits)


class Columns:
    def __init__(self, table: Table) -> None:
        self.best, self.starts, count = table.best, _start_rows(table), len(table)
        self.start = next((row for row in self.starts[:1] if row != self.best), None)
        """The row to compare the best with."""
        self.usable = table.feasible
        self.has_record = not (table.noisy or table.space.has_tolerances)
        """Whether the best value so far means anything, as luck and corners do not."""
        kept = [row for row in (self.start, self.best) if row is not None]

        counts = np.arange(1.0, count + 1)
        self.order = Column("trials finished", "order", counts, Scale(0, count + 1), whole=True)
        self.ids = Column("id", "id", np.where(table.ids < 0, np.nan, table.ids), whole=True)
        self.status = Column("status", "status", _statuses(table), labels=list(STATUSES))
        self.objectives = []
        for k, objective in enumerate(table.goal.objectives if table.has_objective else ()):
            values, sign = table.objectives[:, k], int(table.goal.signs[k])
            scale = scale_of_values(values, [*kept, *table.front])
            self.objectives.append(Column(objective.text, "objective", values, scale, sign=sign))
        self.limits = [sides_of(table, limit) for limit in limits_on_outputs(table)]
        self.parameters = [_parameter(table.space, j, x) for j, x in enumerate(table.x.T)]
        self.outputs = []
        for name, values in self._numbers_and_texts(table).items():
            if values.dtype == object:
                self.outputs.append(_texts(name, "text", values))
            elif all(name != objective.name for objective in self.objectives):
                self.outputs.append(Column(name, "output", values, scale_of_values(values, kept)))
        seconds = Column("seconds", "seconds", table.seconds)
        notes = [seconds, _texts("reason", "reason", table.reasons)]
        self.notes = [note for note in notes if not np.isnan(note.values).all()]

    def __len__(self) -> int:
        return len(self.order.values)

    def all(self) -> list[Column]:
        lead = [self.order, self.ids, self.status]
        return [*lead, *self.objectives, *self.outputs, *self.parameters, *self.notes]

    def having(self, status: str) -> Mask:
        return np.equal(self.status.values, STATUSES.index(status))

    def costs(self, objective: Column) -> Floats:
        """Lower is better. They are NaN where a trial is not feasible."""
        return np.where(self.usable, objective.sign * objective.values, np.nan)

    def record(self, column: Column) -> tuple[Floats, Floats]:
        """The steps of an objective's best value so far: counts of trials, and values."""
        best = np.fmin.accumulate(self.costs(column))
        steps = np.isfinite(best) & (self.has_record and column.role == "objective")
        steps[1:-1] &= best[1:-1] != best[:-2]
        return self.order.values[steps], column.sign * best[steps]

    def called(self, objective: Column) -> str:
        """In a sentence, where a long formula would be in the way."""
        is_plain = len(self.objectives) != 1 or objective.name.isidentifier()
        return objective.name if is_plain and objective.name != VALUE else "the objective"

    def name_of(self, row: int) -> str:
        return "an added point" if np.isnan(self.ids.values[row]) else f"trial {self.ids.text(row)}"

    def _numbers_and_texts(self, table: Table) -> dict[str, Any]:
        """With cases, each limited output at its worst, and the cases' own only if they are few."""
        cases = table.goal.cases
        found = {
            name: values
            for name, values in (table.outputs | formula_columns(table)).items()
            if (values.dtype == np.float64 and values.ndim == 1) or _is_text(values)
        }
        shared = {name: values for name, values in found.items() if cases.split(name)[0] is None}
        worst = {
            f"{'max' if sides.sign > 0 else 'min'}({sides.name})": sides.values
            for sides in self.limits
            if cases and sides.name.isidentifier() and sides.name not in found
            if sides.fixed_bound is not None
        }
        return worst | (found if len(found) - len(shared) <= _MAX_OF_CASES else shared)


def _statuses(table: Table) -> Floats:
    has_corners, rows = table.space.has_tolerances, np.arange(len(table))  # meant to lie outside
    first_that_applies = {
        "best": table.feasible & (rows == table.best),
        "on the front": np.isin(rows, table.front) & (len(table.goal.objectives) > 1),
        "failed": table.failed,
        "out of bounds": table.outside & (not has_corners),
        "feasible": table.violations == 0,
    }
    codes = [float(STATUSES.index(status)) for status in first_that_applies]
    return np.select(list(first_that_applies.values()), codes, STATUSES.index("infeasible"))


def _start_rows(table: Table) -> list[int]:
    """Those of the starting designs that have a result."""
    low, high = table.space.bounds
    rows = []
    for start in table.starts[:_MAX_STARTS] if len(table) else ():
        gaps = (np.abs(table.x - start) / np.where(high > low, high - low, 1)).max(axis=1)
        if gaps.min() <= _ROUNDING:
            rows.append(int(np.argmax(gaps <= gaps.min() + 1e-12)))
    return rows


def _is_text(values: Any) -> bool:
    return values.dtype == object and all(isinstance(value, str | None) for value in values)


def _parameter(space: Space, j: int, values: Floats) -> Column:
    name, variable = space.names[j], space.variables[j]
    if j in space.loose_choices:
        values = space.number(j, values)
        scale = scale_of_values(np.append(values, space.choice_values[j]))
        return Column(name, "parameter", values, scale)
    if isinstance(variable, Choice):
        labels = list(map(label, variable.choices))
        return Column(name, "parameter", values, Scale(-0.5, len(labels) - 0.5), labels)
    # Trials from before the bounds were narrowed may lie outside them.
    low, high = values.min(initial=variable.low), values.max(initial=variable.high)
    is_log = bool(variable.log or getattr(variable, "series", None)) and low > 0
    scale = scale_between(low, high, is_log)
    return Column(name, "parameter", values, scale, whole=isinstance(variable, Integer))


def label(choice: Any) -> str:
    text = json.dumps(choice) if isinstance(choice, bool) else getattr(choice, "__name__", choice)
    return shortened(str(text), _LONGEST_LABEL)


def _texts(name: str, role: str, texts: Sequence[str | None]) -> Column:
    codes = {text: code for code, text in enumerate(sorted(set(filter(None, texts))))}
    values = np.array([codes.get(text or "", np.nan) for text in texts], dtype=float)
    return Column(name, role, values, labels=list(map(label, codes)))
