"""What each column of a field book holds, and which cells mean "as above"."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fielddetect.formats.book import dates, times
from fielddetect.formats.columns.assignment import Vocabulary, apply_columns_option
from fielddetect.formats.columns.names import Meaning, Role, meaning
from fielddetect.formats.columns.units import Quantity, fold, split_unit
from fielddetect.formats.tables.numerals import has_clock, is_missing, is_number, parse
from fielddetect.formats.tables.sheet import sample
from fielddetect.formats.tables.table import Table

READINGS = (Role.DIAL, Role.READING, Role.GRAVITY, Role.VALUE)
HIGHEST_TRIPOD_M = 2.0
_DIAL = {"dial", "counter", "div", "divs", "division", "divisions", "cu", "skt", "skalenteile"}
_DATE = {"date", "datum", "fecha", "day", "jour", "tag", "dia", "den"}
_METER = {"meter", "gravimeter", "gravimetre", "gravimetro", "instrument", "instr", "inst", "gerat"}
_SERIAL = {"id", "no", "nr", "number", "serial", "sn", "name"}
_HEIGHT = {"height", "h", "ht", "hgt", "hauteur", "hohe", "hoehe", "altura", "vyska"}
_STAND = _METER | {"sensor", "tripod", "trepied", "stativ", "pristroje", "instrumento"}
_TRIPOD = {"hi", "ih", "tripod", "instrumentenhohe", "instrumentenhoehe", "stativhohe"}
_TIME = {"time", "clock", "elapsed", "hour", "hours", "hhmm", "minute", "minutes"}
_NO_CLOCK = {"duration", "dur", "zone", "offset", "lat", "lon", "latitude", "longitude"}
_BARE_TIME = {"t", "utc", "gmt", "min", "hr", "hrs"}
# A meter's dump has more numbers in a row than anyone types.
_MAX_NUMBERS_TYPED = 6

_DITTO = re.compile(r"""(?i)|-?["〃“”„″]+-?|''|,,|-?//-?|-ii-|ditto|do\.|dto\.?|idem|same|[-–—]""")


def layout(table: Table, option: str | None) -> tuple[Table, list[Meaning], list[str]]:
    """The table without a false header, each column's meaning, and the guesses made."""
    meanings = [book_meaning(name) for name in table.names]
    if table.header and not table.header_is_certain and sum(bool(m.role) for m in meanings) < 2:
        table, meanings = table.without_header(), [Meaning()] * table.width
    notes: list[str] = []
    if table.header is None and (not option or "=" in option):
        meanings = _guess(table)
    elif table.header:
        meanings = _by_content(table, meanings, notes)
    if option:
        meanings = apply_columns_option(option, table, meanings, _VOCABULARY)
    if table.header is None and (not option or "=" in option):
        listed = ",".join(m.role or "-" for m in meanings)
        notes.append(
            f"No header names the columns; they are read as {listed}. If not, give --columns."
        )
    return table, meanings, notes


def is_ditto(cell: str) -> bool:
    """Whether the cell stands for the one above it."""
    return _DITTO.fullmatch(cell) is not None


def filled_down(table: Table, column: int, *, strictly: bool = False) -> list[str]:
    """The column with repeats filled in; `strictly`, not past a row that was left out."""
    lost = [
        r for r in table.asides if strictly and any(has_clock(c) or is_number(c) for c in r.cells)
    ]
    cells = {row.line: row.cells[column] for row in table.rows}
    filled, above = [], ""
    for line in sorted({*cells, *(row.line for row in lost)}):
        if line not in cells:
            above = ""  # the lost row may have begun another station
            continue
        above = above if is_ditto(cells[line]) else cells[line]
        filled.append(above)
    return filled


def book_meaning(name: str) -> Meaning:
    """What a column of this name holds in a field book."""
    words = set(re.findall(r"[^\W\d_]+", fold(name)))
    plain = meaning(name)
    unit = plain.unit
    in_gravity = unit is not None and unit.quantity is Quantity.GRAVITY
    if (words & _METER and words <= _METER | _SERIAL) or words == {"serial"}:
        return Meaning(Role.METER)
    if words & _TRIPOD or (words & _HEIGHT and words & _STAND and plain.role is not Role.ELEVATION):
        return Meaning(Role.SENSOR_HEIGHT, unit)
    if words & _HEIGHT and "meter" in words and not fold(name).strip(")] ").endswith("meter"):
        return Meaning(Role.SENSOR_HEIGHT, unit)
    is_time = words & _TIME or plain.role is Role.TIME or (words and words <= _BARE_TIME)
    if is_time and not in_gravity and plain.role is not Role.READING:
        if words & _NO_CLOCK or (words & {"min", "minutes"} and plain.role is Role.SD):
            return Meaning()
        count = times.unit_in(words)
        return Meaning(Role.TIME, count, rank=count is None)
    if words & _DATE:
        return Meaning(Role.DATE, dates.order_in(name), rank=bool(words & {"date", "datum"}))
    if words & (_DIAL | _METER):
        # "Meter" is no unit of length here.
        rest, unit = split_unit(re.sub("meter", " ", fold(name)))
        others = set(re.findall(r"[^\W\d_]+", rest)) - _DIAL - _METER - {"unit", "units", "scale"}
        if not others or meaning(" ".join(sorted(others))).role in READINGS:
            if unit and unit.quantity is Quantity.GRAVITY:
                return Meaning(Role.READING, unit)
            return Meaning(Role.DIAL if words & _DIAL or "units" in words else Role.READING)
    return Meaning(Role.READING, unit) if words & {"rdg", "read"} else plain


def _holds_dates(table: Table, column: int) -> bool:
    cells = sample([c for c in table.cells(column) if any(map(str.isdigit, c))])
    return 2 * sum(map(dates.is_date, cells)) > len(cells)


def _holds_times(table: Table, column: int) -> bool:
    """A time in a remark here and there does not make a column of times."""
    cells = sample(table.cells(column))
    return 2 * sum(map(has_clock, cells)) > len(cells)


def _by_content(table: Table, named: list[Meaning], notes: list[str]) -> list[Meaning]:
    meanings = list(named)
    roles = [m.role for m in named]
    for i, (name, m) in enumerate(zip(table.header or (), named, strict=True)):
        if Role.TIME not in roles and m.role in (None, Role.DATE) and _holds_times(table, i):
            meanings[i] = Meaning(Role.TIME, m.unit if m.role else None)
        elif m.role is None and Role.DATE not in roles and _holds_dates(table, i):
            if sum(map(dates.is_date, table.cells(i))) * 2 > len(table.rows):
                meanings[i] = Meaning(Role.DATE)
        elif m.role is Role.ELEVATION and split_unit(name)[0].strip(" _()[]") in _HEIGHT:
            metres = table.numbers(i).values * ((m.unit.size or 1) if m.unit else 1)
            if table.is_empty(i) or np.any((metres < 0) | (metres > HIGHEST_TRIPOD_M)):
                continue
            if roles.count(Role.ELEVATION) > 1:
                meanings[i] = replace(m, role=Role.SENSOR_HEIGHT, exact=False)
            else:
                notes.append(
                    f"The ground's elevation is taken from {table.label(i)}. If that is the "
                    f"meter's height above it, give --columns instrument_height={i + 1}."
                )
    return meanings


def _guess(table: Table) -> list[Meaning]:
    """Station, date and time by their look. Every other number may be the reading."""
    free = [i for i in range(table.width) if not table.is_empty(i)]
    time = next((i for i in free if _holds_times(table, i)), None)
    if time is None and len(free) == 3 and _are_bare_times(table, free[0], free[1]):
        time = free[1]
    if time is None:
        return [Meaning()] * table.width
    roles = {time: Role.TIME}
    roles |= {
        i: Role.DATE
        for i in free
        if i != time and _holds_dates(table, i) and not table.is_numeric(i)
    }
    free = [i for i in free if i not in roles and not times.is_meridiem(table.cells(i))]
    numbers = [i for i in free[1:] if table.is_numeric(i)]
    if 0 < len(numbers) <= _MAX_NUMBERS_TYPED:
        roles |= {free[0]: Role.NAME} | dict.fromkeys(numbers, Role.READING)
    return [Meaning(roles.get(i)) for i in range(table.width)]


def _are_bare_times(table: Table, name: int, column: int) -> bool:
    """0805 and 8.05 are no distances if they keep rising while a named station comes again."""
    cells = table.cells(column)
    if not all(re.fullmatch(r"[0-2]?[0-9][.,]?[0-5][0-9]", cell) for cell in cells):
        return False
    values = [numeral.value(".") for numeral in map(parse, cells) if numeral]
    names = [cell for cell in table.cells(name) if not is_number(cell) and not is_missing(cell)]
    return len({*names}) < len(names) and all(a < b for a, b in pairwise(values))


_VOCABULARY = Vocabulary(
    book_meaning,
    "station, time, reading, dial, date, line, meter, sd, instrument_height, elevation, x, y, "
    "lon, lat, distance, height_sd and fix",
)
