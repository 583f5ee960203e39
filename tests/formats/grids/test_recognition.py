import csv
import gzip
import lzma
import re
import subprocess
import sys

import numpy as np
import pytest

from fielddetect.formats import meters
from fielddetect.formats.grids import read_grid, recognise
from fielddetect.formats.source import Source, decode, load
from fielddetect.model.errors import InputError

REAL = {
    "dsaa_demogrid.grd": ("surfer-6-ascii", False),
    "dsaa_tiny.grd": ("surfer-6-ascii", False),
    "dsbb_demogrid.grd": ("surfer-6-binary", False),
    "dsrb_gravity.grd": ("surfer-7", True),
    "esri_centre_tiny.asc": ("esri-ascii", False),
    "esri_corner.asc": ("esri-ascii", False),
    "geotiff_nodata.tif": ("geotiff", False),
    "gmt_classic_holes.grd": ("netcdf", True),
    "gmt_alaska_gravity.nc": ("netcdf", True),
    "gxf_bouguer.gxf": ("gxf", False),
    "geosoft_float.grd": ("geosoft-grd", False),
    "geosoft_compress.grd": ("geosoft-grd", False),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_grid_is_as_its_listing_says(shared_data, name):
    with (shared_data / "grids/expected.csv").open() as file:
        [content] = [row["content"] for row in csv.DictReader(file) if row["file"] == name]
    source = load(shared_data / "grids" / name)
    grid = read_grid(source, recognise(source))
    assert (recognise(source), grid.geographic) == REAL[name]
    assert bool(grid.warnings) == (name == "dsrb_gravity.grd")
    figures = {
        r"(\d+) rows x (\d+) cols|POINTS (\d+), ROWS (\d+)": grid.values.shape,
        r"min (\S+); max (\S+);": (np.nanmin(grid.values), np.nanmax(grid.values)),
        r"blanks (\d+)": (np.isnan(grid.values).sum(),),
        r"x (\S+)\.\.(\S+);": grid.x[[0, -1]],
        r"y (\S+)\.\.([^;]+)": grid.y[[0, -1]],
    }
    if "NW" in content:
        figures[r"NW node (\S+); SW node (\S+)"] = grid.values[[-1, 0], 0]
    for pattern, found in figures.items():
        stated = filter(None, re.search(pattern, content).groups())
        for text, value in zip(stated, found, strict=True):
            last_digit = 10.0 ** -(len(text.partition(".")[2]) or 5)
            assert value == pytest.approx(float(text), abs=last_digit, nan_ok=True), pattern


def test_a_real_header_with_no_size_is_refused(shared_data, read):
    with pytest.raises(InputError, match="claims -1 × -1 nodes"):
        read((shared_data / "grids/dsbb_odd_header.grd").read_bytes())


def test_no_other_real_file_is_claimed(shared_data):
    files = [path for path in shared_data.rglob("*") if path.is_file()]
    claimed = {path.name for path in files if recognise(load(path))}
    assert claimed == {*REAL, "dsbb_odd_header.grd"}


def test_no_meter_claims_a_text_grid(shared_data):
    for name, (kind, _) in REAL.items():
        if kind.endswith(("ascii", "gxf")):
            assert meters.recognise(decode(load(shared_data / "grids" / name))) is None


@pytest.mark.parametrize(
    "text",
    [
        "DSAA,x,g\n1,2,3\n",
        "ncols,nrows\n1,2\n",
        "#POINTS\n3\n1 2 3\n",
        "CDF survey\n1 2\n",
        "II*\n",
    ],
)
def test_a_table_that_begins_like_a_grid_is_not_claimed(text):
    assert recognise(Source("a.grd", text.encode())) is None


def test_every_format_gives_the_same_grid(samples, read, site):
    for kind, data in samples.items():
        assert recognise(Source("a.csv", data)) == kind.split()[0]
        grid = read(data)
        site.check(grid)
        assert (grid.crs, grid.geographic, grid.unit, grid.warnings) == (None, False, None, ())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
def test_neither_the_name_nor_packing_matters(samples, site, tmp_path, pack):
    path = tmp_path / "hráz #1 & 50% [a];b!'c'.zip"
    for data in samples.values():
        path.write_bytes(pack(data))
        source = load(path)
        site.check(read_grid(source, recognise(source)))


def test_a_name_is_never_opened(samples, site):
    for name in ("/vsimem/absent.tif", 'NETCDF:"absent":z', "", "."):
        site.check(read_grid(Source(name, samples["geotiff"]), "geotiff"))


def test_content_cannot_choose_another_driver():
    virtual = b'<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand/></VRTDataset>'
    assert recognise(Source("a.tif", virtual)) is None
    for kind in ("geotiff", "netcdf", "surfer-7"):
        with pytest.raises(InputError, match="damaged"):
            read_grid(Source("a.tif", virtual), kind)


def test_a_single_grid_has_no_variables(samples, read):
    with pytest.raises(InputError, match="Drop --variable"):
        read(samples["gxf"], variable="2")


def test_recognising_loads_no_heavy_library():
    code = (
        "import sys; from fielddetect.formats import grids, source;"
        "grids.recognise(source.Source('a', b'x,y,g')); grids.writer_for('a.nc');"
        "assert not {'rasterio', 'pyproj', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
