import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.formats.source import Source, load
from fielddetect.formats.stations import read_stations
from fielddetect.formats.tables.table import read_table
from fielddetect.model.errors import InputError

X, Y = [0, 5, 10, 0, 5, 10], [0, 0, 0, 4, 4, 4]
G = [0.012, -0.034, 0.021, 0.005, -0.047, 0.018]
HEIGHT = [250.1, 250.4, 250.2, 250.9, 250.6, 250.3]
NAMES = ["A", "B", "C", "D", "E", "F"]
LON, LAT = [14.4 + x * 1e-5 for x in X], [50.1 + y * 1e-5 for y in Y]


def text_of(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def read(text, **options):
    return read_stations(read_table(Source("a.csv", text.encode())), **options)


def assert_is_the_site(table):
    assert np.array([table.x, table.y, table.values]) == pytest.approx(np.array([X, Y, G]))


def test_a_plain_table_gives_no_warning():
    table = read(text_of("x_m,y_m,anomaly_mgal", X, Y, G))
    assert_is_the_site(table)
    assert not (table.warnings or table.geographic or table.by_distance or table.observed)


def test_the_simulated_table_reads_without_a_guess():
    header = (
        "# Synthetic, noise 5 µGal\n# x, y: 3, 4\nstation,x_m,y_m,elevation_m,anomaly_mgal,sd_mgal"
    )
    table = read(text_of(header, NAMES, X, Y, HEIGHT, G, [0.005] * 6))
    assert_is_the_site(table)
    assert (table.names, table.warnings) == (tuple(NAMES), ())
    assert (table.elevation_m.tolist(), table.sd.tolist()) == (HEIGHT, [0.005] * 6)


def test_the_reduced_table_reads_without_a_guess():
    header = (
        "station,x_m,y_m,latitude,longitude,elevation_m,gravity_mgal,sd_mgal,visits,"
        "tide_mgal,latitude_mgal,free_air_mgal,bouguer_mgal,anomaly_mgal"
    )
    one, none = [1.5] * 6, [""] * 6
    rest = LAT, LON, HEIGHT, one, ["", *one[1:]], [2] * 6, none, one, one, one
    table = read(text_of(header, NAMES, X, Y, *rest, G))
    assert_is_the_site(table)
    assert table.warnings == ()
    assert read(text_of(header, NAMES, none, none, *rest, G)).geographic
    with pytest.raises(InputError, match='"anomaly_mgal" is empty'):
        read(text_of(header, NAMES, X, Y, *rest, none))


def test_units_and_order_follow_the_names():
    columns = np.multiply(G, 1000), np.divide(Y, 1000), np.divide(X, 0.3048), [4] * 6, [120] * 6
    table = read(text_of("ANOMALY [µGal],Northing (km),Easting (ft),Error,z_cm", *columns))
    assert_is_the_site(table)
    assert (table.sd[0], table.elevation_m[0]) == pytest.approx((0.004, 1.2))


@pytest.mark.parametrize(
    ("header", "options", "mgal", "warning"),
    [
        ("x,y,g", {}, 1, "read in mGal"),
        ("# Portugal\nx,y,g", {}, 1, "read in mGal"),
        ("# noise 5 µGal\nx,y,g", {}, 1, "read in mGal"),
        ("Gravity in µGal\nx,y,g", {}, 0.001, "read in µGal"),
        ("x,y,g_mgal", {"units": "gu"}, 0.1, "As --units says"),
        ("x,y,z", {"units": "ugal"}, 0.001, "taken as gravity"),
    ],
)
def test_the_unit_in_use_is_stated(header, options, mgal, warning):
    table = read(text_of(header, X, Y, G), **options)
    assert table.values == pytest.approx(np.multiply(G, mgal))
    assert [warning in note for note in table.warnings] == [True]


@pytest.mark.parametrize(("unit", "scale"), [("", 1), ("", 1000), ("_ugal", 1000)])
def test_absolute_gravity_is_recognised(unit, scale):
    table = read(text_of(f"x,y,g{unit}", X, Y, np.add(G, 981_000) * scale))
    assert table.observed
    assert table.values - 981_000 == pytest.approx(G, abs=1e-6)


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "#N/A", "-9999", "99999.0", "1e30", "ca. 3"])
@pytest.mark.parametrize("column", [0, 2])
def test_a_row_without_a_value_is_dropped_by_number(cell, column):
    row = ["7", "2", "0.01"]
    row[column] = cell
    table = read(text_of("x_m,y_m,anomaly_mgal\n" + ",".join(row), X, Y, G))
    assert_is_the_site(table)
    assert [note[:15] for note in table.warnings] == ["Line 2: dropped"]


def test_nines_among_their_like_are_data():
    assert read("distance_m,g_ugal\n997,-990\n998,-999\n999,-950\n").x.tolist() == [997, 998, 999]


def test_a_row_without_a_height_is_kept():
    table = read(text_of("x,y,elevation,g_mgal", X, Y, [-9999, *HEIGHT[1:]], G))
    assert np.isnan(table.elevation_m).tolist() == [True] + [False] * 5
    assert table.warnings[0].startswith("Line 2: kept with no height")


def test_degrees_stay_degrees_and_a_lost_fix_is_dropped():
    table = read(text_of("Lat,Lon (W),g_mgal\n0,0,0.5", LAT, LON, G))
    assert table.geographic
    assert (table.x.tolist(), table.y.tolist()) == ([-value for value in LON], LAT)
    assert table.warnings[0].startswith("Line 2: dropped")


def test_degrees_never_pass_silently_for_metres():
    text = text_of("x,y,g_mgal", LON, LAT, G)
    with pytest.raises(InputError, match=r"look like degrees.*--columns"):
        read(text)
    assert read(text, columns="lon=x,lat=y").x.tolist() == LON
    assert "could be degrees" in read(text, columns="x,y,gravity").warnings[0]
    with pytest.raises(InputError, match="look like degrees"):
        read(text_of("x,y,g_mgal", X, Y, np.multiply(Y, 20) + 978_000))
    region = text_of("x,y,g_mgal", np.add(X, 20.25), np.add(Y, -30.25), G)
    assert "could be degrees" in read(region).warnings[0]


@pytest.mark.parametrize(
    ("columns", "order"),
    [
        ((X, Y, G), "x,y,gravity"),
        ((NAMES, X, Y, G), "name,x,y,gravity"),
        ((range(1, 7), X, Y, G), "name,x,y,gravity"),
        ((X, Y, HEIGHT, G), "x,y,elevation,gravity"),
        ((X, Y, G, [0.005] * 6), "x,y,gravity,sd"),
    ],
)
def test_columns_with_no_header_are_a_stated_guess(columns, order):
    table = read(text_of("Church survey north", *columns, separator=" "))
    assert_is_the_site(table)
    assert f"read as {order}." in table.warnings[0]


def test_a_utm_northing_may_come_first():
    table = read(text_of("", np.add(Y, 4_400_000), np.add(X, 481_000), G))
    assert (table.x - 481_000).tolist() == X


@pytest.mark.parametrize(
    "text",
    [
        text_of("", X, Y, np.abs(G), HEIGHT),
        text_of("", NAMES, X, Y, HEIGHT),
        text_of("", [104, 101, 207, 203, 305, 301], X, Y, G),
        text_of("", range(0, 12, 2), HEIGHT, G),
        text_of("", G, range(6)),
        text_of("", LAT, LON, G),
        text_of("y x g", Y, X, G, G, separator=" "),
        text_of("x,g", X, [1] * 6, [25] * 6),
        text_of("x,y,temperature", X, Y, G),
        text_of("station,x,y,z", NAMES, X, Y, HEIGHT),
        text_of("x,y,g1,g2", X, Y, G, G),
        text_of("x,y,gravity,bouguer", X, Y, G, G),
        text_of("x,row,g", X, Y, G),
        text_of("line,distance,g", Y, X, G),
        text_of("station,g", range(6), G),
        text_of("x,y,time,reading", X, Y, ["08:00"] * 6, G),
        text_of("lat,lon,g", np.add(X, 5000), Y, G),
    ],
)
def test_ambiguous_columns_are_refused_with_the_way_out(text):
    with pytest.raises(InputError, match="--columns"):
        read(text)


def test_a_lost_micro_sign_is_refused_with_the_way_out():
    text = text_of("x,y,g (?Gal),sd (?Gal)", X, Y, np.multiply(G, 1000), [5] * 6)
    with pytest.raises(InputError, match="--units"):
        read(text)
    assert_is_the_site(read(text, units="ugal"))
    assert read(text, units="ugal").sd[0] == 0.005


def test_mixed_units_are_refused():
    with pytest.raises(InputError, match="mixes units"):
        read("distance,g_mgal\n0,5 µGal\n1,6 µGal\n")


@pytest.mark.parametrize(
    "columns", ["y,x,-,gravity", "x=2,y=1,gravity=4", "X=east, gravity=b", "gravity=B (µGal)"]
)
def test_the_option_settles_the_columns(columns):
    text = text_of("North,East,anomaly,B (µGal)", Y, X, HEIGHT, np.multiply(G, 1000))
    assert_is_the_site(read(text, columns=columns))
    assert read(text, columns=columns).warnings == ()


@pytest.mark.parametrize(
    "columns", ["x,y", "x,y,foo", "x,x,g", "x=9", "x=1,y=1", "x,y=2", "gravity=none", "x,y,-"]
)
def test_a_wrong_option_is_refused(columns):
    with pytest.raises(InputError, match="--columns"):
        read(text_of("x,y,g", X, Y, G), columns=columns)


def test_magnetic_values_are_read_only_on_request():
    text = text_of("x,y,anomaly (nT)", X, Y, G)
    for options in {}, {"columns": "x,y,gravity"}, {"units": "mgal"}:
        with pytest.raises(InputError, match=r"magnetic values \(nT\)"):
            read(text, **options)
    table = read(text, accept_magnetic=True)
    assert (table.unit, table.values.tolist()) == ("nT", G)


@pytest.mark.parametrize("style", ["{:.4f}", "{:.3e}"])
def test_a_file_cut_anywhere_in_its_last_row_gives_only_true_values(style):
    text = text_of("x_m,y_m,anomaly_mgal", X, Y, map(style.format, G))
    for end in range(text.rindex("\n", 0, -1) + 2, len(text) - 1):
        table = read(text[:end])
        assert table.values.tolist() == G[:5]
        assert table.warnings[0].startswith("Line 7: dropped")
    assert read(text[:-1]).values.tolist() == G


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "first", "kind"),
    [
        ("surveys/tunnel_profile.csv", 39, (-20, 0, 342.668998), {"by_distance"}),
        ("surveys/basin_profile.txt", 176, (0, 0, 1.195), {"by_distance"}),
        ("surveys/synthetic_cavity.dat", 100, (0, 0, 0.000654), {"by_distance"}),
        ("surveys/laguna_del_maule.grv", 191, (362472.4, 6008599.5, -11.5534), set()),
        ("surveys/synthetic_kimberlite.obs", 961, (557000, 7133300, -0.21519), set()),
        ("regional/raglan.mag", 1638, (509, 42958, 42.9), {"magnetic"}),
        (
            "regional/south_africa_gravity.txt.xz",
            14559,
            (17.719, -34.3915, 979724.79),
            {"geographic", "observed"},
        ),
        (
            "regional/cornwall_magnetic.csv.xz",
            79581,
            (-3.44315, 51.09064, 40),
            {"geographic", "magnetic"},
        ),
    ],
)
def test_real_tables(shared_data, name, count, first, kind):
    table = read_stations(read_table(load(shared_data / name)), accept_magnetic=True)
    assert len(table) == count
    assert (table.x[0], table.y[0], table.values[0]) == pytest.approx(first, abs=1e-6)
    flags = ("by_distance", "geographic", "observed")
    assert {flag for flag in flags if getattr(table, flag)} == kind - {"magnetic"}
    assert (table.unit == "nT") == ("magnetic" in kind)


def test_meter_dumps_and_position_lists_do_not_pass_for_station_tables(shared_data):
    paths = [*shared_data.glob("meters/[bc]*/*"), shared_data / "surveys/tunnel_positions.csv"]
    assert len(paths) > 20
    for path in paths:
        with pytest.raises(InputError):
            read_stations(read_table(load(path)))


@given(
    rows=st.lists(
        st.tuples(st.floats(1e3, 7e6), st.floats(1e3, 7e6), st.floats(-500, 500)),
        min_size=2,
        max_size=12,
    ),
    order=st.permutations(range(3)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    style=st.sampled_from(["{:.4f}", "{:.2f}", "{:.9e}"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"]),
)
def test_any_table_comes_back(rows, order, marks, style, encoding):
    separator, decimal = marks
    rows = [(x + 0.37, y + 0.37, g) for x, y, g in np.round(rows, 1)]  # never a dummy
    names = ["x_m", "y_m", "anomaly_µGal"]
    columns = [[style.format(row[i]).replace(".", decimal) for row in rows] for i in order]
    text = text_of(separator.join(names[i] for i in order), *columns, separator=separator)
    table = read_stations(read_table(Source("a", text.encode(encoding))))
    assert np.c_[table.x, table.y, table.values * 1000] == pytest.approx(np.array(rows))
    assert table.warnings == ()


PIECES = [
    *',;\t \n\n"#-.()°',
    "0",
    "1",
    "25",
    "1,234",
    "1e308",
    "-9999",
    "x",
    "lat",
    "lon",
    "g",
    "m",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 30), st.sampled_from(PIECES)), max_size=6
)
HEADERS = st.sampled_from(["", "6", "x,y,z,g", "lat,lon,sd,anomaly", "# distance,h,g,sd"])


def assert_read_or_refused(data, **options):
    try:
        table = read_stations(read_table(Source("a.csv", data)), **options)
    except InputError as error:
        assert str(error).startswith("a.csv")
    else:
        assert len(table) > 0
        assert np.isfinite([table.x, table.y, table.values]).all()


@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(lambda parts: "".join(parts).encode()))
def test_no_input_crashes(data):
    assert_read_or_refused(data)


@given(HEADERS, EDITS, st.none() | st.sampled_from(["x,y,-,g", "g=1", "lat=1,lon=2,g=3,sd=4", ","]))
def test_no_damage_to_a_table_crashes(header, edits, columns):
    text = text_of(header, X, Y, HEIGHT, G)
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    assert_read_or_refused(text.encode(), columns=columns)


XYZ_LINES = """\
//Flight 1
//Date 2024/05/21
Line  10
  100.0  200.0  51.5  -0.012
  102.0  200.0     *  -0.034
Line  20.1
  100.0  205.0  52.5       *
  102.0  205.0  53.5  -0.056
Tie  900
  101.0  202.0  54.5  -0.078
"""


@pytest.mark.parametrize("names", ["/  X  Y  ch1  ch2\n/==== ==== ==== ====\n/\n", "X Y ch1 ch2\n"])
@pytest.mark.parametrize("separator", [" ", "\t"])
def test_geosoft_lines(names, separator):
    text = "/ XYZ EXPORT [05/21/2024]\n" + names + XYZ_LINES
    text = "".join(separator.join(line.split()) + "\n" for line in text.splitlines())
    table = read_table(Source("a", text.encode()))
    assert (table.format, table.survey_lines, len(table.rows), table.notes) == (
        "geosoft-xyz",
        3,
        5,
        (),
    )
    stations = read_stations(table, columns="gravity=ch2", units="mgal")
    assert stations.values.tolist() == [-0.012, -0.034, -0.056, -0.078]
    assert stations.y.tolist() == [200, 200, 205, 202]
    [dropped] = stations.warnings
    assert '"*"' in dropped
    with pytest.raises(InputError, match="gravity=NAME"):
        read_stations(table, accept_magnetic=True)


def test_real_geosoft_lines_with_no_gravity(shared_data):
    path = shared_data / "grids/geosoft_lines_ground.xyz"
    table = read_table(load(path))
    stations = read_stations(table, accept_magnetic=True, first_channel=True)
    assert (table.format, table.width) == ("geosoft-xyz", 22)
    assert len(stations) == len(path.read_text().strip().splitlines()) - 4
    assert (stations.values[0], stations.unit) == (4.98, None)
    assert read_stations(table, columns="gravity=220Hz_Q").values[0] == 4.63


def test_marked_lines_with_no_y_are_not_merged():
    with pytest.raises(InputError, match="several lines"):
        read("distance elevation gravity\nLine 1\n0 5 0.1\n2 5 0.2\nLine 2\n0 5 0.3\n2 5 0.4\n")


def test_a_named_station_is_no_line_marker():
    table = read_table(Source("a", b"Line 1\nA1 0.51\nBase 0.10\nA2 0.52\nA3 0.53\n"))
    assert table.format == "table" and ("Base", "0.10") in [row.cells for row in table.rows]


@pytest.mark.parametrize(
    ("name", "unit", "scale"),
    [
        *((name, None, 1) for name in ("z", "value", "thdr", "tilt", "dz (mGal/m)", "elevation_m")),
        ("value (uGal)", "mGal", 1e-3),
        ("tmi", "nT", 1),
    ],
)
def test_a_lone_column_of_any_name_can_be_mapped(name, unit, scale):
    table = read(f"x,y,{name}\n0,0,1e-9\n5,0,2.5\n0,5,-3\n", accept_magnetic=True)
    assert table.values == pytest.approx(np.array([1e-9, 2.5, -3]) * scale, abs=0)
    assert (table.unit, table.elevation_m, table.warnings) == (unit, None, ())


def test_an_unknown_column_is_not_gravity():
    with pytest.raises(InputError, match="no column is named as gravity"):
        read("x,y,thdr\n0,0,1\n5,0,2.5\n0,5,-3\n")


def test_a_levelled_point_is_not_told_as_dropped_but_an_illegible_reading_is():
    table = read(text_of("x,y,elevation,g_mgal", X, Y, HEIGHT, G) + "5,9,249.0,\n0,9,249.1,?!\n")
    assert_is_the_site(table)
    told = {note.split(",")[0] for note in table.warnings}
    assert {"Line 8: taken as levelled points only", "Line 9: dropped"} <= told
