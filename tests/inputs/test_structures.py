"""Files of structures, as people write them."""

import json

import numpy as np
import openpyxl
import pytest

from fielddetect.formats.source import Source
from fielddetect.inputs.structures import open_structures, plan_at
from fielddetect.model.errors import InputError

UTM = "EPSG:32633"
# 50° N, 15° E is on the zone's central meridian: 0.9996 of the 5,540,847.04 m from the equator.
ORIGIN = (500_000, 5_538_630.70)
SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]]
THREE = [
    ("Drain", "line", [[2, 0], [7.5, 30]]),
    ("Cellar", "polygon", SQUARE),
    ("Well", "point", [[3, 28]]),
]


@pytest.fixture
def opened(tmp_path):
    def open_text(content, crs=None, **more):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "known").write_text(text, encoding="utf-8")
        return open_structures(str(tmp_path / "known"), crs, **more)

    return open_text


def plainly(structures):
    return [(one.name, one.kind, one.xy_m.tolist()) for one in structures]


def feature(kind, coordinates, name="A", **more):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"Name": name}, "geometry": geometry, **more}


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nDrain,2,0\nDrain,7.5,30\nCellar,0,0\nCellar,10,0\nCellar,10,10\nCellar,0,10\n"
        "Cellar,0,0\nWell,3,28",
        "Site plan\n\nNo;Structure;Kind;North;East\n1;Drain;;0;2\n2;;;30;7,5\n3;Cellar;area;0;0\n"
        "4;;;0;10\n5;;;10;10\n6;;;10;0\n7;Well;point;28;3\n",
        'WKT,name\n"LINESTRING (2 0, 7.5 30)",Drain\n'
        'POLYGON ((0 0,10 0,10 10,0 10,0 0)),Cellar\n"Point Z (3 28 200)",Well\n',
    ],
)
def test_tables(opened, text):
    assert plainly(opened(text)[0]) == THREE


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [("name", "chainage"), ("Sluice", 40), ("Sluice", 44)],
            ("Sluice", "line", [[40, 0], [44, 0]]),
        ),
        ([("name", "wkt"), ("Well, old", "POINT (3 28)")], ("Well, old", "point", [[3, 28]])),
        ([("name", "x", "y"), ('6" pipe', 3, 28)], ('6" pipe', "point", [[3, 28]])),
    ],
)
def test_workbooks(tmp_path, rows, expected):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "known.xlsx")
    assert plainly(open_structures(str(tmp_path / "known.xlsx"), None)[0]) == [expected]


def test_points_of_one_name_stay_points_when_marked(opened):
    structures, _, _ = opened("name,type,x,y\nManhole,point,1,2\nManhole,point,30,4\n")
    assert [one.kind for one in structures] == ["point", "point"]


def test_every_geometry_of_geojson(opened):
    hole = [[4, 4], [6, 4], [6, 6], [4, 4]]
    members = [feature("MultiPoint", [[1, 2, 300], [3, 4]])["geometry"]]
    features = [
        feature("MultiPolygon", [[SQUARE, hole]], "Court"),
        feature("MultiLineString", [[[0, 0], [5, 5]], [[9, 9], [20, 9]]], "Drain"),
        {"type": "Feature", "geometry": {"type": "GeometryCollection", "geometries": members}},
        {"type": "Feature", "properties": {"name": "Lost"}, "geometry": None},
    ]
    structures, crs, warnings = opened({"type": "FeatureCollection", "features": features})
    assert [one.kind for one in structures] == ["polygon", "line", "line", "point", "point"]
    assert structures[0].holes_m[0].tolist() == hole
    assert crs is None
    assert "Lost" in warnings[0]
    assert "site's own x and y" in warnings[1]


@pytest.mark.parametrize(
    "content",
    [
        feature("LineString", [[15, 50], [15.0001, 50.0001]]),
        feature("Point", [15, 50], crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
        # Web Mercator: R·λ and R·ln tan(45° + φ/2).
        feature("Point", [1_669_792.362, 6_446_275.841], crs={"properties": {"code": 3857}}),
        feature("Point", ORIGIN),
        "name,lat,lon\nA,50,15\n",
        "name,latitude,longitude\nA,50°00'00\"N,15°00'00\"E\n",
        "X,Y,name\n15,50,A\n15.0001,50.0001,A\n",
    ],
)
def test_one_place_in_many_systems(opened, content):
    assert opened(content, UTM)[0][0].xy_m[0] == pytest.approx(ORIGIN, abs=0.02)


def test_degrees_find_their_own_zone_when_asked(opened):
    [point], crs, _ = opened("name,lat,lon\nA,50,15\n", project=True)
    assert crs == UTM
    assert point.xy_m[0] == pytest.approx(ORIGIN, abs=0.02)


def test_the_site_settles_round_degrees():
    source = Source("known", json.dumps(feature("Point", [15, 50])).encode())
    [point] = plan_at(source, *np.array([ORIGIN]).T, UTM, by_distance=False).structures
    assert point.xy_m[0] == pytest.approx(ORIGIN, abs=0.02)


@pytest.mark.parametrize(
    ("content", "crs", "words"),
    [
        (feature("LineString", [[15, 50], [15.0001, 50.0001]]), None, "give --crs"),
        (feature("Polygon", [SQUARE]), UTM, "local grid"),
        (feature("Polygon", [[[0, 0], [1, 1], [0, 0]]]), None, "three corners"),
        (feature("LineString", [1, 2]), None, "pair of numbers"),
        (feature("Point", [1, None]), None, '"A" cannot be read'),
        ('{"type": "Point", "coordinates": [NaN, 1]}', None, "not a number"),
        ('{"type": "FeatureCollection",\n"features": [', None, "line 2: the JSON is cut off"),
        ({"type": "FeatureCollection", "features": []}, None, "no point, line or polygon"),
        ({"verdict": "none"}, None, "not GeoJSON"),
        ("name,x,y\nA,1,2\nA,3,\nA,5,6\n", None, "line 3"),
        ("name,x1,y1,x2,y2\nA,1,2,3,4\n", None, "several positions"),
        ("name,lat,lon\nA,5538630,500000\n", UTM, "no latitude"),
        ("name,wkt\nA,LINESTRING (1 2, 3\n", None, "line 2"),
        ("name,x,y\n", None, "no position"),
    ],
)
def test_what_cannot_be_placed_is_refused(opened, content, crs, words):
    with pytest.raises(InputError, match=words):
        opened(content, crs)


def test_a_mistyped_kind_is_told(opened):
    _, _, warnings = opened("name,kind,x,y\nA,poligon,1,2\nA,,5,2\nA,,5,9\nB,point,3,3\n")
    assert "Line 2: the kind is not" in warnings[0]


def test_a_table_without_numbers_is_told_what_a_drawing_needs(opened):
    with pytest.raises(InputError, match=r"holds no position\. Give GeoJSON"):
        opened("name,x,y\n")
