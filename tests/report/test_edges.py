import json

import numpy as np
import pytest
from void_grids import DEPTH, grid

from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.fields import Layer, filter_bank
from fielddetect.edges.filters import FILTERS
from fielddetect.edges.maps import filter_named
from fielddetect.model.grid import Grid
from fielddetect.report.edges import MAX_PIXELS, figure_of, geojson


@pytest.mark.parametrize("place", ["metres", "feet", "degrees"])
def test_derivatives_are_per_metre_and_maps_keep_their_shape(place):
    chosen = FILTERS["thdr"]
    layer = filter_bank(grid(place, unit="mGal"), [chosen], Treatment()).layer(chosen)
    steepest = 0.8587 / DEPTH
    assert layer.data.unit == "mGal/m"
    assert (layer.data.values[50, 43], layer.data.values[53, 40]) == pytest.approx(
        [steepest] * 2, rel=0.005
    )
    figure = figure_of(layer)
    figure.draw_without_rendering()
    box = figure.axes[0].get_window_extent()
    assert box.width / box.height == pytest.approx(81 / 71, rel=0.01)


def test_north_is_up_in_a_picture_of_a_large_grid():
    values = np.zeros((2100, 1100))
    values[1800:, :300] = 1
    made = Grid(values=values, x=np.arange(1100.0), y=np.arange(2100.0))
    figure = figure_of(Layer(name="f", title="F", data=made, signed=True, rule=None))
    [image] = figure.axes[0].images
    assert max(image.get_array().shape) <= MAX_PIXELS
    pixels = image.make_image(None, unsampled=False)[0]
    assert pixels[-20, 20, 0] > 200 > pixels[20, 20, 0]  # rows from the bottom; yellow is high


def test_an_outline_is_cut_at_the_antimeridian():
    thdr = filter_named("thdr")
    layer = filter_bank(grid("degrees"), [thdr], Treatment()).layer(thdr, outlined=True)
    [ring] = json.loads(geojson(layer, 0))["features"]
    assert ring["geometry"]["type"] == "MultiLineString"
    for part in ring["geometry"]["coordinates"]:
        longitude = np.array(part)[:, 0]
        assert np.ptp(longitude) < 0.001
        assert np.abs(longitude).max() == 180
