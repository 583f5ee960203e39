"""What the first release printed and wrote, copied from its own output. Add to it; take nothing out.

Its flags are in `cli/test_help.py`, and its journals in `acquisition/`.
"""

import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
import pytest

import fielddetect
from fielddetect.cli.app import program
from fielddetect.cli.detect import detect

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
JOURNAL = Path(__file__).parent / "acquisition" / "synthetic_journal_v1_resumed.db"
FILES = {
    "DUMP": EXAMPLES / "synthetic_cg5.txt",
    "PEGS": EXAMPLES / "synthetic_pegs.csv",
    "JOURNAL": JOURNAL,
}

_READING = (
    "number station line clock gravity_mgal sd_mgal tilt_arcsec latitude longitude elevation_m"
)
_QUALITY = {
    "quality": "base readings visits drift_bends repeatability_ugal dropped measure_again",
    "quality.runs": "closure_ugal drift_ugal_per_h hours meter start unchecked_visits",
    "quality.tares": "after before ugal",
}
# For each command, the keys by the object that holds them, and the first columns of out.csv.
RELEASED = {
    "detect DUMP --stations PEGS --explain --look-for cavity --export out.csv": (
        {
            "": "schema source method verdict reason stations layout spacing_m crs by_distance"
            " warnings",
            "noise": "reading_ugal ground_ugal",
            "assumptions": "density_kg_m3 fill_kg_m3 height_sd_m sensor_height_m",
            "limits": "depth_m blind_spots",
            "limits.smallest": "amplitude_ugal depth_m diameter_m missed_diameter_m shape",
            "look_for": "shape depth_range_m probability void_probability",
            "rejected": "station x y off_by_ugal",
            "steps": "title account",
            "targets": "probability x y position_sd_m latitude longitude amplitude_ugal mass_kg"
            " shape shape_probabilities shape_decided strike_deg axis_ends depth_m depth_interval_m"
            " depth_by_shape_m half_width_depth_m radius_m cover_m known crossing warnings",
            "targets.pegs": "name distance_m bearing_deg towards away_from",
            **_QUALITY,
        },
        "name,source,target,kind,probability,x_m,y_m,crs,latitude,longitude,position_sd_m,shape,"
        "shape_decided,strike_deg,depth_m,depth_low_m,depth_high_m,radius_m,cover_m,amplitude_ugal,"
        "known,crossing,pegs,cautions,start_x_m,start_y_m,start_longitude,start_latitude,end_x_m,"
        "end_y_m,end_longitude,end_latitude",
    ),
    "reduce DUMP --stations PEGS -o out.csv": (
        {"": "output stations warnings", **_QUALITY},
        "station,x_m,y_m,elevation_m,gravity_mgal,sd_mgal,visits,tide_mgal,drift_mgal,"
        "instrument_height_mgal,latitude_mgal,free_air_mgal,bouguer_mgal,anomaly_mgal,own_sd_mgal,"
        "height_sd_m,shared_1",
    ),
    "edges DUMP --stations PEGS --filter thdr -o out.csv": (
        {
            "": "schema source filter outputs rows columns steps_m unit rule upward_m outline edges"
            " warnings"
        },
        "x,y,value",
    ),
    "plan --size 10 10 --diameter 5 --depth 4 -o out.csv": (
        {
            "": "amplitude_ugal feasible spacing_m chance height_accuracy_m hours crs warnings"
            " smallest_diameter_m greatest_depth_m",
            "stations": "station x y latitude longitude then_return_to",
            "void": "shape diameter_m depth_m density_kg_m3 fill_kg_m3 noise_ugal ground_noise_ugal"
            " sensor_height_m",
        },
        "station,x_m,y_m,elevation_m,then",
    ),
    "next DUMP --stations PEGS --count 1": (
        {
            "": "done warnings",
            "stations": "x y reason purpose target over_thin_cover station latitude longitude",
        },
        None,
    ),
    "info DUMP": (
        {
            "": "source format kind count warnings first_mgal last_mgal first_stamp_utc",
            "sessions": "date from to latitude longitude meter readings stations survey",
        },
        None,
    ),
    "amend JOURNAL": ({"": f"{_READING} struck"}, None),
    "replay JOURNAL": (
        {
            "": f"event source journal readings {_READING} fault stations since_base_min verdict"
            " provisional final next"
        },
        None,
    ),
}


def keys_in(value, holder=""):
    """Each key at any depth, after the name of what holds it."""
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item, holder)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield holder, key
            yield from keys_in(item, f"{holder}.{key}".lstrip("."))


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.split()[0])
def test_keys_stay_and_columns_keep_their_places(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [str(FILES.get(word, word)) for word in line.split()]
    assert not program([*words, "--json"], standalone_mode=False)
    printed = [json.loads(one) for one in capsys.readouterr().out.splitlines()]
    keys, columns = RELEASED[line]
    promised = {(holder, key) for holder, names in keys.items() for key in names.split()}
    assert promised <= set(keys_in(printed))
    if columns:
        header = Path("out.csv").read_text("utf-8-sig").splitlines()[0]
        assert f"{header},".startswith(f"{columns},")


@pytest.mark.parametrize("position", [("5e-05", "-1.5E1"), (".5", "-.5"), ("50.", "+14")])
def test_a_position_is_any_two_numbers(position):
    given = detect.make_context("detect", ["a.csv", "--position", *position]).params
    assert given["position"] == tuple(map(float, position))


@pytest.mark.parametrize(
    "crs", [32633, np.int64(32633), pyproj.CRS(32633)], ids=["int", "numpy", "CRS"]
)
def test_the_map_system_of_arrays_is_whatever_pyproj_takes(crs):
    survey = fielddetect.read([500_000, 500_002], [5_600_000] * 2, [0.1, 0.2], crs=crs)
    assert pyproj.CRS(survey.crs).to_epsg() == 32633
    assert list(survey.x_m) == [500_000, 500_002]


def test_a_results_crs_suits_pyproj_and_keeps_the_users_system(tmp_path):
    # Web Mercator, whose metres at 50 degrees north are 0.64 of the ground's.
    x, y = np.mgrid[0:40:4.0, 0:40:4.0].reshape(2, -1)
    ugal = -90 * 4**3 / (0.64**2 * ((x - 18) ** 2 + (y - 18) ** 2) + 4**2) ** 1.5
    ugal += np.random.default_rng(100).normal(0, 3, x.size)
    survey = fielddetect.read(x + 1_500_000, y + 6_450_000, ugal, units="ugal", crs="EPSG:3857")
    findings = fielddetect.detect(pickle.loads(pickle.dumps(survey)))
    for result in survey, findings, fielddetect.next_stations(survey, count=1):
        assert pyproj.CRS(result.crs).to_epsg() == 32633
    [target] = findings.targets
    assert (target.own_x, target.own_y) == pytest.approx((1_500_018, 6_450_018), abs=1)
    assert fielddetect.to_dict(findings)["own_crs"] == "EPSG:3857"
    fielddetect.export(findings, tmp_path / "targets.csv")
    assert "EPSG:3857" in (tmp_path / "targets.csv").read_text("utf-8-sig")


def released_table(path, crs, east_m=0, north_m=0):
    header = RELEASED["reduce DUMP --stations PEGS -o out.csv"][1].replace("shared_1", "crs")
    cells = "90,0.01,0.003,1,0,0,0,0,0,0,0.01,0.002,0.005"
    rows = (f"{n},{east_m + 2 * n},{north_m},{cells},{crs}\n" for n in range(1, 6))
    path.write_text(f"{header}\n{''.join(rows)}")
    return path


def released_journal(path, way=None, **options):
    shutil.copy(JOURNAL, path)
    with closing(sqlite3.connect(path)) as journal, journal:
        for column, more in (("way", way or {}), ("options", options)):
            query = f"UPDATE sessions SET {column} = json_patch({column}, ?)"
            journal.execute(query, (json.dumps(more),))
    return path


def test_a_table_opens_whose_system_was_guarded_from_spreadsheets(tmp_path):
    crs = "+proj=utm +zone=33 +datum=WGS84"
    table = released_table(tmp_path / "table.csv", f"'{crs}", 500_000, 5_600_000)
    assert fielddetect.read(table).crs == crs


@pytest.mark.parametrize("units", ["m", "ft"])
def test_a_table_in_a_proj_strings_system_is_read_back(units, tmp_path):
    crs = f"+proj=tmerc +lat_0=50.77 +lon_0=15.06 +datum=WGS84 +units={units}"
    words = [FILES["DUMP"], "--stations", FILES["PEGS"], "--crs", crs, "-o", tmp_path / "out.csv"]
    program(["reduce", *map(str, words)], standalone_mode=False)
    survey = fielddetect.read(tmp_path / "out.csv")
    assert survey.crs == crs
    assert survey.x_m[survey.names.index("102")] == pytest.approx(2.07)


def test_a_local_grid_stored_with_a_countrys_system_opens(tmp_path):
    table = fielddetect.read(released_table(tmp_path / "table.csv", "EPSG:2154"))
    assert list(table.x_m) == [2, 4, 6, 8, 10]
    journal = fielddetect.read(released_journal(tmp_path / "site.db", crs="EPSG:2154"))
    assert list(journal.x_m) == list(fielddetect.read(JOURNAL).x_m)
    for survey in table, journal:
        assert survey.crs is None
        assert any("EPSG:2154" in told and "not used" in told for told in survey.warnings)


def test_a_system_that_cannot_be_is_refused_if_given_now_or_in_feet(tmp_path):
    for source, given in (
        (released_journal(tmp_path / "site.db"), {"crs": "EPSG:2154"}),
        ([[0, 0, 0.1], [2, 0, 0.2]], {"crs": "EPSG:2154"}),
        (released_journal(tmp_path / "feet.db", crs="EPSG:2225"), {}),
    ):
        with pytest.raises(fielddetect.InputError, match="outside the area"):
            fielddetect.read(source, **given)


def test_distances_stay_as_given_whatever_the_system():
    survey = fielddetect.read([0, 2, 4], anomaly=[0.1, 0.2, 0.3], crs="EPSG:3857")
    assert (list(survey.x_m), list(survey.y_m)) == ([0, 2, 4], [0, 0, 0])


def test_next_advises_on_a_journal_that_travelled_without_its_avoid_file(tmp_path):
    journal = released_journal(
        tmp_path / "site.db", {"avoid": (gone := str(tmp_path / "gone.csv"))}
    )
    advice = fielddetect.next_stations(journal, count=1)
    assert advice.stations
    assert "may lie on ground to avoid" in advice.warnings[0]
    with pytest.raises(fielddetect.InputError, match="no such file"):
        fielddetect.next_stations(journal, avoid=gone)


def test_heights_beside_degrees_are_metres_in_a_system_in_feet(tmp_path):
    (table := tmp_path / "site.csv").write_text(
        "station,lon,lat,elevation,anomaly_mgal\n101,-73.9,40.7,10,0.1\n102,-73.9,40.70002,12,0.2\n"
    )
    for survey in (
        fielddetect.read(table, crs="EPSG:2263"),
        fielddetect.read(FILES["DUMP"], stations=table, crs="EPSG:2263"),
    ):
        assert list(survey.elevation_m) == [10, 12]
        assert any("elevation_ft" in told for told in survey.warnings)
