from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.formats import positions
from fielddetect.formats.positions import FORMATS, gsi, level_book, read_positions, table, vector
from fielddetect.formats.source import Source, load
from fielddetect.model.errors import InputError


def read(text, **options):
    return read_positions(Source("pegs.csv", text.encode()), **options)


def first(found):
    return found.x[0], found.y[0], found.elevation_m[0]


# Pegs A and B in every format. A new format adds its files here.
SAMPLES = {
    vector: [
        b'<gpx><wpt lon="10" lat="20"><ele>250</ele><name>A</name></wpt>'
        b'<wpt lon="12" lat="25"><ele>251</ele><name>B</name></wpt></gpx>'
    ],
    gsi: [
        b"110001+0000000A 81..10+00010000 82..10+00020000 83..10+00250000 \n"
        b"110002+0000000B 81..10+00012000 82..10+00025000 83..10+00251000 \n"
    ],
    level_book: [b"Point,x,y,BS,FS,RL\nA,10,20,1.5,,250\nB,12,25,,0.5,\n"],
    table: [
        b"name,x,y,elevation\nA,10,20,250\nB,12,25,251\n",
        b"A 10 20 250\nB 12 25 251\n",
        "Point;E;N;Height\nA;10,0;20,0;250,0\nB;12,0;25,0;251,0\n".encode("utf-16"),
    ],
}


@pytest.mark.parametrize("own", FORMATS, ids=lambda module: module.__name__)
def test_each_recogniser_takes_its_own_files_and_no_others(own):
    for data in SAMPLES[own]:
        source = Source("pegs", data)
        assert own.recognise(source)
        assert {module for module in FORMATS if module.recognise(source)} == {own, table}
        found = read_positions(source)
        assert (found.names, first(found)) == (("A", "B"), (10, 20, 250))


@given(st.binary(min_size=1))
def test_any_bytes_fall_to_the_table_which_is_last(data):
    assert [module.recognise(Source("pegs", data)) for module in FORMATS][-1]


def test_a_format_needs_only_its_entry(monkeypatch):
    added = SimpleNamespace(
        recognise=lambda source: source.data.startswith(b"<pegs>"),
        read=lambda source, columns, need_names: (columns, need_names),
    )
    monkeypatch.setattr(positions, "FORMATS", (added, *FORMATS))
    assert read("<pegs>", columns="x,y", need_names=False) == ("x,y", False)
    assert read("name,x,y\nA,1,2\nB,3,9\n").names == ("A", "B")


@pytest.mark.parametrize(
    ("path", "name", "place"),
    [
        ("surveys/tunnel_positions.csv", "reference 1", (481048.835, 4400235.437, 1741.779)),
        ("meters/cg5/roodeplaat_positions.csv", "1", (28.36018922, -25.62180278, 1244.059)),
        ("meters/cg6/australia_cage_positions.csv", "1000", (118.884384, -32.453644, 335)),
    ],
)
def test_real_lists(shared_data, path, name, place):
    found = read_positions(load(shared_data / path))
    assert (found.names[0], first(found)) == (name, place)


@pytest.mark.parametrize("row", ["{p},{n},{e},{z},peg", "{p} {e} {n} {z}", "7;{p};{n};{e};{z};"])
def test_utm_in_either_order_is_a_stated_guess(row):
    rows = (row.format(p=101 + i, e=500100.5 + i, n=5600200.5, z=250.25) for i in range(3))
    found = read("\n".join(rows) + "\n")
    assert (found.names[0], first(found)) == ("101", (500100.5, 5600200.5, 250.25))
    assert "--station-columns" in found.warnings[0]


def test_the_option_overrules_and_is_named_in_errors():
    text = "1,10.5,20.5,3.5\n2,11.5,22.5,3.5\n"
    assert first(read(text, columns="name,y,x,elevation")) == (20.5, 10.5, 3.5)
    with pytest.raises(InputError, match="--station-columns lists 2"):
        read(text, columns="x,y")


@pytest.mark.parametrize("header", ["", "name,lon,lat,height\n"])
@pytest.mark.parametrize("angles", ["14°30'00\"W,50°15'36\"N", "14 30 00 W,50 15 36 N"])
def test_degrees_minutes_and_seconds(header, angles):
    found = read(f"{header}A,{angles},250.5\nB,{angles},251.5\n")
    assert found.geographic
    assert first(found) == pytest.approx((-14.5, 50.26, 250.5))


def test_height_above_the_sea_wins():
    found = read("Point,E,N,Ellipsoid height,Ortho height\nA,1,2,295,250\nB,3,9,296,251\n")
    assert first(found) == (1, 2, 250)


def test_a_plan_without_heights_needs_no_guess():
    found = read("station,x_m,y_m,elevation_m,reason\nA,0,0,,edge\nA,2,0,,centre of it\n")
    assert (found.names, found.warnings) == (("A", "A"), ())
    assert np.isnan(found.elevation_m).all()


def test_distance_alone():
    found = read("station,distance\nA,0\nB,2.5\n")
    assert (found.by_distance, found.x[1]) == (True, 2.5)


def test_names_are_optional_only_on_request():
    assert read("x,y\n1,2\n3,9\n", need_names=False).names is None
    with pytest.raises(InputError, match="names"):
        read("x,y\n1,2\n3,9\n")


CELLS = st.sampled_from(["", "A", "0", "1", "2.5", "50.12345", "500100.5", "50 15 36 N", "-9999"])


@given(
    st.sampled_from(["", "name,x,y,z\n", "id,lat,lon,line\n"]),
    st.lists(st.lists(CELLS, min_size=2, max_size=5), max_size=5),
    st.booleans(),
)
def test_any_list_is_read_or_refused(header, rows, need_names):
    with suppress(InputError):
        found = read(header + "".join(",".join(row) + "\n" for row in rows), need_names=need_names)
        assert np.isfinite([found.x, found.y]).all()


def test_a_header_narrower_than_its_rows_is_refused_though_few_of_its_names_are_known():
    rows = "".join(f"{n},100.1,50.000{n},14.000{n},a,b,c,d,e,east, north,2.0\n" for n in range(9))
    with pytest.raises(InputError, match="do not match the 12 values"):
        read("station,elevation,latitude,longitude,aa,bb,cc,dd,ee,ff,gg\n" + rows)


def test_our_own_list_keeps_its_system_with_its_header_in_capitals():
    rows = "".join(f"{n},{400_000 + n},5800000,EPSG:32633,EPSG:3857\n" for n in range(4))
    frame = read("STATION,X_M,Y_M,CRS,OWN_CRS\n" + rows).clues.frame
    assert (frame, frame.own) == ("EPSG:32633", "EPSG:3857")
