"""What an operator's line means, and the amendments that it makes to a journal.

An amendment renames a station or strikes out a reading. What was received stays as it was.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from typing import Literal

from fielddetect.acquisition.journal import Entry, Journal, is_journal, read_journal
from fielddetect.formats.meters.fields import MAX_GRAVITY_MGAL, MAX_HEIGHT_M
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted, some_of
from fielddetect.model.readings import station_key

MANUAL_FORM = "STATION VALUE [HH:MM] [SENSOR HEIGHT in m]"
COMMANDS = (
    "rename OLD NEW (a station, or #12 or #12-15 for those readings); strike 12 (or 12-15, or"
    " last); restore 12; quit"
)
LONGEST_NAME = 40
_NUMBER = re.compile(r"[+-]?\d{1,12}([.,]\d{1,9})?", re.ASCII)
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


_READING_RANGE = re.compile(r"#?(\d{1,9})(?:-#?(\d{1,9}))?", re.ASCII)


@dataclass(frozen=True)
class Amendment:
    action: Literal["rename", "strike", "restore"]
    which: str
    station: str | None = None


@dataclass(frozen=True)
class TypedReading:
    station: str
    value: float
    at: time | None = None
    sensor_height_m: float | None = None


@dataclass(frozen=True)
class StationName:
    name: str


Command = Amendment | TypedReading | StationName | Literal["quit", "help", "take"]


def parse_command(line: str, *, manual: bool) -> Command:
    """Raises InputError with what was expected."""
    words = _words(line)
    match [words[0].lower(), *words[1:]]:
        case ["quit" | "exit" | "stop"]:
            return "quit"
        case ["help" | "?"]:
            return "help"
        case ["take"]:
            return "take"
        case ["rename", old, new]:
            return Amendment("rename", old, station_name(new))
        case ["strike", which]:
            return Amendment("strike", which)
        case ["restore", which]:
            return Amendment("restore", which)
        case ["rename" | "strike" | "restore", *_]:
            raise InputError(f"Type: {COMMANDS}. Put a name with spaces in quotes.")
        case ["station", _, *_] if not manual:
            return StationName(station_name(" ".join(words[1:])))
    return _reading(words) if manual else StationName(station_name(" ".join(words)))


def station_name(text: str) -> str:
    name = " ".join(text.split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise InputError(f"A station's name has 1 to {LONGEST_NAME} printable characters.")
    return name


def amend(journal: Journal, amendment: Amendment) -> str:
    """Write the amendment, uncommitted, and say what it does."""
    numbers = _meant(journal, amendment)
    journal.amend(numbers, amendment.action, amendment.station)
    what = f"{counted(len(numbers), 'reading')} ({some_of(f'#{number}' for number in numbers)})"
    if amendment.action == "rename":
        return f"Renamed to {amendment.station}: {what}."
    return f"Struck out {what}." if amendment.action == "strike" else f"Restored {what}."


def amend_file(path: str, amendments: Sequence[Amendment]) -> tuple[list[str], list[Entry]]:
    """All of them or none. Gives what was done, and the readings as they now stand."""
    if not is_journal(path):
        raise InputError.at(path, None, "there is no journal of this name. `record` writes them.")
    done = []
    if amendments:
        with Journal(path) as journal:
            done = [amend(journal, amendment) for amendment in amendments]
            journal.commit()
    return done, read_journal(path).entries


def _words(line: str) -> list[str]:
    splitter = shlex.shlex(line, posix=True)
    splitter.commenters = splitter.escape = ""
    splitter.quotes, splitter.whitespace, splitter.whitespace_split = '"', " \t;", True
    try:
        words = [word.rstrip(",") for word in splitter]
    except ValueError:
        raise InputError("A quotation mark is not closed.") from None
    # With no space at all, commas part the fields, unless one may be a decimal mark.
    if len(words) == 1 and "," in line and ("." in line or line.count(",") == 1):
        words = words[0].split(",")
    return words or [""]


def _reading(words: list[str]) -> TypedReading:
    station, *rest = words
    times = [match for word in rest if (match := _TIME.fullmatch(word))]
    numbers = [float(word.replace(",", ".")) for word in rest if _NUMBER.fullmatch(word)]
    if len(times) > 1 or not 0 < len(numbers) < 3 or len(times) + len(numbers) < len(rest):
        raise InputError(f"NOT RECORDED. Type {MANUAL_FORM}, as in 101 4321.125")
    value, *height = numbers
    if abs(value) > 1000 * MAX_GRAVITY_MGAL or (height and not 0 <= height[0] <= MAX_HEIGHT_M):
        raise InputError(
            f"NOT RECORDED. Type {MANUAL_FORM}, with a height of at most {MAX_HEIGHT_M:g} m."
            " Put a name with spaces in quotes."
        )
    at = time(int(times[0][1]), int(times[0][2]), int(times[0][3] or 0)) if times else None
    return TypedReading(station_name(station), value, at, height[0] if height else None)


def _meant(journal: Journal, amendment: Amendment) -> list[int]:
    which = amendment.which
    if which.lower() == "last":
        wanted = amendment.action == "restore"
        numbers = [entry.number for entry in journal.entries() if entry.struck == wanted][-1:]
    elif amendment.action == "rename" and not (
        which.startswith("#") and _READING_RANGE.fullmatch(which)
    ):
        key = station_key(which)
        numbers = [e.number for e in journal.entries() if station_key(e.reading.station) == key]
        if not numbers:
            raise InputError(f'No reading has the station "{which}".')
    elif match := _READING_RANGE.fullmatch(which):
        low, high = int(match[1]), int(match[2] or match[1])
        numbers = [entry.number for entry in journal.entries() if low <= entry.number <= high]
    else:
        raise InputError(f'Give a reading\'s number, as in 12 or 12-15, or last; not "{which}".')
    if not numbers:
        raise InputError(f"There is no reading {which} to {amendment.action}.")
    return numbers
