"""How the command line is read, and how it ends, whichever release of click reads it."""

import os
import subprocess
import sys

import pytest

from fielddetect.cli import expanded
from fielddetect.cli.app import program
from fielddetect.cli.detect import detect


@pytest.fixture
def ending(capsys):
    def end(line):
        with pytest.raises(SystemExit) as raised:
            program(line.split(), prog_name="fielddetect")
        return raised.value.code, *capsys.readouterr()

    return end


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("", ["Commands:", "selftest"]),
        ("detcet a.csv", ["'detcet'", "Did you mean 'detect'?"]),
        ("detect", ["Missing", "FILE"]),
        ("detect a.csv --exprot b.csv", ["--exprot", "--export"]),
        ("detect a.csv --utc-offset 1,5", ["--utc-offset", "give a number", '"1,5"']),
        ("detect a.csv --depth-range 2", ["--depth-range", "2 arguments"]),
        ("detect a.csv --depth-range 2 deep", ["--depth-range", "give a number", '"deep"']),
        ("detect a.csv --position 50 east", ["--position", "the latitude, then the longitude"]),
        ("detect a.csv --spacing wide", ["--spacing", "give metres"]),
        ("report a.csv", ["Missing", "--output"]),
        ("plan --diameter 5", ["Missing", "--depth"]),
        ("next a.csv --count 1.5", ["--count", "whole number"]),
        ("simulate --seed -1", ["--seed", "0 or more"]),
    ],
)
def test_wrong_usage_names_the_flag_and_the_cause(line, told, ending):
    status, out, err = ending(line)
    assert (status, out) == (2, "")
    assert [words for words in told if words not in err] == []


def test_negative_numbers_are_values_and_a_repeated_flag_keeps_each():
    line = "a.csv --position -33.5 -70.25 --utc-offset -4 --export a.kml b.csv --export a.gpx"
    given = detect.make_context("detect", line.split()).params
    assert (given["position"], given["utc_offset"]) == ((-33.5, -70.25), -4)
    assert (given["files"], given["export"]) == (("a.csv", "b.csv"), ("a.kml", "a.gpx"))


def test_ctrl_c_ends_quietly_with_130(ending, monkeypatch):
    def interrupted():
        raise KeyboardInterrupt

    monkeypatch.setattr("fielddetect.acquisition.ports.list_ports", interrupted)
    assert ending("ports") == (130, "", "")


@pytest.mark.skipif(os.name == "nt", reason="Windows has another error for a closed pipe")
def test_a_closed_pipe_ends_quietly():
    read, write = os.pipe()
    os.close(read)
    words = [sys.executable, "-m", "fielddetect", "profiles"]
    done = subprocess.run(words, stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (1, b"")


def test_on_windows_file_names_are_expanded_and_notes_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("USERNAME", tmp_path.name)
    for name in ("site1.csv", "site[1].csv"):
        (tmp_path / name).touch()
    assert expanded("*.csv") == ["site1.csv", "site[1].csv"]
    assert expanded("~/new.html") == [f"{tmp_path}/new.html"]
    for word in ("site[1].csv", "*.txt", "~2 m deep", "~root", "a drain?", ""):
        assert expanded(word) == [word]
