"""Where stations are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from fielddetect.model.arrays import Array, Indices, Mask, Words
from fielddetect.model.frames import NO_CLUES, MapClues
from fielddetect.model.receivers import ReceiverHeights

# A level or a total station, with the staff set on the peg.
LEVELLED_SD_M = 0.005
# A floor is flat to about this.
FLOOR_SD_M = 0.02
# Ground that a crew would call flat is still this uneven.
UNKNOWN_HEIGHT_SD_M = 0.1
LONGEST_STAFF_M = 5.0
# A reason to level again, which the detector also takes as a doubt of the heights' sign.
MAYBE_STAFF_READINGS = "a height that may be a staff reading"
# The column of a guided survey's peg list, and its two values.
PASS_COLUMN, COARSE_PASS, GUIDED_PASS = "pass", "coarse", "guided"


class Levelling(NamedTuple):
    """What a levelling book leaves open of n heights."""

    own_sd_m: Array
    shared_m: Array  # (n, k): independent patterns of error, each one SD in size
    level_again: Words  # why, in a few words, or ""
    has_datum: bool  # a benchmark's height was given

    def of(self, rows: Indices | Mask) -> Levelling:
        return Levelling(
            self.own_sd_m[rows], self.shared_m[rows], self.level_again[rows], self.has_datum
        )


class SpotHeights(NamedTuple):
    """Levelled points that have no reading, in the stations' coordinates and datum."""

    x_m: Array
    y_m: Array
    elevation_m: Array


# The code of the warning that too many stations lack a position for "no void" to be said.
MANY_UNPLACED = "many_unplaced"
# Bases need no position. More stations than this without one are ground that was read and not seen.
MIN_UNPLACED, MAX_UNPLACED_SHARE = 4, 0.2


def are_many_unplaced(unplaced: int, measured: int) -> bool:
    return unplaced >= MIN_UNPLACED and unplaced > MAX_UNPLACED_SHARE * measured


@dataclass(frozen=True, eq=False, kw_only=True)
class PositionList:
    """The rows of a `--stations` file. A missing elevation is NaN."""

    source: str
    names: tuple[str, ...] | None
    lines: tuple[str, ...] | None = None
    x: Array  # east, or longitude if `geographic`
    y: Array  # north, or latitude; zeros if `by_distance`
    elevation_m: Array
    receiver: ReceiverHeights | None = None
    levelling: Levelling | None = None  # where the heights are a levelling book's
    sensor_height_m: Array | None = None  # a column of instrument heights, perhaps the meter's
    chainage_m: Array | None = None  # where a column gives it beside the positions
    is_guided: Mask | None = None  # as in `PlannedPegs`, where a column tells the passes
    geographic: bool = False
    by_distance: bool = False
    position_unit_stated: bool = False  # if not, a CRS may say that x and y are feet
    clues: MapClues = NO_CLUES
    crs: str | None = None  # where the file states its own system
    in_some_foot: bool = False  # it said "feet", and cannot say which: that is for its system
    format: str = "table"
    understood: tuple[tuple[str, str], ...] = ()  # for `info`, such as ("Layer", "pegs")
    may_be_packed: bool = False  # bare degrees whose digits would do as DD.MMSS too
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class PlannedPegs:
    """The points of a position list that are meant to be read, in walking order."""

    names: tuple[str, ...]
    x_m: Array
    y_m: Array
    is_read: Mask  # it has a good reading that is not struck out
    is_guided: Mask  # it follows a coarse pass, in the order that `next` chooses
    chainages: Array | None = None  # as in `Survey`
    other_names: tuple[str, ...] = ()  # of the list's bases and spot heights


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """The stations behind a set of readings, in order of first reading. Unknowns are NaN."""

    station_of: Indices  # for each reading
    names: tuple[str, ...]  # unique, and fit to show
    base: int | None  # the station that `--base` names
    x_m: Array
    y_m: Array
    elevation_m: Array
    elevation_sd_m: Array  # how far off each known elevation may be
    receiver: ReceiverHeights | None = None  # where the elevations are a satellite receiver's
    levelling: Levelling | None = None
    sensor_height_m: Array | None = None  # as in the list of positions
    latitude: Array
    longitude: Array
    crs: str | None = None
    by_distance: bool = False
    warnings: tuple[str, ...] = ()
