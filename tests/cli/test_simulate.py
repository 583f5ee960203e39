import re

import pytest
import shapely
from sites import called

import fielddetect


def test_the_buried_body_is_recovered(run, tmp_path):
    run(
        "simulate",
        "-o",
        "a.csv",
        "--layout",
        "levee",
        "--body",
        "pipe,x=70,depth=3,fill=water,radius=1.6",
    )
    assert "Synthetic" in (tmp_path / "a.csv").read_text()
    [target] = called(fielddetect.detect(tmp_path / "a.csv", fill="water"))
    assert (target.x, target.depth_m, target.radius_m) == pytest.approx((70, 3, 1.6), abs=0.45)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "words", "beside"),
    [("room", [], "a.csv"), ("washout", ["--meter", "scintrex-cg6"], "a_positions.csv")],
)
def test_a_hollow_is_found_as_its_written_truth_tells(run, tmp_path, body, words, beside):
    told = run("simulate", "-o", "a.csv", "--body", f"{body},cover=1.2,strike=40", *words).stdout
    written = (tmp_path / beside).read_text()
    [volume] = re.findall(r"cover 1.2 m, volume (\S+) m3", written)
    [corners] = re.findall(r"Outline \(x y\): (.*)", written.replace("\n#    ", ""))
    assert f"volume {volume} m3" in told
    assert corners in " ".join(told.split())
    stations = str(tmp_path / beside) if words else None
    [target] = called(fielddetect.detect(tmp_path / "a.csv", stations=stations))
    true = shapely.MultiPoint([tuple(map(float, at.split())) for at in corners.split(",")])
    assert shapely.Polygon(target.outline).centroid.distance(true.centroid) < 1
    assert target.volume_m3 == pytest.approx(float(volume), rel=0.4)
    assert target.cover_m == pytest.approx(1.2, abs=0.6)


def test_a_seed_fixes_the_survey(run):
    first, again, other = (run("simulate", "--seed", seed).stdout for seed in (4, 4, 5))
    assert first == again != other


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--body", "cavity,depth=deep"], "no number"),
        (["--body", "cavity,radius=9"], "stick out"),
        (["--body", "room,cover=-1"], "cover must lie between 0"),
        (["--body", "washout,height=0"], "height must lie between"),
        (["--body", "room,depth=3"], "cover=1"),
        (["--body", "wash"], "washout"),
        (["--spacing", "0"], "--spacing"),
        (["-o", "absent/a.csv"], "does not exist"),
        (["--meter", "cg5"], "scintrex-cg5"),
        (["--meter", "lacoste-aliod", "-o", "a.txt"], "Leave out -o"),
        (["--meter", "generic-csv", "--faults", "noize"], 'Did you mean "noise"'),
        (["--meter", "generic-csv", "--speed", "-1"], "--speed"),
        (["--faults", "noise"], "Give --meter"),
    ],
)
def test_bad_requests_name_their_cause(run, words, cause):
    assert cause in run("simulate", *words, status=2).stderr


@pytest.mark.slow
def test_a_planned_list_is_surveyed_and_kept(run, tmp_path):
    run("plan", "--size", 24, 16, "--diameter", 5, "--depth", 5, "-o", "pegs.csv")
    planned = (tmp_path / "pegs.csv").read_text()
    words = ("--meter", "scintrex-cg5", "--body", "cavity,x=10,y=6,radius=2.5")
    run("simulate", "-o", "dump.txt", "--layout-from", "pegs.csv", *words)
    assert (tmp_path / "pegs.csv").read_text() == planned
    dump, levelled = tmp_path / "dump.txt", str(tmp_path / "dump_positions.csv")
    survey = fielddetect.read(dump, stations=levelled)
    rows = [row.split(",") for row in planned.splitlines()[1:]]
    assert list(zip(survey.names, survey.x_m, survey.y_m, strict=True)) == [
        (name, float(x), float(y)) for name, x, y, *_ in rows
    ]
    assert survey.quality.base == "1"
    [target] = called(fielddetect.detect(survey))
    assert (target.x, target.y) == pytest.approx((10, 6), abs=0.7)
    assert target.depth_interval_m[0] < 4 < target.depth_interval_m[1]


def test_a_list_in_map_coordinates_keeps_its_names_and_heights(run, tmp_path):
    rows = [
        f"P{i}-{j},{512_000 + 2 * i},{5_620_000 + 2 * j},{200 + 0.03 * i * j:.2f}"
        for i in range(11)
        for j in range(9)
    ]
    (tmp_path / "own.csv").write_text("\n".join(["name,x_m,y_m,elevation_m", *rows, ""]))
    run("simulate", "-o", "dump.txt", "--layout-from", "own.csv", "--meter", "zls-burris")
    findings = fielddetect.detect(tmp_path / "dump.txt", stations=str(tmp_path / "own.csv"))
    [target] = called(findings)
    assert (target.x, target.y, target.depth_m) == pytest.approx((512_010, 5_620_008, 4), abs=0.7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--meter scintrex-cg6 -o a.txt --stations own.csv", "--layout-from"),
        ("--meter scintrex-cg6 --stations own.csv --layout-from own.csv", "write over"),
        ("--stations own.csv", "--layout-from"),
        ("-o own.csv", "write over"),
        ("--layout-from own.csv --spacing 3", "Leave out"),
        ("--layout-from own.csv --meter scintrex-cg5", "whole numbers"),
    ],
)
def test_a_crews_own_list_is_never_written_over(run, tmp_path, words, cause):
    own = "station,x_m,y_m,elevation_m\nA,0,0,1.01\nB,2,0,1.02\nC,4,0,1.04\n"
    (tmp_path / "own.csv").write_text(own)
    assert cause in run("simulate", *words.split(), status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"own.csv": own}


@pytest.mark.slow
@pytest.mark.parametrize("meter", ["scintrex-cg3", "scintrex-cg5", "zls-burris", "generic-csv"])
def test_an_earlier_simulation_is_replaced(run, tmp_path, meter):
    dumps = set()
    for seed in (1, 2):
        run("simulate", "-o", "a.txt", "--meter", meter, "--size", 6, 4, "--seed", seed)
        dumps.add((tmp_path / "a.txt").read_text())
    assert len(dumps) == 2
