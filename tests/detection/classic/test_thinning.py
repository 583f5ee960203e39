import numpy as np
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from fielddetect.detection.classic.lines import thin


def drawn(text):
    return np.array([[pixel == "#" for pixel in row] for row in text.split()])


def pieces_and_holes(mask):
    pieces = ndimage.label(mask, np.ones((3, 3)))[1]
    return pieces, ndimage.label(~np.pad(mask, 1))[1] - 1


def test_a_bar_thins_to_its_middle_line():
    bar = drawn("""
        ...........
        .#########.
        .#########.
        .#########.
        ...........
    """)
    assert np.array_equal(thin(bar)[:, 3:8], drawn("..... ..... ##### ..... ....."))


def test_a_dot_and_thin_lines_are_left_alone():
    thin_already = drawn("""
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
            element = np.rot90(drawn(hit), turns), np.rot90(drawn(miss), turns)
            assert not ndimage.binary_hit_or_miss(thinned, *element).any()
