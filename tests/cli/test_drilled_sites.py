"""Holes as a crew gives them: of several sites, of an earlier visit, in degrees, in a workbook."""

import json
from datetime import date

import numpy as np
import openpyxl
import pytest
import sites
from many_sites import EAST_M, NORTH_M, write_site

import fielddetect
from fielddetect.model.errors import InputError

HEADER = "name,x,y,depth_m,void_top_m,void_bottom_m"


@pytest.fixture
def two(tmp_path):
    clear = sites.ground(*sites.lattice(8, 8), seed=100)
    return [clear.write(tmp_path / name) for name in ("north.csv", "south.csv")]


def listing(tmp_path, *lines):
    (tmp_path / "holes.csv").write_text("\n".join(lines) + "\n")
    return str(tmp_path / "holes.csv")


def test_each_site_gets_only_its_own_holes(two, tmp_path):
    holes = listing(tmp_path, f"site,{HEADER}", "South,H1,4,4,5,1,2")
    ranked = fielddetect.rank_sites(two, holes=holes)
    assert [(s.name, len(s.findings.holes)) for s in ranked] == [("south.csv", 1), ("north.csv", 0)]
    with pytest.raises(InputError, match="other sites: South"):
        fielddetect.detect(two[0], holes=holes)


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ((HEADER, "H1,4,4,5,,"), "column named site"),
        ((f"site,{HEADER}", "suoth,H1,4,4,5,1,2"), "none of the files"),
        ((f"site,{HEADER}", "south,H1,4,4,5,,", ",H2,6,4,5,1,2"), "has no site"),
    ],
)
def test_a_hole_of_no_known_site_is_refused(run, two, tmp_path, lines, told):
    done = run("detect", *two, "--holes", listing(tmp_path, *lines), status=2)
    assert told in " ".join(done.stderr.split())


def test_a_workbook_in_degrees(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Hole", "Date", "Latitude", "Longitude", "Depth (ft)", "Roof", "Floor"])
    book.active.append(["A", date(2024, 5, 1), 50 + 1 / NORTH_M, 14 + 15 / EAST_M, 20])
    book.active.append(["B", date(2024, 5, 1), 50 + 8 / NORTH_M, 14 + 8 / EAST_M, 20, 3, 15])
    book.save(tmp_path / "holes.xlsx")
    site = write_site(tmp_path / "site.csv", void=(3, 2))
    found = fielddetect.detect(site, holes=str(tmp_path / "holes.xlsx"))
    assert [hole.void_top_m for hole in found.holes] == [None, pytest.approx(0.9144)]
    assert [target.met_by for target in found.targets] == [("B",)]


@pytest.mark.slow
def test_holes_from_before_a_change_neither_clear_ground_nor_thicken_cover(tmp_path):
    x, y = sites.lattice(10, 10)
    lines = ["date,x_m,y_m,anomaly_ugal"]
    for day, seed, radius in ("2024-05-01", 100, 0.01), ("2024-05-09", 101, 1.6):
        ugal = np.random.default_rng(seed).normal(0, 3, len(x))
        ugal += sites.sphere(x, y, (9, 9), 3, radius)
        lines += [f"{day},{e},{n},{g:.1f}" for e, n, g in zip(x, y, ugal, strict=True)]
    (tmp_path / "site.csv").write_text("\n".join(lines))

    def void(*rows):
        holes = listing(tmp_path, f"date,{HEADER}", *rows)
        [target] = fielddetect.detect(tmp_path / "site.csv", holes=holes).targets
        return target

    undrilled = void()
    assert void("2024-05-02,H,9,9,8,,") == void(",H,9,9,8,,") == undrilled
    assert void("2024-05-09,H,9,9,8,,").undrilled_probability
    old, new = (void(f"2024-05-{day},H,9,9,8,1.7,4.3") for day in ("02", "10"))
    assert old.met_by and old.least_cover_m == pytest.approx(undrilled.least_cover_m, abs=0.1)
    assert new.least_cover_m > old.least_cover_m


def test_next_keeps_off_a_void_that_only_a_hole_shows(run, two, tmp_path):
    holes = listing(tmp_path, HEADER, "H1,7,7,5,0.5,4")
    advice = json.loads(run("next", two[0], "--holes", holes, "--count", "30", "--json").stdout)
    assert min(max(abs(s["x"] - 7), abs(s["y"] - 7)) for s in advice["stations"]) > 3.5


def test_report_is_written_before_its_json_names_it(two, tmp_path):
    from fielddetect.cli.surveys import Outputs, examine_and_write
    from fielddetect.model.options import Options

    page, seen = tmp_path / "site.html", []
    outputs = Outputs((), str(page), None, None, is_the_result=True)
    examine_and_write(
        [str(two[0])], Options(), outputs, lambda *_: seen.append(page.exists()), as_json=True
    )
    assert seen == [True]


def test_a_void_under_a_mistyped_site_is_told(two, tmp_path):
    holes = listing(tmp_path, f"site,{HEADER}", "south,H1,4,4,5,,", "suoth,H2,6,4,5,1,2")
    assert any("H2 (suoth)" in told for told in fielddetect.detect(two[1], holes=holes).warnings)
