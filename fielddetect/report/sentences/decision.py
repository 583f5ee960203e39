"""The judgement in words: what to do now, the zone, the holes and the grade. It decides nothing."""

from __future__ import annotations

import math
from string import ascii_uppercase

from fielddetect.model.change import Comparison
from fielddetect.model.findings import (
    ANGLE_OF_DRAW_DEG,
    CALLED,
    THICK_COVER_WIDTHS,
    THIN_COVER_M,
    Action,
    Findings,
    Mark,
    Target,
)
from fielddetect.model.messages import code_of
from fielddetect.report.sentences import change
from fielddetect.report.sentences import findings as sentences
from fielddetect.report.sentences.globe import globe_doubt
from fielddetect.report.sentences.hollow import AT_THE_SURFACE, least_cover_m
from fielddetect.report.sentences.words import figure, metres, named, percent, place

LEADS: dict[Action | None, str] = {
    "close off": "Close off",
    "probe soon": "Probe soon",
    "watch": "Watch",
    None: "Not cleared",
}
SIGNS = "cracks, sinking or seepage"
RIG = (
    "The rig must not stand on the zone: reach the hole from outside it, or drill at a slant."
    " Check for buried services first."
)
LEVEE = "Drill a levee only to its engineer's plan: drilling water or air can crack it."
ENGINEER = "These are rules of thumb: an engineer decides."
SOURCES = (
    f"{ENGINEER} Closing off where the cover may be less than the width follows Waltham and Fookes"
    " (2003), who wrote of caves in rock; soil is weaker. On drilling levees, see US Army Corps of"
    f" Engineers ER 1110-1-1807. The zone's angle of draw of {ANGLE_OF_DRAW_DEG:.0f}°, the limits of"
    f" {THIN_COVER_M:.0f} m and of {THICK_COVER_WIDTHS:.0f} widths of cover, the holes and the grade"
    " are this program's own judgement."
)


def by_urgency(findings: Findings) -> list[tuple[int, Target]]:
    """The voids with their numbers. For one action, those that something else may explain come last."""
    voids = [(n, target) for n, target in enumerate(findings.targets, 1) if target.is_void]

    def rank(numbered: tuple[int, Target]) -> tuple[int, bool, bool, bool]:
        target = numbered[1]
        urgency = list(LEADS).index(target.action)
        return urgency, target.probability < CALLED, target.may_be_geology, bool(target.known)

    return sorted(voids, key=rank)


def what_to_do(findings: Findings) -> str:
    """The instruction for the whole site. It begins with the action's own words."""
    lead = LEADS[findings.action]
    if isinstance(findings, Comparison) and (told := change.what_to_do(findings)):
        return lead + told
    voids = by_urgency(findings)
    if findings.action is None:
        if findings.verdict == "inconclusive":
            return f"{lead}: this survey cannot say whether the ground is hollow."
        text = f"{lead}: finish the survey."
        watched = named("target", sorted(n for n, _ in voids))
        return f"{text} {_instruction('watch', watched)}" if voids else text
    own = [(n, target) for n, target in voids if target.action == findings.action]
    if own and (own[0][1].probability >= CALLED or not findings.unexplained_lows):
        which = named("target", sorted(n for n, _ in own))
        text = _instruction(findings.action, which)
        if findings.action == "probe soon" and all(target.met_by for _, target in own):
            text = (
                f"{lead} around {which} for its extent, and call an"
                " engineer. Keep heavy plant off it."
            )
    elif code_of(findings.reason) == "may_be_loose":
        text = f"{lead} at the low, for loose ground. Until then, keep heavy plant off it."
    elif findings.unexplained_lows:
        text = (
            f"{lead} at the unexplained low, or measure more stations there. Until then,"
            " keep heavy plant off it."
        )
    else:
        return f"{lead} for {SIGNS}: no survey rules out every void."
    if findings.action == "close off" and (
        later := [n for n, target in voids if target.action == "probe soon"]
    ):
        text += f" {LEADS['probe soon']} at {named('target', sorted(later))}."
    return text


def judged_headline(findings: Findings) -> str:
    return f"{what_to_do(findings)} {sentences.headline(findings)}"


def sourced_headline(findings: Findings) -> str:
    """For the head of an exported file."""
    return f"{findings.source}: {sentences.headline(findings)} {what_to_do(findings)}"


def why(target: Target, findings: Findings, *, tells_cover: bool = True) -> str:
    """What a void's action rests on. After a headline, the cover has been told already."""
    least, width = least_cover_m(target), target.width_m
    if target.probability < CALLED and "may_be_loose" in map(code_of, target.warnings):
        return "Loose ground can settle or wash out too."
    if target.probability < CALLED:
        return "It is doubtful, and more stations would settle it."
    if least is None or width is None:
        return "Its cover is unknown."
    cover = f"under as little as {metres(least)} of cover" if least else f"and {AT_THE_SURFACE}"
    text = (
        f"It may span {metres(width)}, {cover}." if tells_cover else f"It may span {metres(width)}."
    )
    if target.action == "close off":
        text += " So thin a roof may give way."
    elif findings.layout == "line" or findings.method == "classic":
        text += " It may be shallower still."
    if target.may_be_geology:
        text += " It may be geology and not a cavity: ask a geologist before drilling."
    return text + " Inspect the known structure there before you drill." * bool(target.known)


def zone(target: Target, findings: Findings) -> str:
    """Its size, and who must keep off it."""
    if target.keep_off is None:
        return ""
    first, second, third, *_ = target.keep_off
    width, length = sorted((math.dist(first, second), math.dist(second, third)))
    size = f"{figure(length)} by {metres(width)}"
    if findings.layout == "line":
        size = f"{metres(length)} of the line, and {metres(length / 2)} to each side"
    who = "people and vehicles" if target.action == "close off" else "heavy plant"
    goes_on = " The void may run on beyond the survey." * (target.axis_ends is not None)
    return f"{size}: keep {who} off it.{goes_on}"


def corners(target: Target, findings: Findings) -> list[tuple[str, str]]:
    """A letter and the way to it, for each of `keep_off_corners`."""
    marks = zip(ascii_uppercase, target.keep_off_corners, strict=False)
    return [(letter, way_to(mark, findings)) for letter, mark in marks]


def way_to(mark: Mark, findings: Findings) -> str:
    """By tape where the stations have names, and else by coordinates."""
    return sentences.tapes(mark.pegs) or place(mark.x, mark.y, findings)


def hole(target: Target, findings: Findings) -> str:
    if (at := target.drill_at) is None:
        return ""
    text = f"{at.depth_m:.0f} m deep, {_at(at, findings)}."
    if at.chance is None:
        return text
    if target.met_by:
        return (
            f"{text} If another is wanted, its chance of meeting the void is {percent(at.chance)}."
        )
    return f"{text} If the void is real, the chance of meeting it is {percent(at.chance)}."


def control(target: Target, findings: Findings) -> str:
    if (at := target.control_hole) is not None:
        return f"{at.depth_m:.0f} m deep, {_at(at, findings)}, to compare with sound ground."
    if target.drill_at is None or target.probability < CALLED:
        return ""
    return "no surveyed ground is clear enough for one: extend the survey."


def facts(target: Target, findings: Findings) -> list[tuple[str, str]]:
    """Label and text of all that is to be done about a target. None for a dense body."""
    if target.action is None:
        return []
    kind = "End" if findings.layout == "line" else "Corner"
    rows = [
        ("Action", f"{LEADS[target.action]}. {why(target, findings)}"),
        ("Keep off", zone(target, findings)),
        *((f"{kind} {letter}", way) for letter, way in corners(target, findings)),
        ("Drill", hole(target, findings)),
        ("Control", control(target, findings)),
    ]
    return [(label, text) for label, text in rows[: 1 if _is_faint(target) else None] if text]


def closing(findings: Findings) -> list[str]:
    """For whoever is about to drill."""
    return [f"{RIG} {LEVEE} {ENGINEER}"] * any(
        t.drill_at and not _is_faint(t) for t in findings.targets
    )


def grade(findings: Findings) -> str:
    if (graded := findings.data_grade) is None:
        return ""
    return f"The data are {graded.grade}{f': {graded.cause}' if graded.cause else ''}."


def account(number: int, target: Target, findings: Findings) -> list[str]:
    """All that the terminal says of a target, since an exported file travels without it."""
    rows = (*sentences.facts_and_cautions(target, findings), *facts(target, findings))
    return [
        sentences.heading(number, target, findings),
        *(f"{name}: {text}" for name, text in rows),
        f"Survey: {findings.source}",
        *globe_doubt(findings.crs),
        *(warning for warning in findings.warnings if code_of(warning) in ("tied", "axes_assumed")),
        *closing(findings) * target.is_void,
        *sentences.closing(findings),
    ]


def _is_faint(target: Target) -> bool:
    """Too doubtful to set anything out for."""
    return target.action == "watch" and target.probability < CALLED


def _instruction(action: Action, which: str) -> str:
    return {
        "close off": f"{LEADS[action]} the ground over {which} now: it may give way.",
        "probe soon": f"{LEADS[action]} at {which}. Until then, keep heavy plant off it.",
        "watch": f"{LEADS[action]} the ground over {which} for {SIGNS}.",
    }[action]


def _at(mark: Mark, findings: Findings) -> str:
    if mark.pegs and mark.pegs[0].distance_m < sentences.AT_THE_PEG_M:
        return f"at peg {mark.pegs[0].name}"
    way = way_to(mark, findings)
    return way if mark.pegs or findings.by_distance else f"at {way}"
