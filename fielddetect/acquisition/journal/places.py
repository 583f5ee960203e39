"""Where a journal lies: one writer to a place, and a new place for one that has lost its own."""

from __future__ import annotations

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from fielddetect.acquisition.journal import schema
from fielddetect.formats.source import is_journal
from fielddetect.model.errors import InputError
from fielddetect.model.messages import Message


class Place:
    """A file under its full name, by which SQLite finds the log that undoes a cut write."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).resolve()
        self._file = self.path.stat()

    def is_at(self, path: str | Path) -> bool:
        try:
            return os.path.samestat(self._file, Path(path).stat())
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError:  # it cannot be told, and the next write will show
            return True

    @property
    def is_lost(self) -> bool:
        return not self.is_at(self.path)


def rescue(connection: sqlite3.Connection, path: str) -> str | None:
    """Copy a journal that is still open to the first place that takes it, over no other file."""
    for refuge in _refuges(Path(path)):
        try:
            refuge.touch(exist_ok=False)
        except OSError:
            continue
        try:
            with closing(schema.connect(str(refuge), "rw")) as copy:
                connection.backup(copy, progress=_give_up_if_held)
        except (OSError, sqlite3.Error) as error:
            with suppress(OSError):
                refuge.unlink()
            if isinstance(error, TimeoutError):  # as it would be for every other place
                break
        else:
            return str(refuge)
    return None


def _give_up_if_held(status: int, *_: int) -> None:
    """SQLite has waited its time already, and Python would try again for ever."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise TimeoutError


def _refuges(path: Path) -> Iterator[Path]:
    name = f"{path.stem}-rescued-{datetime.now():%Y%m%d-%H%M%S}{path.suffix}"
    yield path
    yield path.with_name(name)
    with suppress(RuntimeError):
        yield Path.home() / name
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / name


class WriterLock:
    """One writer to a journal.

    The lock is an empty database beside it, held in an open transaction. That works on every system
    that SQLite does, ends with the process however it ends, and leaves the journal free for readers.
    """

    def __init__(self, journal: str) -> None:
        self.path = Path(f"{Path(journal).resolve()}-lock")
        self.connection = sqlite3.connect(self.path, timeout=0.2, isolation_level=None)
        try:
            self.connection.execute("PRAGMA journal_mode = OFF")
            self.connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self.connection.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            problem = (
                "another fielddetect is recording into this journal. Stop that one first, or type"
                " corrections into its terminal."
            )
            raise InputError.at(journal, None, Message("journal_in_use", problem)) from None
        self._place = Place(str(self.path))

    def release(self) -> None:
        # Removed while still held, so that nobody locks a file that is about to go.
        try:
            if not self._place.is_lost:  # or the name may be another writer's by now
                self.path.unlink(missing_ok=True)
        except OSError:  # Windows removes no open file
            self.connection.close()
            with suppress(OSError):
                self.path.unlink()
        self.connection.close()


def check_place(path: str) -> None:
    place = Path(path)
    if place.is_dir() or not place.parent.is_dir():
        raise InputError.at(path, None, "give the journal a file name in a folder that exists.")
    if place.exists() and (not place.is_file() or place.stat().st_size) and not is_journal(path):
        problem = "this file exists and is no journal, so it is left alone. Choose another name."
        raise InputError.at(path, None, problem)
