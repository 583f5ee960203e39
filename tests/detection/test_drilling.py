"""Holes drilled into the synthetic rooms of `hollow_sites`, whose roof and floor are known."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hollow_sites import COVER_M, HEIGHT_M, analysed
from sites import ground, lattice, sphere

import fielddetect
from fielddetect.detection import zones
from fielddetect.model.errors import InputError
from fielddetect.model.holes import HoleLog
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.report.export import WRITERS
from fielddetect.report.page.document import report_html
from fielddetect.report.text import findings_text
from fielddetect.workflows.detect import examine

FLOOR_M = COVER_M + HEIGHT_M


def drilled(survey, *rows, **options):
    keys = "x", "y", "depth_m", "void_top_m", "void_bottom_m"
    logs = [
        HoleLog(name=f"H{n}", **dict(zip(keys, row, strict=False))) for n, row in enumerate(rows, 1)
    ]
    return examine(replace(survey, holes=tuple(logs)), Options(**options))


def ball(radius_m, count=12):
    x, y = lattice(count, count)
    site = ground(x, y, seed=100, noise=3.0).plus(sphere(x, y, (11, 11), 4, radius_m))
    return Survey(x_m=x, y_m=y, anomaly_mgal=site.ugal / 1000, source="site.csv")


def words(findings):
    return " ".join(findings_text(findings).split())


@pytest.mark.parametrize(
    ("name", "place"), [("room", (13, 13)), ("line", (14, 0)), ("ell", (12, 8))]
)
def test_a_hole_that_met_the_void_pins_its_cover(name, place):
    before = analysed(name)
    found = drilled(before.survey, (*place, 5, COVER_M, FLOOR_M)).findings
    [target], [earlier] = found.targets, before.findings.targets
    least, most = target.cover_interval_m
    assert target.met_by == ("H1",) and "confirmed by drilling" in words(found)
    assert least < most <= COVER_M
    assert most - least < earlier.cover_interval_m[1] - earlier.cover_interval_m[0]


def test_a_dry_hole_lowers_the_odds_and_moves_the_next_unless_it_stopped_short():
    survey = ball(1.25)
    [before] = drilled(survey).findings.targets
    at = before.drill_at
    [after] = drilled(survey, (at.x, at.y, at.depth_m)).findings.targets
    [short] = drilled(survey, (at.x, at.y, 0.2)).findings.targets

    def odds(target):
        return target.probability / (1 - target.probability)

    assert odds(after) / odds(before) == pytest.approx(1 - at.chance, abs=0.15)
    assert math.hypot(after.drill_at.x - at.x, after.drill_at.y - at.y) > zones.SAME_HOLE_M
    assert after.drill_at.chance < at.chance
    assert odds(short) > 0.9 * odds(before)


def test_one_dry_hole_logged_thrice_over_does_not_clear_a_void():
    found = drilled(analysed("room").survey, (13, 13, 6), (13.1, 13, 6), (13, 13.1, 6)).findings
    assert found.action == "close off" and found.targets[0].probability > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("method", ["full", "classic"])
def test_dry_holes_all_over_a_low_are_no_all_clear(method):
    rows = [(x, y, 12) for x in (10, 13, 16) for y in (11.5, 13, 14.5)]
    analysis = drilled(analysed("room").survey, *rows, method=method)
    found = analysis.findings
    assert found.verdict != "none" and found.action in ("probe soon", "close off")
    assert "loose and not hollow" in words(found) and "No void" not in words(found)
    assert "dry hole" in report_html(analysis, Options())


def test_dry_holes_say_nothing_of_loosened_ground():
    [target] = drilled(analysed("room").survey, (13, 13, 9), fill=1300.0).findings.targets
    assert target.undrilled_probability is None


@pytest.mark.parametrize(("count", "method"), [(12, "full"), (12, "classic"), (2, "full")])
def test_a_void_that_only_a_hole_shows_is_the_verdict(count, method):
    survey = replace(ball(0.01, count), crs="EPSG:32633")
    analysis = drilled(survey, (2, 2, 4, 0.6, 1.1), (6, 2, 4), method=method)
    found = analysis.findings
    assert (found.verdict, found.action) == ("anomaly", "close off")
    assert zones.beyond_m(found.targets[-1].keep_off, np.array([2.0]), np.array([2.0])) < -1
    assert found.targets[-1].by_hole_alone and found.targets[-1].cover_interval_m[1] == 0.6
    assert "No void" not in words(found) and "void from 0.6 to 1.1 m" in words(found)
    assert "void from 0.6 to 1.1 m" in " ".join(report_html(analysis, Options()).split())
    features = json.loads(WRITERS[".zones.geojson"]([found]))["features"]
    tops = [f["properties"]["void_top_m"] for f in features if f["properties"]["role"] == "drilled"]
    assert tops == [0.6, None]
    assert all("H1" in WRITERS[ending]([found]) for ending in (".kml", ".gpx", ".csv"))


def test_a_void_met_far_below_the_bodies_does_not_thicken_their_cover():
    before = analysed("room")
    [target] = drilled(before.survey, (13, 13, 12, 9, 10)).findings.targets
    assert target.least_cover_m < COVER_M and target.action == "close off"
    assert "No one body fits" in target.warnings[0]


def test_a_hole_off_the_site_is_refused_if_it_met_a_void():
    survey = ball(0.01, 2)
    assert "A dry hole is left out" in drilled(survey, (900, 0, 4)).findings.warnings[0]
    with pytest.raises(InputError, match="m from the survey"):
        drilled(survey, (900, 0, 4, 1, 2))


def test_a_hole_does_not_pass_for_a_change(tmp_path):
    (tmp_path / "holes.csv").write_text("x,y,depth,top,bottom\n2,2,4,1,2\n")
    before = ball(0.01)
    noise = ground(before.x_m, before.y_m, seed=101, noise=3.0).ugal / 1000
    found = fielddetect.compare(
        before, replace(before, anomaly_mgal=noise), holes=str(tmp_path / "holes.csv")
    )
    assert not any(target.met_by for target in found.targets)
    assert any("do not bear on a change" in warning for warning in found.warnings)
