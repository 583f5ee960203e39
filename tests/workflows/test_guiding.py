"""A crew part of the way through a plan of 11 by 9 pegs, with a shallow void in its east."""

import json
import math
from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
import sites

import fielddetect
from fielddetect.acquisition.journal import Journal, Setup, read_journal
from fielddetect.formats.source import load
from fielddetect.model.errors import InputError
from fielddetect.model.events import Recorded
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading
from fielddetect.report.live import verdict_line
from fielddetect.report.plans import advice_text
from fielddetect.report.sentences.decision import what_to_do
from fielddetect.report.sentences.findings import headline
from fielddetect.report.sentences.plans import next_line
from fielddetect.report.sentences.sketch import north
from fielddetect.workflows.live.intake import Intake
from fielddetect.workflows.live.verdict import VerdictRequest, verdict_on

PEGS = [(2.0 * i, 2.0 * (8 - j if i % 2 else j)) for i in range(11) for j in range(9)]
X, Y = np.array(PEGS).T
UGAL = sites.sphere(X, Y, (14, 8), 3, 2.2) + np.random.default_rng(100).normal(0, 2, len(X))
ALL = range(1, len(PEGS) + 1)


@pytest.fixture
def journal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def record(numbers, ugal=UGAL, height="100"):
        rows = (f"{n},{x},{y},{height}\n" for n, (x, y) in enumerate(PEGS, 1))
        (tmp_path / "pegs.csv").write_text("station,x_m,y_m,elevation_m\n" + "".join(rows))
        with Journal("site.db", durable=False) as kept:
            kept.begin(Setup(options=Options(stations="pegs.csv")))
            kept.keep_file("stations", load("pegs.csv"))
            visits = [v for at, n in enumerate(numbers) for v in [1] * (at % 12 == 11) + [n]]
            for at, n in enumerate(visits):
                clock = datetime(2025, 5, 1, 8) + timedelta(minutes=3 * at)
                kept.add(
                    Reading(station=str(n), clock=clock, gravity_mgal=2000 + ugal[n - 1] / 1000)
                )
            kept.commit()
        return "site.db"

    return record


def live(path, **asked):
    return verdict_on(VerdictRequest(path, path, advises=True, **asked))


def test_nothing_says_done_while_the_void_lies_under_unread_pegs(journal, run):
    path = journal(ALL)
    run("amend", path, "--strike", f"30-{len(read_journal(path).entries)}")
    advice = json.loads(run("next", path, "--json").stdout)
    assert not advice["done"]
    assert (advice["surveyed"]["read"], advice["surveyed"]["planned"]) == (27, 99)
    assert [s["station"] for s in advice["stations"]] == ["28", "29", "30", "31", "32"]
    assert advice["walk_m"] == pytest.approx(10)
    event = live(path)
    assert "No void found. Only 27 of 99 planned pegs read (27 %)" in verdict_line(event)
    assert what_to_do(event.findings) in verdict_line(event)
    assert next_line(event.advice).startswith("Next: station 28,")


def test_without_a_plan_the_verdict_names_its_ground():
    findings = fielddetect.detect(fielddetect.read(X[:27], Y[:27], UGAL[:27] / 1000))
    assert findings.surveyed is None
    assert "within 16.0 by 4.0 m" in headline(findings)


def test_the_live_screen_leads_round_the_zone_that_the_report_closes(journal):
    event = live(journal(range(1, 67)))
    [target] = sites.called(event.findings)
    zone, [station] = shapely.Polygon(target.keep_off), event.advice.stations
    assert target.action == "close off"
    assert what_to_do(fielddetect.detect("site.db")) in verdict_line(event)
    assert not zone.contains(shapely.Point(station.x, station.y))
    inside = [str(n) for n in range(67, 100) if zone.contains(shapely.Point(PEGS[n - 1]))]
    assert list(event.advice.closed_pegs) == inside != []
    assert "would have helped to" in next_line(event.advice)
    assert live("site.db", allow_thin_cover=True).advice.stations[0].over_thin_cover


def test_a_target_is_settled_before_the_plan_is_finished(journal):
    advice = fielddetect.next_stations(journal(range(1, 97)))
    assert (advice.settled, advice.done) == ((1,), False)
    assert "Done" not in advice_text(advice, 80)


def test_a_plan_walked_backwards_is_followed(journal):
    advice = fielddetect.next_stations(journal([1, 50, 49, 48]), count=2)
    assert [station.station for station in advice.stations] == ["47", "46"]


def test_missing_heights_come_before_any_reading(journal):
    advice = fielddetect.next_stations(journal(ALL, UGAL - sites.sphere(X, Y, (14, 8), 3, 2.2), ""))
    assert not advice.done
    assert advice_text(advice, 80).startswith("Level first")


@pytest.mark.slow
@pytest.mark.parametrize("file_is_gone", [False, True])
def test_new_stations_are_named_taped_and_added(journal, tmp_path, file_is_gone):
    path, pegs = journal(ALL), tmp_path / "pegs.csv"
    before = pegs.read_bytes()
    if file_is_gone:
        pegs.unlink()
    few = {(s.x, s.y): s.station for s in fielddetect.next_stations(path, count=4).stations}
    new = [s for s in fielddetect.next_stations(path, count=6, add=True).stations if s.is_new]
    assert few.items() & {((s.x, s.y), s.station) for s in new}
    assert len({int(s.station) for s in new} - set(ALL)) == len(new)
    for station in new:
        tapes = [math.dist(PEGS[int(p.name) - 1], (station.x, station.y)) for p in station.pegs]
        assert [p.distance_m for p in station.pegs] == pytest.approx(tapes) != []
    assert (
        not pegs.exists()
        if file_is_gone
        else pegs.read_bytes().startswith(before + b"%d" % int(new[0].station))
    )
    with Journal(path) as kept:
        kept.add(
            Reading(station=new[0].station, clock=datetime(2025, 5, 1, 13, 25), gravity_mgal=2000)
        )
        kept.commit()
    surveyed = live(path).findings.surveyed
    assert (surveyed.read, surveyed.unread) == (100, tuple(s.station for s in new[1:]))


@pytest.mark.slow
def test_adding_during_a_recording_goes_by_the_file_and_spares_a_strangers(journal, tmp_path):
    path = journal(ALL)
    with Journal(path):
        assert fielddetect.next_stations(path, count=3, add=True).added_to == ("pegs.csv",)
        with pytest.raises(InputError, match="is recording"):
            fielddetect.next_stations(path, count=3, add=True)
    (tmp_path / "pegs.csv").write_text("another site")
    assert fielddetect.next_stations(path, count=3, add=True).added_to == (path,)
    assert (tmp_path / "pegs.csv").read_text() == "another site"


def test_a_suggested_station_is_placed_when_it_is_read_live(journal, tmp_path):
    path, events = journal(ALL), []
    advice = fielddetect.next_stations(path, count=3)
    first = next(station for station in advice.stations if station.is_new)
    with Journal(path) as kept:
        intake = Intake(kept, kept.last_setup().options, events.append, None)
        intake.expect(advice)
        clock = datetime(2025, 5, 1, 13, 25)
        intake.accept(Reading(station=first.station, clock=clock, gravity_mgal=2000))
        kept.commit()
        intake.acknowledge()
    assert [event.fault for event in events if isinstance(event, Recorded)] == [None]
    places = fielddetect.reduce(path).places
    assert (places.x_m[-1], places.y_m[-1]) == pytest.approx((first.x, first.y))
    assert len((tmp_path / "pegs.csv").read_text().splitlines()) == 1 + 99 + 1


def test_under_spacing_a_new_station_has_the_number_of_its_place(tmp_path):
    rows = (f"{n},08:{2 * at:02},{2000 + n % 3 / 500}\n" for at, n in enumerate([*range(1, 21), 1]))
    (book := tmp_path / "book.csv").write_text("station,time,reading_mgal\n" + "".join(rows))
    new = fielddetect.next_stations(book, spacing=2, count=3).stations
    assert [2 * float(s.station) for s in new] == pytest.approx([s.x for s in new], abs=0.02)


@pytest.mark.slow
def test_nothing_says_done_until_the_base_is_read_again(journal):
    path = journal(ALL)
    event = live(path)
    assert event.provisional
    assert not event.advice.done
    assert "Read the base again" in next_line(event.advice)
    with Journal(path) as kept:
        clock = datetime(2025, 5, 1, 13, 25)
        kept.add(Reading(station="1", clock=clock, gravity_mgal=2000 + UGAL[0] / 1000))
        kept.commit()
    assert live(path).advice.done


@pytest.mark.slow
def test_a_tied_grid_says_that_its_compass_words_follow_y(journal, run):
    path, tie = journal(ALL), "1=50.1,14.4 y=90"
    assert f'--tie "{tie}"' in run("amend", path, "--tie", tie).stdout
    assert "taking the y axis as north" in " ".join(
        run("next", path, "--count", "9").stdout.split()
    )
    assert north(0, fielddetect.next_stations(path).crs) == "The y axis is up"


def test_amend_drops_no_height_that_it_was_given(journal, run):
    path = journal([1, 2, 3])
    result = run("amend", path, "--height", "2", "100.1", "--height", "3", "100.2", status=2)
    assert "--height is given more than once" in result.stderr
    assert not read_journal(path).notebook


def test_nobody_is_sent_back_into_the_zone_for_a_bad_reading(journal):
    inside, outside = PEGS.index((14, 10)), PEGS.index((2, 4))
    ugal = UGAL.copy()
    ugal[[inside, outside]] += 120
    findings = fielddetect.detect(journal(ALL, ugal))
    again = findings.quality.measure_again
    assert "zone to keep off" in again[str(inside + 1)]
    assert "zone" not in again[str(outside + 1)]
    assert f"keep off: {inside + 1}. Do not go back" in findings.warnings[-1]
