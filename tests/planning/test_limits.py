import numpy as np
import pytest
import sites

from fielddetect import Shape
from fielddetect.geometry.footprint import Footprint

X, Y = sites.lattice(12, 12)


def cavity(findings, depth=5):
    return findings.limits.at(Shape.SPHERE, depth)


@pytest.mark.slow
def test_a_cavity_at_the_limit_is_mostly_found_and_a_smaller_one_mostly_not():
    found = []
    for seed in range(24):
        blank = sites.ground(X, Y, seed).detect()
        if blank.verdict == "inconclusive":  # now and then, noise makes a low; no limit is stated
            continue
        limit = cavity(blank)
        at = np.random.default_rng(seed).uniform(0, 22, 2)
        surveys = (
            sites.ground(X, Y, 100 + seed).plus(sites.sphere(X, Y, at, 5, across / 2))
            for across in (limit.diameter_m, limit.missed_diameter_m)
        )
        found.append([survey.detect().verdict == "anomaly" for survey in surveys])
    large, small = np.mean(found, axis=0)
    assert len(found) >= 22
    assert large >= 0.75
    assert small <= 0.3


def test_limits_follow_the_physics_of_noise_and_fill():
    quiet, noisy = (cavity(sites.ground(X, Y, noise=noise).detect()) for noise in (2, 4))
    assert noisy.diameter_m / quiet.diameter_m == pytest.approx(2 ** (1 / 3), rel=0.02)
    wet = cavity(sites.ground(X, Y, noise=2).detect(fill="water"))
    assert wet.diameter_m / quiet.diameter_m == pytest.approx((1900 / 900) ** (1 / 3), rel=0.001)
    peak = sites.sphere(np.zeros(1), np.zeros(1), (0, 0), 5, quiet.diameter_m / 2)[0]
    assert -peak == pytest.approx(quiet.amplitude_ugal, rel=1e-3)


def test_a_gap_is_named_as_a_blind_spot():
    x, y = sites.lattice(18, 18)
    findings = sites.ground(x + 700, y).only(np.hypot(x - 12, y - 20) > 8).detect()
    [spot] = findings.limits.blind_spots
    assert (spot.x, spot.y) == pytest.approx((712, 20), abs=1.5)
    assert 3 < spot.radius_m < 9


def test_no_limit_is_given_for_a_void_that_would_not_fit(run, tmp_path):
    assert cavity(sites.ground(X, Y, noise=30).detect(), 2).diameter_m is None
    text = " ".join(run("detect", sites.ground(X, Y).write(tmp_path / "a.csv")).stdout.split())
    assert "across at 5 m would have been found nine times in ten" in text


@pytest.mark.slow
def test_the_limit_holds_between_far_lines():
    x, y = sites.lattice(3, 31, 1.0)
    limits = sites.ground(12 * x, y, 100).detect().limits
    limit = limits.at(Shape.SPHERE, limits.depth_m)
    assert limit.diameter_m > 1.2 * limit.near_stations_diameter_m
    surveys = (
        sites.ground(12 * x, y, 101 + seed).plus(
            sites.sphere(12 * x, y, at, limit.depth_m, limit.diameter_m / 2)
        )
        for seed, at in enumerate(np.random.default_rng(100).uniform(0, (24, 30), (10, 2)))
    )
    assert sum(survey.detect().verdict == "anomaly" for survey in surveys) >= 8


def test_strips_are_named_by_their_pegs_and_the_upper_limit_is_told(run, tmp_path):
    x, y = sites.lattice(3, 31, 1.0)
    site = sites.ground(*np.random.default_rng(100).normal([12 * x, y], 0.04), 100)
    rows = zip(x.astype(int), y.astype(int), site.x, site.y, site.ugal / 1000, strict=True)
    table = "".join(f"{'ABC'[line]}{peg},{e},{n},{g}\n" for line, peg, e, n, g in rows)
    (tmp_path / "a.csv").write_text("station,x_m,y_m,anomaly_mgal\n" + table)
    text = " ".join(run("detect", "a.csv").stdout.split())
    assert text.count("a strip 8.") == 2
    assert all(f"{line}0 to {line}30" in text for line in "ABC")
    assert "wider than the survey (30 m)" in text


@pytest.mark.parametrize(
    ("measured", "spans"),
    [
        (lambda x, y: (x < 5) | (y < 5), False),
        (lambda x, y: (x < 1) | (y < 1), False),
        (lambda x, y: (x == 24) | (y == 24), True),
        (lambda x, y: (x % 12 == 0) | (y < 1), True),
        (lambda x, y: np.maximum(abs(x - 24), abs(y - 24)) > 20, True),
        (lambda x, y: (x < 7) | (x > 41), True),
    ],
    ids=["bent strip", "bent line", "cross", "comb", "ring", "clusters"],
)
def test_a_survey_spans_its_gaps_but_not_the_inside_of_a_bend(measured, spans):
    x, y = sites.lattice(25, 25)
    x, y = np.random.default_rng(100).normal([x, y], 0.05)[:, measured(x, y)]
    footprint = Footprint(x, y, 2.0)
    assert footprint.contains(np.array([[17.0, 17.0]]))[0] == spans
    assert (footprint.gaps_m(footprint.places(200)).max() > 4) == spans
