from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fielddetect.acquisition.decoding import LONGEST_LINE, Decoder, Framer
from fielddetect.acquisition.ports import BAD_PARITY_MARK
from fielddetect.acquisition.profiles import load_profile
from fielddetect.model.readings import Reading

DUMP = (Path(__file__).parents[2] / "examples/synthetic_cg5.txt").read_bytes()[:1500]
CG5 = load_profile("scintrex-cg5")


def values(items):
    return [(r.station, r.clock, r.gravity_mgal) for r in items if isinstance(r, Reading)]


WHOLE = values(Decoder(CG5).feed(DUMP))


@given(st.lists(st.integers(0, len(DUMP)), max_size=12))
def test_pauses_anywhere_change_nothing(cuts):
    decoder, got, cuts = Decoder(CG5), [], [0, *sorted(cuts), len(DUMP)]
    for start, end in pairwise(cuts):
        got += [*decoder.feed(DUMP[start:end]), *decoder.pause()]
    assert values(got) == WHOLE


def test_a_cut_at_any_byte_gives_no_false_reading():
    assert len(WHOLE) > 5
    for cut in range(len(DUMP)):
        decoder = Decoder(CG5)
        got = values([*decoder.feed(DUMP[:cut]), *decoder.close()])
        assert got == WHOLE[: len(got)]


def test_noise_without_an_end_does_not_take_the_next_reading():
    decoder = Decoder(load_profile("generic-csv"))
    got = [*decoder.feed(b"\x00\xfe"), *decoder.pause(), *decoder.feed(b"A,1.234\n")]
    assert [reading.gravity_mgal for reading in got] == [1.234]


def test_a_line_in_progress_when_the_link_came_up_is_no_reading():
    decoder = Decoder(load_profile("generic-csv"))
    got = [*decoder.close(mid_line=True), *decoder.feed(b"01,1.234\n102,1.250\n")]
    assert [station for station, *_ in values(got)] == ["102"]


def test_a_line_without_end_is_not_held():
    framer = Framer()
    for _ in range(500):
        assert not list(framer.feed(b"7" * 999))
        assert len(framer.unfinished().data) <= LONGEST_LINE
    assert [line.fault is None for line in framer.feed(b"\nok\n")] == [False, True]


@pytest.mark.parametrize("mid_line", [False, True])
@pytest.mark.parametrize("stray", [b"\xff", b"\xfe", b"\xf8\x00", b"\xe0"])
def test_an_adapter_powering_up_does_not_rename_the_base(stray, mid_line):
    decoder = Decoder(load_profile("generic-csv"))
    got = [*decoder.close(mid_line=mid_line), *decoder.feed(stray), *decoder.pause()]
    assert [r.station for r in (*got, *decoder.feed(b"1,1.234\n"))] == ["1"]


def test_a_stray_byte_without_a_pause_is_never_part_of_a_name():
    got = list(Decoder(load_profile("generic-csv")).feed(b"\xff1,1.2\n\xff38,1.3\n\xd6st,1.4\n"))
    assert [getattr(item, "station", None) for item in got] == ["1", None, "Öst"]


@pytest.mark.parametrize(
    ("profile", "row"), [(load_profile("generic-csv"), b"138,1.234"), (CG5, DUMP.splitlines()[-2])]
)
# As termios(3) gives it under PARMRK, and as Windows does.
@pytest.mark.parametrize("mark", [b"\xff\x007", BAD_PARITY_MARK])
def test_a_byte_marked_for_bad_parity_spoils_its_row(profile, row, mark):
    assert values(Decoder(profile).feed(row + b"\n"))
    for at in range(len(row)):
        marked = row[:at] + mark + row[at + 1 :]
        assert not values(Decoder(profile).feed(marked + b"\n"))
