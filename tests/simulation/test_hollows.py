import numpy as np
import pytest
import shapely
import sites

from fielddetect.simulation.buried import described

STATIONS = sites.lattice(7, 7, 2.5)


def columns_ugal(east, north, roof, floor, cell):
    """Thin upright columns of air, with depths below the ground."""
    flat = (STATIONS[0][:, None] - east) ** 2 + (STATIONS[1][:, None] - north) ** 2
    ends = [(flat + (depth + 0.25) ** 2) ** -0.5 for depth in (roof, floor)]
    return sites.G * sites.AIR * cell**2 * (ends[0] - ends[1]).sum(axis=1)


def inside(outline, cell):
    east, north = (v + cell / 2 for v in sites.lattice(round(16 / cell), round(16 / cell), cell))
    kept = shapely.contains_xy(shapely.Polygon(outline), east, north)
    return east[kept], north[kept]


def test_a_room_pulls_as_the_air_within_its_outline():
    room = described("room,cover=0.7,width=3,length=8,height=2,strike=30", (7, 8), 1900)
    # Its length runs 30° east of north.
    assert room.outline[2] - room.outline[1] == pytest.approx([4, 8 * 0.75**0.5])
    east, north = inside(room.outline, 0.05)
    assert room.volume_m3 == pytest.approx(len(east) * 0.05**2 * 2, rel=0.002)
    expected = columns_ugal(east, north, 0.7, 2.7, 0.05)
    assert room.anomaly_ugal(*STATIONS) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("cover", [0, 2])
def test_a_washout_pulls_as_columns_that_thin_to_its_rim(cover):
    washout = described(f"washout,cover={cover},height=1.2,strike=70", (7, 8), 1900)
    east, north = inside(washout.outline, 0.05)
    rim = washout.outline - (7, 8)
    far = 20 * np.exp(1j * np.arctan2(north - 8, east - 7))
    rays = shapely.linestrings(np.stack([np.zeros((len(far), 2)), np.c_[far.real, far.imag]], 1))
    reach = shapely.length(shapely.intersection(rays, shapely.Polygon(rim)))
    thick = 1.2 * np.sqrt(1 - (np.hypot(east - 7, north - 8) / reach) ** 4)
    roof = cover + (1.2 - thick) / 4
    assert washout.volume_m3 == pytest.approx(thick.sum() * 0.05**2, rel=0.002)
    expected = columns_ugal(east, north, roof, roof + thick, 0.05)
    assert washout.anomaly_ugal(*STATIONS) == pytest.approx(expected, abs=0.05)


def test_a_washout_is_lobed_and_of_the_size_asked():
    plan = shapely.Polygon(described("washout,width=5,length=12", (0, 0), 1900).outline)
    assert plan.bounds == pytest.approx((-2.5, -6, 2.5, 6))
    assert plan.area < 0.99 * plan.convex_hull.area


@pytest.mark.parametrize("name", ["room", "washout"])
def test_a_very_wide_flooded_hollow_is_the_bouguer_slab(name):
    at = 512_000.0, 5_620_000.0
    hollow = described(f"{name},width=9000,length=9000,height=1,cover=0,fill=water", at, 2000)
    assert hollow.anomaly_ugal(*np.array([at]).T) == pytest.approx([-41.93], abs=0.02)
