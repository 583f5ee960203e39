import json
import re

import pytest
import sites

CONTRACT = {"schema", "source", "method", "verdict", "stations", "noise", "warnings", "targets"}
TARGET_CONTRACT = {
    *("probability", "x", "y", "amplitude_ugal", "shape", "strike_deg", "shape_probabilities"),
    *(
        "depth_m",
        "depth_interval_m",
        "half_width_depth_m",
        "depth_by_shape_m",
        "radius_m",
        "cover_m",
    ),
}


@pytest.fixture
def cellar(tmp_path):
    sites.cellar().write(tmp_path / "cellar.csv")
    return "./cellar.csv"


@pytest.mark.parametrize("method", ["full", "classic"])
def test_the_json_contract(run, cellar, method):
    record = json.loads(run("detect", cellar, "--json", "--method", method).stdout)
    target = record["targets"][0]
    assert set(record) >= CONTRACT
    assert set(target) >= TARGET_CONTRACT
    assert (record["source"], record["method"], record["verdict"]) == (cellar, method, "anomaly")
    assert (target["x"], target["y"]) == pytest.approx((13, 17), abs=1.5)
    assert (target["probability"] == 1) == (method == "classic")


def test_the_text_is_plain_narrow_and_never_certain(run, cellar):
    text = run(
        "detect", cellar, "--explain", env={"PYTHONIOENCODING": "ascii", "COLUMNS": "80"}
    ).stdout
    assert "Likely void found." in text
    assert "uGal" in text
    assert "Hough" in text
    assert max(map(len, text.replace("uGal", "").splitlines())) <= 80
    assert not re.search(r"100 ?%|\bsafe", text)


@pytest.mark.slow
def test_a_bad_file_does_not_stop_the_rest(run, cellar, tmp_path):
    (tmp_path / "magnetic.csv").write_text("x,y,total field (nT)\n0,0,48000\n1,0,48002\n")
    done = run("detect", "absent.csv", cellar, "magnetic.csv", "--json", status=2)
    absent, good, magnetic = map(json.loads, done.stdout.splitlines())
    assert set(absent) == {"source", "error"}
    assert good["verdict"] == "anomaly"
    assert "magnetic" in magnetic["error"]


def test_a_bad_option_exits_with_2(run, cellar):
    assert "--fill" in run("detect", cellar, "--fill", "jam", status=2).stderr


def test_degrees_come_back_as_degrees(run, tmp_path):
    site = sites.cellar()
    # At 50° north a degree is 111,229 m of latitude and 71,696 m of longitude.
    rows = zip(50 + site.y / 111_229, 14 + site.x / 71_696, site.ugal, strict=True)
    lines = ["lat,lon,anomaly (uGal)", *(f"{a:.8f},{b:.8f},{c:.1f}" for a, b, c in rows)]
    (tmp_path / "gps.csv").write_text("\n".join(lines) + "\n")
    target = json.loads(run("detect", "gps.csv", "--json").stdout)["targets"][0]
    assert target["latitude"] == pytest.approx(50 + 17 / 111_229, abs=5e-6)
    assert target["longitude"] == pytest.approx(14 + 13 / 71_696, abs=7e-6)


def test_a_file_name_cannot_steer_the_terminal(run):
    assert "\x1b" not in run("detect", "a\x1b[2Jb.csv", status=2).stderr
