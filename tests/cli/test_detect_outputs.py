"""What `detect` draws and writes beside its verdict."""

import csv
import os
import subprocess
import sys
from contextlib import suppress

import pytest
import sites


@pytest.fixture(autouse=True)
def surveys(tmp_path):
    x, y = sites.lattice(10, 10)
    site = sites.ground(x, y).plus(sites.sphere(x, y, (9, 7), 3, 2))
    for name in ("a.csv", "b.csv"):
        site.write(tmp_path / name)


def on_a_terminal(folder, *words, **env):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "fielddetect", "detect", *words]
    shown = b""
    with subprocess.Popen(command, cwd=folder, stdout=theirs, env={**os.environ, **env}):
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return shown.decode()


@pytest.mark.slow
def test_a_terminal_gets_a_map_of_each_file_but_none_with_json(tmp_path):
    shown = on_a_terminal(tmp_path, "a.csv", "b.csv", PYTHONIOENCODING="ascii", NO_COLOR="1")
    assert shown.count("[1] target") == 2
    assert not {"?", "\x1b"} & set(shown)
    assert len(on_a_terminal(tmp_path, "a.csv", "--json").splitlines()) == 1


@pytest.mark.slow
def test_local_coordinates_give_the_verdict_and_csv_only(run, tmp_path):
    done = run("detect", "a.csv", "b.csv", "--export", "t.gpx", "--export", "t.csv", status=2)
    assert "Likely void found" in done.stdout
    assert "[1]" not in done.stdout
    assert "only CSV is possible" in done.stderr
    assert not (tmp_path / "t.gpx").exists()
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert [row["source"] for row in rows] == ["a.csv", "b.csv"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--export t.shp", ".geojson"),
        ("--export nowhere/t.csv", "does not exist"),
        ("--export ./a.csv", "also an input"),
        ("--known b.csv --export b.csv", "also an input"),
        ("b.csv --report r.pdf", "end its name in .html"),
        ("--title Levee", "--report"),
        ("b.csv --known absent.csv", "no such file"),
    ],
)
def test_mistakes_are_told_before_the_work(run, words, message):
    done = run("detect", "a.csv", *words.split(), status=2)
    assert done.stderr.count(message) == 1
    assert not done.stdout


def test_a_report_is_written_beside_the_verdict(run, tmp_path):
    done = run("detect", "a.csv", "--report", "r.html", "--title", "Mill Lane", "--note", "Rain")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Likely void found" in done.stdout
    assert "Mill Lane" in page
    assert "Rain" in page
