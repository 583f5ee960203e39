"""What the meters' parsers share: one line in, at most one reading out."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from fielddetect.model.readings import Reading

MAX_CHARACTERS = 1000  # five times the longest row of any meter
_MAX_NAMED_LINES = 10
FIELDS_MISSING = "fields are missing, so the line is cut off or is no reading"
CUT_OFF = "the line has no end and may be cut off"
_RUN_TOGETHER = "two lines have run together"
_SWITCHED_OFF = "Rows switched off with # are left out"
TIME = re.compile(r"\d:\d\d:\d\d")

_FLOW_CONTROL = re.compile(r"[\x11\x13]")  # XON and XOFF fall anywhere, even within a number
NOISE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ufffd\ud800-\udfff]")
_DECIMAL = re.compile(r"\d[.,]\d")
_MIN_DECIMALS_IN_A_ROW = 4

State = TypeVar("State")


class DamagedLine(ValueError):
    """A line that cannot be trusted. The message gives the cause; the parser stays usable."""


@dataclass
class Tally:
    """How many lines something was true of, and the first few of them."""

    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, number: int) -> None:
        self.count += 1
        if len(self.first) < _MAX_NAMED_LINES:
            self.first.append(number)

    def __str__(self) -> str:
        named = ", ".join(map(str, self.first))
        if self.count == 1:
            return f"line {named}"
        return f"{self.count} lines: {named}" + ", ..." * (self.count > len(self.first))


class Parser(Protocol):
    """Reads one meter's lines in order, from a file or a wire."""

    remarks: dict[str, Tally]  # what the user should know of lines that were not damaged
    day_first: bool | None  # the order of a date such as 03/04/2024; None refuses it

    def feed(self, line: str, number: int, *, ended: bool = True) -> Reading | None:
        """The line's reading; None for a header, a blank or a row that is switched off.

        Raises DamagedLine. A line that has not `ended` counts only if it is plainly whole.
        """
        ...


class LineParser(ABC, Generic[State]):
    """The steps common to all meters. `state` is immutable and holds what earlier lines said."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.remarks: dict[str, Tally] = {}
        self.day_first: bool | None = None
        self._start: tuple[list[str], State, int] | None = None
        self._header_lines = 0  # since the last row

    def feed(self, line: str, number: int, *, ended: bool = True) -> Reading | None:
        line = checked_line(line).strip("\r\n\x00\x1a\ufeff")
        bare = line.strip(' \t,;"')
        if not bare.strip("-") and (ended or bare != "-"):
            return None
        if bare.startswith("#"):
            return self._switched_off(bare, number)
        if self.is_header(bare):
            # Half a header value is no better than half a reading.
            if ended:
                self._header_lines += 1
                self.header(NOISE.sub("?", bare))
            if _holds_a_row(bare):
                raise DamagedLine("a reading has run into a header line")
            return None
        if NOISE.search(line):
            raise DamagedLine("the line holds noise")
        if len(TIME.findall(line)) > 1:
            raise DamagedLine(_RUN_TOGETHER)
        # The first row again means that the dump has started over: forget what came after it.
        # Not so if it now stands under more of a header, which was missed the first time.
        if self._start and self._start[0] == line.split() and self._start[2] >= self._header_lines:
            self.state = self._start[1]
        before = self.state
        reading = self.row(line, number, ended)
        self._start = self._start or (line.split(), before, self._header_lines)
        self._header_lines = 0
        return reading

    def joined_late(self) -> None:
        """The first row to come may be from the middle of a dump, so its return means nothing."""
        self._start = self._start or ([], self.state, 0)

    def remark(self, text: str, number: int) -> None:
        self.remarks.setdefault(text, Tally()).add(number)

    def _switched_off(self, line: str, number: int) -> Reading | None:
        if _holds_a_row(line):
            if len(TIME.findall(line)) > 1:
                raise DamagedLine(_RUN_TOGETHER)
            self.remark(_SWITCHED_OFF, number)
        return None

    @abstractmethod
    def is_header(self, line: str) -> bool:
        """Whether the line describes the rows, as opposed to being one."""

    @abstractmethod
    def header(self, line: str) -> None:
        """Take a header line into the state."""

    @abstractmethod
    def row(self, line: str, number: int, ended: bool) -> Reading:
        """Read a row. A damaged one must leave the state as it was."""


def checked_line(line: str) -> str:
    """The line without flow control. Raises DamagedLine if no meter writes one so long."""
    if len(line) > MAX_CHARACTERS:
        raise DamagedLine("the line is far too long for a reading")
    return _FLOW_CONTROL.sub("", line)


def _holds_a_row(line: str) -> bool:
    return bool(TIME.search(line)) and len(_DECIMAL.findall(line)) >= _MIN_DECIMALS_IN_A_ROW
