"""GeoJSON: RFC 7946, and the `crs` member of 2008."""

from __future__ import annotations

import json
import re
from typing import Any

from fielddetect.formats.source import Source, characters
from fielddetect.formats.vectors.features import Feature, Features, as_text, bounded
from fielddetect.model.errors import InputError

_PACKED_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')


def read(source: Source) -> Features:
    root, notes = _parsed(source)
    members = root.get("features") if root.get("type") == "FeatureCollection" else [root]
    if "type" not in root or not isinstance(members, list):
        raise InputError.at(source.name, None, "this is JSON, but not GeoJSON. Export it as that.")
    features = (_feature(source.name, *one) for one in enumerate(members, 1))
    crs = _stated_crs(root, notes)
    return Features(
        format="GeoJSON", features=bounded(source.name, features), crs=crs, notes=tuple(notes)
    )


def _feature(name: str, number: int, member: Any) -> Feature:
    try:
        is_feature = "geometry" in member or member["type"] == "Feature"
        tags = _tags(member.get("properties") or {})
        label = as_text({key: member.get(key) for key in ("name", "id")})
    except (AttributeError, LookupError, TypeError):
        problem = (
            f'"feature {number}" cannot be read: it is not laid out as GeoJSON asks. Mend it, or'
            " export the file again."
        )
        raise InputError.at(name, None, problem) from None
    geometry = member.get("geometry") if is_feature else member
    return Feature(geometry, tags, label=next(iter(label.values()), ""))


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


def _tags(properties: dict[str, Any]) -> dict[str, str]:
    """Some exports of OpenStreetMap nest the tags, and GDAL packs the rarer ones into one text."""
    nested, packed = properties.get("tags"), properties.get("other_tags")
    stated = properties | (nested if isinstance(nested, dict) else {})
    stated |= dict(_PACKED_TAG.findall(packed) if isinstance(packed, str) else ())
    return as_text(stated)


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
