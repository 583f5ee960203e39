"""The coordinator's overview: the ranked table, the map, and each site's first page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from fielddetect.model.sites import STANDINGS, Site, ranked
from fielddetect.report.page.atlas import sheets
from fielddetect.report.page.typesetting import template
from fielddetect.report.sentences import sites as words
from fielddetect.report.sentences.page import LANGUAGE
from fielddetect.version import __version__


def overview_html(
    sites: Sequence[Site], pages: Mapping[str, str], title: str | None, note: str | None
) -> str:
    """One page that needs nothing else. `pages` holds `first.page_of_site`, by the site's name."""
    numbered = dict(enumerate(ranked(sites), 1))
    grounds = {number: site.ground for number, site in numbered.items() if site.ground}
    mapped, worst = {numbered[number].standing for number in grounds}, numbered[1].standing
    return template("overview.html").render(
        words=words,
        language=LANGUAGE,
        title=title or words.KIND_OF_PAGE,
        note=note,
        program=f"fielddetect {__version__}",
        tally=words.tally(sites),
        tone={"close off": "alarm", "none found": "quiet"}.get(worst, "unsure"),
        sites=numbered,
        pages={name: Markup(page) for name, page in pages.items()},
        sheets=list(sheets(grounds)),
        keys=[standing for standing in STANDINGS if standing in mapped],
        unplaced=[number for number in numbered if number not in grounds],
    )
