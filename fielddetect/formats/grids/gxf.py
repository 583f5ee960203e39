"""Grid eXchange Files, revisions 1 to 3: labelled objects, then the values, plain or in base 90."""

from __future__ import annotations

import re

import numpy as np

from fielddetect.formats.grids import georeference, text
from fielddetect.formats.grids.raster import (
    Raster,
    check_shape,
    damaged,
    from_vectors,
    turn_about,
)
from fielddetect.formats.source import Source, decode
from fielddetect.formats.tables.sheet import quoted
from fielddetect.model.arrays import Array
from fielddetect.model.messages import in_figures

_LABEL = re.compile(r"#([A-Z_]+)\s*")
_FIELD = re.compile(r'"([^"]*)"|([^\s,"]+)')
_BASE, _ZERO = 90, ord("%")
_BLANK, _REPEAT = ord("!"), ord('"')
_MAX_DIGITS = 8  # double precision holds no more
_LENGTHS_M = (1e-6, 1e6)

_Objects = dict[str, list[list[str]]]  # the fields on each line below each label


def read(source: Source) -> Raster:
    name = source.name
    lines = decode(source)
    objects, start = _objects(name, lines.lines)

    def field(label: str, default: str, index: int = 0) -> str:
        fields = next(iter(objects.get(label, [])), [])
        return fields[index] if index < len(fields) else "" if label in objects else default

    def number(label: str, default: str, index: int = 0) -> float:
        return text.number(name, field(label, default, index), f"#{label}")

    def integer(label: str, default: str = "") -> int:
        return text.integer(name, field(label, default), f"#{label}")

    points, rows = integer("POINTS"), integer("ROWS")
    check_shape(name, rows, points)
    sense, digits = integer("SENSE", "1"), integer("GTYPE", "0")
    if not 1 <= abs(sense) <= 4 or not 0 <= digits <= _MAX_DIGITS:
        raise damaged(name, f"its header has #SENSE {sense} and #GTYPE {digits}")
    _refuse_decimal_commas(name, objects)
    notes: tuple[str, ...] = ()
    if digits:
        stored = _unpack(name, lines.lines[start:], digits, rows * points)
    else:
        stored, notes = text.values(name, lines, start, rows * points)
        if "DUMMY" in objects:
            stored[stored == number("DUMMY", "")] = np.nan
    stored = stored * number("TRANSFORM", "1") + number("TRANSFORM", "0", 1)
    values, x, y = from_vectors(
        stored.reshape(rows, points),
        sense,
        (number("XORIGIN", "0"), number("YORIGIN", "0")),
        number("PTSEPARATION", "1"),
        number("RWSEPARATION", "1"),
    )

    projection = [fields[0] for fields in objects.get("MAP_PROJECTION", [])[:3]]
    in_degrees = field("UNIT_LENGTH", "").lower().startswith("deg") or "Geographic" in projection
    length_m = None
    if "UNIT_LENGTH" in objects and not in_degrees:
        length_m = number("UNIT_LENGTH", "", 1)
        if not _LENGTHS_M[0] < length_m < _LENGTHS_M[1]:
            raise damaged(name, f"its unit of length is {in_figures(length_m)} m")
    wkt = georeference.crs_by_name(projection[0]) if projection else None
    if projection and wkt is None:
        notes += (f"The projection {quoted(projection[0])} has no EPSG code; --crs can give it.",)
    raster = Raster(
        values=values,
        x=x,
        y=y,
        wkt=wkt,
        in_degrees=in_degrees,
        length_m=length_m,
        unit=field("TRANSFORM", "", 2),
        notes=notes,
        to_map=turn_about(x[0], y[0], number("ROTATION", "0")),
    )
    return georeference.with_sidecars(source, raster)


def _objects(name: str, lines: tuple[str, ...]) -> tuple[_Objects, int]:
    """The header, and the index of the line on which the values begin."""
    objects: _Objects = {}
    below: list[list[str]] = []
    continues = False
    for index, line in enumerate(lines):
        if label := _LABEL.fullmatch(line):
            if label[1] == "GRID":
                return objects, index + 1
            below = objects[label[1]] = []
            continues = False
        elif fields := [a or b for a, b in _FIELD.findall(line.rstrip().removesuffix("\\"))]:
            if continues:
                below[-1] += fields
            else:
                below.append(fields)
            continues = line.rstrip().endswith("\\")
        elif line.strip() == "":
            continues = False
    raise damaged(name, "it has no #GRID line")


def _refuse_decimal_commas(name: str, objects: _Objects) -> None:
    """A comma separates fields here, so 2,5 would be read as 2."""
    for label in ("XORIGIN", "YORIGIN", "PTSEPARATION", "RWSEPARATION", "ROTATION"):
        fields = next(iter(objects.get(label, [])), [])
        if len(fields) > 1 and text.is_value(fields[1]):
            raise damaged(name, f"#{label} has two numbers, or a comma for a decimal point")


def _unpack(name: str, lines: tuple[str, ...], digits: int, count: int) -> Array:
    """Words of `digits` letters: a number, "!" for a blank, or a quote, a count and a word."""
    # "$" is no digit, and starts a comment.
    rows = [line.strip() for line in lines if not line.startswith("$")]
    if any(len(row) % digits or not row.isascii() for row in rows):
        raise damaged(name, "a line of its compressed values is broken")
    words = np.frombuffer("".join(rows).encode(), np.uint8).reshape(-1, digits)
    # A run of one takes three words, and nothing takes more.
    if len(words) > 3 * count:
        raise damaged(name, f"it holds more than the {count:,} values that its header claims")
    is_blank, is_repeat = words[:, 0] == _BLANK, words[:, 0] == _REPEAT
    is_number = (words.min(axis=1) >= _ZERO) & (words.max(axis=1) < _ZERO + _BASE)
    runs = np.flatnonzero(is_repeat)
    if (
        not (is_number | is_blank | is_repeat).all()
        or (runs + 2 >= len(words)).any()
        or not is_number[runs + 1].all()
        or is_repeat[runs + 2].any()
    ):
        raise damaged(name, "its compressed values are broken")
    numbers = np.zeros(len(words))
    for letters in words.T:
        numbers = numbers * _BASE + (letters - float(_ZERO))
    numbers[is_blank] = np.nan
    times = np.ones(len(words))
    times[runs], times[runs + 1], times[runs + 2] = 0, 0, numbers[runs + 1]
    if times.sum() != count:
        raise damaged(name, f"it holds {times.sum():,.0f} values, but its header claims {count:,}")
    return np.repeat(numbers, times.astype(np.intp))
