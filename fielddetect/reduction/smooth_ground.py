"""Which patterns the ground itself could make, as a Gaussian process over a patch of stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from fielddetect.geometry.trend import plane_matrix, robust_sd
from fielddetect.model.arrays import Array

# The depth of the ground's sources in spacings, how far they are drawn out along the walk, and the
# prior odds. A long body beside the crew's lines is the one thing that is much like a knock.
GROUNDS = ((1.0, 1.0, 1.0), (2.5, 1.0, 1.0), (1.0, 10.0, 0.1), (2.5, 10.0, 0.1))
RATIOS = np.exp(np.arange(-3.0, 12.0))  # the ground's variance over a reading's
LEAST_VARIANCE = 0.25  # of the stated one: values without noise are not taken at their word
ANY_SLOPE = 1e3  # across the patch, in readings' errors
BAD_READING = 3.8  # standard deviations from what the other stations predict
MAX_BAD = 8


class GroundEvidence(NamedTuple):
    """Under each of g grounds, s times a pattern adds s·score − s²·precision / 2 to the fit."""

    log_chances: Array  # (g,): of the grounds, without any pattern
    score: Array  # (g, m)
    precision: Array  # (g, m)


def ground_evidence(
    points_m: Array, ugal: Array, own_sd_ugal: Array, shared_ugal: Array, patterns: Array
) -> GroundEvidence:
    """How far n anomalies show each of m patterns, beyond a plane, bad readings and smooth ground.

    Parameters
    ----------
    points_m : (n, 2) array
        Along the walk, and across it.
    ugal, own_sd_ugal : (n,) arrays
    shared_ugal : (n, k) array
        Independent errors that stations share.
    patterns : (n, m) array

    Notes
    -----
    The covariance is σ² (diag(own²) + S Sᵀ + ρ (1 + r²/4z²)^−1.5), with the likeliest σ for each
    ρ and z.
    """
    along, across = (np.subtract.outer(part, part) ** 2 for part in points_m.T)
    apart = np.sqrt(along + across)
    spacing = np.median(np.where(apart > 0, apart, np.inf).min(axis=1))
    plane = plane_matrix(*((points_m - points_m.mean(axis=0)) / apart.max()).T)
    usual = np.median(own_sd_ugal)
    known = np.hstack([shared_ugal, ANY_SLOPE * usual * plane])
    ugal = ugal - plane @ np.linalg.lstsq(plane, ugal, rcond=None)[0]
    errors = np.diag(own_sd_ugal**2) + known @ known.T
    squares = (1 + (along / long**2 + across) / (2 * z * spacing) ** 2 for z, long, _ in GROUNDS)
    grounds = [usual**2 / (square * np.sqrt(square)) for square in squares]
    fits = [_fit(ugal, errors, grounds[0])]
    basis, weights, log_fits = fits[0]
    if bad := _bad_readings(ugal, basis.T * weights[np.argmax(log_fits)] @ basis):
        errors[bad, bad] += (10 * (usual + np.abs(ugal[bad]))) ** 2
        fits = []
    fits += [_fit(ugal, errors, ground) for ground in grounds[len(fits) :]]
    log_odds, score, precision = [], [], []
    for (basis, weights, log_fits), (*_, odds) in zip(fits, GROUNDS, strict=True):
        modes = basis @ patterns
        log_odds.append(log_fits + np.log(odds))
        score.append(weights * (basis @ ugal) @ modes)
        precision.append(weights @ modes**2)
    every = np.concatenate(log_odds)
    return GroundEvidence(
        every - np.logaddexp.reduce(every), np.vstack(score), np.vstack(precision)
    )


def _fit(ugal: Array, errors: Array, ground: Array) -> tuple[Array, Array, Array]:
    """Modes × stations; for each of `RATIOS`, the modes' inverse variances and the log likelihood."""
    spectrum, modes = eigh(ground, errors, check_finite=False)
    squares, variances = (ugal @ modes) ** 2, 1 + RATIOS[:, None] * spectrum.clip(0)
    variances *= np.maximum((squares / variances).mean(axis=1, keepdims=True), LEAST_VARIANCE)
    return modes.T, 1 / variances, -(np.log(variances) + squares / variances).sum(axis=1) / 2


def _bad_readings(ugal: Array, precision: Array) -> list[int]:
    """One at a time, since a bad reading makes its neighbours look odd too."""
    bad: list[int] = []
    for _ in range(min(MAX_BAD, len(ugal) // 8)):
        off = precision @ ugal / np.sqrt(np.maximum(np.diag(precision), 1e-12))
        off[bad] = 0
        worst = int(np.argmax(np.abs(off)))
        if abs(off[worst]) <= BAD_READING * max(robust_sd(off), 0.5):
            break
        bad.append(worst)
        column = precision[worst]
        precision = precision - np.outer(column, column) / column[worst]
    return bad
