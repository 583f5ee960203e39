"""Set up a recording or a replay, and run it."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from fielddetect.acquisition import feeds
from fielddetect.acquisition.arrivals import Inbox
from fielddetect.acquisition.feeds import SerialFeed, play
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Journal, Setup, is_journal
from fielddetect.acquisition.profiles import Link, Profile, parse_profile
from fielddetect.formats.calibration import calibration_path, read_calibration
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Source, load
from fielddetect.inputs.opening import open_file
from fielddetect.inputs.structures import read_drawing
from fielddetect.inputs.surveys import NEEDS_POSITIONS
from fielddetect.model.errors import InputError
from fielddetect.model.events import Event, Listening, MessageEvent
from fielddetect.model.options import Options, within
from fielddetect.model.readings import Readings
from fielddetect.workflows.live.analyst import Case
from fielddetect.workflows.live.intake import Intake, MeterChannel
from fielddetect.workflows.live.loop import Loop
from fielddetect.workflows.live.operator import OperatorInput
from fielddetect.workflows.live.options import RecordOptions
from fielddetect.workflows.live.watching import Watcher
from fielddetect.workflows.outputs import check_output

# MERGED Keep the journal's copies of the position list and the calibration table up to date.
# A file that is still being saved is left for the next look.
SETTLED_S = 1.0


class Copies:
    """Files given now must be readable now. One that an earlier recording named may be gone."""

    def __init__(self, options: Options, given: Options) -> None:
        self.options, self._sources = options, {}
        if given.stations:
            self._sources["stations"] = self._positions(given.stations)
        if given.calibration:
            self._sources["calibration"] = table = load(calibration_path(given.calibration))
            read_calibration(given.calibration, table)
        if given.known:
            read_drawing(given.known)
        if given.dem:
            load(given.dem)  # too large to copy, but a mistyped name is better told now
        self._stamp = self._modified()

    def keep(self, journal: Journal, inherited: Mapping[str, Source] | None = None) -> None:
        for option, source in {**(inherited or {}), **self._sources}.items():
            journal.keep_file(option, source)

    def refresh(self, journal: Journal, warn: Callable[[str], None]) -> bool:
        """Pegs are often levelled while the meter is at work. True if the list has changed."""
        stamp = self._modified()
        if stamp in (None, self._stamp) or abs(time.time() - (stamp or 0)) < SETTLED_S:
            return False
        self._stamp = stamp
        try:
            return journal.keep_file("stations", self._positions(self.options.stations or ""))
        except InputError as error:
            warn(f"The earlier positions stay in use. {error}")
            return False

    def _positions(self, path: str) -> Source:
        source = load(path)
        read_positions(source, columns=self.options.station_columns)
        return source

    def _modified(self) -> float | None:
        try:
            return Path(self.options.stations).stat().st_mtime if self.options.stations else None
        except OSError:
            return None


# MERGED Set up a recording or a replay, and run it.
GNSS_BAUD = 9600

Emit = Callable[[Event], None]


def record(path: str, asked: RecordOptions, given: Options, emit: Emit) -> None:
    """Record into a journal, new or resumed, and end with the final verdict."""
    check_output(path, [asked.watch, *given.files], may_be_journal=True)
    with ExitStack() as stack:
        # A new journal is made last, so that a mistyped flag leaves no file behind.
        journal = stack.enter_context(Journal(path)) if is_journal(path) else None
        before = journal.last_setup() if journal else Setup()
        way, profile = asked.resumed(before)
        options = given.over(before.options)
        copies = Copies(options, given)
        if way.avoid:
            load(way.avoid)
        inbox = Inbox()
        stack.callback(inbox.stopping.set)
        if way.gnss:
            inbox.start(SerialFeed(way.gnss, _gnss_link(way), "gnss"), "gnss")
        if way.port and profile:
            inbox.start(SerialFeed(way.port, profile.link, "meter"), "meter")
        journal = journal or stack.enter_context(Journal(path))
        journal.begin(Setup(way.stated(), profile.text if profile else None, options))
        copies.keep(journal)
        if way.watch and _fields(profile) != _fields_before(before):
            # What the earlier profile could not read has to be read again.
            journal.keep_raw("file", b"")
        journal.commit()

        intake = Intake(
            journal, options, emit, AntennaTrack(way.antenna_height or 0) if way.gnss else None
        )
        wire, left_over = None, []
        if profile and (way.port or profile.built_in_parser is None):
            wire = MeterChannel(profile, journal, intake.warn)
            left_over = wire.recall("meter" if way.port else "file")
        desk = OperatorInput(
            intake, profile if wire else None, inbox.stopping.set, manual=way.manual
        )
        if way.watch:
            inbox.start(
                Watcher(way.watch, journal.received("file"), None if wire else options), "file"
            )
        feeds.allow_background()
        inbox.start(feeds.listen, "keys", stops=False)
        for warning in _shortcomings(way, options):
            intake.warn(warning)
        loop = Loop(
            inbox,
            intake,
            desk,
            Case(path, path, advises=True, avoid=way.avoid, keep_off=way.keep_off),
            wire,
            ends_with="keys" if way.manual else None,
            refresh=partial(copies.refresh, journal, intake.warn),
        )
        source = way.port or way.watch or "the keyboard"
        listening = Listening(source, path, intake.count)
        for reading in left_over:
            desk.from_meter(reading)
        emit(loop.run(partial(emit, listening)))


def replay(path: str, speed: float | None, given: Options, emit: Emit, *, advises: bool) -> None:
    """Play a file's readings through a scratch journal."""
    within("--speed", speed, 0, 1e9)
    opened = open_file(path, given)
    readings, options = opened.content, opened.options
    if not isinstance(readings, Readings):
        problem = "this holds finished values, and no timed readings to replay. Use detect."
        raise InputError.at(path, None, problem)
    copies = Copies(options, given)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Journal(str(Path(scratch) / "replay.db"), durable=False) as journal,
    ):
        journal.begin(Setup(options=options))
        copies.keep(journal, opened.copies)
        journal.commit()
        inbox, intake = Inbox(), Intake(journal, options, emit, None)
        for warning in readings.warnings:
            intake.say(MessageEvent("warning", warning))
        inbox.start(partial(play, readings.rows, speed, in_step=advises), "file")
        desk = OperatorInput(intake, None, inbox.stopping.set, manual=False)
        case = Case(journal.path, path, readings.warnings, advises)
        loop = Loop(inbox, intake, desk, case, ends_with="file", is_live=False)
        emit(loop.run(partial(emit, Listening(path, None, 0))))


def _fields(profile: Profile | None) -> object:
    return profile and profile.fields and (profile.fields, profile.link.line_end)


def _fields_before(before: Setup) -> object:
    return before.profile and _fields(parse_profile(before.profile, "the journal's profile"))


def _gnss_link(way: RecordOptions) -> Link:
    return Link(way.gnss_baud or GNSS_BAUD, 8, "N", 1, False, False, None, None, 1.0)


def _shortcomings(way: RecordOptions, options: Options) -> list[str]:
    warnings = []
    if not (options.stations or options.spacing or way.gnss):
        warnings.append(
            f"Readings are recorded, but unless they carry their own, {NEEDS_POSITIONS} That can be"
            " done later, with detect."
        )
    if way.gnss and way.antenna_height is None:
        warnings.append(
            "Without --antenna-height, heights are the antenna's. Keep its pole at one length."
        )
    return warnings
