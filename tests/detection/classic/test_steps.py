"""The small steps, each against a figure worked out by hand."""

import numpy as np
import pytest

from fielddetect.detection.classic import denoise, estimate, preprocess
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape


def lattice(columns, rows):
    y, x = np.indices((rows, columns), dtype=float)
    return x.ravel(), y.ravel()


def test_errnum_is_the_mean_root_of_the_difference_of_squares():
    assert (
        estimate.errnum(np.array([5.0, 12.0, 2.0]), np.array([3.0, 13.0, 2.0])) == (4 + 5 + 0) / 3
    )


@pytest.mark.parametrize(
    ("kind", "passes", "centre", "width"),
    [
        ("mean3", 1, 1 / 9, 3),
        ("mean3", 2, 1 / 9, 5),
        ("mean5", 1, 1 / 25, 5),
        ("gaussian", 1, 9 / 64, 5),
    ],
)
def test_a_spike_is_spread_by_the_chosen_kernel(kind, passes, centre, width):
    spike = np.zeros((11, 11))
    spike[5, 5] = 1
    smoother = denoise.smoother_of(kind, passes, preprocess.pixel_grid(*lattice(11, 11), 1.0))
    smooth = smoother.apply(spike)
    assert smooth[5, 5] == pytest.approx(centre)
    assert np.count_nonzero(smooth) == width**2
    assert smoother.apply(np.ones((11, 11))) == pytest.approx(1)


@pytest.mark.parametrize(("noise_ugal", "passes"), [(0.5, 0), (4, 1), (20, 3)])
def test_more_noise_calls_for_more_passes(noise_ugal, passes):
    x, y = lattice(25, 25)
    grid = preprocess.pixel_grid(x, y, 1.0)
    image = grid.image(Body(Shape.SPHERE, 12, 12, 8, 100).anomaly_ugal(x, y))
    assert denoise.choose_smoother("mean3", grid, image, noise_ugal, grid.covered).passes == passes


def test_scattered_stations_on_a_plane_grid_to_that_plane():
    x, y = np.random.default_rng(0).uniform(0, 20, (2, 600))
    grid = preprocess.pixel_grid(x, y, 1.0)
    node_x, node_y = grid.nodes_m
    inner = np.s_[2:-2, 2:-2]
    assert grid.image(3 * x - y)[inner] == pytest.approx((3 * node_x - node_y)[inner], abs=1e-4)


def test_a_missing_station_is_bridged_and_a_pond_is_left_blank():
    x, y = lattice(25, 25)
    kept = (np.hypot(x - 15, y - 15) > 4) & ((x != 3) | (y != 3))
    covered = preprocess.pixel_grid(x[kept], y[kept], 1.0).covered
    assert covered[3, 3]
    assert not covered[15, 15]


def test_one_far_station_cannot_make_the_image_huge():
    x, y = lattice(100, 100)
    x[0] = y[0] = -1e6
    assert preprocess.pixel_grid(x, y, 1.0).covered.size < 1.1 * preprocess.MAX_PIXELS


def test_bad_readings_go_and_a_sharp_peak_stays():
    x, y = lattice(20, 20)
    values = Body(Shape.SPHERE, 10, 10, 1.2, -100).anomaly_ugal(x, y)
    values += np.random.default_rng(1).normal(0, 2, 400)
    values[[0, 45, 333]] += [60, -1e7, -40]
    screened = preprocess.screen(x, y, values)
    assert np.flatnonzero(screened.bad).tolist() == [0, 45, 333]
    assert screened.noise_ugal == pytest.approx(2, rel=0.2)


def test_a_flat_histogram_is_nonsense_only_if_it_is_all_noise():
    even = np.linspace(0, 100, 600)  # a standard deviation of 29
    assert denoise.histogram(even, noise_ugal=29).nonsense
    assert not denoise.histogram(even, noise_ugal=3).nonsense
