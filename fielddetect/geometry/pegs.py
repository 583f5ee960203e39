"""Which pegs to run a tape from, to find a spot on the ground."""

from __future__ import annotations

import cmath
import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from fielddetect.geometry.layout import Frame
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Peg
from fielddetect.model.survey import Survey

# Two tapes that meet at under 30° fix a spot only half as well as at a right angle.
MIN_SINE = 0.5
# From so near a peg, the direction to it says nothing about the cut of the tapes.
BESIDE_M = 0.2
CANDIDATES = 40
LONGER = 2.0  # times the shortest, a tape from the far side is still worth it


class Pegs:
    """The named stations. A name that is used at two places would mislead, and is left out."""

    def __init__(self, survey: Survey, frame: Frame, spacing_m: float) -> None:
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(survey.names or ()):
            rows.setdefault(name, []).append(row)
        places = survey.x_m + 1j * survey.y_m
        sure = {
            name: places[at].mean()
            for name, at in rows.items()
            if name and np.abs(places[at] - places[at[0]]).max() < spacing_m / 2
        }
        self._names, self._places = list(sure), np.array(list(sure.values()), dtype=complex)
        self._frame, self._has_north = frame, not survey.by_distance

    def where(self, is_usable: Callable[[Array, Array], Mask], *, or_all: bool = True) -> Pegs:
        """Only the pegs at such x and y; `or_all`, if too few of those are left to fix a spot."""
        kept = np.flatnonzero(is_usable(self._places.real, self._places.imag))
        if or_all and len(kept) < (2 if self._frame.is_line else 3):
            return self
        fewer = copy.copy(self)
        fewer._names, fewer._places = [self._names[i] for i in kept], self._places[kept]
        return fewer

    def fixing(self, x_m: float, y_m: float) -> tuple[Peg, ...]:
        """Up to three pegs, or two on a line, nearest first."""
        if not self._names:
            return ()
        ways = complex(x_m, y_m) - self._places
        nearest = [int(i) for i in np.argsort(np.abs(ways).round(6), kind="stable")[:CANDIDATES]]
        if self._frame.is_line:
            return self._on_the_line(complex(x_m, y_m), nearest)
        chosen = sorted(_well_cut(ways, nearest), key=nearest.index)
        return tuple(self._peg(index, ways[index]) for index in chosen)

    def _on_the_line(self, spot: complex, nearest: list[int]) -> tuple[Peg, ...]:
        places = np.r_[self._places, spot]
        along = self._frame.to_local(places.real, places.imag)[0]
        ahead, ways, first = along[:-1] - along[-1], spot - self._places, nearest[0]
        others = [i for i in nearest if abs(ahead[i] - ahead[first]) > BESIDE_M]
        across = next((i for i in others if ahead[i] * ahead[first] <= 0), None)
        if across is not None:
            pairs = (first, across), (across, first)
            return tuple(self._peg(a, ways[a], towards=self._names[b]) for a, b in pairs)
        behind = self._names[others[0]] if others else None
        return (self._peg(first, ways[first], away_from=behind),)

    def _peg(
        self, index: int, way: complex, towards: str | None = None, away_from: str | None = None
    ) -> Peg:
        bearing = math.degrees(math.atan2(way.real, way.imag)) % 360
        return Peg(
            name=self._names[index],
            distance_m=float(abs(way)),
            bearing_deg=bearing if self._has_north else None,
            towards=towards,
            away_from=away_from,
        )


def _well_cut(ways: Array, nearest: Sequence[int]) -> list[int]:
    """Two tapes that cross well, and a third that tells their two crossings apart."""
    first, *rest = nearest
    is_beside = abs(ways[first]) < BESIDE_M
    second = next((i for i in rest if is_beside or _sine(ways[first], ways[i]) >= MIN_SINE), None)
    if second is None:
        return list(nearest[:2])
    base = ways[second] - ways[first]
    thirds = [i for i in rest if _sine(base, ways[i] - ways[first]) >= MIN_SINE]
    # Tapes that all come from one side share their sag and slope, and nothing shows it.
    side = cmath.exp(1j * cmath.phase(ways[first])) + cmath.exp(1j * cmath.phase(ways[second]))
    opposite = [
        i
        for i in thirds
        if (ways[i] * side.conjugate()).real < 0 and abs(ways[i]) <= LONGER * abs(ways[thirds[0]])
    ]
    return [first, second, *(opposite or thirds)[:1]]


def _sine(a: complex, b: complex) -> float:
    return float(abs((a * b.conjugate()).imag) / max(abs(a) * abs(b), 1e-12))
