"""Against the meters' own tides, pyGrav's published stations, and a tunnel that is there."""

import csv

import numpy as np
import pytest
from sites import called

import fielddetect
from fielddetect.inputs.opening import open_file
from fielddetect.model.options import Options
from fielddetect.reduction.tide import hours_since_epoch, tide_mgal


@pytest.mark.parametrize(
    ("name", "rms_ugal"),
    [
        ("cg3/zagreb_4372_20150601.DAT", 0.7),
        ("cg5/benin_line_station.txt", 0.71),
        ("cg5/roodeplaat_profile_old_layout.txt", 0.7),
        ("cg5/slovakia_gradient_gmt_minus2.txt", 0.7),
        ("cg5/excerpt_us_commercial_grid.TXT", 0.7),
        ("cg5/austria_latlong_no_column_header.TXT", 2),
        ("cg6/australia_cage_grid.dat", 0.1),
        ("cg6/colorado_beta_firmware.dat", 0.1),
        ("burris/B44_20171205.txt", 0.7),
    ],
)
def test_the_tide_is_the_meters_own(shared_data, name, rms_ugal):
    rows = open_file(shared_data / "meters" / name, Options()).content.rows
    hours = np.array([hours_since_epoch(row.utc()) + row.to_middle_s / 3600 for row in rows])
    own = tide_mgal(hours, *np.array([row.typed_position for row in rows]).T, rows[0].tide_factor)
    assert 1000 * np.sqrt(np.mean((own - [row.tide_mgal for row in rows]) ** 2)) < rms_ugal


@pytest.mark.parametrize("day", ["2013-09-15", "2013-09-19"])
def test_benin_agrees_with_pygrav(shared_data, day):
    folder = shared_data / "meters" / "cg5"
    reduction = fielddetect.reduce(folder / "benin_line_station.txt", date=day)
    own = dict(zip(reduction.places.names, reduction.gravity_mgal, strict=True))
    published = np.loadtxt(folder / f"benin_pygrav_{day}.dat", skiprows=1)
    assert len(own) == len(published)
    assert np.std([own[f"{station:.0f}"] - mgal for station, mgal, _ in published]) < 0.003


@pytest.mark.slow
def test_every_dump_reduces_or_asks_which_site(shared_data):
    with (shared_data / "meters" / "expected.csv").open() as listing:
        names = [row["file"] for row in csv.DictReader(listing)]
    for name in names:
        reduction = fielddetect.reduce(shared_data / "meters" / name, survey="all")
        assert np.isfinite(reduction.gravity_mgal).mean() > 0.8, name
    with pytest.raises(fielddetect.InputError, match="far apart"):
        fielddetect.reduce(shared_data / "meters/cg5/austria_survey_block_only.TXT")


@pytest.fixture
def tunnel(shared_data):
    folder = shared_data / "surveys"
    return lambda **options: fielddetect.detect(
        folder / "tunnel_cg5.txt", stations=str(folder / "tunnel_positions.csv"), **options
    )


def test_the_tunnel_from_the_raw_dump(tunnel):
    findings = tunnel(utc_offset=-6)
    [target] = called(findings)
    assert np.hypot(target.x - 481053.96, target.y - 4400221.99) < 0.5
    assert 1.2 <= target.depth_by_shape_m["horizontal_cylinder"] <= 2.3
    assert findings.quality.runs[0].closure_ugal == pytest.approx(41, abs=1)
    assert "3" in findings.quality.measure_again
    assert "implausibly" not in " ".join(findings.warnings)


def test_a_wrong_clock_shows_as_drift(tunnel):
    findings = tunnel()
    assert findings.quality.runs[0].closure_ugal == pytest.approx(126, abs=1)
    assert any("drift" in w and "--utc-offset -7 or -6" in w for w in findings.warnings)


def test_the_field_books_cavity(shared_data):
    book = shared_data / "meters/dial/synthetic_field_book.csv"
    findings = fielddetect.detect(book, scale=1.053, density=2600, base="BASE_START,BASE_END")
    [target] = called(findings)
    assert target.x == pytest.approx(100, abs=1)
    assert 17 <= target.depth_by_shape_m["sphere"] <= 20
    assert any("no tide" in warning for warning in findings.warnings)


def test_observed_gravity_shows_the_trompsburg_high(shared_data):
    reduction = fielddetect.reduce(
        shared_data / "regional/south_africa_gravity.txt.xz", density=2670
    )
    places = reduction.places
    apart = np.hypot(places.longitude - 25.73, places.latitude + 29.99)
    around = np.median(reduction.anomaly_mgal[(apart > 0.5) & (apart < 0.8)])
    assert -170 < around < -100  # the plateau's Bouguer low
    assert reduction.anomaly_mgal[apart < 0.2].max() - around == pytest.approx(90, abs=20)
