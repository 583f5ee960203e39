"""The journal's tables, and how readings and options are written in them.

Released journals must open for ever: a change here needs a new VERSION and a migration.
"""

from __future__ import annotations

import json
import math
import sqlite3
from dataclasses import dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading

APPLICATION_ID = int.from_bytes(b"FDJR")
VERSION = 2
# Readers and the writer lock the file for milliseconds; this outlasts a stalled USB stick.
PATIENCE_S = 20.0

# Format 2 added it. A new kind of entry needs no new format: readers pass over kinds they lack.
NOTEBOOK = """CREATE TABLE notebook (
    id INTEGER PRIMARY KEY, number INTEGER NOT NULL, at_utc TEXT NOT NULL, kind TEXT NOT NULL,
    station TEXT, reading INTEGER, content TEXT NOT NULL, struck INTEGER NOT NULL)"""
NOTEBOOK_COLUMNS = "id, number, at_utc, kind, station, reading, content, struck"
# What the content of each kind must hold.
_CONTENT = {
    "note": ("text", str),
    "height": ("elevation_m", float),
    "value": ("value", float),
    "hole": ("depth_m", float),
}
TABLES = (
    """CREATE TABLE sessions (
        id INTEGER PRIMARY KEY, started_utc TEXT NOT NULL, program TEXT NOT NULL,
        way TEXT NOT NULL, profile TEXT, options TEXT NOT NULL)""",
    """CREATE TABLE files (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL, option TEXT NOT NULL,
        name TEXT NOT NULL, content BLOB NOT NULL)""",
    """CREATE TABLE received (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL, at_utc TEXT NOT NULL,
        channel TEXT NOT NULL, bytes BLOB NOT NULL)""",
    """CREATE TABLE readings (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL, at_utc TEXT NOT NULL,
        station TEXT NOT NULL, clock TEXT NOT NULL, value REAL NOT NULL,
        as_typed INTEGER NOT NULL, details TEXT NOT NULL)""",
    "CREATE INDEX readings_by_time ON readings (substr(clock, 12))",
    """CREATE TABLE amendments (
        id INTEGER PRIMARY KEY, at_utc TEXT NOT NULL, reading INTEGER NOT NULL,
        action TEXT NOT NULL, station TEXT)""",
    "CREATE TABLE notes (text TEXT PRIMARY KEY, lines INTEGER NOT NULL)",
    NOTEBOOK,
)
READING_COLUMNS = "id, station, clock, value, as_typed, details"
_OWN_COLUMNS = ("station", "clock", "gravity_mgal")


@dataclass(frozen=True)
class Entry:
    """A reading in the journal, with its amendments made."""

    number: int
    reading: Reading
    as_typed: bool = False  # the value is in the units of the display, which the options give
    struck: bool = False


@dataclass(frozen=True)
class NotebookEntry:
    """Anything else that the crew wrote down. A later row with the same number amends it."""

    number: int
    kind: str
    station: str | None
    content: dict[str, Any]
    at_utc: datetime  # when it was first written
    reading: int | None = None  # that it was made at, whose station it has under any later name
    line: str = ""  # of that reading
    struck: bool = False


@dataclass(frozen=True)
class Setup:
    """How a recording was started. The next one takes from it whatever it is not told."""

    flags: dict[str, Any] = field(default_factory=dict)  # the port, the watched file and the like
    profile: str | None = None  # as TOML
    options: Options = field(default_factory=Options)


def connect(path: str, mode: str) -> sqlite3.Connection:
    uri = f"{Path(path).resolve().as_uri().replace('file://', 'file:////', _is_unc(path))}?mode={mode}"
    connection = sqlite3.connect(uri, uri=True, timeout=PATIENCE_S, isolation_level=None)
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def result_code(error: sqlite3.Error) -> int:
    """SQLite's extended code. Errors of Python's own wrapper have none."""
    return getattr(error, "sqlite_errorcode", 0)


def _is_unc(path: str) -> bool:
    """SQLite refuses a host in a file URI, but takes one at the start of the path."""
    return Path(path).resolve().drive.startswith("\\\\")


def check_version(connection: sqlite3.Connection, path: str) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError.at(path, None, "this database is no fielddetect journal.")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        problem = f"the journal has format {version}, from a later fielddetect. Upgrade to open it."
        raise InputError.at(path, None, problem)


def has_notebook(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= 2)


def stated(value: Reading | Options, leaving: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    return {
        part.name: getattr(value, part.name)
        for part in fields(value)
        if part.name not in leaving and getattr(value, part.name) != part.default
    }


def details(reading: Reading) -> dict[str, Any]:
    return stated(reading, _OWN_COLUMNS)


def utc_of(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=None)


def keywords(text: str) -> dict[str, Any]:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in json.loads(text).items()}


def entry(row: tuple[int, str, str, float, int, str]) -> Entry:
    number, station, clock, value, as_typed, more = row
    known = keywords(more)
    if not isinstance(station, str) or not _is_number(value) or not all(map(_fits, known.items())):
        raise ValueError(f"reading {number} is damaged")
    reading = Reading(
        station=station,
        clock=datetime.fromisoformat(clock),
        gravity_mgal=value,
        **{"source_line": number, **known},
    )
    if reading.clock.tzinfo:
        raise ValueError(f"the time of reading {number} is damaged")
    return Entry(number, reading, bool(as_typed))


def notebook_entry(
    row: tuple[int, int, str, str, str | None, int | None, str, int],
) -> NotebookEntry:
    _, number, at, kind, station, reading, text, struck = row
    content = dict(json.loads(text))
    is_whole = isinstance(number, int) and isinstance(station, str | None)
    if kind in _CONTENT:
        value = content.get(_CONTENT[kind][0])
        is_whole &= isinstance(value, str) if _CONTENT[kind][1] is str else _is_number(value)
    if kind == "hole":
        is_whole &= all(map(_is_number, content.values()))
    if not is_whole:
        raise ValueError(f"notebook entry {number} is damaged")
    written = utc_of(at).replace(microsecond=0)
    return NotebookEntry(number, kind, station, content, written, reading, struck=bool(struck))


def _fits(detail: tuple[str, object]) -> bool:
    """SQLite keeps no checksums, so a damaged cell comes back as it is."""
    name, value = detail
    if name in ("line", "meter", "survey", "operator"):
        return isinstance(value, str)
    if name in ("typed_position", "position", "xy_m"):
        return isinstance(value, tuple) and len(value) == 2 and all(map(_is_number, value))
    return _is_number(value) or (name == "tide_applied" and value is None)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < math.inf
