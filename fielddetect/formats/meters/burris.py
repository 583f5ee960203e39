"""ZLS Burris exports."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from fielddetect.formats.meters import fields, opened_by
from fielddetect.formats.meters.parser import CUT_OFF, DamagedLine, LineParser
from fielddetect.model.readings import Reading

TIDE_FACTOR = 1.20
_FIELDS_FROM_DATE = 13
_LONGITUDE_DECIMALS = 6
_MAX_FEEDBACK_MGAL = 100  # twice the range of the feedback


@dataclass(frozen=True)
class _BurrisState:
    operator: str = ""
    longitude_decimals: int = _LONGITUDE_DECIMALS


class BurrisParser(LineParser[_BurrisState]):
    def __init__(self) -> None:
        super().__init__(_BurrisState())

    def is_header(self, line: str) -> bool:
        return opened_by(line) == "zls-burris"

    def header(self, line: str) -> None:
        """The columns are always the same, so their names say nothing new."""

    def row(self, line: str, number: int, ended: bool) -> Reading:
        cells = fields.split(line)
        # Without an operator the date comes third.
        lead = 2 if len(cells) > 3 and ":" in cells[3] else 3
        fields.expect(cells, lead + _FIELDS_FROM_DATE)
        day, stamp, gravity, dial, feedback, tide, *others, height, elevation = cells[lead:-2]
        station, operator, meter = cells[0], cells[1] if lead == 3 else "", cells[lead - 1]
        # Trailing zeros are dropped, so only a longitude of full length is known to be whole.
        if not ended and fields.decimals(cells[-1]) < self.state.longitude_decimals:
            raise DamagedLine(CUT_OFF)
        if lead == 2 and self.state.operator and self.state.operator.endswith(station):
            raise DamagedLine("the start of the line is missing")
        fields.amount(dial, "dial")
        fields.number(feedback, "feedback", _MAX_FEEDBACK_MGAL)
        for cell in others:
            fields.number(cell, "level, temperature or beam error")
        position = fields.place(*cells[-2:])
        height_m = fields.number(height, "height")
        too_high = abs(height_m) > fields.MAX_HEIGHT_M
        elevation_m = fields.number(elevation, "elevation") or None
        reading = Reading(
            station=station,
            clock=datetime.combine(fields.day(day, self.day_first), fields.time_of_day(stamp)),
            gravity_mgal=fields.number(gravity, "gravity", fields.MAX_GRAVITY_MGAL),
            meter=f"Burris {meter}".strip(),
            operator=operator,
            source_line=number,
            tide_mgal=fields.number(tide, "tide", fields.MAX_TIDE_MGAL),
            tide_applied=True,
            tide_factor=TIDE_FACTOR,
            typed_position=position,
            position=position,
            elevation_m=elevation_m,
            elevation_sd_m=None if elevation_m is None else fields.GPS_HEIGHT_SD_M,
            sensor_height_m=None if too_high else height_m or None,
        )
        if too_high:
            self.remark("The height is too large to be in metres, and is not used", number)
        decimals = max(self.state.longitude_decimals, fields.decimals(cells[-1]))
        self.state = _BurrisState(operator, decimals)
        return reading
