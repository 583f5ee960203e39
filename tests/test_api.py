import inspect
import json
import pkgutil
import pydoc
import re
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pytest
import sites

import fielddetect
from fielddetect.cli.app import program
from fielddetect.model.options import DETECT_OPTIONS

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
DUMP, PEGS = str(EXAMPLES / "synthetic_cg5.txt"), str(EXAMPLES / "synthetic_pegs.csv")
VOID = {"diameter": 5, "depth": 4}


@pytest.fixture
def printed(capsys, tmp_path, monkeypatch):
    """What a command prints with --json, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        assert not program([*map(str, words), "--json"], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture(scope="module")
def findings():
    return fielddetect.detect(DUMP, stations=PEGS, crs="EPSG:32633")


def same_bytes(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


def test_paths_arrays_and_surveys_agree(tmp_path):
    site = sites.cellar()
    path = site.write(tmp_path / "site.csv")
    depths = [
        findings.targets[0].depth_m
        for findings in (
            fielddetect.detect(path),
            fielddetect.detect(fielddetect.read(path)),
            fielddetect.detect(list(site.x), list(site.y), site.ugal, units="ugal"),
            fielddetect.detect(np.c_[site.x, site.y, site.ugal / 1000]),
        )
    ]
    assert depths == pytest.approx([depths[0]] * 4, rel=0.01)


def test_gaps_in_arrays_are_dropped_and_said():
    survey = fielddetect.read([0, 1, 2], anomaly=[0.1, np.nan, 0.3])
    assert (len(survey), survey.by_distance, len(survey.warnings)) == (2, True, 1)


@pytest.mark.parametrize("arrays", [([1, 2], [1], [1, 2]), (["a"], [1], [1]), ([1, 2],)])
def test_bad_arrays_are_refused(arrays):
    with pytest.raises(fielddetect.InputError):
        fielddetect.read(*arrays)


def test_every_public_name_loads():
    assert all(getattr(fielddetect, name) for name in fielddetect.__all__)


def test_the_public_names_are_those_promised():
    types = (
        "Advice Comparison Findings InputError Plan Reduction Shape Site Survey Target __version__"
    )
    functions = (
        "compare detect edge_lines edge_map export next_stations plan"
        " rank_sites read reduce to_dict write_report"
    )
    assert dir(fielddetect) == f"{types} {functions}".split()


@pytest.mark.parametrize(
    "function", ["detect", "read", "reduce", "plan", "next_stations", "write_report"]
)
def test_what_a_function_returns_is_public(function):
    returned = get_type_hints(getattr(fielddetect, function))["return"]
    assert getattr(fielddetect, returned.__name__) is returned


def test_a_reduction_gives_the_verdict_of_its_readings():
    dump, pegs = EXAMPLES / "synthetic_cg5.txt", EXAMPLES / "synthetic_pegs.csv"
    direct = fielddetect.detect(dump, stations=pegs)
    assert direct.targets
    assert fielddetect.detect(fielddetect.reduce(dump, stations=pegs)).targets == direct.targets


def test_one_spacing_places_numbered_stations():
    survey = fielddetect.read(EXAMPLES / "synthetic_cg5.txt", spacing=2)
    x_of = dict(zip(survey.names, survey.x_m, strict=True))
    assert x_of["105"] - x_of["102"] == pytest.approx(6)


def test_arrays_are_reduced_once():
    site = sites.cellar()
    warnings = fielddetect.detect(site.x, site.y, site.ugal, units="ugal", base=1).warnings
    assert sum("--base" in warning for warning in warnings) == 1


def test_no_function_hides_a_subpackage():
    assert not {one.name for one in pkgutil.iter_modules(fielddetect.__path__)} & set(
        fielddetect.__all__
    )


def test_help_shows_each_option_with_its_type_unit_and_meaning():
    text = pydoc.render_doc(fielddetect.detect, renderer=pydoc.plaintext)
    assert all(f"{name} : " in text and f"{name}=" in text for name in DETECT_OPTIONS)
    assert re.search(r"depth_range : \(float, float\), in m\s+Ask how likely", text)
    assert "units : {'mgal', 'ugal', 'gu'}" in text


@pytest.mark.parametrize(
    "name",
    ["read", "reduce", "detect", "plan", "next_stations", "write_report", "export", "to_dict"],
)
def test_every_parameter_is_described(name):
    function = getattr(fielddetect, name)
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^ *(.+) : ", function.__doc__)))
    assert set(inspect.signature(function).parameters) == set(described)


def test_findings_and_exports_are_the_commands(printed, findings):
    endings = ("geojson", "kml", "gpx", "csv")
    exports = [f"--export=command.{ending}" for ending in endings]
    record = printed(
        "detect", DUMP, "--stations", PEGS, "--crs", "EPSG:32633", "--explain", *exports
    )
    assert fielddetect.to_dict(findings, explain=True) == record
    assert set(record) - set(fielddetect.to_dict(findings)) == {"steps"}
    assert fielddetect.to_dict(findings.targets[0]) == record["targets"][0]
    for ending in endings:
        fielddetect.export([findings], f"api.{ending}")
        fielddetect.export(findings, Path(f"api.{ending}"))  # over an earlier export
        assert same_bytes(f"api.{ending}", f"command.{ending}")


def test_a_reduction_is_the_commands(printed):
    record = printed("reduce", DUMP, "--stations", PEGS, "-o", "a.csv")
    assert {
        "output": "a.csv",
        **fielddetect.to_dict(fielddetect.reduce(DUMP, stations=PEGS)),
    } == record


def test_a_plan_is_the_commands(printed):
    record = printed(
        "plan", "--size", 20, 10, "--diameter", 5, "--depth", 4, "--fill", 200, "-o", "a.csv"
    )
    plan = fielddetect.plan(size=[20, 10], **VOID, fill=200, output=Path("b.csv"))
    assert plan.feasible and json.dumps(fielddetect.to_dict(plan)) == json.dumps(record)
    assert same_bytes("a.csv", "b.csv")


@pytest.mark.slow
def test_next_stations_are_the_commands(printed):
    record = printed("next", DUMP, "--stations", PEGS, "--count", 3, "--keep-off")
    assert len(record["stations"]) == 3
    for source, options in (
        (DUMP, {"stations": PEGS}),
        (fielddetect.reduce(DUMP, stations=PEGS), {}),
    ):
        advice = fielddetect.next_stations(source, count=3, keep_off=True, **options)
        assert fielddetect.to_dict(advice) == record


@pytest.mark.slow
def test_a_report_is_the_commands(printed):
    sites.cellar().write(Path("site.csv"))
    record = printed(
        "report", "site.csv", "-o", "a.html", "--title", "Yard", "--note", "Wet", "--fill", "water"
    )
    told = fielddetect.write_report("site.csv", "b.html", title="Yard", note="Wet", fill="water")
    assert {**fielddetect.to_dict(told), "output": "a.html"} == record
    assert same_bytes("a.html", "b.html")


@pytest.mark.slow
def test_arrays_can_be_reported(tmp_path):
    site = sites.cellar()
    fielddetect.write_report(
        fielddetect.read(site.x, site.y, site.ugal, units="ugal"), tmp_path / "a.html"
    )
    assert "Likely void found" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_an_export_spares_the_station_list(tmp_path, findings):
    (pegs := tmp_path / "pegs.csv").write_bytes(Path(PEGS).read_bytes())
    with pytest.raises(fielddetect.InputError, match="would be lost"):
        fielddetect.export(findings, pegs)
    assert same_bytes(pegs, PEGS)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: fielddetect.detect(DUMP, density="heavy"), "density must be a number"),
        (lambda _: fielddetect.detect(DUMP, depth_range=5), "depth_range must be two numbers"),
        (lambda _: fielddetect.detect(DUMP, base=["1", "2"]), "base must be a string"),
        (lambda _: fielddetect.reduce([DUMP]), "must be a path"),
        (lambda _: fielddetect.plan(**VOID), "Give the area once"),
        (lambda _: fielddetect.plan(**VOID, size=(1, 2, 3)), "size must be two numbers"),
        (lambda _: fielddetect.plan(**VOID, area=[(0, 0), (9, 9)]), "area must be a path"),
        (lambda _: fielddetect.plan(diameter=None, depth=4), "diameter must be a number"),
        (lambda _: fielddetect.next_stations(DUMP, count=2.5), "whole number"),
        (lambda _: fielddetect.next_stations(DUMP, count=0), "--count must lie"),
        (lambda found: fielddetect.write_report(found, "a.html"), "not this Findings"),
        (lambda _: fielddetect.write_report(DUMP, "a.pdf"), "end its name in .html"),
        (lambda _: fielddetect.write_report(DUMP, "a.html", title=3), "title must be text"),
        (lambda found: fielddetect.export(found, "a.shp"), "end the name in"),
        (lambda found: fielddetect.export(found.targets, "a.csv"), "what detect returns"),
        (lambda _: fielddetect.export([], "a.csv"), "what detect returns"),
        (lambda _: fielddetect.to_dict({}), "not this dict"),
    ],
)
def test_a_bad_argument_is_refused_by_name(call, words, findings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fielddetect.InputError, match=words):
        call(findings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fielddetect.detect(DUMP, densty=2000), "Did you mean density"),
        (lambda: fielddetect.plan(**VOID, size=(9, 9), dem="a.tif"), "dem is no option"),
        (lambda: fielddetect.next_stations(DUMP, method="classic"), "method is no option"),
    ],
)
def test_an_unknown_keyword_is_a_type_error(call, words):
    with pytest.raises(TypeError, match=words):
        call()


@pytest.mark.parametrize(
    ("loose", "strict"),
    [
        ({"spacing": [2]}, {"spacing": (2.0, 2.0)}),
        ({"spacing": np.array([2, 3])}, {"spacing": (2.0, 3.0)}),
        ({"position": (50, 14, 300)}, {"position": (50.0, 14.0)}),
        ({"density": np.int32(2100)}, {"density": 2100.0}),
        ({"base": [], "survey": (), "columns": False, "dem": None}, {}),
    ],
)
def test_options_may_be_loosely_typed(loose, strict):
    first, second = (fielddetect.read(DUMP, **{"spacing": 1} | one) for one in (loose, strict))
    assert np.array_equal([first.x_m, first.anomaly_mgal], [second.x_m, second.anomaly_mgal])


@pytest.mark.slow
def test_a_reduction_keeps_its_density():
    given = {"stations": PEGS, "density": 2100}
    direct, day = fielddetect.detect(DUMP, **given), fielddetect.reduce(DUMP, **given)
    for source in (day, fielddetect.read(DUMP, **given)):
        found = fielddetect.detect(source)
        assert (found.assumptions, found.targets) == (direct.assumptions, direct.targets)
    assert fielddetect.detect(day, density=1800).assumptions.density_kg_m3 == 1800


def test_an_elevation_grid_that_comes_too_late_is_said_to_be_unused():
    warnings = fielddetect.detect(fielddetect.reduce(DUMP, stations=PEGS), dem="site.tif").warnings
    assert any("Not used" in warning and "--dem" in warning for warning in warnings)
