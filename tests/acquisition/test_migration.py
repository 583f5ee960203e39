"""A format 1 journal with two sessions, a copied peg list, amendments and a count of noise."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from fielddetect.acquisition import typed
from fielddetect.acquisition.journal import Journal, read_journal
from fielddetect.model.errors import InputError
from fielddetect.workflows.live.notebook import amend_file

# Written by the last release of format 1, from synthetic readings. It must never be written again.
RELEASED = Path(__file__).with_name("synthetic_journal_v1_resumed.db")
TABLES = ("sessions", "files", "received", "readings", "amendments", "notes")

# With a cache of one page, SQLite has written into the file itself before the kill.
KILLED = """
import os, sys
from fielddetect.acquisition.journal import Journal
journal = Journal(sys.argv[1])
journal._db.execute("PRAGMA cache_size = 1")
journal._db.set_trace_callback(
    lambda statement: statement.startswith(sys.argv[2]) and os.kill(os.getpid(), 9)
)
journal.write("note", None, {"text": "long " * 100_000})
journal.commit()
"""


@pytest.fixture
def journal(tmp_path):
    return str(shutil.copy(RELEASED, tmp_path / "site.db"))


def stored(path):
    with closing(sqlite3.connect(f"{Path(path).as_uri()}?mode=ro", uri=True)) as database:
        return {table: database.execute(f"SELECT * FROM {table}").fetchall() for table in TABLES}


def version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_it_opens_whole_and_reading_changes_nothing(journal):
    Path(journal).chmod(0o444)
    contents = read_journal(journal)
    assert [(e.reading.station, e.reading.gravity_mgal, e.struck) for e in contents.entries] == [
        ("B", 4321.0, False),
        ("1", 4321.012, False),
        ("2", 4321.004, False),
        ("3", 4320.998, False),
        ("4", 4321.001, False),
        ("4", 432.1, True),
        ("B", 4321.004, False),
    ]
    assert (contents.setup.options.density, contents.setup.flags["manual"]) == (2100, True)
    assert b"3,4,0,100.051" in contents.files["stations"].data
    assert list(contents.notes.values()) == [1]
    assert amend_file(journal, [])[2].notebook == []
    assert Path(journal).read_bytes() == RELEASED.read_bytes()


def test_the_first_entry_makes_it_format_2_and_keeps_every_row(journal):
    with pytest.raises(InputError, match="no reading 99"):
        amend_file(journal, [typed.Note("a drain", "2"), typed.Amendment("strike", "99")])
    assert version(journal) == 1
    *_, contents = amend_file(journal, [typed.Note("a drain", "2")])
    assert [(e.station, e.content) for e in contents.notebook] == [("2", {"text": "a drain"})]
    assert (version(journal), stored(journal)) == (2, stored(RELEASED))


@pytest.mark.parametrize("before", ["PRAGMA user_version =", "COMMIT"])
def test_a_migration_killed_halfway_loses_nothing(journal, before):
    killed = subprocess.run([sys.executable, "-c", KILLED, journal, before], check=False)
    assert abs(killed.returncode) == 9  # the signal, or on Windows the status
    if before == "COMMIT":
        assert Path(journal).read_bytes() != RELEASED.read_bytes()
    assert read_journal(journal) == read_journal(str(RELEASED))
    assert (version(journal), stored(journal)) == (1, stored(RELEASED))
    assert len(amend_file(journal, [typed.Height(100.1, "2")])[2].notebook) == 1


def test_a_kind_of_entry_from_a_later_release_is_kept_and_passed_over(journal, run):
    with Journal(journal) as opened:
        opened.write("hole", "2", {"depth_m": 4.5})
        opened.commit()
    assert "hole" in run("amend", journal).stdout
    run("detect", journal)
