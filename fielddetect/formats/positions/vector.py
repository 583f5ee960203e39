"""The points of a GIS or CAD file. Its attributes are named as the columns of any table are."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fielddetect.formats import vectors
from fielddetect.formats.columns.names import Role, meaning
from fielddetect.formats.columns.plausible import are_shapes_in_degrees
from fielddetect.formats.positions.table import positions_in_records
from fielddetect.formats.source import Source
from fielddetect.formats.tables.sheet import Row, check_size, quoted
from fielddetect.formats.vectors.features import FEET, Feature, Features, Geometry, reading
from fielddetect.geometry import projection
from fielddetect.geometry.systems import WGS84
from fielddetect.geometry.trend import robust_sd
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError, PointNumber
from fielddetect.model.messages import counted, some_of
from fielddetect.model.places import PositionList
from fielddetect.model.receivers import USUAL_FIXED_SD_M, ReceiverHeights, Solution
from fielddetect.model.units import METRES_PER_DEGREE

_Point = tuple[float, float, float]
_Cells = dict[str, list[str]]  # by column
_Z = "orthometric height"  # the name that no other column outranks
_SAME_HEIGHT = 0.02
_NEIGHBOURS = 4
_PLACES = {Role.X, Role.Y, Role.LONGITUDE, Role.LATITUDE}


def recognise(source: Source) -> bool:
    return vectors.recognise(source) is not None


def read(source: Source, columns: str | None, need_names: bool) -> PositionList:
    found = vectors.read_features(source, vectors.recognise(source) or "", as_pegs=need_names)
    with reading(source.name, "file"):
        pegs = [(one, point) for one in found.features for point in _points(one.geometry)]
    if not pegs:
        problem = " ".join(("it holds no points. Export the pegs as points.", *found.notes))
        raise InputError.at(source.name, None, problem)
    notes = list(found.notes)
    if others := len(found.features) - len({id(one) for one, _ in pegs}):
        notes.append(f"{source.name}: left out, as no points: {counted(others, 'feature')}.")
    points = np.array([point for _, point in pegs])
    crs, is_angle = _system(source.name, found, points)
    unit = f" ({found.unit})" if found.unit else _foot_of(crs) if crs and not is_angle else ""
    # Beside degrees, Z is in metres whatever --crs counts in.
    if scale := (crs and _vertical_unit_m(crs)) or float(is_angle):
        points[:, 2] *= scale
        z_name = f"{_Z} (m)"
    else:
        z_name = _Z
    place = ("longitude", "latitude") if is_angle else (f"easting{unit}", f"northing{unit}")
    cells = {name: _texts(points[:, axis]) for axis, name in enumerate(place)}
    fields = _attributes(source.name, pegs)
    if columns and "=" not in columns:
        problem = "name its attributes, as in --station-columns name=PointID,elevation=Level."
        raise InputError.at(source.name, None, problem)
    listed, heights = _with_heights(
        source.name, fields, cells, (z_name, points[:, 2]), columns, need_names
    )
    if found.format == "GPX" and heights == "Z":
        listed = _as_a_receivers(listed)
    layers = [quoted(layer) for layer in dict.fromkeys(one.layer for one, _ in pegs) if layer]
    if len(layers) > 1:
        notes.append(f"{source.name}: the points of these layers are read: {some_of(layers)}.")
    understood = {
        "Layers": some_of(layers) if layers else "",
        "Attributes": ", ".join(fields),
        "Heights from": heights,
        "Drawing unit": found.unit,
    }
    return replace(
        listed,
        crs=crs,
        in_some_foot=found.unit == "ft",
        format=found.format,
        understood=tuple(item for item in understood.items() if item[1]),
        warnings=(*notes, *listed.warnings),
    )


def _as_a_receivers(listed: PositionList) -> PositionList:
    """GPX holds a phone's heights as well as a surveyor's, and does not say which."""
    known = np.isfinite(listed.elevation_m)
    east = listed.x * math.cos(math.radians(listed.y[0]))
    places = np.c_[east, listed.y][known] * METRES_PER_DEGREE
    sd_m = max(_scatter_m(places, listed.elevation_m[known]), USUAL_FIXED_SD_M)
    note = (
        f"GPX does not say how good its heights are. By their scatter they are taken as good to"
        f" {sd_m:.2f} m. If they are a phone's or a handheld's, level the pegs and give --heights."
    )
    receiver = ReceiverHeights(np.where(known, sd_m, np.nan))
    return replace(listed, receiver=receiver, warnings=(*listed.warnings, note))


def _scatter_m(places_m: Array, heights_m: Array) -> float:
    """The SD of (n,) heights about the plane through each one's neighbours, at (n, 2) places.

    Rough ground counts too, so it errs high. Too few to judge are taken for a lone receiver's.
    """
    from scipy.spatial import KDTree

    if len(heights_m) <= _NEIGHBOURS:
        return Solution.SINGLE.value
    near = KDTree(places_m).query(places_m, _NEIGHBOURS + 1)[1][:, 1:]
    middle = places_m[near].mean(axis=1, keepdims=True)
    # Along a line of pegs, no slope across it is fitted.
    slopes = np.linalg.pinv(places_m[near] - middle, rcond=0.1)
    weights = ((places_m[:, None] - middle) @ slopes)[:, 0] + 1 / _NEIGHBOURS
    misfit = heights_m - (weights * heights_m[near]).sum(axis=1)
    return robust_sd(misfit / np.sqrt(1 + (weights**2).sum(axis=1)))


def _points(geometry: Geometry | None) -> Iterator[_Point]:
    kind = geometry["type"].lower() if geometry else ""
    if geometry and kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from _points(member)
    elif geometry and kind in ("point", "multipoint"):
        positions = [geometry["coordinates"]] if kind == "point" else geometry["coordinates"]
        for x, y, *more in filter(len, positions):
            yield float(x), float(y), float(more[0]) if more and more[0] is not None else math.nan


def _system(name: str, found: Features, points: Array) -> tuple[str | None, bool]:
    """The system, and whether the positions are degrees."""
    if found.crs is None:
        # GeoJSON asks for degrees, but is often written in a map's metres all the same.
        is_angle = found.format != "DXF" and are_shapes_in_degrees([points[:, :2]])
        return WGS84 if is_angle and found.format == "GeoJSON" else None, is_angle
    crs = WGS84 if found.crs.upper().endswith("CRS84") else found.crs
    try:
        return crs, projection.is_geographic(crs)
    except InputError:
        problem = f"its coordinate system {quoted(crs)} is not known. Export it in another."
        raise InputError.at(name, None, problem) from None


def _foot_of(crs: str) -> str:
    """Stated in the columns' names, so that heights follow the positions into feet."""
    size = projection.metres_per_unit(crs)
    return next((f" ({name})" for name, foot in FEET.items() if math.isclose(size, foot)), "")


def _vertical_unit_m(crs: str) -> float | None:
    """Where the system has an axis for heights."""
    import pyproj

    axes = pyproj.CRS(crs).axis_info
    return axes[2].unit_conversion_factor if len(axes) > 2 else None


def _attributes(name: str, pegs: list[tuple[Feature, _Point]]) -> dict[str, list[str]]:
    """Without copies of the position, which go stale when a point is moved or projected."""
    keys = dict.fromkeys(key for one, _ in pegs for key in one.properties)
    check_size(name, (len(keys) + 3) * len(pegs))
    kept = (key for key in keys if meaning(key).role not in _PLACES)
    fields = {key: [one.properties.get(key, "") for one, _ in pegs] for key in kept}
    if any(one.label for one, _ in pegs) and all(meaning(k).role is not Role.NAME for k in fields):
        return fields | {"id": [one.label for one, _ in pegs]}
    return fields


def _texts(values: Array) -> list[str]:
    return [f"{value:.9f}" if math.isfinite(value) else "" for value in values.tolist()]


def _listed(
    name: str, cells: dict[str, list[str]], columns: str | None, named: bool
) -> PositionList:
    rows = tuple(
        Row(PointNumber(n), row) for n, row in enumerate(zip(*cells.values(), strict=True), 1)
    )
    return positions_in_records(name, tuple(cells), rows, columns, named)


def _with_heights(
    name: str,
    fields: _Cells,
    place: _Cells,
    stated_z: tuple[str, Array],
    columns: str | None,
    named: bool,
) -> tuple[PositionList, str]:
    """The list, and where its heights come from. Zero throughout is no height."""
    z_name, z = stated_z
    has_z = np.nan_to_num(z).any()
    if re.search(r"(?i)(?:^|,)\s*(?:elev\w*|height|z)\s*=", columns or ""):
        more = {z_name.replace(_Z, "Z"): _texts(z)} if has_z and "Z" not in fields else {}
        return _listed(name, fields | place | more, columns, named), "--station-columns"
    listed = _listed(name, fields | place, columns, named)
    has_attribute = np.nan_to_num(listed.elevation_m).any()
    if has_z:
        rest = {key: fields[key] for key in fields if meaning(key).role is not Role.ELEVATION}
        by_z = _listed(name, rest | place | {z_name: _texts(z)}, columns, named)
        return _either(listed, by_z) if has_attribute else (by_z, "Z")
    if has_attribute:
        return listed, "an attribute"
    return replace(listed, elevation_m=np.full(len(listed.x), np.nan)), "none"


def _either(by_attribute: PositionList, by_z: PositionList) -> tuple[PositionList, str]:
    """Two datums differ by a constant. Heights that differ otherwise cannot both be the pegs'."""
    difference = by_attribute.elevation_m - by_z.elevation_m
    known = difference[np.isfinite(difference)]
    if known.size and np.ptp(known) > _SAME_HEIGHT:
        problem = (
            "the points' Z and an attribute give different heights. Choose with --station-columns"
            " elevation=Z, or the attribute's name."
        )
        raise InputError.at(by_z.source, None, problem)
    if np.isnan(by_z.elevation_m).sum() < np.isnan(by_attribute.elevation_m).sum():
        return by_z, "Z"
    return by_attribute, "an attribute"
