"""The feeds that fill an inbox, each in a thread: a serial port, the keyboard, and a replay."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

import serial

from fielddetect.acquisition.arrivals import (
    Break,
    Bytes,
    Channel,
    Inbox,
    Notice,
    Pause,
    Rows,
    Waiting,
)
from fielddetect.acquisition.ports import READ_TIMEOUT_S, open_port
from fielddetect.acquisition.profiles import Link
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading

PAUSE_S = 1.0
SILENCE_S = 10.0
RETRY_S = 0.25
# A line in progress shows within this, even at 600 baud behind a USB adapter.
FIRST_LOOK_S = 0.08
# Waking for every byte would cost battery, and a write to the journal for each.
GATHER_S = 0.005
LAST_CALL_S = 1.0


# Nobody wants to sit through the night between two days.
LONGEST_WAIT_S = 600.0


class SerialFeed:
    """Listens through silence and pulled cables. The port is open once this exists."""

    def __init__(self, name: str, link: Link, channel: Channel) -> None:
        self.name, self.link, self.channel = name, link, channel
        self._open()

    def __call__(self, inbox: Inbox) -> None:
        while True:
            try:
                return self._listen(inbox)
            except (OSError, serial.SerialException):
                pass
            finally:
                self.close()
                inbox.put(Break(self.channel))
            inbox.put(
                Notice(f"The link on {self.name} is lost. Check the cable: it will reconnect.")
            )
            if not self._reopen(inbox):
                return None
            again = " Send again what the meter sent meanwhile." * (self.channel == "meter")
            inbox.put(Notice(f"Reconnected to {self.name}.{again}", is_warning=False))

    def close(self) -> None:
        with suppress(OSError, serial.SerialException):
            self._port.close()

    def _open(self) -> None:
        self._port = open_port(self.name, self.link)
        time.sleep(FIRST_LOOK_S)
        self._mid_line = False
        with suppress(OSError, serial.SerialException):  # the first read will meet it again
            self._mid_line = bool(self._port.in_waiting)

    def _reopen(self, inbox: Inbox) -> bool:
        while not inbox.stopping.wait(RETRY_S):
            with suppress(InputError):
                self._open()
                return True
        return False

    def _listen(self, inbox: Inbox) -> None:
        inbox.put(Break(self.channel, self._mid_line))
        heard = polled = time.monotonic()
        expecting: Pause | Notice | None = Notice(self._silence())
        while not inbox.stopping.is_set():
            if self.link.poll and time.monotonic() >= polled:
                polled = time.monotonic() + self.link.poll_every_s
                with suppress(serial.SerialTimeoutException):
                    self._port.write(self.link.poll)
            if self._forward(inbox):
                heard, expecting = time.monotonic(), Pause(self.channel)
            elif expecting:
                patience = PAUSE_S if isinstance(expecting, Pause) else SILENCE_S
                if time.monotonic() - heard > patience - READ_TIMEOUT_S:
                    inbox.put(expecting)
                    expecting = None
        end = time.monotonic() + LAST_CALL_S
        while self._port.in_waiting and time.monotonic() < end:
            self._forward(inbox)

    def _forward(self, inbox: Inbox) -> bool:
        """Hand on what is there. A read that fails loses its bytes, so none asks for more."""
        data = self._port.read(1)
        try:
            while data and len(data) < 4096 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting) if "://" not in self.name else self._all_waiting()
        finally:
            if data:
                inbox.put(Bytes(self.channel, data))
        if 0 < len(data) < 64:
            time.sleep(GATHER_S)
        return bool(data)

    def _all_waiting(self) -> bytes:
        """A socket says only whether something waits, not how much."""
        self._port.timeout = 0
        try:
            return bytes(self._port.read(4096))
        finally:
            self._port.timeout = READ_TIMEOUT_S

    def _silence(self) -> str:
        start = "that a dump was started on it" if self.channel == "meter" else "that it sends GGA"
        return (
            f"Nothing has come from {self.name} for {SILENCE_S:.0f} s. Check that the"
            f" {'meter' if self.channel == 'meter' else 'receiver'} is on, {start}, the cable (it may"
            f" need a null modem), the port (fielddetect ports), and {self.link.baud} baud at both ends."
        )


def allow_background() -> None:
    """A job in the background that reads the terminal would be stopped, and record nothing."""
    if hasattr(signal, "SIGTTIN"):
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)


def keyboard(inbox: Inbox) -> None:
    """Listen to what the operator types."""
    # Not through sys.stdin, whose lock a waiting thread would hold while Python shuts down.
    with suppress(OSError):
        while not inbox.stopping.is_set() and (data := os.read(0, 4096)):
            inbox.put(Bytes("keys", data))


def play(
    readings: Sequence[Reading], speed: float | None, inbox: Inbox, *, in_step: bool = False
) -> None:
    """Play readings `speed` times as fast as they were taken; with None or 0, without pauses.

    `in_step` waits for the verdict after each station.
    """
    for before, reading in zip((*readings[:1], *readings), readings, strict=False):
        if in_step and reading.station != before.station:
            inbox.put(waiting := Waiting(threading.Event()))
            while not (waiting.released.wait(0.2) or inbox.stopping.is_set()):
                pass
        gap = min(max((reading.clock - before.clock).total_seconds(), 0), LONGEST_WAIT_S)
        if inbox.stopping.wait(gap / speed if speed else 0):
            return
        inbox.put(Rows((reading,)))
