"""Tables of finished anomalies, and the corrections that they may still lack."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.options import Options
from fielddetect.model.places import FLOOR_SD_M, LEVELLED_SD_M, UNKNOWN_HEIGHT_SD_M
from fielddetect.model.survey import Survey
from fielddetect.reduction.corrections import SIMPLE_BOUGUER, corrections_at
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.corrections.height_errors import NO_FIX
from fielddetect.reduction.corrections.heights import Heights, first_reasons, stray_zeros
from fielddetect.reduction.corrections.setting import SiteFiles, StationSetting

_FOR_READINGS = (
    "stations",
    "spacing",
    "base",
    "date",
    "survey",
    "utc_offset",
    "scale",
    "calibration",
)


def noting_unused_options(table: Survey, options: Options) -> Survey:
    """With a warning that names the options which only readings have a use for."""
    idle = [f"--{n.replace('_', '-')}" for n in _FOR_READINGS if getattr(options, n) is not None]
    idle = [flag for flag in idle if flag != "--date" or table.days is None]
    if not idle or table.quality is not None:
        return table
    note = f"Not used, as this is a table of stations and not of readings: {', '.join(idle)}."
    return replace(table, warnings=(*table.warnings, note))


def complete_anomalies(table: Survey, options: Options, site: SiteFiles) -> Survey:
    """Finished anomalies, with the corrections that they still lack and the doubts of those."""
    applied, notes = {*SIMPLE_BOUGUER, *table.corrected_for}, []
    if options.heights and table.quality is None:
        notes.append("Not used, as these values are corrected for height already: --heights.")
    if options.dem and "terrain" in applied:
        notes.append("Not used, as the terrain is out of this table already: --dem.")
    elif options.dem and table.quality is not None:
        notes.append("Not used, as these readings are reduced already: --dem. Reduce them with it.")
    if options.structures and "structures" in applied:
        notes.append("Structures are out of these values already, so --structures only marks.")
    if table.quality is not None:
        applied.add("terrain")  # its own reduction has settled that
    table = _on_a_level_floor(table, options) if options.level_floor else table
    if table.elevation_m is not None and (zeros := stray_zeros(table.elevation_m)).any():
        notes.append(f"Heights of 0, far from all the others, are taken as blank: {zeros.sum()}.")
        table = replace(table, elevation_m=np.where(zeros, np.nan, table.elevation_m))
    if len(table):
        setting = StationSetting(
            x_m=table.x_m,
            y_m=table.y_m,
            crs=table.crs,
            by_distance=table.by_distance,
            measured=heights_of(table),
            sensor_height_m=options.sensor_height_m(table.sensor_height_m),
            options=options,
            files=site,
            receiver=table.receiver,
            finished_mgal=table.anomaly_mgal,
            lacks_terrain=table.lacks_terrain,
            spot_heights=table.spot_heights,
        )
        made, shared = corrections_at(setting, applied), table.shared_errors_mgal
        if made.doubts_mgal.size:
            shared = made.doubts_mgal if shared is None else np.hstack([shared, made.doubts_mgal])
        notes += made.warnings
        table = replace(
            table,
            anomaly_mgal=table.anomaly_mgal + made.total_mgal if made.mgal else table.anomaly_mgal,
            sd_mgal=_with_own_height_errors(table, made.own_height_sd_m, options),
            shared_errors_mgal=shared,
            structures_mgal=made.mgal.get("structures", table.structures_mgal),
            receiver=None,
            level_again=first_reasons(len(table), table.level_again, made.level_again),
            corrected_for=table.corrected_for.union(made.mgal),
        )
    return replace(table, warnings=tuple(dict.fromkeys((*table.warnings, *notes))))


def _on_a_level_floor(table: Survey, options: Options) -> Survey:
    """Stations that were reduced without any heights, now with a floor's error for that of ground."""
    if table.unlevelled is None or not table.unlevelled.all() or table.sd_mgal is None:
        return table
    per_m = height_mgal_per_m(options.ground_kg_m3)
    of_gravity = np.maximum(table.sd_mgal**2 - (per_m * UNKNOWN_HEIGHT_SD_M) ** 2, 0)
    sd = np.sqrt(of_gravity + (per_m * FLOOR_SD_M) ** 2)
    return replace(table, unlevelled=None, sd_mgal=sd, height_sd_m=FLOOR_SD_M)


def heights_of(table: Survey) -> Heights:
    """Those that the table vouches for, and NaN for the rest."""
    given = np.full(len(table), np.nan) if table.elevation_m is None else table.elevation_m
    # What a reduction distrusted must not shape the ground when its table comes back.
    if table.level_again is not None:
        given = np.where(table.level_again == NO_FIX, np.nan, given)
    if table.unlevelled is not None:
        given = np.where(table.unlevelled, np.nan, given)
    stated = table.receiver.sd_m if table.receiver else np.zeros(len(table))
    return Heights(given, np.fmax(stated, LEVELLED_SD_M))


def _with_own_height_errors(table: Survey, sd_m: Array | None, options: Options) -> Array | None:
    """The larger of the two, since a finished table's errors may hold its heights' already."""
    if sd_m is None:
        return table.sd_mgal
    by_height = abs(height_mgal_per_m(options.ground_kg_m3)) * np.fmax(sd_m, LEVELLED_SD_M)
    return np.asarray(by_height if table.sd_mgal is None else np.fmax(table.sd_mgal, by_height))
