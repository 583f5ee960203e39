import numpy as np

from fielddetect.geometry.patterns import packed


def test_packing_keeps_what_neighbours_share_on_a_map():
    row, column = np.divmod(np.arange(900), 30)
    points = 2.0 * np.c_[np.where(row % 2, 29 - column, column), row]  # walked to and fro
    sizes = np.random.default_rng(100).uniform(1, 2, (448, 5))
    patterns = [(2 * at + np.arange(5), size) for at, size in enumerate(sizes)]
    whole = np.zeros((900, 448))
    for at, (rows, size) in enumerate(patterns):
        whole[rows, at] = size
    few = packed(patterns, points, 100)
    near = np.linalg.norm(points[:, None] - points, axis=2) <= 6
    assert few.shape == (900, 100)
    np.testing.assert_allclose((few @ few.T)[near], (whole @ whole.T)[near], atol=1e-12)
