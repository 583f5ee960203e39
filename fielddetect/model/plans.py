"""Where to measure. The fields are the keys of `plan --json` and `next --json`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from fielddetect.model.bodies import Shape

Purpose = Literal["start", "blind_spot", "hint", "confirm", "depth", "shape", "repeat", "suspect"]


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    x: float
    y: float
    purpose: Purpose
    target: int | None = None  # its number among the findings
    over_thin_cover: bool = False
    station: str | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The next stations, in walking order."""

    stations: tuple[Suggestion, ...]
    done: bool  # more stations would no longer change the answer
    by_distance: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class DesignVoid:
    """The smallest void that matters, and the noise that it must be found in."""

    shape: Shape
    diameter_m: float
    depth_m: float
    fill_kg_m3: float
    density_kg_m3: float
    sensor_height_m: float
    noise_ugal: float
    ground_noise_ugal: float


@dataclass(frozen=True, kw_only=True)
class PlannedStation:
    station: str
    x: float
    y: float
    then_return_to: str | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """If the void cannot be found, it has no stations, and says what can be found instead."""

    void: DesignVoid
    amplitude_ugal: float
    feasible: bool
    spacing_m: float  # the widest that will do, or else the best
    chance: float
    height_accuracy_m: float
    hours: float | None = None
    stations: tuple[PlannedStation, ...] = ()
    smallest_diameter_m: float | None = None  # that can be found at this depth instead
    greatest_depth_m: float | None = None  # at which this void can be found instead
    crs: str | None = None
    warnings: tuple[str, ...] = ()
