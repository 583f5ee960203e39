"""The holes that were drilled, in words."""

from __future__ import annotations

from fielddetect.model.findings import DrilledHole, Findings, Target
from fielddetect.model.messages import counted, in_figures, printable, some_of
from fielddetect.report.sentences.words import named, place

HEADING = "Holes drilled"
OUTDATED_DRY = " It may be older than the ground as last read, so it rules nothing out."
OUTDATED_VOID = " It may be older than the ground as last read, so the roof may have risen since."


def met_by(target: Target) -> str:
    return printable(named("hole", target.met_by, 4))


def log(hole: DrilledHole) -> str:
    if hole.void_top_m is None:
        return f"no void down to {in_figures(hole.depth_m, 4)} m"
    if hole.void_bottom_m is None:
        end = in_figures(hole.depth_m, 4)
        return f"void from {in_figures(hole.void_top_m, 4)} m, its floor not reached at {end} m"
    return f"void from {in_figures(hole.void_top_m, 4)} to {in_figures(hole.void_bottom_m, 4)} m"


def listed(findings: Findings) -> list[str]:
    """A line for each hole."""
    return [
        f"{printable(hole.name)}, at {place(hole.x, hole.y, findings, at='')}: {log(hole)}."
        + (OUTDATED_VOID if hole.met_void else OUTDATED_DRY) * hole.outdated
        for hole in findings.holes
    ]


def summary(findings: Findings) -> str:
    """For page one, whose map shows them."""
    if not findings.holes:
        return ""
    met = sum(hole.met_void for hole in findings.holes)
    count = counted(len(findings.holes), "hole")
    old = sum(hole.outdated for hole in findings.holes)
    since = f" The ground may have changed since {old} of them." * bool(old)
    return f"This allows for {count} drilled, of which {met or 'none'} met a void.{since}"


def on_target(target: Target, findings: Findings) -> str:
    """What the holes changed."""
    if target.met_by:
        met = (hole for hole in findings.holes if hole.met_void and hole.name in target.met_by)
        return some_of((f"{printable(hole.name)} met a {log(hole)}" for hole in met), 6, "; ")
    if (before := target.undrilled_probability) is None:
        return ""
    after = f"{100 * target.probability:.1f} %" if target.probability >= 0.001 else "under 0.1 %"
    return f"no hole met it, which takes its probability from {100 * before:.1f} % to {after}"
