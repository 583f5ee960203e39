"""The coarse survey that `plan` offers, followed through `next` to `detect`."""

import csv
import json
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
import sites
from scipy.spatial import cKDTree

import fielddetect
from fielddetect.planning.coarse import coarse_count, even_rows

PLAN = ("plan", "--size", 40, 20, "--diameter", 5, "--depth", 5)


def places_of(pegs):
    return np.array([(peg.x, peg.y) for peg in pegs])


def test_coarse_pegs_cover_the_ground_almost_as_a_honeycomb_does():
    points = np.column_stack(sites.lattice(24, 18, 1))
    chosen = points[even_rows(points, coarse_count(points))]
    each_m2 = len(points) / len(chosen)
    assert 7 < each_m2 <= 9
    # No pattern beats the hexagon's mean square distance, 5 / (18 √3) of its area.
    assert np.mean(cKDTree(chosen).query(points)[0] ** 2) < 1.15 * 0.1604 * each_m2
    assert np.hypot(*np.diff(chosen, axis=0).T).mean() < 1.2 * each_m2**0.5


class Crew:
    """Levels and reads the pegs that it is given, over a cavity of this radius."""

    def __init__(self, folder, radius_m):
        self.listed, self.book = folder / "coarse.csv", folder / "book.csv"
        self.pegs = {p["station"]: p for p in csv.DictReader(self.listed.read_text().splitlines())}
        self.coarse = [name for name, peg in self.pegs.items() if peg["pass"] == "coarse"]
        self.radius_m, self.noise, self.visits = radius_m, np.random.default_rng(100), []

    def read(self, names):
        for name in names:
            peg = self.pegs[name]
            peg["elevation_m"] = "100"
            ugal = sites.sphere(float(peg["x_m"]), float(peg["y_m"]), (27, 9), 6, self.radius_m)
            clock = datetime(2025, 5, 1, 8) + timedelta(minutes=4 * len(self.visits))
            self.visits.append(f"{name},{clock},{2000 + self.noise.normal(ugal, 3) / 1000:.4f}\n")
        rows = [peg, *(one.values() for one in self.pegs.values())]
        self.listed.write_text("".join(",".join(row) + "\n" for row in rows))
        self.book.write_text("station,time,gravity_mgal\n" + "".join(self.visits))


@pytest.mark.slow
def test_a_crew_follows_the_offer_to_the_void(run, tmp_path):
    told = run(*PLAN, "--coarse", "coarse.csv").stdout
    ask, detect = (
        line.replace("READINGS", "book.csv").split()[1:]
        for line in told.splitlines()
        if line.startswith("  fielddetect ")
    )
    crew = Crew(tmp_path, 3.6)
    assert f"Peg {crew.coarse[0]} is the first base" in " ".join(told.split())
    crew.read([*crew.coarse, crew.coarse[0]])
    for _ in range(2):
        stations = json.loads(run(*ask, "--json").stdout)["stations"]
        assert {one["purpose"] for one in stations}.isdisjoint({"planned", "repeat"})
        assert all(one["pegs"] and not one["is_new"] for one in stations)
        crew.read([*(one["station"] for one in stations), crew.coarse[0]])
    found = json.loads(run(*detect, "--json").stdout)
    assert (found["surveyed"]["read"], found["surveyed"]["planned"]) == (len(crew.coarse) + 10, 231)
    target = found["targets"][0]
    assert (target["x"], target["y"]) == pytest.approx((27, 9), abs=1.5)
    assert target["cover_interval_m"][0] < 6 - 3.6 < target["cover_interval_m"][1]


def test_coarse_pegs_that_find_nothing_neither_end_the_survey_nor_clear_the_ground(run, tmp_path):
    run(*PLAN, "--coarse", "coarse.csv")
    crew = Crew(tmp_path, 1.5)
    crew.read(crew.coarse[:-2])
    advice = fielddetect.next_stations(crew.book, stations=crew.listed)
    assert [one.station for one in advice.stations] == crew.coarse[-2:]
    crew.read([*crew.coarse[-2:], crew.coarse[0]])
    advice = fielddetect.next_stations(crew.book, stations=crew.listed)
    assert not advice.done
    assert [crew.pegs[one.station]["pass"] for one in advice.stations] == ["guided"] * 5
    told = run("detect", "book.csv", "--stations", "coarse.csv").stdout
    assert "Not cleared: finish the survey.\nNo void found." in told


@pytest.fixture(scope="module")
def coarse_list(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "coarse.csv"
    fielddetect.plan(size=(40, 20), diameter=5, depth=5, coarse=path)
    return path.read_text()


@pytest.fixture
def crew(coarse_list, tmp_path):
    """Over sound ground."""
    (tmp_path / "coarse.csv").write_text(coarse_list)
    return Crew(tmp_path, 0.1)


def sorted_in_a_spreadsheet(listed):
    header, *rows = listed.read_text().replace(",", ";").replace(".", ",").title().splitlines()
    rows.sort(key=lambda row: int(row.split(";")[0]))
    listed.write_bytes("\r\n".join([header, *rows]).encode("utf-8-sig"))


def test_a_simulated_meter_leaves_the_guided_pegs_to_be_read(run, crew, tmp_path):
    words = ("--layout-from", "coarse.csv", "--body", "none", "--tare", 0, "--bad-share", 0)
    run("simulate", "--meter", "scintrex-cg5", *words, "-o", "first.txt")
    listed = tmp_path / "first_positions.csv"
    advice = fielddetect.next_stations(tmp_path / "first.txt", stations=listed)
    assert (advice.surveyed.read, advice.surveyed.planned) == (len(crew.coarse), 231)
    assert not advice.done
    assert not any(one.is_new or one.purpose == "planned" for one in advice.stations)


def test_the_list_as_candidates_clears_no_ground_either(run, crew):
    run("simulate", "--layout-from", "coarse.csv", "--body", "none", "-o", "first.csv")
    told = " ".join(run("next", "first.csv", "--candidates", "coarse.csv").stdout.split())
    assert f"Only {len(crew.coarse)} of 231 planned pegs read" in told
    assert "Not cleared" in told


def test_waypoints_keep_their_passes(crew, tmp_path):
    gpx, tie = tmp_path / "coarse.gpx", "0,0=50.1,14.4 x=90"
    fielddetect.plan(size=(40, 20), diameter=5, depth=5, coarse=gpx, tie=tie)
    crew.read([*crew.coarse, crew.coarse[0]])
    advice = fielddetect.next_stations(crew.book, stations=gpx)
    assert (advice.surveyed.read, advice.surveyed.planned) == (len(crew.coarse), 231)
    assert not any(one.is_new or one.purpose == "planned" for one in advice.stations)


def test_only_a_guided_peg_that_was_read_is_asked_for_its_height(crew):
    crew.read([*crew.coarse, "2", crew.coarse[0]])
    sorted_in_a_spreadsheet(crew.listed)
    advice = fielddetect.next_stations(crew.book, stations=crew.listed)
    assert not advice.level_first
    assert not [warning for warning in advice.warnings if "height" in warning]
    assert not any(one.purpose == "planned" for one in advice.stations)

    text = re.sub(r"(?m)^(2;[^;]*;[^;]*;)100", r"\1", crew.listed.read_text("utf-8"))
    crew.listed.write_text(re.sub(r"(?m)^(3;[^;]*;[^;]*;)", r"\g<1>1oo", text), "utf-8")
    advice = fielddetect.next_stations(crew.book, stations=crew.listed)
    assert [peg.station for peg in advice.level_first] == ["2"]
    assert any(warning.startswith("Line 4: kept with no height") for warning in advice.warnings)


def test_a_recording_takes_no_guided_peg_for_the_next_in_the_list(run, crew):
    sorted_in_a_spreadsheet(crew.listed)
    first, second = sorted(crew.coarse, key=int)[:2]
    typed = f"{first} 2000.000\n999 2000.001\nquit\n"
    told = run("record", "--manual", "--journal", "j.db", "--stations", "coarse.csv", input=typed)
    assert f"rename 999 {second} " in " ".join(told.stdout.split())


@pytest.mark.parametrize("passes", [("1", "2"), ("guided", "guided"), ("free", "guided")])
def test_a_pass_column_of_the_crews_own_changes_nothing(crew, passes):
    for peg in crew.pegs.values():
        peg["pass"] = passes[peg["pass"] == "guided"]
    crew.read([*crew.coarse, crew.coarse[0]])
    advice = fielddetect.next_stations(crew.book, stations=crew.listed)
    crew.listed.write_text(re.sub(r"(?m),[^,\n]*$", "", crew.listed.read_text()))
    assert advice == fielddetect.next_stations(crew.book, stations=crew.listed)
    assert "planned" in {one.purpose for one in advice.stations}


def test_a_coarse_survey_that_misses_the_planned_void_says_that_it_could(run, tmp_path):
    plan = fielddetect.plan(size=(40, 20), diameter=5, depth=5, output=tmp_path / "pegs.csv")
    assert plan.coarse.chance < 0.5
    assert plan.coarse.smallest_diameter_m > 6
    assert plan.coarse.hours + plan.coarse.guided_hours < 0.4 * plan.hours
    x, y = places_of(plan.coarse.stations).T
    site = sites.ground(x, y, 100, 5).plus(sites.sphere(x, y, (20, 10), 4, 1.5))
    path = site.write(tmp_path / "first.csv")
    advice = fielddetect.next_stations(path, candidates=tmp_path / "pegs.csv")
    assert not advice.done
    assert advice.limit.diameter_m > 5
    assert "can miss a cavity under" in " ".join(run("next", path).stdout.split())


def test_a_small_plan_has_no_coarse_survey_and_files_must_differ(run, tmp_path):
    coarse = tmp_path / "coarse.csv"
    plan = fielddetect.plan(size=(20, 20), diameter=9, depth=5, coarse=coarse)
    assert (plan.feasible, plan.coarse, coarse.exists()) == (True, None, False)
    assert "was not written" in plan.warnings[0]
    with pytest.raises(fielddetect.InputError, match="--coarse and --output name the same"):
        fielddetect.plan(size=(20, 20), diameter=9, depth=5, coarse=coarse, output=coarse)
