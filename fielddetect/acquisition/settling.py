"""One reading from a stream of samples, once the meter has come to rest."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from datetime import timedelta
from statistics import fmean, linear_regression, stdev

from fielddetect.acquisition.profiles import Settling
from fielddetect.model.readings import Reading
from fielddetect.model.units import UGAL_PER_MGAL

# After a longer gap the meter may have been moved.
LONGEST_GAP = timedelta(seconds=30)
MIN_SAMPLES = 3
# In windows: a meter that is still moving after this needs the operator.
PATIENCE = 10


class Settler:
    """Averages the samples that follow the naming of a station."""

    def __init__(self, rule: Settling) -> None:
        self.rule = rule
        self.station: str | None = None
        self._window: deque[Reading] = deque(maxlen=max(rule.samples, MIN_SAMPLES))
        self._seen = 0

    def name(self, station: str) -> None:
        self.station, self._seen = station, 0
        self._window.clear()

    @property
    def just_overdue(self) -> bool:
        return self.station is not None and self._seen == PATIENCE * self.rule.samples

    def feed(self, sample: Reading) -> Reading | None:
        if self.station is None:
            return None
        if self._window and abs(sample.clock - self._window[-1].clock) > LONGEST_GAP:
            self._window.clear()
        self._window.append(sample)
        self._seen += 1
        return self.take() if len(self._window) == self._window.maxlen and self._at_rest() else None

    def take(self) -> Reading | None:
        """The mean of the latest samples, at rest or not. None if there are too few."""
        if self.station is None or len(self._window) < MIN_SAMPLES:
            return None
        first, last = self._window[0], self._window[-1]
        values = [sample.gravity_mgal for sample in self._window]
        tilts = [sample.tilt_arcsec for sample in self._window if sample.tilt_arcsec is not None]
        reading = replace(
            last,
            station=self.station,
            gravity_mgal=round(fmean(values), 6),
            sd_mgal=round(stdev(values), 6),
            tilt_arcsec=fmean(tilts) if tilts else None,
            to_middle_s=(first.clock - last.clock).total_seconds() / 2,
        )
        self.station = None
        return reading

    def _at_rest(self) -> bool:
        """No creep across the window, and a mean that is known as well as that.

        Over n samples, both n · |slope| and twice the standard error, 2 s / √n, are within the rule.
        """
        ugal = [sample.gravity_mgal * UGAL_PER_MGAL for sample in self._window]
        creep = linear_regression(range(len(ugal)), ugal).slope * len(ugal)
        return max(abs(creep), 2 * stdev(ugal) / math.sqrt(len(ugal))) <= self.rule.within_ugal
