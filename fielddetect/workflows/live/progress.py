"""Follow the crew's progress, and prompt it."""

from __future__ import annotations

import time
from collections import Counter, deque
from datetime import datetime, timedelta

from fielddetect.acquisition.journal import Entry
from fielddetect.model.events import Recorded
from fielddetect.model.messages import Message
from fielddetect.model.options import Options, names_in
from fielddetect.model.readings import Reading, station_key
from fielddetect.reduction import visits
from fielddetect.reduction.sessions import BREAK

# Crews return every one to two hours; drift bends too much beyond that.
BASE_EVERY_MIN = 90.0
REMIND_EVERY_MIN = 15.0
RECENT = 21
SHAKEN = 4.0  # times the usual SD
# 10 m of height between neighbours; more is likelier a slip of the finger.
ODD_JUMP_MGAL = 2.0


class ProgressMonitor:
    def __init__(self, options: Options) -> None:
        self._named = {station_key(name) for name in names_in(options.base)}
        self._separate_lines = options.lines != "shared"
        self._visits: Counter[str] = Counter()
        self._stations: set[tuple[str, str]] = set()
        self._busiest = ""
        self._last_at: dict[str, datetime] = {}
        self._recent: deque[Reading] = deque(maxlen=RECENT)
        self._heard = time.monotonic()
        self._reminded_min = 0.0

    def see(self, entry: Entry) -> Recorded:
        reading = entry.reading
        key, before = station_key(reading.station), self._recent[-1] if self._recent else None
        if before and reading.clock - before.clock > BREAK:
            self._last_at.clear()
        if before is None or station_key(before.station) != key:
            self._visits[key] += 1
            if self._visits[key] > self._visits[self._busiest]:
                self._busiest = key
        if not self._is_base(key):
            self._stations.add((reading.line * self._separate_lines, key))
        self._last_at[key], self._heard = reading.clock, time.monotonic()
        fault = self._fault(reading)
        self._recent.append(reading)
        return Recorded(entry.number, reading, fault, len(self._stations), self._since_base_min())

    def doubt_about(self, reading: Reading) -> str | None:
        """A doubt about a typed value, which must be asked before `see`."""
        jump = reading.gravity_mgal - self._recent[-1].gravity_mgal if self._recent else 0
        if abs(jump) <= ODD_JUMP_MGAL:
            return None
        return f"that is {jump:+.3f} mGal from the last reading: if mistyped, type strike last"

    def reminder(self, *, waiting_counts: bool) -> str | None:
        """Asked while nothing is arriving, so that the old rows of a dump raise none."""
        since = self._since_base_min()
        if since is None:
            return None
        since += waiting_counts * (time.monotonic() - self._heard) / 60
        if since < BASE_EVERY_MIN:
            self._reminded_min = 0
        elif self._reminded_min + REMIND_EVERY_MIN <= since < BREAK / timedelta(minutes=1):
            self._reminded_min = since
            return f"return to base: {since:.0f} minutes since it was read"
        return None

    def _is_base(self, key: str) -> bool:
        return key in (self._named or {self._busiest})

    def _since_base_min(self) -> float | None:
        seen = [
            self._last_at[key] for key in self._named or {self._busiest} if key in self._last_at
        ]
        return max((self._recent[-1].clock - max(seen)).total_seconds(), 0) / 60 if seen else None

    def _fault(self, reading: Reading) -> Message | None:
        if fault := visits.fault(reading, visits.usual_duration_s([*self._recent, reading])):
            return fault
        sds = sorted(r.sd_mgal for r in self._recent if r.sd_mgal)
        if len(sds) >= 5 and (reading.sd_mgal or 0) > SHAKEN * sds[len(sds) // 2]:
            return Message("shaken", "shaken far more than the others")
        return None
