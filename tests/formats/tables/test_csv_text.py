import csv
import io
import random

import pytest

from fielddetect.formats.levelling import read_heights
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Source
from fielddetect.formats.tables.csv_text import as_typed, csv_text


@pytest.mark.parametrize("separator", ",;|\t ")
@pytest.mark.parametrize("formula", ["=1+1", " =1+1", '"=1+1"', "+1+1", "-1+1", "@SUM(1)"])
def test_no_way_of_splitting_lays_a_formula_bare(separator, formula):
    name = f"Süd{separator}{formula}"
    text = csv_text(["x", "station"], [["1", name]])
    for split_on in ",;|\t ":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=split_on) for cell in row]
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    [_, [_, written]] = csv.reader(io.StringIO(text))
    assert as_typed(written) == " ".join(name.split())


def test_a_semicolon_is_quoted_and_harmless_text_is_left():
    row = ["a;b", "-1.5", "POLYGON ((-1.0 -2.0, -3.5 -4.0))", "give --crs, or x = -3 m."]
    line = csv_text(list("abcd"), [row]).splitlines()[1]
    assert line.startswith('"a;b",-1.5,')
    assert next(csv.reader([line])) == row


@pytest.mark.parametrize("text", ["5 +/- 2", "5 +/-0.2m", "5 +-2", "A -> B", "a => b", "x == 3"])
def test_signs_among_words_are_left(text):
    assert csv_text([text], []) == f"{text}\n"


def test_any_name_comes_back():
    rng = random.Random(100)
    for _ in range(5000):
        name = " ".join("".join(rng.choices("a1'' ;|,\"=+-@#/(>", k=rng.randint(1, 8))).split())
        [[written, _]] = csv.reader(io.StringIO(csv_text([name, "x"], [])))
        assert as_typed(written) == name


def test_a_peg_list_gives_its_names_back():
    text = csv_text(["station", "x_m", "y_m"], [["-5N", "0", "0"], ["a;-3", "2", "0"]])
    assert read_positions(Source("pegs.csv", text.encode())).names == ("-5N", "a;-3")


@pytest.mark.parametrize("read", [read_positions, read_heights])
def test_a_reduced_table_gives_its_names_back_as_a_list_of_pegs(read):
    names = ("L1 -2,5", "L1 -20/5", "a;-3", "-5N", "P;7")
    header = ["station", "x_m", "y_m", "elevation_m", "gravity_mgal", "visits", "anomaly_mgal"]
    rows = [
        [name, f"{2 * i}.0", "0.0", "10.0", "0.01", "1", "0.01"] for i, name in enumerate(names)
    ]
    assert read(Source("stations.csv", csv_text(header, rows).encode())).names == names
