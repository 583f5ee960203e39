"""A made-up correction, added as a real one would be: a function and a line."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import sites
from books import reduce, walk

import fielddetect
from fielddetect.model.messages import Message, code_of
from fielddetect.model.options import Options
from fielddetect.reduction.corrections import CORRECTIONS
from fielddetect.reduction.corrections.setting import Correction, SiteFiles
from fielddetect.reduction.tables import complete_anomalies
from fielddetect.report.station_rows import station_csv

X, Y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 30, 2.0), np.arange(0, 22, 2.0)))
NOISE = np.random.default_rng(2).normal(0, 0.003, X.size)


def cellar_mgal(x, y):
    return 0.05 * (1 + ((x - 14) ** 2 + (y - 10) ** 2) / 16) ** -1.5


def cellar(setting):
    mgal = cellar_mgal(setting.x_m, setting.y_m)
    return Correction(mgal, mgal[:, None] / 2, (Message("cellar", "A cellar was taken out."),))


@pytest.fixture
def add_cellar(monkeypatch):
    return lambda: monkeypatch.setitem(CORRECTIONS, "cellar", cellar)


def table(folder, column, mgal):
    rows, header = np.c_[X, Y, 100 + 0 * X, mgal], f"x_m,y_m,elevation_m,{column}"
    np.savetxt(folder / "site.csv", rows, "%.4f", ",", header=header, comments="")
    return folder / "site.csv"


def readings(folder):
    """The last station has no position, and the first no good reading."""
    where = {f"P{row}": (x, y) for row, (x, y) in enumerate(zip(X, Y, strict=True))} | {"Q": None}
    rows = walk([*where, "P1"], dict.fromkeys(where, 0), where=where, noise=2, repeats=1)
    return reduce([replace(rows[0], tilt_arcsec=99), *rows[1:]]).survey()


SOURCES = {
    "readings": readings,
    "observed": lambda folder: fielddetect.read(table(folder, "gravity_mgal", 981_000 + NOISE)),
    "finished": lambda folder: fielddetect.read(table(folder, "anomaly_mgal", NOISE)),
    "arrays": lambda folder: fielddetect.read(X, Y, NOISE),
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_its_value_doubt_and_warning_arrive_once(source, add_cellar, tmp_path):
    plain = source(tmp_path)
    add_cellar()
    survey = source(tmp_path)
    expected = cellar_mgal(survey.x_m, survey.y_m)
    assert survey.anomaly_mgal - plain.anomaly_mgal == pytest.approx(expected, abs=5e-4)
    assert survey.shared_errors_mgal[:, -1] == pytest.approx(expected / 2)
    assert list(map(code_of, survey.warnings)).count("cellar") == 1
    again = complete_anomalies(survey, Options(), SiteFiles())
    assert again.anomaly_mgal == pytest.approx(survey.anomaly_mgal)
    assert again.shared_errors_mgal.shape == survey.shared_errors_mgal.shape


def test_the_station_table_holds_it_and_is_not_corrected_twice(add_cellar, tmp_path):
    add_cellar()
    reduction = fielddetect.reduce(table(tmp_path, "gravity_mgal", 981_000 + NOISE))
    (tmp_path / "reduced.csv").write_text(text := station_csv(reduction))
    column = [float(row["cellar_mgal"]) for row in csv.DictReader(text.splitlines())]
    assert column == pytest.approx(cellar_mgal(X, Y), abs=1e-4)
    survey = fielddetect.read(tmp_path / "reduced.csv")
    assert survey.anomaly_mgal == pytest.approx(reduction.anomaly_mgal, abs=1e-4)
    assert survey.shared_errors_mgal == pytest.approx(cellar_mgal(X, Y)[:, None] / 2, abs=1e-4)


def test_its_doubt_keeps_what_it_leaves_from_being_a_void(add_cellar, monkeypatch):
    larger = NOISE - 1.6 * cellar_mgal(X, Y)
    add_cellar()
    assert not sites.called(fielddetect.detect(X, Y, larger))
    monkeypatch.setitem(CORRECTIONS, "cellar", lambda setting: Correction(cellar(setting).mgal))
    assert sites.called(fielddetect.detect(X, Y, larger))
