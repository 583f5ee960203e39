"""A levelling book that gives its pegs' positions too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.formats.columns.names import POSITIONS, meaning
from fielddetect.formats.levelling import levels_of
from fielddetect.formats.levelling.sights import find_book
from fielddetect.formats.positions import table
from fielddetect.formats.source import Source
from fielddetect.formats.tables.sheet import Row
from fielddetect.formats.tables.table import Table
from fielddetect.model.errors import InputError
from fielddetect.model.places import PositionList


def recognise(source: Source) -> bool:
    try:
        return find_book(source) is not None
    except InputError:
        return False


def read(
    source: Source, columns: str | None, need_names: bool, bare_unit_m: float = 1.0
) -> PositionList:
    """With `columns`, the user has said what to take, and the book is a table like any other."""
    book = find_book(source)
    if book is None or columns:
        return table.read(source, columns, need_names)
    header = book.header.cells
    places = [at for at, name in enumerate(header) if meaning(name).role in POSITIONS]
    try:
        levels = levels_of(source.name, replace(book, bare_unit_m=bare_unit_m))
    except InputError:
        # A total station's export may name its backsight and foresight too.
        if "level" in book.columns and len(places) > 1 and "inter" not in book.columns:
            return table.read(source, columns, need_names)
        raise
    # Each row is named by its number, which leads back to its height.
    rows = [
        Row(one.row.line, (str(number), *cells))
        for number, one in enumerate(levels.sightings)
        if any(cells := [(*one.row.cells, *[""] * len(header))[at] for at in places])
    ]
    if not rows:
        problem = (
            "this levelling book gives no positions. Give it as --heights, and the pegs with"
            " --stations or --spacing."
        )
        raise InputError.at(source.name, None, problem)
    placed = Table(
        source=source.name,
        header=("name", *(header[at] for at in places)),
        rows=tuple(rows),
        separator=book.sheet.separator,
        notes=tuple(levels.notes),
    )
    listed = table.positions_in(placed)
    kept = np.array(listed.names or (), dtype=np.intp)
    sightings = [levels.sightings[number] for number in kept.tolist()]
    return replace(
        listed,
        names=tuple(one.name for one in sightings),
        lines=tuple(book.cell(one.row, "line") for one in sightings),
        elevation_m=levels.elevation_m[kept],
        levelling=levels.levelling.of(kept),
        clues=listed.clues._replace(bare_heights=False),
    )
