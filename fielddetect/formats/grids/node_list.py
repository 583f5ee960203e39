"""A grid as CSV, one node to a row."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from fielddetect.formats.columns.plausible import may_be_degrees
from fielddetect.model.arrays import Array
from fielddetect.model.grid import Grid


def write(path: Path, grid: Grid) -> None:
    """Rows run from the south-west. A blank keeps its row, so that the lattice stays whole."""
    eastings = [repr(x) for x in grid.x.tolist()]
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"{_position_names(grid)},value\n")
        for y, row in zip(map(repr, grid.y.tolist()), grid.values, strict=True):
            file.writelines(
                f"{x},{y},{value if math.isfinite(value) else 'NaN'}\n"
                for x, value in zip(eastings, row.tolist(), strict=True)
            )


def _position_names(grid: Grid) -> str:
    if grid.geographic:
        return "longitude,latitude"
    # Without their unit, the metres of a tiny grid would be refused as likely degrees.
    x, y = (part.ravel() for part in np.meshgrid(_some(grid.x), _some(grid.y)))
    might_be_degrees = may_be_degrees(x, y) or may_be_degrees(x, y, closely=True)
    return "x_m,y_m" if grid.crs is None and might_be_degrees else "x,y"


def _some(axis: Array) -> Array:
    return axis[:: len(axis) // 100 + 1]
