"""Take what arrives, commit it, acknowledge it, and keep the verdict up to date."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from fielddetect.acquisition.arrivals import (
    Arrival,
    Break,
    Bytes,
    Channel,
    Finished,
    Inbox,
    Notice,
    Pause,
    Rows,
    Waiting,
    utc_now,
)
from fielddetect.acquisition.decoding import MeterChannel
from fielddetect.model.errors import InputError, StorageError
from fielddetect.model.events import MessageEvent, VerdictEvent
from fielddetect.workflows.live.intake import Intake
from fielddetect.workflows.live.operator import OperatorInput
from fielddetect.workflows.live.verdict import VerdictProcess, VerdictRequest, verdict_on

TICK_S = 0.2
# Bytes that hold no reading yet may wait this long for the disk.
RAW_WAIT_S = 2.0
# A verdict waits for a pause in a dump, but not for ever.
QUIET_S = 0.7
MAX_STALE_S = 5.0
# Repeats are told and files looked at in a pause, or else this often.
TIDY_EVERY_S = 3.0


@dataclass
class Loop:
    inbox: Inbox
    intake: Intake
    operator: OperatorInput
    request: VerdictRequest
    meter: MeterChannel | None = None
    ends_with: Channel | None = None  # the feed whose end is the recording's
    refresh: Callable[[], bool] = bool  # copies in the options' files; true if one has changed
    is_live: bool = True

    def run(self, announce: Callable[[], None]) -> VerdictEvent:
        """Until Ctrl-C, `quit`, or the end of the feed. Gives the final verdict."""
        self._interrupted = False
        self._waiting: Waiting | None = None
        self._raw_since: float | None = None
        self._asked_at = self._changed_at = self._tidied_at = time.monotonic()
        self._asked = self._seen = 0
        self._latest: tuple[int, VerdictEvent] | None = None
        with self._ending_on_signals():
            process = VerdictProcess()
            try:
                announce()
                self.operator.greet()
                while self.intake.unplaced or not (
                    self.inbox.stopping.is_set() and self.inbox.is_drained
                ):
                    self._turn()
                    self._update_verdict(process)
                self.operator.leave()
                self._turn(last=True)
            except (StorageError, InputError) as error:
                failure = self.intake.fail(error)
                self._salvage()
                self.intake.lose(failure)
                raise failure from failure.__cause__
            finally:
                self.inbox.stopping.set()
                process.close()
        doubts = self.intake.progress.unsettled()
        if self._latest and self._latest[0] == self.intake.changes:
            return replace(self._latest[1], final=True, advice=None, doubts=doubts)
        try:
            return replace(
                verdict_on(replace(self.request, advises=False)), final=True, doubts=doubts
            )
        except KeyboardInterrupt:
            kept = "Every reading is saved. " * self.is_live
            way_out = f"{kept}For the verdict, run: fielddetect detect {self.request.name}"
            self.intake.emit(MessageEvent("note", way_out))
            raise

    def _salvage(self) -> None:
        """Read what has arrived, though it cannot be kept, so that it can be shown."""
        self.inbox.stopping.set()
        while not self.inbox.is_drained:
            for arrival in self.inbox.take(TICK_S):
                with suppress(StorageError, InputError):
                    self._handle(arrival)

    def _turn(self, *, last: bool = False) -> None:
        if self._interrupted:
            self.inbox.stopping.set()
        intake, journal = self.intake, self.intake.journal
        patience_s = 0 if intake.is_behind else TICK_S / 10 if self._waiting else TICK_S
        arrivals = [] if last else self.inbox.take(patience_s)
        for arrival in arrivals:
            try:
                self._handle(arrival)
            except (StorageError, InputError) as error:  # the rest may hold readings to show
                intake.fail(error)
        if intake.failure:
            raise intake.failure
        intake.catch_up()
        now = time.monotonic()
        # A stream or a GNSS receiver never pauses.
        if last or not (arrivals or intake.is_behind) or now - self._tidied_at > TIDY_EVERY_S:
            self._tidied_at = now
            intake.tell_repeats()
            if self.refresh():
                intake.changes += 1
                intake.revise()
        if self.meter:
            self.meter.tell(at_once=last)
        if last or journal.is_writing or now - (self._raw_since or now) > RAW_WAIT_S:
            if self.meter:
                self.meter.save_counts()
            journal.commit()
            self._raw_since = None
        self._follow_journal()
        intake.acknowledge()

    def _follow_journal(self) -> None:
        """Also while nothing arrives: a deleted journal lasts only as long as it is open."""
        intake = self.intake
        for news in intake.journal.moves():
            intake.warn(news)
            intake.changes += 1
            path = intake.journal.path
            name = path if self.is_live else self.request.name
            self.request = replace(self.request, journal=path, name=name)

    def _handle(self, arrival: Arrival) -> None:
        intake = self.intake
        if isinstance(arrival, Bytes | Break):
            intake.journal.keep_raw(
                arrival.channel, arrival.data if isinstance(arrival, Bytes) else b""
            )
            self._raw_since = self._raw_since or time.monotonic()
        match arrival:
            case Bytes("keys", data):
                self.operator.keys(data)
            case Bytes("gnss", data) if intake.track:
                for news in intake.track.feed(data, utc_now()):
                    intake.warn(news)
            case Bytes() | Pause() | Break() if self.meter and arrival.channel in ("meter", "file"):
                for reading in self.meter.readings(arrival):
                    self.operator.from_meter(reading)
            case Rows(readings, as_typed):
                for reading in readings:
                    try:
                        intake.accept(reading, as_typed=as_typed)
                    except InputError as error:
                        intake.warn(f"NOT RECORDED, at station {reading.station}: {error}")
            case Notice(text, is_warning):
                intake.say("warning" if is_warning else "note", text)
            case Waiting():
                self._waiting = arrival
            case Finished(channel):
                # Input that was stopped may have been cut within a number.
                if channel == "keys" and not self.inbox.stopping.is_set():
                    self.operator.keys(b"\n")
                if channel == self.ends_with:
                    self.inbox.stopping.set()

    def _update_verdict(self, process: VerdictProcess) -> None:
        intake, now = self.intake, time.monotonic()
        if intake.changes != self._seen:
            self._seen, self._changed_at = intake.changes, now
        answer = process.answer()
        if isinstance(answer, VerdictEvent):
            self._latest = self._asked, answer
            if answer.advice:
                intake.expect(answer.advice)
            if answer.findings.surveyed and self._asked == intake.changes:
                intake.progress.pegs.learn_plan(answer.findings.surveyed)
            if not self.operator.asked:
                intake.emit(answer)
        elif answer is not None:
            intake.warn(f"The running verdict failed ({answer}). Recording goes on.")
            self.operator.asked.clear()
        self._answer()
        if self._waiting and not process.is_busy and self._asked == intake.changes:
            self._waiting.released.set()
            self._waiting = None
        is_quiet = now - self._changed_at > QUIET_S or self._waiting is not None
        if process.is_busy or self._asked == intake.changes or self.inbox.stopping.is_set():
            self._asked_at = now
        elif is_quiet or now - self._asked_at > MAX_STALE_S:
            self._asked = intake.changes
            process.ask(self.request)
        if is_quiet and (reminder := intake.progress.reminder(waiting_counts=self.is_live)):
            intake.say("prompt", reminder)

    def _answer(self) -> None:
        """`status` and `next` wait for a verdict that knows of every reading."""
        intake, asked = self.intake, self.operator.asked
        latest = self._latest[1] if self._latest and self._latest[0] == intake.changes else None
        if not asked or (latest is None and intake.changes):
            return
        if latest and "status" in asked:
            intake.tell(replace(latest, asked="status"))
        if "next" in asked:
            if latest and latest.advice:
                intake.tell(replace(latest, asked="next"))
            else:
                intake.say("note", self._next_listed(latest))
        asked.clear()

    def _next_listed(self, latest: VerdictEvent | None) -> str:
        """With no advice to give, as before the first few pegs."""
        if latest and any(target.is_void for target in latest.findings.targets):
            return "No station is suggested. Keep off the ground over the void: status tells where."
        if peg := self.intake.progress.pegs.next_unread():
            return f"Next: peg {peg}, the next unread in the list."
        return "No station can be suggested yet. Follow your plan."

    @contextmanager
    def _ending_on_signals(self) -> Iterator[None]:
        """A flag and no exception, so that nothing is cut off between the port and the disk."""

        def interrupt(*_: object) -> None:
            self._interrupted = True

        names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
        # Under nohup, a closed terminal is not meant to end the recording.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
            numbers.remove(signal.SIGHUP)
        before = {number: signal.signal(number, interrupt) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                with suppress(TypeError):
                    signal.signal(number, handler)
