"""Synthetic sites with rooms, each analysed once. Their gravity is summed from point masses."""

from dataclasses import replace
from functools import cache

import numpy as np
import shapely
from sites import AIR, G, ground, lattice, sphere, tunnel

from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.workflows.detect import examine

SENSOR_M = 0.25
ROOM = (8, 18, 10, 16)  # west, east, south, north
WINGS = (6, 20, 6, 10), (6, 10, 10, 22)
COVER_M, HEIGHT_M = 1.2, 2.0


def room(x, y, sides, cell=0.4):
    west, east, south, north = sides
    top = SENSOR_M + COVER_M
    spans = (west, east), (south, north), (top, top + HEIGHT_M)
    u, v, z = (
        a.ravel() for a in np.meshgrid(*(np.arange(a + cell / 2, b, cell) for a, b in spans))
    )
    squared = (x[:, None] - u) ** 2 + (y[:, None] - v) ** 2 + z**2
    return G * AIR * cell**3 * (z / squared**1.5).sum(axis=1)


def plan(*rooms):
    return shapely.union_all(
        [shapely.box(west, south, east, north) for west, east, south, north in rooms]
    )


@cache
def analysed(name, **options):
    x, y = lattice(30, 1, 1.0) if name == "line" else lattice(14, 14)
    ugal = {
        "room": lambda: room(x, y, ROOM),
        "ell": lambda: sum(room(x, y, wing) for wing in WINGS),
        "tunnel": lambda: tunnel(x, y, (13, 13), 4, 1.6, 30),
        "line": lambda: room(x, y, (10, 18, -4, 4)),
        "dense": lambda: sphere(x, y, (13, 13), 4, 2.6, contrast=1900),
        # Two neighbours that read low: too few for a body, and too alike for accidents.
        "low": lambda: -60.0 * ((y == 12) & (abs(x - 13) == 1)),
    }[name]()
    site = ground(x, y, seed=100, noise=2.0).plus(ugal)
    survey = Survey(x_m=x, y_m=y, anomaly_mgal=site.ugal / 1000, source="site.csv")
    return examine(replace(survey, by_distance=name == "line"), Options(**options))
