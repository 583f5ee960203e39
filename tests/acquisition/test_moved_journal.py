"""A journal that loses its place, or lies where it cannot be written."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

import pytest
from live import Recorder

from fielddetect.acquisition.journal import Journal, places, read_journal, schema
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.readings import Reading

moves = pytest.mark.skipif(os.name != "posix", reason="Windows moves no open file")
read_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def add(journal, name):
    journal.add(Reading(station=name, clock=datetime(2025, 5, 12), gravity_mgal=1.5))


def names(path):
    return "".join(entry.reading.station for entry in read_journal(str(path)).entries)


def replaced(path):
    path.unlink()
    path.write_text("another file")


MISHAPS = {
    "deleted": Path.unlink,
    "moved": lambda path: path.rename(path.with_name("moved.db")),
    "replaced": replaced,
    "folder deleted": lambda path: shutil.rmtree(path.parent),
    "folder moved": lambda path: path.parent.rename(path.parent.with_name("elsewhere")),
}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "site").mkdir()
    return tmp_path / "site" / "site.db"


@pytest.mark.skipif(os.name != "nt", reason="only Windows holds on to an open file")
@pytest.mark.parametrize("mishap", ["deleted", "moved", "folder deleted"])
def test_windows_keeps_an_open_journal_in_its_place(path, mishap):
    with Journal(str(path)) as journal:
        add(journal, "A")
        journal.commit()
        with pytest.raises(PermissionError):
            MISHAPS[mishap](path)
        add(journal, "B")
        journal.commit()
        assert not journal.moves()
    assert names(path) == "AB"


@moves
@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("moment", range(4))
@pytest.mark.parametrize("is_inside", [False, True])
def test_every_reading_is_kept_once_wherever_the_file_goes(
    path, mishap, moment, is_inside, monkeypatch
):
    monkeypatch.chdir(path.parent if is_inside else path.parents[1])
    with Journal(path.name if is_inside else str(path)) as journal:
        add(journal, "A")
        journal.commit()
        steps = [lambda: add(journal, "B"), lambda: add(journal, "C"), journal.commit]
        steps.insert(moment, lambda: MISHAPS[mishap](path))
        for step in steps:
            step()
        [news] = journal.moves()
        add(journal, "D")
        journal.commit()
        assert not journal.moves()
        with pytest.raises(InputError, match="another fielddetect"):
            Journal(journal.path)
    assert names(journal.path) == "ABCD"
    assert str(Path(journal.path).resolve()) in news
    if mishap == "replaced":
        assert path.read_text() == "another file"


@moves
def test_with_no_place_for_a_copy_nothing_is_promised(path, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    monkeypatch.setattr(tempfile, "tempdir", str(path.parent))
    with Journal(str(path)) as journal:
        shutil.rmtree(path.parent)
        with pytest.raises(StorageError, match=r"MOVED OR DELETED.*no copy"):
            add(journal, "A")


@moves
def test_a_moved_journal_that_another_program_holds_is_given_up(path, monkeypatch):
    monkeypatch.setattr(schema, "PATIENCE_S", 0.05)
    with Journal(str(path)) as journal:
        moved = path.rename(path.with_name("moved.db"))
        with closing(sqlite3.connect(moved)) as other:
            other.execute("BEGIN EXCLUSIVE")
            with pytest.raises(StorageError, match="no copy"):
                journal.moves()
    assert [file.name for file in path.parent.iterdir()] == ["moved.db"]


@moves
def test_a_copy_that_cannot_be_taken_over_stops_the_recording_and_is_named(path):
    with Journal(str(path)) as journal:
        add(journal, "A")
        journal.commit()
        shutil.rmtree(path.parent)
        path.parent.mkdir()
        other = places.WriterLock(str(path))
        with pytest.raises(StorageError, match=r"NOTHING MORE IS RECORDED.*site\.db"):
            journal.moves()
    assert (names(path), other.path.exists()) == ("A", True)
    other.release()


@moves
def test_a_journal_deleted_just_before_the_end_is_put_back(path):
    recorder = Recorder("--manual", "--journal", path.name, folder=path.parent)
    recorder.type("A 1.5")
    recorder.until("reading")
    path.unlink()
    assert recorder.end()["final"]
    assert any("DELETED" in event["message"] for event in recorder.of("warning"))
    assert names(path) == "A"


@contextmanager
def crashed_and_read_only(path, file_mode):
    """A copy taken within a write, as a user who cannot write in its folder meets it."""
    with Journal(str(path)) as journal:
        add(journal, "A")
        journal.commit()
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(path)) as cut:
        cut.execute("PRAGMA cache_size = 1")
        cut.execute("UPDATE readings SET station = 'X'")
        cut.execute("INSERT INTO received VALUES (NULL, 1, '', '', zeroblob(500000))")
        for file in path.parent.iterdir():
            Path(shutil.copy(file, folder)).chmod(file_mode)
        Path(folder).chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            yield Path(folder) / path.name
        finally:
            os.seteuid(user)


@read_only
@pytest.mark.parametrize("file_mode", [0o444, 0o666])
def test_a_crashed_journal_opens_in_a_read_only_folder(path, file_mode):
    with crashed_and_read_only(path, file_mode) as copy:
        assert names(copy) == names(copy) == "A"


@read_only
def test_a_crashed_journal_that_cannot_be_copied_says_why(path, monkeypatch):
    with crashed_and_read_only(path, 0o444) as copy:
        monkeypatch.setattr(tempfile, "tempdir", str(copy.parent))
        with pytest.raises(InputError, match=r"crash.*with site\.db-journal"):
            names(copy)
