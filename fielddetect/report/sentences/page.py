"""The report's headings, tables and running text."""

from __future__ import annotations

from fielddetect.model.change import Comparison
from fielddetect.model.findings import CALLED, Findings, Limits, Rejected, Target
from fielddetect.model.messages import counted
from fielddetect.model.notebook import FieldNote
from fielddetect.model.ties import system_name
from fielddetect.report.sentences import hollow
from fielddetect.report.sentences.coverage import share_read
from fielddetect.report.sentences.decision import by_urgency
from fielddetect.report.sentences.findings import CLASSIC_ALONE, IDEAL_SHAPES, PEGS_TO_LEVEL, label
from fielddetect.report.sentences.limits import MISSED
from fielddetect.report.sentences.words import (
    SHAPES,
    figure,
    filled,
    metres,
    named,
    noun,
    percent,
    place,
    position_doubt,
    rough,
)

LANGUAGE = "en"
KIND_OF_PAGE = "Gravity survey report"
HEADINGS = {
    "verdict": "Verdict",
    "keep_off": "Zone to keep off",
    "drill": "Where to drill",
    "first": "Where to start",
    "surveyed": "Share surveyed, and what could have been missed",
    "grade": "Grade of the data",
    "notes": "Notes from the site",
    "missed": MISSED,
    "note": "Note from the site",
    "maps": "Maps",
    "profiles": "Profiles",
    "limits": "Smallest void that would have been found",
    "targets": "Targets",
    "structures": "Buildings and pipes",
    "steps": "Outline steps",
    "quality": "Quality",
    "rejected": "Stations left out",
    "heights": "Ground heights typed by the crew",
    "to_level": PEGS_TO_LEVEL,
    "dropped": "Meter readings left out",
    "warnings": "Warnings",
    "record": "Record",
    "inputs": "Inputs",
    "assumptions": "Assumptions",
}
LABELS = {
    "caution": "Caution",
    "drill": "Drill",
    "control": "Control hole",
    "title": "Title",
    "measured": "Measured",
    "program": "Program",
    "method": "Method",
    "options": "Options",
    "coordinates": "Coordinates",
}
TARGET_COLUMNS = ("No.", "What", "Chance it is real", "Cover", "Where", "Depth", "Size")
TABLE_NOTE = (
    "Cover is the ground above it: go by the least. Depth is below the meter, to the middle of a"
    " cavity or tunnel, or the top of a shaft. Ranges hold 9 times in 10."
)
REJECTED_COLUMNS = ("Station", "Where", "Off by")
DROPPED_COLUMNS = ("Station", "Meter's clock", "Line", "Why")
NOTE_COLUMNS = ("Peg", "Written (UTC)", "Note")
TO_SIGN = ("Checked by (name)", "Signature", "Date")
MORE_CREWS = f"And more: see {HEADINGS['record']}."
NOTES_AHEAD = f"See also {HEADINGS['notes']}, overleaf."
MORE_HEIGHTS = "And more, which fielddetect amend lists."
NO_GRADE = "Not graded: the noise could not be measured."
UNKNOWN = "–"
NONE = "None."
NO_TARGETS = "There is no target to draw."
NO_STEPS = "The survey gave no image for these steps to work on."
NO_ROOM = "Its picture is left out, to keep this file small enough to send."
NO_OPTIONS = "none given"
NO_CHECKSUM = "no checksum: it could not be read a second time"
METHODS = {
    "full": "full: round bodies and boxes fitted to the readings, and weighed against the noise",
    "classic": "classic: the published outline steps alone",
}


def kind_of_page(findings: Findings) -> str:
    return "Comparison of two gravity surveys" if isinstance(findings, Comparison) else KIND_OF_PAGE


def lead(findings: Findings) -> str:
    """What the headline means, in one sentence or two."""
    if findings.verdict == "inconclusive" or findings.unexplained_lows:
        return "Do not read this as a sign of sound ground."
    called = [(n, target) for n, target in by_urgency(findings) if target.probability >= CALLED]
    if not called:
        return "That does not prove the ground sound: see what could have been missed."
    number, target = called[0]
    start = "It is" if len(findings.targets) == 1 else f"Target {number} is"
    if target.by_hole_alone:
        return f"{start} known from drilling alone: the readings do not show it."
    if findings.method == "classic":
        return f"{CLASSIC_ALONE} {IDEAL_SHAPES}"
    like = "flat " * target.is_flat + noun(target.shape)
    shape = f"shaped like a {like}" if target.shape_decided else "of uncertain shape"
    if hollow.has_parts(target):
        shape = "in several parts"
    low, high = target.depth_interval_m or (target.depth_m, target.depth_m)
    real = "" if target.met_by else f" {percent(target.probability)} likely to be real,"
    return f"{start}{real} {shape}, and probably {figure(low)} to {metres(high)} deep."


def target_row(target: Target, findings: Findings) -> list[tuple[str, str]]:
    """The cells after the number, each with its small print."""
    like = "flat " * target.is_flat + noun(target.shape, target.is_void)
    what = label(target).capitalize()
    shape = f"like a {like}" if target.shape_decided else f"perhaps a {like}"
    if hollow.has_parts(target):
        shape = "in several parts"
    if target.by_hole_alone:
        shape = "known from drilling alone"
    if target.known:
        shape += ", at a known structure"
    doubt = target.position_sd_m and f"± {position_doubt(target.position_sd_m)}"
    span = target.depth_interval_m
    least = hollow.least_cover_m(target)
    cover = UNKNOWN if least is None else metres(least) if least else "may be none"
    if target.cover_interval_m is not None and least:
        cover = f"as little as {cover}"
    real = "not tested" if findings.method == "classic" else percent(target.probability)
    volume = "" if target.volume_m3 is None else f"about {rough(target.volume_m3)} m³"
    return [
        (what, shape + "; see its cautions" * bool(target.warnings)),
        ("drilled" if target.met_by else real, ""),
        (cover, hollow.cover_range(target) if target.cover_interval_m else ""),
        (place(target.x, target.y, findings), doubt or ""),
        (metres(target.depth_m), f"{figure(span[0])} to {metres(span[1])}" if span else ""),
        (hollow.span(target, findings) or UNKNOWN, volume),
    ]


def more_zones(numbers: list[int]) -> str:
    return f"Keep off {named('target', sorted(numbers), 12)} too: see {HEADINGS['targets']}."


def cautions_ahead(numbers: list[int]) -> str:
    return (
        f"Read the cautions on {named('target', sorted(numbers), 12)}, under {HEADINGS['targets']}."
    )


def chainage(start_m: float, end_m: float) -> str:
    return f"Chainage {start_m:,.1f} to {end_m:,.1f} m."


def fieldwork(findings: Findings) -> list[str]:
    """A line for each meter, operator and survey, with what the file names of them."""
    lines = []
    for work in findings.quality.fieldwork if findings.quality else ():
        days = dict.fromkeys(f"{clock:%Y-%m-%d}" for clock in (work.first, work.last) if clock)
        stated = {
            "Meter": work.meter,
            "Serial no.": work.serial,
            "Operator": work.operator,
            "Survey": work.survey,
        }
        parts = [" to ".join(days), *(f"{what}: {name}" for what, name in stated.items() if name)]
        lines.append(" · ".join(filter(None, parts)))
    return list(filter(None, lines))


def surveyed(findings: Findings) -> str:
    if isinstance(findings, Comparison):
        return (
            f"{findings.paired:,} of the {findings.before.stations:,} earlier stations read again."
        )
    if findings.surveyed is not None:
        return f"{share_read(findings.surveyed)}."
    return (
        f"{counted(findings.stations, 'station')}; no list of planned pegs to count them against."
    )


def note_row(note: FieldNote) -> list[str]:
    return [note.station or "whole site", f"{note.written_utc:%Y-%m-%d %H:%M}", note.text]


def more(count: int) -> str:
    return f"And {count:,} more, which fielddetect detect --json lists."


def warnings_ahead(count: int) -> str:
    return f"{counted(count, 'warning')} about the data: see {HEADINGS['quality']}."


def limits_table(limits: Limits, findings: Findings) -> tuple[list[str], list[list[str]], str]:
    """Its columns, its rows, and how to read it."""
    rows = [
        [f"{depth:g} m"]
        + [
            metres(limit.diameter_m)
            if (limit := limits.at(shape, depth)) and limit.diameter_m
            else UNKNOWN
            for shape in SHAPES
        ]
        for depth in sorted({limit.depth_m for limit in limits.smallest})
    ]
    note = (
        f"Metres across, if {filled(findings.assumptions)}, to be found nine times in ten over all"
        " the ground surveyed. A dash means that no size is ruled out at that depth."
    )
    return ["Depth", *(noun(shape).capitalize() for shape in SHAPES)], rows, note


def station(name: str, where: str) -> str:
    return f"station {name} at {where}" if name else where


def turned(start: str, end: str, length_m: float) -> str:
    return f"Chainage is counted from {start} (0 m) to {end} ({metres(length_m)})."


def folded(rows: int) -> str:
    return f"The survey is long, so it is cut into {rows} rows, which read like lines of text."


def stretched(times: float) -> str:
    factor = f"{times:,.0f}" if times > 3 else f"{times:.1f}"
    return f"Its width is drawn {factor} times too large, which distorts shapes and angles."


Y_IS_NORTH = "North is taken to be the direction of y."


def steps_intro(findings: Findings) -> str:
    source = (
        "The published method of Kosková Trísková and Novák outlines only the strongest anomaly."
    )
    if findings.method == "classic":
        return f"{source} The verdict rests on these steps alone."
    return f"{source} It is a second opinion: the verdict comes from the fit."


def steps_result(account: str, findings: Findings, *, is_borne_out: bool) -> str:
    """Their own conclusion is quoted only where it is the verdict's too."""
    if is_borne_out or findings.method == "classic":
        return f"The steps conclude: “{account}”"
    if findings.verdict == "inconclusive":
        return "The survey is inconclusive, so nothing follows from these pictures either way."
    if findings.verdict == "none":
        return (
            "They outline the strongest bump of any survey, even where that is noise or uneven"
            " ground. Weighed against those, nothing in these pictures was called a void."
        )
    return "They know only three ideal shapes, and here add nothing to the verdict, which stands."


def rejected_row(rejected: Rejected, findings: Findings) -> list[str]:
    off = f"{rejected.off_by_ugal:+,.0f} µGal"
    return [rejected.station or UNKNOWN, place(rejected.x, rejected.y, findings), off]


def coordinates(findings: Findings) -> str:
    if findings.by_distance:
        return "metres along the line"
    return (
        f"metres, in {system_name(findings.crs)}"
        if findings.crs
        else "metres, as in the input; no projection given"
    )


def checksum(size: int, *, is_copy: bool) -> str:
    kept = "the journal's copy, " * is_copy
    return f"{kept}{size:,} bytes, SHA-256"


def written(path: str, size: int) -> str:
    return f"Wrote {path} ({size / 1000:,.0f} kB). Open it in any browser; it needs no network."
