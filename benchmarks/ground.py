"""Boxes and terrain against harmonica's prisms, and the cost of terrain and of gridding."""

import time
from pathlib import Path

import harmonica
import numpy as np

from fielddetect.forward.box import ROOM, ugal_per_kg_m3
from fielddetect.forward.points import Points
from fielddetect.forward.prisms import attraction_ugal
from fielddetect.inputs.fields import open_field
from fielddetect.model.options import Options

CORNWALL = Path(__file__).parents[2] / "shared/data/regional/cornwall_magnetic.csv.xz"
DENSITY = 2000.0
COMPARED = 20
# East, north, depth to the top, strike, width, length and height.
BOXES = {
    "turned, off-centre": (13, -7, 1.5, 35, 3, 8, 2),
    "square to the axes": (0, 0, 0.25, 0, 4, 6, 2),
    "wide and shallow": (5, 5, 0.3, 110, 250, 400, 0.5),
    "tall": (2, 1, 1, 20, 1.5, 2, 120),
    "small and deep": (0, 0, 30, 60, 1, 1, 1),
}
# Across and along, in half-sides: the middle, within, an edge, a corner, beside, and far away.
PLACES = np.array([(0, 0), (0.4, -0.7), (1, 0.2), (-1, 1), (1.5, 0.3), (-3, 4), (150, 90)])


def box_pulls(box: tuple, uneven: bool, precision: type) -> tuple[np.ndarray, np.ndarray]:
    """Ours and harmonica's at `PLACES`, in µGal. Its prisms cannot turn, so the stations do."""
    east, north, top, strike, width, length, height = box
    across, along = (PLACES * (width / 2, length / 2)).T
    at = complex(east, north) + (across + 1j * along) * np.exp(-1j * np.radians(strike))
    # The last three stand beside its wall, below its floor, and level with its roof.
    rise = np.array([0, 0.4, -0.1, 0.2, -top - 0.3 * height, -top - 1.4 * height, -top]) * uneven
    prism = (-width / 2, width / 2, -length / 2, length / 2, -top - height, -top)
    theirs = 1000 * harmonica.prism_gravity((across, along, rise), prism, -DENSITY, "g_z")
    params = np.array([[east, north, np.log(top), np.radians(strike), *np.log(box[4:])]])
    points = Points(x=at.real, y=at.imag, spacing_m=1e-3, rise_m=rise if uneven else None)
    return -DENSITY * ugal_per_kg_m3(params) * ROOM.unit_anomaly(params, points, precision)[
        0
    ], theirs


def boxes() -> None:
    print("boxes, most µGal from harmonica: level (double, single), uneven (double, single)")
    for name, box in BOXES.items():
        pairs = [box_pulls(box, u, p) for u in (False, True) for p in (np.float64, np.float32)]
        worst = "".join(f"{np.abs(ours - theirs).max():9.0e}" for ours, theirs in pairs)
        print(f"  {name:20}{worst}  of {pairs[0][1][0]:.3g}")


def terrain() -> None:
    rng = np.random.default_rng(0)
    east, north = np.meshgrid(np.arange(1000.0), np.arange(1000.0))
    levee = np.clip((14 - np.abs(north - 500 - 30 * np.sin(east / 150))) / 2.5, 0, 4.5)
    hills = 8 * (1 + np.sin(east / 70) * np.cos(north / 55))
    heights = 1 + levee + hills + rng.normal(0, 0.03, east.shape)
    row, column = rng.integers(460, 540, 500), rng.integers(100, 900, 500)
    sensors = np.c_[column, row, heights[row, column] + 0.25]
    start = time.perf_counter()
    ours = DENSITY * attraction_ugal(heights, (1, 1), sensors, 0)
    seconds = time.perf_counter() - start
    sides = (east - 0.5, east + 0.5, north - 0.5, north + 0.5, 0 * east, heights)
    prisms = np.column_stack([side.ravel() for side in sides])
    densities = np.full(len(prisms), DENSITY)
    theirs = 1000 * harmonica.prism_gravity(sensors[:COMPARED].T, prisms, densities, "g_z")
    worst = np.abs(ours[:COMPARED] - theirs).max()
    print(f"terrain, 500 stations on 1000 × 1000 cells: {seconds:.1f} s")
    print(f"  at most {worst:.2f} µGal from harmonica's million prisms, at {COMPARED} of them")


def gridding() -> None:
    start = time.perf_counter()
    grid = open_field(CORNWALL, Options())
    print(f"Cornwall, read and gridded to {grid.values.shape}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    boxes()
    terrain()
    if CORNWALL.exists():
        gridding()
