"""Two visits to a synthetic street. Every pull is from a point mass or a sheet, worked out here."""

import csv
import json
from datetime import timedelta

import numpy as np
import pyproj
import pytest

import fielddetect
from fielddetect.acquisition.journal import Journal, Setup, writer
from fielddetect.cli.app import program
from fielddetect.formats.source import load
from fielddetect.inputs.opening import open_file
from fielddetect.model.options import Options
from fielddetect.model.screen import Screen
from fielddetect.report.text import findings_text
from tests.books import MORNING

G = 6.674e-3  # µGal m² / kg
X, Y = np.mgrid[0:40:2.0, 0:12:2.0].reshape(2, -1)
NAMES = [f"P{row}" for row in range(X.size)]
PER_M = 308.6 - 2 * np.pi * G * 1900


def ball(kg, x=X, y=Y, at=(21.0, 5.0), depth=3.0):
    return G * kg * depth / ((x - at[0]) ** 2 + (y - at[1]) ** 2 + depth**2) ** 1.5


def houses(x=X, y=Y):
    """Cellars along both kerbs, which any single survey takes for voids."""
    return sum(ball(-9e4, x, y, at) for at in ((5, -2), (14, 13), (29, -2), (35, 12)))


def noise(seed):
    return np.random.default_rng(seed).normal(0, 2.5, X.size)


def table(path, ugal, x=X, y=Y, head=("x_m", "y_m"), **more):
    columns = {head[0]: x, head[1]: y, **more, "anomaly_mgal": ugal / 1000}
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows]))
    return path


@pytest.fixture
def visits(tmp_path):
    def write(change, lasting=0):
        before = table(tmp_path / "before.csv", houses() + lasting + noise(1), station=NAMES)
        later = houses() + lasting + change + noise(2) + 7000
        return before, table(tmp_path / "after.csv", later, station=NAMES)

    return write


def words(found):
    return " ".join(findings_text(found).split())


def the_loss(found):
    [target] = [one for one in found.targets if one.probability >= 0.5]
    assert target.is_void and np.hypot(target.x - 21, target.y - 5) < 1.2
    return target


def test_a_new_void_is_weighed_between_houses_with_no_plan(visits, run, tmp_path):
    found = json.loads(run("compare", *visits(ball(-5e4)), "--json", "--export", "t.csv").stdout)
    [amount] = found["amounts"]
    assert (found["verdict"], found["paired"], found["days"]) == ("anomaly", 120, None)
    assert amount["mass_interval_kg"][0] < -5e4 < amount["mass_interval_kg"][1] < -2e4
    assert amount["volume_m3"] == pytest.approx(-5e4 / 1900, rel=0.3)
    assert amount["mass_kg_per_day"] is None
    [row] = csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["name"], row["kind"]) == ("T1 loss", "loss")
    assert float(row["change_kg"]) == pytest.approx(-5e4, rel=0.3)


@pytest.mark.slow
def test_an_old_void_that_did_not_grow_is_not_cleared(visits):
    found = fielddetect.compare(*visits(0, lasting=ball(-8e4)))
    assert (found.verdict, found.action) == ("none", None)
    assert "No change found" in words(found) and "No void" not in words(found)
    assert "Not cleared" in words(found)
    # What is said to be found nine times in ten is found.
    limit = min(found.could_miss, key=lambda one: abs(one.depth_m - 3))
    grown = ball(-limit.mass_kg, depth=limit.depth_m)
    assert fielddetect.compare(*visits(grown)).verdict == "anomaly"


def test_growth_at_the_floor_of_a_shallow_void_keeps_its_thin_cover(visits):
    roof = sum(ball(-4e3, at=(21 + u, 5 + v), depth=1.2) for u in range(-2, 3) for v in (-1, 0, 1))
    deep = ball(-1e5, depth=4.5)
    alone, under = (fielddetect.compare(*visits(deep, old - houses())) for old in (0, roof))
    assert the_loss(alone).least_cover_m > 1 and the_loss(under).least_cover_m < 0.7
    assert under.action == "close off"


@pytest.mark.slow
@pytest.mark.parametrize(("fill", "gained"), [(None, 1800), ("water", 800), (1900, 1900)])
def test_grout_is_a_gain(visits, fill, gained):
    found = fielddetect.compare(*visits(ball(5e4, depth=3.2), ball(-5e4, depth=3.2)), fill=fill)
    assert found.amounts[0].volume_m3 == pytest.approx(5e4 / gained, rel=0.35)
    assert words(found).count("Volume") == 1 and "if air-filled" not in words(found)
    assert "mass was gained" in words(found) and "Ground that sank reads the same" in words(found)


def river(rise_m):
    """A channel 1 m beyond the first line and 1.5 m down, and the water table that follows it."""
    strips = np.arange(-60, 80, 0.25)
    stored = np.where(strips < -1, 1, 0.3 * np.exp(-(strips + 1) / 8)) * 1000 * rise_m
    return (2 * G * stored * 0.25 * 1.5 / ((Y[:, None] - strips) ** 2 + 1.5**2)).sum(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("rise_m", [3, -3])
def test_a_river_is_no_void_and_hides_none(visits, rise_m):
    assert np.ptp(river(rise_m)) > 25
    assert fielddetect.compare(*visits(river(rise_m))).verdict == "none"
    the_loss(fielddetect.compare(*visits(river(rise_m) + ball(-4e4))))


@pytest.mark.slow
def test_renamed_pegs_pair_by_place_and_the_missing_are_named(tmp_path):
    before = table(tmp_path / "a.csv", houses() + noise(1), station=NAMES)
    # Numbered from the other end, the names fit a grid turned half round.
    later = houses() + ball(-5e4) + noise(2)
    after = table(tmp_path / "b.csv", later[2:], X[2:], Y[2:], station=NAMES[::-1][2:])
    found = fielddetect.compare(before, after)
    the_loss(found)
    assert [(one.station, one.only) for one in found.unpaired] == [
        ("P0", "before"),
        ("P1", "before"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "turn"), [(4, 1), (500 + 80j, np.exp(0.7j))])
def test_another_origin_is_found_by_the_names(visits, tmp_path, shift, turn):
    after, at = visits(ball(-5e4))[1], (X + 1j * Y) * turn + shift
    before = table(tmp_path / "a.csv", houses() + noise(1), at.real, at.imag, station=NAMES)
    found = fielddetect.compare(before, after)
    the_loss(found)
    assert found.paired == 120 and not found.moved


@pytest.mark.slow
def test_map_systems_are_converted(tmp_path):
    east, north = X + 500_000, Y + 5_600_000
    other = pyproj.Transformer.from_crs(32633, 32634, always_xy=True).transform(east, north)
    before = table(tmp_path / "a.csv", houses() + noise(1), *other)
    after = table(tmp_path / "b.csv", houses() + noise(2), east, north)
    found = fielddetect.compare(before, after, crs="EPSG:32633", before_crs="EPSG:32634")
    assert (found.paired, found.verdict) == (120, "none")
    with pytest.raises(fielddetect.InputError, match="--before-crs"):
        fielddetect.compare(before, after)


@pytest.mark.slow
def test_pegs_moved_towards_a_cellar_are_no_loss(visits, tmp_path):
    moved = (Y == 0) & (np.abs(X - 29) < 4)
    y = Y - 1.2 * moved
    after = table(tmp_path / "b.csv", houses(X, y) + noise(2), X, y, station=NAMES)
    found = fielddetect.compare(visits(0)[0], after)
    assert {one.station for one in found.moved} == set(np.array(NAMES)[moved])
    assert found.verdict != "anomaly"


def book(path, *days, heights=True):
    """Each day is its number, the anomaly and the ground's height. The meter drifts and resets."""
    lines = ["station,date,time,reading_mgal,x_m,y_m" + ",elevation_m" * heights]
    for day, ugal, ground in days:
        order = [row for loop in np.split(np.arange(120), 6) for row in (0, *loop)] + [0]
        for turn, row in enumerate(order):
            clock = MORNING + timedelta(days=day, minutes=3 * turn)
            read = 3000 + day + (ugal[row] - PER_M * ground[row] + (0.5 - day / 9) * turn) / 1000
            height = f",{100 + day + ground[row]:.3f}" * heights  # from another benchmark
            lines.append(f"P{row},{clock:%Y-%m-%d,%H:%M},{read:.4f},{X[row]},{Y[row]}{height}")
    path.write_text("\n".join(lines))
    return path


GROUND = 0.15 * np.sin(X / 4) * np.cos(Y / 3)


@pytest.mark.slow
def test_ground_that_sank_does_not_hide_the_loss_beneath(tmp_path):
    loss = ball(-4e4)
    sinking = -loss / PER_M  # exactly what would hide it
    days = (0, houses() + noise(1), GROUND), (7, houses() + loss + noise(2), GROUND - sinking)
    found = fielddetect.compare(book(tmp_path / "book.csv", *days))
    the_loss(found)
    assert found.days == 7 and found.amounts[0].mass_kg_per_day == pytest.approx(-4e4 / 7, rel=0.4)
    assert found.sank[0].by_m == pytest.approx(sinking.max(), abs=0.005)
    assert all(np.hypot(one.x - 21, one.y - 5) < 6 for one in found.sank)


@pytest.mark.slow
@pytest.mark.parametrize("first_levelled", [False, True])
@pytest.mark.parametrize("as_tables", [False, True])
def test_unlevelled_humps_cancel(tmp_path, run, first_levelled, as_tables):
    before = book(tmp_path / "a.csv", (0, houses() + noise(1), GROUND), heights=first_levelled)
    later = 7, houses() + ball(-4e4) + noise(2), GROUND
    both = [before, book(tmp_path / "b.csv", later, heights=False)]
    if as_tables:
        for path in both:
            run("reduce", path, "-o", f"{path}.reduced.csv")
        both = [f"{path}.reduced.csv" for path in both]
    found = fielddetect.compare(*both)
    the_loss(found)
    assert not found.levelled_twice and "Level again" in words(found)


@pytest.mark.slow
@pytest.mark.parametrize("ways", ["typed typed", "book book", "typed book", "book typed"])
def test_each_visit_of_a_journal_keeps_its_own_heights(tmp_path, monkeypatch, ways):
    loss = ball(-4e4)
    sinking = -loss / PER_M
    days = (0, noise(1), GROUND), (7, loss + noise(2), GROUND - sinking)
    options = Options()
    with Journal(path := str(tmp_path / "site.db")) as journal:
        for (day, ugal, ground), way in zip(days, ways.split(), strict=True):
            # The pegs are levelled in the morning, before the first reading.
            monkeypatch.setattr(writer, "_now", lambda d=day: f"2024-03-{5 + d:02}T07:00:00.000Z")
            levels = tmp_path / f"levels{day}.csv"
            heights = dict(zip(NAMES, (100 + ground).round(3).tolist(), strict=True))
            options = Options(heights=str(levels)) if way == "book" else options
            journal.begin(Setup(options=options))
            if way == "book":
                rows = "".join(f"{peg},{metres}\n" for peg, metres in heights.items())
                levels.write_text("station,elevation_m\n" + rows)
                journal.keep_file("heights", load(str(levels)))
            for peg in NAMES * (way == "typed"):
                journal.write("height", peg, {"elevation_m": heights[peg]})
            monkeypatch.setattr(writer, "_now", lambda d=day: f"2024-03-{5 + d:02}T09:00:00.000Z")
            journal.begin(Setup(options=options))
            read = book(tmp_path / "day.csv", (day, ugal, ground), heights=False)
            for row in open_file(read, Options()).content.rows:
                journal.add(row)
        journal.commit()
    found = fielddetect.compare(path)
    the_loss(found)
    assert found.sank[0].by_m == pytest.approx(sinking.max(), abs=0.005)


@pytest.mark.slow
def test_the_limit_holds_under_ground_that_sank_unseen(visits):
    limit = min(fielddetect.compare(*visits(0)).could_miss, key=lambda one: one.depth_m)
    loss = ball(-limit.mass_kg, at=(20, 4), depth=limit.depth_m)
    assert -loss.min() > 0.03 * PER_M + 3 * np.hypot(2.5, 2.5)
    assert "sank 30 mm unseen" in words(fielddetect.compare(*visits(0)))


def test_a_void_that_only_the_later_survey_proves_is_not_no_change(tmp_path):
    before = table(tmp_path / "a.csv", 6 * noise(1), station=NAMES)
    after = table(tmp_path / "b.csv", ball(-2.8e4) + noise(2), station=NAMES)
    found = fielddetect.compare(before, after)
    assert (found.verdict, found.action) == ("inconclusive", "probe soon")
    assert "later survey alone shows a void" in words(found)


def test_grids_with_the_same_nodes_all_pair(tmp_path):
    from scipy.ndimage import zoom

    paths = []
    for seed in (1, 2):
        fine = zoom(np.random.default_rng(seed).normal(0, 0.003, (13, 13)), 49 / 13, order=1)
        # The two surveys' stations lay on different nodes.
        fine = fine[seed : seed + 45, seed : seed + 45]
        head = "ncols 45\nnrows 45\nxllcorner 0\nyllcorner 0\ncellsize 0.5"
        paths.append(tmp_path / f"{seed}.asc")
        np.savetxt(paths[-1], fine, header=head, comments="")
    found = fielddetect.compare(*paths)
    assert 100 <= found.paired <= 150 and not found.unpaired and not found.moved


def test_a_fill_like_the_ground_is_refused_for_one_survey(visits):
    with pytest.raises(fielddetect.InputError, match="as dense as the ground"):
        fielddetect.detect(visits(0)[0], fill=1900)


def test_what_cannot_be_compared_is_refused(visits, tmp_path):
    first, second = (book(tmp_path / f"{d}.csv", (d, noise(d), GROUND)) for d in (0, 7))
    before, _ = visits(0)
    for given, cause in (
        ((second, first), "earlier one first"),
        ((first,), "no earlier visit"),
        ((before, before), "One survey"),
        ((before, fielddetect.read(before)), "same values"),
    ):
        with pytest.raises(fielddetect.InputError, match=cause):
            fielddetect.compare(*given)


def test_a_failed_sketch_does_not_cost_the_verdict(visits, monkeypatch, capsys):
    monkeypatch.setattr("fielddetect.report.sketch.sketch", lambda *_: 1 / 0)
    monkeypatch.setattr("fielddetect.cli.console.screen", lambda: Screen(80, "utf-8"))
    program(["compare", *map(str, visits(0))], standalone_mode=False)
    shown = capsys.readouterr().out
    assert "No change found" in shown and "No map: a fault" in shown
