from datetime import timedelta

import numpy as np
import pytest

from fielddetect.acquisition.profiles import load_profile, parse_profile
from fielddetect.model.errors import InputError
from fielddetect.simulation import fieldwork, scenario
from fielddetect.simulation.dumps import writer_for
from fielddetect.simulation.meter import stream_transmissions

OWN = """[fields]
columns = ["-", "station", "date", "time", "gravity", "x", "y"]
delimiter = ";"
decimal_mark = ","
prefix = "$"
date_format = "%d.%m.%y"
units = "ugal"
scale = 1.05
"""


@pytest.fixture(scope="module")
def readings():
    """Two days' work."""
    rng = np.random.default_rng(1)
    made = scenario.make_site(*scenario.lay_out(26, 20, 2, rng), [], 2, rng)
    return fieldwork.walk(made, scenario.Conditions(), 1900, rng).readings


@pytest.mark.parametrize(
    "name", ["scintrex-cg3", "scintrex-cg5", "scintrex-cg6", "zls-burris", "generic-csv", None]
)
def test_what_is_written_is_read_back(readings, name):
    profile = load_profile(name) if name else parse_profile(OWN, "own.toml")
    parser = profile.parser()
    lines = writer_for(profile).lines(readings)
    read = [r for number, line in enumerate(lines) if (r := parser.feed(line, number))]
    assert readings[-1].clock.day > readings[0].clock.day and not parser.remarks
    for true, got in zip(readings, read, strict=True):
        assert got.station == true.station
        assert timedelta() <= got.clock - true.clock <= timedelta(seconds=60)
        # Each meter adds a tide of its own making.
        tide = got.tide_mgal - true.tide_mgal if got.tide_applied else 0
        assert got.gravity_mgal - tide == pytest.approx(true.gravity_mgal, abs=0.0011)


def test_a_stream_creeps_and_settles_on_each_station(readings):
    profile, readings = load_profile("lacoste-aliod"), readings[:12]
    parser = profile.parser()
    rng = np.random.default_rng(2)
    turns = list(stream_transmissions(writer_for(profile), readings, profile.settling, rng))
    ugal = np.array([1000 * parser.feed(turn.lines[-1], 1).gravity_mgal for turn in turns])
    arrivals = [index for index, turn in enumerate(turns) if turn.arrives_at]
    assert [turns[index].arrives_at for index in arrivals] == [r.station for r in readings[::2]]
    settled = np.array([ugal[index + 30 : index + 100] for index in arrivals])
    assert (ugal[arrivals] - settled.mean(axis=1) > 30).all()
    assert (np.ptp(settled, axis=1) < profile.settling.within_ugal).all()
    true = 1000 * np.reshape([r.gravity_mgal for r in readings], (-1, 2)).mean(axis=1)
    assert np.diff(settled.mean(axis=1)) == pytest.approx(np.diff(true), abs=0.5)


def test_a_pattern_of_ones_own_cannot_be_played():
    profile = parse_profile("[fields]\npattern = 'G=(?P<gravity>.*)'", "own.toml")
    with pytest.raises(InputError, match="columns"):
        writer_for(profile)
