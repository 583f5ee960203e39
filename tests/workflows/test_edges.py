import csv
import json

import numpy as np
import pytest
from void_grids import DEPTH, EAST, NORTH, VOID, grid, saved

from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.filters import FILTERS
from fielddetect.inputs.fields import open_field
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.workflows.edges import EdgeRequest, write_edges


def edges(source, name, output, treatment=None, **more):
    request = EdgeRequest(
        source=str(source),
        filter=name,
        output=str(output),
        treatment=treatment or Treatment(),
        **more,
    )
    return write_edges(request, Options())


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
