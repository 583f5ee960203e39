"""What the shapes of a map or a sketch are taken for."""

import io
import json

import ezdxf
import numpy as np
import pytest
import shapely

from fielddetect.formats.source import Source
from fielddetect.inputs.structures import plan_at, read_plan
from fielddetect.model.errors import InputError

RING = [[0, 0], [10, 0], [10, 8], [0, 8], [0, 0]]
POLYGON = {"type": "Polygon", "coordinates": [RING]}
LINE = {"type": "LineString", "coordinates": RING[:2]}


@pytest.fixture
def plan(tmp_path):
    def read(tags, geometry=POLYGON):
        feature = {"type": "Feature", "geometry": geometry, "properties": tags}
        (path := tmp_path / "plan.geojson").write_text(json.dumps(feature))
        return read_plan(str(path))

    return read


@pytest.mark.parametrize(
    ("tags", "name", "figure"),
    [
        ({"building:levels": "2;3"}, "height_m", (7.5, 1.5)),
        ({"building:levels": 4, "height": "60"}, "height_m", (12, 0)),
        ({"height": "12 m"}, "height_m", (12, 0)),
        ({"height": "7,5"}, "height_m", (7.5, 0)),
        ({"height": "10-12 ft"}, "height_m", (3.3528, 0.3048)),
        ({"height": "20'6\""}, "height_m", (6.2484, 0)),
        ({"building:levels:underground": "yes"}, "cellars", (1, 0)),
        ({"building:levels:underground": "-2"}, "cellars", (2, 0)),
        ({"building:levels:underground": 0}, "cellars", (0, 0)),
        ({"tags": {"building:levels": "3"}}, "height_m", (9, 0)),
        ({"other_tags": '"roof:shape"=>"flat","building:levels"=>"3"'}, "height_m", (9, 0)),
    ],
)
def test_text_values(plan, tags, name, figure):
    read = plan({"building": "yes", **tags})
    assert getattr(read.structures[0].built, name) == pytest.approx(figure)
    assert not read.warnings


@pytest.mark.parametrize("levels", ["yes", "-3", "9999", "NaN", "12 m"])
def test_nonsense_is_named_and_left_to_the_default(plan, levels):
    read = plan({"building": "yes", "building:levels": levels, "addr:housenumber": "7a"})
    assert read.structures[0].built.height_m is None
    assert 'of "7a"' in read.warnings[0]


@pytest.mark.parametrize(
    ("tags", "geometry", "use"),
    [
        ({"building": "garage"}, POLYGON, "shed"),
        ({"building": "yes"}, {"type": "LineString", "coordinates": RING}, "building"),
        ({"building:levels": "2"}, POLYGON, "building"),
        ({"amenity": "parking", "parking": "underground"}, POLYGON, "cellar"),
        ({"barrier": "wall"}, LINE, "wall"),
        ({"waterway": "stream", "tunnel": "culvert"}, LINE, "pipe"),
        ({"highway": "primary", "tunnel": "yes"}, LINE, "tunnel"),
        ({"diameter_m": 1}, LINE, "pipe"),
        ({"name": "Drain under the house"}, LINE, "pipe"),
        ({"name": "Church wall"}, LINE, "wall"),
    ],
)
def test_uses(plan, tags, geometry, use):
    assert plan(tags, geometry).structures[0].built.use == use


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "residential", "name": "Castle Wall", "width": "6"},
        {"highway": "service", "tunnel": "building_passage"},
        {"man_made": "pipeline", "location": "overground", "diameter": "500"},
        {"landuse": "residential"},
        {"building": "no"},
        {"building": "roof"},
    ],
)
def test_scenery_neither_pulls_nor_marks(plan, tags):
    assert not plan(tags, LINE).structures


def test_a_map_gives_bores_in_millimetres_and_places_less_well(plan):
    degrees = {"type": "LineString", "coordinates": [[15.05612, 50.76711], [15.05671, 50.76724]]}
    built = plan({"man_made": "pipeline", "diameter": "800"}, degrees).structures[0].built
    assert (built.diameter_m.value, built.accuracy_m.value) == (pytest.approx(0.8), 1)


def test_a_tape_sketch(tmp_path):
    (path := tmp_path / "sketch.csv").write_text(
        "name;kind;x;y;Levels;Cellar;Diameter (cm);depth\n"
        "A;house;0;0;2;no;;\nA;;9,5;0;;;;\nA;;9,5;8;;;;\nA;;0;8;;;;\n"
        "B;sewer;0;-4;;;60;\nB;;30;-4;;;;2,5\nWell;point;3;-2;;;;\n"
    )
    read = read_plan(str(path))
    house, sewer, well = read.structures
    assert (house.kind, house.built.height_m.value, house.built.cellars.value) == ("polygon", 6, 0)
    assert (sewer.built.diameter_m.value, sewer.built.depth_m.value) == (0.6, 2.5)
    assert well.built is None
    assert [warning for warning in read.warnings if "Well" in warning] == list(read.warnings)


def test_four_corners_out_of_order_still_make_the_whole_house(plan):
    bow_tie = [[0, 0], [10, 0], [0, 8], [10, 8], [0, 0]]
    drawing = plan({"building": "yes"}, {"type": "Polygon", "coordinates": [bow_tie]})
    assert shapely.Polygon(drawing.structures[0].xy_m).area == 80
    assert "crosses itself" in drawing.warnings[0]
    assert not plan({"building": "yes"}).warnings


def house_beside_a_survey(units, per_metre, corner=(3, -12)):
    drawing, text = ezdxf.new(units=units), io.StringIO()
    ring = (np.array(RING) + corner) * per_metre
    drawing.modelspace().add_lwpolyline(ring[:4], close=True, dxfattribs={"layer": "house"})
    drawing.write(text)
    x, y = np.mgrid[0:30:3.0, 0:9:3.0].reshape(2, -1)
    return plan_at(Source("plan.dxf", text.getvalue().encode()), x, y, None, False)


@pytest.mark.parametrize("corner", [(3, -12), (0, 0)])
@pytest.mark.parametrize("per_metre", [1, 1000])
def test_a_drawings_millimetres_count_where_the_survey_bears_them_out(per_metre, corner):
    [house] = house_beside_a_survey(4, per_metre, corner).structures
    assert shapely.Polygon(house.xy_m).bounds == pytest.approx((*corner, *np.add(corner, (10, 8))))


@pytest.mark.parametrize(("units", "per_metre"), [(0, 1000), (5, 100), (1, 39.37)])
def test_any_other_small_unit_is_refused(units, per_metre):
    with pytest.raises(InputError, match="smaller unit"):
        house_beside_a_survey(units, per_metre)


def test_a_plan_of_another_site_is_not_shrunk_onto_this_one():
    plan = house_beside_a_survey(4, 1, corner=(5000, 2000))
    assert plan.structures[0].xy_m.min() == 2000
    assert "lies near the survey" in plan.warnings[-1]
