import os
from datetime import datetime, timedelta

import pytest

from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Setup
from fielddetect.acquisition.options import RecordOptions
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading

NOON = datetime(2025, 5, 12, 12)
READING = Reading(station="A", clock=NOON, gravity_mgal=1.0, to_middle_s=30)


def sentence(quality=4, minutes=30.0, spoilt=False, height="502.25", age="", at="120000"):
    place = f"33{minutes:09.6f},S,07045.000000,W"
    return framed(f"GPGGA,{at},{place},{quality},09,0.9,{height},M,28.0,M,{age},", spoilt)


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
        now = NOON + timedelta(seconds=second - late_s)
        for line in make(second).decode().split():
            body, _, checksum = line[1:].partition("*")
            spoilt = not framed(body).endswith(f"{checksum}\r\n".encode())
            track.feed(framed(body.replace("120000", f"{now:%H%M%S}"), spoilt), now)
    return track.placed(READING, NOON)


def test_rtk_gives_the_ground_under_the_antenna():
    reading, doubt = placed(lambda _: sentence())
    assert (reading.position, reading.elevation_m, doubt) == ((-33.5, -70.75), 500.25, None)


@pytest.mark.parametrize("quality", [1, 2, 5, 9])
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


def walked(own_s, laptop_ahead_s=0, start=NOON, stamp_s=None):
    """Four minutes: two on one station, then two on the next.

    `own_s` is when each sentence's fix was taken, and `stamp_s` the time it states, if another.
    """
    track, codes = AntennaTrack(0), []
    for second in range(240):
        own = own_s(second)
        line = sentence(
            minutes=30 + 0.06 * (own >= 120),
            at=f"{start + timedelta(seconds=(stamp_s or own_s)(second)):%H%M%S}",
        )
        now = start + timedelta(seconds=second + laptop_ahead_s)
        codes += [news.code for news in track.feed(line, now)]
    return lambda s: track.placed(READING, start + timedelta(seconds=s))[0].position, codes


@pytest.mark.parametrize(
    "own_s",
    [lambda s: min(s, 100), lambda s: s if s < 100 else 100 + (s - 100) // 10],
    ids=["frozen", "a growing backlog"],
)
def test_an_old_position_is_not_given_to_the_next_station(own_s):
    position_at, codes = walked(own_s)
    assert (position_at(10), position_at(170), codes) == ((-33.5, -70.75), None, ["late_fixes"])


@pytest.mark.parametrize(("before_s", "after_s"), [(18, 0), (0, -18), (60, 42)])
def test_a_clock_that_learns_of_leap_seconds_dates_no_fix_early(before_s, after_s):
    position_at, codes = walked(
        lambda s: s, stamp_s=lambda s: s + (before_s if s < 20 else after_s)
    )
    assert "late_fixes" not in codes
    assert position_at(175) == pytest.approx((-33.501, -70.75))
    assert position_at(78) in (None, (-33.5, -70.75))  # its middle is 12 s before the move


def test_a_clock_that_goes_far_back_puts_no_later_place_at_an_earlier_time():
    position_at, codes = walked(lambda s: s, stamp_s=lambda s: s - 200 * (s >= 120))
    assert (position_at(-70), position_at(170), codes) == (None, None, ["clock_went_back"])


def test_one_old_sentence_spoils_nothing():
    position_at, _ = walked(lambda s: 0 if s == 150 else s, laptop_ahead_s=60)
    assert position_at(235) == pytest.approx((-33.501, -70.75))


def test_a_receiver_frozen_from_the_start_places_nothing():
    assert walked(lambda _: -600)[0](10) is None


def test_midnight_is_no_lag():
    position_at, codes = walked(lambda s: s, 2, start=NOON.replace(hour=23, minute=59))
    assert (position_at(30), codes) == ((-33.5, -70.75), [])


def test_a_wrong_laptop_clock_is_told_and_places_only_what_is_beyond_doubt():
    position_at, codes = walked(lambda s: s, laptop_ahead_s=120)
    assert codes == ["clocks_differ"]
    assert position_at(300) == pytest.approx((-33.501, -70.75))  # just taken
    assert position_at(150) is None  # on either station, by whose clock the meter keeps


def test_the_receiver_outlasts_a_new_port_until_it_is_withdrawn():
    before = Setup({"port": "COM3", "profile": "generic-csv", "gnss": "COM4"})
    assert RecordOptions(port="COM5").resumed(before)[0].gnss == "COM4"
    assert RecordOptions(port="COM4", gnss="none").resumed(before)[0].gnss is None
    with pytest.raises(InputError, match="--gnss none"):
        RecordOptions(port="COM4").resumed(before)


@pytest.mark.parametrize(
    ("one", "other"),
    [("socket://localhost:7000", "socket://127.0.0.1:7000")]
    + [("com10", r"\\.\COM10")] * (os.name == "nt"),
)
def test_the_receiver_is_not_the_meter_under_another_spelling(one, other):
    with pytest.raises(InputError, match="same port"):
        RecordOptions(port=one, gnss=other)
