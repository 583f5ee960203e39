"""From a meter's readings to one anomaly a station."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.messages import some_of
from fielddetect.model.options import Options
from fielddetect.model.places import Places, PositionList
from fielddetect.model.quality import Dropped
from fielddetect.model.readings import Reading, Readings
from fielddetect.model.survey import Survey
from fielddetect.model.units import ABSOLUTE_GRAVITY_MGAL, UGAL_PER_MGAL
from fielddetect.reduction import quality, sessions, visits
from fielddetect.reduction.corrections import corrections_at, heights
from fielddetect.reduction.corrections.heights import FREE_AIR_MGAL_PER_M
from fielddetect.reduction.drift import Adjustment, Network
from fielddetect.reduction.locating import locate
from fielddetect.reduction.locating.heights import LEVELLED_SD_M
from fielddetect.reduction.result import Reduction, Repeats
from fielddetect.reduction.tares import neighbours_of, with_events
from fielddetect.reduction.tide import hours_since_epoch, tide_for
from fielddetect.reduction.uncertainty import own_sd_ugal, shared_errors_ugal


# MERGED From a meter's readings to one anomaly a station.
def reduce_readings(
    files: Sequence[Readings],
    listed: PositionList | None,
    options: Options,
    dem: Grid | None = None,
) -> Reduction:
    """Choose a site's readings, drop the unfit, and take out tide, drift and heights."""
    source = ", ".join(file.source for file in files)
    rows, notes = sessions.chosen(files, options)
    places = locate(rows, listed, options)
    usual_s = visits.usual_duration_s(rows)
    faults = [visits.fault(row, usual_s) for row in rows]
    good = np.flatnonzero([fault is None for fault in faults])
    if not len(good):
        raise InputError.at(source, None, f"no reading is fit to use; the first was {faults[0]}.")
    fit = [rows[index] for index in good]
    # The adjustment counts only the stations that have a good reading.
    read, station = np.unique(places.station_of[good], return_inverse=True)
    names = [places.names[index] for index in read]

    tide = tide_for(fit, replace(places, station_of=places.station_of[good]), options)
    sensor_m = _sensor_heights_m(fit)
    lift = FREE_AIR_MGAL_PER_M * np.nan_to_num(sensor_m)
    written = np.array([row.gravity_mgal + row.tilt_owed_mgal for row in fit])
    mgal = written - tide.meters_mgal + tide.own_mgal + lift
    stays = visits.group(
        station,
        np.unique([row.meter for row in fit], return_inverse=True)[1],
        np.array([hours_since_epoch(row.utc(options.utc_offset)) for row in fit]),
        (mgal - np.median(mgal)) * UGAL_PER_MGAL,
        np.array([row.sd_mgal or 0.0 for row in fit]),
    )
    for outlier in np.flatnonzero(stays.of_reading < 0):
        faults[good[outlier]] = f"{stays.off_ugal[outlier]:+.0f} µGal from the others there"

    base, base_notes = _base(places, read, stays.station)
    usual_sensor_m = None if np.isnan(sensor_m).all() else float(np.median(sensor_m))
    corrections = corrections_at(places, int(read[base]), tide.site, options, dem, usual_sensor_m)
    total = corrections.total_mgal[read] * UGAL_PER_MGAL
    neighbours = neighbours_of(places.x_m[read], places.y_m[read], np.nan_to_num(total))
    adjustment, suspects = with_events(Adjustment(Network(stays, base)), neighbours)
    gravity, tie_notes = _tied(adjustment, base, total, names)

    def by_station(ugal: Array) -> Array:
        spread = np.full((len(places.names), *ugal.shape[1:]), np.nan)
        spread[read] = ugal / UGAL_PER_MGAL
        return spread

    def applied(by_reading_mgal: Array) -> Array:
        return by_station(adjustment.averager @ stays.mean(by_reading_mgal) * UGAL_PER_MGAL)

    dropped = [
        Dropped(station=places.names[at], clock=row.clock, line=row.source_line, why=fault)
        for row, at, fault in zip(rows, places.station_of, faults, strict=True)
        if fault
    ]
    unread = [places.names[index] for index in np.setdiff1d(places.station_of, read)]
    firsts = np.unique(stays.of_reading, return_index=True)[1][-len(stays) :]
    steps = quality.unexplained_steps(adjustment, suspects, names)
    checks = quality.assess(
        adjustment, names, base, [fit[i] for i in firsts], dropped, unread, steps
    )
    if unread:
        notes.append(f"No good reading is left at: {some_of(unread)}. Measure there again.")
    drift = adjustment.averager @ adjustment.drift_ugal
    return Reduction(
        source=source,
        places=places,
        gravity_mgal=by_station(gravity),
        own_sd_mgal=np.hypot(
            by_station(own_sd_ugal(adjustment)), np.nan_to_num(corrections.sd_mgal)
        ),
        shared_errors_mgal=by_station(
            shared_errors_ugal(adjustment, suspects, base, tide_known=tide.computed)
        ),
        visits=np.bincount(read[stays.station], minlength=len(places.names)),
        corrections=corrections,
        applied_mgal={
            "tide": applied(tide.own_mgal),
            "drift": by_station(-drift),
            "instrument_height": applied(lift),
        },
        anomaly_mgal=by_station(gravity + total),
        sensor_height_m=usual_sensor_m,
        quality=checks,
        repeats=Repeats(
            station=read[stays.station],
            run=stays.run,
            hours=stays.hours - stays.hours.min(),
            drift_ugal=adjustment.drift_ugal,
            residual_ugal=np.where(adjustment.network.repeated, adjustment.residual_ugal, np.nan),
        ),
        warnings=(
            *(warning for file in files for warning in file.warnings),
            *notes,
            *places.warnings,
            *corrections.warnings,
            *tide.warnings,
            *base_notes,
            *tie_notes,
            *(quality.step_warning(*step) for step in steps),
            *quality.warnings_on(checks, tide),
        ),
    )


def _sensor_heights_m(rows: Sequence[Reading]) -> Array:
    """A reading that states no height takes the usual one. NaN if none states any."""
    heights = np.array([np.nan if r.sensor_height_m is None else r.sensor_height_m for r in rows])
    known = np.isfinite(heights)
    return np.where(known, heights, np.median(heights[known])) if known.any() else heights


def _base(places: Places, read: Indices, visited: Indices) -> tuple[int, list[str]]:
    """As named, else the most visited station; an index among the stations read."""
    busiest = int(np.argmax(np.bincount(visited)))
    if places.base is None:
        return busiest, []
    if places.base in read:
        return int(np.searchsorted(read, places.base)), []
    return busiest, [f"The base has no good reading, so {places.names[read[busiest]]} stands in."]


def _tied(
    adjustment: Adjustment, base: int, total: Array, names: list[str]
) -> tuple[Array, list[str]]:
    """Station gravity with the base at zero. What shares no station with it is levelled to match."""
    network, gravity = adjustment.network, adjustment.station_ugal - adjustment.station_ugal[base]
    anomaly, notes = gravity + np.nan_to_num(total), []
    for part in network.untied:
        inside = network.part == part
        gravity[inside] += np.median(anomaly[network.part == network.part[base]]) - np.median(
            anomaly[inside]
        )
        loose = some_of((name for name, own in zip(names, inside, strict=True) if own), 6)
        notes.append(
            f"Stations {loose} share no repeat with the base, so their level is a guess and a step"
            " to the rest is not taken for ground. Measure one of them and the base in one loop."
        )
    return gravity, notes


# MERGED A table of observed gravity has had its tide and drift removed, and needs only its place.
LOWEST_LAND_M = -440.0


def reduce_observed(table: Survey, options: Options, dem: Grid | None = None) -> Reduction:
    """Absolute gravity at a known latitude gives the true Bouguer anomaly; else it is relative."""
    count, gravity = len(table), table.anomaly_mgal
    longitude = latitude = unknown = np.full(count, np.nan)
    if table.crs is not None:
        longitude, latitude = projection.to_geographic(table.x_m, table.y_m, table.crs)
    places = Places(
        station_of=np.arange(count),
        names=table.names or tuple(str(row + 1) for row in range(count)),
        base=None,
        x_m=table.x_m,
        y_m=table.y_m,
        elevation_m=unknown if table.elevation_m is None else table.elevation_m,
        elevation_sd_m=np.full(count, LEVELLED_SD_M),
        latitude=latitude,
        longitude=longitude,
        crs=table.crs,
        by_distance=table.by_distance,
    )
    corrections = corrections_at(places, 0, options.position, options, dem, table.sensor_height_m)
    anomaly = gravity - gravity[0] + corrections.total_mgal
    if table.crs is not None and gravity[0] > ABSOLUTE_GRAVITY_MGAL[0]:
        corrections = replace(
            corrections,
            latitude_mgal=-heights.normal_gravity_mgal(latitude),
            free_air_mgal=heights.FREE_AIR_MGAL_PER_M * corrections.elevation_m,
            bouguer_mgal=-heights.slab_mgal_per_m(options.ground_kg_m3) * corrections.elevation_m,
        )
        anomaly = gravity + corrections.total_mgal
    note = (
        "The values are observed gravity, and were corrected for height with ground of"
        f" {options.ground_kg_m3:.0f} kg/m³ (--density)."
    )
    if (corrections.elevation_m < LOWEST_LAND_M).any():
        note += (
            " Some heights lie below any dry land. If negative heights are depths of water under a"
            " ship, the anomalies there are wrong."
        )
    stated = 0 * gravity if table.sd_mgal is None else np.nan_to_num(table.sd_mgal)
    return Reduction(
        source=table.source,
        places=places,
        gravity_mgal=gravity,
        own_sd_mgal=np.hypot(stated, corrections.sd_mgal),
        shared_errors_mgal=np.zeros((count, 0)),
        visits=np.ones(count, dtype=np.intp),
        corrections=corrections,
        anomaly_mgal=anomaly,
        warnings=(*table.warnings, note, *corrections.warnings),
    )
