import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.geometry.projection import (
    is_geographic,
    metres_per_unit,
    project,
    to_geographic,
    to_metres,
)
from fielddetect.model.errors import InputError

COLORADO_FEET = "EPSG:2232"


def test_a_zone_has_its_false_origin_on_the_equator_at_its_meridian():
    x, y, crs = project(np.array([15.0]), np.array([0.0]), None)
    assert (x[0], y[0], crs) == (pytest.approx(500_000), pytest.approx(0, abs=1e-6), "EPSG:32633")


@pytest.mark.parametrize(
    ("longitude", "latitude", "crs"),
    [
        (-105.2, 39.8, 32613),
        (254.8, 39.8, 32613),
        (28.4, -25.6, 32735),
        (0, 89, 5041),
        (0, -85, 5042),
    ],
)
def test_the_site_chooses_its_system(longitude, latitude, crs):
    assert project(np.array([longitude]), np.array([latitude]), None)[2] == f"EPSG:{crs}"


def test_a_site_across_the_antimeridian_stays_whole():
    x, y, _ = project(np.array([179.9995, -179.9995]), np.zeros(2), None)
    assert (np.diff(x)[0], np.diff(y)[0]) == pytest.approx((111.3, 0), abs=0.2)


def test_a_site_around_the_pole_stays_whole():
    x, y, _ = project(np.array([0.0, 180.0]), np.full(2, -89.999), None)
    assert np.hypot(np.diff(x), np.diff(y))[0] == pytest.approx(223.4, rel=0.01)


def test_a_system_in_feet_gives_and_takes_metres():
    longitude, latitude = np.full(2, -105.5), np.array([39.0, 39.001])
    x, y, crs = project(longitude, latitude, COLORADO_FEET)
    assert np.diff(y)[0] == pytest.approx(111.0, abs=0.1)
    assert metres_per_unit(crs) == pytest.approx(1200 / 3937)
    assert to_geographic(x, y, crs)[1] == pytest.approx(latitude, abs=1e-8)


def test_a_geographic_system_leads_to_utm():
    assert is_geographic("EPSG:4258")
    assert not is_geographic(COLORADO_FEET)
    assert project(np.array([15.0]), np.array([50.0]), "EPSG:4258")[2] == "EPSG:32633"


@given(st.floats(-179.9, 179.9), st.floats(-89.9, 89.9))
def test_positions_come_back(longitude, latitude):
    back = to_geographic(*project(np.array([longitude]), np.array([latitude]), None))
    assert np.ravel(back) == pytest.approx([longitude, latitude], abs=1e-7)


@pytest.mark.parametrize("crs", ["EPSG:999999", "no such system", "EPSG:5703", "EPSG:4326"])
def test_a_system_that_is_no_map_is_refused(crs):
    with pytest.raises(InputError, match="--crs"):
        metres_per_unit(crs)


def test_a_position_off_the_earth_is_refused():
    with pytest.raises(InputError, match="cannot be converted"):
        to_geographic(np.array([1e12]), np.array([1e12]), "EPSG:32633")


@pytest.mark.parametrize(
    ("crs", "unit_stated", "metres"),
    [(None, False, 3937), (COLORADO_FEET, True, 3937), (COLORADO_FEET, False, 1200)],
)
def test_only_bare_numbers_follow_the_unit_of_their_system(crs, unit_stated, metres):
    # The US survey foot is 1200/3937 m.
    at = np.array([3937.0])
    x, y, used = to_metres(at, at, crs, geographic=False, unit_stated=unit_stated)
    assert (x[0], y[0], used) == (pytest.approx(metres), pytest.approx(metres), crs)
