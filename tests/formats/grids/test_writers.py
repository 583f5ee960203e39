import numpy as np
import pyproj
import pytest
import rasterio

from fielddetect.formats.grids import read_grid, recognise, writer_for
from fielddetect.formats.source import load
from fielddetect.formats.stations import read_stations
from fielddetect.formats.tables.table import read_table
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid

EXTENSIONS = [".tif", ".nc", ".grd", ".asc"]
OWN_SYSTEM = "+proj=laea +lat_0=49 +lon_0=17 +ellps=GRS80 +units=m"
# West, south, the two steps, and the system.
PLACES = {
    "local": (0, -1, 1 / 3, 1 / 3, None),
    "oblong": (512_345.678, 5_620_000.1, 0.7, 2.5, "EPSG:32633"),
    "degrees": (200.25, -34.5, 1 / 60, 1 / 60, "EPSG:4326"),
    "feet": (980_000, 190_000, 10, 10, "EPSG:2263"),
    "krovak": (-740_000, -1_040_000, 2, 2, "EPSG:5514"),
    "own": (100, 200, 2, 2, OWN_SYSTEM),
}


def synthetic(west, south, dx, dy, crs, shape=(5, 7), **more):
    values = np.random.default_rng(1).normal(0, 1e-9, shape)
    values[0, 1] = values[-1, 0] = np.nan
    x, y = west + dx * np.arange(shape[1]), south + dy * np.arange(shape[0])
    return Grid(values=values, x=x, y=y, crs=crs, **{"geographic": crs == "EPSG:4326"} | more)


def there_and_back(path, grid):
    writer_for(str(path))(path, grid)
    source = load(path)
    return read_grid(source, recognise(source))


def same_system(found, wanted):
    if not wanted:
        return not found
    move = pyproj.Transformer.from_crs(str(found), wanted, always_xy=True)
    return move.transform(10, 20) == pytest.approx((10, 20), abs=1e-3)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("place", PLACES)
def test_a_grid_comes_back_unchanged(tmp_path, extension, place):
    grid, path = synthetic(*PLACES[place]), tmp_path / f"out{extension}"
    back = there_and_back(path, grid)
    np.testing.assert_array_equal(back.values, grid.values)
    np.testing.assert_allclose(np.r_[back.x, back.y], np.r_[grid.x, grid.y], 1e-14, 1e-14)
    assert (back.geographic, back.warnings) == (grid.geographic, ())
    assert same_system(back.crs, grid.crs) and (back.crs == grid.crs or place == "own")
    sidecar = {".grd": {"out.grd.aux.xml"}, ".asc": {"out.prj"}}.get(extension, set())
    assert {file.name for file in tmp_path.iterdir()} - {path.name} == (
        sidecar if grid.crs else set()
    )

    with rasterio.open(path) as dataset:
        values = dataset.read(1, masked=True).filled(np.nan)
        np.testing.assert_allclose(values[::-1], grid.values, rtol=1e-7)
        x, y = dataset.xy(0, 0)
        # GDAL turns a netCDF file's longitudes beyond 180 to the west.
        x += 360 * (grid.geographic and x < 0)
        assert (x, y) == pytest.approx((grid.x[0], grid.y[-1]), abs=1e-8)
        assert dataset.res == pytest.approx(PLACES[place][2:4])
        assert same_system(dataset.crs and dataset.crs.to_wkt(), grid.crs)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_degrees_with_no_system_stay_degrees(tmp_path, extension):
    grid = synthetic(0, 0, 1, 1, None, geographic=True)
    assert there_and_back(tmp_path / f"out{extension}", grid).geographic


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_smallest_grid_under_an_odd_name(tmp_path, extension):
    grid = synthetic(*PLACES["oblong"], shape=(2, 2), unit="µGal/m")
    back = there_and_back(tmp_path / f"hráz #1 & 50%!{extension.upper()}", grid)
    np.testing.assert_array_equal(back.values, grid.values)
    assert back.crs == grid.crs
    assert back.unit == (grid.unit if extension in (".tif", ".nc") else None)


def test_a_value_is_never_taken_for_the_blank(tmp_path):
    grid = synthetic(*PLACES["local"])
    grid.values[2, 2:4] = -9999, -12000
    np.testing.assert_array_equal(there_and_back(tmp_path / "a.asc", grid).values, grid.values)


def test_cells_square_to_rounding_have_one_size(tmp_path):
    there_and_back(tmp_path / "a.asc", synthetic(512_345.678, 5_620_000.1, 0.1, 0.1, None))
    assert "cellsize" in (tmp_path / "a.asc").read_text()


@pytest.mark.parametrize("place", ["local", "oblong", "degrees"])
def test_csv_comes_back_as_stations(tmp_path, place):
    grid, path = synthetic(*PLACES[place]), tmp_path / "out.csv"
    writer_for(str(path))(path, grid)
    table = read_stations(read_table(load(path)), accept_magnetic=True)
    known = np.isfinite(grid.values)
    x, y = np.meshgrid(grid.x, grid.y)
    np.testing.assert_array_equal(
        [table.x, table.y, table.values], [x[known], y[known], grid.values[known]]
    )
    assert (table.geographic, table.unit) == (grid.geographic, None)


def test_an_unknown_extension_lists_the_choices():
    with pytest.raises(InputError, match=r"\.tif.*\.nc.*\.grd.*\.asc.*\.csv"):
        writer_for("out.gxf")


def test_the_csv_of_a_tiny_local_grid_is_not_taken_for_degrees(tmp_path):
    x, y = 10 + np.arange(5) / 10, 20 + np.arange(4) / 10
    writer_for("a.csv")(tmp_path / "a.csv", Grid(values=np.outer(y, x), x=x, y=y))
    table = read_stations(read_table(load(tmp_path / "a.csv")), accept_magnetic=True)
    assert not table.geographic and table.x[:5] == pytest.approx(x)
