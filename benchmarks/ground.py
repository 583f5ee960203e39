"""Terrain against harmonica's prisms, and the cost of terrain and of gridding."""

import time
from pathlib import Path

import harmonica
import numpy as np

from fielddetect.forward.prisms import attraction_ugal
from fielddetect.inputs.fields import open_field
from fielddetect.model.options import Options

CORNWALL = Path(__file__).parents[2] / "shared/data/regional/cornwall_magnetic.csv.xz"
DENSITY = 2000.0
COMPARED = 20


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
    terrain()
    if CORNWALL.exists():
        gridding()
