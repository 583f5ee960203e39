"""Rooms and cellars: their cover, outline and volume, and that none of them is ever cleared."""

import numpy as np
import pytest
import shapely
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sites import called

import fielddetect
from fielddetect.model.messages import code_of

X, Y = sites.lattice(14, 14)


def chance_of_a_void(findings):
    return max((t.probability for t in findings.targets if t.is_void), default=0.0)


def test_a_wide_cellar_under_a_short_line():
    x = np.arange(25) * 1.5
    cellar = sites.room(x, 0 * x, (18, 0), (14, 14, 2), cover=1)
    [target] = called(sites.ground(x, 0 * x).plus(cellar).detect())
    assert target.is_void
    assert target.is_flat
    assert target.cover_interval_m[0] <= 1 <= target.cover_interval_m[1] < 2
    assert np.ravel(target.hollow_ends) == pytest.approx([11, 0, 25, 0], abs=0.8)
    assert target.outline is target.volume_m3 is None


def test_a_turned_room_has_its_outline_and_volume():
    room = sites.room(X, Y, (12, 14), (6, 10, 2), cover=1.2, strike=30)
    [target] = called(sites.ground(X, Y).plus(room).detect())
    true = shapely.affinity.rotate(shapely.box(9, 9, 15, 19), -30)
    drawn = shapely.Polygon(target.outline)
    assert drawn.exterior.is_ccw
    assert drawn.intersection(true).area > 0.9 * true.area
    assert drawn.area < 1.3 * true.area
    assert target.volume_m3 == pytest.approx(120, rel=0.15)
    assert target.volume_interval_m3[0] < 120 < target.volume_interval_m3[1]
    assert target.mass_kg == pytest.approx(-120 * 1900, rel=0.15)
    assert 4 / 3 * np.pi * target.radius_m**3 * -1900 == pytest.approx(target.mass_kg)


def test_an_l_shaped_cellar_is_one_target_with_one_outline():
    arms = sites.room(X, Y, (8, 13), (4, 14, 2), 1) + sites.room(X, Y, (15, 8), (10, 4, 2), 1)
    [target] = called(sites.ground(X, Y).plus(arms).detect())
    inside = shapely.contains_xy(shapely.Polygon(target.outline), [8, 18, 8, 15], [18, 8, 8, 15])
    assert inside.tolist() == [True, True, True, False]
    assert target.volume_m3 == pytest.approx(192, rel=0.2)
    assert shapely.contains_xy(shapely.Polygon(target.outline), target.x, target.y)
    assert target.shape != "sphere" or target.mass_kg == pytest.approx(-192 * 1900, rel=0.2)


@pytest.mark.parametrize("contrast", [-1900, -1500, -1200])
def test_rubble_does_not_make_the_cover_seem_thicker(contrast):
    room = sites.room(X, Y, (13, 13), (7, 9, 2.5), cover=0.8, contrast=contrast)
    [target] = called(sites.ground(X, Y, 3).plus(room).detect())
    assert 0 <= np.floor(10 * target.cover_interval_m[0]) <= 8  # in decimetres, as the crew is told


def test_loose_ground_takes_more_room_than_a_void_of_the_same_mass():
    site = sites.ground(X, Y).plus(sites.room(X, Y, (13, 13), (8, 8, 5), cover=1, contrast=-400))
    [loose] = called(site.detect(fill=1500))
    assert loose.volume_m3 == pytest.approx(320, rel=0.3)
    assert called(site.detect())[0].volume_m3 < 0.4 * loose.volume_m3


def test_a_dense_body_has_no_hollow_until_its_density_is_given():
    block = sites.room(X, Y, (13, 13), (6, 6, 3), cover=1, contrast=700)
    site = sites.ground(X, Y, noise=1).plus(block)
    [block] = called(site.detect())
    assert block.cover_m is block.cover_interval_m is block.outline is block.volume_m3 is None
    least, most = called(site.detect(fill=2600))[0].volume_interval_m3
    assert 108 / 2 < least < 108 < most < 108 * 3


def test_a_tunnels_volume_is_of_the_part_under_the_survey():
    [target] = called(sites.ground(X, Y).plus(sites.tunnel(X, Y, (13, 0), 4, 1.4)).detect())
    assert target.volume_m3 == pytest.approx(np.pi * 1.4**2 * 28, rel=0.2)
    assert np.ptp(target.outline, axis=0) == pytest.approx((3.5, 28), abs=1.5)


def test_a_room_under_a_hump():
    rise = 1.5 * np.exp(-((X - 13) ** 2 + (Y - 13) ** 2) / 150)
    room = sites.room(X, Y, (13, 13), (6, 8, 2), cover=1.5, rise=rise - 1.5)
    site = sites.ground(X, Y).plus(room)
    [target] = called(site.detect(elevation_m=100 + rise))
    thinnest = 1.5 * np.exp(-25 / 150)
    assert target.cover_interval_m[0] <= thinnest <= target.cover_interval_m[1]
    assert target.volume_m3 == pytest.approx(96, rel=0.25)


def test_a_level_pipe_has_its_thinnest_cover_under_the_low_side_of_a_bank():
    x, y = sites.lattice(24, 5)
    drop = 0.45 * np.maximum(np.abs(y - 4) - 1, 0)
    pipe = sites.tunnel(x, y, (23, 0), 4 - drop, 1.3)
    [target] = called(sites.ground(x, y).plus(pipe).detect(elevation_m=50 - drop))
    assert target.cover_interval_m[0] <= 4 - 0.25 - 1.3 - drop.max()


@pytest.mark.slow
@pytest.mark.parametrize("sides", [(9, 12, 2), (34, 40, 2)])
def test_a_cellar_across_the_seams_of_a_large_survey(sides):
    x, y = sites.lattice(33, 32)
    [target] = called(sites.ground(x, y).plus(sites.room(x, y, (32, 30), sides, 1, 20)).detect())
    assert target.cover_interval_m[0] <= 1
    assert target.volume_m3 == pytest.approx(np.prod(sides), rel=0.2)
    assert shapely.Polygon(target.outline).area == pytest.approx(sides[0] * sides[1], rel=0.25)


@pytest.mark.slow
@settings(max_examples=4, phases=[Phase.generate])
@given(st.integers(0, 2**31), st.booleans())
def test_a_bigger_or_shallower_void_is_no_less_likely_to_be_reported(seed, on_a_line):
    rng = np.random.default_rng(seed)
    x, y = sites.lattice(25, 1, 1.5) if on_a_line else sites.lattice(11, 11, 1.5)
    length, site = np.ptp(x), sites.ground(x, y, seed)
    at = rng.uniform(0.35, 0.65, 2) * (length, np.ptp(y))
    height, cover, strike = (
        rng.uniform(1.2, 3),
        rng.uniform(1, 3),
        rng.uniform(0, 90) * (not on_a_line),
    )
    growing = [(side, cover) for side in np.geomspace(3, length, 4)] + [(length, cover / 2)]
    reported = []
    for side, over in growing:
        findings = site.plus(sites.room(x, y, at, (side, side, height), over, strike)).detect()
        reported.append(chance_of_a_void(findings) >= 0.5)
        assert findings.verdict != "none" or not any(reported)
    assert reported == sorted(reported)
    assert reported[-1]


@pytest.mark.parametrize("rows", [1, 4])
def test_the_rim_of_a_void_that_runs_off_one_end_is_not_taken_for_a_dense_body(rows):
    x, y = sites.lattice(28, rows)
    findings = sites.ground(x, y).plus(sites.room(x, y, (22, y.mean()), (54, 54, 2), 1.5)).detect()
    [void] = called(findings)
    assert void.is_void
    assert void.cover_interval_m[0] <= 1.5


def test_a_low_that_runs_off_the_edge_is_not_cleared():
    findings = sites.ground(X, Y).plus(sites.sphere(X, Y, (31.5, 12), 4, 3.3)).detect()
    assert findings.verdict != "none"
    [place] = called(findings) or findings.unexplained_lows
    assert place.x > 24
    assert place.y == pytest.approx(12, abs=3)


@pytest.mark.parametrize("rim", [13, 21])
def test_a_void_under_most_of_the_survey_is_not_put_down_to_a_dense_body(rim):
    x, y = sites.lattice(12, 12)
    site = sites.ground(x, y, 101).plus(sites.room(x, y, (rim - 15, 11), (30, 40, 2), cover=1.5))
    findings = site.detect()
    voids = [target for target in called(findings) if target.is_void]
    [place] = voids or findings.unexplained_lows
    assert place.x < rim
    assert all(void.cover_interval_m[0] <= 1.5 for void in voids)


def test_a_dense_body_at_the_edge_raises_no_fear_of_a_void():
    findings = sites.ground(X, Y).plus(sites.sphere(X, Y, (25, 13), 4, 2.8, 1000)).detect()
    assert [target.is_void for target in called(findings)] == [False]
    assert not findings.unexplained_lows


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 101, 102, 103])
def test_a_doubtful_high_at_the_end_of_a_line_may_be_the_rim_of_a_void(seed):
    x, y = sites.lattice(16, 1, 1.5)
    cellar = sites.room(x, y, (16.55, 0), (28.3, 14.5, 1.2), cover=1.3)
    assert sites.ground(x, y, seed, noise=4).plus(cellar).detect().unexplained_lows


def test_lows_that_no_body_fits_are_not_cleared():
    x, y = sites.lattice(9, 9, 1.0)
    rng = np.random.default_rng(5)
    waves = sum(
        12 * np.sin(rng.normal(0, 0.9) * x + rng.normal(0, 0.9) * y + phase) for phase in range(8)
    )
    findings = sites.ground(x, y).plus(waves).detect()
    assert findings.verdict != "none"
    assert chance_of_a_void(findings) >= 0.5 or findings.unexplained_lows


def test_a_doubtful_low_says_where_to_measure():
    site = sites.ground(X, Y, 1)
    for radius in np.arange(1.3, 2, 0.04):
        findings = site.plus(sites.sphere(X, Y, (9, 15), 4, radius)).detect()
        if findings.verdict != "none":
            break
    assert (findings.verdict, code_of(findings.reason)) == ("inconclusive", "unexplained_low")
    [low] = findings.unexplained_lows
    assert np.hypot(low.x - 9, low.y - 15) < low.radius_m
    assert "Measure more stations within" in findings.reason


@pytest.mark.slow
def test_rolling_bedrock_is_no_void():
    verdicts = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        numbers, bearings = 2 * np.pi / rng.uniform(25, 90, 12), rng.uniform(0, 2 * np.pi, 12)
        phases = numbers * (np.outer(X, np.cos(bearings)) + np.outer(Y, np.sin(bearings)))
        relief = np.cos(phases + rng.uniform(0, 7, 12)) * 1.5 * np.sqrt(2 / 12)
        pull = 2 * np.pi * sites.G * 500 * relief @ np.exp(-numbers * 6)
        verdicts.append(sites.ground(X, Y, seed).plus(pull).detect().verdict)
    assert verdicts.count("none") >= 5


@pytest.mark.parametrize("name", ["tunnel_profile.csv", "tunnel_cg5.txt"])
def test_the_real_tunnels_cover_is_not_overstated(shared_data, name):
    folder = shared_data / "surveys"
    raw = {"stations": folder / "tunnel_positions.csv", "utc_offset": -6}
    [target] = called(fielddetect.detect(folder / name, **(raw if name.endswith("txt") else {})))
    assert 0 <= target.cover_interval_m[0] <= 0.29 <= target.cover_interval_m[1] < 1.5


def test_a_shallow_cellar_without_any_noise_is_not_left_out_as_bad_readings():
    x, y = sites.lattice(26, 26, 4.0)
    arms = ((45, 50), (8, 30, 2), 2.75, 20), ((58, 58), (8, 20, 1.8), 2.75, 110)
    found = sites.Readings(x, y, sum(sites.room(x, y, *arm) for arm in arms)).detect()
    assert found.verdict == "anomaly" and not found.rejected
    assert 2.75 / 2 < found.targets[0].least_cover_m <= 2.75
