"""Where each station is, from the best source alone, and what looks wrong there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fielddetect.geometry import map_tables, projection
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.errors import InputError
from fielddetect.model.frames import MapClues, notes_on
from fielddetect.model.messages import Message
from fielddetect.model.options import Options
from fielddetect.model.places import MANY_UNPLACED, PositionList, are_many_unplaced
from fielddetect.reduction.locating.fixes import Fixes
from fielddetect.reduction.locating.identity import StationIndex
from fielddetect.reduction.locating.meter_place import MeterPlace
from fielddetect.reduction.locating.names import StationLabel, few_names, number_in

# Two shots at one peg agree to this.
COINCIDENT_M = 0.03
# A station is astray when its neighbours are this many times further off than is usual,
ASTRAY_SPACINGS = 10.0
# and this many times further than the typical station is from the middle of the site.
ASTRAY_RADII = 4.0
# With fewer stations there is no "rest" to be far from.
MIN_STATIONS_FOR_ASTRAY = 5


@dataclass(frozen=True, eq=False)
class Positions:
    """A row for each station, NaN where unknown."""

    xy_m: Array
    degrees: Array  # longitude, latitude
    notes: list[str]
    crs: str | None = None
    by_distance: bool = False
    coarse: bool = False


def listed_rows(stations: StationIndex) -> list[list[int]]:
    """Each station's rows of the position list."""
    listing = stations.listing
    if listing is None:
        return [[] for _ in stations.names]
    rows = [listing.rows_of(labels, stations.whole) for labels in stations.labels]
    if not any(rows):
        raise InputError(
            f"{listing.listed.source}: none of its names ({few_names(dict.fromkeys(listing.names))}) "
            f"is a station that was measured ({few_names(stations.names)}). Name the points alike in "
            "both, as LINE/STATION where lines share their numbers, or check --station-columns."
        )
    return rows


def place(
    stations: StationIndex,
    rows: list[list[int]],
    carried: Sequence[Fixes],
    options: Options,
    meter: MeterPlace | None,
) -> Positions:
    """By the list, the readings' surveyed positions, `--spacing` or the meter's GPS, in turn."""
    listing = stations.listing
    if listing is not None and any(map(listing.fixes.of, rows)):
        return _from_fixes(stations, listing.fixes, rows, options, listing.listed, meter)
    usable = [fixes for fixes in carried if not (fixes.coarse and options.spacing)]
    covered = [sum(bool(fixes.of(group)) for group in stations.readings) for fixes in usable]
    for fixes, count in zip(usable, covered, strict=True):
        # A better source that places only the odd station must not displace one that has them all.
        if 2 * count >= max(covered) and not (options.spacing and 2 * count < len(rows)):
            return _from_fixes(stations, fixes, stations.readings, options, None, meter)
    nowhere = np.full((len(rows), 2), np.nan)
    if options.spacing is None:
        return Positions(nowhere, nowhere.copy(), [])
    points, one_line, how = _from_numbers(stations, options.spacing)
    return Positions(points, nowhere, [how], by_distance=one_line)


def position_warnings(
    stations: StationIndex, rows: list[list[int]], positions: Positions
) -> list[str]:
    """Unmatched, coinciding and stray stations."""
    names, notes = stations.names, []
    is_known = np.isfinite(positions.xy_m[:, 0])
    if is_known.any() and not is_known.all():
        missing = few_names(names[station] for station in np.flatnonzero(~is_known))
        is_many = are_many_unplaced(int((~is_known).sum()), len(names))
        told = f"Measured, but without a position: {missing}."
        notes.append(Message(MANY_UNPLACED, told) if is_many else told)
    if (listing := stations.listing) is not None:
        used = {listing.names[row] for group in rows for row in group}
        if unused := [name for name in dict.fromkeys(listing.names) if name not in used]:
            notes.append(
                Message(
                    "never_measured",
                    f"Listed in {listing.listed.source}, but never measured: {few_names(unused)}.",
                )
            )
    # A base may stand on a peg, or far from the site.
    visits = [sum(stations.order.visit_count[at] for at in met) for met in stations.labels]
    if stations.base is not None:
        is_known[stations.base] = False
    elif visits and max(visits) > 1:
        is_known[visits.index(max(visits))] = False
    codes = stations.order.far_numbers
    keys = [labels[0].station for labels in stations.labels]
    is_known &= [not key.startswith("base") for key in keys]
    is_known &= [n < 2 or number_in(key) not in codes for key, n in zip(keys, visits, strict=True)]
    pegs = np.flatnonzero(is_known)
    if len(pegs) < 2:
        return notes
    points = positions.xy_m[pegs]
    distance, nearest = KDTree(points).query(points, k=3)  # itself, and its two nearest
    close = np.flatnonzero(distance[:, 1] <= COINCIDENT_M)
    pairs = sorted({tuple(sorted(pegs[nearest[at, :2]].tolist())) for at in close})
    if pairs and not positions.coarse:
        notes.append(
            f"Stations with different names lie at the same position: "
            f"{few_names(f'{names[one]} and {names[other]}' for one, other in pairs)}. "
            "Check whether a point was shot twice or misnamed."
        )
    if astray := [names[station] for station in pegs[_astray(points, distance)]]:
        notes.append(
            f"Far from all the other stations: {few_names(astray)}. Check for a mistyped coordinate."
        )
    return notes


def _from_numbers(stations: StationIndex, spacing: tuple[float, float]) -> tuple[Array, bool, str]:
    """Points in metres, whether they lie along one line, and a sentence on how they were laid."""
    pegs = [_pegs(stations, station) for station in range(len(stations.names))]
    # Where ordinary pegs keep their place from line to line, LINE counts loops, not metres.
    loops = sum(len(labels) > 1 for at, labels in enumerate(pegs) if at != stations.base) > 1
    lines = list(dict.fromkeys(label.line for labels in pegs for label in labels))
    one_line = loops or len(lines) == 1
    if not lines:
        raise InputError(
            f"--spacing needs numbered stations, but these are named {few_names(stations.names)}. "
            "Give their positions with --stations."
        )
    if not one_line and (words := [line or '""' for line in lines if number_in(line) is None]):
        raise InputError(
            f"--spacing needs numbered lines, but some are named {few_names(words)}. "
            "Give the positions with --stations."
        )
    points = np.full((len(pegs), 2), np.nan)
    for station, labels in enumerate(pegs):
        spots = {(number_in(at.station), 0.0 if one_line else number_in(at.line)) for at in labels}
        if len(spots) == 1:
            points[station] = spots.pop()
    how = (
        f"Stations were laid along one line, at {spacing[0]:g} m per station number."
        if one_line
        else f"Stations were laid out at x = {spacing[0]:g} m per station number and "
        f"y = {spacing[1]:g} m per line number."
    )
    return points * spacing, one_line, how


def _pegs(stations: StationIndex, station: int) -> list[StationLabel]:
    """The station's labels that are places in the grid, rather than a base's code."""
    order, revisited = stations.order, stations.is_like_a_base(station)
    lines = order.walked

    def is_a_code(label: StationLabel) -> bool:
        number = number_in(label.station)
        if number is None or number in order.far_numbers:
            return True
        if order.is_alone(label):
            walked = sum(len(numbers) > 1 for numbers in lines.values())
            return walked == 1 or (walked > 1 and revisited)
        return revisited and order.is_off_its_line(label)

    return [label for label in stations.labels[station] if not is_a_code(label)]


def _from_fixes(
    stations: StationIndex,
    fixes: Fixes,
    groups: list[list[int]],
    options: Options,
    listed: PositionList | None,
    meter: MeterPlace | None,
) -> Positions:
    points, disputed = fixes.agreed(groups)
    known, degrees = np.isfinite(points[:, 0]), np.full_like(points, np.nan)
    notes = []
    if names := few_names(stations.names[station] for station in disputed):
        notes.append(
            f"Some stations are given different positions ({names}). Where most lie close, the "
            "middle one was used; otherwise none. Check for a name used twice."
        )
    if fixes.coarse:
        notes.append(
            "Positions come from the meter's own GPS, which is good to a few metres only. "
            "For close stations, give --stations or --spacing."
        )
    elif options.spacing is not None:
        notes.append("--spacing was not used, because the stations have surveyed positions.")
    clues = listed.clues if listed else MapClues()
    named = None if options.tie else map_tables.table_system(clues, options.crs)
    crs = None if fixes.by_distance or not known.any() else named
    geographic = fixes.geographic and bool(known.any())
    if geographic:
        points[points[:, 0] > 180, 0] -= 360
        degrees[known] = points[known]
    elif crs is not None and projection.is_geographic(crs):
        raise InputError(
            f"--crs {crs} is in degrees, but the positions were read as metres. "
            "Name their projected system, or name the columns latitude and longitude."
        )
    x, y = points[known].T
    near = meter.degrees if meter else None
    x, y, crs = settled_in_metres(x, y, listed, crs, geographic=geographic, near=near)
    points[known] = np.column_stack([x, y])
    if crs is not None and not geographic:
        degrees[known] = np.column_stack(projection.to_geographic(x, y, crs))
    notes += notes_on(crs)
    if meter is not None and crs is not None:
        notes += meter.doubts(degrees[known])
    return Positions(points, degrees, notes, crs, fixes.by_distance, fixes.coarse)


def settled_in_metres(
    x: Array,
    y: Array,
    listed: PositionList | None,
    crs: str | None,
    *,
    geographic: bool,
    near: Array | None = None,
) -> tuple[Array, Array, str | None]:
    """As `projection.to_metres`, with all that their list says of its units and axes."""
    clues = listed.clues if listed else MapClues()
    return projection.to_metres(
        x,
        y,
        crs,
        geographic=geographic,
        unit_stated=listed is None or listed.position_unit_stated,
        lettered=clues.lettered,
        kept=clues.kept,
        unnamed=clues.unnamed,
        near=near,
    )


def _astray(points: Array, distance: Array) -> Indices:
    if len(points) < MIN_STATIONS_FOR_ASTRAY:
        return np.empty(0, dtype=np.intp)
    radius = np.median(np.hypot(*(points - np.median(points, axis=0)).T))
    # By the second neighbour, since one slip is often copied to the next row.
    limit = max(ASTRAY_SPACINGS * np.median(distance[:, 1]), ASTRAY_RADII * radius, COINCIDENT_M)
    return np.flatnonzero(distance[:, 2] > limit)
