"""What the rows of a results file report."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._space import Choice, Integer, Real
from cuckoopt._study.outcome import Outcome, Value, is_missing
from cuckoopt._study.reading.documents import as_value
from cuckoopt._study.reading.json_stream import parse_json
from cuckoopt._study.reading.numerals import (
    Mark,
    cell_number,
    is_rounding_of,
    marks_in_use,
    readings,
)
from cuckoopt._study.sheets.cells import Labels
from cuckoopt._study.sheets.columns import Columns, split
from cuckoopt._study.sheets.sheet import Row, Sheet

_FAILED = "failed"
_ROUNDING = 0.01  # of a parameter's range: a shorter number that is further off is another point
_UNAMBIGUOUS = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?(?:e[+-]?\d+)?", re.ASCII)
"""Numbers as `ask` and most programs write them, whatever the sheet's decimal mark is."""


class Report(NamedTuple):
    row: Row
    id: int | None
    params: dict[str, Any] | None
    """Of a warm start, which has no id."""
    outcome: Outcome
    lacking: list[str]
    """The needed outputs whose cells are empty, unless the trial is told as failed."""


class Reports:
    """Reads a whole sheet. A row that makes no sense raises a ValueError."""

    def __init__(self, sheet: Sheet, columns: Columns, *, ids: bool = True) -> None:
        self.columns = columns
        self._ids = ids
        self._sheet = sheet
        self._variables = dict(zip(columns.space.names, columns.space.variables, strict=True))
        self._choices = {
            name: Labels(variable.choices)
            for name, variable in self._variables.items()
            if isinstance(variable, Choice)
        }
        self._output_columns: defaultdict[str, dict[int | None, str]] = defaultdict(dict)
        for name in sheet.names:
            if name not in ("id", columns.note("status"), *self._variables):
                output, index = (name, None) if name in columns.outputs else split(name)
                self._output_columns[output][index] = name
        self._marks = cache(self._find_marks)
        self.filled: list[Report] = []
        self.empty: list[int | None] = []
        """The ids of the rows that have no result."""
        for row in sheet.rows:
            try:
                if not self._has_result(row):
                    self.empty.append(self._id(row, strict=False))
                elif row.cells.get(columns.note("status")) != "replaced":
                    self.filled.append(self._report(row))
            except ValueError as error:
                raise ValueError(f"{row.place}: {error}") from None

    def absence(self, name: str) -> str | None:
        """If the output has no column: a hint at a misspelt one, or an empty text."""
        if name in self._output_columns:
            return None
        return suggestion(name, self._output_columns.keys() - set(self.columns.outputs), 0.75)

    def stray_parameter(self, row: Row, asked: dict[str, Any], slack: float = 0) -> str | None:
        """A parameter whose cell is not as asked, nor within the share `slack` of its range."""
        for name, variable in self._variables.items():
            text, value = row.cells.get(name, ""), asked.get(name)
            if type(value) is float and text == repr(value):
                continue
            if isinstance(variable, Choice):
                shown = [variable.choices[index] for index in self._choices[name].matches(text)]
                if text and shown and repr(value) not in map(repr, shown):
                    return name
            elif (numbers := readings(text).values()) and isinstance(value, int | float):
                near = (_is_near(value, number, variable, slack) for number in numbers)
                if not any(near):
                    return name
        return None

    def as_run(self, row: Row, asked: dict[str, Any]) -> dict[str, Any]:
        """`asked`, with each parameter that the row has otherwise."""
        params = dict(asked)
        for name in self._variables:
            if row.cells.get(name, "").strip():
                value, before = self._parameter(row, name), asked.get(name)
                is_real = isinstance(value, float) and isinstance(before, float)
                params[name] = before if is_real and is_rounding_of(before, value) else value  # type: ignore[arg-type]
        return params

    def _has_result(self, row: Row) -> bool:
        columns = self.columns
        if any(
            self._has(row, n) for n in columns.outputs if n != "violation" or n in columns.needed
        ):
            return True
        texts = (text for name in self._output_columns for text in self._texts(row, name))
        return columns.is_open and any(
            readings(text) or text.startswith("[") or text.casefold() == _FAILED for text in texts
        )

    def _report(self, row: Row) -> Report:
        trial_id = self._id(row)
        params = self._point(row) if trial_id is None else None
        needed = self.columns.needed
        if not needed and any(self._is_failed(row, name) for name in self._output_columns):
            return Report(row, trial_id, params, Outcome(None, "told as failed"), [])
        failed = [name for name in needed if self._is_failed(row, name)]
        has_failed = bool(failed)
        outputs: dict[str, Value] = {}
        for name in (name for name in self._output_columns if self._has(row, name)):
            try:
                outputs[name] = self._output(row, name)
            except ValueError:
                is_moot = has_failed or any(is_missing(outputs.get(n, 0.0)) for n in needed)
                if name in needed or (name in self.columns.outputs and not is_moot):
                    raise
        if not has_failed:
            lacking = [name for name in needed if name not in outputs]
            return Report(row, trial_id, params, Outcome.of(outputs, needed), lacking)
        outputs = dict.fromkeys(needed, math.nan) | outputs
        case = self.columns.cases.split(failed[0])[0]
        reason = "told as failed" if case is None else f"case {case}: told as failed"
        return Report(row, trial_id, params, Outcome(outputs, reason), [])

    def _texts(self, row: Row, output: str) -> list[str]:
        titles = self._output_columns.get(output, {}).values()
        return [row.cells.get(title, "").strip() for title in titles]

    def _has(self, row: Row, output: str) -> bool:
        return any(self._texts(row, output))

    def _is_failed(self, row: Row, output: str) -> bool:
        return _FAILED in map(str.casefold, self._texts(row, output))

    def _output(self, row: Row, output: str) -> Value:
        titles = self._output_columns[output]
        if self._is_failed(row, output):
            return math.nan
        if None in titles and (text := row.cells[titles[None]].strip()):
            with suppress(ValueError):
                if text.startswith("[") and isinstance(array := as_value(parse_json(text)), list):
                    return array
            return self._value(row, titles[None])
        indices = sorted(index for index in titles if index is not None)
        if indices != list(range(len(indices))):
            raise ValueError(f"the columns of {output} must count from {output}[0], with no gap")
        while not row.cells.get(titles[indices[-1]], "").strip():  # this row's array is shorter
            indices.pop()
        return [self._value(row, titles[index]) for index in indices]

    def _value(self, row: Row, column: str) -> float | complex:
        text = row.cells[column].strip()
        if text.endswith(("j", "i", "j)")) and isinstance(number := as_value(text), complex):
            return number
        return self._number(row, column)

    def _id(self, row: Row, *, strict: bool = True) -> int | None:
        text = row.cells.get("id", "").strip()
        if not text or not self._ids:
            return None
        numbers = set(readings(text).values())
        number = numbers.pop() if len(numbers) == 1 else math.nan
        if number.is_integer() and 0 <= number < 2**63:
            return int(number)
        if strict:
            raise ValueError(f"the id {text!r:.80} is not a trial's number")
        return None

    def _point(self, row: Row) -> dict[str, Any]:
        for name, variable in self._variables.items():
            text = row.cells.get(name)
            may_be_blank = isinstance(variable, Choice) and (text or "" in variable.choices)
            if text is None or not (text.strip() or may_be_blank):
                raise ValueError(f"it has no id, nor the {name} that a warm start needs")
        return {name: self._parameter(row, name) for name in self._variables}

    def _parameter(self, row: Row, name: str) -> Any:
        """It may be out of range. So may a choice, in another study's results."""
        variable, text = self._variables[name], row.cells[name]
        if isinstance(variable, Choice):
            try:
                return variable.choices[self._choices[name].index(text)]
            except ValueError as error:
                if variable.tolerance and not self._choices[name].matches(text) and readings(text):
                    return self._number(row, name)  # a part that is off its nominal value
                if self._ids or self._choices[name].matches(text) or "\ufffd" in text:
                    raise ValueError(f"{name}: {error}") from None
                return self._number(row, name) if readings(text) else text.strip()
        number = self._number(row, name)
        if not math.isfinite(number):
            raise ValueError(f"{name!r} is {number}")
        if isinstance(variable, Integer) and not number.is_integer():
            raise ValueError(f"{name!r} is {number}, which is not a whole number")
        return int(number) if isinstance(variable, Integer) else number

    def _number(self, row: Row, column: str) -> float:
        if _UNAMBIGUOUS.fullmatch(row.cells[column]):
            return float(row.cells[column])
        try:
            return cell_number(row.cells[column], self._marks(column))
        except ValueError as error:
            unreadable = column in self.columns.needed and not readings(row.cells[column])
            hint = f"; write {_FAILED} for a failed trial, or leave it empty" if unreadable else ""
            raise ValueError(f"{column}: {error}{hint}") from None

    def _find_marks(self, column: str | None) -> set[Mark]:
        """The column's own decimal marks, or else the other columns', or else the separator's."""
        sheet = self._sheet
        if column is not None:
            own = marks_in_use(row.cells.get(column, "") for row in sheet.rows)
            return own or self._marks(None)
        numeric = [n for n in sheet.names if self.columns.is_known(n) and n not in self._choices]
        marks = marks_in_use(row.cells.get(name, "") for row in sheet.rows for name in numeric)
        return marks or ({","} if sheet.separator == ";" else set())


def _is_near(exact: float, shown: float, variable: Real | Integer, slack: float) -> bool:
    """Whether some number format shows `exact` as `shown`, or they are within `slack`."""
    if math.isclose(exact, shown, rel_tol=1e-5):
        return True
    gap, size = abs(exact - shown), variable.high - variable.low
    if gap <= slack * size:
        return True
    if variable.log:
        size = abs(exact) * math.log(variable.high / variable.low)
    return gap <= _ROUNDING * size and (
        any(float(f"{exact:.{digits}g}") == shown for digits in range(1, 6))
        or any(round(exact, decimals) == shown for decimals in range(16))
    )
