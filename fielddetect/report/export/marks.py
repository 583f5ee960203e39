"""What every format says of a target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.findings import Findings, Point, Target
from fielddetect.report.sentences.findings import account, label, pegs
from fielddetect.report.sentences.words import nature

# 1 mm on the ground.
DEGREE_DECIMALS = 8

Value = str | int | float | bool | None


@dataclass(frozen=True)
class Mark:
    name: str
    number: int
    target: Target
    findings: Findings

    @property
    def account(self) -> list[str]:
        return account(self.number, self.target, self.findings)

    @property
    def place(self) -> Point:
        """Longitude and latitude. The survey must have a coordinate system."""
        assert self.target.longitude is not None and self.target.latitude is not None
        return _rounded(self.target.longitude, self.target.latitude)

    @property
    def line(self) -> list[Point]:
        """The same for a tunnel's two ends; empty for other targets."""
        if self.target.axis_ends is None or self.findings.crs is None:
            return []
        x, y = np.array(self.target.axis_ends).T
        return list(map(_rounded, *projection.to_geographic(x, y, self.findings.crs)))

    @property
    def fields(self) -> dict[str, Value]:
        target, findings = self.target, self.findings
        low, high = target.depth_interval_m or (None, None)
        values: tuple[Value, ...] = (
            *(self.name, findings.source, self.number, nature(target)),
            # The classic method's 1 is no probability, and would read as certainty.
            target.probability if findings.method == "full" else None,
            *(target.x, target.y, findings.crs, target.latitude, target.longitude),
            *(target.position_sd_m, str(target.shape), target.shape_decided, target.strike_deg),
            *(target.depth_m, low, high, target.radius_m, target.cover_m, target.amplitude_ugal),
            *("; ".join(target.known), "; ".join(target.crossing)),
            *(pegs(target, findings), " ".join(target.warnings)),
        )
        return dict(zip(FIELDS, values, strict=True))


FIELDS = (
    *("name", "source", "target", "kind"),
    "probability",
    *("x_m", "y_m", "crs", "latitude", "longitude"),
    *("position_sd_m", "shape", "shape_decided", "strike_deg"),
    *("depth_m", "depth_low_m", "depth_high_m", "radius_m", "cover_m", "amplitude_ugal"),
    *("known", "crossing"),
    *("pegs", "cautions"),
)


def marks(surveys: Sequence[Findings]) -> Iterator[Mark]:
    """Among several surveys, a name also tells which one, as a handheld keeps one of each name."""
    stems = [PurePath(findings.source).stem for findings in surveys]
    for index, (findings, stem) in enumerate(zip(surveys, stems, strict=True), 1):
        site = stem if stems.count(stem) == 1 else f"{index} {stem}"
        for number, target in enumerate(findings.targets, 1):
            # Short, and the number first, since a handheld cuts names off.
            name = f"T{number} {label(target)}"
            yield Mark(f"{site} {name}" if len(surveys) > 1 else name, number, target, findings)


def _rounded(longitude: float, latitude: float) -> Point:
    return round(float(longitude), DEGREE_DECIMALS), round(float(latitude), DEGREE_DECIMALS)
