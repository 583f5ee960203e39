"""Latitude, free air and the Bouguer slab: what makes gravity an anomaly. Each is added."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.model.arrays import Array
from fielddetect.model.units import G_UGAL, UGAL_PER_MGAL

FREE_AIR_MGAL_PER_M = 0.3086
# Ground that a crew would call flat is still this uneven.
UNKNOWN_HEIGHT_SD_M = 0.1
COARSE_HEIGHT_SD_M = 0.02
# Heights this poor, which vary no more than their own error, would only add noise.
USELESS_HEIGHT_SD_M = 0.25


@dataclass(frozen=True, eq=False)
class Heights:
    """A height for every station, measured or not."""

    elevation_m: Array
    sd_m: Array
    warnings: tuple[str, ...]


def normal_gravity_mgal(latitude: Array) -> Array:
    """Somigliana's formula on the GRS 80 ellipsoid."""
    sine2 = np.sin(np.radians(latitude)) ** 2
    return np.asarray(
        978_032.67715 * (1 + 0.001931851353 * sine2) / np.sqrt(1 - 0.00669438002290 * sine2)
    )


def slab_mgal_per_m(density_kg_m3: float) -> float:
    return 2 * math.pi * G_UGAL * density_kg_m3 / UGAL_PER_MGAL


def height_mgal_per_m(density_kg_m3: float) -> float:
    """What a wrong height does to an anomaly."""
    return FREE_AIR_MGAL_PER_M - slab_mgal_per_m(density_kg_m3)


def usable_heights(x_m: Array, y_m: Array, elevation_m: Array, sd_m: Array) -> Heights:
    """Fill in what is missing among the placed stations, and say how far it can be trusted."""
    placed = np.isfinite(x_m)
    known = placed & np.isfinite(elevation_m)
    if not known.any():
        return _level(len(x_m), 0.0, "NO HEIGHTS are given")
    usual = float(np.median(sd_m[known]))
    if usual > USELESS_HEIGHT_SD_M and np.std(elevation_m[known]) < 1.5 * usual:
        cause = f"HEIGHTS ARE TOO COARSE to use (good to about {usual:.1g} m)"
        return _level(len(x_m), float(np.median(elevation_m[known])), cause)
    heights, sds, warnings = elevation_m.copy(), sd_m.copy(), []
    if usual > COARSE_HEIGHT_SD_M:
        warnings.append(
            f"HEIGHTS ARE COARSE: good to about {100 * usual:.0f} cm, and each centimetre is 2 µGal."
            " A height error can hide a void or fake one. Level the stations to 1 cm."
        )
    if (missing := placed & ~known).any():
        points = np.c_[x_m, y_m]
        _, near = cKDTree(points[known]).query(
            points[missing], k=[*range(1, min(4, known.sum()) + 1)]
        )
        around = elevation_m[known][near]
        heights[missing] = around.mean(axis=1)
        sds[missing] = np.hypot(UNKNOWN_HEIGHT_SD_M, np.ptp(around, axis=1))
        warnings.append(
            f"HEIGHTS ARE MISSING at {missing.sum()} of {placed.sum()} stations. Those take their"
            " neighbours' height and count for little: each centimetre is 2 µGal."
        )
    return Heights(heights, sds, tuple(warnings))


def _level(count: int, height: float, cause: str) -> Heights:
    warning = (
        f"{cause}, so the ground is taken as level. Each centimetre is 2 µGal: a hump of 20 cm"
        " looks like a void. Level the stations, and give their heights with --stations."
    )
    return Heights(np.full(count, height), np.full(count, UNKNOWN_HEIGHT_SD_M), (warning,))
