"""What a survey shows, and what it could have missed. The fields are the keys of `detect --json`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from fielddetect.model.messages import code_of
from fielddetect.model.notebook import FieldNote
from fielddetect.model.options import Method
from fielddetect.model.quality import Quality
from fielddetect.model.shapes import Shape

FOUND = 0.9  # the chance that a limit stands for
MISSED = 0.1

Verdict = Literal["anomaly", "none", "inconclusive"]
Action = Literal["close off", "probe soon", "watch"]  # the most urgent first

CALLED = 0.5  # a target this probable makes the verdict
UNCLEARED = 0.2  # ground over a void this probable is not cleared
MENTIONED = 0.1  # one less probable is not listed
SHAPE_DECIDED = 0.8
# The model of the ground is never that certain, whatever the arithmetic says.
MAX_PROBABILITY = 0.999

# The rules of thumb behind an action and a zone. Their sources are in docs/hand-over.md.
THIN_COVER_M = 1.0  # less may not bear a wheel, however narrow the void
THICK_COVER_WIDTHS = 3.0  # under this many widths of cover, a void is only watched
ANGLE_OF_DRAW_DEG = 35.0  # from the vertical: how far beside a void the ground may follow it down

Point = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The smallest void of one shape at one depth, over all the ground that the survey spans.

    A diameter is None where no void that fits under the ground is large enough.
    """

    shape: Shape
    depth_m: float
    amplitude_ugal: float | None
    diameter_m: float | None  # found nine times in ten
    missed_diameter_m: float | None  # found once in ten
    near_stations_diameter_m: float | None = None  # found nine times in ten, leaving out the gaps


@dataclass(frozen=True, kw_only=True)
class BlindSpot:
    """Ground within the survey where a cavity must be much larger to be found: a patch or a strip."""

    x: float
    y: float
    radius_m: float  # of a circle that holds it all
    diameter_m: float | None  # of the smallest cavity found at its worst place, at `Limits.depth_m`
    outline: tuple[Point, ...] = ()  # anticlockwise
    islands: tuple[tuple[Point, ...], ...] = ()  # measured ground within the outline
    width_m: float = 0.0
    length_m: float = 0.0
    ends: tuple[Point, Point] | None = None  # of a straight strip, or of a gap in a single line
    # Named stations around it. For a strip: those at the ends of one side, then of the other.
    pegs: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Limits:
    depth_m: float  # the depth that is told in words and mapped
    smallest: tuple[Limit, ...]
    blind_spots: tuple[BlindSpot, ...]  # the largest first
    widest_m: float | None = (
        None  # a wider void may lie under all the stations, and pull them alike
    )

    @property
    def cavity(self) -> Limit:
        """The limit that is told: of the cavities that fit, the nearest to `depth_m`."""
        return min(
            (limit for limit in self.smallest if limit.shape is Shape.SPHERE),
            key=lambda own: (own.diameter_m is None, abs(math.log(own.depth_m / self.depth_m))),
        )

    def at(self, shape: Shape, depth_m: float) -> Limit | None:
        return next((x for x in self.smallest if (x.shape, x.depth_m) == (shape, depth_m)), None)


@dataclass(frozen=True, kw_only=True)
class Peg:
    """The way from a named station to a target."""

    name: str
    distance_m: float
    bearing_deg: float | None = None  # clockwise from the y axis; None on a line given by distance
    # On a line, the neighbouring peg that shows the way.
    towards: str | None = None
    away_from: str | None = None
    over_thin_cover: bool = False  # in the `keep_off` zone of a target to close off


@dataclass(frozen=True, kw_only=True)
class Mark:
    """A place to set out on the ground, with the way to it from named stations."""

    x: float
    y: float
    latitude: float | None = None
    longitude: float | None = None
    own_x: float | None = None
    own_y: float | None = None
    globe_accuracy_m: float | None = None
    pegs: tuple[Peg, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ProposedHole(Mark):
    """An upright hole to drill or probe."""

    depth_m: float  # below the ground
    # That it meets the void, if that is real. None for a control hole, and by the classic method.
    chance: float | None


@dataclass(frozen=True, kw_only=True)
class DrilledHole(Mark):
    """An upright hole that was drilled or probed. Its depths are below the ground."""

    name: str
    depth_m: float
    void_top_m: float | None = None  # None for a dry hole
    void_bottom_m: float | None = None  # None too where the floor was not reached
    outdated: bool = False  # the ground may have changed since, so no body is weighed by it

    @property
    def met_void(self) -> bool:
        return self.void_top_m is not None


@dataclass(frozen=True, kw_only=True)
class Target:
    """A body that the readings suggest. What a method cannot give is None.

    Attributes
    ----------
    probability : float
        That the body is real. The classic method gives 1.
    x, y, position_sd_m : float, in m
        East and north, and their standard deviation. For a tunnel, on its axis.
    latitude, longitude : float, in degrees
        Where the survey has a place on the globe.
    own_x, own_y : float
        Then also in the user's map system, in its axes and unit.
    globe_accuracy_m : float, in m
        What a datum shift or a tie may add to the error of latitude and longitude.
    amplitude_ugal : float
        The anomaly's peak. Negative for a void, as `is_void` tells.
    shape, shape_decided, shape_probabilities : Shape, bool, dict
        The most probable shape, whether it stands out, and each one's share.
    strike_deg : float
        A tunnel's bearing, 0 to 180, clockwise from the y axis.
    depth_m, depth_interval_m : float, (float, float)
        Below the sensor, to the centre or axis, or a shaft's top: for that
        shape, and the 90 % interval over all shapes.
    half_width_depth_m, depth_by_shape_m : float, dict
        The depth by the classic half-width rule, and for each shape.
    mass_kg : float
        Negative for a void. Per metre for a cylinder.
    radius_m : float
        Of the ideal shape with that mass, for the fill and density assumed.
    cover_m, cover_interval_m : float, (float, float)
        The thinnest ground above it, over every body that fits: the median
        and the 90 % range. Never negative.
    outline : tuple of (x, y), in m
        The ground that may be hollow, anticlockwise. None under a single line.
    hollow_ends : two (x, y), in m
        Under a single line, where that ground begins and ends.
    volume_m3, volume_interval_m3 : float, (float, float)
        The median and the 90 % range. For a tunnel, of the part under the survey.
    sides_m, is_flat : (float, float, float), bool
        Width, length and height, where a box fits best; and whether it is
        over twice as wide as high. Under a line, the width is along the line.
    axis_ends : two (x, y), in m
        Where a tunnel leaves the survey.
    width_m : float
        What a void's roof must span: its shorter side from above.
    action : {"close off", "probe soon", "watch"}
        What to do about a void, from its least cover against that width.
    keep_off : tuple of (x, y), in m
        A rectangle around a void's outline and the ground that may follow
        it down, anticlockwise. Under a single line, a square.
    keep_off_corners : tuple of Mark
        Its corners, with tapes from pegs outside it where there are such.
        Under a single line, the two places where it crosses the line.
    drill_at, control_hole : ProposedHole
        The hole most likely to meet a void; and one as deep in sound ground,
        for a likely void, if the survey holds such ground.
    met_by, by_hole_alone : tuple of str, bool
        The drilled holes that met it, and whether the readings do not show it.
        Its mass and amplitude are then those of a ball as high as the void met.
    undrilled_probability : float
        Its probability by the readings alone, where holes bear on it.
    pegs : tuple of Peg
        The way to it from named stations, nearest first.
    known, crossing : tuple of str
        Known structures that it coincides with, and that a tunnel only meets.
    warnings : tuple of str
        Its cautions.
    """

    probability: float
    x: float
    y: float
    latitude: float | None = None
    longitude: float | None = None
    own_x: float | None = None
    own_y: float | None = None
    globe_accuracy_m: float | None = None
    position_sd_m: float | None = None
    amplitude_ugal: float
    shape: Shape
    shape_decided: bool
    strike_deg: float | None
    shape_probabilities: dict[Shape, float] | None
    depth_m: float
    depth_interval_m: tuple[float, float] | None
    half_width_depth_m: float | None
    depth_by_shape_m: dict[Shape, float]
    mass_kg: float
    radius_m: float | None
    cover_m: float | None
    cover_interval_m: tuple[float, float] | None = None
    outline: tuple[Point, ...] | None = None
    hollow_ends: tuple[Point, Point] | None = None
    volume_m3: float | None = None
    volume_interval_m3: tuple[float, float] | None = None
    sides_m: tuple[float, float, float] | None = None
    is_flat: bool = False
    axis_ends: tuple[Point, Point] | None = None
    width_m: float | None = None
    action: Action | None = None
    keep_off: tuple[Point, ...] | None = None
    keep_off_corners: tuple[Mark, ...] = ()
    drill_at: ProposedHole | None = None
    control_hole: ProposedHole | None = None
    met_by: tuple[str, ...] = ()
    by_hole_alone: bool = False
    undrilled_probability: float | None = None
    pegs: tuple[Peg, ...] = ()
    known: tuple[str, ...] = ()
    crossing: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_void(self) -> bool:
        return self.amplitude_ugal < 0

    @property
    def least_cover_m(self) -> float | None:
        return self.cover_interval_m[0] if self.cover_interval_m else self.cover_m

    @property
    def may_be_geology(self) -> bool:
        return any(code_of(told) in ("broad_geology", "amid_geology") for told in self.warnings)

    def numbered(self, number: int) -> list[str]:
        """Its warnings as they stand among the survey's."""
        return [f"Target {number}: {warning}" for warning in self.warnings]


@dataclass(frozen=True, kw_only=True)
class NoiseLevels:
    """Standard deviations: from reading to reading, and of the smooth bumps of uneven ground."""

    reading_ugal: float | None = None
    ground_ugal: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rejected:
    """A station left out as a bad reading."""

    station: str | None
    x: float
    y: float
    off_by_ugal: float


@dataclass(frozen=True, kw_only=True)
class PegToLevel:
    """A station whose height is missing, wrong or too poor for the verdict."""

    station: str | None
    x: float
    y: float
    why: str


@dataclass(frozen=True, kw_only=True)
class UnexplainedLow:
    """A low that plausible ground cannot explain, though no void could be called there."""

    x: float
    y: float
    radius_m: float  # more stations are wanted within this
    amplitude_ugal: float  # how far it sinks among the stations, once a plane is taken out
    off_the_edge: bool


@dataclass(frozen=True, kw_only=True)
class Question:
    """How likely a body of a given kind is, among those large enough for the survey to see."""

    shape: Shape | None
    depth_range_m: tuple[float, float] | None
    probability: float | None
    void_probability: float | None


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """What sizes and cover rest on."""

    density_kg_m3: float
    fill_kg_m3: float
    sensor_height_m: float
    height_sd_m: float | None = None  # how far off the stations' heights may be
    gain_kg_m3: float | None = None  # only in a comparison: the density that a filled void gains


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How much of the planned ground has been read."""

    read: int
    planned: int
    share: float
    unread: tuple[str, ...] = ()  # in walking order


@dataclass(frozen=True, kw_only=True)
class DataGrade:
    """How far the readings and heights can be relied on."""

    grade: Literal["good", "fair", "poor"]
    cause: str | None = None  # the worst one


@dataclass(frozen=True, kw_only=True)
class Step:
    """What one step of the method saw and decided."""

    title: str
    account: str


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The verdict on one survey.

    Attributes
    ----------
    source, method : str
        The path as given; "full" or "classic".
    verdict : {"anomaly", "none", "inconclusive"}
        An anomaly may be a dense body: see each target's `is_void`.
    reason : str or None
        Why it is inconclusive, or why the classic method found nothing.
    stations, layout, spacing_m : int, {"line", "area"}, float
        The count used, how they lie, and their usual distance.
    extent_m : (float, float) or None
        The length and width of the ground that they span.
    crs, by_distance : str or None, bool
        The system of x and y; whether x is a distance along a line, with y 0.
    noise : NoiseLevels
        Standard deviations `reading_ugal` and `ground_ugal`.
    action : {"close off", "probe soon", "watch"} or None
        The most urgent on the site. None where an inconclusive survey shows
        no low: it clears nothing. No value means that the ground is safe.
    data_grade : DataGrade or None
        "good", "fair" or "poor", with the worst cause. None if unknown.
    targets : tuple of Target
        The most probable first. Voids that only a hole shows come last.
    holes : tuple of DrilledHole
        Those that were drilled, from the option `holes` and from a journal.
    limits : Limits or None
        What could have been missed. None if classic or inconclusive.
    look_for : Question or None
        The answer to the options `look_for` and `depth_range`.
    rejected : tuple of Rejected
        Stations left out as bad readings.
    level_again : tuple of PegToLevel
        Stations whose height should be measured, each with the reason.
    quality : Quality or None
        Of the meter's readings, if the survey was reduced from some.
    notes : tuple of FieldNote
        What the crew noted in the journal: `station`, `text`, `written_utc`.
    assumptions : Assumptions
        The densities (kg/m³) and sensor height (m) that sizes and cover rest on.
    warnings : tuple of str
        All that was assumed, dropped or repaired.
    steps : tuple of Step
        What each step of the method saw and decided.
    """

    source: str
    method: Method
    verdict: Verdict
    reason: str | None = None
    stations: int
    layout: Literal["line", "area"] | None = None
    spacing_m: float | None = None
    extent_m: tuple[float, float] | None = None
    crs: str | None = None
    by_distance: bool = False
    noise: NoiseLevels = NoiseLevels()
    action: Action | None = None
    surveyed: Progress | None = None
    data_grade: DataGrade | None = None
    targets: tuple[Target, ...] = ()
    holes: tuple[DrilledHole, ...] = ()
    unexplained_lows: tuple[UnexplainedLow, ...] = ()
    limits: Limits | None = None
    look_for: Question | None = None
    rejected: tuple[Rejected, ...] = ()
    level_again: tuple[PegToLevel, ...] = ()
    quality: Quality | None = None
    notes: tuple[FieldNote, ...] = ()
    assumptions: Assumptions
    warnings: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
