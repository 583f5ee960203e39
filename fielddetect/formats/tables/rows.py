"""Which lines of a sheet are the header, and which are whole rows of data.

`find_pattern` learns what a usual row looks like, `find_header` looks above the first such row,
and `select_rows` takes the rows below. Each one left out gets a note.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fielddetect.formats.columns.units import unit_named
from fielddetect.formats.tables.delimited import header_splits
from fielddetect.formats.tables.numerals import has_clock, is_missing, is_number, parse
from fielddetect.formats.tables.sheet import WHITE_SPACE, Row, Sheet, on_lines, quoted, sample
from fielddetect.model.errors import InputError

# Lines of details above a header, such as a base station's position, can pass for data.
_MAX_LOOKALIKES = 3
_MAX_LINES_SEARCHED = 200

_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count"
    r"|std?\.? ?dev|somme|moyenne|summe|gesamt|mittel(?:wert)?|suma|promedio|celkem|průměr):?"
)
_MIN_ROWS_SUMMED = 4  # fewer may add up by chance
_RULE = re.compile(r"[-=_:+*~]*")
_IS_SUMMARY = "dropped as a summary of the other rows"
_MISFIT = "dropped, since the number of values is not that of the other rows"


@dataclass(frozen=True)
class RowPattern:
    """What a usual row of data looks like."""

    width: int
    numeric: tuple[int, ...]  # the columns that mostly hold numbers
    clocks: tuple[int, ...] = ()  # and times of day

    def is_data(self, row: Row) -> bool:
        """Whether the row is wide enough, and has numbers or times in most of the right places."""
        if len(row.cells) <= self.numeric[-1]:
            return False
        numbers = sum(is_number(row.cells[i]) for i in self.numeric)
        clocks = sum(has_clock(row.cells[i]) for i in self.clocks if i < len(row.cells))
        return 2 * (numbers + clocks) > len(self.numeric) + clocks and numbers > 0

    def is_names(self, cells: tuple[str, ...]) -> bool:
        """Whether the cells could name the columns."""
        if len(cells) <= self.numeric[-1] or sum(map(bool, cells)) < 2:
            return False
        if any(has_clock(cells[i]) for i in self.clocks if i < len(cells)):
            return False
        above = [cells[i] for i in self.numeric]
        words = {cell for cell in above if _is_word(cell)}
        return 2 * len(words) >= len(above) and sum(map(is_number, above)) < len(words)


@dataclass(frozen=True)
class Header:
    """The names of the columns, with any units from a row below them."""

    names: tuple[str, ...]
    lines: tuple[int, ...]
    certain: bool  # false for a comment or spaced words, which may be a title that happens to fit


def find_pattern(sheet: Sheet) -> RowPattern | None:
    """The pattern of the data, or None if there are no rows of numbers."""
    rows = [(row.cells, [*map(is_number, row.cells[:1000])]) for row in sample(sheet.rows)]
    rows = [(cells, numbers) for cells, numbers in rows if any(numbers)]
    widths = Counter(
        len(cells)
        for cells, numbers in reversed(rows)
        if sum(numbers) > 1 or any(map(has_clock, cells[:50]))
    )
    widths = widths or Counter(len(cells) for cells, _ in reversed(rows))
    if not widths:
        return None
    [(width, _)] = widths.most_common(1)
    usual = [numbers for cells, numbers in rows if len(cells) == width]
    counts = [sum(column) for column in zip(*usual, strict=True)]
    columns = zip(*(cells[:50] for cells, _ in rows if len(cells) == width), strict=True)
    return RowPattern(
        width,
        tuple(i for i, count in enumerate(counts) if 2 * count > max(counts)),
        tuple(i for i, cells in enumerate(columns) if 2 * sum(map(has_clock, cells)) > len(cells)),
    )


def find_header(sheet: Sheet, pattern: RowPattern) -> tuple[Header | None, int]:
    """The header, if there is one, and the line on which the data begin."""
    data = (row for row in sheet.rows if pattern.is_data(row) and len(row.cells) == pattern.width)
    first = next(data, sheet.rows[0]).line
    following = (next(data, None) for _ in range(_MAX_LOOKALIKES))
    for start in (first, *(row.line for row in following if row)):
        if header := _header_above(sheet, pattern, start, sheet.rows):
            return header, header.lines[-1] + 1
    above = tuple(sorted(row for row in (*sheet.comments, *sheet.rows) if row.line < first))
    header = _header_above(sheet, pattern, first, above)
    return header, header.lines[-1] + 1 if header else first


def is_too_many(damaged: int, total: int) -> bool:
    """Whether so many rows fail that the rest are a biased sample, or are misread themselves."""
    return damaged > max(3, total / 4)


def select_rows(
    name: str, sheet: Sheet, pattern: RowPattern, header: Header | None, start: int
) -> tuple[list[Row], list[str]]:
    """The rows of data from line `start` on, and notes on the rest."""
    body = [row for row in sheet.rows if row.line >= start and not _is_rule(row)]
    left_out: dict[str, list[int]] = defaultdict(list)
    notes = []
    if sheet.unfinished and len(body) > 1:
        if _is_cut_off(body, pattern):
            reason = "dropped, since it seems cut off. If it is whole, add a line end after it"
            left_out[reason].append(body.pop().line)
        elif _may_be_cut_off(body):
            remark = f"the file stops after {quoted(body[-1].cells[-1])}; check that it is whole"
            notes.append(on_lines([body[-1].line], remark))
    titles = [row.cells for row in sheet.rows if header and row.line in header.lines]
    named = len(header.names) if header and header.certain else 0
    labels = [i for i in range(pattern.width) if i not in pattern.numeric][:2]
    rows, misfits = [], []
    for index, row in enumerate(body):
        cells = row.cells
        if cells in titles:  # files joined end to end repeat their header
            continue
        if any(_SUMMARY.fullmatch(cells[i]) for i in (0, *labels) if i < len(cells)):
            left_out[_IS_SUMMARY].append(row.line)
        elif not any(map(is_number, cells)):
            _refuse_second_table(name, pattern, body[index : index + 3])
            left_out["skipped, since there is no number"].append(row.line)
        elif _fits(cells, pattern, named):
            rows.append(row)
        else:
            misfits.append(row)
            left_out[_MISFIT].append(row.line)
    _refuse_misfits(name, sheet, pattern, rows, misfits)
    if _ends_with_sums(rows, pattern):
        left_out[_IS_SUMMARY].append(rows.pop().line)
    if commented := [row.line for row in sheet.comments if _is_disabled_data(row, pattern)]:
        left_out["skipped as commented out"] = commented
    return rows, notes + [on_lines(lines, reason) for reason, lines in left_out.items()]


def _header_above(
    sheet: Sheet, pattern: RowPattern, end: int, rows: tuple[Row, ...]
) -> Header | None:
    units: Row | None = None
    comments = {row.line for row in sheet.comments}
    for row in reversed([row for row in rows if row.line < end][-_MAX_LINES_SEARCHED:]):
        if units is None and _is_units(row.cells, pattern):
            units = row
        elif names := _names(sheet, pattern, row, row.line in comments):
            certain = sheet.separator != WHITE_SPACE and row.line not in comments
            if units is None:
                return Header(names, (row.line,), certain)
            return Header(_with_units(names, units.cells), (row.line, units.line), certain)
    if units and rows is not sheet.rows:
        return Header(units.cells, (units.line,), certain=False)
    return None


def _names(sheet: Sheet, pattern: RowPattern, row: Row, is_comment: bool) -> tuple[str, ...] | None:
    # Between real separators each name has its place, so the count need not agree.
    if sheet.separator != WHITE_SPACE and not is_comment and pattern.is_names(row.cells):
        return row.cells
    splits = [*header_splits(sheet.lines[row.line - 1])] if sheet.lines else []
    if sheet.separator != WHITE_SPACE:
        splits.insert(0, row.cells)
    elif '"' in sheet.lines[row.line - 1]:
        splits.append(row.cells)
    fitting = (cells for cells in splits if len(cells) == pattern.width and pattern.is_names(cells))
    return next(fitting, None)


def _is_units(cells: tuple[str, ...], pattern: RowPattern) -> bool:
    stated = [cell for cell in cells if not is_missing(cell)]
    units = sum(bool(unit_named(cell) or re.fullmatch(r"[(\[]\D*[)\]]", cell)) for cell in stated)
    return (
        len(cells) > pattern.numeric[-1]
        and 2 * units > len(stated)
        and not any(map(is_number, stated))
    )


def _with_units(names: tuple[str, ...], units: tuple[str, ...]) -> tuple[str, ...]:
    units += ("",) * (len(names) - len(units))
    return tuple(
        name if is_missing(unit) else f"{name} ({unit.strip('()[]')})"
        for name, unit in zip(names, units, strict=False)
    )


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_missing(cell) and not is_number(cell)


def _is_rule(row: Row) -> bool:
    return all(map(_RULE.fullmatch, row.cells))


def _ends_with_sums(rows: list[Row], pattern: RowPattern) -> bool:
    """A spreadsheet's row of sums has no label where every column holds numbers."""
    if len(rows) < _MIN_ROWS_SUMMED + 1:
        return False
    sums = 0
    for column in pattern.numeric:
        if (last := parse(rows[-1].cells[column])) is None:
            continue
        above = (parse(row.cells[column]) for row in rows[:-1])
        total = sum(numeral.value(last.mark or ".") for numeral in above if numeral)
        if not math.isclose(total, last.value("."), rel_tol=1e-3, abs_tol=1e-9):
            return False
        sums += total != 0
    return sums > 1


def _is_disabled_data(row: Row, pattern: RowPattern) -> bool:
    return len(row.cells) == pattern.width and all(is_number(row.cells[i]) for i in pattern.numeric)


def _fits(cells: tuple[str, ...], pattern: RowPattern, named: int) -> bool:
    """A remark may come or go at the end, but a number too many or too few shifts the columns."""
    if len(cells) == pattern.width or pattern.width < len(cells) <= named:
        return True
    if len(cells) < pattern.width:
        return len(cells) > pattern.numeric[-1] and is_number(cells[pattern.numeric[-1]])
    return not any(is_number(cell) for i, cell in enumerate(cells) if i > pattern.numeric[-1])


def _refuse_second_table(name: str, pattern: RowPattern, rows: Sequence[Row]) -> None:
    first, *following = rows
    names_columns = len(first.cells) == pattern.width and pattern.is_names(first.cells)
    if names_columns and len(following) == 2 and all(map(pattern.is_data, following)):
        problem = "a second table with other column names begins here. Give it a file of its own."
        raise InputError.at(name, first.line, problem)


def _refuse_misfits(
    name: str, sheet: Sheet, pattern: RowPattern, rows: list[Row], misfits: list[Row]
) -> None:
    misfits = [row for row in misfits if sum(map(is_number, row.cells)) > 1]
    if not misfits:
        return
    split_decimals = (
        sheet.separator == ","
        and any(len(row.cells) > pattern.width for row in misfits)
        and not any("." in cell for row in sample(rows) for cell in row.cells)
    )
    if split_decimals or is_too_many(len(misfits), len(rows) + len(misfits)):
        row = misfits[0]
        advice = {
            ",": "If the comma is a decimal mark, save the file with semicolons between columns.",
            WHITE_SPACE: "If cells are empty or names hold spaces, save the file as CSV.",
        }.get(sheet.separator or "", "Give every row the same columns.")
        raise InputError.at(
            name,
            row.line,
            f"{quoted(sheet.lines[row.line - 1].strip())} has {len(row.cells)} values, "
            f"but other rows have {pattern.width}. {advice}",
        )


def _last_cells(body: list[Row]) -> tuple[str, list[str]]:
    """The file's last cell, and the numbers above it."""
    width = len(body[-1].cells)
    above = [row.cells[-1] for row in body[-101:-1] if len(row.cells) == width]
    return body[-1].cells[-1], [cell for cell in above if is_number(cell)]


def _is_cut_off(body: list[Row], pattern: RowPattern) -> bool:
    cells = body[-1].cells
    if len(cells) < pattern.width:
        return len(cells) - 1 <= pattern.numeric[-1] and any(map(is_number, cells))
    last, above = _last_cells(body)
    if not above or not is_number(last):
        return False
    if last.endswith(".") and not above[-1].endswith("."):
        return True
    # Spreadsheets drop trailing zeros, so a few of the whole numbers are short as well.
    tails = sorted(map(_tail, above))
    return _tail(last) < tails[len(tails) // 10]


def _may_be_cut_off(body: list[Row]) -> bool:
    """Whether the last number is shorter than some, in a column whose lengths vary."""
    last, above = _last_cells(body)
    if not above or not is_number(last):
        return False
    if any(_tail(cell) > _tail(last) for cell in above):
        return True
    return _tail(last) == (0, 0) and any(len(c.lstrip("-")) > len(last.lstrip("-")) for c in above)


def _tail(cell: str) -> tuple[int, int]:
    """The number of digits in the exponent, and after the decimal mark."""
    numeral = parse(cell)
    match = re.search(r"(?:[.,](\d*))?(?:[eEdD][+-]?(\d+))?\D*$", cell)
    if match is None or numeral is None:
        return 0, 0
    return len(match[2] or ""), len(match[1] or "")
