"""A journal to readings in mGal, with the options and files that it was recorded with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from fielddetect.acquisition.journal import Entry, read_journal
from fielddetect.formats.source import Source, load
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted, some_of
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading, Readings
from fielddetect.model.units import MGAL_PER_UNIT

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
    """The entry's reading. A typed one is kept as typed, and is converted only here."""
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
