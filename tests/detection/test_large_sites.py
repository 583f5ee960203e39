import numpy as np
import pytest
import sites

from fielddetect.detection.pipeline import analyse
from fielddetect.detection.windows import WHOLE
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey


@pytest.mark.slow
def test_bodies_on_seams_a_long_tunnel_and_a_deep_body_are_each_found_once():
    x, y = sites.lattice(36, 36)
    assert len(x) > WHOLE
    site = sites.ground(x, y, 1).plus(sites.sphere(x, y, (35, 35), 4, 2.4))
    site = site.plus(sites.tunnel(x, y, (8, 35), 3.5, 1.3, 5)).plus(
        sites.sphere(x, y, (50, 50), 22, 8)
    )
    findings = site.detect()
    tunnel, cellar, deep = sorted(sites.called(findings), key=lambda target: target.x)
    assert (tunnel.strike_deg, tunnel.depth_m) == pytest.approx((5, 3.5), abs=1)
    assert (cellar.x, cellar.y, cellar.depth_m) == pytest.approx((35, 35, 4), abs=0.6)
    assert (deep.x, deep.y, deep.depth_m) == pytest.approx((50, 50, 22), abs=3)
    assert max(limit.depth_m for limit in findings.limits.smallest) >= 20


def test_a_long_bent_levee_with_no_void_is_clear():
    along, across = sites.lattice(300, 4)
    x, y = (300 + across) * np.array([np.cos(along / 300), np.sin(along / 300)])
    findings = sites.ground(x, y, 2).detect()
    assert findings.verdict == "none"
    assert not findings.limits.blind_spots
    widths = [
        x.diameter_m for x in findings.limits.smallest if x.shape == "sphere" and x.depth_m >= 5
    ]
    assert widths == pytest.approx(sorted(widths))


def test_a_doubt_that_only_one_window_sees_is_taken_out_of_the_map():
    x, y = sites.lattice(260, 4)
    house = 0.03 * np.exp(-((x - 60) ** 2 + y**2) / 50)
    mgal = np.random.default_rng(100).normal(0, 0.003, len(x)) - 1.5 * house
    survey = Survey(x_m=x, y_m=y, anomaly_mgal=mgal, shared_errors_mgal=house[:, None])
    assert len(x) > WHOLE
    assert analyse(survey, Options()).solution.systematic_sizes == pytest.approx([-1.5], abs=0.2)
