"""Text to cells: find the separator, honour quotes and set comments aside.

In Geosoft XYZ the rows come in survey lines, each below a marker such as "Line 10". The markers
are set aside with the comments.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence

from fielddetect.formats.source import Text
from fielddetect.formats.tables.numerals import has_clock, is_number
from fielddetect.formats.tables.sheet import WHITE_SPACE, Row, Sheet, check_size, sample

GEOSOFT_XYZ = "geosoft-xyz"

_XYZ_MARKER = re.compile(
    r"(?i)\s*(?:(?P<usual>line|tie)|base|test|trend|special|random)[ \t]+(?=[\w.:-]*\d)[\w.:-]+\s*"
)
_MIN_XYZ_SHARE = 0.5

# The comma is last, because it is a decimal mark beside any of the others.
_SEPARATORS = ";\t|,"
# A spreadsheet's error value, such as #N/A, starts a row of data and not a comment.
_COMMENT = re.compile(r"\s*\"?(?:#(?!N/A|[A-Z/0]+[!?])#*|/+|%+|!+|```)")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+(?:#\s|!|//)[^\t;|\"]*$")
_EXCEL_HINT = re.compile(r'(?i)"?sep=(.)"?[,;\t]*')
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_LONE_QUOTE = re.compile(r'(?<![^,;|\s])"(?![^,;|\s])')
_MAX_LINES_IN_CELL = 10


def split(name: str, text: Text) -> Sheet:
    """The cells of a delimited text."""
    lines = tuple(_with_dittos(line) if '"' in line else line for line in text.lines)
    if markers := _xyz_marker_lines(lines):
        marked = set(markers)
        lines = tuple(f"/{line}" if n in marked else line for n, line in enumerate(lines, 1))
    hint = _EXCEL_HINT.fullmatch(lines[0])
    separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator(lines)
    rows: list[Row] = []
    comments: list[Row] = []
    index, size = (1 if hint else 0), 0
    while index < len(lines):
        line, used = lines[index], 1
        if marker := _COMMENT.match(line):
            cells, kept = _cells(line[marker.end() :].lstrip(" "), separator), comments
        elif line.count('"') % 2 and (joined := _multiline(lines, index, separator)):
            (cells, used), kept = joined, rows
        else:
            cells, kept = _cells(_TRAILING_COMMENT.sub("", line), separator), rows
        if any(cells):
            kept.append(Row(index + 1, cells))
        size += len(cells)
        check_size(name, size)
        index += used
    return Sheet(
        rows=tuple(rows),
        comments=tuple(comments),
        separator=separator,
        lines=lines,
        markers=markers,
        unfinished=text.unfinished and bool(rows) and rows[-1].line == len(lines),
        notes=text.notes,
    )


def header_splits(line: str) -> Iterator[tuple[str, ...]]:
    """Ways to split a header, which is often typed more freely than the rows below it."""
    if marker := _COMMENT.match(line):
        line = line[marker.end() :]
    line = re.sub(r"(?i)^\s*(?:columns?|fields?|format)\s*[:=]", "", line).strip()
    for separator in _SEPARATORS:
        yield _cells(line, separator)
    yield tuple(re.split(r"\s{2,}|\t", line))
    # A unit in brackets belongs to the name before it.
    yield tuple(re.findall(r"[^\s(\[]+(?:\s*[(\[][^()\[\]]*[)\]])?|\S+", line.replace('"', "")))


def _xyz_marker_lines(lines: Sequence[str]) -> tuple[int, ...]:
    """The numbers of the lines that are markers. Any other kind of table has none."""
    found = {n: match for n, line in enumerate(lines, 1) if (match := _XYZ_MARKER.fullmatch(line))}
    if not any(match["usual"] for match in found.values()):
        return ()
    # Where rows begin with a name, "Base 2600.1" is a reading and must not vanish as a marker.
    others = [line for n, line in enumerate(lines, 1) if n not in found]
    rows = sample([line for line in others if line.strip() and not line.lstrip().startswith("/")])
    is_xyz = sum(map(_is_xyz_row, rows)) >= max(1, _MIN_XYZ_SHARE * len(rows))
    return tuple(found) if is_xyz else ()


def _is_xyz_row(line: str) -> bool:
    cells = re.split(r"[\s,;]+", line.strip(), maxsplit=3)[:3]
    return len(cells) == 3 and all(cell == "*" or is_number(cell) for cell in cells[:2])


def _with_dittos(line: str) -> str:
    """In a field book a lone quote means "as above", and must not swallow the next row."""
    marked = _LONE_QUOTE.sub("〃", line)
    cells = re.split(r"[,;|\s]+", line)
    is_row = any(map(has_clock, cells)) or (cells[0] == '"' and sum(map(is_number, cells)) > 1)
    return marked if is_row and '"' not in marked else line


def _separator(lines: Sequence[str]) -> str:
    data = [line for line in lines if not _COMMENT.match(line) and re.search(r"\d", line)]
    # The layout shows in the start of a line, and parsing every cell of a long one is slow.
    data = [_TRAILING_COMMENT.sub("", line[:1000]) for line in sample(data)]
    spaced = [_cells(line, WHITE_SPACE) for line in data]
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in data]
        numeric = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
        # Titles with digits may outnumber the rows of a short table.
        if numeric and 2 * numeric >= sum(any(map(is_number, row)) for row in spaced):
            return WHITE_SPACE if _spaces_fit_better(rows, spaced, separator) else separator
    return WHITE_SPACE


def _spaces_fit_better(
    rows: list[tuple[str, ...]], spaced: list[tuple[str, ...]], separator: str
) -> bool:
    """True for decimal commas between spaces, and for tabs that only line the columns up."""

    def census(table: list[tuple[str, ...]]) -> tuple[int, int]:
        cells = [cell for row in table for cell in row if cell]
        numbers = sum(is_number(cell) and not (separator == "," and " " in cell) for cell in cells)
        return numbers, len(cells) - numbers

    def widths(table: list[tuple[str, ...]]) -> int:
        return len({len(row) for row in table if sum(map(is_number, row)) > 1})

    (numbers, others), (spaced_numbers, spaced_others) = census(rows), census(spaced)
    if spaced_numbers < numbers:
        return False
    return spaced_others < others or (separator == "\t" and widths(spaced) == 1 < widths(rows))


def _cells(line: str, separator: str) -> tuple[str, ...]:
    if separator == WHITE_SPACE:
        words = (inside or bare for inside, bare in _WORD.findall(line))
        # A no-break space joins thousands, but elsewhere it is a space like any other.
        return tuple(
            part
            for word in words
            for part in (word.split("\xa0") if "\xa0" in word and not is_number(word) else [word])
            if part or not word
        )
    cells = _unquoted(line, separator) if '"' in line else None
    return tuple(" ".join(cell.split()) for cell in cells or line.split(separator))


def _unquoted(text: str, separator: str) -> list[str] | None:
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text)
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _multiline(
    lines: Sequence[str], index: int, separator: str
) -> tuple[tuple[str, ...], int] | None:
    """A row with line breaks in a quoted cell, and the number of lines that it takes."""
    if separator == WHITE_SPACE or _unquoted(lines[index], separator):
        return None
    for used in range(2, _MAX_LINES_IN_CELL):
        if cells := _unquoted("\n".join(lines[index : index + used]), separator):
            # Two stray quotes must not swallow the rows between them.
            inside = sum(cell.count(separator) for cell in cells if "\n" in cell)
            if inside >= len(cells) - 1:
                return None
            return tuple(" ".join(cell.split()) for cell in cells), used
    return None
