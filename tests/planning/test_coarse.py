"""The coarse survey that `plan` offers, followed through `next` to `detect`."""

import csv
import json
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


def test_a_crew_follows_the_offer_to_the_void(run, tmp_path):
    told = run(*PLAN, "-o", "pegs.csv", "--coarse", "coarse.csv").stdout
    ask, detect = (
        line.replace("READINGS", "book.csv").split()[1:]
        for line in told.splitlines()
        if line.startswith("  fielddetect ")
    )
    listed, noise, visits = tmp_path / "coarse.csv", np.random.default_rng(100), []

    def level_and_read_the_new_pegs():
        header, *pegs = csv.reader(listed.read_text().splitlines())
        for name, x, y, *_ in [*(peg for peg in pegs if not peg[3]), pegs[0]]:
            ugal = sites.sphere(float(x), float(y), (27, 9), 6, 3.6) + noise.normal(0, 3)
            clock = datetime(2025, 5, 1, 8) + timedelta(minutes=4 * len(visits))
            visits.append(f"{name},{clock},{2000 + ugal / 1000:.4f}\n")
        levelled = [header, *([*peg[:3], "100", *peg[4:]] for peg in pegs)]
        listed.write_text("".join(",".join(row) + "\n" for row in levelled))
        (tmp_path / "book.csv").write_text("station,time,gravity_mgal\n" + "".join(visits))

    level_and_read_the_new_pegs()
    for _ in range(2):
        run(*ask)
        level_and_read_the_new_pegs()
    found = json.loads(run(*detect, "--json").stdout)
    whole = (tmp_path / "pegs.csv").read_text()
    assert all(
        f"\n{row.split(',100,')[0]}," in whole for row in listed.read_text().split("\n")[1:-1]
    )
    assert found["surveyed"]["read"] == found["surveyed"]["planned"] < whole.count("\n") / 5
    target = found["targets"][0]
    assert (target["x"], target["y"]) == pytest.approx((27, 9), abs=1.5)
    assert target["cover_interval_m"][0] < 6 - 3.6 < target["cover_interval_m"][1]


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
