"""The simulated meter as a process, with pyserial at the other end."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import serial

from fielddetect.acquisition.profiles import load_profile
from fielddetect.formats.meters import DamagedLine

SITE = ("--size", "40", "0")
STATIONS = {"1", *map(str, range(101, 122))}
READINGS = 2 * (21 + 3)


@pytest.fixture
def start(tmp_path):
    started = []

    def start_meter(profile, *words, speed=0):
        command = ["simulate", "--meter", profile, "--json", "--speed", str(speed), *SITE, *words]
        process = subprocess.Popen(
            [sys.executable, "-m", "fielddetect", *command], cwd=tmp_path, stdout=subprocess.PIPE
        )
        started.append(process)
        return process, json.loads(process.stdout.readline())

    yield start_meter
    for process in started:
        process.terminate()
        process.communicate()


def listen(process, name, poll=b""):
    """What each opening of the port brought, until the meter has ended, and the meter's events."""
    received, give_up = [], time.monotonic() + 120
    while process.poll() is None:
        assert time.monotonic() < give_up
        with suppress(OSError), serial.serial_for_url(name, timeout=0.02) as port:
            received.append(bytearray())
            while process.poll() is None and time.monotonic() < give_up:
                data = port.read(port.in_waiting or 1)
                received[-1] += data
                if poll and not data:
                    port.write(poll)
        time.sleep(0.02)
    assert process.returncode == 0
    return [bytes(part) for part in received if part], list(map(json.loads, process.stdout))


def parsed(profile, received):
    parser, readings, damaged = load_profile(profile).parser(), [], 0
    for part in received:
        for line in part.splitlines(keepends=True):
            text = line.decode(errors="replace")
            try:
                readings += filter(None, [parser.feed(text, 0, ended=text.endswith("\n"))])
            except DamagedLine:
                damaged += 1
    return readings, damaged


def test_the_port_carries_what_the_file_holds(start, run, tmp_path):
    (tmp_path / "site.db").touch()
    process, first = start("scintrex-cg5")
    assert first["command"] == (
        f"fielddetect record --port {first['port']} --profile scintrex-cg5"
        " --journal site-2.db --stations synthetic_positions.csv"
    )
    assert first["event"] == "port" and (tmp_path / first["stations"]).exists()
    run("simulate", "--meter", "scintrex-cg5", *SITE, "-o", "dump.txt")
    received, events = listen(process, first["port"])
    assert received == [(tmp_path / "dump.txt").read_bytes()]
    assert events[-1]["finished"] and "Buried: sphere" in events[-1]["answer"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "words"), [("scintrex-cg6", []), ("generic-csv", ["--socket"])]
)
def test_faults_lose_no_reading_and_forge_none(start, profile, words):
    process, first = start(profile, "--faults", "all", *words)
    received, events = listen(process, first["port"])
    readings, damaged = parsed(profile, received)
    has_tilt = profile == "scintrex-cg6"
    assert (len(received), damaged) == (2, 6)
    assert {r.station for r in readings} == STATIONS
    assert len({(r.clock, r.gravity_mgal) for r in readings}) == READINGS + has_tilt
    assert any((r.tilt_arcsec or 0) > 60 for r in readings) == has_tilt
    assert len({event["fault"] for event in events if "fault" in event}) == 6 + has_tilt


def test_a_reader_that_comes_back_gets_the_whole_dump(start):
    process, first = start("zls-burris", speed=4000)
    with serial.serial_for_url(first["port"], timeout=60) as port:
        assert port.readline()
    while json.loads(process.stdout.readline())["event"] != "waiting":
        pass
    readings, _ = parsed("zls-burris", listen(process, first["port"])[0])
    assert len({r.clock for r in readings}) == READINGS


@pytest.mark.slow
def test_a_polled_meter_speaks_only_when_asked(start, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        '[link]\npoll = "G?"\nline_end = "\\u0003"\n[fields]\ncomment = ""\ncolumns = ["station", "gravity"]'
    )
    process, first = start(str(path))
    with serial.serial_for_url(first["port"], timeout=0.3) as port:
        assert json.loads(process.stdout.readline())["event"] == "connected"
        assert not port.read()
        port.timeout = 60
        for station in (b"1,", b"1,", b"101,"):
            port.write(b"G?")
            assert port.read_until(b"\x03").startswith(station)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stream_names_its_stations_and_can_be_stopped(start, stop):
    process, first = start("lacoste-aliod", speed=20)
    with serial.Serial(first["port"]):
        process.stdout.readline()
        assert "type 1 and Enter" in json.loads(process.stdout.readline())["text"]
        process.send_signal(stop)
        assert process.wait(60) == 0
    assert json.loads(process.stdout.readlines()[-1])["finished"] is False
    assert not Path(first["port"]).parent.exists()


def test_a_live_meter_ends_with_the_truth_of_a_washout(start):
    process, opening = start("scintrex-cg5", "--socket", "--body", "washout,cover=0.5")
    received, events = listen(process, opening["port"])
    assert b"121" in b"".join(received)
    assert "washout at x 18.0 y 0.0, cover 0.5 m" in events[-1]["answer"][0]
