"""A real `record` process, and a port to play the meter on."""

import json
import os
import queue
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

PATIENCE_S = 90
KILLED = -signal.SIGKILL if os.name == "posix" else 1  # the exit status


class _Cable:
    def send(self, data, rng=None):
        """In random scraps, if given a generator."""
        data = memoryview(data.encode() if isinstance(data, str) else data)
        while data:
            data = data[self.write(data[: rng.randint(1, 300) if rng else 1024]) :]


class _TerminalCable(_Cable):
    """A pseudo-terminal under a name that survives unplugging."""

    def __init__(self, name):
        self.name = str(name)
        self.plug()

    def plug(self):
        import tty

        self.meter, self.laptop = os.openpty()
        tty.setraw(self.laptop)
        Path(self.name).symlink_to(os.ttyname(self.laptop))

    def pull(self):
        Path(self.name).unlink()
        os.close(self.meter)
        os.close(self.laptop)

    def write(self, data):
        return os.write(self.meter, data)

    def never_wait(self):
        os.set_blocking(self.meter, False)


class _SocketCable(_Cable):
    """A socket on this computer, for Windows, which has no pseudo-terminals."""

    def __init__(self, _):
        self._number = 0
        self.plug()
        self.name = f"socket://127.0.0.1:{self._number}"

    def plug(self):
        self._ends = [socket.create_server(("127.0.0.1", self._number))]
        self._number = self._ends[0].getsockname()[1]

    def pull(self):
        for end in self._ends:
            end.close()

    def write(self, data):
        try:
            return self._latest().send(data)
        except ConnectionError:  # a meter sends on when nobody listens
            return len(data)

    def never_wait(self):
        self._latest().setblocking(False)

    def _latest(self):
        """The line to whoever opened the port last."""
        while select.select(self._ends[:1], [], [], 0)[0]:
            self._ends.append(self._ends[0].accept()[0])
            self._ends[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        assert self._ends[1:], "nobody has opened the port"
        return self._ends[-1]


Cable = _TerminalCable if os.name == "posix" else _SocketCable


class Recorder:
    def __init__(self, *words, folder, wait=True, **more):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "fielddetect", "record", "--json", *map(str, words)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            **more,
        )
        self.events, self._fresh = [], queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        if wait:
            self.until("listening")

    def _read(self):
        for line in self.process.stdout:
            if line.endswith(b"\n"):
                self.events.append(event := json.loads(line) | {"seen": time.perf_counter()})
                self._fresh.put(event)
        self._fresh.put(None)

    def until(self, kind, saying="", **keys):
        """The next such event."""
        while event := self._fresh.get(timeout=PATIENCE_S):
            if (
                event["event"] == kind
                and saying in event.get("message", "")
                and keys.items() <= event.items()
            ):
                return event
        raise AssertionError(f"no {kind} {saying} {keys}: {self.process.stderr.read()}")

    def type(self, text):
        self.process.stdin.write(text.encode() + b"\n")
        self.process.stdin.flush()

    def of(self, kind):
        return [event for event in self.events if event["event"] == kind]

    def kill(self):
        self.process.kill()
        self._collect(KILLED)
        # On Windows, Python itself fails in a worker whose parent is killed before it has started.
        assert self.errors.count("Traceback") <= self.errors.count("in spawn_main"), self.errors

    def end(self, how=signal.SIGINT, status=0):
        """Gives the last event."""
        if how == signal.SIGINT and os.name == "nt":  # which cannot send it to one process
            self.type("quit")
        elif how:
            self.process.send_signal(how)
        self._collect(status)
        assert "Traceback" not in self.errors, self.errors
        return self.events[-1] if self.events else None

    def _collect(self, status):
        self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        self.errors = self.process.stderr.read().decode()
        for pipe in (self.process.stdin, self.process.stdout, self.process.stderr):
            pipe.close()
        assert self.process.returncode == status, self.errors


def gga(north_min, quality, antenna_m, at=None):
    place = f"50{north_min:010.7f},N,01503.6000000,E"
    body = (
        f"GNGGA,{at or datetime.now(UTC):%H%M%S}.00,{place},{quality},14,0.7,{antenna_m},M,44.1,M,,"
    )
    checksum = 0
    for character in body:
        checksum ^= ord(character)
    return f"${body}*{checksum:02X}\r\n"


def killed_again_and_again(folder, dump, times, rng):
    """Send a dump, kill the recorder within it, and start over. Yields what each acknowledged."""
    for turn in range(times):
        cable = Cable(folder / f"port{turn}")
        words = ("--port", cable.name, "--profile", "scintrex-cg5", "--journal", "site.db")
        early = turn and rng.random() < 0.15
        recorder = Recorder(*words, folder=folder, wait=not early)
        if early:
            time.sleep(rng.uniform(0, 0.8))
        else:
            cable.send(dump[: int(len(dump) * (turn + rng.random()) / times)], rng)
            time.sleep(rng.expovariate(1 / 0.05))
        recorder.kill()
        cable.pull()
        yield recorder.of("reading")
