"""A simulated meter, which plays a synthetic survey to whoever opens its port.

A crew's readings become timed lines, among them the faults of the field, to practise on.
"""

from __future__ import annotations

import itertools
import math
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import StrEnum
from pathlib import Path

import numpy as np

from fielddetect.acquisition.profiles import Profile, Settling, hint
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.simulation.dumps import Writer
from fielddetect.simulation.fieldwork import BASE_MGAL, READING_S, READINGS_PER_VISIT
from fielddetect.simulation.ports import Cable, NoReader, SimulatedPort

MAX_WAIT_S = 300  # nobody trains through a night
TILT_ARCSEC = 90.0
TILT_MGAL = -981_000 * math.radians(TILT_ARCSEC / 3600) ** 2 / 2

SAMPLE_S = 0.5
FEEDBACK_MGAL = 12.0  # at the base
CARRIED_SAMPLES = 12
CARRIED_MGAL = 5.0
CREEP_SAMPLES = 20
CREEP_UGAL = (40.0, 120.0)
CREEP_DECAY_SAMPLES = 3.5
# Time to type the name, and then for a whole window of samples.
SETTLED_WINDOWS = 4
# Samples scatter by this share of the profile's tolerance, so that even their range stays within it.
SCATTER_SHARE = 1 / 7

# What a receiver makes of bits at another rate: runs of ones and of zeros.
_MISREAD = (0x00, 0x06, 0x18, 0x1E, 0x60, 0x66, 0x78, 0x80, 0x86, 0x98, 0x9E, 0xE0, 0xF8, 0xFE)

TRAINING_S = 180
STREAM_SPEED = 3.0  # leaves a person time to type each station's name
# These two are in real time, since the reader's patience is.
SILENCE_S = 15.0
WRONG_BAUD_S = 5.0
WRONG_BAUD_BURSTS = 10
WRONG_BAUD_BYTES = 120

# An event's name and its details, of which "text" is for a person.
Tell = Callable[[str, dict[str, object]], None]


class Fault(StrEnum):
    NOISE = "noise"
    CUT = "cut"
    UNPLUG = "unplug"
    BAUD = "baud"
    SILENCE = "silence"
    TILT = "tilt"
    RESEND = "resend"


_OTHER_NAMES = {"cutlines": Fault.CUT, "wrongbaud": Fault.BAUD}
# Where in the survey each fault strikes, as shares of its stations.
_STRIKES = {Fault.NOISE: (0.15, 0.6), Fault.CUT: (0.25, 0.75), Fault.UNPLUG: (0.45,)}
_TOLD = {
    Fault.NOISE: "noise on the wire spoils a line.",
    Fault.CUT: "a line is cut short.",
    Fault.UNPLUG: "the cable is pulled in the middle of a line, and plugged in again.",
    Fault.BAUD: "the meter is set to another baud rate, until someone notices.",
    Fault.SILENCE: "the meter sends nothing for a while.",
    Fault.TILT: "the meter is off level, so the station is read again.",
    Fault.RESEND: "the whole dump is sent again.",
}


@dataclass(frozen=True)
class Transmission:
    """One row or sample."""

    lines: tuple[str, ...]  # the row, after any header lines
    after_s: float  # since the transmission before, in the field's time
    arrives_at: str = ""  # the station, on the first transmission there
    closes_loop: bool = False
    is_tilted: bool = False


def stream_transmissions(
    writer: Writer, readings: Sequence[Reading], settling: Settling, rng: np.random.Generator
) -> Iterator[Transmission]:
    """At each station the meter is carried, set down, creeps and settles."""
    visits = [list(visit) for _, visit in itertools.groupby(readings, lambda r: r.station)]
    count = CREEP_SAMPLES + SETTLED_WINDOWS * settling.samples
    for number, (first, *others) in enumerate(visits):
        mean = np.mean([r.gravity_mgal for r in (first, *others)])
        creep = rng.uniform(*CREEP_UGAL) * np.exp(-np.arange(count) / CREEP_DECAY_SAMPLES)
        scatter = rng.normal(0, SCATTER_SHARE * settling.within_ugal, count)
        off = np.r_[rng.normal(0, CARRIED_MGAL, CARRIED_SAMPLES), (creep + scatter) / UGAL_PER_MGAL]
        for index, mgal in enumerate(mean - BASE_MGAL + FEEDBACK_MGAL + off):
            clock = first.clock + timedelta(seconds=index * SAMPLE_S)
            sample = replace(first, clock=clock, gravity_mgal=float(mgal))
            yield Transmission(
                (*(() if number or index else writer.header(sample)), writer.row(sample)),
                SAMPLE_S,
                arrives_at=first.station if index == CARRIED_SAMPLES else "",
            )


def parse_faults(
    text: str, writer: Writer, *, is_stream: bool
) -> tuple[frozenset[Fault], list[str]]:
    """The faults of a list that this meter can have, and warnings about the rest."""
    names = {str(fault): fault for fault in Fault}
    words = [word for part in text.split(",") if (word := re.sub(r"[\W_]", "", part).lower())]
    asked = set()
    for word in words:
        if fault := names.get(word, _OTHER_NAMES.get(word)):
            asked.add(fault)
        elif word not in ("all", "none"):
            raise InputError(f'--faults has no "{word}". {hint(word, [*names, "all"])}')
    impossible = {}
    if is_stream or not writer.has_tilt:
        impossible[Fault.TILT] = "this meter gives no tilt with each reading"
    if is_stream or not writer.has_time:
        impossible[Fault.RESEND] = "this meter keeps no readings"
    warnings = [
        f"The fault {fault} is left out, since {why}."
        for fault, why in impossible.items()
        if fault in asked
    ]
    return frozenset(Fault if "all" in words else asked).difference(impossible), warnings


def record_command(port: str, profile: str, stations: str, density: float | None) -> str:
    """The command that listens to a simulated meter, quoted for this system's shell."""
    words = ["fielddetect", "record", "--port", port, "--profile", profile]
    words += ["--journal", _unused_journal(), "--stations", stations]
    if density is not None:
        words += ["--density", f"{density:g}"]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@dataclass(frozen=True)
class Playback:
    """What is to be played."""

    profile: Profile
    writer: Writer
    transmissions: Sequence[Transmission]
    faults: frozenset[Fault]
    speed: float  # times real time; 0 for no pauses

    @property
    def seconds(self) -> float:
        return (
            sum(transmission.after_s for transmission in self.transmissions) / self.speed
            if self.speed
            else 0.0
        )


def playback_of(
    profile: Profile,
    writer: Writer,
    readings: Sequence[Reading],
    faults: frozenset[Fault],
    speed: float | None,
    rng: np.random.Generator,
) -> Playback:
    if profile.is_stream:
        transmissions = list(stream_transmissions(writer, readings, profile.settling, rng))
        usual = STREAM_SPEED
    else:
        transmissions = _row_transmissions(
            writer, _with_a_tilt(readings) if Fault.TILT in faults else readings
        )
        usual = max(
            1, round(sum(transmission.after_s for transmission in transmissions) / TRAINING_S)
        )
    return Playback(profile, writer, transmissions, faults, usual if speed is None else speed)


class SimulatedMeter:
    def __init__(
        self, playback: Playback, port: SimulatedPort, tell: Tell, rng: np.random.Generator
    ) -> None:
        self._playback = playback
        self._tell = tell
        self._rng = rng
        self._cable = Cable(port, playback.profile.link.poll, rng, paced=playback.speed > 0)
        self._end = playback.profile.link.line_end or b"\r\n"
        self._arrivals = [
            index
            for index, transmission in enumerate(playback.transmissions)
            if transmission.arrives_at
        ]
        self._strikes = self._plan_strikes()

    def play(self) -> None:
        """Return once a reader has taken the last line."""
        self._cable.await_reader()
        self._tell("connected", {"text": "The port is open, and the survey begins."})
        with suppress(NoReader):
            self._false_start()
        for index in range(len(self._playback.transmissions)):
            self._announce(index)
            try:
                self._take(index)
            except NoReader:
                self._resume(index)

    def _plan_strikes(self) -> dict[int, Fault]:
        """Faults strike on arrival, so that a stream still has time to settle."""
        strikes: dict[int, Fault] = {}
        for fault, shares in _STRIKES.items():
            for share in shares if fault in self._playback.faults else ():
                index = self._arrivals[int(share * len(self._arrivals))]
                while index in strikes:
                    index += 1
                strikes[index] = fault
        return strikes

    def _false_start(self) -> None:
        is_paced = self._playback.speed > 0
        if Fault.SILENCE in self._playback.faults:
            self._fault(Fault.SILENCE)
            self._cable.wait(SILENCE_S if is_paced else 1.0)
        if Fault.BAUD in self._playback.faults:
            self._fault(Fault.BAUD)
            for _ in range(WRONG_BAUD_BURSTS):
                self._cable.send(_misread(WRONG_BAUD_BYTES, self._rng))
                self._cable.wait(is_paced * WRONG_BAUD_S / WRONG_BAUD_BURSTS)
            self._cable.send(self._end)

    def _announce(self, index: int) -> None:
        transmission = self._playback.transmissions[index]
        if name := transmission.arrives_at:
            visit, visits = self._arrivals.index(index) + 1, len(self._arrivals)
            text = f"Station {name} ({visit} of {visits})"
            if self._playback.profile.is_stream:
                text += f": type {name} and Enter in the other terminal."
            self._tell("station", {"station": name, "visit": visit, "visits": visits, "text": text})
        if transmission.is_tilted:
            self._fault(Fault.TILT)

    def _take(self, index: int) -> None:
        playback, transmission = self._playback, self._playback.transmissions[index]
        self._cable.wait(transmission.after_s / playback.speed if playback.speed else 0)
        self._cable.await_poll()
        if fault := self._strikes.get(index):
            self._strike(fault, transmission)
            self._send_again(index)
        else:
            self._cable.send(self._bytes(transmission.lines))
        if transmission.closes_loop and Fault.RESEND in playback.faults:
            self._fault(Fault.RESEND)
            self._send_again(index)
        if index == len(playback.transmissions) - 1:
            self._cable.drain()

    def _strike(self, fault: Fault, transmission: Transmission) -> None:
        self._fault(fault)
        self._cable.send(self._bytes(transmission.lines[:-1]))
        row = transmission.lines[-1].encode()
        if fault is Fault.NOISE:
            self._cable.send(_with_noise(row, self._rng) + self._end)
            return
        part = _cut_short(row, self._playback.writer.separator.encode(), self._rng)
        self._cable.send(part + self._end * (fault is Fault.CUT))
        if fault is Fault.UNPLUG:
            self._cable.pull()
            self._cable.await_reader()

    def _resume(self, index: int) -> None:
        while True:
            self._tell("waiting", {"text": "The port was closed. Waiting until it is open again."})
            self._cable.await_reader()
            with suppress(NoReader):
                self._send_again(index)
                if index == len(self._playback.transmissions) - 1:
                    self._cable.drain()
                return

    def _send_again(self, index: int) -> None:
        """All that the meter holds; or just the latest, if a repeat could not be told from news."""
        transmissions = self._playback.transmissions
        if self._playback.writer.has_time and not self._playback.profile.is_stream:
            lines = [
                line for transmission in transmissions[: index + 1] for line in transmission.lines
            ]
        else:
            lines = [*transmissions[0].lines[:-1], transmissions[index].lines[-1]]
        self._cable.send(self._bytes(lines))

    def _bytes(self, lines: Sequence[str]) -> bytes:
        return b"".join(line.encode() + self._end for line in lines)

    def _fault(self, fault: Fault) -> None:
        self._tell("fault", {"fault": str(fault), "text": f"Fault: {_TOLD[fault]}"})


def _row_transmissions(writer: Writer, readings: Sequence[Reading]) -> list[Transmission]:
    transmissions, base = [], readings[0].station
    for index, (r, block) in enumerate(zip(readings, writer.blocks(readings), strict=True)):
        before, following = readings[max(0, index - 1)], readings[index + 1 : index + 2]
        leaves = not following or following[0].station != r.station
        transmissions.append(
            Transmission(
                tuple(block),
                min((r.clock - before.clock).total_seconds(), MAX_WAIT_S),
                arrives_at=r.station if index == 0 or before.station != r.station else "",
                closes_loop=r.station == base and leaves and index >= READINGS_PER_VISIT,
                is_tilted=r.tilt_arcsec == TILT_ARCSEC,
            )
        )
    return transmissions


def _with_a_tilt(readings: Sequence[Reading]) -> list[Reading]:
    """One visit begins with a reading off level, which the crew then repeats."""
    index = max(1, len(readings) // READINGS_PER_VISIT // 3) * READINGS_PER_VISIT
    good = readings[index]
    tilted = replace(
        good,
        clock=good.clock - timedelta(seconds=READING_S + 5),
        gravity_mgal=good.gravity_mgal + TILT_MGAL,
        tilt_arcsec=TILT_ARCSEC,
    )
    return [*readings[:index], tilted, *readings[index:]]


def _with_noise(row: bytes, rng: np.random.Generator) -> bytes:
    place = int(rng.integers(1, len(row)))
    return row[:place] + b"\x06" + _misread(int(rng.integers(2, 9)), rng) + row[place + 1 :]


def _cut_short(row: bytes, separator: bytes, rng: np.random.Generator) -> bytes:
    """At least one field goes, since a shortened last number before a line end shows no damage."""
    return row[: min(int(len(row) * rng.uniform(0.3, 0.7)), max(0, row.rfind(separator)))]


def _misread(count: int, rng: np.random.Generator) -> bytes:
    return bytes(rng.choice(_MISREAD, count).tolist())


def _unused_journal() -> str:
    """`record` resumes a journal, and synthetic readings must not join an earlier survey."""
    names = itertools.chain(["site.db"], (f"site-{n}.db" for n in itertools.count(2)))
    return next(name for name in names if not Path(name).exists())
