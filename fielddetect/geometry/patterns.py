"""Error patterns: columns over the stations, independent of each other and each one SD in size."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fielddetect.model.arrays import Array, Indices

# The stations that an error reaches, and its size at each.
Local = tuple[Indices, Array]

_CORE = 64  # a pattern's strongest stations, by which its overlap with others is judged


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


def packed(patterns: Iterable[Local], points_m: Array, most: int) -> Array:
    """Local errors in a bounded count of columns, which those far apart share once they run out.

    Parameters
    ----------
    patterns : iterable of (rows, sizes)
        m of them, in any unit.
    points_m : (n, 2) array
        The stations.
    most : int

    Returns
    -------
    (n, min(m, most)) array
        The strongest have a column each. Each further one joins the column that it overlaps least
        and, among equals, whose patterns are furthest off. That keeps every station's variance and
        what neighbours share, and adds correlations only between distant ones.
    """
    strongest = sorted(patterns, key=lambda pattern: -float(pattern[1] @ pattern[1]))
    columns = np.zeros((len(points_m), min(len(strongest), most)))
    column_of, peaks = np.arange(len(strongest)), np.zeros(len(strongest), dtype=complex)
    for at, (rows, sizes) in enumerate(strongest):
        core = np.argsort(-np.abs(sizes))[:_CORE]
        peaks[at] = complex(*points_m[rows[core[0]]])
        if at >= most:
            overlap = sizes[core] ** 2 @ columns[rows[core]] ** 2
            clear_m = np.where(overlap == overlap.min(), np.inf, -1)
            if (clear_m > 0).sum() > 1:
                np.minimum.at(clear_m, column_of[:at], np.abs(peaks[:at] - peaks[at]))
            column_of[at] = np.argmax(clear_m.round(3))
        columns[rows, column_of[at]] += sizes
    return columns
