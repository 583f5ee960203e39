"""The terminal's map and profile, on synthetic sites."""

from dataclasses import replace
from itertools import pairwise

import hollow_sites
import numpy as np
import pytest
import shapely
import sites

from fielddetect.model.options import Options
from fielddetect.model.screen import Screen
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.report.sketch import sketch
from fielddetect.workflows.detect import examine


def analysed(site, method="full", **survey):
    survey = Survey(x_m=site.x, y_m=site.y, anomaly_mgal=site.ugal / 1000, **survey)
    return examine(survey, Options(method=method))


def cells(text):
    """The map alone, without its title and legend."""
    lines = text.splitlines()
    return [line[2:] for line in lines[1 : next(i for i, x in enumerate(lines) if "|─" in x)]]


def places(rows, sign):
    """As shares of the map's width and height, from the bottom left."""
    width = max(map(len, rows))
    found = [(c, r) for r, row in enumerate(rows[::-1]) for c, s in enumerate(row) if s == sign]
    return np.reshape(found, (-1, 2)) / (width - 1, len(rows) - 1)


@pytest.fixture(scope="module", params=["full", "classic"])
def spoilt(request):
    """A cavity under (9, 21), a steep regional, and a bad reading at (24, 4)."""
    x, y = sites.lattice()
    slip = -500 * ((x == 24) & (y == 4))
    site = sites.ground(x, y).plus(sites.sphere(x, y, (9, 21), 4, 2.3) + slip + 10 * x)
    return analysed(site, request.param)


def test_the_void_is_the_only_dark_patch(spoilt):
    # Without the outline, which hides some of the shades.
    bare = tuple(replace(target, outline=None) for target in spoilt.findings.targets)
    spoilt = replace(spoilt, findings=replace(spoilt.findings, targets=bare))
    rows = cells(sketch(spoilt, (), Screen()))
    assert 30 * places(rows, "1")[0] == pytest.approx((9, 21), abs=1.5)
    assert 30 * places(rows, "x")[0] == pytest.approx((24, 4), abs=1)
    dark = 30 * np.vstack([places(rows, "█"), places(rows, "▓")])
    assert len(dark) > 3
    assert np.hypot(*(dark - (9, 21)).T).max() < 4


@pytest.mark.parametrize("columns", [40, 80, 100])
@pytest.mark.parametrize("encoding", ["utf-8", "cp437", "cp1252", "ascii"])
def test_it_fits_the_terminal(spoilt, columns, encoding):
    text = sketch(spoilt, (), Screen(columns, encoding))
    text.replace("µ", "u").encode(encoding)
    assert ("█" in text) == (encoding in ("utf-8", "cp437"))
    assert max(map(len, text.splitlines())) < min(columns, 80)
    assert len(text.splitlines()) <= (20 if columns >= 80 else 24)


def test_a_pipeline_is_drawn_where_it_passes(spoilt):
    pipe = Structure("Main", "line", np.array([(-9000.0, 10), (9000, 10)]))
    drawn = 30 * places(cells(sketch(spoilt, [pipe], Screen())), "o")
    assert np.ptp(drawn[:, 0]) == 30
    assert drawn[:, 1] == pytest.approx(10, abs=1)


def test_a_turned_strip_lies_along_the_rows_and_tells_north():
    along, across = sites.lattice(50, 3)
    site = sites.ground(along, across).plus(sites.tunnel(along, across, (30, 2), 3, 1.3))
    turned = (along + 1j * across) * np.exp(1j * np.radians(60))
    text = sketch(analysed(sites.Readings(turned.real, turned.imag, site.ugal)), (), Screen())
    assert 98 * places(cells(text), "1")[0, 0] == pytest.approx(30, abs=2)
    assert "(60° clockwise from up)" in text
    assert "stretched" in text


@pytest.mark.parametrize("at", [1220, 1260])
def test_a_profile_dips_over_its_target_whichever_way_the_line_was_taken(at):
    x, y = 1200 + 2.0 * np.arange(41), np.zeros(41)
    site = sites.ground(x, y).plus(sites.tunnel(x, y, (at, 0), 4, 1.6))
    lines = sketch(analysed(site, by_distance=True), (), Screen()).splitlines()
    lowest = [line for line in lines if "│" in line and "■" in line][-1]
    mark, scale = next((a, b) for a, b in pairwise(lines) if "[1]" in a)
    assert abs(lowest.index("■") - mark.index("1")) <= 2
    assert abs(scale.index(str(at)) - mark.index("1")) <= 1


def test_an_empty_site_looks_empty_and_a_deafening_one_does_not():
    x, y = sites.lattice(10, 10)
    quiet, loud = (
        "".join(cells(sketch(analysed(sites.ground(x, y, noise=noise)), (), Screen())))
        for noise in (3, 200)
    )
    assert quiet.count("·") > 0.97 * len(quiet)
    assert loud.count("·") < 0.7 * len(loud)


def test_too_few_stations_give_no_map():
    assert sketch(analysed(sites.ground(*sites.lattice(2, 2))), (), Screen()) == ""


def test_the_outline_follows_the_walls_of_an_l_shaped_cellar():
    drawn = 26 * places(cells(sketch(hollow_sites.analysed("ell"), (), Screen())), "~")
    walls = hollow_sites.plan(*hollow_sites.WINGS).exterior
    assert shapely.MultiPoint(drawn).hausdorff_distance(walls) < 1.8  # a row's height


def test_a_profile_marks_the_hollow_stretch():
    lines = sketch(hollow_sites.analysed("line"), (), Screen()).splitlines()
    axis = next(line for line in lines if "─~" in line).strip()
    ends = 29 * np.array([axis.index("~"), axis.rindex("~")]) / (len(axis) - 1)
    assert ends == pytest.approx((10, 18), abs=0.8)


def test_an_unexplained_low_is_marked():
    text = sketch(hollow_sites.analysed("low"), (), Screen())
    assert 26 * places(cells(text), "?")[0] == pytest.approx((13, 12), abs=2)
    assert "[?] unexplained low" in text
