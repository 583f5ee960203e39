"""A dial meter's calibration table: counter, mGal and, optionally, the factor for each step.

A table of factors alone, by counter or by its ranges, is summed into one.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from fielddetect.formats.columns.units import MGAL, Quantity, split_unit
from fielddetect.formats.source import Copied, load
from fielddetect.formats.tables import numerals
from fielddetect.formats.tables.sheet import Row, Sheet, quoted
from fielddetect.formats.tables.table import read_sheet
from fielddetect.model.errors import InputError
from fielddetect.model.messages import in_figures

# Printed tables round to 0.01 mGal; a larger misfit between two rows is a typing error.
_MISFIT_MGAL = 0.03
# A spring's factor changes by less than this share over its whole range.
_FACTOR_SPREAD = 0.02
_SERIAL = re.compile(r"\b[A-Za-z]{1,3}[- ]?\d{1,5}\b")
_RANGE = re.compile(r"(\d+)\s*(?:[-–]|to)\s*(\d[\d.,]*)")
_HEADING = re.compile(r"(?i)counter|dial|reading|factor|gal\b|value|interval")


class CalibrationStep(NamedTuple):
    counter: float
    mgal: float
    factor: float | None
    line: int


@dataclass(frozen=True)
class Calibration:
    """Converts a counter reading: the mGal at the step below, plus the rest times its factor.

    g = g_i + (reading − counter_i) · factor_i, in mGal. Where the table has no factor, it is the
    slope to the next step. Raises InputError outside the table, and where its rows disagree.
    """

    source: str
    steps: tuple[CalibrationStep, ...]
    usual_factor: float
    notes: tuple[str, ...] = ()

    def __call__(self, reading: float) -> float:
        first, last = self.steps[0], self.steps[-1]
        # The last factor serves for one more step.
        end = last.counter + (last.counter - self.steps[-2].counter if last.factor else 0)
        if not first.counter <= reading <= end:
            raise InputError(
                f"the reading {reading:.10g} is outside {self.source}, which runs from "
                f"{in_figures(first.counter)} to {in_figures(end)}. Check the reading and the meter's name."
                + "".join(f" {note}" for note in self.notes)
            )
        i = bisect_right(self.steps, reading, key=lambda step: step.counter) - 1
        step = self.steps[i]
        low, high = self.steps[min(i, len(self.steps) - 2) :][:2]
        factor = step.factor or _slope(low, high)
        misfit = ((low.factor or _slope(low, high)) - _slope(low, high)) * (
            high.counter - low.counter
        )
        if abs(misfit) > _MISFIT_MGAL or abs(factor / self.usual_factor - 1) > _FACTOR_SPREAD:
            problem = (
                f"this row and line {high.line} do not fit the rest. Check them for a typing error."
            )
            raise InputError.at(self.source, low.line, problem)
        return step.mgal + (reading - step.counter) * factor


def calibration_path(option: str) -> str:
    return _split(option)[0]


def read_calibration(option: str) -> Calibration:
    """The conversion that `--calibration FILE` or `FILE:NAME` names."""
    path, name = _split(option)
    source = load(option if isinstance(option, Copied) else path)
    sheet = read_sheet(source)
    notes = [f"{path}: {note}" for note in sheet.notes]
    tables = _tables(path, sheet, notes)
    rows = _in_usual_order(sheet, _chosen(path, tables, name))
    scale = _mgal_per_unit(sheet)
    steps = sorted(_steps(path, rows, scale), key=lambda step: step.counter)
    steps = _summed(path, steps, scale) or steps
    _check_no_gap(path, steps)
    for low, high in pairwise(steps):
        if high.counter == low.counter or high.mgal <= low.mgal:
            raise InputError.at(
                path,
                high.line,
                f"counter and mGal must both rise from line {low.line} to this one. Mend the row, "
                "or put each meter's name on a line above its table.",
            )
    if len(steps) < 2:
        raise _no_table(path)
    usual = median(_slope(*pair) for pair in pairwise(steps))
    if not 0 < usual < math.inf:
        raise _no_table(path)
    return Calibration(path, tuple(steps), usual, tuple(notes))


def _summed(path: str, steps: list[CalibrationStep], scale: float) -> list[CalibrationStep]:
    """The steps with their running total, if the rows give only factors; else none.

    Such rows are counter and factor, or from, to and factor. A range may end at 99 or at 100.
    """
    if len({step.counter for step in steps}) < max(len(steps), 2):
        return []
    width = median(high.counter - low.counter for low, high in pairwise(steps))
    joins = [0 <= high.counter - low.mgal / scale <= 1 for low, high in pairwise(steps)]
    if all(step.factor for step in steps) and 2 * sum(joins) > len(joins):
        # A running total follows the counter too, but at the slope that its factors give.
        misfits = (abs(_slope(a, b) - (a.factor or 0)) * width for a, b in pairwise(steps))
        if all(misfit <= _MISFIT_MGAL for misfit in misfits):
            return []
        if not all(joins):
            problem = "this range does not end where the next begins. Mend it, or add the row."
            raise InputError.at(path, steps[joins.index(False)].line, problem)
        factors = [step.factor or 0.0 for step in steps]
    else:
        factors = [step.mgal for step in steps]
        usual = median(factors)
        alike = sum(abs(factor - usual) < _FACTOR_SPREAD * usual for factor in factors)
        if any(step.factor for step in steps) or 2 * alike <= len(steps) or usual >= width:
            return []
    rises = (
        f * (b.counter - a.counter) for f, (a, b) in zip(factors, pairwise(steps), strict=False)
    )
    totals = accumulate(rises, initial=steps[0].counter * median(factors))
    return [
        step._replace(mgal=total, factor=factor)
        for step, total, factor in zip(steps, totals, factors, strict=True)
    ]


def _check_no_gap(path: str, steps: list[CalibrationStep]) -> None:
    """Where the mGal is left blank, the factor beside it would take its place."""
    factor = next((step.factor for step in steps if step.factor), None)
    for step in steps:
        if factor and step.factor is None and abs(step.mgal / factor - 1) < _FACTOR_SPREAD:
            raise InputError.at(path, step.line, "the row has no value in mGal. Fill it in.")


def _slope(low: CalibrationStep, high: CalibrationStep) -> float:
    return (high.mgal - low.mgal) / (high.counter - low.counter)


def _split(option: str) -> tuple[str, str]:
    path, _, name = option.rpartition(":")
    is_drive = re.fullmatch(r"[A-Za-z]", path) and not Path(path).is_file()
    if not path or is_drive or re.search(r"[\\/]", name) or Path(option).is_file():
        return option, ""
    return path, name.strip()


def _tables(path: str, sheet: Sheet, notes: list[str]) -> dict[str, list[Row]]:
    """The rows of numbers under each name, which is a title above them or their first cell."""
    tables: dict[str, list[Row]] = {}
    titles: list[str] = []
    name, comments = "", {row.line for row in sheet.comments}
    for row in sorted((*sheet.rows, *sheet.comments)):
        cells = [cell for cell in row.cells if not numerals.is_missing(cell)]
        if len(cells) == 2 and (span := _RANGE.fullmatch(cells[0])):
            cells[:1] = span.groups()
        is_number = [*map(numerals.is_number, cells)]
        if (
            row.line in comments
            or sum(is_number) < 2
            or not any(is_number[:2])
            or (not tables and not all(is_number[1:3]))
        ):
            if tables and row.line not in comments and len(cells) > 1 and is_number[0]:
                raise _damaged(path, row)
            titles.append(" ".join(cells))
            continue
        if sheet.unfinished and row is sheet.rows[-1] and _is_cut(cells, tables.get(name, [])):
            notes.append(
                f"{path}, line {row.line}: dropped, since it seems cut off. If it is whole, add a"
                " line end after it."
            )
            continue
        name, titles = _name(titles) or name, []
        if not is_number[0]:
            if not _SERIAL.fullmatch(cells[0]) and tables.keys() <= {name} and tables:
                raise _damaged(path, row)
            name = cells.pop(0)
        tables.setdefault(name, []).append(Row(row.line, tuple(cells)))
    if not tables:
        raise _no_table(path)
    return tables


def _is_cut(cells: list[str], above: list[Row]) -> bool:
    """A last number cut short would still parse. Without its row, the table only ends sooner."""
    return bool(above) and len(cells[-1]) < min(len(row.cells[-1]) for row in above)


def _name(titles: list[str]) -> str:
    serials = [match[0] for title in titles if (match := _SERIAL.search(title))]
    plain = [title for title in titles if title and not _HEADING.search(title)]
    return (serials or plain or [""])[-1]


def _chosen(path: str, tables: dict[str, list[Row]], name: str) -> list[Row]:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    if len(tables) == 1 and (not name or "" in tables):
        return next(iter(tables.values()))
    matches = [title for title in tables if name and key(title) == key(name)]
    matches = matches or [title for title in tables if name in re.findall(r"\d+", title)]
    if len(matches) == 1:
        return tables[matches[0]]
    problem = f"no one table is named {quoted(name)}" if name else "there are several tables"
    listed = ", ".join(quoted(title) for title in tables)
    example = f"--calibration {path}:{max(tables, key=bool)}"
    raise InputError.at(
        path, None, f"{problem}. The file holds {listed}. Choose one, as in {example}."
    )


def _in_usual_order(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """The cells as counter, mGal and factor, where a header gives them in another order."""

    def place(name: str) -> int | None:
        kinds = (("factor|interval", 2), ("gal|value", 1), ("counter|dial|reading", 0))
        return next((i for words, i in kinds if re.search(words, name, re.IGNORECASE)), None)

    for title in reversed([row for row in sheet.rows if row.line < rows[0].line]):
        places = [place(name) for name in title.cells if name]
        if len(places) > 1 and {*places} == {*range(len(places))}:
            order = [places.index(i) for i in range(len(places))]
            return [
                Row(row.line, tuple(row.cells[i] for i in order))
                if len(row.cells) == len(order)
                else row
                for row in rows
            ]
    return rows


def _mgal_per_unit(sheet: Sheet) -> float:
    numeric = (row.line for row in sheet.rows if sum(map(numerals.is_number, row.cells)) > 1)
    first = next(numeric, math.inf)
    names = (cell for row in sheet.rows if row.line < first for cell in row.cells)
    units = (split_unit(name[:200])[1] for name in names)
    return next((u for u in units if u and u.quantity is Quantity.GRAVITY), MGAL).size or 1.0


def _steps(path: str, rows: list[Row], scale: float) -> list[CalibrationStep]:
    parsed = [[*map(numerals.parse, row.cells)] for row in rows]
    marks = numerals.proven_marks(numeral for row in parsed for numeral in row)
    has_point = any("." in cell for row in rows for cell in row.cells)
    mark = marks.pop() if len(marks) == 1 else "." if has_point else ","
    steps = []
    for row, found in zip(rows, parsed, strict=True):
        while len(found) > 3 and found[-1] is None:  # a remark
            found.pop()
        values = [numeral.value(mark) for numeral in found if numeral]
        # Printed tables set several blocks of three columns side by side.
        if (
            len(values) < len(found)
            or not all(map(math.isfinite, values))
            or (len(values) != 2 and len(values) % 3)
        ):
            raise _damaged(path, row)
        for i in range(0, len(values), 3):
            counter, mgal, *factor = values[i : i + 3]
            steps.append(
                CalibrationStep(
                    counter, mgal * scale, factor[0] * scale if factor else None, row.line
                )
            )
    return steps


def _damaged(path: str, row: Row) -> InputError:
    problem = (
        f"{quoted(' '.join(row.cells))} is not a counter, its mGal and a factor. Mend the row."
    )
    return InputError.at(path, row.line, problem)


def _no_table(path: str) -> InputError:
    problem = "this is no calibration table. That has two rows or more of counter, mGal and factor."
    return InputError.at(path, None, problem)
