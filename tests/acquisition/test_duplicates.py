from dataclasses import replace
from datetime import datetime

from fielddetect.acquisition.duplicates import look_up
from fielddetect.acquisition.journal import Entry
from fielddetect.model.readings import Reading

READING = Reading(
    station="A",
    clock=datetime(2025, 5, 12, 12),
    gravity_mgal=1.0,
    tide_mgal=0.01,
    position=(50, 14),
)
KEPT = Entry(7, READING)


def test_a_row_sent_again_is_a_repeat():
    assert look_up(READING, [KEPT]) == (KEPT, [])


def test_a_repeat_under_another_name_offers_the_renaming():
    entry, [warning] = look_up(replace(READING, station="B"), [KEPT])
    assert entry == KEPT
    assert "rename #7 B" in warning


def test_another_value_at_the_same_time_is_kept_and_pointed_out():
    entry, [warning] = look_up(replace(READING, gravity_mgal=1.1), [KEPT])
    assert entry is None
    assert "the time of #7" in warning
