import csv
import json

import numpy as np
import pytest
import sites


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("meter", ["scintrex-cg5", "scintrex-cg6"])
def test_a_simulated_dump_gives_its_body_directly_and_through_the_table(run, tmp_path, meter):
    run(
        "simulate",
        "-o",
        "dump.txt",
        "--meter",
        meter,
        "--stations",
        "pegs.csv",
        "--body",
        "tunnel,x=12,strike=20",
    )
    direct = json.loads(run("detect", "dump.txt", "--stations", "pegs.csv", "--json").stdout)
    [target] = [t for t in direct["targets"] if t["probability"] >= 0.5]
    assert (target["depth_m"], target["radius_m"]) == pytest.approx((4, 1.2), rel=0.15)
    assert [tare["ugal"] for tare in direct["quality"]["tares"]] == [pytest.approx(60, abs=8)]

    assert (
        "Base closure"
        in run("reduce", "dump.txt", "--stations", "pegs.csv", "-o", "out.csv").stdout
    )
    for row in table(tmp_path / "out.csv"):
        parts = [
            float(row[f"{name}_mgal"]) for name in ("gravity", "latitude", "free_air", "bouguer")
        ]
        assert sum(parts) == pytest.approx(float(row["anomaly_mgal"]), abs=3e-4)
    again = json.loads(run("detect", "out.csv", "--json").stdout)
    assert again["noise"]["reading_ugal"] == pytest.approx(
        direct["noise"]["reading_ugal"], rel=0.01
    )
    # The table rounds, and a median of samples over several kinds of body is good to about 1 %.
    assert again["targets"][0]["depth_m"] == pytest.approx(target["depth_m"], rel=0.025)
    assert all("bad readings" in w or w.startswith("Target") for w in again["warnings"])
    assert "reduced already" in run("reduce", "out.csv", "-o", "twice.csv", status=2).stderr


@pytest.fixture
def book(tmp_path):
    rows = [
        "station,time,reading_mgal",
        "base,8:00,100.000",
        "=cmd(),8:10,100.050",
        "-2,8:20,99.900",
        "base,8:30,100.030",
    ]
    (tmp_path / "book.csv").write_text("\n".join(rows) + "\n")
    return "book.csv"


def test_without_positions_what_needs_them_stays_empty(run, tmp_path, book):
    run("reduce", book, "-o", "out.csv")
    rows = [
        (r["station"], r["gravity_mgal"], r["visits"], r["x_m"], r["anomaly_mgal"])
        for r in table(tmp_path / "out.csv")
    ]
    assert rows == [
        ("base", "0.0000", "2", "", ""),
        ("'=cmd()", "0.0400", "1", "", ""),
        ("-2", "-0.1200", "1", "", ""),
    ]
    assert "--stations" in run("detect", book, status=2).stderr
    assert "also an input" in run("reduce", book, "-o", book, status=2).stderr


@pytest.mark.slow
def test_absolute_gravity_on_a_hill_is_reduced(run, tmp_path):
    x, y = sites.lattice()
    height = 300 + 2 * np.exp(-((x - 22) ** 2 + (y - 8) ** 2) / 60)
    mgal = 980_900 - (0.3086 - 0.04193 * 1.9) * height + sites.cellar().ugal / 1000
    np.savetxt(
        tmp_path / "abs.csv",
        np.c_[x, y, height, mgal],
        "%.4f",
        ",",
        header="x,y,elevation,gravity_mgal",
        comments="",
    )
    record = json.loads(run("detect", "abs.csv", "--json").stdout)
    assert [
        (round(t["x"]), round(t["y"])) for t in record["targets"] if t["probability"] > 0.5
    ] == [(13, 17)]
    assert not any("per metre of height" in warning for warning in record["warnings"])


@pytest.mark.slow
def test_info_gives_each_dumps_published_facts(run, shared_data):
    expected = table(shared_data / "meters" / "expected.csv")
    lines = run(
        "info", *(shared_data / "meters" / row["file"] for row in expected), "--json"
    ).stdout.splitlines()
    for row, facts in zip(expected, map(json.loads, lines), strict=True):
        assert (facts["kind"], facts["count"], facts["first_stamp_utc"]) == (
            "readings",
            int(row["readings"]),
            row["first_stamp_utc"],
        )
        assert (facts["first_mgal"], facts["last_mgal"]) == (
            float(row["first_mgal"]),
            float(row["last_mgal"]),
        )
    assert (
        run("info", shared_data / "meters/cg5/benin_line_station.txt").stdout.count("alohou") == 4
    )
