"""A parser for any meter whose profile describes its lines.

Where the profile allows it, a line of column names gives the fields and their units. Times are
ISO 8601, or as the profile spells them.
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from fielddetect.formats.columns.names import Role, meaning
from fielddetect.formats.columns.units import Quantity, Unit, split_unit
from fielddetect.formats.meters import fields
from fielddetect.formats.meters.description import FIELDS, SKIPPED, Description, fault_in
from fielddetect.formats.meters.parser import (
    CUT_OFF,
    FIELDS_MISSING,
    NOISE,
    DamagedLine,
    Tally,
    checked_line,
)
from fielddetect.model.readings import UNDATED, Reading

# Python's own ISO reader would take a bare number, such as a gravity value, for a time.
_TIME = re.compile(
    r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?( ?(Z|[+-][0-9]{2}(:?[0-9]{2})?))?", re.ASCII
)
_DATED = re.compile(r"(\S+?)(?:T| +)([0-9]{1,2}:.*)")

_BY_ROLE = {
    Role.NAME: "station",
    Role.LINE: "line",
    Role.TIME: "time",
    Role.GRAVITY: "gravity",
    Role.READING: "gravity",
    Role.VALUE: "gravity",
    Role.SD: "sd",
    Role.X: "x",
    Role.Y: "y",
    Role.DISTANCE: "distance",
    Role.LATITUDE: "latitude",
    Role.LONGITUDE: "longitude",
    Role.ELEVATION: "elevation",
}
_BY_SPELLING = {field.replace("_", ""): field for field in FIELDS} | {
    "instrumentheight": "sensor_height"
}
_QUANTITIES = {
    **dict.fromkeys(("gravity", "sd", "tide"), Quantity.GRAVITY),
    **dict.fromkeys(("x", "y", "distance", "elevation", "sensor_height"), Quantity.LENGTH),
    **dict.fromkeys(("latitude", "longitude", "tilt_x", "tilt_y"), Quantity.ANGLE),
}
_ARCSEC_PER_DEGREE = 3600
_NUMBER_START = re.compile(r"[+-]?\.?\d")

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_FRACTION = re.compile(r"[+-]?\d*[.,](\d.*)")
_NAMES = ("station", "line")
_STAMPS = ("date", "time", "datetime")
_ABSENT = ("", "-", "--")
_LIMITS = {
    "gravity": fields.MAX_GRAVITY_MGAL,
    "tide": fields.MAX_TIDE_MGAL,
    "latitude": 90,
    "longitude": 360,
    "sensor_height": fields.MAX_HEIGHT_M,
}
_MAX_OTHER = 1e8  # above any map coordinate

Cells = list[tuple[str, str]]  # field and text, in the order of the line


@dataclass(frozen=True)
class _ColumnNames:
    fields: tuple[str, ...]
    factors: dict[str, float]  # for the fields whose unit is known from the names
    unused: tuple[str, ...]


class DescribedParser:
    """A `Parser` that learns from whole lines what a cut one looks like."""

    def __init__(self, description: Description, meter: str = "") -> None:
        self.description = description
        self.meter = meter
        self.remarks: dict[str, Tally] = {}
        self.day_first: bool | None = None
        self._header: _ColumnNames | None = None
        self._header_text = ""
        self._header_fault = ""
        self._widest: tuple[str, ...] = ()  # the fields of the fullest row so far
        self._lengths: dict[int, int] = {}  # by place in the row, the greatest `_length` so far

    def feed(self, line: str, number: int, *, ended: bool = True) -> Reading | None:
        text = self._content(line)
        if not text:
            return None
        if self.description.pattern:
            cells, closed = _matched(self.description.pattern, text)
        else:
            texts, closed = self._split(text), False
            if self.description.header and _is_header(texts):
                if ended:
                    self._take_header(text, texts, number)
                return None
            cells = self._named(texts)
        named = tuple(field for field, _ in cells)
        self._check_whole(named, cells[-1][1], ended=ended, closed=closed)
        reading = self._reading({field: text for field, text in cells if field != SKIPPED}, number)
        if ended:
            self._learn(named, cells)
        return reading

    def _content(self, line: str) -> str:
        """The part of the line that holds fields; nothing for a blank or a comment."""
        said = self.description
        text = checked_line(line).strip(" \r\n\x00\x1a\ufeff")
        if not text.strip(" \t" + said.delimiter) or (said.ignore and said.ignore.match(text)):
            return ""
        if said.prefix and text.startswith(said.prefix):
            text = text.removeprefix(said.prefix).strip(" ")
            if not text:
                raise DamagedLine(FIELDS_MISSING)
        elif said.comment and text.startswith(said.comment):
            return ""
        elif said.prefix:
            raise DamagedLine("the line does not begin with the profile's prefix")
        if NOISE.search(text.replace(said.delimiter, "")):
            raise DamagedLine("the line holds noise")
        return text

    def _split(self, text: str) -> list[str]:
        if self.description.delimiter == " ":
            return text.split()
        rows = csv.reader(
            [text], delimiter=self.description.delimiter, skipinitialspace=True, strict=True
        )
        try:
            return [cell.strip() for cell in next(rows)]
        except csv.Error:
            raise DamagedLine("the line's quotation marks do not pair up") from None

    def _take_header(self, text: str, names: list[str], number: int) -> None:
        if text != self._header_text and text in self._header_text:
            raise DamagedLine("the header is cut off")
        try:
            header = _read_header(names)
            if self.description.has("station") and "station" not in header.fields:
                raise DamagedLine("the header has no station field")
        except DamagedLine as fault:
            # The rows under it would be read in an order that is known to be wrong.
            self._header_fault = str(fault)
            raise
        if header != self._header:
            self._widest, self._lengths = (), {}
        self._header, self._header_text, self._header_fault = header, text, ""
        if header.unused:
            self._remark(
                "Columns of the header that are not used: " + ", ".join(header.unused), number
            )
        if "gravity" not in header.factors and self.description.factor("gravity") == 1:
            self._remark("The header gives no unit, so gravity is read as mGal", number)

    def _named(self, texts: list[str]) -> Cells:
        if self._header_fault:
            raise DamagedLine(f"{self._header_fault}, so the rows under it cannot be read")
        layouts = [self._header.fields] if self._header else self.description.layouts
        by_count = {len(layout): layout for layout in layouts}
        while len(texts) not in by_count and texts and not texts[-1]:
            texts.pop()
        if len(texts) not in by_count:
            fields.expect(texts, max(by_count))
        cells = list(zip(by_count[len(texts)], texts, strict=True))
        if len(layouts) > 1 and self.description.delimiter == ",":
            self._check_commas(cells)
        return cells

    @staticmethod
    def _check_commas(cells: Cells) -> None:
        """Where the count of fields may vary, a decimal comma passes for one field more."""
        after = [field for field, _ in cells].index("gravity") + 1
        if after < len(cells) and re.fullmatch(
            r"[+-]?\d+,\d+", f"{cells[after - 1][1]},{cells[after][1]}"
        ):
            raise DamagedLine(
                "the comma after the gravity may be a decimal mark; send a header line"
            )

    def _check_whole(self, named: tuple[str, ...], last: str, *, ended: bool, closed: bool) -> None:
        shorter = len(named) < len(self._widest)
        # A line that has lost its start can look like a shorter layout.
        if shorter and not self.description.pattern and named != self._widest[: len(named)]:
            raise DamagedLine(FIELDS_MISSING)
        if not ended and (shorter or (named != self._widest and not closed)):
            raise DamagedLine(CUT_OFF)
        if closed or (ended and not shorter):
            return
        full, length = self._lengths.get(len(named) - 1, 0), _length(named[-1], last)
        if not ended and not 0 < full <= length:
            raise DamagedLine(CUT_OFF)
        if length < full and not self.description.pattern:
            raise DamagedLine(FIELDS_MISSING)

    def _learn(self, named: tuple[str, ...], cells: Cells) -> None:
        if len(named) > len(self._widest):
            self._widest, self._lengths = named, {}
        if named == self._widest[: len(named)]:
            for place, (field, text) in enumerate(cells):
                self._lengths[place] = max(self._lengths.get(place, 0), _length(field, text))

    def _reading(self, row: dict[str, str], number: int) -> Reading:
        if row.get("station") == "":
            raise DamagedLine("the station has no name")
        if re.search(r"\d:\d\d", row.get("station", "")):
            raise DamagedLine("the station is a time, so the start of the line is missing")
        clock, zone = _timestamp(row, self.description, self.day_first)
        values = {
            field: self._value(field, text)
            for field, text in row.items()
            if field not in _NAMES + _STAMPS and (field == "gravity" or text not in _ABSENT)
        }
        if "gravity" not in values:
            raise DamagedLine(FIELDS_MISSING)
        if values.get("sd", 0) < 0:
            raise DamagedLine("the sd is negative")
        applied = self.description.tide_applied if "tide" in row else False
        if applied is not False and "tide" not in values:
            raise DamagedLine("the tide is missing, though it may be in the gravity")
        tilts = [values[axis] for axis in ("tilt_x", "tilt_y") if axis in values]
        position = None
        if "latitude" in values and "longitude" in values:
            position = fields.place(f"{values['latitude']:.9f}", f"{values['longitude']:.9f}")
        return Reading(
            station=row.get("station", ""),
            line=row.get("line", ""),
            clock=clock,
            utc_offset_h=zone,
            gravity_mgal=values["gravity"],
            meter=self.meter,
            source_line=number,
            sd_mgal=values.get("sd"),
            tilt_arcsec=math.hypot(*tilts) if tilts else None,
            tide_mgal=values.get("tide"),
            tide_applied=applied,
            position=position,
            xy_m=(values["x"], values["y"]) if "x" in values and "y" in values else None,
            distance_m=values.get("distance"),
            elevation_m=values.get("elevation"),
            sensor_height_m=values.get("sensor_height"),
        )

    def _value(self, field: str, text: str) -> float:
        what = field.replace("_", " ")
        if self.description.decimal_mark == ",":
            # Swapped, so that a point between thousands is refused.
            text = text.translate(str.maketrans(",.", ".,"))
        if not _NUMBER.fullmatch(text):
            raise DamagedLine(f"the {what} is not a number")
        factor = self.description.factor(field)
        if self._header and field in self._header.factors:
            scale = self.description.scale if field in ("gravity", "sd") else 1
            factor = self._header.factors[field] * scale
        value = float(text) * factor
        if not abs(value) <= _LIMITS.get(field, _MAX_OTHER):
            raise DamagedLine(f"the {what} is out of range")
        return value

    def _remark(self, text: str, number: int) -> None:
        self.remarks.setdefault(text, Tally()).add(number)


def _timestamp(
    row: Mapping[str, str], description: Description, day_first: bool | None
) -> tuple[datetime, float | None]:
    """The stamp and its zone in hours east. A row without a time gives `datetime.min`."""
    day = UNDATED
    if "date" in row:
        day = _day(row["date"], description.date_format, day_first)
    if "datetime" in row and description.datetime_format:
        stamp = _spelt(row["datetime"], description.datetime_format, "date and time")
        day, at = fields.calendar_day(stamp.year, stamp.month, stamp.day), stamp.timetz()
    elif "time" in row and description.time_format:
        at = _spelt(row["time"], description.time_format, "time").timetz()
    elif (text := row.get("datetime", row.get("time"))) is None:
        return datetime.min, None
    elif "date" not in row and (dated := _DATED.fullmatch(text)):
        day, at = _day(dated[1], description.date_format, day_first), _time(dated[2])
    elif "datetime" in row:
        raise DamagedLine("the date and time are not as in 2025-05-12T07:30:00")
    else:
        at = _time(text)
    zone = at.utcoffset()
    return datetime.combine(day, at, None), None if zone is None else zone.total_seconds() / 3600


def _day(text: str, spelling: str, day_first: bool | None) -> date:
    if not spelling:
        return fields.day(text, day_first)
    stamp = _spelt(text, spelling, "date")
    return fields.calendar_day(stamp.year, stamp.month, stamp.day)


def _time(text: str) -> time:
    if _TIME.fullmatch(text):
        try:
            return time.fromisoformat("0" * (text[1] == ":") + text.replace(" ", ""))
        except ValueError:
            pass
    return fields.time_of_day(text.replace(" ", ""))


def _spelt(text: str, spelling: str, what: str) -> datetime:
    try:
        return datetime.strptime(text, spelling)
    except ValueError:
        raise DamagedLine(f"the {what} does not fit the profile's {spelling}") from None


def _is_header(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or any(_NUMBER_START.match(cell) for cell in cells):
        return False
    known = [field for cell in cells if (field := _field(cell)[0]) != SKIPPED]
    return len(known) > 1 or "gravity" in known or cells[0].casefold() == "station"


def _read_header(cells: Sequence[str]) -> _ColumnNames:
    """Raises DamagedLine if the names do not say how to read the rows."""
    fields, units = zip(*map(_field, cells), strict=True)
    if fault := fault_in(fields):
        raise DamagedLine(f"the header {fault}")
    factors = {}
    for field, unit in zip(fields, units, strict=True):
        if unit and field in _QUANTITIES:
            if unit.size is None or unit.quantity is not _QUANTITIES[field]:
                raise DamagedLine(f"the header gives {field} in {unit.symbol}")
            factors[field] = unit.size * (_ARCSEC_PER_DEGREE if "tilt" in field else 1)
    if "gravity" in factors:
        factors = dict.fromkeys(("sd", "tide"), factors["gravity"]) | factors
    unused = (cell for cell, field in zip(cells, fields, strict=True) if cell and field == SKIPPED)
    return _ColumnNames(fields, factors, tuple(unused))


def _field(name: str) -> tuple[str, Unit | None]:
    rest, unit = split_unit(name)
    if field := _BY_SPELLING.get(re.sub(r"arcsec(onds?|s)?|[\W_]", "", rest)):
        return field, unit
    sense = meaning(name)
    # A bare "height" may be the ground's or the sensor's.
    if sense.role is None or sense.reversed or not sense.exact or rest.strip(" _()[]") == "height":
        return SKIPPED, unit
    return _BY_ROLE.get(sense.role, SKIPPED), unit


def _matched(pattern: re.Pattern[str], text: str) -> tuple[Cells, bool]:
    """The fields, and whether the line ends in a mark that shows it to be whole."""
    match = pattern.fullmatch(text)
    found = [name for name in pattern.groupindex if match and match[name] is not None]
    if not match or not found:
        raise DamagedLine("the line does not fit the profile's pattern")
    found.sort(key=match.end)
    cells = [(name, match[name].strip()) for name in found]
    rest = text[match.end(found[-1]) :]
    if not rest:
        return cells, False
    # What the pattern leaves unnamed at the end may be cut off like any field.
    if re.search(r"[\d.+-]$", rest):
        return [*cells, (SKIPPED, re.split(r"[^\d.]", rest)[-1])], False
    return cells, len(found) == len(pattern.groupindex)


def _length(field: str, text: str) -> int:
    """What shrinks when a field is cut off, and is otherwise steady; 0 if nothing does."""
    if field in _STAMPS:
        # Counted from the minutes, since an hour or a day may have one digit or two.
        return len(text.partition(":")[2] or text)
    fraction = _FRACTION.fullmatch(text)
    return len(fraction[1]) if fraction and field not in _NAMES else 0
