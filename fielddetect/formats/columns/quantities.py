"""Chosen columns as numbers in metres, degrees, mGal or nT: values, positions, heights and errors.

A function that takes `notes` adds to it whatever it assumed, dropped or repaired.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.formats import account
from fielddetect.formats.columns import angles, plausible
from fielddetect.formats.columns.assignment import CHOSEN, Column, ColumnChoice
from fielddetect.formats.columns.names import Role
from fielddetect.formats.columns.units import (
    DEGREE,
    GU,
    METRE,
    MGAL,
    NANOTESLA,
    UGAL,
    Quantity,
    Unit,
    units_declared,
)
from fielddetect.formats.tables.numerals import is_missing
from fielddetect.formats.tables.rows import is_too_many
from fielddetect.formats.tables.sheet import on_lines, quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.messages import in_figures
from fielddetect.model.units import GravityUnit

_OPTION_UNITS: dict[GravityUnit, Unit] = {"mgal": MGAL, "ugal": UGAL, "gu": GU}
_ASK_UNITS = "Give --units mgal, ugal or gu."


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """A column's numbers as written, NaN where there is none, and the unit that it states."""

    table: Table
    column: Column
    values: Array
    unit: Unit | None
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.table.label(self.column.index)

    def is_in(self, quantity: Quantity) -> bool:
        return self.unit is not None and self.unit.quantity is quantity

    def converted(self, default: Unit) -> Array:
        """The values in the base unit of the default's quantity."""
        unit = self.unit or default
        if unit.quantity is not default.quantity or unit.size is None:
            raise InputError.at(
                self.table.source,
                None,
                f"{self.label} is in {unit.symbol}, which does not suit its role as "
                f"{self.column.meaning.role}. Mend its name, or choose with {self.table.flag}.",
            )
        return self.values * unit.size


def read_column(table: Table, column: Column, *, required: bool = True) -> NumericColumn:
    """Read a column. One that is required must be mostly legible."""
    if column.meaning.role in angles.SIDES:
        numbers = angles.read_angles(table, column.index, column.meaning)
        if column.meaning.unit and column.meaning.unit.quantity is Quantity.ANGLE:
            column = replace(column, meaning=replace(column.meaning, unit=DEGREE))
    else:
        numbers = table.numbers(column.index)
    label = table.label(column.index)
    blank = (table.rows[i] for i in np.flatnonzero(np.isnan(numbers.values)))
    illegible = [row for row in blank if not is_missing(row.cells[column.index])]
    if required and (
        is_too_many(len(illegible), len(table.rows)) or len(illegible) == len(table.rows)
    ):
        raise InputError.at(
            table.source,
            illegible[0].line,
            f"{quoted(illegible[0].cells[column.index])} in {label} is not a number, like "
            f"{len(illegible) - 1} more below it. Mend them, or choose another with {table.flag}.",
        )
    units = {unit or column.meaning.unit for unit in numbers.units} | {column.meaning.unit} - {None}
    stated = {unit for unit in units if unit}
    # A bare number beside "5 m" or "5 mGal" is in the usual unit, but beside "5 cm" it is open.
    if len(stated) > 1 or (None in units and any(unit.size != 1 for unit in stated)):
        problem = f"{label} mixes units. Give all its values in one, and put that in its name."
        raise InputError.at(table.source, None, problem)
    values = plausible.without_dummies(numbers.values)
    unit = next(iter(stated), None)
    account.took(table.names, column.index, column.meaning.role, unit.symbol if unit else None)
    return NumericColumn(table, column, values, unit, numbers.notes)


def value_unit(value: NumericColumn, option: GravityUnit | None) -> tuple[Unit, list[str]]:
    """The unit of the values: by --units, the column, a title or their size, or else mGal."""
    table, label, stated = value.table, value.label, value.unit
    if stated and stated.quantity is not Quantity.GRAVITY:
        return stated, []
    if option:
        unit = _OPTION_UNITS[option]
        if stated and stated.size not in (None, unit.size):
            return unit, [
                f"As --units says, {label} is read in {unit.symbol}, not {stated.symbol}."
            ]
        return unit, []
    if stated and stated.size is None:
        raise InputError.at(table.source, None, f"the unit of {label} is unclear. {_ASK_UNITS}")
    if stated:
        return stated, []
    declared = _declared(table)
    if len(declared) > 1:
        problem = f"{label} has no unit, and the lines above it name several. {_ASK_UNITS}"
        raise InputError.at(table.source, None, problem)
    known = value.values[np.isfinite(value.values)]
    absolute = [u for u in (UGAL, GU) if plausible.is_absolute(known * (u.size or 1))]
    unit = next(iter(declared or absolute), MGAL)
    reason = ", as the lines above it say" if declared else ""
    return unit, [
        f"No unit is given in {label}; it is read in {unit.symbol}{reason}. "
        "If that is wrong, give --units."
    ]


def states_unit(value: NumericColumn) -> bool:
    """Whether the column or a title gives the values a unit."""
    return bool(value.unit or _declared(value.table))


def title_units(table: Table) -> set[Unit]:
    """The units that the lines above the data declare."""
    lines = (" ".join(row.cells)[:1000] for row in table.preamble[-100:])
    return {unit for line in lines for unit in units_declared(line)}


def complete_rows(
    needed: list[NumericColumn], notes: list[str], spared: Mask | None = None
) -> Mask:
    """The rows that have a number in each of these columns. Those `spared` have another use."""
    table = needed[0].table
    keep = np.ones(len(table.rows), dtype=bool) if spared is None else ~spared
    for column in needed:
        lost = keep & np.isnan(column.values)
        notes += [*column.notes, *gap_notes(column, lost, "dropped, since {}")]
        keep &= ~lost
    if not keep.any():
        labels = ", ".join(column.label for column in needed)
        problem = (
            f"no row has a number in each of {labels}. Fill them, or choose with {table.flag}."
        )
        raise InputError.at(table.source, None, problem)
    return keep


def gap_notes(column: NumericColumn, lost: Mask, sentence: str) -> list[str]:
    """A note on the `lost` rows, with the cause put into `sentence`."""
    rows = [column.table.rows[i] for i in np.flatnonzero(lost)]
    if not rows:
        return []
    cell = next(filter(None, (row.cells[column.column.index] for row in rows)), "")
    cause = f"{column.label} has no usable value ({quoted(cell) if cell else 'empty'})"
    return [on_lines([row.line for row in rows], sentence.format(cause))]


def coordinates(
    x: NumericColumn,
    y: NumericColumn | None,
    values: Array | None,
    keep: Mask,
    notes: list[str],
    fate: str = "dropped",
) -> tuple[Array, Array, bool, Mask]:
    """East and north of every row, whether they are degrees, and the rows of `keep` that remain."""
    if y and keep.any() and _in_degrees(x, y, values, keep, notes):
        east, north = degrees(x), degrees(y)
        keep = _on_earth(x.table, east, north, keep, notes, fate)
        if not (x.unit or y.unit):
            columns = x.column.index, y.column.index
            notes += angles.packing_notes(x.table, columns, east[keep], north[keep])
        return east, north, True, keep
    return *metres(x, y, notes), False, keep


def _in_degrees(
    x: NumericColumn, y: NumericColumn, values: Array | None, keep: Mask, notes: list[str]
) -> bool:
    """Whether x and y are longitude and latitude. `values` is the gravity there, if known."""
    table = x.table
    if x.column.meaning.role is Role.LONGITUDE:
        return True
    if x.is_in(Quantity.ANGLE) or y.is_in(Quantity.ANGLE):
        return True
    east, north = x.values[keep], y.values[keep]
    closely = plausible.may_be_degrees(east, north, closely=True)
    closely = closely or (values is not None and plausible.is_regional(east, north, values[keep]))
    is_stated = bool(x.unit or y.unit) or x.column.meaning.rank == CHOSEN
    subject = f"The positions in {x.label} and {y.label}"
    if closely and not is_stated:
        raise InputError.at(
            table.source,
            None,
            f"{x.label} and {y.label} look like degrees, not metres. Say which they are with "
            f"{table.flag} lon={x.column.index + 1},lat={y.column.index + 1} (or lat first), "
            f"or {table.flag} x={x.column.index + 1},y={y.column.index + 1}.",
        )
    in_metres = (x.unit or y.unit or METRE) is METRE
    if in_metres and (closely or (not is_stated and plausible.may_be_degrees(east, north))):
        notes.append(
            f"{subject} are read as metres, but could be degrees. "
            f"If so, give {table.flag} lon=NAME,lat=NAME."
        )
    return False


def degrees(angle: NumericColumn) -> Array:
    """Degrees, positive east or north."""
    values = angle.converted(DEGREE)
    return -np.abs(values) if angle.column.meaning.reversed else values


def _on_earth(
    table: Table, longitude: Array, latitude: Array, keep: Mask, notes: list[str], fate: str
) -> Mask:
    """The rows of `keep` whose position is possible."""
    possible = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    lost = np.flatnonzero(keep & ~possible)
    if is_too_many(len(lost), int(keep.sum())) or len(lost) == keep.sum():
        raise InputError.at(
            table.source,
            table.rows[lost[0]].line,
            f"longitude {in_figures(longitude[lost[0]])} and latitude {in_figures(latitude[lost[0]])} "
            f"are not decimal degrees. If they are swapped or in metres, say so with {table.flag}.",
        )
    # A receiver without a fix writes zeros.
    if np.median(np.hypot(longitude, latitude)[keep & possible]) > 1:
        possible &= (longitude != 0) | (latitude != 0)
    if lines := [table.rows[i].line for i in np.flatnonzero(keep & ~possible)]:
        notes.append(on_lines(lines, f"{fate}, since the position is impossible or zero"))
    return keep & possible


def metres(x: NumericColumn, y: NumericColumn | None, notes: list[str]) -> tuple[Array, Array]:
    """East and north in metres; north is zero along a line."""
    table = x.table
    stated = x.unit or (y.unit if y else None)
    unit = stated if stated and stated.quantity is Quantity.LENGTH else METRE
    if y and unit is not METRE and not (x.unit and y.unit):
        notes.append(f"Both {x.label} and {y.label} are read in {unit.symbol}.")
    declared = {u.symbol for u in title_units(table) if u.quantity is Quantity.LENGTH} - {"m"}
    if declared and stated is None:
        notes.append(
            f"Positions are read in metres, though the lines above them mention {min(declared)}. "
            f"If that is their unit, put it in the column names or in {table.flag}, as in x_ft."
        )
    return x.converted(unit), y.converted(unit) if y else np.zeros_like(x.values)


def height_unit(stated: Unit | None, x: NumericColumn | None) -> Unit:
    """As stated, else feet where the positions are, else metres."""
    if stated and stated.quantity is Quantity.LENGTH:
        return stated
    return x.unit if x and x.unit and x.unit.symbol.endswith("ft") else METRE


def elevations(
    table: Table,
    column: Column | None,
    x: NumericColumn | None,
    keep: Mask,
    notes: list[str],
    *,
    may_be_blank: Mask | None = None,
) -> Array | None:
    """The heights of the rows kept, or None if there is none."""
    if column is None:
        return None
    height = read_column(table, column, required=False)
    unit = height_unit(None, x)
    if height.unit is None and x and x.unit and x.is_in(Quantity.LENGTH) and x.unit is not METRE:
        notes.append(f"No unit is given in {height.label}; it is read in {unit.symbol}.")
    values = height.converted(unit)
    notes += height.notes
    lost = keep & np.isnan(values)
    if may_be_blank is not None:
        lost &= ~(may_be_blank & [not cell for cell in table.cells(column.index)])
    notes += gap_notes(height, lost, "kept with no height, since {}")
    return values[keep] if np.isfinite(values[keep]).any() else None


def chainages(choice: ColumnChoice, x: NumericColumn, keep: Mask) -> Array | None:
    """Of the rows kept, where a column gives them beside the positions. They only label maps."""
    for column in choice.filled(Role.DISTANCE):
        if column.index != x.column.index:
            with suppress(InputError):
                return read_column(choice.table, column).converted(height_unit(None, x))[keep]
    return None


def standard_errors(
    table: Table,
    column: Column | None,
    stated: Unit | None,
    unit: Unit,
    keep: Mask,
    notes: list[str],
) -> Array | None:
    """The errors. They follow the values' `unit` unless they state another than the values did."""
    if column is None:
        return None
    sd = read_column(table, column, required=False)
    sd = replace(sd, unit=None) if sd.unit == stated else sd
    if sd.unit and (sd.unit.quantity is not unit.quantity or sd.unit.size is None):
        notes.append(f"The errors in {sd.label} are ignored, since they are in {sd.unit.symbol}.")
        return None
    values = sd.converted(unit)
    # A station read once has an empty or zero error, which is no fault.
    is_written = np.array([bool(cell) for cell in table.cells(column.index)])
    notes += [
        *sd.notes,
        *gap_notes(sd, keep & is_written & ~(values >= 0), "kept with no error, since {}"),
    ]
    values = np.where(values > 0, values, np.nan)[keep]
    return values if np.isfinite(values).any() else None


def _declared(table: Table) -> set[Unit]:
    return {u for u in title_units(table) if u.quantity is Quantity.GRAVITY or u is NANOTESLA}
