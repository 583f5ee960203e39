"""Steps 1 and 2: judge the noise by the histogram, and smooth it away (the paper's section 2.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fielddetect.detection.classic.preprocess import ROUNDING_UGAL, PixelGrid
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.options import Smoothing

BINS = 20
# Noise explains the histogram if it accounts for this much of its width. The share is 1 for
# white noise, give or take the error of the estimate.
ALL_NOISE_SHARE = 0.8
# The paper's white noise fills the histogram evenly, with a kurtosis of 1.8. The readings of a
# sound meter over empty ground make a bell, with 3. Flat means this many standard errors lower.
FLAT_STANDARD_ERRORS = 2.5

_BELL_KURTOSIS = 3.0
_KURTOSIS_VARIANCE = 24.0  # over the number of readings

# The paper's limit.
MAX_PASSES = 3
# The maximum mask is the top 2 % of the peak, so noise below that leaves it intact.
ENOUGH_SNR = 50.0

# Each kernel is this row times this column. The binomial is a Gaussian one pixel wide.
_TAPS: dict[Smoothing, Array] = {
    "mean3": np.full(3, 1 / 3),
    "mean5": np.full(5, 1 / 5),
    "gaussian": np.array([1, 4, 6, 4, 1]) / 16,
}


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


def histogram(anomaly_ugal: Array, noise_ugal: float) -> Histogram:
    """Step 1: the histogram of (n,) readings, less a plane, and whether they are nonsense.

    Departs from the paper, which reads the noise off the histogram and sets no limit for nonsense.
    A deep anomaly fills the histogram much as noise does, so `noise_ugal` comes from neighbouring
    stations. Nonsense is no variation at all, or a kurtosis under 3 − 2.5 √(24/n) together with
    noise over 0.8 of the readings' standard deviation.
    """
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


def smoother_of(kind: Smoothing, passes: int, grid: PixelGrid) -> Smoother:
    """The smoother that makes this many passes.

    With w the weights of the covered pixels, noise is multiplied by √(Σw²) / Σw.
    """
    taps = np.ones(1)
    for _ in range(passes):
        taps = np.convolve(taps, _TAPS[kind])
    covered = grid.covered.astype(float)
    scale = np.divide(1, _convolve(covered, taps), out=np.zeros_like(covered), where=grid.covered)
    # Pixels that share a station do not average its noise away.
    sharing = max(1.0, covered.sum() / len(grid.station_x_m))
    gain = np.minimum(np.sqrt(_convolve(covered, taps**2) * sharing) * scale, 1)
    return Smoother(kind, passes, taps, scale, np.where(grid.covered, gain, 1.0))


def choose_smoother(
    kind: Smoothing, grid: PixelGrid, image: Array, noise_ugal: float, where: Mask
) -> Smoother:
    """Step 2: 0 to 3 passes of the kernel, for the peak in `where` of a [y, x] image in µGal.

    Departs from the paper, which takes the count from the histogram. Here it is the first at which
    the peak is 50 times the noise that is left, or else the one at which that ratio is highest.
    """
    best, best_snr = smoother_of(kind, 0, grid), -np.inf
    for passes in range(MAX_PASSES + 1):
        smoother = smoother_of(kind, passes, grid) if passes else best
        snr = (smoother.apply(image) / smoother.noise_gain)[where].max() / noise_ugal
        if snr > best_snr:
            best, best_snr = smoother, snr
        if snr >= ENOUGH_SNR:
            break
    return best


def _convolve(image: Array, taps: Array) -> Array:
    along_y = ndimage.correlate1d(image, taps, axis=0, mode="constant")
    return np.asarray(ndimage.correlate1d(along_y, taps, axis=1, mode="constant"))
