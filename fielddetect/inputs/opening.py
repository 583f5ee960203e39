"""Any supported file to what it holds, told by its content."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from fielddetect.acquisition.journal import Entry, is_journal, read_journal
from fielddetect.formats import grids, meters
from fielddetect.formats import stations as station_table
from fielddetect.formats.book.reader import is_field_book, read_field_book
from fielddetect.formats.source import PathLike, Source, decode, load
from fielddetect.formats.stations import StationTable, read_stations
from fielddetect.formats.tables.table import read_table
from fielddetect.geometry import projection
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.messages import counted, some_of
from fielddetect.model.options import Options
from fielddetect.model.places import PositionList
from fielddetect.model.readings import Reading, Readings
from fielddetect.model.survey import Survey
from fielddetect.model.units import MGAL_PER_UNIT, UNIT_NAMES

# MERGED A journal to readings, with the options and files that it was recorded with.
FORMAT = "journal"


@dataclass(frozen=True)
class Recording:
    readings: Readings
    options: Options
    copies: dict[str, Source]  # of the files that the options name, unless given anew


def open_journal(path: str, given: Options, name: str | None = None) -> Recording:
    """What is given wins over what the journal keeps. Messages call the journal `name`."""
    contents = read_journal(path)
    options = given.over(contents.setup.options)
    copies = {
        option: source
        for option, source in contents.files.items()
        if getattr(given, option) is None and getattr(options, option) is not None
    }
    to_mgal = dial(options, copies.get("calibration"))
    rows = tuple(in_mgal(entry, to_mgal, options) for entry in contents.entries if not entry.struck)
    warnings = [f"{text} ({counted(lines, 'line')})." for text, lines in contents.notes.items()]
    warnings += dial_notes(to_mgal)
    if struck := [f"#{entry.number}" for entry in contents.entries if entry.struck]:
        warnings.append(f"Struck out by the operator: {some_of(struck)}.")
    if "stations" in copies and _has_changed(copies["stations"]):
        warnings.append(
            f"{copies['stations'].name} has changed since the journal copied it, and the copy is"
            " used. For the file as it is now, give --stations."
        )
    readings = Readings(source=name or path, format=FORMAT, rows=rows, warnings=tuple(warnings))
    return Recording(readings, options, copies)


def dial(options: Options, copy: Source | None = None) -> Callable[[float], float] | None:
    """The conversion from a dial's units to mGal, if the options give one."""
    if options.calibration is not None:
        from fielddetect.formats.calibration import read_calibration

        return read_calibration(options.calibration, copy)
    scale = options.scale
    return None if scale is None else lambda units: units * scale


def dial_notes(to_mgal: Callable[[float], float] | None) -> tuple[str, ...]:
    """What was guessed or dropped in reading a calibration table."""
    return getattr(to_mgal, "notes", ())


def in_mgal(entry: Entry, to_mgal: Callable[[float], float] | None, options: Options) -> Reading:
    if not entry.as_typed:
        return entry.reading
    value = entry.reading.gravity_mgal
    mgal = to_mgal(value) if to_mgal else value * MGAL_PER_UNIT[options.units or "mgal"]
    return replace(entry.reading, gravity_mgal=mgal)


def _has_changed(copy: Source) -> bool:
    try:
        return load(copy.name).data != copy.data
    except InputError:
        return False  # the journal has travelled without it


# MERGED Any supported file to what it holds, told by its content.
# Ten readings at each of the most stations. Parsing a longer table only to refuse it takes a minute.
MAX_ROWS = 500_000


@dataclass(frozen=True)
class Opened:
    format: str
    content: Readings | Survey | Grid
    options: Options  # as given, over those that a journal keeps
    copies: Mapping[str, Source] = field(default_factory=dict)  # a journal's, of the options' files
    unit: str | None = "mGal"  # of the values, once reduced
    degrees: tuple[Array, Array] | None = None  # a table's own longitudes and latitudes

    def dem(self) -> Grid | None:
        if self.options.dem is None:
            return None
        source = load(self.options.dem)
        if kind := grids.recognise(source):
            return grids.read_grid(source, kind)
        problem = "--dem takes a grid file, such as GeoTIFF, ESRI ASCII, Surfer or netCDF."
        raise InputError.at(source.name, None, problem)

    def positions(self) -> PositionList | None:
        if self.options.stations is None:
            return None
        from fielddetect.formats.positions.table import read_positions

        source = self.copies.get("stations") or load(self.options.stations)
        return read_positions(source, columns=self.options.station_columns)


def open_file(
    path: PathLike, options: Options, *, only_looking: bool = False, any_field: bool = False
) -> Opened:
    """With `any_field`, magnetic values pass too; with `only_looking`, so do dial units."""
    if is_journal(name := os.fspath(path)):
        kept = open_journal(name, options)
        return Opened(kept.readings.format, kept.readings, kept.options, kept.copies)
    return open_source(load(path), options, only_looking=only_looking, any_field=any_field)


def open_source(
    source: Source, options: Options, *, only_looking: bool = False, any_field: bool = False
) -> Opened:
    if kind := grids.recognise(source):
        grid = grids.read_grid(source, kind, crs=options.crs, variable=options.variable)
        return Opened(kind, grid, options, unit=options.units and UNIT_NAMES[options.units])
    if not source.is_zip and (dump := _open_dump(source, options, only_looking or any_field)):
        return dump
    return _open_table(source, options, only_looking, any_field)


def _open_dump(source: Source, options: Options, any_length: bool) -> Opened | None:
    text = decode(source)
    if not any_length and len(text.lines) - text.lines.count("") > MAX_ROWS:
        problem = (
            f"the file has more than {MAX_ROWS:,} rows, the limit for a survey. Split it by site."
        )
        raise InputError.at(source.name, None, problem)
    kind = meters.recognise(text)
    return Opened(kind, meters.read_dump(source.name, text, kind), options) if kind else None


def _open_table(source: Source, options: Options, only_looking: bool, any_field: bool) -> Opened:
    table = read_table(source)
    if is_field_book(table, options.columns):
        to_mgal = dial(options) or (float if only_looking else None)
        book = read_field_book(table, columns=options.columns, units=options.units, to_mgal=to_mgal)
        book = replace(book, warnings=(*book.warnings, *dial_notes(to_mgal)))
        return Opened(book.format, book, options)
    is_reduced = station_table.is_reduced(table)
    columns = options.columns or (station_table.own_columns(table) if is_reduced else None)
    stations = read_stations(
        table,
        columns=columns,
        units=options.units,
        accept_magnetic=only_looking or any_field,
        first_channel=only_looking,
    )
    survey = _survey(stations, source.name, options)
    if is_reduced:
        if options.observed:
            raise InputError.at(
                source.name, None, "this table is reduced already. Drop --observed."
            )
        survey = station_table.with_stated_errors(survey, table)
    projected = options.crs is not None and not projection.is_geographic(options.crs)
    return Opened(
        table.format,
        replace(survey, observed=survey.observed or options.observed),
        options,
        unit=stations.unit,
        degrees=(stations.x, stations.y) if stations.geographic and not projected else None,
    )


def _survey(table: StationTable, name: str, options: Options) -> Survey:
    x, y, crs = table.x, table.y, options.crs
    if table.geographic:
        x, y, crs = projection.project(x, y, crs)
    elif crs is not None and projection.is_geographic(crs):
        raise InputError.at(
            name,
            None,
            f"--crs {crs} is in degrees, but the positions were read as metres."
            " If they are degrees, name them with --columns longitude=...,latitude=...",
        )
    elif crs is not None and not table.position_unit_stated:
        x, y = (part * projection.metres_per_unit(crs) for part in (x, y))
    return Survey(
        x_m=x,
        y_m=y,
        anomaly_mgal=table.values,
        sd_mgal=table.sd,
        elevation_m=table.elevation_m,
        names=table.names,
        source=name,
        crs=None if table.by_distance else crs,
        by_distance=table.by_distance,
        observed=table.observed,
        warnings=tuple(table.warnings),
    )
