"""The default method, against bodies whose gravity is worked out in `sites`."""

import numpy as np
import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from sites import Readings, called

X, Y = sites.lattice()


def test_a_cavity_is_placed_sized_and_covered():
    [target] = called(sites.cellar().detect())
    assert (target.x, target.y) == pytest.approx((13, 17), abs=0.5)
    assert target.shape == "sphere"
    assert target.depth_m == pytest.approx(4, rel=0.15)
    assert target.depth_interval_m[0] < 4 < target.depth_interval_m[1]
    assert target.half_width_depth_m == pytest.approx(4, rel=0.3)
    assert target.radius_m == pytest.approx(2.3, rel=0.12)
    assert target.cover_m == pytest.approx(4 - 0.25 - 2.3, abs=0.3)
    assert target.cover_interval_m[0] < 4 - 0.25 - 2.3 < target.cover_interval_m[1]
    assert target.warnings == ()


@pytest.mark.parametrize("strike", [0, 35, 90, 150])
def test_a_tunnel_has_its_strike(strike):
    findings = sites.ground(X, Y).plus(sites.tunnel(X, Y, (15, 14), 4, 1.3, strike)).detect()
    [target] = called(findings)
    assert target.shape == "horizontal_cylinder"
    assert (target.strike_deg - strike + 90) % 180 - 90 == pytest.approx(0, abs=3)
    assert target.radius_m == pytest.approx(1.3, rel=0.1)


def test_a_shafts_depth_is_to_its_top_and_its_cover_has_no_radius():
    shaft = sites.room(X, Y, (15, 15), (4.4, 4.4, 500), cover=2.75)
    [target] = called(sites.ground(X, Y).plus(shaft).detect(sensor_height=0.5))
    assert target.shape == "vertical_cylinder"
    assert target.cover_m == pytest.approx(2.5, abs=0.4)


@pytest.mark.slow
def test_voids_and_a_dense_body_are_found_together():
    x, y = sites.lattice(22, 20)
    bodies = (
        sites.sphere(x, y, (8, 9), 4, 2.4)
        + sites.sphere(x, y, (12, 29), 4, 3.0, contrast=900)
        + sites.tunnel(x, y, (32, 20), 3, 1.0, 10)
    )
    found = sorted(called(sites.ground(x, y).plus(bodies).detect()), key=lambda t: t.x)
    assert [t.is_void for t in found] == [True, False, True]
    assert [t.depth_m for t in found] == pytest.approx([4, 4, 3], rel=0.2)
    assert found[1].radius_m is None


def test_a_shallow_void_over_a_deep_one_is_not_hidden():
    x, y = sites.lattice(22, 22)
    bodies = sites.sphere(x, y, (21, 21), 14, 7) + sites.sphere(x, y, (22, 20), 2.5, 1.7)
    depths = [t.depth_m for t in called(sites.ground(x, y).plus(bodies).detect())]
    assert len(depths) == 2
    assert min(depths) < 3.5


@pytest.mark.slow
def test_empty_ground_is_empty():
    verdicts = [sites.ground(*sites.lattice(12, 12), seed).detect().verdict for seed in range(20)]
    assert verdicts.count("none") >= 19


@pytest.mark.slow
@settings(max_examples=5, phases=[Phase.generate])
@given(st.floats(0, 360), st.integers(0, 2**31))
def test_moving_turning_and_shuffling_change_nothing(degrees, seed):
    site = sites.cellar()
    site = site.plus(sites.tunnel(X, Y, (25, 15), 3, 0.8, 20))
    turn, shift = np.exp(1j * np.radians(degrees)), 512_000 + 5_620_000j
    moved = (site.x + 1j * site.y) * turn + shift
    order = np.random.default_rng(seed).permutation(len(X))
    after = Readings(moved.real, moved.imag, site.ugal).only(order).detect().targets
    before = site.detect().targets
    assert len(before) == len(after) >= 2
    for old, new in zip(before, after, strict=True):
        assert new.x + 1j * new.y == pytest.approx((old.x + 1j * old.y) * turn + shift, abs=0.01)
        assert new.depth_interval_m == pytest.approx(old.depth_interval_m, rel=0.01)
        assert new.probability == pytest.approx(old.probability, abs=0.01)


def test_scattered_stations_with_a_gap():
    x, y = np.random.default_rng(3).uniform(0, 30, (2, 260))
    site = sites.ground(x, y).plus(sites.sphere(x, y, (12, 16), 5, 3))
    [target] = called(site.only(np.hypot(x - 22, y - 8) > 5).detect())
    assert (target.x, target.y, target.depth_m) == pytest.approx((12, 16, 5), abs=0.8)


def test_repeats_are_merged_and_a_stray_one_named():
    x, y = (np.tile(part, 3) for part in sites.lattice(12, 12))
    site = sites.ground(x, y).plus(
        sites.sphere(x, y, (11, 11), 4, 2.3) + 200 * (np.arange(len(x)) == 0)
    )
    findings = site.detect()
    assert findings.stations + len(findings.rejected) == 144
    assert len(called(findings)) == 1
    assert any("disagree" in w and "x 0.0, y 0.0" in w for w in findings.warnings)


def test_bad_readings_are_named_and_make_no_target():
    site = sites.cellar()
    site.ugal[[20, 100, 230]] += [-120, 80, -4000]
    findings = site.detect()
    assert [(r.x, r.y) for r in findings.rejected] == [(X[i], Y[i]) for i in (20, 100, 230)]
    assert [r.off_by_ugal for r in findings.rejected] == pytest.approx([-120, 80, -4000], abs=10)
    assert len(called(findings)) == 1


@pytest.mark.parametrize("rows", [1, 14])
def test_a_sharp_peak_is_not_thrown_away_as_bad_readings(rows):
    x, y = sites.lattice(50 if rows == 1 else 14, rows)
    findings = (
        sites.ground(x, y).plus(sites.sphere(x, y, (14, y.max() // 4 * 2), 2.4, 2.1)).detect()
    )
    assert [round(t.x) for t in called(findings)] == [14]
    assert findings.rejected == ()


def test_a_pipe_across_a_narrow_strip():
    x, y = sites.lattice(60, 3)
    [target] = called(sites.ground(x, y).plus(sites.tunnel(x, y, (70, 2), 3, 1.2, 10)).detect())
    assert (target.x, target.depth_m) == pytest.approx((70, 3), abs=0.5)
    assert target.warnings == ()


@pytest.mark.parametrize(
    ("bearing", "bow", "stray"), [(0, 0, 0), (90, 0, 0), (37, 0, 0.3), (200, 4, 0.1)]
)
def test_a_single_line_at_any_bearing(bearing, bow, stray):
    along = np.arange(50) * 2.0
    aside = bow * np.sin(along / 98 * np.pi) + np.random.default_rng(1).normal(0, stray, 50)
    points = (along + 1j * aside) * np.exp(1j * np.radians(bearing))
    ugal = sites.ground(along, 0 * along).ugal + sites.tunnel(along, 0 * along, (40, 0), 5, 1.4)
    findings = Readings(points.real, points.imag, ugal).detect()
    [target] = called(findings)
    assert findings.layout == "line"
    assert abs(target.x + 1j * target.y - points[20]) < 1
    assert target.depth_by_shape_m["horizontal_cylinder"] == pytest.approx(5, rel=0.2)
    assert not target.shape_decided
    assert target.strike_deg is None


@pytest.mark.slow
@pytest.mark.parametrize("denser", [2, 3, 5])
@pytest.mark.parametrize("radius", [0, 2.3])
def test_interpolated_nodes_do_not_pass_for_stations(denser, radius):
    x, y = np.random.default_rng(denser).normal([X, Y], 0.15)
    site = sites.ground(x, y).plus(sites.sphere(x, y, (13, 17), 4, radius))
    nodes = sites.lattice(15 * denser, 15 * denser, 2 / denser)
    findings = Readings(
        *nodes, RBFInterpolator(np.c_[x, y], site.ugal)(np.column_stack(nodes))
    ).detect()
    assert len(called(findings)) == (radius > 0)
    assert findings.stations < 1.6 * len(X)
    assert any("interpolated" in warning for warning in findings.warnings)


@pytest.mark.slow
def test_a_wrong_density_does_not_turn_a_hill_into_a_void():
    hill = 250 + 3 / (1 + ((X - 20) ** 2 + (Y - 10) ** 2) / 25) ** 1.5
    overdone = sites.ground(X, Y).plus(-2 * np.pi * sites.G * (2670 - 1900) * hill)
    assert overdone.detect().verdict == "anomaly"
    findings = overdone.detect(elevation_m=hill)
    assert findings.verdict == "none"
    assert any("lighter" in warning for warning in findings.warnings)
    [target] = called(overdone.plus(sites.sphere(X, Y, (9, 21), 4, 2.3)).detect(elevation_m=hill))
    assert (target.x, target.y) == pytest.approx((9, 21), abs=0.7)


def test_a_void_under_its_own_shallow_dip_is_not_put_down_to_height():
    dip = 100 - 0.1 / (1 + ((X - 13) ** 2 + (Y - 17) ** 2) / 16) ** 1.5
    assert len(called(sites.cellar().detect(elevation_m=dip))) == 1


def test_a_noise_free_body_is_one_target_with_an_honest_range():
    [target] = Readings(X, Y, sites.sphere(X, Y, (13, 17), 6, 3)).detect().targets
    assert target.depth_m == pytest.approx(6, rel=0.005)
    assert target.depth_interval_m[1] - target.depth_interval_m[0] > 0.3
    assert target.probability < 1


def test_quiet_values_rounded_to_a_hundredth_of_a_mgal_keep_their_void():
    """Most of them are equal, and the low must not pass for so many bad readings."""
    low = -18 * 3**3 / ((X - 13) ** 2 + (Y - 17) ** 2 + 3**2) ** 1.5
    ugal = (low + np.random.default_rng(100).normal(0, 2, len(X))).round(-1)
    findings = Readings(X, Y, ugal).detect()
    [target] = called(findings)
    assert (target.x, target.y) == pytest.approx((13, 17), abs=2)  # a spacing
    assert findings.noise.reading_ugal > 10 / 12**0.5
    assert len(findings.rejected) < 3
