from datetime import datetime, timedelta

import pytest

from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.model.readings import Reading

NOON = datetime(2025, 5, 12, 12)
READING = Reading(station="A", clock=NOON, gravity_mgal=1.0, to_middle_s=30)


def sentence(quality=4, minutes=30.0, spoilt=False):
    body = f"GPGGA,120000,33{minutes:09.6f},S,07045.000000,W,{quality},09,0.9,502.25,M,28.0,M,,"
    checksum = int(spoilt)
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


def placed(make, late_s=0):
    track = AntennaTrack(2.0)
    for second in range(60):
        track.feed(make(second), NOON + timedelta(seconds=second - late_s))
    return track.placed(READING, NOON)


def test_rtk_gives_the_ground_under_the_antenna():
    reading, doubt = placed(lambda _: sentence())
    assert (reading.position, reading.elevation_m, doubt) == ((-33.5, -70.75), 500.25, None)


@pytest.mark.parametrize("quality", [1, 2, 5])
def test_a_lesser_fix_gives_no_height(quality):
    reading, doubt = placed(lambda _: sentence(quality))
    assert (reading.position, reading.elevation_m) == ((-33.5, -70.75), None)
    assert "RTK fixed" in doubt


@pytest.mark.parametrize(
    ("make", "late_s"),
    [
        (lambda _: sentence(0), 0),
        (lambda _: sentence(6), 0),
        (lambda _: sentence(spoilt=True), 0),
        (lambda _: sentence(), 3600),
        (lambda second: sentence(minutes=30 + second / 2000), 0),
    ],
    ids=["no fix", "dead reckoning", "bad checksum", "a dump's old row", "walking"],
)
def test_no_position_is_better_than_a_wrong_one(make, late_s):
    reading, doubt = placed(make, late_s)
    assert reading.position is None
    assert "no GNSS position" in doubt
