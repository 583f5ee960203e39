"""What to do, where to keep off and where to drill, against synthetic bodies of known size."""

import math
from dataclasses import replace
from datetime import datetime
from functools import cache

import hollow_sites
import numpy as np
import pytest
import shapely
import sites

from fielddetect.detection.grading import data_grade
from fielddetect.detection.judgement import action_for, action_on
from fielddetect.detection.targets import BROAD_GEOLOGY
from fielddetect.model.findings import NoiseLevels, Rejected
from fielddetect.model.messages import Message, code_of
from fielddetect.model.options import Options
from fielddetect.model.quality import OpenTare, Quality, Run
from fielddetect.model.survey import Survey
from fielddetect.report.export import table_text
from fielddetect.report.sentences import decision
from fielddetect.report.text import findings_text, verdict_text
from fielddetect.workflows.detect import examine

X, Y = sites.lattice()
PEGS = {f"P{number}": at for number, at in enumerate(zip(X, Y, strict=True))}


def surveyed(ugal, x=X, y=Y, noise=2.0, **options):
    site = sites.ground(x, y, seed=100, noise=noise).plus(ugal)
    names = tuple(f"P{number}" for number in range(len(x)))
    survey = Survey(x_m=x, y_m=y, anomaly_mgal=site.ugal / 1000, names=names)
    return examine(survey, Options(**options)).findings


@cache
def cellar(**options):
    """4.6 m across, under 1.45 m of ground."""
    return surveyed(sites.sphere(X, Y, (13, 17), 4, 2.3), **options)


@pytest.mark.parametrize(
    ("depth", "radius", "action"),
    [(4, 2.3, "close off"), (6, 0.9, "probe soon"), (7, 0.35, "watch")],
)
def test_the_action_follows_the_true_cover_against_the_true_width(depth, radius, action):
    # Cover over width: 0.3, 2.7 and 9.
    ugal = sites.tunnel(X, Y, (15, 15), depth, radius)
    findings = surveyed(ugal, noise=abs(ugal).max() / 40)
    assert findings.action == findings.targets[0].action == action


@pytest.mark.parametrize(
    ("changes", "is_line", "action"),
    [
        ({}, False, "watch"),
        ({}, True, "probe soon"),
        ({"cover_interval_m": None, "cover_m": 9.0}, False, "probe soon"),
        ({"cover_interval_m": (1.9, 12.0), "cover_m": 9.0}, False, "close off"),
        ({"cover_interval_m": (0.9, 1.0), "width_m": 0.2}, False, "close off"),
        ({"cover_interval_m": (1.0, 2.0), "known": ("Drain",)}, False, "close off"),
        ({"width_m": 20.0, "warnings": (BROAD_GEOLOGY,)}, False, "close off"),
        ({"width_m": 900.0, "warnings": (BROAD_GEOLOGY,)}, False, "probe soon"),
        ({"probability": 0.3}, False, "probe soon"),
        ({"amplitude_ugal": 40.0}, False, None),
    ],
)
def test_doubt_and_known_structures_never_soften_the_action(changes, is_line, action):
    deep = replace(cellar().targets[0], cover_interval_m=(8.0, 10.0), width_m=2.0)
    assert action_for(replace(deep, **changes), is_line=is_line) == action


def test_a_survey_without_a_void_is_never_called_safe():
    empty, few = surveyed(0 * X), surveyed(np.zeros(5), X[:5], Y[:5])
    low = hollow_sites.analysed("low").findings
    assert (empty.action, few.action, low.action) == ("watch", None, "probe soon")
    for findings, lead in ((empty, "Watch"), (few, "Not cleared"), (low, "Probe soon")):
        text = findings_text(replace(findings, source=""))
        assert text.startswith(lead)
        assert "safe" not in text.lower()


def test_the_most_urgent_void_leads_whatever_its_number():
    thin = cellar().targets[0]
    findings = replace(cellar(), targets=(replace(thin, action="probe soon"), thin))
    assert action_on(findings) == "close off"
    assert decision.what_to_do(findings) == (
        "Close off the ground over target 2 now: it may give way. Probe soon at target 1."
    )


@pytest.mark.parametrize(
    ("name", "rooms"), [("room", [hollow_sites.ROOM]), ("ell", hollow_sites.WINGS)]
)
def test_the_zone_holds_the_rooms_and_the_hole_meets_them(name, rooms):
    [target] = sites.called(hollow_sites.analysed(name).findings)
    zone, true, hole = shapely.Polygon(target.keep_off), hollow_sites.plan(*rooms), target.drill_at
    assert zone.exterior.is_ccw
    assert zone.contains(shapely.Polygon(target.outline))
    assert zone.contains(true.buffer(hollow_sites.COVER_M * math.tan(math.radians(35))))
    assert true.envelope.buffer(4, join_style="mitre").contains(zone)
    assert true.buffer(-1).contains(shapely.Point(hole.x, hole.y))
    assert hollow_sites.COVER_M + 1 < hole.depth_m < 7
    assert 0.8 < hole.chance < 1
    control = shapely.Point(target.control_hole.x, target.control_hole.y)
    assert not zone.intersects(control)
    assert shapely.box(0, 0, 26, 26).intersects(control)


def test_a_zone_turns_with_a_tunnel():
    [target] = sites.called(hollow_sites.analysed("tunnel").findings)
    sides = np.diff(target.keep_off, axis=0)
    east, north = max(sides, key=np.linalg.norm)
    assert math.degrees(math.atan2(east, north)) % 180 == pytest.approx(30, abs=4)


def test_under_a_line_the_zone_is_as_wide_as_long_and_the_hole_less_sure():
    x, y = sites.lattice(30, 1, 1.0)
    [target] = sites.called(surveyed(sites.sphere(x, y, (14, 0), 4, 2.0), x, y))
    west, south, east, north = shapely.Polygon(target.keep_off).bounds
    assert west < 12 - 1 and east > 16 + 1
    assert (south, north) == pytest.approx(((west - east) / 2, (east - west) / 2))
    assert sorted(end.x for end in target.keep_off_corners) == pytest.approx([west, east])
    assert target.drill_at.chance < cellar().targets[0].drill_at.chance - 0.05


def test_every_tape_runs_from_a_peg_outside_the_zone():
    target = cellar().targets[0]
    zone = shapely.Polygon(target.keep_off)
    assert [(mark.x, mark.y) for mark in target.keep_off_corners] == list(target.keep_off)
    for mark in (*target.keep_off_corners, target.drill_at, target.control_hole):
        assert len(mark.pegs) == 3
        for peg in mark.pegs:
            assert not zone.contains(shapely.Point(PEGS[peg.name]))
            assert peg.distance_m == pytest.approx(math.dist(PEGS[peg.name], (mark.x, mark.y)))


def test_nobody_is_sent_into_the_zone_to_tape_the_target():
    [target] = cellar().targets
    zone = shapely.Polygon(target.keep_off)
    assert all(zone.contains(shapely.Point(PEGS[peg.name])) for peg in target.pegs)
    assert [peg.over_thin_cover for peg in target.pegs] == [True] * 3
    for text in findings_text(cellar()), verdict_text(cellar()), table_text([cellar()]):
        assert f"near peg {target.pegs[0].name}. Do not walk in" in text
        assert not any(f"of peg {peg.name}" in " ".join(text.split()) for peg in target.pegs)


def test_a_zone_that_holds_every_peg_is_set_out_by_coordinates():
    x, y = sites.lattice(9, 9, 1.0)
    findings = surveyed(sites.sphere(x, y, (4, 4), 3, 2.4), x, y, noise=1.0)
    [target] = findings.targets
    assert shapely.Polygon(target.keep_off).contains(shapely.box(0, 0, 8, 8))
    assert not any(mark.pegs for mark in (*target.keep_off_corners, target.drill_at))
    assert "Corner A x " in findings_text(findings)


def test_a_hole_is_taped_from_both_sides():
    hole = cellar().targets[0].drill_at
    ways = np.array([PEGS[peg.name] for peg in hole.pegs]) - (hole.x, hole.y)
    assert (ways @ ways.T).min() < -0.5 * np.sum(ways**2, axis=1).min()


def test_the_control_hole_keeps_clear_of_a_known_drain(tmp_path):
    first = cellar().targets[0].control_hole
    drain = shapely.LineString([(first.x - 3, first.y), (first.x + 3, first.y)])
    (tmp_path / "known.csv").write_text(f'name,WKT\nDrain,"{drain.wkt}"\n')
    moved = cellar(known=str(tmp_path / "known.csv")).targets[0].control_hole
    assert drain.distance(shapely.Point(moved.x, moved.y)) > 1


def test_the_classic_method_gives_a_zone_and_a_hole_but_no_chance():
    findings = cellar(method="classic")
    [target] = findings.targets
    assert findings.action == "close off"
    assert shapely.Polygon(target.keep_off).contains(shapely.Point(13, 17).buffer(2.3))
    assert math.dist((target.drill_at.x, target.drill_at.y), (13, 17)) < 1
    assert target.drill_at.chance is None


def test_the_terminal_leads_with_the_action_and_keeps_the_rig_off():
    whole, short = findings_text(cellar()), verdict_text(cellar())
    assert whole.startswith("Close off") and short.startswith("Close off")
    assert "The rig must not stand on the zone" in whole
    crowded = replace(cellar(), targets=cellar().targets * 30)
    assert len(verdict_text(crowded).splitlines()) <= 12


def readings(drift=5.0, **changes):
    run = Run(
        meter="",
        start=datetime(2025, 5, 12),
        hours=4.0,
        closure_ugal=None,
        drift_ugal_per_h=drift,
        unchecked_visits=0,
    )
    quality = Quality(
        base="1",
        readings=99,
        visits=50,
        runs=(run,),
        drift_bends=False,
        repeatability_ugal=4.0,
        tares=(),
        dropped=(),
        measure_again={},
    )
    return {"quality": replace(quality, **changes)}


KNOCK = OpenTare(ugal=60.0, after="3", before="4", probability=0.5, repeat=("3",))


@pytest.mark.parametrize(
    ("changes", "grade", "cause"),
    [
        (readings(), "good", None),
        (readings(repeatability_ugal=12.0), "fair", "repeats"),
        (readings(drift=None, repeatability_ugal=12.0), "poor", "drift"),
        (readings(open_tares=(KNOCK,)), "poor", "open_tare"),
        ({"noise": NoiseLevels(reading_ugal=9.0, ground_ugal=30.0)}, "poor", "ground"),
        ({"rejected": (Rejected(station="", x=0, y=0, off_by_ugal=50),) * 12}, "fair", "rejected"),
        ({"warnings": (Message("height_step", "Stufe."),)}, "fair", "height_step"),
        ({"warnings": (Message("far_from_meter", "Weit."),)}, "fair", "far_from_meter"),
        ({"reason": Message("want_of_heights", "Höhen.")}, "poor", "want_of_heights"),
    ],
)
def test_the_grade_names_its_worst_cause(changes, grade, cause):
    graded = data_grade(replace(cellar(), **changes))
    assert (graded.grade, code_of(graded.cause)) == (grade, cause)


def test_noisy_readings_are_graded_from_the_survey_itself():
    assert cellar().data_grade.grade == "good"
    assert surveyed(0 * X, noise=28.0).data_grade.grade == "poor"
    assert cellar(method="classic").data_grade is None
