import numpy as np
import pytest
import sites

from fielddetect.geometry.cells import metres_per_degree
from fielddetect.geometry.gridding import as_lattice, gridded
from fielddetect.model.errors import InputError


def field(x, y):
    return sites.sphere(x, y, (60, 45), 15, 8) + 0.4 * x - 0.2 * y + 900


def scattered(rng):
    return rng.uniform(0, 120, 3000), rng.uniform(0, 100, 3000)


def flown(rng):
    x, y = np.meshgrid(np.arange(0, 120, 0.25), np.arange(0, 101, 4.0))
    return x.ravel(), y.ravel() + rng.normal(0, 0.05, y.size)


@pytest.mark.parametrize("layout", [scattered, flown])
def test_the_grid_follows_the_field_between_stations(layout):
    x, y = layout(np.random.default_rng(0))
    made = gridded(x, y, field(x, y))
    error = made.values - field(*np.meshgrid(made.x, made.y))
    assert np.isnan(error).mean() < 0.03
    assert np.sqrt(np.nanmean(error**2)) < 0.002 * 121  # the sphere's peak


def test_far_from_any_station_it_is_blank():
    x, y = scattered(np.random.default_rng(1))
    kept = np.hypot(x - 60, y - 50) > 25
    made = gridded(x[kept], y[kept], field(x, y)[kept])
    distance = np.hypot(*np.meshgrid(made.x - 60, made.y - 50))
    assert np.isnan(made.values[distance < 17]).all()
    assert np.isfinite(made.values[(distance > 26) & (distance < 45)]).mean() > 0.98


def test_a_table_of_nodes_is_taken_as_it_is():
    x, y = (axis.ravel()[1:] for axis in np.meshgrid(np.arange(7) / 3 + 500_000, [30.0, 20, 10, 0]))
    values, east, north = as_lattice(x.round(5), y, x + 100 * y)
    assert np.isnan(values[3, 0])
    assert (north.tolist(), values[0, 6]) == ([0, 10, 20, 30], 500_002)
    assert east == pytest.approx(np.arange(7) / 3 + 500_000, abs=1e-4)
    assert as_lattice(x + np.sin(y) / 30, y, x) is None


def test_a_degree_has_its_textbook_length():
    assert metres_per_degree(45) == pytest.approx((78_847, 111_132), abs=1)


def test_too_fine_a_cell_is_refused_before_any_work():
    x, y = scattered(np.random.default_rng(0))
    with pytest.raises(InputError, match="--cell"):
        gridded(x, y, x, 0.001)


def test_a_taut_surface_paints_no_anomaly_between_lines_of_stray_pegs():
    rng = np.random.default_rng(100)
    x, y = np.mgrid[0:37:12.0, 0:37:1.0].reshape(2, -1) + rng.normal(0, 0.05, (2, 148))
    noise = rng.normal(0, 3, 148)
    made = gridded(x, y, noise, 0.5, taut=True)
    between = np.abs(made.x % 12 - 6) < 4
    assert np.nanmax(np.abs(made.values[:, between])) < np.abs(noise).max() / 2
