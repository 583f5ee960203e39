import csv
import json

import gpxpy
import numpy as np
import pytest
import sites
from scipy.spatial import cKDTree

from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import load

CAVITY = ("--diameter", 5, "--depth", 5)


@pytest.fixture
def plan(run):
    def make(*words):
        made = json.loads(run("plan", *words, "--json").stdout)
        return made, np.array([(peg["x"], peg["y"]) for peg in made["stations"]])

    return make


@pytest.mark.slow
def test_a_layout_finds_its_void_and_is_a_station_list(plan, tmp_path):
    made, points = plan("--size", 30, 20, *CAVITY, "--ground-noise", 0, "-o", "pegs.csv")
    listed = read_positions(load(tmp_path / "pegs.csv"))
    assert np.c_[listed.x, listed.y] == pytest.approx(points)
    assert listed.names == tuple(str(number + 1) for number in range(len(points)))
    rows = list(csv.DictReader((tmp_path / "pegs.csv").read_text().splitlines()))
    returns = [number for number, row in enumerate(rows, 1) if row["then"] == "return to 1"]
    assert returns[-1] == len(rows)
    assert max(np.diff([0, *returns])) <= 30  # two hours
    assert made["hours"] == pytest.approx((len(rows) + len(returns)) / 15, rel=0.1)
    assert np.hypot(*np.diff(points, axis=0).T).max() <= made["spacing_m"] + 0.01
    x, y = points.T
    places = np.random.default_rng(0).uniform(0, (30, 20), (20, 2))
    surveys = (
        sites.ground(x, y, seed, 5.6).plus(sites.sphere(x, y, at, 5, 2.5))
        for seed, at in enumerate(places)
    )
    assert sum(survey.detect().verdict == "anomaly" for survey in surveys) >= 17


def test_more_noise_needs_closer_stations(plan):
    quiet, noisy = (plan("--size", 30, 20, *CAVITY, "--noise", noise)[0] for noise in (2, 6))
    assert quiet["spacing_m"] > noisy["spacing_m"]
    assert quiet["amplitude_ugal"] == pytest.approx(sites.sphere(0, 0, (0, 0), 5, 2.5), rel=1e-3)


@pytest.mark.slow
def test_a_void_that_gravity_cannot_find_gets_no_layout_but_an_alternative(plan, tmp_path):
    made, _ = plan("--size", 20, 12, "--diameter", 2.6, "--depth", 4, "-o", "pegs.csv")
    assert (made["feasible"], made["stations"], (tmp_path / "pegs.csv").exists()) == (
        False,
        [],
        False,
    )
    assert plan("--size", 20, 12, "--diameter", 1.01 * made["smallest_diameter_m"], "--depth", 4)[
        0
    ]["feasible"]
    assert plan("--size", 20, 12, "--diameter", 2.6, "--depth", made["greatest_depth_m"])[0][
        "feasible"
    ]


def test_a_bent_levee_in_degrees_gets_a_band_and_a_gpx(plan, tmp_path):
    course = [[15.0, 50.0], [15.001, 50.0], [15.0015, 50.0003]]
    (tmp_path / "crest.geojson").write_text(
        json.dumps({"type": "LineString", "coordinates": course})
    )
    words = (
        "--area",
        "crest.geojson",
        "--width",
        6,
        "--look-for",
        "pipe",
        "--diameter",
        2.5,
        "--depth",
        3,
    )
    made, points = plan(*words, "-o", "pegs.csv", "--gpx", "pegs.gpx")
    track = gpxpy.parse((tmp_path / "pegs.gpx").read_text())
    assert len(track.waypoints) == len(points) < len(track.routes[0].points)
    metres = np.array([71_696, 111_229])  # to a degree at 50° north
    line = np.vstack([np.linspace(a, b, 2000) for a, b in (course[:2], course[1:])]) * metres
    aside = cKDTree(line).query(
        np.array([(p.longitude, p.latitude) for p in track.waypoints]) * metres
    )[0]
    assert aside.max() == pytest.approx(3, abs=0.1)
    assert len(read_positions(load(tmp_path / "pegs.csv")).x) == len(made["stations"])


def test_stations_stay_in_a_polygon_of_corners(plan, tmp_path):
    (tmp_path / "yard.csv").write_text("x,y\n0,0\n40,0\n0,30\n")
    _, points = plan("--area", "yard.csv", *CAVITY)
    assert (points >= -0.02).all()
    assert (points @ [1 / 40, 1 / 30] <= 1.001).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (CAVITY, "--size"),
        (("--size", 30, 20, "--diameter", 9, "--depth", 2), "stick out"),
        (("--size", 30, 20, *CAVITY, "--gpx", "a.gpx"), "--crs"),
        (("--size", 90_000, 90_000, *CAVITY), "split"),
    ],
)
def test_a_senseless_plan_is_refused(words, cause, run):
    assert cause in run("plan", *words, status=2).stderr


def test_a_list_with_levelled_heights_is_not_replaced(run, tmp_path):
    (tmp_path / "pegs.csv").write_text("station,x_m,y_m,elevation_m\n1,0,0,350.2\n2,0,2,\n")
    assert "heights" in run("plan", "--size", 30, 20, *CAVITY, "-o", "pegs.csv", status=2).stderr
