"""Prisms of any outline against harmonica 0.7.0, whose import would take seconds.

Each outline is cut into rectangles, and the values in µGal are from

    1000 * harmonica.prism_gravity(SENSORS.T, rectangles, densities, "g_z")
"""

import numpy as np
import pytest

from fielddetect.forward.outlines import Pipe, Prism
from fielddetect.model.structures import Built, Stated, Structure
from fielddetect.reduction.corrections.structures import pull_of
from tests.sites import G

# Within, in the courtyard, on a wall's face, beside, below, at a corner, above, and far off.
SENSORS = np.array(
    [
        *((3, 2, 0.25), (8, 6, 0.25), (0, 5, 0.25), (-1.5, 3, 0.6)),
        *((15, 8, -1), (12, 0, 4), (5, -4, 9), (30, 25, 0.25)),
    ]
)
BLOCK = np.array([(0, 0), (12, 0), (12, 10), (0, 10), (0, 0)], dtype=float)
YARD = np.array([(6, 4), (6, 8), (10, 8), (10, 4), (6, 4)], dtype=float)
ELL = np.array([(0, 0), (12, 0), (12, 4), (6, 4), (6, 10), (0, 10), (0, 0)], dtype=float)
COURT_UGAL = [
    -217.54913,
    -127.25609,
    -143.81027,
    -62.36564,
    -38.54983,
    29.01242,
    42.00465,
    -0.74775,
]
ELL_UGAL = [136.14703, 35.48035, 81.60494, 31.1821, 0.63794, 23.20987, 12.29907, 0.12007]
# 6 m high: walls 0.4 m thick of 1530 kg/m³, 150 kg/m³ within them, and 2.5 m of cellar in 1900.
HOUSE_UGAL = [-154.5412, -172.1309, -91.2026, -37.7931, -11.0962, -18.0684, -4.4287, -0.3238]


def moved(points, degrees):
    at = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * np.radians(degrees)) + 512e3 + 5.6e6j
    return np.c_[at.real, at.imag, points[:, 2:]]


@pytest.mark.parametrize("degrees", [0, 37])
@pytest.mark.parametrize(
    ("rings", "heights", "theirs"),
    [([BLOCK, YARD], (0, 6), COURT_UGAL), ([ELL], (-2.5, 0), ELL_UGAL)],
)
def test_a_prism_pulls_as_harmonicas_do(rings, heights, theirs, degrees):
    prism = Prism([moved(ring, degrees) for ring in rings], *heights)
    assert 2000 * prism.ugal(moved(SENSORS, degrees)) == pytest.approx(theirs, abs=1e-4)


def test_a_house_pulls_as_harmonicas_walls_floors_and_cellar_do():
    built = Built(use="building", height_m=Stated(6), thickness_m=Stated(0.4), cellars=Stated(1))
    house = Structure("House", "polygon", moved(BLOCK[::-1], 20), built=built)
    level = SENSORS[:, 2] == 0.25
    pull = pull_of([house], moved(SENSORS[level], 20), 0.25, 1900)
    assert pull.ugal == pytest.approx(np.array(HOUSE_UGAL)[level], abs=0.02)


def test_a_bent_and_sloping_pipe_pulls_as_its_points_do():
    course = np.array([(-20, 1, -2.0), (6, 4, -3), (9, 30, -6)])
    shares, theirs = (np.arange(4000)[:, None] + 0.5) / 4000, 0
    for start, end in (course[:2], course[1:]):
        offsets = SENSORS[:, None] - (start + shares * (end - start))
        volume = np.pi * 0.5**2 * np.linalg.norm(end - start)
        theirs += G * volume * (offsets[..., 2] / np.linalg.norm(offsets, axis=2) ** 3).mean(axis=1)
    assert Pipe(course, 0.5).ugal(SENSORS) == pytest.approx(theirs, rel=1e-5)
