"""The rows of a levelling book: its columns by their usual names, in metres, without its sums."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from fielddetect.formats.columns.names import Role, meaning
from fielddetect.formats.columns.units import Quantity, split_unit
from fielddetect.formats.source import Source
from fielddetect.formats.tables import numerals
from fielddetect.formats.tables.sheet import WHITE_SPACE, Row, Sheet, on_lines, quoted
from fielddetect.formats.tables.table import read_sheet
from fielddetect.model.errors import InputError
from fielddetect.model.places import LONGEST_STAFF_M

_READING = "(?:sights?|readings?|staff|rod)*"
# A header's letters, without its unit. English, German, French, Spanish and Czech.
_COLUMNS = {
    "back": rf"(?:bs|back){_READING}|plus(?:sight)?|rue?ck(?:blick|warts)?|(?:lecture|visee)?arriere"
    "|lar|(?:lectura|vista)?atras|espalda|(?:zamera|cteni)?vzad",
    "inter": rf"(?:is|ifs|ss|int|inter|intermediate|side)(?:fore|fs|shot)?{_READING}"
    "|zwischen(?:blick)?|seit(?:blick|warts)|(?:lecture|visee)?intermediaire"
    "|(?:lectura|vista)?intermedia|(?:zamera|cteni)?(?:bocne|stranou)",
    "fore": rf"(?:fs|fore){_READING}|minus(?:sight)?|vor(?:blick|warts)?|(?:lecture|visee)?avant"
    "|lav|(?:lectura|vista)?adelante|frente|(?:zamera|cteni)?vpred",
    "staff": "staff(?:readings?)?|rodreadings?|latte(?:nablesung)?|mire|mira",
    "collimation": r"hi|hoc|hc|hpc|hofc|\w*collimation\w*|heightofinstrument|instrumentheight"
    r"|\w*horizont",
    "known": "(?:known|given|published|bm|benchmark)(?:rl|level|height|elevation)?",
    "adjusted": "(?:adj|adjusted|corrected|final)(?:rl|(?:reduced)?level|height|elev|elevation)",
    "level": "(?:initial|provisional)?(?:rl|(?:reduced)?levels?)|elev|elevation|height|z|h|hoe?he"
    "|altitude|cot[ae]|vyska",
    "remarks": "remarks?|notes?|comments?|description|bemerkung(?:en)?|observations?|poznamka",
}
_SIGHTS = ("back", "inter", "fore", "staff")
_HEADER_WITHIN = 40  # rows
_SUMS = re.compile(
    r"(?i)\W*(?:[Σσ∑]|(?:sums?|summe|somme|suma|totals?|checks?|misclosure|diff\w*)\b)"
)
# "TBM 52.314", "BM 2 (RL = 50.000)", "known 49,87".
_BENCHMARK = re.compile(
    r"(?i)\b(?:[ot]?bm|bench ?mark|datum|known|rl)(?![a-z]).*?(-?\d+[.,]\d{2,})[ m)]*$"
)
IN_THE_MAPS_UNIT = (
    "{} names no unit, and is read in that of the map system, which is not the metre. If it is in"
    " metres, name the column {}."
)
# A level stands 1.5 m or 5 ft high, so a book of smaller readings is metric under any map system.
_FEWEST_FEET = 2.7
SAME_M = 0.0015  # as two figures that were rounded to the millimetre


class Sighting(NamedTuple):
    """One row, in m. NaN for what it does not hold."""

    row: Row
    name: str
    back: float
    inter: float
    fore: float
    collimation: float
    level: float  # as the surveyor reduced it
    known: float  # a benchmark's height


@dataclass(frozen=True)
class BookLayout:
    sheet: Sheet
    header: Row
    columns: dict[str, int]
    bare_unit_m: float = 1.0  # the map system's

    def cell(self, row: Row, kind: str) -> str:
        at = self.columns.get(kind, len(row.cells))
        return row.cells[at] if at < len(row.cells) else ""


def find_book(source: Source) -> BookLayout | None:
    """The layout, if a header names sights. Staff readings beside plain heights make no book."""
    sheet = read_sheet(source)
    for row in sorted((*sheet.rows[:_HEADER_WITHIN], *sheet.comments[:_HEADER_WITHIN])):
        columns = {kind: at for at, cell in [*enumerate(row.cells)][::-1] if (kind := _kind(cell))}
        has_sights = "back" in columns and bool({"fore", "inter"} & {*columns})
        has_staff = "staff" in columns and ("collimation" in columns or "level" not in columns)
        if (has_sights or has_staff) and not any(map(numerals.is_number, row.cells)):
            return BookLayout(sheet, row, columns | _name_column(row, columns))
    return None


def read_sightings(source: str, book: BookLayout) -> tuple[list[Sighting], list[str]]:
    """The rows that hold a sight or a height, and notes."""
    rows = [row for row in book.sheet.rows if row.line > book.header.line]
    rows = [row for row in rows if row.cells != book.header.cells]
    if "name" not in book.columns:
        problem = "no column names the pegs. Add one with the header Point."
        raise InputError.at(source, book.header.line, problem)
    if book.sheet.separator == WHITE_SPACE and "back" in book.columns:
        problem = "spaces do not show which column a sight is in. Save the book as CSV or .xlsx."
        raise InputError.at(source, book.header.line, problem)
    unit, notes = _sight_unit(source, book, rows)
    scales = {kind: _stated_unit(book, kind) or unit for kind in _SIGHTS}
    for kind in ("collimation", "level", "adjusted", "known"):
        # Sights in millimetres often stand beside levels in metres.
        has_decimals = any(re.search("[.,]", book.cell(row, kind)) for row in rows)
        scales[kind] = _stated_unit(book, kind) or (1.0 if has_decimals and unit < 0.1 else unit)
    found: list[Sighting] = []
    sums, at_foot = [0.0, 0.0], False
    for row in rows:
        m = {kind: _number(book.cell(row, kind)) * scale for kind, scale in scales.items()}
        name, pair = book.cell(row, "name"), (m["back"], m["fore"])
        adds_up = all(abs(one - total) < SAME_M for one, total in zip(pair, sums, strict=True))
        is_sum = any(_SUMS.match(book.cell(row, kind)) for kind in ("name", *_SIGHTS))
        is_sum |= not name and (adds_up or any(map(_SUMS.match, row.cells)))
        is_sum |= not name and row is rows[-1] and all(map(math.isfinite, pair))
        if is_sum or (at_foot and not name):
            if not at_foot and not adds_up and all(map(math.isfinite, pair)):
                remark = (
                    f"the sights above add up to {sums[0]:.3f} back and {sums[1]:.3f} fore, not to"
                    " these sums. Look for a miscopied sight"
                )
                notes.append(on_lines([row.line], remark))
            sums, at_foot = [0.0, 0.0], True
            continue
        if any(math.isfinite(m[kind]) for kind in _SIGHTS):
            at_foot = False
        elif at_foot or all(map(math.isnan, m.values())):
            continue
        _check_sights(source, book, row, m)
        sums = [total + _first(one, 0) for one, total in zip(pair, sums, strict=True)]
        told = _BENCHMARK.search(book.cell(row, "remarks"))
        known = _first(
            m["known"], _number(told[1]) * (unit if unit > 0.1 else 1) if told else math.nan
        )
        inter, level = _first(m["inter"], m["staff"]), _first(m["adjusted"], m["level"])
        found.append(
            Sighting(row, name, m["back"], inter, m["fore"], m["collimation"], level, known)
        )
    if found and "adjusted" in book.columns and math.isfinite(found[-1].fore):
        # Levels are adjusted to end on a benchmark's.
        found[-1] = found[-1]._replace(known=_first(found[-1].known, found[-1].level))
    return found, notes


def _check_sights(source: str, book: BookLayout, row: Row, metres: dict[str, float]) -> None:
    """One lost or impossible sight would shift every height after it."""
    for kind in _SIGHTS:
        cell = book.cell(row, kind)
        is_garbled = math.isnan(metres[kind]) and any(map(str.isdigit, cell))
        if is_garbled or abs(metres[kind]) > 2 * LONGEST_STAFF_M:
            problem = f"{quoted(cell)} is no staff reading in the unit of the others. Mend it."
            raise InputError.at(source, row.line, problem)


@lru_cache(maxsize=1024)
def _kind(header: str) -> str | None:
    letters = re.sub("[^a-z]", "", split_unit(header)[0])
    return next((kind for kind, names in _COLUMNS.items() if re.fullmatch(names, letters)), None)


def _name_column(header: Row, columns: dict[str, int]) -> dict[str, int]:
    """A level's "station" may be the instrument's. The classic book names points in its remarks."""
    meanings = [meaning(cell) for cell in header.cells]
    named = [at for at, one in enumerate(meanings) if one.role is Role.NAME]
    named.sort(key=lambda at: (1, 2, 0).index(meanings[at].rank))
    if "remarks" in columns:
        named.append(columns["remarks"])
    if 0 not in columns.values() and meanings[0].role in (None, Role.DISTANCE):
        named.insert(len(named) - ("remarks" in columns), 0)
    lines = [at for at, one in enumerate(meanings) if one.role is Role.LINE]
    return {kind: found[0] for kind, found in (("name", named), ("line", lines)) if found}


def _sight_unit(source: str, book: BookLayout, rows: list[Row]) -> tuple[float, list[str]]:
    """In m: as a header says, else by the size of the readings."""
    sizes = [abs(_number(book.cell(row, kind))) for row in rows for kind in _SIGHTS]
    if not (sizes := [size for size in sizes if math.isfinite(size)]):
        raise InputError.at(source, None, "the levelling book holds no staff reading yet.")
    for kind in (*_SIGHTS, "level"):
        if (stated := _stated_unit(book, kind)) and (kind in _SIGHTS or stated != 1):
            return stated, []
    if (
        book.bare_unit_m != 1
        and _FEWEST_FEET < median(sizes) < 2 * LONGEST_STAFF_M / book.bare_unit_m
    ):
        return book.bare_unit_m, [IN_THE_MAPS_UNIT.format(source, "BS (m)")]
    if median(sizes) < 2 * LONGEST_STAFF_M:
        return 1.0, []
    # A level stands about 1.5 m high, and so do most readings.
    size, word = (0.001, "millimetres") if median(sizes) > 400 else (0.01, "centimetres")
    return size, [f"The staff readings are taken as {word}."]


def _stated_unit(book: BookLayout, kind: str) -> float | None:
    unit = split_unit(book.cell(book.header, kind))[1]
    return unit.size if unit and unit.quantity is Quantity.LENGTH else None


def _number(cell: str) -> float:
    """No sight has a mark for thousands that would not do as a decimal mark: 1,234 mm is 1.234 m."""
    numeral = numerals.parse(cell)
    return numeral.value("," if "," in cell else ".") if numeral else math.nan


def _first(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
