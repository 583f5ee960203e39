"""Synthetic files past each limit on size, through the command line under a cap on memory."""

import gzip
import lzma
import struct
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from scipy.io import netcdf_file

SIDE = 32_000


def refused(capped, folder, files):
    """`files` gives each name's content, or None if it is written already, and its cause."""
    for name, (data, _) in files.items():
        if data is not None:
            (folder / name).write_bytes(data)
    results = capped(*(f"detect {name}" for name in files))
    for result, (name, (_, cause)) in zip(results, files.items(), strict=True):
        (folder / name).unlink()
        assert result.status == 2, result
        assert result.err.startswith(f"Error: {name}") and cause in result.err, result


def test_headers_that_claim_a_billion_nodes(capped, tmp_path):
    shape = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float32"}
    place = rasterio.Affine(1, 0, 500, 0, -1, 700)
    with rasterio.open(
        tmp_path / "a.tif", "w", transform=place, sparse_ok=True, tiled=True, **shape
    ):
        pass
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for axis, count in (("y", 77), ("x", 79)):
            file.createDimension(axis, count)
            file.createVariable(axis, "d", (axis,))[:] = np.arange(count)
        file.createVariable("z", "b", ("y", "x"))[:] = 1
    netcdf = (tmp_path / "a.nc").read_bytes()
    for count in (77, 79):
        netcdf = netcdf.replace(struct.pack(">i", count), struct.pack(">i", SIDE), 1)
    surfer_7 = struct.pack("<4s2i4s3i", b"DSRB", 4, 2, b"GRID", 72, SIDE, SIDE)
    geosoft = struct.pack("<5i7d", 4, 2, SIDE, SIDE, 1, 1, 1, 0, 0, 0, 0, 1)
    files = {
        "a.tif": None,
        "a.asc": b"ncols 32000\nnrows 32000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n",
        "a.gxf": b"#POINTS\n32000\n#ROWS\n32000\n#GRID\n1 2\n",
        "text.grd": b"DSAA\n32000 32000\n0 9\n0 9\n0 1\n1 2\n",
        "six.grd": struct.pack("<4s2h6d", b"DSBB", SIDE, SIDE, 0, 9, 0, 9, 0, 1),
        "seven.grd": surfer_7 + struct.pack("<8d4si", 0, 0, 1, 1, 0, 1, 0, 1e38, b"DATA", 0),
        "geosoft.grd": geosoft.ljust(600, b"\0"),
    }
    causes = {name: (data, "limit of 25,000,000") for name, data in files.items()}
    refused(capped, tmp_path, causes | {"a.nc": (netcdf, "cut off")})


def test_small_archives_that_unpack_to_gigabytes(capped, tmp_path):
    rows = b"1.5,2.5,3\n" * 400_000
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", "")
        book.writestr("xl/worksheets/sheet1.xml", rows)
        # The directory is all that is consulted, and packing so much would take seconds.
        book.filelist[-1].file_size = 2_000_000_000
    cause = "unpacks to more than 100 MB"
    files = {
        "a.gz": (gzip.compress(rows) * 1000, cause),
        "a.xz": (lzma.compress(rows, preset=0) * 1000, cause),
        "a.xlsx": (None, cause),
    }
    refused(capped, tmp_path, files)


@pytest.mark.slow
def test_endless_lines_and_tables(capped, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(3_000_000_000)
    files = {
        "huge": (None, "more than 100 MB"),
        "line": (b"1," * 10_000_000, "line 1: the line is longer than 200,000"),
        "digits": (b"x,y,g\n" + (b"1,2," + b"9" * 190_000 + b"x\n") * 3, "is not a number"),
        "lines": (b"1,2,3\n" * 15_000_000, "more than 2,000,000 lines"),
        "rows": (b"x,y,g\n" + b"11,22,33\n" * 1_600_000, "more than 500,000 rows"),
    }
    refused(capped, tmp_path, files)


@pytest.mark.parametrize("words", [["info"], ["edges", "--filter", "thdr", "-o", "map.png"]])
def test_the_row_limit_holds_for_every_command(run, tmp_path, words):
    (tmp_path / "rows.csv").write_bytes(b"x,y,g\n" + b"11,22,33\n" * 500_001)
    assert "more than 500,000 rows" in " ".join(run(*words, "rows.csv", status=2).stderr.split())
