"""Columns that pass for what they are not."""

import numpy as np
import pytest

from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Source
from fielddetect.formats.stations import read_stations
from fielddetect.formats.tables.table import read_table
from fielddetect.inputs.opening import open_source
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options


def file(header, row, encoding="utf-8"):
    return Source("a.csv", "\n".join([header, *map(row, range(12)), ""]).lstrip().encode(encoding))


@pytest.mark.parametrize(
    "heights",
    [
        "EL HGT,ORTHO HGT",
        "Ell. Ht,Ortho Ht",
        "HAE,MSL",
        "Ant Hgt,Elv",
        "Rod height,Reduced Level",
        "Water level,R.L.",
        "Ellipsoid height,Level (m)",
    ],
)
def test_the_ground_above_the_sea_is_the_height(heights):
    source = file(f"name,x,y,{heights},anomaly", lambda n: f"A{n},{n},{n % 3},102.5,60.5,0.{n}")
    assert (
        read_positions(source).elevation_m[0]
        == read_stations(read_table(source)).elevation_m[0]
        == 60.5
    )


@pytest.mark.parametrize(
    ("header", "page"),
    [
        ("Пункт,Широта,Долгота,Высота (м)", "koi8-r"),
        ("点名,緯度,経度,標高", "cp932"),
        ("点号,纬度,经度,高程", "gbk"),
        ("측점,위도,경도,표고", "cp949"),
    ],
)
def test_headers_in_other_scripts(header, page):
    found = read_positions(file(header, lambda n: f"A{n},37.7{n},127.8,60.5", page))
    assert (found.names[0], found.y[0], found.x[0], found.elevation_m[0]) == (
        "A0",
        37.7,
        127.8,
        60.5,
    )


@pytest.mark.parametrize("names", ["idx,PTNAME", "No,Point", "fid,Marke", "ID,No", ",Tag", None])
def test_a_row_counter_is_not_the_name(names):
    header = f"{names},east,north,z" if names else ""
    source = file(header, lambda n: f"{n + 1},{n or 900},{390000.5 + n},{5770000.5 + n % 3},60.5")
    assert read_positions(source).names[:3] == ("900", "1", "2")


def test_a_counter_that_may_be_the_name_is_refused():
    with pytest.raises(InputError, match="row counter"):
        read_positions(file("ID,Marke,x,y", lambda n: f"{n + 1},{n or 900},{n}.5,{n % 3}"))


def test_the_tilts_of_a_cg6_are_no_positions():
    source = file(
        "fid,Station,Time,CorrGrav,RawGrav,X,Y,Latitude,Longitude",
        lambda n: f"{n},A{n},08:{n:02d},4210.5,4210.6,1.{n},-3.{n},52.7{n},13.8",
    )
    assert read_positions(source).y[0] == 52.7
    with pytest.raises(InputError, match="tilts"):
        open_source(source, Options())


@pytest.mark.parametrize(
    "options",
    [{}, {"columns": "gravity=3"}, {"units": "mgal"}, {"columns": "reading=3", "scale": 1}],
)
def test_a_magnetometer_is_never_gravity(options):
    source = file("X Y READING TIME", lambda n: f"{n} {n % 3} 49650.{n} 10:{n:02d}:00")
    with pytest.raises(InputError, match="magnetic"):
        open_source(source, Options(**options))


def test_microgals_of_that_size_are_gravity():
    source = file("x,y,gravity_ugal", lambda n: f"{n},{n % 3},49650.{n}")
    assert read_stations(read_table(source)).values[0] == pytest.approx(49.65)


def test_a_profile_with_errors_below_its_count():
    found = read_stations(
        read_table(file("12", lambda n: f"{n * 1.25} {-0.03 / (1 + (n - 6) ** 2):.4f} 0.002"))
    )
    assert found.by_distance
    assert (found.values[6], found.sd[6]) == (-0.03, 0.002)


def test_heights_and_a_positive_anomaly_with_no_header():
    def row(n):
        return f"{390000.5 + n % 4} {5770000.5 + n // 4} {60 + np.sin(n):.3f} 12.39{n % 9 + 1}7"

    found = read_stations(read_table(file("", row)))
    assert (found.elevation_m[0], found.values[0]) == (60, 12.3917)
