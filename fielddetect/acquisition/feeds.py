"""The feeds that fill an inbox, each in a thread: a serial port, a file and a replay."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import serial

from fielddetect.acquisition.arrivals import (
    Break,
    Bytes,
    Channel,
    Inbox,
    Notice,
    Pause,
    Rows,
    Waiting,
)
from fielddetect.acquisition.exclusive import Claim, SharedPort
from fielddetect.acquisition.ports import READ_TIMEOUT_S, open_port
from fielddetect.acquisition.profiles import Link
from fielddetect.formats import meters
from fielddetect.formats.source import Source, decode, load
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted
from fielddetect.model.readings import Reading, Readings

PAUSE_S = 1.0
SILENCE_S = 10.0
RETRY_S = 0.25
# A line in progress shows within this, even at 600 baud behind a USB adapter.
FIRST_LOOK_S = 0.08
# Waking for every byte would cost battery, and a write to the journal for each.
GATHER_S = 0.005
LAST_CALL_S = 1.0
PIECE_BYTES = 4096
# A look for other readers is slow, so one serves a whole burst, up to this size and length.
WATCHED_BYTES, WATCHED_S = 100_000, 0.05

# Nobody wants to sit through the night between two days.
LONGEST_WAIT_S = 600.0

LOOK_EVERY_S = 0.25
QUIET_S = 1.5
_FIELD = re.compile(r"[,;\s]+")

# A file's readings, and whether their values are in the units of a dial.
Reader = Callable[[Source], tuple[Readings, bool]]


class SerialFeed:
    """Listens through silence and pulled cables. The port is open once this exists.

    With `may_wait`, it need not be: a receiver that is only remembered must not stop a recording.
    """

    def __init__(self, name: str, link: Link, channel: Channel, *, may_wait: bool = False) -> None:
        self.name, self.link, self.channel = name, link, channel
        self._absent = ""
        try:
            self._open()
        except InputError as error:
            if not may_wait:
                raise
            self._absent = f"{error} It is waited for. To change that: --{channel} PORT, or none."

    def __call__(self, inbox: Inbox) -> None:
        if self._absent:
            inbox.put(Notice(self._absent))
            if not self._reopen(inbox):
                return None
        while True:
            trouble = f"The link on {self.name} is lost. Check the cable: it will reconnect."
            try:
                return self._listen(inbox)
            except SharedPort as shared:
                trouble = str(shared)
            except OSError:  # pyserial's errors among them
                pass
            finally:
                self.close()
                inbox.put(Break(self.channel))
            inbox.put(Notice(trouble))
            if not self._reopen(inbox):
                return None
            again = " Send again what the meter sent meanwhile." * (self.channel == "meter")
            inbox.put(Notice(f"Reconnected to {self.name}.{again}", is_warning=False))

    def close(self) -> None:
        self._claim.release()
        with suppress(OSError):
            self._port.close()

    def _open(self) -> None:
        self._port = open_port(self.name, self.link)
        # A receiver's sentences have checksums, so a spliced one is never taken.
        self._claim = Claim(self.name, self._port, watches=self.channel == "meter")
        time.sleep(FIRST_LOOK_S)
        self._mid_line = False
        with suppress(OSError):  # the first read will meet it again
            self._mid_line = bool(self._port.in_waiting)

    def _reopen(self, inbox: Inbox) -> bool:
        while not inbox.stopping.wait(RETRY_S):
            with suppress(InputError):
                self._open()
                return True
        return False

    def _listen(self, inbox: Inbox) -> None:
        inbox.put(Break(self.channel, self._mid_line))
        heard = polled = time.monotonic()
        expecting: Pause | Notice | None = Notice(self._silence())
        while not inbox.stopping.is_set():
            if self.link.poll and time.monotonic() >= polled:
                polled = time.monotonic() + self.link.poll_every_s
                with suppress(serial.SerialTimeoutException):
                    self._port.write(self.link.poll)
            if self._forward(inbox):
                heard, expecting = time.monotonic(), Pause(self.channel)
            elif expecting:
                patience = PAUSE_S if isinstance(expecting, Pause) else SILENCE_S
                if time.monotonic() - heard > patience - READ_TIMEOUT_S:
                    inbox.put(expecting)
                    expecting = None
        end = time.monotonic() + LAST_CALL_S
        while self._port.in_waiting and time.monotonic() < end:
            self._forward(inbox)

    def _forward(self, inbox: Inbox) -> bool:
        """Hand on what is there. A read that fails loses its bytes, so none asks for more."""
        data, most = b"", WATCHED_BYTES if self._claim.is_watched else PIECE_BYTES
        try:
            data = self._port.read(1)
            until = time.monotonic() + WATCHED_S * self._claim.is_watched
            while data and len(data) < most and (waiting := self._waiting(until)):
                data += self._port.read(waiting) if "://" not in self.name else self._all_waiting()
        except OSError:
            self._claim.explain_failed_read()
            self._hand_on(data, inbox)
            raise
        self._hand_on(data, inbox)
        if 0 < len(data) < 64:
            time.sleep(GATHER_S)
        return bool(data)

    def _hand_on(self, data: bytes, inbox: Inbox) -> None:
        if data:
            self._claim.check()
        for start in range(0, len(data), PIECE_BYTES):
            inbox.put(Bytes(self.channel, data[start : start + PIECE_BYTES]))

    def _waiting(self, until: float) -> int:
        if not self._port.in_waiting and time.monotonic() < until:
            time.sleep(GATHER_S)
        return int(self._port.in_waiting)

    def _all_waiting(self) -> bytes:
        """A socket says only whether something waits, not how much."""
        self._port.timeout = 0
        try:
            return bytes(self._port.read(PIECE_BYTES))
        finally:
            self._port.timeout = READ_TIMEOUT_S

    def _silence(self) -> str:
        start = "that a dump was started on it" if self.channel == "meter" else "that it sends GGA"
        return (
            f"Nothing has come from {self.name} for {SILENCE_S:.0f} s. Check that the"
            f" {'meter' if self.channel == 'meter' else 'receiver'} is on, {start}, the cable (it may"
            f" need a null modem), the port (fielddetect ports), and {self.link.baud} baud at both ends."
        )


def play(
    readings: Sequence[Reading], speed: float | None, inbox: Inbox, *, in_step: bool = False
) -> None:
    """Play readings `speed` times as fast as they were taken; with None or 0, without pauses.

    `in_step` waits for the verdict after each station.
    """
    for before, reading in zip((*readings[:1], *readings), readings, strict=False):
        if in_step and reading.station != before.station:
            inbox.put(waiting := Waiting(threading.Event()))
            while not (waiting.released.wait(0.2) or inbox.stopping.is_set()):
                pass
        gap = min(max((reading.clock - before.clock).total_seconds(), 0), LONGEST_WAIT_S)
        if inbox.stopping.wait(gap / speed if speed else 0):
            return
        inbox.put(Rows((reading,)))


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


def _whole_lines(source: Source, *, quiet: bool) -> tuple[Source, bool]:
    """The source without a last line that may still be growing, and whether there is one."""
    if source.is_workbook or not (text := decode(source)).unfinished:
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
