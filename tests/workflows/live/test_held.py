"""Saving waits neither for the screen nor for the analysis."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from live import PATIENCE_S

from fielddetect.acquisition.journal import read_journal
from fielddetect.model.events import MessageEvent, Recorded, VerdictEvent
from fielddetect.workflows.live import relay


def rows(numbers):
    return "".join(f"P{n},10:{n // 60:02}:{n % 60:02},1.234\n" for n in numbers)


def until_saved(path, count):
    end = time.monotonic() + PATIENCE_S
    while len(read_journal(str(path)).entries) < count:
        assert time.monotonic() < end
        time.sleep(0.05)


def analysis_of(process):
    [child] = [
        c for c in psutil.Process(process.pid).children() if "spawn_main" in str(c.cmdline())
    ]
    return child


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal's flow control")
def test_readings_are_saved_while_the_terminal_is_held_and_shown_after(cable, tmp_path):
    import termios

    screen, terminal = os.openpty()
    words = ("record", "--journal", "site.db", "--port", cable.name, "--profile", "generic-csv")
    process = subprocess.Popen(
        [sys.executable, "-m", "fielddetect", *words],
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        stdout=terminal,
        stderr=terminal,
    )
    try:
        shown = os.read(screen, 4096)
        termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
        analysis_of(process).kill()  # starting another flushes the screen
        for count in (10, 20, 30):
            cable.send(rows(range(count - 10, count)))
            until_saved(tmp_path / "site.db", count)
            time.sleep(0.6)
        termios.tcflow(terminal, termios.TCOON)
        while b"P29" not in shown:
            shown += os.read(screen, 4096)
        assert all(f" P{n} ".encode() in shown for n in range(29))
    finally:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_readings_are_acknowledged_while_the_analysis_stands_still(cable, record):
    recorder = record("--port", cable.name, "--profile", "generic-csv")
    (analysis := analysis_of(recorder.process)).suspend()
    try:
        for n in range(2):
            cable.send(rows([n]))
            recorder.until("reading", station=f"P{n}")
            time.sleep(1)
    finally:
        analysis.resume()
    assert recorder.end(signal.SIGINT)["final"]


def held(events):
    """What is shown of events that come while the screen hangs in an earlier one."""
    shown, hanging, released = [], threading.Event(), threading.Event()

    def show(event):
        hanging.set()
        released.wait()
        shown.append(event)

    with relay.Relay(show) as emit:
        emit(MessageEvent("note", "first"))
        hanging.wait()
        for event in events:
            emit(event)
        released.set()
    return shown[1:]


def test_a_long_hold_keeps_the_latest_lines_and_counts_the_rest(monkeypatch):
    monkeypatch.setattr(relay, "MAX_WAIT_S", -1)
    events = [Recorded(n, None, None, 1, None) for n in range(relay.MAX_WAITING + 700)]
    warning, *rest = held(events)
    assert "700 readings" in warning.text
    assert rest == events[700:]


def test_a_large_file_at_once_is_shown_whole():
    events = [MessageEvent("note", str(n)) for n in range(2 * relay.MAX_WAITING)]
    assert held(events) == events


def test_only_the_latest_running_verdict_waits():
    old, new, asked = (
        VerdictEvent(1, True),
        VerdictEvent(2, True),
        VerdictEvent(3, True, asked="next"),
    )
    assert held([old, asked, new]) == [asked, new]
