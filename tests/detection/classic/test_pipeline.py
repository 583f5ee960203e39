import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.detection.classic import classify
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape

SPHERE, TUNNEL, SHAFT = Shape.SPHERE, Shape.HORIZONTAL_CYLINDER, Shape.VERTICAL_CYLINDER


def lattice(columns=26, rows=26, spacing_m=4.0):
    y, x = np.indices((rows, columns)) * spacing_m
    return x.ravel(), y.ravel()


def noisy(body, x, y, noise_ugal=3.0, seed=0):
    return body.anomaly_ugal(x, y) + np.random.default_rng(seed).normal(0, noise_ugal, len(x))


def miss_m(truth, found):
    return truth.distance_m(found.x_m, found.y_m)


def void(shape, depth_m=12.0):
    return Body(shape, 45, 57, depth_m, -100, strike_deg=65 if shape is TUNNEL else 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "depth_m", "published_m"), [(SPHERE, 23, 25), (TUNNEL, 22, 23), (SHAFT, 22, 16)]
)
def test_the_papers_examples_come_out_as_well_as_published(shape, depth_m, published_m):
    x, y = lattice()
    right, errors_m = [], []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        truth = Body(shape, 50, 50, depth_m, 100, rng.uniform(0, 180))
        values = truth.anomaly_ugal(x, y) + rng.uniform(0, 20, len(x))
        found = classify(x, y, values, spacing_m=4).body
        assert miss_m(truth, found) < 4
        right.append(found.shape is shape)
        errors_m.append(abs(found.depth_m - depth_m))
    assert np.mean(right) >= 0.8
    assert np.median(errors_m) <= abs(published_m - depth_m)


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("depth_m", [6, 12, 25])
def test_a_clean_anomaly_on_a_steep_regional_gives_its_body_back(shape, depth_m):
    x, y = lattice()
    truth = void(shape, depth_m)
    found = classify(x, y, truth.anomaly_ugal(x, y) + 9.8e8 + 7 * x - 4 * y, spacing_m=4).body
    assert found.shape is shape
    assert miss_m(truth, found) < 0.3
    assert found.depth_m == pytest.approx(depth_m, rel=0.03)
    assert found.amplitude_ugal == pytest.approx(-100, rel=0.03)
    assert found.strike_deg == pytest.approx(truth.strike_deg, abs=1)


def test_a_point_mass_is_weighed_by_newtons_law():
    x, y = lattice()
    distance_m = np.sqrt((x - 50) ** 2 + (y - 50) ** 2 + 15**2)
    result = classify(x, y, 6.674e-11 * -2e6 * 15 / distance_m**3 * 1e8, spacing_m=4)
    assert result.mass_kg == pytest.approx(-2e6, rel=0.03)
    assert result.half_width_m == pytest.approx(15 / 1.305, rel=0.02)
    assert result.depth_by_shape_m[SPHERE] == pytest.approx(1.305 * result.half_width_m, rel=1e-3)
    assert result.errnum_by_shape[SPHERE] < result.errnum_by_shape[SHAFT]


@pytest.mark.parametrize("smoothing", ["mean3", "mean5", "gaussian"])
def test_smoothing_does_not_deepen_a_shallow_body(smoothing):
    x, y = lattice()
    values = noisy(void(TUNNEL, 6), x, y, noise_ugal=5)
    result = classify(x, y, values, spacing_m=4, smoothing=smoothing)
    assert "was applied" in dict(result.steps)["Smoothing"]
    assert result.body.depth_m == pytest.approx(6, rel=0.1)


@pytest.mark.parametrize("shape", Shape)
def test_moving_shuffling_scaling_and_flipping_the_sign_change_nothing_else(shape):
    x, y = lattice()
    rng = np.random.default_rng(3)
    kept = np.flatnonzero(rng.random(len(x)) > 0.1)
    values = noisy(void(shape), x, y)
    here = classify(x[kept], y[kept], values[kept], spacing_m=4).body
    kept = rng.permutation(kept)
    there = classify(x[kept] + 512e3, y[kept] + 562e4, 3e4 - 9 * values[kept], spacing_m=4).body
    assert there.shape is here.shape
    assert (there.x_m - 512e3, there.y_m - 562e4) == pytest.approx((here.x_m, here.y_m), abs=0.01)
    assert there.depth_m == pytest.approx(here.depth_m, rel=1e-3)
    assert there.amplitude_ugal == pytest.approx(-9 * here.amplitude_ugal, rel=1e-3)


@pytest.mark.parametrize("shape", Shape)
def test_a_quarter_turn_keeps_shape_and_depth(shape):
    x, y = lattice()
    values = noisy(void(shape), x, y)
    straight, turned = (classify(*xy, values, spacing_m=4).body for xy in [(x, y), (-y, x)])
    assert turned.shape is straight.shape is shape
    assert turned.depth_m == pytest.approx(straight.depth_m, rel=0.02)


@pytest.mark.parametrize("shape", [SPHERE, TUNNEL])
def test_scattered_stations_in_an_irregular_outline_with_bad_readings(shape):
    x, y = np.random.default_rng(5).uniform(0, 100, (2, 900))
    kept = (x < 70) | (y > 35)
    x, y = x[kept], y[kept]
    values = noisy(void(shape), x, y) + x
    values[[7, 99]] += [900, -400]
    result = classify(x, y, values, spacing_m=2)
    assert {7, 99} <= set(result.rejected)
    assert result.body.shape is shape
    assert result.body.depth_m == pytest.approx(12, rel=0.1)


@pytest.mark.parametrize("shape", [SPHERE, TUNNEL])
@pytest.mark.parametrize("along_x", [True, False])
def test_a_narrow_strip(shape, along_x):
    x, y = lattice(70, 4, 2.0)
    values = noisy(Body(shape, 61, 3, 4, -80, strike_deg=12), x, y, noise_ugal=2)
    found = classify(*((x, y) if along_x else (y, x)), values, spacing_m=2).body
    assert found.shape is shape
    assert found.depth_m == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("shape", Shape)
def test_a_single_line_compares_all_three_shapes(shape):
    x, y = lattice(60, 1, 2.0)
    result = classify(x, y, noisy(Body(shape, 51, 0, 7, -80), x, y, 1) + x, spacing_m=2)
    assert (result.body.x_m, result.body.y_m) == pytest.approx((51, 0), abs=0.5)
    assert result.body.strike_deg == 0
    assert result.depth_by_shape_m[shape] == pytest.approx(7, rel=0.1)
    assert set(result.errnum_by_shape) == set(Shape)


def test_ten_thousand_stations():
    x, y = lattice(100, 100, 1.0)
    found = classify(x, y, noisy(void(SPHERE), x, y), spacing_m=1).body
    assert found.shape is SPHERE
    assert found.depth_m == pytest.approx(12, rel=0.05)


def test_the_measured_tunnel(shared_data):
    table = np.loadtxt(shared_data / "surveys" / "tunnel_profile.csv", delimiter=",", skiprows=1)
    result = classify(table[:, 1], np.zeros(len(table)), table[:, 3] * 1000, spacing_m=1)
    assert abs(result.body.x_m) < 0.5
    assert result.body.amplitude_ugal == pytest.approx(-50, rel=0.3)
    assert 1.2 <= result.depth_by_shape_m[TUNNEL] <= 2.3


def test_empty_ground_is_neither_a_body_nor_nonsense():
    x, y = lattice(18, 18)
    for seed in range(20):
        result = classify(x, y, np.random.default_rng(seed).normal(0, 4, len(x)), spacing_m=4)
        assert (result.body, result.is_nonsense) == (None, False)
        assert result.reason


@pytest.mark.parametrize(
    "make",
    [np.zeros_like, lambda x: 9.8e8 + 3 * x, lambda x: np.random.default_rng(0).random(len(x))],
)
def test_a_constant_a_plane_and_random_numbers_are_nonsense(make):
    x, y = lattice()
    result = classify(x, y, make(x), spacing_m=4)
    assert (result.body, result.is_nonsense) == (None, True)
    assert "nonsense" in dict(result.steps)["Histogram"]


@pytest.mark.parametrize("figure", ["ring", "cross", "corner"])
def test_an_outline_that_is_neither_line_nor_circle_is_no_desired_anomaly(figure):
    x, y = lattice(40, 40, 2.5)
    east, north = x - 50, y - 50

    def bar(along, across, start, end):
        return np.hypot(along - np.clip(along, start, end), across)

    distance_m = {
        "ring": np.abs(np.hypot(east, north) - 22),
        "cross": np.minimum(bar(east, north, -25, 25), bar(north, east, -25, 25)),
        "corner": np.minimum(bar(east, north + 15, -15, 25), bar(north, east + 15, -15, 25)),
    }[figure]
    result = classify(x, y, -100 * np.exp(-((distance_m / 6) ** 2)), spacing_m=2.5)
    assert result.body is None
    assert "neither a line nor a circle" in result.reason


def test_a_body_beyond_the_end_of_a_line_is_not_placed_on_it():
    x, y = lattice(40, 1, 2.0)
    result = classify(x, y, noisy(Body(SPHERE, -3, 0, 8, -100), x, y, 1), spacing_m=2)
    assert result.body is None


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("told_depth_m", [4, 12, 30])
def test_near_measures_the_half_width_whatever_depth_it_is_told(shape, told_depth_m):
    x, y = lattice()
    near = replace(void(shape, told_depth_m), x_m=46, amplitude_ugal=-1)
    result = classify(x, y, noisy(void(shape), x, y), spacing_m=4, near=near)
    assert result.half_width_m * shape.depth_per_half_width == pytest.approx(12, rel=0.05)


def test_near_passes_over_a_stronger_anomaly_elsewhere():
    x, y = lattice()
    weak, strong = Body(SPHERE, 20, 24, 8, -40), Body(SPHERE, 80, 76, 12, -200)
    values = noisy(weak, x, y, 1) + strong.anomaly_ugal(x, y)
    result = classify(x, y, values, spacing_m=4, near=weak)
    assert result.half_width_m == pytest.approx(8 / 1.305, rel=0.1)


def test_near_gives_a_half_width_even_if_the_outline_fails():
    x, y = lattice()
    values = -100 / (1 + ((x - 48) / 6) ** 2 + ((y - 48) / 24) ** 2)
    result = classify(x, y, values, spacing_m=4, near=Body(SPHERE, 48, 48, 10, -100))
    assert result.body is None
    assert 6 < result.half_width_m < 24


def test_every_step_is_told_and_drawn_without_a_coordinate():
    x, y = lattice(26, 22)
    values = noisy(void(TUNNEL), x, y)
    result = classify(x, y, values, spacing_m=4)
    assert ", ".join(title for title, _ in result.steps) == (
        "Gridding, Histogram, Smoothing, Masks, Thinning, Line detection, Outline, Half-width, "
        "Depth and mass, ErrNum, Result"
    )
    assert classify(x + 7000, y - 900, values, spacing_m=4).steps == result.steps
    pictures = result.pictures
    assert pictures.smoothed_ugal.shape == (len(pictures.y_m), len(pictures.x_m)) == (22, 26)
    assert (pictures.smoothed_ugal[pictures.half_mask] < 0).all()
    assert pictures.half_mask[pictures.maximum_mask].all()
    assert pictures.maximum_mask[pictures.thinned_mask].all()
    assert [line.strike_deg for line in pictures.lines] == pytest.approx([65] * 3, abs=6)


positions = st.integers(0, 6).map(float) | st.floats(-50, 50)
anomalies = st.sampled_from([0.0, 1.0, 1.7e38, float("nan")]) | st.floats(-1e4, 1e4)


@given(
    stations=st.lists(st.tuples(positions, positions, anomalies), max_size=8)
    | st.lists(st.tuples(positions, positions, anomalies), min_size=15, max_size=50),
    layout=st.sampled_from(["map", "line", "column", "diagonal"]),
    spacing_m=st.sampled_from([0.0, 0.01, 1.0, 5.0, 1e4]),
    near=st.none()
    | st.builds(Body, st.sampled_from(Shape), positions, positions, *[st.just(3)] * 2),
)
def test_any_table_gives_a_finite_body_or_a_reason(stations, layout, spacing_m, near):
    x, y, values = np.reshape(stations, (-1, 3)).T
    x, y = {"map": (x, y), "line": (x, 0 * y), "column": (0 * x, y), "diagonal": (x, x)}[layout]
    result = classify(x, y, values, spacing_m=spacing_m, near=near)
    assert (result.body is None) == bool(result.reason)
    assert result.half_width_m is None or 0 < result.half_width_m < np.inf
    if result.body is not None:
        assert np.isfinite([result.body.x_m, result.body.y_m, result.mass_kg]).all()


def test_the_smoothing_option_can_be_imported_without_scipy():
    code = "import sys; from fielddetect.model.options import Smoothing; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "scipy" not in done.stdout.split()
