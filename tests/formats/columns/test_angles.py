import random
from contextlib import suppress

import pytest

from fielddetect.formats.holes import read_holes
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Source
from fielddetect.formats.stations import read_stations
from fielddetect.formats.tables.table import read_table
from fielddetect.model.angles import angle_in
from fielddetect.model.errors import InputError
from fielddetect.model.ties import tie_named

PLACE = pytest.approx((-33.61, -70.505), abs=1e-9)  # 33°36'36"S 70°30'18"W
ONE_CELL = [
    "33°36’36.0”S,70°30’18.0”W",
    "33º 36´ 36´´ S,70º 30´ 18´´ W",
    "33-36-36.00S,070-30-18.00W",
    "-33-36-36.00,-70-30-18.00",
    "S 33 36.600,W 70 30.300",
    "-33:36:36,-70:30:18",
    "33d36m36sS,70d30m18sW",
    "3336.6000S,07030.3000W",
    "333636.000S,0703018.000W",
    "33.610 South,70.505 West",
]


def file(header, *rows):
    return Source("a.csv", "".join(f"{row}\n" for row in (header, *rows) if row).encode())


def pegs(header, angles):
    found = read_positions(file(header, *(f"A{n},{angles},60.{n}" for n in range(3))))
    return found.y[0], found.x[0]


@pytest.mark.parametrize(
    ("header", "angles"),
    [
        *(("lat,lon", angles) for angles in ONE_CELL),
        ("Latitude,NS,Longitude,EW", "33.61,S,70.505,W"),
        ("Latitude,N/S,Longitude,E/W", "3336.6000,S,07030.3000,W"),
        ("Lat,Lon,Lat_Hem,Lon_Hem", "33.61,70.505,south,west"),
        ("lat (DD.MMSS),lon (DD.MMSS)", "-33.3636,-70.3018"),
        ("lat_dms,lon_dms", "-333636.0,-703018.0"),
        ("lat ddmm.mm,lon dddmm.mm", "-3336.6,-7030.3"),
        ("lat (N/S),lon (E/W),side", "-33.61,-70.505,E"),
    ],
)
def test_every_table_reads_an_angle_alike(header, angles):
    assert pegs(f"name,{header},height", angles) == PLACE
    table = read_stations(
        read_table(file(f"{header},anomaly_mgal", *(f"{angles},0.{n}" for n in range(3))))
    )
    assert (table.y[0], table.x[0]) == PLACE
    [hole], _ = read_holes(file(f"name,{header},depth,void_top", f"H1,{angles},8,"))
    assert (hole.y, hole.x) == PLACE


@pytest.mark.parametrize(
    "angles", [*ONE_CELL, "33.61,S,70.505,W", "W,70.505,S,33.61", "3336.6000,S,07030.3000,W"]
)
def test_angles_need_no_header(angles):
    assert pegs("", angles) == PLACE


@pytest.mark.parametrize("angles", ONE_CELL)
def test_a_tie_takes_the_same_angles(angles):
    tie = tie_named(f"A={angles} 12=50.1,14.2 0,0={angles}")
    assert [one.place for one in tie.known] == ["A", "12", "0,0"]
    assert tie.known[0][1:] == PLACE


@pytest.mark.parametrize("angles", ["5130.6000N,00030.3000W", "5130.6000,-30.3000"])
def test_minutes_near_greenwich_are_not_degrees(angles):
    assert pegs("name,lat,lon,z", angles) == pytest.approx((51.51, -0.505))


@pytest.mark.parametrize(
    ("header", "angles", "cause"),
    [
        ("lat,ns,lon,ew", "-33.61,N,70.5,W", "hemisphere"),
        ("lat,lon", "70.505W,33.610S", "other way round"),
        ("lat_dms,lon_dms", "33.7100,70.3018", "60 minutes"),
        ("lat,lon", "5010.25,1020.5", "metres"),
    ],
)
def test_angles_that_contradict_themselves_are_refused(header, angles, cause):
    with pytest.raises(InputError, match=cause):
        pegs(f"name,{header},z", angles)


def test_packed_seconds_show_where_they_pass_a_minute():
    seconds = [59.5 + n / 10 for n in range(10)]
    rows = [f"P{s},52.{6 + s // 60:02.0f}{s % 60 * 100:04.0f},13.2424" for s in seconds]
    with pytest.raises(InputError, match="lat_dms=2,lon_dms=3"):
        read_positions(file("name,lat,lon", *rows))
    found = read_positions(file("name,lat,lon", *rows), columns="lat_dms=2,lon_dms=3")
    assert found.y[5] == pytest.approx(52 + 7 / 60)


@pytest.mark.parametrize("text", ["100N", "S12", "N1-12", "3-12", "2025-06-11", "08:05:30", "3D"])
def test_names_dates_and_times_are_not_evidently_angles(text):
    angle = angle_in(text)
    assert angle is None or not angle.is_evident


def test_any_text_is_an_angle_or_is_refused():
    draw = random.Random(100)
    parts = [*"0159.,-: °'\"’NSEWdms", "52", "06", "5206.372", "00024.410", "9" * 9]
    for _ in range(400):
        one, other = ("".join(draw.choices(parts, k=draw.randrange(1, 7))) for _ in "ab")
        with suppress(InputError):
            tie_named(f"A={one},{other} x=5")
        with suppress(InputError):
            read_positions(file("name;lat;lon;z", f"A;{one};{other};1", f"B;{one};{other};2"))
