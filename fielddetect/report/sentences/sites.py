"""Many sites in few words: the cells of their table, and the overview's running text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import date

from fielddetect.model.fieldwork import Fieldwork
from fielddetect.model.findings import CALLED
from fielddetect.model.messages import counted, some_of
from fielddetect.model.sites import STANDINGS, Site, Standing
from fielddetect.report.sentences import decision, hollow
from fielddetect.report.sentences.coverage import percent_read
from fielddetect.report.sentences.words import metres, named, percent

KIND_OF_PAGE = "Overview of gravity surveys"
LEADS: dict[Standing, str] = {
    "close off": decision.LEADS["close off"],
    "probe soon": decision.LEADS["probe soon"],
    "not cleared": decision.LEADS[None],
    "unreadable": "Unreadable",
    "watch": decision.LEADS["watch"],
    "none found": decision.LEADS["watch"],
}
MEANINGS: dict[Standing, str] = {
    "close off": "to close off",
    "probe soon": "to probe soon",
    "not cleared": "not cleared",
    "unreadable": "unreadable",
    "watch": "with a deep void to watch",
    "none found": "with no void found",
}
KEYS = LEADS | {"watch": "Deep void: watch", "none found": "No void found"}
COLUMNS = ("No.", "Action", "Found", "Chance", "Cover", "Site")
PAGE_COLUMNS = (
    "No.",
    "Site",
    "Action",
    "Found",
    "Least cover",
    "Date and crew",
    "Surveyed",
    "Data",
)
HEADINGS = {"table": "The most urgent first", "map": "Map", "close_ups": "Sites close together"}
TABLE_NOTE = (
    "Cover is the least ground that may lie over a void. A site that is not cleared or unreadable"
    " may be hollow, and no survey rules out every void."
)
SURVEYED_NOTE = "The share surveyed is of the planned pegs, where there is a list of them."
OWN_REPORT = "The sections that this page refers to are in the site's own report."
MAP_NOTE = (
    "North is up; degrees are WGS 84. A mark stands on the void with the thinnest cover, or else"
    " amid the site. Where marks would overlap, a line leads to the true place. Surveyed ground is"
    " grey, where the scale shows it."
)
NO_MAP = "No site has a place on the globe, so there is no map. Give --crs or --tie."
UNKNOWN = "-"


def tally(sites: Sequence[Site]) -> str:
    counts = Counter(site.standing for site in sites)
    parts = (f"{counts[one]} {MEANINGS[one]}" for one in STANDINGS if counts[one])
    return f"{counted(len(sites), 'site')}: {', '.join(parts)}."


def found(site: Site) -> str:
    if (findings := site.findings) is None:
        return "no verdict"
    if (voids := site.voids) and voids[0].probability >= CALLED:
        return counted(len(voids), "void")
    if findings.unexplained_lows:
        return "unexplained low"
    if voids:
        return "doubtful void"
    if findings.verdict == "inconclusive":
        return "inconclusive"
    if findings.action is None:
        return "unfinished"
    return "dense body only" if findings.verdict == "anomaly" else "no void"


def chance(site: Site) -> str:
    """Of the void whose cover is given. The classic method has none."""
    if not site.voids or site.findings is None or site.findings.method == "classic":
        return ""
    return percent(site.voids[0].probability)


def cover(site: Site) -> str:
    least = hollow.least_cover_m(site.voids[0]) if site.voids else None
    return "" if least is None else metres(least)


def days(site: Site) -> list[date]:
    """The first and the last by the meter's clock, or the only one. A station table has none."""
    known = {
        clock.date() for work in _fieldwork(site) for clock in (work.first, work.last) if clock
    }
    return sorted({min(known), max(known)}) if known else []


def crew(site: Site) -> str:
    return some_of(dict.fromkeys(work.operator for work in _fieldwork(site) if work.operator), 4)


def surveyed(site: Site) -> tuple[str, str]:
    """The share, and the count behind it."""
    if site.findings is None:
        return "", ""
    if (done := site.findings.surveyed) is None:
        return "", counted(site.findings.stations, "station")
    return f"{percent_read(done)} %", f"{done.read:,} of {done.planned:,} pegs"


def place(site: Site) -> str:
    if site.ground is None:
        return "not on the map" * (site.findings is not None)
    return f"{site.ground.latitude:z.5f}, {site.ground.longitude:z.5f}"


def off_the_map(numbers: Sequence[int]) -> str:
    every = named("site", numbers, len(numbers))
    return f"Not on the map, for want of a place on the globe: {every}."


def running_head(number: int, count: int) -> str:
    return f"Site {number} of {count}"


def close_up(numbers: Sequence[int]) -> str:
    return f"Sites {some_of(map(str, numbers))}"


def distance(length_m: float) -> str:
    return f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"


def _fieldwork(site: Site) -> tuple[Fieldwork, ...]:
    return site.findings.quality.fieldwork if site.findings and site.findings.quality else ()
