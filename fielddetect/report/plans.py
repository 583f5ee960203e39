"""Plans and advice as text, JSON and station lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.model.places import COARSE_PASS, GUIDED_PASS, PASS_COLUMN
from fielddetect.model.plans import Advice, CoarseSurvey, Plan, PlannedStation
from fielddetect.report.own_map import own_columns, system_record
from fielddetect.report.records import plain
from fielddetect.report.sentences import plans as sentences
from fielddetect.report.sentences.globe import globe_doubt
from fielddetect.report.text import labelled, wrapped


def advice_record(advice: Advice) -> dict[str, Any]:
    record: dict[str, Any] = plain(advice) | system_record(advice.crs)
    for key, listed in (("stations", advice.stations), ("withheld", advice.withheld)):
        record[key] = [{**plain(one), "reason": sentences.reason(one)} for one in listed]
    return record


def plan_record(plan: Plan) -> dict[str, Any]:
    return {**plain(plan), **system_record(plan.crs)}


def advice_text(advice: Advice, width: int) -> str:
    lines = [wrapped(text, width) for text in sentences.before_the_list(advice)]
    for number, one in enumerate(advice.stations, 1):
        lines.append(wrapped(sentences.directions(one, advice), width, f"{number:3}. ", "     "))
    return "\n".join([*lines, *(wrapped(text, width) for text in sentences.after_the_list(advice))])


def plan_text(plan: Plan, width: int) -> str:
    headline = wrapped(sentences.plan_headline(plan), width)
    return f"{headline}\n{labelled(sentences.plan_facts(plan), width, 10)}"


def coarse_text(plan: Plan, offer: CoarseSurvey, width: int, coarse: str | None) -> str:
    """The offer of a coarse survey. `coarse` is its list, if that was written."""
    steps = (f"  {command}" for command in sentences.coarse_commands(coarse))
    headline, how = sentences.coarse_headline(offer), sentences.coarse_how(offer, coarse)
    facts = labelled([*sentences.coarse_facts(plan, offer), ("How", how)], width, 10)
    return "\n".join(["", wrapped(headline, width), facts, *steps])


def plan_csv(
    walk: Sequence[PlannedStation], guided: Sequence[PlannedStation], crs: str | None
) -> str:
    """A list that `--stations` takes, once the crew has filled in the heights.

    A coarse walk is followed by the rest of the plan, so that no verdict takes it for the whole.
    """
    pegs = [*walk, *guided]
    on_globe = crs is not None
    header = ["station", "x_m", "y_m", "elevation_m", *["latitude", "longitude"] * on_globe, "then"]
    x, y = np.array([(peg.x, peg.y) for peg in pegs]).reshape(-1, 2).T
    further = {**({PASS_COLUMN: _passes(walk, guided)} if guided else {}), **own_columns(x, y, crs)}
    rows = (
        [
            peg.station,
            figure(peg.x, 3),
            figure(peg.y, 3),
            "",
            *[figure(peg.latitude, 8), figure(peg.longitude, 8)] * on_globe,
            _then(peg),
            *(cells[row] for cells in further.values()),
        ]
        for row, peg in enumerate(pegs)
    )
    return csv_text([*header, *further], rows)


def plan_gpx(
    walk: Sequence[PlannedStation], guided: Sequence[PlannedStation], crs: str | None
) -> str:
    """Each station as a waypoint, and the walk with its returns as a route."""
    from fielddetect.report.gis import Waypoint, gpx_text

    points = {
        peg.station: Waypoint(peg.station, peg.latitude, peg.longitude, _then(peg), kind)
        for peg, kind in zip((*walk, *guided), _passes(walk, guided), strict=True)
        if peg.latitude is not None and peg.longitude is not None
    }
    stops = (name for peg in walk for name in (peg.station, peg.then_return_to) if name)
    route, doubt = [points[name] for name in stops], " ".join(globe_doubt(crs))
    return gpx_text(list(points.values()), route=route, description=doubt)


def _passes(walk: Sequence[PlannedStation], guided: Sequence[PlannedStation]) -> list[str]:
    return [COARSE_PASS if guided else ""] * len(walk) + [GUIDED_PASS] * len(guided)


def _then(peg: PlannedStation) -> str:
    return f"return to {peg.then_return_to}" if peg.then_return_to else ""
