import io
from contextlib import suppress
from datetime import datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.formats.book.reader import is_field_book, read_field_book
from fielddetect.formats.source import Source, load
from fielddetect.formats.tables.table import read_table
from fielddetect.model.errors import InputError


def table_of(text):
    return read_table(Source("book.csv", text if isinstance(text, bytes) else text.encode()))


def read(text, **options):
    table = table_of(text)
    assert is_field_book(table, options.get("columns"))
    return read_field_book(table, **options)


def book(times, header="time", above=""):
    rows = (f"S{i},{cell},{2600.125 + i}\n" for i, cell in enumerate(times.split("|")))
    return f"{above}station,{header},reading_mgal\n{''.join(rows)}"


def clocks(readings, form="%d %H:%M"):
    return "|".join(row.clock.strftime(form) for row in readings.rows)


def test_the_course_book_needs_its_scale(shared_data):
    table = read_table(load(shared_data / "meters/dial/synthetic_field_book.csv"))
    assert is_field_book(table, None)
    with pytest.raises(InputError, match=r"--scale.*--calibration"):
        read_field_book(table)
    rows = read_field_book(table, to_mgal=lambda dial: 1.053 * dial).rows
    assert (len(rows), rows[0].station, rows[-2].distance_m) == (23, "BASE_START", 200)
    assert rows[0].gravity_mgal == pytest.approx(2737.8)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", "8:05|12:50|13:20"),
        ("time", "8.05|12.50|13.20"),
        ("time", "0805|1250|1320"),
        ("heure", "8h05|12 h 50|13h20"),
        ("time", "8:05 AM|12:50 p.m.|1:20 PM"),
        ("time", "8:05|12:50|1:20"),
        ("time", "0.336805556|0.534722222|0.555555556"),
        ("elapsed (min)", "485|770|800"),
    ],
)
def test_times_as_people_write_them(header, times):
    assert clocks(read(book(times, header))) == "01 08:05|01 12:50|01 13:20"


@pytest.mark.parametrize("times", ["0|10|20", "8.25|8.5|8.75"])
def test_bare_numbers_need_a_unit(times):
    with pytest.raises(InputError, match="time_min=2"):
        read(book(times))
    assert len(read(book(times), columns="time_min=2")) == 3


@pytest.mark.parametrize(
    ("times", "expected", "warning"),
    [
        ("23:40|23:55|0:10", "01 23:40|01 23:55|02 00:10", "midnight"),
        ("16:00|17:00|8:00|8:10", "01 16:00|01 17:00|02 08:00|02 08:10", "next day"),
        ("8:00|18:10|8:20|8:30", "01 08:00|01 18:10|01 08:20|01 08:30", "out of order"),
        ("8:00|8:1x|8:20", "01 08:00|01 08:20", "Line 3: skipped"),
    ],
)
def test_a_clock_that_goes_back_is_explained(times, expected, warning):
    readings = read(book(times))
    assert clocks(readings) == expected
    assert warning in " ".join(readings.warnings)


def test_a_stamp_keeps_its_zone():
    row = read(book("2024-05-02T08:05:30-06:00|2024-05-02T08:15:00-06:00")).rows[0]
    assert row.utc() == datetime(2024, 5, 2, 14, 5, 30)


@pytest.mark.parametrize(
    "text",
    [
        book("2024-05-21,8:00|,9:00|2024-05-22,8:30", "date,time"),
        book("5/21/2024,8:00|,9:00|5/22/2024,8:30", "date,time"),
        book("8:00|9:00|8:30", above="Levee, 21 May 2024\n").replace("S2", "22.05.2024,,\nS2"),
    ],
)
def test_a_date_holds_until_the_next(text):
    assert clocks(read(text), "%y%m%d %H") == "240521 08|240521 09|240522 08"


def test_day_and_month_are_not_guessed():
    text = book("02/05/2024,8:00|,9:00", "date,time")
    with pytest.raises(InputError, match="date_dmy"):
        read(text)
    assert read(text, columns="date_mdy=date").rows[0].clock.month == 2


@pytest.mark.parametrize("header", ["", "Station,Time,Meter reading\n"])
def test_blanks_and_dittos_repeat_the_station(header):
    rows = 'Base,8:00,10.5\n",8:02,10.6\n",8:04,10.7\n1,8:10,11.5\n,8:12,11.6\n2,8:20,12.5\n'
    assert [row.station for row in read(header + rows).rows] == ["Base"] * 3 + ["1", "1", "2"]


def test_a_station_is_not_carried_past_a_lost_row():
    readings = read("station,time,reading\nA,8:00,1.5\nB,8:10,\n,8:12,2.5\nC,8:20,3.5\n")
    assert [row.station for row in readings.rows] == ["A", "C"]


def test_a_workbook_with_every_column():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    names = "Date,Line,Station,Meter,Time,Reading (µGal),SD,Meter height (cm),Elevation,Lat,Lon"
    workbook.active.append(names.split(","))
    for n in (1, 2):
        when = [datetime(2024, 5, 2), 7, n, "G-191", time(8, n)]
        workbook.active.append([*when, 2600125, 12, 21.5, 250.5, 50.1, 14.4])
    workbook.save(file)
    row = read(file.getvalue()).rows[1]
    assert (row.station, row.line, row.meter, row.position) == ("2", "7", "G-191", (50.1, 14.4))
    assert row.clock == datetime(2024, 5, 2, 8, 2)
    assert (row.gravity_mgal, row.sd_mgal, row.sensor_height_m, row.elevation_m) == pytest.approx(
        (2600.125, 0.012, 0.215, 250.5)
    )


@pytest.mark.parametrize(
    "text",
    [
        "station,time,reading,anomaly_mgal\nA,8:00,2600.5,0.1\nB,8:10,2600.6,0.2\n",
        "station,time,gravity\nA,8:00,980600.5\nA,8:10,980600.6\n",
        "station,x,time,gravity\nA,0,8:00,0.05\nB,2,8:10,0.06\n",
    ],
)
def test_station_tables_with_times_are_no_field_books(text):
    assert not is_field_book(table_of(text), None)


def test_no_other_real_file_is_claimed(shared_data):
    claimed = []
    for path in (*shared_data.glob("surveys/*"), *shared_data.glob("meters/*/*")):
        with suppress(InputError):
            claimed += [path.name] * is_field_book(read_table(load(path)), None)
    assert claimed == ["synthetic_field_book.csv"]


CELLS = [
    "",
    '"',
    "A",
    "1",
    "8:05",
    "0805",
    "8.5",
    "23:59",
    "1:20 PM",
    "2024-05-02",
    "1/2/24",
    "1e99",
]
NAMES = ["date", "day", "meter", "sd", "hi", "height", "x", "y", "lat", "lon", "time_min", "note"]


@given(
    st.lists(st.sampled_from(NAMES), min_size=2, max_size=2),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=4, max_size=4), max_size=6),
)
def test_any_book_is_read_or_refused(names, rows):
    lines = [["station", "time", *names, "reading"], *([*row, "2600.5"] for row in rows)]
    with suppress(InputError):
        table = table_of("".join(",".join(line) + "\n" for line in lines))
        is_field_book(table, None)
        assert {row.gravity_mgal for row in read_field_book(table).rows} == {2600.5}


def test_packed_degrees_do_not_pass_for_decimals():
    # Pegs 0.1" apart, from 50°06'59.5" on.
    tenths = [f"50.{6 + (595 + n) // 600:02}{(595 + n) % 600:03}" for n in range(10)]
    rows = (f"S{n},8:{n:02},2600.{n}25,{north},14.24105\n" for n, north in enumerate(tenths))
    text = "station,time,reading_mgal,lat,lon\n" + "".join(rows)
    with pytest.raises(InputError, match="lat_dms=4,lon_dms=5"):
        read(text)
    first = read(text, columns="lat_dms=4,lon_dms=5").rows[0]
    assert first.position[0] == pytest.approx(50 + 6 / 60 + 59.5 / 3600, abs=1e-7)
