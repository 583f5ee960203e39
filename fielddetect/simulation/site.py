"""A synthetic site: pegs, soil, a regional slope and bodies whose truth is known.

It can be written as a reduced station table, with that truth in its comments.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fielddetect.forward.bodies import Body
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.options import within
from fielddetect.model.shapes import Shape
from fielddetect.model.survey import MAX_STATIONS
from fielddetect.model.units import UGAL_PER_MGAL

PEG_ERROR = 0.04  # in spacings
REGIONAL_UGAL_PER_M = 0.5
# The soil is a layer of random density between these depths.
SOIL_DEPTHS_M = (1.0, 10.0)
SOIL_WAVES = 600
OUTLIER_UGAL = (40.0, 150.0)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How the readings are spoilt."""

    noise_ugal: float = 3.0
    ground_ugal: float = 2.0
    bad_share: float = 0.01
    drift_ugal_h: float = 15.0
    tare_ugal: float = 60.0

    def __post_init__(self) -> None:
        within("--noise", self.noise_ugal, 0, 1e4, "µGal")
        within("--ground-noise", self.ground_ugal, 0, 1e4, "µGal")
        within("--drift", self.drift_ugal_h, -1e4, 1e4, "µGal an hour")
        within("--tare", self.tare_ugal, -1e5, 1e5, "µGal")
        within("--bad-share", self.bad_share, 0, 0.5)


@dataclass(frozen=True, eq=False, kw_only=True)
class SyntheticSite:
    """Stations in walking order, and the anomaly that a perfect meter would find at each."""

    names: tuple[str, ...]
    x_m: Array
    y_m: Array
    anomaly_ugal: Array
    bodies: tuple[Body, ...]
    starts_at_base: bool = False  # if not, the base is a further peg beside the site
    elevation_m: Array | None = None  # where a list gives them


def lay_out(
    length_m: float, width_m: float, spacing_m: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Lines walked to and fro, pegged by tape. A width of 0 gives one line."""
    within("--spacing", spacing_m, 0.05, 1e4, "m")
    within("--size", length_m, spacing_m, 1e6, "m")
    within("--size", width_m, 0, 1e6, "m")
    along, lines = int(length_m / spacing_m + 1e-9) + 1, int(width_m / spacing_m + 1e-9) + 1
    if along * lines > MAX_STATIONS:
        raise InputError(
            f"{along * lines:,} stations are more than {MAX_STATIONS:,}. Widen --spacing."
        )
    x, y = np.meshgrid(np.arange(along) * spacing_m, np.arange(lines) * spacing_m)
    x[1::2] = x[1::2, ::-1]
    stray = rng.normal(0, PEG_ERROR * spacing_m, (2, x.size))
    return (x.ravel() + stray[0]).round(2), (y.ravel() + stray[1] * (lines > 1)).round(2)


def make_site(
    x_m: Array, y_m: Array, bodies: Sequence[Body], ground_ugal: float, rng: np.random.Generator
) -> SyntheticSite:
    """The anomaly at n stations: a random plane, uneven soil and the bodies.

    Parameters
    ----------
    x_m, y_m : (n,) array
        East and north, in walking order. The stations are numbered from 101.
    bodies : sequence of Body
        What is buried.
    ground_ugal : float
        Standard deviation of the soil's gravity.
    """
    slope = rng.normal(0, REGIONAL_UGAL_PER_M, 2)
    regional = slope[0] * (x_m - x_m.mean()) + slope[1] * (y_m - y_m.mean())
    buried = sum(body.anomaly_ugal(x_m, y_m) for body in bodies)
    return SyntheticSite(
        names=tuple(str(101 + index) for index in range(len(x_m))),
        x_m=x_m,
        y_m=y_m,
        anomaly_ugal=regional + ground_ugal * _soil(x_m, y_m, rng) + buried,
        bodies=tuple(bodies),
    )


def measured_ugal(site: SyntheticSite, conditions: Conditions, rng: np.random.Generator) -> Array:
    """The site's anomaly with the meter's noise and the odd bad reading."""
    count = len(site.x_m)
    outliers = rng.choice([-1, 1], count) * rng.uniform(*OUTLIER_UGAL, count)
    outliers *= rng.random(count) < conditions.bad_share
    return np.asarray(site.anomaly_ugal + rng.normal(0, conditions.noise_ugal, count) + outliers)


def answer(bodies: tuple[Body, ...]) -> list[str]:
    """The truth, a line a body."""
    return [
        f"Buried: {body.shape.replace('_', ' ')} at x {body.x_m:.1f} y {body.y_m:.1f},"
        f" {body.depth_m:g} m below the sensor, peak {body.amplitude_ugal:.1f} uGal"
        + (f", strike {body.strike_deg:g}" if body.shape is Shape.HORIZONTAL_CYLINDER else "")
        for body in bodies
    ] or ["Buried: nothing"]


def station_table(site: SyntheticSite, measured_ugal: Array, seed: int) -> str:
    comments = [f"Synthetic survey from fielddetect simulate, seed {seed}", *answer(site.bodies)]
    rows = zip(site.names, site.x_m, site.y_m, measured_ugal / UGAL_PER_MGAL, strict=True)
    lines = [
        *(f"# {comment}" for comment in comments),
        "station,x_m,y_m,anomaly_mgal",
        *(f"{name},{x:.2f},{y:.2f},{mgal:.4f}" for name, x, y, mgal in rows),
    ]
    return "\n".join(lines) + "\n"


def _soil(x_m: Array, y_m: Array, rng: np.random.Generator) -> Array:
    """Gravity of uneven soil, with unit variance, as a sum of waves: any site size costs alike."""
    # A sheet of random density at depth z has the power spectrum exp(-2kz), and variance 1/z².
    depth = 1 / rng.uniform(1 / SOIL_DEPTHS_M[1], 1 / SOIL_DEPTHS_M[0], SOIL_WAVES)
    wavenumber = rng.gamma(2, 1 / (2 * depth))
    bearing, phase = rng.uniform(0, 2 * np.pi, (2, SOIL_WAVES))
    total = np.zeros(len(x_m))
    for k, angle, shift in zip(wavenumber, bearing, phase, strict=True):
        total += np.cos(k * (x_m * np.cos(angle) + y_m * np.sin(angle)) + shift)
    return np.asarray(total * np.sqrt(2 / SOIL_WAVES))
