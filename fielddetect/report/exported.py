"""A target as every export tells it: its name, its fields and its shapes on the globe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.change import Comparison
from fielddetect.model.findings import Findings, Point, ProposedHole, Target
from fielddetect.report.gis import Value, rounded
from fielddetect.report.own_map import system_record
from fielddetect.report.sentences import change, decision, holes
from fielddetect.report.sentences.findings import label, pegs
from fielddetect.report.sentences.globe import globe_doubt
from fielddetect.report.sentences.words import nature

FIELDS = (
    *("name", "source", "target", "kind"),
    "probability",
    *("x_m", "y_m", "crs", "latitude", "longitude"),
    *("position_sd_m", "shape", "shape_decided", "strike_deg"),
    *("depth_m", "depth_low_m", "depth_high_m", "radius_m", "cover_m", "amplitude_ugal"),
    *("known", "crossing"),
    *("pegs", "cautions"),
)
# These follow all the others, in every format.
HOLLOW_FIELDS = ("cover_low_m", "cover_high_m", "volume_m3", "volume_low_m3", "volume_high_m3")
# And these follow those.
HOLE_PARTS = ("x_m", "y_m", "latitude", "longitude", "depth_m")
DECISION_FIELDS = (
    *("action", "width_m"),
    *(f"drill_{part}" for part in (*HOLE_PARTS, "chance")),
    *(f"control_{part}" for part in HOLE_PARTS),
)
DRILLED_FIELDS = ("met_by",)
OWN_FIELDS = (
    *("own_crs", "own_axes"),
    *(f"{of}own_{axis}" for of in ("", "drill_", "control_") for axis in "xy"),
    "globe_accuracy_m",
)
# Only of a comparison. A loss is negative.
CHANGE_FIELDS = ("change_kg", "change_m3", "change_kg_per_day", "change_m3_per_day")


class Drawn(NamedTuple):
    """Something drawn for a target: a point, a line or a closed ring, in longitude and latitude."""

    role: str
    points: list[Point]
    words: str


@dataclass(frozen=True)
class Exported:
    name: str
    number: int
    target: Target
    findings: Findings

    @property
    def account(self) -> list[str]:
        return decision.account(self.number, self.target, self.findings)

    @property
    def place(self) -> Point:
        """Longitude and latitude. The survey must have a coordinate system."""
        assert self.target.longitude is not None and self.target.latitude is not None
        return rounded(self.target.longitude, self.target.latitude)

    @property
    def line(self) -> list[Point]:
        """The same for a tunnel's two ends; empty for other targets."""
        return self._in_degrees(self.target.axis_ends)

    @property
    def outline(self) -> list[Point]:
        """The same for its outline, as a closed ring; or for the two ends of its stretch of a line."""
        return self._in_degrees(self.outline_m)

    @property
    def outline_m(self) -> tuple[Point, ...]:
        ring = self.target.outline
        return (*ring, ring[0]) if ring else self.target.hollow_ends or ()

    @property
    def hollow_fields(self) -> dict[str, Value]:
        target, unknown = self.target, (None, None)
        cover, volume = target.cover_interval_m or unknown, target.volume_interval_m3 or unknown
        return dict(zip(HOLLOW_FIELDS, (*cover, target.volume_m3, *volume), strict=True))

    @property
    def keep_off_m(self) -> tuple[Point, ...]:
        ring = self.target.keep_off
        return (*ring, ring[0]) if ring else ()

    @property
    def zone(self) -> list[Drawn]:
        """The ground to keep off, if there is such."""
        ring = self._in_degrees(self.keep_off_m)
        words = self._doubted(decision.zone(self.target, self.findings))
        return [Drawn("keep off", ring, words)] * bool(ring)

    @property
    def holes(self) -> list[Drawn]:
        target, findings = self.target, self.findings
        both = (
            ("drill", target.drill_at, f"{decision.hole(target, findings)} {decision.RIG}"),
            ("control", target.control_hole, decision.control(target, findings)),
        )
        placed = ((role, self._in_degrees([(at.x, at.y)]), words) for role, at, words in both if at)
        return [Drawn(role, at, self._doubted(words)) for role, at, words in placed if at]

    @property
    def decision_fields(self) -> dict[str, Value]:
        target, hole = self.target, self.target.drill_at
        values: tuple[Value, ...] = (
            *(target.action, target.width_m),
            *(*_hole_values(hole), hole.chance if hole else None),
            *_hole_values(target.control_hole),
        )
        return dict(zip(DECISION_FIELDS, values, strict=True))

    @property
    def drilled_fields(self) -> dict[str, Value]:
        return {"met_by": "; ".join(self.target.met_by)}

    @property
    def own_fields(self) -> dict[str, Value]:
        target = self.target
        places = (target, target.drill_at, target.control_hole)
        values: tuple[Value, ...] = (
            *system_record(self.findings.crs).values(),
            *(value for at in places for value in ((at.own_x, at.own_y) if at else (None, None))),
            target.globe_accuracy_m,
        )
        return dict(zip(OWN_FIELDS, values, strict=True))

    def on_own_map(self, points: Sequence[Point]) -> list[Point]:
        if not points or self.findings.crs is None:
            return []
        x, y = np.array(points).T
        return [(a, b) for a, b in np.c_[projection.to_own(x, y, self.findings.crs)].tolist()]

    @property
    def change_fields(self) -> dict[str, Value]:
        if not isinstance(self.findings, Comparison):
            return {}
        own = self.findings.amounts[self.number - 1]
        values = own.mass_kg, own.volume_m3, own.mass_kg_per_day, own.volume_m3_per_day
        return dict(zip(CHANGE_FIELDS, values, strict=True))

    def _doubted(self, *words: str) -> str:
        return " ".join((*words, *globe_doubt(self.findings.crs)))

    def _in_degrees(self, points: Sequence[Point] | None) -> list[Point]:
        if not points or self.findings.crs is None:
            return []
        x, y = np.array(points).T
        return list(map(rounded, *projection.to_geographic(x, y, self.findings.crs)))

    @property
    def fields(self) -> dict[str, Value]:
        target, findings = self.target, self.findings
        low, high = target.depth_interval_m or (None, None)
        kind = change.kind(target) if isinstance(findings, Comparison) else nature(target)
        values: tuple[Value, ...] = (
            *(self.name, findings.source, self.number, kind),
            # The classic method's 1 is no probability, and would read as certainty.
            target.probability if findings.method == "full" else None,
            *(target.x, target.y, findings.crs, target.latitude, target.longitude),
            *(target.position_sd_m, str(target.shape), target.shape_decided, target.strike_deg),
            *(target.depth_m, low, high, target.radius_m, target.cover_m, target.amplitude_ugal),
            *("; ".join(target.known), "; ".join(target.crossing)),
            *(pegs(target, findings), self._doubted(*target.warnings)),
        )
        return dict(zip(FIELDS, values, strict=True))


def exported(surveys: Sequence[Findings]) -> Iterator[Exported]:
    """Among several surveys, a name also tells which one."""
    stems = [PurePath(findings.source).stem for findings in surveys]
    for index, (findings, stem) in enumerate(zip(surveys, stems, strict=True), 1):
        site = stem if stems.count(stem) == 1 else f"{index} {stem}"
        for number, target in enumerate(findings.targets, 1):
            # Short, and the number first, since a handheld cuts names off.
            what = change.label(target) if isinstance(findings, Comparison) else label(target)
            name = f"T{number} {what}"
            yield Exported(f"{site} {name}" if len(surveys) > 1 else name, number, target, findings)


def drilled(surveys: Sequence[Findings]) -> Iterator[tuple[Drawn, dict[str, Value]]]:
    """Each hole that was drilled, with its fields. They belong to the survey, and to no target."""
    for findings in surveys:
        site = f"{PurePath(findings.source).stem} " * (len(surveys) > 1)
        for hole in findings.holes:
            if hole.longitude is None or hole.latitude is None:
                continue
            fields: dict[str, Value] = {"name": site + hole.name, "source": findings.source}
            fields |= {"role": "drilled", "x_m": hole.x, "y_m": hole.y, "depth_m": hole.depth_m}
            fields |= {"void_top_m": hole.void_top_m, "void_bottom_m": hole.void_bottom_m}
            fields |= {"own_x": hole.own_x, "own_y": hole.own_y}
            fields |= {"globe_accuracy_m": hole.globe_accuracy_m}
            words = " ".join((holes.log(hole), *globe_doubt(findings.crs)))
            yield (
                Drawn("drilled", [rounded(hole.longitude, hole.latitude)], words),
                fields,
            )


def _hole_values(hole: ProposedHole | None) -> tuple[float | None, ...]:
    if hole is None:
        return (None,) * len(HOLE_PARTS)
    return hole.x, hole.y, hole.latitude, hole.longitude, hole.depth_m
