"""Synthetic readings, written as each meter writes its own, or as a profile describes them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from fielddetect.acquisition.profiles import Profile
from fielddetect.formats.meters import DamagedLine
from fielddetect.formats.meters.burris import TIDE_FACTOR
from fielddetect.formats.meters.described import DescribedParser
from fielddetect.formats.meters.description import Description
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading
from fielddetect.reduction.tide import ELASTIC_EARTH
from fielddetect.simulation.fieldwork import PLACE, START
from fielddetect.simulation.scenario import Conditions

_RESOLUTION = 1e-4  # of a mGal, a metre or an arcsecond
_UNIT_NAMES = {1.0: "_mgal", 0.001: "_ugal"}

SURVEY_NAME = "SYNTHETIC"

_CG5_HEADER = (
    "/\tCG-5 SURVEY",
    f"/\tSurvey name:   \t{SURVEY_NAME}",
    "/\tInstrument S/N:\t0",
    f"/\tDate:          \t{START:%Y/%m/%d}",
    f"/\tTime:          \t{START:%H:%M:%S}",
    f"/\tLONG:        \t{PLACE[1]:.7f} E",
    f"/\tLAT:         \t{PLACE[0]:.7f} N",
    "/\tZONE:        \t0",
    "/\tGMT DIFF.:   \t0.0",
    "",
    "/\tCG-5 OPTIONS",
    "/\tTide Correction:    YES",
    "/\tCont. Tilt:         YES",
    "/\tTerrain Corr.:       NO",
    "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ"
    "-----TIME----DEC.TIME+DATE--TERRAIN---DATE",
)
_CG6_COLUMNS = (
    "/Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr"
    " TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS"
    " Corrections[drift-temp-na-tide-tilt]"
)
_CG6_HEADER = (
    "/\t\tCG-6 Survey",
    f"/\t\tSurvey Name:\t{SURVEY_NAME}",
    "/\t\tInstrument Serial Number:\t0",
    "/",
    "\t".join(_CG6_COLUMNS.split()),
)


@dataclass(frozen=True)
class Writer:
    """How one meter puts readings into lines, and what those lines can tell."""

    row: Callable[[Reading], str]
    header: Callable[[Reading], tuple[str, ...]] = lambda _: ()  # written whenever it changes
    separator: str = " "
    has_tilt: bool = False
    has_time: bool = True
    has_date: bool = True
    numbers_only: bool = False  # as stations' names

    def showing(self, conditions: Conditions) -> Conditions:
        """The laptop stamps lines without a time, and would see hours of drift within minutes."""
        return conditions if self.has_time else replace(conditions, drift_ugal_h=0)

    def blocks(self, readings: Iterable[Reading]) -> Iterator[list[str]]:
        """For each reading, its row after any header lines that are due."""
        written: tuple[str, ...] = ()
        for reading in readings:
            header = self.header(reading)
            yield [*(header if header != written else ()), self.row(reading)]
            written = header

    def lines(self, readings: Iterable[Reading]) -> list[str]:
        return [line for block in self.blocks(readings) for line in block]


def writer_for(profile: Profile) -> Writer:
    if profile.fields:
        return _described_writer(profile.name, profile.fields)
    return _WRITERS[profile.built_in_parser or ""]


def _described_writer(name: str, said: Description) -> Writer:
    """These lines carry no earth tide: they give no place, so the reduction takes none out."""
    if said.pattern:
        return _aliod_writer(name, said)
    layout = max(said.layouts, key=len)
    header: tuple[str, ...] = ()
    if said.header:
        unit = _UNIT_NAMES.get(said.unit_mgal, "")
        names = (field + unit * (field in ("gravity", "sd", "tide")) for field in layout)
        header = (said.prefix + said.delimiter.join(names),)
    if said.comment:
        header = (f"{said.comment} Synthetic readings from fielddetect simulate", *header)
    return Writer(
        partial(_row, said, layout),
        lambda _: header,
        separator=said.delimiter,
        has_tilt="tilt_x" in layout or "tilt_y" in layout,
        has_time="time" in layout or "datetime" in layout,
        has_date="date" in layout or "datetime" in layout or _time_holds_date(said, layout),
    )


def _time_holds_date(said: Description, layout: tuple[str, ...]) -> bool:
    is_free = not (said.time_format or said.date_format) and said.delimiter not in "-:"
    return "time" in layout and "date" not in layout and is_free


def _row(said: Description, layout: tuple[str, ...], r: Reading) -> str:
    iso = "%Y-%m-%dT%H:%M:%SZ"
    stamps = {
        "date": said.date_format or "%Y-%m-%d",
        "time": iso if _time_holds_date(said, layout) else said.time_format or "%H:%M:%S",
        "datetime": said.datetime_format or f"{said.date_format or '%Y-%m-%d'}T%H:%M:%SZ",
    }
    east, north = r.xy_m or (0, 0)
    numbers = {
        "gravity": r.gravity_mgal,
        "sd": r.sd_mgal,
        "tilt_x" if "tilt_x" in layout else "tilt_y": r.tilt_arcsec,
        "x": east,
        "y": north,
        "distance": east,
        "elevation": r.elevation_m,
        "sensor_height": r.sensor_height_m,
    }
    texts = {"station": r.station, "line": r.line}
    for field in layout:
        if field in stamps:
            texts[field] = r.clock.strftime(stamps[field].replace("%z", "+0000"))
        elif field not in texts:
            texts[field] = _figure(said, field, numbers.get(field) or 0)
    return said.prefix + said.delimiter.join(texts[field] for field in layout)


def _figure(said: Description, field: str, value: float) -> str:
    factor = said.factor(field)
    decimals = max(1, math.ceil(math.log10(abs(factor) / _RESOLUTION) - 1e-9))
    return f"{value / factor:.{decimals}f}".replace(".", said.decimal_mark)


def _aliod_writer(name: str, said: Description) -> Writer:
    """A pattern cannot be run backwards, so the Aliod's line is the only one on offer."""

    def row(r: Reading) -> str:
        return f"SYNTHETIC,{_figure(said, 'gravity', r.gravity_mgal)},0.4,-0.3,12.6,49.80"

    trial = Reading(station="", clock=START, gravity_mgal=12.345)
    try:
        read = DescribedParser(said).feed(row(trial), 1)
    except DamagedLine:
        read = None
    if not read or abs(read.gravity_mgal - trial.gravity_mgal) > _RESOLUTION or read.station:
        raise InputError(
            f"{name}: lines cannot be made up from a pattern. "
            "To simulate this meter, describe its fields with columns."
        )
    return Writer(row, separator=",", has_time=False, has_date=False)


def _cg3_header(r: Reading) -> tuple[str, ...]:
    """Its rows have no date, so each day needs a header."""
    return (
        f"SCINTREX V5.2       AUTOGRAV / Field Mode          {SURVEY_NAME}",
        "Ser No:         0.",
        f"Line: {r.line:>6}.  Grid:      0.   Job:      1.  Date: {r.clock:%y/%m/%d}  Operator: 1.",
        f"Deg.Latitude:   {PLACE[0]:8.2f}",
        f"Deg.Longitude:  {-PLACE[1]:8.2f}",
        "GMT Difference:       0.hr",
        "Station  Grav.     SD.   Tilt x  Tilt y    Temp.    E.T.C.  Dur  # Rej     Time",
    )


def _cg3_row(r: Reading) -> str:
    return (
        f"{r.station:>6}. {r.gravity_mgal:8.3f}* {r.sd_mgal:5.3f} {r.tilt_arcsec:6.0f}. {0:6}."
        f" {0.43:7.2f} {r.tide_mgal:8.3f} {r.duration_s:6.0f} {0:5}  {r.clock:%H:%M:%S}"
    )


def _burris_row(r: Reading) -> str:
    middle = r.clock + timedelta(seconds=(r.duration_s or 0) / 2)
    earths = r.tide_mgal or 0
    tide = earths * TIDE_FACTOR / ELASTIC_EARTH
    gravity = r.gravity_mgal - earths + tide
    dial = round(gravity / 50) * 50
    latitude, longitude = r.position or PLACE
    return (
        f"{r.station} {SURVEY_NAME} B0 {middle:%Y/%m/%d %H:%M:%S} {gravity:.3f} {dial}"
        f" {gravity - dial - tide:.3f} {tide:.3f} 0 0 0 {r.sensor_height_m:g} {r.elevation_m:.0f}"
        f" {latitude:.6f} {longitude:.6f}"
    )


def _cg5_row(r: Reading) -> str:
    days = (r.clock - datetime(1900, 1, 1)).total_seconds() / 86400
    return (
        f"{float(r.line):10.7f} {float(r.station):12.7f} {0:9.4f} {r.gravity_mgal:10.3f}"
        f" {r.sd_mgal:5.3f} {r.tilt_arcsec:6.1f} {0:6.1f} {-2.5:5.2f} {r.tide_mgal:6.3f}"
        f" {r.duration_s:3.0f} {0:3} {r.clock:%H:%M:%S} {days:15.5f} {0:9.4f}  {r.clock:%Y/%m/%d}"
    )


def _cg6_row(r: Reading) -> str:
    end = r.clock + timedelta(seconds=r.duration_s or 0)
    tide, sd = r.tide_mgal or 0, r.sd_mgal or 0
    fields = (
        f"{r.station} {end:%Y-%m-%d %H:%M:%S} {r.gravity_mgal:.4f} {r.line} {sd:.4f} {sd / 8:.4f}"
        f" {r.gravity_mgal - tide:.4f} {r.tilt_arcsec:.1f} 0.0 1.0000 {tide:.4f} 0.0000 0.0000 0.0000"
        f" {r.duration_s:.0f} {r.sensor_height_m:.3f} {PLACE[0]:.6f} {PLACE[1]:.6f} 350.00 -- -- -- 11011"
    )
    return "\t".join(fields.split())


_WRITERS = {
    "scintrex-cg3": Writer(_cg3_row, _cg3_header, numbers_only=True),
    "scintrex-cg5": Writer(_cg5_row, lambda _: _CG5_HEADER, has_tilt=True, numbers_only=True),
    "scintrex-cg6": Writer(_cg6_row, lambda _: _CG6_HEADER, separator="\t", has_tilt=True),
    "zls-burris": Writer(_burris_row),
}
