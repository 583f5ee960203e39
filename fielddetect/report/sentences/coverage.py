"""What ground a verdict speaks for."""

from __future__ import annotations

from fielddetect.model.findings import Findings, Progress
from fielddetect.report.sentences.words import figure, metres


def percent_read(progress: Progress) -> int:
    """Rounded down, so that 100 % means every peg."""
    return 100 * progress.read // progress.planned


def share_read(progress: Progress) -> str:
    return (
        f"{progress.read:,} of {progress.planned:,} planned pegs read ({percent_read(progress)} %)"
    )


def ground_covered(findings: Findings) -> str:
    """For the headline: the share of the plan, or else the extent of the stations."""
    progress, extent = findings.surveyed, findings.extent_m
    clears = findings.verdict != "inconclusive" and not findings.unexplained_lows
    if progress is not None:
        if not progress.unread:
            return f"All {progress.planned:,} planned pegs were read."
        if not clears:
            return f"Only {share_read(progress)}."
        return f"Only {share_read(progress)}: this holds for that ground alone."
    if extent is None or not clears:
        return ""
    if findings.layout == "line":
        return f"The survey covers one line, {metres(extent[0])} long."
    return f"The survey covers ground within {figure(extent[0])} by {metres(extent[1])}."
