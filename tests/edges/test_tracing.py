import numpy as np
import pytest
from scipy import ndimage

from fielddetect.edges import noise
from fielddetect.edges.filters import FILTERS
from fielddetect.edges.maps import edge_lines

TRACED = [name for name, entry in FILTERS.items() if entry.rule]


def off_the_rectangle(points, west, east, south, north):
    beyond = np.abs(points - [(west + east) / 2, (south + north) / 2])
    beyond -= [(east - west) / 2, (north - south) / 2]
    return np.abs(np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(None, 0))


@pytest.mark.parametrize("name", TRACED)
def test_each_filter_outlines_a_shallow_cellar_on_a_slope(sources, name):
    x, y = sources.nodes(140, 100, (0.5, 0.6))
    walls = (20.2, 44.1, 21.3, 37.4)
    values = 0.05 * x - sources.sheet(*walls, 1.5)(x, y)
    points = np.concatenate(edge_lines(values, name, (0.5, 0.6)))
    # A thin slab's vertical derivative changes sign a little outside it.
    assert np.percentile(off_the_rectangle(points, *walls), 90) < 0.8
    assert np.ptp(points, axis=0) == pytest.approx([24, 16], abs=4)


@pytest.mark.parametrize(("name", "radius"), [("thdr", 0.5), ("tilt", np.sqrt(2))])
def test_a_compact_body_gives_one_ring_that_its_depth_sets(sources, name, radius):
    values = sources.mass(60.4, 66.2, 12)(*sources.nodes())
    [ring] = edge_lines(values, name, 1)
    assert np.array_equal(ring[0], ring[-1])
    assert np.hypot(*(ring - [60.4, 66.2]).T) == pytest.approx(12 * radius, rel=0.03)


def test_auto_brings_a_cellar_out_of_noise(sources):
    x, y = sources.nodes(90, 90)
    walls = (30, 60, 35, 55)
    values = np.random.default_rng(5).normal(0, 0.03, x.shape) - sources.sheet(*walls, 3)(x, y)
    lines = edge_lines(values, "thdr", 1, upward="auto")
    assert len(lines) < 12
    assert sum(map(len, lines)) > 60
    assert off_the_rectangle(np.concatenate(lines), *walls).max() < 2.5


@pytest.mark.filterwarnings("ignore:Even")
@pytest.mark.parametrize("upward", [None, "auto"])
@pytest.mark.parametrize("finer", [1, 3])
def test_noise_and_flat_ground_give_no_lines(upward, finer):
    scatter = ndimage.zoom(np.random.default_rng(6).normal(size=(40, 40)), finer)
    for name in TRACED:
        assert edge_lines(scatter, name, 1, upward=upward) == []
    assert edge_lines(np.add.outer(np.arange(30.0), np.arange(30.0)), "tilt", 1) == []


def test_a_line_gives_the_two_sides_of_a_slab():
    x = np.arange(0, 100, 0.5)
    values = np.arctan((x - 62) / 2) - np.arctan((x - 40) / 2)
    found = sorted(point[0, 0] for point in edge_lines(values, "thdr", 0.5))
    assert found == pytest.approx([40, 62], abs=0.1)


def test_noise_is_measured_beneath_a_strong_anomaly(sources):
    values = sources.mass(30, 30, 5, peak=300)(*sources.nodes(60, 60))
    values += np.random.default_rng(7).normal(0, 2, values.shape)
    assert noise.measure(values) == noise.GridNoise(pytest.approx(2, rel=0.1), 1)


def test_a_bad_reading_is_told_from_a_shallow_body(sources):
    values = sources.mass(6, 6, 1.2, peak=-80)(*sources.nodes(20, 20))
    values += np.random.default_rng(8).normal(0, 3, values.shape)
    values[14, 11] += 60
    assert noise.spikes(values, noise.measure(values)) == [(14, 11)]
