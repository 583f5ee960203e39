"""A reduction as the station table of `reduce`."""

from __future__ import annotations

import sys

import numpy as np

from fielddetect.formats import stations
from fielddetect.formats.columns.map_clues import CRS
from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.model.arrays import Array
from fielddetect.reduction.result import Reduction
from fielddetect.report.own_map import own_columns


def station_csv(reduction: Reduction) -> str:
    places, count = reduction.places, len(reduction.places.names)
    corrections = reduction.applied_mgal | reduction.corrections.mgal

    def cells(values: Array, decimals: int = 4) -> list[str]:
        # A large site has millions of cells, and few that differ.
        return [sys.intern(figure(value, decimals)) for value in values.tolist()]

    columns = {
        "station": list(places.names),
        "x_m": cells(places.x_m, 3),
        "y_m": cells(places.y_m, 3),
        "elevation_m": cells(_elevation_m(reduction), 3),
        "gravity_mgal": cells(reduction.gravity_mgal),
        "sd_mgal": cells(reduction.sd_mgal),
        "visits": list(map(str, reduction.visits)),
        **{f"{name}_mgal": cells(values) for name, values in corrections.items()},
        "anomaly_mgal": cells(reduction.anomaly_mgal),
        stations.OWN_SD: cells(reduction.own_sd_mgal),
        stations.HEIGHT_SD: cells(reduction.heights.sd_m, 3),
    }
    if reduction.sensor_height_m is not None:
        columns[stations.SENSOR_HEIGHT] = cells(np.full(count, reduction.sensor_height_m), 3)
    if places.crs is not None:
        columns[CRS] = [places.crs] * count
    if (guessed := reduction.heights.guessed) is not None and guessed.any():
        columns[stations.UNLEVELLED] = ["yes" if one else "no" for one in guessed]
    if (again := reduction.corrections.level_again) is not None and any(again):
        columns[stations.LEVEL_AGAIN] = list(again)
    for number, pattern in enumerate(reduction.shared_errors_mgal.T, 1):
        columns[f"{stations.SHARED}{number}"] = cells(pattern)
    columns |= own_columns(places.x_m, places.y_m, places.crs)
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _elevation_m(reduction: Reduction) -> Array:
    """As given, but a false height is mended or blank."""
    given, used = reduction.places.elevation_m, reduction.heights
    if used.mended is None or used.guessed is None:
        return given
    return np.where(used.mended, np.where(used.guessed, np.nan, used.elevation_m), given)
