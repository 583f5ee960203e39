"""Positions and heights from a receiver's NMEA GGA and GST sentences, matched to readings by time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from statistics import median

import pynmea2

from fielddetect.acquisition.decoding import Framer
from fielddetect.model.messages import Message
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import FRESH_S, GGA_QUALITIES, NO_FIX_SD_M, stated_sd_m
from fielddetect.model.units import MAX_ELEVATION_M, METRES_PER_DEGREE

RTK_FIXED = 4
QUALITIES = {1: "a plain fix", 2: "a differential fix", 3: "a plain fix", 4: "RTK", 5: "RTK float"}
# Corrections this old have made a height worse than a fresh one's usual error.
STALE_S = 30.0
# Heights need centimetres.
MIN_DECIMALS = 2
# Some receivers send GST less often than GGA.
GST_HOLDS = timedelta(seconds=10)
# An antenna that moved further during a reading was not standing on the station.
STILL_M = {True: 0.25, False: 15.0}
KEPT_FIXES = 43_200  # a long day, at one a second
KEPT_EVERY = timedelta(seconds=0.9)
MARGIN = timedelta(seconds=5)


@dataclass(frozen=True, slots=True)
class Fix:
    utc: datetime  # by the laptop, since GGA has no date
    latitude: float
    longitude: float
    antenna_m: float | None  # above the geoid
    quality: int
    decimals: int  # of the height, as sent
    age_s: float | None  # of the corrections
    sd_m: float | None = None  # of the height, by GST


class AntennaTrack:
    """Where the antenna has been."""

    def __init__(self, antenna_height_m: float) -> None:
        self.antenna_height_m = antenna_height_m
        self._framer = Framer()
        self._fixes: deque[Fix] = deque(maxlen=KEPT_FIXES)
        self._gst: tuple[datetime, float] | None = None
        self._told_decimals = self._is_stale = False

    def feed(self, data: bytes, utc: datetime) -> list[Message]:
        """Take in what arrived. Gives what the crew must hear now, while it can still be mended."""
        news: list[Message] = []
        for line in self._framer.feed(data):
            sentence = _parsed(line.data.decode("ascii", "replace"))
            if isinstance(sentence, pynmea2.GST) and (sd_m := _positive(sentence, 7)):
                self._gst = utc, sd_m
                if self._fixes and utc - self._fixes[-1].utc < KEPT_EVERY:
                    self._fixes[-1] = replace(self._fixes[-1], sd_m=sd_m)
            elif isinstance(sentence, pynmea2.GGA) and (fix := _fix(sentence, utc)):
                if self._gst and utc - self._gst[0] <= GST_HOLDS:
                    fix = replace(fix, sd_m=self._gst[1])
                news += self._news(fix)
                if len(self._fixes) > 1 and utc - self._fixes[-2].utc < KEPT_EVERY:
                    self._fixes.pop()
                self._fixes.append(fix)
        return news

    def _news(self, fix: Fix) -> Iterator[Message]:
        if fix.antenna_m is None:
            return
        # Some receivers leave out a last zero, so a short height among long ones says nothing.
        decimals = max(f.decimals for f in (fix, *islice(reversed(self._fixes), 5)))
        if decimals < MIN_DECIMALS and not self._told_decimals:
            self._told_decimals = True
            yield Message(
                "rounded_heights",
                f"The receiver sends heights rounded to {100 / 10**decimals:.0f} cm, and each"
                " centimetre is 2 µGal, so they count for less. Set its NMEA output to high"
                " precision (three decimals), or level the pegs.",
            )
        if fix.quality == RTK_FIXED and fix.age_s is not None:
            if fix.age_s > STALE_S and not self._is_stale:
                yield Message(
                    "stale_corrections",
                    f"The receiver's corrections are {fix.age_s:.0f} s old, so its heights drift"
                    " and count for less. Check the radio or mobile link to the base.",
                )
            self._is_stale = fix.age_s > (FRESH_S if self._is_stale else STALE_S)

    def placed(self, reading: Reading, utc: datetime) -> tuple[Reading, Message | None]:
        """The reading with the position at its time stamp, and what is wrong with that, if any."""
        if not reading.is_dated and self._fixes:
            utc += timedelta(days=round((self._fixes[-1].utc - utc) / timedelta(days=1)))
        middle = utc + timedelta(seconds=reading.to_middle_s)
        reach = timedelta(seconds=abs(reading.to_middle_s)) + MARGIN
        fixes = [fix for fix in self._fixes if abs(fix.utc - middle) <= reach]
        if not fixes:
            return reading, Message(
                "no_fix",
                f"has no GNSS position: there was no fix at {utc:%H:%M:%S} UTC. Check the receiver,"
                " its baud rate (--gnss-baud), and that the meter's and the laptop's clocks agree.",
            )
        fixes = [fix for fix in fixes if fix.quality == RTK_FIXED] or fixes
        nearest = min(fixes, key=lambda fix: abs(fix.utc - middle))
        exact = nearest.quality == RTK_FIXED
        still = [fix for fix in fixes if _apart_m(fix, nearest) <= STILL_M[exact]]
        during = [fix for fix in fixes if abs(fix.utc - middle) <= reach - MARGIN]
        if 2 * sum(fix not in still for fix in during) > len(during):
            moving = "has no GNSS position: the antenna was moving. Stand it on the station."
            return reading, Message("antenna_moving", moving)
        position = median(f.latitude for f in still), median(f.longitude for f in still)
        heights = [(f.antenna_m, _sd_m(f), f.decimals) for f in still if f.antenna_m is not None]
        if not exact or not heights:
            # The SD tells the reduction how good the position is, and that the peg needs levelling.
            rough = None if exact else _sd_m(nearest)
            return replace(reading, position=position, elevation_sd_m=rough), Message(
                "rough_fix",
                f"has a rough position and no height: the receiver had {QUALITIES[nearest.quality]}."
                " Only RTK fixed is good enough. Wait for that and measure again, or level the peg.",
            )
        antenna_m, sds_m, decimals = zip(*heights, strict=True)
        # Rounding to a step leaves step / √12, and a still antenna does not average that out.
        sd_m = round(math.hypot(median(sds_m), 10.0 ** -max(decimals) / math.sqrt(12)), 3)
        elevation = round(median(antenna_m) - self.antenna_height_m, 4)
        reading = replace(reading, position=position, elevation_m=elevation, elevation_sd_m=sd_m)
        if sd_m < NO_FIX_SD_M:
            return reading, None
        return reading, Message(
            "poor_height",
            f"has a height that is good to {100 * sd_m:.0f} cm only, and counts for little."
            " Measure again once the receiver does better, or level the peg.",
        )


def _sd_m(fix: Fix) -> float:
    return stated_sd_m(GGA_QUALITIES[fix.quality], fix.sd_m, fix.age_s)


def _parsed(line: str) -> pynmea2.NMEASentence | None:
    try:
        return pynmea2.parse(line[line.rfind("$") :], check=True)
    except (ValueError, AttributeError, IndexError):
        return None


def _positive(sentence: pynmea2.NMEASentence, field: int) -> float | None:
    """None for a field that is absent, empty or nonsense."""
    try:
        value = float(sentence.data[field])
    except (ValueError, IndexError):
        return None
    return value if 0 < value < math.inf else None


def _fix(sentence: pynmea2.GGA, utc: datetime) -> Fix | None:
    try:
        if sentence.gps_qual not in GGA_QUALITIES:
            return None
        if sentence.lat_dir not in ("N", "S") or sentence.lon_dir not in ("E", "W"):
            return None
        if not (sentence.lat and sentence.lon):  # which would be read as zero
            return None
        latitude, longitude, height = sentence.latitude, sentence.longitude, sentence.altitude
    except (ValueError, AttributeError, IndexError):
        return None
    if abs(latitude) > 90 or abs(longitude) > 180 or latitude == longitude == 0:
        return None
    usable = (
        isinstance(height, float)
        and abs(height) < MAX_ELEVATION_M
        and sentence.altitude_units == "M"
    )
    return Fix(
        utc,
        latitude,
        longitude,
        antenna_m=height if usable else None,
        quality=sentence.gps_qual,
        decimals=len(sentence.data[8].strip().partition(".")[2]) if usable else 0,
        age_s=_positive(sentence, 12),
    )


def _apart_m(one: Fix, other: Fix) -> float:
    east = (one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
    return METRES_PER_DEGREE * math.hypot(east, one.latitude - other.latitude)
