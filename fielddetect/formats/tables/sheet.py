"""Cells as a file holds them, before header, data and remarks are told apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from fielddetect.model.errors import InputError, counted_as
from fielddetect.model.messages import some_of

# Half a million stations of ten columns, which take about 400 MB as text cells.
MAX_CELLS = 5_000_000
WHITE_SPACE = " "
_SAMPLE_SIZE = 300
_LINES_LISTED = 10

_Item = TypeVar("_Item")


class Row(NamedTuple):
    """The trimmed cells of one line, and its number in the file."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """The rows that are not empty, and the comment lines without their markers."""

    rows: tuple[Row, ...]
    comments: tuple[Row, ...] = ()
    separator: str | None = None  # None in a workbook
    lines: tuple[str, ...] = ()  # of a text file
    markers: tuple[int, ...] = ()  # the comments that begin a survey line in Geosoft XYZ
    unfinished: bool = False  # the last row has no line end
    notes: tuple[str, ...] = ()


def sample(items: Sequence[_Item]) -> Sequence[_Item]:
    """Enough items to judge a layout by, from all through the file."""
    return items[:: len(items) // _SAMPLE_SIZE + 1]


def check_size(name: str, cells: int) -> None:
    """Refuse a table that would not fit in memory."""
    if cells > MAX_CELLS:
        problem = f"the table has more than {MAX_CELLS:,} cells, the limit. Split it by site."
        raise InputError.at(name, None, problem)


def on_lines(lines: Sequence[int], remark: str) -> str:
    """A note about some lines: "Lines 3, 8: dropped, since …"."""
    listed = some_of(map(str, lines), _LINES_LISTED)
    word = counted_as(lines[0]).capitalize() if len(lines) else "Line"
    return f"{word}{'s' if len(lines) > 1 else ''} {listed}: {remark}."


def quoted(text: str) -> str:
    """A cell or a line as a message shows it."""
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'
