"""Named points, lines and polygons from GeoJSON: RFC 7946, and the `crs` member of 2008."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fielddetect.formats.source import Source, characters
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.messages import some_of
from fielddetect.model.structures import Drawing, Structure
from fielddetect.model.units import MAX_COORDINATE

NAME_KEYS = (
    *("name", "structure", "feature", "title", "label", "nom", "nombre", "nazev", "název"),
    *("bezeichnung", "description", "desc", "ref"),
)
_MAX_NAME_CHARACTERS = 120
# An object's brace, after any byte-order mark and in any width of character.
_OPENING = re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*\{")
_PACKED_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')


def is_json(source: Source) -> bool:
    return _OPENING.match(source.data) is not None


def read_geojson(source: Source) -> Drawing:
    """A structure for each part of each feature, in the file's own coordinates."""
    root, notes = _parsed(source)
    features = root.get("features") if root.get("type") == "FeatureCollection" else [root]
    if "type" not in root or not isinstance(features, list):
        raise InputError.at(source.name, None, "this is JSON, but not GeoJSON. Export it as that.")
    structures, empty = [], []
    for number, feature in enumerate(features, 1):
        name = f"feature {number}"
        try:
            name = _name(feature) or name
            is_feature = "geometry" in feature or feature["type"] == "Feature"
            parts = list(shapes(name, feature.get("geometry") if is_feature else feature))
            tags = _tags(feature.get("properties") or {})
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
            cause = error if isinstance(error, InputError) else "it is not laid out as GeoJSON asks"
            problem = f'"{name}" cannot be read: {cause}. Mend it, or export the file again.'
            raise InputError.at(source.name, None, problem) from None
        structures += [replace(part, tags=tags) for part in parts]
        empty += [f'"{name}"'] * (not parts)
    if empty:
        notes.append(f"Left out, for want of a position: {some_of(empty)}.")
    return Drawing(
        source=source.name,
        structures=tuple(structures),
        coordinates="unknown",
        crs=_stated_crs(root, notes),
        is_geojson=True,
        warnings=tuple(notes),
    )


def shapes(name: str, geometry: dict[str, Any] | None) -> Iterator[Structure]:
    """The parts of one geometry."""
    if geometry is None:
        return
    kind = geometry["type"].lower()
    if kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from shapes(name, member)
        return
    single = kind.removeprefix("multi")
    if single not in ("point", "linestring", "polygon"):
        raise InputError(f'"{geometry["type"]}" is no point, line or polygon')
    parts = [geometry["coordinates"]] if single == kind else geometry["coordinates"]
    for part in filter(len, parts):
        if single == "polygon":
            outer, *holes = (closed(_points(ring)) for ring in part)
            yield Structure(name, "polygon", outer, tuple(holes))
        else:
            points = _points([part] if single == "point" else part)
            is_line = np.ptp(points, axis=0).any()
            yield Structure(name, "line" if is_line else "point", points if is_line else points[:1])


def closed(ring: Array) -> Array:
    if len(np.unique(ring, axis=0)) < 3:
        raise InputError("a polygon needs three corners")
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def tidy_name(text: str) -> str:
    """One printable line."""
    name = "".join(filter(str.isprintable, " ".join(text.split())))
    return name if len(name) <= _MAX_NAME_CHARACTERS else f"{name[: _MAX_NAME_CHARACTERS - 3]}..."


def _parsed(source: Source) -> tuple[dict[str, Any], list[str]]:
    # Not `decode`, which limits the length of a line: GeoJSON is often all on one.
    text, notes = characters(source.data)
    try:
        root = json.loads(text.lstrip("\ufeff").rstrip("\x00\x1a"), strict=False)
        return root if isinstance(root, dict) else {}, list(notes)
    except json.JSONDecodeError as error:
        problem = f"the JSON is cut off or damaged at character {error.colno}. Export it again."
        raise InputError.at(source.name, error.lineno, problem) from None
    except (RecursionError, ValueError):
        raise InputError.at(source.name, None, "the JSON is damaged. Export it again.") from None


def _points(positions: Any) -> Array:
    if not all(isinstance(position, list | tuple) for position in positions):
        raise InputError("a position is not a pair of numbers")
    points = np.array([(float(p[0]), float(p[1])) for p in positions]).reshape(-1, 2)
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise InputError("a coordinate is not a number that a map could hold")
    return points


def _name(feature: dict[str, Any]) -> str:
    stated = {k.strip().lower(): v for k, v in _tags(feature.get("properties") or {}).items()}
    values = (*map(stated.get, NAME_KEYS), feature.get("name"), stated.get("id"), feature.get("id"))
    names = (tidy_name(str(value)) for value in values if isinstance(value, str | int | float))
    return next(filter(None, names), "")


def _tags(properties: dict[str, Any]) -> dict[str, str]:
    """Some exports of OpenStreetMap nest the tags, and GDAL packs the rarer ones into one text."""
    nested, packed = properties.get("tags"), properties.get("other_tags")
    stated = properties | (nested if isinstance(nested, dict) else {})
    stated |= dict(_PACKED_TAG.findall(packed) if isinstance(packed, str) else ())
    return {k: str(v) for k, v in stated.items() if isinstance(v, str | int | float) and v != ""}


def _stated_crs(root: dict[str, Any], notes: list[str]) -> str | None:
    match root.get("crs"):
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": int(code) | str(code)}}:
            return f"EPSG:{code}"
    notes.append('Its "crs" names no coordinate system, and is ignored.')
    return None
