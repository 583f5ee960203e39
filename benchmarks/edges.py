"""The edge filters' speed, set against harmonica's tilt in the same run, and their peak memory."""

import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from timing import FIELDDETECT, cost

from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.filters import FILTERS
from fielddetect.edges.maps import edge_lines, edge_map, filtered, prepare
from fielddetect.formats.grids import writer_for
from fielddetect.model.grid import Grid

STEP_M, REPEATS = 10.0, 15


def synthetic(count):
    """Forty point masses, a slope and noise."""
    rng = np.random.default_rng(0)
    axis = np.linspace(0, 1, count)
    values = rng.normal(0, 0.002, (count, count)) + 0.3 * axis
    for east, north, depth in rng.uniform((0, 0, 0.01), (1, 1, 0.05), (40, 3)):
        squared = (axis - east) ** 2 + ((axis - north) ** 2 + depth**2)[:, None]
        values += depth**3 / (squared * np.sqrt(squared))
    return values


def with_blanks(values):
    axis = np.linspace(-1, 1, len(values))
    distance = np.hypot(axis, axis[:, None])
    return np.where((distance > 1) | (distance < 0.1), np.nan, values)


def all_filters(values):
    chosen = list(FILTERS.values())
    prepared = prepare(values, (STEP_M, STEP_M), chosen, Treatment())
    for entry in chosen:
        filtered(entry, prepared)


def speed():
    import harmonica
    import xarray

    values = synthetic(1024)
    holed, axis = with_blanks(values), STEP_M * np.arange(1024)
    grid = xarray.DataArray(values, coords={"northing": axis, "easting": axis})
    jobs = {
        "harmonica tilt_angle, unpadded": lambda: harmonica.tilt_angle(grid),
        "tilt, padded": lambda: edge_map(values, "tilt", STEP_M),
        f"all {len(FILTERS)} filters": lambda: all_filters(values),
        "tilt, 22 % blank": lambda: edge_map(holed, "tilt", STEP_M),
        "thdr outlines, upward auto": lambda: edge_lines(values, "thdr", STEP_M, upward="auto"),
    }
    times = {name: [] for name in jobs}
    # In turns, so that other load on the machine falls on all alike.
    for _ in range(REPEATS):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    peer = np.array(next(iter(times.values())))
    print("1024 × 1024")
    for name, seconds in times.items():
        ratio = statistics.median(seconds / peer)
        print(f"  {name:32}{1000 * statistics.median(seconds):7.0f} ms {ratio:6.2f} of harmonica")


def memory():
    print("4096 × 4096, whole commands")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # Written by another process, since a child's peak memory starts from its parent's.
        cost([sys.executable, __file__, scratch], repeats=1)
        outline = ["--upward", "auto", "--outline", str(folder / "out.geojson")]
        for source, name, output, more in (
            ("full.tif", "tilt", "out.tif", []),
            ("holed.tif", "tilt", "out.tif", []),
            ("full.tif", "ethdr", "out.png", outline),
            ("full.tif", "all", "out.png", []),
        ):
            words = [str(folder / source), "--filter", name, "-o", str(folder / output), *more]
            label = f"{source} {name} {output} {'outlined' * bool(more)}"
            print(f"  {label:32}{cost([*FIELDDETECT, 'edges', *words], repeats=1)}")


def write_grids(folder):
    values, axis = synthetic(4096), STEP_M * np.arange(4096)
    for name, part in (("full.tif", values), ("holed.tif", with_blanks(values))):
        writer_for(name)(folder / name, Grid(values=part, x=axis, y=axis))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        write_grids(Path(sys.argv[1]))
    else:
        memory()
        speed()
