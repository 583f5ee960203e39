from datetime import datetime, timedelta

import pytest

from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.model.readings import Reading

NOON = datetime(2025, 5, 12, 12)
READING = Reading(station="A", clock=NOON, gravity_mgal=1.0, to_middle_s=30)


def sentence(quality=4, minutes=30.0, spoilt=False, height="502.25", age=""):
    place = f"33{minutes:09.6f},S,07045.000000,W"
    return framed(f"GPGGA,120000,{place},{quality},09,0.9,{height},M,28.0,M,{age},", spoilt)


def gst(height_sd):
    return framed(f"GNGST,120000,0.5,0.011,0.009,20.0,0.010,0.012,{height_sd}")


def framed(body, spoilt=False):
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


@pytest.mark.parametrize(
    ("make", "least", "most"),
    [
        (lambda _: sentence(age="1.0"), 0.015, 0.015),
        (lambda _: sentence(height="502.3"), 0.029, 0.035),
        (lambda second: sentence(height="502.31" if second % 2 else "502.3"), 0.015, 0.015),
        (lambda _: sentence(age="180"), 0.1, 0.3),
        (lambda _: sentence() + gst("0.042"), 0.042, 0.042),
        (lambda _: gst("0.042") + sentence(), 0.042, 0.042),
        (lambda _: sentence() + gst("0.001"), 0.01, 0.01),
        (lambda _: sentence(age="nan") + gst("") + gst("inf") + framed("GPGST"), 0.015, 0.015),
    ],
    ids=["good", "one decimal", "no last zero", "old", "GST", "GST first", "boast", "nonsense"],
)
def test_a_height_is_weighed_as_it_is(make, least, most):
    reading, doubt = placed(make)
    assert least <= reading.elevation_sd_m <= most
    assert (doubt is not None) == (least >= 0.1)


def test_the_crew_hears_at_the_first_poor_sentence_and_not_at_each():
    def heard(*sentences):
        track = AntennaTrack(0)
        return [[news.code for news in track.feed(one, NOON)] for one in sentences]

    assert heard(*[sentence(height="502.3")] * 2) == [["rounded_heights"], []]
    assert heard(sentence(), sentence(height="502.3")) == [[], []]
    stale = ["stale_corrections"]
    assert heard(*(sentence(age=age) for age in (1, 120, 121, 1, 45))) == [[], stale, [], [], stale]
