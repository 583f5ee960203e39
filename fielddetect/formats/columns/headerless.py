"""What the columns of a station table hold when no header names them."""

from __future__ import annotations

import re

import numpy as np

from fielddetect.formats.columns import plausible
from fielddetect.formats.columns.names import POSITIONS, Meaning, Role, meaning
from fielddetect.formats.tables.numerals import PLAIN, is_number
from fielddetect.formats.tables.sheet import WHITE_SPACE, quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.units import MAX_ELEVATION_M

_FULL = (Role.X, Role.Y, Role.ELEVATION, Role.GRAVITY, Role.SD)
_MAX_TEXT_COLUMNS = 2  # a name and a remark
_STRAIGHT = 0.02  # pegs on a line stray less than this from it; ground and gravity stray more


def guess(table: Table) -> tuple[list[Meaning], str]:
    """Each column's meaning and a statement of the guess, or InputError if there is a rival."""
    refuse_misfit_header(table)
    filled = [i for i in range(table.width) if not table.is_empty(i)]
    numeric = [i for i in filled if table.is_numeric(i)]
    if not 2 <= len(numeric) <= len(_FULL) + 1 or len(filled) > len(numeric) + _MAX_TEXT_COLUMNS:
        raise _unclear(table)
    data = np.array([plausible.without_dummies(table.numbers(i).values) for i in numeric])
    data = data[:, np.isfinite(data).all(axis=0)]
    if data.size == 0:
        raise _unclear(table)
    roles: dict[int, Role] = {}
    if filled[0] != numeric[0]:
        roles[filled[0]] = Role.NAME
    elif len(numeric) > 3 and table.stated_count is None and _is_counter(data[0]):
        roles[numeric.pop(0)], data = Role.NAME, data[1:]
    # UBC files open with a count, and their order is fixed.
    is_ubc = table.stated_count is not None and len(data) in (4, 5) and not roles
    order = _FULL[: len(data)] if is_ubc else _order(data, has_names=bool(roles))
    if order is None and table.stated_count is not None and _is_profile_with_errors(data):
        order = Role.DISTANCE, Role.GRAVITY, Role.SD
    if order is None:
        raise _unclear(table)
    if is_ubc and _states_earth_field(table):
        order = tuple(Role.MAGNETIC if role is Role.GRAVITY else role for role in order)
    elif not is_ubc and order[0] is Role.X:
        order = (*_position_order(table, data, order), *order[2:])
    roles |= dict(zip(numeric, order, strict=True))
    listed = ",".join(roles.get(i, "-") for i in range(table.width))
    note = f"No header names the columns; they are read as {listed}. If not, give --columns."
    return [Meaning(roles.get(i)) for i in range(table.width)], note


def _order(data: Array, *, has_names: bool) -> tuple[Role, ...] | None:
    if len(data) == 2:
        distance_is_second = _is_steady(data[1]) and not _is_steady(data[0])
        are_coordinates = data.min() > MAX_ELEVATION_M and not plausible.is_absolute(data[1])
        return None if distance_is_second or are_coordinates else (Role.DISTANCE, Role.GRAVITY)
    if len(data) > len(_FULL) or may_be_a_profile(data[0], data[1]):
        return None
    if len(data) == 3:
        # With names, three numbers are just as likely a list of positions and heights.
        may_be_height = has_names and data[2].min() > 0 and not plausible.is_absolute(data[2])
        return None if may_be_height else (Role.X, Role.Y, Role.GRAVITY)
    if _may_be_numbering(data[0]) and not _may_be_numbering(data[1]) and np.ptp(data[1]) > 0:
        return None
    third, fourth = data[2], data[3]
    if len(data) == 5 and not 0 <= data[4].min() <= np.median(data[4]) <= np.ptp(fourth):
        return None
    # Neither a height nor an error is near 980,000, and an anomaly alone is apt to change sign.
    if plausible.is_absolute(fourth) or (third.min() >= 0 > fourth.min()):
        return _FULL[: len(data)]
    if len(data) == 4 and plausible.is_absolute(third) and fourth.min() > np.ptp(third):
        return Role.X, Role.Y, Role.GRAVITY, Role.ELEVATION
    if len(data) == 4 and np.ptp(fourth) == 0 < fourth[0] < np.ptp(third):
        return Role.X, Role.Y, Role.GRAVITY, Role.SD
    # Nobody levels to a tenth of a millimetre, and a metre of height is a fifth of a mGal.
    is_finer = _is_finer_than_mm(fourth) and not _is_finer_than_mm(third)
    if is_finer and fourth.min() > np.ptp(third) > np.ptp(fourth):
        return _FULL[: len(data)]
    return None


def _is_finer_than_mm(values: Array) -> bool:
    return bool(np.mean(np.abs(values - values.round(3)) > 1e-6) > 0.5)


def _is_profile_with_errors(data: Array) -> bool:
    """As modelling programs list it: an anomaly about zero, and errors that are small and alike."""
    if len(data) != 3 or not _is_steady(data[0]):
        return False
    _, value, sd = data
    is_anomaly = value.min() < 0 and np.abs(value).min() < np.ptp(value)
    return bool(is_anomaly and sd.min() > 0 and sd.max() < min(np.ptp(value), 5 * sd.min()))


def may_be_a_profile(first: Array, second: Array) -> bool:
    """Whether the second column may be a height, a value or a distance, and not a northing."""
    if np.ptp(second) == 0 or np.abs(first).min() > MAX_ELEVATION_M:
        return False
    if _is_counter(first):
        return True
    if not _is_steady(first) or len(np.unique(first)) <= 0.9 * len(first):
        return False
    along = first - first.mean()
    bend = second - second.mean() - along * (along @ second) / (along @ along)
    is_straight = np.ptp(bend) < _STRAIGHT * np.ptp(second)
    return not is_straight and not plausible.may_be_degrees(first, second, closely=True)


def _position_order(table: Table, data: Array, order: tuple[Role, ...]) -> tuple[Role, Role]:
    first, second = data[:2]
    column = dict(zip(order, data, strict=True))
    gravity, height = column[Role.GRAVITY], column.get(Role.ELEVATION)
    orders = [
        roles
        for longitude, latitude, roles in (
            (first, second, (Role.LONGITUDE, Role.LATITUDE)),
            (second, first, (Role.LATITUDE, Role.LONGITUDE)),
        )
        if plausible.in_degree_range(longitude, latitude)
    ]
    latitudes = {roles: data[roles.index(Role.LATITUDE)] for roles in orders}
    proven = [
        roles for roles in orders if plausible.fits_latitude(gravity, latitudes[roles], height)
    ]
    if len(proven) == 1:
        return proven[0]
    if plausible.may_be_degrees(first, second, closely=True):
        if len(orders) == 1:
            return orders[0]
        raise InputError.at(
            table.source,
            None,
            "the positions look like degrees, and no header says which is the latitude. "
            "Give the order with --columns, such as --columns lat,lon,gravity.",
        )
    # A UTM easting has six digits, and a northing seven in most of the world.
    northing_first = first.min() > 1e6 > second.max() and second.min() > 1e5
    return (Role.Y, Role.X) if northing_first else (Role.X, Role.Y)


def _is_counter(values: Array) -> bool:
    return len(values) > 2 and values[0] % 1 == 0 and bool(np.mean(np.diff(values) == 1) > 0.9)


def _may_be_numbering(values: Array) -> bool:
    return bool(np.all(values % 1 == 0)) and len(np.unique(values)) > 0.9 * len(values)


def _is_steady(values: Array) -> bool:
    """Whether the values rise or fall throughout, but for a few returns to the base."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9)


def _states_earth_field(table: Table) -> bool:
    low, high = plausible.EARTH_FIELD_NT
    for row in table.preamble:
        words = " ".join(row.cells).split()
        if len(words) == 3 and all(map(PLAIN.fullmatch, words)):
            inclination, _, strength = map(float, words)
            if abs(inclination) <= 90 and low <= strength <= high:
                return True
    return False


def refuse_misfit_header(table: Table) -> None:
    """A header that does not match the rows still shows that the usual order cannot be assumed."""
    for row in table.preamble:
        text = (table.separator or ",").join(row.cells).strip(",;\t ")
        names = row.cells if len(row.cells) > 1 else re.split(r"[\s,;]+", text)
        roles = [meaning(name).role for name in names[:50] if name and name[0] not in "(["]
        is_detail = any(is_number(name) or name.endswith(":") for name in names[:50])  # "Lat: 50.1"
        known, positions = len(roles) - roles.count(None), POSITIONS & {*roles}
        # Words of a title may be names by chance, but whole cells are not.
        in_cells = len(row.cells) > 1 and table.separator != WHITE_SPACE
        is_header = 2 * known >= max(len(roles), 4) or (in_cells and len(positions) > 1)
        if positions and is_header and not is_detail:
            commas = (
                "If the comma is a decimal mark, save the file with semicolons between columns. "
            )
            raise InputError.at(
                table.source,
                row.line,
                f"the names in {quoted(text)} do not match the {table.width} values in a row. "
                f"{commas if table.separator == ',' else ''}"
                f"Mend the header, or name the columns in order with {table.flag}.",
            )


def _unclear(table: Table) -> InputError:
    row = table.rows[0]
    return InputError.at(
        table.source,
        row.line,
        f"no header says what the values in {quoted(' '.join(row.cells))} are. Name them in order "
        "with --columns, such as --columns x,y,elevation,gravity (- skips a column).",
    )
