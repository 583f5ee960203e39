"""Everything that a user can say about a survey. The names are those of the command line.

`Options` is the only list: the flags, the API's keywords and their help are built from its fields.
"""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple, Self, get_args

from fielddetect.model.errors import InputError
from fielddetect.model.messages import in_figures
from fielddetect.model.ties import tie_named
from fielddetect.model.units import (
    DEFAULT_DENSITY_KG_M3,
    DEFAULT_SENSOR_HEIGHT_M,
    GravityUnit,
    density_kg_m3,
)

Method = Literal["full", "classic"]
Smoothing = Literal["mean3", "mean5", "gaussian"]
# Whether a station number met on two lines is one point or two.
Lines = Literal["shared", "separate"]
# A command takes whole groups, and lists them in this order.
Group = Literal["table", "readings", "ground", "fill", "search", "known", "walk"]

FILLS_KG_M3 = {"air": 0.0, "water": 1000.0}
# From peat and snow to iron ore.
GROUND_DENSITIES_KG_M3 = (300.0, 6000.0)
DENSEST_FILL_KG_M3 = 23_000.0
HIGHEST_SENSOR_M = 5.0

SHAPE_NAMES = {
    "sphere": ("sphere", "cavity", "cellar"),
    "horizontal_cylinder": ("horizontal_cylinder", "tunnel", "pipe", "culvert"),
    "vertical_cylinder": ("vertical_cylinder", "shaft", "sinkhole"),
}


_WITHDRAWS = {
    "scale": "calibration",
    "calibration": "scale",
    "stations": "spacing",
    "spacing": "stations",
    "crs": "tie",
    "tie": "crs",
}


class OptionHelp(NamedTuple):
    """What the command line and the API say of one option."""

    group: Group
    metavar: str | None  # None for a switch, or for a choice among words
    text: str
    unit: str = ""
    kind: Any = None  # the field's type, filled in by `option_help`


def _option(
    group: Group, metavar: str | None, text: str, unit: str = "", default: Any = None
) -> Any:
    return field(default=default, metadata={"help": OptionHelp(group, metavar, text, unit)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked on creation. None leaves a choice to the file, or to a default that is stated.

    Journals store these fields by name, so none may be renamed.
    """

    columns: str | None = _option(
        "table",
        "LIST",
        "What the table's columns hold, in order (x,y,-,gravity) or by name (gravity=CBA).",
    )
    units: GravityUnit | None = _option(
        "table", None, "The unit of gravity. Default: the file's, or mgal."
    )
    crs: str | None = _option("table", "CRS", "The map system of x and y, such as EPSG:32633.")
    tie: str | None = _option(
        "table",
        "PLACES",
        'Put a local grid on the globe by two pegs, "A=LAT,LON B=LAT,LON", or by one and a'
        ' bearing, "A=LAT,LON x=75".',
    )
    variable: str | None = _option(
        "table", "NAME", "Which band or variable of a grid file to read."
    )
    observed: bool = _option(
        "readings", None, "The table's values are not yet corrected for height.", default=False
    )
    stations: str | None = _option(
        "readings", "FILE", "The stations' names, positions and heights."
    )
    heights: str | None = _option(
        "readings", "FILE", "A levelling book, or a table of the pegs' names and heights."
    )
    station_columns: str | None = _option(
        "readings", "LIST", "What the columns of --stations hold, as in name,y,x,elevation."
    )
    spacing: tuple[float, float] | None = _option(
        "readings",
        "METRES[,METRES]",
        "Positions from numbers: metres per station number, and per line number.",
        "m",
    )
    lines: Lines | None = _option(
        "readings", None, "Whether a station number on two lines is one point or two."
    )
    base: str | None = _option(
        "readings",
        "NAME[,NAME]",
        "The station that you return to, by all its names. Default: the most visited.",
    )
    date: str | None = _option("readings", "YYYY-MM-DD", "Use this day's readings only.")
    survey: str | None = _option(
        "readings", "NAME[,NAME]", "Use only these of a meter file's surveys, or all."
    )
    utc_offset: float | None = _option(
        "readings", "HOURS", "The meter's clock less UTC, as in 2 or -6.", "hours"
    )
    position: tuple[float, float] | None = _option(
        "readings",
        "LAT LON",
        "The site in degrees, to take out the pull of sun and moon.",
        "degrees",
    )
    scale: float | None = _option(
        "readings", "MGAL", "What one dial unit of a field book is worth.", "mGal"
    )
    calibration: str | None = _option(
        "readings", "FILE[:METER]", "A dial meter's calibration table."
    )
    dem: str | None = _option(
        "ground", "FILE", "An elevation grid, to take out the pull of banks and slopes."
    )
    structures: str | None = _option(
        "ground", "FILE", "A plan of buildings and pipes (CSV, GIS or DXF), to take out their pull."
    )
    density: float | None = _option(
        "ground", "KG_M3", "The ground's density in kg/m³. Default: 1900.", "kg/m³"
    )
    sensor_height: float | None = _option(
        "ground",
        "METRES",
        "The sensor's height above the ground. Default: the file's, or 0.25.",
        "m",
    )
    level_floor: bool = _option(
        "ground", None, "The stations stand on one level floor, and need no heights.", default=False
    )
    method: Method | None = _option(
        "search", None, "classic only outlines the strongest bump, real or not. Default: full."
    )
    smoothing: Smoothing | None = _option(
        "search", None, "How the classic steps smooth the map. Default: mean3."
    )
    fill: str | float | None = _option(
        "fill", "air|water|KG_M3", "What fills the body, for its size. Default: air.", "kg/m³"
    )
    look_for: str | None = _option(
        "search", "SHAPE", "Ask how likely a cavity, tunnel or shaft is here."
    )
    depth_range: tuple[float, float] | None = _option(
        "search", "FROM TO", "Ask how likely a body is at these depths, in metres.", "m"
    )
    known: str | None = _option(
        "known", "FILE", "Drains, cellars and the like (CSV, GIS or DXF), to mark targets on them."
    )
    holes: str | None = _option(
        "known", "FILE", "Holes drilled: name,x,y,depth_m,void_top_m,void_bottom_m."
    )
    avoid: str | None = _option("walk", "FILE", "Polygons to put no station in: CSV, GIS or DXF.")

    def __post_init__(self) -> None:
        one_of("--method", self.method or "full", get_args(Method))
        one_of("--smoothing", self.smoothing or "mean3", get_args(Smoothing))
        one_of("--units", self.units or "mgal", get_args(GravityUnit))
        within("--density", self.ground_kg_m3, *GROUND_DENSITIES_KG_M3, "kg/m³")
        within("--sensor-height", self.sensor_height, 0, HIGHEST_SENSOR_M, "m")
        one_of("--lines", self.lines or "shared", get_args(Lines))
        within("--utc-offset", self.utc_offset, -12, 14, "hours")
        within("--scale", self.scale, 1e-6, 1e3, "mGal per unit")
        for spacing in self.spacing or ():
            within("--spacing", spacing, 1e-3, 1e4, "m")
        if self.position is not None:
            within("The latitude of --position", self.position[0], -90, 90, "degrees")
            within("The longitude of --position", self.position[1], -180, 360, "degrees")
        if self.date is not None:
            days_named(self.date)
        if self.scale is not None and self.calibration is not None:
            raise InputError("Give --scale or --calibration, not both.")
        if self.tie is not None:
            tie_named(self.tie)
            if self.crs is not None:
                raise InputError(
                    "Give --crs for map coordinates or --tie for a local grid, not both."
                )
        _ = self.fill_kg_m3, self.ground_kg_m3  # each refuses a senseless value
        if self.look_for is not None:
            shape_named(self.look_for)
        if self.depth_range is not None and not 0 <= self.depth_range[0] < self.depth_range[1]:
            raise InputError("--depth-range takes the least depth, then the greatest, as in 2 10.")

    def check_contrast(self) -> None:
        """For a single survey. Between two, such a fill is grout in place of air."""
        if self.fill_kg_m3 == self.ground_kg_m3:
            raise InputError("--fill is as dense as the ground, so it would cause no anomaly.")

    def over(self, earlier: Self) -> Self:
        """These options, and the earlier ones where these are silent."""
        said = self.stated
        # What is said now also withdraws its rival.
        for name, withdrawn in _WITHDRAWS.items():
            if said.get(name, getattr(earlier, name)) != getattr(earlier, name):
                said.setdefault(withdrawn, None)
        return replace(earlier, **said)

    def without(self, flags: Iterable[str]) -> Self:
        """With these options withdrawn. Each is named as its flag is, with or without the dashes."""
        names = [flag.lstrip("-").replace("-", "_") for flag in flags]
        for name in names:
            if name not in self.stated:
                kept = ", ".join(flag_of(one)[2:] for one in self.stated) or "none"
                raise InputError(f'"{name}" is not among the options kept, which are: {kept}.')
        return replace(self, **{name: getattr(Options, name) for name in names})

    @property
    def stated(self) -> dict[str, Any]:
        """The options that were given, by name."""
        return {k: v for k, v in vars(self).items() if v is not None and v is not False}

    @property
    def named_files(self) -> dict[str, str]:
        """Those of them that name a file."""
        return {k: v for k, v in self.stated.items() if k in FILE_OPTIONS and v}

    @property
    def files(self) -> list[str]:
        """The files that the options name."""
        table = (self.calibration or "").rpartition(":")[0]
        return [*self.named_files.values(), *filter(None, [table])]

    @property
    def ground_kg_m3(self) -> float:
        return DEFAULT_DENSITY_KG_M3 if self.density is None else density_kg_m3(self.density)

    def sensor_height_m(self, stated: float | None) -> float:
        """As given, else as the source states it, else the usual."""
        return next(
            h for h in (self.sensor_height, stated, DEFAULT_SENSOR_HEIGHT_M) if h is not None
        )

    @property
    def fill_kg_m3(self) -> float:
        return fill_density("air" if self.fill is None else self.fill)


def option_help(*groups: Group) -> dict[str, OptionHelp]:
    """The options of these groups by name. A group's switches come last in it."""
    return {
        one.name: one.metadata["help"]._replace(kind=one.type)
        for group in groups
        for one in sorted(fields(Options), key=lambda one: one.type is bool)
        if one.metadata["help"].group == group
    }


# What each command takes.
ALL_OPTIONS = option_help(*get_args(Group))
DETECT_OPTIONS = {name: said for name, said in ALL_OPTIONS.items() if said.group != "walk"}
REDUCE_OPTIONS = option_help("table", "readings", "ground")
NEXT_OPTIONS = REDUCE_OPTIONS | option_help("fill", "walk") | {"holes": ALL_OPTIONS["holes"]}
# A journal keeps a copy of each, and no output may replace one.
FILE_OPTIONS = [name for name, said in ALL_OPTIONS.items() if "FILE" in (said.metavar or "")]
PLAN_OPTIONS = {
    name: DETECT_OPTIONS[name]._replace(text=text or DETECT_OPTIONS[name].text)
    for name, text in (
        ("look_for", "cavity, tunnel or shaft. Default: cavity."),
        ("crs", None),
        ("tie", 'Put the grid on the globe by a point and a bearing: "0,0=LAT,LON x=75".'),
        ("structures", "A plan of buildings and pipes, to keep pegs off walls and allow for them."),
        ("fill", None),
        ("density", None),
        ("sensor_height", "The sensor's height above the ground. Default: 0.25."),
    )
}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_typed(name: str, value: Any) -> str:
    """An option as it stands on the command line."""
    if value is True:
        return flag_of(name)
    parts = value if isinstance(value, tuple) else [value]
    words = (f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts)
    # Double quotes, as every shell takes them.
    words = (f'"{word}"' if re.search(r"[\s;&|<>()'*?#]", word) else word for word in words)
    return f"{flag_of(name)} {(',' if name == 'spacing' else ' ').join(words)}"


def fill_density(fill: str | float) -> float:
    """In kg/m³, from a name or a number."""
    word = str(fill).strip().lower()
    try:
        density = FILLS_KG_M3[word] if word in FILLS_KG_M3 else density_kg_m3(float(word))
    except ValueError:
        raise InputError(f'--fill takes air, water or a density in kg/m³, not "{fill}".') from None
    within("--fill", density, 0, DENSEST_FILL_KG_M3, "kg/m³")
    return density


def shape_named(name: str) -> str:
    """The shape that a geometric name or a field name stands for."""
    word = name.strip().lower().replace("-", "_").replace(" ", "_")
    for shape, names in SHAPE_NAMES.items():
        if word in names:
            return shape
    known = ", ".join(f"{names[0]} (or {names[1]})" for names in SHAPE_NAMES.values())
    raise InputError(f'"{name}" is no shape. Choose {known}.')


def names_in(text: str | None) -> list[str]:
    """The items of a comma-separated option."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def days_named(text: str) -> list[datetime.date]:
    try:
        return [datetime.date.fromisoformat(name) for name in names_in(text) or [""]]
    except ValueError:
        raise InputError(
            f'--date takes YYYY-MM-DD, or several with commas; not "{text}".'
        ) from None


def within(flag: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    """Refuse a value outside its range."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(
            f"{flag} must lie between {in_figures(low)} and {in_figures(high)} {unit}".strip()
            + f", not {in_figures(value)}."
        )


def one_of(flag: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f'{flag} takes {", ".join(choices)}; not "{value}".')
