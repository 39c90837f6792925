"""What the rows of a results file report."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._space import Choice, Space
from cuckoopt._study.numerals import Mark, cell_number, marks_in_use, readings
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.sheets.cells import Labels
from cuckoopt._study.sheets.sheet import Row, Sheet

_FAILED = "failed"


class Report(NamedTuple):
    row: Row
    id: int | None
    x: Floats | None
    """The point of a warm start, which has no id."""
    outcome: Outcome


class Reports:
    """Reads a whole sheet. A row that makes no sense raises a ValueError."""

    def __init__(self, sheet: Sheet, space: Space, *, ids: bool = True) -> None:
        self._ids = ids
        self._sheet = sheet
        self._space = space
        self._choices = {
            name: Labels(variable.choices)
            for name, variable in zip(space.names, space.variables, strict=True)
            if isinstance(variable, Choice)
        }
        self._marks = cache(self._find_marks)
        self.finished: list[Report] = []
        for row in sheet.rows:
            try:
                if row.cells["value"].strip():
                    self.finished.append(self._report(row))
            except ValueError as error:
                raise ValueError(f"row {row.number}: {error}") from None
        self.unfinished = len(sheet.rows) - len(self.finished)

    def stray_parameter(self, row: Row, x: Floats, slack: float = 0) -> str | None:
        """A parameter whose cell is not that of `x`, nor within the share `slack` of its range."""
        space = self._space
        for name, variable, coordinate in zip(
            space.names, space.variables, x.tolist(), strict=True
        ):
            text = row.cells.get(name, "")
            if isinstance(variable, Choice):
                matches = self._choices[name].matches(text)
                if text and matches and coordinate not in matches:
                    return name
                continue
            near = slack * (variable.high - variable.low)
            if (numbers := readings(text).values()) and not any(
                abs(coordinate - number) <= near or _may_show(coordinate, number)
                for number in numbers
            ):
                return name
        return None

    def _report(self, row: Row) -> Report:
        trial_id = self._id(row.cells.get("id", "").strip()) if self._ids else None
        x = self._point(row) if trial_id is None else None
        if row.cells["value"].strip().casefold() == _FAILED:
            return Report(row, trial_id, x, Outcome(reason="told as failed"))
        value = self._number(row, "value")
        constrained = math.isfinite(value) and row.cells.get("violation", "").strip()
        violation = self._number(row, "violation") if constrained else None
        return Report(row, trial_id, x, Outcome.of(value, violation))

    def _id(self, text: str) -> int | None:
        if not text:
            return None
        numbers = set(readings(text).values())
        number = numbers.pop() if len(numbers) == 1 else math.nan
        if not (number.is_integer() and 0 <= number < 2**63):
            raise ValueError(f"the id {text!r:.80} is not a trial's number")
        return int(number)

    def _point(self, row: Row) -> Floats:
        params = {}
        for name, variable in zip(self._space.names, self._space.variables, strict=True):
            text = row.cells.get(name)
            if (
                isinstance(variable, Choice)
                and text is not None
                and (text or "" in variable.choices)
            ):
                try:
                    params[name] = variable.choices[self._choices[name].index(text)]
                except ValueError as error:
                    raise ValueError(f"{name}: {error}") from None
            elif text and text.strip():
                params[name] = self._number(row, name)
            else:
                raise ValueError(f"it has no id, nor the {name} that a warm start needs")
        return np.ravel(self._space.points(params))

    def _number(self, row: Row, column: str) -> float:
        try:
            return cell_number(row.cells[column], self._marks(column))
        except ValueError as error:
            unreadable = column == "value" and not readings(row.cells[column])
            hint = f"; write {_FAILED} for a failed trial, or leave it empty" if unreadable else ""
            raise ValueError(f"{column}: {error}{hint}") from None

    def _find_marks(self, column: str) -> set[Mark]:
        """The column's own decimal marks, or else the other columns', or else the separator's."""
        rows = self._sheet.rows
        numeric = rows[0].cells.keys() - self._choices.keys()
        return (
            marks_in_use(row.cells[column] for row in rows)
            or marks_in_use(row.cells[name] for row in rows for name in numeric)
            or ({","} if self._sheet.separator == ";" else set())
        )


def _may_show(exact: float, shown: float) -> bool:
    """Whether some number format, however short, shows `exact` as `shown`."""
    return (
        math.isclose(exact, shown, rel_tol=1e-5)
        or any(float(f"{exact:.{digits}g}") == shown for digits in range(1, 6))
        or any(round(exact, decimals) == shown for decimals in range(16))
    )
