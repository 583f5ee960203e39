"""Latitude, free air and the slab: what turns gravity into a simple Bouguer anomaly.

anomaly = g − γ(φ) + 0.3086 h − 2πGρ h, in mGal, with h in metres. For relative gravity, γ and h
count from the station that it refers to.
"""

from __future__ import annotations

import math

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.units import G_UGAL, UGAL_PER_MGAL
from fielddetect.reduction.corrections.setting import Correction, StationSetting

FREE_AIR_MGAL_PER_M = 0.3086


def latitude(setting: StationSetting) -> Correction:
    if setting.latitude is None:
        return Correction(np.zeros(len(setting.x_m)))
    return Correction(_relative(-normal_gravity_mgal(setting.latitude), setting))


def free_air(setting: StationSetting) -> Correction:
    """With the doubt of any step that was taken out of the heights, for the slab as well."""
    heights, per_m = setting.heights, height_mgal_per_m(setting.options.ground_kg_m3)
    doubts = None if heights.offsets_m is None else per_m * heights.offsets_m
    return Correction(FREE_AIR_MGAL_PER_M * _relative(heights.elevation_m, setting), doubts)


def slab(setting: StationSetting) -> Correction:
    rise_m = _relative(setting.heights.elevation_m, setting)
    return Correction(-slab_mgal_per_m(setting.options.ground_kg_m3) * rise_m)


def normal_gravity_mgal(degrees: Array) -> Array:
    """Somigliana's formula on the GRS 80 ellipsoid: γ = γₑ (1 + k sin²φ) / √(1 − e² sin²φ)."""
    sine2 = np.sin(np.radians(degrees)) ** 2
    return np.asarray(
        978_032.67715 * (1 + 0.001931851353 * sine2) / np.sqrt(1 - 0.00669438002290 * sine2)
    )


def slab_mgal_per_m(density_kg_m3: float) -> float:
    """The pull of an endless slab, 2πGρ."""
    return 2 * math.pi * G_UGAL * density_kg_m3 / UGAL_PER_MGAL


def height_mgal_per_m(density_kg_m3: float) -> float:
    """What a wrong height does to an anomaly."""
    return FREE_AIR_MGAL_PER_M - slab_mgal_per_m(density_kg_m3)


def _relative(values: Array, setting: StationSetting) -> Array:
    return values if setting.origin is None else values - values[setting.origin]
