"""What the operator of a recording sees. It is apart so that other commands do not load it."""

from __future__ import annotations

import os
import sys

from fielddetect.cli import console
from fielddetect.model.events import Event, Listening, MessageEvent, Recorded, VerdictEvent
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
