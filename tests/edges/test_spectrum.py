import numpy as np
import pytest

from fielddetect.edges.maps import edge_map


def test_upward_continuation_is_the_field_measured_higher(sources):
    x, y = sources.nodes(steps=(2, 3))
    field = sources.mass(120, 200, 10)
    found = edge_map(field(x, y) + 0.01 * x + 50, "field", (2, 3), upward=7) - 0.01 * x - 50
    assert sources.misfit(found, field(x, y, -7)) < 0.001


def test_auto_rises_with_the_noise_and_leaves_a_clean_field_alone(sources):
    x, y = sources.nodes()
    clean = sources.mass(64, 64, 8)(x, y)
    noise = np.random.default_rng(1).normal(size=clean.shape)
    assert np.array_equal(edge_map(clean, "field", 1, upward="auto"), clean)
    peaks = [edge_map(clean + sd * noise, "field", 1, upward="auto").max() for sd in (0.002, 0.02)]
    assert 0.95 > peaks[0] > peaks[1] > 0.3
    with pytest.warns(UserWarning, match="noise makes much"):
        edge_map(noise, "thdr", 1, upward="auto")


@pytest.mark.parametrize(
    ("field", "remanence"), [((60, 15), None), ((-45, -110), None), ((50, 5), (-35, 130))]
)
def test_reduction_to_the_pole_centres_a_dipole(sources, field, remanence):
    x, y = sources.nodes(steps=(1, 1.3))
    place = (60, 85, 6)
    measured = sources.dipole(x, y, place, field, remanence or field)
    found = edge_map(measured, "field", (1, 1.3), pole=field, remanence=remanence)
    assert sources.misfit(found, sources.dipole(x, y, place, (90, 0), (90, 0))) < 0.002


@pytest.mark.parametrize("inclination", [0, 8])
def test_reduction_near_the_equator_stays_bounded_and_warns(sources, inclination):
    x, y = sources.nodes()
    field = (inclination, 0)
    true = sources.dipole(x, y, (64, 64, 6), (90, 0), (90, 0))
    noise = np.random.default_rng(2).normal(0, 0.002 * true.max(), x.shape)
    with pytest.warns(UserWarning, match="damped"):
        found = edge_map(
            sources.dipole(x, y, (64, 64, 6), field, field) + noise, "field", 1, pole=field
        )
    assert np.unravel_index(found.argmax(), found.shape) == (64, 64)
    assert 0.6 < found.max() / true.max() < 1.05


def test_a_regional_slope_adds_itself_and_nothing_else(sources):
    x, y = sources.nodes(60, 50, (2, 3))
    body = sources.mass(60, 70, 9)(x, y)
    sloped = body + 0.4 * x - 0.1 * y + 980_000
    for name, gain in (("dx", 0.4), ("dy", -0.1), ("dz", 0), ("ed-sa", 0)):
        assert edge_map(sloped, name, (2, 3)) == pytest.approx(
            edge_map(body, name, (2, 3)) + gain, abs=1e-5
        )
    level = edge_map(sloped, "thdr", (2, 3), detrend=True)
    assert sources.misfit(level, edge_map(body, "thdr", (2, 3))) < 0.001


def test_a_body_at_one_border_leaves_no_ghost_at_the_other(sources):
    x, y = sources.nodes(96, 96)
    field = sources.mass(3, 48, 5)
    true = sources.gradient(field)[2](x, y, 0.0)
    error = edge_map(field(x, y), "dz", 1) - true
    assert np.abs(error[:, -20:]).max() < 0.002 * true.max()


def test_one_blank_on_a_peak_digs_no_hole(sources):
    whole = sources.mass(30, 30, 5)(*sources.nodes(60, 60)) + 100
    holed = np.ma.masked_equal(whole, whole.max())
    found, true = edge_map(holed, "dz", 1), edge_map(whole, "dz", 1)
    assert np.array_equal(np.isnan(found), holed.mask)
    assert np.nanmax(np.abs(found - true)) < 0.01 * true.max()


@pytest.mark.parametrize("count", [80, 320])
def test_wide_and_scattered_blanks_leave_the_rest_alone(sources, count):
    x, y = sources.nodes(count, count)
    field = sources.mass(count / 2, count / 2, count / 16)
    values = field(x, y) + 0.01 * y
    values[np.hypot(x - count / 2, y - count / 2) > 0.48 * count] = np.nan
    values[np.hypot(x - 0.7 * count, y - count / 2) < 0.08 * count] = np.nan
    values[np.random.default_rng(3).random(x.shape) < 0.1] = np.nan
    before = values.copy()
    found, true = edge_map(values, "dz", 1), sources.gradient(field)[2](x, y, 0.0)
    assert np.array_equal(values, before, equal_nan=True)
    assert np.array_equal(np.isnan(found), np.isnan(values))
    assert np.nanmax(np.abs(found - true)) < 0.02 * true.max()


@pytest.mark.parametrize("known", [np.s_[5, :], np.s_[2:4, 7:10], np.s_[::5, ::5]])
def test_a_grid_that_is_nearly_all_blank_still_gives_numbers(known):
    values = np.full((12, 14), np.nan)
    values[known] = np.random.default_rng(4).normal(size=values[known].shape)
    assert np.isfinite(edge_map(values, "ethdr", 1, upward=1)[known]).all()
