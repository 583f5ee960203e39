"""Page one, the decision. It stands alone, so that another document can hold one for each site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup

from fielddetect.detection.pipeline import Analysis
from fielddetect.model.change import Comparison
from fielddetect.model.findings import CALLED, Findings, Target
from fielddetect.model.structures import Structure
from fielddetect.model.ties import is_own_grid
from fielddetect.report.folders import without_folders
from fielddetect.report.page import maps
from fielddetect.report.page.drawing import Picture, house_style
from fielddetect.report.page.marks import badge_kind
from fielddetect.report.page.plan import plan, unread
from fielddetect.report.page.site import DrawnSite, has_void, site_of
from fielddetect.report.page.typesetting import template
from fielddetect.report.sentences import advice, decision, holes, visits
from fielddetect.report.sentences import findings as sentences
from fielddetect.report.sentences import page as words
from fielddetect.report.sentences.limits import could_be_missed
from fielddetect.report.text import survey_warnings

# What one sheet of paper has room for. The rest follows it.
MOST_ZONES = 3
MOST_CREWS = 2
LONGEST_NOTE = 240


@dataclass(frozen=True)
class _SetOut:
    """One target's zone and holes, in words."""

    number: int
    kind: str
    zone: str
    corners: list[tuple[str, str]]
    hole: str
    control: str


def fits_first_page(note: str) -> bool:
    return len(note) <= LONGEST_NOTE and note.count("\n") < 2


def set_out_on_first_page(findings: Findings) -> list[int]:
    """The numbers of the targets whose zones and holes it gives."""
    return [number for number, _ in _zoned(findings)[:MOST_ZONES]]


def first_page(findings: Findings, site: DrawnSite | None, title: str, note: str | None) -> Markup:
    """One `<section>`, styled by report.css, with no id or link. Call it within `house_style`."""
    zoned = _zoned(findings)
    told = zoned[:MOST_ZONES]
    verdict, rest = sentences.headline_parts(findings)
    crews, amount = words.fieldwork(findings), ""
    if isinstance(findings, Comparison):
        crews, amount = (
            visits.dates(findings),
            visits.amount(findings, told[0][0] if told else None),
        )
    is_unsure = (
        findings.action is None or findings.verdict == "inconclusive" or findings.unexplained_lows
    )
    is_alarm = has_void(findings) or findings.action == "close off"
    is_alone = len(findings.targets) == len(told) == 1
    html = template("first.html").render(
        words=words,
        kind=words.kind_of_page(findings),
        amount=amount,
        title=title,
        note=note if note and fits_first_page(note) else None,
        has_notes=bool(findings.notes or (note and not fits_first_page(note))),
        crews=crews[:MOST_CREWS] + [words.MORE_CREWS] * (len(crews) > MOST_CREWS),
        has_void=has_void(findings),
        tone="alarm" if is_alarm else "unsure" if is_unsure or told else "quiet",
        action=decision.what_to_do(findings),
        verdict=verdict,
        lead=f"{rest[:1].upper()}{rest[1:]} {words.lead(findings)}".strip(),
        why=decision.why(told[0][1], findings, tells_cover=False) if is_alone else "",
        answer=findings.look_for and sentences.answer(findings.look_for, findings),
        cautioned=[number for number, target in told if target.warnings],
        picture=_picture(site, told),
        zones=[_set_out(number, target, findings, site, len(told) > 1) for number, target in told],
        more_zones=[number for number, _ in zoned[MOST_ZONES:]],
        north=words.Y_IS_NORTH * (is_own_grid(findings.crs) and findings.layout == "area"),
        instead=advice.where_first(findings) if is_unsure or not told else [],
        drilling=f"{decision.RIG} {decision.LEVEE}",
        surveyed=words.surveyed(findings),
        missed=could_be_missed(findings)[: 1 if told else 3],
        grade=decision.grade(findings),
        again=advice.measure_again(findings),
        data_warnings=len(survey_warnings(findings)),
        one_line=sentences.ONE_LINE * (findings.layout == "line" and bool(findings.targets)),
        confirm=holes.summary(findings) or sentences.CONFIRM,
        sources=decision.SOURCES,
    )
    return Markup(html)


def page_of_site(
    analysis: Analysis,
    known: tuple[Structure, ...],
    name: str,
    files: Sequence[str],
    no_map: str | None = None,
) -> str:
    """Page one of its own report, for an overview. `no_map` says why there is to be no picture."""
    findings = without_folders(analysis.findings, [analysis.findings.source, *files])
    drawn = None if no_map else site_of(replace(analysis, findings=findings), known)
    with house_style():
        return first_page(findings, drawn, name, no_map)


def _zoned(findings: Findings) -> list[tuple[int, Target]]:
    return [
        (number, target)
        for number, target in decision.by_urgency(findings)
        if target.keep_off and (target.probability >= CALLED or target.action != "watch")
    ]


def _picture(site: DrawnSite | None, told: list[tuple[int, Target]]) -> Picture | None:
    if site is None:
        return None
    if told or len(unread(site)):
        return plan(site, told)
    return maps.anomaly(site, maps.Surfaces(site))


def _set_out(
    number: int, target: Target, findings: Findings, site: DrawnSite | None, is_one_of_many: bool
) -> _SetOut:
    zone = decision.zone(target, findings)
    if site and (chainage := site.chainage_m(target.keep_off or ())) is not None:
        zone += f" {words.chainage(*chainage)}"
    if is_one_of_many:
        zone = f"{decision.LEADS[target.action]}. {zone}"
    corners = [
        (str(number) * is_one_of_many + letter, way)
        for letter, way in decision.corners(target, findings)
    ]
    proposed = decision.hole(target, findings), decision.control(target, findings)
    return _SetOut(number, badge_kind(target), zone, corners, *proposed)
