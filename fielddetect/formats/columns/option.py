"""The --columns option: `x,y,-,gravity` in the file's order, or pairs such as `gravity=G_D,x=2`."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from fielddetect.formats.columns.names import POSITIONS, VALUES, Meaning, Role, meaning
from fielddetect.formats.columns.units import Quantity, split_unit
from fielddetect.formats.tables.sheet import quoted
from fielddetect.formats.tables.table import Table
from fielddetect.model.errors import InputError

# Above the rank of any name, so that the user's choice wins.
CHOSEN = 100
_SKIP = ("", "-", "_", "skip", "ignore")
_PAIRS = ({Role.X, Role.Y}, {Role.LONGITUDE, Role.LATITUDE}, {Role.DISTANCE, Role.OFFSET})
_VALUES = {*VALUES, Role.DIAL}


@dataclass(frozen=True)
class Vocabulary:
    """The roles that one kind of table knows, and their list for a message."""

    meaning: Callable[[str], Meaning]
    listed: str


_STATIONS = Vocabulary(
    meaning, "x, y, lon, lat, distance, elevation, gravity, anomaly, magnetic, sd, name and line"
)


def apply(
    option: str, table: Table, named: list[Meaning], known: Vocabulary = _STATIONS
) -> list[Meaning]:
    """The meaning of each column, given what the header says (`named`) and the option."""
    items = [item.strip() for item in option.split(",")]
    if not any("=" in item for item in items):
        return _in_order(items, table, named, known)
    if not all("=" in item for item in items if item):
        raise _error(table, "mixes a list with pairs. Write x,y,gravity or x=1,y=2,gravity=3.")
    pairs = [[part.strip() for part in item.split("=", 1)] for item in items if item]
    roles = _roles([role for role, _ in pairs], table, known)
    meanings = named
    for role in roles:
        meanings = [Meaning(None, m.unit) if _displaces(role, m) else m for m in meanings]
    taken = set()
    for role, (_, target) in zip(roles, pairs, strict=True):
        if target not in _SKIP:
            column = _find(target, table)
            if column in taken:
                raise _error(table, f"gives {table.label(column)} two roles. Give it one.")
            taken.add(column)
            meanings[column] = _chosen(role, named[column])
    return meanings


def _in_order(
    items: list[str], table: Table, named: list[Meaning], known: Vocabulary
) -> list[Meaning]:
    while items and items[-1] in _SKIP and len(items) > table.width:
        items = items[:-1]
    filled = [i for i in range(table.width) if not table.is_empty(i) or named[i].role]
    if len(items) not in (len(filled), table.width):
        raise _error(
            table,
            f"lists {len(items)} columns, but the table has {table.width}. "
            "Name each in order, with - for one to skip.",
        )
    columns = filled if len(items) == len(filled) else range(table.width)
    given = {i: item for i, item in zip(columns, items, strict=True) if item not in _SKIP}
    roles = dict(zip(given, _roles([*given.values()], table, known), strict=True))
    return [_chosen(roles[i], named[i]) if i in roles else Meaning() for i in range(table.width)]


def _roles(names: list[str], table: Table, known: Vocabulary) -> list[Meaning]:
    roles: list[Meaning] = []
    for name in names:
        role = known.meaning(name)
        if role.role is None:
            raise _error(
                table, f"has the unknown role {quoted(name)}. The roles are {known.listed}."
            )
        if any(r.role is role.role or {r.role, role.role} <= _VALUES for r in roles):
            raise _error(table, f"has a second column for {quoted(name)}. Write - for one of them.")
        roles.append(role)
    return roles


def _displaces(given: Meaning, named: Meaning) -> bool:
    roles = {given.role, named.role}
    if len(roles) == 1 or roles <= _VALUES:
        return True
    return roles <= POSITIONS and roles not in _PAIRS


def _chosen(given: Meaning, named: Meaning) -> Meaning:
    is_value = given.role in VALUES
    # Calling a magnetic column gravity does not make it so.
    role = Role.MAGNETIC if is_value and named.role is Role.MAGNETIC else given.role
    unit = given.unit or named.unit
    if given.role is Role.SD and unit and unit.quantity is Quantity.OTHER:
        role = None
    backwards = given.reversed or (named.reversed and named.role is role)
    return replace(given, role=role, unit=unit, rank=CHOSEN, exact=True, reversed=backwards)


def _find(target: str, table: Table) -> int:
    header = table.header or ()
    for key in (str.strip, str.casefold, _without_unit):
        matches = [i for i, name in enumerate(header) if key(name) == key(target) != ""]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise _error(table, f"names {quoted(target)}, as do several columns. Give a number.")
    if re.fullmatch(r"[0-9]{1,6}", target) and 1 <= int(target) <= table.width:
        return int(target) - 1
    names = f"one of {', '.join(quoted(n) for n in header[:20] if n)}, or " if header else ""
    raise _error(
        table,
        f"names {quoted(target)}, which is no column. "
        f"Give {names}a number from 1 to {table.width}.",
    )


def _without_unit(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", split_unit(name)[0]))


def _error(table: Table, problem: str) -> InputError:
    return InputError.at(table.source, None, f"{table.flag} {problem}")
