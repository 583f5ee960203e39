"""Positions from a receiver's NMEA GGA sentences, matched to readings by time."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from statistics import median

import pynmea2

from fielddetect.acquisition.decoding import Framer
from fielddetect.model.messages import Message
from fielddetect.model.readings import Reading
from fielddetect.model.units import MAX_ELEVATION_M, METRES_PER_DEGREE

RTK_FIXED = 4
# The other qualities are no fix, dead reckoning, a typed position and a simulator.
QUALITIES = {1: "a plain fix", 2: "a differential fix", 3: "a plain fix", 4: "RTK", 5: "RTK float"}
RTK_HEIGHT_SD_M = 0.015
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


class AntennaTrack:
    """Where the antenna has been."""

    def __init__(self, antenna_height_m: float) -> None:
        self.antenna_height_m = antenna_height_m
        self._framer = Framer()
        self._fixes: deque[Fix] = deque(maxlen=KEPT_FIXES)

    def feed(self, data: bytes, utc: datetime) -> None:
        for line in self._framer.feed(data):
            if fix := _fix(line.data.decode("ascii", "replace"), utc):
                if len(self._fixes) > 1 and utc - self._fixes[-2].utc < KEPT_EVERY:
                    self._fixes.pop()
                self._fixes.append(fix)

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
        heights = [fix.antenna_m for fix in still if fix.antenna_m is not None]
        if not exact or not heights:
            return replace(reading, position=position), Message(
                "rough_fix",
                f"has a rough position and no height: the receiver had {QUALITIES[nearest.quality]}."
                " Only RTK fixed is good enough. Wait for that and measure again, or level the peg.",
            )
        elevation = round(median(heights) - self.antenna_height_m, 4)
        return replace(
            reading, position=position, elevation_m=elevation, elevation_sd_m=RTK_HEIGHT_SD_M
        ), None


def _fix(line: str, utc: datetime) -> Fix | None:
    try:
        sentence = pynmea2.parse(line[line.rfind("$") :], check=True)
        if not isinstance(sentence, pynmea2.GGA) or sentence.gps_qual not in QUALITIES:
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
    return Fix(utc, latitude, longitude, height if usable else None, sentence.gps_qual)


def _apart_m(one: Fix, other: Fix) -> float:
    east = (one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
    return METRES_PER_DEGREE * math.hypot(east, one.latitude - other.latitude)
