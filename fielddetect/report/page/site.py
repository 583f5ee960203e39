"""What the pictures are drawn from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection.explain import DOUBTFUL_SCATTER
from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.stations import Stations
from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Findings
from fielddetect.model.structures import Structure
from fielddetect.report.page.sheet import MapSheet, sheet_for

# Where no noise could be measured, colours and axes are still scaled to a good meter's.
USUAL_NOISE_UGAL = 3.0


@dataclass(frozen=True, eq=False)
class DrawnSite:
    """An analysis laid on a sheet. The arrays have one entry a station."""

    analysis: Analysis
    known: tuple[Structure, ...]
    stations: Stations
    sheet: MapSheet
    u: Array
    v: Array
    ugal: Array  # less the regional
    bad: Mask
    noise_ugal: float
    sd_ugal: Array

    @property
    def findings(self) -> Findings:
        return self.analysis.findings

    @property
    def trusted(self) -> Mask:
        """Neither bad, nor too doubtful by its own stated error to shape a map."""
        return np.asarray(~self.bad & (self.stations.scatter <= DOUBTFUL_SCATTER))

    def to_sheet(self, x: Array, y: Array) -> tuple[Array, Array]:
        """From the stations' own frame."""
        return self.sheet.from_world(*self.stations.frame.to_world(x, y))

    def to_own(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.stations.frame.to_local(*self.sheet.to_world(u, v))


def site_of(analysis: Analysis, known: tuple[Structure, ...]) -> DrawnSite | None:
    """None where there are too few stations to draw."""
    solution, classic = analysis.solution, analysis.classic
    stations = solution.stations if solution else analysis.stations
    if stations is None:
        return None
    if solution:
        bad, ugal = solution.rejected, stations.ugal - solution.regional_ugal
        reading, ground = solution.reading_ugal, solution.ground_ugal
    else:
        bad = np.isin(np.arange(len(stations)), classic.rejected if classic else ())
        body = classic and classic.body
        rest = stations.ugal - (body.anomaly_at(stations) if body else 0)
        plane = plane_matrix(stations.x, stations.y)
        ugal = stations.ugal - plane @ fit_trend(plane, rest, ~bad)
        reading, ground = (classic and classic.noise_ugal) or USUAL_NOISE_UGAL, 0.0
    sheet = sheet_for(stations)
    places = np.reshape([(target.x, target.y) for target in analysis.findings.targets], (-1, 2))
    sheet = sheet.widened(*sheet.from_world(*places.T))
    if analysis.survey.by_distance:
        sheet = replace(sheet, along="line")
    u, v = sheet.from_world(*stations.frame.to_world(stations.x, stations.y))
    noise, sd = float(np.hypot(reading, ground)), np.hypot(reading * stations.scatter, ground)
    return DrawnSite(analysis, known, stations, sheet, u, v, ugal, bad, noise, sd)
