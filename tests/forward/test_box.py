"""The box against harmonica 0.7.0, whose import and compilation would take seconds.

The values, in µGal, are from the call below; `benchmarks/ground.py` makes it afresh.

    prism = (-width / 2, width / 2, -length / 2, length / 2, -top - height, -top)
    1000 * harmonica.prism_gravity((across, along, rise), prism, -2000, "g_z")
"""

import numpy as np
import pytest

from fielddetect.forward.box import ROOM, ugal_per_kg_m3
from fielddetect.forward.points import Points

# Across and along, in half-sides: the middle, within, an edge, a corner, beside, and far away.
PLACES = np.array([(0, 0), (0.4, -0.7), (1, 0.2), (-1, 1), (1.5, 0.3), (-3, 4), (150, 90)])
# East, north, top, strike, width, length and height; its pull on level ground; and on uneven.
BOXES = {
    "turned, off-centre": (
        (13, -7, 1.5, 35, 3, 8, 2),
        [-50.33911, -39.33352, -38.15796, -22.27221, -27.58428, -0.3703129, -2.093723e-05],
        [-50.33911, -33.00645, -39.46088, -21.14497, -12.08696, 0.2716071, -8.375269e-06],
    ),
    "square to the axes": (
        (0, 0, 0.25, 0, 4, 6, 2),
        [-99.39201, -81.31898, -57.77938, -32.38148, -22.71068, -0.3497756, -1.218201e-05],
        [-99.39201, -64.71245, -59.67911, -30.95636, -9.285875, 0.4960102, -9.745662e-06],
    ),
    "wide and shallow": (
        (5, 5, 0.3, 110, 250, 400, 0.5),
        [-41.79734, -41.71913, -20.91949, -10.46665, -0.07762642, -0.000576769, -2.097875e-08],
        [-41.79734, -41.56152, -20.9283, -10.46035, -0.01411441, 0.000471902, -9.323889e-09],
    ),
    "tall": (
        (2, 1, 1, 20, 1.5, 2, 120),
        [-32.74828, -29.2345, -28.54877, -24.40176, -24.66624, -8.260707, -0.06510585],
        [-32.74828, -23.28053, -30.28375, -22.30584, -0.6349069, 0.5921317, -0.06438423],
    ),
    "small and deep": (
        (0, 0, 30, 60, 1, 1, 1),
        [-0.01434947, -0.01434572, -0.01434346, -0.01433791, -0.01433595, -0.01420607, -5.1225e-04],
        [-0.01434947, -0.0139768, -0.01443794, -0.01415186, -4.016523, 0.6401648, -9.974527e-06],
    ),
}


@pytest.mark.parametrize(("precision", "within_ugal"), [(np.float64, 1e-5), (np.float32, 0.005)])
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("name", BOXES)
def test_a_box_pulls_as_harmonicas_prism(name, uneven, precision, within_ugal):
    (east, north, top, strike, width, length, height), *expected = BOXES[name]
    across, along = (PLACES * (width / 2, length / 2)).T
    at = complex(east, north) + (across + 1j * along) * np.exp(-1j * np.radians(strike))
    # The last three stand beside its wall, below its floor, and level with its roof.
    rise = np.array([0, 0.4, -0.1, 0.2, -top - 0.3 * height, -top - 1.4 * height, -top])
    # With so small a spacing, the ground over the box is at the first station's height.
    points = Points(x=at.real, y=at.imag, spacing_m=1e-3, rise_m=rise if uneven else None)
    sides = np.log([width, length, height])
    params = np.array([[east, north, np.log(top), np.radians(strike), *sides]])
    pull = -2000 * ugal_per_kg_m3(params) * ROOM.unit_anomaly(params, points, precision)[0]
    assert pull == pytest.approx(expected[uneven], abs=within_ugal)
