"""CSV that a spreadsheet opens without running anything in it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain

from fielddetect.formats.tables.numerals import PLAIN

# A spreadsheet takes the first four for a formula; a reader takes the last for a comment.
_LIVE = ("=", "+", "-", "@", "#")
# A spreadsheet that splits on another mark than the comma ignores our quotation marks, which then
# stand within its cells. After a space, a signed number or a --flag can do nothing and is left.
_LIVE_PART = (
    r"""(?:(?<=[;|])|(?<=[;|] )){0}(?="*[=+@-])|(?<= ){0}(?="*[=+@-](?![-\w.%]*[),.;:]*(?: |$)))"""
)
_UNGUARDED, _GUARD = (re.compile(_LIVE_PART.format(mark)) for mark in ("", "'"))
_NEEDS_QUOTES = re.compile('[,;|"]')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    written = cache(lambda cell: _quoted(_inert(cell)))
    return "".join(",".join(map(written, row)) + "\n" for row in chain([header], rows))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _inert(cell: str) -> str:
    """Text stays text, by an apostrophe wherever a formula could start. Numbers stay numbers."""
    if PLAIN.fullmatch(cell):
        return cell
    cell = _UNGUARDED.sub("'", " ".join(cell.split()))
    return f"'{cell}" if cell.startswith(_LIVE) else cell


def as_typed(cell: str) -> str:
    """The inverse of `_inert`."""
    cell = _GUARD.sub("", cell)
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_LIVE) else cell


def figure(value: float | None, decimals: int) -> str:
    """Empty for what is unknown."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:z.{decimals}f}"
