"""Several files at once: the ranked table, the overview and the surveyed areas."""

import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import shapely
import sites
from many_sites import EAST_M, HOSTILE, NORTH_M, write_site

import fielddetect
from fielddetect.model.sites import ranked
from fielddetect.report.folders import site_names
from fielddetect.report.ranking import ranking_text

MOST_URGENT_FIRST = [
    "thin/a.csv",
    "thick/a.csv",
    "few.csv",
    "=broken.csv",
    "clear.csv",
    "local.csv",
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    (folder / "=broken.csv").write_text("hello\n")
    return [
        sites.ground(*sites.lattice(8, 8), seed=100).write(folder / "local.csv"),
        write_site(folder / "clear.csv", 20),
        folder / "=broken.csv",
        write_site(folder / "thick" / "a.csv", 50_000, void=(5, 2.4)),
        write_site(folder / "few.csv", 0, 900, shape=(3, 2)),
        write_site(folder / "thin" / "a.csv", void=(3, 2)),
    ]


@pytest.fixture(scope="module")
def district(files):
    return fielddetect.rank_sites(files)


def at(east_m, north_m):
    return shapely.Point(14 + east_m / EAST_M, 50 + north_m / NORTH_M)


def drawn(district, tmp_path):
    fielddetect.export(district, tmp_path / "all.areas.geojson")
    features = json.loads((tmp_path / "all.areas.geojson").read_text("utf-8"))["features"]
    return [one["geometry"] and shapely.geometry.shape(one["geometry"]) for one in features]


@pytest.mark.slow
def test_detect_ends_with_every_site_ranked(run, files):
    text = run("detect", *files, status=2, env={"COLUMNS": "80"}).stdout
    table = text[text.index("6 sites: 2 to close off, 1 not cleared, 1 unreadable") :]
    assert re.findall(r"^ +\d  .*  (\S+)$", table, re.MULTILINE) == MOST_URGENT_FIRST
    assert max(map(len, table.splitlines())) < 80
    # The sphere's top is 0.75 m below the ground.
    assert float(re.search(r"([\d.]+) m  thin", table)[1]) <= 0.75


@pytest.mark.slow
def test_report_writes_the_overview_and_the_areas_without_paths(run, files, tmp_path):
    words = "-o", "all.html", "--export", "all.areas.csv", "--json"
    done = run("report", *files, *words, status=2)
    assert [json.loads(line)["source"] for line in done.stdout.splitlines()] == [*map(str, files)]
    assert "no area for local.csv" in done.stderr
    page, table = ((tmp_path / name).read_text("utf-8") for name in ("all.html", "all.areas.csv"))
    assert re.findall(r'class="name">.*?<bdi>(.*?)<', page) == MOST_URGENT_FIRST
    assert page.count('<section class="first') == 5
    assert "sites 4, 6." in page
    assert "client" not in page + table
    rows = list(csv.DictReader(table.splitlines()))
    assert [row["verdict"] for row in rows[1:5]] == ["anomaly", "inconclusive", "", "none"]
    assert rows[3]["name"] == "'=broken.csv"
    assert shapely.from_wkt(rows[0]["area_wkt"]).contains(at(8, 8))


def test_the_table_gives_date_crew_and_share(run, tmp_path):
    run("simulate", "-o", "a.txt", "--meter", "scintrex-cg5", "--stations", "p.csv", "--size", 8, 8)
    dump = (tmp_path / "a.txt").read_text()
    (tmp_path / "a.txt").write_text(
        re.sub(r"(Instrument S/N:.*)", r"\1\n/\tOperator:\tcrew <7>", dump)
    )
    with (tmp_path / "p.csv").open("a") as pegs:
        last = (tmp_path / "p.csv").read_text().splitlines()[-1].split(",")
        pegs.write(",".join(["9999", "10", "8", *last[3:]]) + "\n")
    fielddetect.rank_sites([tmp_path / "a.txt"], tmp_path / "o.html", stations=tmp_path / "p.csv")
    [row] = re.findall(r'<tr id="row-1".*?</tr>', (tmp_path / "o.html").read_text("utf-8"), re.S)
    assert re.search(r"\d{4}/\d\d/\d\d", dump)[0].replace("/", "-") in row
    assert "crew &lt;7&gt;" in row
    listed = len(re.findall(r"^\d", (tmp_path / "p.csv").read_text(), re.MULTILINE))
    assert f"{listed - 1} of {listed} pegs" in row
    page = (tmp_path / "o.html").read_text("utf-8")
    assert re.search(r"S/N:\s+0\b", dump) and "Meter: CG-5" in page and "Serial" not in page


def test_uncleared_ground_comes_before_a_deep_void_and_a_clear_site(district):
    void, clear = district[0], district[-1]
    told = [("watch", clear), ("watch", void), (None, clear), ("probe soon", void)]
    mixed = [replace(site, findings=replace(site.findings, action=to_do)) for to_do, site in told]
    standings = [site.standing for site in ranked([*mixed, district[3]])]
    assert standings == ["probe soon", "not cleared", "unreadable", "watch", "none found"]


@pytest.mark.parametrize("width", [40, 80])
def test_no_name_breaks_the_table(district, width):
    named = [replace(district[-1], name=name) for name in site_names([*HOSTILE, "a\nb\x1b[2J"])]
    text = ranking_text(named, width)
    assert (
        max(len(line) + line.count("堤") + line.count("防") for line in text.splitlines()) < width
    )
    assert not {"\x1b", "\u202e"} & set(text)
    assert text.count("WW") >= 110


def test_only_the_folders_that_differ_are_named():
    paths = ["/home/ann/n/day1/s.db", "/home/ann/s/day1/s.db", "/home/ann/t.db", "/home/ann/t.db"]
    assert site_names(paths) == ["n/…/s.db", "s/…/s.db", "t.db (3)", "t.db (4)"]
    assert site_names(["/x/a/1/s", "/x/a/2/s", "/x/b/1/s"]) == ["a/1/s", "2/s", "b/1/s"]


def test_an_area_is_the_ground_between_its_stations(district, tmp_path):
    thin, _, few, broken, clear, local = drawn(district, tmp_path)
    assert district[0].ground.area_m2 == pytest.approx(16 * 16, rel=0.01)
    assert thin.contains(at(8, 8)) and thin.geoms[0].exterior.is_ccw
    assert clear.contains(at(21, 1)) and not clear.contains(at(19, 1))
    assert few.contains(at(2, 900))
    assert broken is None and local is None


def test_ground_without_stations_is_not_drawn_as_cleared(tmp_path):
    def around_a_pond(x, y):
        return (abs(x - 15) > 8) | (abs(y - 15) > 8)

    ring = write_site(tmp_path / "a.csv", shape=(16, 16), kept=around_a_pond)
    line = write_site(tmp_path / "b.csv", shape=(20, 1))
    found = fielddetect.rank_sites([ring, line])
    assert [site.standing for site in found] == ["none found"] * 2
    ring, line = drawn(found, tmp_path)
    assert ring.contains(at(3, 15)) and not ring.contains(at(15, 15))
    assert line.contains(at(11, 0)) and not line.contains(at(11, 1))


def test_an_area_across_the_antimeridian_is_cut(tmp_path):
    found = fielddetect.rank_sites([write_site(tmp_path / "a.csv", 166 * EAST_M - 7)])
    [area] = drawn(found, tmp_path)
    assert area.area * EAST_M * NORTH_M == pytest.approx(16 * 16, rel=0.01)


@pytest.mark.parametrize(("ending", "tag", "count"), [("kml", "Placemark", 6), ("gpx", "wpt", 4)])
def test_names_stay_text_in_xml(district, tmp_path, ending, tag, count):
    named = [replace(site, name=name) for site, name in zip(district, HOSTILE, strict=True)]
    fielddetect.export(named, path := tmp_path / f"all.areas.{ending}")
    marks = ElementTree.parse(path).findall(f".//{{*}}{tag}")
    assert len(marks) == count
    assert re.match(r"1 Close off: [<‹]img src", marks[0].find("{*}name").text)


def test_released_exports_still_hold_the_targets_only(district, tmp_path):
    fielddetect.export(district, tmp_path / "areas.geojson")
    features = json.loads((tmp_path / "areas.geojson").read_text("utf-8"))["features"]
    assert [one["geometry"]["type"] for one in features] == ["Point"] * 2


def test_mistakes_name_the_way_out(district, files, tmp_path):
    with pytest.raises(fielddetect.InputError, match="rank_sites"):
        fielddetect.export(district[0].findings, tmp_path / "all.areas.csv")
    with pytest.raises(fielddetect.InputError, match="a list"):
        fielddetect.rank_sites(str(files[0]))
    with pytest.raises(fielddetect.InputError, match="also an input"):
        fielddetect.rank_sites(files, files[0])
