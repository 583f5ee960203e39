"""A meter's bytes to readings, with an account of what was no reading."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from fielddetect.acquisition.profiles import Profile
from fielddetect.formats.meters.parser import MAX_CHARACTERS, DamagedLine, LineParser
from fielddetect.model.messages import Message, code_of
from fielddetect.model.readings import Reading

# MERGED Bytes in scraps to whole lines, in bounded memory.
LONGEST_LINE = 2 * MAX_CHARACTERS
_ANY_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class FramedLine:
    data: bytes
    fault: str | None = None  # why it cannot be a reading, whatever it holds
    after_pause: int = 0  # where in it the last long pause fell


class Framer:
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


# MERGED A meter's bytes to readings, with an account of what was no reading.
CUT_BY_BREAK = Message("cut_by_break", "the line was cut by a break in the link")
NEVER_ENDED = "the line has no end and may be cut off"
_TEXT = re.compile(rb"[\x20-\x7e\t\r\n\x11\x13]")
# At a wrong baud rate about half of the bytes are no text.
GARBLED_SHARE = 0.25
ENOUGH_BYTES = 120

Decoded = Reading | DamagedLine


class Decoder:
    def __init__(self, profile: Profile) -> None:
        self.parser = profile.parser()
        self._framer = Framer(profile.link.line_end)
        self._lines = self._bytes = self._odd_bytes = 0
        self.held_back: str | None = None  # the line that the last pause left waiting for its end

    @property
    def is_garbled(self) -> bool:
        """Whether what came since the last reading is mostly no text."""
        return self._bytes >= ENOUGH_BYTES and self._odd_bytes > GARBLED_SHARE * self._bytes

    def feed(self, data: bytes) -> Iterator[Decoded]:
        self._bytes += len(data)
        self._odd_bytes += len(_TEXT.sub(b"", data))
        for line in self._framer.feed(data):
            self._lines += 1
            try:
                yield from self._read(line, ended=True)
            except DamagedLine as damage:
                if isinstance(self.parser, LineParser):
                    self.parser.joined_late()
                yield damage

    def pause(self) -> Iterator[Decoded]:
        """After silence, a line without its end counts if it is plainly whole. Else it may go on."""
        self.held_back = None
        if line := self._framer.unfinished():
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
            yield DamagedLine(NEVER_ENDED)
        self._framer.restart(CUT_BY_BREAK if mid_line else None)

    def _read(self, line: FramedLine, *, ended: bool) -> list[Decoded]:
        decoded: list[Decoded] = []
        try:
            if line.fault:
                raise DamagedLine(line.fault)
            reading = self.parser.feed(_text(line.data), self._lines, ended=ended)
        except DamagedLine as damage:
            # A scrap of noise that was never ended must not take the next reading with it.
            tail = line.data[line.after_pause :]
            if not line.after_pause or not tail.strip() or code_of(line.fault) == "cut_by_break":
                raise
            try:
                reading = self.parser.feed(_text(tail), self._lines, ended=ended)
            except DamagedLine:
                raise damage from None
            decoded.append(DamagedLine(NEVER_ENDED))
        if reading:
            self._bytes = self._odd_bytes = 0
            decoded.append(reading)
        return decoded


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
