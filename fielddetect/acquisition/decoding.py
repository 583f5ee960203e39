"""A meter's bytes to lines to readings, with an account of what was no reading."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import monotonic

from fielddetect.acquisition.arrivals import Break, Bytes, Channel, Pause
from fielddetect.acquisition.journal import Journal
from fielddetect.acquisition.profiles import Profile
from fielddetect.formats.meters.parser import CUT_OFF, MAX_CHARACTERS, DamagedLine, LineParser
from fielddetect.formats.tables.sheet import quoted
from fielddetect.model.messages import Message, code_of, counted
from fielddetect.model.readings import Reading

LONGEST_LINE = 2 * MAX_CHARACTERS
_ANY_END = re.compile(rb"[\r\n]")
CUT_BY_BREAK = Message("cut_by_break", "the line was cut by a break in the link")
_TEXT_BYTE = re.compile(rb"[\x20-\x7e\t\r\n\x11\x13]")
# An adapter that powers up twitches the line, which reads as a byte or two that are no text.
_STRAY = re.compile(rb"[^\x21-\x7e]+")
# The shortest twitch reads as 0xFF. Before a zero, that is the system's mark of a parity error.
_TWITCH = re.compile(rb"\xff+(?![\xff\x00])")
# At a wrong baud rate about half of the bytes are no text.
GARBLED_SHARE = 0.25
MIN_GARBLED_BYTES = 120
MAX_UNREADABLE_LINES = 10
WARN_EVERY_S = 5.0

Decoded = Reading | DamagedLine


@dataclass(frozen=True)
class FramedLine:
    data: bytes
    fault: str | None = None  # why it cannot be a reading, whatever it holds
    after_pause: int = 0  # where in it the last long pause fell


class Framer:
    """Bytes in scraps to whole lines, in bounded memory."""

    def __init__(self, line_end: bytes | None = None) -> None:
        self._end = _ANY_END if line_end is None else re.compile(re.escape(line_end))
        self._overlap = len(line_end or b"\n") - 1
        self.restart()

    def restart(self, fault: str | None = None) -> None:
        """Forget the unfinished line. With a fault, what comes before the next end is no line."""
        self._pending, self._fault, self._pause = b"", fault, 0

    def feed(self, data: bytes) -> Iterator[FramedLine]:
        *whole, rest = self._end.split(self._pending + data)
        for part in whole:
            line = FramedLine(part, self._fault, self._pause)
            self.restart()
            if part.strip() or (line.fault and part):
                yield line
        self._pending = rest
        if len(rest) > LONGEST_LINE:
            self.restart("the line is far too long for a reading")
            self._pending = rest[-1 - self._overlap :]

    def unfinished(self) -> FramedLine | None:
        """The line that still lacks its end. Asking marks a pause in it."""
        line = FramedLine(self._pending, self._fault, self._pause)
        self._pause = len(self._pending)
        return line if line.data.strip() else None


class Decoder:
    """Lines to readings, by a profile's parser. What is no reading comes out as a DamagedLine."""

    def __init__(self, profile: Profile) -> None:
        self.parser = profile.parser()
        self._framer = Framer(profile.link.line_end)
        self._lines = self._bytes = self._odd_bytes = 0
        self._is_first = True  # of the lines since the link came up
        self.held_back: str | None = None  # the line that the last pause left waiting for its end

    @property
    def is_garbled(self) -> bool:
        """Whether what came since the last reading is mostly no text."""
        return self._bytes >= MIN_GARBLED_BYTES and self._odd_bytes > GARBLED_SHARE * self._bytes

    def feed(self, data: bytes) -> Iterator[Decoded]:
        self._bytes += len(data)
        self._odd_bytes += len(_TEXT_BYTE.sub(b"", data))
        for line in self._framer.feed(data):
            self._lines += 1
            try:
                yield from self._read(line, ended=True)
            except DamagedLine as damage:
                if isinstance(self.parser, LineParser):
                    self.parser.joined_late()
                yield damage
            self._is_first = False

    def pause(self) -> Iterator[Decoded]:
        """After silence, a line without its end counts if it is plainly whole. Else it may go on."""
        self.held_back = None
        if line := self._framer.unfinished():
            if _STRAY.fullmatch(line.data):
                self._framer.restart()
                return
            try:
                decoded = self._read(line, ended=False)
            except DamagedLine:
                self.held_back = _text(line.data[line.after_pause :] or line.data).strip()
                return
            if any(isinstance(item, Reading) for item in decoded):
                self._framer.restart()
                yield from decoded

    def close(self, *, mid_line: bool = False) -> Iterator[Decoded]:
        """A break in the link: the two sides of it must never join into one line.

        With `mid_line`, the meter was already sending when the link came up.
        """
        yield from self.pause()
        if self._framer.unfinished():
            yield DamagedLine(CUT_OFF)
        self._framer.restart(CUT_BY_BREAK if mid_line else None)
        self._is_first = True

    def _read(self, line: FramedLine, *, ended: bool) -> list[Decoded]:
        decoded: list[Decoded] = []
        try:
            if line.fault:
                raise DamagedLine(line.fault)
            twitch = _TWITCH.match(line.data)
            if twitch and not self._is_first:  # it may stand for a name's first character
                raise DamagedLine("the line holds noise")
            text = _text(line.data[twitch.end() if twitch else 0 :])
            reading = self.parser.feed(text, self._lines, ended=ended)
        except DamagedLine as damage:
            # A scrap of noise that was never ended must not take the next reading with it.
            tail = line.data[line.after_pause :]
            if not line.after_pause or not tail.strip() or code_of(line.fault) == "cut_by_break":
                raise
            try:
                reading = self.parser.feed(_text(tail), self._lines, ended=ended)
            except DamagedLine:
                raise damage from None
            decoded.append(DamagedLine(CUT_OFF))
        if reading:
            self._bytes = self._odd_bytes = 0
            decoded.append(reading)
        return decoded


class MeterChannel:
    """A decoder in a recording: it counts noise in the journal, and advises when nothing reads."""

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
        elif self._damaged_in_a_row >= MAX_UNREADABLE_LINES:
            self.warn(
                f"Lines arrive, but the profile {self.profile.name} can read none of them. Check"
                " --profile (see fielddetect profiles), the meter's output format and the baud rate."
            )
        else:
            return
        self._advised = True


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
