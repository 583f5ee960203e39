"""Ports that are shared, and a receiver over a restart, on the test's own cables."""

import errno
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest
import serial
from live import PATIENCE_S, Cable, gga

from fielddetect.acquisition.arrivals import Bytes, Inbox, Notice
from fielddetect.acquisition.feeds import SerialFeed
from fielddetect.acquisition.journal import Setup
from fielddetect.acquisition.options import RecordOptions
from fielddetect.acquisition.ports import open_port
from fielddetect.acquisition.profiles import Link
from fielddetect.model.errors import InputError

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's terminals")
TIOCGEXCL = 0x80045440


def on(cable):
    return "--port", cable.name, "--profile", "generic-csv", "--utc-offset", 0


@contextmanager
def another_reader(cable):
    reads = "import os, select\nwhile select.select([0], [], []): os.read(0, 3)"
    other = subprocess.Popen([sys.executable, "-Sc", reads], stdin=cable.laptop)
    try:
        yield f"(process {other.pid})"
    finally:
        other.kill()
        other.wait()


def is_shut(cable):
    import fcntl

    try:
        return any(fcntl.ioctl(cable.laptop, TIOCGEXCL, bytes(4)))
    except OSError as error:
        if error.errno == errno.ENOSYS:
            pytest.skip("qemu cannot ask whether a port is shut")
        raise


@linux_only
def test_a_program_that_has_the_port_already_is_named(cable, record):
    with another_reader(cable) as other:
        recorder = record(*on(cable), wait=False)
        recorder.end(None, status=2)
    assert other in " ".join(recorder.errors.split())


@linux_only
def test_our_own_child_is_no_rival(cable):
    # A child holds all of its parent's files until it has started its own program.
    with another_reader(cable):
        open_port(cable.name, Link()).close()


@linux_only
def test_one_port_under_two_names_is_one_port(cable):
    device = os.path.realpath(cable.name)
    with pytest.raises(InputError, match="same port"):
        RecordOptions(port=cable.name, gnss=device)
    with pytest.raises(InputError, match="--gnss none"):
        RecordOptions(port=device).resumed(Setup({"profile": "generic-csv", "gnss": cable.name}))


@linux_only
def test_the_port_is_shut_to_others_but_not_beyond_a_kill(cable, record):
    recorder = record(*on(cable))
    assert is_shut(cable)
    recorder.kill()
    for _ in range(500):
        time.sleep(0.02 * is_shut(cable))
    assert not is_shut(cable)


@pytest.mark.slow
@linux_only
def test_no_spliced_name_is_saved_when_root_gets_in(cable, record):
    if os.geteuid():
        pytest.skip("only root gets in")
    recorder = record(*on(cable))
    with another_reader(cable) as other:
        for name in range(100, 200):
            for scrap in (f"{name}", ",1.234\n"):
                cable.send(scrap)
                time.sleep(0.003)
        recorder.until("warning", other)
    recorder.until("note", "Reconnected")
    cable.send("\n200,1.250\n")
    recorder.until("reading", station="200")
    assert len(recorder.of("reading")) == 1
    assert not [event for event in recorder.of("warning") if "cable" in event["message"]]


@linux_only
def test_parity_is_checked_and_marked(cable):
    import termios

    with closing(open_port(cable.name, Link(parity="E"))) as port:
        flags = termios.tcgetattr(port.fileno())[0]
    asked = termios.INPCK | termios.PARMRK
    assert flags & (asked | termios.IGNPAR) == asked


def test_a_dump_after_a_restart_is_placed_by_the_earlier_track(cable, record, tmp_path):
    receiver = Cable(tmp_path / "gnss")
    recorder = record(*on(cable), "--gnss", receiver.name, "--antenna-height", 2)
    then = datetime.now(UTC)
    receiver.send(gga(46.2, 4, 352.0))
    recorder.until("warning", "rounded")
    recorder.end()
    receiver.pull()
    other = Cable(tmp_path / "other")
    recorder = record("--port", other.name, "--antenna-height", 1)
    recorder.until("warning", "It is waited for")
    other.send(f"B,{then:%H:%M:%S},1.250\n")
    reading = recorder.until("reading")
    assert (reading["latitude"], reading["elevation_m"]) == pytest.approx((50.77, 350))


@linux_only
def test_after_a_failed_read_the_feed_goes_on_and_does_not_blame_the_cable(cable, monkeypatch):
    def fails(*_):
        # As when root's program, which a user cannot see, takes the bytes between select and read.
        monkeypatch.undo()
        raise serial.SerialException("device reports readiness to read but returned no data")

    def next_of(kind):
        end = time.monotonic() + PATIENCE_S
        while not (found := [one for one in waiting if isinstance(one, kind)]):
            assert time.monotonic() < end
            assert not inbox.is_drained, "the feed has ended"
            waiting.extend(inbox.take(0.1))
        waiting.remove(found[0])
        return found[0]

    inbox, waiting = Inbox(), []
    monkeypatch.setattr(serial.Serial, "read", fails)
    inbox.start(SerialFeed(cable.name, Link(), "meter"), "meter")
    try:
        assert "nother program" in next_of(Notice).text
        assert "Reconnected" in next_of(Notice).text
        cable.send("A")
        assert next_of(Bytes).data == b"A"
    finally:
        inbox.stopping.set()
