"""For the person who decides: where to start, when no void is sure enough to drill for."""

from __future__ import annotations

from fielddetect.model.findings import Findings
from fielddetect.model.messages import code_of, counted, some_of
from fielddetect.report.sentences.findings import pegs_to_level, where
from fielddetect.report.sentences.words import metres, place

NO_ADVICE = "This survey cannot say where. Mend the cause above, then run it again."
KEEP_OFF_THE_LOW = "Until then, treat that ground as hollow, and keep heavy plant off it."
LEVEL_FIRST = "Level the pegs first, to 1 cm. No new gravity reading is needed for that."
UNREAD_IS_UNKNOWN = "Until then, the ground under them is unknown."
TEST_THE_GROUND = "Test how firm the ground is at the mark “?”, as with a dynamic probe."
NO_PLACE = "The survey points to no place."
TRUST_THE_GROUND = "Where the ground cracks, sinks or seeps, probe there whatever this report says."


def where_first(findings: Findings) -> list[str]:
    """The first paragraph is the instruction."""
    if code_of(findings.reason) == "want_of_heights":
        keep_off = [KEEP_OFF_THE_LOW] * bool(findings.unexplained_lows)
        return [LEVEL_FIRST, *pegs_to_level(findings, 12), *keep_off, TRUST_THE_GROUND]
    if code_of(findings.reason) == "may_be_loose":
        return [TEST_THE_GROUND, KEEP_OFF_THE_LOW, TRUST_THE_GROUND]
    if findings.unexplained_lows:
        return [_measure_first(findings), KEEP_OFF_THE_LOW, TRUST_THE_GROUND]
    if findings.verdict == "inconclusive":
        return [NO_ADVICE, TRUST_THE_GROUND]
    doubts = [
        f"Treat target {n} as a possible void, and add stations there: {where(target, findings)}."
        for n, target in enumerate(findings.targets, 1)
        if target.is_void
    ]
    if findings.surveyed and (unread := findings.surveyed.unread):
        finish = f"Read the rest of the planned pegs: {some_of(unread, 6)}."
        return [finish, UNREAD_IS_UNKNOWN, *doubts[:1], TRUST_THE_GROUND]
    return [doubts[0] if doubts else NO_PLACE, TRUST_THE_GROUND]


def measure_again(findings: Findings) -> str:
    lows = sum(rejected.off_by_ugal < 0 for rejected in findings.rejected)
    if not lows:
        return ""
    return (
        f"Left out for reading too low: {counted(lows, 'station')}. Measure there again, as a low"
        " that repeats may be a very shallow void."
    ) + " Stay out of the zone." * (findings.action == "close off")


def _measure_first(findings: Findings) -> str:
    places = (
        f"within {metres(low.radius_m)} of {place(low.x, low.y, findings, at='')}"
        + ", and on beyond the survey's edge there" * low.off_the_edge
        for low in findings.unexplained_lows
    )
    return f"Measure more stations first, at the mark “?”: {some_of(places, 4, '; and ')}."
