"""What the threads that listen hand to the one that writes, and the laptop's time."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from typing import Literal

from fielddetect.model.readings import Reading

Channel = Literal["meter", "gnss", "file", "keys"]
# Minutes of a dump, should the disk stall; after that the port's own flow control takes over.
# All of it is worked off after Ctrl-C, so it must not be much more.
MAX_WAITING_BYTES = 1_000_000
# A batch is written at once, and none of it is acknowledged before that.
BATCH_BYTES = 10_000
MIN_BYTES = 50  # that any arrival counts as
# A time of day this far ahead of the laptop's is yesterday's.
MAX_AHEAD = timedelta(hours=6)


@dataclass(frozen=True)
class Bytes:
    channel: Channel
    data: bytes


@dataclass(frozen=True)
class Pause:
    """Nothing has come for long enough that a line without its end may be the last."""

    channel: Channel


@dataclass(frozen=True)
class Break:
    """Bytes may be missing here. With `mid_line`, the next ones start within a line."""

    channel: Channel
    mid_line: bool = False


@dataclass(frozen=True)
class Rows:
    """Readings that a file's own reader has parsed."""

    readings: tuple[Reading, ...]
    as_typed: bool = False


@dataclass(frozen=True)
class Notice:
    text: str
    is_warning: bool = True


@dataclass(frozen=True)
class Finished:
    """A feed that has no more to give."""

    channel: Channel


@dataclass(frozen=True)
class Waiting:
    """A replay goes on once the verdict has caught up with it."""

    released: threading.Event


Arrival = Bytes | Pause | Break | Rows | Notice | Finished | Waiting


class Inbox:
    """A queue, the threads that fill it, and the signal for them to stop."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._queue: deque[Arrival] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []

    def put(self, arrival: Arrival) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._bytes < MAX_WAITING_BYTES)
            self._queue.append(arrival)
            self._bytes += _size(arrival)
            self._changed.notify_all()

    def start(self, feed: Callable[[Inbox], None], channel: Channel, *, stops: bool = True) -> None:
        """Run a feed beside the caller. One that `stops` ends soon after `stopping` is set."""

        def run() -> None:
            try:
                feed(self)
            except Exception as error:
                self.put(Notice(f"Listening to the {channel} failed: {error!r}. Start again."))
            self.put(Finished(channel))

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        if stops:
            self._threads.append(thread)

    def take(self, timeout_s: float) -> list[Arrival]:
        arrivals: list[Arrival] = []
        with self._changed:
            self._changed.wait_for(lambda: self._queue, timeout_s)
            enough = self._bytes - BATCH_BYTES
            while self._queue and self._bytes > enough:
                arrivals.append(self._queue.popleft())
                self._bytes -= _size(arrivals[-1])
            self._changed.notify_all()
        return arrivals

    @property
    def is_drained(self) -> bool:
        return not any(thread.is_alive() for thread in self._threads) and not self._queue


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def stamped(reading: Reading, utc_offset_h: float | None, at: time | None = None) -> Reading:
    """With the laptop's date and, unless they are given, its zone and time."""
    if utc_offset_h is None:
        utc_offset_h = (datetime.now().astimezone().utcoffset() or timedelta()) / timedelta(hours=1)
    clock = now = utc_now() + timedelta(hours=utc_offset_h)
    if at is not None:
        clock = datetime.combine(now.date(), at)
        clock -= timedelta(days=clock - now > MAX_AHEAD)
    return replace(reading, clock=clock, utc_offset_h=utc_offset_h)


def _size(arrival: Arrival) -> int:
    return max(MIN_BYTES, len(arrival.data) if isinstance(arrival, Bytes) else 0)
