"""Whether a reading has come before, as it does when a dump is sent again."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

from fielddetect.acquisition.journal import Entry
from fielddetect.acquisition.journal.schema import details
from fielddetect.model.readings import Reading, station_key

# One equal value is chance, as at the base. So many in their earlier order are not.
IN_A_ROW = 3


def look_up(new: Reading, same_time: Sequence[Entry]) -> tuple[Entry | None, list[str]]:
    """The entry that a reading repeats, among those with its time of day, and what is odd."""
    for entry in same_time:
        if not _is_repeat(entry.reading, new):
            continue
        if not new.station or station_key(new.station) == station_key(entry.reading.station):
            return entry, []
        return entry, [
            f"Reading #{entry.number} came as station {entry.reading.station}, and now as"
            f" {new.station}. If that is right, type: rename #{entry.number} {new.station}"
        ]
    # A meter stamps no two readings alike, so noise has changed one of them.
    return None, [
        f"The next reading has the time of #{entry.number}, but differs from it. Both are"
        " kept: compare them with the meter, and strike out the wrong one."
        for entry in same_time
        if new.tide_mgal is not None
        and (entry.reading.clock, entry.reading.meter) == (new.clock, new.meter)
    ]


def says_more(new: Reading, old: Reading) -> bool:
    """Whether the repeat came under a fuller header."""

    def known(reading: Reading) -> tuple[int, int]:
        return len(details(reading)) + reading.is_dated + bool(reading.station), len(reading.meter)

    return known(new) > known(old)


class ResentRows:
    """Rows without a time that repeat earlier ones, as when a logger's memory is sent again.

    Nothing in such a row tells it from a new reading of the same value, so it is kept and pointed out.
    """

    def __init__(self, earlier: Iterable[Entry]) -> None:
        self._recent: deque[tuple[int, str, float]] = deque(maxlen=IN_A_ROW)
        self._known: set[int] = set()
        self._found: set[int] = set()
        for entry in earlier:
            self.see(entry)
        self._found.clear()

    def see(self, entry: Entry) -> None:
        reading = entry.reading
        self._recent.append((entry.number, station_key(reading.station), reading.gravity_mgal))
        numbers, stations, values = zip(*self._recent, strict=True)
        run = hash((stations, values))
        # A meter at rest on one station may well repeat itself.
        if run in self._known and len(set(stations)) > 1:
            self._found.update(numbers)
        self._known.add(run)

    def take(self) -> list[range]:
        """The numbers of the resent rows since the last call, in unbroken runs."""
        runs: list[range] = []
        for number in sorted(self._found):
            first = runs.pop().start if runs and runs[-1].stop == number else number
            runs.append(range(first, number + 1))
        self._found.clear()
        return runs


def _is_repeat(old: Reading, new: Reading) -> bool:
    """Of two readings with one time of day. A header may have been missed by either."""
    if old.gravity_mgal != new.gravity_mgal:
        return False
    if old.is_dated and new.is_dated and old.clock != new.clock:
        return False
    if (old.sd_mgal, old.tide_mgal, old.tilt_arcsec) != (
        new.sd_mgal,
        new.tide_mgal,
        new.tilt_arcsec,
    ):
        return False
    # A row that gives a position may take its name from a note above it, which noise can eat.
    placed = new.tide_mgal is not None and new.position is not None and old.position == new.position
    return placed or not new.station or station_key(old.station) == station_key(new.station)
