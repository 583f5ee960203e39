"""The report's pictures: their titles, captions, alt texts, keys and axis labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from fielddetect.model.change import Comparison
from fielddetect.model.findings import Findings, Target
from fielddetect.model.messages import in_figures
from fielddetect.model.shapes import Shape
from fielddetect.report.sentences.limits import could_be_missed
from fielddetect.report.sentences.words import filled, metres, noun, percent


@dataclass(frozen=True)
class Legend:
    title: str
    caption: str  # how to read it
    alt: str = ""  # what it shows, for one who cannot see it


NORTH = "N"
AXES = {
    "x": "x (m)",
    "y": "y (m)",
    "distance": "Chainage from the first peg (m)",
    "line": "Distance along the line (m)",
    "column": "Chainage (m)",
    "pegs": "Chainage, as the pegs are named (m)",
}
GRAVITY = "Gravity (µGal)"
CHANCE, CHANCE_SHORT = "Chance of a void beneath (%)", "Chance (%)"
SIZE, SIZE_SHORT = "Smallest cavity found (m across)", "Cavity (m across)"
STEEPNESS = "Slope (µGal/m)"
DEPTH = "Depth (m)"
STATIONS = "Stations"
HOURS = "Hours since the first reading"
DRIFT, MISFIT, SURPRISE = "Drift (µGal)", "Off by (µGal)", "Residual (× noise)"

KEYS = {
    "station": "station",
    "reading": "reading, give or take its noise",
    "bad": "bad reading, left out",
    "void": "void",
    "dense": "dense body",
    "doubtful": "doubtful target",
    "low": "unexplained low: measure here",
    "outline": "ground that may be hollow",
    "body": "where a dense body may lie",
    "unread": "planned peg, not read",
    "zone": "keep off",
    "drill": "drill here",
    "control": "control hole",
    "met": "hole that met a void",
    "dry": "dry hole",
    "bore": "hole drilled; dashed if beside the cut",
    "cored": "void that it met",
    "place": "its place",
    "axis": "its course",
    "ring": "how far off its place may be",
    "borders": "how far off that may be",
    "band": "how far off that may be",
    "known": "known structure",
    "blind": "blind spot",
    "range": "depth range, 9 in 10",
    "cover": "where its roof lies, 9 in 10",
    "ground": "ground",
    "aside": "part beside the cut",
    "middle": "middle line",
    "stray": "line that the verdict does not rest on",
    "border": "border at half height",
    "drift": "drift taken out",
    "repeat": "visit to a repeated station",
}
CHANGE_KEYS = {"void": "loss", "dense": "gain", "body": "where mass may have been gained"}

PLAN = Legend(
    "Where to keep off and where to drill",
    "",
    "Map of the zones to keep off, with their lettered corners, the holes and the named pegs.",
)
PROGRESS = Legend(
    "Ground surveyed",
    "The verdict says nothing of the ground under the pegs that were not read.",
    "Map of the planned pegs, which shows those that were read and those that were not.",
)
NO_PICTURES = "There are too few stations to draw."
NO_HOUGH = Legend("6. Hough lines", "Lines can be sought only in an area, not on a single line.")
NO_DRIFT = Legend(
    "Drift and repeats",
    "Not checked: the input holds station values, and not the meter's timed readings. The report"
    " trusts that drift and tide were taken out.",
)
NO_REPEATS = Legend("Drift and repeats", "Not checked: no station was visited twice.")
DRIFT_CURVE = Legend(
    "Drift",
    "A meter's zero creeps through the day. The line is what was taken out, and a step in it is a"
    " knock to the meter. The dots should lie on it; far from any dot, it is a guess.",
    "Chart of the meter's drift against time, with the repeated visits.",
)
RESIDUALS = Legend(
    "Residuals",
    "What is left of each reading once the targets and its neighbours are allowed for. About 19 in"
    " 20 belong in the band. A cluster outside it is something that the fit does not explain.",
    "Chart of each station's residual against its place.",
)


def number(value: float) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{in_figures(value, 3)}").replace("-", "−")


def anomaly(findings: Findings, *, is_line: bool) -> Legend:
    if isinstance(findings, Comparison):
        return change(is_line=is_line)
    is_quiet = findings.verdict == "none" and not findings.targets
    quiet = " No low here was taken for a void." * is_quiet
    if is_line:
        return Legend(
            "Gravity along the line",
            "A void pulls less than solid ground, so it shows as a dip. The site's overall slope"
            f" is taken out. Wiggles no larger than the bars are noise.{quiet}",
            "Profile of gravity along the line, with error bars and any numbered targets.",
        )
    return Legend(
        "Gravity map",
        "A void pulls less than solid ground, so it shows dark (blue); a dense body shows light"
        f" (yellow). The site's overall slope is taken out. White ground was not measured.{quiet}",
        "Map of gravity, with the stations and any numbered targets.",
    )


def change(*, is_line: bool) -> Legend:
    low, high = ("a dip", "a hump") if is_line else ("dark (blue)", "light (yellow)")
    return Legend(
        "Change",
        f"Gravity after, less gravity before. Mass that was lost shows as {low}, and a gain as {high}.",
        f"{'Profile' if is_line else 'Map'} of the change in gravity, with any numbered targets.",
    )


def close_up(target: int) -> Legend:
    return Legend(
        f"Around target {target}",
        "A part of the gravity map, enlarged, in the same colours.",
        f"Map of gravity around target {target}.",
    )


def chance(findings: Findings, *, is_line: bool) -> Legend:
    if is_line:
        how = "The higher the curve, the likelier a hole there meets a void, if it is right under the line."
    else:
        how = "The darker the ground, the likelier a hole there meets a void."
    if not any(target.is_void for target in findings.targets):
        how = "No void was found, so no place stands out."
    elif findings.verdict == "none":
        how += " The sign here is doubtful, and too weak to call a void."
    if findings.unexplained_lows:
        how = "The unexplained low has no probability, and may be a void all the same."
    if any(target.strike_deg is not None for target in findings.targets):
        how += " A tunnel is taken as straight, and may end sooner or run further than drawn."
    return Legend(
        "Chance of a void beneath each point",
        f"{how} This counts only what was found: a void too small to detect may lie anywhere.",
        f"{'Profile' if is_line else 'Map'} of the probability of a void beneath each point.",
    )


def no_chance(findings: Findings) -> Legend:
    why = "The classic method gives no probabilities."
    if findings.verdict == "inconclusive" or findings.method != "classic":
        why = "The survey is inconclusive, so it gives no probabilities."
    return Legend("Chance of a void beneath each point", why)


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


def edges(*, is_line: bool) -> Legend:
    return Legend(
        "Edges",
        "How steeply gravity changes (the total horizontal derivative)."
        f" {'Peaks' if is_line else 'Dark ridges'} flank a body: near its edges if it is shallow,"
        " further out if it is deep. Noise makes them too, so they prove nothing alone.",
        f"{'Profile' if is_line else 'Map'} of the steepness of gravity.",
    )


def section(target_number: int, target: Target) -> Legend:
    return Legend(
        f"Section through target {target_number}",
        "Above, the readings near the cut, less any other target, and the curve that each shape"
        " would give: where the curves agree, the readings cannot choose between them. Below, the"
        " same shapes to scale, with depth counted from the meter."
        + " They are single fits: the band holds the roofs of all that fit."
        * (target.cover_interval_m is not None)
        + " Its size is a guess until --fill gives its density." * (target.radius_m is None),
        f"Readings and fitted curves over target {target_number}, and a section that shows it"
        f" {metres(target.depth_m)} deep.",
    )


def from_target(target: int, bearing_deg: int | None) -> str:
    toward = "" if bearing_deg is None else f", toward {bearing_deg}°"
    return f"Distance from target {target} (m){toward}"


def shape_key(target: Target, shape: Shape, *, best: bool) -> str:
    shares = target.shape_probabilities
    share = f" ({percent(shares[shape])})" if shares else ""
    depth = metres(target.depth_by_shape_m[shape])
    return f"{'best fit' if best else 'rival'}: {noun(shape, target.is_void)} at {depth}{share}"


def parts_key(count: int) -> str:
    return f"best fit: {count} parts together"


def step(
    name: str, told: Mapping[str | None, str], level: float, *, is_line: bool, is_long: bool
) -> Legend:
    """How to read one step, then what the method said of it.

    `is_long` tells that it drew lines, and that the verdict has a long body for them to stand for.
    """
    lines = "Here they follow a long body." if is_long else "Noise and round bodies make them too."
    shade, peak = "Shaded" if is_line else "Dark", f"{100 * level:.0f} %"
    title, how, account = {
        "histogram": (
            "1. Histogram",
            "Noise alone makes an even heap. A void draws a tail out to the left.",
            "histogram",
        ),
        "smoothed": (
            "2. Smoothed field",
            "Each value is averaged with its neighbours, to calm the noise.",
            "smoothing",
        ),
        "half": (
            "3. Half-height mask",
            f"{shade} where the strongest bump exceeds half its peak. A body's width gives its depth.",
            "half_width",
        ),
        "maximum": (
            "4. Peak mask",
            f"{shade} where it exceeds {peak} of its peak. Noise has a peak too.",
            "masks",
        ),
        "thinned": (
            "5. Thinned mask",
            "The peak mask, pared down to its middle. Any bump leaves a line or a dot.",
            "thinning",
        ),
        "hough": (
            "6. Hough lines",
            f"Any straight lines found, over the half-height mask. {lines}",
            "lines",
        ),
    }[name]
    return Legend(title, f"{how} {told.get(account, '')}".strip(), f"Step {title}. {how}")


def repeats(good_ugal: float) -> Legend:
    return Legend(
        "Repeats",
        "How far each visit to a repeated station lies from that station's mean, once drift is"
        f" taken out. With good work, most lie within {good_ugal:g} µGal: the band.",
        "Chart of the differences between repeated visits against time.",
    )
