"""The three ideal shapes that targets are reported as. Their gravity is F / (r² + z²)^q.

Source: Kosková Trísková and Novák, "Application of Edge and Line Detection to Detect the near
Surface Anomalies in Potential Data", equation 1 and tables 1 and 2.
"""

from __future__ import annotations

import math
from enum import StrEnum


class Shape(StrEnum):
    """An ideal body. Its depth is to the centre, the axis or, if it is vertical, the top."""

    SPHERE = "sphere"
    HORIZONTAL_CYLINDER = "horizontal_cylinder"
    VERTICAL_CYLINDER = "vertical_cylinder"

    @property
    def falloff(self) -> float:
        """The shape factor q."""
        return _FALLOFF[self]

    @property
    def depth_per_half_width(self) -> float:
        """The factor k of z = k · x₀.₅."""
        return 1 / math.sqrt(2 ** (1 / self.falloff) - 1)


_FALLOFF = {Shape.SPHERE: 1.5, Shape.HORIZONTAL_CYLINDER: 1.0, Shape.VERTICAL_CYLINDER: 0.5}
