"""Ways in which a reading could go unnoticed, count twice, or leave the operator waiting."""

import os
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest
from live import Cable, gga

from fielddetect.acquisition.arrivals import Bytes, Inbox
from fielddetect.acquisition.decoding import MeterChannel
from fielddetect.acquisition.journal import Journal, Setup, read_journal, schema
from fielddetect.acquisition.options import RecordOptions
from fielddetect.acquisition.profiles import load_profile
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.events import MessageEvent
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


def played(journal, pieces, said):
    """Run the loop in this process, over bytes that are all waiting already."""
    inbox, intake = Inbox(), Intake(journal, Options(), said.append, None)
    for piece in pieces:
        inbox.put(Bytes("meter", piece))
    inbox.stopping.set()
    operator, meter = (
        OperatorInput(intake, CSV, bool, manual=False),
        MeterChannel(CSV, journal, intake.warn),
    )
    return loop.Loop(inbox, intake, operator, VerdictRequest(journal.path, "site"), meter).run(bool)


def texts(events):
    return "\n".join(event.text for event in events if isinstance(event, MessageEvent))


def test_a_flood_holds_up_neither_the_notes_nor_the_verdict_nor_ctrl_c(cable, record):
    recorder = record(*on(cable))
    # Padded, so that the backlog is few rows.
    with flooding(cable, b"A,10:00:00,1.234".ljust(600) + b"\nB,10:05:00,1.250\n"):
        recorder.until("verdict")
        recorder.until("note", "In the journal already")
        assert recorder.end()["final"]
    assert len(recorder.of("reading")) == 2


def test_a_time_without_a_date_finds_its_fix(cable, record, tmp_path):
    receiver = Cable(tmp_path / "gnss")
    recorder = record(*on(cable), "--gnss", receiver.name, "--antenna-height", 2)
    receiver.send(gga(46.2, 4, 352.0) * 3)
    cable.send("A,1.2")
    recorder.until("warning", '"A,1.2" has come without a line end')
    cable.send(f"B,{datetime.now(UTC):%H:%M:%S},1.250\n")
    assert recorder.until("reading", station="B")["elevation_m"] == 350
    recorder.until("warning", "Skipped 1 line")


def test_every_reading_that_cannot_be_saved_is_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "PATIENCE_S", 0.05)
    path, said = str(tmp_path / "site.db"), []
    rows = [f"P{n},10:{n // 60:02}:{n % 60:02},1.234\n".encode() for n in range(300)]
    with Journal(path) as journal, closing(sqlite3.connect(path)) as other:
        # As on a full disk, the very first write fails, and not only the commit.
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StorageError, match="Another program"):
            played(journal, rows, said)
    assert all(f"NOT SAVED: station P{n} " in texts(said) for n in range(300))
    assert all(isinstance(event, MessageEvent) for event in said)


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
