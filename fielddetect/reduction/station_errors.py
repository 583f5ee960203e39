"""The errors that an adjustment leaves in the stations, alone and shared, for the detector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fielddetect.geometry.patterns import principal
from fielddetect.model.arrays import Array
from fielddetect.reduction.drift import (
    LIKELY_BEND_UGAL_H,
    UNTIED_UGAL,
    Adjustment,
)
from fielddetect.reduction.knocks import Knock

# What drift that no repeat checks is likely to do. A tide left in bends it much more.
LIKELY_RATE_UGAL_H = 50.0
TIDE_BEND_UGAL_H = 12.0
# Shared errors that move no station by more than this are counted with the noise.
NEGLIGIBLE_UGAL = 2.0
MAX_PATTERNS = 60


def own_sd_ugal(adjustment: Adjustment) -> Array:
    """A station with two visits that disagree is no surer than their difference."""
    station, sd = adjustment.network.visits.station, adjustment.station_weights**-0.5
    for jump, size in zip(adjustment.jumps, adjustment.jump_ugal, strict=True):
        at = station[jump.likeliest]
        if not jump.is_tare and (station == at).sum() < 3:
            sd[at] = max(sd[at], abs(size) / 2)
    return sd


def shared_errors_ugal(
    adjustment: Adjustment, knocks: Sequence[Knock], base: int, *, tide_known: bool
) -> Array:
    """Errors that stations share: of the drift, of tares, and of parts not tied to the base.

    Returns
    -------
    (stations, k) array
        P in µGal, such that P Pᵀ is their covariance. Its columns are principal components, the
        largest first, and zero at the base.
    """
    network = adjustment.network
    bend = max(adjustment.bend_ugal_h, LIKELY_BEND_UGAL_H if tide_known else TIDE_BEND_UGAL_H)
    likely = replace(adjustment, bend_ugal_h=bend, rate_ugal_h=LIKELY_RATE_UGAL_H)
    patterns = np.hstack([likely.shared_errors(), *(k.errors_ugal(adjustment) for k in knocks)])
    levels = [UNTIED_UGAL * (network.part == part) for part in network.untied]
    patterns = np.column_stack([patterns - patterns[base], *levels])
    patterns = principal(patterns)[:, :MAX_PATTERNS]
    return np.asarray(patterns[:, np.abs(patterns).max(axis=0) > NEGLIGIBLE_UGAL])
