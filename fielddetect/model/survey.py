"""A survey: one gravity value at each station."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fielddetect.model.arrays import Array, Indices, Mask, Words
from fielddetect.model.holes import HoleLog
from fielddetect.model.messages import in_figures
from fielddetect.model.notebook import FieldNote
from fielddetect.model.places import PlannedPegs, SpotHeights
from fielddetect.model.quality import Quality
from fielddetect.model.receivers import ReceiverHeights

MAX_STATIONS = 50_000  # in one survey, measured or simulated


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """One gravity value at each of n stations. `len()` gives n.

    Attributes
    ----------
    x_m, y_m : (n,) array
        East and north. Always finite.
    anomaly_mgal : (n,) array
        Always finite. A void is a low.
    sd_mgal, elevation_m : (n,) array or None
        The anomaly's standard deviation, and the ground's height. NaN if missing.
    names : tuple of str, or None
        Of the stations.
    source : str
        The path as given. Empty for arrays.
    crs : str or None
        Of x and y, in a form that pyproj reads.
    by_distance : bool
        Whether x is a distance along a line of unknown bearing, with y 0.
    warnings : tuple of str
        All that was assumed, dropped or repaired.
    """

    x_m: Array
    y_m: Array
    anomaly_mgal: Array
    sd_mgal: Array | None = None
    elevation_m: Array | None = None
    names: tuple[str, ...] | None = None
    visits: Array | None = None  # how often each station was set up, where that is known
    days: Array | None = None  # each row's, as an ordinal, where a table has several
    source: str = ""
    crs: str | None = None
    by_distance: bool = False
    observed: bool = False  # the values are observed gravity, still to be reduced
    corrected_for: frozenset[str] = frozenset()  # by name, such as "terrain": none is made twice
    structures_mgal: Array | None = None  # what was added to take out a plan's pull
    lacks_terrain: bool = False  # its source says that it is not corrected for terrain
    spot_heights: SpotHeights | None = None  # they show the ground beside the stations
    chainages: Array | None = None  # rows of x, y and the chainage that the input states there
    planned: PlannedPegs | None = None  # where a peg list placed the readings
    interpolated: bool = False  # nodes of a grid, thinned to the spacing of the stations behind it
    density_kg_m3: float | None = None  # of the ground, if it was reduced here
    gain_kg_m3: float | None = None  # only for a change between visits: what a filled void gains
    sensor_height_m: float | None = None  # above the ground, where the source states it
    # Stations × patterns: errors that stations share, such as drift, each at its likely size.
    shared_errors_mgal: Array | None = None
    height_sd_m: float | None = None  # how far off its heights may be, where that is known
    unlevelled: Mask | None = None  # the stations that were reduced with a guess for a height
    level_again: Words | None = None  # for each station, why it should be levelled, or ""
    receiver: ReceiverHeights | None = None  # a table's word on its heights, until it is weighed
    quality: Quality | None = None  # of the readings, if it was reduced from some
    holes: tuple[HoleLog, ...] = ()  # those noted in a journal
    notes: tuple[FieldNote, ...] = ()  # the crew's, from a journal
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.x_m)

    @property
    def has_relief(self) -> bool:
        """Whether enough heights are known, and they differ."""
        if self.elevation_m is None:
            return False
        known = self.elevation_m[np.isfinite(self.elevation_m)]
        return len(known) >= 3 and bool(np.ptp(known))

    @property
    def poorly_levelled(self) -> Mask:
        """The pegs to level, where others are sound. With no heights at all, none stands out."""
        named = np.zeros(len(self), bool) if self.level_again is None else self.level_again != ""
        return np.asarray(named & ~named.all())

    def subset(self, kept: Mask | Indices) -> Survey:
        cut: dict[str, Any] = {name: values[kept] for name, values in self._by_station().items()}
        names = self.names and tuple(self.names[row] for row in np.arange(len(self))[kept].tolist())
        return replace(self, names=names, receiver=self.receiver and self.receiver.of(kept), **cut)

    def joined(self, more: Survey | None) -> Survey:
        """With more stations, whose errors are independent of these."""
        if more is None:
            return self
        ours, theirs = self._by_station(), more._by_station()
        whole: dict[str, Any] = {}
        for name, like in (ours | theirs).items():
            blank = {"b": False, "O": ""}.get(like.dtype.kind, np.nan if like.ndim == 1 else 0)
            first, second = (
                own.get(name, np.full((count, *like.shape[1:]), blank, like.dtype))
                for own, count in ((ours, len(self)), (theirs, len(more)))
            )
            if like.ndim == 2:
                first, second = (
                    np.pad(first, ((0, 0), (0, second.shape[1]))),
                    np.pad(second, ((0, 0), (first.shape[1], 0))),
                )
            whole[name] = np.concatenate([first, second])
        names = self.names and (*self.names, *(more.names or [""] * len(more)))
        return replace(self, names=names, **whole)

    def _by_station(self) -> dict[str, Any]:
        arrays = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return {name: values for name, values in arrays.items() if name != "chainages"}

    def place(self, row: int, at: str = "at ") -> str:
        """A station as a crew would name it. `at` leads in a position."""
        if self.names and self.names[row]:
            return f"station {self.names[row]}"
        if self.by_distance:
            return f"{at}{in_figures(self.x_m[row])} m"
        return f"{at}x {self.x_m[row]:.1f}, y {self.y_m[row]:.1f}"
