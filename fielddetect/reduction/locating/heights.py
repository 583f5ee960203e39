"""Each station's elevation, and how good it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.places import LEVELLED_SD_M
from fielddetect.model.readings import Reading
from fielddetect.model.units import MAX_ELEVATION_M
from fielddetect.reduction.locating.fixes import MAX_SURVEYED_SD_M
from fielddetect.reduction.locating.identity import StationIndex
from fielddetect.reduction.locating.names import few_names

# One height for all may be a floor, which is flat to about this, or a value typed once.
FLOOR_SD_M = 0.02
# The steps that heights are commonly rounded to, coarsest first.
ROUNDINGS_M = (1.0, 0.5, 0.1)
# Rounding shows once this many heights share it; fewer may be round by chance.
MIN_ROUNDED_HEIGHTS = 3
# Among heights in millimetres, this share of whole metres is no chance: none were levelled.
TELLING_WHOLE_SHARE = 0.1
# Repeats of a surveyed height that differ by more hold a blunder: this is 10 µGal.
DISAGREEMENT_M = 0.05

_Heights = list[list[tuple[float, float | None]]]  # each station's values, with a stated error


def elevations(
    readings: Sequence[Reading], stations: StationIndex, rows: list[list[int]]
) -> tuple[Array, Array, list[str]]:
    """Elevations and their standard errors in metres, from one source: datums differ."""
    heights = _best_source(readings, stations, rows)
    unstated = _unstated_sd_m([h for values in heights for h, sd in values[:1] if sd is None])
    elevation, error = np.full((2, len(heights)), np.nan)
    disputed = []
    for station, repeats in enumerate(heights):
        if not repeats:
            continue
        values = [value for value, _ in repeats]
        stated = max(LEVELLED_SD_M, min(unstated if sd is None else sd for _, sd in repeats))
        spread = max(values) - min(values)
        elevation[station], error[station] = median(values), max(stated, spread / 2)
        if stated <= MAX_SURVEYED_SD_M and spread > max(DISAGREEMENT_M, 4 * stated):
            disputed.append(stations.names[station])
    note = f"Some stations are given different heights ({few_names(disputed)}). The middle one was used."
    return elevation, error, [note] if disputed else []


def _best_source(
    readings: Sequence[Reading], stations: StationIndex, rows: list[list[int]]
) -> _Heights:
    if stations.listing is not None:
        column = stations.listing.listed.elevation_m.tolist()
        listed: _Heights = [
            [(column[row], None) for row in group if abs(column[row]) < MAX_ELEVATION_M]
            for group in rows
        ]
        if any(listed):
            return listed
    surveyed: _Heights = [[] for _ in rows]
    rough: _Heights = [[] for _ in rows]
    for station, group in enumerate(stations.readings):
        for index in group:
            value, sd = readings[index].elevation_m, readings[index].elevation_sd_m
            if value is not None and abs(value) < MAX_ELEVATION_M:
                (rough if (sd or 0) > MAX_SURVEYED_SD_M else surveyed)[station].append((value, sd))
    return surveyed if 2 * sum(map(bool, surveyed)) >= sum(map(bool, rough)) else rough


def _unstated_sd_m(values: Sequence[float]) -> float:
    """The error that the look of the numbers implies: rounding to a step leaves step / √12."""
    if len(values) < MIN_ROUNDED_HEIGHTS:
        return LEVELLED_SD_M
    if len(set(values)) == 1:
        return FLOOR_SD_M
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
