"""Staff readings given as heights. They run the wrong way: the higher the ground, the less is read.

Gravity falls as true heights rise, and rises with staff readings. But so it does where the ground
has sunk over a void, and turning those heights over would wipe the void out. So they are turned
only if the higher half of the site, which holds no such bowl, runs the wrong way too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fielddetect.geometry.trend import detrended, plane_matrix
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.messages import Message
from fielddetect.model.places import LEVELLED_SD_M, LONGEST_STAFF_M, MAYBE_STAFF_READINGS
from fielddetect.reduction.corrections.height_faults import MIN_PEGS, Neighbours
from fielddetect.reduction.corrections.heights import (
    FAR_FROM_ZERO_M,
    Heights,
    first_reasons,
    reasons,
)

# Of the height that gravity implies, against the height given. True heights have 1.
SLOPES = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0)
# Natural logarithms of odds. Few pegs make both chancy, so even doubt takes much.
DOUBTFUL, CLEAR = 4.0, 10.0
# Over longer steps, the rock itself changes with the hills.
WIDEST_STEP_M = 50.0
LEAST_NOISE_M = 0.01
CALM_SHARE = 0.7
# Heights that vary by this much vary by more than their own errors.
TELLING_RELIEF_M, TELLING_ROUGHNESS_M = 0.03, 0.012
NO_CHANCE = 6.0  # standard errors
_ROUNDS = 5


class _Evidence(NamedTuple):
    """Log odds. The heights' own errors have the slope 0, so each sign has to beat that too."""

    wrong_way: float = 0.0  # for −1, against 0 and more
    right_way: float = 0.0  # for 1, against 0 and −1
    reversed: float = 0.0  # for −1, against 1 alone
    staff: float = 0.0  # for −1, against any other

    @property
    def is_doubtful(self) -> bool:
        return self.wrong_way > DOUBTFUL and self.staff > 0


def right_way_up(given: Heights, x_m: Array, y_m: Array, implied_m: Array) -> Heights:
    """The heights, turned over if they are clearly staff readings, and marked if they may be.

    Parameters
    ----------
    given : Heights
        Of n pegs, NaN where there is none.
    x_m, y_m, implied_m : (n,) array
        As for `without_faults`.
    """
    staff, unit_m = _like_staff_readings(given)
    pegs = staff & np.isfinite(implied_m)
    if pegs.sum() < MIN_PEGS:
        return given
    x, y = x_m[pegs] - x_m[pegs].mean(), y_m[pegs] - y_m[pegs].mean()
    height, implied = unit_m * given.elevation_m[pegs], implied_m[pegs]
    relief = detrended(plane_matrix(x, y), height)
    pairs = Neighbours.of(x, y)
    if relief.std() < LEVELLED_SD_M or np.median(np.hypot(*pairs.way_m.T)) > WIDEST_STEP_M:
        return given
    is_near, curves = pairs.weight > 0.1, np.c_[x, y, x * x, x * y, y * y]
    everywhere = _evidence(pairs, is_near, height, implied, np.c_[x, y])
    is_high = (relief >= np.median(relief))[pairs.ends].all(axis=0) & is_near
    # The rim of a wide bowl is a smooth curve, which must count for nothing.
    high = _evidence(pairs, is_high, height, implied, curves)

    if everywhere.wrong_way > CLEAR and high.staff > DOUBTFUL:
        read_m = unit_m * given.elevation_m
        turned = np.where(
            staff, read_m[staff].min() + read_m[staff].max() - read_m, given.elevation_m
        )
        text = (
            "THE HEIGHTS RUN THE WRONG WAY, by the gravity all over the site. They are taken as staff"
            f" readings{' in millimetres' * (unit_m != 1)}, and were turned over. If the level was"
            " moved between them, give its book with --heights."
        )
        return given._replace(
            elevation_m=turned,
            sd_m=given.sd_m if unit_m == 1 else np.where(staff, LEVELLED_SD_M, given.sd_m),
            warnings=(*given.warnings, Message("staff_readings", text)),
            mended=staff,
        )
    # A void under a hump or a bowl hides their sign, which the calmer ground beside them still shows.
    ends = pairs.ends.ravel()
    around = np.bincount(ends, relief[pairs.ends[::-1].ravel()]) / np.bincount(ends)
    swell = np.abs(around - np.median(around))
    is_calm = (swell <= np.quantile(swell, CALM_SHARE))[pairs.ends].all(axis=0) & is_near
    calm = _evidence(pairs, is_calm, height, implied, curves)
    fine = _of_roughness(pairs, height, implied)
    is_true = high.right_way > DOUBTFUL or fine > DOUBTFUL
    seems_so = everywhere.is_doubtful or _mirrors(relief, detrended(plane_matrix(x, y), implied))
    seems_so |= everywhere.reversed > DOUBTFUL / 2 and relief.std() > TELLING_RELIEF_M
    if not (fine < -DOUBTFUL or calm.is_doubtful or high.is_doubtful or (seems_so and not is_true)):
        return given
    text = (
        "THE HEIGHTS MAY BE STAFF READINGS: gravity rises with them, where it should fall. If they"
        " are, head their column staff, and give that file with --heights. If they are true heights,"
        " the ground may have sunk over a void."
    )
    return given._replace(
        warnings=(*given.warnings, Message("maybe_staff_readings", text)),
        level_again=first_reasons(
            len(x_m), reasons(staff, MAYBE_STAFF_READINGS), given.level_again
        ),
    )


def _of_roughness(pairs: Neighbours, height_m: Array, implied_m: Array) -> float:
    """Log odds for the slope 1 against −1, from peg to peg, where no void can follow the ground."""
    one_patch = np.zeros(len(height_m), dtype=np.intp)
    height, implied = (pairs.beyond_slope(values, one_patch) for values in (height_m, implied_m))
    if pairs.usual(height) < TELLING_ROUGHNESS_M:
        return 0.0
    right, wrong = (np.abs(implied - sign * height).mean() + 1e-4 for sign in (1, -1))
    # Neighbouring differences share their pegs, which leaves about half as many facts.
    return float(len(height_m) / 2 * np.log(wrong / right))


def _mirrors(relief_m: Array, implied_m: Array) -> bool:
    """By plain least squares, which heeds the one hump that `_evidence` would take for outliers."""
    slope = relief_m @ implied_m / (relief_m @ relief_m)
    error = np.std(implied_m - slope * relief_m) / np.linalg.norm(relief_m)
    return bool(abs(slope + 1) < 0.4 and slope < -NO_CHANCE * error)


def _like_staff_readings(given: Heights) -> tuple[Mask, float]:
    """The heights that a staff could show, unless others run on from them; and their unit in m."""
    values = np.nan_to_num(given.elevation_m)
    staff = (values > 0) & (values <= LONGEST_STAFF_M) & given.useful
    others = values[~staff & (values != 0)]
    if staff.any():
        is_apart = (np.abs(others) > LONGEST_STAFF_M + FAR_FROM_ZERO_M).all()
        return staff & is_apart, 1.0
    in_mm = (others % 1 == 0) & (others > 0) & (others <= 1000 * LONGEST_STAFF_M)
    return (values != 0) & in_mm.all(), 0.001


def _evidence(
    pairs: Neighbours, among: Mask, height_m: Array, implied_m: Array, trends: Array
) -> _Evidence:
    """From the rises between neighbours, less those of the (n, k) `trends`.

    Their errors follow Student's t with three degrees of freedom, so that a void, a bad reading or
    a move of the level counts for little. The m pairs hold only as many facts as they have pegs.
    """
    facts = min(len(np.unique(pairs.ends[:, among])), among.sum())
    if not facts:
        return _Evidence()
    design = pairs.rise(trends)[among]
    design = design / np.maximum(np.abs(design).max(axis=0), 1e-6)
    if (facts := facts - np.linalg.matrix_rank(design, tol=1e-6)) < 3:
        return _Evidence()
    cost = {}
    for slope in SLOPES:
        rises, weight = pairs.rise(implied_m - slope * height_m)[among], np.ones(among.sum())
        for _ in range(_ROUNDS):
            root = np.sqrt(weight)
            left = rises - design @ np.linalg.lstsq(design * root[:, None], rises * root, 1e-6)[0]
            variance = max(float(np.mean(weight * left**2)), LEAST_NOISE_M**2)
            weight = 4 / (3 + left**2 / variance)
        cost[slope] = facts * (np.log(variance) / 2 - 2 * float(np.log(weight).mean()))
    staff = cost.pop(-1.0)
    return _Evidence(
        wrong_way=min(value for slope, value in cost.items() if slope >= 0) - staff,
        right_way=min(staff, cost[0.0]) - cost[1.0],
        reversed=cost[1.0] - staff,
        staff=min(cost.values()) - staff,
    )
