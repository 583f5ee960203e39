"""Add suggested stations to the peg list: a file, or a journal's copy of one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from fielddetect.acquisition.journal import Journal, read_journal
from fielddetect.formats.positions import read_positions
from fielddetect.formats.positions.extending import NewPeg, extended
from fielddetect.formats.source import Source, is_journal, load
from fielddetect.geometry.projection import as_written
from fielddetect.geometry.systems import utm_zone
from fielddetect.model.errors import InputError
from fielddetect.model.messages import code_of, some_of
from fielddetect.model.options import Options
from fielddetect.model.plans import Advice, Suggestion
from fielddetect.model.readings import station_key
from fielddetect.workflows.outputs import replacing

ON_THE_LINE_M = 0.05
NO_LIST = "--add needs a peg list to add to. Give it with --stations FILE."


def add_new_stations(survey: object, given: Options, advice: Advice) -> Advice:
    """To the file `--stations`, or else to the list of the journal `survey` and its original."""
    new = [station for station in advice.stations if station.is_new]
    path = os.fspath(survey) if isinstance(survey, str | os.PathLike) else ""
    kept = read_journal(path) if is_journal(path) else None
    copy = kept.files.get("stations") if kept else None
    old = load(given.stations) if given.stations else copy
    if old is None:
        raise InputError(NO_LIST)
    if not new:
        return replace(advice, warnings=(*advice.warnings, "No new station was there to add."))
    columns = (given.over(kept.setup.options) if kept else given).station_columns
    grown, has_file = _with(old, columns, new, advice.crs), _is_on_disk(old)
    if given.stations and not has_file:
        raise InputError.at(old.name, None, "no row can be added to a packed file. Unpack it.")
    added_to = [old.name] * has_file
    with ExitStack() as stack:
        journal = None
        if copy is not None and copy.data == old.data:
            try:
                journal = stack.enter_context(Journal(path))
            except InputError as error:
                # A running recording follows the file.
                if not has_file or code_of(error.problem) != "journal_in_use":
                    raise
        if has_file:
            _write(grown)
        if journal and copy:
            journal.keep_file("stations", replace(grown, name=copy.name))
            journal.commit()
            added_to.append(path)
    return replace(advice, added_to=tuple(added_to))


def add_while_recording(
    journal: Journal, options: Options, station: Suggestion, crs: str | None
) -> None:
    """Uncommitted. The file gets it too, or its next edit would take it from the journal again."""
    if (old := journal.file("stations")) is None:
        raise InputError("there is no peg list (--stations) to add it to.")
    grown = _with(old, options.station_columns, [station], crs)
    journal.keep_file("stations", grown)
    if _is_on_disk(old):
        _write(grown)


def _with(old: Source, columns: str | None, new: Sequence[Suggestion], crs: str | None) -> Source:
    listed = read_positions(old, columns=columns)
    known = {station_key(name) for name in listed.names or ()}
    if taken := [s.station or "" for s in new if station_key(s.station or "") in known]:
        problem = f"it has pegs named {some_of(taken)} already, so nothing was added."
        raise InputError.at(old.name, None, problem)
    if listed.by_distance and any(abs(station.y) > ON_THE_LINE_M for station in new):
        problem = (
            "it gives only distances along the line, and a new station lies beside that. Name its"
            " column x, and add a column y of zeros."
        )
        raise InputError.at(old.name, None, problem)
    points, like = np.array([(one.x, one.y) for one in new]), np.c_[listed.x, listed.y]
    if crs is not None and not listed.geographic:
        points = as_written(points, crs, like, unit_stated=listed.position_unit_stated)
    zone = utm_zone(crs) if crs and listed.clues.zones is not None else None
    pegs = []
    for one, (x, y) in zip(new, points.tolist(), strict=True):
        y = 0.0 if listed.by_distance else y
        if listed.geographic and one.longitude is not None and one.latitude is not None:
            x, y = one.longitude, one.latitude
        pegs.append(NewPeg(one.station or "", x, y, one.longitude, one.latitude, zone))
    return extended(old, columns, pegs)


def _is_on_disk(listed: Source) -> bool:
    """A file of that name with other content may be another site's, and is left alone."""
    try:
        return Path(listed.name).is_file() and Path(listed.name).read_bytes() == listed.data
    except OSError:
        return False


def _write(listed: Source) -> None:
    with replacing(listed.name) as scratch:
        scratch.write_bytes(listed.data)
