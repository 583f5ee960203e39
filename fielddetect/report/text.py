"""Findings and a survey's quality, as plain text for a terminal or a pipe."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from fielddetect.model.change import Comparison
from fielddetect.model.findings import Findings
from fielddetect.model.quality import Quality
from fielddetect.report.sentences import change, decision, holes
from fielddetect.report.sentences import findings as sentences
from fielddetect.report.sentences.limits import MISSED, could_be_missed

LABEL_WIDTH = 9


def findings_text(
    findings: Findings, *, explain: bool = False, width: int = 80, sketch: str = ""
) -> str:
    blocks = [_lead(findings, width)]
    if findings.source:
        blocks[0] = f"{findings.source}\n{blocks[0]}"
    if findings.look_for is not None:
        blocks.append(wrapped(sentences.answer(findings.look_for, findings), width))
    if sketch:
        blocks.append(sketch)
    for number, target in enumerate(findings.targets, 1):
        rows = labelled(
            [*sentences.facts_and_cautions(target, findings), *decision.facts(target, findings)],
            width,
        )
        blocks.append(f"{sentences.heading(number, target, findings)}\n{rows}")
    if isinstance(findings, Comparison):
        blocks.append(f"{change.VISITS}\n{labelled(change.visits(findings), width)}")
    if drilled := [wrapped(text, width, "  ", "    ") for text in holes.listed(findings)]:
        blocks.append("\n".join([holes.HEADING, *drilled]))
    limits = (wrapped(text, width, "  ") for text in could_be_missed(findings))
    blocks.append("\n".join([MISSED, *limits]))
    if to_level := [wrapped(text, width, "  ") for text in sentences.pegs_to_level(findings)]:
        blocks.append("\n".join([sentences.PEGS_TO_LEVEL, *to_level]))
    if findings.quality is not None:
        blocks.append(quality_text(findings.quality, width))
    notes = [
        *decision.closing(findings),
        *sentences.closing(findings),
        sentences.survey_summary(findings),
    ]
    blocks.append("\n".join(wrapped(note, width) for note in notes))
    if explain and findings.steps:
        steps = [f"{step.title}\n{wrapped(step.account, width, '  ')}" for step in findings.steps]
        blocks.append("\n".join(["How this was decided", *steps]))
    return "\n\n".join(blocks)


def verdict_text(findings: Findings, width: int = 80) -> str:
    """What to do and where, in few enough lines to end a recording on a small screen."""
    lines = [_lead(findings, width)]
    for number, target in decision.by_urgency(findings)[:1]:
        rows = [
            ("Where", sentences.pegs(target, findings) or sentences.where(target, findings)),
            ("Keep off", decision.zone(target, findings)),
        ]
        lines += [sentences.heading(number, target, findings), labelled(rows, width)]
    return "\n".join(lines)


def _lead(findings: Findings, width: int) -> str:
    told = decision.what_to_do(findings), sentences.headline(findings), decision.grade(findings)
    return "\n".join(wrapped(text, width) for text in told if text)


def quality_text(quality: Quality, width: int) -> str:
    return "Before you leave\n" + labelled(sentences.quality_checks(quality), width, 15)


def survey_warnings(findings: Findings) -> list[str]:
    """The warnings that the text does not already show beside their targets."""
    shown = {note for n, target in enumerate(findings.targets, 1) for note in target.numbered(n)}
    return [warning for warning in findings.warnings if warning not in shown]


def labelled(rows: Iterable[tuple[str, str]], width: int, label_width: int = LABEL_WIDTH) -> str:
    return "\n".join(
        wrapped(text, width, f"  {label:{label_width}}", " " * (label_width + 2))
        for label, text in rows
    )


def wrapped(text: str, width: int, first: str = "", rest: str | None = None) -> str:
    """Flags and file names stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        width - 1,
        initial_indent=first,
        subsequent_indent=first if rest is None else rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
