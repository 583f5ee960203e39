"""Heights by name, for `--heights`: a levelling book, or a plain table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.formats.columns import quantities
from fielddetect.formats.columns.assignment import Column, ColumnChoice
from fielddetect.formats.columns.names import Meaning, Role, meaning
from fielddetect.formats.columns.quantities import read_column
from fielddetect.formats.levelling.runs import Levels, key_of, reduce_levels
from fielddetect.formats.levelling.sights import (
    IN_THE_MAPS_UNIT,
    BookLayout,
    find_book,
    read_sightings,
)
from fielddetect.formats.source import Source
from fielddetect.formats.stations import names_in
from fielddetect.formats.tables.table import read_table
from fielddetect.model.errors import InputError
from fielddetect.model.places import PositionList


def read_heights(source: Source, bare_unit_m: float = 1.0) -> PositionList:
    """A list whose rows have names and heights in m, but no positions.

    `bare_unit_m` is the map system's unit, which serves where the file names none.
    """
    book = find_book(source)
    if book is None:
        return _plain(source, bare_unit_m)
    levels = levels_of(source.name, replace(book, bare_unit_m=bare_unit_m))
    nowhere = np.full(len(levels.sightings), np.nan)
    return PositionList(
        source=source.name,
        names=tuple(one.name for one in levels.sightings),
        lines=tuple(book.cell(one.row, "line") for one in levels.sightings),
        x=nowhere,
        y=nowhere,
        elevation_m=levels.elevation_m,
        levelling=levels.levelling,
        warnings=tuple(levels.notes),
    )


def levels_of(source: str, book: BookLayout) -> Levels:
    sightings, notes = read_sightings(source, book)
    keys = [key_of(one.name, book.cell(one.row, "line")) for one in sightings]
    levels = reduce_levels(source, sightings, keys)
    return levels._replace(notes=[*book.sheet.notes, *notes, *levels.notes])


def _plain(source: Source, bare_unit_m: float) -> PositionList:
    table = read_table(source)
    meanings = [_meaning(name) for name in table.names]
    if table.header is None and table.width == 2:
        meanings = [Meaning(Role.NAME), Meaning(Role.ELEVATION)]
    if meanings[0].role is None and not any(one.role is Role.NAME for one in meanings):
        meanings[0] = Meaning(Role.NAME)
    choice = ColumnChoice(table, [Column(at, one) for at, one in enumerate(meanings)], [])
    name, line, height = map(choice.optional, (Role.NAME, Role.LINE, Role.ELEVATION))
    keep = np.ones(len(table.rows), dtype=bool)
    metres = None
    if height is not None:
        column = read_column(table, height)
        metres = quantities.elevations(table, height, column, keep, choice.notes)
        if metres is not None and bare_unit_m != 1 and column.unit is None:
            metres = metres * bare_unit_m
            choice.notes.append(IN_THE_MAPS_UNIT.format(source.name, "height_m"))
    if name is None or metres is None:
        problem = (
            "--heights takes a table with the header name,height, or a levelling book with the"
            " header point,BS,IS,FS."
        )
        raise InputError.at(source.name, None, problem)
    return PositionList(
        source=source.name,
        names=tuple(names_in(table, name.index)),
        lines=tuple(table.cells(line.index)) if line else None,
        x=np.full(len(keep), np.nan),
        y=np.full(len(keep), np.nan),
        elevation_m=metres,
        warnings=(*table.notes, *choice.notes),
    )


def _meaning(name: str) -> Meaning:
    plain = meaning(name)
    is_level = plain.role is None and "level" in name.casefold()
    return replace(plain, role=Role.ELEVATION, exact=True) if is_level else plain
