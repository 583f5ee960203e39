"""The meter's end of a simulated cable: a pseudo-terminal, or a socket on this machine.

Bytes go onto it as a meter puts them: in scraps, and only when asked if need be.
"""

from __future__ import annotations

import os
import select
import socket
import struct
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np

TICK_S = 0.05
# For the reader to hand on what it has taken, before the port vanishes under it.
LINGER_S = 0.5
_CHUNK = 4096
_HANG_UP_S = 60.0

# A reader empties its input on opening, and distrusts a line that begins just after.
OPENING_S = 0.7
UNPLUGGED_S = 1.5
MAX_SCRAP_BYTES = 64
SCRAP_S = 0.001


class NoReader(Exception):
    """Nobody has the other end open."""


class SimulatedPort(Protocol):
    name: str  # what the reader opens

    def read(self) -> bytes:
        """What the reader has sent, without waiting. Raises NoReader."""
        ...

    def write(self, data: bytes) -> int:
        """How many bytes went, after a short wait at most. Raises NoReader."""
        ...

    def is_drained(self) -> bool:
        """Whether unplugging now would lose nothing. Send no more until it is unplugged."""
        ...

    def unplug(self) -> None: ...

    def plug(self) -> None: ...

    def close(self) -> None: ...


class SocketPort:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._reader: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def _connection(self) -> socket.socket:
        if self._reader is None:
            try:
                self._reader = self._listener.accept()[0]
            except OSError:
                raise NoReader from None
            self._reader.setblocking(False)
            self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._reader

    def read(self) -> bytes:
        try:
            if data := self._connection().recv(_CHUNK):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self.unplug()
        raise NoReader

    def write(self, data: bytes) -> int:
        reader = self._connection()
        select.select([], [reader], [], TICK_S)
        try:
            return reader.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.unplug()
            raise NoReader from None

    def is_drained(self) -> bool:
        """The only sign of it is that the reader hangs up on reaching the end of the data."""
        reader = self._connection()
        time.sleep(LINGER_S)
        give_up = time.monotonic() + _HANG_UP_S
        try:
            reader.shutdown(socket.SHUT_WR)
            while time.monotonic() < give_up:
                if select.select([reader], [], [], TICK_S)[0] and not reader.recv(_CHUNK):
                    break
        except OSError:
            self.unplug()
            raise NoReader from None
        return True

    def unplug(self) -> None:
        if self._reader:
            # Closing on unread polls would reset the connection, and drop what is on its way.
            with suppress(OSError):
                self._reader.recv(_CHUNK)
            self._reader.close()
            self._reader = None

    def plug(self) -> None:
        """The listener stays open, so that no other program takes its number."""

    def close(self) -> None:
        self.unplug()
        self._listener.close()


if sys.platform != "win32":

    class TerminalPort:
        """Its name is a link, which outlasts the pseudo-terminal that an unplugging destroys."""

        def __init__(self) -> None:
            self._folder = tempfile.TemporaryDirectory(prefix="fielddetect-")
            self._link = Path(self._folder.name) / "meter"
            self._master = -1
            self.name = str(self._link)
            self.plug()

        def plug(self) -> None:
            import tty

            self._master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(self._master, False)
            device = os.ttyname(slave)
            # With no other holder of this end, the master can tell when a reader has it open.
            os.close(slave)
            self._link.symlink_to(device)

        def read(self) -> bytes:
            try:
                if data := os.read(self._master, _CHUNK):
                    return data
            except BlockingIOError:
                return b""
            except OSError:
                pass
            raise NoReader

        def write(self, data: bytes) -> int:
            select.select([], [self._master], [], TICK_S)
            try:
                return os.write(self._master, data)
            except BlockingIOError:
                return 0
            except OSError:
                raise NoReader from None

        def is_drained(self) -> bool:
            # Written bytes take a moment to show at the other end.
            for _ in range(2):
                time.sleep(TICK_S)
                if self._unread():
                    return False
            return True

        def _unread(self) -> int:
            import fcntl
            import termios

            try:
                slave = os.open(self._link, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
            except OSError:  # the reader holds it exclusively
                return 0
            try:
                return int(struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0])
            finally:
                os.close(slave)

        def unplug(self) -> None:
            # The link goes first: the system may give the device's number to another terminal.
            self._link.unlink(missing_ok=True)
            if self._master >= 0:
                os.close(self._master)
                self._master = -1

        def close(self) -> None:
            self.unplug()
            self._folder.cleanup()


def open_port(*, as_socket: bool) -> SimulatedPort:
    if sys.platform != "win32" and not as_socket:
        return TerminalPort()
    return SocketPort()


class Cable:
    """Whatever sends or waits raises NoReader if the reader has gone."""

    def __init__(
        self, port: SimulatedPort, poll: bytes | None, rng: np.random.Generator, *, paced: bool
    ) -> None:
        self._port = port
        self._poll = poll
        self._rng = rng
        self._paced = paced
        self._heard = b""
        self._is_asked = False

    def await_reader(self) -> None:
        while True:
            with suppress(NoReader):
                self.wait(OPENING_S)
                return
            time.sleep(TICK_S)

    def wait(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self._listen()
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, TICK_S))
            self._listen()

    def await_poll(self) -> None:
        while self._poll and not self._is_asked:
            self.wait(TICK_S / 10)
        self._is_asked = False

    def send(self, data: bytes) -> None:
        sent = 0
        while sent < len(data):
            self.wait(SCRAP_S * self._paced)
            size = int(self._rng.integers(1, MAX_SCRAP_BYTES + 1))
            sent += self._port.write(data[sent : sent + size])

    def drain(self) -> None:
        """Wait until the reader has taken everything."""
        while not self._port.is_drained():
            self._listen()
        with suppress(NoReader):
            self.wait(LINGER_S)

    def pull(self) -> None:
        """Unplug, and plug in again under the same name."""
        self.drain()
        self._port.unplug()
        time.sleep(UNPLUGGED_S)
        self._port.plug()

    def _listen(self) -> None:
        heard = self._heard + self._port.read()
        if self._poll:
            self._is_asked |= self._poll in heard
            self._heard = heard.rpartition(self._poll)[2][-len(self._poll) :]
