"""What the crew types besides readings, and what it is told of its slips."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import fielddetect
from fielddetect.acquisition.journal import Journal, Setup, read_journal
from fielddetect.formats.source import load
from fielddetect.inputs.opening import open_file
from fielddetect.model.events import MessageEvent, Recorded
from fielddetect.model.messages import code_of
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading
from fielddetect.report.sentences.findings import headline
from fielddetect.workflows.live.intake import Intake
from fielddetect.workflows.live.operator import OperatorInput

EXAMPLES = Path(__file__).parents[3] / "examples"
DUMP, PEGS = EXAMPLES / "synthetic_cg5.txt", EXAMPLES / "synthetic_pegs.csv"
UNLEVELLED = "station,x_m,y_m,elevation_m\n" + "".join(f"{n},{2 * n},0,\n" for n in range(1, 21))


class Crew:
    """A recording without its threads and its running verdict."""

    def __init__(self, folder, pegs, **options):
        self.path, self.events = str(folder / "site.db"), []
        self.journal = Journal(self.path, durable=False)
        if pegs:
            (folder / "pegs.csv").write_text(pegs)
            options["stations"] = str(folder / "pegs.csv")
        self.journal.begin(Setup(options=Options(**options)))
        for option in options.keys() & {"stations", "heights"}:
            self.journal.keep_file(option, load(options[option]))
        self.intake = Intake(self.journal, Options(**options), self.events.append, None)
        self.operator = OperatorInput(self.intake, None, lambda: None, manual=True)
        self.clock = datetime(2025, 5, 12, 8)

    def types(self, *lines):
        """Gives what the last line brought on the screen."""
        for line in lines:
            self.operator.keys(line.encode() + b"\n")
            told = self._told()
        return told

    def meter_sends(self, *readings):
        for reading in readings:
            if isinstance(reading, tuple):
                self.clock += timedelta(minutes=3)
                reading = Reading(station=reading[0], clock=self.clock, gravity_mgal=reading[1])
            self.operator.from_meter(reading)
        return self._told()

    def _told(self):
        since = len(self.events)
        self.journal.commit()
        self.intake.acknowledge()
        return "\n".join(e.text for e in self.events[since:] if isinstance(e, MessageEvent))

    @property
    def shown(self):
        return [e.fault.code if e.fault else "good" for e in self.events if isinstance(e, Recorded)]

    @property
    def kept(self):
        entries = read_journal(self.path).entries
        return [(e.reading.station, e.reading.gravity_mgal) for e in entries if not e.struck]


@pytest.fixture
def crew(tmp_path):
    started = []

    def start(pegs=UNLEVELLED, **options):
        (folder := tmp_path / str(len(started))).mkdir()
        started.append(Crew(folder, pegs, **options))
        return started[-1]

    yield start
    for each in started:
        each.journal.close()


def command(told):
    """The first thing that the screen says to type."""
    return re.search(r"type: (.+)", told)[1]


@pytest.mark.parametrize(("typed", "meant"), [("1O", "10"), ("l2", "12"), ("999", "3")])
def test_an_unknown_peg_is_kept_and_the_command_shown_mends_it(crew, typed, meant):
    day = crew()
    told = day.types("1 2345.66", "2 2345.67", f"{typed} 2345.65")
    assert f"{typed} is not in pegs.csv" in told
    assert day.types("4 2345.66") == ""
    assert day.shown == ["good", "good", "unknown", "good"]
    assert "not in" not in day.types(command(told))
    assert day.kept[2] == (meant, 2345.65)
    assert day.intake.progress.doubts() == {}


def test_a_meter_on_an_unknown_peg_is_told_once_a_visit(crew):
    day = crew()
    told = day.meter_sends(("1", 4321.0), ("22", 4321.01), ("22", 4321.01), ("3", 4321.0))
    assert told.count("not in pegs.csv") == 1
    assert day.shown == ["good", "unknown", "unknown", "good"]


def test_a_base_need_not_be_listed(crew):
    for day, base in ((crew(), "Base"), (crew(base="900"), "900")):
        day.types(f"{base} 2345.66", "1 2345.67")
        assert day.shown == ["good", "good"]
    day = crew()
    assert "if it is the base" in day.types("900 2345.66")
    day.types("1 2345.67", "900 2345.66")
    assert day.intake.progress.doubts() == {}


def test_pegs_are_known_by_line_and_station(crew):
    day = crew("name,x,y\n" + "".join(f"L{a}-{b},{b},{a}\n" for a in (1, 2) for b in (1, 2)))
    first = Reading(
        station="1.0000", line="2.0", clock=datetime(2025, 5, 12, 8), gravity_mgal=4321.0
    )
    day.meter_sends(first, replace(first, line="3.0", clock=datetime(2025, 5, 12, 9)))
    assert day.shown == ["good", "unknown"]


@pytest.mark.parametrize("pegs", [UNLEVELLED, None])
@pytest.mark.parametrize("slip", ["234.566", "23456.6", "234566", "2354.66", "3245.66"])
@pytest.mark.parametrize("at", [0, 1, 3])
def test_a_slipped_value_is_named_and_the_command_shown_mends_it(crew, pegs, slip, at):
    day, values = crew(pegs), ["2345.66"] * 6
    values[at] = slip
    told = [day.types(f"{peg} {value}") for peg, value in enumerate(values, 1)]
    mend = f"value {at + 1} 2345.66"
    # The first reading has nothing to be held against until the second comes.
    assert mend in told[at] or (at == 0 and "value 1 " in told[0] + told[1])
    assert at == 0 or day.shown[at] == "check"
    assert set(day.shown[max(at, 1) + 1 :]) == {"good"}
    assert list(day.intake.progress.doubts()) == [at + 1]
    day.types(mend)
    assert {value for _, value in day.kept} == {2345.66}
    assert day.intake.progress.doubts() == {}


@pytest.mark.parametrize("slip", ["234.566", "23456.6"])
def test_a_slipped_point_in_the_first_reading_is_not_blamed_on_the_second(crew, slip):
    day = crew()
    told = day.types(f"1 {slip}") + day.types("2 2345.67")
    assert day.shown[1] == "good"
    assert "value 1 2345.66" in told


def test_an_unknown_peg_does_not_hide_a_slip_after_it(crew):
    told = crew().types("1 2345.66", "2 2345.67", "1O 2345.66", "3 2346.57")
    assert command(told) == "value 4 2345.67"


def test_the_same_slip_twice_is_still_a_slip(crew):
    day = crew()
    day.types("1 2345.66", "2 2345.66", "3 234.567", "4 234.568", "5 2345.66")
    assert day.shown == ["good", "good", "check", "check", "good"]


def test_a_step_that_holds_is_believed(crew):
    day = crew()
    day.meter_sends(*[(str(n), 4321.0 + 5.3 * (n > 3)) for n in range(1, 8)])
    assert day.shown == ["good"] * 3 + ["check"] + ["good"] * 3
    assert day.intake.progress.doubts() == {}


def test_a_meters_own_value_is_struck_and_never_changed(crew):
    day = crew()
    told = day.meter_sends(("1", 4321.0), ("2", 4321.01), ("3", 432.1), ("4", 4321.0))
    assert day.shown == ["good", "good", "check", "good"]
    assert "never changed" in day.types("value 3 4321")
    assert "strike last" in day.types("undo")
    day.types(command(told))
    assert [peg for peg, _ in day.kept] == ["1", "2", "4"]


def test_a_bank_and_a_void_are_no_slips_but_two_swapped_decimals_are(crew):
    # A bank of 1 in 2, and an empty pipe 6 m wide under 1 m of cover: 2πGρR²z / (x² + z²).
    x = 2.0 * np.arange(20)
    height = 100 + np.clip(x - 24, 0, 8) / 2
    mgal = 2345.61 - 0.229 * (height - 100) - 4.19e-5 * 1900 * 9 * 4 / ((x - 12) ** 2 + 16)
    day = crew(
        "station,x,y,elevation\n" + "".join(f"{n},{x[n]},0,{height[n]}\n" for n in range(20))
    )
    day.types(*(f"{n} {mgal[n]:.3f}" for n in range(19)))
    assert set(day.shown) == {"good"}
    assert f"{mgal[19]:.2f}" == "2344.69"
    assert "value 20 2344.69" in day.types("19 2344.96")


def test_a_real_day_raises_no_doubt(crew, shared_data):
    day = crew((shared_data / "surveys/tunnel_positions.csv").read_text())
    day.meter_sends(*open_file(shared_data / "surveys/tunnel_cg5.txt", Options()).content.rows)
    assert len(day.shown) > 20
    assert not {"check", "unknown"} & set(day.shown)


def test_a_rename_to_an_unknown_peg_says_so(crew, run):
    day = crew()
    assert command(day.types("1 2345.66", "2 2345.66", "rename 2 2O")) == "rename 2O 20"
    day.journal.close()
    warned = run("amend", day.path, "--rename", "2O", "1O").stderr
    assert "1O is not in pegs.csv" in warned
    assert "--rename 1O 10" in warned


def test_undo_walks_back_through_everything_typed_and_erases_nothing(crew):
    day = crew()
    edits = ["1 2345.66", "2 2345.67", "height 100.1", "height 2 100.2", "note wet", "strike 1"]
    edits += [
        "strike 1-2",
        "restore 2",
        "rename 2 3",
        "value 2 2345.7",
        "reword n3 dry",
        "strike n3",
    ]

    def state():
        contents = read_journal(day.path)
        return day.kept, [(e.station, e.content) for e in contents.notebook if not e.struck]

    states = []
    for edit in edits:
        states.append(state())
        day.types(edit)
    for before in reversed(states):
        assert day.types("undo").startswith("Undone")
        assert state() == before
    day.types("restore 1-2", "restore n3")
    assert state() == ([("1", 2345.66), ("2", 2345.67)], [("2", {"text": "wet"})])


def test_heights_and_notes_follow_a_renamed_peg(crew):
    day = crew()
    day.types(
        "1 2345.66", "1O 2345.66", "height 100.25", "note 1O: it's \"wet; soft", "note site: wind"
    )
    day.types("note danger: a crack", "rename 1O 10")
    assert [(e.station, *e.content.values()) for e in read_journal(day.path).notebook] == [
        ("10", 100.25),
        ("10", "it's \"wet; soft"),
        (None, "wind"),
        ("10", "danger: a crack"),
    ]
    day.types("10 2345.66")
    assert (day.events[-1].height_m, day.events[-1].pegs_read, day.events[-1].pegs_planned) == (
        100.25,
        2,
        20,
    )


def test_a_height_far_from_its_neighbours_is_questioned(crew):
    day = crew()
    assert "no peg has been read" in day.types("height 100.1")
    assert "check" not in day.types("height 1 100.1", "height 2 100.9")
    assert "check that height" in day.types("height 3 10.09")
    assert "no height" in day.types("height 3 nan")


@pytest.mark.parametrize("listed", [True, False])
def test_typed_heights_give_the_anomalies_of_listed_ones(crew, listed):
    heights = {n: round(100 + 0.3 * np.sin(n), 3) for n in range(1, 13)}
    readings = [f"{n} {2345.66 - 0.229 * 0.3 * np.sin(n):.3f} 08:{3 * n:02}" for n in heights]
    rows = "station,x_m,y_m,elevation_m\n" + "".join(
        f"{n},{2 * n},0,{heights[n]}\n" for n in heights
    )
    from_list, typed = crew(rows), crew() if listed else crew(None, spacing=(2.0, 2.0))
    from_list.types(*readings)
    typed.types(
        *(
            line
            for n, r in zip(heights, readings, strict=True)
            for line in (r, f"height {heights[n]}")
        )
    )
    ours, theirs = (fielddetect.reduce(day.path) for day in (typed, from_list))
    assert ours.anomaly_mgal == pytest.approx(theirs.anomaly_mgal, abs=1e-9)
    assert list(ours.survey().level_again) == list(theirs.survey().level_again)


@pytest.mark.parametrize(("benchmark", "at_peg_2"), [("BM 50.000", 49.95), ("", None)])
def test_a_typed_height_mends_a_levelling_book(crew, tmp_path, benchmark, at_peg_2):
    book = f"peg,BS,IS,FS,remarks\nBM,1.5,,,{benchmark}\n1,,1.2,,\n2,,1.6,,\n3,,1.4,,\nBM,,,1.5,\n"
    (tmp_path / "book.csv").write_text(book)
    day = crew(heights=str(tmp_path / "book.csv"))
    day.types("1 2345.66", "2 2345.74", "3 2345.70")
    first, second, _ = (event.height_m for event in day.events)
    assert first - second == pytest.approx(0.4)
    day.types("height 2 49.95")
    reduction = fielddetect.reduce(day.path)
    if at_peg_2:
        assert reduction.places.elevation_m == pytest.approx([50.3, at_peg_2, 50.1])
    else:
        assert any("typed at 2 do not replace" in warning for warning in reduction.warnings)


@pytest.mark.slow
def test_staff_readings_typed_as_heights_are_recognised(crew):
    rng = np.random.default_rng(100)
    x, y = (a.ravel() for a in np.meshgrid(np.arange(0, 20, 2.0), np.arange(0, 12, 2.0)))
    ground = 0.1 * np.sin(x / 3) + 0.08 * np.cos(y / 2.5) + rng.normal(0, 0.02, x.size)
    mgal = 2345.66 - 0.229 * ground + rng.normal(0, 0.004, x.size)
    day = crew("station,x,y\n" + "".join(f"{n},{x[n]},{y[n]}\n" for n in range(x.size)))
    for n in range(x.size):
        day.types(f"{n} {mgal[n]:.3f} 08:{n:02}", f"height {1.6 - ground[n]:.3f}")
    assert "staff_readings" in map(code_of, fielddetect.reduce(day.path).warnings)


def test_a_typed_height_joins_a_receivers_and_displaces_a_meters_rough_ones(crew):
    for sd_m, others in ((0.015, 100.0), (3.0, np.nan)):
        day = crew()
        row = Reading(
            station="", clock=day.clock, gravity_mgal=4321.0, elevation_m=100.0, elevation_sd_m=sd_m
        )
        day.meter_sends(
            *(
                replace(row, station=str(n), clock=day.clock + timedelta(minutes=n))
                for n in (1, 2, 3, 4)
            )
        )
        day.types("height 2 100.02")
        elevation_m = fielddetect.reduce(day.path).places.elevation_m
        assert elevation_m == pytest.approx([others, 100.02, others, others], nan_ok=True)


@pytest.mark.slow
def test_the_notebook_beside_a_meter_on_a_port_reaches_the_findings(cable, record, run):
    recorder = record("--port", cable.name, "--profile", "scintrex-cg5", "--stations", PEGS)
    recorder.type("next")
    recorder.until("note", "Next: peg 101")
    lines = DUMP.read_bytes().splitlines(keepends=True)
    cable.send(b"".join(lines[:-100]))
    recorder.until("reading", number=sum(len(line.split()) == 15 for line in lines[:-100]))
    for line in ("note 102: by a drain", "height 102 350.081", "status"):
        recorder.type(line)
    status = recorder.until("status")
    verdict = recorder.until("verdict")
    while not verdict["notes"]:
        verdict = recorder.until("verdict")
    surveyed = verdict["surveyed"]
    assert (status["pegs_read"], status["pegs_planned"]) == (surveyed["read"], surveyed["planned"])
    recorder.type("next")
    assert recorder.until("verdict")["next"]["stations"]
    assert [(n["station"], n["text"]) for n in recorder.end()["notes"]] == [("102", "by a drain")]
    assert not {event["fault"] for event in recorder.of("reading")} & {"check", "unknown"}
    run("amend", "site.db", "--reword", "n1", "by a well", "--note", "site", "windy")
    notes = json.loads(run("detect", "site.db", "--json").stdout)["notes"]
    assert [(n["station"], n["text"]) for n in notes] == [("102", "by a well"), (None, "windy")]


@pytest.mark.slow
def test_the_verdict_comes_last_and_fits_a_small_screen():
    words = [sys.executable, "-m", "fielddetect", "replay", DUMP, "--stations", PEGS]
    both = subprocess.run(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"},
        check=True,
    )
    end = both.stdout.rpartition("-----\n")[2].splitlines()
    # The rule above it and the shell's prompt below need a line each.
    assert len(end) <= 22
    assert max(map(len, end)) < 80
    assert not any(line.startswith("Warning") for line in end)
    assert headline(fielddetect.detect(DUMP, stations=PEGS)) in " ".join(end)


def test_a_slipped_height_is_not_blamed_on_the_readings(tmp_path):
    crew = Crew(tmp_path, UNLEVELLED)
    told = crew.types("1 2345.66", "height 100", "2 2345.67", "height 10.002")
    assert "check that height" in told
    assert "value" not in told


def test_a_misspelt_command_is_kept_but_named(tmp_path):
    crew = Crew(tmp_path, UNLEVELLED)
    assert crew.types("1 2345.66", "heigth 100").endswith("If you meant height, type: undo")
    assert crew.shown == ["good", "check"]


def test_a_typed_hole_reaches_the_verdict_until_it_is_struck(tmp_path):
    crew = Crew(tmp_path, UNLEVELLED)
    crew.meter_sends(*((str(n), 4000 + n / 1000) for n in (1, 2, 3, 4, 1)))
    crew.types("hole 3 5 2.1 3.4", "hole x=7 y=0 4")
    found = fielddetect.detect(crew.path)
    assert [(hole.x, hole.void_top_m) for hole in found.holes] == [(6, 2.1), (7, None)]
    assert found.verdict == "anomaly"
    crew.types("strike n1")
    assert fielddetect.detect(crew.path).verdict == "inconclusive"


@pytest.mark.parametrize("days_later", [-1, 10])
def test_a_hole_typed_long_before_the_readings_is_outdated(tmp_path, days_later):
    crew = Crew(tmp_path, UNLEVELLED)
    crew.clock = datetime.now().replace(hour=8) + timedelta(days=days_later)
    crew.meter_sends(*((str(n), 4000 + n / 1000) for n in (1, 2, 3, 4, 1)))
    crew.types("hole 3 5")
    assert [hole.outdated for hole in fielddetect.detect(crew.path).holes] == [days_later > 0]
