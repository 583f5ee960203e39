"""What the detector says when it should not be believed."""

import numpy as np
import pytest
import sites
from hypothesis import given, settings
from hypothesis import strategies as st
from sites import Readings, called

X, Y = sites.lattice()


def warnings_over(anomaly, **options):
    return " ".join(called(sites.ground(X, Y).plus(anomaly).detect(**options))[0].warnings)


def test_a_body_at_the_edge():
    assert "runs off the edge" in warnings_over(sites.sphere(X, Y, (1, 15), 5, 3.2))


def test_a_body_shallower_than_the_spacing():
    assert "shallower than stations" in warnings_over(sites.tunnel(X, Y, (15, 15), 1.2, 0.9, 30))


def test_a_flat_cellar_is_one_target_with_its_own_sides():
    cells = [(i, j) for i in np.arange(9, 20.0) for j in np.arange(12, 19.0)]
    slab = sum(sites.sphere(X, Y, cell, 2, 1.0) for cell in cells)
    [target] = called(sites.ground(X, Y).plus(slab).detect())
    assert (target.x, target.y) == pytest.approx((14, 15), abs=1.5)
    assert target.sides_m[:2] == pytest.approx((7, 11), abs=1)


def test_a_size_that_only_air_allows():
    cavity = sites.sphere(X, Y, (15, 15), 4, 3.3)
    assert "impossible" not in warnings_over(cavity)
    assert "impossible for this fill" in warnings_over(cavity, fill="water")


def test_microgal_taken_for_milligal():
    site = sites.cellar()
    assert "--units ugal" in " ".join(Readings(X, Y, site.ugal * 1000).detect().warnings)


@pytest.mark.parametrize(
    ("site", "reason"),
    [
        (sites.cellar().only(slice(0, 0)), "Too few"),
        (sites.cellar().only(slice(0, 5)), "Too few"),
        (Readings(0 * X, 0 * Y, X), "Too few"),
        (Readings(X, Y, 0 * X + 7), "all the same"),
        (Readings(X, Y, 3 * X), "perfectly evenly"),
        (sites.ground(X, Y, noise=900), "wander"),
    ],
)
def test_senseless_data_is_inconclusive(site, reason):
    findings = site.detect(look_for="cavity")
    assert findings.verdict == "inconclusive"
    assert reason in findings.reason
    assert findings.look_for.probability is None


def test_the_papers_question():
    site = sites.cellar()
    assert site.detect(look_for="cavity", depth_range=(2, 6)).look_for.probability > 0.8
    assert site.detect(look_for="tunnel").look_for.probability < 0.05
    deep = site.detect(depth_range=(10, 20))
    assert deep.look_for.probability < 0.05
    assert len(called(deep)) == 1


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.integers(0, 2**31),
    st.integers(3, 40),
    st.sampled_from([0, 1e-3, 0.1, 1]),
    st.sampled_from([1e-6, 1, 1e5]),
    st.sampled_from(["full", "classic"]),
    st.booleans(),
)
def test_any_small_survey_gets_a_sound_answer(seed, count, narrowness, size, method, coarse):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 20, (2, count)) * [[1], [narrowness]]
    x, y = (x.round(-1 + seed % 2), y.round()) if coarse else (x, y)
    site = Readings(x, y, size * rng.standard_cauchy(count))
    findings = site.detect(
        method=method, elevation_m=rng.normal(size=count), sd=rng.random(count) / 100
    )
    assert (findings.verdict == "anomaly") == bool(called(findings))
    for target in findings.targets:
        assert np.isfinite([target.x, target.y, target.depth_m]).all()
        assert 0.1 <= target.probability <= 1
