import numpy as np
import pytest
import sites

from fielddetect.forward.prisms import attraction_ugal

DENSITY = 1900.0


def test_a_wide_plateau_is_the_bouguer_slab():
    [pull] = attraction_ugal(np.full((301, 301), 1.0), (100, 100), np.array([[15e3, 15e3, 1.3]]), 0)
    assert pull * 1000 == pytest.approx(41.93, abs=0.01)


def test_merged_prisms_pull_as_the_point_masses_within_them():
    east, north = np.meshgrid(np.arange(301) * 1.0, np.arange(187) * 1.5)
    hills = 6 + 4 * np.sin(east / 17) * np.cos(north / 23) + 2 * np.sin(north / 5)
    sensors = np.array([[3.0, 5, 25], [150.4, 133, 25], [299, 270, 25]])
    rods = [
        1 / np.sqrt((east - x) ** 2 + (north - y) ** 2 + (z - top) ** 2)
        for x, y, z in sensors
        for top in (hills, 0)
    ]
    expected = sites.G * 1.5 * (np.sum(rods[::2], axis=(1, 2)) - np.sum(rods[1::2], axis=(1, 2)))
    pull = attraction_ugal(hills, (1.0, 1.5), sensors, 0)
    assert DENSITY * pull == pytest.approx(DENSITY * expected, abs=0.5)
