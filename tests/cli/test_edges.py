import json

import numpy as np
import pytest
from matplotlib.image import imread
from void_grids import DEPTH, VOID, grid, saved

from fielddetect.edges.filters import FILTERS
from fielddetect.inputs.fields import open_field
from fielddetect.model.options import Options


def test_a_grid_comes_back_in_its_place_with_outlines_in_degrees(run, tmp_path):
    values = VOID.copy()
    values[3, 5] = np.nan
    saved(tmp_path / "in.tif", grid(values=values))
    outputs = "-o", "out.tif", "--outline", "out.geojson"
    done = run("edges", "in.tif", "--filter", "tilt", *outputs, "--json")
    told = json.loads(done.stdout)
    assert (told["unit"], told["edges"], told["outputs"]) == ("rad", 1, ["out.tif"])
    assert "1 blank filled" in " ".join(told["warnings"])
    before, after = (open_field(tmp_path / name, Options()) for name in ("in.tif", "out.tif"))
    assert (after.crs, list(after.x), list(after.y)) == (before.crs, list(before.x), list(before.y))
    assert np.argwhere(np.isnan(after.values)).tolist() == [[3, 5]]
    assert after.values[50, 40] == pytest.approx(-np.pi / 2, abs=0.01)
    [ring] = json.loads((tmp_path / "out.geojson").read_text())["features"]
    # UTM zone 33 has its false origin on the equator at 15° E.
    metres = (np.array(ring["geometry"]["coordinates"]) - [15, 0]) * [111_320, 110_574]
    assert np.hypot(*metres.T) == pytest.approx(np.sqrt(2) * DEPTH, rel=0.03)


@pytest.mark.slow
def test_a_survey_gives_a_sheet_and_the_help_names_every_filter(run, tmp_path):
    run("simulate", "-o", "$a_^{.csv")
    done = run(
        "edges", "$a_^{.csv", *["--filter", "all", "--upward", "auto", "--detrend", "-o", "all.png"]
    )
    assert "m upward, for the noise level" in done.stdout
    assert imread(tmp_path / "all.png").shape[1] > 1200
    text = "".join(run("edges", "--help").stdout.split())
    assert all(f"{name}," in text or f"{name}." in text for name in FILTERS)
