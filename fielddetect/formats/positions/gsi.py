"""Leica GSI-8 and GSI-16: words of an index, four signs of information, and a signed value."""

from __future__ import annotations

import re
from dataclasses import replace

from fielddetect.formats.positions.table import positions_in_records
from fielddetect.formats.source import Source, decode
from fielddetect.formats.tables.sheet import Row, on_lines
from fielddetect.model.errors import InputError
from fielddetect.model.places import PositionList

_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*\*?[14]1[\d.]{4}[+-]\S{8}(?:\S{8})?\s")
_WORD = re.compile(r"(\d\d)[\d.]{3}([\d.])([+-])(\S+)")
# The last sign of the information gives the last digit's worth, and whether that is in feet.
_STEPS = {"0": 1e-3, ".": 1e-3, "1": 1e-3, "6": 1e-4, "7": 1e-4, "8": 1e-5}
_IN_FEET = ("1", "7")
_NAME, _TARGET, _STANDPOINT = "11", ("81", "82", "83"), ("84", "85", "86")


def recognise(source: Source) -> bool:
    return _START.match(source.data[:200]) is not None


def read(source: Source, columns: str | None, need_names: bool) -> PositionList:
    rows, unplaced, feet = [], [], set()
    for number, line in enumerate(decode(source).lines, 1):
        words = _words(source.name, number, line)
        place = next((p for p in (_TARGET, _STANDPOINT) if {*p[:2]} <= words.keys()), None)
        # Beside a sight, a standpoint's coordinates are not those of the point that is named.
        if _NAME not in words or place is None or (place is _STANDPOINT and "21" in words):
            unplaced += [number] * (_NAME in words)
            continue
        lengths = [_length(source.name, number, words.get(index)) for index in place]
        feet |= {words[index][2] in _IN_FEET for index in place if index in words}
        rows.append(Row(number, (words[_NAME][4].lstrip("0") or "0", *lengths)))
    if not rows or len(feet) > 1:
        problem = (
            "it mixes metres and feet. Export it in one unit."
            if rows
            else "it holds no coordinates (words 81 and 82). Export the points with them."
        )
        raise InputError.at(source.name, None, problem)
    in_feet = feet.pop()
    header = (
        "name",
        *(f"{n} ({'ft' if in_feet else 'm'})" for n in ("easting", "northing", "elevation")),
    )
    if not any(float(row.cells[3] or 0) for row in rows):
        header, rows = header[:3], [Row(row.line, row.cells[:3]) for row in rows]
    listed = positions_in_records(source.name, header, tuple(rows), columns, need_names)
    notes = [on_lines(unplaced, "dropped, since the point has no coordinates")] if unplaced else []
    return replace(
        listed,
        format="Leica GSI",
        in_some_foot=in_feet,
        understood=(("Unit", "feet" if in_feet else "metres"),),
        warnings=(*notes, *listed.warnings),
    )


def _words(name: str, number: int, line: str) -> dict[str, re.Match[str]]:
    size, text = (24 if line.lstrip().startswith("*") else 16), line.strip().removeprefix("*")
    words = {}
    for start in range(0, len(text), size):
        word = text[start : start + size - 1]
        found = _WORD.fullmatch(word[:7] + word[7:].replace(" ", "_"))
        if found is None or len(word) < size - 1:
            raise InputError.at(name, number, "a GSI word is cut off or damaged. Export it again.")
        words[found[1]] = found
    return words


def _length(name: str, number: int, word: re.Match[str] | None) -> str:
    if word is None or "--" in word[4]:  # dashes stand for no value
        return ""
    if word[2] not in _STEPS or not re.fullmatch("[0-9]+", word[4]):
        raise InputError.at(name, number, f"word {word[1]} holds no length. Export it again.")
    return f"{int(word[3] + word[4]) * _STEPS[word[2]]:.5f}"
