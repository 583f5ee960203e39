import math
from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.acquisition.profiles import load_profile, parse_profile
from fielddetect.formats.meters import DamagedLine


def after(*lines, fields=None):
    """A parser that has read these lines: generic-csv's, unless `fields` describes another."""
    profile = parse_profile(f"[fields]\n{fields}", "p") if fields else load_profile("generic-csv")
    parser = profile.parser()
    for line in lines:
        parser.feed(line, 1)
    return parser


@pytest.mark.parametrize(
    ("line", "clock", "zone", "sd"),
    [
        ("P1,4321.125", datetime.min, None, None),
        ("P1, 7:30, 4321.125", datetime(1900, 1, 1, 7, 30), None, None),
        ("P1,2025-05-12 07:30:15,4321.125,", datetime(2025, 5, 12, 7, 30, 15), None, None),
        ('"P1",2025-05-12T07:30:15Z,4321.125,0.02', datetime(2025, 5, 12, 7, 30, 15), 0, 0.02),
        ("P1,2025-05-12T07:30-03:30,43\x1321.125", datetime(2025, 5, 12, 7, 30), -3.5, None),
    ],
)
def test_generic_lines(line, clock, zone, sd):
    r = after().feed(line, 7)
    assert (r.station, r.gravity_mgal, r.source_line, r.tide_applied) == ("P1", 4321.125, 7, False)
    assert (r.clock, r.utc_offset_h, r.sd_mgal) == (clock, zone, sd)


@pytest.mark.parametrize(
    "line",
    [
        *(f"P1,{value}" for value in ("nan", "inf", "1e99", "", "1_000", "٤٣", "43\x0021.1")),
        "4321.125",
        ",4321.125",
        "P\ufffd1,4321.125",
        "P1,4321.125,0.02",
        "P1,1230,0.02",
        "P1,4321,125",
        "P1,07:30,4321,125",
        "P1,25:00,4321.125",
        "P1,03/04/2025 07:30,4321.125",
        "P1,07:30,4321.125,-0.02",
        "P1,07:30,4321.125,0.02,9",
        "07:30:00,4321.125",
    ],
)
def test_what_is_damaged_or_ambiguous_is_refused(line):
    with pytest.raises(DamagedLine):
        after().feed(line, 1)


def test_the_tail_of_a_line_does_not_pass_for_a_shorter_layout():
    parser = after("P1,07:30,4321.125,0.02")
    for part in ("4321.125,0.02", "P2,07:35,4321.1"):
        with pytest.raises(DamagedLine):
            parser.feed(part, 2)
    assert parser.feed("P2,07:35,4321.100", 3).sd_mgal is None


def test_a_header_sets_order_and_units():
    parser = after("# site", "Gravity (µGal),Easting,Northing,elevation_ft,sd,Peg,remark,tilt_x")
    r = parser.feed("1500,10,20,100,12,A,wet,-8", 3)
    assert (r.station, r.xy_m, r.tilt_arcsec) == ("A", (10, 20), 8)
    assert (r.gravity_mgal, r.sd_mgal, r.elevation_m) == pytest.approx((1.5, 0.012, 30.48))
    assert [text for text in parser.remarks if "remark" in text]


@pytest.mark.parametrize(
    "header", ["station,elevation", "x,gravity", "station,gravity_gal", "gravity,reading"]
)
def test_rows_under_an_unusable_header_are_not_read_by_default(header):
    parser = after()
    for line in (header, "101,350.25"):
        with pytest.raises(DamagedLine, match="header"):
            parser.feed(line, 1)
    parser.feed("station,gravity", 3)
    assert parser.feed("101,350.25", 4)


def test_part_of_a_repeated_header_changes_nothing():
    parser = after("station,gravity_ugal")
    parser.feed("station,gravity_mgal", 2, ended=False)
    with pytest.raises(DamagedLine):
        parser.feed("station,gravity", 3)
    assert parser.feed("A,1500", 4).gravity_mgal == 1.5


@pytest.mark.parametrize(
    ("fields", "line"),
    [
        (None, "P1,4321.125"),
        (None, "P1,2025-05-12T07:30:15Z,4321.125,0.025"),
        (None, "P1,4.321125e+03"),
        ('columns = ["gravity", "time"]', "4321.125,2025-05-12T07:30:15+02:00"),
        ('columns = ["gravity", "-"]', "4321.125,12.60"),
        (r"pattern = 'G=(?P<gravity>[\d.]+)'", "G=4321.125"),
        (r"pattern = 'G=(?P<gravity>[\d.]+) mGal'", "G=4321.125 mGal"),
        (r"pattern = '(?P<gravity>[\d.]+);(?:(?P<sd>[\d.]+);)?'", "4321.125;0.025;"),
    ],
)
def test_without_its_end_only_the_whole_line_counts(fields, line):
    parser = after(line, fields=fields)
    for end in range(1, len(line)):
        with pytest.raises(DamagedLine):
            parser.feed(line[:end], 2, ended=False)
    assert parser.feed(line, 2, ended=False).gravity_mgal == 4321.125


@pytest.mark.parametrize(
    ("earlier", "fields", "line"),
    [
        ([], None, "P1,4321.125"),
        (["P1,4321"], None, "P1,4321"),
        (["4.125,1.5"], 'columns = ["gravity", "station"]', "4.125,1.5"),
    ],
)
def test_a_line_whose_full_form_cannot_be_known_is_refused(earlier, fields, line):
    with pytest.raises(DamagedLine, match="no end"):
        after(*earlier, fields=fields).feed(line, 2, ended=False)


def test_every_part_of_a_description():
    parser = after(
        "Logger 2.1",
        "// comment",
        fields=r"""
        columns = ["line", "station", "date", "time", "gravity", "-", "tilt_x", "tilt_y", "tide",
                   "latitude", "longitude", "sensor_height"]
        delimiter = ";"
        decimal_mark = ","
        prefix = "\u0002"
        comment = "//"
        ignore = 'Logger'
        units = "gu"
        scale = 2
        tilt_scale = 10
        tide_applied = true
        date_format = "%d%m%y"
        time_format = "%H.%M"
        """,
    )
    line = "\x023;A 1;040325;17.05;100,5;ok;0,3;-0,4;0,6;50,5;345;0,3"
    r = parser.feed(line, 3)
    assert (r.line, r.station, r.clock) == ("3", "A 1", datetime(2025, 3, 4, 17, 5))
    assert (r.gravity_mgal, r.tilt_arcsec, r.tide_mgal) == pytest.approx((20.1, 5, 0.06))
    assert (r.position, r.sensor_height_m, r.tide_applied) == ((50.5, -15), 0.3, True)
    for damaged in (line[1:], line.replace("100,5", "1.005"), line.replace("0,6", "")):
        with pytest.raises(DamagedLine):
            parser.feed(damaged, 4)


PARTS = ["station", "gravity", "time", "date", "x", "07:30", "1.5", "-", '"', "Z", "", " ", "\t"]


@pytest.mark.slow
@given(st.lists(st.lists(st.sampled_from(PARTS) | st.text(max_size=4), max_size=5)), st.booleans())
def test_any_text_gives_a_finite_reading_or_damage(rows, ended):
    for parser in (after(), load_profile("lacoste-aliod").parser()):
        for cells in rows:
            with suppress(DamagedLine):
                reading = parser.feed(",".join(cells), 1, ended=ended)
                assert reading is None or math.isfinite(reading.gravity_mgal)
