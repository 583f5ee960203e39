"""The files that belong to another by their names alone, such as a grid's .prj.

No reader opens a neighbouring file in any other way, so what a file says can never name one.
"""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fielddetect.formats.source import MAX_FILE_BYTES, PathLike, Source, refuse_link
from fielddetect.model.errors import InputError

# "{name}" is the file's whole name, and "{stem}" that without its extension.
AUXILIARY, MASK, PRJ = "{name}.aux.xml", "{name}.msk", "{stem}.prj"
WORLD = ("{stem}.tfw", "{name}w", "{stem}.wld")  # in GDAL's order
ALL = (AUXILIARY, MASK, PRJ, *WORLD)


def paths_beside(path: PathLike, patterns: Iterable[str] = ALL) -> list[Path]:
    """Where such sidecars would lie, whether they exist or not."""
    own = Path(os.fspath(path))
    if not own.name:
        return []
    if own.suffix.lower() in (".gz", ".xz"):
        own = own.with_suffix("")
    names = []
    for pattern in patterns:
        key, _, ending = pattern.partition("}")
        start = own.name if key == "{name" else own.stem
        names += [start + ending, start + ending.upper()]
    return [own.with_name(name) for name in dict.fromkeys(names)]


def sidecar(source: Source, *patterns: str) -> Source | None:
    """The first of these that lies beside the file or, for a journal's copy, lay there."""
    for path in paths_beside(source.name, patterns):
        kept = source.sidecars
        data = _read(path, source.name) if kept is None else kept.get(path.name)
        if data and data.strip():
            return Source(path.name, data)
    return None


def sidecars_of(source: Source) -> dict[str, bytes]:
    """All that lie beside the file, by name."""
    found = (sidecar(source, pattern) for pattern in ALL)
    return {one.name: one.data for one in found if one}


def packed(sidecars: dict[str, bytes]) -> bytes:
    """As a journal keeps them."""
    coded = {name: {"base64": base64.b64encode(data).decode()} for name, data in sidecars.items()}
    return json.dumps(coded).encode()


def unpacked(data: bytes) -> dict[str, bytes]:
    """Older journals hold plain text. What is damaged is as good as absent."""
    with suppress(ValueError, TypeError, AttributeError, KeyError):
        return {
            name: kept.encode() if isinstance(kept, str) else base64.b64decode(kept["base64"])
            for name, kept in json.loads(data).items()
        }
    return {}


def exists(path: Path) -> bool:
    """An ending may make a name too long even to ask for."""
    with suppress(OSError):
        return path.is_file()
    return False


def _read(path: Path, owner: str) -> bytes | None:
    if not exists(path):
        return None
    refuse_link(path, owner)
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, MAX_FILE_BYTES) + 1)
    except OSError as error:
        problem = f"the file cannot be read ({error.strerror}). Check that it is yours to open."
        raise InputError.at(str(path), None, problem) from None
    if len(data) > MAX_FILE_BYTES:
        problem = f"the file holds more than {MAX_FILE_BYTES / 1e6:g} MB, the limit. Crop its map."
        raise InputError.at(str(path), None, problem)
    return data
