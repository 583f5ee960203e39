"""Levees and roads: lines that bend, and strips of a few lines. All are synthetic."""

import numpy as np
import pytest

import fielddetect
from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.fields import filter_bank
from fielddetect.edges.filters import FILTERS
from fielddetect.inputs.fields import open_field
from fielddetect.model.grid import Grid, Line
from fielddetect.model.options import Options

DEPTH_M = 4.0
ALONG = np.arange(-50, 51, 2.0)
# Lines, the bend's radius, the turn in degrees, and how far pegs are off their marks.
LAYOUTS = [
    (1, 80, 0, 0),
    (1, 25, 50, 0.1),
    (3, None, 0, 0),
    (3, None, 90, 0),
    (3, None, 30, 0.1),
    (3, 40, 50, 0.1),
    (5, None, 0, 0),
    (5, 80, 0, 0),
]


def levee(lines, radius):
    """Places as east + i north. The middle of the levee runs east through the origin."""
    along, aside = (at.ravel() for at in np.meshgrid(ALONG, 2.0 * np.arange(lines) - lines + 1))
    if radius is None:
        return along + 1j * aside
    return 1j * radius - 1j * (radius - aside) * np.exp(1j * along / radius)


def surveyed(places, peak_mgal):
    """Over a tunnel that runs north under the origin, with 1 µGal of noise."""
    noise = np.random.default_rng(100).normal(0, 0.001, places.size)
    return noise - peak_mgal * DEPTH_M**2 / (places.real**2 + DEPTH_M**2)


def opened(folder, places, values):
    rows = np.random.default_rng(101).permutation(np.c_[places.real, places.imag, values])
    np.savetxt(folder / "site.csv", rows, "%.4f", ",", header="x,y,anomaly_mgal", comments="")
    return open_field(folder / "site.csv", Options())


def edges(folder, layout, peak_mgal, name="thdr", upward=0.0):
    lines, radius, turn_deg, off_m = layout
    places, turn = levee(lines, radius), np.exp(1j * np.radians(turn_deg))
    places += np.random.default_rng(102).normal(0, off_m, (places.size, 2)) @ [1, 1j]
    field = opened(folder, places * turn, surveyed(places, peak_mgal))
    assert isinstance(field, Line if lines == 1 else Grid)
    bank = filter_bank(field, [FILTERS[name]], Treatment(upward=upward))
    return [line[:, :2] @ [1, 1j] / turn for line in bank.outlines(FILTERS[name])]


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_a_tunnel_has_an_edge_on_each_side_where_its_field_is_steepest(tmp_path, layout):
    found = sorted(line.real.mean() for line in edges(tmp_path, layout, 0.05))
    assert found == pytest.approx(np.array([-1, 1]) * DEPTH_M / np.sqrt(3), abs=0.8)


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("name", ["thdr", "tilt"])
def test_blank_ground_has_none(tmp_path, layout, name):
    assert edges(tmp_path, layout, 0.0, name) == []


@pytest.mark.parametrize("layout", [one for one in LAYOUTS if one[0] > 1], ids=str)
def test_what_is_filled_in_beside_a_strip_makes_no_edge_higher_up(tmp_path, layout):
    assert edges(tmp_path, layout, 0.0, upward="auto") == []


@pytest.mark.parametrize(
    ("places", "length_m"),
    [
        (np.where(ALONG < 0, ALONG, 1j * ALONG), 100),  # a street corner
        (30 * np.exp(1j * np.arange(94) / 15), 186),  # a ring dike
        (levee(1, 20), 100),  # a hairpin
    ],
)
def test_distance_follows_the_line_round_its_bends(tmp_path, places, length_m):
    line = opened(tmp_path, places, surveyed(places, 0))
    assert np.ptp(line.distance_m) == pytest.approx(length_m, rel=0.01)


def test_lines_that_were_walked_there_and_back_make_a_map(tmp_path):
    turns = np.r_[50 + 2j * np.arange(1, 5), -50 + 10j + 2j * np.arange(1, 5)]
    places = np.r_[ALONG, ALONG + 10j, ALONG + 20j, turns]
    assert isinstance(opened(tmp_path, places, surveyed(places, 0)), Grid)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [80, 25])
def test_the_verdict_on_a_bend_finds_the_tunnel_and_nothing_else(radius):
    places = levee(1, radius)
    found, blank = (
        fielddetect.detect(places.real, places.imag, surveyed(places, peak)) for peak in (0.05, 0)
    )
    [target] = [target for target in found.targets if target.probability >= 0.5]
    # One line cannot tell a tunnel from a shaft, so either may be the more probable.
    as_tunnel_m = target.depth_by_shape_m[fielddetect.Shape.HORIZONTAL_CYLINDER]
    assert (target.x, as_tunnel_m) == pytest.approx((0, DEPTH_M), abs=0.5)
    assert target.depth_interval_m[0] < DEPTH_M < target.depth_interval_m[1]
    assert not [target for target in blank.targets if target.probability >= 0.5]


@pytest.mark.parametrize(("lines", "radius"), [(1, 70), (1, 45), (3, 70)])
def test_one_bent_line_gives_no_bearing_of_a_tunnel(tmp_path, lines, radius):
    places = levee(lines, radius)
    rows = np.c_[places.real, places.imag, surveyed(places, 0.05)]
    path = tmp_path / "levee.csv"
    np.savetxt(path, rows, "%.4f", ",", header="x_m,y_m,anomaly_mgal", comments="")
    [target] = fielddetect.detect(path).targets
    assert abs(target.x) < 0.5
    assert (target.strike_deg is None) == (lines == 1)
