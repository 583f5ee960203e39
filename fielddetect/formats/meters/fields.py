"""The fields of a row, as a meter writes them or as a spreadsheet leaves them."""

from __future__ import annotations

import csv
import re
import struct
from collections.abc import Iterable
from datetime import date, time

from fielddetect.formats.meters.parser import FIELDS_MISSING, DamagedLine
from fielddetect.model.readings import station_key

GPS_HEIGHT_SD_M = 5.0  # a receiver without corrections
MAX_HEIGHT_M = 3.0  # of a tripod; more is in another unit
MAX_TIDE_MGAL = 0.5  # the real one stays under 0.3
MAX_GRAVITY_MGAL = 1e6  # with a reference value added, a meter reads absolute gravity
MAX_DURATION_S = 86_400
MAX_ZONE_H = 24
YEARS = range(1950, 2200)

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]-[0-9]{1,2})?")
DATE = re.compile(r"([0-9]{1,4})([/.-])([0-9]{1,2})\2([0-9]{1,4})")
_TIME = re.compile(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2})([AP]M)?")
_PADDED_DATE = re.compile(r"(\d{4}/) ?(\d{1,2}/) ?(?=\d)")
_HALF_DAY = re.compile(r"(?<=:\d\d) (?=[AP]M\b)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE]-\d+)?\*?")
_YEAR_LAST = re.compile(r"(?<![\d/.-])(\d\d?)[/-](\d\d?)[/-]\d{4}(?!\d)")
_MIN_SEPARATORS = 8


def split(line: str) -> list[str]:
    """A row's cells, with decimal points and without trailing separators."""
    if "/ " in line or "M" in line:  # the searches would take a third of a row's time
        line = _HALF_DAY.sub("", _PADDED_DATE.sub(r"\1\2", line))
    if separator := _separator(line):
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
        except csv.Error:
            raise DamagedLine("the line holds noise") from None
        while cells and not cells[-1]:
            cells.pop()
    else:
        cells = line.strip(' \t,;"').split()
    if "," not in line:
        return cells
    return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]


def words(line: str) -> list[str]:
    """The fields of a row that has neither empty cells nor spaces in its names."""
    return " ".join(split(line)).split()


def _separator(line: str) -> str | None:
    inner = line.rstrip(" \t,;")
    for separator in "\t;":
        if inner.count(separator) >= _MIN_SEPARATORS:
            return separator
    # A decimal comma never stands beside a time.
    if "," in inner and re.search(r'(:\d\d|M)[" ]*,|,[" ]*\d+:\d\d', inner):
        return ","
    return None


def expect(cells: list[str], count: int) -> None:
    if len(cells) < count:
        raise DamagedLine(FIELDS_MISSING)
    if len(cells) > count:
        raise DamagedLine("the line has more fields than a reading")


def number(text: str, what: str, limit: float = 1e12) -> float:
    if not NUMBER.fullmatch(text):
        raise DamagedLine(f"the {what} is not a number")
    value = float(text)
    if abs(value) > limit:
        raise DamagedLine(f"the {what} is out of range")
    return value


def amount(text: str, what: str, limit: float = 1e12) -> float:
    """A number that cannot be negative."""
    value = number(text, what, limit)
    if value < 0:
        raise DamagedLine(f"the {what} is negative")
    return value


def decimals(text: str) -> int:
    return len(text.partition(".")[2])


def label(text: str) -> str:
    """A station or line number as it was keyed in, before single precision blurred it."""
    value = number(text, "station or line")
    if not value.is_integer():
        stored = struct.pack("f", value)
        # The meter prints seven decimals, so only such a number can show the blur.
        if decimals(text) >= 5 and abs(struct.unpack("f", stored)[0] - value) < 1e-7:
            for places in range(1, 5):
                if struct.pack("f", round(value, places)) == stored:
                    return f"{value:.{places}f}"
    return station_key(text)


def place(latitude: str, longitude: str) -> tuple[float, float] | None:
    """Latitude and longitude, or None for the zeros of a meter that does not know them."""
    north, east = number(latitude, "latitude", 90), number(longitude, "longitude", 360)
    return (north, east - 360 if east > 180 else east) if north or east else None


def time_of_day(text: str) -> time:
    if match := _TIME.fullmatch(text):
        hour, minute, second = map(int, match.group(1, 2, 3))
        if match[4] and hour <= 12:
            hour = hour % 12 + 12 * (match[4] == "PM")
        if hour < 24 and minute < 60 and second < 60:
            return time(hour, minute, second)
    raise DamagedLine("the time is not hours:minutes:seconds")


def day(text: str, day_first: bool | None) -> date:
    """A date with its year in full. The order of day and month is never guessed."""
    match = DATE.fullmatch(text)
    if not match or 4 not in (len(match[1]), len(match[4])):
        raise DamagedLine("the date is not year/month/day")
    first, middle, last = map(int, match.group(1, 3, 4))
    if len(match[1]) == 4:
        return calendar_day(first, middle, last)
    # Nobody puts the month first between dots.
    if match[2] == "." or first > 12 or first == middle:
        day_first = True
    elif middle > 12:
        day_first = False
    if day_first is None:
        raise DamagedLine("day and month cannot be told apart; save dates as year/month/day")
    return calendar_day(last, middle, first) if day_first else calendar_day(last, first, middle)


def calendar_day(year: int, month: int, day_of_month: int) -> date:
    try:
        if year in YEARS:
            return date(year, month, day_of_month)
    except ValueError:
        pass
    raise DamagedLine("the date does not exist")


def date_order(lines: Iterable[str]) -> bool | None:
    """Whether the day comes first, if a file's dates prove one order and only one."""
    pairs = {pair for line in lines for pair in _YEAR_LAST.findall(line)}
    orders = {int(a) > 12 for a, b in pairs if (int(a) > 12) != (int(b) > 12)}
    return orders.pop() if len(orders) == 1 else None


def setting(line: str) -> tuple[str, str]:
    """The key, in lower case, and the value of a header line such as `/ Survey name: dam`."""
    key, _, value = line.partition(":")
    return " ".join(re.findall(r"[a-z0-9]+", key.lower())), value.strip(' \t,;"')
