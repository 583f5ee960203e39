"""The verdict, its targets among the pegs and known structures, and how good the readings were."""

from __future__ import annotations

from collections.abc import Sequence

from fielddetect.model.change import Comparison
from fielddetect.model.findings import CALLED, Assumptions, Findings, Peg, Question, Target
from fielddetect.model.messages import Message, code_of, counted, in_figures, some_of
from fielddetect.model.quality import Quality, Run
from fielddetect.model.ties import is_own_grid, y_bearing_deg
from fielddetect.report.sentences import change, holes, hollow
from fielddetect.report.sentences.coverage import ground_covered
from fielddetect.report.sentences.globe import may_be_off, on_own_map
from fielddetect.report.sentences.words import (
    SHAPES,
    figure,
    filled,
    is_loosened,
    metres,
    named,
    nature,
    noun,
    percent,
    place,
    position_doubt,
)

COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
AT_THE_PEG_M = 0.05
NOT_CLEARED = (
    "That may explain it, but voids also form beside drains and cellars: compare depth and size."
)
Y_IS_NORTH = "taking the y axis as north"
NO_TAPE = "Do not walk in to tape it: the ground there is closed off."
PEGS_TO_LEVEL = "Pegs to level"


CONFIRM = "A gravity finding needs confirming on the ground, by drilling or probing."
CLASSIC_ALONE = (
    "The classic method gives no probability: it outlines the strongest bump that stands well above"
    " the noise, which uneven ground can also make."
)
IDEAL_SHAPES = (
    "Its depth and cover hold for an ideal shape. A wide, flat cavity gives the same readings from"
    " nearer the surface."
)
ALL_THAT_FIT = (
    "The ranges span the round and box-shaped bodies that fit, and allow for a lining or rubble."
    " Go by the least cover."
)
ONE_LINE = (
    "One line cannot show whether a body lies to one side of it, or crosses it at a slant."
    " Either would make it shallower than stated. A second line would settle it."
)


def headline(findings: Findings) -> str:
    return " ".join(filter(None, headline_parts(findings)))


def headline_parts(findings: Findings) -> tuple[str, str]:
    """The verdict with the least cover, and whatever qualifies it."""
    verdict, more = (
        change.verdict(findings) if isinstance(findings, Comparison) else _verdict(findings)
    )
    return verdict, " ".join(
        filter(None, (more, _coincidences(findings), ground_covered(findings), revisit(findings)))
    )


def revisit(findings: Findings) -> str:
    """Which of several visits the verdict is of."""
    told = (w for w in findings.warnings if isinstance(w, Message) and w.code == "revisit")
    return next((str(warning.values["brief"]) for warning in told), "")


def label(target: Target) -> str:
    return "doubtful " * (target.probability < CALLED) + nature(target)


def title(target: Target, findings: Findings) -> str:
    if target.met_by:
        return f"void, met by {holes.met_by(target)}"
    if isinstance(findings, Comparison):
        return change.title(target, findings)
    if findings.method == "classic":
        return nature(target)
    loose = " or loosened ground" * (target.is_void and is_loosened(findings.assumptions))
    return f"{label(target)}{loose}, {percent(target.probability)} likely to be real"


def heading(number: int, target: Target, findings: Findings) -> str:
    return f"Target {number}: {title(target, findings)}"


def where(target: Target, findings: Findings) -> str:
    text = place(target.x, target.y, findings) + " along the line" * findings.by_distance
    if target.position_sd_m is not None:
        text += f", give or take {position_doubt(target.position_sd_m)}"
    text += on_own_map(target, findings.crs)
    if target.latitude is not None:
        text += f" (latitude {target.latitude:.6f}, longitude {target.longitude:.6f}"
        text += f"{may_be_off(findings.crs)})"
    if target.strike_deg is not None and not hollow.has_parts(target):
        strike = round(target.strike_deg) % 180
        text += f"; runs through there on a bearing of {strike}° to {strike + 180}°"
        if (y_deg := y_bearing_deg(findings.crs)) is not None:
            text += f" from the y axis ({round(target.strike_deg + y_deg) % 180}° from true north)"
    return text


def tapes(fixing: Sequence[Peg]) -> str:
    return "; ".join(map(_from_peg, fixing))


def pegs(target: Target, findings: Findings) -> str:
    if any(peg.over_thin_cover for peg in target.pegs):
        return f"near peg {target.pegs[0].name}. {NO_TAPE}"
    text = tapes(target.pegs)
    has_compass = any(map(_compass, target.pegs))
    return f"{text} ({Y_IS_NORTH})" if has_compass and is_own_grid(findings.crs) else text


def facts(target: Target, findings: Findings) -> list[tuple[str, str]]:
    """Label and text of everything that is said about a target."""
    rows = [
        ("Cover", hollow.cover(target)),
        ("Drilled", holes.on_target(target, findings)),
        ("Where", where(target, findings)),
        ("Pegs", pegs(target, findings)),
        ("Known", _known(target)),
    ]
    by_gravity = [
        ("Kind", _kind(target, findings.assumptions)),
        ("Depth", _depth(target)),
        ("Size", hollow.size(target, findings)),
        ("Outline", hollow.extent(target, findings)),
        ("Volume", hollow.volume(target, findings.assumptions)),
        ("Or else", hollow.other_reading(target, findings.assumptions)),
        ("Signal", _signal(target, findings)),
    ]
    if isinstance(findings, Comparison):
        # The size and kind of a gain are those of the void that it filled.
        left_out = ("Volume",) if target.is_void else ("Volume", "Size", "Kind")
        rows = [*change.amounts(target, findings), *rows]
        by_gravity = [row for row in by_gravity if row[0] not in left_out]
    return [(label, text) for label, text in rows + by_gravity * (not target.by_hole_alone) if text]


def facts_and_cautions(target: Target, findings: Findings) -> list[tuple[str, str]]:
    return [*facts(target, findings), *(("Caution", text) for text in target.warnings)]


def answer(asked: Question, findings: Findings) -> str:
    what = "a body" if asked.shape is None else f"a {asked.shape.replace('_', ' ')}"
    if asked.shape is not None:
        what += f" ({noun(asked.shape)})"
    if asked.depth_range_m is not None:
        what += f" {asked.depth_range_m[0]:g} to {asked.depth_range_m[1]:g} m deep"
    if asked.probability is None or asked.void_probability is None:
        return f"Is there {what}? This survey cannot say."
    if findings.method == "classic":
        return f"Is there {what}? The outline says {'yes' if asked.probability else 'no'}."
    chance = "under 10 %" if asked.probability < 0.1 else percent(asked.probability)
    text = f"Chance of {what}, large enough for this survey to see: {chance}."
    if asked.probability - asked.void_probability > 0.05:
        void = "under 10 %" if asked.void_probability < 0.1 else percent(asked.void_probability)
        text += f" As a void rather than a dense body: {void}."
    return text + " The unexplained low may be one all the same." * bool(findings.unexplained_lows)


def survey_summary(findings: Findings) -> str:
    text = f"{findings.stations} stations used"
    if findings.spacing_m is not None:
        text += " on one line" if findings.layout == "line" else ""
        spacing = in_figures(findings.spacing_m, 2 if findings.spacing_m < 100 else 3)
        text += f", about {spacing} m apart"
    noise = findings.noise
    if noise.reading_ugal is None:
        return f"{text}."
    return (
        f"{text}. Noise: {noise.reading_ugal:,.1f} µGal from reading to reading,"
        f" {noise.ground_ugal:,.1f} µGal from uneven ground."
    )


def assumptions(assumed: Assumptions) -> str:
    return (
        f"Assumed: ground of {assumed.density_kg_m3:.0f} kg/m³ (--density), {filled(assumed)}"
        f" (--fill), the sensor {assumed.sensor_height_m:.2f} m above the ground (--sensor-height)."
    )


def closing(findings: Findings) -> list[str]:
    """What a reader must keep in mind, whatever was found."""
    notes = []
    if findings.targets and findings.layout == "line":
        notes.append(ONE_LINE)
    if findings.targets and findings.method == "classic":
        notes += [CLASSIC_ALONE, IDEAL_SHAPES]
    if any(target.cover_interval_m and not target.by_hole_alone for target in findings.targets):
        notes.append(ALL_THAT_FIT)
    if findings.targets:
        notes.append(assumptions(findings.assumptions))
    if not all(target.met_by for target in findings.targets):
        notes.append(CONFIRM)
    return notes


def quality_checks(quality: Quality) -> list[tuple[str, str]]:
    """Label and text of what a crew must know before it leaves."""
    used = f"{quality.readings:,} used, in {counted(quality.visits, 'visit')}"
    rows = [("Readings", f"{used}; {len(quality.dropped)} dropped. The base is {quality.base}.")]
    for run in quality.runs:
        if len(quality.runs) > 1:
            rows.append((f"{run.start:%Y-%m-%d}", f"{run.meter or 'From'} {run.start:%H:%M}"))
        rows += [("Base closure", _closure(run)), ("Drift", _drift(run, quality))]
    rows += [
        ("Tare", f"a jump of {tare.ugal:+.0f} µGal {tare.moment()}, taken out")
        for tare in quality.tares
    ]
    repeats = "unknown: measure a few stations twice"
    if quality.repeatability_ugal is not None:
        repeats = f"{quality.repeatability_ugal:.1f} µGal (about 5 is good)"
    again = some_of((f"{name} ({why})" for name, why in quality.measure_again.items()), 20, "; ")
    return [*rows, ("Repeatability", repeats), ("Measure again", again or "nothing")]


def pegs_to_level(findings: Findings, most: int = 20) -> list[str]:
    """One sentence for each reason, which names up to `most` pegs."""
    by_reason: dict[str, list[str]] = {}
    for peg in findings.level_again:
        name = peg.station or f"({place(peg.x, peg.y, findings)})"
        by_reason.setdefault(peg.why, []).append(name)
    return [
        f"{why[:1].upper()}{why[1:]}: {some_of(names, most)}." for why, names in by_reason.items()
    ]


def _coincidences(findings: Findings) -> str:
    """For the headline. It names the targets that nothing known accounts for, too."""
    numbered = list(enumerate(findings.targets, 1))
    marked = [(number, target) for number, target in numbered if target.known]
    if not marked or findings.verdict == "inconclusive":
        return ""
    if len(marked) == 1:
        [(number, target)] = marked
        text = f"Target {number} coincides with {_structures(target.known, 3)}."
    else:
        text = f"Targets {_listed([str(n) for n, _ in marked])} coincide with known structures."
    others = [str(number) for number, target in numbered if not target.known]
    if len(others) == 1:
        return f"{text} Target {others[0]} does not."
    return f"{text} Targets {_listed(others)} do not." if others else text


def _known(target: Target) -> str:
    parts = []
    if target.known:
        parts.append(f"coincides with {_structures(target.known)}. {NOT_CLEARED}")
    if target.crossing:
        start = "It also crosses" if target.known else "only crosses"
        parts.append(f"{start} {some_of(_quoted(target.crossing), 8)}, which does not explain it.")
    return " ".join(parts)


def _from_peg(peg: Peg) -> str:
    if peg.distance_m < AT_THE_PEG_M:
        return f"at peg {peg.name}"
    distance = f"{peg.distance_m:.1f} m"
    if peg.towards is not None:
        return f"{distance} from peg {peg.name} towards peg {peg.towards}"
    if peg.away_from is not None:
        return f"{distance} beyond peg {peg.name}, away from peg {peg.away_from}"
    way = _compass(peg)
    return f"{distance} {way} of peg {peg.name}" if way else f"{distance} from peg {peg.name}"


def _compass(peg: Peg) -> str:
    if peg.bearing_deg is None or peg.towards or peg.away_from or peg.distance_m < AT_THE_PEG_M:
        return ""
    return COMPASS[round(peg.bearing_deg / 45) % 8]


def _structures(names: Sequence[str], most: int = 8) -> str:
    return named("the known structure", _quoted(names), most)


def _quoted(names: Sequence[str]) -> list[str]:
    return [f'"{name}"' for name in names]


def _listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _verdict(findings: Findings) -> tuple[str, str | None]:
    if findings.verdict == "inconclusive":
        low = ": there may be a void" * bool(findings.unexplained_lows)
        return f"Inconclusive{low}.", findings.reason
    called = {n: t for n, t in enumerate(findings.targets, 1) if t.probability >= CALLED}
    voids = {number: target for number, target in called.items() if target.is_void}
    dense = len(called) - len(voids)
    dense_words = "a dense body" if dense == 1 else f"{dense} dense bodies"
    if voids:
        found = "Likely void" if len(voids) == 1 else f"{len(voids)} likely voids"
        found += " or loosened ground" * is_loosened(findings.assumptions)
        found += f" found, and {dense_words}." if dense else " found."
        if met := [number for number, target in voids.items() if target.met_by]:
            found += f" Drilling confirms {named('target', met)}."
            if len(met) == len(called):
                found = f"{'Void' if len(met) == 1 else f'{len(met)} voids'} confirmed by drilling."
        cover = hollow.thinnest_cover(voids, is_alone=len(findings.targets) == 1)
        loose = (w for t in voids.values() for w in t.warnings if code_of(w) == "may_be_loose")
        return f"{found} {cover}".strip(), next(loose, None)
    if findings.unexplained_lows:
        told = next(
            (w for w in findings.warnings if code_of(w) in ("unexplained_low", "may_be_loose")),
            None,
        )
        return f"There may be a void, besides {dense_words} (heavier than the ground).", told
    doubt = ""
    if any(target.is_void for target in findings.targets):
        doubt = "There is a doubtful sign of one, which more stations would settle."
    if dense:
        return f"No void found, but {dense_words} (heavier than the ground).", doubt
    if findings.reason:
        return "No desired anomaly.", findings.reason
    return "No void found.", doubt


def _kind(target: Target, assumed: Assumptions) -> str:
    shares, words = target.shape_probabilities, SHAPES[target.shape]
    if hollow.has_parts(target):
        return "several parts that join: go by its outline"
    if target.shape_decided:
        examples = words.void_examples if target.is_void else words.dense_examples
        if target.is_void and is_loosened(assumed):
            examples = f"loosened ground in the shape of a {words.void}"
        form = target.shape.replace("_", " ")
        if target.sides_m is not None:
            form = "flat box" if target.is_flat else "box"
        share = f", {percent(shares[target.shape])}" if shares else ""
        return f"{examples} ({form}{share})"
    rivals = sorted(SHAPES, key=lambda shape: -shares[shape] if shares else shape != target.shape)
    return "shape undecided: " + "; ".join(
        f"as a {noun(shape, target.is_void)}, {metres(target.depth_by_shape_m[shape])} deep"
        + (f" ({percent(shares[shape])})" if shares else "")
        for shape in rivals
    )


def _depth(target: Target) -> str:
    text = f"{metres(target.depth_m)} below the meter, to its {SHAPES[target.shape].depth_to}"
    if target.depth_interval_m is not None:
        low, high = target.depth_interval_m
        text += f"; 9 in 10 that it is between {figure(low)} and {metres(high)}"
    return text


def _signal(target: Target, findings: Findings) -> str:
    text = f"{target.amplitude_ugal:+,.0f} µGal"
    # The half-width rule takes a flat body for a much deeper ball.
    if findings.method == "full" and target.half_width_depth_m and not target.is_flat:
        text += f"; its width alone gives a depth of {metres(target.half_width_depth_m)}"
    return text


def _closure(run: Run) -> str:
    if run.closure_ugal is None:
        return "none: the base was not visited twice"
    return f"{run.closure_ugal:+.0f} µGal from its first visit to its last"


def _drift(run: Run, quality: Quality) -> str:
    if run.drift_ugal_per_h is None:
        return "unchecked"
    form = "as a curve" if quality.drift_bends else "as a straight line"
    return f"{run.drift_ugal_per_h:+.1f} µGal an hour over {run.hours:.1f} hours, taken out {form}"
