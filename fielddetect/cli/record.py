"""`fielddetect record` and `replay`, and what their operator sees."""

from __future__ import annotations

import os
import sys
from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.events import Event, Listening, MessageEvent, Recorded, VerdictEvent
from fielddetect.model.options import DETECT_OPTIONS, Options
from fielddetect.report import live, records, text
from fielddetect.report.sentences.plans import next_line


class OperatorView:
    """One line an event, so that any terminal will do."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json, self._verdict = as_json, ""

    def __call__(self, event: Event) -> None:
        try:
            if self.as_json:
                console.say(records.json_line(live.event_record(event)))
            else:
                self._show(event)
        except OSError:
            # The reader of the output has gone, which is no reason to lose readings.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for stream in (sys.stdout, sys.stderr):
                try:
                    stream.flush()
                except OSError:
                    os.dup2(nowhere, stream.fileno())

    def _show(self, event: Event) -> None:
        width = console.width()
        match event:
            case Listening():
                console.say(text.wrapped(live.listening_line(event), width))
            case Recorded():
                console.say(live.reading_line(event))
            case MessageEvent("warning", warning):
                console.warn([warning])
            case MessageEvent(kind, words):
                console.say(text.wrapped(words, width, ">>> " * (kind == "prompt"), "    "))
            case VerdictEvent(findings, provisional, final=True):
                console.say("\n" + text.findings_text(findings, width=width))
                if provisional and findings.verdict != "inconclusive":
                    console.say(text.wrapped(live.PROVISIONAL, width))
                console.warn(text.survey_warnings(findings))
            case VerdictEvent(advice=advice):
                if (line := live.verdict_line(event)) != self._verdict:
                    self._verdict = line
                    console.say(text.wrapped(line, width, "", "    "))
                if advice is not None:
                    console.say(text.wrapped(next_line(advice), width, "", "    "))


@flags.takes(DETECT_OPTIONS)
def record(
    journal: Annotated[str, flag("FILE", "Where readings are kept. An existing one is resumed.")],
    options: Options,
    port: Annotated[str | None, flag("PORT", "The meter's serial port; see ports.")] = None,
    profile: Annotated[str | None, flag("NAME|FILE", "The meter; see profiles.")] = None,
    baud: Annotated[int | None, flag("RATE", "The port's speed. Default: the profile's.")] = None,
    watch: Annotated[
        str | None, flag("FILE", "Follow a file that grows or is copied over.")
    ] = None,
    manual: Annotated[bool, typer.Option("--manual", help="Type each reading.")] = False,
    gnss: Annotated[str | None, flag("PORT", "A receiver that sends NMEA GGA positions.")] = None,
    gnss_baud: Annotated[int | None, flag("RATE", "That port's speed. Default: 9600.")] = None,
    antenna_height: Annotated[float | None, flag("METRES", "Above the ground.")] = None,
    avoid: flags.Avoid = None,
    keep_off: flags.KeepOff = False,
    as_json: flags.AsJson = False,
) -> None:
    """Take readings as they arrive, keep them safe, and keep a running verdict.

    \b
    Examples:
      fielddetect record --port COM3 --profile scintrex-cg5 --journal site.db
      fielddetect record --watch dump.txt --journal site.db --stations pegs.csv
      fielddetect record --manual --journal site.db --spacing 2
    """
    from fielddetect.acquisition.options import RecordOptions
    from fielddetect.workflows.live import recording

    way = RecordOptions(
        port=port,
        watch=watch,
        manual=manual,
        profile=profile,
        baud=baud,
        gnss=gnss,
        gnss_baud=gnss_baud,
        antenna_height=antenna_height,
        avoid=avoid,
        keep_off=keep_off,
    )
    recording.record(journal, way, options, OperatorView(as_json=as_json))


@flags.takes(DETECT_OPTIONS)
def replay(
    file: Annotated[str, typer.Argument(help="A journal, a meter's dump or a field book.")],
    options: Options,
    speed: Annotated[
        float | None, flag("N", "Times as fast as the crew. Default: no pauses.")
    ] = None,
    advises: Annotated[
        bool,
        typer.Option("--next", help="Show the station that would be suggested after each one."),
    ] = False,
    as_json: flags.AsJson = False,
) -> None:
    """Play a recorded survey as if it were arriving now.

    \b
    Example:
      fielddetect replay dump.txt --stations pegs.csv --speed 300
    """
    from fielddetect.workflows.live import recording

    recording.replay(file, speed, options, OperatorView(as_json=as_json), advises=advises)
