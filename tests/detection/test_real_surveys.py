"""The published answers for surveys by other people."""

import numpy as np
import pytest
from sites import called

import fielddetect


@pytest.fixture
def detect(shared_data):
    return lambda name: fielddetect.detect(shared_data / "surveys" / name)


def test_the_steam_tunnel(detect):
    findings = detect("tunnel_profile.csv")
    [target] = called(findings)
    assert target.x == pytest.approx(0, abs=0.5)
    assert target.amplitude_ugal == pytest.approx(-50, abs=8)
    assert 1.2 <= target.depth_by_shape_m["horizontal_cylinder"] <= 2.3
    assert max(target.shape_probabilities.values()) < 0.7
    assert all(f"at {bad} m" in " ".join(findings.warnings) for bad in (-19, -18, -6))


@pytest.mark.slow
def test_the_magma_body_of_laguna_del_maule(detect):
    target = called(detect("laguna_del_maule.grv"))[0]
    assert np.hypot(target.x - 362_800, target.y - 6_006_300) < 1000
    assert target.amplitude_ugal < -15_000  # the low stands on a background that no station reaches
    assert 2000 <= target.depth_m <= 8000


def test_a_basin_is_called_geology(detect):
    findings = detect("basin_profile.txt")
    told = [" ".join(target.warnings) for target in findings.targets] or [findings.reason]
    assert all("broad geology" in text for text in told)


def test_a_courses_cavity(detect):
    [target] = called(detect("synthetic_cavity.dat"))
    assert target.shape == "sphere"
    assert target.x == pytest.approx(97, abs=1)
    assert target.depth_m == pytest.approx(29, rel=0.1)


@pytest.mark.slow
def test_a_kimberlite_pipe_is_no_ideal_body(detect):
    [target] = called(detect("synthetic_kimberlite.obs"))
    assert target.is_void
    assert np.hypot(target.x - 557_330, target.y - 7_133_610) < 60
    assert "fits the readings badly" in " ".join(target.warnings)
