"""The page itself: words through the template, and as many pictures as the words leave room for.

It also records what it takes to run the same analysis again.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any

import numpy as np

from fielddetect.detection.pipeline import Analysis
from fielddetect.model.change import Comparison
from fielddetect.model.findings import Findings
from fielddetect.model.options import Options, as_typed
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.model.ties import is_own_grid
from fielddetect.reduction.result import Repeats
from fielddetect.report.folders import without_folders
from fielddetect.report.page import checks, maps, sections, steps
from fielddetect.report.page.drawing import Picture, house_style
from fielddetect.report.page.first import first_page, fits_first_page, set_out_on_first_page
from fielddetect.report.page.limits import limit_picture
from fielddetect.report.page.maps import Surfaces
from fielddetect.report.page.marks import badge_kind
from fielddetect.report.page.site import DrawnSite, has_void, site_of
from fielddetect.report.page.structures import structure_pictures
from fielddetect.report.page.typesetting import template
from fielddetect.report.page.visits import visit_pictures
from fielddetect.report.sentences import change, decision, holes, pictures, visits
from fielddetect.report.sentences import findings as sentences
from fielddetect.report.sentences import page as words
from fielddetect.report.sentences.limits import could_be_missed
from fielddetect.report.sentences.words import place
from fielddetect.version import __version__

# The markup, caption and key around one picture are never longer.
FRAME_BYTES = 3000

MAX_BYTES = 1_950_000  # under 2 MB, however a megabyte is counted
MAX_ROWS = 200
MOST_PEGS = 200  # named for one reason


@dataclass(frozen=True)
class Input:
    """A file that was read. A pipe cannot be read twice, and has no checksum."""

    name: str
    size: int = 0
    sha256: str | None = None
    is_copy: bool = False  # kept inside a journal


def _record_rows(findings: Findings, options: Options, title: str | None) -> list[tuple[str, str]]:
    rows = [
        ("title", title),
        *(("measured", crew) for crew in words.fieldwork(findings)[:MAX_ROWS]),
        ("program", f"fielddetect {__version__}"),
        ("method", words.METHODS[findings.method]),
        ("options", " ".join(starmap(as_typed, options.stated.items())) or words.NO_OPTIONS),
        ("coordinates", words.coordinates(findings)),
    ]
    return [(words.LABELS[name], text) for name, text in rows if text]


def report_html(
    analysis: Analysis,
    options: Options,
    *,
    inputs: Sequence[Input] = (),
    repeats: Repeats | None = None,
    known: tuple[Structure, ...] = (),
    heights_m: Mapping[str, float] | None = None,
    title: str | None = None,
    note: str | None = None,
    before: Survey | None = None,
) -> str:
    """One HTML page that needs nothing else, of at most `MAX_BYTES` if its text leaves room.

    Parameters
    ----------
    analysis, options
        What was found, and the options that it was found with.
    inputs
        The files that were read, with their checksums.
    repeats
        The drift and repeats of a meter's readings; None for a table of stations.
    known
        Structures to draw on the maps.
    heights_m
        The heights that the crew typed into its journal, by peg.
    title, note
        The crew's own words. The title defaults to the file's name.
    before
        Where the analysis is of a change: the earlier visit, row for row.
    """
    paths = [analysis.findings.source, *options.files, *(file.name for file in inputs)]
    if isinstance(compared := analysis.findings, Comparison):
        paths[:1] = compared.before.source, compared.after.source
    findings, options, inputs = without_folders((analysis.findings, options, tuple(inputs)), paths)
    analysis = replace(analysis, findings=findings)
    site = site_of(analysis, known)
    with house_style():
        first = first_page(findings, site, title or findings.source, note)
    told = {
        "words": words,
        "title": title or findings.source,
        "first_page": first,
        "note": None if fits_first_page(note or "") else note,
        "notes": [words.note_row(one) for one in findings.notes],
        "holes": holes.listed(findings),
        "holes_heading": holes.HEADING,
        "has_void": has_void(findings),
        "heights": [f"{peg}: {height:.3f} m" for peg, height in (heights_m or {}).items()],
        "inputs": inputs,
        "record": _record_rows(findings, options, title),
        "is_line": findings.layout == "line",
        "orientation": pictures.NO_PICTURES if site is None else " ".join(_orientation(site)),
        "most_rows": MAX_ROWS,
        "missed": could_be_missed(findings),
        "kind": words.kind_of_page(findings),
        "visits": _visits(findings) if isinstance(findings, Comparison) else None,
        **_details(analysis),
    }
    page = template("report.html")
    room = MAX_BYTES - len(page.render(told, gallery=_Gallery()).encode())
    return page.render(told, gallery=_draw_gallery(site, repeats, before, room))


@dataclass
class _Gallery:
    visits: list[Picture] = field(default_factory=list)
    maps: list[Picture] = field(default_factory=list)
    structures: list[Picture] = field(default_factory=list)
    sections: list[Picture] = field(default_factory=list)  # of the first targets, or of all
    close_ups: dict[int, Picture] = field(default_factory=dict)  # by the target's index
    steps: list[Picture] = field(default_factory=list)
    checks: list[Picture] = field(default_factory=list)


def _draw_gallery(
    site: DrawnSite | None, repeats: Repeats | None, before: Survey | None, room_bytes: int
) -> _Gallery:
    """Drawn in order of worth, so that what does not fit is what matters least."""

    def fitted(picture: Picture) -> Picture:
        nonlocal room_bytes
        room_bytes -= len(picture.source) + FRAME_BYTES
        if room_bytes >= 0 or not picture.source:
            return picture
        return Picture(replace(picture.legend, caption=words.NO_ROOM))

    gallery = _Gallery()
    with house_style():
        if site is not None:
            surfaces = Surfaces(site)
            gallery.maps = [
                *map(fitted, maps.overview(site, surfaces, limit_picture(site, surfaces)))
            ]
            if before is not None and isinstance(site.findings, Comparison):
                del gallery.maps[0]  # the change is drawn beside the two visits
                gallery.visits = [*map(fitted, visit_pictures(site, site.findings, before))]
            gallery.structures = [*map(fitted, structure_pictures(site))]
        gallery.checks = [*map(fitted, checks.checks(site, repeats))]
        if site is None:
            return gallery
        gallery.steps = [*map(fitted, steps.steps(site))]
        targets = range(sum(not target.by_hole_alone for target in site.findings.targets))
        gallery.sections = [fitted(sections.section(site, n)) for n in targets if room_bytes >= 0]
        for index in targets:
            close_up = maps.close_up(site, surfaces, index) if room_bytes >= 0 else None
            if close_up and fitted(close_up).source:
                gallery.close_ups[index] = close_up
    return gallery


def _details(analysis: Analysis) -> dict[str, Any]:
    findings, quality = analysis.findings, analysis.findings.quality
    result = steps.accounts(analysis.classic).get("result") if analysis.classic else None
    is_borne_out = steps.borne_out(analysis) is not None
    to_do = {n: decision.facts(target, findings) for n, target in enumerate(findings.targets, 1)}
    told = set_out_on_first_page(findings)
    assumed = [sentences.assumptions(findings.assumptions), *sentences.closing(findings)]
    return {
        "targets": [
            {
                "kind": badge_kind(target),
                "heading": sentences.heading(number, target, findings),
                "cells": words.target_row(target, findings),
                "facts": [*to_do[number][:1], *sentences.facts(target, findings)],
                "to_do": [] if number in told else to_do[number][1:],
                "cautions": target.warnings,
                "has_section": not target.by_hole_alone,
            }
            for number, target in enumerate(findings.targets, 1)
        ],
        "limits": findings.limits and words.limits_table(findings.limits, findings),
        "steps_intro": words.steps_intro(findings),
        "steps_result": result and words.steps_result(result, findings, is_borne_out=is_borne_out),
        "survey": sentences.survey_summary(findings),
        "checks": sentences.quality_checks(quality) if quality else [],
        "rejected": [words.rejected_row(rejected, findings) for rejected in findings.rejected],
        "to_level": sentences.pegs_to_level(findings, MOST_PEGS),
        "dropped": [
            [dropped.station, f"{dropped.clock:%Y-%m-%d %H:%M}", dropped.line, dropped.why]
            for dropped in (quality.dropped if quality else ())
        ],
        "warnings": findings.warnings,
        "assumptions": list(
            dict.fromkeys([*assumed, holes.summary(findings) or sentences.CONFIRM])
        ),
    }


def _visits(found: Comparison) -> dict[str, Any]:
    return {"words": visits, "facts": change.visits(found), "pegs": visits.peg_rows(found)}


def _orientation(site: DrawnSite) -> list[str]:
    """How the maps lie, where that is not plain."""
    sheet, survey, told = site.sheet, site.analysis.survey, []
    if sheet.along == "distance":
        start, end = (
            words.station(
                survey.names[row] if survey.names else "",
                place(survey.x_m[row], survey.y_m[row], site.findings),
            )
            for row in site.stations.rows[[site.u.argmin(), site.u.argmax()]]
        )
        told.append(words.turned(start, end, float(np.ptp(site.u))))
    if len(sheet.rows) > 1:
        told.append(words.folded(len(sheet.rows)))
    if sheet.stretch > 1:
        told.append(words.stretched(sheet.stretch))
    if sheet.kind != "line" and is_own_grid(site.findings.crs):
        told.append(words.Y_IS_NORTH)
    return told
