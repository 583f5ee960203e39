"""Dates as people write them, and whether the day or the month comes first.

A row's day comes from its own cells, from a row above it, or from a title.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from fielddetect.formats.columns.units import Quantity, Unit, fold
from fielddetect.formats.tables.sheet import Row, on_lines, quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.errors import InputError
from fielddetect.model.readings import UNDATED

_DAY_FIRST = Unit("day first", Quantity.OTHER, None)
_MONTH_FIRST = Unit("month first", Quantity.OTHER, None)
YEAR_FIRST = Unit("year first", Quantity.OTHER, None)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
SPREADSHEET_DAYS = (20_000, 80_000)  # the years 1954 to 2119
_MONTHS = (
    "jan|ene", "fe[bv]", "ma[e]?r|mrz", "a[pvb]r", "ma[yi]", "jun|juin", "jul|juil", "aug|aou|ago",
    "sep", "o[ck]t", "nov", "de[cz]|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = re.compile(
    r"(?<![\d.:])(?:"
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)"
    rf"|(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?:de )?(?P<month>{_MONTH})\.?[- /,]*"
    rf"(?:de )?(?P<year>\d{{4}}|\d\d)"
    rf"|\b(?P<month2>{_MONTH})\.? (?P<day2>\d\d?)(?:st|nd|rd|th)?,? (?P<year2>\d{{4}})"
    r"|(?P<packed>(?:19|20)\d\d[01]\d[0-3]\d)"
    r")(?![\d:]|\.\d)"
)
# Two-digit years below this are of our century: no gravimeter is older.
_CENTURY_PIVOT = 50
# The days of one book lie this close together; swapped with the month, they lie months apart.
_SURVEY_DAYS = 20

_OTHER_EVENT = re.compile(
    r"calib|kalib|etalon|print|export|saved|creat|version|revis|updat|process"
)
_DAY_NUMBER = re.compile(r"(?:day ?)?([0-9]{1,3})")
_DAYS_IN_YEAR = 365


@dataclass(frozen=True)
class Day:
    """A row's day, and whether the row states it or only follows one that does."""

    date: date
    own: bool = False


def row_days(
    table: Table, cells: list[str], order: Unit | None, notes: list[str]
) -> list[Day | None]:
    """Each row's day, or None where it is illegible. `cells` is empty where a row has no date."""
    own = {
        row.line: split(cell)[0] or cell.casefold()
        for row, cell in zip(table.rows, cells, strict=True)
        if cell
    }
    titles = {} if all(cells) else _titles(table, own, notes)
    written = titles | own
    if not written:
        return [Day(UNDATED)] * len(cells)
    is_guess = False
    if order is None:
        order, is_guess = _infer_order(written.values())
    first = min(written)
    if order is None:
        problem = f"in {quoted(written[first])} the day or the month may come first"
        if len(written) == 1 and not own:
            notes.append(on_lines([first], f"{problem}, so it is not used. Write it as YYYY-MM-DD"))
            return [Day(UNDATED)] * len(cells)
        raise InputError.at(
            table.source,
            first,
            f"{problem}. Write dates as YYYY-MM-DD, or say which with --columns date_dmy=NAME "
            "or date_mdy=NAME.",
        )
    numbered = all(map(_DAY_NUMBER.fullmatch, written.values()))
    parsed = {t: _numbered(t) if numbered else parse(t, order) for t in {*written.values()}}
    if is_guess:
        remark = f"{quoted(written[first])} is read as {parsed[written[first]]} ({order.symbol})"
        notes.append(on_lines([first], f"{remark}. If that is wrong, write dates as YYYY-MM-DD"))
    if titles:
        notes.append(on_lines(sorted(titles), "taken as the date of the readings below"))
    days: dict[int, Day | None] = {}
    current = None
    for line in sorted({*written, *(row.line for row in table.rows)}):
        current = parsed[written[line]] if line in written else current
        days[line] = Day(current, own=line in own) if current else None
    return [days[row.line] for row in table.rows]


def order_in(name: str) -> Unit | None:
    """The order that a column's name states, as "date (dd/mm/yyyy)" and date_mdy do."""
    letters = re.sub(r"[^a-z]", "", fold(name))
    for pattern, order in (
        ("d+m+y|ttmmj|jjmma", _DAY_FIRST),
        ("m+d+y", _MONTH_FIRST),
        ("y+m+d", YEAR_FIRST),
    ):
        if re.search(pattern, letters):
            return order
    return None


def split(text: str) -> tuple[str, str]:
    """The first date in a text, or nothing, and the rest of the text. Both are folded."""
    folded = fold(text[:300])
    match = _DATE.search(folded)
    if match is None:
        return "", folded
    return match[0], f"{folded[: match.start()]} {folded[match.end() :]}".strip()


def is_date(cell: str) -> bool:
    """Whether the cell holds a date, and at most a weekday beside it."""
    written, rest = split(cell)
    return bool(written) and not re.search(r"\d| .* ", rest)


def parse(written: str, order: Unit) -> date | None:
    """The date, or None if there is none such. `order` counts where the text leaves it open."""
    if re.fullmatch(r"\d{5}", written) and SPREADSHEET_DAYS[0] < int(written) < SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_EPOCH + timedelta(int(written))
    match = _DATE.fullmatch(written)
    if match is None:
        return None
    if packed := match["packed"]:
        year, month, day = packed[:4], packed[4:6], packed[6:]
    elif name := match["month"] or match["month2"]:
        month = str(next(i for i, start in enumerate(_MONTHS, 1) if re.match(start, name)))
        year, day = match["year"] or match["year2"], match["day"] or match["day2"]
    elif len(match["a"]) == 4 or (order is YEAR_FIRST and len(match["c"]) < 4):
        year, month, day = match.group("a", "b", "c")
    else:
        day, month, year = match.group(*("bac" if order is _MONTH_FIRST else "abc"))
    century = 0 if len(year) == 4 else 2000 if int(year) < _CENTURY_PIVOT else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if len(year) > 1 and 1899 <= found.year < 2200 else None


def _infer_order(written: Iterable[str]) -> tuple[Unit | None, bool]:
    """The order of these dates, or None if it is open, and whether it is only the likelier."""
    texts = sorted({*written})
    orders = (_DAY_FIRST, _MONTH_FIRST)
    days = [[day for text in texts if (day := parse(text, order))] for order in orders]
    is_short = any(
        re.fullmatch(r"\d\d?\D+\d\d?\D+\d\d", text) and not re.search("[a-z]", text)
        for text in texts
    )
    if days[0] == days[1]:
        return _DAY_FIRST, is_short
    if len(days[0]) != len(days[1]):
        return orders[len(days[1]) > len(days[0])], is_short
    if all("." in text for text in texts):
        return _DAY_FIRST, True
    close = [o for o, d in zip(orders, days, strict=True) if (max(d) - min(d)).days <= _SURVEY_DAYS]
    return (close[0], True) if len(close) == 1 else (None, True)


def _numbered(text: str) -> date | None:
    number = int(re.sub(r"\D", "", text))
    return UNDATED + timedelta(number) if number < _DAYS_IN_YEAR else None


def _titles(table: Table, own: dict[int, str], notes: list[str]) -> dict[int, str]:
    """The dates above and between the rows, by line."""
    start = table.rows[0].line
    found = {row.line: text for row in (*table.preamble, *table.asides) if (text := _date_in(row))}
    above = {line: text for line, text in found.items() if line < start}
    is_unclear = len({*above.values()}) > 1
    if is_unclear and start not in own:
        notes.append(on_lines(sorted(above), "these dates differ, so none of them is used"))
    if is_unclear or start in own:
        return {line: text for line, text in found.items() if line > start}
    return found


def _date_in(row: Row) -> str:
    written, rest = split(" ".join(row.cells))
    is_date = any(parse(written, order) for order in (_DAY_FIRST, _MONTH_FIRST))
    return written if is_date and not _OTHER_EVENT.search(rest) else ""
