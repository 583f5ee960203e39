"""What every GIS and CAD format is read into: shapes with attributes, in layers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from fielddetect.model.errors import InputError
from fielddetect.model.units import METRES_PER_FOOT, METRES_PER_US_FOOT

FEET = {"ft": METRES_PER_FOOT, "US ft": METRES_PER_US_FOOT}
MAX_FEATURES = 500_000  # as many as the rows of a table

Geometry = dict[str, Any]  # laid out as in GeoJSON


class Feature(NamedTuple):
    geometry: Geometry | None
    properties: Mapping[str, str]
    layer: str = ""
    label: str = ""  # an identifier outside its attributes


@dataclass(frozen=True, kw_only=True)
class Features:
    format: str
    features: tuple[Feature, ...]
    crs: str | None = None  # a code or a definition, as the file gives it
    unit: str = ""  # of a drawing's lengths, as a column's name would state it
    notes: tuple[str, ...] = ()


def bounded(name: str, features: Iterable[Feature]) -> tuple[Feature, ...]:
    kept = []
    for feature in features:
        kept.append(feature)
        if len(kept) > MAX_FEATURES:
            problem = f"the file has over {MAX_FEATURES:,} features, the limit. Split it by site."
            raise InputError.at(name, None, problem)
    return tuple(kept)


def as_text(properties: Mapping[str, Any]) -> dict[str, str]:
    """The attributes that hold a word or a number."""
    plain = ((k, v) for k, v in properties.items() if isinstance(v, str | int | float))
    return {key: text for key, value in plain if (text := " ".join(str(value).split()))}


def one_system(name: str, systems: Iterable[str | None]) -> str | None:
    """The system of all of a file's layers."""
    from fielddetect.formats.grids.georeference import crs_from_wkt, shortest_crs

    def shortest(text: str | None) -> str | None:
        if text is None or text.startswith("EPSG:"):
            return text
        if (system := crs_from_wkt(text)) is None:
            problem = (
                "its coordinate system cannot be read. Export it again, with one that is known."
            )
            raise InputError.at(name, None, problem)
        return shortest_crs(system) if system.is_projected or system.is_geographic else None

    found = {shortest(text) for text in set(systems)}
    if len(found) > 1:
        problem = "its layers are in different coordinate systems. Export the one that you mean."
        raise InputError.at(name, None, problem)
    return next(iter(found), None)


@contextmanager
def reading(name: str, what: str) -> Iterator[None]:
    """The libraries let through whatever their parsers raise."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        problem = f"the {what} is cut off or damaged. Export it again."
        raise InputError.at(name, None, problem) from error
