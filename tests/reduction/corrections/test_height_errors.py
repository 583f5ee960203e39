"""A synthetic day on level ground, with heights from a receiver."""

import numpy as np
import pytest

import fielddetect
from fielddetect.inputs.surveys import load_survey
from fielddetect.model.options import Options
from fielddetect.model.receivers import ReceiverHeights
from fielddetect.model.survey import Survey
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.tables import complete_anomalies
from fielddetect.report.sentences.limits import could_be_missed
from fielddetect.report.station_rows import station_csv

ROW, COLUMN = np.divmod(np.arange(90), 10)
X, Y = 2.0 * np.where(ROW % 2, 9 - COLUMN, COLUMN), 2.0 * ROW  # in the order of the walk
NAMES = np.random.default_rng(100).permutation(90) + 1
APART = np.hypot(X - 9, Y - 8)
PATCH = APART < 4.5
# A low of 60 µGal that is shaped like a void's.
FLOAT_ERROR_M = -0.27 * (1 + APART**2 / 16) ** -1.5 * PATCH
NOISE_MGAL = np.random.default_rng(101).normal(0, 0.003, 90)
GROUND_M = 50 + np.random.default_rng(102).normal(0, 0.005, 90)
HEIGHT_MGAL_PER_M = 0.3086 - 0.0419 * Options().ground_kg_m3 / 1000


def write(path, **columns):
    rows = zip(*(np.broadcast_arrays(*columns.values())), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]))
    return str(path)


def pegs(lost=PATCH, said=True):
    columns = {"x_m": X, "y_m": Y, "elevation_m": (GROUND_M + FLOAT_ERROR_M * lost).round(3)}
    quality = {"VRMS": np.where(lost, 0.04, 0.015), "Status": np.where(lost, "FLOAT", "FIX")}
    return {"station": NAMES} | columns | (quality if said else {})


def day(folder, columns, form="list"):
    """The file and the options for one way of handing in the same work."""
    if form in ("anomalies", "observed"):
        by_height = HEIGHT_MGAL_PER_M * (columns["elevation_m"] - 50) * (form == "anomalies")
        table = write(folder / "table.csv", **columns, gravity_mgal=NOISE_MGAL + by_height)
        return table, {"observed": form == "observed"}
    at = np.r_[0:30, 0, 30:60, 0, 60:90, 0]
    book = {
        "station": NAMES[at],
        "time": [f"{8 + step // 15}:{step % 15 * 4:02}" for step in range(len(at))],
        "reading_mgal": (4000 + NOISE_MGAL[at]).round(4),
    }
    if form == "book":
        return write(folder / "book.csv", **book | {k: v[at] for k, v in columns.items()}), {}
    by_name = np.argsort(columns["station"])
    listed = write(folder / "pegs.csv", **{k: v[by_name] for k, v in columns.items()})
    return write(folder / "book.csv", **book), {"stations": listed}


def reduced(folder, columns):
    path, options = day(folder, columns)
    return fielddetect.reduce(path, **options)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["list", "book", "anomalies", "observed"])
def test_a_patch_without_a_fix_is_no_void_and_is_named(tmp_path, form):
    path, options = day(tmp_path, pegs(), form)
    found = fielddetect.to_dict(fielddetect.detect(path, **options))
    assert found["verdict"] != "anomaly"
    assert {peg["station"] for peg in found["level_again"]} == set(map(str, NAMES[PATCH]))
    assert not [w for w in found["warnings"] if "interpolated" in w or "Bad readings" in w]


def test_the_station_table_keeps_the_doubts_and_the_pegs(tmp_path):
    (book, options), table = day(tmp_path, pegs()), tmp_path / "stations.csv"
    reduction = fielddetect.reduce(book, **options)
    table.write_text(station_csv(reduction))
    stored, first = load_survey(table, Options()).survey, reduction.survey()
    assert stored.shared_errors_mgal == pytest.approx(first.shared_errors_mgal, abs=1e-4)
    assert stored.sd_mgal == pytest.approx(first.sd_mgal, abs=1e-4)
    said = " ".join(could_be_missed(fielddetect.detect(table)))
    assert "under the pegs to level" in said


def test_unsaid_the_same_patch_is_a_void(tmp_path):
    path, options = day(tmp_path, pegs(said=False), "anomalies")
    assert fielddetect.detect(path, **options).verdict == "anomaly"


def test_errors_wander_along_the_walk_and_count_once(tmp_path):
    fixed = reduced(tmp_path, pegs(lost=PATCH & False))
    levelled = reduced(tmp_path, pegs(lost=PATCH & False, said=False))
    assert fixed.anomaly_mgal == pytest.approx(levelled.anomaly_mgal)
    added_m = np.sqrt(fixed.sd_mgal**2 - levelled.sd_mgal**2) / HEIGHT_MGAL_PER_M
    assert added_m == pytest.approx(1.5 * 0.015, rel=0.05)
    doubts = fixed.corrections.doubts_mgal
    together = doubts @ doubts.T / (HEIGHT_MGAL_PER_M * added_m[0]) ** 2
    assert np.diag(together, 1).min() > 0.7
    assert abs(together[20, 39]) < 0.05  # side by side, but a whole line later


def test_a_peg_that_was_levelled_afterwards_is_trusted_again(tmp_path):
    again = {"station": NAMES, "x_m": X, "y_m": Y, "elevation_m": GROUND_M.round(3)}
    again |= dict.fromkeys(("VRMS", "Status"), np.full(90, ""))
    both = reduced(tmp_path, {k: np.r_[v, again[k][PATCH]] for k, v in pegs().items()})
    assert both.places.elevation_m == pytest.approx(GROUND_M, abs=0.001)
    assert not any(both.survey().level_again)


def test_a_level_floor_needs_no_fix(tmp_path):
    book, options = day(tmp_path, pegs())
    assert not any(fielddetect.reduce(book, level_floor=True, **options).survey().level_again)


def test_a_single_fix_among_good_ones_is_not_used(tmp_path):
    columns = pegs(lost=PATCH & False)
    columns["elevation_m"][40] += 2.5
    columns["Status"] = np.where(np.arange(90) == 40, "SINGLE", "FIX")
    survey = reduced(tmp_path, columns).survey()
    assert np.ptp(survey.anomaly_mgal) < 0.03
    assert np.flatnonzero(survey.level_again).tolist() == [40]


def test_a_long_walk_keeps_its_errors_in_few_patterns():
    row, column = np.divmod(np.arange(6000), 80)
    sd_m = np.where((row % 5 == 0) & (column % 9 < 2), 0.2, 0.02)
    table = Survey(
        x_m=2.0 * column,
        y_m=2.0 * row,
        anomaly_mgal=np.zeros(6000),
        receiver=ReceiverHeights(sd_m),
    )
    doubts = complete_anomalies(table, Options(), SiteFiles()).shared_errors_mgal
    size = np.linalg.norm(doubts, axis=1)
    assert doubts.shape[1] <= 240
    assert size / HEIGHT_MGAL_PER_M == pytest.approx(1.4 * sd_m, rel=0.02)
    unit = doubts / size[:, None]
    assert np.median((unit[1:] * unit[:-1]).sum(axis=1)) > 0.9
    assert abs((unit[480:] * unit[:-480]).sum(axis=1).mean()) < 0.05


def test_a_patch_without_a_fix_is_neither_steep_nor_dense_ground_in_the_reduced_table(tmp_path):
    columns = pegs() | {"elevation_m": (GROUND_M + 5 * FLOAT_ERROR_M).round(3)}
    (table := tmp_path / "reduced.csv").write_text(station_csv(reduced(tmp_path, columns)))
    findings = fielddetect.detect(table)
    assert len(findings.level_again) == PATCH.sum()
    assert not [told for told in findings.warnings if "terrain" in told or "kg/m³" in told]


def test_heights_that_a_level_floor_overrules_do_not_come_back_with_the_table(tmp_path):
    path, options = day(tmp_path, pegs(said=False))
    reduction = fielddetect.reduce(path, level_floor=True, **options)
    (table := tmp_path / "reduced.csv").write_text(station_csv(reduction))
    assert np.ptp(fielddetect.read(table).elevation_m) == 0
