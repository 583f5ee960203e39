"""What is said once of a site stays with its journal, wherever that goes."""

import io
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from pyproj import CRS, Transformer

import fielddetect
from fielddetect.acquisition.journal import Journal, Setup
from fielddetect.cli.app import program
from fielddetect.inputs import site
from fielddetect.inputs.opening import open_file
from fielddetect.inputs.structures import known_at
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
EAST, NORTH = 500_000, 5_600_000


def cli(*words):
    program(list(words), prog_name="fielddetect", standalone_mode=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A dump on map coordinates, and a journal of it that knows nothing of its site."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "synthetic_cg5.txt", "dump.txt")
    pegs = open_file("dump.txt", Options(stations=str(EXAMPLES / "synthetic_pegs.csv"))).positions()
    rows = zip(pegs.names, pegs.x + EAST, pegs.y + NORTH, pegs.elevation_m, strict=True)
    Path("pegs.csv").write_text(
        "station,x_m,y_m,elevation_m\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
    )
    Path("drains.csv").write_text(
        f"name,x_m,y_m\nDrain,{EAST},{NORTH}\nDrain,{EAST + 20},{NORTH + 20}\n"
    )
    corners = [(-9, 0), (-3, 0), (-3, 9), (-9, 9)]
    Path("plan.csv").write_text(
        "name,x_m,y_m\n" + "".join(f"House,{EAST + x},{NORTH + y}\n" for x, y in corners)
    )
    # A bank beside the site, in another map system, which only the sidecar states.
    x, y = Transformer.from_crs(32633, 3035, always_xy=True).transform(EAST, NORTH)
    ground = np.full((60, 60), np.median(pegs.elevation_m)) + 4 * (np.arange(60) < 20)
    np.savetxt(text := io.StringIO(), ground, "%.2f")
    head = f"ncols 60\nnrows 60\nxllcorner {x - 50}\nyllcorner {y - 50}\ncellsize 2\n"
    Path("ground.asc").write_text(head + text.getvalue())
    Path("ground.prj").write_text(CRS(3035).to_wkt())
    with Journal("site.db", durable=False) as journal:
        journal.begin(Setup())
        for reading in open_file("dump.txt", Options()).content.rows:
            journal.add(reading)
        journal.commit()
    return tmp_path


def travel(folder, monkeypatch):
    (other := folder / "other laptop").mkdir()
    shutil.copy("site.db", other)
    monkeypatch.chdir(other)


@pytest.mark.parametrize("name", ["pegs.csv", "ground.prj"])
def test_reduce_spares_the_files_that_a_journal_keeps(folder, name):
    cli("amend", "site.db", "--stations", "pegs.csv", "--crs", "EPSG:32633", "--dem", "ground.asc")
    with pytest.raises(InputError, match="would be lost"):
        cli("reduce", "site.db", "-o", name)


@pytest.mark.slow
def test_a_journal_alone_gives_the_answer_of_all_its_files(folder, monkeypatch, capsys):
    said = {"stations": "pegs.csv", "crs": "EPSG:32633", "dem": "ground.asc"}
    said |= {"structures": "plan.csv", "known": "drains.csv"}
    direct = fielddetect.read("dump.txt", **said)
    assert {"terrain", "structures"} <= direct.corrected_for
    cli("amend", "site.db", *(word for k, v in said.items() for word in (f"--{k}", v)))
    travel(folder, monkeypatch)
    before = Path("site.db").read_bytes()
    assert fielddetect.read("site.db").anomaly_mgal == pytest.approx(direct.anomaly_mgal, abs=1e-9)
    capsys.readouterr()
    cli("report", "site.db", "-o", "site.html", "--density", "2000")
    told = capsys.readouterr().err.splitlines()[0]
    assert all(f"--{k} {v}" in told for k, v in said.items())
    assert "--density" not in told
    assert Path("site.html").read_text(encoding="utf-8").count("s copy, ") == 4
    options = open_file("site.db", Options()).options
    assert [one.name for one in known_at(direct, options.known).structures] == ["Drain"]
    cli("info", "site.db", "--json")
    kept = {one["option"]: one for one in json.loads(capsys.readouterr().out)["kept"]}
    assert {name: one["value"] for name, one in kept.items()} == said
    assert kept["dem"]["copy_bytes"] == (folder / "ground.asc").stat().st_size
    assert Path("site.db").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["site.db", "site.html"]


def test_an_edited_file_counts_once_the_journal_is_told(folder):
    cli("amend", "site.db", "--stations", "pegs.csv")
    first = fielddetect.read("site.db")
    Path("pegs.csv").write_text((EXAMPLES / "synthetic_pegs.csv").read_text())
    kept = fielddetect.read("site.db")
    assert kept.x_m == pytest.approx(first.x_m)
    assert any(w.endswith("fielddetect amend site.db --stations pegs.csv") for w in kept.warnings)
    cli("amend", "site.db", "--stations", "pegs.csv")
    told = fielddetect.read("site.db")
    assert told.x_m == pytest.approx(first.x_m - EAST, abs=1e-6)
    assert not any("amend" in w for w in told.warnings)


def test_an_option_can_be_withdrawn(folder):
    cli("amend", "site.db", "--stations", "pegs.csv", "--structures", "plan.csv")
    assert "structures" in fielddetect.read("site.db").corrected_for
    cli("amend", "site.db", "--forget", "structures")
    assert "structures" not in fielddetect.read("site.db").corrected_for
    with pytest.raises(InputError, match="which are: stations"):
        cli("amend", "site.db", "--forget", "structures")


@pytest.mark.parametrize(
    "bad",
    [["--dem", "pegs.csv"], ["--known", "gone.csv"], ["--crs", "EPSG:1"], ["--strike", "99999"]],
)
def test_a_bad_amendment_changes_nothing(folder, bad):
    before = Path("site.db").read_bytes()
    with pytest.raises(InputError):
        cli("amend", "site.db", "--stations", "pegs.csv", "--strike", "3", *bad)
    assert Path("site.db").read_bytes() == before


def test_a_recording_follows_a_sketch_that_grows(folder, monkeypatch):
    monkeypatch.setattr(site, "SETTLED_S", 0)
    options, warnings = Options(structures="plan.csv"), []
    copies = site.SiteCopies(options, options)
    with Journal("site.db") as journal:
        copies.keep(journal)
        assert not copies.refresh(journal, warnings.append)
        grown = Path("plan.csv").read_bytes() + b"Well,3,4\n"
        for stamp, content, taken in ((1e9, grown, True), (1.1e9, b"", False)):
            Path("plan.csv").write_bytes(content)
            os.utime("plan.csv", (stamp, stamp))
            assert copies.refresh(journal, warnings.append) == taken
        assert journal.files()["structures"].data == grown
    assert len(warnings) == 1


def test_next_keeps_out_of_the_ground_that_the_journal_says_to_avoid(folder, monkeypatch):
    cli("amend", "site.db", "--stations", "pegs.csv")
    [free] = fielddetect.next_stations("site.db", count=1).stations
    corners = [(free.x + x, free.y + y) for x, y in ((-3, -3), (3, -3), (3, 3), (-3, 3), (-3, -3))]
    Path("pond.csv").write_text("name,x_m,y_m\n" + "".join(f"Pond,{x},{y}\n" for x, y in corners))
    cli("amend", "site.db", "--avoid", "pond.csv")
    travel(folder, monkeypatch)
    [kept] = fielddetect.next_stations("site.db", count=1).stations
    assert max(abs(kept.x - free.x), abs(kept.y - free.y)) >= 3


def test_an_early_journal_keeps_what_to_avoid_among_its_flags(folder):
    with Journal("site.db") as journal:
        journal.begin(Setup({"manual": True, "avoid": "pond.csv"}))
        assert journal.last_setup() == Setup({"manual": True}, options=Options(avoid="pond.csv"))


def test_an_edited_sidecar_is_a_change_of_its_grid(folder):
    cli("amend", "site.db", "--stations", "pegs.csv", "--crs", "EPSG:32633", "--dem", "ground.asc")

    def is_told():
        return "ground.asc has changed" in str(open_file("site.db", Options()).content.warnings)

    assert not is_told()
    Path("ground.prj").write_text(CRS(32633).to_wkt())
    assert is_told()
    cli("amend", "site.db", "--dem", "ground.asc")
    assert not is_told()
