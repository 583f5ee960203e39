"""Follow a file that grows, or is copied over again."""

from __future__ import annotations

import re
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from fielddetect.acquisition.arrivals import Break, Bytes, Inbox, Notice, Pause, Rows
from fielddetect.formats import meters
from fielddetect.formats.source import Source, decode, load
from fielddetect.inputs.opening import open_source
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading, Readings

LOOK_EVERY_S = 0.25
QUIET_S = 1.5
_FIELD = re.compile(r"[,;\s]+")


class Watcher:
    """With `options`, the file's kind is told by its content. Without, a profile reads its bytes."""

    def __init__(self, path: str, received: Iterable[bytes], options: Options | None) -> None:
        self.path, self.options = path, options
        self._seen = b""
        for data in received:
            self._seen = self._seen + data if data else b""
        self._sent: set[Reading] = set()
        self._said: set[str] = set()

    def __call__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        stamp, changed, settled = None, time.monotonic(), False
        while True:
            last_look = inbox.stopping.is_set()
            if (now := self._stamp()) != stamp:
                stamp, changed, settled = now, time.monotonic(), False
                self._look(quiet=False)
            if not settled and (last_look or time.monotonic() - changed > QUIET_S):
                settled = self._look(quiet=True)
                changed = time.monotonic()
            if last_look:
                return
            inbox.stopping.wait(LOOK_EVERY_S)

    def _stamp(self) -> tuple[int, ...] | None:
        try:
            status = Path(self.path).stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns, status.st_ino

    def _look(self, *, quiet: bool) -> bool:
        """False if the file could not be loaded, as when another program has it locked."""
        try:
            source = load(self.path)
        except InputError as error:
            self._tell([f"Waiting for {error}"] * quiet)
            return False
        # A copy under way is a shorter form of what is known already.
        if self._seen.startswith(source.data) and self._seen != source.data:
            return True
        if not source.data.startswith(self._seen):
            self._inbox.put(Break("file"))
            self._seen = b""
        if fresh := source.data[len(self._seen) :]:
            self._inbox.put(Bytes("file", fresh))
        self._seen = source.data
        try:
            if self.options is not None:
                self._parse(source, self.options, quiet=quiet)
        except InputError as error:
            self._tell([f"Nothing is taken yet from {error}"] * quiet)
        if quiet:
            self._inbox.put(Pause("file"))
        return True

    def _parse(self, source: Source, options: Options, *, quiet: bool) -> None:
        whole, held_back = _whole_lines(source, quiet=quiet)
        as_written = replace(options, scale=None, calibration=None)
        dialled = as_written != options
        content = open_source(whole, as_written, only_looking=dialled).content
        if not isinstance(content, Readings):
            raise InputError.at(
                self.path, None, "it holds no timed readings, but a finished table."
            )
        rows = {replace(row, source_line=0): None for row in content.rows}
        as_typed = dialled and content.format == "field-book"
        for row in rows:
            if row not in self._sent:
                self._inbox.put(Rows((row,), as_typed))
        if quiet:
            self._tell(content.warnings)
            self._tell(
                [f"The last line of {self.path} may be cut off: end it with Enter."] * held_back
            )
            kept = {(row.clock, row.gravity_mgal, row.station) for row in rows}
            gone = [r for r in self._sent if (r.clock, r.gravity_mgal, r.station) not in kept]
            if gone and len(gone) < len(self._sent):
                self._tell([_left_behind(gone)])
            self._sent.clear()
        self._sent.update(rows)

    def _tell(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._said:
                self._said.add(warning)
                self._inbox.put(Notice(warning))


def _whole_lines(source: Source, *, quiet: bool) -> tuple[Source, bool]:
    """The source without a last line that may still be growing, and whether there is one."""
    if source.is_zip or not (text := decode(source)).unfinished:
        return source, False
    *lines, last = text.lines
    # A meter's parser knows the full form of its rows. A field book's is that of the row above.
    if quiet and (meters.recognise(text) or (lines and _as_long(last, lines[-1]))):
        return source, False
    return Source(source.name, "\n".join([*lines, ""]).encode()), bool(last.strip())


def _as_long(row: str, above: str) -> bool:
    ours, theirs = _FIELD.split(row.strip()), _FIELD.split(above.strip())
    decimals = [len(fields[-1].partition(".")[2]) for fields in (ours, theirs)]
    return (
        len(ours) == len(theirs) and len(ours[-1]) >= len(theirs[-1]) and decimals[0] >= decimals[1]
    )


def _left_behind(gone: list[Reading]) -> str:
    first = min(gone, key=lambda row: row.clock)
    return (
        f"Changed or gone from the file, but still in the journal: {counted(len(gone), 'reading')},"
        f" the first at station {first.station}, {first.clock:%H:%M}. Strike out what was wrong."
    )
