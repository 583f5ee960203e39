"""Where to measure. The fields are the keys of `plan --json` and `next --json`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from fielddetect.model.findings import Limit, Peg, PegToLevel, Progress
from fielddetect.model.shapes import Shape

Purpose = Literal[
    "start",
    "planned",
    "blind_spot",
    "hint",
    "confirm",
    "depth",
    "shape",
    "repeat",
    "suspect",
    "low",
]

MAX_AREA_LENGTH_M = 1e6
MINUTES_PER_STATION = 4.0  # with the step from its neighbour
WALK_M_PER_MINUTE = 60.0
LOOP_MINUTES = 80.0
# The standard deviations that a plan allows for, unless it is told others.
USUAL_NOISE_UGAL = 5.0
USUAL_GROUND_NOISE_UGAL = 3.0
# Closer to a wall, a few decimetres of error in the plan change its pull too much.
WALL_CLEARANCE_M = 1.0
BESIDE_M = 3.0  # from a wall, a cellar or a pipe


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    x: float
    y: float
    purpose: Purpose
    target: int | None = None  # its number among the findings
    over_thin_cover: bool = False  # in the `keep_off` zone of a target to close off
    station: str | None = None
    is_new: bool = False  # it has no peg yet
    pegs: tuple[Peg, ...] = ()  # the tapes to a new station
    walk_m: float = 0.0  # from the stop before
    go_round: tuple[int, ...] = ()  # the targets whose zones lie in the straight way
    latitude: float | None = None
    longitude: float | None = None
    own_x: float | None = None
    own_y: float | None = None
    globe_accuracy_m: float | None = None
    settles: str | None = None  # the doubt that a repeat is to settle


@dataclass(frozen=True, kw_only=True)
class Advice:
    """Where to measure next.

    Attributes
    ----------
    stations : tuple of Suggestion
        In walking order. Each has `x` and `y` in m, a `purpose`, the number of
        its `target` from 1, `over_thin_cover`, and where known a `station`
        name, and `latitude` and `longitude` in degrees. A repeat may say in
        words which possible knock it `settles`. One that `is_new` has tapes
        from `pegs`. The `walk_m` to it must `go_round` these targets' zones.
    done : bool
        Whether a few more stations would not change the answer. Never while
        planned pegs are unread, heights are missing or the loop is open.
    close_loop : bool
        Whether all that is left is to read the base again.
    surveyed : Progress or None
        How many of the planned pegs have been read.
    limit : Limit or None
        If the survey is done, or has found no void: the smallest cavity that it
        would have found nine times in ten, as `diameter_m` at `depth_m`.
    settled : tuple of int
        The targets that the stations on offer would add little to.
    level_first : tuple of PegToLevel
        Stations whose heights matter more than any new reading.
    withheld, closed_pegs : tuple of Suggestion, tuple of str
        Left out for lying on ground to keep off: the readings that would
        have taught most, and the unread planned pegs.
    stands_on : int or None
        The target in whose zone the last reading was taken.
    walk_m : float
        The whole walk.
    added_to : tuple of str
        The peg list or journal that the new stations were added to.
    by_distance, crs : bool, str or None
        Whether x is a distance along a line; the system of x and y.
    warnings : tuple of str
        All that was assumed, dropped or repaired.
    """

    stations: tuple[Suggestion, ...]
    done: bool
    close_loop: bool = False
    surveyed: Progress | None = None
    limit: Limit | None = None
    settled: tuple[int, ...] = ()
    level_first: tuple[PegToLevel, ...] = ()
    withheld: tuple[Suggestion, ...] = ()
    closed_pegs: tuple[str, ...] = ()
    stands_on: int | None = None
    walk_m: float = 0.0
    added_to: tuple[str, ...] = ()
    by_distance: bool = False
    crs: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class DesignVoid:
    """The smallest void that matters, and the noise that it must be found in."""

    shape: Shape
    diameter_m: float
    depth_m: float
    fill_kg_m3: float
    density_kg_m3: float
    sensor_height_m: float
    noise_ugal: float
    ground_noise_ugal: float


@dataclass(frozen=True, kw_only=True)
class PlannedStation:
    station: str
    x: float
    y: float
    then_return_to: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    own_x: float | None = None
    own_y: float | None = None
    globe_accuracy_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Beside:
    """What can still be seen near walls, cellars and pipes, at the depth that was planned for."""

    within_m: float
    chance: float  # of finding the void that was planned for
    smallest_diameter_m: float | None  # found nine times in ten; None if none that fits is
    unseen_m2: float  # of the area, under buildings that get no station


@dataclass(frozen=True, kw_only=True)
class CoarseSurvey:
    """A few of a plan's pegs to read first, after which `next` chooses among the rest."""

    stations: tuple[PlannedStation, ...]  # under the names that they have in the plan
    spacing_m: float
    hours: float
    chance: float  # that these pegs alone find the void that was planned for
    smallest_diameter_m: float  # found about eight times in ten, at that void's depth
    guided_stations: int  # to allow for after them
    guided_hours: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The stations that find a given void nine times in ten, or what can be found instead.

    Attributes
    ----------
    void : DesignVoid
        The void and the noise that were planned for.
    amplitude_ugal : float
        The peak of its anomaly.
    feasible : bool
        Whether any spacing will do. If not, there are no stations.
    spacing_m, chance : float
        The widest spacing that will do, or else the best; the chance, 0 to 1,
        that it finds the void.
    height_accuracy_m : float
        How well the stations must be levelled.
    hours : float or None
        Of field work.
    stations : tuple of PlannedStation
        In walking order. Each has a `station` name, `x` and `y` in m, the base
        to `then_return_to`, and where known `latitude` and `longitude` in degrees.
    smallest_diameter_m, greatest_depth_m : float or None
        If not feasible: what can be found at this depth, and how deep this void.
    beside_structures : Beside or None
        If any stand near: the `chance` and the `smallest_diameter_m` that hold
        `within_m` of them, and the `unseen_m2` under buildings.
    coarse : CoarseSurvey or None
        Where it saves half the work: the `stations` to read first, their `spacing_m`
        and `hours`, the `chance` and `smallest_diameter_m` that they alone give, and
        the `guided_stations` and `guided_hours` to allow for `next_stations` after them.
    crs : str or None
        The system of x and y.
    warnings : tuple of str
        All that was assumed or not used.
    """

    void: DesignVoid
    amplitude_ugal: float
    feasible: bool
    spacing_m: float
    chance: float
    height_accuracy_m: float
    hours: float | None = None
    stations: tuple[PlannedStation, ...] = ()
    smallest_diameter_m: float | None = None
    greatest_depth_m: float | None = None
    beside_structures: Beside | None = None
    coarse: CoarseSurvey | None = None
    crs: str | None = None
    warnings: tuple[str, ...] = ()
