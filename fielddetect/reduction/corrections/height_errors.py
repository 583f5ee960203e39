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
    doubts_m = np.hstack(
        [
            WANDER * _wander(step, np.where(lost, 0, sd_m), MAX_WANDER_PATTERNS),
            _wander(step, np.where(lost, sd_m, 0), MAX_PATCH_PATTERNS),
            _patches(setting.x_m, setting.y_m, lost) * sd_m[:, None],
        ]
    )
    return Correction(
        doubts_mgal=height_mgal_per_m(setting.options.ground_kg_m3) * doubts_m,
        warnings=(_warning(poor),) if poor.any() else (),
        level_again=reasons(poor, NO_FIX),
        own_height_sd_m=np.where(used, np.hypot(OWN * sd_m, LEVELLED_SD_M), np.nan),
    )


def _wander(step: Indices, sd_m: Array, most: int) -> Array:
    """Patterns of an error that wanders along the walk.

    Parameters
    ----------
    step : (n,) int array
        Each station's place in the order of measuring.
    sd_m : (n,) array
        The error's size there, or 0.
    most : int
        The limit on k.

    Returns
    -------
    (n, k) array
        S, in m. Each pattern is a bump exp(−|step − knot| / REACH), with a knot every REACH steps,
        and the rows are scaled to `sd_m`. Stations d steps apart then have the correlation
        (1 + d/REACH) exp(−d/REACH), nearly.
    """
    rows = np.flatnonzero(sd_m)
    knots = np.round(step[rows] / REACH).astype(int)[:, None] + np.arange(-3, 4)
    knots = knots.clip(0, math.ceil(step.max() / REACH))
    bumps = np.exp(-np.abs(step[rows, None] / REACH - knots))
    bumps[:, 1:][np.diff(knots) == 0] = 0  # clipped at an end of the walk
    return _packed(rows, knots, bumps, len(step), most) * sd_m[:, None]


def _patches(x_m: Array, y_m: Array, lost: Mask) -> Array:
    """Stations × patches: ±1 where a station is in a patch of neighbours without a fix."""
    rows = np.flatnonzero(lost)
    if len(rows) < 2:
        return np.ones((len(lost), len(rows))) * lost[:, None]
    points = np.c_[x_m, y_m][rows]
    apart, near = cKDTree(points).query(points, k=min(9, len(rows)))
    one, rank = np.nonzero(apart <= PATCH_SPACINGS * layout.spacing_m(x_m, y_m))
    patch = linked_groups(len(rows), one, near[one, rank])
    return _packed(rows, patch[:, None], np.ones((len(rows), 1)), len(lost), MAX_PATCH_PATTERNS)


def _packed(rows: Indices, sources: Indices, weights: Array, count: int, most: int) -> Array:
    """Independent sources of error as at most `most` patterns, with `rows` of unit length.

    Each of the m `rows` feels the (m, j) `sources` by its `weights`. Sources beyond `most` share
    patterns, shuffled and with random signs. That keeps every variance and what neighbours share,
    and the correlations that it adds between far stations have no trend.
    """
    source = np.unique(sources, return_inverse=True)[1].reshape(sources.shape)
    total = source.max(initial=-1) + 1
    column, sign = np.arange(total), np.ones(total)
    if total > most:
        rng = np.random.default_rng(0)
        column = np.concatenate([rng.permutation(most) for _ in range(0, total, most)])
        sign = rng.choice([-1.0, 1.0], total)
    patterns = np.zeros((count, min(total, most)))
    np.add.at(patterns, (rows[:, None], column[source]), sign[source] * weights)
    length = np.linalg.norm(patterns, axis=1, keepdims=True)
    return np.asarray(patterns / np.where(length > 0, length, 1))


def _warning(poor: Mask) -> Message:
    return Message(
        "no_good_fix",
        f"The receiver had NO GOOD FIX at {counted(int(poor.sum()), 'station')} of {len(poor):,}."
        " Heights there may be off by decimetres, so those stations count for little and a void"
        " under them can be missed. Level them, and give the new heights with accuracy and status"
        " left empty.",
    )
