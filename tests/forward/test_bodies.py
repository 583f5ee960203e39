import numpy as np
import pytest
import sites

from fielddetect.forward.bodies import MODELS, Body
from fielddetect.forward.ideal import peak_ugal, radius_m
from fielddetect.forward.points import Points
from fielddetect.model.shapes import Shape


def test_half_width_factors_are_the_papers():
    assert [shape.depth_per_half_width for shape in Shape] == pytest.approx(
        [1.305, 1, 3**0.5 / 3], abs=1e-3
    )


@pytest.mark.parametrize("shape", Shape)
def test_a_body_pulls_like_the_point_masses_it_is_made_of(shape):
    x, y = sites.lattice(5, 5, 3.0)
    step = 0.02
    if shape is Shape.SPHERE:
        points, volume = np.array([[4.0, 5.0, 6.0]]), 4 / 3 * np.pi
    else:
        vertical = shape is Shape.VERTICAL_CYLINDER
        along = np.arange(0 if vertical else -4000, 4000, step) + step / 2
        direction = [0, 0, 1] if vertical else [0.5, 3**0.5 / 2, 0]
        points, volume = [4.0, 5.0, 6.0] + along[:, None] * direction, np.pi * step
    east, north, down = points.T[:, :, None]
    summed = (down / ((east - x) ** 2 + (north - y) ** 2 + down**2) ** 1.5).sum(axis=0)
    body = Body(shape, 4, 5, 6, peak_ugal(shape, 1.0, 6, -1900), strike_deg=30)
    assert body.anomaly_ugal(x, y) == pytest.approx(sites.G * -1900 * volume * summed, rel=0.005)
    assert radius_m(shape, body.amplitude_ugal, 6, -1900) == pytest.approx(1.0)


def some_body(kind, rng):
    start = Body(Shape.SPHERE, *rng.uniform(4, 10, 2), rng.uniform(2, 6), -50, rng.uniform(0, 180))
    body = start.as_kind(kind)
    return body.with_params(body.params + rng.normal(0, 0.2, len(body.params)))


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("kind", MODELS)
def test_jacobians_match_central_differences(kind, uneven):
    rng, model = np.random.default_rng(1), MODELS[kind]
    x, y = sites.lattice(8, 8)
    points = Points(x=x, y=y, spacing_m=2, rise_m=0.6 * np.sin(x / 3) if uneven else None)
    for _ in range(10):
        params = some_body(kind, rng).params
        unit, jacobian = model.jacobian(params, points)
        steps = 1e-5 * np.eye(len(params))
        ahead, behind = (model.unit_anomaly(params + s * steps, points) for s in (1, -1))
        assert unit == pytest.approx(model.unit_anomaly(params[None], points)[0])
        assert jacobian == pytest.approx((ahead - behind).T / 2e-5, rel=3e-3, abs=1e-4)


@pytest.mark.parametrize("kind", MODELS)
def test_an_anomaly_has_fallen_to_half_at_its_half_width(kind):
    body = Body(Shape.SPHERE, 0, 0, 5, -40).as_kind(kind)
    assert body.half_width_m == pytest.approx(5 / 1.305, rel=1e-3)
    assert body.anomaly_ugal(np.array([0, body.half_width_m]), 0) == pytest.approx(
        [-40, -20], abs=4 if body.sides_m else 1e-6
    )
