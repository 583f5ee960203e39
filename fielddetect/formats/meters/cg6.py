"""Scintrex CG-6 survey files."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass, replace
from datetime import datetime

from fielddetect.formats.meters import fields
from fielddetect.formats.meters.parser import CUT_OFF, DamagedLine, LineParser
from fielddetect.model.readings import Reading

_STANDARD = (
    *("station", "date", "time", "corrgrav", "line", "stddev", "stderr", "rawgrav", "x", "y"),
    *("sensortemp", "tidecorr", "tiltcorr", "tempcorr", "driftcorr", "measurdur", "instrheight"),
    *("latuser", "lonuser", "elevuser", "latgps", "longps", "elevgps", "corrections"),
)
_COLUMNS = re.compile(r"\W*Station\W+Date\W+Time\W.*CorrGrav", re.IGNORECASE)
_TERMS = ("driftcorr", "tempcorr", "tidecorr", "tiltcorr")  # in the order of their flags
_ABSENT = ("", "--")
_SUM_TOLERANCE_MGAL = 0.0008  # six roundings, and a spreadsheet may keep three decimals
_LOST_DIGIT_MGAL = 100  # a misfit this large is damage, and no edit


@dataclass(frozen=True)
class _CG6State:
    survey: str = ""
    serial: str = ""
    operator: str = ""
    columns: tuple[str, ...] = _STANDARD


class CG6Parser(LineParser[_CG6State]):
    def __init__(self) -> None:
        super().__init__(_CG6State())

    def is_header(self, line: str) -> bool:
        return line[0] == "/" or bool(_COLUMNS.match(line))

    def header(self, line: str) -> None:
        key, value = fields.setting(line)
        if _COLUMNS.match(line):
            names = tuple(re.findall(r"\w+", re.sub(r"\[.*?\]|\(.*?\)", "", line).lower()))
            # Noise in this line would otherwise spoil every row under it.
            spoilt = "?" in line or fields.NUMBER.fullmatch(names[-1]) or "[" in line.split("]")[-1]
            if spoilt or len(set(names)) < len(names) or not set(_STANDARD[:4]) <= set(names):
                raise DamagedLine("the names of the columns are damaged")
            self.state = replace(self.state, columns=names)
        elif key == "cg 6 survey":
            self.state = _CG6State()
        elif key == "survey name":
            self.state = replace(self.state, survey=value)
        elif key == "operator":
            self.state = replace(self.state, operator=value)
        elif key == "instrument serial number":
            self.state = replace(self.state, serial=value.lstrip("0"))

    def row(self, line: str, number: int, ended: bool) -> Reading:
        cells, columns = fields.split(line), self.state.columns
        flags_last = bool(cells and re.fullmatch("[01]{5}", cells[-1]))
        if len(cells) == len(_STANDARD) != len(columns) and flags_last:
            columns = _STANDARD
        fields.expect(cells, len(columns))
        if not ended and not (flags_last and columns[-1] == "corrections"):
            raise DamagedLine(CUT_OFF)
        row = {name: cell for name, cell in zip(columns, cells, strict=True) if cell not in _ABSENT}
        clock = datetime.combine(
            fields.day(row.get("date", ""), self.day_first), fields.time_of_day(row.get("time", ""))
        )
        gravity = fields.number(row.get("corrgrav", ""), "gravity", fields.MAX_GRAVITY_MGAL)
        values = {
            name: fields.number(row[name], f"column {name}")
            for name in _STANDARD[5:-1]
            if name in row
        }
        for name, limit in (("measurdur", fields.MAX_DURATION_S), ("stddev", 1e6)):
            fields.amount(row.get(name, "0"), f"column {name}", limit)
        fields.number(row.get("tidecorr", "0"), "tide", fields.MAX_TIDE_MGAL)
        typed, position = _place(row, "user"), _place(row, "gps")
        tide, tilt = self._applied(row.get("corrections"), gravity, values, number)
        height = values.get("instrheight") or None
        if height and abs(height) > fields.MAX_HEIGHT_M:
            self.remark("InstrHeight is too large to be in metres, and is not used", number)
            height = None
        elevation = values.get("elevgps") if position else None
        return Reading(
            station=row.get("station", ""),
            line=row.get("line", ""),
            clock=clock,
            gravity_mgal=gravity,
            meter=f"CG-6 {self.state.serial}".strip(),
            survey=self.state.survey,
            operator=self.state.operator,
            source_line=number,
            duration_s=values.get("measurdur"),
            to_middle_s=-values.get("measurdur", 0.0) / 2,
            sd_mgal=values.get("stddev"),
            tilt_arcsec=math.hypot(values["x"], values["y"]) if {"x", "y"} <= set(values) else None,
            tilt_owed_mgal=values.get("tiltcorr", 0.0) if tilt is False else 0.0,
            tide_mgal=values.get("tidecorr"),
            tide_applied=tide,
            typed_position=typed,
            position=position,
            elevation_m=elevation,
            elevation_sd_m=None if elevation is None else fields.GPS_HEIGHT_SD_M,
            sensor_height_m=height,
        )

    def _applied(
        self, flags: str | None, gravity: float, values: dict[str, float], number: int
    ) -> tuple[bool | None, bool | None]:
        """Whether the tide and the tilt are in the gravity, by the flags and the columns' sum."""
        stated = None
        if flags is not None:
            if not (match := re.fullmatch(r"([01]{1,5})(\.0+)?", flags)):
                raise DamagedLine("the correction flags are not ones and zeros")
            # A spreadsheet drops the leading zeros.
            drift, temperature, _, tide, tilt = (digit == "1" for digit in match[1].zfill(5))
            stated = (drift, temperature, tide, tilt)
        if not all(name in values for name in ("rawgrav", *_TERMS)):
            return stated[2:] if stated else (None, None)
        added, terms = gravity - values["rawgrav"], [values[name] for name in _TERMS]

        def misfit(switches: tuple[bool, ...]) -> float:
            return abs(added - sum(itertools.compress(terms, switches)))

        if stated and misfit(stated) <= _SUM_TOLERANCE_MGAL:
            return stated[2:]
        choices = list(itertools.product((False, True), repeat=len(_TERMS)))
        fitting = [choice for choice in choices if misfit(choice) <= _SUM_TOLERANCE_MGAL]
        if fitting:
            if stated:
                self.remark("The correction flags contradict the columns' sum, which wins", number)
            best = min(fitting, key=misfit)
            return best[2], best[3]
        if min(map(misfit, choices)) > _LOST_DIGIT_MGAL:
            raise DamagedLine("CorrGrav is far from RawGrav and its corrections")
        self.remark(
            "CorrGrav is not RawGrav plus its corrections, so it was edited or damaged; "
            "it is read as written",
            number,
        )
        return stated[2:] if stated else (None, None)


def _place(row: dict[str, str], kind: str) -> tuple[float, float] | None:
    north, east = row.get(f"lat{kind}"), row.get(f"lon{kind}")
    return fields.place(north, east) if north and east else None
