"""CSV that a spreadsheet opens without running anything in it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain

from fielddetect.formats.tables.numerals import PLAIN

# Where a formula could start. Apostrophes there already get one more, so that it can be taken out.
_LIVE = "|".join(
    (
        # A spreadsheet takes the first four for a formula; a reader takes the last for a comment.
        r"^{0}(?='*[=+@#-])",
        # One that splits on another mark than the comma ignores our quotation marks, which then
        # stand within its cells.
        r"""(?:(?<=[;|])|(?<=[;|] )){0}(?='*"*[=+@-])""",
        # After a space, signs before one word or none can do nothing: -3, --flag, +/- or ->.
        r"""(?<= ){0}(?='*"*[=+@-](?![-+/<>=]*[-\w.%]*[),.;:]*(?: |$)))""",
    )
)
_UNGUARDED, _GUARD = (re.compile(_LIVE.format(mark)) for mark in ("", "'"))
_NEEDS_QUOTES = re.compile('[,;|"]')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    written = cache(lambda cell: _quoted(_inert(cell)))
    return "".join(",".join(map(written, row)) + "\n" for row in chain([header], rows))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _inert(cell: str) -> str:
    """Text stays text, by an apostrophe wherever a formula could start. Numbers stay numbers."""
    return cell if PLAIN.fullmatch(cell) else _UNGUARDED.sub("'", " ".join(cell.split()))


def as_typed(cell: str) -> str:
    """The inverse of `_inert`."""
    return _GUARD.sub("", cell)


def figure(value: float | None, decimals: int) -> str:
    """Empty for what is unknown."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:z.{decimals}f}"
