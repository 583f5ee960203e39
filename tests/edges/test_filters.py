import numpy as np
import pytest

from fielddetect.edges.filters import FILTERS
from fielddetect.edges.maps import edge_map
from fielddetect.model.errors import InputError

MIDDLE = np.s_[32:96, 32:96]


@pytest.mark.parametrize("name", FILTERS)
def test_each_filter_matches_an_analytic_source_on_oblong_cells(sources, name):
    steps = (2.0, 2.5)
    x, y = sources.nodes(steps=steps)
    heavy, hollow = sources.mass(121, 152, 14), sources.mass(147, 171, 11, peak=-0.3)

    def field(*at):
        return heavy(*at) + hollow(*at)

    true = sources.filters(field, np.hypot(*steps))[name](x, y, 0.0)
    assert sources.misfit(edge_map(field(x, y), name, steps), true, MIDDLE) < 0.005


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(("depth", "most"), [(4, 0.01), (10, 0.03)])
def test_each_filter_holds_to_the_border_of_a_wide_map(sources, name, depth, most):
    x, y = sources.nodes(256, 256)
    field = sources.mass(126.3, 129.6, depth)
    true = sources.filters(field, np.sqrt(2))[name](x, y, 0.0)
    most = 0.0002 if FILTERS[name].kind == "amplitude" else most
    assert sources.misfit(edge_map(field(x, y), name, 1), true) < most


def test_signs_follow_the_physics(sources):
    x, y = sources.nodes(65, 65)
    heavy = sources.mass(32, 32, 5)(x, y)
    assert edge_map(heavy, "tilt", 1)[32, 32] == pytest.approx(np.pi / 2, abs=0.01)
    assert edge_map(-heavy, "tilt", 1)[32, 32] == pytest.approx(-np.pi / 2, abs=0.01)
    # Gravity grows towards the mass: from the west, from the south and from above.
    assert edge_map(heavy, "dx", 1)[32, 29] > 0
    assert edge_map(heavy, "dy", 1)[29, 32] > 0
    assert edge_map(heavy, "dz", 1)[32, 32] == pytest.approx(2 / 5, rel=0.01)


def test_a_line_gives_the_hilbert_pair_of_a_long_body():
    x, depth = np.arange(-150, 150.1, 0.5), 4.0
    pipe = depth / (x**2 + depth**2)
    near = np.abs(x) < 20
    signal, tilt = (edge_map(pipe, name, 0.5)[near] for name in ("analytic-signal", "tilt"))
    assert signal == pytest.approx(1 / (x[near] ** 2 + depth**2), rel=0.01)
    assert tilt == pytest.approx(
        np.arctan2(depth**2 - x[near] ** 2, 2 * depth * np.abs(x[near])), abs=0.01
    )
    with pytest.raises(InputError, match="needs a grid"):
        edge_map(pipe, "dy", 0.5)


@pytest.mark.parametrize("name", ["sa-x", "sa-y", "ed-sa", "n-ed-sa", "tilt", "ethdr"])
def test_a_measured_tensor_gives_what_gravity_would(sources, name):
    x, y = sources.nodes()
    field = sources.mass(60.3, 66.6, 7)
    gxz, gyz, gzz = (part(x, y, 0.0) for part in sources.gradient(field))
    true = sources.filters(field, np.sqrt(2))[name](x, y, -1.0)
    found = edge_map(gzz, name, 1, tensor=(gxz, gyz), upward=1)
    assert sources.misfit(found, true, MIDDLE) < 0.005


def test_a_tensor_in_other_axes_is_doubted(sources, recwarn):
    x, y = sources.nodes(48, 48)
    gxz, gyz, gzz = (part(x, y, 0.0) for part in sources.gradient(sources.mass(24, 22, 4)))
    edge_map(gzz, "ed-sa", 1, tensor=(gxz, gyz))
    assert not recwarn.list
    for wrong in ((gyz, gxz), (-gxz, -gyz), (gxz, -gyz)):
        with pytest.warns(UserWarning, match="order and signs"):
            edge_map(gzz, "ed-sa", 1, tensor=wrong)


@pytest.mark.parametrize("level", [0.0, 979_812.345])
def test_flat_ground_gives_zero(level):
    flat = np.full((20, 31), level)
    flat[4:7, 9] = np.nan
    for name in set(FILTERS) - {"field"}:
        assert np.nanmax(np.abs(edge_map(flat, name, 2, upward="auto"))) == 0


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_angles_do_not_depend_on_the_unit(sources, factor):
    values = sources.mass(20.2, 19.7, 4)(*sources.nodes(40, 40))
    for name in ("tilt", "ethdr"):
        assert edge_map(factor * values, name, 1) == pytest.approx(
            edge_map(values, name, 1), abs=0.01
        )


@pytest.mark.parametrize(
    ("values", "more", "message"),
    [
        (np.ones((9, 9)), {"filter": "sobel"}, "not a filter"),
        (np.ones((9, 9)), {"spacing": (1, -1)}, "southernmost"),
        (np.ones((9, 9)), {"spacing": (1, 2, 3)}, "spacing is metres"),
        (np.ones((9, 9)), {"upward": -1}, "no height"),
        (np.ones((9, 9)), {"pole": (120, 0)}, "inclination"),
        (np.ones((9, 9)), {"remanence": (10, 0)}, "Add --pole"),
        (np.ones((9, 9)), {"tensor": (np.ones((9, 8)),) * 2}, "differ in shape"),
        (np.ones((2, 9)), {}, "each way"),
        (np.ones((0, 0)), {}, "each way"),
        (np.ones((3, 3, 3)), {}, "dimensions"),
        (np.full((9, 9), np.nan), {}, "not blank"),
        (np.full((9, 9), 1.70141e38), {}, "make them NaN"),
        ([["a", "b"]], {}, "real numbers"),
    ],
)
def test_bad_input_is_refused_with_a_reason(values, more, message):
    with pytest.raises(InputError, match=message):
        edge_map(values, **{"filter": "tilt", "spacing": 1, **more})
