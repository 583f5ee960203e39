"""The one path of every reading: placed, checked for a repeat, written, acknowledged.

On the way, the crew's progress is followed, and it is prompted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Literal

from fielddetect.acquisition import duplicates
from fielddetect.acquisition.arrivals import utc_now
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Entry, Journal
from fielddetect.inputs.journals import dial, in_mgal, typed_to_mgal
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.events import Event, MessageEvent, Recorded
from fielddetect.model.messages import Message, counted
from fielddetect.model.options import Options
from fielddetect.model.plans import Advice, Suggestion
from fielddetect.model.readings import Reading, station_key
from fielddetect.workflows.live.pegs import Pegs
from fielddetect.workflows.live.progress import ProgressMonitor

RESENT = (
    "Rows without a time repeated earlier ones; if they were sent again, they must be struck out"
)
# A long track is searched for each, and new readings are saved in between.
PLACED_AT_ONCE = 10


class Intake:
    """Events wait here until what they tell of is on disk."""

    def __init__(
        self,
        journal: Journal,
        options: Options,
        emit: Callable[[Event], None],
        track: AntennaTrack | None,
    ) -> None:
        self.journal, self.options, self.emit, self.track = journal, options, emit, track
        self.changes = 0  # to the readings, so that a verdict knows when it is stale
        self._to_mgal = typed_to_mgal(dial(options), options)
        self._waiting: list[Event] = []
        self.failure: StorageError | None = None  # after which nothing more is written
        self._unsaved: list[Reading] = []
        self._resent: duplicates.ResentRows | None = None
        self._repeats = self._newly_placed = 0
        self._last_doubt: str | None = None
        self._offered: dict[str, tuple[Suggestion, str | None]] = {}  # by name, with their system
        self.unplaced: dict[int, Reading] = {}  # saved, and waiting for the receiver's track
        self.count = self.recount()
        if track is not None:
            track.resume(utc_now(), journal.earlier_track())
            self.catch_up()

    def recount(self, spot_heights: Iterable[str] = ()) -> int:
        """Follow the journal from its start, as after an amendment."""
        pegs = Pegs(self.journal, self.options)
        pegs.spot_heights = set(spot_heights)
        self.progress, count = ProgressMonitor(self.options, pegs, self._to_mgal), 0
        for entry in self.journal.entries():
            if not entry.struck:
                self._see(entry)
                count += 1
        self.changes += bool(count or self.changes)
        return count

    def revise(self, *, tells: bool = True) -> None:
        """After an edit: tell the doubts that it has raised, or has failed to settle."""
        before = self.progress.doubts()
        self.count = self.recount(self.progress.pegs.spot_heights)
        for about, doubt in self.progress.doubts().items():
            if tells and isinstance(about, int) and doubt != before.get(about):
                self.say("prompt", doubt)

    def expect(self, advice: Advice) -> None:
        """A new station joins the peg list only once it is read, as most are passed over."""
        for station in advice.stations:
            if station.is_new and station.station and advice.surveyed:
                self._offered[station_key(station.station)] = station, advice.crs

    def _list_if_offered(self, name: str) -> None:
        offered = self._offered.pop(station_key(name), None)
        if offered is None or self.progress.pegs.row(name) is not None:
            return
        from fielddetect.workflows.peg_list import add_while_recording

        try:
            add_while_recording(self.journal, self.options, *offered)
        except InputError as error:
            self.warn(f"New station {name} may have no place yet. {error}")
        else:
            self.say("note", f"New station {name} is now in the peg list. Type: height METRES")
        self.recount(self.progress.pegs.spot_heights)

    def tell(self, event: Event) -> None:
        self._waiting.append(event)

    def say(self, kind: Literal["warning", "prompt", "note"], text: str) -> None:
        self._waiting.append(MessageEvent(kind, text))

    def warn(self, text: str) -> None:
        self.say("warning", text)

    def accept(
        self, reading: Reading, *, as_typed: bool = False, untimed: bool = False
    ) -> Entry | None:
        """Gives its entry, if it is new. `untimed` says that its time is the laptop's."""
        # Converted first: a value beyond the calibration table is refused, not stored.
        shown = self._in_mgal(Entry(0, reading, as_typed))
        try:
            return self._accept(reading, shown.gravity_mgal, as_typed, untimed)
        except (StorageError, InputError) as error:
            self.fail(error)
            self._unsaved.append(shown)
            return None

    def fail(self, error: StorageError | InputError) -> StorageError:
        """Note why nothing more can be kept. An InputError is a journal that cannot be read."""
        if isinstance(error, InputError):
            error = StorageError(f"NOTHING MORE IS RECORDED. {error}")
        self.failure = self.failure or error
        return self.failure

    def _accept(self, reading: Reading, mgal: float, as_typed: bool, untimed: bool) -> Entry | None:
        earlier, warnings = duplicates.look_up(reading, self.journal.at_time_of(reading))
        if earlier and duplicates.says_more(reading, earlier.reading) and not self.failure:
            self.journal.complete(earlier.number, reading)
            self.changes += 1
            if self.track:
                self.unplaced[earlier.number] = reading
        else:
            for warning in warnings:
                self.warn(warning)
        if earlier:
            # A crash may have come between saving it and placing it.
            if self.track and earlier.reading.is_dated and earlier.reading.elevation_sd_m is None:
                self.unplaced.setdefault(earlier.number, earlier.reading)
            self._repeats += 1
            return None
        if self.failure:
            self._unsaved.append(replace(reading, gravity_mgal=mgal))
            return None
        doubt, utc = None, reading.utc(self.options.utc_offset)
        must_wait = self.track and not self.track.can_place(reading, utc)
        if self.track and not must_wait:
            reading, doubt = self.track.placed(reading, utc)
        if untimed and self._resent is None:
            self._resent = duplicates.ResentRows(self.journal.entries())
        self._list_if_offered(reading.station)
        entry = self.journal.add(reading, as_typed=as_typed)
        if must_wait:
            self.unplaced[entry.number] = reading
        if untimed and self._resent:
            self._resent.see(entry)
        recorded, prompts = self._see(entry)
        self._waiting.append(recorded)
        self.count, self.changes = self.count + 1, self.changes + 1
        for prompt in prompts:
            self.say("prompt", prompt)
        self._tell_doubt(entry.number, doubt)
        return entry

    @property
    def is_behind(self) -> bool:
        return bool(self.unplaced or (self.track and self.track.is_recalling))

    def catch_up(self) -> None:
        """Recall a little more of the earlier track; then place the readings that waited for it."""
        if self.track is None:
            return
        try:
            self.track.recall()
        except InputError as error:
            self.warn(f"Readings from before this start get no GNSS position. {error}")
        if self.track.is_recalling or not self.unplaced:
            return
        for number, saved in list(islice(self.unplaced.items(), PLACED_AT_ONCE)):
            del self.unplaced[number]
            reading, doubt = self.track.placed(saved, saved.utc(self.options.utc_offset))
            if reading != saved:
                self.journal.complete(number, reading)
                self._newly_placed += 1
            self._tell_doubt(number, doubt)
        if self._newly_placed and not self.unplaced:
            placed = counted(self._newly_placed, "reading")
            self.say("note", f"Placed by the receiver's earlier track: {placed}.")
            self._newly_placed = 0
            self.revise()

    def _tell_doubt(self, number: int, doubt: Message | None) -> None:
        if doubt and doubt.code != self._last_doubt:
            self.warn(f"Reading #{number} {doubt} This is not said again until it changes.")
        self._last_doubt = doubt.code if doubt else None

    def tell_repeats(self) -> None:
        if self._repeats:
            self.say("note", f"In the journal already: {counted(self._repeats, 'reading')}.")
            self._repeats = 0
        for run in self._resent.take() if self._resent else ():
            self.journal.note(RESENT, len(run))
            self.warn(
                f"Readings #{run[0]} to #{run[-1]} repeat earlier ones, value for value. They carry"
                f" no time, so they are kept. If they were sent again, type: strike {run[0]}-{run[-1]}"
            )

    def acknowledge(self) -> None:
        """Tell what has waited. The caller has committed it."""
        waiting, self._waiting = self._waiting, []
        for event in waiting:
            self.emit(event)

    def lose(self, error: StorageError) -> None:
        """Show what could not be kept, so that it can at least be written down."""
        written = [event.reading for event in self._waiting if isinstance(event, Recorded)]
        for r in (*written, *self._unsaved):
            lost = f"NOT SAVED: station {r.station} at {r.clock:%H:%M:%S}, {r.gravity_mgal} mGal."
            self.emit(MessageEvent("warning", lost))
        self.emit(MessageEvent("warning", str(error)))

    def _see(self, entry: Entry) -> tuple[Recorded, list[str]]:
        typed = entry.reading.gravity_mgal if entry.as_typed else None
        return self.progress.see(entry.number, self._in_mgal(entry), typed)

    def _in_mgal(self, entry: Entry) -> Reading:
        return in_mgal(entry, self._to_mgal)
