"""Where the meter stood for each row of a field book."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fielddetect.formats.book.layout import HIGHEST_TRIPOD_M, filled_down, is_ditto
from fielddetect.formats.columns import quantities
from fielddetect.formats.columns.assignment import ColumnChoice
from fielddetect.formats.columns.names import POSITIONS, Role
from fielddetect.formats.columns.quantities import NumericColumn, read_column
from fielddetect.formats.columns.units import METRE
from fielddetect.formats.tables.sheet import Row, on_lines
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError


@dataclass(frozen=True, kw_only=True)
class RowSetup:
    """A row's share of the fields of a `Reading`."""

    position: tuple[float, float] | None
    xy_m: tuple[float, float] | None
    distance_m: float | None
    elevation_m: float | None
    sensor_height_m: float | None


def has_positions(choice: ColumnChoice) -> bool:
    """Whether any column gives a position. A bare "N" or "E" alone does not."""
    columns = [column for role in POSITIONS for column in choice.filled(role)]
    return len(columns) > 1 or any(
        c.meaning.rank or c.meaning.role is Role.DISTANCE for c in columns
    )


def read(choice: ColumnChoice, stations: list[str]) -> list[RowSetup]:
    """Each row's position and heights. Blanks on a further reading of a station repeat the last."""
    choice = replace(choice, table=_with_repeats(choice, stations))
    table, notes = choice.table, choice.notes
    unknown = np.full(len(table.rows), np.nan)
    east, north, geographic, x, y = unknown, unknown, False, None, None
    if has_positions(choice):
        try:
            first, second = choice.position()
        except InputError as error:  # a list of positions may yet give them
            notes.append(f"The book's own positions are not used. {error}")
        else:
            x, y = read_column(table, first), read_column(table, second) if second else None
            east, north, geographic = _coordinates(x, y, notes)
    every = np.ones(len(table.rows), dtype=bool)
    ground = quantities.elevations(table, choice.optional(Role.ELEVATION), x, every, notes)
    columns = (east, north, unknown if ground is None else ground, _sensor_heights(choice))
    setups = []
    for values in zip(*(column.tolist() for column in columns), strict=True):
        e, n, elevation, sensor = (value if value == value else None for value in values)
        pair = None if e is None or n is None or y is None else (e, n)
        setups.append(
            RowSetup(
                position=(pair[1], pair[0]) if pair and geographic else None,
                xy_m=None if geographic else pair,
                distance_m=e if y is None else None,
                elevation_m=elevation,
                sensor_height_m=sensor,
            )
        )
    return setups


def _with_repeats(choice: ColumnChoice, stations: list[str]) -> Table:
    roles = {*POSITIONS, Role.ELEVATION}
    columns = {column.index for column in choice.columns if column.meaning.role in roles}
    rows = list(choice.table.rows)
    for i in range(1, len(rows)):
        stays = stations[i] == stations[i - 1]
        cells = (
            rows[i - 1].cells[k]
            if k in columns and is_ditto(cell) and (stays or cell.strip("-–—"))
            else cell
            for k, cell in enumerate(rows[i].cells)
        )
        rows[i] = Row(rows[i].line, tuple(cells))
    return replace(choice.table, rows=tuple(rows))


def _coordinates(
    x: NumericColumn, y: NumericColumn | None, notes: list[str]
) -> tuple[Array, Array, bool]:
    known = np.ones(len(x.values), dtype=bool)
    for column in (x, y) if y else (x,):
        lost = known & np.isnan(column.values)
        notes += [
            *column.notes,
            *quantities.gap_notes(column, lost, "kept with no position, since {}"),
        ]
        known &= ~lost
    if y and known.any() and quantities.in_degrees(x, y, None, known, notes):
        east, north = quantities.degrees(x), quantities.degrees(y)
        known = quantities.on_earth(x.table, east, north, known, notes, "kept with no position")
        return np.where(known, east, np.nan), north, True
    return *quantities.metres(x, y, notes), False


def _sensor_heights(choice: ColumnChoice) -> Array:
    table, notes = choice.table, choice.notes
    column = choice.optional(Role.SENSOR_HEIGHT)
    if column is None:
        return np.full(len(table.rows), np.nan)
    k, cells = column.index, filled_down(table, column.index)
    pairs = list(zip(table.rows, cells, strict=True))
    if blank := [row.line for row, cell in pairs if cell and not row.cells[k]]:
        notes.append(on_lines(blank, f"{table.label(k)} is blank, and is taken from the row above"))
    rows = (Row(row.line, (*row.cells[:k], cell, *row.cells[k + 1 :])) for row, cell in pairs)
    height = read_column(replace(table, rows=tuple(rows)), column)
    metres = height.converted(METRE)
    if (wrong := np.flatnonzero(np.abs(metres) > HIGHEST_TRIPOD_M)).size:
        raise InputError.at(
            table.source,
            table.rows[wrong[0]].line,
            f"no meter stands {metres[wrong[0]]:g} m above the ground. Mend {height.label}, "
            f"or give its unit, as in --columns instrument_height_cm={k + 1}.",
        )
    notes += [*height.notes, *quantities.gap_notes(height, np.isnan(metres), "kept, though {}")]
    return metres
