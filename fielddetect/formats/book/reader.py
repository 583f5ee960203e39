"""A typed field book: a station, a time and a reading in each row, and where the meter stood."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from fielddetect.formats.book import clock
from fielddetect.formats.book.layout import (
    HIGHEST_TRIPOD_M,
    READINGS,
    filled_down,
    is_ditto,
    layout,
)
from fielddetect.formats.columns import plausible, quantities
from fielddetect.formats.columns.accuracy import stated_heights
from fielddetect.formats.columns.assignment import (
    CHOSEN,
    Column,
    ColumnChoice,
)
from fielddetect.formats.columns.lookalikes import is_magnetometers, with_tilts
from fielddetect.formats.columns.names import POSITIONS, Role
from fielddetect.formats.columns.quantities import NumericColumn, read_column
from fielddetect.formats.columns.units import GU, METRE, MGAL, UGAL, Quantity, Unit
from fielddetect.formats.tables.rows import is_too_many
from fielddetect.formats.tables.sheet import Row, on_lines, quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.messages import in_figures
from fielddetect.model.readings import Reading, Readings, station_key
from fielddetect.model.units import GravityUnit

FORMAT = "field-book"
_ASK_SCALE = "--scale (mGal for one unit) or --calibration (the meter's table)"
_UNPLACED = "kept with no position"
# A meter's own level is some thousands of mGal; no anomaly is.
_MIN_METER_LEVEL_MGAL = 700


@dataclass(frozen=True, kw_only=True)
class _RowSetup:
    """A row's share of the fields of a `Reading`."""

    position: tuple[float, float] | None
    xy_m: tuple[float, float] | None
    distance_m: float | None
    elevation_m: float | None
    elevation_sd_m: float | None
    sensor_height_m: float | None


def _has_positions(choice: ColumnChoice) -> bool:
    """Whether any column gives a position. A bare "N" or "E" alone does not."""
    columns = [column for role in POSITIONS for column in choice.filled(role)]
    return len(columns) > 1 or any(
        c.meaning.rank or c.meaning.role is Role.DISTANCE for c in columns
    )


def is_field_book(table: Table, columns: str | None, units: GravityUnit | None = None) -> bool:
    """Whether the table holds timed readings that are still to be reduced."""
    try:
        choice = _choice(table, columns)
    except InputError:
        # The reader that the option was written for explains its fault best.
        return bool(columns) and is_field_book(table, None, units)
    roles = {each.role for each in with_tilts(choice.table, [c.meaning for c in choice.columns])}
    values = [column for role in READINGS for column in choice.filled(role)]
    # Tilts mark a meter's own export, whose tide is already applied.
    if not values or not choice.filled(Role.TIME) or roles & {Role.ANOMALY, Role.TILT}:
        return False
    if all(is_magnetometers(table, c.index, c.meaning, units) for c in values):
        return False
    sizes = [_usual_size(table, column) for column in values]
    scales = np.array([unit.size for unit in (MGAL, UGAL, GU)] + [1e5])
    if any(plausible.is_absolute(size * scale) for size in sizes for scale in scales):
        return False
    if values[0].meaning.role in (Role.DIAL, Role.READING):
        return True
    # Under the name "gravity", readings show by a return to a station or by the meter's level.
    if not choice.filled(Role.NAME) or choice.filled(Role.REDUCTION):
        return False
    names = [station_key(name) for name in table.cells(choice.filled(Role.NAME)[0].index)]
    if len({*names}) < len(names) or not _has_positions(choice):
        return True
    unit = values[0].meaning.unit or MGAL
    return not values[0].meaning.rank and bool(sizes[0] * (unit.size or 1) > _MIN_METER_LEVEL_MGAL)


def read_field_book(
    table: Table,
    *,
    columns: str | None = None,
    units: GravityUnit | None = None,
    to_mgal: Callable[[float], float] | None = None,
) -> Readings:
    """Read a field book. `to_mgal` converts dial units; `float` leaves them as written."""
    choice = _choice(table, columns)
    table, notes = choice.table, choice.notes
    if not choice.filled(Role.TIME):
        raise _lacks(table, "the time", "time")
    values = [
        read_column(table, column) for column in _reading_columns(choice, to_mgal is not None)
    ]
    unit = _unit(values[0], units, to_mgal, notes)
    stations = _stations(choice)
    lines, meters = _labels(choice, Role.LINE), _labels(choice, Role.METER)
    entries = _usable(table, clock.row_times(choice), stations, notes)
    clocks = _clocks(table, entries, meters, notes)
    places = _row_setups(choice, stations)
    every = np.ones(len(table.rows), dtype=bool)
    sd = quantities.standard_errors(
        table, choice.optional(Role.SD), values[0].unit, unit, every, notes
    )
    numbers: list[Array] = [replace(v, unit=unit).converted(MGAL) for v in values]
    notes += [note for value in values for note in value.notes]
    notes += quantities.gap_notes(values[0], np.isnan(np.fmax.reduce(numbers)), "skipped, since {}")
    for value in values[1:]:
        written = np.array([*map(bool, table.cells(value.column.index))])
        notes += quantities.gap_notes(value, written & np.isnan(value.values), "kept, though {}")
    rows = tuple(
        Reading(
            station=stations[i],
            clock=clocks[i],
            gravity_mgal=_converted(table, entry.line, float(column[i]), to_mgal),
            line=lines[i],
            meter=meters[i],
            source_line=entry.line,
            utc_offset_h=entry.time.utc_offset_h,
            sd_mgal=None if sd is None or math.isnan(sd[i]) else float(sd[i]),
            **vars(places[i]),
        )
        for i, entry in entries.items()
        for column in numbers
        if not math.isnan(column[i])
    )
    if not rows:
        raise _lacks(table, "a reading for any time", "reading")
    if rows[0].is_dated and to_mgal is None:
        notes.append("The readings are taken to hold no tide correction of the meter's own.")
    warnings = tuple(dict.fromkeys((*table.notes, *notes)))
    return Readings(source=table.source, format=FORMAT, rows=rows, warnings=warnings)


def _row_setups(choice: ColumnChoice, stations: list[str]) -> list[_RowSetup]:
    """Each row's position and heights. Blanks on a further reading of a station repeat the last."""
    choice = replace(choice, table=_with_repeats(choice, stations))
    table, notes = choice.table, choice.notes
    unknown = np.full(len(table.rows), np.nan)
    east, north, geographic, x, y = unknown, unknown, False, None, None
    if _has_positions(choice):
        try:
            first, second = choice.position()
        except InputError as error:  # a list of positions may yet give them
            notes.append(f"The book's own positions are not used. {error}")
        else:
            x, y = read_column(table, first), read_column(table, second) if second else None
            east, north, geographic = _coordinates(x, y, notes)
    every = np.ones(len(table.rows), dtype=bool)
    ground = quantities.elevations(table, choice.optional(Role.ELEVATION), x, every, notes)
    stated = stated_heights(choice, x)
    heights = unknown if ground is None else ground, stated.sd_m if stated else unknown
    columns = (east, north, *heights, _sensor_heights(choice))
    setups = []
    for values in zip(*(column.tolist() for column in columns), strict=True):
        e, n, elevation, sd, sensor = (value if value == value else None for value in values)
        pair = None if e is None or n is None or y is None else (e, n)
        setups.append(
            _RowSetup(
                position=(pair[1], pair[0]) if pair and geographic else None,
                xy_m=None if geographic else pair,
                distance_m=e if y is None else None,
                elevation_m=elevation,
                elevation_sd_m=sd,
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
            *quantities.gap_notes(column, lost, _UNPLACED + ", since {}"),
        ]
        known &= ~lost
    east, north, geographic, known = quantities.coordinates(x, y, None, known, notes, _UNPLACED)
    return np.where(known, east, np.nan), north, geographic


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
            f"no meter stands {in_figures(metres[wrong[0]])} m above the ground. Mend {height.label}, "
            f"or give its unit, as in --columns instrument_height_cm={k + 1}.",
        )
    notes += [*height.notes, *quantities.gap_notes(height, np.isnan(metres), "kept, though {}")]
    return metres


def _choice(table: Table, option: str | None) -> ColumnChoice:
    table, meanings, notes = layout(table, option)
    return ColumnChoice(table, [Column(i, meaning) for i, meaning in enumerate(meanings)], notes)


def _usual_size(table: Table, column: Column) -> Array:
    try:
        values = table.numbers(column.index).values
    except InputError:
        return np.zeros(1)
    known = np.sort(np.abs(values[np.isfinite(values)]))
    return known[len(known) // 2 :][:1].clip(max=1e30) if known.size else np.zeros(1)


def _reading_columns(choice: ColumnChoice, prefer_dial: bool) -> list[Column]:
    table = choice.table
    roles = [role for role in READINGS if choice.filled(role)]
    if not roles:
        raise _lacks(table, "the readings", "reading")
    role = roles[1] if roles[0] is Role.DIAL and not prefer_dial and roles[1:] else roles[0]
    columns = choice.filled(role)
    if len(columns) > 1 and table.header is None:
        raise InputError.at(
            table.source,
            table.rows[0].line,
            f"no header says which of {quoted(' '.join(table.rows[0].cells))} is the reading. Name "
            "the columns in order, such as --columns station,time,reading,elevation.",
        )
    names = {re.sub(r"\d", "", table.label(column.index)) for column in columns}
    if len(columns) > 1 and len(names) == 1:
        labels = ", ".join(table.label(column.index) for column in columns)
        choice.notes.append(f"Each of {labels} is read as a reading at the row's time.")
        return columns
    if len(roles) > 1:
        choice.notes.append(
            f"The readings are taken from {table.label(choice.best(role).index)}. "
            "For another, give --columns reading=NAME."
        )
    return [choice.best(role)]


def _unit(
    value: NumericColumn,
    option: GravityUnit | None,
    to_mgal: Callable[[float], float] | None,
    notes: list[str],
) -> Unit:
    """The unit of the readings as written. Dial units pass as mGal until they are converted."""
    table, meaning = value.table, value.column.meaning
    titles = " ".join(cell for row in table.preamble for cell in row.cells)
    is_dial = meaning.role is Role.DIAL or (
        meaning.rank != CHOSEN
        and not (value.unit or option)
        and re.search(r"(?i)(dial|counter|scale) (units|divisions|readings)", titles)
    )
    if is_dial and to_mgal is None:
        raise InputError.at(
            table.source, None, f"{value.label} is in dial units. Give {_ASK_SCALE}."
        )
    declared = any(unit.quantity is Quantity.GRAVITY for unit in quantities.title_units(table))
    if is_dial or (to_mgal and not (value.unit or option or (declared and to_mgal is float))):
        return MGAL
    unit, unit_notes = quantities.value_unit(value, option)
    notes += unit_notes
    if unit_notes and not (value.unit or declared):
        notes.append(f"If the readings are dial units, give {_ASK_SCALE}.")
    if to_mgal not in (None, float):
        notes.append(
            f"The readings are in {unit.symbol} already, but the scale is applied to them."
        )
    return unit


def _converted(
    table: Table, line: int, value: float, to_mgal: Callable[[float], float] | None
) -> float:
    try:
        return to_mgal(value) if to_mgal else value
    except InputError as error:
        raise InputError.at(table.source, line, str(error)) from None


def _stations(choice: ColumnChoice) -> list[str]:
    table = choice.table
    if column := choice.optional(Role.NAME):
        # A column that numbers the rows would hide every return to the base.
        if not column.meaning.rank and table.header:
            choice.notes.append(
                f"The stations are named by {table.label(column.index)}. "
                "For another, give --columns station=NAME."
            )
        return filled_down(table, column.index, strictly=True)
    placed = [
        c for c in choice.columns if c.meaning.role in POSITIONS and not table.is_empty(c.index)
    ]
    if not placed:
        raise _lacks(table, "the stations' names", "station")
    choice.notes.append("No column names the stations, so they are named by their positions.")
    parts = zip(
        *(filled_down(table, column.index, strictly=True) for column in placed), strict=True
    )
    return ["/".join(map(station_key, cells)) if all(cells) else "" for cells in parts]


def _labels(choice: ColumnChoice, role: Role) -> list[str]:
    column = choice.optional(role)
    return filled_down(choice.table, column.index) if column else [""] * len(choice.table.rows)


def _usable(
    table: Table, entries: list[clock.RowTime | None], stations: list[str], notes: list[str]
) -> dict[int, clock.RowTime]:
    untimed = [row for row, entry in zip(table.rows, entries, strict=True) if entry is None]
    if is_too_many(len(untimed), len(entries)) or len(untimed) == len(entries):
        raise InputError.at(
            table.source,
            untimed[0].line,
            f"{quoted(' '.join(untimed[0].cells))} has no legible time or date, like "
            f"{len(untimed) - 1} more rows. Write them as 08:05 and YYYY-MM-DD.",
        )
    if untimed:
        lines = [row.line for row in untimed]
        notes.append(on_lines(lines, "skipped, since the time or date is missing or illegible"))
    if unnamed := [row.line for row, name in zip(table.rows, stations, strict=True) if not name]:
        notes.append(on_lines(unnamed, "skipped, since no station is named"))
    return {i: entry for i, entry in enumerate(entries) if entry and stations[i]}


def _clocks(
    table: Table, entries: dict[int, clock.RowTime], meters: list[str], notes: list[str]
) -> dict[int, datetime]:
    """Each meter's rows run on by themselves, since two crews' pages may follow each other."""
    groups: dict[str, list[int]] = {}
    for i in entries:
        groups.setdefault(meters[i], []).append(i)
    clocks: dict[int, datetime] = {}
    for rows in groups.values():
        clocks |= zip(
            rows, clock.timestamps(table.source, [entries[i] for i in rows], notes), strict=True
        )
    return clocks


def _lacks(table: Table, what: str, role: str) -> InputError:
    problem = f"no column gives {what}. Choose one with --columns, such as --columns {role}=2."
    return InputError.at(table.source, None, problem)
