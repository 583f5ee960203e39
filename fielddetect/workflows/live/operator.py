"""The operator's side: typed values, station names for a stream, and corrections."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Literal

from fielddetect.acquisition import amending, typed
from fielddetect.acquisition.arrivals import stamped
from fielddetect.acquisition.decoding import Framer
from fielddetect.acquisition.keyboard import typed_text
from fielddetect.acquisition.profiles import Profile
from fielddetect.acquisition.settling import Settler
from fielddetect.model.errors import InputError
from fielddetect.model.events import Status
from fielddetect.model.readings import Reading
from fielddetect.workflows.live import notebook
from fielddetect.workflows.live.intake import Intake

NAME_THE_STATION = "set the meter up, then type the station's name"
MAX_DOUBTS_SHOWN = 4


class OperatorInput:
    def __init__(
        self, intake: Intake, profile: Profile | None, stop: Callable[[], None], *, manual: bool
    ) -> None:
        self.intake, self.stop, self.manual = intake, stop, manual
        self._framer = Framer()
        self.asked: dict[Literal["status", "next"], None] = {}  # the loop answers, with a verdict
        self._changes: list[amending.Change] = []  # that `undo` can take back
        self._settler = Settler(profile.settling) if profile and profile.is_stream else None

    def greet(self) -> None:
        if self.manual:
            self._prompt(f"type each reading as {typed.MANUAL_FORM}; help lists the rest")
        elif self._settler:
            self._prompt(NAME_THE_STATION)

    def leave(self) -> None:
        if self._settler and (left := self._settler.station):
            self.intake.warn(f"NOT RECORDED: station {left}, where the meter had not settled.")

    def keys(self, data: bytes) -> None:
        for line in self._framer.feed(data):
            try:
                if line.fault:
                    raise InputError(f"NOT RECORDED: {line.fault}.")
                self._obey(typed.parse_command(typed_text(line.data), manual=self.manual))
            except InputError as error:
                self.intake.warn(str(error))

    def from_meter(self, reading: Reading) -> None:
        """A row is a reading. A stream's line is only a sample."""
        reading = replace(reading, source_line=0)  # a line on a wire cannot be looked up
        if untimed := reading.clock == datetime.min:
            reading = stamped(reading, self.intake.options.utc_offset)
        if self._settler is None:
            self.intake.accept(reading, untimed=untimed)
        elif settled := self._settler.feed(reading):
            self._settled(settled)
        elif self._settler.just_overdue:
            self._prompt("not settling: level the meter and shelter it, or type take to accept it")

    def _obey(self, command: typed.Command) -> None:
        intake = self.intake
        match command:
            case "quit":
                self.stop()
            case _ if isinstance(command, typed.Edit):
                change, doubt = notebook.make(intake.journal, intake.options, command)
                self._changes.append(change)
                intake.say("note", change.said)
                if doubt:
                    self._prompt(doubt)
                # The readings are not to be blamed for a height that is itself in doubt.
                intake.revise(tells=not (doubt and isinstance(command, typed.Height)))
            case "undo":
                self._undo()
            case "status":
                self._status()
                self.asked["status"] = None
            case "next":
                self.asked["next"] = None
            case typed.TypedReading(station, value, at, height):
                reading = Reading(
                    station=station, clock=datetime.min, gravity_mgal=value, sensor_height_m=height
                )
                self._accept(stamped(reading, intake.options.utc_offset, at), as_typed=True)
                if (word := typed.command_like(station)) and intake.progress.pegs.row(
                    station
                ) is None:
                    self._prompt(f"that was kept as a reading. If you meant {word}, type: undo")
            case typed.StationName(name) if self._settler:
                if self._settler.station != name:
                    self.leave()
                self._settler.name(name)
                intake.say("note", f"Station {name}: waiting for the meter to settle.")
                if unknown := intake.progress.pegs.unknown(name):
                    meant = unknown.values["meant"]
                    way_out = f"If it is {meant}, type: {meant}" if meant else "Type its name again"
                    self._prompt(f"{unknown}. {way_out}")
            case "take" if self._settler:
                if (taken := self._settler.take()) is None:
                    raise InputError("There is nothing to take yet. Name the station, and wait.")
                self._settled(taken)
            case _:
                self.greet()
                intake.say("note", f"You can type:\n{typed.COMMANDS}")

    def _accept(self, reading: Reading, *, as_typed: bool = False) -> None:
        """A reading that the operator's own line has brought about, and `undo` can strike out."""
        if entry := self.intake.accept(reading, as_typed=as_typed):
            said = f"Reading #{entry.number} at {reading.station}, which restore {entry.number} brings back."
            strike = partial(self.intake.journal.amend, [entry.number], "strike")
            self._changes.append(amending.Change(said, strike))

    def _undo(self) -> None:
        """Never a row that the meter sent, which may have come while the word was being typed."""
        if not self._changes:
            raise InputError(
                "Nothing that was typed since the start is left to undo. To leave out the last"
                " reading, type: strike last"
            )
        change = self._changes.pop()
        change.take_back()
        self.intake.say("note", f"Undone: {change.said}")
        self.intake.revise()

    def _status(self) -> None:
        intake, progress = self.intake, self.intake.progress
        if progress.last is None:
            intake.say("note", "Nothing has been read yet.")
            return
        read, planned = progress.pegs.counts()
        intake.tell(
            Status(replace(progress.last, pegs_read=read, pegs_planned=planned), intake.count)
        )
        if unlevelled := progress.unlevelled():
            intake.say("note", f"{unlevelled} Type: height PEG METRES")
        for doubt in list(progress.doubts().values())[-MAX_DOUBTS_SHOWN:]:
            self._prompt(doubt)

    def _settled(self, reading: Reading) -> None:
        if not reading.is_dated:
            reading = stamped(reading, self.intake.options.utc_offset)
        self._accept(reading)
        self._prompt(NAME_THE_STATION)

    def _prompt(self, text: str) -> None:
        self.intake.say("prompt", text)
