"""Readings for tests: a crew's walk over stations whose gravity is given."""

from datetime import datetime, timedelta

import numpy as np

from fielddetect.model.options import Options
from fielddetect.model.readings import Reading, Readings
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.pipeline import reduce_readings

MORNING = datetime(2024, 3, 5, 8)


def walk(
    order,
    truth,
    *,
    start=MORNING,
    drift=lambda hours: 0,
    noise=0.0,
    repeats=2,
    where=None,
    **fields,
):
    """Five minutes a visit. `truth` and `drift` are µGal; no place is given, so there is no tide."""
    rng, rows = np.random.default_rng(1), []
    for turn, name in enumerate(order):
        setup = rng.normal(0, noise)
        for repeat in range(repeats):
            minutes = 5 * turn + repeat
            ugal = truth[name] + drift(minutes / 60) + setup + rng.normal(0, noise / 2)
            place = (
                {"xy_m": where[name], "elevation_m": 100.0, "elevation_sd_m": 0.005}
                if where
                else {}
            )
            clock = start + timedelta(minutes=minutes)
            rows.append(
                Reading(
                    station=name, clock=clock, gravity_mgal=3000 + ugal / 1000, **place, **fields
                )
            )
    return rows


def reduce(rows, **options):
    return reduce_readings(
        [Readings(source="book", format="test", rows=tuple(rows))], Options(**options), SiteFiles()
    )


def ugal(reduction):
    return dict(zip(reduction.places.names, reduction.gravity_mgal * 1000, strict=True))
