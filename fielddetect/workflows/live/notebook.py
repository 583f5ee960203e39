"""Heights, notes, holes and amendments, typed while recording or given to `amend` afterwards."""

from __future__ import annotations

from collections.abc import Sequence

from fielddetect.acquisition import amending, typed
from fielddetect.acquisition.amending import Change
from fielddetect.acquisition.journal import Contents, Entry, Journal, read_journal
from fielddetect.formats.source import is_journal
from fielddetect.inputs.journals import dial, with_copies
from fielddetect.inputs.site import amend_site
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.reduction.locating.names import key_of
from fielddetect.report.notebook import hole_words
from fielddetect.workflows.live.pegs import Pegs, renaming


def make(
    journal: Journal, options: Options, edit: typed.Edit, *, live: bool = True
) -> tuple[Change, str | None]:
    """Write the edit, uncommitted. It is made even if there is a doubt, which is given too."""
    rename = "type: rename" if live else "give: --rename"
    match edit:
        case typed.Amendment(station=station):
            change = amending.amend(journal, edit)
            return change, _unknown(journal, options, station, rename) if station else None
        case typed.Rewording():
            return amending.reword(journal, edit), None
        case typed.CorrectedValue():
            if to_mgal := dial(options):
                to_mgal(edit.value)  # one beyond the table is refused
            return amending.correct(journal, edit), None
        case typed.Hole(station=station):
            entry = journal.write("hole", station, edit.content)
            at = f" at peg {station}" if station else ""
            change = amending.written(journal, entry, f"Hole{at}: {hole_words(entry)}")
            return change, _unknown(journal, options, station, rename) if station else None
        case typed.Height():
            return _height(journal, options, edit, rename, "type: undo" if live else "give it anew")
    return _note(journal, options, edit, rename)


def amend_file(
    path: str, edits: Sequence[typed.Edit], given: Options | None = None, forget: Sequence[str] = ()
) -> tuple[list[str], list[str], Contents]:
    """All of them or none. Gives what was done, the doubts, and the journal as it now stands.

    `given` is what is new of the site, and `forget` names the options that no longer hold.
    """
    given = given or Options()
    if not is_journal(path):
        raise InputError.at(path, None, "there is no journal of this name. `record` writes them.")
    told, made = [], []
    if edits or given.stated or forget:
        with Journal(path) as journal:
            told = amend_site(journal, given, forget)
            options = with_copies(journal.last_setup().options, journal.files())
            made = [make(journal, options, edit, live=False) for edit in edits]
            journal.commit()
    doubts = [doubt[0].upper() + doubt[1:] for _, doubt in made if doubt]
    return [*told, *(change.said for change, _ in made)], doubts, read_journal(path)


def _height(
    journal: Journal, options: Options, height: typed.Height, rename: str, undo: str
) -> tuple[Change, str | None]:
    at = None if height.station else _last_reading(journal)
    station = at.reading.station if at else height.station
    if not station:
        raise InputError("NOT RECORDED: no peg has been read yet. Type: height PEG METRES")
    doubt = _unknown(journal, options, station, rename)
    if odd := Pegs(journal, options).odd_height(
        station, at.reading.line if at else "", height.metres
    ):
        doubt = f"check that height: {odd}. If mistyped, {undo}"
    entry = journal.write(
        "height", station, {"elevation_m": height.metres}, reading=at.number if at else None
    )
    return amending.written(
        journal, entry, f"Ground at peg {station}: {height.metres:.3f} m"
    ), doubt


def _note(
    journal: Journal, options: Options, note: typed.Note, rename: str
) -> tuple[Change, str | None]:
    station, text, at = note.station, note.text, None
    if station is None:
        # "104: a crack" names its peg, and "danger: a crack" does not.
        head, colon, rest = text.partition(": ")
        if colon and _is_a_place(journal, options, head):
            station, text = head, rest
        elif at := _last_reading(journal):
            station = at.reading.station
    if not station or key_of(station) == typed.WHOLE_SITE:
        return amending.written(
            journal, journal.write("note", None, {"text": text}), "Noted for the site"
        ), None
    entry = journal.write("note", station, {"text": text}, reading=at.number if at else None)
    doubt = None if at else _unknown(journal, options, station, rename)
    return amending.written(journal, entry, f"Noted at peg {station}"), doubt


def _is_a_place(journal: Journal, options: Options, name: str) -> bool:
    read = {key_of(entry.reading.station) for entry in journal.entries()}
    if key_of(name) in read | {typed.WHOLE_SITE} or Pegs(journal, options).row(name) is not None:
        return True
    return (
        " " not in name
        and name[:1].isdigit()
        and len(name) <= typed.LONGEST_NAME
        and ":" not in name
    )


def _last_reading(journal: Journal) -> Entry | None:
    return next(reversed([entry for entry in journal.entries() if not entry.struck]), None)


def _unknown(journal: Journal, options: Options, station: str, rename: str) -> str | None:
    pegs, lines = Pegs(journal, options), set()
    for entry in journal.entries():
        if not entry.struck:
            pegs.see(entry.reading)
            if key_of(entry.reading.station) == key_of(station):
                lines.add(entry.reading.line)
    doubts = (pegs.unknown(station, line) for line in sorted(lines) or [""])
    return next((renaming(doubt, station, rename) for doubt in doubts if doubt), None)
