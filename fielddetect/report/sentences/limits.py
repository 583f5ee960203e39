"""What the survey could have missed: in words, and as the legend of its map."""

from __future__ import annotations

import math

from fielddetect.model.findings import Findings, Limits
from fielddetect.report.sentences.findings import place
from fielddetect.report.sentences.pictures import Legend
from fielddetect.report.sentences.words import CAVITY, NAMED_FILLS, SHAPES, filled, metres, noun

NOTHING_RULED_OUT = "This survey rules nothing out."
NO_LIMITS = (
    "The classic method cannot say what it would have missed, so it rules nothing out. The default"
    " method can."
)


def could_be_missed(findings: Findings) -> list[str]:
    """What would have been found, and what would not."""
    limits = findings.limits
    if limits is None:
        return [NOTHING_RULED_OUT if findings.verdict == "inconclusive" else NO_LIMITS]
    fill = filled(findings.assumptions)
    what = f"{fill} cavity" if findings.assumptions.fill_kg_m3 in NAMED_FILLS else f"cavity {fill},"
    cavities = [x for x in limits.smallest if x.shape is CAVITY]
    found = [x for x in cavities if x.diameter_m is not None]
    told = min(found, key=lambda x: abs(math.log(x.depth_m / limits.depth_m)), default=None)
    if told is None or told.diameter_m is None:
        text = (
            f"Little is ruled out: no {what} that fits would have been found nine times"
            f" in ten between {cavities[0].depth_m:g} and {cavities[-1].depth_m:g} m."
        )
    else:
        text = (
            f"{'An' if what[0] in 'aeiou' else 'A'} {what} {metres(told.diameter_m)} across at"
            f" {told.depth_m:g} m would have been found nine times in ten"
        )
        missed = told.missed_diameter_m
        text += f"; one {metres(missed)} across would most likely not." if missed else "."
    depth = limits.depth_m if told is None else told.depth_m
    others = [
        f"a {noun(shape)} {metres(limit.diameter_m)} across"
        for shape, words in SHAPES.items()
        if words.is_long and (limit := limits.at(shape, depth)) and limit.diameter_m
    ]
    if others:
        text += f" The limit at {depth:g} m for long voids is {', or '.join(others)}."
    if told is not None and found[-1] is not told:
        text += f" At {found[-1].depth_m:g} m it takes a cavity {metres(found[-1].diameter_m or 0)} across."
    return [text, _blind_spots(findings, limits)]


def _blind_spots(findings: Findings, limits: Limits) -> str:
    spots = "".join(
        f"within {metres(s.radius_m)} of {place(s.x, s.y, findings, at='')}; "
        for s in limits.blind_spots
    )
    depths = [limit.depth_m for limit in limits.smallest]
    outside = "to either side of the line" if findings.layout == "line" else "outside the stations"
    return (
        f"Blind spots: {spots}the ground"
        f" {outside}; and small voids shallower than {min(depths):g} m, which can lie between"
        " stations."
    )


def limit(findings: Findings, depth_m: float, *, is_line: bool, blind: bool) -> Legend:
    how = "The higher the curve" if is_line else "The darker the ground"
    return Legend(
        f"What would have been found at {depth_m:g} m",
        f"The smallest cavity, {filled(findings.assumptions)} and {depth_m:g} m deep, that would"
        f" have been found nine times in ten. {how}, the more could have been missed there."
        + " Beyond the top of the scale, a cavity of any size could."
        * blind,
        f"{'Profile' if is_line else 'Map'} of the smallest detectable cavity at each place.",
    )


def no_limit(findings: Findings) -> Legend:
    return Legend("What would have been found", could_be_missed(findings)[0])


def all_blind(depth_m: float) -> Legend:
    return Legend(
        f"What would have been found at {depth_m:g} m",
        "Nowhere would a cavity that fits at this depth have been found nine times in ten.",
    )
