"""How high each station is, from the best source alone, and how far that can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.places import FLOOR_SD_M, LEVELLED_SD_M, PositionList
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import MAX_SURVEYED_SD_M, ReceiverHeights
from fielddetect.model.units import MAX_ELEVATION_M
from fielddetect.reduction.locating.identity import StationIndex
from fielddetect.reduction.locating.names import few_names

# The steps that heights are commonly rounded to, coarsest first.
ROUNDINGS_M = (1.0, 0.5, 0.1)
# Rounding shows once this many heights share it; fewer may be round by chance.
MIN_ROUNDED_HEIGHTS = 3
# Among heights in millimetres, this share of whole metres is no chance: none were levelled.
TELLING_WHOLE_SHARE = 0.1
# Repeats of a surveyed height that differ by more hold a blunder: this is 10 µGal.
DISAGREEMENT_M = 0.05
# A shot with an error this many times that of the peg's best is not used: it was taken again.
SUPERSEDED = 2.0


class _Shot(NamedTuple):
    """One measurement of a height."""

    elevation_m: float  # NaN if it gave none
    sd_m: float | None  # as a receiver states it
    turn: float  # rises in the order of measuring

    @property
    def has_height(self) -> bool:
        return abs(self.elevation_m) < MAX_ELEVATION_M

    @property
    def is_surveyed(self) -> bool:
        return self.has_height and (self.sd_m or 0) <= MAX_SURVEYED_SD_M


def elevations(
    readings: Sequence[Reading], stations: StationIndex, rows: list[list[int]]
) -> tuple[Array, Array, ReceiverHeights | None, list[str]]:
    """Elevations and their standard errors in metres, from one source: datums differ."""
    shots = _best_source(readings, stations, rows)
    surveyed = [[shot for shot in group if shot.is_surveyed] for group in shots]
    every = [[shot for shot in group if shot.has_height] for group in shots]
    # Among good heights, its neighbours say more of a peg than a shot that is metres off.
    is_surveyed = 2 * sum(map(bool, surveyed)) >= sum(map(bool, every))
    used = [_best(group) for group in (surveyed if is_surveyed else every)]
    firsts = [group[0] for group in used if group]
    unstated = unstated_sd_m([shot.elevation_m for shot in firsts if shot.sd_m is None])
    rounding = unstated_sd_m([shot.elevation_m for shot in firsts if shot.sd_m is not None])
    elevation, error, by_receiver, turn = np.full((4, len(shots)), np.nan)
    disputed = []
    for station, repeats in enumerate(used):
        if not repeats:
            by_receiver[station] = min((s.sd_m for s in shots[station] if s.sd_m), default=np.nan)
            turn[station] = min((shot.turn for shot in shots[station]), default=np.nan)
            continue
        values = [shot.elevation_m for shot in repeats]
        best = min(repeats, key=lambda shot: shot.sd_m or 0)
        stated = unstated if best.sd_m is None else max(best.sd_m, rounding)
        spread = max(values) - min(values)
        elevation[station], error[station] = median(values), max(stated, spread / 2)
        turn[station] = repeats[0].turn
        if (best.sd_m or 0) > LEVELLED_SD_M:  # no receiver is as good as a level
            by_receiver[station] = error[station]
        if stated <= MAX_SURVEYED_SD_M and spread > max(DISAGREEMENT_M, 4 * stated):
            disputed.append(stations.names[station])
    # Heights that are all rough, as by a meter's own GPS, are told of as a whole.
    has_receiver = is_surveyed and np.nanmin(by_receiver, initial=np.inf) <= MAX_SURVEYED_SD_M
    receiver = ReceiverHeights(by_receiver, turn) if has_receiver else None
    return elevation, error, receiver, disputed_notes(disputed)


def disputed_notes(names: Sequence[str]) -> list[str]:
    """On the stations, if any, whose repeated heights disagree."""
    listed = few_names(names)
    return [
        f"Some stations are given different heights ({listed}). The middle one was used."
    ] * bool(names)


def listed_sensor_heights_m(stations: StationIndex, rows: list[list[int]]) -> Array | None:
    """Each station's instrument height, where the list has such a column."""
    column = stations.listing.listed.sensor_height_m if stations.listing else None
    if column is None:
        return None
    return np.array([np.fmax.reduce(column[group], initial=np.nan) for group in rows])


def _best(shots: list[_Shot]) -> list[_Shot]:
    """Those about as good as the best. A height copied without its accuracy is no levelled one."""
    stated = {shot.elevation_m for shot in shots if shot.sd_m is not None}
    shots = [shot for shot in shots if shot.sd_m is not None or shot.elevation_m not in stated]
    least = min((shot.sd_m or 0 for shot in shots), default=0)
    return [shot for shot in shots if (shot.sd_m or 0) <= SUPERSEDED * least]


def _best_source(
    readings: Sequence[Reading], stations: StationIndex, rows: list[list[int]]
) -> list[list[_Shot]]:
    """Each station's shots: those of the list, if it has a height for any."""
    # Each meter's crew has a walk of its own.
    walk = np.argsort(np.argsort([reading.meter for reading in readings], kind="stable")).tolist()
    if stations.listing is not None:
        listed = [
            [_listed(stations.listing.listed, row, walk[min(read)]) for row in group]
            for group, read in zip(rows, stations.readings, strict=True)
        ]
        if any(shot.has_height for group in listed for shot in group):
            return listed
    return [[_carried(readings[at], walk[at]) for at in sorted(read)] for read in stations.readings]


def _listed(listed: PositionList, row: int, walked: int) -> _Shot:
    """A list without times may be sorted by name, so the meter's walk stands in for its order."""
    receiver = listed.receiver
    sd_m = float(receiver.sd_m[row]) if receiver else math.nan
    turn = walked if receiver is None or receiver.turn is None else float(receiver.turn[row])
    return _Shot(float(listed.elevation_m[row]), None if math.isnan(sd_m) else sd_m, turn)


def _carried(reading: Reading, walked: int) -> _Shot:
    elevation_m = math.nan if reading.elevation_m is None else reading.elevation_m
    return _Shot(elevation_m, reading.elevation_sd_m, walked)


def unstated_sd_m(values: Sequence[float]) -> float:
    """The error that the look of the numbers implies: rounding to a step leaves step / √12."""
    if len(values) < MIN_ROUNDED_HEIGHTS:
        return LEVELLED_SD_M
    if len(set(values)) == 1:
        return FLOOR_SD_M  # a floor, or a value typed once
    for step in ROUNDINGS_M:
        if all(_is_round(value, step) for value in values):
            return step / math.sqrt(12)
    whole = [value for value in values if _is_round(value, 1.0)]
    fine = sum(not _is_round(value, LEVELLED_SD_M) for value in values)
    telling = len(whole) >= max(MIN_ROUNDED_HEIGHTS, TELLING_WHOLE_SHARE * len(values))
    if telling and len(set(whole)) > 1 and 2 * fine > len(values) - len(whole):
        return 1 / math.sqrt(12)
    return LEVELLED_SD_M


def _is_round(value: float, step: float) -> bool:
    return abs(math.remainder(value, step)) < 1e-6
