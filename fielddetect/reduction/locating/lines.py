"""Whether a station number met on several lines is one point or several.

Positions decide where there are any. Otherwise the order of the visits does, and whether raw
gravity agrees from line to line.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading
from fielddetect.reduction.locating.fixes import (
    GPS_WANDER_M,
    SAME_PEG_M,
    SAME_POINT_OF_SPACING,
    Fixes,
)
from fielddetect.reduction.locating.listing import PositionLookup
from fielddetect.reduction.locating.names import StationLabel, few_names, number_in

# Setting up again at one point changes a reading by less than this.
SETUP_MGAL = 0.05
# The most that drift and a wrong tide add.
DRIFT_MGAL_H = 0.1
# Beyond a working day, drift could hide or mimic any difference.
LONGEST_WAIT_H = 12.0
# Over less time than this, a repeat shows noise rather than drift.
SHORTEST_WAIT_H = 0.25
# Agreement counts only where neighbouring stations differ this many times more.
TELLING_RATIO = 10.0
# A single comparison agrees by luck more easily.
LONE_TELLING_RATIO = 30.0
# No meter repeats better, so closer agreement is luck.
REPEATABILITY_MGAL = 0.005

# A line may skip a few blocked stations. A longer gap in its numbers is a break.
LONGEST_SKIP_STEPS = 5
# This many numbers close together are a piece of a line, however far from the others.
SHORTEST_RUN = 3
# A grid is walked along its lines, bar the odd station that is picked up later.
ORDERLY_STEPS = 0.8

# A verdict: whether it is one point, and why.
_SAME_PLACE, _OTHER_PLACE = (True, "their positions agree"), (False, "their positions differ")


class _Visit(NamedTuple):
    label: StationLabel
    hour: float
    mgal: float


class GravityAgreement:
    """Compares each visit with the last one to the same number, by the same meter."""

    def __init__(self, readings: Sequence[Reading], labels: Sequence[StationLabel]) -> None:
        self._changes: dict[str, list[tuple[float, float]]] = defaultdict(list)  # hours, mGal
        rates, self._steps = [], list[float]()
        for visits in _visits_by_meter(readings, labels):
            self._steps += [abs(b.mgal - a.mgal) for a, b in pairwise(visits)]
            last: dict[str, _Visit] = {}
            for visit in visits:
                before = last.get(visit.label.station)
                last[visit.label.station] = visit
                if before is None or (hours := abs(visit.hour - before.hour)) > LONGEST_WAIT_H:
                    continue
                if before.label != visit.label:
                    self._changes[visit.label.station].append((hours, visit.mgal - before.mgal))
                elif hours >= SHORTEST_WAIT_H:
                    rates.append((visit.mgal - before.mgal) / hours)
        self._rate = max(-DRIFT_MGAL_H, min(DRIFT_MGAL_H, median(rates))) if rates else 0.0

    def differs(self, name: str) -> bool:
        """Whether it mostly changes from line to line by more than drift could explain."""
        changes = self._changes[name]
        beyond = sum(abs(mgal) > SETUP_MGAL + DRIFT_MGAL_H * hours for hours, mgal in changes)
        return 2 * beyond > len(changes)

    def agrees(self, names: Sequence[str]) -> bool:
        """Whether these agree from line to line far better than neighbouring stations do."""
        misses = [abs(mgal - self._rate * h) for name in names for h, mgal in self._changes[name]]
        if not misses or any(map(self.differs, names)):
            return False
        ratio = TELLING_RATIO if len(misses) > 1 else LONE_TELLING_RATIO
        return median(self._steps) > ratio * max(median(misses), REPEATABILITY_MGAL)


class VisitOrder:
    """The labels of time-ordered readings, by line, by number and by visit."""

    def __init__(self, labels: Sequence[StationLabel]) -> None:
        self.readings: dict[StationLabel, list[int]] = defaultdict(list)
        for index, label in enumerate(labels):
            self.readings[label].append(index)
        self.visits = [label for label, _ in groupby(labels)]
        self.visit_count = Counter(self.visits)
        self.named: dict[str, list[StationLabel]] = {}
        self.walked: dict[str, list[float]] = {}  # each line's numbers, in order of first visit
        for label in self.readings:
            self.named.setdefault(label.station, []).append(label)
            if (number := number_in(label.station)) is not None:
                self.walked.setdefault(label.line, []).append(number)
        self._sorted = {line: sorted(numbers) for line, numbers in self.walked.items()}
        steps = [b - a for numbers in self._sorted.values() for a, b in pairwise(numbers)]
        self._longest_skip = LONGEST_SKIP_STEPS * (median(steps) if steps else 1.0)

    @cached_property
    def repeated(self) -> list[str]:
        """The station names met on more than one line."""
        return [name for name, labels in self.named.items() if len(labels) > 1]

    @cached_property
    def far_numbers(self) -> set[float]:
        """Lone numbers, such as 88888, further from the rest than the rest are spread."""
        numbers = sorted(number for line in self.walked.values() for number in line)
        if not numbers:
            return set()
        runs = [[numbers[0]]]
        for before, number in pairwise(sorted(set(numbers))):
            if number - before > self._longest_skip:
                runs.append([])
            runs[-1].append(number)
        core = [number for run in runs if len(run) >= SHORTEST_RUN for number in run]
        if not core:
            return set()
        low, high = core[0], core[-1]
        return {number for number in numbers if max(low - number, number - high) > high - low}

    def is_alone(self, label: StationLabel) -> bool:
        """Whether no other number was met on its line."""
        return len(self.walked.get(label.line, ())) < 2

    def is_off_its_line(self, label: StationLabel) -> bool:
        """Whether its number is out of the run of numbers on its line."""
        number = number_in(label.station)
        if number is None or self.is_alone(label):
            return False
        numbers = self._sorted[label.line]
        at = bisect_left(numbers, number)
        beside = numbers[max(at - 1, 0) : at] + numbers[at + 1 : at + 2]
        return all(abs(other - number) > self._longest_skip for other in beside)

    def is_like_a_base(self, name: str) -> bool:
        """Whether a name met on several lines stands apart from their numbering."""
        number, labels = number_in(name), self.named[name]
        if number is None:
            numbered = sum(map(len, self.walked.values()))
            return name.startswith("base") or 2 * numbered > len(self.readings)
        if number in self.far_numbers:
            return True
        off = sum(map(self.is_off_its_line, labels))
        in_run = sum(not self.is_alone(label) for label in labels) - off
        came_back = sum(self.visit_count[label] for label in labels) > len(labels)
        # A base may be an ordinary peg of one line.
        return off > 0 and in_run <= 1 and came_back

    def is_returned_to(self, label: StationLabel) -> bool:
        """Whether the crew dialled this label again after working on another line."""
        at = [index for index, visit in enumerate(self.visits) if visit == label]
        return any(visit.line != label.line for visit in self.visits[at[0] : at[-1]])

    def restarts(self, names: Sequence[str]) -> bool:
        """Whether these repeated names are those of a grid: most are, and walked in order."""
        met = Counter(label.line for name in names for label in self.named[name])
        # Counted by lines too, since one long line among short ones repeats few of its numbers.
        restarting = sum(2 * met[line] > len(numbers) for line, numbers in self.walked.items())
        mostly = 2 * met.total() >= len(self.readings) or 2 * restarting > len(self.walked)
        if len(names) < 2 or not mostly:
            return False
        steps = orderly = 0
        for numbers in self.walked.values():
            ups = [b > a for a, b in pairwise(n for n in numbers if n not in self.far_numbers)]
            steps += len(ups)
            orderly += max(sum(ups), len(ups) - sum(ups))
        return steps > 0 and orderly >= ORDERLY_STEPS * steps


@dataclass
class LineEvidence:
    """All that bears on the question."""

    order: VisitOrder
    gravity: GravityAgreement
    listing: PositionLookup | None
    carried: Sequence[Fixes]
    _strides: dict[int, float] = field(default_factory=dict)

    def by_position(self, name: str) -> bool | None:
        """Whether surveyed positions make it one point; None if they do not say."""
        labels = self.order.named[name]
        for fixes in ([self.listing.fixes] if self.listing else []) + list(self.carried):
            spread = None if fixes.coarse else self._spread_m(fixes, labels)
            if spread is None:
                continue
            if spread > SAME_PEG_M + self._leeway_m(fixes, labels):
                return False
            # Parallel lines share their distances.
            if not fixes.by_distance:
                return True
        return None

    def by_gps(self, name: str) -> bool | None:
        """The same by the meter's GPS, which shows one point only among far-flung stations."""
        for fixes in self.carried:
            spread = self._spread_m(fixes, self.order.named[name]) if fixes.coarse else None
            if spread is not None and spread > 2 * GPS_WANDER_M:
                return False
            if spread is not None and spread < GPS_WANDER_M < self._quarter_stride_m(fixes):
                return True
        return None

    def is_listed_once(self, name: str) -> bool:
        return self.listing is not None and len(self.listing.without_a_line(name)) == 1

    def _indices(self, fixes: Fixes, label: StationLabel) -> list[int]:
        if self.listing and fixes is self.listing.fixes:
            return self.listing.on_its_line(label)
        return self.order.readings[label]

    def _spread_m(self, fixes: Fixes, labels: Sequence[StationLabel]) -> float | None:
        repeats = (fixes.of(self._indices(fixes, label)) for label in labels)
        middles = [fixes.middle(points) for points in repeats if points]
        return max((fixes.apart_m(middles[0], other) for other in middles[1:]), default=None)

    def _leeway_m(self, fixes: Fixes, labels: Sequence[StationLabel]) -> float:
        """A base may be fixed loosely each time; pegs on close lines must not pass for one."""
        like_a_base = self.order.is_like_a_base(labels[0].station)
        return self._quarter_stride_m(fixes) if like_a_base else 0.0

    def _quarter_stride_m(self, fixes: Fixes) -> float:
        if id(fixes) not in self._strides:
            repeats = (fixes.of(self._indices(fixes, label)) for label in self.order.readings)
            self._strides[id(fixes)] = fixes.stride_m([points[0] for points in repeats if points])
        return SAME_POINT_OF_SPACING * self._strides[id(fixes)]


def shared_names(
    evidence: LineEvidence, names: Sequence[str], options: Options
) -> tuple[set[str], list[str]]:
    """Which of these repeated names are one point each, and sentences that say why."""
    if options.lines is not None:
        return set(names if options.lines == "shared" else ()), []
    verdicts = {name: verdict for name in names if (verdict := _on_its_own(evidence, name))}
    if rest := [name for name in names if name not in verdicts]:
        verdicts |= dict.fromkeys(rest, _together(evidence, rest, verdicts, options))
    grouped: dict[tuple[bool, str], list[str]] = {}
    for name, verdict in verdicts.items():
        grouped.setdefault(verdict, []).append(name)
    notes = [
        f"Station numbers met on several lines ({few_names(group)}) were taken as "
        f"{'one point each' if shared else 'a different point on each line'}, because {why}. "
        f"If that is wrong, give --lines {'separate' if shared else 'shared'}."
        for (shared, why), group in grouped.items()
    ]
    return {name for name, (shared, _) in verdicts.items() if shared}, notes


def _visits_by_meter(
    readings: Sequence[Reading], labels: Sequence[StationLabel]
) -> list[list[_Visit]]:
    by_meter: dict[str, list[int]] = defaultdict(list)
    for index, reading in enumerate(readings):
        by_meter[reading.meter].append(index)

    def visit(label: StationLabel, indices: list[int]) -> _Visit:
        hour = (readings[indices[len(indices) // 2]].clock - readings[0].clock).total_seconds()
        return _Visit(label, hour / 3600, median(readings[i].gravity_mgal for i in indices))

    return [
        [visit(label, list(run)) for label, run in groupby(indices, labels.__getitem__)]
        for indices in by_meter.values()
    ]


def _on_its_own(evidence: LineEvidence, name: str) -> tuple[bool, str] | None:
    if (same := evidence.by_position(name)) is not None:
        return _SAME_PLACE if same else _OTHER_PLACE
    if evidence.by_gps(name) is False:
        return _OTHER_PLACE
    if evidence.order.is_like_a_base(name) and not evidence.gravity.differs(name):
        return True, "they were revisited like a base, outside the numbering of the lines"
    return None


def _together(
    evidence: LineEvidence, names: list[str], settled: dict[str, tuple[bool, str]], options: Options
) -> tuple[bool, str]:
    """One verdict for the names that do not speak for themselves, or a question."""
    apart = [name for name, verdict in settled.items() if verdict == _OTHER_PLACE]
    if len(apart) >= len(names):
        return _OTHER_PLACE
    differing = sum(map(evidence.gravity.differs, names))
    agrees = evidence.gravity.agrees(names)
    listed = all(map(evidence.is_listed_once, names))
    if evidence.order.restarts(names + apart):
        # One profile walked again under a new line number has the same pattern as a grid.
        if listed and agrees:
            return True, "the position list names each once and their gravity agrees"
        if not listed and (apart or options.spacing is not None or not agrees):
            return False, "every line starts its numbers again"
    elif 2 * differing > len(names) and not listed:
        return False, "their gravity differs by more than drift could explain"
    elif not differing and not apart:
        if listed:
            return True, "the position list names each once"
        if agrees:
            return True, "their gravity agrees far better than that of neighbouring stations"
        if all(map(evidence.by_gps, names)):
            return _SAME_PLACE
    raise InputError(
        f"Some station numbers ({few_names(names)}) occur on more than one line, and the data do not "
        "settle what that means. Give --lines shared if a number is the same point on every "
        "line, or --lines separate if each line has its own points."
    )
