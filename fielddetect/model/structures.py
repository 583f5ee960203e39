"""Things on the site that someone has drawn: drains, cellars, fences, the area to survey."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from fielddetect.model.arrays import Array

Kind = Literal["point", "line", "polygon"]
Use = Literal["building", "shed", "cellar", "wall", "pipe", "tunnel"]

STOREY_M = 3.0
# The code of the warning that a drawing names a small `unit`, which may only be its template's.
IGNORED_UNIT = "ignored_unit"


class Stated(NamedTuple):
    """A figure, give or take."""

    value: float
    doubt: float = 0.0

    @property
    def share(self) -> float:
        return self.doubt / self.value


@dataclass(frozen=True, kw_only=True)
class Built:
    """What a plan says of a structure that pulls. None where it is silent."""

    use: Use
    height_m: Stated | None = None
    thickness_m: Stated | None = None  # of its walls
    cellars: Stated | None = None  # levels below the ground
    diameter_m: Stated | None = None
    depth_m: Stated | None = None  # from the ground to its axis or middle
    accuracy_m: Stated | None = None  # of its place
    is_light: bool = False  # of timber or steel
    is_full: bool = False  # of water

    def without_cellar(self) -> Built:
        return replace(self, cellars=Stated(0))


@dataclass(frozen=True, eq=False)
class Structure:
    """One shape. The parts of a thing drawn in several share its name."""

    name: str
    kind: Kind
    xy_m: Array  # points × 2; a polygon's last point repeats its first
    holes_m: tuple[Array, ...] = ()
    tags: Mapping[str, str] = field(default_factory=dict)  # its properties, or its other columns
    built: Built | None = None  # if its pull is to be modelled


@dataclass(frozen=True)
class MatchedStructures:
    structures: tuple[Structure, ...] = ()  # in the survey's metres
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawing:
    """Structures in the numbers of their file, not yet in a survey's metres."""

    source: str
    structures: tuple[Structure, ...]
    # "x and y" are lengths in a unit not stated; "unknown" may also be degrees.
    coordinates: Literal["degrees", "metres", "x and y", "distance", "unknown"]
    crs: str | None = None  # where the file names one
    in_some_foot: bool = False  # as in `PositionList`
    is_geojson: bool = False  # whose standard asks for degrees
    warnings: tuple[str, ...] = ()
