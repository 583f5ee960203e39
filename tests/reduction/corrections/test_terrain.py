import csv
import json

import numpy as np
import pytest
import sites

import fielddetect

DENSITY = 1900.0


def bank_m(y):
    """A levee 4 m high, with a crest 5 m wide and slopes of 1 in 2.5."""
    return np.clip((12.5 - np.abs(y)) / 2.5, 0, 4)


def bank_ugal(y, z):
    """Its pull if it is endless, summed over thin upright sheets."""
    across = np.arange(-12.5, 12.5, 0.002) + 0.001
    apart2 = (across - y[:, None]) ** 2
    sheets = np.log((apart2 + z[:, None] ** 2) / (apart2 + (z[:, None] - bank_m(across)) ** 2))
    return sites.G * DENSITY * sheets.sum(axis=1) * 0.002


@pytest.fixture
def levee(tmp_path):
    """Writes observed gravity on the crest and both slopes, and the elevation grid."""
    north = np.arange(40, -40.1, -0.5)
    header = f"ncols 361\nnrows {len(north)}\nxllcenter -60\nyllcenter -40\ncellsize 0.5"
    heights = np.tile(200 + bank_m(north)[:, None], 361)
    np.savetxt(tmp_path / "dem.asc", heights, "%.3f", header=header, comments="")

    def write(*, pipe):
        rng = np.random.default_rng(4)
        x, y = (a.ravel() for a in np.meshgrid(np.arange(0, 61, 2.0), [-8, -5, -2, 0, 2, 5, 8]))
        x, y = x + rng.normal(0, 0.2, x.size), y + rng.normal(0, 0.2, x.size)
        ground = bank_m(y)
        ugal = bank_ugal(y, ground + 0.25) - 308.6 * ground + rng.normal(0, 3, x.size)
        ugal += pipe * sites.tunnel(x, y, (37, 0), ground + 0.25 - 0.5, 1.2)
        rows = np.c_[x, y, 200 + ground, 981_000 + ugal / 1000]
        header = "x_m,y_m,elevation_m,gravity_mgal"
        np.savetxt(tmp_path / "site.csv", rows, "%.4f", ",", header=header, comments="")
        return tmp_path / "site.csv", str(tmp_path / "dem.asc")

    return write


def test_a_sound_levee_is_no_void_once_its_shape_is_out(levee):
    site, dem = levee(pipe=False)
    assert fielddetect.detect(site, dem=dem).verdict == "none"
    assert np.std(fielddetect.read(site, dem=dem).anomaly_mgal) < 0.004


def test_a_table_that_has_its_terrain_correction_does_not_get_the_grids_too(levee):
    site, dem = levee(pipe=False)
    done = fielddetect.read(site, dem=dem)
    rows = np.c_[done.x_m, done.y_m, done.anomaly_mgal - done.anomaly_mgal.mean()]
    np.savetxt(site, rows, "%.4f", ",", header="x_m,y_m,anomaly_mgal", comments="")
    assert np.std(fielddetect.read(site, dem=dem).anomaly_mgal) < 0.004


@pytest.mark.slow
def test_a_pipe_through_the_levee_is_found_also_from_the_reduced_table(levee, run, tmp_path):
    site, dem = levee(pipe=True)
    run("reduce", site, "--dem", dem, "-o", "reduced.csv")
    row = next(csv.DictReader((tmp_path / "reduced.csv").read_text().splitlines()))
    assert "terrain_mgal" in row
    for file in (site, "reduced.csv"):
        targets = json.loads(run("detect", file, "--dem", dem, "--json").stdout)["targets"]
        [target] = [target for target in targets if target["probability"] >= 0.5]
        assert (target["shape"], target["x"]) == ("horizontal_cylinder", pytest.approx(37, abs=0.5))
        assert target["depth_m"] == pytest.approx(3.75, abs=0.4)


def test_stations_off_the_grid_are_refused(levee):
    _, dem = levee(pipe=False)
    x, y = sites.lattice()
    with pytest.raises(fielddetect.InputError, match="off the elevation grid"):
        fielddetect.detect(x + 5000, y, x * y, dem=dem)
