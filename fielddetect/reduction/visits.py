"""Which readings are fit to use, and their means by visit: a stay without moving the meter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.messages import Message
from fielddetect.model.readings import Reading
from fielddetect.reduction.sessions import BREAK

MAX_PAUSE_H = 0.25
# A meter left running for hours shows its drift, which one mean would hide.
MAX_VISIT_H = 0.75
# Between readings of one visit, where there are too few to tell; and the least believed.
USUAL_SCATTER_UGAL = 3.0
MIN_SCATTER_UGAL = 1.0
# A reading this far from the median of three or more, in µGal and in scatters, is an outlier.
OUTLIER_UGAL = 15.0
OUTLIER_SCATTERS = 5.0
# No tide or drift moves a standing meter so far within the hour.
MOVED_UGAL, MOVED_WITHIN_H = 100.0, 1.0

# A reading is aborted if it is under both of these: crews also choose short readings on purpose.
ABORTED_S = 20.0
ABORTED_SHARE = 0.4
# At this tilt the correction is 41 µGal, and a slightly wrong tilt sensor already costs several.
MAX_TILT_ARCSEC = 60.0


@dataclass(frozen=True, eq=False)
class Visits:
    """By meter, then by time."""

    of_reading: Indices  # -1 for an outlier
    off_ugal: Array  # of each reading, from the median of its visit
    share: Array  # of each reading in its visit's mean
    station: Indices
    meter: Indices
    run: Indices  # one meter's work without a long break
    hours: Array
    ugal: Array
    variance: Array  # of the mean, from its readings alone
    scatter_ugal: float

    def __len__(self) -> int:
        return len(self.station)

    def mean(self, by_reading: Array) -> Array:
        return np.asarray(np.bincount(self.of_reading.clip(0), self.share * by_reading))


def group(station: Indices, meter: Indices, hours: Array, ugal: Array, sample_sd: Array) -> Visits:
    """Group n readings, in order of time, into visits, and take the weighted mean of each.

    Parameters
    ----------
    station, meter : (n,) int array
    hours, ugal : (n,) array
        The time, and gravity with the tide out, each from any zero.
    sample_sd : (n,) array
        The meter's own SD, in any unit; NaN or 0 where it gave none.
    """
    order = np.argsort(meter, kind="stable")
    new_run = np.r_[
        True, (np.diff(meter[order]) != 0) | (np.diff(hours[order]) > BREAK.seconds / 3600)
    ]
    new = (
        new_run
        | np.r_[True, (np.diff(station[order]) != 0) | (np.diff(hours[order]) > MAX_PAUSE_H)]
    )
    since = hours[order] - hours[order][new][np.cumsum(new) - 1]
    new |= np.r_[True, np.diff(since // MAX_VISIT_H) != 0]
    steps = np.abs(np.diff(ugal[order]))[~new[1:]]
    scatter = USUAL_SCATTER_UGAL
    if len(steps) >= 5:
        scatter = max(1.05 * float(np.median(steps)), MIN_SCATTER_UGAL)
    limit = max(OUTLIER_UGAL, OUTLIER_SCATTERS * scatter)
    new |= _steps_within(new, station[order], ugal[order], limit)
    visit = np.empty(len(order), dtype=np.intp)
    visit[order] = np.cumsum(new) - 1

    values, starts = ugal[order].tolist(), [*np.flatnonzero(new), len(order)]
    off = ugal - np.array([median(values[a:b]) for a, b in pairwise(starts)])[visit]
    far = np.abs(off) > limit
    outlier = far & (2 * np.bincount(visit, far) < np.bincount(visit))[visit]

    weight = _weights(sample_sd) * ~outlier
    total, count = np.bincount(visit, weight), np.bincount(visit, ~outlier)
    share = weight / total[visit]
    mean = np.bincount(visit, share * ugal)
    own = np.bincount(visit, share * (ugal - mean[visit]) ** 2) / np.maximum(count - 1, 1)
    return Visits(
        of_reading=np.where(outlier, -1, visit),
        off_ugal=off,
        share=share,
        station=station[order][new],
        meter=meter[order][new],
        run=(np.cumsum(new_run) - 1)[new],
        hours=np.asarray(np.bincount(visit, share * hours)),
        ugal=np.asarray(mean),
        variance=np.maximum(scatter**2 / total, own),
        scatter_ugal=scatter,
    )


def _steps_within(new: Mask, station: Indices, ugal: Array, limit_ugal: float) -> Mask:
    """Where a visit's readings step from one steady level to another, as after a knock.

    Each level becomes a visit, so that a tare can lie between them. A lone reading among several
    is left to be an outlier, and a lone pair is parted only if other visits can judge it.
    """
    visit, step = np.cumsum(new) - 1, np.abs(np.diff(ugal, prepend=ugal[0]))
    parted = ~new & (step > limit_ugal)
    starts, visits = np.r_[np.flatnonzero(new), len(new)], np.bincount(station[new])
    for number in np.unique(visit[parted]):
        own = slice(*starts[number : number + 2])
        levels = np.split(ugal[own], np.flatnonzero(parted[own]))
        is_pair = len(ugal[own]) == 2 and visits[station[own][0]] > 2
        is_steady = max(map(np.ptp, levels)) < step[own][parted[own]].min() / 2
        parted[own] &= is_steady and (is_pair or min(map(len, levels)) > 1)
    return np.asarray(parted)


def never_renamed(station: Indices, meter: Indices, hours: Array, ugal: Array) -> list[int]:
    """Stations whose readings step again and again in one stay: the meter was moved meanwhile.

    The arrays are those of `group`. One step may be a knock, and a spike is a bad reading.
    """
    order = np.argsort(meter, kind="stable")
    station, step = station[order], np.diff(ugal[order])
    stays = (np.diff(station) == 0) & (np.diff(meter[order]) == 0)
    stays &= np.diff(hours[order]) < MOVED_WITHIN_H
    large = stays & (np.abs(step) > MOVED_UGAL)
    spike = large[:-1] & stays[1:] & (np.abs(step[:-1] + step[1:]) < MOVED_UGAL / 2)
    large[:-1] &= ~spike
    large[1:] &= ~spike
    stay = np.cumsum(~stays)
    return sorted(set(station[1:][large & (np.bincount(stay, large)[stay] > 1)].tolist()))


def usual_duration_s(readings: Sequence[Reading]) -> float:
    return median([reading.duration_s for reading in readings if reading.duration_s] or [0.0])


def fault(reading: Reading, usual_s: float) -> Message | None:
    """Why the reading cannot be used, if so."""
    duration = reading.duration_s
    if usual_s and duration is not None and duration < min(ABORTED_S, ABORTED_SHARE * usual_s):
        return Message("aborted", f"aborted after {duration:g} s")
    if reading.tilt_arcsec is not None and reading.tilt_arcsec > MAX_TILT_ARCSEC:
        return Message("tilted", f"tilted by {reading.tilt_arcsec:.0f} arcseconds")
    return None


def _weights(sample_sd: Array) -> Array:
    """The meter's SD is no error, but a reading with far more than the usual was shaken."""
    stated = sample_sd > 0
    if not stated.any():
        return np.ones(len(sample_sd))
    relative = np.where(stated, sample_sd / np.median(sample_sd[stated]), 1)
    return np.asarray(2 / (1 + np.clip(relative, 1, 100) ** 2))
