"""A station table: a position and one value in each row.

The table that `reduce` writes is one, and also holds the errors that its stations share.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fielddetect.formats.columns import plausible, quantities
from fielddetect.formats.columns.accuracy import stated_heights
from fielddetect.formats.columns.assignment import Column, assign, without_false_header
from fielddetect.formats.columns.days import days_of
from fielddetect.formats.columns.map_clues import CRS, map_clues
from fielddetect.formats.columns.names import Role, has_terrain_correction
from fielddetect.formats.columns.quantities import NumericColumn, read_column
from fielddetect.formats.columns.units import MGAL, NANOTESLA, Quantity, Unit
from fielddetect.formats.tables.csv_text import as_typed
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.frames import NO_CLUES, MapClues
from fielddetect.model.messages import Message
from fielddetect.model.places import MANY_UNPLACED, UNKNOWN_HEIGHT_SD_M, are_many_unplaced
from fielddetect.model.receivers import ReceiverHeights
from fielddetect.model.survey import Survey
from fielddetect.model.units import GravityUnit

_AS_WRITTEN = Unit("", Quantity.GRAVITY, 1.0)

# The columns that `reduce` writes beyond those of any other station table.
OWN_SD = "own_sd_mgal"
HEIGHT_SD = "height_sd_m"
SENSOR_HEIGHT = "sensor_height_m"
STRUCTURES = "structures_mgal"
SHARED = "shared_"
LEVEL_AGAIN = "level_again"
UNLEVELLED = "unlevelled"
_REDUCED_COLUMNS = {"station", "gravity_mgal", "visits", "anomaly_mgal"}


@dataclass(frozen=True, eq=False, kw_only=True)
class StationTable:
    """Stations in file order. `sd` and `elevation_m` hold NaN for a gap; the rest is finite."""

    x: Array  # metres east, or longitude if `geographic`
    y: Array  # metres north, or latitude; zeros if `by_distance`
    geographic: bool
    by_distance: bool
    values: Array
    unit: str | None  # mGal, nT, or None for values of an unknown kind, which are as written
    observed: bool  # the values are absolute gravity
    sd: Array | None  # in the unit of the values
    elevation_m: Array | None
    receiver: ReceiverHeights | None
    names: tuple[str, ...] | None
    position_unit_stated: bool  # if not, x and y are as written, and a CRS may say they are feet
    clues: MapClues = NO_CLUES
    terrain_corrected: bool | None = None  # as the name of the values says
    spot_heights: Array | None = None  # x, y and elevation of the rows with a height and no value
    chainage_m: Array | None = None
    days: Array | None = None  # as ordinals, where the rows are of several
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.x)


def read_stations(
    table: Table,
    *,
    columns: str | None = None,
    units: GravityUnit | None = None,
    accept_magnetic: bool = False,
    first_channel: bool = False,
) -> StationTable:
    """Read a station table. `columns` and `units` are the options of those names.

    `accept_magnetic` admits any field: nT, or a lone column of any name beside the positions.
    With `first_channel` too, a Geosoft XYZ file with no gravity gives its first channel.
    """
    table = table if columns and "=" in columns else without_false_header(table)
    chosen = assign(
        table, columns, any_field=accept_magnetic, first_channel=first_channel, units=units
    )
    notes = [*table.notes, *chosen.choice.notes]

    value = read_column(table, chosen.value)
    unit, unit_notes = _unit_of_values(value, units, accept_magnetic)
    magnetic = unit is NANOTESLA
    values = replace(value, unit=unit).converted(NANOTESLA if magnetic else MGAL)
    notes += unit_notes

    x = read_column(table, chosen.x)
    y = read_column(table, chosen.y) if chosen.y else None
    levelled = _levelled_points(value, [x, y] if y else [x], chosen.elevation)
    keep = quantities.complete_rows([x, y, value] if y else [x, value], notes, levelled)
    notes += quantities.gap_notes(value, levelled, "taken as levelled points only, since {}")
    east, north, geographic, keep = quantities.coordinates(x, y, values, keep, notes)

    sd = quantities.standard_errors(table, chosen.sd, value.unit, unit, keep, notes)
    elevation = quantities.elevations(table, chosen.elevation, x, keep, notes)
    names = table.cells(chosen.name.index) if chosen.name else None
    # `reduce` has no anomaly for a station without a position.
    notes += _unplaced_notes(names, np.isfinite(values) | is_reduced(table), keep)
    # The errors of a table that `reduce` wrote hold those of its heights already.
    stated = None if is_reduced(table) else stated_heights(chosen.choice, x)
    notes += chosen.choice.notes
    spots, unread = None, np.isnan(values) & np.isfinite(east + north)
    if geographic:
        unread &= (np.abs(north) <= 90) & (np.abs(east) <= 360)
    if elevation is not None and unread.any():
        heights = quantities.elevations(table, chosen.elevation, x, unread, [])
        spots = None if heights is None else np.c_[east[unread], north[unread], heights]
    days = days_of(table, keep, notes)
    title = table.header[chosen.value.index] if table.header else ""
    return StationTable(
        x=east[keep],
        y=north[keep],
        geographic=geographic,
        by_distance=y is None,
        values=values[keep],
        unit=None if unit is _AS_WRITTEN else (NANOTESLA if magnetic else MGAL).symbol,
        observed=not magnetic and plausible.is_absolute(values[keep]),
        sd=sd,
        elevation_m=elevation,
        receiver=stated and stated.of(keep),
        names=tuple(names[i] for i in np.flatnonzero(keep)) if names else None,
        clues=map_clues(x, y, chosen.elevation, keep),
        position_unit_stated=bool(x.unit or (y and y.unit)),
        terrain_corrected=has_terrain_correction(title),
        spot_heights=spots,
        chainage_m=quantities.chainages(chosen.choice, x, keep),
        days=days,
        warnings=tuple(dict.fromkeys(notes)),
    )


def _unplaced_notes(names: list[str] | None, measured: Mask, placed: Mask) -> list[str]:
    """A name counts once, since a base may have many rows."""
    every, known = (
        {(names and names[row]) or row for row in np.flatnonzero(rows).tolist()}
        for rows in (measured, placed)
    )
    told = f"Measured, but without a position: {len(every - known)} of {len(every)} stations."
    return [Message(MANY_UNPLACED, told)] * are_many_unplaced(len(every - known), len(every))


def _levelled_points(
    value: NumericColumn, place: list[NumericColumn], height: Column | None
) -> Mask:
    """The rows with a place and a height, whose value was left empty."""
    rows = np.isnan(value.values)
    if height is None or not rows.any():
        return np.zeros_like(rows)
    for column in (*place, read_column(value.table, height, required=False)):
        rows &= np.isfinite(column.values)
    return np.asarray(rows & [not cell for cell in value.table.cells(value.column.index)])


def names_in(table: Table, index: int) -> list[str]:
    """A column of names, without what our tables put in to keep a spreadsheet from running them."""
    return list(map(as_typed, table.cells(index)))


def is_reduced(table: Table) -> bool:
    """Whether `reduce` wrote the table."""
    return set(table.header or ()) >= _REDUCED_COLUMNS


def own_columns(table: Table) -> str | None:
    """As `--columns` would say it: the table has two errors, and there is nothing to guess."""
    return "sd=sd_mgal" if "sd_mgal" in (table.header or ()) else None


def with_stated_errors(survey: Survey, table: Table) -> Survey:
    """The survey with the table's shared errors, so that it gives the verdict its readings gave."""
    header = list(table.header or ())
    row_of = {name: row for row, name in enumerate(table.cells(header.index("station")))}
    if not survey.names or len(row_of) < len(table.rows) or not set(survey.names) <= set(row_of):
        return survey
    rows = [row_of[name] for name in survey.names]
    columns = {
        name: table.numbers(index).values[rows]
        for index, name in enumerate(header)
        if name in (OWN_SD, HEIGHT_SD, SENSOR_HEIGHT, STRUCTURES) or name.startswith(SHARED)
    }

    def usual(name: str) -> float | None:
        stated = columns.get(name, np.empty(0))
        known = stated[np.isfinite(stated)]
        return float(np.median(known)) if len(known) else None

    shared = [np.nan_to_num(values) for name, values in columns.items() if name.startswith(SHARED)]
    stated_crs = as_typed(table.cells(header.index(CRS))[0]) if CRS in header else ""
    again = table.cells(header.index(LEVEL_AGAIN)) if LEVEL_AGAIN in header else None
    if UNLEVELLED in header:
        unlevelled = np.array(table.cells(header.index(UNLEVELLED)))[rows] == "yes"
    else:  # older tables show it by a blank height with the error of a guess
        blank = True if survey.elevation_m is None else np.isnan(survey.elevation_m)
        unlevelled = blank & (columns.get(HEIGHT_SD, np.zeros(len(rows))) >= UNKNOWN_HEIGHT_SD_M)
    return replace(
        survey,
        unlevelled=unlevelled,
        level_again=None if again is None else np.array(again, dtype=object)[rows],
        names=tuple(map(as_typed, survey.names)),
        sd_mgal=columns.get(OWN_SD, survey.sd_mgal),
        shared_errors_mgal=np.column_stack(shared) if shared else None,
        corrected_for=frozenset(n.removesuffix("_mgal") for n in header if n.endswith("_mgal")),
        structures_mgal=columns.get(STRUCTURES),
        height_sd_m=usual(HEIGHT_SD),
        sensor_height_m=usual(SENSOR_HEIGHT),
        crs=survey.crs or stated_crs or None,
    )


def _unit_of_values(
    value: NumericColumn, option: GravityUnit | None, accept_magnetic: bool
) -> tuple[Unit, list[str]]:
    if value.column.meaning.role is None and not (option or quantities.states_unit(value)):
        return _AS_WRITTEN, []
    is_magnetic = value.column.meaning.role is Role.MAGNETIC
    unit, notes = (NANOTESLA, []) if is_magnetic else quantities.value_unit(value, option)
    if unit is NANOTESLA and not accept_magnetic:
        by_size = value.unit is None and plausible.is_earth_field(value.values)
        raise InputError.at(
            value.table.source,
            None,
            f"{value.label} holds magnetic values (nT){', to judge by their size' * by_size}. "
            "A void is found by its missing mass, which only gravity shows. Give a gravity survey"
            f"{', with the unit in the name of its column' * by_size}.",
        )
    return unit, notes
