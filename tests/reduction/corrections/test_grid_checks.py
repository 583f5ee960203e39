"""A faulty elevation grid, against the correction from its sound twin."""

import numpy as np
import pytest

from fielddetect.formats.grids.rotation import resampled
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, TurnedNodes
from fielddetect.model.options import Options
from fielddetect.reduction.corrections import grid_checks, terrain
from fielddetect.reduction.corrections.heights import Heights
from fielddetect.reduction.corrections.setting import SiteFiles, StationSetting

AXIS = np.arange(-30.0, 31)
EAST, NORTH = np.meshgrid(AXIS, AXIS)
X, Y = (at.ravel() for at in np.meshgrid(np.arange(-9.3, 10, 3), np.arange(-8.6, 10, 3)))
CLIP = np.hypot(EAST, NORTH) > 26


def mound(x, y, base=412.0):
    return base + 3 * np.exp(-(x**2 + y**2) / 72)


def corrected(values, pegs, **more):
    grid = Grid(values=values, x=AXIS, y=AXIS, **more)
    made = terrain.correction(
        StationSetting(
            x_m=X,
            y_m=Y,
            crs=None,
            by_distance=False,
            measured=Heights(pegs + 0 * X, np.full(len(X), 0.01)),
            sensor_height_m=0.25,
            options=Options(),
            files=SiteFiles(dem=lambda: grid),
        )
    )
    codes = {getattr(warning, "code", None) for warning in made.warnings} - {None}
    doubts = made.doubts_mgal
    return 1000 * (made.mgal - made.mgal.mean()), doubts if doubts is None else 1000 * doubts, codes


@pytest.fixture(scope="module")
def true():
    return corrected(mound(EAST, NORTH), mound(X, Y))[0]


@pytest.mark.parametrize("dummy", [0, 32767, -999, 255])
def test_an_undeclared_blank_is_found(true, dummy):
    ugal, doubts, codes = corrected(np.where(CLIP, dummy, mound(EAST, NORTH)), mound(X, Y))
    assert (codes, doubts) == ({grid_checks.BLANKS}, None)
    np.testing.assert_allclose(ugal, true, atol=0.5)


def test_a_beach_is_no_blank():
    def beach(x, _):
        return np.maximum(0.1 * x + 0.5, 0)

    assert corrected(beach(EAST, NORTH), beach(X, Y) + 47)[1:] == (None, set())


def test_a_quay_and_a_low_clip_each_allow_for_the_other(true):
    land, pegs = mound(EAST, NORTH, 4), mound(X, Y, 4)
    ugal, doubts, codes = corrected(np.where(CLIP, 0, land), pegs)
    assert codes == {grid_checks.MAYBE_BLANKS}
    np.testing.assert_allclose(ugal, true, atol=0.5)
    ugal, doubts, _ = corrected(np.where(EAST > 12, 0, land), pegs)
    assert np.ptp(ugal - true) > 10
    np.testing.assert_allclose(ugal + doubts[:, 0], true, atol=1.5)


def test_pegs_tell_a_low_quay_from_a_blank():
    grid = np.where(EAST > 7, 0, 4.25 + 0 * EAST)
    assert corrected(grid, np.where(X > 7, 100, 104.25))[1:] == (None, set())
    with pytest.raises(InputError, match=r"7 of 49 stations lie on blanks.*The value 0"):
        corrected(grid, 104.25)


@pytest.mark.parametrize("datum", [0, 47, -312, 900])
def test_feet_are_told_from_another_datum(true, datum):
    pegs = mound(X, Y) + datum
    assert corrected(mound(EAST, NORTH), pegs)[1:] == (None, set())
    ugal, _, codes = corrected(mound(EAST, NORTH) / 0.3048, pegs)
    assert codes == {grid_checks.FEET}
    np.testing.assert_allclose(ugal, true, atol=0.1)


def test_a_rough_grid_over_level_ground_is_not_feet():
    rough = 412 + np.random.default_rng(100).normal(0, 0.3, EAST.shape)
    assert corrected(rough, 100.0)[1:] == (None, set())


def test_a_sites_own_datum_does_not_make_feet_by_chance():
    level = 328.1 + 0 * EAST + 2 * (EAST > 15)
    assert grid_checks.FEET not in corrected(level, 100.0)[2]


def test_without_heights_a_map_in_feet_leaves_the_unit_in_doubt():
    _, doubts, codes = corrected(mound(EAST, NORTH) * 3, np.nan, crs="EPSG:2263")
    assert codes == {grid_checks.MAYBE_FEET}
    assert np.ptp(doubts) > 50
    assert corrected(mound(EAST, NORTH) * 3, np.nan, crs="EPSG:2263+6360")[1:] == (None, set())


def test_pegs_in_feet_are_refused():
    with pytest.raises(InputError, match="elevation_ft"):
        corrected(mound(EAST, NORTH), mound(X, Y) / 0.3048)


@pytest.mark.slow
@pytest.mark.parametrize("base", [412.0, 412.3, 412.6])
def test_whole_metres_are_smoothed_and_doubted(true, base):
    steps, pegs = mound(EAST, NORTH, base).round(), mound(X, Y, base)
    ugal, doubts, codes = corrected(steps, pegs)
    assert codes == {grid_checks.ROUNDED}
    error, as_it_is = np.std(ugal - true), np.std(corrected(steps + 0.01, pegs)[0] - true)
    assert error < as_it_is / 2
    assert error < np.sqrt(np.mean(np.sum(doubts**2, axis=1))) < as_it_is


@pytest.mark.parametrize("fault", [grid_checks.BLANKS, grid_checks.ROUNDED])
def test_a_rotated_grid_is_checked_on_its_own_nodes(true, fault):
    along, across = np.array([0.8, 0.6]), np.array([-0.6, 0.8])
    own = TurnedNodes(None, -30 * (along + across), along, across)
    ground = mound(*own.places(*np.indices(EAST.shape)))
    is_rounded = fault == grid_checks.ROUNDED
    own = own._replace(values=ground.round() if is_rounded else np.where(CLIP, 0, ground))
    ugal, _, codes = corrected(resampled(own, AXIS, AXIS), mound(X, Y), turned=own)
    assert codes == {fault}
    np.testing.assert_allclose(ugal, true, atol=4 if is_rounded else 1)


@pytest.mark.parametrize("per_metre", [10, 100, 1000])
@pytest.mark.parametrize("datum", [0, -312])
def test_pegs_tell_a_small_unit(true, per_metre, datum):
    ugal, _, codes = corrected(mound(EAST, NORTH) * per_metre, mound(X, Y) + datum)
    assert codes == {grid_checks.SMALL_UNIT}
    np.testing.assert_allclose(ugal, true, atol=0.1)


@pytest.mark.parametrize(
    ("metres", "cause"), [(mound(EAST, NORTH), "high"), (4 + 0.03 * EAST, "steep")]
)
def test_centimetres_without_pegs_are_refused_unless_they_are_stated(metres, cause):
    with pytest.raises(InputError, match=f"as {cause} as.*centimetres"):
        corrected(100 * metres, np.nan)
    np.testing.assert_allclose(
        corrected(100 * metres, np.nan, unit="cm")[0], corrected(metres, np.nan)[0], atol=0.1
    )


def test_a_mines_datum_is_no_small_unit(true):
    ugal, _, codes = corrected(mound(EAST, NORTH, 10_412), mound(X, Y, 10_412))
    assert not codes
    np.testing.assert_allclose(ugal, true, atol=0.1)


@pytest.mark.parametrize("fall", [0.01, 0.001])
@pytest.mark.parametrize("datum", [0, -312])
def test_a_coarse_grid_that_misses_a_level_terrace_is_no_small_unit(fall, datum):
    axis = np.arange(-75.0, 76, 30)
    hillside = Grid(values=412 + 0.1 * np.meshgrid(axis, axis)[0] + 0.25, x=axis, y=axis)
    pegs = grid_checks.Pegs((Y + 75) / 30, (X + 75) / 30, 412 + datum + fall * X)
    np.testing.assert_allclose(grid_checks.checked(hillside, pegs).heights_m, hillside.values)
