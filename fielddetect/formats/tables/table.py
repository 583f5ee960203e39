"""A table of any subject, from delimited text or a workbook."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.formats.columns.units import Unit
from fielddetect.formats.source import Source, decode
from fielddetect.formats.tables import delimited, numerals
from fielddetect.formats.tables.numerals import Numeral, is_missing, is_number
from fielddetect.formats.tables.rows import (
    Header,
    RowPattern,
    find_header,
    find_pattern,
    select_rows,
)
from fielddetect.formats.tables.sheet import Row, Sheet, check_size, on_lines, quoted, sample
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.messages import Message

NO_ROWS = "no_rows"  # the code of the error for a file without rows of numbers
# 1,250 may be a thousand and more only in a column whose other values come near that size.
_NEAR_THOUSANDS = 100


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as numbers, with NaN for a cell that holds none."""

    values: Array
    units: frozenset[Unit | None] = frozenset({None})  # beside the numbers; None for a bare one
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Table:
    """Rows of equal width. Columns count from 0 as in the file, the empty ones included."""

    source: str
    header: tuple[str, ...] | None
    header_is_certain: bool = True  # false if it may be a title that has one word for each column
    rows: tuple[Row, ...]
    preamble: tuple[Row, ...] = ()  # titles and comments above the data
    stated_count: int | None = None  # the number of rows, from a line of its own above them
    separator: str | None = None  # a space for any white space; None in a workbook
    decimal: str | None = None  # the decimal mark, where the file proves one and only one
    notes: tuple[str, ...] = ()
    asides: tuple[Row, ...] = ()  # comments, subtitles and damaged rows among the data
    survey_lines: int = 0  # as the markers of a Geosoft XYZ file count them
    flag: str = "--columns"  # the option that names this table's columns, for messages

    @property
    def format(self) -> str:
        return delimited.GEOSOFT_XYZ if self.survey_lines else "table"

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column; empty ones where there is no header."""
        return self.header or ("",) * self.width

    def without_header(self) -> Table:
        """The same table with its header taken as one more title."""
        title = Row(self.rows[0].line - 1, self.header or ())
        return replace(self, header=None, preamble=(*self.preamble, title))

    def label(self, column: int) -> str:
        """The column as a message names it."""
        name = self.names[column]
        return f"column {quoted(name) if name else column + 1}"

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def is_empty(self, column: int) -> bool:
        return all(is_missing(row.cells[column]) for row in self.rows)

    def is_numeric(self, column: int) -> bool:
        """Whether most of what the column holds is numbers."""
        filled = sample([cell for cell in self.cells(column) if not is_missing(cell)])
        return 2 * sum(map(is_number, filled)) > len(filled)

    def numbers(self, column: int) -> Numbers:
        """The column's values. Raises InputError if its decimal mark cannot be told."""
        cells = self.cells(column)
        if self.decimal == "." and all(map(numerals.PLAIN.fullmatch, cells)):
            values = np.array([*map(float, cells)])
            return Numbers(np.where(np.isfinite(values), values, np.nan))
        parsed = [numerals.parse(cell) for cell in cells]
        parsed, notes = self._settle_brackets(column, parsed)
        marks = self._marks(column, parsed, notes)
        values = np.array(
            [n.value(mark) if n else math.nan for n, mark in zip(parsed, marks, strict=True)]
        )
        units = frozenset(numeral.unit for numeral in parsed if numeral)
        return Numbers(np.where(np.isfinite(values), values, np.nan), units, tuple(notes))

    def _settle_brackets(
        self, column: int, parsed: list[Numeral | None]
    ) -> tuple[list[Numeral | None], list[str]]:
        if not any(n and n.bracketed for n in parsed):
            return parsed, []
        # Beside true minus signs, brackets mark a value as doubtful.
        if any(n and not n.bracketed and n.value(".") < 0 for n in parsed):
            return [None if n and n.bracketed else n for n in parsed], []
        return parsed, [f"Numbers in brackets in {self.label(column)} are read as negative."]

    def _marks(self, column: int, parsed: list[Numeral | None], notes: list[str]) -> list[str]:
        """The decimal mark for each cell. Only a cell such as 1,234 leaves a choice."""
        proven = numerals.proven_marks(parsed) or {*(self.decimal or "")}
        marks = ["," if "," in cell else "." for cell in self.cells(column)]
        doubtful = [i for i, n in enumerate(parsed) if n and n.is_ambiguous]
        if not proven:
            proven = self._likeliest_marks(column, doubtful, marks, notes)
        grouped = [i for i in doubtful if marks[i] not in proven]
        if not grouped:
            return marks
        row = self.rows[grouped[0]]
        sure = [abs(n.value(".")) for n in parsed if n and not n.is_ambiguous]
        if not proven or max(sure, default=0) < _NEAR_THOUSANDS:
            raise InputError.at(
                self.source,
                row.line,
                f"the mark in {quoted(row.cells[column])} may be for decimals or for thousands. "
                "Save the file with one decimal mark throughout and no thousands marks.",
            )
        remark = f"the mark in {quoted(row.cells[column])} is read as a thousands mark"
        notes.append(on_lines([self.rows[i].line for i in grouped], remark))
        return [proven.copy().pop()] * len(marks)

    def _likeliest_marks(
        self, column: int, doubtful: list[int], marks: list[str], notes: list[str]
    ) -> set[str]:
        used = {marks[i] for i in doubtful}
        if len(used) != 1 or (used == {","} and self.separator == ","):
            return set()
        if used == {","} or self.separator == ";":
            cell = quoted(self.rows[doubtful[0]].cells[column])
            notes.append(f"The mark in {cell} ({self.label(column)}) is read as a decimal mark.")
        return used


def read_sheet(source: Source) -> Sheet:
    """The cells of a delimited text or a workbook."""
    if source.is_workbook:
        from fielddetect.formats.tables import workbook

        return workbook.read(source)
    return delimited.split(source.name, decode(source))


def read_table(source: Source) -> Table:
    """Find the header and the rows of data among a file's titles, comments and remarks."""
    sheet = read_sheet(source)
    pattern = find_pattern(sheet)
    if pattern is None:
        raise _no_rows(source)
    header, start = find_header(sheet, pattern)
    rows, notes = select_rows(source.name, sheet, pattern, header, start)
    if not rows:
        raise _no_rows(source)
    names = header.names if header else ()
    width = max(_filled_width(names), *(_filled_width(row.cells) for row in rows))
    check_size(source.name, width * len(rows))
    above = sorted(row for row in (*sheet.rows, *sheet.comments) if row.line < start)
    count = _stated_count(sheet, start) if header is None else None
    if count is not None and count != len(rows):
        notes.append(f"The file announces {count} rows, but {len(rows)} were read.")
    marks = numerals.proven_marks(numerals.parse(c) for row in sample(rows) for c in row.cells[:50])
    kept = {row.line for row in rows}
    asides = (r for r in (*sheet.rows, *sheet.comments) if r.line >= start and r.line not in kept)
    return Table(
        source=source.name,
        header=_sized(names, width) if header else None,
        header_is_certain=bool(header and header.certain),
        rows=tuple(Row(row.line, _sized(row.cells, width)) for row in rows),
        preamble=tuple(row for row in above if not (header and row.line in header.lines)),
        stated_count=count,
        separator=sheet.separator,
        decimal=marks.pop() if len(marks) == 1 else None,
        notes=(*sheet.notes, *_top_notes(sheet, pattern, header, rows, count), *notes),
        asides=tuple(sorted(asides)),
        survey_lines=len(sheet.markers),
    )


def _no_rows(source: Source) -> InputError:
    problem = "the file has no rows of numbers. It should hold a table with one station in a row."
    return InputError.at(source.name, None, Message(NO_ROWS, problem))


def _filled_width(cells: tuple[str, ...]) -> int:
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _sized(cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    return cells[:width] + ("",) * (width - len(cells))


def _stated_count(sheet: Sheet, start: int) -> int | None:
    above = [row for row in sheet.rows if row.line < start]
    text = " ".join(above[-1].cells).strip() if above else ""
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,8}", text) else None


def _top_notes(
    sheet: Sheet, pattern: RowPattern, header: Header | None, rows: list[Row], count: int | None
) -> list[str]:
    """Notes on a header that is wider than the data, and on numbers above the first row."""
    above = [row for row in sheet.rows if row.line < rows[0].line]
    if header:
        if lookalikes := [row.line for row in above if pattern.is_data(row)]:
            return [on_lines(lookalikes, "skipped, since the header comes later")]
        absent = [name for name in header.names[max(len(row.cells) for row in rows) :] if name]
        remark = "the header names more columns than the rows hold; taken as absent: "
        return [on_lines(header.lines[:1], remark + quoted(", ".join(absent)))] if absent else []
    skipped = [row.line for row in above if any(map(is_number, row.cells))]
    if skipped and count is None:
        return [on_lines(skipped, f"skipped, since a row of data has {pattern.width} values")]
    return []
