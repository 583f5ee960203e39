"""The earth tide: the meter's is taken out, and one from the best position and time put in.

Source: Longman, "Formulas for Computing the Tidal Accelerations Due to the Moon and the Sun".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.polynomial.polynomial import polyval

from fielddetect.model.arrays import Array
from fielddetect.model.options import Options
from fielddetect.model.places import Places
from fielddetect.model.readings import Reading

EPOCH = datetime(1899, 12, 31, 12)
ELASTIC_EARTH = 1.16  # the gravimetric factor

# Longman's constants, in his units: centimetres, grams and seconds.
_GM_MOON, _GM_SUN = 6.673e-8 * 7.3537e25, 6.673e-8 * 1.993e33
_MOON_DISTANCE, _SUN_DISTANCE, _EARTH_RADIUS = 3.84402e10, 1.495e13, 6.378270e8
_MOON_ECCENTRICITY, _MONTHS_TO_YEAR = 0.05490, 0.074804
_MOON_INCLINATION, _OBLIQUITY = np.radians([5.145, 23.452])
# Mean longitudes in degrees, by powers of Julian centuries.
_MOON = (270.436589, 481267.890570, 0.001980, 0.000002)
_MOON_PERIGEE = (334.329561, 4069.034031, -0.010319, -0.00001)
_MOON_NODE = (259.183281, -1934.142011, 0.002078, 0.000002)
_SUN = (279.696681, 36000.768919, 0.0003)
_SUN_PERIGEE = (281.220831, 1.719019, 0.00045, 0.000003)
_SUN_ECCENTRICITY = (0.01675104, -0.0000418, -0.000000126)

# Meters round their tide to 1 µGal and agree with Longman to 2; more is a wrong place or time.
DIFFERS_MGAL = 0.005
ZONES_H = np.arange(-12, 14.1, 0.5)


@dataclass(frozen=True, eq=False)
class Tide:
    """For each reading: the meter's correction to take out, and the one to add in its place."""

    meters_mgal: Array
    own_mgal: Array
    computed: bool
    site: tuple[float, float] | None  # latitude and longitude
    zone_h: float
    warnings: tuple[str, ...]


def hours_since_epoch(utc: datetime) -> float:
    return (utc - EPOCH).total_seconds() / 3600


def tide_mgal(
    hours: Array, latitude: Array, longitude: Array, factor: Array | float = ELASTIC_EARTH
) -> Array:
    """The tide correction by Longman's formulas.

    Parameters
    ----------
    hours : (n,) array
        UTC, since `EPOCH`.
    latitude, longitude : (n,) array
        In degrees, north and east.
    factor : (n,) array or float
        The elastic Earth's tide over that of a rigid one.

    Returns
    -------
    (n,) array
        In mGal, to be added to a reading.

    Notes
    -----
    Each body gives GM r (3 cos²θ − 1) / d³, with r the Earth's radius, d the body's distance and
    θ its zenith angle. The Moon adds 1.5 GM r² (5 cos³θ − 3 cos θ) / d⁴.
    """
    centuries = hours / (24 * 36525)
    moon, perigee, node, sun, sun_perigee = (
        np.radians(polyval(centuries, terms))
        for terms in (_MOON, _MOON_PERIGEE, _MOON_NODE, _SUN, _SUN_PERIGEE)
    )
    lat = np.radians(latitude)
    sidereal = np.radians(15 * (hours % 24) + longitude) + sun
    zenith = np.array([np.cos(lat) * np.cos(sidereal), np.cos(lat) * np.sin(sidereal), np.sin(lat)])
    radius = _EARTH_RADIUS / np.sqrt(1 + 0.006738 * np.sin(lat) ** 2)

    e, m = _MOON_ECCENTRICITY, _MONTHS_TO_YEAR
    # The ellipse to second order, then evection and variation.
    phases = np.array(
        [moon - perigee, 2 * (moon - perigee), moon - 2 * sun + perigee, 2 * (moon - sun)]
    )
    in_orbit = moon + np.array([2 * e, 1.25 * e**2, 3.75 * m * e, 1.375 * m**2]) @ np.sin(phases)
    nearness = 1 + np.array([e, e**2, 1.875 * m * e, m**2]) @ np.cos(phases) / (1 - e**2)
    cosine = (zenith * _direction(in_orbit, node, _MOON_INCLINATION)).sum(axis=0)
    distance = _MOON_DISTANCE / nearness
    lunar = (
        _GM_MOON
        * radius
        / distance**3
        * (3 * cosine**2 - 1 + 1.5 * radius / distance * (5 * cosine**3 - 3 * cosine))
    )

    e1 = polyval(centuries, _SUN_ECCENTRICITY)
    cosine = (zenith * _direction(sun + 2 * e1 * np.sin(sun - sun_perigee), 0 * sun, 0)).sum(axis=0)
    distance = _SUN_DISTANCE / (1 + e1 * np.cos(sun - sun_perigee) / (1 - e1**2))
    solar = _GM_SUN * radius / distance**3 * (3 * cosine**2 - 1)
    return np.asarray(1000 * factor * (lunar + solar))


def tide_for(readings: Sequence[Reading], places: Places, options: Options) -> Tide:
    """Without a place or a date, the meter's own tide stays."""
    written = np.array([np.nan if r.tide_mgal is None else r.tide_mgal for r in readings])
    applied = np.array([r.tide_applied is not False for r in readings])
    meters = np.where(applied, np.nan_to_num(written), 0)
    warnings = []
    if any(r.tide_applied is None for r in readings):
        warnings.append(
            "The file does not say whether the meter added its tide correction. It is taken to"
            " have done so, as it does by default."
        )
    where = _best_positions(readings, places, options)
    dated = np.array([reading.is_dated for reading in readings])
    site = None if where is None else (float(where[0, 0]), float(where[0, 1]))
    if where is None or not dated.any():
        warnings.append(_no_tide(where is None, not dated.any(), kept=bool(meters.any())))
        return Tide(meters, meters, False, site, 0.0, tuple(warnings))

    clock = np.array([hours_since_epoch(r.clock) + r.to_middle_s / 3600 for r in readings])
    zones = np.array([np.nan if r.utc_offset_h is None else r.utc_offset_h for r in readings])
    factors = np.array([reading.tide_factor for reading in readings])
    if options.utc_offset is not None:
        zones[:] = options.utc_offset
    elif (silent := np.isnan(zones)).any():
        zones[silent], said = _unstated_zone(
            clock[silent], where[silent], written[silent], factors[silent]
        )
        warnings += said
    own = np.where(dated, tide_mgal(clock - zones, where[:, 0], where[:, 1]), meters)
    differs = np.abs(np.nan_to_num(written - own * factors / ELASTIC_EARTH)) * applied * dated
    if differs.max() > DIFFERS_MGAL:
        warnings.append(
            f"The meter's own tide differs by up to {1000 * differs.max():.0f} µGal from the tide at"
            f" latitude {where[0, 0]:.2f}, longitude {where[0, 1]:.2f}, with its clock on"
            f" UTC{zones[0]:+g}, and was replaced. If that place or zone is wrong, give --position"
            " or --utc-offset."
        )
    return Tide(meters, own, True, site, float(zones[0]), tuple(warnings))


def _direction(longitude: Array, node: Array, inclination: float) -> Array:
    """Unit vector, in equatorial axes, to a point of an orbit inclined to the ecliptic."""
    along, across = np.cos(longitude - node), np.sin(longitude - node)
    flat = (along + 1j * across * np.cos(inclination)) * np.exp(1j * node)
    tilted = (flat.imag + 1j * across * np.sin(inclination)) * np.exp(1j * _OBLIQUITY)
    return np.array([flat.real, tilted.real, tilted.imag])


def _best_positions(readings: Sequence[Reading], places: Places, options: Options) -> Array | None:
    """As the user says, else as measured at the stations, else as typed into the meter."""
    if options.position is not None:
        return np.tile(options.position, (len(readings), 1))
    unknown = (np.nan, np.nan)
    for candidate in (
        np.c_[places.latitude, places.longitude][places.station_of],
        np.array([reading.position or unknown for reading in readings]),
        np.array([reading.typed_position or unknown for reading in readings]),
    ):
        known = np.flatnonzero(np.isfinite(candidate).all(axis=1) & candidate.any(axis=1))
        if len(known):
            next_known = np.searchsorted(known, np.arange(len(readings))).clip(max=len(known) - 1)
            return np.asarray(candidate[known[next_known]], dtype=float)
    return None


def _unstated_zone(
    clock: Array, where: Array, written: Array, factors: Array
) -> tuple[float, list[str]]:
    """The zone that the meter's own tide betrays, else UTC."""
    some = np.flatnonzero(np.isfinite(written) & (written != 0))
    if not len(some):
        return 0.0, ["The times are taken as UTC. If they are local time, give --utc-offset."]
    some = some[:: 1 + len(some) // 50]
    latitude, longitude = where[some].T
    misfits = {
        float(zone): np.abs(
            written[some] - tide_mgal(clock[some] - zone, latitude, longitude, factors[some])
        ).mean()
        for zone in ZONES_H
    }
    best = min(misfits, key=lambda zone: misfits[zone])
    if misfits[0.0] < DIFFERS_MGAL / 2 or misfits[best] > DIFFERS_MGAL / 3:
        return 0.0, []
    return best, [f"The file states no time zone. Its own tide fits UTC{best:+g}, which is used."]


def _no_tide(no_place: bool, no_date: bool, *, kept: bool) -> str:
    lacking = " or ".join(["date"] * no_date + ["place"] * no_place)
    outcome = "the meter's own tide is kept, unchecked" if kept else "no tide is taken out"
    way_out = "Add a date column" if no_date else ""
    if no_place:
        way_out += " and give --position LAT LON" if no_date else "Give --position LAT LON"
    return f"The readings have no {lacking}, so {outcome}. {way_out} to have it worked out."
