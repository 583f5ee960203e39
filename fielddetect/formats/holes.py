"""A table of the holes that were drilled: name, place, depth, and the void that each one met.

No row is ever dropped, since it may be the one that met the void.
"""

from __future__ import annotations

import math
import re
from datetime import date

import numpy as np

from fielddetect.formats import account
from fielddetect.formats.columns import quantities
from fielddetect.formats.columns.assignment import Column, ColumnChoice
from fielddetect.formats.columns.names import POSITIONS, Meaning, Role, meaning
from fielddetect.formats.columns.units import METRE, Quantity, fold, split_unit
from fielddetect.formats.source import Source
from fielddetect.formats.tables.numerals import is_missing
from fielddetect.formats.tables.sheet import WHITE_SPACE, Row, quoted
from fielddetect.formats.tables.table import Table, read_sheet
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.holes import HoleLog, fault_of

HEADER = "name,x,y,depth_m,void_top_m,void_bottom_m"
_VOID = r"(?:depth to )?(?:(?:void|cavity) ?)?(?:{})(?: of)?(?: void| cavity)?(?: depth)?"
_NAMES = {
    "name": r"name|id|no|(?:bore ?)?hole(?: ?(?:name|id|no|number))?|bh|probe",
    "peg": r"(?:at )?(?:peg|station)(?: name)?|at",
    "site": r"site(?: name)?|file",
    "day": r"(?:date|day)(?: drilled)?|drilled(?: on)?",
    "depth": r"(?:(?:hole|total|final|end|drilled) ?)?depth(?: drilled| of hole)?|td|eoh",
    "top": _VOID.format("top|roof|from"),
    "bottom": _VOID.format("bottom|floor|base|to"),
}
_DRY = ("dry", "none", "no", "no void")


def read_holes(source: Source) -> tuple[list[HoleLog], list[str]]:
    """The holes in delimited text or a workbook, and what was assumed of them."""
    table, found = _table(source)
    if not table.rows:
        return [], [f"{source.name} lists no hole yet."]
    notes: list[str] = []
    x, y, is_geographic, unit_stated = _places(table, found, notes)
    depths = [_metres(table, found, role, notes) for role in ("depth", "top", "bottom")]
    logs = []
    for index, row in enumerate(table.rows):
        east, north, depth, top, bottom = (
            None if own is None or math.isnan(own[index]) else float(own[index])
            for own in (x, y, *depths)
        )
        name, peg, site, day = (
            row.cells[found[role]] if role in found else ""
            for role in ("name", "peg", "site", "day")
        )
        fault = "the hole has no depth. Give it." if depth is None else fault_of(depth, top, bottom)
        if y is not None and (east is None) != (north is None):
            fault = "the hole has only one coordinate. Give both."
        elif east is None and not (peg or name):
            fault = "the hole has no place. Give its x and y, or its peg."
        elif "site" in found and not site and not table.is_empty(found["site"]):
            fault = "the hole has no site, though others have. Give the name of its survey's file."
        if fault or depth is None:
            raise InputError.at(source.name, row.line, fault or "")
        log = HoleLog(
            name=name or peg or str(index + 1),
            x=east,
            y=north,
            peg=(peg or name) if east is None else None,
            depth_m=depth,
            void_top_m=top,
            void_bottom_m=bottom,
            day=_day(day),
            site=site,
            geographic=is_geographic,
            unit_stated=unit_stated,
            source=source.name,
            line=row.line,
        )
        logs.append(log)
    return logs, notes


def are_holes(source: Source) -> bool:
    try:
        _table(source)
    except InputError:
        return False
    return True


def _day(cell: str) -> date | None:
    """Only as YYYY-MM-DD: a few rows cannot tell the day from the month."""
    try:
        return date.fromisoformat(cell[:10])
    except ValueError:
        return None


def _role(name: str) -> str | None:
    words = " ".join(re.findall(r"[a-z]+", fold(split_unit(name)[0])))
    return next((role for role, form in _NAMES.items() if re.fullmatch(form, words)), None)


def _table(source: Source) -> tuple[Table, dict[str, int]]:
    """A dry hole's row is short, so the header alone says how wide the table is."""
    sheet = read_sheet(source)
    for header in sorted((*sheet.rows, *sheet.comments))[:200]:
        names = header.cells
        names = tuple(re.split(r"[,;\t]", names[0])) if len(names) == 1 else names
        roles = [_role(name) for name in names]
        if "depth" in roles and "top" in roles:
            break
    else:
        problem = (
            f"no header names the holes' depth and the void's top. Begin the table with {HEADER},"
            " and leave the last two blank where no void was met."
        )
        raise InputError.at(source.name, None, problem)
    if twice := [role for role in ("depth", "top", "bottom") if roles.count(role) > 1]:
        problem = f"two columns give the {twice[0]}. Keep one, as in {HEADER}."
        raise InputError.at(source.name, header.line, problem)
    rows, width = [], len(names)
    for row in sheet.rows:
        if row.line > header.line and any(row.cells) and row.cells != header.cells:
            if any(row.cells[width:]):
                problem = (
                    "the row has more values than the header has names. Save the file as CSV, with"
                    " semicolons between columns if the comma is a decimal mark."
                )
                raise InputError.at(source.name, row.line, problem)
            rows.append(Row(row.line, (*row.cells, *[""] * width)[:width]))
    table = Table(
        source=source.name,
        header=names,
        header_is_certain=sheet.separator != WHITE_SPACE,
        rows=tuple(rows),
        preamble=tuple(row for row in sheet.rows if row.line < header.line),
        separator=sheet.separator,
    )
    found = {role: roles.index(role) for role in roles if role}
    for role, index in found.items():
        account.took(names, index, role)
    return table, found


def _legible(table: Table, index: int, named: Meaning) -> quantities.NumericColumn:
    column = quantities.read_column(table, Column(index, named), required=False)
    for row, value in zip(table.rows, column.values, strict=True):
        cell = row.cells[index]
        # A question mark is a gap in other tables. Here it would make the hole a dry one.
        if math.isnan(value) and ("?" in cell or not (is_missing(cell) or fold(cell) in _DRY)):
            problem = f"{quoted(cell)} in {column.label} is no number. Give one, or leave it blank."
            raise InputError.at(table.source, row.line, problem)
    return column


def _metres(table: Table, found: dict[str, int], role: str, notes: list[str]) -> Array | None:
    """A void's depths without a unit follow the hole's."""
    if role not in found:
        return None
    own, whole = (split_unit(table.names[found[name]])[1] for name in (role, "depth"))
    column = _legible(table, found[role], Meaning(None, own))
    unit = column.unit or whole or METRE
    if unit.quantity is not Quantity.LENGTH:
        raise InputError.at(table.source, None, f"{column.label} is no length. Give metres.")
    notes += column.notes
    return column.converted(unit)


def _places(
    table: Table, found: dict[str, int], notes: list[str]
) -> tuple[Array | None, Array | None, bool, bool]:
    """x and y, whether they are degrees, and whether their unit is stated."""
    columns = [
        Column(index, Meaning() if index in found.values() else meaning(name))
        for index, name in enumerate(table.names)
    ]
    if not any(c.meaning.role in POSITIONS and not table.is_empty(c.index) for c in columns):
        return None, None, False, True
    choice = ColumnChoice(table, columns, notes)
    placed = [column for role in POSITIONS for column in choice.filled(role)]
    is_along = len(placed) == 1 and placed[0].meaning.role is Role.X
    first, second = (placed[0], None) if is_along else choice.position()
    x = _legible(table, first.index, first.meaning)
    y = _legible(table, second.index, second.meaning) if second else None
    if y and (first.meaning.role is Role.LONGITUDE or x.is_in(Quantity.ANGLE)):
        east, north = quantities.degrees(x), quantities.degrees(y)
        notes += [*x.notes, *y.notes]
        for index in np.flatnonzero((np.abs(east) > 360) | (np.abs(north) > 90)):
            problem = "that is no place on Earth. Give decimal degrees."
            raise InputError.at(table.source, table.rows[index].line, problem)
        return east, north, True, True
    east, north = quantities.metres(x, y, notes)
    return east, north if y else None, False, bool(x.unit or (y and y.unit))
