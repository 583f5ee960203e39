"""False heights are found by the gravity that they lack. Real banks, walls and voids are left alone."""

import csv

import numpy as np
import pytest

import fielddetect
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.observed import reduce_observed
from tests import sites

X, Y = sites.lattice(12, 9)
PEG = np.arange(X.size)
UGAL_PER_M = 308.6 - 0.04193 * 1900  # free air less the slab
VOID = sites.sphere(X, Y, (11, 8), 4, 2.4)
GROUND = 52 + 0.01 * X + 0.1 * np.sin(Y / 5) + np.random.default_rng(1).normal(0, 0.02, X.size)
NOISE = np.random.default_rng(2).normal(0, 3, X.size)


def reduced(written, ground=GROUND, ugal=VOID, x=X, y=Y):
    gravity = (ugal + NOISE - UGAL_PER_M * ground) / 1000
    table = Survey(x_m=x, y_m=y, anomaly_mgal=gravity, elevation_m=written, observed=True)
    return reduce_observed(table, Options(), SiteFiles())


def named(reduction):
    return reduction.survey().level_again != ""


FAULTS = {
    "three zeros": lambda: (np.isin(PEG, [4, 50, 77]), 0.0),
    "mostly zeros": lambda: (X > 7, 0.0),
    "a metre mistyped": lambda: (PEG == 49, GROUND + 1),
    "a decimal point lost": lambda: (PEG == 0, GROUND * 10),
    "another antenna height": lambda: (Y > 9, GROUND + 1.7),
    "another benchmark": lambda: (PEG > 70, GROUND - 0.3),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("turn", [0, 0.7])
def test_false_heights_are_named_and_the_rest_keep_their_anomaly(fault, turn):
    bad, false = FAULTS[fault]()
    place = (X + 1j * Y) * np.exp(1j * turn) + turn * (7e5 + 8e6j)
    reduction = reduced(np.where(bad, false, GROUND), x=place.real, y=place.imag)
    assert (named(reduction) == bad).all()
    measured = ~reduction.survey().unlevelled
    assert np.std((reduction.anomaly_mgal * 1000 - VOID)[measured]) < 5
    assert np.ptp(reduction.heights.elevation_m - GROUND) < 0.4  # no false hill is left


def test_a_step_along_one_line_is_taken_out_and_left_free():
    along, later = PEG * 2.0, PEG >= 70
    ground = 52 + 0.2 * np.sin(along / 15)
    reduction = reduced(ground + 0.8 * later, ground, 0, along, 0 * along)
    assert (named(reduction) == later).all()
    assert any("0.8" in w and "too high" in w for w in reduction.warnings)
    assert any(((pattern != 0) == later).all() for pattern in reduction.shared_errors_mgal.T)


@pytest.mark.parametrize("high", [0.3, 1.7, 4.0])
def test_a_real_wall_is_no_fault(high):
    beyond = X - 11
    # Either side lacks the pull of a wedge of ground, which the slab counts.
    wedge = 0.04193 * 1900 * high / np.pi * np.arctan(high / 2 / np.abs(beyond))
    ground = GROUND + high * (beyond > 0)
    assert not named(reduced(ground, ground, VOID - wedge)).any()


def test_a_bank_a_sunken_void_and_a_tare_are_no_faults():
    bank = np.clip(4 - (np.abs(Y - 8) - 2) / 2, 0, 4)
    sunken = GROUND - 0.3 * np.exp(-((X - 11) ** 2 + (Y - 8) ** 2) / 12)
    for ground, ugal in ((GROUND + bank, -20 * bank), (sunken, VOID), (GROUND, 200 * (PEG > 60))):
        assert not named(reduced(ground, ground, ugal)).any()


def test_zero_is_a_height_like_another_where_gravity_agrees():
    ground = np.where(PEG % 7 == 0, 0, GROUND - 52)
    assert not named(reduced(ground, ground)).any()


def test_nothing_but_zeros_is_no_heights():
    assert reduced(0 * X).survey().unlevelled.all()


def test_a_finished_table_keeps_its_values_and_loses_its_zeros():
    heights = np.where(PEG == 30, 0, GROUND)
    survey = fielddetect.read(X, Y, VOID / 1000, elevation_m=heights)
    assert np.isnan(survey.elevation_m[30])
    assert survey.anomaly_mgal * 1000 == pytest.approx(VOID, abs=1)


def write_site(folder, ugal, **columns):
    order = [*PEG[:54], 0, *PEG[54:], 0]
    lines = [
        f"P{peg},{8 + turn // 20:02}:{turn % 20 * 3:02},{3000 + (ugal + NOISE)[peg] / 1000:.3f}"
        for turn, peg in enumerate(order)
    ]
    (folder / "book.csv").write_text("\n".join(["station,time,reading_mgal", *lines]))
    rows = zip([f"P{peg}" for peg in PEG], X, Y, *columns.values(), strict=True)
    with (folder / "pegs.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["station", "x_m", "y_m", *columns], *rows])


def test_the_void_and_the_pegs_survive_the_station_table(tmp_path, run):
    written = np.where(PEG == 5, 0, GROUND + 1.7 * (PEG > 70))
    write_site(tmp_path, VOID - UGAL_PER_M * GROUND, elevation_m=written.round(3))
    run("reduce", "book.csv", "--stations", "pegs.csv", "-o", "table.csv")
    findings = fielddetect.detect(tmp_path / "table.csv")
    [target] = sites.called(findings)
    assert (target.x, target.y, target.depth_m) == pytest.approx((11, 8, 4), abs=0.6)
    assert {peg.station for peg in findings.level_again} == {f"P{n}" for n in [5, *PEG[71:]]}
    assert np.nanmax(fielddetect.read(tmp_path / "table.csv").elevation_m) < 53


@pytest.mark.parametrize(
    ("column", "scale", "is_the_meters"),
    [("instrument_height_m", 1, True), ("tripod_cm", 100, True), ("HI", 1, False)],
)
def test_gravity_decides_whose_instrument_height_is_listed(tmp_path, column, scale, is_the_meters):
    listed = np.where(np.hypot(X - 11, Y - 8) < 5, 0.55, 0.25)
    ugal = -UGAL_PER_M * GROUND - 308.6 * listed * is_the_meters
    write_site(tmp_path, ugal, elevation_m=GROUND.round(3), **{column: listed * scale})
    reduction = fielddetect.reduce(tmp_path / "book.csv", stations=tmp_path / "pegs.csv")
    assert np.std(reduction.anomaly_mgal * 1000) < 5
    assert reduction.sensor_height_m == (pytest.approx(0.25) if is_the_meters else None)
