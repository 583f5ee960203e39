"""Step 9: depth from the half-width, z = k · x₀.₅, and the field that such a body gives.

Smoothing widens an anomaly, and a regional plane laid on its tail narrows it. So the ruler is
calibrated: the ideal anomaly goes through the same preparation, and x₀.₅ is scaled until the
ruler reads the same on both.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection.classic.half_width import Outline
from fielddetect.detection.classic.preprocess import spread
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body, Shape

# MERGED Step 9: depth from the half-width, z = k · x₀.₅, and the field that such a body gives.
# MERGED
# MERGED Smoothing widens an anomaly, and a regional plane laid on its tail narrows it. So the ruler is
# MERGED calibrated: the ideal anomaly goes through the same preparation, and x₀.₅ is scaled until the
# MERGED ruler reads the same on both.
# Beyond this factor either way the answer would be the correction and not the measurement.
LARGEST_CORRECTION = 3.0
# Finer than any survey can give a half-width.
CLOSE_ENOUGH = 0.003
# The reading grows more slowly than the true half-width, but is not trusted to be slower than this.
MIN_RESPONSE = 0.2

_MAX_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Estimate:
    """A body with a positive peak, and its field as prepared for the ruler."""

    body: Body
    half_width_m: float
    image: Array


def estimate(shape: Shape, outline: Outline, prepare: Callable[[Body], Array]) -> Estimate:
    """The body of this shape that shows the outline's height and half-width."""
    ruler, seen = outline.ruler, outline.reading
    middle, limit = ruler.middle, math.log(LARGEST_CORRECTION)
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
        gap_m, moved = ruler.explain(gaps_m, rays, middle)
        gap = gap_m / seen.half_width_m
        shift = math.hypot(moved.x_m - middle.x_m, moved.y_m - middle.y_m) / seen.half_width_m
        if max(abs(gap), shift) < CLOSE_ENOUGH:
            break
        if last is not None and abs(correction - last[0]) > CLOSE_ENOUGH:
            response = min(max((last[1] - gap) / (correction - last[0]), MIN_RESPONSE), 1.0)
        last = correction, gap
        middle, correction = moved, min(max(correction + gap / response, -limit), limit)
    peak_ugal = seen.height_ugal / (ideal.height_ugal if ideal.height_ugal > 0 else 1.0)
    return Estimate(replace(body, amplitude_ugal=peak_ugal), half_width_m, image * peak_ugal)


# MERGED Step 10: compare each estimated field with the input, and the best with what it leaves over.
# Every survey has a highest bump, three or four times the spread of its soil. It scores up to
# twice that: the regional rests on the lower ground around it, and taking it away narrows the rest.
MIN_CLEARANCE = 7.0


def errnum(measured: Array, estimated: Array) -> float:
    """The mean of R = √|f_i² − f_e²|, the paper's equation 3. The lower, the closer."""
    return float(np.sqrt(np.abs(measured**2 - estimated**2)).mean())


def clearance(measured: Array, estimated: Array, noise_gain: Array, noise_ugal: float) -> float:
    """The estimate's peak over the background: the noise or, if more, what is left over."""
    background = max(noise_ugal, spread((measured - estimated) / noise_gain))
    return float((estimated / noise_gain).max() / background)
