"""Write a journal. Nothing counts until `commit` has returned, and nothing is ever erased."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Literal, Self

from fielddetect.acquisition.journal import places, reader, schema
from fielddetect.acquisition.journal.schema import Entry, NotebookEntry, Setup
from fielddetect.formats.source import Source
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.readings import Reading
from fielddetect.version import __version__

MAX_NOTES = 50


class Journal:
    """An open journal, new or resumed."""

    def __init__(self, path: str, *, durable: bool = True) -> None:
        self.path, self.session = path, 0
        places.check_place(path)
        self._received: list[tuple[str, str, bytearray]] = []
        self._uncommitted: list[tuple[str, tuple[Any, ...]]] = []
        self._rows_before: list[int | None] = []
        self._moves: list[str] = []
        self._durable, self._is_gone = durable, False
        self._take_over()

    def _take_over(self) -> None:
        with self._storing():
            self._lock = places.WriterLock(self.path)
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        with reader.readable(self.path):
            self._db = schema.connect(self.path, "rwc")
            self._place = places.Place(self.path)
            is_new = not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            if not is_new:
                schema.check_version(self._db, self.path)
        with self._storing():
            # No write-ahead log: with one, a copy of the file alone would lack the latest readings.
            self._db.execute("PRAGMA journal_mode = DELETE")
            self._db.execute(f"PRAGMA synchronous = {'EXTRA' if self._durable else 'OFF'}")
            self._db.execute("PRAGMA fullfsync = ON")  # macOS flushes its disk only if asked so
        if is_new:
            self._write(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            self._write(f"PRAGMA user_version = {schema.VERSION}")
            for table in schema.TABLES:
                self._write(table)
            self.commit()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """What was not committed is dropped."""
        with suppress(AttributeError, sqlite3.Error):
            self._db.close()
        self._lock.release()

    def last_setup(self) -> Setup:
        with reader.readable(self.path):
            return reader.last_setup(self._db)

    def entries(self) -> Iterator[Entry]:
        with reader.readable(self.path):
            yield from reader.entries(self._db)

    def notebook(self) -> list[NotebookEntry]:
        with reader.readable(self.path):
            return reader.notebook(self._db, reader.entries(self._db))

    def files(self) -> dict[str, Source]:
        with reader.readable(self.path):
            return reader.files(self._db)

    def file(self, option: str) -> Source | None:
        """One copy, without reading the others: an elevation grid may be large."""
        with reader.readable(self.path):
            return reader.files(self._db, option).get(option)

    def received(self, channel: str) -> Iterator[bytes]:
        """What came in on a channel. An empty piece marks a break, where bytes may be missing."""
        with reader.readable(self.path):
            for _, own, data in reader.paged(self._db, "received", "id, channel, bytes"):
                if own == channel:
                    yield data

    def earlier_track(self) -> Iterator[tuple[bytes, datetime, float | None]]:
        """The receiver's bytes in earlier sessions, with their time and the antenna's height."""
        with reader.readable(self.path):
            ways = self._db.execute("SELECT id, way FROM sessions WHERE id < ?", (self.session,))
            poles = {number: schema.keywords(way).get("antenna_height") for number, way in ways}
            query = (
                "SELECT id, session, at_utc, bytes FROM received"
                " WHERE id > ? AND channel = 'gnss' AND session < ? ORDER BY id LIMIT ?"
            )
            # Not `paged`: the journal may move between two pages, and then has a new connection.
            last = 0
            while rows := self._db.execute(query, (last, self.session, reader.PAGE)).fetchall():
                for _, session, at, data in rows:
                    yield data, schema.utc_of(at), poles.get(session)
                last = rows[-1][0]

    def begin(self, setup: Setup) -> None:
        flags, options = json.dumps(setup.flags), json.dumps(schema.stated(setup.options))
        values = (_now(), __version__, flags, setup.profile, options)
        self.session = self._write("INSERT INTO sessions VALUES (NULL, ?, ?, ?, ?, ?)", *values)

    def keep_file(self, option: str, source: Source) -> bool:
        """Copy in a file that an option names, so that the journal is whole alone. True if new."""
        if self.file(option) == source:
            return False
        values = (self.session, option, source.name, source.data)
        return bool(self._write("INSERT INTO files VALUES (NULL, ?, ?, ?, ?)", *values))

    def keep_raw(self, channel: str, data: bytes) -> None:
        last = self._received[-1] if self._received else None
        if data and last and last[1] == channel and last[2]:
            last[2].extend(data)
        else:
            self._received.append((_now(), channel, bytearray(data)))

    def add(self, reading: Reading, *, as_typed: bool = False) -> Entry:
        values = (self.session, _now(), *_cells(reading), as_typed)
        number = self._write(
            "INSERT INTO readings (session, at_utc, station, clock, value, details, as_typed)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            *values,
        )
        return Entry(number, reading, as_typed)

    def complete(self, number: int, reading: Reading) -> None:
        """Put in a reading's place the same row, with a header or a position that it lacked."""
        query = "UPDATE readings SET station = ?, clock = ?, value = ?, details = ? WHERE id = ?"
        self._write(query, *_cells(reading), number)

    def at_time_of(self, reading: Reading) -> list[Entry]:
        """The readings at this time of any day, as they were received."""
        query = f"SELECT {schema.READING_COLUMNS} FROM readings WHERE substr(clock, 12) = ?"
        with self._storing():
            rows = self._db.execute(query, (reading.clock.time().isoformat(),))
            return [schema.entry(row) for row in rows]

    def amend(
        self,
        numbers: Iterable[int],
        action: Literal["rename", "strike", "restore"],
        station: str | None = None,
    ) -> None:
        for number in numbers:
            values = (_now(), number, action, station)
            self._write("INSERT INTO amendments VALUES (NULL, ?, ?, ?, ?)", *values)

    def write(
        self, kind: str, station: str | None, content: dict[str, Any], *, reading: int | None = None
    ) -> NotebookEntry:
        """Add an entry to the notebook."""
        with self._storing():
            # Format 1 becomes format 2 only now, and in the entry's own transaction.
            if not schema.has_notebook(self._db):
                self._write(schema.NOTEBOOK)
                self._write(f"PRAGMA user_version = {schema.VERSION}")
            last = self._db.execute("SELECT max(number) FROM notebook").fetchone()[0] or 0
        now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
        self.rewrite(entry := NotebookEntry(last + 1, kind, station, content, now, reading))
        return entry

    def rewrite(self, entry: NotebookEntry) -> None:
        """Amend the entry of this number, by a further row."""
        cells = (entry.kind, entry.station, entry.reading, json.dumps(entry.content), entry.struck)
        self._write(
            "INSERT INTO notebook VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", entry.number, _now(), *cells
        )

    def note(self, text: str, lines: int = 1) -> None:
        """Count lines under a remark that every later reading of the journal repeats."""
        self._write(
            "INSERT INTO notes SELECT ?1, ?2 WHERE (SELECT count(*) FROM notes) < ?3"
            " OR ?1 IN (SELECT text FROM notes)"
            " ON CONFLICT (text) DO UPDATE SET lines = lines + ?2",
            text,
            lines,
            MAX_NOTES,
        )

    @property
    def is_writing(self) -> bool:
        return self._db.in_transaction

    def commit(self) -> None:
        for at, channel, data in self._received:
            values = (self.session, at, channel, data)
            self._write("INSERT INTO received VALUES (NULL, ?, ?, ?, ?)", *values)
        self._received.clear()
        with self._storing():
            try:
                self._db.commit()
            except sqlite3.Error as error:
                self._move_after(error)
                self._db.commit()
        self._uncommitted.clear()

    def moves(self) -> list[str]:
        """Make sure that the file still has a name. Gives what the operator has yet to be told."""
        if self._place.is_lost:
            with self._storing():
                self._move()
        moves, self._moves = self._moves, []
        return moves

    def _write(self, statement: str, *values: Any) -> int:
        with self._storing():
            try:
                return self._execute(statement, values)
            except sqlite3.Error as error:
                self._move_after(error)
                return self._execute(statement, values)

    def _execute(self, statement: str, values: tuple[Any, ...]) -> int:
        if not self._db.in_transaction:
            self._db.execute("BEGIN IMMEDIATE")
            self._uncommitted, self._rows_before = [], self._last_rows()
        row = self._db.execute(statement, values).lastrowid or 0
        self._uncommitted.append((statement, values))
        return row

    def _last_rows(self) -> list[int | None]:
        tables = ["sessions", "files", "received", "readings", "amendments"]
        tables += ["notebook"] * schema.has_notebook(self._db)
        try:
            return [self._db.execute(f"SELECT max(id) FROM {t}").fetchone()[0] for t in tables]
        except sqlite3.OperationalError:  # a new journal has no tables yet
            return []

    def _move_after(self, error: sqlite3.Error) -> None:
        if schema.result_code(error) != sqlite3.SQLITE_READONLY_DBMOVED and not self._place.is_lost:
            raise error
        self._move()

    def _move(self) -> None:
        """Go on in a whole copy of a file that was moved or deleted, which can still be read."""
        old, again, rows_before = self._place, self._uncommitted, self._rows_before
        with suppress(sqlite3.Error):
            self._db.rollback()
        # The working folder may have been renamed, with the journal in it.
        is_same = old.is_at(self.path)
        path = (
            None if self._is_gone else self.path if is_same else places.rescue(self._db, self.path)
        )
        if path is None:
            self._is_gone = True
            raise StorageError(
                f"THE JOURNAL {self.path} WAS MOVED OR DELETED, or its disk pulled out, and no copy"
                " could be made. NOTHING MORE IS RECORDED. If you find the file, the readings"
                " acknowledged so far are in it: start again on it. If not, keep what this screen"
                " shows, and send all the readings again."
            )
        self.close()
        self.path, self._uncommitted = path, []
        try:
            self._take_over()
        except (InputError, OSError) as error:
            self._is_gone = True
            raise StorageError(
                f"THE JOURNAL {old.path} WAS MOVED OR DELETED. NOTHING MORE IS RECORDED. The"
                f" readings acknowledged so far are in {path}, which could not be opened: {error}"
            ) from error
        # A commit that failed only in clearing up has reached the file, and is not made twice.
        if self._last_rows() == rows_before:
            for statement, values in again:
                self._execute(statement, values)
        self._moves.append(
            f"The journal's folder was moved. Recording goes on in {self._place.path}."
            if is_same
            else f"THE JOURNAL {old.path} WAS MOVED, DELETED OR REPLACED. Every reading was copied"
            f" to {self._place.path}, and recording goes on there. Use that file: one that was"
            " moved gets no more readings."
        )

    @contextmanager
    def _storing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            # What is left to do is to show the unsaved readings, without a wait for each.
            with suppress(AttributeError, sqlite3.Error):
                self._db.execute("PRAGMA busy_timeout = 0")
            if schema.result_code(error) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                problem = "THE JOURNAL IS DAMAGED. Keep it, and record into a new one."
                raise StorageError(f"{self.path}: {problem} ({error})") from error
            raise StorageError(
                f"THE JOURNAL {self.path} CANNOT BE WRITTEN ({error}). NOTHING MORE IS RECORDED."
                f" Every reading acknowledged so far is in it. {_cause(error)}, then start"
                " again on the same journal and send the readings again."
            ) from error


def _cause(error: sqlite3.Error) -> str:
    """By SQLite's extended result code, whose low byte is the kind."""
    match schema.result_code(error) & 0xFF:
        case sqlite3.SQLITE_BUSY:
            return "Another program is holding it. Close that"
        case sqlite3.SQLITE_FULL:
            return "The disk is full. Free some space"
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return "It or its folder is read-only. Mend that"
        case sqlite3.SQLITE_CANTOPEN:
            return "It or its folder may be read-only, or the disk full. Mend that"
    return "The disk may be full, failing or pulled out. Mend that"


def _cells(reading: Reading) -> tuple[str, str, float, str]:
    details = json.dumps(schema.details(reading))
    return reading.station, reading.clock.isoformat(), reading.gravity_mgal, details


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
