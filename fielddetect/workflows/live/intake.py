"""The one path of every reading: stamped, placed, checked for a repeat, written, acknowledged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from time import monotonic

from fielddetect.acquisition import duplicates
from fielddetect.acquisition.arrivals import Break, Bytes, Channel, Pause
from fielddetect.acquisition.decoding import Decoder
from fielddetect.acquisition.duplicates import ResentRows
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Entry, Journal
from fielddetect.acquisition.profiles import Profile
from fielddetect.formats.tables.sheet import quoted
from fielddetect.inputs.journals import dial, in_mgal
from fielddetect.model.errors import StorageError
from fielddetect.model.events import Event, MessageEvent, Recorded
from fielddetect.model.messages import counted
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading, station_key
from fielddetect.workflows.live.progress import ProgressMonitor

# MERGED The one path of every reading: stamped, placed, checked for a repeat, written, acknowledged.
# A time of day this far ahead of the laptop's is yesterday's.
AHEAD = timedelta(hours=6)
ECHOED = (
    "Rows without a time repeated earlier ones; if they were sent again, they must be struck out"
)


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
        self._to_mgal = dial(options, journal.files().get("calibration"))
        self._waiting: list[Event] = []
        self.failure: StorageError | None = None  # after which nothing more is written
        self._unsaved: list[Reading] = []
        self._echoes: ResentRows | None = None
        self._repeats = 0
        self._last_doubt: str | None = None
        self.count = self.recount()

    def recount(self) -> int:
        """Follow the journal from its start, as after an amendment."""
        self.coach, count = ProgressMonitor(self.options), 0
        for entry in self.journal.entries():
            if not entry.struck:
                self.coach.see(self._converted(entry))
                count += 1
        self.changes += bool(count or self.changes)
        return count

    def say(self, message: MessageEvent) -> None:
        self._waiting.append(message)

    def warn(self, text: str) -> None:
        self.say(MessageEvent("warning", text))

    def stamped(self, reading: Reading, at: time | None = None) -> Reading:
        """With the laptop's date and, unless `at` gives it, its time."""
        zone = self.options.utc_offset
        if zone is None:
            zone = (datetime.now().astimezone().utcoffset() or timedelta()) / timedelta(hours=1)
        clock = now = utc_now() + timedelta(hours=zone)
        if at is not None:
            clock = datetime.combine(now.date(), at)
            clock -= timedelta(days=clock - now > AHEAD)
        return replace(reading, clock=clock, utc_offset_h=zone)

    def accept(self, reading: Reading, *, as_typed: bool = False, untimed: bool = False) -> None:
        """`untimed` says that the reading's time is the laptop's."""
        # Converted first: a value beyond the calibration table is refused, not stored.
        shown = self._converted(Entry(0, reading, as_typed)).reading
        try:
            self._accept(reading, shown.gravity_mgal, as_typed, untimed)
        except StorageError as error:
            self.failure = self.failure or error
            self._unsaved.append(shown)

    def _accept(self, reading: Reading, mgal: float, as_typed: bool, untimed: bool) -> None:
        if self._came_before(reading):
            self._repeats += 1
            return
        if self.failure:
            self._unsaved.append(replace(reading, gravity_mgal=mgal))
            return
        doubt = None
        if self.track is not None:
            reading, doubt = self.track.placed(reading, reading.utc(self.options.utc_offset))
        if untimed and self._echoes is None:
            self._echoes = ResentRows(self.journal.entries())
        entry = self.journal.add(reading, as_typed=as_typed)
        number = entry.number
        if untimed and self._echoes:
            self._echoes.see(entry)
        shown = replace(reading, gravity_mgal=mgal)
        odd = self.coach.on_value(shown) if as_typed else None
        recorded = self.coach.see(Entry(number, shown))
        self._waiting.append(recorded)
        self.count, self.changes = self.count + 1, self.changes + 1
        if recorded.fault:
            cause = recorded.fault.code
            self.say(MessageEvent("prompt", f"{cause}: measure again at station {reading.station}"))
        if odd:
            self.say(MessageEvent("prompt", odd))
        if doubt and doubt.code != self._last_doubt:
            self.warn(f"Reading #{number} {doubt} This is not said again until it changes.")
        self._last_doubt = doubt.code if doubt else None

    def tell_repeats(self) -> None:
        if self._repeats:
            self.say(
                MessageEvent(
                    "note", f"In the journal already: {counted(self._repeats, 'reading')}."
                )
            )
            self._repeats = 0
        for run in self._echoes.take() if self._echoes else ():
            self.journal.note(ECHOED, len(run))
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

    def _converted(self, entry: Entry) -> Entry:
        return replace(entry, reading=in_mgal(entry, self._to_mgal, self.options))

    def _came_before(self, new: Reading) -> bool:
        same_time = self.journal.at_time_of(new)
        for entry in same_time:
            old = entry.reading
            if not duplicates.is_repeat(old, new):
                continue
            if duplicates.says_more(new, old) and not self.failure:
                self.journal.complete(entry.number, new)
                self.changes += 1
            elif new.station and station_key(new.station) != station_key(old.station):
                self.warn(
                    f"Reading #{entry.number} came as station {old.station}, and now as"
                    f" {new.station}. If that is right, type: rename #{entry.number} {new.station}"
                )
            return True
        for entry in same_time:
            # A meter stamps no two readings alike, so noise has changed one of them.
            if new.tide_mgal is not None and (entry.reading.clock, entry.reading.meter) == (
                new.clock,
                new.meter,
            ):
                self.warn(
                    f"The next reading has the time of #{entry.number}, but differs from it. Both are"
                    " kept: compare them with the meter, and strike out the wrong one."
                )
        return False


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


# MERGED The meter's channel: bytes to readings, and advice when they give none.
WARN_EVERY_S = 5.0
UNREADABLE_LINES = 10


class MeterChannel:
    def __init__(self, profile: Profile, journal: Journal, warn: Callable[[str], None]) -> None:
        self.profile, self.journal, self.warn = profile, journal, warn
        self._decoder = Decoder(profile)
        self._unsaved: Counter[str] = Counter()
        self._untold: Counter[str] = Counter()
        self._remarked: Counter[str] = Counter()
        self._told_at = -WARN_EVERY_S
        self._damaged_in_a_row = 0
        self._advised = False

    def recall(self, channel: Channel) -> list[Reading]:
        """Read the earlier bytes again, for the headers that later rows stand under.

        Gives a file's last reading if its line has no end, and a crash came before it counted.
        """
        if self.profile.is_stream:
            return []
        for data in self.journal.received(channel):
            list(self._decoder.feed(data) if data else self._decoder.close())
        last = list(self._decoder.close() if channel == "meter" else self._decoder.pause())
        self._remarked.update({text: t.count for text, t in self._decoder.parser.remarks.items()})
        if channel == "meter" or not last:
            return []
        kept = [
            entry.reading.gravity_mgal for entry in self.journal.entries() if not entry.as_typed
        ]
        return [r for r in last if isinstance(r, Reading) and [r.gravity_mgal] != kept[-1:]]

    def readings(self, arrival: Bytes | Pause | Break) -> Iterator[Reading]:
        decoded: Iterable[Reading | Exception]
        if isinstance(arrival, Bytes):
            decoded = self._decoder.feed(arrival.data)
        elif isinstance(arrival, Break):
            decoded = self._decoder.close(mid_line=arrival.mid_line)
        else:
            decoded = self._decoder.pause()
        for item in decoded:
            if isinstance(item, Reading):
                self._damaged_in_a_row, self._advised = 0, False
                yield item
            else:
                self._damaged_in_a_row += 1
                self._unsaved[str(item)] += 1
                self._untold[str(item)] += 1
        self._advise()
        if isinstance(arrival, Pause):
            self._tell_held_back()

    def tell(self, *, at_once: bool = False) -> None:
        """Noise comes in bursts, so it is told in sums."""
        if self._untold and (at_once or monotonic() - self._told_at > WARN_EVERY_S):
            [(cause, _)] = self._untold.most_common(1)
            self.warn(
                f"Skipped {counted(self._untold.total(), 'line')} of noise, kept raw in the journal:"
                f" {cause}. If a reading was among them, send it again."
            )
            self._untold.clear()
            self._told_at = monotonic()

    def save_counts(self) -> None:
        for cause, lines in self._unsaved.items():
            self.journal.note(f"Skipped while recording: {cause}", lines)
        self._unsaved.clear()
        for text, tally in self._decoder.parser.remarks.items():
            if more := tally.count - self._remarked[text]:
                if not self._remarked[text]:
                    self.warn(f"{text}.")
                self.journal.note(text, more)
                self._remarked[text] += more

    def _tell_held_back(self) -> None:
        """A meter that never ends its lines would otherwise be recorded in silence, to no effect."""
        line = self._decoder.held_back
        if line and line.isprintable() and not self._decoder.is_garbled:
            self.warn(
                f"{quoted(line)} has come without a line end and may be cut off, so it is NOT"
                " RECORDED yet. If it is whole, set the meter to end each line, or give the"
                " profile's line_end."
            )

    def _advise(self) -> None:
        if self._advised:
            return
        link = self.profile.link
        if self._decoder.is_garbled:
            self.warn(
                "What arrives is no text, as with a wrong baud rate. Set the meter to"
                f" {link.baud} baud, {link.data_bits}{link.parity}{link.stop_bits:g}, or give its"
                " own rate with --baud. Then check the cable."
            )
        elif self._damaged_in_a_row >= UNREADABLE_LINES:
            self.warn(
                f"Lines arrive, but the profile {self.profile.name} can read none of them. Check"
                " --profile (see fielddetect profiles), the meter's output format and the baud rate."
            )
        else:
            return
        self._advised = True
