"""Which readings are one station: by name, by line, by `--base`, or by position if unnamed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import count, pairwise

from scipy.spatial import KDTree

from fielddetect.model.angles import unpacked
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options, names_in
from fielddetect.model.places import PositionList
from fielddetect.model.readings import Reading
from fielddetect.reduction.locating.fixes import GPS_WANDER_M, SAME_PEG_M, Fixes, Point
from fielddetect.reduction.locating.lines import (
    GravityAgreement,
    LineEvidence,
    VisitOrder,
    shared_names,
)
from fielddetect.reduction.locating.listing import PositionLookup
from fielddetect.reduction.locating.names import StationLabel, clipped, few_names, key_of, plain

# Enough to jog the memory.
SUGGESTIONS = 3
# A position typed into a meter may be this far off, and by chance nearer another reading of a list.
PACKED_OFF_M, PACKED_NEARER = 500.0, 5.0

# Where more of the moves than this are barely longer than a fix wanders, the groups are arbitrary.
MAX_SHORT_MOVES = 1 / 3
_WAY_OUT = "Give the readings station names; on a CG-5, a Note line before each station does."


@dataclass(frozen=True, eq=False, kw_only=True)
class StationIndex:
    """The stations in order of first reading."""

    names: tuple[str, ...]
    labels: list[list[StationLabel]]
    readings: list[list[int]]
    base: int | None
    whole: set[str]  # the station keys that are one point, whatever the line
    order: VisitOrder
    listing: PositionLookup | None
    notes: list[str]

    def is_like_a_base(self, station: int) -> bool:
        """Named as the base, or come back to."""
        visits = sum(self.order.visit_count[label] for label in self.labels[station])
        return station == self.base or visits > 1


def identify(
    readings: Sequence[Reading],
    carried: Sequence[Fixes],
    listed: PositionList | None,
    options: Options,
) -> StationIndex:
    """Group the readings by name, by line where lines count, and by `--base`."""
    written, notes = _station_names(readings, carried)
    labels = [
        StationLabel(key_of(reading.line) if key_of(reading.station) else "", key_of(name))
        for reading, name in zip(readings, written, strict=True)
    ]
    order = VisitOrder(labels)
    if listed is not None and listed.may_be_packed:
        _refuse_packed(listed, readings, options)
    listing = None if listed is None else PositionLookup(listed, order.readings)
    # Gravity has a say only about names that are met on several lines.
    gravity = GravityAgreement(readings if order.repeated else (), labels)
    evidence = LineEvidence(order, gravity, listing, carried)
    base, base_notes = _base_labels(evidence, options)
    undecided = [name for name in order.repeated if not {*order.named[name]} <= {*base}]
    shared, line_notes = shared_names(evidence, undecided, options)

    at_base = set(base).union(*(order.named[b.station] for b in base if b.station in shared))
    groups: dict[StationLabel | str | None, list[StationLabel]] = {}
    for label in order.readings:
        point = None if label in at_base else label.station if label.station in shared else label
        groups.setdefault(point, []).append(label)
    whole = shared | {
        name for name, met in order.named.items() if len(met) == 1 or at_base.issuperset(met)
    }
    members = [[i for label in group for i in order.readings[label]] for group in groups.values()]
    names = [
        plain(written[first])
        if labels[first].station in whole
        else str(StationLabel(plain(readings[first].line), plain(written[first])))
        for first, *_ in members
    ]
    return StationIndex(
        names=_unique(names),
        labels=list(groups.values()),
        readings=members,
        base=list(groups).index(None) if base else None,
        whole=whole,
        order=order,
        listing=listing,
        notes=notes + base_notes + line_notes + (listing.notes if listing else []),
    )


def _refuse_packed(listed: PositionList, readings: Sequence[Reading], options: Options) -> None:
    """52.0622 may be 52°06'22", and the place that the meter holds tells which."""
    held = (options.position or r.position or r.typed_position for r in readings)
    known = [place[::-1] for place in held if place and any(place)]
    if not known:
        return
    globe = Fixes({}, geographic=True)
    meter, plain_point = globe.middle(known), (float(listed.x[0]), float(listed.y[0]))
    east, north = (unpacked(angle) or 0.0 for angle in plain_point)
    as_read, as_packed = globe.apart_m(meter, plain_point), globe.apart_m(meter, (east, north))
    if as_read > max(PACKED_OFF_M, PACKED_NEARER * as_packed):
        raise InputError(
            f"{listed.source}: as decimal degrees, the pegs lie {as_read / 1000:.1f} km from the "
            "readings' own position; as packed degrees, minutes and seconds (DD.MMSS) they lie at "
            "it. Say which with --station-columns lat_dms=NAME,lon_dms=NAME, or lat_deg and lon_deg."
        )


def _base_labels(evidence: LineEvidence, options: Options) -> tuple[list[StationLabel], list[str]]:
    """All the labels of the one base point, and what was concluded on the way."""
    order = evidence.order
    found, notes = list[StationLabel](), []
    for name in names_in(options.base):
        line, _, station = name.partition("/")
        if labels := order.named.get(key_of(name)):
            meant = _meant(evidence, labels, options)
            if len(labels) > 1 and options.lines != "shared":
                notes.append(
                    f"--base {clipped(name)} occurs on several lines, and was taken as the one "
                    f"point {few_names(meant)}. To choose otherwise, name it as LINE/STATION."
                )
            found += meant
        elif (label := StationLabel(key_of(line), key_of(station))) in order.readings:
            found.append(label)
        else:
            raise InputError(
                f'--base "{clipped(name)}" is not among the stations measured. '
                f"Likely ones: {few_names(_likely(order, key_of(name)))}."
            )
    return list(dict.fromkeys(found)), notes


def _meant(
    evidence: LineEvidence, labels: list[StationLabel], options: Options
) -> list[StationLabel]:
    """Which lines a bare station name means."""
    name, order = labels[0].station, evidence.order
    same_place = evidence.by_position(name)
    if len(labels) == 1 or options.lines == "shared" or same_place:
        return labels
    apart = same_place is False or evidence.by_gps(name) is False
    if not apart and order.is_like_a_base(name):
        return labels
    apart = apart or evidence.gravity.differs(name)
    in_a_grid = options.lines == "separate" or order.restarts(order.repeated)
    if not apart and not in_a_grid:
        return labels
    # A crew that dials the line back for its base has said which one it is.
    returned_to = [label for label in labels if order.is_returned_to(label)]
    if len(returned_to) == 1:
        return returned_to
    if not apart and not returned_to:
        return labels
    raise InputError(
        f"--base {clipped(name)} could be any of {few_names(labels)}. Name one as LINE/STATION, "
        "or several with commas if they are one point."
    )


def _likely(order: VisitOrder, key: str) -> list[str]:
    alike = get_close_matches(key, order.named, SUGGESTIONS)
    busiest = [
        str(label) if len(order.named[label.station]) > 1 else label.station
        for label, _ in order.visit_count.most_common(SUGGESTIONS)
    ]
    return list(dict.fromkeys(alike + busiest))


def _station_names(
    readings: Sequence[Reading], carried: Sequence[Fixes]
) -> tuple[list[str], list[str]]:
    """Each reading's station name, made up where it has none, and what to say about that."""
    names = [reading.station for reading in readings]
    blank = [index for index, name in enumerate(names) if not key_of(name)]
    if not blank:
        return names, []
    fixes = max(carried, key=lambda kind: len(kind.of(blank)), default=Fixes({}))
    if lost := [readings[index] for index in blank if index not in fixes.points]:
        raise InputError(
            "Some readings have neither a station name nor a position (taken at "
            f"{few_names(f'{reading.clock:%H:%M:%S}' for reading in lost)}). {_WAY_OUT}"
        )
    groups = _stations_along_walk(fixes.of(blank), fixes)
    taken = {key_of(name) for name in names}
    free = (name for number in count(1) if key_of(name := f"P{number}") not in taken)
    made = [next(free) for _ in range(max(groups) + 1)]
    for index, group in zip(blank, groups, strict=True):
        names[index] = made[group]
    return names, [
        f"Readings without a station name were grouped by position, as {few_names(made)}."
    ]


def _stations_along_walk(points: Sequence[Point], fixes: Fixes) -> list[int]:
    """A run of readings at one place is a visit, and a later visit there is the same station."""
    reach = GPS_WANDER_M if fixes.coarse else SAME_PEG_M
    visits = [[points[0]]]
    for point in points[1:]:
        if fixes.apart_m(point, visits[-1][0]) > reach:
            visits.append([])
        visits[-1].append(point)
    moves = [fixes.apart_m(left[-1], reached[0]) for left, reached in pairwise(visits)]
    if fixes.coarse and sum(move < 2 * reach for move in moves) > MAX_SHORT_MOVES * len(moves):
        raise InputError(
            "The readings have no station names, and lie too close together for the meter's GPS "
            f"to tell the stations apart. {_WAY_OUT}"
        )
    middles = fixes.in_metres([fixes.middle(visit) for visit in visits])
    new, group_of = count(), list[int]()
    for index, near in enumerate(KDTree(middles).query_ball_point(middles, reach)):
        group_of.append(next(new) if min(near) == index else group_of[min(near)])
    return [group for group, visit in zip(group_of, visits, strict=True) for _ in visit]


def _unique(names: Sequence[str]) -> tuple[str, ...]:
    """A station that was itself named 1/2 must not pass for station 2 of line 1."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "'"
        taken[name] = None
    return tuple(taken)
