"""Set up a recording or a replay, and run it."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from fielddetect.acquisition.arrivals import Inbox
from fielddetect.acquisition.decoding import MeterChannel
from fielddetect.acquisition.feeds import FileWatcher, SerialFeed, play
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Journal, Setup
from fielddetect.acquisition.keyboard import allow_background, keyboard
from fielddetect.acquisition.options import RecordOptions
from fielddetect.acquisition.profiles import Link, Profile, parse_profile
from fielddetect.formats.source import Source, is_journal, load
from fielddetect.inputs.journals import edited_since, with_copies
from fielddetect.inputs.opening import open_file, open_source
from fielddetect.inputs.site import SiteCopies
from fielddetect.inputs.surveys import NEEDS_POSITIONS
from fielddetect.model.errors import InputError
from fielddetect.model.events import Event, Listening
from fielddetect.model.holes import NUMBERS
from fielddetect.model.options import Options, within
from fielddetect.model.readings import Readings
from fielddetect.workflows.live.intake import Intake
from fielddetect.workflows.live.loop import Loop
from fielddetect.workflows.live.operator import OperatorInput
from fielddetect.workflows.live.verdict import VerdictRequest
from fielddetect.workflows.outputs import check_output

Emit = Callable[[Event], None]


def record(path: str, asked: RecordOptions, given: Options, emit: Emit) -> None:
    """Record into a journal, new or resumed, and end with the final verdict."""
    check_output(path, [asked.watch, *given.files], may_be_journal=True)
    with ExitStack() as stack:
        # A new journal is made last, so that a mistyped flag leaves no file behind.
        journal = stack.enter_context(Journal(path)) if is_journal(path) else None
        before = journal.last_setup() if journal else Setup()
        flags, profile = asked.resumed(before)
        options = given.over(with_copies(before.options, journal.files() if journal else {}))
        options.check_contrast()
        copies = SiteCopies(options, given)
        if options.avoid:
            load(options.avoid)  # of which an early journal has only the name
        inbox = Inbox()
        stack.callback(inbox.stopping.set)
        if flags.gnss:
            link = Link(flags.gnss_baud or Link.baud)
            inbox.start(SerialFeed(flags.gnss, link, "gnss", may_wait=not asked.gnss), "gnss")
        if flags.port and profile:
            inbox.start(SerialFeed(flags.port, profile.link, "meter"), "meter")
        journal = journal or stack.enter_context(Journal(path))
        journal.begin(Setup(flags.stated(), profile.text if profile else None, options))
        copies.keep(journal)
        if flags.watch and _fields(profile) != _fields_before(before):
            # What the earlier profile could not read has to be read again.
            journal.keep_raw("file", b"")
        journal.commit()

        intake = Intake(
            journal, options, emit, AntennaTrack(flags.antenna_height or 0) if flags.gnss else None
        )
        meter, left_over = None, []
        if profile and (flags.port or profile.built_in_parser is None):
            meter = MeterChannel(profile, journal, intake.warn)
            left_over = meter.recall("meter" if flags.port else "file")
        operator = OperatorInput(
            intake, profile if meter else None, inbox.stopping.set, manual=flags.manual
        )
        if flags.watch:
            read = None if meter else partial(_read_watched, flags.watch, options)
            inbox.start(FileWatcher(flags.watch, journal.received("file"), read), "file")
        allow_background()
        inbox.start(keyboard, "keys", stops=False)
        for warning in (*edited_since(options, None), *_shortcomings(flags, options)):
            intake.warn(warning)
        loop = Loop(
            inbox,
            intake,
            operator,
            VerdictRequest(
                path,
                path,
                advises=True,
                allow_thin_cover=flags.allow_thin_cover and not asked.keep_off,
            ),
            meter,
            ends_with="keys" if flags.manual else None,
            refresh=partial(copies.refresh, journal, intake.warn),
        )
        source = flags.port or flags.watch or "the keyboard"
        listening = Listening(source, path, intake.count)
        for reading in left_over:
            operator.from_meter(reading)
        emit(loop.run(partial(emit, listening)))


def replay(path: str, speed: float | None, given: Options, emit: Emit, *, advises: bool) -> None:
    """Play a file's readings through a scratch journal."""
    within("--speed", speed, 0, 1e9)
    opened = open_file(path, given)
    readings, options = opened.content, opened.options
    if not isinstance(readings, Readings):
        problem = "this holds finished values, and no timed readings to replay. Use detect."
        raise InputError.at(path, None, problem)
    copies = SiteCopies(options, given)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Journal(str(Path(scratch) / "replay.db"), durable=False) as journal,
    ):
        journal.begin(Setup(options=options))
        copies.keep(journal)
        for peg, metres in opened.heights.items():
            journal.write("height", str(peg), {"elevation_m": metres})
        for note in readings.notes:
            journal.write("note", note.station, {"text": note.text})
        for hole in readings.holes:
            numbers = {key: value for key in NUMBERS if (value := getattr(hole, key)) is not None}
            journal.write("hole", hole.peg, numbers)
        journal.commit()
        inbox, intake = Inbox(), Intake(journal, options, emit, None)
        for warning in readings.warnings:
            intake.warn(warning)
        inbox.start(partial(play, readings.rows, speed, in_step=advises), "file")
        operator = OperatorInput(intake, None, inbox.stopping.set, manual=False)
        request = VerdictRequest(journal.path, path, readings.warnings, advises)
        loop = Loop(inbox, intake, operator, request, ends_with="file", is_live=False)
        emit(loop.run(partial(emit, Listening(path, None, 0))))


def _fields(profile: Profile | None) -> object:
    return profile and profile.fields and (profile.fields, profile.link.line_end)


def _fields_before(before: Setup) -> object:
    return before.profile and _fields(parse_profile(before.profile, "the journal's profile"))


def _shortcomings(flags: RecordOptions, options: Options) -> list[str]:
    warnings = []
    if not (options.stations or options.spacing or flags.gnss):
        warnings.append(
            f"Readings are recorded, but unless they carry their own, {NEEDS_POSITIONS} That can be"
            " done later, with detect."
        )
    if flags.gnss and flags.antenna_height is None:
        warnings.append(
            "Without --antenna-height, heights are the antenna's. Keep its pole at one length."
        )
    return warnings


def _read_watched(path: str, options: Options, whole: Source) -> tuple[Readings, bool]:
    """Told by its content. Values stay as written, since the journal converts them."""
    as_written = replace(options, scale=None, calibration=None)
    dialled = as_written != options
    content = open_source(whole, as_written, only_looking=dialled).content
    if not isinstance(content, Readings):
        raise InputError.at(path, None, "it holds no timed readings, but a finished table.")
    return content, dialled and content.format == "field-book"
