import struct
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fielddetect.formats.grids import read_grid, recognise
from fielddetect.formats.source import Source
from fielddetect.model.errors import InputError

OWN = ["gxf", "gxf compressed", "geosoft-grd", "geosoft-grd compressed"]
CHECKED = ["esri-ascii", "surfer-6-ascii", "surfer-6-binary", "surfer-7", "netcdf"]
WORDS = [b"nan", b"-1", b"0", b"1e999", b"1e308", b"9" * 30, b"\n", b",", b'"', b"!", b"\xff" * 8]


def refused_or_whole(data, lengths, read):
    whole, kind = read(data), recognise(Source("a", data))
    for length in lengths:
        try:
            grid = read_grid(Source("a", data[:length]), kind)
        except InputError as error:
            assert "cut off" in str(error) or "damaged" in str(error), length
            continue
        if not any("check that it is whole" in warning for warning in grid.warnings):
            np.testing.assert_array_equal(grid.values, whole.values, err_msg=f"{kind} {length}")
            assert (grid.x[0], grid.y[0], grid.crs) == (whole.x[0], whole.y[0], whole.crs)


def test_a_cut_at_any_length_is_noticed(samples, read):
    for data in samples.values():
        refused_or_whole(data, range(4, len(data)), read)


def test_a_cut_in_a_real_file_is_noticed(shared_data, read):
    for path in (shared_data / "grids").iterdir():
        data = path.read_bytes()
        if recognise(Source("a", data)) and "odd" not in path.name:
            lengths = [*range(30, len(data), len(data) // 12), *range(len(data) - 6, len(data))]
            refused_or_whole(data, lengths, read)


@pytest.mark.parametrize("kind", ["esri-ascii", "surfer-6-ascii", "gxf"])
@pytest.mark.parametrize(
    ("word", "message"),
    [(b"7.5O", r'line \d+: .*"7.5O" is not'), (b"7_5", "not a number"), (b"7 50", "more than")],
)
def test_a_bad_word_is_not_read_as_zero(samples, read, kind, word, message):
    with pytest.raises(InputError, match=message):
        read(samples[kind].replace(b"7.50", word))


def test_a_header_that_claims_a_billion_nodes_is_refused(samples, build, read):
    side = 32_000
    sparse = samples["geotiff"]
    for tag, count in ((256, 4), (257, 3), (278, 3)):
        sparse = sparse.replace(*(struct.pack("<2H2I", tag, 3, 1, n) for n in (count, side)))
    counts = struct.pack("<2i", side, side)
    for data in (
        samples["surfer-6-ascii"].replace(b"4 3", b"32000 32000"),
        b"DSBB" + struct.pack("<2h", side, side) + samples["surfer-6-binary"][8:],
        samples["surfer-7"][:20] + counts + samples["surfer-7"][28:],
        samples["esri-ascii"].replace(b"s 4", b"s 32000").replace(b"s 3\n", b"s 32000\n"),
        build.gxf(POINTS=side, ROWS=side),
        samples["geosoft-grd compressed"][:8] + counts + samples["geosoft-grd compressed"][16:],
        sparse,
    ):
        with pytest.raises(InputError, match="over the limit of 25,000,000"):
            read(data)


def test_the_limit_holds_for_netcdf(samples, read, monkeypatch):
    monkeypatch.setattr("fielddetect.formats.grids.raster.MAX_NODES", 11)
    with pytest.raises(InputError, match="over the limit"):
        read(samples["netcdf"])


def test_small_files_that_unpack_hugely_are_refused(build, read):
    with pytest.raises(InputError, match="its header claims 12"):
        read(build.gxf('""""""~~~~~~%%%%%&\n', GTYPE=6))
    block = bytes(16) + zlib.compress(bytes(5_000_000))
    table = struct.pack("<4iqi", 0, 2, 1, 3, 540, len(block))
    with pytest.raises(InputError, match="unpacks to more"):
        read(build.geosoft(packed=True)[:512] + table + block)
    tiled = build.geotiff(tiled=True, blockxsize=16, blockysize=16, compress="deflate")
    for tag in (322, 323):
        tiled = tiled.replace(*(struct.pack("<2H2I", tag, 3, 1, n) for n in (16, 8192)))
    with pytest.raises(InputError, match="the limit"):
        read(tiled)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OWN + CHECKED)
@settings(max_examples=120)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 700),
            st.integers(0, 8) | st.none(),
            st.binary(max_size=8) | st.sampled_from(WORDS),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_bytes_give_a_sound_grid_or_a_message(samples, kind, edits):
    data = samples[kind]
    for place, removed, added in edits:
        place %= len(data) + 1
        data = data[:place] + added + data[place + (len(added) if removed is None else removed) :]
    source = Source("a", data)
    with suppress(InputError):
        if found := recognise(source):
            grid = read_grid(source, found)
            assert grid.values.shape == (len(grid.y), len(grid.x))
            assert not np.isinf(grid.values).any()
            assert (np.diff(grid.x) > 0).all() and (np.diff(grid.y) > 0).all()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_message_of_gdal_that_is_not_utf_8_prints_no_traceback(build, read, capfd):
    data = build.geotiff(tags={"scales": [0.25]})
    assert b"<Item " in data
    with suppress(InputError):
        read(data.replace(b"<Item ", b"<It \xe9 "))
    assert not capfd.readouterr().err


def test_a_cut_netcdf_4_file_never_reaches_the_library(shared_data, monkeypatch):
    data = (shared_data / "grids" / "gmt_alaska_gravity.nc").read_bytes()
    monkeypatch.delattr("fielddetect.formats.grids.gdal.in_memory")
    for length in (9, 30, 5000, len(data) - 1):
        with pytest.raises(InputError, match="shorter than its header"):
            read_grid(Source("a", data[:length]), "netcdf")
