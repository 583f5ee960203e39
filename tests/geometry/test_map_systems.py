"""One synthetic site, laid out by geodesics and written in each system by pyproj itself."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod, Transformer

import fielddetect
from fielddetect.formats.source import load
from fielddetect.geometry import cells, projection
from fielddetect.inputs.surveys import load_survey, reduce_files
from fielddetect.model.errors import InputError
from fielddetect.model.frames import with_frame
from fielddetect.model.grid import Grid
from fielddetect.model.messages import code_of
from fielddetect.model.options import Options
from fielddetect.model.plans import Suggestion
from fielddetect.report import export
from fielddetect.report.sentences.findings import where
from fielddetect.report.station_rows import station_csv
from fielddetect.workflows.peg_list import _with

GLOBE = Geod(ellps="WGS84")
EAST, NORTH = (axis.ravel() for axis in np.meshgrid(*[np.arange(-8.0, 9, 2)] * 2))
BERLIN, BRNO, DENVER, KATOWICE = (13.4, 52.1), (16.7, 49.4), (-105.2, 39.7), (19.1, 50.3)
US_FOOT = 1200 / 3937
BESSEL = "+proj=tmerc +lon_0=12 +x_0=4500000 +ellps=bessel"


def degrees(site, east=EAST, north=NORTH):
    start = [np.full(len(east), angle) for angle in site]
    return GLOBE.fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))[:2]


def mapped(site, crs, east=EAST, north=NORTH):
    into = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return tuple(map(np.array, into.transform(*(a.tolist() for a in degrees(site, east, north)))))


def written(path: Path, **columns) -> str:
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in (columns, *rows)) + "\n")
    return str(path)


def table(folder, **places):
    """A sphere of 2 m radius, 4 m under the middle."""
    mgal = -6.674e-6 * 67_000 * 4 / (EAST**2 + NORTH**2 + 16) ** 1.5
    mgal += np.random.default_rng(100).normal(0, 0.001, len(mgal))
    return written(folder / "site.csv", **places, anomaly_mgal=mgal.round(4))


def book(folder, **more):
    names = [*range(1, len(EAST) + 1), 1]
    times = [f"{8 + at // 60:02}:{at % 60:02}" for at in range(len(names))]
    same = {"date": "2025-06-13", "reading_mgal": 4210.5, **more}
    more = {name: [value] * len(names) for name, value in same.items()}
    return written(folder / "book.csv", station=names, time=times, **more)


def pegs(folder, **columns):
    return written(folder / "pegs.csv", station=range(1, len(EAST) + 1), **columns)


def reduced(folder, crs, **columns):
    options = Options(stations=pegs(folder, **columns), crs=crs, utc_offset=0)
    return reduce_files([book(folder)], options)


def assert_on_the_ground(x, y, crs, site):
    offsets = (x - x.mean()) + 1j * (y - y.mean())
    ratio = offsets[EAST != 0] / (EAST + 1j * NORTH)[EAST != 0]
    assert np.abs(ratio) == pytest.approx(1, abs=0.005)
    assert np.abs(np.angle(ratio, deg=True)).max() < 10
    assert np.c_[projection.to_geographic(x, y, crs)] == pytest.approx(
        np.c_[degrees(site)], abs=2e-7
    )


@pytest.mark.parametrize(
    ("site", "crs"),
    [
        (BERLIN, "EPSG:3857"),
        (BERLIN, "EPSG:4087"),  # stretched one way only
        (BRNO, "EPSG:5513"),
        (BRNO, "EPSG:5514"),
        (DENVER, "EPSG:2232"),
        ((28.2, -26.1), "EPSG:2053"),  # west and south
        ((-50.0, 70.0), "EPSG:3995"),  # turned by 50 degrees
    ],
)
def test_distances_and_bearings_are_the_grounds(tmp_path, site, crs):
    x, y = mapped(site, crs)
    survey = load_survey(table(tmp_path, easting=x, northing=y), Options(crs=crs)).survey
    assert_on_the_ground(survey.x_m, survey.y_m, survey.crs, site)
    own = projection.to_own(survey.x_m, survey.y_m, survey.crs)
    assert np.c_[own] == pytest.approx(np.c_[x, y], abs=0.02)
    # A later file, such as of holes, in either coordinates.
    for given in ((x[:1], y[:1]), (survey.x_m[:1], survey.y_m[:1])):
        again = projection.to_metres(*given, survey.crs, geographic=False)[:2]
        assert np.ravel(again) == pytest.approx([survey.x_m[0], survey.y_m[0]], abs=0.01)


def test_utm_stays_as_it_is(tmp_path):
    x, y = mapped(BERLIN, "EPSG:32633")
    survey = load_survey(table(tmp_path, x=x, y=y), Options(crs="EPSG:32633")).survey
    assert (survey.crs, survey.x_m.tolist(), survey.warnings) == ("EPSG:32633", x.tolist(), ())


def test_a_void_in_mercator_has_its_depth_and_goes_back_on_that_map(tmp_path):
    x, y = mapped(BERLIN, "EPSG:3857")
    findings = with_frame(fielddetect.detect(table(tmp_path, x=x, y=y), crs="EPSG:3857"))
    assert findings.targets[0].depth_m == pytest.approx(4, rel=0.15)
    row = next(csv.DictReader(export.table_text([findings]).splitlines()))
    assert (row["crs"], row["own_crs"]) == ("EPSG:32633", "EPSG:3857")
    assert [float(row["own_x"]), float(row["own_y"])] == pytest.approx(
        [x.mean(), y.mean()], abs=0.5
    )
    said = where(findings.targets[0], findings).split("on your map ")[1]
    assert float(said.split(",")[0]) == pytest.approx(x.mean(), abs=0.5)


def test_a_guessed_datum_shift_is_in_every_export(tmp_path):
    x, y = mapped(BERLIN, BESSEL)
    findings = with_frame(fielddetect.detect(table(tmp_path, x=x, y=y), crs=BESSEL))
    assert "datum_guessed" in map(code_of, findings.warnings)
    [feature, *_] = json.loads(export.geojson_text([findings]))["features"]
    assert feature["properties"]["globe_accuracy_m"] > 100
    for write in (export.kml_text, export.waypoints_text):
        assert "may be 200 m off" in write([findings])


@pytest.mark.parametrize(
    ("crs", "least", "most"),
    [("EPSG:32633", 0, 0), ("EPSG:31468", 1, 5), (f"{BESSEL} +towgs84=598,74,418", 2, 10)],
)
def test_the_accuracy_of_a_known_shift(crs, least, most):
    *_, frame = projection.to_metres(*mapped(BERLIN, crs), crs, geographic=False)
    assert least <= frame.globe_m <= most


def test_bare_heights_follow_the_systems_feet(tmp_path):
    x, y = mapped(DENVER, "EPSG:2232")
    feet = (5840 + EAST / 7).round(3)
    for name, crs, size in (
        ("elevation", "EPSG:2232", US_FOOT),
        ("elevation_m", "EPSG:2232", 1),
        ("elevation", "EPSG:2232+5703", 1),  # its heights are metres
    ):
        places = reduced(tmp_path, crs, easting=x, northing=y, **{name: feet}).places
        assert places.elevation_m == pytest.approx(feet * size)


def test_x_as_the_northing(tmp_path):
    east, north = mapped(KATOWICE, "EPSG:2177")
    for x, y in ((north, east), (east, north)):
        places = reduced(tmp_path, "EPSG:2177", X=x, Y=y).places
        assert_on_the_ground(places.x_m, places.y_m, places.crs, KATOWICE)


def test_x_that_fits_either_way_is_refused_unless_the_meter_tells():
    east, north = mapped(KATOWICE, "EPSG:2180")
    with pytest.raises(InputError, match="either way round"):
        projection.to_metres(north, east, "EPSG:2180", geographic=False, lettered=True)
    told = projection.to_metres(
        north, east, "EPSG:2180", geographic=False, lettered=True, near=np.array(KATOWICE)
    )
    assert_on_the_ground(*told, KATOWICE)


def test_positions_outside_the_area_are_not_taken_in_silence():
    *_, frame = projection.to_metres(
        *mapped((21, 52), "EPSG:32633"), "EPSG:32633", geographic=False
    )
    assert "outside_area" in map(code_of, frame.notes)
    with pytest.raises(InputError, match="area of use"):
        projection.to_metres(*mapped(BRNO, "EPSG:32633"), "EPSG:5514", geographic=False)


@pytest.mark.parametrize(("crs", "is_far"), [("EPSG:32633", False), ("EPSG:32632", True)])
def test_a_wrong_zone_is_far_from_the_meter(tmp_path, crs, is_far):
    x, y = mapped(BERLIN, "EPSG:32633")
    options = Options(stations=pegs(tmp_path, x=x, y=y), crs=crs, utc_offset=0)
    places = reduce_files([book(tmp_path, latitude=52.1, longitude=13.4)], options).places
    assert ("far_from_meter" in map(code_of, places.warnings)) == is_far


def two_zones():
    west, site = EAST < 0, (12.0, 48.9)
    x, y = np.where(west, mapped(site, "EPSG:32632"), mapped(site, "EPSG:32633"))
    return {"Zone": np.where(west, "32U", "33U"), "Easting": x, "Northing": y}


def test_pegs_in_two_zones(tmp_path):
    places = reduced(tmp_path, "EPSG:32633", **two_zones()).places
    assert_on_the_ground(places.x_m, places.y_m, places.crs, (12.0, 48.9))
    with pytest.raises(InputError, match="zones 32 and 33"):
        reduced(tmp_path, None, **two_zones())


def test_a_sites_own_zones_are_no_maps(tmp_path):
    places = reduced(tmp_path, None, zone=1 + (EAST > 0), x=EAST, y=NORTH).places
    assert places.x_m == pytest.approx(EAST)


@pytest.mark.parametrize(("site", "crs"), [(BRNO, "EPSG:5513"), (DENVER, "EPSG:2232")])
def test_a_station_table_reads_back(tmp_path, site, crs):
    x, y = mapped(site, crs)
    first = reduced(tmp_path, crs, easting=x, northing=y, elevation_m=100 + EAST / 50)
    (path := tmp_path / "stations.csv").write_text(station_csv(first))
    row = next(csv.DictReader(path.read_text().splitlines()))
    assert [float(row["own_x"]), float(row["own_y"])] == pytest.approx([x[0], y[0]], abs=0.02)
    for given in (None, crs):
        listed = Options(stations=str(path), crs=given, utc_offset=0)
        for again in (
            load_survey(path, Options(crs=given)).survey,
            reduce_files([book(tmp_path)], listed).places,
        ):
            assert_on_the_ground(again.x_m, again.y_m, again.crs, site)
            assert (again.crs.own, again.crs.globe_m) == (crs, first.places.crs.globe_m)


def test_an_older_table_in_mercator_is_put_on_the_ground(tmp_path):
    x, y = mapped(BERLIN, "EPSG:3857")
    ones = [1] * len(x)
    older = {"station": range(len(x)), "x_m": x, "y_m": y, "gravity_mgal": ones, "visits": ones}
    survey = load_survey(table(tmp_path, **older, crs=["EPSG:3857"] * len(x)), Options()).survey
    assert_on_the_ground(survey.x_m, survey.y_m, survey.crs, BERLIN)


def test_a_ties_error_reaches_the_target_and_the_table(tmp_path):
    options = Options(
        stations=pegs(tmp_path, x=EAST, y=NORTH), tie="1=52.1,13.4 x=90", utc_offset=0
    )
    (path := tmp_path / "stations.csv").write_text(
        station_csv(reduce_files([book(tmp_path)], options))
    )
    # A phone's 3 m, and 3 degrees over the diagonal of 22.6 m.
    assert load_survey(path, Options()).survey.crs.globe_m == pytest.approx(3.2)
    found = fielddetect.detect(table(tmp_path, x=EAST, y=NORTH), tie="-8,-8=52.1,13.4 x=90")
    assert found.targets[0].globe_accuracy_m == pytest.approx(3.2)


@pytest.mark.parametrize("kind", ["mercator", "x is north", "two zones"])
def test_a_new_peg_is_added_as_the_list_has_the_others(tmp_path, kind):
    site, crs, columns = {
        "mercator": (
            BERLIN,
            "EPSG:3857",
            dict(zip("xy", mapped(BERLIN, "EPSG:3857"), strict=True)),
        ),
        "x is north": (
            KATOWICE,
            "EPSG:2177",
            dict(zip("YX", mapped(KATOWICE, "EPSG:2177"), strict=True)),
        ),
        "two zones": ((12.0, 48.9), "EPSG:32632", two_zones()),
    }[kind]
    places = reduced(tmp_path, crs, **columns).places
    new = Suggestion(x=places.x_m[40], y=places.y_m[40], station="N1", purpose="blind_spot")
    grown = _with(load(pegs(tmp_path, **columns)), None, [new], places.crs)
    *_, row = csv.DictReader(grown.data.decode().splitlines())
    east, north = {"mercator": "xy", "x is north": "YX"}.get(kind, ("Easting", "Northing"))
    middle = np.array(mapped(site, crs))[:, 40]
    assert [float(row[east]), float(row[north])] == pytest.approx(middle, abs=0.01)
    assert row.get("Zone", "32U") == "32U"


def test_a_mercator_grids_steps_are_the_grounds():
    x, y = mapped(BERLIN, "EPSG:3857")
    grid = Grid(values=np.zeros((9, 9)), x=x[:9], y=y[::9], crs="EPSG:3857")
    assert cells.steps_m(grid) == pytest.approx((2, 2), rel=0.001)
