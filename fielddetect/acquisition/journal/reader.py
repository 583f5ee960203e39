"""Read a journal, also while it is being written."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from fielddetect.acquisition.journal import schema
from fielddetect.acquisition.journal.schema import Entry, NotebookEntry, Setup
from fielddetect.formats.source import Source
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options

# A reader holds up the writer, so it takes a page at a time.
PAGE = 500
_CANNOT_WRITE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)
_NOTES = "SELECT text, lines FROM notes ORDER BY rowid"


@dataclass(frozen=True)
class Contents:
    setup: Setup
    entries: list[Entry]
    files: dict[str, Source]  # the copy of each file that an option named
    notes: dict[str, int]  # what was true of how many lines
    notebook: list[NotebookEntry]


@dataclass(frozen=True)
class History:
    """When things reached the journal, in UTC by the laptop's clock."""

    arrived: dict[int, datetime]  # by reading; for a session's first, when the session began
    files: list[tuple[datetime, str, Source]]  # each peg list and levelling book, by its option


def read_journal(path: str) -> Contents:
    with _opened(path) as connection:
        schema.check_version(connection, path)
        readings = list(entries(connection))
        return Contents(
            last_setup(connection),
            readings,
            files(connection),
            {str(text): int(lines) for text, lines in connection.execute(_NOTES)},
            notebook(connection, readings),
        )


def read_history(path: str) -> History:
    copies = (
        "SELECT session, option, CAST(name AS TEXT), CAST(content AS BLOB) FROM files"
        " WHERE option IN ('stations', 'heights') ORDER BY id"
    )
    with _opened(path) as connection:
        began = {
            key: schema.utc_of(at) for key, at in paged(connection, "sessions", "id, started_utc")
        }
        kept = [
            (began.get(session, datetime.min), option, Source(name, content))
            for session, option, name, content in connection.execute(copies).fetchall()
        ]
        rows = paged(connection, "readings", "id, session, at_utc")
        return History({key: began.pop(own, schema.utc_of(at)) for key, own, at in rows}, kept)


def read_setup(path: str) -> Setup:
    with _opened(path) as connection:
        schema.check_version(connection, path)
        return last_setup(connection)


@contextmanager
def _opened(path: str) -> Iterator[sqlite3.Connection]:
    """For writing where that is allowed, so that SQLite can undo a write that a crash cut.

    Where it is not, the write is undone in a private copy.
    """
    with readable(path):
        log = Path(f"{Path(path).resolve()}-journal")
        with closing(schema.connect(path, "rw")) as connection:
            try:
                connection.execute("PRAGMA schema_version").fetchall()
            except sqlite3.Error as error:
                if schema.result_code(error) & 0xFF not in _CANNOT_WRITE or not log.exists():
                    raise
            else:
                yield connection
                return
        with ExitStack() as stack:
            try:
                copy = str(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy.db")
                shutil.copyfile(log, f"{copy}-journal")
                shutil.copyfile(path, copy)
            except OSError as error:
                problem = (
                    "a crash cut the journal's last write. That cannot be undone where it lies, and"
                    f" no copy could be made ({error.strerror}). Copy it, with {log.name}, to a"
                    " folder that you can write in, and open it there."
                )
                raise InputError.at(path, None, problem) from error
            yield stack.enter_context(closing(schema.connect(copy, "rw")))


@contextmanager
def readable(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        sqlite3.Error,
        ValueError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        problem = (
            f"the journal cannot be read ({error}). If this is a copy, copy it again while no"
            f" reading is arriving, with {Path(path).name}-journal if that lies beside it."
        )
        raise InputError.at(path, None, problem) from error


def last_setup(connection: sqlite3.Connection) -> Setup:
    query = "SELECT way, profile, options FROM sessions ORDER BY id DESC LIMIT 1"
    for way, profile, options in connection.execute(query).fetchall():
        flags, said = schema.keywords(way), schema.keywords(options)
        if "avoid" in flags:  # where early releases kept it
            said["avoid"] = flags.pop("avoid")
        return Setup(flags, profile, Options(**said))
    return Setup()


def files(connection: sqlite3.Connection, only: str | None = None) -> dict[str, Source]:
    latest = "SELECT max(id) FROM files WHERE option = coalesce(?, option) GROUP BY option"
    columns = "option, CAST(name AS TEXT), CAST(content AS BLOB)"
    rows = connection.execute(f"SELECT {columns} FROM files WHERE id IN ({latest})", (only,))
    return {option: Source(name, content) for option, name, content in rows}


def entries(connection: sqlite3.Connection) -> Iterator[Entry]:
    names: dict[int, str] = {}
    struck: dict[int, bool] = {}
    for _, number, action, station in paged(
        connection, "amendments", "id, reading, action, CAST(station AS TEXT)"
    ):
        if action == "rename":
            names[number] = station
        else:
            struck[number] = action == "strike"
    values = {
        each.reading: each.content["value"]
        for each in _amended_notebook(connection)
        if each.kind == "value" and not each.struck
    }
    for row in paged(connection, "readings", schema.READING_COLUMNS):
        entry = schema.entry(row)
        if entry.number in names:
            entry = replace(entry, reading=replace(entry.reading, station=names[entry.number]))
        if entry.number in values:
            entry = replace(
                entry, reading=replace(entry.reading, gravity_mgal=values[entry.number])
            )
        yield replace(entry, struck=True) if struck.get(entry.number) else entry


def notebook(connection: sqlite3.Connection, readings: Iterable[Entry]) -> list[NotebookEntry]:
    """In the order of writing, with the amendments made, and under the stations' present names."""
    written = _amended_notebook(connection)
    wanted = {each.reading for each in written} - {None}
    at = {e.number: e.reading for e in readings if e.number in wanted} if wanted else {}
    return [
        replace(each, station=at[each.reading].station, line=at[each.reading].line)
        if each.reading in at
        else each
        for each in written
    ]


def _amended_notebook(connection: sqlite3.Connection) -> list[NotebookEntry]:
    if not schema.has_notebook(connection):
        return []
    latest: dict[int, NotebookEntry] = {}
    for row in paged(connection, "notebook", schema.NOTEBOOK_COLUMNS):
        each = schema.notebook_entry(row)
        latest[each.number] = replace(each, at_utc=latest.get(each.number, each).at_utc)
    return list(latest.values())


def paged(connection: sqlite3.Connection, table: str, columns: str) -> Iterator[Any]:
    """A table's rows in order. The first column must be the id."""
    query, last = f"SELECT {columns} FROM {table} WHERE id > ? ORDER BY id LIMIT {PAGE}", 0
    while rows := connection.execute(query, (last,)).fetchall():
        yield from rows
        last = rows[-1][0]
