"""One void on a grid, in several coordinate systems."""

import numpy as np

from fielddetect.formats.grids import writer_for
from fielddetect.model.grid import Grid

EAST, NORTH = np.meshgrid(np.arange(-40, 41.0), np.arange(-50, 21.0))
DEPTH = 6.0
VOID = -(DEPTH**3) / (EAST**2 + NORTH**2 + DEPTH**2) ** 1.5
# A metre at 60° N, from tables of the WGS 84 ellipsoid.
DEGREES = {"x": 180 + EAST[0] / 55_800, "y": 60 + NORTH[:, 0] / 111_412, "geographic": True}
PLACES = {
    "metres": {"x": 500_000 + EAST[0], "y": NORTH[:, 0], "crs": "EPSG:32633"},
    "feet": {"x": 6e6 + EAST[0] / 0.3048, "y": 2e6 + NORTH[:, 0] / 0.3048, "crs": "EPSG:2227"},
    "degrees": {**DEGREES, "crs": "EPSG:4326"},
    "local": {"x": EAST[0], "y": NORTH[:, 0]},
}


def grid(place="metres", values=VOID, **more):
    return Grid(values=values, **PLACES[place], **more)


def saved(path, made):
    writer_for(str(path))(path, made)
    return str(path)
