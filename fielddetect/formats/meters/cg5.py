"""Scintrex CG-5 text dumps."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta

from fielddetect.formats.meters import fields
from fielddetect.formats.meters.parser import CUT_OFF, DamagedLine, LineParser
from fielddetect.model.readings import UNDATED, Reading

_SENSOR_BELOW_TOP_M = 0.211
_AIR_PRESSURE_HPA = (500, 1100)
_TOP_PLATE_CM = (21.1, 100 * fields.MAX_HEIGHT_M)
_FIELDS_AFTER_NAMES = 12  # ALT. to TERRAIN
_MAX_DAYS_APART = 1000  # between rows of one survey; more is a damaged day count
_MONTH_END_SLIP_DAYS = 3  # the day count takes each month's length from the month before
_LINE = re.compile(r"Line[\s,;\"]+-?[\d.,]+\s*[NSEW]?$")
_COLUMNS = re.compile(r"ALT\W+GRAV\W+SD\W+TILTX")
_TYPED_NAME = re.compile(r"[A-Za-z][\w-]*")
_WHOLE_DATE = re.compile(r"\d{4}\D\d\d?\D\d\d|.*\D\d{4}")


@dataclass(frozen=True)
class _SurveyBlock:
    """What a SURVEY block and the lines under it have said."""

    name: str = ""
    operator: str = ""
    day: date = UNDATED
    started: time = time.min
    latitude: float | None = None
    longitude: float | None = None
    utc_offset_h: float | None = None
    names: tuple[str, ...] = ()  # of the columns before ALT.
    dated: bool | None = None  # whether rows end in a date
    note: str = ""
    note_height_m: float | None = None
    after_pressure: bool = False
    last: tuple[int, datetime] | None = None  # day count and clock of the last row with no date


@dataclass(frozen=True)
class _CG5State:
    survey: _SurveyBlock = field(default_factory=_SurveyBlock)
    serial: str = ""
    tide: bool | None = None
    terrain: bool | None = None
    options_unused: bool = False  # no row has come since OPTIONS, which may precede SURVEY


class CG5Parser(LineParser[_CG5State]):
    def __init__(self) -> None:
        super().__init__(_CG5State())

    def is_header(self, line: str) -> bool:
        return bool(line[0] == "/" or _LINE.match(line) or _COLUMNS.search(line) or "Note:" in line)

    def header(self, line: str) -> None:
        key, value = fields.setting(line)
        if columns := _COLUMNS.search(line):
            names = tuple(re.findall(r"[A-Z]+", line[: columns.start()]))
            self._set(names=names, dated=bool(re.search(r"TERRAIN\W+DATE", line)))
        elif key == "cg 5 survey":
            self.state = replace(self.state, survey=_SurveyBlock())
        elif key == "survey name":
            self._set(name=value)
        elif key == "operator":
            self._set(operator=value)
        elif key == "instrument s n":
            if self.state.serial not in ("", value) and not self.state.options_unused:
                self.state = replace(self.state, tide=None, terrain=None)
            self.state = replace(self.state, serial=value)
        elif key == "tide correction":
            self.state = replace(self.state, tide=_switch(value), options_unused=True)
            if self.state.tide is None:
                raise DamagedLine("the tide option is neither YES nor NO")
        elif key == "terrain corr":
            self.state = replace(self.state, terrain=_switch(value))
        elif key == "date":
            self._date(value)
        elif key == "time":
            self._set(started=fields.time_of_day(value.replace(" ", "")))
        elif key == "lat":
            self._set(latitude=_degrees(value, "latitude", "NS", 90))
        elif key == "long":
            self._set(longitude=_degrees(value, "longitude", "EW", 360))
        elif key == "gmt diff":
            # The CG-5 counts its offset positive west, against the usual convention.
            west = fields.number(value.replace(",", "."), "GMT difference", fields.MAX_ZONE_H)
            self._set(utc_offset_h=0.0 - west)
        elif key.endswith("note"):
            self._note(value)

    def _set(self, **changes: object) -> None:
        survey = replace(self.state.survey, **changes)  # type: ignore[arg-type]
        self.state = replace(self.state, survey=survey)

    def _date(self, value: str) -> None:
        self._set(day=UNDATED, last=None)
        self._set(day=fields.day(value.replace(" ", ""), self.day_first))

    def _note(self, text: str) -> None:
        parts = re.sub(r"(?<=\d),(?=\d)", ".", text).split()
        if not parts:
            return
        name, *rest = parts
        numbers = [float(part) for part in rest if fields.NUMBER.fullmatch(part)]
        if not rest and _is_pressure(name) and not fields.NUMBER.fullmatch(self.state.survey.note):
            self._set(after_pressure=True)
            return
        # "Pillar 44" is a name; "P7 44" and "Pillar 44.5" give the top plate's height in cm.
        if (
            len(numbers) == len(rest) in (1, 2)
            and _TOP_PLATE_CM[0] <= numbers[0] <= _TOP_PLATE_CM[1]
            and (len(rest) == 2 or "." in rest[0] or re.search(r"\d", name))
        ):
            height = round(numbers[0] / 100 - _SENSOR_BELOW_TOP_M, 4)
            self._set(note=name, note_height_m=height, after_pressure=False)
        else:
            self._set(note=" ".join(parts), note_height_m=None, after_pressure=False)

    def row(self, line: str, number: int, ended: bool) -> Reading:
        survey, cells = self.state.survey, fields.words(line)
        dated = bool(cells and fields.DATE.fullmatch(cells[-1]))
        lead = 2
        if survey.names == ("STATION",) and len(cells) == 1 + _FIELDS_AFTER_NAMES + dated:
            lead = 1
        if not dated and len(cells) == lead + _FIELDS_AFTER_NAMES + 1:
            raise DamagedLine("the date is cut off or damaged")
        fields.expect(cells, lead + _FIELDS_AFTER_NAMES + bool(dated or survey.dated))
        altitude, gravity, sd, tilt_x, tilt_y, temperature, tide = cells[lead : lead + 7]
        duration, rejects, stamp, count, terrain = cells[lead + 7 : lead + _FIELDS_AFTER_NAMES]
        if not ended and not (
            _WHOLE_DATE.fullmatch(cells[-1])
            if dated
            else survey.dated is False and fields.decimals(terrain) >= 3
        ):
            raise DamagedLine(CUT_OFF)
        # Where the zeros of TERRAIN are kept, no spreadsheet has shortened the numbers.
        if terrain.endswith((".000", ".0000")):
            if fields.decimals(gravity) < 3:
                raise DamagedLine("the gravity has lost digits")
            if re.match(r"0\d|\.", cells[0]):
                raise DamagedLine("the start of the line is missing")
        fields.number(altitude, "altitude")
        fields.number(temperature, "temperature")
        fields.amount(rejects, "count of rejects")
        terrain_mgal = fields.number(terrain, "terrain correction")
        days = int(fields.amount(count, "decimal time", 1e6))
        at = fields.time_of_day(stamp)
        if dated:
            clock = datetime.combine(fields.day(cells[-1], self.day_first), at)
        else:
            clock = _counted_clock(survey, days, at)
        seconds = fields.amount(duration, "duration", fields.MAX_DURATION_S)
        geographic = lead == 2 and _is_geographic(survey, cells[0], cells[1])
        position = fields.place(cells[0], cells[1]) if geographic else None
        reading = Reading(
            station=survey.note if geographic else _name(cells[lead - 1]),
            line="" if geographic or lead == 1 else _name(cells[0]),
            clock=clock,
            gravity_mgal=fields.number(gravity, "gravity", fields.MAX_GRAVITY_MGAL),
            meter=f"CG-5 {self.state.serial}".strip(),
            survey=survey.name,
            operator=survey.operator,
            source_line=number,
            utc_offset_h=survey.utc_offset_h,
            duration_s=seconds,
            to_middle_s=seconds / 2,
            sd_mgal=fields.amount(sd, "standard deviation"),
            tilt_arcsec=math.hypot(fields.number(tilt_x, "tilt"), fields.number(tilt_y, "tilt")),
            tide_mgal=fields.number(tide, "tide", fields.MAX_TIDE_MGAL),
            tide_applied=self.state.tide,
            # With LAT and LONG in the rows, the meter's tide follows them and not the header.
            typed_position=position or _typed_position(survey),
            position=position,
            sensor_height_m=survey.note_height_m if geographic else None,
        )
        if terrain_mgal and self.state.terrain is not False:
            added = "has added" if self.state.terrain else "may have added"
            self.remark(f"The meter {added} its own terrain correction, which is left in", number)
        if geographic and survey.after_pressure:
            self.remark("The note above was taken as an air pressure, not as a station", number)
        if not dated or not survey.dated:
            self._set(dated=dated, last=None if dated else (days, clock))
        if self.state.options_unused:
            self.state = replace(self.state, options_unused=False)
        return reading


def _switch(value: str) -> bool | None:
    return {"YES": True, "NO": False}.get(value.upper())


def _is_pressure(text: str) -> bool:
    low, high = _AIR_PRESSURE_HPA
    return bool(fields.NUMBER.fullmatch(text)) and low <= float(text) <= high


def _degrees(value: str, what: str, sides: str, limit: float) -> float:
    match = re.fullmatch(rf"(.*?)[\s,;\"]*([{sides}])", value)
    if not match:
        raise DamagedLine(f"the header's {what} does not end in {sides[0]} or {sides[1]}")
    degrees = fields.number(match[1].replace(",", "."), f"header's {what}", limit)
    return degrees if match[2] == sides[0] else -abs(degrees)


def _typed_position(survey: _SurveyBlock) -> tuple[float, float] | None:
    north, east = survey.latitude, survey.longitude
    return None if north is None or east is None or north == east == 0 else (north, east)


def _name(text: str) -> str:
    if _TYPED_NAME.fullmatch(text):
        return text
    if text[-1] in "NSEW":
        return fields.label(text[:-1]) + text[-1]
    return fields.label(text)


def _is_geographic(survey: _SurveyBlock, first: str, second: str) -> bool:
    """Whether a row starts with LAT and LONG. Its column header may be missing or stale."""
    if not (fields.NUMBER.fullmatch(first) and fields.NUMBER.fullmatch(second)):
        return "LAT" in survey.names
    north, east = float(first), float(second)
    if north.is_integer() and east.is_integer():
        return "LAT" in survey.names and north == east == 0
    if "LAT" in survey.names:
        return True
    if abs(north) > 90 or abs(east) > 180:
        return False
    fewest, most = sorted(fields.decimals(fields.label(cell)) for cell in (first, second))
    if survey.names:
        return "STATION" in survey.names and fewest >= 4
    typed = _typed_position(survey)
    return fewest > 0 and (most >= 4 or (typed is not None and math.dist(typed, (north, east)) < 1))


def _counted_clock(survey: _SurveyBlock, days: int, at: time) -> datetime:
    """The clock of a row with no date, from the header's date and the meter's count of days."""
    if survey.last is None:
        # A first reading far earlier in the day than the survey's creation is on the next day.
        clock = datetime.combine(survey.day, at)
        early = datetime.combine(survey.day, survey.started) - clock
        return clock + timedelta(days=early > timedelta(hours=1))
    last_days, last = survey.last
    step = days - last_days
    if abs(step) > _MAX_DAYS_APART:
        raise DamagedLine("the count of days in DEC.TIME+DATE is damaged")
    clock = datetime.combine(last.date(), at)
    month_ends = (last + timedelta(days=1)).day == 1
    if month_ends and -_MONTH_END_SLIP_DAYS <= step <= 0 and (step or clock < last):
        step = 1
    clock += timedelta(days=step)
    if not UNDATED.year - 3 <= clock.year < fields.YEARS.stop:
        raise DamagedLine("the count of days in DEC.TIME+DATE is damaged")
    return clock
