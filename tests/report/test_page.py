"""The report's words, for every outcome and layout."""

import base64
import hashlib
import html
import json
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import takewhile
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from sites import Readings, cellar, ground, lattice, tunnel

from fielddetect.model.messages import Message
from fielddetect.model.notebook import FieldNote
from fielddetect.model.options import Options
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.reduction.locating.tied import tied_survey
from fielddetect.report.export import kml_text, table_text, waypoints_text
from fielddetect.report.page import document
from fielddetect.report.page.document import report_html
from fielddetect.report.page.drawing import RED, house_style
from fielddetect.report.page.first import first_page
from fielddetect.report.page.site import site_of
from fielddetect.report.sentences.advice import where_first
from fielddetect.report.sentences.pictures import AXES
from fielddetect.workflows.detect import examine, examine_source
from fielddetect.workflows.report import write_report

EXAMPLES = Path(__file__).parents[2] / "examples"
MARKUP = '<img src=x onerror="alert(1)"> $\\frac{$ {{ 7*7 }} 排水'


def analysed(readings, names=None, **options):
    survey = Survey(
        x_m=readings.x,
        y_m=readings.y,
        anomaly_mgal=readings.ugal / 1000,
        names=names,
        source="a.csv",
    )
    return examine(survey, Options(**options))


@cache
def found():
    return analysed(cellar())


def text_of(page, section=None):
    if section:
        start = 'class="first' if section == "verdict" else f'id="{section}"'
        page = re.search(rf"<section {start}.*?</section>", page, re.S)[0]
    page = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)
    return " ".join(html.unescape(page).split())


def pictures_of(page):
    return map(base64.b64decode, re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page))


def labels_of(page):
    """The text in each picture."""
    return [
        [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]
        for svg in pictures_of(page)
    ]


def line():
    x, y = lattice(40, 1)
    return ground(x, y).plus(tunnel(x, y, (30, 0), 4, 1.6))


def turned_strip():
    x, y = lattice(50, 3)
    placed = (x + 1j * y) * np.exp(2j) + 512_000 + 5_620_000j
    return Readings(placed.real, placed.imag, ground(x, y).ugal + tunnel(x, y, (30, 2), 4, 1.6))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("readings", "options", "said", "pictures"),
    [
        (cellar, {}, "It is over 99 % likely", 13),
        (cellar, {"method": "classic"}, "gives no probability", 10),
        (line, {}, "One line cannot show", 12),
        (turned_strip, {}, "shaped like a tunnel", 14),
        (lambda: ground(*lattice(10, 10)), {}, "That does not prove", 12),
        (lambda: ground(*lattice(8, 8), noise=200), {}, "This survey rules nothing out", 10),
        (lambda: ground(*lattice(8, 8), noise=0), {}, "Inconclusive. The values are all", 3),
        (lambda: ground(*lattice(2, 2)), {}, "Inconclusive. Too few stations", 0),
    ],
)
def test_every_outcome_has_a_report(readings, options, said, pictures):
    page = report_html(analysed(readings(), **options), Options(**options))
    assert said in text_of(page, "verdict")
    assert "what could have been missed" in text_of(page, "verdict")
    assert "needs confirming on the ground" in text_of(page, "record")
    labels = labels_of(page)
    assert len(labels) == pictures == len(re.findall(r'<img [^>]*alt="[^"]{20,}"', page))
    assert not re.search(r"\bsafe|\b100 ?%|\bnan\b", text_of(page) + str(labels), re.I)
    assert ("N" in labels[1]) != (readings is line) if labels else "too few stations" in page


def test_page_one_is_a_decision_in_order(run, tmp_path):
    dump = (EXAMPLES / "synthetic_cg5.txt").read_text()
    dump = re.sub(r"(Instrument S/N:\s*)\d+", r"\g<1>40236\n/\tOperator:\tcrew <7>", dump)
    (tmp_path / "day.txt").write_text(dump)
    run("report", "day.txt", "--stations", EXAMPLES / "synthetic_pegs.csv", "-o", "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    first = text_of(page, "verdict")
    order = [
        "2025-05-12 · Meter: CG-5 · Serial no.: 40236 · Operator: crew <7> · Survey: SYNTHETIC",
        *("Close off", "Zone to keep off", "Chainage", "Where to drill", "Control hole"),
        *("125 of 125 planned pegs", "The data are good", "an engineer decides", "Signature"),
    ]
    places = [first.index(words) for words in order]
    assert places == sorted(places)
    assert first.count("as little as") == 1
    taped = re.findall(r"\b[A-D] [\d.]+ m [a-z-]+ of peg (\d+)", first)
    assert len(taped) == 4
    assert {*"ABCD"} <= set(labels_of(page)[0])
    assert len(set(taped) & set(labels_of(page)[0])) >= 2


def test_the_first_hole_is_over_the_void_and_deep_enough():
    first = text_of(report_html(found(), Options()), "verdict")
    depth, x, y = re.search(r"Drill (\d+) m deep, at x (\S+), y (\S+)\. ", first).groups()
    assert (float(x), float(y)) == pytest.approx((13, 17), abs=0.6)
    assert 4 < int(depth) < 8


def test_without_a_likely_void_the_advice_is_to_measure():
    findings = found().findings
    [void] = findings.targets
    dense, doubtful = replace(void, amplitude_ugal=40.0), replace(void, probability=0.3)
    assert "no place" in where_first(replace(findings, targets=(dense,)))[0]
    assert "add stations" in where_first(replace(findings, targets=(doubtful,)))[0]


@pytest.mark.slow
def test_page_one_maps_the_ground_that_was_not_read(run, tmp_path):
    x, y = lattice(8, 12)
    pegs = [f"{n + 1},{x[n]},{y[n]},100" for n in range(len(x))]
    (tmp_path / "pegs.csv").write_text("\n".join(["station,x_m,y_m,elevation_m", *pegs]))
    ugal = ground(x, y).ugal
    book = [
        f"{n + 1},{8 + k // 20}:{k % 20 * 3:02d},{2000 + ugal[n] / 1000:.4f}"
        for k, n in enumerate([*range(40), 0])
    ]
    (tmp_path / "book.csv").write_text("\n".join(["station,time,reading", *book]))
    run("report", "book.csv", "--stations", "pegs.csv", "-o", "a.html")
    first = text_of((tmp_path / "a.html").read_text("utf-8"), "verdict")
    assert "40 of 96 planned pegs" in first
    assert "planned peg, not read" in first
    assert "Not cleared: finish the survey. No void found." in first
    assert "Read the rest of the planned pegs: 41, 42," in first
    assert "Watch" not in first


def test_a_tied_grid_says_what_its_north_and_its_places_are_worth():
    site = cellar()
    names = tuple(map(str, range(len(site.x))))
    survey = Survey(x_m=site.x, y_m=site.y, anomaly_mgal=site.ugal / 1000, names=names)
    tied = examine(tied_survey(survey, "0,0=50.1,14.4 y=120"), Options()).findings
    assert "North is taken to be" in text_of(first_page(tied, None, "a.csv", None))
    doubt = r"so it may be \d+ m off: tape"
    for findings, count in (tied, 4), (replace(tied, crs="EPSG:32633", warnings=()), 0):
        # The target, its zone and its two holes.
        for text in kml_text([findings]), waypoints_text([findings]):
            assert len(re.findall(doubt, text)) == count
        assert bool(re.search(doubt, table_text([findings]))) == bool(count)


@pytest.mark.slow
def test_what_the_crew_typed_into_its_journal_reaches_the_report(run, tmp_path):
    typed = "A 2000.010 08:00\nheight 101.2\nB 2000.020 08:05\nA 2000.011 08:10\n"
    (tmp_path / "pegs.csv").write_text("station,x_m,y_m,elevation_m\nA,0,0,101\nB,2,0,101\n")
    record = ["record", "--manual", "--journal", "site.db", "--stations", "pegs.csv"]
    command = [sys.executable, "-m", "fielddetect", *record]
    subprocess.run(command, input=typed.encode(), cwd=tmp_path, capture_output=True, check=True)
    run("amend", "site.db", "--height", "A", "101.235", "--note", "B", "by a drain")
    run("report", "site.db", "-o", "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "typed by the crew A: 101.235 m." in " ".join(text_of(page, "quality").split())
    assert "by a drain" in text_of(page, "notes")


def test_page_one_stands_alone():
    with house_style():
        alone = first_page(found().findings, site_of(found(), ()), "a.csv", None)
    assert alone in report_html(found(), Options())
    assert not re.search(r" (id|href)=", alone)


def test_the_crews_notes_and_a_long_note_follow_page_one():
    note = FieldNote(number=1, station="182", text=MARKUP, written_utc=datetime(2025, 5, 12, 9, 30))
    analysis = replace(found(), findings=replace(found().findings, notes=(note,)))
    page = report_html(analysis, Options(), note="Seepage. " * 60)
    assert f"182 2025-05-12 09:30 {MARKUP}" in text_of(page, "notes")
    assert text_of(page, "notes").count("Seepage") == 60
    assert "Notes from the site" in text_of(page, "verdict")


def test_users_text_stays_text():
    readings = cellar().plus(150 * (np.arange(256) == 40))
    analysis = analysed(readings, tuple(f"{MARKUP}{n}" for n in range(256)))
    label = "<b>$\\frac{$ 排水\x07"
    drain = Structure(label, "line", np.array([[0.0, 5], [30, 8]]))
    with warnings.catch_warnings(action="error"):
        page = report_html(
            analysis, Options(base=MARKUP), known=(drain,), title=MARKUP, note=f"{MARKUP}\u202e"
        )
    assert "<img src=x" not in page
    assert "\u202e" not in page
    assert f"{MARKUP}40 x 16.0, y 4.0 +1" in text_of(page, "quality")
    assert MARKUP in text_of(page, "record")
    assert all(label[:-1] in labels for labels in map(" ".join, labels_of(page)[:4]))


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes_whatever_the_users_plot_settings():
    first = report_html(found(), Options())
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True}):
        assert report_html(found(), Options()) == first


@pytest.mark.slow
def test_pictures_give_way_before_the_file_grows_too_large(monkeypatch):
    analysis = found()
    many = replace(
        analysis,
        findings=replace(analysis.findings, targets=analysis.findings.targets * 12),
        solution=replace(analysis.solution, candidates=analysis.solution.candidates * 12),
    )
    monkeypatch.setattr(document, "MAX_BYTES", 600_000)
    page = report_html(many, Options())
    assert 500_000 < len(page.encode()) <= 600_000
    assert "Keep off targets 4, 5, 6" in text_of(page, "verdict")
    targets = text_of(page, "targets")
    assert "Section through target 1" in targets
    assert re.search("Target 12: void.*picture is left out", targets)


@pytest.mark.slow
def test_a_dump_gives_its_drift_and_its_checksums(run, tmp_path):
    dump, pegs = EXAMPLES / "synthetic_cg5.txt", EXAMPLES / "synthetic_pegs.csv"
    words = ["--stations", pegs, "--density", 2000, "--title", "Levee", "--note", "Wet toe"]
    done = run("report", dump, "-o", "site.html", *words, "--json")
    page = (tmp_path / "site.html").read_text("utf-8")
    record = text_of(page, "record")
    assert all(hashlib.sha256(file.read_bytes()).hexdigest() in record for file in (dump, pegs))
    assert "--density 2000" in record
    assert "Wet toe" in text_of(page, "verdict")
    assert any("Drift (µGal)" in labels for labels in labels_of(page))
    told = json.loads(done.stdout)["warnings"]
    assert told
    assert all(warning in text_of(page, "quality") for warning in told)
    run("detect", dump, "--report", "again.html", *words)
    assert (tmp_path / "again.html").read_text("utf-8") == page


@pytest.mark.slow
def test_no_caption_or_colour_contradicts_no_void():
    sites = (analysed(ground(*lattice(10, 10), seed=seed)) for seed in range(100, 130))
    quiet = next(site for site in sites if site.classic.pictures and site.classic.pictures.lines)
    assert quiet.findings.verdict == "none"
    page = report_html(quiet, Options())
    steps = text_of(page, "steps")
    assert "Hough transform found a middle line" in steps
    assert not re.search("tunnel|pipe|cavity|steps conclude", steps)
    assert not any(RED.encode() in svg for svg in pictures_of(page))
    assert any(RED.encode() in svg for svg in pictures_of(report_html(found(), Options())))


def test_steps_that_find_nothing_do_not_clear_a_void():
    told = ((Message("result", "Result"), "No desired anomaly: it is no circle."),)
    analysis = replace(found(), classic=replace(found().classic, body=None, steps=told))
    assert "No desired anomaly" not in text_of(report_html(analysis, Options()))


@pytest.mark.slow
def test_nothing_handed_over_names_a_folder(run, tmp_path):
    folder = tmp_path / "private client"
    folder.mkdir()
    (folder / "day.txt").write_bytes((EXAMPLES / "synthetic_cg5.txt").read_bytes())
    pegs = (EXAMPLES / "synthetic_pegs.csv").read_text() + "999,3,3,350\n"
    (folder / "pegs.csv").write_text(pegs)
    inputs = [folder / "day.txt", "--stations", "./private client/pegs.csv"]
    done = run("detect", *inputs, "--report", "a.html", "--export", "a.csv", "--json")
    assert "private client" in " ".join(json.loads(done.stdout)["warnings"])
    for name in ("a.html", "a.csv"):
        written = (tmp_path / name).read_text("utf-8")
        assert "day.txt" in written
        assert "private" not in written


def test_the_real_tunnel(shared_data, tmp_path):
    folder = shared_data / "surveys"
    options = Options(stations=str(folder / "tunnel_positions.csv"), utc_offset=-6)
    write_report(examine_source(folder / "tunnel_cg5.txt", options), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "of uncertain shape" in text_of(page, "verdict")
    # The list has 36 rows, of which five are reference points and one is the total station.
    assert "of 30 planned pegs" in text_of(page, "verdict")
    assert "beyond peg -4, away from peg -5" in text_of(page, "verdict")
    assert str(folder) not in page
    assert "columns of tunnel_positions.csv" in text_of(page, "quality")
    profiles = [labels for labels in labels_of(page) if any("Chainage" in t for t in labels)]
    assert len(profiles) >= 10  # all but the histogram, the drift and the repeats
    ticks = [labels[: labels.index(AXES["pegs"])][::-1] for labels in profiles]
    ticks = [takewhile(re.compile(r"[−\d.]+$").match, own) for own in ticks]
    ticks = [[float(tick.replace("−", "-")) for tick in own] for own in ticks]
    assert all(-10 <= min(own) < 0 < max(own) <= 10 for own in ticks)
    assert ticks[1] == [10, 5, 0, -5, -10]
    assert "aborted" in text_of(page, "quality")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("output", "said"), [("site.html", "also an input"), ("site.pdf", "end its name in .html")]
)
def test_a_bad_output_is_refused(run, tmp_path, output, said):
    before = Path(cellar().write(tmp_path / "site.html")).read_bytes()
    assert said in run("report", "site.html", "-o", output, status=2).stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
