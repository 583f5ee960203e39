"""A second survey among the readings of the first, on a synthetic site."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import sites
from books import MORNING, reduce, walk
from sites import called

import fielddetect
from fielddetect.model.events import Recorded
from fielddetect.model.messages import code_of
from fielddetect.model.options import Options
from fielddetect.model.readings import Readings
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.pipeline import site_visits
from fielddetect.report.sentences.findings import headline
from fielddetect.workflows.live.recording import replay

X, Y = sites.lattice(10, 9)
X = np.where(Y % 4, 18 - X, X)
PEGS = [f"p{i}" for i in range(len(X))]
SOLID = 0 * X
VOID = sites.sphere(X, Y, (9, 5), 3.0, 1.65)  # -20 µGal at the nearest pegs
EVERY = np.ones(len(X), dtype=bool)


def visit(day, ground=SOLID, read=EVERY, knock=0.0, seed=100, sunk_m=SOLID):
    """In loops from p0, with a datum and a drift of its own."""
    rng = np.random.default_rng([seed, day])
    pegs = [peg for peg, is_read in zip(PEGS[1:], read[1:], strict=True) if is_read]
    order = [name for at in range(0, len(pegs), 30) for name in ("p0", *pegs[at : at + 30])]
    datum, rate, knocked = rng.normal(0, 300), rng.normal(0, 15), rng.uniform(0, len(order) / 12)
    rows = walk(
        [*order, "p0"],
        dict(zip(PEGS, ground + 229 * sunk_m, strict=True)),
        start=MORNING + timedelta(days=day),
        drift=lambda hours: datum + rate * hours + knock * (hours > knocked) + rng.normal(0, 3),
        repeats=1,
        where=dict(zip(PEGS, zip(X, Y, strict=True), strict=True)),
    )
    return [replace(row, elevation_m=100 - sunk_m[PEGS.index(row.station)]) for row in rows]


def changes(rows):
    files = [Readings(source="book", format="test", rows=tuple(rows))]
    return [(len(v.days), v.has_changed) for v in site_visits(files, Options(), SiteFiles())]


def detect(rows, **options):
    return fielddetect.detect(reduce(rows, **options).survey())


def test_a_new_void_gets_the_verdict_of_the_latest_readings():
    both, alone = detect(visit(0) + visit(7, VOID)), detect(visit(7, VOID))
    assert called(both)
    assert [t.probability for t in both.targets] == [t.probability for t in alone.targets]
    [told] = [warning for warning in both.warnings if code_of(warning) == "revisit"]
    assert "compare" in told
    assert "changed since 2024-03-05: this is the verdict of 2024-03-12" in headline(both)


def test_a_void_that_was_grouted_is_gone():
    assert detect(visit(0, 2 * VOID) + visit(1)).verdict == "none"


def test_a_faint_change_shows_by_its_spread():
    faint = sites.sphere(X, Y, (9, 8), 5.0, 1.8)
    assert faint.min() > -3 * np.hypot(3, 3)
    pairs = [visit(0, seed=seed) + visit(7, faint, seed=seed) for seed in range(100, 107)]
    assert sum(changes(rows)[-1][1] for rows in pairs) >= 4


@pytest.mark.parametrize(
    "second",
    [{}, {"knock": 70}, {"knock": -22}, {"ground": -60.0 * (np.arange(len(X)) == 44)}],
    ids=["datum", "tare", "knock", "bad reading"],
)
def test_errors_are_no_change(second):
    assert changes(visit(0) + visit(7, **second)) == [(1, False), (1, False)]


@pytest.mark.parametrize("later", [1, 10])
def test_a_survey_of_two_days_stays_one(later):
    rows = visit(0, VOID, Y < 8) + visit(later, VOID, (Y >= 8) | ((Y == 6) & (X > 5)))
    assert changes(rows) == [(2, False)]
    assert "revisit" not in map(code_of, reduce(rows).warnings)


def test_the_last_change_among_three_visits_counts():
    rows = visit(0) + visit(7, VOID) + visit(14, VOID)
    assert changes(rows) == [(1, False), (1, True), (1, False)]
    assert np.median(reduce(rows).visits) == 2


def test_a_return_of_two_days_is_one_visit():
    rows = visit(0) + visit(7, VOID, Y > 10) + visit(8, VOID, Y <= 10)
    assert changes(rows) == [(1, False), (2, True)]


def test_a_known_void_outlasts_a_visit_that_keeps_off_it():
    known = sites.sphere(X, Y, (5, 13), 3.0, 1.9)
    found = called(detect(visit(0, known) + visit(7, known + 1.5 * VOID, Y < 10)))
    assert sorted(target.y for target in found) == pytest.approx([5, 13], abs=1.5)


def test_old_readings_do_not_cut_a_new_void_in_half():
    [target] = called(detect(visit(0) + visit(7, 2 * VOID, Y < 6)))
    assert (target.x, target.y) == pytest.approx((9, 5), abs=1.5)


def test_ground_that_sank_does_not_hide_the_loss_beneath_it():
    rows = visit(0) + visit(7, VOID, sunk_m=-VOID / 229)
    assert changes(rows) == [(1, False), (1, True)]
    assert reduce(rows).anomaly_mgal.min() < -0.015


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "ground", "read"), [(7, SOLID, 40), (7, VOID, 40), (1, VOID, 40), (1, SOLID, 90)]
)
def test_only_the_latest_visit_counts_as_surveyed(tmp_path, day, ground, read):
    book, pegs = book_and_pegs(tmp_path, visit(0) + visit(day, ground, Y < 8))
    assert fielddetect.detect(book, stations=pegs).surveyed.read == read


def dated_table(path, *surveys):
    rng, lines = np.random.default_rng(100), ["station,date,x_m,y_m,anomaly_mgal"]
    for day, ground, read in surveys:
        mgal = (ground + rng.normal(0, 3, len(X)) + 80 * day) / 1000
        rows = np.flatnonzero(read)
        lines += [f"{PEGS[at]},2024-03-{day:02},{X[at]},{Y[at]},{mgal[at]:.4f}" for at in rows]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("read", [EVERY, Y < 10], ids=["whole", "part"])
def test_a_table_with_dates_gets_the_verdict_of_its_latest_rows(tmp_path, read):
    table = dated_table(tmp_path / "site.csv", (5, SOLID, EVERY), (12, 1.3 * VOID, read))
    found = fielddetect.detect(table)
    [target] = called(found)
    assert (target.x, target.y) == pytest.approx((9, 5), abs=1)
    assert target.mass_kg == pytest.approx(-1.3 * 4 / 3 * np.pi * 1.65**3 * 1900, rel=0.35)
    assert "revisit" in map(code_of, found.warnings)
    assert fielddetect.detect(table, date="2024-03-05").verdict == "none"
    with pytest.raises(fielddetect.InputError, match="It holds: 2024-03-05, 2024-03-12"):
        fielddetect.detect(table, date="2024-03-06")


def book_and_pegs(folder, rows):
    book, pegs = folder / "book.csv", folder / "pegs.csv"
    lines = (f"{r.station},{r.clock:%Y-%m-%d,%H:%M},{r.gravity_mgal:.4f}\n" for r in rows)
    book.write_text("station,date,time,reading_mgal\n" + "".join(lines))
    listed = (f"{peg},{x},{y},100.001\n" for peg, x, y in zip(PEGS, X, Y, strict=True))
    pegs.write_text("station,x_m,y_m,elevation_m\n" + "".join(listed))
    return str(book), str(pegs)


@pytest.mark.parametrize(("read", "count"), [(Y < 8, 40), (Y > 6, 90)], ids=["return", "resumed"])
def test_the_live_screen_counts_the_pegs_of_this_visit(tmp_path, read, count):
    book, pegs = book_and_pegs(tmp_path, visit(0, read=Y < 10) + visit(7, read=read))
    events = []
    replay(book, 0, Options(stations=pegs), events.append, advises=False)
    assert [one.pegs_read for one in events if isinstance(one, Recorded)][-1] == count
    assert events[-1].findings.surveyed.read == count


@pytest.mark.slow
def test_compare_pairs_only_what_was_read_again(tmp_path):
    book, pegs = book_and_pegs(tmp_path, visit(0) + visit(7) + visit(14, 2 * VOID, Y < 12))
    last_two = fielddetect.compare(book, stations=pegs)
    assert (last_two.paired, last_two.days) == (60, 7)
    assert called(last_two)
    whole = fielddetect.reduce(book, stations=pegs)
    assert fielddetect.compare(reduce(visit(0)), whole).paired == 60
