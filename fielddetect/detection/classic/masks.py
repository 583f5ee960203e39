"""Steps 3 and 4: black and white pictures of the maximum and of half the maximum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage
from skimage.measure import label

from fielddetect.detection.classic import preprocess
from fielddetect.detection.classic.preprocess import ROUNDING_UGAL, PixelGrid, Regional
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.bodies import Body

# MERGED Steps 3 and 4: black and white pictures of the maximum and of half the maximum.
MAXIMUM_LEVEL = 0.98
HALF_LEVEL = 0.5


@dataclass(frozen=True, eq=False)
class Masks:
    """An image cut at shares of one peak."""

    share: Array  # each pixel over the peak
    peak: tuple[int, int]  # row and column
    height_ugal: float
    area: Mask  # the part of the half-maximum mask that holds the peak
    half_width_pixels: float  # a first guess: the radius of the largest disc in that area

    def reaches_edge(self, covered: Mask) -> bool:
        """Whether the half-maximum area touches the end of the survey or a gap in it."""
        return bool((self.area & ~ndimage.binary_erosion(covered)).any())

    def above(self, level: float) -> Mask:
        return self.share > level


def around_peak(image: Array, noise_gain: Array, where: Mask, covered: Mask) -> Masks | None:
    """Masks of the peak in `where` that stands clearest of the noise, if any is above zero."""
    clearance = np.where(where, image / noise_gain, -np.inf)
    row, column = np.unravel_index(clearance.argmax(), image.shape)
    height = float(image[row, column])
    if height <= np.finfo(float).eps * np.abs(image).max():
        return None
    regions = label(image > HALF_LEVEL * height, connectivity=2)
    area = regions == regions[row, column]
    # The survey's edge is no border: the anomaly goes on beyond it.
    inward = ndimage.distance_transform_edt(area | ~covered)
    return Masks(image / height, (int(row), int(column)), height, area, float(inward[area].max()))


# MERGED Step 1: the histogram tells noise from signal, and nonsense from both.
BINS = 20
# Noise explains the histogram if it accounts for this much of its width. The share is 1 for
# white noise, give or take the error of the estimate.
ALL_NOISE_SHARE = 0.8
# The paper's white noise fills the histogram evenly, with a kurtosis of 1.8. The readings of a
# sound meter over empty ground make a bell, with 3. Flat means this many standard errors lower.
FLAT_STANDARD_ERRORS = 2.5

_BELL_KURTOSIS = 3.0
_KURTOSIS_VARIANCE = 24.0  # over the number of readings


@dataclass(frozen=True, eq=False)
class Histogram:
    counts: Indices
    edges_ugal: Array
    mean_position: float  # 0 at the lowest value, 1 at the highest
    noise_ugal: float
    nonsense: str  # why the values are senseless; empty if they are not

    @property
    def tail_sign(self) -> float:
        """An anomaly draws a tail out of the histogram, and leaves the mean at the other end."""
        return -1.0 if self.mean_position >= 0.5 else 1.0


def check(anomaly_ugal: Array, noise_ugal: float) -> Histogram:
    """Judge readings from which a plane has been removed."""
    low, span = float(anomaly_ugal.min()), float(np.ptp(anomaly_ugal))
    counts, edges = np.histogram(anomaly_ugal - low, BINS, (0, max(span, ROUNDING_UGAL)))
    if span <= ROUNDING_UGAL:
        why = "the readings do not vary, apart from an even slope"
        return Histogram(counts, edges + low, 0.5, noise_ugal, why)
    mean, width = float(anomaly_ugal.mean()), float(anomaly_ugal.std())
    kurtosis = np.mean(((anomaly_ugal - mean) / width) ** 4)
    error = math.sqrt(_KURTOSIS_VARIANCE / len(anomaly_ugal))
    is_flat = kurtosis < _BELL_KURTOSIS - FLAT_STANDARD_ERRORS * error
    why = ""
    if is_flat and noise_ugal > ALL_NOISE_SHARE * width:
        why = (
            "the readings are spread evenly and unrelated to their neighbours, like random numbers"
        )
    return Histogram(counts, edges + low, (mean - low) / span, noise_ugal, why)


# MERGED What a user may choose. This module imports nothing heavy.
Smoothing = Literal["mean3", "mean5", "gaussian"]


# MERGED Step 2: smooth, and again while the noise calls for it.
# The paper's limit.
MAX_PASSES = 3
# The maximum mask is the top 2 % of the peak, so noise below that leaves it intact.
QUIET_SHARE = 0.02

# Each kernel is this row times this column. The binomial is a Gaussian one pixel wide.
_TAPS: dict[Smoothing, Array] = {
    "mean3": np.full(3, 1 / 3),
    "mean5": np.full(5, 1 / 5),
    "gaussian": np.array([1, 4, 6, 4, 1]) / 16,
}


@dataclass(frozen=True, eq=False)
class Smoother:
    """Some passes of a kernel over the covered pixels alone, so that edges keep their level."""

    kind: Smoothing
    passes: int
    taps: Array
    scale: Array
    noise_gain: Array  # what is left of a reading's noise; more at the edges

    def apply(self, image: Array) -> Array:
        return _convolve(image, self.taps) * self.scale


def repeated(kind: Smoothing, passes: int, grid: PixelGrid) -> Smoother:
    """The smoother that makes this many passes."""
    taps = np.ones(1)
    for _ in range(passes):
        taps = np.convolve(taps, _TAPS[kind])
    covered = grid.covered.astype(float)
    scale = np.divide(1, _convolve(covered, taps), out=np.zeros_like(covered), where=grid.covered)
    # Pixels that share a station do not average its noise away.
    sharing = max(1.0, covered.sum() / len(grid.station_x_m))
    gain = np.minimum(np.sqrt(_convolve(covered, taps**2) * sharing) * scale, 1)
    return Smoother(kind, passes, taps, scale, np.where(grid.covered, gain, 1.0))


def as_needed(
    kind: Smoothing, grid: PixelGrid, image: Array, noise_ugal: float, where: Mask
) -> Smoother:
    """Add passes until the peak in `where` is clear of the noise, or fades faster than it."""
    best, best_clearance = repeated(kind, 0, grid), -np.inf
    for passes in range(MAX_PASSES + 1):
        smoother = repeated(kind, passes, grid) if passes else best
        clearance = (smoother.apply(image) / smoother.noise_gain)[where].max() / noise_ugal
        if clearance > best_clearance:
            best, best_clearance = smoother, clearance
        if clearance >= 1 / QUIET_SHARE:
            break
    return best


def _convolve(image: Array, taps: Array) -> Array:
    along_y = ndimage.correlate1d(image, taps, axis=0, mode="constant")
    return np.asarray(ndimage.correlate1d(along_y, taps, axis=1, mode="constant"))


# MERGED The paper assumes one positive anomaly on a zero background. This makes an image so.
# The peak of a known body is sought within half its depth, and no less than the pixels around it.
NEAR_DEPTHS = 0.5
NEAR_PIXELS = 1.5

# The plane and the half-maximum area depend on each other, and settle in this many rounds.
_LEVELLINGS = 2


@dataclass(frozen=True, eq=False)
class PreparedImage:
    """The survey with anomalies of one sign turned upward, levelled and smoothed."""

    grid: PixelGrid
    sign: float
    regional: Regional
    smoother: Smoother
    levelled: Array
    smoothed: Array
    masks: Masks | None  # None if nothing rises above zero

    def of_body(self, body: Body) -> Array:
        """A body's anomaly at the stations, prepared just as the readings were."""
        at_stations = body.anomaly_ugal(self.grid.station_x_m, self.grid.station_y_m)
        return self.smoother.apply(self.regional.remove(self.grid.image(at_stations)))


def view(
    grid: PixelGrid,
    anomaly_ugal: Array,
    noise_ugal: float,
    kind: Smoothing,
    sign: float,
    near: Body | None = None,
    *,
    is_level: bool = False,
) -> PreparedImage:
    """Prepare the strongest peak of this sign, or the one at `near`."""
    image = grid.image(sign * anomaly_ugal)
    where = grid.covered if near is None else _close_to(near, grid)
    quiet = np.zeros_like(grid.covered) if is_level else grid.covered
    plane = preprocess.resting_on(quiet, grid.covered)
    smoother = as_needed(kind, grid, plane.remove(image), noise_ugal, where)
    for remaining in reversed(range(1 if is_level else _LEVELLINGS + 1)):
        levelled = plane.remove(image)
        smoothed = smoother.apply(levelled)
        found = around_peak(smoothed, smoother.noise_gain, where, grid.covered)
        if found is None or not remaining:
            break
        quiet = preprocess.quiet_ground(found.area, grid.covered, found.half_width_pixels)
        plane = preprocess.resting_on(quiet, grid.covered)
    return PreparedImage(grid, sign, plane, smoother, levelled, smoothed, found)


def _close_to(body: Body, grid: PixelGrid) -> Mask:
    distance_m = body.distance_m(*grid.nodes_m)
    reach_m = max(NEAR_DEPTHS * body.depth_m, NEAR_PIXELS * grid.pixel_m)
    return np.asarray(grid.covered & (distance_m <= max(reach_m, distance_m[grid.covered].min())))
