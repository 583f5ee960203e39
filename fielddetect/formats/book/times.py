"""A column of times as people write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fielddetect.formats.book import dates
from fielddetect.formats.columns.units import Quantity, Unit, fold
from fielddetect.formats.tables import numerals
from fielddetect.formats.tables.sheet import quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.errors import InputError

HOUR_S, DAY_S = 3600, 86400
HOURS = Unit("hours", Quantity.OTHER, HOUR_S)
_MINUTES = Unit("minutes", Quantity.OTHER, 60)
_HHMM = Unit("hours and minutes", Quantity.OTHER, None)
_UNITS = (
    (_HHMM, {"hhmm", "hhmmss", "mm", "hmm"}),
    (_MINUTES, {"min", "mins", "minute", "minutes", "minuten", "minutos"}),
    (HOURS, {"h", "hr", "hrs", "hour", "hours", "stunden", "heures", "horas"}),
    (Unit("seconds", Quantity.OTHER, 1), {"s", "sec", "secs", "seconds"}),
    (Unit("days", Quantity.OTHER, DAY_S), {"days"}),
)
_ZONE = r"(?P<zone>z|utc|gmt)? ?(?:(?P<east>[+-]\d\d?):?(?P<east_min>[0-5]\d)?)?"
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:(?:[:.,]| ?h ?)?(?P<m>[0-5]\d)"
    r"(?:(?:[:.]| ?m ?)?(?P<s>[0-5]\d(?:[.,]\d+)?)s?)?)?"
    rf" ?(?P<word>h|hrs?|uhr|min|m)? ?(?:(?P<half>[ap])\.? ?m?\.?)? ?{_ZONE}"
)
_BARE = re.compile(r"\d+(?:[.,]\d+)?")
_MERIDIEM = re.compile(r"(?i)[ap]\.?m\.?")
_LONGEST_COUNT_S = 300 * DAY_S
_EARLIEST_START_H = 4  # hours that begin before this are counted from the first reading
# So many decimal hours would show a fraction of .60 or more.
_MIN_TIMES_TO_TELL = 8


@dataclass(frozen=True)
class Time:
    """One cell: seconds since midnight, or since the start if `elapsed`."""

    seconds: float
    date: str = ""  # as written in the same cell
    utc_offset_h: float | None = None
    half_known: bool = False  # AM or PM is beyond doubt
    elapsed: bool = False


def unit_in(words: set[str]) -> Unit | None:
    """What a column's name says that its times count."""
    if words & {"h", "hh"} and words & {"m", "min"}:
        return _HHMM
    return next((unit for unit, known in _UNITS if words & known), None)


def is_meridiem(cells: Sequence[str]) -> bool:
    """Whether a column holds AM and PM, which white space has parted from their times."""
    return 2 * sum(bool(_MERIDIEM.fullmatch(cell)) for cell in cells) > len(cells)


def zone_in(name: str) -> float | None:
    """The zone in a column's name, such as "time (UTC+2)"."""
    match = re.search(rf"(?<![a-z])(?=utc|gmt){_ZONE}", fold(name))
    return _zone(match) if match else None


def read(
    table: Table, column: int, cells: list[str], unit: Unit | None, notes: list[str]
) -> list[Time | None]:
    """The time in each cell, or None where it is illegible."""
    bare = [cell for cell in cells if _BARE.fullmatch(cell)]
    if 2 * len(bare) <= sum(not numerals.is_missing(cell) for cell in cells):
        return [_clock(cell, in_workbook=table.separator is None) for cell in cells]
    values = [float(c.replace(",", ".")) if _BARE.fullmatch(c) else None for c in cells]
    known = [value for value in values if value is not None]
    label = table.label(column)
    is_packed = all(re.fullmatch(r"(?:[01]?\d|2[0-4])(?:[0-5]\d){1,2}", cell) for cell in bare)
    if unit and unit.size and not (unit is HOURS and is_packed):
        of_day = unit is HOURS and known[0] >= _EARLIEST_START_H and max(known) < 24
        if unit is HOURS:
            notes.append(
                f"The times in {label} are read as decimal hours{' of the day' * of_day}. "
                f"If 8.30 means 8:30, give --columns time_hhmm={column + 1}."
            )
        counts = [None if value is None else value * unit.size for value in values]
        return [
            None
            if s is None or s > _LONGEST_COUNT_S
            else Time(s, half_known=True, elapsed=not of_day)
            for s in counts
        ]
    if unit is not _HHMM and _are_spreadsheet_days(bare, known):
        notes.append(f"The times in {label} are read as a spreadsheet's fractions of a day.")
        return [
            None if v is None else Time(round(v % 1 * DAY_S), str(int(v) or ""), half_known=True)
            for v in values
        ]
    # A spreadsheet turns 8.10 into 8.1, and 0005 into 5.
    is_dotted = not all(map(str.isdigit, bare))
    digits = 6 if max(known) > 2400 and is_packed else 4
    written = [
        c
        if v is None
        else (f"{v:.2f}" if round(v, 2) == v else "")
        if is_dotted
        else c.zfill(digits)
        for c, v in zip(cells, values, strict=True)
    ]
    found = [_clock(cell) for cell in written]
    if unit is not _HHMM:
        legible = all(time for time, v in zip(found, values, strict=True) if v is not None)
        is_full = all(re.fullmatch(r"\d\d?[.,]\d\d", c) for c in bare) if is_dotted else is_packed
        is_padded = (
            not is_dotted and all(len(c) == 4 for c in bare) and any(c[0] == "0" for c in bare)
        )
        is_long = len({*known}) >= _MIN_TIMES_TO_TELL and known[0] >= (1 if is_dotted else 100)
        if not (is_padded or (legible and (is_full or is_long))):
            raise InputError.at(
                table.source,
                table.rows[cells.index(bare[0])].line,
                f"times such as {quoted(bare[0])} in {label} may be clock times, minutes or hours. "
                f"Write them as 8:05, or say which with --columns time_hhmm={column + 1}, "
                f"time_min={column + 1} or time_hours={column + 1}.",
            )
        notes.append(f"Times such as {quoted(bare[0])} in {label} are read as hours and minutes.")
    return found


def _are_spreadsheet_days(cells: list[str], values: list[float]) -> bool:
    low, high = dates.SPREADSHEET_DAYS
    is_fine = any(re.search(r"[.,]\d{4}", cell) for cell in cells)
    return is_fine and (max(values) < 1 or low < min(values) <= max(values) < high)


def _clock(cell: str, *, in_workbook: bool = False) -> Time | None:
    day, rest = dates.split(cell)
    if day and not rest and in_workbook:  # a workbook's midnight comes as a bare date
        rest = "0:00"
    match = _CLOCK.fullmatch(rest.lstrip("t ,") if day else rest)
    if match is None or not (match["m"] or match["half"] or match["word"] in ("h", "uhr")):
        return None
    hour, half, zone = int(match["h"]), match["half"], _zone(match)
    # "8:05-8:10" is a span of time, and no zone.
    is_span = match["east"] and not (day or match["zone"] or match["s"])
    if hour > 24 or (half == "a" and hour > 12) or is_span or abs(zone or 0) > 14:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    seconds = (
        hour * HOUR_S + int(match["m"] or 0) * 60 + float((match["s"] or "0").replace(",", "."))
    )
    # A spreadsheet puts its own first day before a bare time.
    day = "" if day.startswith(("1899", "1900")) else day
    return Time(seconds, day, zone, half_known=bool(half) or zone is not None)


def _zone(match: re.Match[str]) -> float | None:
    if east := match["east"]:
        return int(east) + int(east[0] + (match["east_min"] or "0")) / 60
    return 0.0 if match["zone"] else None
