"""How far a real body's density contrast lies from the one assumed.

The ground's own density is known to a tenth or so. A lining, rubble or water only ever weakens a
hollow's pull, so the weak side has a long tail.
"""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array

# ln(real / assumed) = MEDIAN + SPREAD z − WEAK_TAIL min(z, 0)², for a standard normal z. One hollow
# in four then has under 85 % of the contrast, and one in twenty under 54 %.
MEDIAN, SPREAD, WEAK_TAIL = -0.02, 0.1, 0.16


def log_ratio(score: Array) -> Array:
    """ln(real / assumed contrast) at a normal score."""
    return np.asarray(MEDIAN + SPREAD * score - WEAK_TAIL * np.minimum(score, 0) ** 2)


def normal_score(log_ratio: Array) -> tuple[Array, Array]:
    """The inverse of `log_ratio`, and the slope of that function there."""
    slope = np.sqrt(SPREAD**2 + 4 * WEAK_TAIL * np.maximum(MEDIAN - log_ratio, 0))
    return 2 * (log_ratio - MEDIAN) / (SPREAD + slope), slope
