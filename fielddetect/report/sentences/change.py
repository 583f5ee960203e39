"""A comparison in words. They speak of change alone: no change is never no void."""

from __future__ import annotations

from collections.abc import Sequence

from fielddetect.model.change import Amount, ComparedStation, Comparison, Shifted
from fielddetect.model.findings import CALLED, Assumptions, Target
from fielddetect.model.messages import code_of, counted, some_of
from fielddetect.model.shapes import Shape
from fielddetect.report.sentences import hollow
from fielddetect.report.sentences.words import filled, metres, percent, place, rough

VISITS = "The two visits"
OLD_VOIDS = (
    "A void that was there at both visits and did not grow leaves no trace in a comparison. Run"
    " detect on the later survey to look for one."
)
NOT_LEVELLED = (
    "unknown, as the visits have no separate heights. Ground that sank 30 mm reads 7 µGal higher,"
    " which can hide a loss beneath it. Level again, and give the journal the new heights, or use"
    " --before-heights and --heights."
)
WATER = (
    "Wetter soil and a broad or river-side rise or fall of the water are allowed for, so a loss as"
    " wide as the survey, or all along its edge, can be missed."
)


def kind(target: Target) -> str:
    return "loss" if target.is_void else "gain"


def label(target: Target) -> str:
    return "doubtful " * (target.probability < CALLED) + kind(target)


def title(target: Target, found: Comparison) -> str:
    text = f"{label(target)} of {'ground' if target.is_void else 'mass'}"
    if found.method == "classic":
        return text
    return f"{text}, {percent(target.probability)} likely to be real"


def verdict(found: Comparison) -> tuple[str, str | None]:
    """The verdict, and whatever qualifies it."""
    sank = f"The ground sank by up to {_mm(found.sank[0])}." if found.sank else ""
    new = _new_void(found)
    sank = _joined(new if new != found.reason else None, sank)
    if found.verdict == "inconclusive":
        low = ": ground may have been lost" * bool(found.unexplained_lows or new)
        return f"Inconclusive{low}.", _joined(found.reason, sank)
    called = {n: t for n, t in enumerate(found.targets, 1) if t.probability >= CALLED}
    losses = {number: target for number, target in called.items() if target.is_void}
    gains = len(called) - len(losses)
    gained = f"mass was gained in {counted(gains, 'place')}"
    if losses:
        text = f"Ground was lost in {counted(len(losses), 'place')}: a void has opened or grown."
        cover = hollow.thinnest_cover(losses, is_alone=len(found.targets) == 1)
        older = "An older void above it would leave less." * (
            bool(cover) and all(map(hollow.least_cover_m, losses.values()))
        )
        return _joined(text, cover), _joined(older, f"Also, {gained}." * bool(gains), sank)
    if found.unexplained_lows:
        told = next((w for w in found.warnings if code_of(w) == "unexplained_low"), None)
        return f"Ground may have been lost, and {gained}.", _joined(told, sank)
    doubt = "There is a doubtful sign of a loss." * any(t.is_void for t in found.targets)
    if gains:
        return f"No loss found, but {gained}.", _joined(doubt, sank)
    return f"No change found{' below ground' * bool(sank)}.", _joined(found.reason, doubt, sank)


def what_to_do(found: Comparison) -> str | None:
    """Where no target or low calls for anything. It follows the action's own words."""
    if found.unexplained_lows or any(t.action not in (None, "watch") for t in found.targets):
        return None
    if _new_void(found):
        return " at the new void that detect shows. Until then, keep off it."
    if found.sank:
        return " where the ground sank. Until then, keep heavy plant off it."
    if found.verdict == "inconclusive":
        return ": these surveys cannot say whether anything changed."
    return ": a comparison cannot see a void that did not grow."


def amounts(target: Target, found: Comparison) -> list[tuple[str, str]]:
    """Label and text of how much a target lost or gained, and how fast."""
    own = next((a for a, t in zip(found.amounts, found.targets, strict=True) if t == target), None)
    word = "Lost" if target.is_void else "Gained"
    if own is None or own.mass_kg is None or own.volume_m3 is None:
        each = " per metre of its length" * (target.shape is not Shape.SPHERE)
        why = "; one line gives no volume" * (found.layout == "line")
        return [(word, f"roughly {rough(abs(target.mass_kg) / 1000)} tonnes{each}{why}")]
    part = ", under the survey alone" * (target.shape is Shape.HORIZONTAL_CYLINDER)
    fill = filled(found.assumptions) if target.is_void else _grout(found.assumptions)
    tonnes, cubic = _range(own.mass_interval_kg, 1000), _range(own.volume_interval_m3, 1)
    return [
        (word, f"about {rough(abs(own.mass_kg) / 1000)} tonnes{part}; 9 in 10 that it is {tonnes}"),
        ("Volume", f"about {rough(abs(own.volume_m3))} m³ if {fill}; 9 in 10 that it is {cubic}"),
        ("Rate", _rate(own, found.days)),
    ]


def could_be_missed(found: Comparison) -> list[str]:
    """Leads in the limits of the survey, which here are those of a new void."""
    if not found.could_miss or found.limits is None:
        return [OLD_VOIDS]
    depth_m = found.limits.depth_m
    told = min(found.could_miss, key=lambda one: abs(one.depth_m - depth_m))
    size = (
        f"A compact loss of up to {rough(told.mass_kg / 1000)} tonnes ({rough(told.volume_m3)} m³)"
        f" at {told.depth_m:g} m could have been missed, and more if it is deeper or spread out."
    )
    below = "The limits below are for a void that is wholly new"
    if not found.levelled_twice:
        size += " That allows for ground that sank 30 mm unseen; more sinking hides more."
        below += ", under ground that did not sink"
    return [OLD_VOIDS, f"{size} {WATER} {below}."]


def visits(found: Comparison) -> list[tuple[str, str]]:
    """Label and text of the two surveys, and of the stations that differ between them."""
    rows = [
        (
            name,
            ", ".join(filter(None, (one.source, str(one.day or ""), f"{one.stations:,} stations"))),
        )
        for name, one in (("Before", found.before), ("After", found.after))
    ]
    apart = f", {counted(found.days, 'day')} apart" if found.days else ""
    rows.append(("Paired", f"{counted(found.paired, 'station')}{apart}"))
    for only in ("before", "after"):
        if alone := [_named(one, found) for one in found.unpaired if one.only == only]:
            rows.append(("Unpaired", f"read only {only}: {some_of(alone, 8, '; ')}"))
    if found.moved:
        moved = (f"{_named(one, found)} ({metres(one.by_m)})" for one in found.moved)
        rows.append(("Moved", f"{some_of(moved, 8, '; ')}. They count for less on a gradient."))
    return [*rows, ("Sank", _sank(found.sank, found) if found.levelled_twice else NOT_LEVELLED)]


def _new_void(found: Comparison) -> str | None:
    return next((told for told in found.warnings if code_of(told) == "new_void"), None)


def _sank(pegs: Sequence[Shifted], found: Comparison) -> str:
    if not pegs:
        return "no peg, against the rest"
    listed = some_of((f"{_named(one, found)} ({_mm(one)})" for one in pegs), 8, "; ")
    return f"{listed}. Each visit's values go with its own heights, so this hides no loss."


def _grout(assumed: Assumptions) -> str:
    return f"it is grout {assumed.gain_kg_m3:.0f} kg/m³ heavier than what it replaced (--fill)"


def _rate(own: Amount, days: int | None) -> str:
    if not days or own.mass_kg_per_day is None or own.volume_m3_per_day is None:
        return ""
    return (
        f"{rough(abs(own.mass_kg_per_day) / 1000)} tonnes, or {rough(abs(own.volume_m3_per_day))}"
        f" m³, a day on average over {counted(days, 'day')}; it may have come all at once"
    )


def _range(ends: tuple[float, float] | None, unit: float) -> str:
    return " to ".join(rough(end / unit) for end in sorted(map(abs, ends or ())))


def _named(one: ComparedStation, found: Comparison) -> str:
    return one.station or place(one.x, one.y, found, at="")


def _mm(peg: Shifted) -> str:
    return f"{1000 * peg.by_m:.0f} mm"


def _joined(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))
