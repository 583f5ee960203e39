"""The pegs as the crew knows them: which are listed, how high they are, and which have been read."""

from __future__ import annotations

import math
from contextlib import suppress
from datetime import date
from itertools import compress
from pathlib import Path

import numpy as np

from fielddetect.acquisition.journal import Journal
from fielddetect.acquisition.typed import as_one_word
from fielddetect.formats.positions import read_positions
from fielddetect.geometry.map_tables import bare_unit_m
from fielddetect.inputs.notebook import TypedHeights, labels_of, levelled_book, typed_heights
from fielddetect.inputs.opening import in_its_system
from fielddetect.inputs.peg_list import PegList
from fielddetect.model.errors import InputError
from fielddetect.model.findings import Progress
from fielddetect.model.messages import Message
from fielddetect.model.options import Options, names_in
from fielddetect.model.places import PositionList
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import MAX_SURVEYED_SD_M
from fielddetect.reduction.locating.names import StationLabel, key_of, number_in
from fielddetect.reduction.sessions import LONGEST_PAUSE, mostly_again

# A kerb or a step, and beyond it a slope of 45°.
STEP_M = 0.5


class Pegs:
    """As the journal stands now. `see` follows the readings."""

    def __init__(self, journal: Journal, options: Options) -> None:
        listed = None
        if copy := journal.file("stations"):
            with suppress(InputError):  # the verdict will say why
                listed = read_positions(copy, columns=options.station_columns)
                listed = in_its_system(listed, options.crs or listed.crs)
        self.heights = _known_heights(
            journal, listed, options.crs or (listed.crs if listed else None)
        )
        self.listed: PegList | None = None
        if listed and listed.names:
            self.listed = PegList(PegList(listed).with_heights(self.heights))
        self._bases = {key_of(name) for name in names_in(options.base)}
        self._numbers_are_places = self.listed is None and options.spacing is not None
        self.read: dict[str, None] = {}  # listed names, the latest last
        # Those read before the last long pause, and since.
        self._earlier: dict[str, None] = {}
        self._since: dict[str, None] = {}
        self._day: date | None = None
        self._names = set(self.listed.names if self.listed else ())
        self._listed_bases = {name for name in self._names if key_of(name).startswith("base")}
        self._guided: set[str] = set()  # read in no set order
        if self.listed and self.listed.listed.is_guided is not None:
            self._guided = set(compress(self.listed.names, self.listed.listed.is_guided))
        self.spot_heights: set[str] = set()  # listed, but never meant to be read

    def learn_plan(self, surveyed: Progress) -> None:
        """From a verdict on the journal as it stands, which has told pegs from other points."""
        if self.listed:
            unread = set(filter(None, map(self.listed.name_of, surveyed.unread)))
            # On a return to the site, the last visit's readings no longer count.
            for read in (self.read, self._earlier, self._since):
                for name in unread & read.keys():
                    del read[name]
            self.spot_heights = self._names - unread - self.read.keys() - self._listed_bases

    def see(self, reading: Reading) -> None:
        if self.listed and (name := self.listed.name_of(reading.station, reading.line)):
            if self._day and reading.clock.date() - self._day > LONGEST_PAUSE:
                self._earlier, self._since = self._earlier | self._since, {}
            self._day = reading.clock.date()
            self._since.pop(name, None)
            self._since[name] = None
            self.read = self._since
            if self._earlier:
                again = len(self._since.keys() & self._earlier.keys())
                if not mostly_again(again, len(self._since)):
                    older = {peg: None for peg in self._earlier if peg not in self._since}
                    self.read = older | self._since

    def counts(self) -> tuple[int | None, int | None]:
        """The pegs read and the pegs planned, where there is a list."""
        if self.listed is None:
            return None, None
        read = len(self.read) - sum(name in self.read for name in self._listed_bases)
        others = len(self._listed_bases) + sum(name not in self.read for name in self.spot_heights)
        return read, len(self._names) - others

    def row(self, station: str, line: str = "") -> int | None:
        return next(iter(self.listed.rows(station, line)), None) if self.listed else None

    def apart_m(self, row: int, other: int) -> float:
        return float(self.listed.distances_m(row, [other])[0]) if self.listed else math.nan

    def height_m(self, reading: Reading) -> float | None:
        row = self.row(reading.station, reading.line)
        if self.listed and row is not None and math.isfinite(self.listed.listed.elevation_m[row]):
            return float(self.listed.listed.elevation_m[row])
        if own := labels_of(reading) & self.heights.keys():
            return self.heights[max(own)]
        return reading.elevation_m if (reading.elevation_sd_m or 0) <= MAX_SURVEYED_SD_M else None

    def next_unread(self) -> str | None:
        last = next(reversed(self.read), None)
        passed = {*self.read, *self.spot_heights, *self._listed_bases, *self._guided}
        return self.listed.unread_after(last, passed) if self.listed else None

    def unknown(self, station: str, line: str = "") -> Message | None:
        """Why a name has no place. Its value `meant` is the likeliest one, if there is any."""
        key = key_of(station)
        # A base needs no position, and readings without a name are placed by their own.
        if not key or key.startswith("base") or {key, f"{key_of(line)}/{key}"} & self._bases:
            return None
        if self._numbers_are_places and number_in(key) is None:
            digits = key.translate(str.maketrans("oli", "011"))
            if number_in(digits) is not None and any(map(str.isdigit, key)):
                return Message("unknown", f"{station} is no number", meant=digits, alike=True)
        if self.listed is None or self.listed.rows(station, line):
            return None
        near = self.listed.nearest_name(station)
        cause = f"peg {StationLabel(key_of(line), station)} is not in {Path(self.listed.listed.source).name}"
        return Message("unknown", cause, meant=near or self.next_unread(), alike=bool(near))

    def odd_height(self, station: str, line: str, height_m: float) -> str | None:
        """A doubt about a height that is about to be written down."""
        row = self.row(station, line)
        if self.listed is None or row is None:
            return None
        heights, apart = self.listed.listed.elevation_m, self.listed.distances_m(row, slice(None))
        others = np.flatnonzero(np.isfinite(heights) & (apart > 0))
        nearest = others[np.argsort(apart[others])[:3]]
        if not len(nearest) or (abs(heights[nearest] - height_m) <= STEP_M + apart[nearest]).any():
            return None
        peg = nearest[0]
        return f"peg {self.listed.names[peg]}, {apart[peg]:.1f} m away, is at {heights[peg]:.3f} m"


def _known_heights(journal: Journal, listed: PositionList | None, crs: str | None) -> TypedHeights:
    """The typed ones, over those of `--heights` unless these have another datum than the list's."""
    typed, copy = typed_heights(journal.notebook()), journal.file("heights")
    if copy is None:
        return typed
    from fielddetect.formats.levelling import read_heights

    try:
        book = levelled_book(read_heights(copy, bare_unit_m(crs)), typed)
    except InputError:  # the verdict will say why
        return typed
    names = book.names or ()
    rows = zip(book.lines or [""] * len(names), names, book.elevation_m.tolist(), strict=False)
    in_book = {StationLabel(key_of(a), key_of(b)): m for a, b, m in rows if math.isfinite(m)}
    has_others = bool(typed) or (listed is not None and np.isfinite(listed.elevation_m).any())
    if has_others and book.levelling and not book.levelling.has_datum:
        return typed
    return {**in_book, **typed}


def renaming(unknown: Message, station: str, command: str = "type: rename") -> str:
    """What is wrong with a name, and the command that mends it."""
    meant = unknown.values["meant"]
    guess = "To mend it" if meant is None else f"If it is {meant}"
    if meant and not unknown.values["alike"]:
        guess += ", the next unread"
    return f"{unknown}. {guess}, {command} {as_one_word(station)} {as_one_word(meant or 'PEG')}"
