"""A table of station positions, as a total station or a GNSS receiver exports it.

Columns are told by --station-columns, by the header or, where there is none, by their numbers.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fielddetect.formats import account
from fielddetect.formats.book.layout import HIGHEST_TRIPOD_M, book_meaning
from fielddetect.formats.columns import angles, headerless, plausible, quantities
from fielddetect.formats.columns.accuracy import stated_heights
from fielddetect.formats.columns.assignment import (
    CHOSEN,
    Column,
    ColumnChoice,
    Vocabulary,
    apply_columns_option,
    without_false_header,
)
from fielddetect.formats.columns.lookalikes import with_tilts
from fielddetect.formats.columns.map_clues import map_clues
from fielddetect.formats.columns.names import Meaning, Role, meaning
from fielddetect.formats.columns.quantities import NumericColumn, read_column
from fielddetect.formats.columns.units import fold
from fielddetect.formats.source import Source
from fielddetect.formats.stations import names_in
from fielddetect.formats.tables.numerals import parse, proven_marks
from fielddetect.formats.tables.sheet import WHITE_SPACE, Row, on_lines, quoted, sample
from fielddetect.formats.tables.table import Table, read_table
from fielddetect.model.angles import angle_in
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.places import COARSE_PASS, GUIDED_PASS, PASS_COLUMN, PositionList
from fielddetect.model.units import MAX_LOCAL_COORDINATE_M

_FLAG = "--station-columns"
_COUNTER = re.compile(r"idx|index|[fo]id|object ?id|row\W*(?:no|id|number)?|seq\w*|#|")
_NO_NAME = re.compile(r"desc|code|remark|note|comment|date|time|sat|epoch|layer|photo")
_PASS_COLUMNS = (PASS_COLUMN, "type")  # the second is a GPX waypoint's


def recognise(source: Source) -> bool:
    """Any file may be a table, and `read` says best why one is not."""
    return True


def read(source: Source, columns: str | None, need_names: bool) -> PositionList:
    """The positions in delimited text or a workbook."""
    return _positions(columns_of(source, columns, need_names=need_names), need_names)


def positions_in(table: Table) -> PositionList:
    """The named positions in a table whose header is certain."""
    return _positions(_choice(table, None, need_names=True), need_names=True)


def positions_in_records(
    source: str, header: tuple[str, ...], rows: tuple[Row, ...], columns: str | None, named: bool
) -> PositionList:
    """For a format that is no text table, so that its fields are named as columns are."""
    # Numbers come with points, but an attribute of text may hold a decimal comma.
    marks = proven_marks(parse(cell) for row in sample(rows) for cell in row.cells)
    has_comma = "," in marks or any("," in cell for cell in rows[0].cells)
    decimal = None if has_comma else "."
    table = Table(source=source, header=header, rows=rows, decimal=decimal, flag=_FLAG)
    return _positions(_choice(table, columns, named), named)


def _positions(choice: ColumnChoice, need_names: bool) -> PositionList:
    table, notes = choice.table, choice.notes
    first, second = choice.position()
    x, y = read_column(table, first), read_column(table, second) if second else None
    keep = quantities.complete_rows([x, y] if y else [x], notes)
    east, north, geographic, keep = quantities.coordinates(x, y, None, keep, notes)
    if geographic:
        check_decimal_degrees(x, east[keep])
    named = name_column(choice, first, needed=need_names)
    names = names_in(table, named.index) if named else None
    if names and need_names:
        unnamed = keep & np.array([not name for name in names])
        if lines := [table.rows[i].line for i in np.flatnonzero(unnamed)]:
            notes.append(on_lines(lines, "dropped, since the position has no name"))
        keep &= ~unnamed
    rows = np.flatnonzero(keep)
    if not rows.size:
        raise InputError.at(table.source, None, "no row has both a name and a position. Fill them.")
    height, is_guided = choice.optional(Role.ELEVATION), _guided(table)
    # Few guided pegs are ever read, and the reduction names those that then lack a height.
    elevation = quantities.elevations(table, height, x, keep, notes, may_be_blank=is_guided)
    line, stated = choice.optional(Role.LINE), stated_heights(choice, x)
    return PositionList(
        source=table.source,
        names=tuple(names[i] for i in rows) if names else None,
        lines=tuple(table.rows[i].cells[line.index] for i in rows) if line else None,
        x=east[keep],
        y=north[keep],
        elevation_m=np.full(len(rows), np.nan) if elevation is None else elevation,
        receiver=stated and stated.of(rows),
        sensor_height_m=_instrument_heights_m(choice, rows),
        chainage_m=quantities.chainages(choice, x, keep),
        is_guided=None if is_guided is None else is_guided[rows],
        geographic=geographic,
        by_distance=y is None,
        may_be_packed=geographic
        and not (x.unit or (y and y.unit))
        and angles.as_packed(east[keep], north[keep]) is not None,
        clues=map_clues(x, y, height, keep),
        position_unit_stated=bool(x.unit or (y and y.unit)),
        warnings=tuple(dict.fromkeys((*table.notes, *notes))),
    )


def columns_of(source: Source, columns: str | None, *, need_names: bool) -> ColumnChoice:
    """The table, and what its columns mean."""
    table = angles.with_degree_signs(replace(read_table(source), flag=_FLAG))
    table = table if columns and "=" in columns else without_false_header(table)
    return _choice(table, columns, need_names)


def guess_columns(table: Table, *, need_names: bool) -> tuple[list[Meaning], str]:
    """Each column's meaning and a statement of the guess."""
    headerless.refuse_misfit_header(table)
    filled = [i for i in range(table.width) if not table.is_empty(i)]
    numeric = [i for i in filled if table.is_numeric(i)]
    values = {i: plausible.without_dummies(table.numbers(i).values) for i in numeric}
    whole = np.isfinite([values[i] for i in numeric[:3]]).all(axis=0)
    if not numeric or not whole.any():
        raise _unclear(table)
    values = {i: column[whole] for i, column in values.items()}
    start = _first_coordinate(table, filled, values, need_names)
    filled = [i for i in filled if i in numeric or not angles.holds_hemispheres(table, i)]
    labels, numbers = [i for i in filled if i < start], [i for i in numeric if i >= start]
    if len(labels) > 1 and _counts_rows(table, labels[0]) and _could_name(table, labels[1]):
        labels = labels[1:]
    if not numbers or len(labels) > 2 or (len(labels) == 2 and _is_split_name(table, labels)):
        raise _unclear(table)
    # A line holds many stations, so it has the fewer names.
    labels.sort(key=lambda i: -len({*table.cells(i)}))
    roles = dict(zip(labels, (Role.NAME, Role.LINE), strict=False))
    if not labels and (words := [i for i in filled if i not in numeric]):
        roles[words[0]] = Role.NAME
    roles |= dict(zip(numbers, _order(table, numbers, values), strict=False))
    listed = ",".join(roles.get(i, "-") for i in range(table.width))
    note = f"No header names the columns of {table.source}; they are read as {listed}"
    note += " (x is east, y north)" * (Role.X in roles.values())
    return [
        Meaning(roles.get(i)) for i in range(table.width)
    ], f"{note}. If not, give {table.flag}."


def check_decimal_degrees(angle: NumericColumn, degrees: Array) -> None:
    """Degrees whose minutes stand in columns of their own would pass for decimals."""
    if len(degrees) > 1 and np.all(degrees % 1 == 0) and np.ptp(degrees) <= 1:
        problem = (
            f"{angle.label} is not in decimal degrees. Export those, or 50°06'12.3\" in one cell."
        )
        raise InputError.at(angle.table.source, None, problem)


def _instrument_heights_m(choice: ColumnChoice, rows: Indices) -> Array | None:
    """The lowest column that a field book would take for the meter's height, if a tripod can be so."""
    table, found = choice.table, []
    for column in choice.columns:
        named = book_meaning(table.names[column.index])
        is_free = column.meaning.role in (None, Role.SENSOR_HEIGHT)
        if is_free and named.role is Role.SENSOR_HEIGHT and table.is_numeric(column.index):
            metres = table.numbers(column.index).values[rows] * (
                (named.unit and named.unit.size) or 1
            )
            metres = np.where((metres >= 0) & (metres <= HIGHEST_TRIPOD_M), metres, np.nan)
            found += [metres] if np.isfinite(metres).any() else []
    return min(found, key=lambda metres: float(np.nanmedian(metres)), default=None)


def _guided(table: Table) -> Mask | None:
    """A column that does not name both passes is the crew's own, and means something else."""
    for index, name in enumerate(table.names):
        if fold(name).strip() in _PASS_COLUMNS:
            passes = [fold(cell).strip() for cell in table.cells(index)]
            if COARSE_PASS in passes and GUIDED_PASS in passes:
                return np.array([own == GUIDED_PASS for own in passes])
    return None


def _is_split_name(table: Table, labels: list[int]) -> bool:
    return table.separator == WHITE_SPACE and not table.is_numeric(labels[0])


def _is_map_pair(first: Array, second: Array) -> bool:
    """Whether two columns show by themselves that they are coordinates."""
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        return False
    is_large = min(np.median(np.abs(first)), np.median(np.abs(second))) > MAX_LOCAL_COORDINATE_M
    return bool(is_large) or _are_degrees(first, second)


def _are_degrees(first: Array, second: Array) -> bool:
    has_fractions = np.any(first % 1 != 0) and np.any(second % 1 != 0)
    return bool(has_fractions) and plausible.may_be_degrees(first, second, closely=True)


def _is_marked_as_angle(table: Table, index: int) -> bool:
    """By its own signs, or by hemispheres in turn with it and its partner: 33.6,S,70.9,W."""
    angle = angle_in(table.rows[0].cells[index])
    if angle is None or angle.is_evident or angle.value % 1 == 0:
        return bool(angle and angle.is_evident)
    return any(
        at >= 0
        and at + 2 < table.width
        and all(angles.holds_hemispheres(table, each) for each in (at, at + 2))
        for at in (index - 1, index + 1)
    )


def _first_coordinate(
    table: Table, filled: list[int], values: dict[int, Array], need_names: bool
) -> int:
    numeric = list(values)
    if marked := [i for i in numeric[:3] if _is_marked_as_angle(table, i)]:
        return marked[0]
    pairs = [(a, b) for a, b in pairwise(numeric[:4]) if _is_map_pair(values[a], values[b])]
    # Station numbers may be large too, but then they are whole and another pair follows.
    if len(pairs) > 1 and np.all(values[pairs[0][0]] % 1 == 0):
        return pairs[1][0]
    if pairs:
        return pairs[0][0]
    is_named = filled[0] == numeric[0] and (need_names or len(numeric) > 3)
    rest = numeric[1:] if is_named else numeric
    # A fourth number on a local grid may be a line before the coordinates, or a code after them.
    if not rest or (len(rest) > 3 and np.all(values[rest[0]] % 1 == 0)):
        raise _unclear(table)
    return rest[0]


def _order(table: Table, numbers: list[int], values: dict[int, Array]) -> tuple[Role, ...]:
    if len(numbers) == 1:
        return (Role.DISTANCE,)
    first, second = (np.nan_to_num(values[i]) for i in numbers[:2])
    angle = angle_in(table.rows[0].cells[numbers[0]])
    side = angle.hemisphere if angle else ""
    beside = [angles.hemisphere_column(table, numbers[0], sides) for sides in ("NS", "EW")]
    if any(at is not None for at in beside):  # letters before the angles, or after them
        side = "E" if beside[0] is None or (beside[1] or table.width) < beside[0] else "N"
        side *= (
            angles.hemisphere_column(table, numbers[1], "EW" if side == "N" else "NS") is not None
        )
    has_signs = "°" in table.rows[0].cells[numbers[0]]
    if side or has_signs or _are_degrees(first, second):
        lon_first = side in ("E", "W") if side else np.median(np.abs(first)) > 90
        pair = (Role.LONGITUDE, Role.LATITUDE) if lon_first else (Role.LATITUDE, Role.LONGITUDE)
    elif np.median(first) > 1e6 > np.median(second) > 1e5:  # a UTM easting has six digits
        pair = Role.Y, Role.X
    elif len(numbers) == 2 and _is_profile(first, second):
        pair = Role.DISTANCE, Role.ELEVATION
    else:
        pair = Role.X, Role.Y
    return *pair, Role.ELEVATION


def _is_profile(first: Array, second: Array) -> bool:
    is_gentle = np.ptp(second) < np.ptp(first) / 2
    return bool(is_gentle) and headerless.may_be_a_profile(first, second)


def _unclear(table: Table) -> InputError:
    row = table.rows[0]
    return InputError.at(
        table.source,
        row.line,
        f"no header says what the values in {quoted(' '.join(row.cells))} are. Name them in order, "
        f"such as {table.flag} name,y,x,elevation (- skips a column). If names hold spaces, save "
        "the file as CSV.",
    )


def _meaning(name: str) -> Meaning:
    is_point = fold(name).strip() in ("p", "pid", "pno")
    return Meaning(Role.NAME, rank=1) if is_point else meaning(name)


def _choice(table: Table, option: str | None, need_names: bool) -> ColumnChoice:
    meanings, notes = with_tilts(table, [_meaning(name) for name in table.names]), []
    if option:
        meanings = apply_columns_option(option, table, meanings, _VOCABULARY)
    elif table.header is None:
        meanings, note = guess_columns(table, need_names=need_names)
        notes.append(note)
    return ColumnChoice(table, [Column(i, m) for i, m in enumerate(meanings)], notes)


def name_column(choice: ColumnChoice, along: Column, *, needed: bool) -> Column | None:
    """The column that names the stations. On a line, their distance may."""
    table = choice.table
    column = choice.optional(Role.NAME)
    rivals = [
        c for c in choice.filled(Role.NAME) if column and c.meaning.rank == column.meaning.rank
    ]
    if column is None and needed:
        first = choice.columns[0]
        if table.header and first.meaning.role is None and not table.is_empty(0):
            column = first
        elif along.meaning.role is Role.DISTANCE and along.meaning.rank != CHOSEN:
            column = along
        else:
            problem = f"no column names the stations. Add one, or choose it with {_FLAG} name=1."
            raise InputError.at(table.source, None, problem)
    if column and needed and (better := _beside_counter(choice, column)):
        column, rivals = better, []
    if column:
        account.took(table.names, column.index, Role.NAME)
    if column and len(rivals) != 1:
        choice.notes.append(
            f"The names are taken from {table.label(column.index)}. "
            f"For another, give {_FLAG} name=NAME."
        )
    return column


def _beside_counter(choice: ColumnChoice, column: Column) -> Column | None:
    """The real names, if `column` only counts the rows. Numbered pegs would match it wrongly."""
    table = choice.table
    if not table.header or column.meaning.rank == CHOSEN or not _counts_rows(table, column.index):
        return None
    others = [
        c
        for c in choice.columns
        if (c.meaning.role is Role.NAME or (c.meaning.role is None and not c.meaning.exact))
        and table.cells(c.index) != table.cells(column.index)
        and not _NO_NAME.search(fold(table.names[c.index]))
        and not _COUNTER.fullmatch(fold(table.names[c.index]) or "?")
        and _could_name(table, c.index)
    ]
    named = [c for c in others if c.meaning.role and c.meaning.rank >= column.meaning.rank]
    if named or not others or column.meaning.rank > 0:
        return named[0] if named else None
    if len(others) == 1 and _COUNTER.fullmatch(fold(table.names[column.index])):
        return others[0]
    if numbered := [c for c in others if table.is_numeric(c.index)]:
        problem = (
            f"{table.label(column.index)} may be a row counter, and {table.label(numbered[0].index)}"
            f" the stations' names. Say which names them, as in {_FLAG} name={numbered[0].index + 1}."
        )
        raise InputError.at(table.source, None, problem)
    return None


def _counts_rows(table: Table, index: int) -> bool:
    cells = table.cells(index)
    counts = ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    return len(cells) > 2 and cells in counts


def _could_name(table: Table, index: int) -> bool:
    """Nearly all different, and no measurement."""
    cells = table.cells(index)
    is_measured = any(re.search(r"\d[.,:]\d*[1-9]", cell) for cell in cells)
    return len({*cells}) > 0.9 * len(cells) and not is_measured


_VOCABULARY = Vocabulary(
    _meaning, "name, line, x, y, lon, lat, distance, elevation, height_sd and fix"
)
