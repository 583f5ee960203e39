"""What a file is and holds: the object of `info --json`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from fielddetect.formats import account, grids, meters, vectors
from fielddetect.formats.columns.names import POSITIONS, VALUES, Role, meaning
from fielddetect.formats.holes import are_holes
from fielddetect.formats.positions import gsi, level_book
from fielddetect.formats.source import Copied, PathLike, Source, binary_grid, is_journal, load
from fielddetect.formats.tables.table import read_table
from fielddetect.inputs import journals
from fielddetect.inputs.opening import OpenedFile, open_file, open_source, read_dem, survey_text
from fielddetect.inputs.structures import read_drawing, read_plan
from fielddetect.model.errors import InputError
from fielddetect.model.frames import notes_on
from fielddetect.model.grid import Grid
from fielddetect.model.options import Options
from fielddetect.model.readings import Readings
from fielddetect.model.survey import Survey
from fielddetect.reduction.sessions import sessions_of
from fielddetect.workflows import site_files
from fielddetect.workflows.site_files import Facts, extent, span

_MEASURED = {*VALUES, Role.DIAL} - {Role.VALUE}
_SAYS_MEASURED = re.compile(r"(?i)grav|anomaly|reading|dial|magnetic")
_KIND_GUESSED = (
    "Without a header, the kind of file is a guess too. To see it as another, give --as survey,"
    " --as pegs or --as dem."
)


def describe(path: PathLike, options: Options, kind: str | None = None) -> Facts:
    """`kind` is one of `READERS`. Without it, the first that the content suits is taken."""
    if kind is not None and kind not in READERS:
        raise InputError(f'--as "{kind}" is no kind of file. Choose one of: {", ".join(READERS)}.')
    if is_journal(name := os.fspath(path)) and not _is_geopackage(name):
        facts = _opened(open_file(name, options, only_looking=True)) | {"kept": _kept(name)}
        return _with_account(name, facts, account.Account())
    source = load(path)
    kinds = [kind] if kind else _likely_kinds(source, options)
    refusals = []
    for tried in kinds:
        try:
            with account.keeping() as kept:
                facts = READERS[tried](source, options)
        except InputError as error:
            refusals.append(error)
        else:
            if len(kinds) > 1 and kept.uses and not any(kept.header):
                facts["warnings"].append(_KIND_GUESSED)
            if binary_grid(source.data):
                kept.encoding = None  # a sidecar's
            return _with_account(source.name, facts, kept)
    raise refusals[0]


def _likely_kinds(source: Source, options: Options) -> list[str]:
    """The first one's refusal is told if none fits. A faulty survey must not pass for a peg list."""
    if grids.recognise(source):
        return ["survey"]
    if vectors.recognise(source):
        return ["structures"] if _is_plan(source) else ["pegs"]
    if not source.is_workbook and meters.recognise(survey_text(source)):
        return ["survey"]
    if gsi.recognise(source):
        return ["pegs"]
    header = _header(source)
    roles = {role for name in header or () if (role := meaning(name).role)}
    if level_book.recognise(source):
        return ["pegs", "heights"] if roles & POSITIONS else ["heights", "pegs"]
    if are_holes(source):
        return ["holes"]
    if roles & _MEASURED or (options.columns and _SAYS_MEASURED.search(options.columns)):
        return ["survey", "calibration"]
    if options.columns or options.station_columns:
        return ["pegs"] if options.station_columns else ["survey", "pegs"]
    if _is_plan(source, may_be_pegs=Role.ELEVATION in roles or header == ()):
        return ["structures"]
    if Role.ELEVATION in roles and not roles & POSITIONS:
        return ["heights", "calibration"]
    if Role.NAME in roles and Role.VALUE not in roles:
        return ["pegs", "survey"]
    return ["survey", "pegs", "dem", "calibration", "heights"]


def _header(source: Source) -> tuple[str, ...] | None:
    """Empty for a table without one, and None for what is no table."""
    try:
        return read_table(source).header or ()
    except InputError:
        return None


def _is_geopackage(name: str) -> bool:
    """It is a database, as a journal is, and names its kind in the header."""
    with Path(name).open("rb") as file:
        return file.read(72)[68:70] == b"GP"


def _is_plan(source: Source, *, may_be_pegs: bool = False) -> bool:
    """Whether any shape says what it is, or most are lines and polygons, as pegs with one code seem."""
    try:
        drawing, plan = read_drawing(source), read_plan(source).structures
    except InputError:
        return False
    points = sum(one.kind == "point" for one in drawing.structures)
    is_drawn = 2 * points < len(drawing.structures) and drawing.coordinates != "distance"
    return (is_drawn and not may_be_pegs) or any(one.built for one in plan)


def _with_account(name: str, facts: Facts, kept: account.Account) -> Facts:
    others = [title for at, title in enumerate(kept.header) if title and at not in kept.uses]
    return {
        "source": name,
        **facts,
        "encoding": kept.encoding,
        "columns_used": [use._asdict() for use in sorted(kept.uses.values())],
        "columns_other": others,
    }


def _survey(source: Source, options: Options) -> Facts:
    return _opened(open_source(source, options, only_looking=True))


def _dem(source: Source, options: Options) -> Facts:
    grid = read_dem(Copied(source.name, source))
    facts = _grid(grid) | {"unit": grid.unit, "warnings": list(grid.warnings)}
    return {"format": grids.recognise(source) or "table"} | facts


def _opened(opened: OpenedFile) -> Facts:
    content = opened.content
    if isinstance(content, Readings):
        facts = _readings(content, opened.options)
    else:
        facts = _grid(content) if isinstance(content, Grid) else _stations(content)
        facts["unit"] = content.unit if isinstance(content, Grid) else opened.unit
    notes = notes_on(content.crs) if isinstance(content, Survey) else ()
    return {"format": opened.format, **facts, "warnings": [*content.warnings, *notes]}


def _readings(readings: Readings, options: Options) -> dict[str, Any]:
    rows = readings.rows
    stamp = rows[0].utc(options.utc_offset) if rows and rows[0].is_dated else None
    return {
        "kind": "readings",
        "count": len(rows),
        "first_mgal": rows[0].gravity_mgal if rows else None,
        "last_mgal": rows[-1].gravity_mgal if rows else None,
        "first_stamp_utc": stamp and f"{stamp:%Y-%m-%dT%H:%M:%S}Z",
        "sessions": [
            {
                "survey": session.survey,
                "date": session.day,
                "meter": session.meter,
                "from": f"{session.rows[0].clock:%H:%M}",
                "to": f"{session.rows[-1].clock:%H:%M}",
                "readings": len(session.rows),
                "stations": len(session.stations),
                "latitude": session.site and session.site[0],
                "longitude": session.site and session.site[1],
            }
            for session in sessions_of(rows)
        ],
    }


def _kept(journal: str) -> list[dict[str, Any]]:
    """Each option that the journal keeps. `copy_bytes` is None where it holds no file for one."""
    return [
        {
            "option": name,
            "value": value,
            "copy_bytes": len(value.source.data) if isinstance(value, Copied) else None,
        }
        for name, value in journals.open_journal(journal, Options()).options.stated.items()
    ]


def _stations(survey: Survey) -> dict[str, Any]:
    return {
        "kind": "stations",
        "count": len(survey),
        "min": survey.anomaly_mgal.min(),
        "max": survey.anomaly_mgal.max(),
        **extent(survey.x_m, None if survey.by_distance else survey.y_m, survey.crs),
        "elevation_range_m": span(survey.elevation_m),
        "heights": survey.elevation_m is not None,
        "observed": survey.observed,
    }


def _grid(grid: Grid) -> dict[str, Any]:
    return {
        "kind": "grid",
        "count": grid.values.size,
        "rows": len(grid.y),
        "columns": len(grid.x),
        "blanks": int(np.isnan(grid.values).sum()),
        "min": np.fmin.reduce(grid.values, axis=None),
        "max": np.fmax.reduce(grid.values, axis=None),
        "x_range": [grid.x[0], grid.x[-1]],
        "y_range": [grid.y[0], grid.y[-1]],
        "crs": grid.crs,
        "geographic": grid.geographic,
    }


READERS = {
    "survey": _survey,
    "pegs": site_files.pegs,
    "heights": site_files.heights,
    "holes": site_files.holes,
    "structures": site_files.structures,
    "dem": _dem,
    "calibration": site_files.calibration,
}
