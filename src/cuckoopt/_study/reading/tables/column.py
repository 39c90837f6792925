"""The cells of a column as numbers."""

import math
import re
from collections.abc import Iterator

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading import numerals
from cuckoopt._study.reading.cells import Cells, Kind
from cuckoopt._study.reading.findings import Findings
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.tables.body import Body
from cuckoopt._study.reading.tables.search import Table

_CHARACTERS_SAMPLED = 50_000
_ROWS_SAMPLED = 1000


def numbers_of(body: Body) -> Iterator[Floats]:
    """In pieces, with NaN where a cell is empty or says that it has no number."""
    table, findings = body.table, body.findings
    rule, at = findings.rule, findings.source.at
    findings.doubt("column", table.doubt)
    marks = {rule.decimal} if rule.decimal else _decimal_marks(table)
    # For a maximum or a sum, a row in blanks that leaves the column blank just has no value.
    counts_blanks = rule.take in (None, "all", "first", "last") or not table.layout.spans
    empty: list[int] = []  # the lines of the latest empty cells
    total, count, last = 0.0, 0, math.nan
    for line, row in body.rows(marks):
        if isinstance(row, np.ndarray):
            numbers = row
        elif row and (text := _cell(table, line, row, findings)):
            numbers = np.array([_number(text, line, marks, findings)])
        else:
            empty += [line.number] if counts_blanks else []
            continue
        if empty:
            yield findings.add_numbers(np.full(len(empty), math.nan), empty)
            empty = []
        if findings.is_data and (is_infinite := np.isinf(numbers)).any():
            raise ValueError(f"{at(line.number + int(is_infinite.argmax()))} has an infinite value")
        total += sum(numbers.tolist()) if table.layout.has_labels else 0
        count, last = count + len(numbers), float(numbers[-1])
        yield findings.add_numbers(numbers, range(line.number, line.number + len(numbers)))
    if empty and count and findings.is_data:  # an output's column is just shorter than the others
        yield findings.add_numbers(np.full(len(empty), math.nan), empty)
    elif count > 3 and total and math.isclose(total, 2 * last, rel_tol=1e-6):
        body.doubt_closing(f"{at(findings.last_line)}, which has the sum of those above,")


def _cell(table: Table, line: Line, cells: Cells, findings: Findings) -> str:
    """The column's cell in a row. A row that is too ragged to tell is refused."""
    layout, column = table.layout, table.column
    if not layout.spans:
        if table.names and layout.separator == "," and any(cells[table.names :]):
            raise ValueError(f"{line.quoted} has more cells than the header")
        return cells[column] if -len(cells) <= column < len(cells) else ""
    is_placed, filled = len(cells) == layout.width, [cell for cell in cells if cell]
    if -len(filled) <= column < 0:
        if is_placed and layout.has_labels and filled[column] != cells[column]:
            findings.doubt(
                "ragged",
                f"{line.quoted} is short, so {filled[column]} is read from another column; "
                f"set column = {layout.width + column + 1} to go by position",
            )
        return filled[column]
    if is_placed and column >= 0:
        stops_short = len(filled) < layout.width and all(cells[: len(filled)])
        if layout.has_labels or not stops_short:
            return cells[column]
        # Such a row of numbers may have been cut off, or be the rest of the row above.
        if cells[column] and layout.is_ordered and (table.names or cells.kinds[0] == Kind.INTEGER):
            return cells[column]
    raise ValueError(f"{line.quoted} does not have {layout.width} columns")


def _number(text: str, line: Line, marks: set[Mark], findings: Findings) -> float:
    if numerals.is_gap(text):
        return math.nan
    number = numerals.solver_number(text)
    is_error = findings.is_data and number != number
    if number is not None and not is_error and ("," not in marks or not math.isfinite(number)):
        return number
    found, decimal = numerals.readings(text), findings.rule.decimal
    try:
        if is_error:
            raise numerals.not_a_number(text)
        return found[decimal] if decimal in found else numerals.cell_number(text, marks)
    except ValueError as error:
        hint = ", or set decimal to the decimal mark" if found else ""
        raise ValueError(f"{line}, column {findings.rule.column!r}: {error}{hint}") from None


def _decimal_marks(table: Table) -> set[Mark]:
    """The column's own, or else the other columns', or else the separator's."""
    layout, start = table.layout, table.start
    usual: set[Mark] = {","} if layout.separator == ";" and layout.width != 1 else set()
    others = [cell for row in layout.sample[:5] for cell in row[:100]]
    text = start.ahead(_CHARACTERS_SAMPLED)
    may_have_commas = usual or re.search('"' if layout.separator == "," else r",\d", text)
    lines = start.onward(
        start.number + min(text.count("\n"), _ROWS_SAMPLED) * bool(may_have_commas)
    )
    rows = [*layout.sample, *(line.cells(layout.separator) for line in lines)]
    own = [row[table.column] for row in rows if len(row) == layout.width > table.column]
    if not usual and "," not in "".join([*own, *others]):
        return usual
    return numerals.marks_in_use(own) or numerals.marks_in_use(others) or usual
