"""Where stations are."""

from __future__ import annotations

from dataclasses import dataclass

from fielddetect.model.arrays import Array, Indices
from fielddetect.model.receivers import ReceiverHeights

# A level or a total station, with the staff set on the peg.
LEVELLED_SD_M = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class PositionList:
    """The rows of a `--stations` file. A missing elevation is NaN."""

    source: str
    names: tuple[str, ...] | None
    lines: tuple[str, ...] | None = None
    x: Array  # east, or longitude if `geographic`
    y: Array  # north, or latitude; zeros if `by_distance`
    elevation_m: Array
    receiver: ReceiverHeights | None = None
    geographic: bool = False
    by_distance: bool = False
    position_unit_stated: bool = False  # if not, a CRS may say that x and y are feet
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """The stations behind a set of readings, in order of first reading. Unknowns are NaN."""

    station_of: Indices  # for each reading
    names: tuple[str, ...]  # unique, and fit to show
    base: int | None  # the station that `--base` names
    x_m: Array
    y_m: Array
    elevation_m: Array
    elevation_sd_m: Array  # how far off each known elevation may be
    receiver: ReceiverHeights | None = None  # where the elevations are a satellite receiver's
    latitude: Array
    longitude: Array
    crs: str | None = None
    by_distance: bool = False
    warnings: tuple[str, ...] = ()
