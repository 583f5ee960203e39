import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from fielddetect.detection.classic import lines, masks, preprocess
from fielddetect.detection.classic.lines import thin
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape


def mask_of(text):
    return np.array([[pixel == "#" for pixel in row] for row in text.split()])


def drawn(text):
    """A mask drawn with north at the top, and its grid of 2 m pixels."""
    mask = mask_of(text)[::-1]
    rows, columns = np.indices(mask.shape) * 2.0
    return mask, preprocess.pixel_grid(columns.ravel(), rows.ravel(), 2.0)


def strongest(text):
    return lines.strongest_line(*drawn(text), np.arange(0.0, 180, 15), (2, 2), (-9, 9), shortest=5)


def search(image):
    _, grid = drawn(" ".join(["." * image.shape[1]] * image.shape[0]))
    peak = masks.around_peak(image, np.ones_like(image), grid.covered, grid.covered)
    return lines.find_crest(peak, grid)


@pytest.mark.parametrize(
    ("picture", "strike_deg", "point"),
    [
        ("...#. ...#. ...#. ...#. ...#.", 0, (6, 4)),
        ("..... ##### ..... ..... .....", 90, (4, 6)),
        ("....# ...#. ..#.. .#... #....", 45, (4, 4)),
        ("#.... .#... ..#.. ...#. ....#", 135, (4, 4)),
    ],
)
def test_a_drawn_line_gives_its_strike_and_place(picture, strike_deg, point):
    line = strongest(picture)
    assert line.strike_deg == strike_deg
    assert (line.x_m, line.y_m) == pytest.approx(point, abs=0.6)


def test_a_broken_line_among_specks_is_still_a_line():
    assert strongest("#....... ........ ###..### ........ ......#.").strike_deg == 90


@pytest.mark.parametrize(
    "picture", ["..... ..... ..#.. ..... .....", "#...# ..... ..... #...# ....."]
)
def test_specks_are_no_line(picture):
    assert strongest(picture) is None


def test_a_ridge_has_a_middle_line_and_a_border_one_depth_away_on_each_side():
    y, x = np.indices((30, 30)) * 2.0
    tunnel = Body(Shape.HORIZONTAL_CYLINDER, 30, 30, 10, 1, strike_deg=30)
    crest = search(tunnel.anomaly_ugal(x, y))
    assert crest.level == 0.98
    assert crest.middle.strike_deg == pytest.approx(30, abs=3)
    assert [tunnel.distance_m(b.x_m, b.y_m) for b in crest.borders] == pytest.approx(
        [10, 10], abs=2
    )


def test_a_ridge_whose_top_is_one_pixel_is_found_at_a_lower_level():
    y, x = np.indices((30, 30)) * 2.0
    image = Body(Shape.HORIZONTAL_CYLINDER, 30, 30, 10, 1, strike_deg=90).anomaly_ugal(x, y)
    image[15, 7] = 1.1
    crest = search(image)
    assert crest.level < 0.98
    assert crest.middle.strike_deg == pytest.approx(90, abs=3)


def test_a_round_anomaly_has_no_line():
    y, x = np.indices((30, 30)) * 2.0
    assert search(Body(Shape.SPHERE, 30, 30, 15, 1).anomaly_ugal(x, y)).middle is None


def pieces_and_holes(mask):
    pieces = ndimage.label(mask, np.ones((3, 3)))[1]
    return pieces, ndimage.label(~np.pad(mask, 1))[1] - 1


def test_a_bar_thins_to_its_middle_line():
    bar = mask_of("""
        ...........
        .#########.
        .#########.
        .#########.
        ...........
    """)
    assert np.array_equal(thin(bar)[:, 3:8], mask_of("..... ..... ##### ..... ....."))


def test_a_dot_and_thin_lines_are_left_alone():
    thin_already = mask_of("""
        #.....#.
        .#......
        ..#.####
        ...#....
    """)
    assert np.array_equal(thin(thin_already), thin_already)


def test_a_disc_keeps_its_centre_and_little_else():
    rows, columns = np.indices((13, 13))
    disc = np.hypot(rows - 6, columns - 6) < 5.5
    thinned = thin(disc)
    assert thinned[5:8, 5:8].any()
    assert thinned.sum() < disc.sum() / 2


def test_a_thick_ring_becomes_a_thin_ring():
    ring = np.ones((11, 11), dtype=bool)
    ring[3:8, 3:8] = False
    thinned = thin(ring)
    assert pieces_and_holes(thinned) == (1, 1)
    assert thinned[5].sum() == thinned[:, 5].sum() == 2


@given(arrays(bool, (7, 8)))
def test_thinning_only_removes_keeps_the_topology_and_settles(mask):
    thinned = thin(mask)
    assert not (thinned & ~mask).any()
    assert pieces_and_holes(thinned) == pieces_and_holes(mask)
    assert np.array_equal(thin(thinned), thinned)


@given(arrays(bool, (7, 8)))
def test_no_l_element_still_fits_by_scipys_hit_or_miss(mask):
    thinned = np.pad(thin(mask), 1)
    for hit, miss in [("... .#. ###", "### ... ..."), ("... ##. .#.", ".## ..# ...")]:
        for turns in range(4):
            element = np.rot90(mask_of(hit), turns), np.rot90(mask_of(miss), turns)
            assert not ndimage.binary_hit_or_miss(thinned, *element).any()
