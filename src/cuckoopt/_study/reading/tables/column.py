"""The cells of a column as numbers."""

import math
import re
from collections.abc import Iterator

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.findings import Findings
from cuckoopt._study.reading.numerals import (
    Mark,
    cell_number,
    is_gap,
    marks_in_use,
    not_a_number,
    readings,
    solver_number,
)
from cuckoopt._study.reading.tables.body import Body
from cuckoopt._study.reading.tables.bulk import Run
from cuckoopt._study.reading.tables.lines import split
from cuckoopt._study.reading.tables.search import Table

_CHARACTERS_SAMPLED = 50_000


def numbers_of(
    table: Table, body: Body, name: str | int, decimal: Mark | None, findings: Findings
) -> Iterator[Floats]:
    """In pieces, with NaN where a cell is empty or says that it has no number."""
    marks, at = {decimal} if decimal else _decimal_marks(table), table.start.source.at
    empty: list[int] = []  # the lines of the latest empty cells
    total, count, last = 0.0, 0, math.nan
    for part in body.cells(marks):
        if isinstance(part, Run):
            numbers = part.numbers
        elif not part.text:
            empty += [part.line] if findings.counts_blanks or not table.layout.spans else []
            continue
        else:
            try:
                numbers = np.array([_number(part.text, marks, decimal, is_data=findings.is_data)])
            except ValueError as error:
                hint = ", or set decimal to the decimal mark" if readings(part.text) else ""
                raise ValueError(f"{at(part.line)}, column {name!r}: {error}{hint}") from None
        if empty:
            yield _gaps(empty, findings)
        if findings.is_data and (is_infinite := np.isinf(numbers)).any():
            raise ValueError(f"{at(part.line + int(is_infinite.argmax()))} has an infinite value")
        findings.add_numbers(numbers, range(part.line, part.line + len(numbers)))
        total += sum(numbers.tolist()) if table.layout.has_labels else 0
        count, last = count + len(numbers), float(numbers[-1])
        yield numbers
    if empty and count and findings.is_data:  # an output's column is just shorter than the others
        yield _gaps(empty, findings)
    elif count > 3 and total and math.isclose(total, 2 * last, rel_tol=1e-6):
        body.doubt_closing(f"{at(findings.last_line)}, which has the sum of those above,")


def _number(text: str, marks: set[Mark], decimal: Mark | None, *, is_data: bool) -> float:
    if is_gap(text):
        return math.nan
    number = solver_number(text)
    if number is not None and math.isnan(number) and is_data:
        raise not_a_number(text)
    if number is not None and ("," not in marks or not math.isfinite(number)):
        return number
    found = readings(text)
    return found[decimal] if decimal and decimal in found else cell_number(text, marks)


def _gaps(lines: list[int], findings: Findings) -> Floats:
    """Empties the list."""
    findings.add_numbers(gaps := np.full(len(lines), math.nan), lines)
    lines.clear()
    return gaps


def _decimal_marks(table: Table) -> set[Mark]:
    """The column's own, or else the other columns', or else the separator's."""
    layout, text = table.layout, table.start.copy().ahead(_CHARACTERS_SAMPLED)
    usual: set[Mark] = {","} if layout.separator == ";" and layout.width != 1 else set()
    others = [cell for row in layout.sample[:5] for cell in row[:100]]
    may_have_commas = re.search('"' if layout.separator == "," else r",\d", text)
    lines = text.split("\n", 1000)[:1000] if usual or may_have_commas else []
    rows = [*layout.sample, *(split(line, layout.separator) for line in lines)]
    own = [row[table.column] for row in rows if len(row) == layout.width > table.column]
    if not usual and "," not in "".join([*own, *others]):
        return usual
    return marks_in_use(own) or marks_in_use(others) or usual
