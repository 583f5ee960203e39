"""A grid: values at the nodes of an even lattice."""

from __future__ import annotations

from dataclasses import dataclass

from fielddetect.model.arrays import Array

MAX_NODES = 25_000_000  # 5,000 × 5,000


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """Row 0 is the southernmost and column 0 the westernmost. A blank is NaN.

    `x` and `y` are the nodes' coordinates as the source gave them, rising in even steps.
    """

    values: Array  # rows × columns
    x: Array
    y: Array
    crs: str | None = None  # in a form that pyproj reads
    geographic: bool = False  # x and y are longitude and latitude
    unit: str | None = None  # of the values, where the source states it
    source: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """A single line, sampled at even distances. `x` and `y` are in the source's coordinates."""

    distance_m: Array
    x: Array
    y: Array
    values: Array
    crs: str | None = None
    unit: str | None = None
    source: str = ""
    warnings: tuple[str, ...] = ()
