import numpy as np
import pytest

from fielddetect.detection.classic import preprocess
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape


def lattice(columns, rows):
    y, x = np.indices((rows, columns), dtype=float)
    return x.ravel(), y.ravel()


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
