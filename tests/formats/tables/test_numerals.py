import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.formats.tables.numerals import is_number, parse


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0,5", 0.5),
        ("-.5", -0.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("4\xa0400\xa0200,25", 4400200.25),
        ("1'234.5", 1234.5),
        ("−0.03", -0.03),
        ("0.03-", -0.03),
        ("１２.５", 12.5),
        ("1.250D+02", 125),
        ("1,250E-02", 0.0125),
        ("41.2 m", 41.2),
        ("50°30'36\"S", -50.51),
        ("4.2001 W", -4.2001),
    ],
)
def test_a_clear_number_reads_the_same_with_either_mark(cell, value):
    assert [parse(cell).value(mark) for mark in ".,"] == pytest.approx([value, value])


def test_three_digits_after_a_mark_read_both_ways():
    assert parse("1,234")[:2] == (1234, 1.234)
    assert not parse("0,234").is_ambiguous


@pytest.mark.parametrize(
    "cell",
    ["", "nan", "1_000", "08:10", "2024-05-01", "1.5.2024", "S12", "100N", "ca. 5", "1 2", "<5"],
)
def test_names_times_and_dates_are_not_numbers(cell):
    assert not is_number(cell)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_comes_back(value):
    assert parse(repr(value)).value(".") == value
    assert parse(repr(value).replace(".", ",")).value(",") == value
