import numpy as np
import pytest

from fielddetect.detection.classic import denoise, preprocess
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape


def lattice(columns, rows):
    y, x = np.indices((rows, columns), dtype=float)
    return x.ravel(), y.ravel()


@pytest.mark.parametrize(
    ("kind", "passes", "centre", "width"),
    [
        ("mean3", 1, 1 / 9, 3),
        ("mean3", 2, 1 / 9, 5),
        ("mean5", 1, 1 / 25, 5),
        ("gaussian", 1, 9 / 64, 5),
    ],
)
def test_a_spike_is_spread_by_the_chosen_kernel(kind, passes, centre, width):
    spike = np.zeros((11, 11))
    spike[5, 5] = 1
    smoother = denoise.smoother_of(kind, passes, preprocess.pixel_grid(*lattice(11, 11), 1.0))
    smooth = smoother.apply(spike)
    assert smooth[5, 5] == pytest.approx(centre)
    assert np.count_nonzero(smooth) == width**2
    assert smoother.apply(np.ones((11, 11))) == pytest.approx(1)


@pytest.mark.parametrize(("noise_ugal", "passes"), [(0.5, 0), (4, 1), (20, 3)])
def test_more_noise_calls_for_more_passes(noise_ugal, passes):
    x, y = lattice(25, 25)
    grid = preprocess.pixel_grid(x, y, 1.0)
    image = grid.image(Body(Shape.SPHERE, 12, 12, 8, 100).anomaly_ugal(x, y))
    assert denoise.choose_smoother("mean3", grid, image, noise_ugal, grid.covered).passes == passes


def test_a_flat_histogram_is_nonsense_only_if_it_is_all_noise():
    even = np.linspace(0, 100, 600)  # a standard deviation of 29
    assert denoise.histogram(even, noise_ugal=29).nonsense
    assert not denoise.histogram(even, noise_ugal=3).nonsense
