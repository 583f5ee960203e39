"""CSV that a spreadsheet opens without running anything in it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[+-]?(\d+(?:\.\d*)?|\.\d+)([eE][+-]?\d+)?")
# A spreadsheet takes the first four for a formula; a reader takes the last for a comment.
_LIVE = ("=", "+", "-", "@", "#")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _inert(cell: str) -> str:
    """Text stays text, by a leading apostrophe where it needs one. Numbers stay numbers."""
    if _NUMBER.fullmatch(cell):
        return cell
    cell = " ".join(cell.split())
    return f"'{cell}" if cell.startswith(_LIVE) else cell


def as_typed(cell: str) -> str:
    """The inverse of `_inert`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_LIVE) else cell


def figure(value: float | None, decimals: int) -> str:
    """Empty for what is unknown."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:z.{decimals}f}"
