"""Readings of several days: reduced as one survey, or apart where the ground has changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import chain

import numpy as np

from fielddetect.model.errors import InputError
from fielddetect.model.messages import code_of
from fielddetect.model.places import Places, PlannedPegs
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import MAX_SURVEYED_SD_M
from fielddetect.model.survey import Survey
from fielddetect.reduction import revisits
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.result import Reduction
from fielddetect.reduction.revisits import Days, SiteVisit
from fielddetect.reduction.sessions import working_days

# From readings, what is to be said of their choice, and their places if those are known.
Reducer = Callable[[Sequence[Reading], Sequence[str], Places | None], Reduction]


class DaysRead:
    """One site's readings, with the `places` of them all."""

    def __init__(self, rows: Sequence[Reading], places: Places, reduce: Reducer) -> None:
        self._rows, self._places, self._reduce = rows, places, reduce
        self._days = working_days(rows)
        self._reduced: dict[Days, Reduction] = {}
        self._stations: dict[date, set[str]] = defaultdict(set)
        for day, station in zip(self._days, places.station_of, strict=True):
            self._stations[day].add(places.names[station])

    @cached_property
    def visits(self) -> list[SiteVisit]:
        return revisits.visits_among(self._stations, self._gravity)

    def latest(self, notes: Sequence[str]) -> Reduction:
        """The days since the last change. Only the last visit's pegs count as read."""
        visits, parted = self.visits, revisits.states(self.visits)
        if len(parted) > 1:
            notes = [note for note in notes if code_of(note) != "joined"]
        notes = [*revisits.account(visits, self._stations), *notes]
        reduction = self._reduced[parted[-1]] = self._reduce_days(parted[-1], notes)
        # The latest days alone do not know which pegs were read before them.
        never = [told for told in self._places.warnings if code_of(told) == "never_measured"]
        told = [never if code_of(w) == "never_measured" else [w] for w in reduction.warnings]
        return replace(
            reduction,
            warnings=tuple(chain.from_iterable(told)),
            earlier=revisits.not_read_again(visits, self._gravity, self._anomaly),
            planned=self._planned(reduction),
        )

    def _planned(self, reduction: Reduction) -> PlannedPegs | None:
        current = revisits.current_days(self.visits)
        if reduction.planned is None or current == revisits.states(self.visits)[-1]:
            return reduction.planned
        try:
            return self._reduction(current).planned
        except InputError:  # no reading of it is fit to use
            return replace(reduction.planned, is_read=np.zeros_like(reduction.planned.is_read))

    def _of(self, days: Days) -> list[int]:
        return [at for at, day in enumerate(self._days) if day in days]

    def _reduce_days(self, days: Days, notes: Sequence[str]) -> Reduction:
        rows = [self._rows[at] for at in self._of(days)]
        return self._reduce(rows, notes, self._places if len(rows) == len(self._rows) else None)

    def _reduction(self, days: Days) -> Reduction:
        if days not in self._reduced:
            self._reduced[days] = self._reduce_days(days, ())
        return self._reduced[days]

    def _among_all(self, days: Days) -> list[int]:
        """For each station of these days, its index among those of all days."""
        firsts = np.unique(self._reduction(days).places.station_of, return_index=True)[1]
        return [int(at) for at in self._places.station_of[self._of(days)][firsts]]

    def _anomaly(self, days: Days) -> Survey:
        reduction = self._reduction(days)
        kept = np.array(self._among_all(days))[np.isfinite(reduction.anomaly_mgal)]
        return replace(
            reduction.framed_survey(), names=tuple(self._places.names[at] for at in kept)
        )

    def _gravity(self, days: Days) -> Survey:
        """Without the corrections that all days share, whose errors would only hide a change."""
        try:
            own = self._reduction(days)
        except InputError:  # these days tell nothing alone
            return Survey(x_m=np.zeros(0), y_m=np.zeros(0), anomaly_mgal=np.zeros(0), names=())
        at, places = self._among_all(days), self._places
        # Ground that sank reads higher, which could mask a loss beneath it.
        risen_m, sd_m = own.places.elevation_m - places.elevation_m[at], own.places.elevation_sd_m
        levelled_again = (np.abs(risen_m) > 0) & (sd_m <= MAX_SURVEYED_SD_M)
        risen_m, sd_m = np.where(levelled_again, (risen_m, sd_m), 0)
        per_m = height_mgal_per_m(own.density_kg_m3)
        survey = Survey(
            x_m=places.x_m[at],
            y_m=places.y_m[at],
            anomaly_mgal=own.gravity_mgal + per_m * risen_m,
            sd_mgal=np.hypot(own.gravity_sd_mgal, per_m * sd_m),
            names=tuple(places.names[station] for station in at),
            shared_errors_mgal=own.drift_errors_mgal,
        )
        return survey.subset(np.isfinite(survey.x_m + survey.anomaly_mgal))
