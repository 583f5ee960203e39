import json

import numpy as np
import pytest
import sites
from scipy.interpolate import RBFInterpolator

import fielddetect
from fielddetect.inputs.fields import open_field
from fielddetect.inputs.opening import OpenedFile
from fielddetect.inputs.surveys import reduced
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.options import Options


def write_grid(path, readings, cell=0.25, corner=(0, 0), scale=1):
    x, y = np.meshgrid(np.arange(0, 30.01, cell), np.arange(30, -0.01, -cell))
    ugal = RBFInterpolator(np.c_[readings.x, readings.y], readings.ugal)(
        np.c_[x.ravel(), y.ravel()]
    )
    header = f"ncols {len(x)}\nnrows {len(x)}\n"
    header += f"xllcenter {corner[0]}\nyllcenter {corner[1]}\ncellsize {cell * scale}"
    np.savetxt(path, ugal.reshape(x.shape) / 1000, "%.6f", header=header, comments="")
    return path


@pytest.mark.parametrize("seed", range(3))
def test_an_interpolated_grid_does_not_pass_for_thousands_of_stations(seed, tmp_path):
    findings = fielddetect.detect(
        write_grid(tmp_path / "a.asc", sites.ground(*sites.lattice(), seed))
    )
    assert findings.verdict == "none"
    assert findings.stations < 2 * 256


def test_a_cellar_is_found_in_a_grid_the_right_way_up(tmp_path, run):
    path = write_grid(tmp_path / "a.asc", sites.cellar())
    [target] = sites.called(fielddetect.detect(path))
    assert (target.x, target.y, target.depth_m) == pytest.approx((13, 17, 4), abs=0.7)
    facts = json.loads(run("info", path, "--json").stdout)
    assert (facts["kind"], facts["count"], facts["rows"], facts["blanks"]) == (
        "grid",
        121**2,
        121,
        0,
    )


def test_degrees_are_not_taken_for_metres(tmp_path):
    path = write_grid(tmp_path / "a.asc", sites.cellar(), corner=(33, 0.5), scale=1 / 111_000)
    [target] = sites.called(fielddetect.detect(path, crs="EPSG:4326"))
    assert target.depth_m == pytest.approx(4, abs=0.7)
    assert target.latitude == pytest.approx(0.5 + 17 / 111_000, abs=1e-5)


def test_a_line_at_any_bearing_keeps_its_place(tmp_path):
    along = np.r_[0:20:1.0, 20:30:0.5, 30:50:1.0]
    path = sites.Readings(100 - 0.8 * along, 0.6 * along, -40 / (1 + (along - 25) ** 2 / 16)).write(
        tmp_path / "a.csv"
    )
    line = open_field(path, Options())
    assert isinstance(line, Line)
    low = np.argmin(line.values)
    assert (line.x[low], line.y[low], line.values[low]) == pytest.approx((80, 15, -0.04), abs=1e-3)
    assert np.all(np.diff(line.x) > 0)


def nodes_in(unit):
    axis, values = np.arange(12.0), np.random.default_rng(100).normal(size=(12, 12))
    grid = Grid(values=values, x=axis, y=axis, unit=unit)
    return reduced(OpenedFile("netcdf", grid, Options())).survey.anomaly_mgal / values.ravel()


@pytest.mark.parametrize(
    ("unit", "mgal"),
    [("m s-2", 1e5), ("nm/s²", 1e-4), ("µm/s2", 0.1), ("uGal", 1e-3), ("microgals", 1e-3)],
)
def test_a_grids_unit_is_read_as_a_columns_is(unit, mgal):
    assert nodes_in(unit) == pytest.approx(mgal)


@pytest.mark.parametrize("unit", ["nT", "gamma", "metres", "cm", "Eotvos", "Gal"])
def test_a_grid_in_another_or_an_unclear_unit_is_refused(unit):
    with pytest.raises(InputError, match=unit):
        nodes_in(unit)
