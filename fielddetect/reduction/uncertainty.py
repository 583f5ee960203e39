"""How far off the station values may be: each alone, and together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.reduction.drift import Adjustment, Event
from fielddetect.reduction.tares import USUAL_JUMP_UGAL

# What drift that no repeat checks is likely to do. A tide left in bends it much more.
LIKELY_RATE_UGAL_H = 50.0
LIKELY_BEND_UGAL_H = 2.0
TIDE_BEND_UGAL_H = 12.0
UNTIED_UGAL = 500.0
# Shared errors that move no station by more than this are counted with the noise.
NEGLIGIBLE_UGAL = 2.0
MAX_PATTERNS = 60


def own_sd_ugal(adjustment: Adjustment) -> Array:
    """A station with two visits that disagree is no surer than their difference."""
    station, sd = adjustment.network.visits.station, adjustment.station_weights**-0.5
    for event, size in zip(adjustment.events, adjustment.event_ugal, strict=True):
        at = station[event.likeliest]
        if not event.is_tare and (station == at).sum() < 3:
            sd[at] = max(sd[at], abs(size) / 2)
    return sd


def shared_errors_ugal(
    adjustment: Adjustment, suspects: list[Event], base: int, *, tide_known: bool
) -> Array:
    """Stations × patterns, the largest first, each at its likely size and zero at the base."""
    network = adjustment.network
    bend = max(adjustment.bend_ugal_h, LIKELY_BEND_UGAL_H if tide_known else TIDE_BEND_UGAL_H)
    maybe = [replace(event, prior_ugal=0, prior_sd_ugal=USUAL_JUMP_UGAL) for event in suspects]
    patterns = replace(
        adjustment,
        events=(*adjustment.events, *maybe),
        bend_ugal_h=bend,
        rate_ugal_h=LIKELY_RATE_UGAL_H,
    ).shared_errors()
    levels = [UNTIED_UGAL * (network.part == part) for part in network.untied]
    patterns = np.column_stack([patterns - patterns[base], *levels])
    principal = patterns @ np.linalg.eigh(patterns.T @ patterns)[1][:, ::-1][:, :MAX_PATTERNS]
    return np.asarray(principal[:, np.abs(principal).max(axis=0) > NEGLIGIBLE_UGAL])
