"""Error patterns: columns over the stations, independent of each other and each one SD in size."""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array


def principal(patterns: Array) -> Array:
    """The same covariance in its principal components, so that the slight ones can be left off.

    Parameters
    ----------
    patterns : (n, k) array
        S, in any unit.

    Returns
    -------
    (n, k) array
        S V, with V the eigenvectors of SᵀS, the strongest first.
    """
    return np.asarray(patterns @ np.linalg.eigh(patterns.T @ patterns)[1][:, ::-1])
