"""Ways in which a reading could go unnoticed, count twice, or leave the operator waiting."""

import os
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from live import Cable, gga

from fielddetect.acquisition.arrivals import Bytes, Inbox
from fielddetect.acquisition.decoding import MeterChannel
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Journal, Setup, read_journal, schema, writer
from fielddetect.acquisition.options import RecordOptions
from fielddetect.acquisition.profiles import load_profile
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.events import MessageEvent, Recorded
from fielddetect.model.options import Options
from fielddetect.workflows.live import loop, recording
from fielddetect.workflows.live.intake import Intake
from fielddetect.workflows.live.operator import OperatorInput
from fielddetect.workflows.live.verdict import VerdictRequest

CSV = load_profile("generic-csv")


def on(cable):
    return "--port", cable.name, "--profile", "generic-csv"


@contextmanager
def flooding(cable, data):
    """Send this again and again, as fast as the port takes it."""
    done = threading.Event()

    def send():
        left = b""
        while not done.is_set():
            left = left or data
            try:
                left = left[cable.write(left) :]
            except BlockingIOError:
                done.wait(0.002)

    cable.never_wait()
    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def played(journal, pieces, said, track=None, announce=bool):
    """Run the loop in this process, over bytes that are all waiting already."""
    inbox, intake = Inbox(), Intake(journal, Options(), said.append, track)
    for piece in pieces:
        inbox.put(Bytes("meter", piece))
    inbox.stopping.set()
    operator, meter = (
        OperatorInput(intake, CSV, bool, manual=False),
        MeterChannel(CSV, journal, intake.warn),
    )
    return loop.Loop(inbox, intake, operator, VerdictRequest(journal.path, "site"), meter).run(
        announce
    )


def texts(events):
    return "\n".join(event.text for event in events if isinstance(event, MessageEvent))


@pytest.mark.slow
def test_a_flood_holds_up_neither_the_notes_nor_the_verdict_nor_ctrl_c(cable, record):
    recorder = record(*on(cable))
    # Padded, so that the backlog is few rows.
    with flooding(cable, b"A,10:00:00,1.234".ljust(600) + b"\nB,10:05:00,1.250\n"):
        recorder.until("verdict")
        recorder.until("note", "In the journal already")
        assert recorder.end()["final"]
    assert len(recorder.of("reading")) == 2


@pytest.mark.slow
def test_a_time_without_a_date_finds_its_fix(cable, record, tmp_path):
    receiver = Cable(tmp_path / "gnss")
    recorder = record(*on(cable), "--gnss", receiver.name, "--antenna-height", 2)
    receiver.send(gga(46.2, 4, 352.0) * 3)
    cable.send("A,1.2")
    recorder.until("warning", '"A,1.2" has come without a line end')
    cable.send(f"B,{datetime.now(UTC):%H:%M:%S},1.250\n")
    assert recorder.until("reading", station="B")["elevation_m"] == 350
    recorder.until("warning", "Skipped 1 line")


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_every_reading_that_cannot_be_saved_is_shown(tmp_path, monkeypatch, lock):
    monkeypatch.setattr(schema, "PATIENCE_S", 0.05)
    path, said = str(tmp_path / "site.db"), []
    rows = [f"P{n},10:{n // 60:02}:{n % 60:02},1.234\n".encode() for n in range(300)]
    with Journal(path) as journal, closing(sqlite3.connect(path)) as other:
        # As on a full disk, the very first write fails, and not only the commit.
        with pytest.raises(StorageError, match="Another program"):
            played(journal, rows, said, announce=lambda: other.execute(f"BEGIN {lock}"))
        # Nor is each further reading waited for again.
        assert journal._db.execute("PRAGMA busy_timeout").fetchone() == (0,)
    assert all(f"NOT SAVED: station P{n} " in texts(said) for n in range(300))
    assert all(isinstance(event, MessageEvent) for event in said)


def test_readings_are_shown_when_the_journal_can_no_longer_be_read(tmp_path):
    path, said = str(tmp_path / "site.db"), []
    with Journal(path) as journal, closing(sqlite3.connect(path, isolation_level=None)) as other:
        played(journal, [b"A,10:00:00,1.234\n"], [])
        with pytest.raises(StorageError, match="cannot be read"):
            played(
                journal,
                [b"B,1.250\nC,1.261\n", b"D,1.270\n"],
                said,
                announce=lambda: other.execute("UPDATE readings SET value = 'x'"),
            )
    assert all(f"NOT SAVED: station {name} " in texts(said) for name in "BCD")


@pytest.mark.parametrize("has_crashed", [False, True])
def test_a_reading_does_not_wait_for_a_long_earlier_track(tmp_path, monkeypatch, has_crashed):
    path, said, start = str(tmp_path / "site.db"), [], datetime(2025, 5, 12, 10)
    row = b"A,2025-05-12T10:25:00Z,1.234\n"
    with Journal(path) as journal:
        journal.begin(Setup({"antenna_height": 2}))
        with monkeypatch.context() as patch:
            for second in range(1800):
                at = start + timedelta(seconds=second)
                patch.setattr(writer, "_now", at.isoformat)
                journal.keep_raw("gnss", gga(46.2, 4, "352.000", at).encode())
                journal.keep_raw("meter", b"\n")
        journal.commit()
        journal.begin(Setup())
        if has_crashed:  # between saving the reading and placing it
            played(journal, [row], said)
        played(journal, [row], said, AntennaTrack(1))
    [acknowledged] = (event.reading for event in said if isinstance(event, Recorded))
    [kept] = (entry.reading for entry in read_journal(path).entries)
    assert acknowledged.position is None
    assert (*kept.position, kept.elevation_m) == pytest.approx((50.77, 15.06, 350))


def test_rows_without_a_time_that_come_again_are_pointed_out(tmp_path):
    path, said, dump = str(tmp_path / "site.db"), [], b"A,1.234\nB,1.250\nC,1.261\nD,1.240\n"
    with Journal(path) as journal:
        played(journal, [dump, b"A,1.234\nE,1.255\n"], said)
        assert "strike" not in texts(said)
        played(journal, [dump, b"F,1.270\n"], said)
    assert "type: strike 7-10" in texts(said)
    contents = read_journal(path)
    assert len(contents.entries) == 11
    assert any("sent again" in note for note in contents.notes)


def test_ctrl_c_during_the_last_verdict_says_that_the_readings_are_safe(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "verdict_on", lambda case: signal.raise_signal(signal.SIGINT))
    said = []
    with Journal(str(tmp_path / "site.db")) as journal, pytest.raises(KeyboardInterrupt):
        played(journal, [b"A,1.234\n"], said)
    assert "fielddetect detect site" in texts(said)


def watched(folder, profile):
    """Record a watched file, with Ctrl-C at the start. Gives the journal's values."""

    def emit(event):
        signal.raise_signal(signal.SIGINT) if not stopped else None
        stopped.append(event)

    stopped, path = [], str(folder / "site.db")
    recording.record(
        path, RecordOptions(watch=str(folder / "log.txt"), profile=profile), Options(), emit
    )
    return [entry.reading.gravity_mgal for entry in read_journal(path).entries]


def test_a_watched_file_is_read_again_under_another_profile(tmp_path):
    (tmp_path / "log.txt").write_text("A;1.234\nB;1.250\n")
    mine = tmp_path / "mine.toml"
    mine.write_text('[fields]\ndelimiter = ";"\ncolumns = ["station", "gravity"]\n')
    assert watched(tmp_path, "generic-csv") == []
    assert watched(tmp_path, str(mine)) == [1.234, 1.25]
    mine.write_text("# A remark changes nothing.\n" + mine.read_text())
    assert watched(tmp_path, str(mine)) == [1.234, 1.25]


def test_a_last_line_that_a_crash_left_raw_is_taken_once(tmp_path):
    (tmp_path / "log.txt").write_bytes(data := b"A,1.234\nB,1.250")
    with Journal(str(tmp_path / "site.db")) as journal:
        journal.begin(Setup({"watch": "log.txt", "profile": "generic-csv"}, CSV.text))
        journal.keep_raw("file", data)
        journal.add(CSV.parser().feed("A,10:00:00,1.234", 1))
        journal.commit()
    assert watched(tmp_path, "generic-csv") == watched(tmp_path, "generic-csv") == [1.234, 1.25]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_or_a_port_is_not_watched(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="--port"):
        RecordOptions(watch=str(tmp_path / "pipe")).resumed(Setup())
