"""What the map and the profile share: rows of characters, the signs, and the values to draw."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.solution import Solution
from fielddetect.detection.stations import Stations
from fielddetect.geometry.trend import detrended, plane_matrix, robust_sd
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Findings
from fielddetect.model.screen import Screen
from fielddetect.model.structures import Structure

WIDEST = 79
KNOWN, BAD, MORE, HOLLOW, LOW = "o", "x", "+", "~", "[?]"


# A lone reading this far beyond all its neighbours, in noise and in their own spread, is a slip.
SPIKE_SDS = 6.0
SPIKE_SPREADS = 1.5


@dataclass(frozen=True)
class Signs:
    quiet: str
    lows: str  # ever deeper
    reading: str
    rule: str
    axis: str


# All are in the DOS code pages too.
_BLOCKS = Signs("·", "░▒▓█", "■", "─", "│")
_ASCII = Signs(".", ":=%#", "*", "-", "|")


def signs_for(screen: Screen) -> Signs:
    return _BLOCKS if screen.shows("".join(astuple(_BLOCKS))) else _ASCII


class Canvas:
    """Row 0 is at the top. What falls outside is not drawn."""

    def __init__(self, cells: Iterable[Iterable[str]]) -> None:
        self._cells = [list(row) for row in cells]
        self.rows, self.columns = len(self._cells), len(self._cells[0])
        self._labelled: set[tuple[int, int]] = set()

    def put(self, columns: Array, rows: Array, sign: str) -> bool:
        """True if any of the places is on the canvas."""
        columns, rows = np.rint(columns), np.rint(rows)
        inside = (columns >= 0) & (columns < self.columns) & (rows >= 0) & (rows < self.rows)
        for column, row in zip(columns[inside], rows[inside], strict=True):
            self._cells[int(row)][int(column)] = sign
        return bool(inside.any())

    def label(self, column: float, row: float, text: str) -> None:
        """Centred on a place, or as near to it as the edges and earlier labels allow."""
        places = (
            (abs(c + (len(text) - 1) / 2 - column) + 2 * abs(r - row), r, c)
            for r in range(self.rows)
            for c in range(self.columns - len(text) + 1)
        )
        for _, r, start in sorted(places):
            cells = {(r, start + i) for i in range(len(text))}
            if not cells & self._labelled:
                self._labelled |= cells
                self._cells[r][start : start + len(text)] = text
                return

    def lines(self) -> list[str]:
        return ["".join(row).rstrip() for row in self._cells]


def known_rings(structures: Sequence[Structure]) -> list[Array]:
    return [ring for one in structures for ring in (one.xy_m, *one.holes_m)]


def hollow_rings(findings: Findings) -> list[Array]:
    """The voids' outlines, closed; or their stretches of a line."""
    rings = (target.outline or target.hollow_ends for target in findings.targets if target.is_void)
    return [np.array([*ring, ring[0]]) for ring in rings if ring]


def traced(rings: Sequence[Array], centre: Array, radius_m: float, step_m: float) -> Array:
    """Close points along the rings, within a circle: a pipeline may be kilometres long."""
    points = [np.empty((0, 2))]
    for ring in rings:
        if np.abs(np.clip(centre, ring.min(0), ring.max(0)) - centre).max() > radius_m:
            continue
        points.append(ring)
        for start, end in pairwise(ring):
            if length := float(np.hypot(*(end - start))):
                ahead = (end - start) / length
                middle = (centre - start) @ ahead
                along = np.arange(max(middle - radius_m, 0), min(middle + radius_m, length), step_m)
                points.append(start + along[:, None] * ahead)
    return np.vstack(points)


def packed(entries: Iterable[str], width: int) -> list[str]:
    """A legend, broken only between its entries."""
    lines: list[str] = []
    for entry in entries:
        if lines and len(lines[-1]) + 3 + len(entry) <= width:
            lines[-1] += f"   {entry}"
        else:
            lines.append(entry)
    return lines


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(value))
    return float(power * max(step for step in (1, 2, 5) if step <= value / power + 1e-9))


@dataclass(frozen=True, eq=False)
class ResidualField:
    """The values to draw: the readings without the regional slope. One entry a station."""

    stations: Stations
    ugal: Array  # zero on quiet ground
    good: Mask
    noise_ugal: float

    @property
    def peak_ugal(self) -> float:
        return float(np.abs(self.ugal[self.good]).max())


def residual_field(stations: Stations, solution: Solution | None) -> ResidualField:
    if solution is None:
        return _without_a_fit(stations)
    good, ugal = ~solution.rejected, solution.stations.ugal - solution.regional_ugal
    noise = float(np.hypot(solution.reading_ugal, solution.ground_ugal))
    return ResidualField(
        solution.stations, ugal if solution.bodies else ugal - np.median(ugal[good]), good, noise
    )


def _without_a_fit(stations: Stations) -> ResidualField:
    """The plane rests on the two thirds of the stations that are nearest to it.

    The noise is the robust spread of the differences between nearest neighbours, over √2.
    """
    plane = plane_matrix(stations.x, stations.y)
    quiet = np.ones(len(stations), dtype=bool)
    for _ in range(8):
        ugal = detrended(plane, stations.ugal, quiet)
        off = np.abs(ugal - np.median(ugal))
        quiet = off <= np.quantile(off, 2 / 3)
    around = ugal[cKDTree(plane).query(plane, k=5)[1][:, 1:]]
    noise = robust_sd(ugal - around[:, 0]) / 2**0.5
    beyond = np.maximum(ugal - around.max(axis=1), around.min(axis=1) - ugal)
    is_spike = beyond > np.maximum(SPIKE_SDS * noise, SPIKE_SPREADS * np.ptp(around, axis=1))
    return ResidualField(stations, ugal, ~is_spike, noise)
