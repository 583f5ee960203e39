import numpy as np
import pytest

from fielddetect.formats import meters
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import decode, load
from fielddetect.model.options import Options
from fielddetect.reduction.locating import locate


def dump(path):
    text = decode(load(str(path)))
    rows = meters.read_dump(path.name, text, meters.recognise(text)).rows
    return sorted(rows, key=lambda reading: reading.clock)


def test_benin_keeps_its_points_while_the_line_changes(shared_data):
    readings = dump(shared_data / "meters/cg5/benin_line_station.txt")
    days = {reading.clock.date() for reading in readings}
    for chosen in [days, *({day} for day in days)]:
        rows = [reading for reading in readings if reading.clock.date() in chosen]
        assert len(locate(rows, None, Options()).names) == 15


@pytest.mark.parametrize("with_list", [False, True])
def test_australia_has_another_point_on_each_line(shared_data, with_list):
    folder = shared_data / "meters/cg6"
    listed = read_positions(load(str(folder / "australia_cage_positions.csv")))
    readings = dump(folder / "australia_cage_grid.dat")
    places = locate(readings, listed if with_list else None, Options())
    assert len(places.names) == 32
    assert places.elevation_sd_m.min() > 0.1
    assert np.isfinite(places.x_m).all()


def test_the_commercial_grid_is_laid_out_without_its_bases(shared_data):
    readings = dump(shared_data / "meters/cg5/excerpt_us_commercial_grid.TXT")
    places = locate(readings, None, Options(spacing=(3, 3)))
    unplaced = {name for name, x in zip(places.names, places.x_m, strict=True) if np.isnan(x)}
    assert unplaced == {"1111", "1122", "1133", "2222", "3333", "4444", "4545", "7777", "8888"}
    assert {"1/1", "2/1"} <= set(places.names)


def test_the_tunnel_is_matched_with_its_total_station_list(shared_data):
    listed = read_positions(load(str(shared_data / "surveys/tunnel_positions.csv")))
    places = locate(dump(shared_data / "surveys/tunnel_cg5.txt"), listed, Options())
    assert (places.x_m[0], places.y_m[0]) == pytest.approx((481053.96, 4400221.99), abs=0.01)
    assert np.isfinite(places.x_m).all()
    assert any("-1.5 and -2" in warning for warning in places.warnings)


def test_each_day_of_the_commercial_grid_is_a_grid(shared_data):
    readings = dump(shared_data / "meters/cg5/excerpt_us_commercial_grid.TXT")
    for day in {reading.clock.date() for reading in readings}:
        rows = [reading for reading in readings if reading.clock.date() == day]
        assert "1" not in locate(rows, None, Options()).names


def test_riga_returns_to_its_points_under_a_new_line(shared_data):
    readings = dump(shared_data / "meters/cg5/riga_ice_tide_off.txt")
    assert {"80006", "10031711"} <= set(locate(readings, None, Options()).names)
