"""Surveys between houses and over a sewer, with a plan that is only roughly right."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

import fielddetect
from fielddetect.model.structures import Built, Stated, Structure
from fielddetect.reduction.corrections import structures
from tests.sites import lattice, room, sphere, tunnel

EXAMPLES = Path(__file__).parents[2] / "examples"
X, Y = lattice(28, 5)
# West end, the front's y, storeys, and whether it has a cellar. The plan tells of no cellar.
HOUSES = [(-6, -1.5, 2, False), (14, -1.5, 4, True), (38, -2, 3, False), (26, 9.5, 3, True)]
SEWER_Y = 3.0


def outline(west, front):
    back = front + np.sign(front) * 10
    return np.array([(west, front), (west + 12, front), (west + 12, back), (west, back)])


def street_mgal(void=False):
    ugal = np.random.default_rng(100).normal(0, 3, X.size)
    ugal += tunnel(X, Y, (0, SEWER_Y), 2.6, 0.7, strike=90)
    for west, front, storeys, has_cellar in HOUSES:
        middle, high = outline(west, front).mean(axis=0), 3 * storeys
        ugal += room(X, Y, middle, (12, 10, high), -high, contrast=1700)
        ugal -= room(X, Y, middle, (11, 9, high), -high, contrast=1520)
        ugal += room(X, Y, middle, (11, 9, 2.7), 0) * has_cellar
    return (ugal + void * sphere(X, Y, (42, SEWER_Y + 0.5), 2.2, 1.5)) / 1000


def write_plan(path, placed=lambda points: points):
    def feature(kind, coordinates, tags):
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": tags}

    sewer = placed(np.array([(-60, SEWER_Y + 0.3), (120, SEWER_Y + 0.2)])).tolist()
    features = [
        feature("LineString", sewer, {"name": "Sewer", "diameter_m": 1.3, "depth_m": "2.6 m"}),
        feature("LineString", sewer, {"name": "High Street", "highway": "residential"}),
    ]
    for west, front, storeys, _ in HOUSES:
        ring = placed(outline(west + 0.3, front - 0.2)).tolist()
        tags = {"building": "yes", "building:levels": str(storeys)}
        features.append(feature("MultiPolygon", [[ring]], tags))
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def plan(tmp_path):
    return write_plan(tmp_path / "plan.geojson")


@pytest.mark.slow
def test_a_sound_street_is_hollow_only_without_its_plan(plan):
    assert fielddetect.detect(X, Y, street_mgal()).verdict != "none"
    found = fielddetect.detect(X, Y, street_mgal(), structures=plan)
    assert found.verdict == "none"
    assert any("chance of a cellar (4 buildings)" in warning for warning in found.warnings)


def test_a_void_over_the_sewer_is_found_on_a_turned_map_in_degrees(tmp_path):
    def placed(points):
        at = (points @ [1, 1j]) * np.exp(2j) + 503_000 + 5_624_000j
        return np.c_[at.real, at.imag]

    to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
    plan = write_plan(tmp_path / "osm.geojson", lambda xy: np.c_[to_degrees(*placed(xy).T)])
    x, y = placed(np.c_[X, Y]).T
    found = fielddetect.detect(x, y, street_mgal(void=True), structures=plan, crs="EPSG:32633")
    [target] = [target for target in found.targets if target.probability > 0.5]
    assert [target.x, target.y] == pytest.approx(placed(np.array([(42, 3.5)]))[0], abs=1)
    assert target.known == ("Sewer",)


@pytest.mark.slow
def test_the_report_shows_the_plan_and_both_maps(plan, tmp_path):
    survey = fielddetect.read(X, Y, street_mgal(), structures=plan)
    fielddetect.write_report(survey, tmp_path / "street.html", structures=plan)
    page = (tmp_path / "street.html").read_text(encoding="utf-8")
    section = page.split('<section id="structures">')[1].split("</section>")[0]
    assert section.count("<img") == 4
    assert "cellar unknown" in section


def test_a_reduced_table_keeps_the_doubts_and_is_not_corrected_twice(run, tmp_path):
    dump, sketch = EXAMPLES / "synthetic_cg5.txt", EXAMPLES / "synthetic_sketch.csv"
    pegs = EXAMPLES / "synthetic_pegs.csv"
    run("reduce", dump, "--stations", pegs, "--structures", sketch, "-o", "stations.csv")
    direct = fielddetect.read(dump, stations=pegs, structures=sketch)
    table = fielddetect.read(tmp_path / "stations.csv", structures=sketch)
    assert direct.structures_mgal.max() > 0.01
    assert table.anomaly_mgal == pytest.approx(direct.anomaly_mgal, abs=1e-4)
    assert table.structures_mgal == pytest.approx(direct.structures_mgal, abs=1e-4)
    assert table.shared_errors_mgal == pytest.approx(direct.shared_errors_mgal, abs=1e-4)


def test_a_journal_keeps_the_plan_and_outlives_it(run, tmp_path):
    sketch = shutil.copy(EXAMPLES / "synthetic_sketch.csv", tmp_path)
    (tmp_path / "pegs.csv").write_text("station,x,y,elevation\n1,5,0,9\n2,5,3,9\n3,5,6,9\n")
    typed = "1 4000.010\n2 4000.020\n3 4000.030\n"
    run(
        "record",
        "--journal",
        "site.db",
        "--manual",
        "--stations",
        "pegs.csv",
        "--structures",
        sketch,
        input=typed,
    )
    pull = fielddetect.read(tmp_path / "site.db").structures_mgal
    assert pull.min() > 0
    Path(sketch).unlink()
    assert fielddetect.read(tmp_path / "site.db").structures_mgal == pytest.approx(pull)
    assert not any("NOT subtracted" in w for w in fielddetect.detect(tmp_path / "site.db").warnings)
    with pytest.raises(fielddetect.InputError, match="synthetic_sketch"):
        fielddetect.detect(tmp_path / "site.db", structures=sketch)


def test_pegs_keep_off_walls_and_doubts_cost_sight(tmp_path):
    (sketch := tmp_path / "sketch.csv").write_text(
        "name,x,y\nHouse,10,3\nHouse,22,3\nHouse,22,-8\nHouse,10,-8\n"
    )
    asked = {"size": (36, 12), "diameter": 4.5, "depth": 3}
    made = fielddetect.plan(**asked, structures=sketch)
    pegs = shapely.multipoints([(peg.x, peg.y) for peg in made.stations])
    assert pegs.distance(shapely.box(10, -8, 22, 3)) >= 0.99
    assert made.beside_structures.unseen_m2 == pytest.approx(36)
    assert made.beside_structures.chance < made.chance
    assert fielddetect.plan(**asked).beside_structures is None
    indoors = tmp_path / "hall.csv"
    indoors.write_text("name,x,y,cellar\nHall,0,0,no\nHall,36,0,\nHall,36,12,\nHall,0,12,\n")
    assert fielddetect.plan(**asked, structures=indoors).feasible


def test_next_stays_out_of_houses(plan, tmp_path):
    (area := tmp_path / "area.csv").write_text("x,y\n0,-9\n54,-9\n54,8\n0,8\n")
    survey = fielddetect.read(X, Y, street_mgal())
    advice = fielddetect.next_stations(survey, area=area, count=12, structures=plan)
    places = shapely.multipoints([(one.x, one.y) for one in advice.stations])
    assert min(one.y for one in advice.stations) < -2
    assert min(places.distance(shapely.Polygon(outline(*house[:2]))) for house in HOUSES) > 0.5


def test_a_pipe_follows_a_sloping_street():
    built = Built(use="pipe", diameter_m=Stated(1), depth_m=Stated(2))
    pipe = [Structure("Sewer", "line", np.array([(-200.0, 4), (250, 4)]), built=built)]
    level, sloping = (
        structures.pull_of(pipe, np.c_[X, Y, 300 + slope * X], 0.25, 1900).ugal
        for slope in (0, 0.1)
    )
    assert level == pytest.approx(tunnel(X, Y, (0, 4), 2.25, 0.5, 90, 450 - 1900), rel=0.01)
    assert sloping == pytest.approx(level, rel=0.02)


def houses(wests):
    built = Built(use="building")
    return [Structure("House", "polygon", outline(west, -2.0), built=built) for west in wests]


def test_an_outline_drawn_twice_counts_once():
    once, twice = (
        structures.pull_of(houses(wests), np.c_[X, Y, 0 * X], 0.25, 1900).ugal
        for wests in ([10], [10, 10])
    )
    assert twice == pytest.approx(once)


def test_distant_doubts_share_a_pattern_without_loss(monkeypatch):
    x, y = lattice(150, 2, 3.0)

    def doubts():
        row = houses(range(0, 450, 30))
        return structures.pull_of(row, np.c_[x, y, 0 * x], 0.25, 1900).doubts_ugal

    whole = doubts()
    monkeypatch.setattr(structures, "MAX_PATTERNS", 40)
    packed = doubts()
    assert packed.shape[1] <= 40 < whole.shape[1]
    assert np.linalg.norm(packed, axis=1) == pytest.approx(np.linalg.norm(whole, axis=1), rel=0.1)


def test_a_pipe_in_another_street_counts_for_nothing():
    far = Structure("Sewer", "line", np.array([(900.0, 0), (990, 0)]), built=Built(use="pipe"))
    pull = structures.pull_of([far, *houses([900])], np.c_[X, Y, 0 * X], 0.25, 1900)
    assert not pull.modelled and not pull.ugal.any()
