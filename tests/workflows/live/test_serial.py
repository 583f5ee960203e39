import csv
import json
import random
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from live import Cable, gga, killed_again_and_again

import fielddetect
from fielddetect.inputs.opening import open_file
from fielddetect.model.options import Options

EXAMPLES = Path(__file__).parents[3] / "examples"
DUMP = (EXAMPLES / "synthetic_cg5.txt").read_bytes()
PEGS = EXAMPLES / "synthetic_pegs.csv"
LINES = DUMP.splitlines(keepends=True)
FIRST = next(number for number, line in enumerate(LINES) if b"TERRAIN---DATE" in line) + 1
HEADER, ROWS = b"".join(LINES[:FIRST]), LINES[FIRST:]
PROFILES = {
    "cg3": "scintrex-cg3",
    "cg5": "scintrex-cg5",
    "cg6": "scintrex-cg6",
    "burris": "zls-burris",
}


def rows(path):
    return [replace(row, source_line=0) for row in open_file(path, Options()).content.rows]


def on(cable, profile="scintrex-cg5"):
    return "--port", cable.name, "--profile", profile


def raw(journal):
    with closing(sqlite3.connect(journal)) as database:
        query = "SELECT bytes FROM received WHERE channel = 'meter' ORDER BY id"
        return b"".join(data for (data,) in database.execute(query))


@pytest.mark.slow
@pytest.mark.parametrize("meter", PROFILES)
def test_real_dumps_in_scraps_give_the_readings_of_the_files(
    meter, shared_data, cable, record, tmp_path
):
    listed = csv.DictReader((shared_data / "meters/expected.csv").read_text().splitlines())
    files = [row for row in listed if row["file"].startswith(meter)]
    assert files
    for expected in files:
        file = shared_data / "meters" / expected["file"]
        recorder = record(*on(cable, PROFILES[meter]))
        cable.send(file.read_bytes(), random.Random(1))
        recorder.until("reading", number=int(expected["readings"]))
        recorder.process.kill()
        recorder.process.wait()
        assert rows(tmp_path / "site.db") == rows(file), file.name
        (tmp_path / "site.db").unlink()


@pytest.mark.slow
def test_ctrl_c_ends_with_the_verdict_of_detect_and_the_journal_travels_alone(
    cable, record, run, tmp_path
):
    (tmp_path / "pegs.csv").write_bytes(PEGS.read_bytes())
    recorder = record(*on(cable), "--stations", "pegs.csv", "--fill", "water")
    cable.send(HEADER + b"".join(ROWS[:-20]))
    recorder.until("reading", number=len(ROWS) - 20)
    assert recorder.until("verdict", verdict="anomaly")["provisional"]
    assert json.loads(run("info", "site.db", "--json").stdout)["count"] == len(ROWS) - 20
    assert (
        "another fielddetect" in run("record", "--manual", "--journal", "site.db", status=2).stderr
    )
    cable.send(DUMP)
    recorder.until("reading", number=len(ROWS))
    last = recorder.end()
    assert (last["event"], last["final"], last["provisional"]) == ("verdict", True, False)
    assert len(recorder.of("reading")) == len(ROWS)
    direct = run(
        "detect", EXAMPLES / "synthetic_cg5.txt", "--stations", PEGS, "--fill", "water", "--json"
    )
    assert last["targets"] == json.loads(direct.stdout)["targets"]
    (tmp_path / "pegs.csv").unlink()
    assert sorted(path.name for path in tmp_path.glob("site*")) == ["site.db"]
    assert json.loads(run("detect", "site.db", "--json").stdout)["targets"] == last["targets"]
    assert fielddetect.detect(tmp_path / "site.db", fill="air").assumptions.fill_kg_m3 == 0


def test_kills_lose_and_double_nothing(cable, record, tmp_path):
    truth, acknowledged = rows(EXAMPLES / "synthetic_cg5.txt"), []
    for events in killed_again_and_again(tmp_path, DUMP, 5, random.Random(3)):
        acknowledged += [event["clock"] for event in events]
        kept = rows(tmp_path / "site.db")
        assert kept == truth[: len(kept)]
        assert set(acknowledged) <= {row.clock.isoformat() for row in kept}
    # On a busy machine every random kill may come before the first reading, so one comes after.
    last = record(*on(cable))
    cable.send(DUMP)
    last.until("reading", number=len(ROWS))
    last.kill()
    acknowledged += [event["clock"] for event in last.of("reading")]
    assert rows(tmp_path / "site.db") == truth
    assert len(set(acknowledged)) == len(acknowledged) > 50


def test_a_pulled_cable_reconnects_and_its_two_sides_never_join(cable, record, tmp_path):
    recorder = record(*on(cable, "generic-csv"))
    cable.send("A,10:00:00,3827.161\nB,10:05:00,3827.1")
    recorder.until("reading", station="A")
    cable.pull()
    recorder.until("warning", "is lost")
    cable.plug()
    recorder.until("note", "Reconnected")
    cable.send("99\nC,10:10:00,3827.300\n")
    recorder.until("reading", station="C")
    recorder.end()
    assert [row.gravity_mgal for row in rows(tmp_path / "site.db")] == [3827.161, 3827.3]


def test_garbage_is_kept_raw_counted_and_never_shown(cable, record, run, tmp_path):
    recorder = record(*on(cable))
    noise = random.Random(2).randbytes(3000) + b"\x1b[2J" + b"7" * 50_000 + b"\n"
    sent = HEADER + ROWS[0] + noise + ROWS[1]
    cable.send(sent)
    recorder.until("reading", number=2)
    last = recorder.end()
    assert last["verdict"] == "inconclusive"
    assert "--stations" in last["reason"]
    assert any("baud" in event["message"] for event in recorder.of("warning"))
    assert raw(tmp_path / "site.db") == sent
    shown = run("info", "site.db")
    assert "Skipped while recording" in shown.stderr
    assert "\x1b" not in shown.stdout + shown.stderr


def test_a_full_disk_stops_loudly_and_the_journal_resumes(cable, record, tmp_path):
    resource = pytest.importorskip("resource", reason="needs a cap on the size of files")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000))

    recorder = record(*on(cable), preexec_fn=small_disk)
    cable.send(HEADER)
    for row in ROWS:
        if recorder.process.poll() is None:
            cable.send(row)
            time.sleep(0.01)
    recorder.end(None, status=1)
    assert "CANNOT BE WRITTEN" in recorder.errors
    assert any("NOT SAVED" in event["message"] for event in recorder.of("warning"))
    assert 0 < len(rows(tmp_path / "site.db")) == len(recorder.of("reading")) < len(ROWS)
    again = record()
    cable.send(DUMP)
    again.until("reading", number=len(ROWS))
    again.end()
    assert rows(tmp_path / "site.db") == rows(EXAMPLES / "synthetic_cg5.txt")


@pytest.mark.slow
def test_rows_after_a_restart_stand_under_the_earlier_header(cable, record, tmp_path):
    for sent, count in ((HEADER + ROWS[0], 1), (ROWS[1], 2)):
        recorder = record(*on(cable))
        cable.send(sent)
        recorder.until("reading", number=count)
        recorder.end()
    assert rows(tmp_path / "site.db") == rows(EXAMPLES / "synthetic_cg5.txt")[:2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "missed", [ROWS[0], ROWS[0][40:] + ROWS[1]], ids=["header", "within a dump"]
)
def test_a_missed_header_is_made_good_by_the_next_dump(missed, cable, record, tmp_path):
    recorder = record(*on(cable))
    cable.send(missed + HEADER + b"".join(ROWS[:3]))
    recorder.until("reading", number=3)
    recorder.end()
    kept = sorted(rows(tmp_path / "site.db"), key=lambda row: row.clock)
    assert kept == rows(EXAMPLES / "synthetic_cg5.txt")[:3]


@pytest.mark.slow
def test_the_operator_is_prompted(cable, record):
    recorder = record(*on(cable), "--base", "1")
    cells = ROWS[3].split()
    cells[5] = b"140.0"
    away = [row for row in ROWS[4:60] if not row.split()[1].startswith(b"1.")]
    cable.send(HEADER + b"".join(ROWS[:3]) + b" ".join(cells) + b"\n" + b"".join(away))
    recorder.until("prompt", "tilted: measure again")
    recorder.until("prompt", "return to base")


@pytest.mark.slow
def test_rounded_heights_are_told_before_any_reading(cable, record, tmp_path):
    receiver = Cable(tmp_path / "gnss")
    recorder = record(*on(cable), "--gnss", receiver.name, "--antenna-height", 1.8)
    receiver.send("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n")
    recorder.until("warning", "rounded to 10 cm")


def test_a_stream_is_averaged_once_at_rest_and_placed_by_gnss(cable, record, tmp_path):
    receiver = Cable(tmp_path / "gnss")
    recorder = record(*on(cable, "lacoste-aliod"), "--gnss", receiver.name, "--antenna-height", 1.8)
    cable.send("AL,9.9990,1,2,12.1,49.0\r\n" * 30)
    receiver.send(gga(46.2, 4, 351.83) * 3)
    time.sleep(1)
    recorder.type("P 7")
    recorder.until("note", "Station P 7")
    rng = random.Random(0)
    for sample in range(90):
        mgal = 1.25 + 0.2 * 0.85**sample + rng.gauss(0, 0.002)
        cable.send(f"AL,{mgal:.4f},1,2,12.1,49.0\r\n")
    reading = recorder.until("reading")
    recorder.type("quit")
    recorder.end(None)
    assert len(recorder.of("reading")) == 1
    assert (reading["station"], reading["gravity_mgal"]) == ("P 7", pytest.approx(1.25, abs=0.003))
    assert (reading["latitude"], reading["longitude"]) == pytest.approx((50.77, 15.06), abs=1e-8)
    assert reading["elevation_m"] == pytest.approx(350.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--port", "no-such-port", "--profile", "scintrex-cg5"), "not there"),
        (("--port", "loop://", "--profile", "scintrex-cg5"), "no serial port"),
        (("--port", "x"), "--profile"),
        (("--manual", "--watch", "x"), "one way in"),
        (("--manual", "--stations", "absent.csv"), "absent.csv"),
        ((), "--manual"),
    ],
)
def test_a_bad_start_names_the_cause_and_leaves_no_file(words, cause, run, tmp_path):
    assert cause in run("record", "--journal", "site.db", *words, status=2).stderr
    assert not list(tmp_path.iterdir())
