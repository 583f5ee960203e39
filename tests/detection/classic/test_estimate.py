import numpy as np

from fielddetect.detection.classic import estimate


def test_errnum_is_the_mean_root_of_the_difference_of_squares():
    assert (
        estimate.errnum(np.array([5.0, 12.0, 2.0]), np.array([3.0, 13.0, 2.0])) == (4 + 5 + 0) / 3
    )
