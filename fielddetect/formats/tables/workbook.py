"""An xlsx workbook to cells."""

from __future__ import annotations

import datetime
import io
import warnings
from dataclasses import replace
from typing import Any

from fielddetect.formats.source import MAX_LINES, Source, Text, open_zip
from fielddetect.formats.tables import delimited
from fielddetect.formats.tables.numerals import is_number
from fielddetect.formats.tables.sheet import Row, Sheet, check_size, quoted, sample
from fielddetect.model.errors import InputError


def read(source: Source) -> Sheet:
    """The visible worksheet with the most rows of numbers. Times and dates become ISO text."""
    if "xl/workbook.xml" not in open_zip(source).namelist():
        problem = "this zip archive is not an xlsx workbook. Unpack it, or save it as CSV or xlsx."
        raise InputError.at(source.name, None, problem)
    sheets = {title: _sheet(source.name, rows) for title, rows in worksheets(source).items()}
    sizes = {title: size for title, sheet in sheets.items() if (size := _numeric_rows(sheet))}
    if not sizes:
        return Sheet(rows=())
    title = max(sizes, key=sizes.__getitem__)
    if len(sizes) == 1:
        return sheets[title]
    note = (
        f"{len(sizes)} worksheets hold numbers, and only the longest, {quoted(title)}, is read. "
        "To read another, save it as a file of its own."
    )
    return replace(sheets[title], notes=(note,))


def worksheets(source: Source) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(source.name, sheet) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        problem = "the workbook is damaged. Open it in a spreadsheet and save it again."
        raise InputError.at(source.name, None, problem) from error


def _rows(name: str, worksheet: Any) -> list[Row]:
    worksheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
    rows, size = [], 0
    for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        size += len(values)
        check_size(name, size)
        if line > MAX_LINES:
            raise ValueError("a row lies beyond the end of any worksheet")
        cells = tuple(map(_text, values))
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else " ".join(str(value).split())


def _sheet(name: str, rows: list[Row]) -> Sheet:
    if rows and not any(any(row.cells[1:]) for row in rows):
        # A CSV file opened with the wrong separator has each line whole in the first column.
        lines = {row.line: row.cells[0] for row in rows}
        text = tuple(lines.get(line, "") for line in range(1, rows[-1].line + 1))
        return delimited.split(name, Text(text, unfinished=False))
    width = max((len(row.cells) for row in rows), default=0)
    check_size(name, width * len(rows))
    return Sheet(rows=tuple(Row(n, cells + ("",) * (width - len(cells))) for n, cells in rows))


def _numeric_rows(sheet: Sheet) -> int:
    some = sample(sheet.rows)
    numeric = sum(sum(map(is_number, row.cells)) > 1 for row in some)
    return numeric * len(sheet.rows) // max(len(some), 1)
