"""What the survey could have missed."""

from __future__ import annotations

from fielddetect.model.change import Comparison
from fielddetect.model.findings import BlindSpot, Findings, Limit, Limits
from fielddetect.model.messages import counted
from fielddetect.report.sentences import change
from fielddetect.report.sentences.words import (
    CAVITY,
    NAMED_FILLS,
    SHAPES,
    filled,
    metres,
    noun,
    place,
)

MISSED = "What could have been missed"
NOTHING_RULED_OUT = "This survey rules nothing out."
NO_LIMITS = (
    "The classic method cannot say what it would have missed, so it rules nothing out. The default"
    " method can."
)
NAMED_SPOTS = 6
# The limit near the stations is worth telling where that for all the ground is this much larger.
MUCH_LARGER = 1.15


def could_be_missed(findings: Findings) -> list[str]:
    """What would have been found, and what would not."""
    of_change = change.could_be_missed(findings) if isinstance(findings, Comparison) else []
    return [*of_change, *_limits(findings)]


def _limits(findings: Findings) -> list[str]:
    limits = findings.limits
    if limits is None:
        is_classic = findings.method == "classic" and findings.verdict != "inconclusive"
        return [NO_LIMITS if is_classic else NOTHING_RULED_OUT]
    fill = filled(findings.assumptions)
    what = f"{fill} cavity" if findings.assumptions.fill_kg_m3 in NAMED_FILLS else f"cavity {fill},"
    cavities = [x for x in limits.smallest if x.shape is CAVITY]
    found = [x for x in cavities if x.diameter_m is not None]
    told = limits.cavity if found else None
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
    text += _near_stations(cavities, limits, told)
    return [text, _too_wide(findings, limits), *_blind_spots(findings, limits)]


def _near_stations(cavities: list[Limit], limits: Limits, told: Limit | None) -> str:
    """Where gaps set the limit, the measured ground is cleared of much smaller voids."""
    depth = limits.depth_m if told is None else told.depth_m
    sizes = {x.depth_m: size for x in cavities if (size := x.near_stations_diameter_m)}
    if not sizes or not limits.blind_spots:
        return ""
    if told is None:
        depth = min(sizes)
    elif (told.diameter_m or 0) < MUCH_LARGER * sizes[depth]:
        return ""
    return (
        " These limits count the blind spots. Close to the stations, the limit is a cavity"
        f" {metres(sizes[depth])} across at {depth:g} m."
    )


def _too_wide(findings: Findings, limits: Limits) -> str:
    size = f" ({metres(limits.widest_m)})" if limits.widest_m else ""
    if findings.layout == "line":
        what = f"A void longer than the line{size}, or a tunnel that runs along it,"
    else:
        what = f"A void wider than the survey{size}, or one that runs under all of a narrow site,"
    return f"{what} pulls every station nearly alike, and can be missed however large it is."


def _blind_spots(findings: Findings, limits: Limits) -> list[str]:
    spots, shallowest = limits.blind_spots, min(limit.depth_m for limit in limits.smallest)
    outside = "to either side of the line" if findings.layout == "line" else "outside the stations"
    always = (
        f"the ground {outside}; and small voids shallower than {shallowest:g} m, which can lie"
        " between stations."
    )
    if 0 < len(findings.level_again) < findings.stations:
        always = f"the ground under the pegs to level; {always}"
    if not spots:
        return [f"Blind spots: {always}"]
    told = [
        f"Blind spot {number}: {_spot(spot, findings)}. {_hidden(spot, limits.depth_m)}"
        for number, spot in enumerate(spots[:NAMED_SPOTS], 1)
    ]
    if rest := spots[NAMED_SPOTS:]:
        told.append(
            f"And {counted(len(rest), 'more blind spot')}, up to"
            f" {metres(max(spot.width_m for spot in rest))} wide: the report's map and --json"
            " show them all."
        )
    return [
        *told,
        f"A shallow void as wide as a blind spot can lie unseen in it. Also unseen: {always}",
    ]


def _spot(spot: BlindSpot, findings: Findings) -> str:
    pegs, width, length = spot.pegs, metres(spot.width_m), metres(spot.length_m)
    if spot.ends is None:
        size = f"{width} across" if spot.length_m < 1.3 * spot.width_m else f"{width} by {length}"
        text = f"a patch {size} around {place(spot.x, spot.y, findings, at='')}"
    else:
        start, end = (place(x, y, findings, at="") for x, y in spot.ends)
        what = f"a strip {width} wide and {length} long"
        text = f"{f'{length} of the line' if findings.layout == 'line' else what}, from {start} to {end}"
    if spot.ends is not None and len(pegs) == 4:
        return f"{text}, between the row of pegs {pegs[0]} to {pegs[1]} and that of {pegs[2]} to {pegs[3]}"
    if len(pegs) > 1:
        return f"{text}, between pegs {', '.join(pegs[:-1])} and {pegs[-1]}"
    return f"{text}, near peg {pegs[0]}" if pegs else text


def _hidden(spot: BlindSpot, depth_m: float) -> str:
    size = "of any size" if spot.diameter_m is None else f"up to {metres(spot.diameter_m)} across"
    return f"At {depth_m:g} m it could hide a cavity {size}."
