"""From a meter's readings to one anomaly a station."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fielddetect.formats import meters
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.errors import InputError
from fielddetect.model.fieldwork import fieldwork_of
from fielddetect.model.grid import Grid
from fielddetect.model.messages import some_of
from fielddetect.model.options import Options
from fielddetect.model.places import Places
from fielddetect.model.quality import Dropped
from fielddetect.model.readings import Reading, Readings
from fielddetect.model.survey import Survey
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.reduction import quality, sessions, station_errors, visits
from fielddetect.reduction.corrections import corrections_of, scattered
from fielddetect.reduction.corrections.bouguer import FREE_AIR_MGAL_PER_M
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.days import DaysRead, Reducer
from fielddetect.reduction.drift import Adjustment, DriftNetwork
from fielddetect.reduction.knocks import possible_knocks
from fielddetect.reduction.locating import locate
from fielddetect.reduction.locating.planned import planned_pegs
from fielddetect.reduction.locating.spot_heights import spot_heights
from fielddetect.reduction.meter_heights import listed_meter_heights
from fielddetect.reduction.observed import reduce_observed
from fielddetect.reduction.result import Reduction, Repeats
from fielddetect.reduction.revisits import SiteVisit
from fielddetect.reduction.tares import smoothness_of, with_jumps
from fielddetect.reduction.tide import hours_since_epoch, tide_for


def reduce_contents(
    contents: Sequence[Readings | Survey | Grid], options: Options, site: SiteFiles
) -> Reduction:
    """Files of readings together, or one table of observed gravity. Nothing is reduced twice."""
    for table in contents:
        if isinstance(table, Readings):
            continue
        if isinstance(table, Grid):
            problem = "a grid is not reduced: detect reads it as it is."
        elif not table.observed:
            problem = (
                "this is a station table, taken as reduced already: detect reads it as it is. If"
                " its values still need correcting for height, give --observed."
            )
        elif len(contents) > 1:
            problem = "a table of observed gravity is reduced alone."
        else:
            return reduce_observed(table, options, site)
        raise InputError.at(table.source, None, problem)
    files = [content for content in contents if isinstance(content, Readings)]
    if not any(map(len, files)):
        raise InputError.at(files[0].source, None, "it holds no reading yet.")
    reduction = reduce_readings(files, options, site)
    if (options.scale or options.calibration) and all(f.format in meters.PARSERS for f in files):
        note = "Not used, as this meter writes mGal: --scale and --calibration."
        return replace(reduction, warnings=(*reduction.warnings, note))
    return reduction


def reduce_readings(files: Sequence[Readings], options: Options, site: SiteFiles) -> Reduction:
    """One anomaly a station, as the ground was at the latest visit."""
    rows, notes = sessions.site_readings(files, options)
    reduce = partial(_reduce_rows, files, options, site)
    if len(set(sessions.working_days(rows))) == 1:
        return reduce(rows, notes, None)
    return _days(rows, options, site, reduce).latest(notes)


def site_visits(files: Sequence[Readings], options: Options, site: SiteFiles) -> list[SiteVisit]:
    """Each survey of the site, the earliest first. `--date` with its `dates` reduces one alone."""
    rows, _ = sessions.site_readings(files, options)
    return _days(rows, options, site, partial(_reduce_rows, files, options, site)).visits


def _days(rows: list[Reading], options: Options, site: SiteFiles, reduce: Reducer) -> DaysRead:
    return DaysRead(rows, locate(rows, site.positions(), options, site.heights()), reduce)


def _reduce_rows(
    files: Sequence[Readings],
    options: Options,
    site: SiteFiles,
    rows: Sequence[Reading],
    said: Sequence[str],
    places: Places | None,
) -> Reduction:
    """These readings as one survey, with its errors and the quality of the day's work."""
    source, listed, notes = ", ".join(file.source for file in files), site.positions(), [*said]

    # 1. Find the readings' stations, and drop the unfit.
    places = places or locate(rows, listed, options, site.heights())
    usual_s = visits.usual_duration_s(rows)
    faults: list[str | None] = [visits.fault(row, usual_s) for row in rows]
    good = np.flatnonzero([fault is None for fault in faults])
    if not len(good):
        raise InputError.at(source, None, f"no reading is fit to use; the first was {faults[0]}.")
    fit = [rows[index] for index in good.tolist()]
    # The adjustment counts only the stations that have a good reading.
    read, station = np.unique(places.station_of[good], return_inverse=True)
    names, is_read = [places.names[at] for at in read], np.isin(range(len(places.names)), read)
    if unread := [places.names[at] for at in np.flatnonzero(~is_read)]:
        notes.append(f"No good reading is left at: {some_of(unread)}. Measure there again.")

    # 2. Replace the meter's tide, and bring each reading down to the ground.
    tide = tide_for(fit, replace(places, station_of=places.station_of[good]), options)
    sensor_m = _sensor_heights_m(fit)
    usual_sensor_m = None if np.isnan(sensor_m).all() else float(np.median(sensor_m))
    lift = FREE_AIR_MGAL_PER_M * np.nan_to_num(sensor_m)
    written = np.array([row.gravity_mgal + row.tilt_owed_mgal for row in fit])
    mgal = written - tide.meters_mgal + tide.own_mgal + lift

    # 3. Average the readings of each visit.
    series = (
        station,
        np.unique([row.meter for row in fit], return_inverse=True)[1],
        np.array([hours_since_epoch(row.utc(options.utc_offset)) for row in fit]),
        (mgal - np.median(mgal)) * UGAL_PER_MGAL,
    )
    visited = visits.group(*series, np.array([row.sd_mgal or 0.0 for row in fit]))
    moved = [names[at] for at in visits.never_renamed(*series)]
    for outlier in np.flatnonzero(visited.of_reading < 0):
        faults[good[outlier]] = f"{visited.off_ugal[outlier]:+.0f} µGal from the others there"

    # 4. Work out the corrections. They come first because a tare shows best in the anomaly.
    base, base_notes = _base(places, read, visited.station)
    rough = Adjustment(DriftNetwork(visited, base))
    rough_mgal = scattered(rough.station_ugal / UGAL_PER_MGAL, is_read)
    if not np.ptp(lift):  # the readings give no height, or one that was typed once
        listed_m, told = listed_meter_heights(places, rough_mgal, options.ground_kg_m3)
        notes += told
        if listed_m is not None:
            more = FREE_AIR_MGAL_PER_M * listed_m[read] - lift[0]
            visited = replace(visited, ugal=visited.ugal + more[visited.station] * UGAL_PER_MGAL)
            lift, usual_sensor_m = lift + more[station], float(np.median(listed_m[read]))
            rough, rough_mgal = (
                Adjustment(DriftNetwork(visited, base)),
                rough_mgal + scattered(more, is_read),
            )
    corrections, heights = corrections_of(
        places,
        int(read[base]),
        tide.site,
        usual_sensor_m,
        options,
        site,
        rough_mgal,
        spot_heights(listed, places),
    )
    total = corrections.total_mgal[read] * UGAL_PER_MGAL

    # 5. Adjust drift, tares and station values together, and set the base to zero.
    smoothness = smoothness_of(places.x_m[read], places.y_m[read], np.nan_to_num(total))
    adjustment, suspects = with_jumps(rough, smoothness)
    knocks = possible_knocks(adjustment, smoothness)
    gravity, tie_notes = _tied(adjustment, base, total, names)

    # 6. Judge the work.
    dropped = [
        Dropped(station=places.names[at], clock=row.clock, line=row.source_line, why=fault)
        for row, at, fault in zip(rows, places.station_of, faults, strict=True)
        if fault
    ]
    firsts = np.unique(visited.of_reading, return_index=True)[1][-len(visited) :]
    steps = quality.unexplained_steps(adjustment, suspects, names)
    first_readings = [fit[i] for i in firsts]
    checks = quality.assess(adjustment, names, base, first_readings, dropped, unread, steps, knocks)
    checks = replace(
        checks,
        measure_again={**checks.measure_again, **dict.fromkeys(moved, "several places, one name")},
    )

    def by_station(ugal: Array) -> Array:
        return scattered(ugal / UGAL_PER_MGAL, is_read)

    def averaged(by_reading_mgal: Array) -> Array:
        return by_station(adjustment.averager @ visited.mean(by_reading_mgal) * UGAL_PER_MGAL)

    return Reduction(
        source=source,
        places=places,
        gravity_mgal=by_station(gravity),
        gravity_sd_mgal=by_station(station_errors.own_sd_ugal(adjustment)),
        drift_errors_mgal=by_station(
            station_errors.shared_errors_ugal(adjustment, knocks, base, tide_known=tide.computed)
        ),
        visits=np.bincount(read[visited.station], minlength=len(places.names)),
        corrections=corrections,
        heights=heights,
        density_kg_m3=options.ground_kg_m3,
        applied_mgal={
            "tide": averaged(tide.own_mgal),
            "drift": by_station(-(adjustment.averager @ adjustment.drift_ugal)),
            "instrument_height": averaged(lift),
        },
        anomaly_mgal=by_station(gravity + total),
        sensor_height_m=usual_sensor_m,
        quality=replace(checks, fieldwork=fieldwork_of(rows)),
        holes=tuple(hole for file in files for hole in file.holes),
        notes=tuple(note for file in files for note in file.notes),
        planned=planned_pegs(listed, places, np.isfinite(by_station(gravity + total))),
        repeats=Repeats(
            station=read[visited.station],
            run=visited.run,
            hours=visited.hours - visited.hours.min(),
            drift_ugal=adjustment.drift_ugal - adjustment.scale_ugal,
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
            *quality.scale_warnings(adjustment, first_readings),
            *quality.warnings_on(checks, tide, moved),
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
