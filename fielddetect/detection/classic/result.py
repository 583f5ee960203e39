"""What the classic method hands back, all in the frame of the stations it was given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.bodies import Body, Shape

Step = tuple[str, str]  # a title, and what the step saw and decided


@dataclass(frozen=True)
class HoughLine:
    """A straight line through a point, with its strike clockwise from the y axis."""

    x_m: float
    y_m: float
    strike_deg: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Pictures:
    """Each step's image, indexed [y, x]. A single line of stations gives one row.

    Fields have the regional removed, keep their sign, and are NaN away from the stations.
    """

    x_m: Array
    y_m: Array
    field_ugal: Array
    histogram_counts: Indices
    histogram_edges_ugal: Array
    smoothed_ugal: Array
    maximum_mask: Mask
    maximum_level: float  # 0.98, or the lower share of the peak at which a line showed
    half_mask: Mask
    thinned_mask: Mask
    lines: tuple[HoughLine, ...]  # the middle line, then its borders at half height


@dataclass(frozen=True, eq=False, kw_only=True)
class Classification:
    """The strongest anomaly as a body, or the reason why there is none."""

    body: Body | None = None
    reason: str = ""  # empty when there is a body
    is_nonsense: bool = False  # too few stations, no variation, or the histogram of white noise
    half_width_m: float | None = None
    mass_kg: float | None = None  # negative for a void; per metre for a cylinder
    depth_by_shape_m: Mapping[Shape, float] = field(default_factory=dict)
    errnum_by_shape: Mapping[Shape, float] = field(default_factory=dict)  # the shapes compared
    noise_ugal: float | None = None
    rejected: tuple[int, ...] = ()  # bad readings, as indices into the input
    steps: tuple[Step, ...] = ()
    pictures: Pictures | None = None  # None if the stations make no image
