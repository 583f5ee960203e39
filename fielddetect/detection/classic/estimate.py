"""Step 7: depth from the half-width, the field of each body so found, and the closest of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection.classic.half_width import Outline
from fielddetect.detection.classic.masks import PreparedImage
from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import robust_sd
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

# Beyond this factor either way the answer would be the correction and not the measurement.
MAX_CORRECTION = 3.0
# Finer than any survey can give a half-width.
TOLERANCE = 0.003
# The reading grows more slowly than the true half-width, but is not trusted to be slower than this.
MIN_RESPONSE = 0.2

_MAX_ROUNDS = 6

# Every survey has a highest bump, three or four times the spread of its soil. It scores up to
# twice that: the regional rests on the lower ground around it, and taking it away narrows the rest.
MIN_SNR = 7.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """A body with a positive peak, and its field as prepared for the ruler."""

    body: Body
    half_width_m: float
    image: Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """The estimate of each shape in question, and the one with the lowest ErrNum."""

    estimates: Mapping[Shape, Estimate]
    errnums: Mapping[Shape, float]
    best: Estimate
    snr: float  # its peak over the background


def compare_shapes(
    image: PreparedImage, outlines: Sequence[Outline], noise_ugal: float, near: Body | None
) -> Comparison | None:
    """Step 7: estimate each shape that a desired outline allows; None if there is none.

    Departs from the paper, where a line ends the process and ErrNum is taken on the input. A line
    found at a lowered level is weaker evidence, so a band and a circle compete. ErrNum is taken on
    the levelled and smoothed image, as the estimates are prepared alike.

    With `near`, that body's shape is estimated, whether or not its outline is desired.
    """
    estimates = {
        shape: _calibrated(shape, outline, image.of_body)
        for outline in outlines
        for shape in outline.shapes
        if (outline.is_desired if near is None else shape is near.shape)
    }
    if not estimates:
        return None
    covered = image.grid.covered
    measured, gain = image.smoothed[covered], image.smoother.noise_gain[covered]
    errnums = {shape: errnum(measured, e.image[covered]) for shape, e in estimates.items()}
    best = estimates[min(errnums, key=errnums.__getitem__)]
    return Comparison(
        estimates, errnums, best, _snr(measured, best.image[covered], gain, noise_ugal)
    )


def errnum(measured: Array, estimated: Array) -> float:
    """The mean of R = √|f_i² − f_e²|, the paper's equation 3. The lower, the closer."""
    return float(np.sqrt(np.abs(measured**2 - estimated**2)).mean())


def _calibrated(shape: Shape, outline: Outline, prepare: Callable[[Body], Array]) -> Estimate:
    """The body of this shape that shows the outline's height and half-width.

    Its depth is z = k · x₀.₅ (the paper's equation 2), but departs from the paper in x₀.₅. Smoothing
    widens an anomaly, and a regional plane laid on its tail narrows it. So the ideal anomaly goes
    through the same `prepare`, and is scaled (by 3 at most) and moved until the ruler reads the same
    on both.
    """
    ruler, seen = outline.ruler, outline.reading
    middle, limit = ruler.middle, math.log(MAX_CORRECTION)
    correction, response = 0.0, 1.0  # both in logarithms
    last: tuple[float, float] | None = None
    for _ in range(_MAX_ROUNDS):
        half_width_m = seen.half_width_m * math.exp(correction)
        depth_m = shape.depth_per_half_width * half_width_m
        strike_deg = middle.strike_deg % 180 if ruler.is_band else 0.0
        body = Body(shape, middle.x_m, middle.y_m, depth_m, 1.0, strike_deg)
        image = prepare(body)
        ideal = ruler.read(image)
        rays = seen.closed & ideal.closed
        if not rays.any():
            break
        tolerated_m = seen.half_width_m / 2
        gaps_m = np.clip(seen.lengths_m - ideal.lengths_m, -tolerated_m, tolerated_m)
        gap_m, moved = ruler.fit_offset(gaps_m, rays, middle)
        gap = gap_m / seen.half_width_m
        shift = math.hypot(moved.x_m - middle.x_m, moved.y_m - middle.y_m) / seen.half_width_m
        if max(abs(gap), shift) < TOLERANCE:
            break
        if last is not None and abs(correction - last[0]) > TOLERANCE:
            response = min(max((last[1] - gap) / (correction - last[0]), MIN_RESPONSE), 1.0)
        last = correction, gap
        middle, correction = moved, min(max(correction + gap / response, -limit), limit)
    peak_ugal = seen.height_ugal / (ideal.height_ugal if ideal.height_ugal > 0 else 1.0)
    return Estimate(replace(body, amplitude_ugal=peak_ugal), half_width_m, image * peak_ugal)


def _snr(measured: Array, estimated: Array, noise_gain: Array, noise_ugal: float) -> float:
    """The estimate's peak over the background: the noise or, if more, what is left over."""
    background = max(noise_ugal, robust_sd((measured - estimated) / noise_gain))
    return float((estimated / noise_gain).max() / background)
