import json
import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
DUMP, PEGS = EXAMPLES / "synthetic_cg5.txt", EXAMPLES / "synthetic_pegs.csv"


def listed(run):
    return [json.loads(line) for line in run("amend", "site.db", "--json").stdout.splitlines()]


@pytest.mark.slow
def test_typed_values_can_be_corrected_and_nothing_is_erased(run, tmp_path):
    typed = "B 1000.0 08:00\n1O1 1000,5 08:05\n102 100.25 08:10\n"
    typed += "strike last\n102 1000.2.5\nrename 1o1 101\nB 1000.01 8:20"
    shown = run("record", "--manual", "--journal", "site.db", "--scale", 1.05, input=typed)
    assert "1050.525 mGal" in shown.stdout
    assert "#3 is mistyped" in " ".join(shown.stdout.split())
    assert "NOT RECORDED" in shown.stderr
    assert [(r["station"], r["struck"]) for r in listed(run)] == [
        ("B", False),
        ("101", False),
        ("102", True),
        ("B", False),
    ]
    run("amend", "site.db", "--restore", 3, "--rename", "#3", "103")
    run("amend", "site.db", "--strike", 1, "--strike", 99, status=2)
    assert [r["station"] for r in listed(run) if not r["struck"]] == ["B", "101", "103", "B"]
    assert json.loads(run("info", "site.db", "--scale", 2, "--json").stdout)["first_mgal"] == 2000
    with closing(sqlite3.connect(tmp_path / "site.db")) as database:
        assert database.execute("SELECT station FROM readings WHERE id = 2").fetchone() == ("1O1",)
        received = b"".join(b for (b,) in database.execute("SELECT bytes FROM received"))
        assert received == typed.replace("\n", os.linesep).encode()


@pytest.mark.slow
def test_a_watched_dump_may_grow_and_be_copied_over(record, tmp_path):
    data, file = DUMP.read_bytes(), tmp_path / "dump.txt"
    recorder = record("--watch", "dump.txt", "--stations", PEGS)
    recorder.until("warning", "no such file")
    for size in (5000, 9000, 300, 7000):
        file.write_bytes(data[:size])
        time.sleep(0.3)
    file.write_bytes(data.decode().encode("utf-16"))
    written = [float(line.split()[3]) for line in data.splitlines() if len(line.split()) == 15]
    # Verdicts on a part of the dump may come first, and late.
    recorder.until("reading", number=len(written))
    recorder.until("verdict", provisional=False, verdict="anomaly")
    assert recorder.end()["verdict"] == "anomaly"
    assert [event["gravity_mgal"] for event in recorder.of("reading")] == written


def test_half_a_number_in_a_watched_book_is_no_reading(record, tmp_path):
    book = "station,time,reading_mgal\nA,10:00,3827.161\nB,10:05,3827.1"
    (tmp_path / "book.csv").write_text(book)
    recorder = record("--watch", "book.csv")
    recorder.until("warning", "may be cut off")
    (tmp_path / "book.csv").write_text(book + "99")
    recorder.until("reading", station="B")
    recorder.end()
    assert [event["gravity_mgal"] for event in recorder.of("reading")] == [3827.161, 3827.199]


@pytest.mark.slow
def test_watched_rows_without_a_time_are_not_doubled_by_a_restart(record, run, tmp_path):
    for count, text in enumerate(("A,1.234\n", "A,1.234\nA,1.234\n"), 1):
        (tmp_path / "log.csv").write_text(text)
        recorder = record("--watch", "log.csv", "--profile", "generic-csv")
        recorder.until("reading", number=count)
        recorder.end()
    assert len(listed(run)) == 2


@pytest.mark.parametrize("name", ["tunnel", "book"])
def test_replay_ends_with_the_verdict_of_detect(name, run, shared_data):
    words = {
        "tunnel": [
            "surveys/tunnel_cg5.txt",
            "--utc-offset",
            -6,
            "--stations",
            shared_data / "surveys/tunnel_positions.csv",
        ],
        "book": [
            "meters/dial/synthetic_field_book.csv",
            "--scale",
            1.053,
            "--density",
            2600,
            "--base",
            "BASE_START,BASE_END",
        ],
    }[name]
    words[0] = shared_data / words[0]
    detected = json.loads(run("detect", *words, "--json").stdout)
    *events, last = map(json.loads, run("replay", *words, "--json").stdout.splitlines())
    assert events[0]["event"] == "listening"
    assert detected["verdict"] == "anomaly"
    assert {key: last[key] for key in detected} == detected
