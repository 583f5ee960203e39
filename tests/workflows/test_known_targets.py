"""Targets of synthetic sites among known structures and pegs."""

from dataclasses import replace

import numpy as np
import pytest
import sites

import fielddetect
from fielddetect.detection.pipeline import analyse
from fielddetect.detection.siting import sited
from fielddetect.geometry.footprint import axis_ends
from fielddetect.geometry.layout import Frame
from fielddetect.geometry.pegs import Pegs
from fielddetect.inputs.structures import known_at
from fielddetect.model.options import Options
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.report.sentences import findings as sentences
from fielddetect.report.sentences.findings import headline
from fielddetect.workflows.detect import examine


def surveyed(site, **more):
    names = tuple(str(100 + row) for row in range(len(site.x)))
    return Survey(x_m=site.x, y_m=site.y, anomaly_mgal=site.ugal / 1000, names=names, **more)


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return np.array(corners, dtype=float)


def drawn(kind, points, *holes):
    return [Structure("It", kind, np.array(points, dtype=float), holes)]


@pytest.fixture(scope="module")
def area():
    """A cavity under (9, 17), and a tunnel due north along x = 24."""
    x, y = sites.lattice()
    bodies = sites.sphere(x, y, (9, 17), 4, 2.6) + sites.tunnel(x, y, (24, 0), 3, 1.1)
    return analyse(surveyed(sites.ground(x, y).plus(bodies)), Options())


@pytest.fixture(scope="module")
def line():
    """A culvert 1.2 m past peg 115, with pegs 3 m apart."""
    x, y = 3.0 * np.arange(30), np.zeros(30)
    site = sites.ground(x, y, noise=1).plus(sites.tunnel(x, y, (46.2, 0), 4, 1.8))
    return surveyed(site, by_distance=True)


@pytest.mark.parametrize(
    ("structures", "cavity", "tunnel"),
    [
        (drawn("point", [(10.5, 18)]), "known", None),
        (drawn("point", [(9, 23)]), None, None),
        (drawn("polygon", box(0, 5, 18, 29)), "known", None),
        (drawn("polygon", box(-5, 0, 19, 32), box(2, 9, 16, 25)), None, None),
        (drawn("line", [(25, -50), (24, 80)]), None, "known"),
        (drawn("line", [(24 + 0.3 * (-1) ** n, n / 2) for n in range(60)]), None, "known"),
        (drawn("line", [(24, 0), (24, 16), (40, 16)]), None, "known"),
        (drawn("polygon", box(23, -5, 25, 35)), None, "known"),
        (drawn("line", [(0, 4), (40, 4)]), None, "crossing"),
        (drawn("line", [(14, 0), (34, 30)]), None, "crossing"),
        (drawn("point", [(24, 15)]), None, "crossing"),
        (drawn("polygon", box(22, 13, 26, 17)), None, "crossing"),
        (drawn("line", [(29, 0), (29, 30)]), None, None),
    ],
)
def test_what_coincides(area, structures, cavity, tunnel):
    targets = sited(area, structures)
    marks = ["known" if t.known else "crossing" if t.crossing else None for t in targets]
    assert marks == [cavity, tunnel]
    # Only the control hole may move, to keep clear of them.
    for marked, bare in zip(targets, sited(area, ()), strict=True):
        assert replace(marked, known=(), crossing=(), control_hole=bare.control_hole) == bare


def test_on_a_narrow_strip_a_pipe_along_the_crest_does_not_explain_a_tunnel_across_it():
    x, y = sites.lattice(40, 3)
    site = sites.ground(x, y, noise=1).plus(sites.tunnel(x, y, (41, 2), 3, 1.5))
    strip = analyse(surveyed(site), Options())
    assert sited(strip, drawn("line", [(41, -9), (41, 9)]))[0].known
    assert not sited(strip, drawn("line", [(0, 2), (80, 2)]))[0].known


def test_the_headline_names_what_is_not_accounted_for(area):
    findings = replace(area.findings, targets=sited(area, drawn("point", [(9, 17)])))
    assert headline(findings).startswith("2 likely voids found. Target ")
    assert headline(findings).endswith(
        ' of cover. Target 1 coincides with the known structure "It". Target 2 does not.'
    )


def test_the_api_marks_a_line_and_gives_its_pegs(line, tmp_path):
    (tmp_path / "known.csv").write_text("name,distance\nCulvert,47\nSluice,70\n")
    findings = fielddetect.detect(line, known=str(tmp_path / "known.csv"))
    [target] = findings.targets
    assert target.known == ("Culvert",)
    assert sentences.tapes(target.pegs) == (
        "1.2 m from peg 115 towards peg 116; 1.8 m from peg 116 towards peg 115"
    )


def test_a_missing_file_stops_the_api_but_not_a_running_verdict(line):
    with pytest.raises(fielddetect.InputError, match=r"gone\.csv"):
        fielddetect.detect(line, known="gone.csv")
    findings = examine(line, Options(known="gone.csv")).findings
    assert findings.verdict == "anomaly"
    assert "gone.csv" in findings.warnings[-1]


def test_structures_in_other_coordinates_are_noticed(area, line, tmp_path):
    path = tmp_path / "known.csv"
    path.write_text("name,x,y\nWell,3030,15\n")
    assert "3,000 m away" in known_at(area.survey, str(path)).warnings[0]
    with pytest.raises(fielddetect.InputError, match="name,distance"):
        known_at(line, str(path))
    path.write_text("name,x,y\nWell,3030,15\nDrain,-900,15\nDrain,900,15\n")
    assert not known_at(area.survey, str(path)).warnings
    path.write_text("name,distance\nWell,12\n")
    with pytest.raises(fielddetect.InputError, match="has x and y"):
        known_at(area.survey, str(path))


def test_tapes_from_the_pegs_meet_at_one_spot():
    # Lines 10 m apart: the three nearest pegs stand in a row, and leave the side open.
    x, y = sites.lattice(20, 3, 1.0)
    survey = surveyed(sites.Readings(x, 10 * y, x))
    pegs = Pegs(survey, Frame(0, 0, 0), 1).fixing(7.3, 12.0)
    at = np.array([(x[int(peg.name) - 100], 10 * y[int(peg.name) - 100]) for peg in pegs])
    squares = np.array([peg.distance_m**2 for peg in pegs]) - (at**2).sum(axis=1)
    spot = np.linalg.solve(2 * (at[0] - at[1:]), squares[1:] - squares[0])
    assert spot == pytest.approx((7.3, 12))
    assert (pegs[0].name, pegs[0].bearing_deg) == ("127", pytest.approx(8.53, abs=0.01))


def test_beyond_the_last_peg_and_with_a_name_used_twice(line):
    names = (*line.names[:-1], "100")
    frame = Frame(0, 0, 0, (line.x_m, line.x_m, line.y_m))
    [peg] = Pegs(replace(line, names=names), frame, 3).fixing(88, 0)
    assert (peg.name, peg.distance_m, peg.away_from, peg.bearing_deg) == ("128", 4, "127", None)


def test_a_tunnel_beside_the_stations_still_has_ends():
    ends = axis_ends(*sites.lattice(), 2, (31, 12), 0)
    assert np.array(ends) == pytest.approx(np.array([(31, 0), (31, 30)]))
