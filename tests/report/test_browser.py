"""The report in Chromium: offline, without errors, on a phone and on paper."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from many_sites import HOSTILE, write_site
from sites import ground, lattice, sphere, tunnel

import fielddetect
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.report.page.document import Input, report_html
from fielddetect.workflows.detect import examine

PHONE = {"width": 390, "height": 844}
# CSS pixels within the margins
PRINTED = {"A4": {"width": 680, "height": 1009}, "Letter": {"width": 702, "height": 942}}
LONG = "W" * 240
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        if os.environ.get("CI"):
            pytest.fail("CI needs chromium on PATH")
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    # Chromium will not start as root with its sandbox on.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        started = driver.chromium.launch(
            executable_path=program, args=QUIET, chromium_sandbox=not is_root
        )
        yield started
        started.close()


def analysed(x, y, ugal, **more):
    mgal = (ground(x, y).ugal + ugal) / 1000
    survey = Survey(x_m=x + 512_000, y_m=y + 5_620_000, anomaly_mgal=mgal, **more)
    return examine(survey, Options())


def long_names():
    x, y = lattice(12, 12)
    ugal = sphere(x, y, (9, 11), 4, 2.4) - 150 * (np.arange(len(x)) == 20)
    analysis = analysed(x, y, ugal, source=LONG, names=tuple(f"{LONG}{n}" for n in range(len(x))))
    note = f'<script>console.error("ran")</script><img src="missing.png">{LONG}'
    inputs = [Input(LONG, 1, "f" * 64)]
    return report_html(analysis, Options(stations=LONG), inputs=inputs, note=note)


def levee():
    x, y = lattice(40, 3)
    names = tuple(map(str, range(len(x))))
    return report_html(analysed(x, y, tunnel(x, y, (30, 2), 4, 1.6), names=names), Options())


def ten_targets():
    x, y = lattice(30, 1)
    one = analysed(x, y, tunnel(x, y, (30, 0), 4, 1.6), names=tuple(map(str, range(30))))
    ten = replace(
        one,
        findings=replace(one.findings, targets=one.findings.targets * 10),
        solution=replace(one.solution, candidates=one.solution.candidates * 10),
    )
    return report_html(ten, Options())


def empty():
    return report_html(analysed(*lattice(8, 8), 0), Options())


def bottom(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] + box["height"]


@pytest.mark.slow
@pytest.mark.parametrize("written", [long_names, levee, ten_targets, empty])
def test_the_report_in_a_browser(browser, tmp_path, written):
    file = tmp_path / "site.html"
    file.write_text(written(), "utf-8")
    page, requests, errors = browser.new_page(viewport=PHONE, offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(file.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    assert errors == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) > 10
    assert all(widths)
    assert bottom(page, ".verdict") < PHONE["height"]
    if written is long_names:
        return

    page.emulate_media(media="print")
    for paper, printed in PRINTED.items():
        page.set_viewport_size(printed)
        assert 0.97 < bottom(page, ".sign") / printed["height"] <= 1, paper
    page.add_style_tag(content="main > :not(.first) { display: none }")
    for paper in PRINTED:
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1, paper


def test_the_record_never_has_a_sheet_to_itself(browser):
    if shutil.which("pdftotext") is None:
        pytest.skip("pdftotext is not on PATH")
    page = browser.new_page(offline=True)
    page.set_content(empty())
    page.add_style_tag(content="main > :not(#quality, #record) { display: none }")
    for room_mm in range(10, 270, 30):
        page.add_style_tag(content=f"#quality > h2 {{ padding-top: {room_mm}mm }}")
        pdf = page.pdf(format="A4")
        text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True)
        assert b"Warnings" in text.stdout.split(b"\f")[-2], room_mm


@pytest.mark.slow
def test_the_overview_in_a_browser(browser, tmp_path):
    """Hostile names, at sites of which some are 20 m apart and some 50 km."""
    places = [(0, 0), (20, 0), (40, 0), (50_000, 9000), (50_020, 9000), (30_000, -14_000)]
    voids = [(3, 2), None, (5, 2.4), None, None, None]
    files = [
        write_site(tmp_path / f"{name}.csv", *place, void)
        for name, place, void in zip(HOSTILE, places, voids, strict=True)
    ]
    file, absent = tmp_path / "all.html", tmp_path / "<b>absent.csv"
    found = fielddetect.rank_sites([*files, absent], file, title=HOSTILE[1], note=HOSTILE[0])
    page, requests, errors = browser.new_page(viewport=PHONE, offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(file.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    assert errors == []
    assert page.locator("script, b, img:not([src^='data:'])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    names = {f"{name}.csv".replace("\u202e", "?") for name in (*HOSTILE, "<b>absent")}
    assert set(page.locator(".name bdi").all_text_contents()) == names
    assert page.evaluate("[...document.querySelectorAll('a')].map(a => a.getAttribute('href'))"
                         ".every(id => document.querySelector(id))")  # fmt: skip

    def marks(sheet):
        boxes = {pin.text_content()[:4]: pin.bounding_box() for pin in sheet.locator(".pin").all()}
        return {
            name: shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]).centroid
            for name, b in boxes.items()
        }

    page.set_viewport_size({"width": 1100, "height": 900})
    whole, *close_ups = map(marks, page.locator(".sheet").all())
    assert [len(sheet) for sheet in (whole, *close_ups)] == [6, 3, 2]
    assert min(a.distance(b) for a, b in combinations(whole.values(), 2)) > 32
    west, middle, east = (close_ups[0][name[:4]] for name in HOSTILE[:3])
    assert west.x < middle.x < east.x
    assert whole["WWWW"].y > whole["<img"].y
    shapes = {key.get_attribute("d") for key in page.locator("#map .key path").all()}
    assert len(shapes) == len({site.standing for site in found if site.ground}) > 1

    page.add_style_tag(content="main > :not(.site) { display: none }")
    for paper in PRINTED:
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 6, paper
