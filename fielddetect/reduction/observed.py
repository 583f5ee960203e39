"""A table of observed gravity: its tide and drift are out, and all else is still to correct."""

from __future__ import annotations

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.places import Places
from fielddetect.model.survey import Survey
from fielddetect.model.units import ABSOLUTE_GRAVITY_MGAL
from fielddetect.reduction.corrections import corrections_of
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.locating.levels import table_with_heights_file
from fielddetect.reduction.result import Reduction
from fielddetect.reduction.tables import heights_of

LOWEST_LAND_M = -440.0


def reduce_observed(table: Survey, options: Options, site: SiteFiles) -> Reduction:
    """Absolute gravity at a known latitude gives the true Bouguer anomaly; else it is relative."""
    count, gravity, measured = len(table), table.anomaly_mgal, heights_of(table)
    longitude = latitude = np.full(count, np.nan)
    if table.crs is not None:
        longitude, latitude = projection.to_geographic(table.x_m, table.y_m, table.crs)
    places = Places(
        station_of=np.arange(count),
        names=table.names or tuple(str(row + 1) for row in range(count)),
        base=None,
        x_m=table.x_m,
        y_m=table.y_m,
        elevation_m=measured.elevation_m,
        elevation_sd_m=measured.sd_m,
        receiver=table.receiver,
        latitude=latitude,
        longitude=longitude,
        crs=table.crs,
        by_distance=table.by_distance,
    )
    if (levels := site.heights()) is not None:
        if table.names is None:
            problem = "--heights goes by name, but this table names no station. Add such a column."
            raise InputError.at(table.source, None, problem)
        places = table_with_heights_file(places, levels)
    absolute = table.crs is not None and gravity[0] > ABSOLUTE_GRAVITY_MGAL[0]
    corrections, heights = corrections_of(
        places,
        None if absolute else 0,
        options.position,
        table.sensor_height_m,
        options,
        site,
        gravity,
        table.spot_heights,
    )
    note = (
        "The values are observed gravity, and were corrected for height with ground of"
        f" {options.ground_kg_m3:.0f} kg/m³ (--density)."
    )
    if (heights.elevation_m < LOWEST_LAND_M).any():
        note += (
            " Some heights lie below any dry land. If negative heights are depths of water under a"
            " ship, the anomalies there are wrong."
        )
    shared = table.shared_errors_mgal
    return Reduction(
        source=table.source,
        places=places,
        gravity_mgal=gravity,
        gravity_sd_mgal=np.zeros(count) if table.sd_mgal is None else np.nan_to_num(table.sd_mgal),
        drift_errors_mgal=np.zeros((count, 0)) if shared is None else shared,
        visits=np.ones(count, dtype=np.intp),
        corrections=corrections,
        heights=heights,
        density_kg_m3=options.ground_kg_m3,
        anomaly_mgal=gravity - (0 if absolute else gravity[0]) + corrections.total_mgal,
        sensor_height_m=table.sensor_height_m,
        warnings=(*table.warnings, note, *places.warnings, *corrections.warnings),
    )
