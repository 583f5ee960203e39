import csv
import json

import numpy as np
import pytest
from matplotlib.image import imread

from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.fields import Layer, filter_bank
from fielddetect.edges.filters import FILTERS
from fielddetect.edges.maps import filter_named
from fielddetect.formats.grids import writer_for
from fielddetect.inputs.fields import open_field
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.options import Options
from fielddetect.report.edges import MAX_PIXELS, figure_of, geojson
from fielddetect.workflows.edges import EdgeRequest, write_edges

EAST, NORTH = np.meshgrid(np.arange(-40, 41.0), np.arange(-50, 21.0))
DEPTH = 6.0
VOID = -(DEPTH**3) / (EAST**2 + NORTH**2 + DEPTH**2) ** 1.5
# A metre at 60° N, from tables of the WGS 84 ellipsoid.
DEGREES = {"x": 180 + EAST[0] / 55_800, "y": 60 + NORTH[:, 0] / 111_412, "geographic": True}
PLACES = {
    "metres": {"x": 500_000 + EAST[0], "y": NORTH[:, 0], "crs": "EPSG:32633"},
    "feet": {"x": 6e6 + EAST[0] / 0.3048, "y": 2e6 + NORTH[:, 0] / 0.3048, "crs": "EPSG:2227"},
    "degrees": {**DEGREES, "crs": "EPSG:4326"},
    "local": {"x": EAST[0], "y": NORTH[:, 0]},
}


def grid(place="metres", values=VOID, **more):
    return Grid(values=values, **PLACES[place], **more)


def saved(path, made):
    writer_for(str(path))(path, made)
    return str(path)


def edges(source, name, output, treatment=None, **more):
    request = EdgeRequest(
        source=str(source),
        filter=name,
        output=str(output),
        treatment=treatment or Treatment(),
        **more,
    )
    return write_edges(request, Options())


def test_a_grid_comes_back_in_its_place_with_outlines_in_degrees(run, tmp_path):
    values = VOID.copy()
    values[3, 5] = np.nan
    saved(tmp_path / "in.tif", grid(values=values))
    outputs = "-o", "out.tif", "--outline", "out.geojson"
    done = run("edges", "in.tif", "--filter", "tilt", *outputs, "--json")
    told = json.loads(done.stdout)
    assert (told["unit"], told["edges"], told["outputs"]) == ("rad", 1, ["out.tif"])
    assert "1 blank filled" in " ".join(told["warnings"])
    before, after = (open_field(tmp_path / name, Options()) for name in ("in.tif", "out.tif"))
    assert (after.crs, list(after.x), list(after.y)) == (before.crs, list(before.x), list(before.y))
    assert np.argwhere(np.isnan(after.values)).tolist() == [[3, 5]]
    assert after.values[50, 40] == pytest.approx(-np.pi / 2, abs=0.01)
    [ring] = json.loads((tmp_path / "out.geojson").read_text())["features"]
    # UTM zone 33 has its false origin on the equator at 15° E.
    metres = (np.array(ring["geometry"]["coordinates"]) - [15, 0]) * [111_320, 110_574]
    assert np.hypot(*metres.T) == pytest.approx(np.sqrt(2) * DEPTH, rel=0.03)


def test_a_survey_gives_a_sheet_and_the_help_names_every_filter(run, tmp_path):
    run("simulate", "-o", "$a_^{.csv")
    done = run(
        "edges", "$a_^{.csv", *["--filter", "all", "--upward", "auto", "--detrend", "-o", "all.png"]
    )
    assert "m upward, for the noise level" in done.stdout
    assert imread(tmp_path / "all.png").shape[1] > 1200
    text = "".join(run("edges", "--help").stdout.split())
    assert all(f"{name}," in text or f"{name}." in text for name in FILTERS)


@pytest.mark.parametrize("place", ["metres", "feet", "degrees"])
def test_derivatives_are_per_metre_and_maps_keep_their_shape(place):
    chosen = FILTERS["thdr"]
    layer = filter_bank(grid(place, unit="mGal"), [chosen], Treatment()).layer(chosen)
    steepest = 0.8587 / DEPTH
    assert layer.data.unit == "mGal/m"
    assert (layer.data.values[50, 43], layer.data.values[53, 40]) == pytest.approx(
        [steepest] * 2, rel=0.005
    )
    figure = figure_of(layer)
    figure.draw_without_rendering()
    box = figure.axes[0].get_window_extent()
    assert box.width / box.height == pytest.approx(81 / 71, rel=0.01)


def test_north_is_up_in_a_picture_of_a_large_grid():
    values = np.zeros((2100, 1100))
    values[1800:, :300] = 1
    made = Grid(values=values, x=np.arange(1100.0), y=np.arange(2100.0))
    figure = figure_of(Layer(name="f", title="F", data=made, signed=True, rule=None))
    [image] = figure.axes[0].images
    assert max(image.get_array().shape) <= MAX_PIXELS
    pixels = image.make_image(None, unsampled=False)[0]
    assert pixels[-20, 20, 0] > 200 > pixels[20, 20, 0]  # rows from the bottom; yellow is high


def test_an_outline_is_cut_at_the_antimeridian():
    thdr = filter_named("thdr")
    layer = filter_bank(grid("degrees"), [thdr], Treatment()).layer(thdr, outlined=True)
    [ring] = json.loads(geojson(layer, 0))["features"]
    assert ring["geometry"]["type"] == "MultiLineString"
    for part in ring["geometry"]["coordinates"]:
        longitude = np.array(part)[:, 0]
        assert np.ptp(longitude) < 0.001
        assert np.abs(longitude).max() == 180


def test_local_outlines_stay_as_they_are_with_a_warning(tmp_path):
    source, outline = saved(tmp_path / "in.grd", grid("local")), tmp_path / "out.geojson"
    done = edges(source, "thdr", tmp_path / "out.asc", outline=str(outline))
    assert "give --crs" in " ".join(done.warnings)
    [ring] = json.loads(outline.read_text())["features"]
    assert np.hypot(*np.array(ring["geometry"]["coordinates"]).T) == pytest.approx(
        DEPTH / 2, rel=0.05
    )


def test_all_writes_one_grid_a_filter_and_a_tensor_needs_matching_grids(tmp_path):
    gxz, gyz = (-3 * VOID * at / (EAST**2 + NORTH**2 + DEPTH**2) for at in (EAST, NORTH))
    gzz = -(DEPTH**2) * (2 * DEPTH**2 - EAST**2 - NORTH**2) / (EAST**2 + NORTH**2 + DEPTH**2) ** 2.5
    z, x, y = (
        saved(tmp_path / f"{n}.tif", grid(values=v))
        for n, v in zip("zxy", (gzz, gxz, gyz), strict=True)
    )
    done = edges(z, "all", tmp_path / "out.tif", tensor=(x, y))
    assert len(done.outputs) == len(list(tmp_path.glob("out-*.tif"))) == len(FILTERS) - 1
    assert "order and signs" not in " ".join(done.warnings)
    found = open_field(tmp_path / "out-ed-sa.tif", Options()).values[50, 40]
    assert found == pytest.approx(np.sqrt(2) * 3 / DEPTH**2, rel=0.01)
    with pytest.raises(InputError, match="nodes are not those"):
        edges(
            z, "ed-sa", tmp_path / "out.tif", tensor=(x, saved(tmp_path / "l.tif", grid("local")))
        )


def test_a_line_gives_a_table_a_picture_and_points(tmp_path):
    x, source = np.arange(-60, 61.0), tmp_path / "line.csv"
    np.savetxt(
        source,
        np.c_[x, -0.2 / (x**2 + 16)],
        delimiter=",",
        header="distance_m,anomaly_mgal",
        comments="",
    )
    edges(source, "all", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        middle = list(csv.DictReader(file))[60]
    assert float(middle["tilt (rad)"]) == pytest.approx(-np.pi / 2, abs=0.01)
    edges(source, "tilt", tmp_path / "out.png", outline=str(tmp_path / "out.geojson"))
    points = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert sorted(p["properties"]["distance_m"] for p in points) == pytest.approx([-4, 4], abs=0.1)
    with pytest.raises(InputError, match="single line"):
        edges(source, "tilt", tmp_path / "out.tif")


def test_a_magnetic_line_is_reduced_by_its_own_bearing():
    along, (inclination, depth) = np.arange(-200, 201.0), (np.radians(55), 8)
    # A line of induced dipoles, crossed from magnetic south to north.
    down, level = np.sin(inclination), np.cos(inclination)
    squared = along**2 + depth**2
    values = (2 * (along * level - depth * down) ** 2 - squared) / squared**2
    line = Line(
        distance_m=along + 200, x=along / 2, y=along * np.sqrt(0.75), values=values, unit="nT"
    )
    filtering = filter_bank(line, [FILTERS["field"]], Treatment(pole=(55, 30)))
    found = filtering.layer(FILTERS["field"]).data.values
    assert found == pytest.approx((depth**2 - along**2) / squared**2, abs=0.01 / depth**2)
    assert "D 30°" in filtering.treatment_text()


@pytest.mark.parametrize(
    ("name", "output", "more", "message"),
    [
        ("tilt", "in-dz.tif", {}, "also an input"),
        ("all", "in.tif", {}, "also an input"),
        ("tilt", "out.jpg", {}, "use .png"),
        ("tilt", "out.png", {"outline": "absent/out.geojson"}, "does not exist"),
        ("tilt", "out.png", {"outline": "out.shp"}, "GeoJSON"),
        ("all", "out.png", {"outline": "out.geojson"}, "one filter"),
        ("field", "out.png", {"outline": "out.geojson"}, "no edges"),
    ],
)
def test_outputs_are_checked_before_the_input_is_read(
    tmp_path, monkeypatch, name, output, more, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in-dz.tif").write_text("not a grid")
    with pytest.raises(InputError, match=message):
        edges("in-dz.tif", name, output, **more)
    assert [path.name for path in tmp_path.iterdir()] == ["in-dz.tif"]


def test_gravity_is_not_reduced_to_the_pole():
    with pytest.raises(InputError, match="magnetic data"):
        filter_bank(grid(unit="mGal"), [FILTERS["tilt"]], Treatment(pole=(60, 0)))


def test_the_highs_of_raglan_are_the_strongest_signals(shared_data):
    field = open_field(shared_data / "regional" / "raglan.mag", Options())
    chosen = FILTERS["analytic-signal"]
    signal = filter_bank(field, [chosen], Treatment(upward=60, pole=(83, -32))).layer(chosen)
    x, y = np.meshgrid(field.x, field.y)
    away = [np.hypot(x - east, y - north) for east, north in ((3300, 40200), (4480, 40150))]
    elsewhere = np.nanmax(signal.data.values[np.minimum(*away) > 600])
    assert all(np.nanmax(signal.data.values[distance < 200]) > elsewhere for distance in away)
