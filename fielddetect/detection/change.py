"""What targets mean where the survey is a change: how much, how fast, under what roof, what to do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fielddetect.detection.grading import data_grade
from fielddetect.detection.hollows import paired
from fielddetect.detection.judgement import action_for, action_on
from fielddetect.detection.solution import Candidate
from fielddetect.detection.zones import beyond_m
from fielddetect.model.change import UNSEEN_SINKING_UGAL, Amount, Comparison, Unseen
from fielddetect.model.findings import CALLED, UNCLEARED, Action, Findings, Target
from fielddetect.model.messages import Message, code_of, some_of
from fielddetect.model.quality import Quality
from fielddetect.model.shapes import Shape
from fielddetect.model.units import G_UGAL

SURE = 0.9  # below it, a target comes and goes with the noise
_GRADES = {"good": 0, "fair": 1, "poor": 2}

OLDER_VOID = Message(
    "older_void",
    "Cover, size and zone are those of the change alone. If an older void lies above or beside it,"
    " the roof is thinner and wider than stated.",
)
WHOLE_VOID = Message(
    "whole_void",
    "The later survey alone shows a void here whose roof may be thinner, so the least cover and the"
    " zone allow for that. Size and volume are those of the change.",
)
MAY_BE_WATER = Message(
    "broad_geology",
    "This is too wide, deep or strong for a cavity. It may be water that rose or fell, or earth that"
    " was moved, or the two visits may have been reduced differently.",
)
MAY_HAVE_SUNK = Message(
    "may_have_sunk",
    "Ground that sank reads the same, at 2 µGal a centimetre, and may lie over a growing void. Level"
    " these pegs again before you take it for a gain.",
)


def amount(number: int, target: Target, candidate: Candidate | None, days: int | None) -> Amount:
    """Over every body that fits. A volume's range also allows for another fill."""
    if candidate is None or target.volume_m3 is None or target.volume_interval_m3 is None:
        return Amount(target=number)
    sign = -1 if target.is_void else 1
    masses = paired([part.extent.volume * part.extent.contrast for part in candidate.hollow])
    least, mass, most = np.quantile(masses.sum(axis=0), [0.05, 0.5, 0.95]).tolist()
    low, high = sorted(sign * end for end in target.volume_interval_m3)
    return Amount(
        target=number,
        mass_kg=mass,
        mass_interval_kg=(least, most),
        volume_m3=sign * target.volume_m3,
        volume_interval_m3=(low, high),
        mass_kg_per_day=mass / days if days else None,
        volume_m3_per_day=sign * target.volume_m3 / days if days else None,
    )


def unseen(findings: Findings, *, levelled_twice: bool) -> tuple[Unseen, ...]:
    """The limits for a round cavity, as volumes and masses.

    Sinking that nobody measured adds g to the readings, which hides a further g z² / G at depth z.
    """
    hidden_kg_m2 = 0 if levelled_twice else UNSEEN_SINKING_UGAL / G_UGAL
    contrast = findings.assumptions.density_kg_m3 - findings.assumptions.fill_kg_m3
    volumes = {
        limit.depth_m: math.pi / 6 * limit.diameter_m**3
        + hidden_kg_m2 * limit.depth_m**2 / contrast
        for limit in (findings.limits.smallest if findings.limits else ())
        if limit.shape is Shape.SPHERE and limit.diameter_m
    }
    return tuple(Unseen(depth_m=z, mass_kg=v * contrast, volume_m3=v) for z, v in volumes.items())


def unmatched(latest: Findings, found: Comparison) -> list[Target]:
    """The sure voids of the later visit alone at which the change shows no likely loss."""
    losses = [t for t in found.targets if t.is_void and t.probability >= CALLED]
    sure = (t for t in latest.targets if t.is_void and t.probability >= SURE)
    return [void for void in sure if not any(_touch(void, loss) for loss in losses)]


def with_new_voids(found: Comparison, voids: list[Target], earlier: Findings) -> Comparison:
    """Where the earlier visit alone found nothing, "no change" is not known."""
    old = [t for t in earlier.targets if t.is_void and t.probability >= UNCLEARED]
    new = [void for void in voids if not any(_touch(void, other) for other in old)]
    if not new or earlier.verdict == "inconclusive":
        return found
    places = some_of((f"x {void.x:z.1f}, y {void.y:z.1f}" for void in new), 3, "; ")
    told = Message(
        "new_void",
        f"The later survey alone shows a void that the earlier does not, at {places}. A difference"
        " has the noise of both visits, and may not prove it. Run detect on the later survey, and"
        " go by that.",
    )
    found = replace(found, warnings=(*found.warnings, told))
    if found.verdict != "none":
        return found
    asked = found.look_for and replace(found.look_for, probability=None, void_probability=None)
    return replace(
        found, verdict="inconclusive", reason=told, limits=None, could_miss=(), look_for=asked
    )


def judged(found: Comparison, latest: Findings | None, earlier: Quality | None) -> Comparison:
    """With the cautions and actions of a change. `latest` is the later visit, searched alone.

    The grade is that of the worse visit: `earlier` is the quality of the first.
    """
    targets = tuple(_judged(target, found, latest) for target in found.targets)
    stale = {told for n, target in enumerate(found.targets, 1) for told in target.numbered(n)}
    warnings = (
        *(told for told in found.warnings if told not in stale),
        *(told for n, target in enumerate(targets, 1) for told in target.numbered(n)),
    )
    found = replace(found, targets=targets, warnings=warnings)
    grade, first = found.data_grade, data_grade(replace(found, quality=earlier))
    if first and first.cause and _GRADES[first.grade] > (_GRADES[grade.grade] if grade else 0):
        grade = replace(first, cause=f"at the earlier visit, {first.cause}")
    return replace(found, action=_action(found), data_grade=grade)


def _action(found: Comparison) -> Action | None:
    """Never "watch", since a comparison clears no ground."""
    action = action_on(found)
    if action in (None, "watch"):
        return "probe soon" if found.sank or "new_void" in map(code_of, found.warnings) else None
    return action


def _judged(target: Target, found: Comparison, latest: Findings | None) -> Target:
    told = [
        MAY_BE_WATER if code_of(warning) in ("broad_geology", "amid_geology") else warning
        for warning in target.warnings
    ]
    if not target.is_void:
        return replace(target, warnings=(*told, *[MAY_HAVE_SUNK] * (not found.levelled_twice)))
    whole = target
    for older in latest.targets if latest else ():
        if older.is_void and older.probability >= UNCLEARED and _touch(target, older):
            whole = _under_the_thinner_roof(whole, older)
    action = action_for(whole, is_line=found.layout == "line")
    # Ground that is being lost now is not just watched, however deep it lies.
    if action == "watch" and target.probability >= CALLED:
        action = "probe soon"
    told.append(OLDER_VOID if whole is target else WHOLE_VOID)
    return replace(whole, action=action, warnings=tuple(told))


def _touch(first: Target, second: Target) -> bool:
    return any(
        zone and beyond_m(zone, np.array([other.x]), np.array([other.y]))[0] <= 0
        for zone, other in ((first.keep_off, second), (second.keep_off, first))
    )


def _under_the_thinner_roof(target: Target, older: Target) -> Target:
    """Also with the older void's zone, where that holds this one's."""
    own, other = target.cover_interval_m, older.cover_interval_m
    if own is None or other is None:
        return target
    if other[0] < own[0]:
        cover = min(target.cover_m or 0, older.cover_m or 0)
        target = replace(target, cover_m=cover, cover_interval_m=(other[0], own[1]))
    if older.keep_off and target.keep_off and older.probability >= CALLED:
        x, y = np.array(target.keep_off).T
        if (beyond_m(older.keep_off, x, y) <= 0).all():
            target = replace(
                target,
                keep_off=older.keep_off,
                keep_off_corners=older.keep_off_corners,
                width_m=max(target.width_m or 0, older.width_m or 0),
                control_hole=older.control_hole,
            )
    return target
