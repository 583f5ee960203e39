"""Names for stations that have no peg yet, and the tapes that find them."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from fielddetect.detection.pipeline import Analysis
from fielddetect.geometry.pegs import Pegs
from fielddetect.model.plans import Suggestion
from fielddetect.model.readings import station_key
from fielddetect.model.survey import Survey
from fielddetect.planning.offers import Scope
from fielddetect.planning.walk import ClosedGround

# Any meter takes such a number, and few lists of pegs run so high.
DIGITS = 5
NUMBERS = range(10 ** (DIGITS - 1), 10**DIGITS)


def pegged(
    stations: Sequence[Suggestion], analysis: Analysis, closed: ClosedGround, scope: Scope
) -> tuple[Suggestion, ...]:
    """Each new station with its name, and its tapes from pegs at which someone may stand."""
    survey, layout, pegs = analysis.survey, analysis.stations, None
    guided = set(compress(survey.planned.names, survey.planned.is_guided) if survey.planned else ())
    if not any(_wants_tapes(one, guided) for one in stations):
        return tuple(stations)
    listed = (*survey.planned.names, *survey.planned.other_names) if survey.planned else ()
    taken = {station_key(name) for name in (*(survey.names or ()), *listed, *(scope.names or ()))}
    if layout is not None:
        pegs = Pegs(survey, layout.frame, layout.spacing_m).where(
            lambda x, y: closed.target_at(np.c_[x, y]) == 0, or_all=False
        )
    return tuple(
        replace(
            one,
            station=one.station or _by_spacing(one, survey, scope) or _number(one, taken),
            pegs=pegs.fixing(one.x, one.y) if pegs else (),
        )
        if _wants_tapes(one, guided)
        else one
        for one in stations
    )


def _wants_tapes(station: Suggestion, guided: set[str]) -> bool:
    """A guided peg, or one that an earlier call added to the list, may still have to be set out."""
    name = station.station or ""
    was_added = name.isdecimal() and len(name) == DIGITS
    return station.is_new or (station.purpose != "repeat" and (was_added or name in guided))


def _by_spacing(station: Suggestion, survey: Survey, scope: Scope) -> str | None:
    """Where `--spacing` placed the readings, only the number of its place would place this one."""
    if scope.spacing is None or survey.planned or survey.crs or (survey.by_distance and station.y):
        return None
    along, across = (
        f"{round(m / step, 2):zg}"
        for m, step in zip((station.x, station.y), scope.spacing, strict=True)
    )
    return along if survey.by_distance else f"{across}/{along}"


def _number(station: Suggestion, taken: set[str]) -> str:
    """It follows from the place. Counting on would give one name to another place at the next call."""
    number = zlib.crc32(f"{station.x:z.2f} {station.y:z.2f}".encode()) % len(NUMBERS)
    for step in range(len(NUMBERS)):
        if (name := str(NUMBERS[(number + step) % len(NUMBERS)])) not in taken:
            break
    else:
        name = next(str(n) for n in range(NUMBERS.stop, 10**7) if str(n) not in taken)
    taken.add(name)
    return name
