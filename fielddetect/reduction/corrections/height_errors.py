"""The errors of a satellite receiver's heights, as doubts that stations share.

Reflections and the air change over tens of minutes, so the error wanders along the walk. A receiver
knows nothing of either, and states too little. Where it loses its fix, as under a tree, the whole
patch is off together, by as much as would fake a void.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry import layout
from fielddetect.geometry.links import linked_groups
from fielddetect.geometry.patterns import Local, packed
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.messages import Message, counted
from fielddetect.model.places import LEVELLED_SD_M
from fielddetect.model.receivers import NO_FIX_SD_M
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.corrections.heights import reasons
from fielddetect.reduction.corrections.setting import Correction, StationSetting

NO_FIX = "no good satellite fix"
# In stated SDs: what wanders, and what is new at each peg. Together, one and a half.
WANDER = 1.4
OWN = 0.6
# In stations. The correlation falls to 1/e over six or seven, some 25 minutes of work.
REACH = 3
# Pegs without a fix are one patch if they are neighbours, also across a diagonal.
PATCH_SPACINGS = 1.6
# Enough for the stations that the detector takes at once. Longer walks use each pattern again.
MAX_WANDER_PATTERNS = 160
MAX_PATCH_PATTERNS = 40


def correction(setting: StationSetting) -> Correction:
    """No change to gravity: only doubts, and the pegs to level."""
    receiver, measured = setting.receiver, setting.measured.elevation_m
    is_finished = setting.finished_mgal is not None
    if receiver is None:
        return Correction()
    poor = receiver.sd_m >= NO_FIX_SD_M
    used = np.isfinite(receiver.sd_m)
    if not is_finished:  # a height that was filled in has another doubt
        used &= setting.heights.elevation_m == measured
    sd_m = np.where(used, receiver.sd_m, 0)
    turn = np.arange(len(sd_m)) if receiver.turn is None else receiver.turn
    step = np.argsort(np.argsort(turn, kind="stable"))
    # Pegs without a fix are solved another way, so their wander is not that of the rest.
    lost = used & poor
    points = np.c_[setting.x_m, setting.y_m]
    doubts_m = np.hstack(
        [
            WANDER * packed(_wander(step, np.where(lost, 0, sd_m)), points, MAX_WANDER_PATTERNS),
            packed(_wander(step, np.where(lost, sd_m, 0)), points, MAX_PATCH_PATTERNS),
            packed(_patches(points, lost, sd_m), points, MAX_PATCH_PATTERNS),
        ]
    )
    return Correction(
        doubts_mgal=height_mgal_per_m(setting.options.ground_kg_m3) * doubts_m,
        warnings=(_warning(poor),) if poor.any() else (),
        level_again=reasons(poor, NO_FIX),
        own_height_sd_m=np.where(used, np.hypot(OWN * sd_m, LEVELLED_SD_M), np.nan),
    )


def _wander(step: Indices, sd_m: Array) -> list[Local]:
    """Patterns of an error that wanders along the walk.

    Parameters
    ----------
    step : (n,) int array
        Each station's place in the order of measuring.
    sd_m : (n,) array
        The error's size there, or 0.

    Returns
    -------
    list of (rows, sizes in m)
        Each pattern is a bump exp(−|step − knot| / REACH), with a knot every REACH steps,
        and the rows are scaled to `sd_m`. Stations d steps apart then have the correlation
        (1 + d/REACH) exp(−d/REACH), nearly.
    """
    rows = np.flatnonzero(sd_m)
    knots = np.round(step[rows] / REACH).astype(int)[:, None] + np.arange(-3, 4)
    knots = knots.clip(0, math.ceil(step.max() / REACH))
    bumps = np.exp(-np.abs(step[rows, None] / REACH - knots))
    bumps[:, 1:][np.diff(knots) == 0] = 0  # clipped at an end of the walk
    bumps *= (sd_m[rows] / np.linalg.norm(bumps, axis=1))[:, None]
    felt = bumps > 0
    return _by_source(rows[felt.nonzero()[0]], knots[felt], bumps[felt])


def _patches(points_m: Array, lost: Mask, sd_m: Array) -> list[Local]:
    """An offset for each patch of neighbours without a fix."""
    rows = patch = np.flatnonzero(lost)
    if len(rows) > 1:
        apart, near = cKDTree(points_m[rows]).query(points_m[rows], k=min(9, len(rows)))
        one, rank = np.nonzero(apart <= PATCH_SPACINGS * layout.spacing_m(*points_m.T))
        patch = linked_groups(len(rows), one, near[one, rank])
    return _by_source(rows, patch, sd_m[rows])


def _by_source(rows: Indices, sources: Indices, sizes: Array) -> list[Local]:
    """A pattern for each source. Signs are random, so that those in one column form no trend."""
    order = np.argsort(sources, kind="stable")
    parts = np.split(order, np.unique(sources[order], return_index=True)[1])[1:]
    signs = np.random.default_rng(0).choice([-1, 1], len(parts))
    return [(rows[part], sign * sizes[part]) for part, sign in zip(parts, signs, strict=True)]


def _warning(poor: Mask) -> Message:
    return Message(
        "no_good_fix",
        f"The receiver had NO GOOD FIX at {counted(int(poor.sum()), 'station')} of {len(poor):,}."
        " Heights there may be off by decimetres, so those stations count for little and a void"
        " under them can be missed. Level them, and give the new heights with accuracy and status"
        " left empty.",
    )
