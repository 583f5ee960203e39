import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import sites
from scipy.spatial.distance import pdist

import fielddetect
from fielddetect.model.findings import UnexplainedLow
from fielddetect.model.options import Options
from fielddetect.planning.next_stations import advise
from fielddetect.planning.offers import Scope
from fielddetect.workflows.detect import examine

X, Y = sites.lattice(20, 20)


@pytest.fixture
def ask(run, tmp_path):
    def ask_next(readings, *words):
        advice = json.loads(
            run("next", readings.write(tmp_path / "so_far.csv"), "--json", *words).stdout
        )
        return advice, np.array([(s["x"], s["y"]) for s in advice["stations"]]).reshape(-1, 2)

    return ask_next


@pytest.mark.slow
def test_chosen_candidates_narrow_the_depth_more_than_as_many_others(ask, tmp_path):
    site = sites.ground(X, Y).plus(sites.sphere(X, Y, (13, 25), 5, 2.6))
    sparse = (X % 4 == 0) & (Y % 4 == 0)
    np.savetxt(tmp_path / "pegs.csv", np.c_[X, Y], "%g", ",", header="x,y", comments="")
    advice, places = ask(
        site.only(sparse), "--candidates", "pegs.csv", "--count", 20, "--allow-thin-cover"
    )
    chosen = np.isin(X + 1j * Y, places @ [1, 1j])
    assert (chosen.sum(), (chosen & sparse).sum()) == (20, 0)
    assert any("target 1" in station["reason"] for station in advice["stations"])
    others = np.isin(np.arange(400), np.flatnonzero(~sparse)[::15])
    guided, even = (
        np.ptp(site.only(sparse | more).detect().targets[0].depth_interval_m)
        for more in (chosen, others)
    )
    assert guided < 0.9 * even
    assert np.hypot(*np.diff(places, axis=0).T).sum() < 0.6 * 19 * pdist(places).mean()


def test_a_gap_is_closed_without_piling_up_or_entering_a_polygon(ask, tmp_path):
    holed = sites.ground(X, Y).only(np.hypot(X - 20, Y - 20) > 9)
    (tmp_path / "pond.csv").write_text(
        "name,x,y\n" + "".join(f"pond,{c}\n" for c in ("20,0", "40,0", "40,40", "20,40"))
    )
    advice, places = ask(holed, "--avoid", "pond.csv", "--count", 4)
    assert not advice["done"]
    in_gap = np.hypot(*(places - 20).T) < 9
    assert in_gap.sum() >= 2
    assert (places[:, 0] < 20).all()
    assert pdist(places).min() > 1.4
    assert all("blind spot" in advice["stations"][at]["reason"] for at in np.flatnonzero(in_gap))


@pytest.mark.slow
def test_a_full_and_quiet_survey_is_done_unless_a_low_is_suspect(ask):
    site = sites.ground(X, Y, 1)
    assert {"stations": [], "done": True, "warnings": []}.items() <= ask(site)[0].items()
    advice, places = ask(site.plus(-80.0 * ((X == 10) & (Y == 30))), "--count", 1)
    assert (advice["done"], places.tolist(), advice["stations"][0]["purpose"]) == (
        False,
        [[10, 30]],
        "repeat",
    )


def test_stepping_off_a_line_settles_the_shape(ask):
    def read(x, y):
        return sites.ground(x, y, len(x)).plus(sites.tunnel(x, y, (31, 0), 4, 1.6))

    line = read(*sites.lattice(32, 1))
    advice, places = ask(line, "--count", 4)
    assert (np.abs(places[:, 1]) > 2).sum() >= 2
    assert any("shape" in station["reason"] for station in advice["stations"])
    findings = read(np.r_[line.x, places[:, 0]], np.r_[line.y, places[:, 1]]).detect()
    [target] = sites.called(findings)
    assert (findings.layout, target.shape, target.shape_decided) == (
        "area",
        fielddetect.Shape.HORIZONTAL_CYLINDER,
        True,
    )


def test_thin_cover_is_kept_off_unless_asked_for(ask):
    x, y = sites.lattice(9, 9, 4)
    site = sites.ground(x, y).plus(sites.sphere(x, y, (14, 18), 5, 3.8))
    advice, places = ask(site, "--count", 8, "--allow-thin-cover")
    over = np.hypot(*(places - (14, 18)).T) < 3.8
    assert over.any()
    assert all(
        s["over_thin_cover"] and "may give way" in s["reason"]
        for s, is_over in zip(advice["stations"], over, strict=True)
        if is_over
    )
    advice, places = ask(site, "--count", 8)
    [target] = sites.called(site.detect())
    assert target.action == "close off"
    assert not shapely.contains_xy(shapely.Polygon(target.keep_off), *places.T).any()
    assert "target 1" in advice["withheld"][0]["reason"]
    assert len(places) == 8
    assert np.hypot(*(places - (14, 18)).T).min() > 3.8


def test_nobody_holds_a_tape_in_the_zone_to_keep_off(tmp_path):
    x, y = sites.lattice(9, 9, 4)
    ugal = sites.sphere(x, y, (14, 18), 5, 3.8) + np.random.default_rng(100).normal(0, 3, len(x))
    rows = (f"P{n},{x[n]},{y[n]},{ugal[n] / 1000}\n" for n in range(len(x)))
    (path := tmp_path / "site.csv").write_text("station,x,y,anomaly_mgal\n" + "".join(rows))
    [target] = sites.called(fielddetect.detect(path))
    is_closed = shapely.contains_xy(shapely.Polygon(target.keep_off), x, y)
    stations = fielddetect.next_stations(path, count=8, allow_thin_cover=True).stations
    assert any(is_closed[np.hypot(x - one.x, y - one.y).argmin()] for one in stations)
    for one in stations:
        assert one.pegs
        assert not any(is_closed[int(peg.name[1:])] for peg in one.pegs)


def test_too_few_stations_are_spread_first(ask):
    corners = sites.ground(np.array([0.0, 20, 0, 20]), np.array([0.0, 0, 20, 20]))
    advice, places = ask(corners, "--count", 1)
    assert not advice["done"]
    assert places[0] == pytest.approx((10, 10), abs=2.5)


@pytest.mark.slow
def test_replay_shows_a_suggestion_after_each_station(run):
    run("simulate", "-o", "d.txt", "--meter", "scintrex-cg5", "--stations", "p.csv", "--size", 8, 6)
    events = map(
        json.loads,
        run("replay", "d.txt", "--stations", "p.csv", "--next", "--json").stdout.splitlines(),
    )
    advised = [event["next"]["stations"] for event in events if event.get("next")]
    assert len(advised) >= 20
    assert all(stations[0]["station"] for stations in advised[:15])


def test_an_unexplained_low_gets_stations_past_the_edge_and_is_never_done():
    analysis = examine(fielddetect.read(X, Y, sites.ground(X, Y, 1).ugal / 1000), Options())
    low = UnexplainedLow(x=40, y=20, radius_m=5, amplitude_ugal=-20, off_the_edge=True)
    analysis = replace(analysis, findings=replace(analysis.findings, unexplained_lows=(low,)))
    free, fenced = (advise(analysis, Scope(allowed=a)) for a in (None, lambda p: p[:, 0] <= 38))
    assert not free.done
    assert all(s.purpose == "low" and np.hypot(s.x - 40, s.y - 20) < 7.5 for s in free.stations)
    assert max(s.x for s in free.stations) > 40 > 38 >= max(s.x for s in fenced.stations)
    spent = advise(analysis, Scope(candidates=np.c_[X, Y]))
    assert not spent.done
    assert any("unexplained" in warning for warning in spent.warnings)


def test_a_bad_reading_draws_stations_only_until_its_neighbours_are_read():
    site = sites.ground(X, Y, 100).plus(-90.0 * ((X == 18) & (Y == 18)))
    sparse, away = (X % 6 == 0) & (Y % 6 == 0), np.hypot(X - 18, Y - 18)

    def suspects(read):
        analysis = examine(fielddetect.read(X[read], Y[read], site.ugal[read] / 1000), Options())
        advice = advise(analysis, Scope(candidates=np.c_[X, Y][~read]))
        return [s for s in advice.stations if np.hypot(s.x - 18, s.y - 18) < 3]

    assert suspects(sparse)
    assert not suspects(sparse | (away == 2))
