"""Scintrex CG-3 and CG-3M dumps, in field or cycling mode."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from fielddetect.formats.meters import fields
from fielddetect.formats.meters.parser import DamagedLine, LineParser
from fielddetect.model.readings import UNDATED, Reading

_CLOCK_SET = timedelta(hours=1)  # within a station, a larger step back is a new day
# A dump may be sorted by station, so between stations only a step longer than a working day is.
_OVER_MIDNIGHT = timedelta(hours=18)
_FIRST_YEAR = 1980  # two-digit years count from before the meter was made
_HEADER = re.compile(
    r"SCINTREX|AUTOGRAV|Cycle Time|Ser No|Line:|Job:|GREF|GCAL|TEMPCO|Drift [cC]|Date:|Tilt x"
    r"|Deg\.L|GMT Diff"
)
_VALUE = r"[^:]*:\s*([^\s]*?)(?:\s*hr)?(?:\s|$)"


@dataclass(frozen=True)
class _CG3State:
    serial: str = ""
    operator: str = ""  # a number
    line: str = ""
    day: date = UNDATED
    latitude: float | None = None
    longitude: float | None = None
    utc_offset_h: float | None = None
    last: datetime | None = None
    station: str = ""  # of the last row


class CG3Parser(LineParser[_CG3State]):
    def __init__(self) -> None:
        super().__init__(_CG3State())

    def is_header(self, line: str) -> bool:
        return bool(_HEADER.search(line))

    def header(self, line: str) -> None:
        line = re.sub(r'[;"]|(?<!\d),|,(?!\d)', " ", line).replace(",", ".")
        if "AUTOGRAV" in line:
            self.state = _CG3State()
        if serial := re.search(r"Ser No:\s*(\d+)", line):
            self.state = replace(self.state, serial=serial[1])
        if operator := re.search(r"Operator:\s*(\d+)", line):
            self.state = replace(self.state, operator=operator[1])
        # The other date in the header is that of the drift correction.
        if "Line:" in line or "Job:" in line:
            self._job(line)
        if "Deg.Lat" in line:
            self.state = replace(self.state, latitude=None)
            self.state = replace(self.state, latitude=_value(line, "Deg.Lat", "latitude", 90))
        # Longitude and zone both count positive west.
        if "Deg.Long" in line:
            self.state = replace(self.state, longitude=None)
            self.state = replace(self.state, longitude=-_value(line, "Deg.Long", "longitude", 360))
        if "GMT Diff" in line:
            self.state = replace(self.state, utc_offset_h=None)
            west = _value(line, "GMT Diff", "GMT difference", fields.MAX_ZONE_H)
            self.state = replace(self.state, utc_offset_h=0.0 - west)

    def _job(self, line: str) -> None:
        name = re.search(r"Line:\s*(-?[0-9]{1,9}\.?[0-9]{0,9})", line)
        self.state = replace(
            self.state, line=fields.label(name[1]) if name else "", day=UNDATED, last=None
        )
        stamp = re.search(r"Date:\s*(\d\d)/([ \d]\d)/([ \d]\d)(?!\d)", line)
        if not stamp:
            raise DamagedLine("the header's date is not yy/mm/dd")
        year, month, day = map(int, stamp.groups())
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        self.state = replace(self.state, day=fields.calendar_day(year, month, day))

    def row(self, line: str, number: int, ended: bool) -> Reading:
        # The time comes last and has a fixed form, so a row that parses is whole.
        cells = " ".join(fields.words(line)).replace("*", " ").split()
        fields.expect(cells, 10)
        station, gravity, sd, tilt_x, tilt_y, temperature, tide, duration, rejects, time = cells
        for cell in (tilt_x, tilt_y, temperature):
            fields.number(cell, "tilt or temperature")
        if not (duration.rstrip(".").isdigit() and rejects.rstrip(".").isdigit()):
            raise DamagedLine("the duration or the count of rejects is not a whole number")
        if station.endswith(".") and fields.decimals(gravity) < min(3, fields.decimals(tide)):
            raise DamagedLine("the gravity has lost digits")
        state = self.state
        name = fields.label(station)
        clock = datetime.combine(
            state.last.date() if state.last else state.day, fields.time_of_day(time)
        )
        back = state.last - clock if state.last else timedelta()
        new_day = back > (_CLOCK_SET if name == state.station else _OVER_MIDNIGHT)
        day_before = name != state.station and -back > _OVER_MIDNIGHT and clock.date() > state.day
        seconds = fields.amount(duration, "duration", fields.MAX_DURATION_S)
        north, east = state.latitude, state.longitude
        reading = Reading(
            station=name,
            line=state.line,
            clock=clock + timedelta(days=new_day - day_before),
            gravity_mgal=fields.number(gravity, "gravity", fields.MAX_GRAVITY_MGAL),
            meter=f"CG-3 {state.serial}".strip(),
            operator=state.operator,
            source_line=number,
            utc_offset_h=state.utc_offset_h,
            duration_s=seconds,
            to_middle_s=seconds / 2,
            sd_mgal=fields.amount(sd, "standard deviation"),
            tide_mgal=fields.number(tide, "tide", fields.MAX_TIDE_MGAL),
            tide_applied=True,
            typed_position=(
                None if north is None or east is None or north == east == 0 else (north, east)
            ),
        )
        if new_day:
            self.remark("Rows have no date, and a step back in time is read as a new day", number)
        elif back > _CLOCK_SET:
            self.remark("Time steps back at a new station, which is read as the same day", number)
        if "*" not in line:
            self.remark("Gravity without a * was not corrected for tilt by the meter", number)
        self.state = replace(state, last=reading.clock, station=name)
        return reading


def _value(line: str, key: str, what: str, limit: float) -> float:
    match = re.search(re.escape(key) + _VALUE, line)
    return fields.number(match[1] if match else "", f"header's {what}", limit)
