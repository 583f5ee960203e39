"""A journal to readings in mGal, with the options and files that it was recorded with."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fielddetect.acquisition.journal import Entry, read_journal
from fielddetect.formats.sidecars import sidecars_of, unpacked
from fielddetect.formats.source import Copied, Source, is_journal, load
from fielddetect.inputs.levellings import of_the_visit
from fielddetect.inputs.notebook import (
    TypedHeights,
    field_notes,
    hole_logs,
    levelled,
)
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted, some_of
from fielddetect.model.options import Options, as_typed
from fielddetect.model.readings import Reading, Readings
from fielddetect.model.units import MGAL_PER_UNIT

FORMAT = "journal"
# After an option's name, it marks the copy of what lay beside that option's file.
SIDECARS = " sidecars"


@dataclass(frozen=True)
class Recording:
    readings: Readings
    options: Options  # each file that was not given anew is the journal's copy
    heights: TypedHeights


def open_journal(path: str, given: Options, name: str | None = None) -> Recording:
    """What is given wins over what the journal keeps. Messages call the journal `name`."""
    contents = read_journal(path)
    options = given.over(with_copies(contents.setup.options, contents.files))
    edited = edited_since(options, name or path)
    options, heights = of_the_visit(path, contents, options, given)
    to_mgal = dial(options)
    convert = typed_to_mgal(to_mgal, options)
    rows = levelled([in_mgal(e, convert) for e in contents.entries if not e.struck], heights)
    warnings = [f"{text} ({counted(lines, 'line')})." for text, lines in contents.notes.items()]
    warnings += dial_notes(to_mgal)
    if struck := [f"#{entry.number}" for entry in contents.entries if entry.struck]:
        warnings.append(f"Struck out by the operator: {some_of(struck)}.")
    if mended := [f"#{e.reading}" for e in contents.notebook if e.kind == "value" and not e.struck]:
        warnings.append(f"Values corrected by the operator: {some_of(dict.fromkeys(mended))}.")
    warnings += edited
    readings = Readings(
        source=name or path,
        format=FORMAT,
        rows=rows,
        notes=field_notes(contents.notebook),
        holes=hole_logs(contents.notebook),
        warnings=tuple(warnings),
    )
    return Recording(readings, options, heights)


def files_kept_by(paths: Iterable[str], given: Options) -> list[str]:
    """The names of the site files that any journal among these keeps."""
    kept = (open_journal(path, given).options for path in paths if is_journal(path))
    return [name for options in kept for name in options.files]


def with_copies(options: Options, files: Mapping[str, Source]) -> Options:
    """A journal's options, with its copy behind each file's name. Early releases copied only some."""
    copied: dict[str, Any] = {}
    for option, name in options.named_files.items():
        if source := files.get(option):
            copied[option] = Copied(name, replace(source, sidecars=_sidecars(files, option)))
    return replace(options, **copied)


def edited_since(options: Options, journal: str | None) -> list[str]:
    """A warning for each file that is no longer its copy. No journal is named while recording."""
    way_out = "save it again." if journal is None else "fielddetect amend {} {}"
    return [
        f"{name.source.name} has changed since the journal copied it, and the copy is used. For"
        f" the file as it is now: {way_out.format(Path(journal or '').name, as_typed(option, name))}"
        for option, name in options.named_files.items()
        if isinstance(name, Copied) and _has_changed(name.source)
    ]


def dial(options: Options) -> Callable[[float], float] | None:
    """The conversion from a dial's units to mGal, if the options give one."""
    if options.calibration is not None:
        from fielddetect.formats.calibration import read_calibration

        return read_calibration(options.calibration)
    scale = options.scale
    return None if scale is None else lambda units: units * scale


def dial_notes(to_mgal: Callable[[float], float] | None) -> tuple[str, ...]:
    """What was guessed or dropped in reading a calibration table."""
    return getattr(to_mgal, "notes", ())


def typed_to_mgal(
    to_mgal: Callable[[float], float] | None, options: Options
) -> Callable[[float], float]:
    """By the dial's conversion, or else by `--units`."""
    return to_mgal or (lambda value: value * MGAL_PER_UNIT[options.units or "mgal"])


def in_mgal(entry: Entry, convert: Callable[[float], float]) -> Reading:
    """The entry's reading. A typed one is kept as typed, and is converted only here."""
    if not entry.as_typed:
        return entry.reading
    return replace(entry.reading, gravity_mgal=convert(entry.reading.gravity_mgal))


def _sidecars(files: Mapping[str, Source], option: str) -> dict[str, bytes]:
    kept = files.get(option + SIDECARS)
    return unpacked(kept.data) if kept else {}


def _has_changed(copy: Source) -> bool:
    try:
        # A journal may have travelled without it.
        if not Path(copy.name).is_file():
            return False
        now = load(copy.name)
        return (
            now.data != copy.data or not sidecars_of(now).items() <= (copy.sidecars or {}).items()
        )
    except (InputError, OSError):
        return False
