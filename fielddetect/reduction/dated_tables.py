"""A station table of several days: one survey, or its latest rows where the ground has changed."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from fielddetect.geometry.layout import same_place_groups
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.messages import some_of
from fielddetect.model.options import Options, days_named
from fielddetect.model.survey import Survey
from fielddetect.reduction import revisits
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.revisits import Days, SiteVisit


class DatedTable:
    """A table with `days`, cut to those of `--date`. Rows at one place are one station."""

    def __init__(self, table: Survey, options: Options) -> None:
        assert table.days is not None
        days = table.days.astype(int)
        if options.date:
            wanted = np.isin(days, [day.toordinal() for day in days_named(options.date)])
            if not wanted.any():
                held = some_of(str(date.fromordinal(day)) for day in np.unique(days))
                raise InputError.at(
                    table.source, None, f"nothing matches --date. It holds: {held}."
                )
            table, days = table.subset(wanted), days[wanted]
        self._table, self._days = table, days
        self._place = same_place_groups(table.x_m, table.y_m)
        self._mgal = table.anomaly_mgal
        if table.observed and table.elevation_m is not None:
            self._mgal = self._mgal + height_mgal_per_m(options.ground_kg_m3) * self._risen_m()
        self._stations = {
            date.fromordinal(day): set(map(str, self._place[days == day]))
            for day in np.unique(days)
        }

    @cached_property
    def visits(self) -> list[SiteVisit]:
        return revisits.visits_among(self._stations, self._gravity)

    def latest(self) -> Survey:
        """Each station's rows since the last change, or else its last ones, brought up to date."""
        table, place, parted = self._table, self._place, revisits.states(self.visits)
        table = replace(
            table, warnings=(*revisits.account(self.visits, self._stations), *table.warnings)
        )
        if len(parted) == 1:
            return table
        state = np.searchsorted([days[0].toordinal() for days in parted], self._days, side="right")
        last = np.zeros(place.max() + 1, dtype=int)
        np.maximum.at(last, place, state)
        now = revisits.latest_state(self.visits, self._gravity, self._gravity)
        row = np.full(len(last), -1)
        row[[int(name) for name in now.names or ()]] = np.arange(len(now))
        kept = (state == last[place]) & (row[place] >= 0)
        more = (now.anomaly_mgal[row[place]] - self._mgal) * (state < len(parted))
        shared = [own for own in (table.shared_errors_mgal,) if own is not None]
        shared += [own[row[place]] for own in (now.shared_errors_mgal,) if own is not None]
        whole = replace(
            table,
            anomaly_mgal=table.anomaly_mgal + more,
            shared_errors_mgal=np.hstack(shared) if shared else None,
        )
        return whole.subset(kept)

    def _risen_m(self) -> Array:
        """Since each station's first height: ground that sank reads higher."""
        assert self._table.elevation_m is not None
        first = np.unique(self._place, return_index=True)[1][self._place]
        return np.nan_to_num(self._table.elevation_m - self._table.elevation_m[first])

    def _gravity(self, days: Days) -> Survey:
        table, rows = self._table, np.isin(self._days, [day.toordinal() for day in days])
        places, slot, counts = np.unique(self._place[rows], return_inverse=True, return_counts=True)

        def mean(values: Array) -> Array:
            return np.asarray(np.bincount(slot, values[rows]) / counts)

        return Survey(
            x_m=mean(table.x_m),
            y_m=mean(table.y_m),
            anomaly_mgal=mean(self._mgal),
            sd_mgal=None if table.sd_mgal is None else mean(table.sd_mgal),
            names=tuple(map(str, places)),
        )
