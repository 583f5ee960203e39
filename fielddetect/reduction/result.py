"""What a reduction gives: the station table, and how good the day's work was."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fielddetect.model.arrays import Array, Indices
from fielddetect.model.frames import with_plain_crs
from fielddetect.model.holes import HoleLog
from fielddetect.model.notebook import FieldNote
from fielddetect.model.places import Places, PlannedPegs
from fielddetect.model.quality import Quality
from fielddetect.model.survey import Survey
from fielddetect.reduction.corrections import Corrections
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.corrections.heights import Heights


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeats:
    """Every visit, for drawing the drift curve."""

    station: Indices
    run: Indices
    hours: Array  # since the first reading
    drift_ugal: Array
    residual_ugal: Array  # NaN at a station with one visit


@dataclass(frozen=True, eq=False, kw_only=True)
class Reduction:
    """Gravity and its anomaly at n stations, in mGal, as in the station table.

    Every array has a row for each station. One with no good reading holds NaN, and one without a
    position has gravity but no anomaly. `survey()` gives what `detect` takes.

    Attributes
    ----------
    places : Places
        The stations' `names`, `x_m` (east), `y_m` (north) and `elevation_m`.
    gravity_mgal : (n,) array
        At the ground, with tide and drift removed and the base at zero.
    anomaly_mgal, sd_mgal : (n,) array
        That gravity with every correction, and its standard deviation.
    visits : (n,) array of int
        How often each station was set up.
    quality : Quality or None
        Of the readings. None for a table of observed gravity.
    warnings : tuple of str
        All that was assumed, dropped or repaired.
    """

    source: str
    places: Places
    gravity_mgal: Array
    gravity_sd_mgal: Array  # the part of its error that is the station's own
    drift_errors_mgal: Array  # stations × patterns: the part that stations share
    visits: Indices
    corrections: Corrections
    heights: Heights  # as the corrections used them
    density_kg_m3: float
    applied_mgal: dict[str, Array] = field(default_factory=dict)  # already in the gravity
    anomaly_mgal: Array
    sensor_height_m: float | None = None
    quality: Quality | None = None
    repeats: Repeats | None = None
    holes: tuple[HoleLog, ...] = ()  # those noted in a journal
    notes: tuple[FieldNote, ...] = ()
    planned: PlannedPegs | None = None
    earlier: Survey | None = None  # the stations of earlier visits that were not read again
    warnings: tuple[str, ...] = ()

    @property
    def own_sd_mgal(self) -> Array:
        """The anomaly's error that no other station shares: of its gravity and of its height."""
        sd_m, left = self.heights.sd_m, self.corrections.own_height_sd_m
        if left is not None:
            sd_m = np.where(np.isnan(left), sd_m, left)
        by_height = abs(height_mgal_per_m(self.density_kg_m3)) * np.nan_to_num(sd_m)
        return np.asarray(np.hypot(self.gravity_sd_mgal, by_height))

    @property
    def shared_errors_mgal(self) -> Array:
        """Stations × independent patterns: of the drift, then of the corrections."""
        return np.hstack([self.drift_errors_mgal, np.nan_to_num(self.corrections.doubts_mgal)])

    @property
    def sd_mgal(self) -> Array:
        """The anomaly's whole error, own and shared."""
        return np.asarray(np.sqrt(self.own_sd_mgal**2 + (self.shared_errors_mgal**2).sum(axis=1)))

    def last_station(self) -> Array | None:
        """The x and y at which the crew stands, if its readings tell."""
        if self.repeats is None:
            return None
        last = self.repeats.station[np.argmax(self.repeats.hours)]
        place = np.array([self.places.x_m[last], self.places.y_m[last]])
        return place if np.isfinite(place[0]) else None

    def survey(self) -> Survey:
        """The stations that have both a position and a value."""
        return with_plain_crs(self.framed_survey())

    def framed_survey(self) -> Survey:
        places, kept = self.places, np.isfinite(self.anomaly_mgal)
        height_sd, again = self.heights.sd_m[kept], self.corrections.level_again
        structures = self.corrections.mgal.get("structures")
        return Survey(
            x_m=places.x_m[kept],
            y_m=places.y_m[kept],
            anomaly_mgal=self.anomaly_mgal[kept],
            sd_mgal=self.own_sd_mgal[kept],
            elevation_m=self.heights.elevation_m[kept],
            names=tuple(name for name, keep in zip(places.names, kept, strict=True) if keep),
            visits=self.visits[kept].astype(float),
            source=self.source,
            crs=places.crs,
            by_distance=places.by_distance,
            corrected_for=frozenset(self.corrections.mgal),
            structures_mgal=None if structures is None else structures[kept],
            density_kg_m3=self.density_kg_m3,
            sensor_height_m=self.sensor_height_m,
            shared_errors_mgal=self.shared_errors_mgal[kept],
            height_sd_m=float(np.median(height_sd)) if kept.any() else None,
            unlevelled=None if self.heights.guessed is None else self.heights.guessed[kept],
            level_again=None if again is None else again[kept],
            planned=self.planned,
            chainages=self.planned.chainages if self.planned else None,
            quality=self.quality,
            notes=self.notes,
            holes=self.holes,
            warnings=self.warnings,
        ).joined(self.earlier)
