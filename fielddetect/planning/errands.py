"""Pegs that are named to be read, levelled or taped from, but lie on ground that is closed off."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np

from fielddetect.detection.zones import beyond_m
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Findings, Mark, Target
from fielddetect.model.messages import Message, code_of, some_of
from fielddetect.model.survey import Survey

STAY_OFF = ", but in the zone to keep off"
Found = TypeVar("Found", bound=Findings)
Marked = TypeVar("Marked", bound=Mark)


def kept_off_closed_ground(findings: Found, survey: Survey) -> Found:
    """Each such peg says so in its reason, and one warning names them all. It may be run again."""
    zones = [t.keep_off for t in findings.targets if t.action == "close off" and t.keep_off]
    if not zones:
        return findings

    def is_closed(x: Array, y: Array) -> Mask:
        return np.asarray(np.any([beyond_m(zone, x, y) <= 0 for zone in zones], axis=0))

    in_zone = dict.fromkeys(compress(survey.names or (), is_closed(survey.x_m, survey.y_m)))
    findings = replace(findings, targets=tuple(_untaped(t, in_zone) for t in findings.targets))
    quality = findings.quality
    again = dict(quality.measure_again) if quality else {}
    to_read = [name for name in in_zone if name in again]
    again |= {name: again[name].removesuffix(STAY_OFF) + STAY_OFF for name in to_read}
    named, to_level = list(to_read), []
    for peg in findings.level_again:
        closed = bool(is_closed(np.array([peg.x]), np.array([peg.y]))[0])
        why = peg.why.removesuffix(STAY_OFF) + STAY_OFF
        to_level.append(replace(peg, why=why) if closed else peg)
        named += [peg.station or f"(x {peg.x:z.1f}, y {peg.y:z.1f})"] * closed
    if not named:
        return findings
    warning = Message(
        "closed_pegs",
        "Named to be read or levelled again, but in the zone to keep off:"
        f" {some_of(dict.fromkeys(named))}. Do not go back there unless an engineer allows it.",
    )
    return replace(
        findings,
        quality=quality and replace(quality, measure_again=again),
        level_again=tuple(to_level),
        warnings=(*(w for w in findings.warnings if code_of(w) != "closed_pegs"), warning),
    )


def _untaped(target: Target, in_zone: Container[str]) -> Target:
    """Its own pegs still name its place. A mark that needs such a peg goes by coordinates."""

    def safe(mark: Marked) -> Marked:
        return replace(mark, pegs=()) if any(peg.name in in_zone for peg in mark.pegs) else mark

    return replace(
        target,
        pegs=tuple(replace(peg, over_thin_cover=peg.name in in_zone) for peg in target.pegs),
        keep_off_corners=tuple(map(safe, target.keep_off_corners)),
        drill_at=target.drill_at and safe(target.drill_at),
        control_hole=target.control_hole and safe(target.control_hole),
    )
