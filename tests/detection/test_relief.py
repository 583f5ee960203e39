"""Without good heights a hump reads like a void: it is neither called nor cleared."""

import json

import numpy as np
import pytest

import fielddetect
from fielddetect.model.events import VerdictEvent
from fielddetect.model.messages import code_of
from fielddetect.report.live import verdict_line
from tests import sites

X, Y = sites.lattice(12, 9)
UGAL_PER_M = 308.6 - 0.04193 * 1900  # free air less the slab
FROM_CENTRE = np.hypot(X - 11, Y - 8)
HUMP = 0.3 * np.exp(-(FROM_CENTRE**2) / 25)
SWELL = (
    0.15 * np.sin(X / 9) + 0.1 * np.sin(Y / 7) + np.random.default_rng(3).normal(0, 0.02, X.size)
)
VOID = sites.sphere(X, Y, (11, 8), 4, 2.4)  # 42 µGal


def detect(ground, written, ugal=0.0, **options):
    gravity = ugal - UGAL_PER_M * ground + np.random.default_rng(4).normal(0, 3, X.size)
    return fielddetect.detect(X, Y, gravity / 1000, elevation_m=written, observed=True, **options)


def assert_wants_heights(findings):
    assert (findings.verdict, code_of(findings.reason)) == ("inconclusive", "want_of_heights")
    assert not sites.called(findings)
    assert min(np.hypot(low.x - 11, low.y - 8) for low in findings.unexplained_lows) < 2
    assert {(10, 8), (12, 8)} <= {(peg.x, peg.y) for peg in findings.level_again}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ground", "written", "ugal"),
    [
        (HUMP, None, 0),
        (0, None, VOID),
        (0, None, VOID / 3),
        (HUMP, np.where(FROM_CENTRE < 6, np.nan, 50 + HUMP), 0),
        (0, 50 - HUMP, 0),
        (SWELL, 50 + SWELL - HUMP, 0),
    ],
    ids=["hump", "void", "faint void", "unlevelled patch", "false dip", "false dip in a swell"],
)
def test_a_low_that_relief_could_make_is_inconclusive(ground, written, ugal):
    findings = detect(ground, written, ugal)
    assert_wants_heights(findings)
    assert "heights" in verdict_line(VerdictEvent(findings, False)).lower()


def test_a_low_too_strong_for_relief_is_called():
    [target] = sites.called(detect(SWELL, None, sites.sphere(X, Y, (11, 8), 5, 4.5)))
    assert (target.x, target.y) == pytest.approx((11, 8), abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ground", "written", "options"),
    [
        (0, None, {"level_floor": True}),
        (0, 50 + SWELL, {"level_floor": True}),
        (SWELL, np.where(X < 3, np.nan, 50 + SWELL), {}),
    ],
    ids=["level floor", "level floor with false heights", "heights missing elsewhere"],
)
def test_a_void_under_known_ground_is_called(ground, written, options):
    [target] = sites.called(detect(ground, written, VOID, **options))
    assert (target.x, target.y) == pytest.approx((11, 8), abs=0.7)
    assert target.depth_interval_m[0] < 4 < target.depth_interval_m[1]


def test_no_void_without_heights_rules_out_less():
    bare, floor = (detect(0, None, level_floor=flag) for flag in (False, True))
    assert bare.verdict == floor.verdict == "none"
    assert bare.limits.smallest[0].amplitude_ugal / floor.limits.smallest[0].amplitude_ugal > 1.5


def test_heights_in_feet_clear_nothing():
    findings = detect(SWELL, (50 + SWELL) / 0.3048, look_for="cavity")
    assert (findings.verdict, code_of(findings.reason)) == ("inconclusive", "want_of_heights")
    assert (findings.look_for.probability, findings.look_for.void_probability) == (None, None)


@pytest.mark.slow
def test_the_station_table_remembers_that_it_had_no_heights(tmp_path, run):
    gravity = (VOID + np.random.default_rng(4).normal(0, 3, X.size)) / 1000
    np.savetxt(tmp_path / "raw.csv", np.c_[X, Y, gravity], "%.4f", ",", header="x,y,g", comments="")
    run("reduce", "raw.csv", "--observed", "-o", "table.csv")
    assert_wants_heights(fielddetect.detect(tmp_path / "table.csv"))
    assert (
        code_of(fielddetect.next_stations(tmp_path / "table.csv").warnings[0]) == "want_of_heights"
    )
    assert fielddetect.detect(tmp_path / "table.csv", level_floor=True).verdict == "anomaly"
    assert fielddetect.detect(tmp_path / "raw.csv").verdict == "anomaly"  # taken as finished


@pytest.mark.slow
def test_planned_pegs_that_were_never_levelled_give_no_void(tmp_path, run):
    run("plan", "--size", 40, 20, "--diameter", 5, "--depth", 5, "-o", "pegs.csv")
    meter = ("--meter", "scintrex-cg5", "--layout-from", "pegs.csv", "--body", "none")
    run("simulate", "-o", "trial.txt", *meter)
    told = run("report", "trial.txt", "--stations", "pegs.csv", "-o", "trial.html", "--json")
    assert json.loads(told.stdout)["verdict"] == "inconclusive"
    page = (tmp_path / "trial.html").read_text("utf-8")
    assert "Heights are missing" in page
    assert "Pegs to level" in page
    assert "likely to be real" not in page
