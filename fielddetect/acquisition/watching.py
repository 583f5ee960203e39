"""Files that change during a recording: the one that the readings are in, and those that options name."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from fielddetect.acquisition.arrivals import Break, Bytes, Inbox, Notice, Pause, Rows
from fielddetect.acquisition.journal import Journal
from fielddetect.formats import meters
from fielddetect.formats.calibration import calibration_path, read_calibration
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Source, decode, load
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading, Readings

LOOK_EVERY_S = 0.25
QUIET_S = 1.5
_FIELD = re.compile(r"[,;\s]+")

# A file's readings, and whether their values are in the units of a dial.
Reader = Callable[[Source], tuple[Readings, bool]]


# A file that is still being saved is left for the next look.
SETTLED_S = 1.0


class FileWatcher:
    """Follows a file that grows, or is copied over again.

    `read` gives the whole file's rows. Without it, only the bytes are handed on, for a profile.
    """

    def __init__(self, path: str, received: Iterable[bytes], read: Reader | None) -> None:
        self.path, self.read = path, read
        self._seen = b""
        for data in received:
            self._seen = self._seen + data if data else b""
        self._sent: set[Reading] = set()
        self._said: set[str] = set()

    def __call__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        stamp, changed, settled = None, time.monotonic(), False
        while True:
            last_look = inbox.stopping.is_set()
            if (now := self._stamp()) != stamp:
                stamp, changed, settled = now, time.monotonic(), False
                self._look(quiet=False)
            if not settled and (last_look or time.monotonic() - changed > QUIET_S):
                settled = self._look(quiet=True)
                changed = time.monotonic()
            if last_look:
                return
            inbox.stopping.wait(LOOK_EVERY_S)

    def _stamp(self) -> tuple[int, ...] | None:
        try:
            status = Path(self.path).stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns, status.st_ino

    def _look(self, *, quiet: bool) -> bool:
        """False if the file could not be loaded, as when another program has it locked."""
        try:
            source = load(self.path)
        except InputError as error:
            self._tell([f"Waiting for {error}"] * quiet)
            return False
        # A copy under way is a shorter form of what is known already.
        if self._seen.startswith(source.data) and self._seen != source.data:
            return True
        if not source.data.startswith(self._seen):
            self._inbox.put(Break("file"))
            self._seen = b""
        if fresh := source.data[len(self._seen) :]:
            self._inbox.put(Bytes("file", fresh))
        self._seen = source.data
        try:
            if self.read is not None:
                self._parse(source, self.read, quiet=quiet)
        except InputError as error:
            self._tell([f"Nothing is taken yet from {error}"] * quiet)
        if quiet:
            self._inbox.put(Pause("file"))
        return True

    def _parse(self, source: Source, read: Reader, *, quiet: bool) -> None:
        whole, held_back = _whole_lines(source, quiet=quiet)
        content, as_typed = read(whole)
        rows = {replace(row, source_line=0): None for row in content.rows}
        for row in rows:
            if row not in self._sent:
                self._inbox.put(Rows((row,), as_typed))
        if quiet:
            self._tell(content.warnings)
            self._tell(
                [f"The last line of {self.path} may be cut off: end it with Enter."] * held_back
            )
            kept = {(row.clock, row.gravity_mgal, row.station) for row in rows}
            gone = [r for r in self._sent if (r.clock, r.gravity_mgal, r.station) not in kept]
            if gone and len(gone) < len(self._sent):
                self._tell([_left_behind(gone)])
            self._sent.clear()
        self._sent.update(rows)

    def _tell(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._said:
                self._said.add(warning)
                self._inbox.put(Notice(warning))


class JournalCopies:
    """Keeps the journal's copies of the position list and the calibration table up to date.

    Files given now must be readable now. One that an earlier recording named may be gone.
    """

    def __init__(self, options: Options, given: Options) -> None:
        self.options, self._sources = options, {}
        if given.stations:
            self._sources["stations"] = self._positions(given.stations)
        if given.calibration:
            self._sources["calibration"] = table = load(calibration_path(given.calibration))
            read_calibration(given.calibration, table)
        self._stamp = self._modified()

    def keep(self, journal: Journal, inherited: Mapping[str, Source] | None = None) -> None:
        for option, source in {**(inherited or {}), **self._sources}.items():
            journal.keep_file(option, source)

    def refresh(self, journal: Journal, warn: Callable[[str], None]) -> bool:
        """Pegs are often levelled while the meter is at work. True if the list has changed."""
        stamp = self._modified()
        if stamp in (None, self._stamp) or abs(time.time() - (stamp or 0)) < SETTLED_S:
            return False
        self._stamp = stamp
        try:
            return journal.keep_file("stations", self._positions(self.options.stations or ""))
        except InputError as error:
            warn(f"The earlier positions stay in use. {error}")
            return False

    def _positions(self, path: str) -> Source:
        source = load(path)
        read_positions(source, columns=self.options.station_columns)
        return source

    def _modified(self) -> float | None:
        try:
            return Path(self.options.stations).stat().st_mtime if self.options.stations else None
        except OSError:
            return None


def _whole_lines(source: Source, *, quiet: bool) -> tuple[Source, bool]:
    """The source without a last line that may still be growing, and whether there is one."""
    if source.is_zip or not (text := decode(source)).unfinished:
        return source, False
    *lines, last = text.lines
    # A meter's parser knows the full form of its rows. A field book's is that of the row above.
    if quiet and (meters.recognise(text) or (lines and _as_long(last, lines[-1]))):
        return source, False
    return Source(source.name, "\n".join([*lines, ""]).encode()), bool(last.strip())


def _as_long(row: str, above: str) -> bool:
    ours, theirs = _FIELD.split(row.strip()), _FIELD.split(above.strip())
    decimals = [len(fields[-1].partition(".")[2]) for fields in (ours, theirs)]
    return (
        len(ours) == len(theirs) and len(ours[-1]) >= len(theirs[-1]) and decimals[0] >= decimals[1]
    )


def _left_behind(gone: list[Reading]) -> str:
    first = min(gone, key=lambda row: row.clock)
    return (
        f"Changed or gone from the file, but still in the journal: {counted(len(gone), 'reading')},"
        f" the first at station {first.station}, {first.clock:%H:%M}. Strike out what was wrong."
    )
