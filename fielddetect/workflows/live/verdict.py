"""The running verdict, worked out in a process of its own so that it never delays a reading."""

from __future__ import annotations

import os
import signal
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing import get_context
from queue import SimpleQueue
from typing import Any

from fielddetect.model.errors import InputError
from fielddetect.model.events import VerdictEvent
from fielddetect.model.options import Options


@dataclass(frozen=True)
class VerdictRequest:
    journal: str
    name: str  # of the survey, in what is said about it
    warnings: tuple[str, ...] = ()  # of a replayed file
    advises: bool = False
    allow_thin_cover: bool = False


def verdict_on(request: VerdictRequest) -> VerdictEvent:
    """What `detect` says of the journal now. Where it would refuse, the reason is the verdict."""
    from fielddetect.detection.pipeline import without_verdict
    from fielddetect.inputs.journals import open_journal
    from fielddetect.inputs.opening import OpenedFile
    from fielddetect.inputs.surveys import reduced
    from fielddetect.workflows.detect import examine

    options = Options()
    try:
        kept = open_journal(request.journal, options, request.name)
        options = kept.options
        readings = replace(kept.readings, warnings=(*request.warnings, *kept.readings.warnings))
        if not readings.rows:
            raise InputError("There are no readings yet.")
        opened = OpenedFile(
            readings.format,
            readings,
            options,
            plan_is_given=False,
            crs_is_given=False,
            heights=kept.heights,
        )
        loaded = reduced(opened)
        analysis = examine(loaded.survey, options)
    except InputError as error:
        reason = error.problem if (error.source, error.line) == (request.name, None) else str(error)
        return VerdictEvent(
            without_verdict(request.name, options, reason[0].upper() + reason[1:]), True
        )
    findings = analysis.findings
    is_open = bool(findings.quality and findings.quality.loop_is_open)
    verdict = VerdictEvent(findings, provisional=is_open)
    if not request.advises or options.method == "classic":
        return verdict
    from fielddetect.workflows.next import Bounds, advice_on, scope_of

    with suppress(InputError):  # as with too few stations to tell the area
        bounds = Bounds(allow_thin_cover=request.allow_thin_cover)
        advice = advice_on(analysis, scope_of(loaded, None, bounds)[0], 1)
        verdict = replace(verdict, advice=advice)
    return verdict


class VerdictProcess:
    """Works on one request at a time.

    A thread talks to it: an answer may come slowly, and starting a process flushes the screen.
    """

    def __init__(self) -> None:
        self.is_busy = self._is_closed = False
        self._answers: SimpleQueue[VerdictEvent | str] = SimpleQueue()
        # Ctrl-C reaches the whole process group, and a child inherits only an ignored signal.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._start()
        finally:
            signal.signal(signal.SIGINT, handler)

    def _start(self) -> None:
        context = get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        self._process = process
        theirs.close()

    def ask(self, request: VerdictRequest) -> None:
        self.is_busy = True
        threading.Thread(target=self._fetch, args=(request,), daemon=True).start()

    def _fetch(self, request: VerdictRequest) -> None:
        try:
            if not (self._process.is_alive() or self._is_closed):
                self._start()
            self._pipe.send(request)
            self._answers.put(self._pipe.recv())
        except Exception as error:
            has_ended = isinstance(error, EOFError | OSError)
            self._answers.put("its process ended" if has_ended else repr(error))

    def answer(self) -> VerdictEvent | str | None:
        """The verdict, or why there is none; None while the work goes on."""
        if self._answers.empty():
            return None
        self.is_busy = False
        return self._answers.get()

    def close(self) -> None:
        self._is_closed = True
        self._process.kill()
        self._process.join()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(10)
    with suppress(EOFError, OSError):
        while True:
            request = pipe.recv()
            try:
                answer: VerdictEvent | str = verdict_on(request)
            except Exception as error:
                answer = f"{type(error).__name__}: {error}"
            pipe.send(answer)
