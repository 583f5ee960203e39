"""Any supported file to what it holds, told by its content."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from fielddetect.formats import grids, meters
from fielddetect.formats.book.reader import is_field_book, read_field_book
from fielddetect.formats.source import Copied, PathLike, Source, Text, decode, is_journal, load
from fielddetect.formats.stations import (
    StationTable,
    is_reduced,
    own_columns,
    read_stations,
    with_stated_errors,
)
from fielddetect.formats.tables.table import read_table
from fielddetect.geometry import map_tables, projection
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.frames import notes_on
from fielddetect.model.grid import Grid
from fielddetect.model.options import Options
from fielddetect.model.places import PositionList, SpotHeights
from fielddetect.model.readings import Readings
from fielddetect.model.structures import MatchedStructures
from fielddetect.model.survey import Survey
from fielddetect.model.units import UNIT_NAMES

if TYPE_CHECKING:
    from fielddetect.inputs.notebook import TypedHeights

# Ten readings at each of the most stations. Parsing a longer table only to refuse it takes a minute.
_MAX_ROWS = 500_000


@dataclass(frozen=True)
class OpenedFile:
    """What a file holds, not yet reduced. The files that its options name are read on demand."""

    format: str
    content: Readings | Survey | Grid
    options: Options  # as given, over those that a journal keeps
    unit: str | None = "mGal"  # of the values, once reduced
    degrees: tuple[Array, Array] | None = None  # a table's own longitudes and latitudes
    plan_is_given: bool = True  # as against kept by a journal, whose verdict it must not cost
    crs_is_given: bool = True  # likewise
    heights: TypedHeights = field(default_factory=dict)  # from a journal's notebook

    def structures(
        self, x_m: Array, y_m: Array, crs: str | None, by_distance: bool
    ) -> MatchedStructures:
        if self.options.structures is None:
            return MatchedStructures()
        from fielddetect.inputs.structures import plan_at

        try:
            return plan_at(self.options.structures, x_m, y_m, crs, by_distance)
        except InputError as error:
            if self.plan_is_given:
                raise
            cause = str(error)
        lost = f"Structures are NOT subtracted, so they may fake a void or hide one. {cause}"
        return MatchedStructures(warnings=(lost,))

    def dem(self) -> Grid | None:
        return None if self.options.dem is None else read_dem(self.options.dem)

    def levels(self) -> PositionList | None:
        if self.options.heights is None:
            return None
        from fielddetect.formats.levelling import read_heights
        from fielddetect.inputs.notebook import levelled_book

        listed = None if self.options.crs else self.positions()
        crs = listed.crs if listed else self.options.crs
        book = read_heights(load(self.options.heights), map_tables.bare_unit_m(crs))
        return levelled_book(book, self.heights) if self.heights else book

    def positions(self) -> PositionList | None:
        if self.options.stations is None:
            return None
        from fielddetect.formats.positions import level_book, read_positions
        from fielddetect.inputs.notebook import levelled_list

        listed = read_positions(load(self.options.stations), columns=self.options.station_columns)
        if listed.levelling and (unit_m := map_tables.bare_unit_m(self.options.crs)) != 1:
            listed = level_book.read(load(self.options.stations), None, True, unit_m)
        listed = in_its_system(listed, self.options.crs or listed.crs)
        if isinstance(self.options.stations, Copied):
            listed = replace(listed, clues=listed.clues._replace(kept=True))
        if self.heights and isinstance(self.content, Readings):
            return levelled_list(listed, self.heights, self.content.rows)
        return listed


def in_its_system(listed: PositionList, crs: str | None) -> PositionList:
    """With heights in metres, and all positions in one zone."""
    scale, notes = map_tables.height_scale(
        listed.clues, crs, listed.source, geographic=listed.geographic
    )
    x, y, zoned = map_tables.in_one_zone(listed.x, listed.y, listed.clues.zones, crs, listed.source)
    warnings = (*listed.warnings, *notes, *zoned)
    receiver = listed.receiver and listed.receiver.in_unit(scale)
    return replace(
        listed,
        x=x,
        y=y,
        elevation_m=listed.elevation_m * scale,
        receiver=receiver,
        warnings=warnings,
    )


def read_dem(path: str) -> Grid:
    source = load(path)
    if kind := grids.recognise(source):
        return grids.read_grid(source, kind)
    from fielddetect.formats.grids.height_list import read_height_list

    return read_height_list(source)


def open_file(
    path: PathLike, options: Options, *, only_looking: bool = False, any_field: bool = False
) -> OpenedFile:
    """With `any_field`, magnetic values pass too; with `only_looking`, so do dial units."""
    if is_journal(name := os.fspath(path)):
        from fielddetect.inputs.journals import open_journal

        kept = open_journal(name, options)
        return OpenedFile(
            kept.readings.format,
            kept.readings,
            kept.options,
            plan_is_given=options.structures is not None,
            crs_is_given=options.crs is not None,
            heights=kept.heights,
        )
    return open_source(load(path), options, only_looking=only_looking, any_field=any_field)


def open_source(
    source: Source, options: Options, *, only_looking: bool = False, any_field: bool = False
) -> OpenedFile:
    """As `open_file`, for bytes: a grid, a meter's dump, a field book or a station table."""
    if kind := grids.recognise(source):
        grid = grids.read_grid(source, kind, crs=options.crs, variable=options.variable)
        return OpenedFile(kind, grid, options, unit=options.units and UNIT_NAMES[options.units])
    if not source.is_workbook and (dump := _open_dump(source, options)):
        return dump
    return _open_table(source, options, only_looking, any_field)


def survey_text(source: Source) -> Text:
    """The lines of a file that is within the limit on rows."""
    text = decode(source)
    if len(text.lines) - text.lines.count("") > _MAX_ROWS:
        problem = (
            f"the file has more than {_MAX_ROWS:,} rows, the limit for a survey. Split it by site."
        )
        raise InputError.at(source.name, None, problem)
    return text


def _open_dump(source: Source, options: Options) -> OpenedFile | None:
    text = survey_text(source)
    kind = meters.recognise(text)
    return OpenedFile(kind, meters.read_dump(source.name, text, kind), options) if kind else None


def _open_table(
    source: Source, options: Options, only_looking: bool, any_field: bool
) -> OpenedFile:
    table = read_table(source)
    if is_field_book(table, options.columns, options.units):
        from fielddetect.inputs.journals import dial, dial_notes

        to_mgal = dial(options) or (float if only_looking else None)
        book = read_field_book(table, columns=options.columns, units=options.units, to_mgal=to_mgal)
        book = replace(book, warnings=(*book.warnings, *dial_notes(to_mgal)))
        return OpenedFile(book.format, book, options)
    from_reduce = is_reduced(table)
    columns = options.columns or (own_columns(table) if from_reduce else None)
    stations = read_stations(
        table,
        columns=columns,
        units=options.units,
        accept_magnetic=only_looking or any_field,
        first_channel=only_looking,
    )
    if options.crs is None and not stations.geographic and ".xyz" in source.name.lower()[-7:]:
        from fielddetect.formats.grids.georeference import projection_beside

        options = replace(options, crs=projection_beside(source))
    survey = _table_survey(stations, source.name, options)
    if from_reduce:
        if options.observed:
            raise InputError.at(
                source.name, None, "this table is reduced already. Drop --observed."
            )
        survey = with_stated_errors(survey, table)
    projected = options.crs is not None and not projection.is_geographic(options.crs)
    return OpenedFile(
        table.format,
        replace(survey, observed=survey.observed or options.observed),
        options,
        unit=stations.unit,
        degrees=(stations.x, stations.y) if stations.geographic and not projected else None,
    )


def _table_survey(table: StationTable, name: str, options: Options) -> Survey:
    crs = map_tables.table_system(table.clues, options.crs)
    if not table.geographic and crs is not None and projection.is_geographic(crs):
        raise InputError.at(
            name,
            None,
            f"--crs {crs} is in degrees, but the positions were read as metres."
            " If they are degrees, name them with --columns longitude=...,latitude=...",
        )
    scale, notes = map_tables.height_scale(table.clues, crs, name, geographic=table.geographic)
    x, y, zoned = map_tables.in_one_zone(table.x, table.y, table.clues.zones, crs, name)
    x, y, crs = projection.to_metres(
        x,
        y,
        None if table.by_distance else crs,
        geographic=table.geographic,
        unit_stated=table.position_unit_stated,
        lettered=table.clues.lettered,
        unnamed=table.clues.unnamed,
    )
    is_bare_distance = table.by_distance and not table.position_unit_stated
    along_m = projection.metres_per_unit(options.crs) if is_bare_distance else 1.0
    x = x * along_m
    spots = None
    if table.spot_heights is not None:
        east, north, heights = table.spot_heights.T
        east, north, _ = projection.to_metres(
            east, north, crs, geographic=table.geographic, unit_stated=table.position_unit_stated
        )
        spots = SpotHeights(east * along_m, north, heights * scale)
    return Survey(
        x_m=x,
        y_m=y,
        anomaly_mgal=table.values,
        sd_mgal=table.sd,
        elevation_m=None if table.elevation_m is None else table.elevation_m * scale,
        receiver=table.receiver and table.receiver.in_unit(scale),
        names=table.names,
        source=name,
        crs=crs,
        by_distance=table.by_distance,
        observed=table.observed,
        corrected_for=frozenset(["terrain"] if table.terrain_corrected else []),
        lacks_terrain=table.terrain_corrected is False,
        spot_heights=spots,
        days=table.days,
        chainages=None if table.chainage_m is None else np.c_[x, y, table.chainage_m],
        warnings=(*table.warnings, *notes, *zoned, *notes_on(crs)),
    )
