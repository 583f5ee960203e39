"""What the report of a comparison says beside its pictures of the two visits."""

from __future__ import annotations

from fielddetect.model.change import ComparedStation, Comparison
from fielddetect.model.findings import CALLED
from fielddetect.report.sentences import change, pictures
from fielddetect.report.sentences.pictures import Legend
from fielddetect.report.sentences.words import metres, place, rough

HEADING = "Before, after and change"
PEGS_HEADING = "Every peg that sank, moved or was not paired"
PEG_COLUMNS = ("Peg", "Where", "What differs")
BELOW = "From here on, gravity means its change between the visits, and a void a new or grown one."
HEIGHT_CHANGE = "Change of height (mm)"
KEYS = {
    "only_before": "read only before",
    "only_after": "read only after",
    "moved": "moved",
    "sank": "sank",
}


def legends(found: Comparison, *, is_line: bool) -> list[Legend]:
    """Of before, after and change."""
    kind = "Profile" if is_line else "Map"
    before, after = (f", {one.day}" * bool(one.day) for one in (found.before, found.after))
    return [
        Legend(
            f"Before{before}",
            "The paired stations, less the site's overall slope. All three pictures have one scale.",
            f"{kind} of gravity at the earlier visit.",
        ),
        Legend(
            f"After{after}",
            "On the earlier visit's level. What shows in both was there before: it may be a"
            " building, or an old void.",
            f"{kind} of gravity at the later visit.",
        ),
        pictures.change(is_line=is_line),
    ]


def pegs(found: Comparison) -> Legend:
    sank = "Sinking is against the usual peg." if found.levelled_twice else "Sinking is not known."
    return Legend(
        "Pegs that differ",
        f"{sank} Nothing is known of a change under pegs that were read only once.",
        "The pegs that sank, moved, or were read at one visit only.",
    )


def peg_rows(found: Comparison) -> list[list[str]]:
    def row(one: ComparedStation, what: str) -> list[str]:
        return [one.station or "–", place(one.x, one.y, found), what]

    return [
        *(row(one, f"sank {1000 * one.by_m:.0f} mm") for one in found.sank),
        *(row(one, f"moved {metres(one.by_m)}") for one in found.moved),
        *(row(one, KEYS[f"only_{one.only}"]) for one in found.unpaired),
    ]


def dates(found: Comparison) -> list[str]:
    """For the head of page one."""
    rows = dict(change.visits(found))
    return [f"Before: {rows['Before']}. After: {rows['After']}."]


def amount(found: Comparison, number: int | None) -> str:
    """For page one: how much one target lost or gained, or else the first that was called."""
    called = (n for n, target in enumerate(found.targets, 1) if target.probability >= CALLED)
    number = number or next(called, None)
    own = next((one for one in found.amounts if one.target == number), None)
    if own is None or own.mass_kg is None or own.volume_m3 is None:
        return ""
    what = "Lost" if own.mass_kg < 0 else "Gained"
    at = f" at target {number}" * (len(found.targets) > 1)
    low, high = sorted(map(abs, own.volume_interval_m3 or (own.volume_m3,) * 2))
    text = (
        f"{what}{at}: about {rough(abs(own.mass_kg) / 1000)} tonnes, or"
        f" {rough(abs(own.volume_m3))} m³ ({rough(low)} to {rough(high)})"
    )
    if own.volume_m3_per_day is None:
        return f"{text}."
    return f"{text}; on average {rough(abs(own.volume_m3_per_day))} m³ a day."
