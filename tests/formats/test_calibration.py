import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.formats.calibration import read_calibration
from fielddetect.inputs.opening import open_file
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options

TABLE = "counter,mgal,factor\n2000,2100.00,1.0500\n2100,2205.00,1.0510\n2200,2310.10,1.0520\n"


def read(folder, text):
    (folder / "table.csv").write_text(text)
    return read_calibration(str(folder / "table.csv"))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "".join(",".join(line.split(",")[::-1]) + "\n" for line in TABLE.split()),
        TABLE.replace(",", ";").replace(".", ","),
        "Meter G-191, 12 May 1998\n" + TABLE,
        "2000 2100.00\n2100 2205.00\n2200 2310.10\n",
    ],
)
def test_a_reading_between_steps(tmp_path, text):
    assert read(tmp_path, text)(2150) == pytest.approx(2257.55)


@pytest.mark.parametrize("reading", [1999, 2301])
def test_a_reading_outside_the_table_is_refused(tmp_path, reading):
    with pytest.raises(InputError, match="from 2000 to 2300"):
        read(tmp_path, TABLE)(reading)


def test_a_typing_error_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3"):
        read(tmp_path, TABLE.replace("2205.00", "2205.90"))(2150)


def test_several_meters_need_a_name(shared_data):
    path = shared_data / "meters/dial/G191_G193_calibration.tab"
    with pytest.raises(InputError, match='"G-191", "G-193"'):
        read_calibration(str(path))
    assert read_calibration(f"{path}:g193")(5150) == pytest.approx(5310.742)


def test_a_drive_letter_is_no_file_name():
    with pytest.raises(InputError, match=r"^C:table\.csv: there is no such file"):
        read_calibration("C:table.csv")


@given(st.integers(0, len(TABLE)), st.integers(0, 9), st.text("0123456789,.-e \n#G", max_size=5))
def test_any_damage_is_read_or_refused(tmp_path_factory, start, length, patch):
    text = TABLE[:start] + patch + TABLE[start + length :]
    with suppress(InputError):
        assert math.isfinite(read(tmp_path_factory.getbasetemp(), text)(2150))


def test_a_blank_value_is_not_filled_by_the_factor(tmp_path):
    with pytest.raises(InputError, match="line 2: the row has no value in mGal"):
        read(tmp_path, "counter,mgal,factor\n2000,,1.0500\n2100,2205.00,1.0510\n")


def test_a_last_row_that_is_cut_off_is_dropped_with_a_warning(tmp_path):
    assert "line 4: dropped" in read(tmp_path, TABLE[:-3]).notes[0]
    (book := tmp_path / "book.csv").write_text("station,time,dial\nA,8:05,2050.1\nB,8:15,2050.2\n")
    opened = open_file(book, Options(calibration=str(tmp_path / "table.csv")))
    assert any("line 4: dropped" in warning for warning in opened.content.warnings)
