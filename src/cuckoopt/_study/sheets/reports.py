"""What the rows of a results file report."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from cuckoopt._base.text import suggestion, within
from cuckoopt._space import Choice, Integer, Real, coordinate_of
from cuckoopt._study.journal import Entry
from cuckoopt._study.outcome import Outputs, Value, first_fault, is_missing
from cuckoopt._study.reading import numerals
from cuckoopt._study.reading.documents import as_value, parse_json
from cuckoopt._study.reading.numerals import readings
from cuckoopt._study.sheets.columns import FAILED, Columns, Labels, split
from cuckoopt._study.sheets.sheet import Row, Sheet

_ROUNDING = 0.01  # of a parameter's range: a shorter number that is further off is another point
_UNAMBIGUOUS = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?(?:e[+-]?\d+)?", re.ASCII)
"""Numbers as `ask` and most programs write them, whatever the sheet's decimal mark is."""


class Report(NamedTuple):
    row: Row
    told: Entry
    """What the row says. Only a warm start, which has no id, has its parameters read."""
    lacking: list[str]
    """The needed outputs whose cells are empty, unless the trial is told as failed."""


class Reports:
    """Reads a whole sheet. A row that makes no sense raises a ValueError."""

    def __init__(self, sheet: Sheet, columns: Columns, *, ids: bool = True) -> None:
        self.columns, self._sheet, self._ids = columns, sheet, ids
        self._labels = {name: Labels(choices) for name, choices in columns.choices.items()}
        self._marks = cache(self._find_marks)
        self._titles: defaultdict[str, dict[int | None, str]] = defaultdict(dict)
        """For each output, its columns by their index."""
        for name in sheet.names:
            if name not in ("id", columns.note("status")) and name not in columns.variables:
                output, index = (name, None) if name in columns.outputs else split(name)
                self._titles[output][index] = name
        self.filled: list[Report] = []
        self.empty: list[int | None] = []
        """The ids of the rows that have no result."""
        for row in sheet.rows:
            with within(f"{row.place}: "):
                self._read(row)

    def check_column(self, name: str, *, is_required: bool) -> None:
        """Refuse an output that has no column, if that is required or seems to be misspelt."""
        if name not in self._titles:
            hint = suggestion(name, self._titles.keys() - self.columns.outputs, 0.75)
            if hint or is_required:
                hint = hint.replace("did you mean", "is it misspelt as")
                raise ValueError(f"the column {name} is missing{hint}")

    def stray_parameter(self, row: Row, asked: dict[str, Any], slack: float = 0) -> str | None:
        """A parameter whose cell is not as asked, nor within the share `slack` of its range."""
        for name, variable in self.columns.variables.items():
            text, value = row.cells.get(name, ""), asked.get(name)
            if not text or (type(value) is float and text == repr(value)):
                continue
            if isinstance(variable, Choice):
                shown = (variable.choices[index] for index in self._labels[name].matches(text))
                fits = [repr(choice) == repr(value) for choice in shown]
            else:
                numbers = readings(text).values() if isinstance(value, int | float) else ()
                fits = [_is_near(asked[name], number, variable, slack) for number in numbers]
            if fits and not any(fits):
                return name
        return None

    def as_run(self, row: Row, asked: dict[str, Any]) -> dict[str, Any]:
        """`asked`, with each parameter that the row has otherwise."""
        names = (name for name in self.columns.variables if row.cells.get(name, "").strip())
        given = {name: self._parameter(row, name) for name in names}
        return asked | {n: value for n, value in given.items() if not is_same(asked.get(n), value)}

    def _read(self, row: Row) -> None:
        columns, texts = self.columns, dict[str, list[str]]()
        for output, titles in self._titles.items():
            if any(own := [row.cells[title].strip() for title in titles.values()]):
                texts[output] = own
        failed = {name for name in texts if FAILED in map(str.casefold, texts[name])}
        numbers = (t for own in texts.values() for t in own if readings(t) or t.startswith("["))
        is_unnamed_result = columns.is_open and (failed or any(numbers))
        if texts.keys().isdisjoint(columns.wanted) and not is_unnamed_result:
            self.empty.append(self._id(row))
        elif row.cells.get(columns.note("status")) != "replaced":
            self.filled.append(self._report(row, texts, failed))

    def _report(self, row: Row, texts: dict[str, list[str]], failed: set[str]) -> Report:
        trial_id, needed = self._id(row), self.columns.needed
        if trial_id is None and self._ids and (text := row.cells.get("id", "").strip()):
            raise ValueError(f"the id {text!r:.80} is not a trial's number")
        told = Entry(trial_id, "warm start", "told", self._point(row) if trial_id is None else {})
        if failed and not needed:
            return Report(row, told._replace(reason="told as failed"), [])
        outputs: Outputs = {}
        for name in texts:
            try:
                outputs[name] = math.nan if name in failed else self._output(row, name)
            except ValueError:
                is_moot = any(n in failed or is_missing(outputs.get(n, 0.0)) for n in needed)
                is_measured = self.columns.is_open and any(map(readings, texts[name]))
                if name in needed or is_measured or (name in self.columns.outputs and not is_moot):
                    raise
        reason = first_fault(outputs, needed)
        if culprits := [name for name in needed if name in failed]:
            case = self.columns.cases.split(culprits[0])[0]
            reason = "told as failed" if case is None else f"case {case}: told as failed"
            outputs = dict.fromkeys(needed, math.nan) | outputs
        lacking = [name for name in needed if name not in outputs]
        return Report(row, told._replace(outputs=outputs, reason=reason), lacking)

    def _output(self, row: Row, output: str) -> Value:
        titles = self._titles[output]
        if None in titles and (text := row.cells[titles[None]].strip()):
            with suppress(ValueError):
                if text.startswith("[") and isinstance(array := as_value(parse_json(text)), list):
                    return array
            return self._value(row, titles[None])
        indices = sorted(index for index in titles if index is not None)
        if indices != list(range(len(indices))):
            raise ValueError(f"the columns of {output} must count from {output}[0], with no gap")
        while not row.cells[titles[indices[-1]]].strip():  # this row's array is shorter
            indices.pop()
        return [self._value(row, titles[index]) for index in indices]

    def _value(self, row: Row, column: str) -> float | complex:
        text = row.cells[column].strip()
        if text.endswith(("j", "i", "j)")) and isinstance(number := as_value(text), complex):
            return number
        return self._number(row, column)

    def _id(self, row: Row) -> int | None:
        numbers = set(readings(row.cells.get("id", "")).values() if self._ids else ())
        number = numbers.pop() if len(numbers) == 1 else math.nan
        return int(number) if number.is_integer() and 0 <= number < 2**63 else None

    def _point(self, row: Row) -> dict[str, Any]:
        for name in self.columns.variables:
            text, choices = row.cells.get(name), self.columns.choices.get(name, ())
            if text is None or not (text.strip() or (choices and text) or "" in choices):
                raise ValueError(f"it has no id, nor the {name} that a warm start needs")
        return {name: self._parameter(row, name) for name in self.columns.variables}

    def _parameter(self, row: Row, name: str) -> Any:
        """It may be out of range. So may a choice, in another study's results."""
        variable, text = self.columns.variables[name], row.cells[name]
        if isinstance(variable, Choice):
            if not self._labels[name].matches(text):
                if readings(text) and (variable.tolerance or not self._ids):
                    return self._number(row, name)  # as of a part that is off its nominal value
                if not self._ids and "\ufffd" not in text:
                    return text.strip()
            with within(f"{name}: "):
                return variable.choices[self._labels[name].index(text)]
        number = coordinate_of(name, variable, self._number(row, name), anywhere=True)
        return int(number) if isinstance(variable, Integer) else number

    def _number(self, row: Row, column: str) -> float:
        if _UNAMBIGUOUS.fullmatch(text := row.cells[column]):
            return float(text)
        try:
            return numerals.cell_number(text, self._marks(column))
        except ValueError as error:
            unreadable = column in self.columns.needed and not readings(text)
            hint = f"; write {FAILED} for a failed trial, or leave it empty" if unreadable else ""
            raise ValueError(f"{column}: {error}{hint}") from None

    def _find_marks(self, column: str | None) -> set[numerals.Mark]:
        """The column's own decimal marks, or else the other columns', or else the separator's."""
        separator, names, rows = self._sheet
        if column is not None:
            return numerals.marks_in_use(row.cells[column] for row in rows) or self._marks(None)
        numeric = [n for n in names if self.columns.is_known(n) and n not in self._labels]
        marks = numerals.marks_in_use(row.cells[name] for row in rows for name in numeric)
        return marks or ({","} if separator == ";" else set())


def is_same(recorded: Any, told: Any) -> bool:
    """As far as a spreadsheet's rounding shows. All ways to have no number are alike."""
    if isinstance(recorded, float) and isinstance(told, float) and math.isfinite(told):
        return numerals.is_rounding_of(recorded, told)
    if isinstance(told, list) and len(told) == 1 and not isinstance(recorded, list):
        return is_same(recorded, told[0])  # one number, in the columns of an array
    if isinstance(recorded, list) and isinstance(told, list):
        return len(recorded) == len(told) and all(map(is_same, recorded, told))
    return repr(recorded) == repr(told) or (_is_void(recorded) and _is_void(told))


def _is_void(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_void, value))
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _is_near(exact: float, shown: float, variable: Real | Integer, slack: float) -> bool:
    """Whether some number format shows `exact` as `shown`, or they are within `slack`."""
    gap, size = abs(exact - shown), variable.high - variable.low
    if math.isclose(exact, shown, rel_tol=1e-5) or gap <= slack * size:
        return True
    if variable.log:
        size = abs(exact) * math.log(variable.high / variable.low)
    return gap <= _ROUNDING * size and (
        any(float(f"{exact:.{digits}g}") == shown for digits in range(1, 6))
        or any(round(exact, decimals) == shown for decimals in range(16))
    )
