from datetime import datetime

import numpy as np
import pytest

from fielddetect.model.options import Options
from fielddetect.model.places import Places, PositionList
from fielddetect.model.readings import Reading
from fielddetect.reduction.locating import locate
from fielddetect.reduction.locating.planned import planned_pegs
from fielddetect.reduction.locating.spot_heights import spot_heights

CREST = [(str(n), 2.0 * n, 0.0, 10.0) for n in range(1, 21)]
ACROSS = [(y, 10 - np.clip(abs(y) - 3, 0, 8) / 2) for y in (-15, -11, -3, 3, 11, 15)]
BANKS = [(x, y, height) for x in (5, 20, 35) for y, height in ACROSS]


def unread(rows, read):
    names, x, y, height = (np.array(column) for column in zip(*rows, strict=True))
    listed = PositionList(source="", names=tuple(names), x=x, y=y, elevation_m=height)
    same = dict.fromkeys(("elevation_m", "elevation_sd_m", "latitude", "longitude"), height[:read])
    places = Places(
        station_of=np.arange(read),
        names=tuple(names[:read]),
        base=None,
        x_m=x[:read],
        y_m=y[:read],
        **same,
    )
    pegs = planned_pegs(listed, places, np.ones(read, dtype=bool))
    return [name for name, is_read in zip(pegs.names, pegs.is_read, strict=True) if not is_read]


@pytest.mark.parametrize("pattern", ["T{}", "10{:02}", "spot {}"])
def test_bank_profiles_are_not_unread_ground(pattern):
    banks = [(pattern.format(n), *point) for n, point in enumerate(BANKS)]
    assert unread(CREST + banks, 18) == ["19", "20"]


def test_a_base_and_a_far_control_point_are_not_unread_ground():
    assert not unread([*CREST, ("Base 2", 9, 4, 10), ("9000", 300, 200, 12)], 20)


def test_reference_points_beside_the_line_are_not_unread_ground():
    assert not unread([*CREST, *((f"reference {n}", 5.0 * n, 6, 10) for n in range(4))], 20)


def test_a_row_with_names_of_its_own_is_unread_even_at_the_toe():
    toe = [(f"T{n}", 2.0 * n, 11.0, 6.0) for n in range(20)]
    assert len(unread(CREST + toe, 20)) == 20


def test_pegs_that_run_on_down_a_bank_are_unread():
    assert len(unread(CREST + [(str(n), *p) for n, p in enumerate(BANKS, 21)], 20)) == len(BANKS)


def test_a_list_in_some_foot_has_its_pegs_and_spot_heights_where_its_stations_are():
    """On a state's grid, the survey foot and the international one are metres apart."""
    names, x, y, height = map(np.array, zip(*CREST, ("spot 1", 9, 11, 6), strict=True))
    listed = PositionList(
        source="",
        names=tuple(names),
        x=x + 1_970_000,
        y=y + 560_000,
        elevation_m=height,
        position_unit_stated=True,
        in_some_foot=True,
    )
    read = [Reading(station=n, clock=datetime(2025, 5, 12), gravity_mgal=0.0) for n in names[:20]]
    places = locate(read, listed, Options(crs="EPSG:2229"))
    pegs, spots = planned_pegs(listed, places, np.ones(20, bool)), spot_heights(listed, places)
    assert pegs.x_m == pytest.approx(places.x_m, abs=0.001)
    assert spots.y_m - places.y_m[0] == pytest.approx([11], abs=0.001)
