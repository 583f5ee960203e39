"""The regional plane, and the spread of what is left."""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array

# The standard deviation of a normal distribution over its median absolute deviation.
SD_PER_MAD = 1.4826


def plane_matrix(*coordinates: Array) -> Array:
    """The design matrix of a plane or a slope: a column of ones, then one for each coordinate."""
    return np.column_stack([np.ones(len(coordinates[0])), *coordinates])


def fit_trend(
    design: Array, values: Array, weights: np.ndarray | None = None, rcond: float | None = None
) -> Array:
    """Coefficients of a trend, by least squares.

    Parameters
    ----------
    design : (n, k) array
        As from `plane_matrix`.
    values : (n,) array
        In any unit.
    weights : array, optional
        A mask or the indices of the points that count, or (n,) floats that multiply each residual.
    rcond : float, optional
        Singular values below this share of the largest count as zero.

    Returns
    -------
    (k,) array
        The c that minimises ‖w (values − design c)‖, and the shortest if the points allow several.
    """
    if weights is not None and weights.dtype.kind == "f":
        design, values = design * weights[:, None], values * weights
    elif weights is not None:
        design, values = design[weights], values[weights]
    return np.asarray(np.linalg.lstsq(design, values, rcond)[0])


def detrended(design: Array, values: Array, weights: np.ndarray | None = None) -> Array:
    """The values less the trend that `fit_trend` finds."""
    return np.asarray(values - design @ fit_trend(design, values, weights))


def robust_sd(residuals: Array) -> float:
    """Standard deviation of values around zero, deaf to a few wild ones."""
    return float(SD_PER_MAD * np.median(np.abs(residuals)))
