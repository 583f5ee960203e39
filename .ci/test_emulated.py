"""What a crew does, on an emulated platform, against the same on this one.

Run by this machine's pytest, with EMULATED_PYTHON naming what `windows` or `arm` has made.
"""

import json
import os
import pty
import re
import select
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
SURVEY = ("synthetic_cg5.txt", "--stations", "synthetic_pegs.csv")
PATIENCE_S = 600
# Each platform rounds a box's single-precision anomaly its own way, which moves the samples' weights
# by 1e-4. A few of the 400 bodies drawn by those weights are then others, and the median over them
# steps to a neighbour, some millimetres away. What is not drawn agrees far more closely.
FROM_DRAWS = ("cover_m", "width_m", "volume_m3")


@pytest.fixture(scope="module")
def emulated():
    return str(Path(os.environ["EMULATED_PYTHON"]).absolute())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Named as users name theirs."""
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "Deich Süd"))


def run(python, *words, typed=""):
    command = [python, "-m", "fielddetect", *words]
    done = subprocess.run(command, input=typed.encode(), capture_output=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_same_verdict(ours, theirs):
    assert ours["verdict"] == theirs["verdict"] == "anomaly"
    for our, their in zip(ours["targets"], theirs["targets"], strict=True):
        assert our.keys() == their.keys()
        for key, value in our.items():
            if isinstance(value, float):
                share = 0.01 if key in FROM_DRAWS else 1e-4
                assert their[key] == pytest.approx(value, rel=share, abs=1e-3), key
            elif isinstance(value, str):
                assert their[key] == value, key


def stations(python):
    return [
        json.loads(line)["station"]
        for line in run(python, "amend", "site.db", "--json").splitlines()
    ]


@pytest.fixture
def record(emulated):
    """Starts `record` in a terminal. Gives the process, a way to type, and a wait for words."""
    started = []

    def start(*words):
        ours, theirs = pty.openpty()
        command = [emulated, "-m", "fielddetect", "record", "--journal", "site.db", *words]
        # Only a process's own terminal turns Ctrl-C into a signal.
        process = subprocess.Popen(command, preexec_fn=lambda: os.login_tty(theirs))
        started.append((process, ours, theirs))
        shown = bytearray()

        def until(words):
            end = time.monotonic() + PATIENCE_S
            # Wine's console draws spaces by moving the cursor.
            while words.replace(" ", "").encode() not in re.sub(rb"\x1b\[[?\d;]*\w|\s", b"", shown):
                left_s = end - time.monotonic()
                assert left_s > 0 and select.select([ours], [], [], left_s)[0], bytes(shown)
                shown.extend(os.read(ours, 4096))

        return process, lambda line: os.write(ours, f"{line}\r".encode()), until

    yield start
    for process, *ends in started:
        process.kill()
        process.wait()
        for end in ends:
            os.close(end)


def test_selftest_passes(emulated):
    run(emulated, "selftest")


def test_the_readme_example_has_the_same_verdict(emulated):
    here, there = (
        run(python, "detect", *SURVEY, "--json") for python in (sys.executable, emulated)
    )
    assert_same_verdict(json.loads(here), json.loads(there))


def test_a_report_has_the_same_headings_and_pictures(emulated):
    outlines = []
    for python, name in ((sys.executable, "here.html"), (emulated, "there.html")):
        run(python, "report", *SURVEY, "-o", name)
        outlines.append(re.findall(r"<h[12].*?</h[12]>|<svg|<img", Path(name).read_text("utf-8")))
    assert outlines[0] and outlines[0] == outlines[1]


def test_a_recording_that_is_killed_and_resumed_ends_as_the_whole_dump(emulated, record):
    dump = Path(SURVEY[0]).read_bytes().splitlines(keepends=True)
    rows = [line for line in dump if len(line.split()) == 15]
    Path("dump.txt").write_bytes(b"".join(dump[: dump.index(rows[40])]))
    process, _, until = record("--watch", "dump.txt", *SURVEY[1:])
    until("#40")
    process.kill()
    process.wait()
    assert len(stations(emulated)) == 40

    Path("dump.txt").write_bytes(b"".join(dump))
    command = [emulated, "-m", "fielddetect", "record", "--journal", "site.db", "--json"]
    # Input stays open after the word, as a keyboard does.
    keys, typist = os.pipe()
    os.write(typist, b"quit\n")
    resumed = subprocess.run(command, stdin=keys, capture_output=True, timeout=PATIENCE_S)
    os.close(keys)
    os.close(typist)
    assert resumed.returncode == 0, resumed.stderr
    last = json.loads(resumed.stdout.splitlines()[-1])
    assert len(stations(sys.executable)) == len(rows)
    assert_same_verdict(json.loads(run(sys.executable, "detect", *SURVEY, "--json")), last)


def test_typed_names_keep_their_letters_and_quit_needs_no_second_enter(emulated, record):
    names = ["Süd1", "Söd1", "Řeka1"]
    process, type_in, until = record("--manual", "--spacing", "2")
    until("help lists the rest")
    for number, name in enumerate(names, 1):
        type_in(f"{name} 1000.0{number}")
        until(f"#{number}")
    type_in("quit")
    assert process.wait(PATIENCE_S) == 0
    run(emulated, "record", "--manual", "--journal", "site.db", typed="Süd2 1000.04\n")
    assert stations(emulated) == [*names, "Süd2"]


def test_a_meter_on_a_port_is_recorded_until_ctrl_c(emulated, record):
    # Wine opens a pseudo-terminal as a serial port, but cannot read it.
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        process, type_in, until = record("--port", port, "--profile", "generic-csv")
        until("Ctrl-C ends it")
        with server.accept()[0] as meter:
            meter.sendall(b"A,10:00:00,3827.161\r\nB,10:05:00,3827.199\r\n")
            until("#2")
            type_in("\x03")
            until("Inconclusive")
            assert process.wait(PATIENCE_S) == 0
    assert stations(emulated) == ["A", "B"]
