"""GIS and CAD files, for pegs and for structures. A format is one module here and one signature.

Each is read from bytes in memory, so none can lead to another file or to the network.
"""

from __future__ import annotations

import re
from importlib import import_module

from fielddetect.formats import markup
from fielddetect.formats.source import SQLITE, Source, open_zip
from fielddetect.formats.vectors.features import Features, reading
from fielddetect.model.errors import InputError

_SIGNATURES = {
    # An object's brace, after any byte-order mark and in any width of character.
    "geojson": re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*\{"),
    "geopackage": re.compile(SQLITE),
    "dxf": re.compile(
        rb"AutoCAD Binary DXF|AC10\d\d\x00|"
        rb"(?:\xef\xbb\xbf)?\s*(?:999[ \r]*\n[^\n]*\n\s*)*0[ \r]*\n\s*SECTION"
    ),
}
_ZIPPED = {".kml": "kml", ".shp": "shapefile"}


def recognise(source: Source) -> str | None:
    """The name of the source's format, or None if it is none of these."""
    if source.is_zip:
        try:
            names = open_zip(source).namelist()
        except InputError:
            return None
        return next(filter(None, (_ZIPPED.get(name[-4:].lower()) for name in names)), None)
    for kind, signature in _SIGNATURES.items():
        if signature.match(source.data[:8192]):
            return kind
    root = markup.root_name(source.data)
    return root if root in ("gpx", "kml") else None


def read_features(source: Source, kind: str, *, as_pegs: bool = False) -> Features:
    """A drawing's marks are labelled by the texts beside them if they are read `as_pegs`."""
    with reading(source.name, "file"):
        module = import_module(f"{__name__}.{kind}")
        read = getattr(module, "read_pegs", module.read) if as_pegs else module.read
        features: Features = read(source)
    return features
