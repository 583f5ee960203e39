"""Positions and heights from a receiver's NMEA GGA and GST sentences, matched to readings by time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import islice
from statistics import median

import pynmea2

from fielddetect.acquisition.decoding import Framer
from fielddetect.model.messages import Message
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import FRESH_S, GGA_QUALITIES, NO_FIX_SD_M, stated_sd_m
from fielddetect.model.units import MAX_ELEVATION_M, METRES_PER_DEGREE

RTK_FIXED = 4
QUALITIES = {
    1: "a plain fix",
    2: "a differential fix",
    3: "a plain fix",
    4: "RTK",
    5: "RTK float",
    9: "an SBAS fix",
}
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
# Two sentences no further apart than this show that the receiver's clock is running.
TICK = timedelta(seconds=30)
# A receiver with a fix is wrong by the leap seconds at most (18), until it has heard of them.
MAX_STEP_BACK = timedelta(seconds=30)
# Pieces of an earlier track that are read at a time: some 20 ms of work.
RECALLED_AT_ONCE = 250

CLOCK_WENT_BACK = Message(
    "clock_went_back",
    "The receiver's time has gone back, so its positions may be old ones, and new readings get"
    " none. Check the receiver. If only its clock was set, start again.",
)

# Bytes as they were kept: when they came, and the antenna's height if one was given.
Received = tuple[bytes, datetime, float | None]


@dataclass(frozen=True, slots=True)
class Fix:
    utc: datetime  # when it was taken, by the laptop's clock
    latitude: float
    longitude: float
    antenna_m: float | None  # above the geoid
    quality: int
    decimals: int  # of the height, as sent
    age_s: float | None  # of the corrections
    sd_m: float | None = None  # of the height, by GST
    laptop_ahead: timedelta = timedelta()  # of the receiver's clock
    pole_m: float = 0.0  # the antenna's height over the ground


class ReceiverClock:
    """Puts a sentence's own time on the laptop's clock, which may be set wrong.

    Sentences can come late but never early, so the least lag is the laptop's error. A backlog never
    runs backwards: that is a clock being set, or old sentences again.
    """

    def __init__(self) -> None:
        self.laptop_ahead: timedelta | None = None
        self.has_gone_back = False  # by more than a clock is set, and has not returned
        self._last: datetime | None = None

    def taken(self, own: time, arrived: datetime) -> datetime | None:
        """None while nothing shows that the sentence is not an old one."""
        stamp = _nearest_day(datetime.combine(arrived.date(), own, None), arrived)
        lag, last, self._last = arrived - stamp, self._last, stamp
        ahead = self.laptop_ahead
        if last and ahead is not None and stamp < last:
            self.has_gone_back |= last - stamp > MAX_STEP_BACK
            ahead = ahead if self.has_gone_back else None
        if abs(lag) <= MARGIN:  # perhaps because the laptop has just been set
            ahead = lag if ahead is None or abs(ahead) > MARGIN else min(ahead, lag)
        elif last and timedelta() < stamp - last <= TICK:
            ahead = lag if ahead is None else min(ahead, lag)
        self.laptop_ahead = ahead
        if ahead is None or lag < ahead:
            return None
        self.has_gone_back &= lag - ahead > MARGIN
        return None if self.has_gone_back else stamp + ahead


class AntennaTrack:
    """Where the antenna has been."""

    def __init__(self, antenna_height_m: float) -> None:
        self.antenna_height_m = antenna_height_m
        self._framer = Framer()
        self._fixes: deque[Fix] = deque(maxlen=KEPT_FIXES)
        self._gst: tuple[datetime, float] | None = None
        self._clock = ReceiverClock()
        self._told_decimals = self._is_stale = self._told_clock = self._is_late = False
        self._recalling: Iterator[bool] | None = None
        self._resumed_at = datetime.min

    def resume(self, utc: datetime, earlier: Iterator[Received]) -> None:
        """Start on what came before `utc`. A long track takes seconds, and `recall` goes on."""
        self._resumed_at, self._recalling = utc, self._steps_of_recall(earlier)

    @property
    def is_recalling(self) -> bool:
        return self._recalling is not None

    def recall(self) -> None:
        if self._recalling and not next(self._recalling, False):
            self._recalling = None

    def _steps_of_recall(self, earlier: Iterator[Received]) -> Iterator[bool]:
        before = AntennaTrack(0)
        for count, (data, utc, pole_m) in enumerate(earlier, 1):
            before.antenna_height_m = self.antenna_height_m if pole_m is None else pole_m
            if not data:  # a break, over which a clock may have been set
                before._framer, before._clock = Framer(), ReceiverClock()
            before.feed(data, utc)
            if count % RECALLED_AT_ONCE == 0:
                yield True
        self._fixes = deque((*before._fixes, *self._fixes), maxlen=KEPT_FIXES)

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
                had_gone_back = self._clock.has_gone_back
                if taken := self._clock.taken(sentence.timestamp, utc):
                    ahead = self._clock.laptop_ahead or timedelta()
                    news += self._timing_news(ahead, utc - taken)
                    if len(self._fixes) > 1 and abs(taken - self._fixes[-2].utc) < KEPT_EVERY:
                        self._fixes.pop()
                    pole_m = self.antenna_height_m
                    self._fixes.append(replace(fix, utc=taken, laptop_ahead=ahead, pole_m=pole_m))
                elif self._clock.has_gone_back and not had_gone_back:
                    news.append(CLOCK_WENT_BACK)
        return news

    def _timing_news(self, ahead: timedelta, late: timedelta) -> Iterator[Message]:
        if abs(ahead) > MARGIN and not self._told_clock:
            self._told_clock = True
            yield Message(
                "clocks_differ",
                f"The laptop's clock is {abs(ahead).total_seconds():.0f} s"
                f" {'ahead of' if ahead > timedelta() else 'behind'} the receiver's, so a reading"
                " may get another station's position. Set the laptop and the meter to the"
                " receiver's time. If they are right, its sentences come late: check its link.",
            )
        if late > MARGIN and not self._is_late:
            yield Message(
                "late_fixes",
                f"The receiver's positions are {late.total_seconds():.0f} s old when they come, so"
                " new readings get none. Check the receiver and its link. If the laptop's clock"
                " was changed, start again.",
            )
        self._is_late = late > (MARGIN / 2 if self._is_late else MARGIN)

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

    def can_place(self, reading: Reading, utc: datetime) -> bool:
        """False while the earlier track that it needs is still being recalled."""
        _, middle, reach = self._span(reading, utc)
        return not self.is_recalling or middle - reach >= self._resumed_at

    def _span(self, reading: Reading, utc: datetime) -> tuple[datetime, datetime, timedelta]:
        """A reading's time stamp with its date, its middle, and how far from that a fix counts."""
        if not reading.is_dated and (self._fixes or self.is_recalling):
            utc = _nearest_day(utc, self._fixes[-1].utc if self._fixes else self._resumed_at)
        to_middle = timedelta(seconds=reading.to_middle_s)
        return utc, utc + to_middle, abs(to_middle) + MARGIN

    def placed(self, reading: Reading, utc: datetime) -> tuple[Reading, Message | None]:
        """The reading with the position at its time stamp, and what is wrong with that, if any."""
        utc, middle, reach = self._span(reading, utc)
        first, last = middle - reach, middle + reach
        fixes = [fix for fix in self._fixes if first <= fix.utc <= last]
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
        if self._is_elsewhere_by_receiver(nearest, middle, reach):
            return reading, Message(
                "clocks_differ",
                "has no GNSS position: the laptop's clock and the receiver's put it in different"
                " places. Set the laptop and the meter to the receiver's time.",
            )
        position = median(f.latitude for f in still), median(f.longitude for f in still)
        heights = [
            (f.antenna_m - f.pole_m, _sd_m(f), f.decimals) for f in still if f.antenna_m is not None
        ]
        if not exact or not heights:
            # The SD tells the reduction how good the position is, and that the peg needs levelling.
            rough = None if exact else _sd_m(nearest)
            return replace(reading, position=position, elevation_sd_m=rough), Message(
                "rough_fix",
                f"has a rough position and no height: the receiver had {QUALITIES[nearest.quality]}."
                " Only RTK fixed is good enough. Wait for that and measure again, or level the peg.",
            )
        ground_m, sds_m, decimals = zip(*heights, strict=True)
        # Rounding to a step leaves step / √12, and a still antenna does not average that out.
        sd_m = round(math.hypot(median(sds_m), 10.0 ** -max(decimals) / math.sqrt(12)), 3)
        elevation = round(median(ground_m), 4)
        reading = replace(reading, position=position, elevation_m=elevation, elevation_sd_m=sd_m)
        if sd_m < NO_FIX_SD_M:
            return reading, None
        return reading, Message(
            "poor_height",
            f"has a height that is good to {100 * sd_m:.0f} cm only, and counts for little."
            " Measure again once the receiver does better, or level the peg.",
        )

    def _is_elsewhere_by_receiver(self, found: Fix, middle: datetime, reach: timedelta) -> bool:
        """A reading that was not just taken may have been stamped by either clock."""
        if abs(found.laptop_ahead) <= MARGIN or abs(self._fixes[-1].utc - middle) <= reach + TICK:
            return False
        other = min(self._fixes, key=lambda fix: abs(fix.utc - fix.laptop_ahead - middle))
        if abs(other.utc - other.laptop_ahead - middle) > reach:
            return False
        return _apart_m(found, other) > STILL_M[found.quality == other.quality == RTK_FIXED]


def _nearest_day(utc: datetime, to: datetime) -> datetime:
    return utc + timedelta(days=round((to - utc) / timedelta(days=1)))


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
        if sentence.gps_qual not in GGA_QUALITIES or not isinstance(sentence.timestamp, time):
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
