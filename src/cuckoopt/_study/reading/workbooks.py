"""Excel's workbooks, read as CSV and written from rows."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any, BinaryIO

from cuckoopt._base.extras import require
from cuckoopt._study.reading.numerals import UNSAVED_FORMULA

MAX_UNPACKED_MEGABYTES = 500
MAX_CELLS = 20_000_000
MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # the format's own limits
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def library() -> ModuleType:
    return require("openpyxl", "xlsx")


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # a zip file, or the old .xls


def sheets_as_csv(file: BinaryIO, *, one_line_cells: bool = False) -> dict[str, str]:
    """The visible sheets by title. A formula gives the value that was saved with it."""
    openpyxl = library()
    try:
        with zipfile.ZipFile(file) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * 2**20:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_MEGABYTES} MB")
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return {
                sheet.title: _as_csv(_rows(sheet, formulas[sheet.title]), one_line_cells)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except Exception as error:  # a damaged part may raise anything
        raise ValueError(
            f"this workbook can't be read ({error!s:.100}); save the sheet as .xlsx or CSV"
        ) from None


def _rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """The library shows either a sheet's values or its formulas, so the second is read on need."""
    values.reset_dimensions()  # some programs state them wrongly
    formulas.reset_dimensions()
    written = enumerate(formulas.iter_rows(values_only=True))
    for number, cells in enumerate(values.iter_rows()):
        row = [cell.value for cell in cells]
        # A cell that is absent has no coordinate, and a formula that gave "" has a text's type.
        blanks = [j for j, c in enumerate(cells) if c.value is None and hasattr(c, "coordinate")]
        if blanks := [j for j in blanks if cells[j].data_type == "n"]:
            formula_row = next(found for other, found in written if other == number)
            for j in (j for j in blanks if formula_row[j] is not None):
                row[j] = UNSAVED_FORMULA
        yield row


def _as_csv(rows: Iterable[list[Any]], one_line_cells: bool) -> str:
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        if (cells := cells + len(row) + 1) > MAX_CELLS:
            raise ValueError(f"a sheet has more than {MAX_CELLS:,} cells")
        joined = (re.sub(r"[\r\n]+", " ", v) if isinstance(v, str) else v for v in row)
        writer.writerow(joined if one_line_cells else row)
    return text.getvalue()


def workbook_of(rows: Iterable[Sequence[Any]]) -> bytes:
    """One sheet, whose first row stays in view."""
    openpyxl = library()
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "trials", "A2"
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS or len(row) > MAX_COLUMNS:
            raise ValueError(
                f"a workbook holds {MAX_ROWS:,} rows of {MAX_COLUMNS:,} columns; write CSV instead"
            )
        for column, value in enumerate(row, 1):
            if isinstance(value, float) and not math.isfinite(value):
                value = str(value)
            if isinstance(value, str):  # even if it looks like a formula
                sheet.cell(number, column, _NOT_IN_XML.sub(" ", value)).data_type = "s"
            elif value is not None:
                sheet.cell(number, column, value)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
