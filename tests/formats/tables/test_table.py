import datetime
import io

import openpyxl
import pytest

from fielddetect.formats.source import Source
from fielddetect.formats.tables import sheet
from fielddetect.formats.tables.table import read_table
from fielddetect.model.errors import InputError

ROWS = "0,1.25\n2,1.75\n4,2.25\n"


def table(text):
    return read_table(Source("a.csv", text.encode()))


def workbook(**worksheets):
    book = openpyxl.Workbook()
    for title, rows in worksheets.items():
        worksheet = book.create_sheet(title)
        for row in rows:
            worksheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return Source("a.xlsx", saved.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n" + ROWS,
        "Crypt of St Anne, 2024\n\nDensity,1.9\n# by the crew\na,b\n" + ROWS + ",\n,\n",
        "# a,b\n" + ROWS,
        "# columns: a b\n" + ROWS,
        "sep=,\na,b\n" + ROWS,
        "a,b,\n0,1.25,\n\n2,1.75\na,b,\n4,2.25,\n",
        '"a" , "b"\n"0" , "1.25"\n"2","1.75"\n"4","2.25"',
        'a,b\n0,"1,25"\n2,"1,75"\n4,"2,25"\n',
        "a;b\n0;1,25\n2;1,75\n4;2,25\n",
        "a b\n0 1,25\n2 1,75\n4 2,25\n",
        "a\t\tb\n0\t\t1.25\n2\t1.75\n4\t\t\t2.25\n",
        "  a    b\n---  ---\n  0 1.25  # windy\n  2\t1.75\n  4 2.25\n",
        "```\na|b\n-|-\n0|1.25\n2|1.75\n4|2.25\n```\n",
    ],
)
def test_layouts_give_the_same_table(text):
    found = table(text)
    assert found.header == ("a", "b")
    assert [found.numbers(i).values.tolist() for i in (0, 1)] == [[0, 2, 4], [1.25, 1.75, 2.25]]


def test_a_field_book_keeps_its_text_and_line_numbers():
    book = table(
        'station,time,reading,note\n\nbase 1,08:00,2600.1,"wind,\nrain"\nA,08:10,2600.2,\n'
    )
    assert book.rows == (
        (3, ("base 1", "08:00", "2600.1", "wind, rain")),
        (5, ("A", "08:10", "2600.2", "")),
    )


def test_a_no_break_space_in_a_name_is_a_space():
    assert table("name,a\nbase\xa01,0.5\n").cells(0) == ["base 1"]


def test_stray_quotes_do_not_swallow_rows():
    assert len(table('a,b,note\n0,1.5,"\n1,2.5,\n2,3.5,"\n').rows) == 3


def test_units_join_their_names():
    assert table("a,b\nm,[µGal]\n" + ROWS).header == ("a (m)", "b (µGal)")
    assert table("a (m) b (µGal)\n0 1.5\n1 2.5\n").header == ("a (m)", "b (µGal)")


def test_a_count_line_is_checked():
    assert (table("3\n" + ROWS).stated_count, table("3\n" + ROWS).notes) == (3, ())
    assert "announces 5 rows, but 3" in table("5\n" + ROWS).notes[0]


@pytest.mark.parametrize(
    "line", ["6", "6,2,75", "Total,5.25", "# 6,2.75", "end of line", "6,2.7", "6,2.", "6,2"]
)
def test_a_line_that_is_no_whole_row_is_left_out_by_number(line):
    found = table("a,b\n" + ROWS + line)
    assert len(found.rows) == 3
    assert [note[:7] for note in found.notes] == ["Line 5:"]


@pytest.mark.parametrize("line", ["6,2,75,", "2.75,windy"])
def test_a_shifted_row_does_not_hide_behind_a_remark_column(line):
    found = table("a,b,note\n" + ROWS.replace("\n", ",\n") + line + "\n")
    assert len(found.rows) == 3
    assert found.notes[0].startswith("Line 5: dropped")


def test_a_row_of_sums_needs_no_label():
    found = table("a,b\n" + ROWS + "6,0.50\n12,5.75\n")
    assert (len(found.rows), found.notes[0][:28]) == (4, "Line 6: dropped as a summary")


def test_a_last_number_that_cannot_be_checked_is_pointed_out():
    assert 'stops after "-4"' in table("a,b\n0,-12\n1,3\n2,-4").notes[0]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n0,5;1,250\n1,5;2,500\n", [1.25, 2.5]),
        ("a;b\n0;1,250\n1;2,500\n", [1.25, 2.5]),
        ("a;b\n0,5;1.250\n1,5;750\n", [1250, 750]),
        ('a,b\n0.5,"1,250"\n1.5,750\n', [1250, 750]),
        ("a;b\n0.5;1,250\n1.5;0,75\n", [1.25, 0.75]),
        ("a,b\n0,(0.5)\n1,0.25\n", [-0.5, 0.25]),
    ],
)
def test_the_other_cells_settle_a_doubtful_number(text, values):
    assert table(text).numbers(1).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a;b\n0,5;41.217\n1,5;41.222\n", 'line 2: the mark in "41.217"'),
        ('a,b\n0,"1,250"\n1,"2,500"\n', "decimals or for thousands"),
        ("a,b\n0,1\n1,2\n12,5,3\n", "line 4.*semicolons"),
        ("a,b\n" + ROWS + "b,c\n" + ROWS, "line 5: a second table"),
        ("a,b\n", "no rows of numbers"),
    ],
)
def test_what_is_ambiguous_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        table(text).numbers(1)


def test_the_number_of_cells_is_bounded(monkeypatch):
    monkeypatch.setattr(sheet, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="more than 5 cells"):
        table(ROWS)


def test_a_workbook_gives_its_longest_sheet():
    day = datetime.datetime(2024, 5, 1)
    rows = [[None, day, datetime.time(8, i), i, 1.125] for i in range(3)]
    data = [["Crypt"], [], [None, "date", "time", "a", "b"], *rows]
    found = read_table(workbook(Notes=[["base", 1, 2]], Data=data))
    assert found.header == ("", "date", "time", "a", "b")
    assert found.rows[0] == (4, ("", "2024-05-01", "08:00:00", "0", "1.125"))
    assert found.numbers(4).values.tolist() == [1.125] * 3
    assert '"Data"' in found.notes[0]


def test_a_workbook_with_whole_lines_in_one_column_is_split():
    found = read_table(workbook(Data=[[line] for line in ("a,b\n" + ROWS).split()]))
    assert found.numbers(1).values.tolist() == [1.25, 1.75, 2.25]


def test_a_cut_off_workbook_is_refused():
    with pytest.raises(InputError, match="cut off"):
        read_table(Source("a.xlsx", workbook(Data=[[1, 2]]).data[:-100]))
