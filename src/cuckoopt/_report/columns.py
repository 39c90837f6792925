"""A table of trials as columns to draw, which the page and the picture share."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import VALUE
from cuckoopt._report.limits import limits_on_outputs
from cuckoopt._report.scales import Scale, scale_of_values, scale_of_variable
from cuckoopt._report.wording import DIGITS, number, shortened
from cuckoopt._space import Choice, Integer, Space
from cuckoopt._table import Table, formula_columns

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
    maximize: bool = False

    @property
    def sign(self) -> int:
        """The factor that makes smaller values better."""
        return -1 if self.maximize else 1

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
        self.best = table.best
        self.starts = start_rows(table)
        self.usable = table.feasible
        self.has_record = not (table.noisy or table.space.has_tolerances)
        """Whether the best value so far means anything, as luck and corners do not."""
        self._kept = self.starts[:1] + ([] if self.best is None else [self.best])

        count = len(table)
        self.order = Column(
            "trials finished", "order", np.arange(1.0, count + 1), Scale(0, count + 1), whole=True
        )
        self.ids = Column("id", "id", np.where(table.ids < 0, np.nan, table.ids), whole=True)
        self.status = Column("status", "status", self._statuses(table), labels=list(STATUSES))
        self.objectives = self._objectives(table) if table.has_objective else []
        self.limits = limits_on_outputs(table)
        self.parameters = [_parameter(table.space, j, x) for j, x in enumerate(table.x.T)]
        shown = {objective.name for objective in self.objectives}
        self.outputs = [
            self._output(name, values)
            for name, values in self._numbers_and_texts(table).items()
            if name not in shown
        ]
        notes = [
            Column("seconds", "seconds", table.seconds),
            _texts("reason", "reason", table.reasons),
        ]
        self.notes = [note for note in notes if not np.isnan(note.values).all()]

    def __len__(self) -> int:
        return len(self.order.values)

    def all(self) -> list[Column]:
        lead = [self.order, self.ids, self.status]
        return [*lead, *self.objectives, *self.outputs, *self.parameters, *self.notes]

    def having(self, *statuses: str) -> Mask:
        return np.isin(self.status.values, [STATUSES.index(status) for status in statuses])

    def tally(self) -> dict[str, int]:
        counts = np.bincount(self.status.values.astype(int), minlength=len(STATUSES)).tolist()
        return {status: count for status, count in zip(STATUSES, counts, strict=True) if count}

    def called(self, objective: Column) -> str:
        """In a sentence, where a long formula would be in the way."""
        is_plain = len(self.objectives) != 1 or objective.name.isidentifier()
        return objective.name if is_plain and objective.name != VALUE else "the objective"

    def name_of(self, row: int) -> str:
        return "an added point" if np.isnan(self.ids.values[row]) else f"trial {self.ids.text(row)}"

    def _statuses(self, table: Table) -> Floats:
        codes = np.full(len(table), float(STATUSES.index("infeasible")))
        codes[self.usable] = STATUSES.index("feasible")
        if table.space.has_tolerances:  # whose corners are meant to lie outside
            codes[table.violations == 0] = STATUSES.index("feasible")
        else:
            codes[table.outside] = STATUSES.index("out of bounds")
        codes[table.failed] = STATUSES.index("failed")
        if len(table.goal.objectives) > 1:
            codes[table.front] = STATUSES.index("on the front")
        if self.best is not None and self.usable[self.best]:
            codes[self.best] = STATUSES.index("best")
        return codes

    def _objectives(self, table: Table) -> list[Column]:
        goal = table.goal
        kept = self._kept + list(table.front)
        return [
            Column(objective.text, "objective", values, scale_of_values(values, kept), maximize=up)
            for objective, up, values in zip(
                goal.objectives, goal.maximize, table.objectives.T, strict=True
            )
        ]

    def _numbers_and_texts(self, table: Table) -> dict[str, Any]:
        """With cases, each limited output at its worst, and the cases' own only if they are few."""
        cases = table.goal.cases
        found = {
            name: values
            for name, values in (table.outputs | formula_columns(table)).items()
            if values.ndim == 1 and not np.iscomplexobj(values) and not _has_arrays(values)
        }
        shared = {name: values for name, values in found.items() if cases.split(name)[0] is None}
        worst = {
            f"{'max' if sides.sign > 0 else 'min'}({sides.name})": sides.values
            for sides in self.limits
            if cases and sides.name.isidentifier() and sides.name not in found
            if sides.fixed_bound is not None
        }
        return worst | (found if len(found) - len(shared) <= _MAX_OF_CASES else shared)

    def _output(self, name: str, values: NDArray[Any]) -> Column:
        if values.dtype == object:
            return _texts(name, "text", values)
        return Column(name, "output", values, scale_of_values(values, self._kept))


def start_rows(table: Table) -> list[int]:
    """Those of the starting designs that have a result."""
    low, high = table.space.bounds
    rows = []
    for start in table.starts[:_MAX_STARTS] if len(table) else ():
        gaps = (np.abs(table.x - start) / np.where(high > low, high - low, 1)).max(axis=1)
        if gaps.min() <= _ROUNDING:
            rows.append(int(np.argmax(gaps <= gaps.min() + 1e-12)))
    return rows


def _has_arrays(values: NDArray[Any]) -> bool:
    return values.dtype == object and any(isinstance(v, np.ndarray | complex) for v in values)


def _parameter(space: Space, j: int, values: Floats) -> Column:
    name, variable = space.names[j], space.variables[j]
    if j in space.loose_choices:
        values = space.number(j, values)
        return Column(
            name, "parameter", values, scale_of_values(np.append(values, space.choice_values[j]))
        )
    labels = list(map(label, variable.choices)) if isinstance(variable, Choice) else None
    scale = scale_of_variable(variable, values)
    return Column(name, "parameter", values, scale, labels, isinstance(variable, Integer))


def label(choice: Any) -> str:
    text = json.dumps(choice) if isinstance(choice, bool) else getattr(choice, "__name__", choice)
    return shortened(str(text), _LONGEST_LABEL)


def _texts(name: str, role: str, texts: Iterable[Any]) -> Column:
    texts = list(texts)
    distinct = sorted({text for text in texts if isinstance(text, str) and text})
    codes = {text: code for code, text in enumerate(distinct)}
    values = np.array([codes.get(text, np.nan) for text in texts], dtype=float)
    return Column(name, role, values, labels=[shortened(t, _LONGEST_LABEL) for t in distinct])
