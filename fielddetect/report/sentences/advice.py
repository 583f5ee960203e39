"""For the person who decides: where to drill first."""

from __future__ import annotations

import math

from fielddetect.model.findings import CALLED, Findings, Target
from fielddetect.model.messages import code_of, counted, some_of
from fielddetect.report.sentences.findings import pegs, pegs_to_level, place, where
from fielddetect.report.sentences.hollow import least_cover_m
from fielddetect.report.sentences.words import CAVITY, metres

# The likely range ends at a body's centre or top; a hole must go some way into it.
OVERDRILL_M = 1.0
# Under less ground than this, a roof may not bear a rig.
THIN_COVER_M = 1.0

TAKE_CARE = "Check for buried services first, and keep people and heavy plant off the spot."
NO_ADVICE = "This survey cannot say where. Mend the cause above, then run it again."
KEEP_OFF_THE_LOW = "Until then, treat that ground as hollow, and keep heavy plant off it."
LEVEL_FIRST = "Level the pegs first, to 1 cm. No new gravity reading is needed for that."
NO_PLACE = "The survey points to no place."
TRUST_THE_GROUND = "Where the ground cracks, sinks or seeps, probe there whatever this report says."


def where_first(findings: Findings) -> list[str]:
    """The first paragraph is the instruction."""
    if code_of(findings.reason) == "want_of_heights":
        keep_off = [KEEP_OFF_THE_LOW] * bool(findings.unexplained_lows)
        return [LEVEL_FIRST, *pegs_to_level(findings, 12), *keep_off, TRUST_THE_GROUND]
    if findings.unexplained_lows:
        return [_measure_first(findings), KEEP_OFF_THE_LOW, TRUST_THE_GROUND]
    if findings.verdict == "inconclusive":
        return [NO_ADVICE, TRUST_THE_GROUND]
    voids = {n: target for n, target in enumerate(findings.targets, 1) if target.is_void}
    called = {n: target for n, target in voids.items() if target.probability >= CALLED}
    if not called:
        doubts = [
            f"Treat target {n} as a possible void, and add stations there: {where(target, findings)}."
            for n, target in voids.items()
        ]
        return [doubts[0] if doubts else NO_PLACE, TRUST_THE_GROUND]
    order = _by_urgency(findings)
    first = called[order[0]]
    if _is_geology(first):
        return [
            f"Ask a geologist before drilling: target {order[0]} may be geology and not a cavity.",
            TRUST_THE_GROUND,
        ]
    told = [f"Target {order[0]}: {where(first, findings)}.", _how(first, findings)]
    if len(order) > 1:
        told.append(_the_rest(order, called))
    return told


def first_target(findings: Findings) -> int | None:
    """The number of the void that the advice is about."""
    return next(iter(_by_urgency(findings)), None)


def measure_again(findings: Findings) -> str:
    lows = sum(rejected.off_by_ugal < 0 for rejected in findings.rejected)
    if not lows:
        return ""
    return (
        f"Left out for reading too low: {counted(lows, 'station')}. Measure there again, as a low"
        " that repeats may be a very shallow void."
    )


def _by_urgency(findings: Findings) -> list[int]:
    """The likely voids' numbers. Those that something else may explain come last."""
    ranks = {
        number: (_is_geology(target), bool(target.known))
        for number, target in enumerate(findings.targets, 1)
        if target.is_void and target.probability >= CALLED
    }
    return sorted(ranks, key=ranks.__getitem__)


def _measure_first(findings: Findings) -> str:
    places = (
        f"within {metres(low.radius_m)} of {place(low.x, low.y, findings, at='')}"
        + ", and on beyond the survey's edge there" * low.off_the_edge
        for low in findings.unexplained_lows
    )
    return f"Measure more stations first, at the mark “?”: {some_of(places, 4, '; and ')}."


def _is_geology(target: Target) -> bool:
    return any(code_of(caution) in ("broad_geology", "amid_geology") for caution in target.warnings)


def _how(target: Target, findings: Findings) -> str:
    parts = []
    if from_pegs := pegs(target, findings):
        parts.append(f"That is {from_pegs}.")
    if target.known:
        parts.append("Inspect the known structure there before you drill.")
    deepest = target.depth_interval_m[1] if target.depth_interval_m else target.depth_m
    if not target.shape_decided and target.depth_interval_m is None:
        deepest = target.depth_by_shape_m[CAVITY]
    parts.append(f"Go down {math.ceil(deepest + OVERDRILL_M)} m before giving up on a hole.")
    least = least_cover_m(target)
    if least is not None and least < THIN_COVER_M:
        parts.append("Its roof may be just under the surface, and may not bear a rig.")
    elif least is not None:
        parts.append(f"Its roof may come at {metres(least)}, or sooner.")
    return " ".join([*parts, TAKE_CARE])


def _the_rest(order: list[int], called: dict[int, Target]) -> str:
    text = f"Then target{'s' * (len(order) > 2)} {some_of(map(str, order[1:]))}."
    covers = {n: cover for n in order if (cover := least_cover_m(called[n])) is not None}
    thinnest = min(covers, key=covers.__getitem__, default=order[0])
    if thinnest != order[0]:
        text += f" Target {thinnest} has the least ground above it, so it may be the most urgent."
    return text
