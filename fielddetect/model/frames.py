"""The map system of a site's x and y, and what ties it to the user's own and to the globe."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple, TypeVar

from fielddetect.model.arrays import Array

Result = TypeVar("Result")


class MapFrame(str):
    """The system of x and y as pyproj reads it. Its metres are the ground's, with y near north.

    Like a `Message`, it is text that knows more, so it goes wherever a `crs` goes.
    """

    own: str  # the user's system: the same, unless that is stretched, turned or mirrored
    globe_m: float  # how far off latitudes and longitudes may be, by a datum shift or a tie
    site_m: tuple[float, float] | None  # x and y of a place on the site
    notes: tuple[str, ...]

    def __new__(
        cls,
        crs: str,
        own: str | None = None,
        globe_m: float = 0.0,
        site_m: tuple[float, float] | None = None,
        notes: tuple[str, ...] = (),
    ) -> MapFrame:
        frame = super().__new__(cls, crs)
        frame.own, frame.globe_m = str(own or crs), globe_m
        frame.site_m, frame.notes = site_m, notes
        return frame


class MapClues(NamedTuple):
    """What a table's header and columns say of its map system, or leave to it."""

    lettered: bool = False  # only "X" and "Y", and in many countries X is the northing
    kept: bool = False  # by a journal, which must open: a doubt is told, not refused
    unnamed: bool = False  # no header and no option says which coordinate comes first
    bare_heights: bool = False  # neither heights nor positions have a unit
    zones: Array | None = None  # each row's UTM zone, or NaN
    frame: MapFrame | None = None  # as `reduce` and `plan` state it


NO_CLUES = MapClues()


def own_system(crs: str) -> str:
    return crs.own if isinstance(crs, MapFrame) else crs


def globe_accuracy_m(crs: str | None) -> float | None:
    """None where it is not known, as for a tie in a table that does not state it."""
    return crs.globe_m if isinstance(crs, MapFrame) else None


def notes_on(crs: str | None) -> tuple[str, ...]:
    return crs.notes if isinstance(crs, MapFrame) else ()


def with_plain_crs(result: Result) -> Result:
    """A result as a program gets it: pyproj and rasterio refuse a subclass of `str`."""
    if not isinstance(frame := getattr(result, "crs", None), MapFrame):
        return result
    result = copy(result)
    vars(result).update(crs=str(frame), _frame=frame)
    return result


def with_frame(result: Result) -> Result:
    """The reverse, for a result that a program hands back."""
    if hasattr(result, "_frame"):
        result = copy(result)
        vars(result)["crs"] = vars(result).pop("_frame")
    return result
