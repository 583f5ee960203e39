from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import sites
from books import MORNING, reduce, ugal, walk
from hypothesis import given
from hypothesis import strategies as st
from sites import called

import fielddetect

TRUTH = {"A": 0, "B": 120, "C": -45, "D": 300}


def said(reduction, words):
    return any(words in warning for warning in reduction.warnings)


@pytest.mark.parametrize("order", ["ABCDA", "ABBA", "ABCADCBA"])
@pytest.mark.parametrize("start", [MORNING, MORNING.replace(hour=23, minute=50)])
def test_linear_drift_is_taken_out(order, start):
    rows = walk(order, TRUTH, start=start, drift=lambda h: 30 * h, sd_mgal=0.0)
    reduction = reduce(rows[::-1], base="A")
    assert ugal(reduction) == pytest.approx({name: TRUTH[name] for name in order}, abs=0.1)
    [run] = reduction.quality.runs
    assert run.drift_ugal_per_h == pytest.approx(30, abs=0.3)
    assert run.closure_ugal == pytest.approx(30 * (len(order) - 1) / 12, abs=0.1)


def test_curved_drift_is_followed_where_the_repeats_show_it():
    reduction = reduce(walk("ABCD" * 24, TRUTH, drift=lambda h: 40 * np.sin(h / 2), noise=2))
    assert reduction.quality.drift_bends
    assert reduction.quality.tares == ()
    assert reduction.quality.repeatability_ugal == pytest.approx(2.1, abs=0.6)


def test_days_and_meters_are_tied_through_shared_stations():
    first = walk("ABCA", TRUTH, meter="one", drift=lambda h: 20 * h)
    second = walk(
        "CDC",
        TRUTH,
        meter="two",
        start=MORNING + timedelta(minutes=2),
        drift=lambda h: 9e5 - 30 * h,
    )
    third = walk("BDB", TRUTH, meter="one", start=MORNING + timedelta(days=1), drift=lambda h: 500)
    assert ugal(reduce(first + second + third, base="A")) == pytest.approx(TRUTH, abs=0.2)


def test_unfit_readings_are_dropped_with_their_reasons():
    rows = walk("ABCDA", TRUTH, repeats=3, duration_s=60, tilt_arcsec=5)
    rows[3] = replace(rows[3], duration_s=4, gravity_mgal=1)
    rows[6] = replace(rows[6], gravity_mgal=rows[6].gravity_mgal + 0.08)
    rows[9:12] = [replace(row, tilt_arcsec=140) for row in rows[9:12]]
    reduction = reduce(rows)
    whys = [(dropped.station, dropped.why.split()[0]) for dropped in reduction.quality.dropped]
    assert whys == [("B", "aborted"), ("C", "+80"), *[("D", "tilted")] * 3]
    assert ugal(reduction) == pytest.approx({**TRUTH, "D": np.nan}, abs=0.1, nan_ok=True)
    assert reduction.quality.measure_again == {"D": "no good reading"}


def test_one_bad_visit_to_the_base_does_not_bend_the_drift():
    reduction = reduce(
        walk("ABCD" * 5 + "A", TRUTH, drift=lambda h: 90 * (0.66 < h < 0.72), noise=1)
    )
    assert ugal(reduction) == pytest.approx(TRUTH, abs=2.5)
    assert reduction.quality.tares == ()


def test_a_raised_meter_reads_less_by_the_free_air_gradient():
    rows = walk("ABA", TRUTH, sensor_height_m=0.2)
    rows[2:4] = [
        replace(r, sensor_height_m=0.7, gravity_mgal=r.gravity_mgal - 0.1543) for r in rows[2:4]
    ]
    assert ugal(reduce(rows))["B"] == pytest.approx(120, abs=0.1)


X, Y = sites.lattice(12, 10)
WHERE = {f"p{i}": xy for i, xy in enumerate(zip(X, Y, strict=True))}
FLAT = dict.fromkeys(WHERE, 0.0)
LOOPS = [
    name
    for i, peg in enumerate(WHERE)
    for name in (["p0", peg] if i % 20 == 1 and i > 1 else [peg])
]


@pytest.mark.parametrize("order", [[*LOOPS, "p0"], [*WHERE, "p0"]], ids=["loops", "one loop"])
def test_a_tare_is_found_and_makes_no_void(order):
    knock = order.index("p53") / 12 - 0.01
    reduction = reduce(
        walk(order, FLAT, drift=lambda h: 10 * h - 70 * (h > knock), noise=3, where=WHERE)
    )
    [tare] = reduction.quality.tares
    assert (tare.after, tare.before, tare.ugal) == ("p52", "p53", pytest.approx(-70, abs=8))
    assert fielddetect.detect(reduction.survey()).verdict == "none"


@pytest.mark.slow
@pytest.mark.parametrize("order", [[*LOOPS, "p0"], [*WHERE, "p0"]], ids=["loops", "one loop"])
@pytest.mark.parametrize("y", [8, 12])
def test_a_tunnel_along_the_walk_is_no_tare(order, y):
    truth = dict(zip(WHERE, sites.tunnel(X, Y, (0, y), 2.2, 1.4, 90), strict=True))
    reduction = reduce(walk(order, truth, noise=3, where=WHERE))
    assert reduction.quality.tares == ()
    [target] = called(fielddetect.detect(reduction.survey()))
    assert target.y == pytest.approx(y, abs=0.5)


def test_a_step_that_may_be_a_tunnel_at_the_edge_is_told():
    truth = dict(zip(WHERE, sites.tunnel(X, Y, (0, 2), 2.2, 1.4, 90), strict=True))
    reduction = reduce(walk([*WHERE, "p0"], truth, noise=3, where=WHERE))
    assert reduction.quality.tares == ()
    assert said(reduction, "the side of a long body")
    assert {"p11", "p12"} <= set(reduction.quality.measure_again)


def test_unchecked_drift_does_not_pass_for_ground():
    # Walked in a spiral, so that drift makes a bowl.
    spiral = sorted(WHERE, key=lambda name: np.hypot(WHERE[name][0] - 11, WHERE[name][1] - 9))
    reduction = reduce(walk(spiral, FLAT, drift=lambda h: 20 * h, noise=3, where=WHERE))
    assert said(reduction, "Drift is unchecked")
    survey = reduction.survey()
    assert fielddetect.detect(survey.x_m, survey.y_m, survey.anomaly_mgal).verdict == "anomaly"
    assert fielddetect.detect(survey).verdict == "none"


def test_missing_heights_are_loud_and_widen_the_error():
    rows = walk([*LOOPS, "p0"], FLAT, noise=3, where=WHERE)
    bare = reduce([replace(row, elevation_m=None) for row in rows])
    assert said(bare, "NO HEIGHTS")
    assert np.median(bare.sd_mgal) > 3 * np.median(reduce(rows).sd_mgal)


def test_two_surveys_are_not_mixed_unasked():
    rows = walk("ABCA", TRUTH, survey="dam") + walk(
        "ABDA", TRUTH, survey="road", start=MORNING + timedelta(days=2)
    )
    with pytest.raises(fielddetect.InputError, match=r"dam.*road.*--survey"):
        reduce(rows)
    assert (
        set(ugal(reduce(rows, survey="ROAD")))
        == set(ugal(reduce(rows, date="2024-03-07")))
        == set("ABD")
    )
    assert said(reduce(rows, survey="all"), "Joined as one site")
    with pytest.raises(fielddetect.InputError, match="2024-03-05"):
        reduce(rows, date="2020-01-01")


@given(
    st.lists(
        st.tuples(
            st.sampled_from("ABCD"), st.integers(0, 3000), st.floats(-50, 50), st.sampled_from("xy")
        ),
        min_size=1,
        max_size=25,
    )
)
def test_any_readings_reduce_to_finite_values(entries):
    first = walk("A", TRUTH)[0]
    rows = [
        replace(
            first,
            station=name,
            clock=MORNING + timedelta(minutes=minute),
            gravity_mgal=mgal,
            meter=meter,
        )
        for name, minute, mgal, meter in entries
    ]
    reduction = reduce(rows)
    assert np.isfinite([reduction.gravity_mgal, reduction.sd_mgal]).all()
    assert ugal(reduction)[reduction.quality.base] == 0
