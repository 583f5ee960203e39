"""The corrections that depend on where a station is.

Readings, tables of observed gravity and finished anomalies all pass through `CORRECTIONS`. A new
correction is a function from a `StationSetting` to a `Correction`, and a line there. It then is in
the anomaly, has its column in the station table, is never applied twice, and its doubts reach the
detector's noise model.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from fielddetect.model.arrays import Array, Mask, Words
from fielddetect.model.options import Options
from fielddetect.model.places import Places, SpotHeights
from fielddetect.model.units import METRES_PER_DEGREE
from fielddetect.reduction.corrections import bouguer, height_errors, structures, terrain
from fielddetect.reduction.corrections.heights import Heights, first_reasons, level_floor
from fielddetect.reduction.corrections.setting import Correction, SiteFiles, StationSetting

# The station table's column is f"{name}_mgal".
CORRECTIONS: dict[str, Callable[[StationSetting], Correction]] = {
    "latitude": bouguer.latitude,
    "free_air": bouguer.free_air,
    "bouguer": bouguer.slab,
    "height_errors": height_errors.correction,
    "terrain": terrain.correction,
    "structures": structures.correction,
}
# What any finished anomaly has had.
SIMPLE_BOUGUER = ("latitude", "free_air", "bouguer")


class Corrections(NamedTuple):
    """The outcome of `CORRECTIONS` at n stations."""

    mgal: dict[str, Array]  # (n,) by name, of those that apply
    doubts_mgal: Array  # (n, k): the error patterns of them all
    warnings: tuple[str, ...]
    level_again: Words | None = None  # (n,): why a peg should be levelled, or ""
    own_height_sd_m: Array | None = None  # (n,): as in `Correction`
    doubted: tuple[str, ...] = ()  # (k,): the correction behind each error pattern

    @property
    def total_mgal(self) -> Array:
        return sum(self.mgal.values(), np.zeros(len(self.doubts_mgal)))


def corrections_at(setting: StationSetting, applied: Collection[str] = ()) -> Corrections:
    """Every correction but those that are `applied` already."""
    made = {name: make(setting) for name, make in CORRECTIONS.items() if name not in applied}
    doubts = {name: one.doubts_mgal for name, one in made.items() if one.doubts_mgal is not None}
    return Corrections(
        {name: one.mgal for name, one in made.items() if one.mgal is not None},
        np.hstack([np.zeros((len(setting.x_m), 0)), *doubts.values()]),
        tuple(warning for one in made.values() for warning in one.warnings),
        first_reasons(len(setting.x_m), *(one.level_again for one in made.values())),
        next((c.own_height_sd_m for c in made.values() if c.own_height_sd_m is not None), None),
        tuple(name for name, patterns in doubts.items() for _ in patterns.T),
    )


def corrections_of(
    places: Places,
    origin: int | None,
    position: tuple[float, float] | None,
    sensor_height_m: float | None,
    options: Options,
    files: SiteFiles,
    gravity_mgal: Array,
    spot_heights: SpotHeights | None = None,
) -> tuple[Corrections, Heights]:
    """All that turns gravity into an anomaly, and the heights used. NaN without a position.

    The simple Bouguer corrections are zero at the station `origin`, or at the first that has a
    position if it has none. With no origin they refer to the ellipsoid and to sea level.
    `position` is the site's latitude and longitude, for stations that have none of their own.
    `gravity_mgal` may be rough, and NaN where unread: it shows which heights are false.
    """
    placed = np.isfinite(places.x_m)
    if not placed.any():
        files.dem()  # a grid that cannot be read is refused all the same
        blank = np.full(len(placed), np.nan)
        nothing = Corrections(dict.fromkeys(SIMPLE_BOUGUER, blank), np.zeros((len(blank), 0)), ())
        return nothing, Heights(blank, blank)
    if origin is not None:
        origin = int(placed[:origin].sum()) if placed[origin] else 0
    latitude = places.latitude[placed]
    if not np.isfinite(latitude).all() and position is not None and not places.by_distance:
        # If y is not north, this only tilts the regional plane, which the detector removes anyway.
        north = places.y_m[placed]
        latitude = position[0] + (north - north[origin or 0]) / METRES_PER_DEGREE
    setting = StationSetting(
        x_m=places.x_m[placed],
        y_m=places.y_m[placed],
        crs=places.crs,
        by_distance=places.by_distance,
        measured=_measured(places, placed, gravity_mgal, options),
        sensor_height_m=options.sensor_height_m(sensor_height_m),
        options=options,
        files=files,
        latitude=latitude if np.isfinite(latitude).all() else None,
        receiver=None if options.level_floor else places.receiver and places.receiver.of(placed),
        origin=origin,
        spot_heights=spot_heights,
    )
    made, used = corrections_at(setting), setting.heights
    again = first_reasons(len(placed))
    again[placed] = first_reasons(placed.sum(), used.level_again, made.level_again)
    return (
        Corrections(
            {name: scattered(mgal, placed) for name, mgal in made.mgal.items()},
            scattered(made.doubts_mgal, placed),
            (*used.warnings, *made.warnings),
            again,
            None if made.own_height_sd_m is None else scattered(made.own_height_sd_m, placed),
            made.doubted,
        ),
        Heights(
            scattered(used.elevation_m, placed),
            scattered(used.sd_m, placed),
            guessed=None
            if used.guessed is None
            else scattered(used.guessed.astype(float), placed) == 1,
            mended=None
            if used.mended is None
            else scattered(used.mended.astype(float), placed) == 1,
        ),
    )


def _measured(places: Places, placed: Mask, gravity_mgal: Array, options: Options) -> Heights:
    """The placed stations' heights without their faults, so that no correction sees a false hill."""
    from fielddetect.reduction.corrections.height_faults import without_faults
    from fielddetect.reduction.corrections.height_sign import right_way_up

    given = Heights(places.elevation_m[placed], places.elevation_sd_m[placed])
    if options.level_floor:
        return level_floor(given)
    zeros = given.elevation_m == 0
    if zeros.sum() > 1 and not np.nan_to_num(given.elevation_m).any():  # nothing was levelled
        return given._replace(elevation_m=np.full(len(zeros), np.nan), mended=zeros)
    implied_m = -gravity_mgal[placed] / bouguer.height_mgal_per_m(options.ground_kg_m3)
    names = [name for name, keep in zip(places.names, placed, strict=True) if keep]
    x_m, y_m = places.x_m[placed], places.y_m[placed]
    if places.levelling is not None:
        book = places.levelling.of(placed)
        given = given._replace(level_again=book.level_again, offsets_m=book.shared_m)
    return without_faults(right_way_up(given, x_m, y_m, implied_m), x_m, y_m, implied_m, names)


def scattered(values: Array, among: Mask) -> Array:
    """Rows for the stations marked, as rows for all: NaN for the others."""
    rows = np.full((len(among), *values.shape[1:]), np.nan)
    rows[among] = values
    return rows
