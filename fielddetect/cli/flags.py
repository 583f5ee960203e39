"""The options that commands share, declared once so that each means the same everywhere."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Literal

import typer

from fielddetect.model.options import Lines, Method, Options, Smoothing

# MERGED The options that commands share, declared once so that each means the same everywhere.
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs, one line each.")]


def flag(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _flag(kind: Any, metavar: str | None, text: str) -> Any:
    return Annotated[kind, flag(metavar, text)]


def _spacing(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        along, *across = map(float, text.split(",", 1))
    except ValueError:
        raise typer.BadParameter("give metres, as in 2, or 2,5 for lines 5 m apart.") from None
    return along, across[0] if across else along


TABLE = {
    "columns": _flag(
        str | None,
        "LIST",
        "What the table's columns hold, in order (x,y,-,gravity) or by name (gravity=CBA).",
    ),
    "units": _flag(
        Literal["mgal", "ugal", "gu"] | None,
        None,
        "The unit of gravity. Default: the file's, or mgal.",
    ),
    "crs": _flag(str | None, "CRS", "The map system of x and y, such as EPSG:32633."),
    "variable": _flag(str | None, "NAME", "Which band or variable of a grid file to read."),
}
READINGS = {
    "stations": _flag(str | None, "FILE", "The stations' names, positions and heights."),
    "station_columns": _flag(
        str | None, "LIST", "What that file's columns hold, as in name,y,x,elevation."
    ),
    "spacing": Annotated[
        str | None,
        typer.Option(
            metavar="METRES[,METRES]",
            callback=_spacing,
            help="Positions from numbers: metres per station number, and per line number.",
        ),
    ],
    "lines": _flag(
        Lines | None, None, "Whether a station number on two lines is one point or two."
    ),
    "base": _flag(
        str | None,
        "NAME[,NAME]",
        "The station that you return to, by all its names. Default: the most visited.",
    ),
    "date": _flag(str | None, "YYYY-MM-DD", "Use this day's readings only."),
    "survey": _flag(str | None, "NAME[,NAME]", "Use only these of a meter file's surveys, or all."),
    "utc_offset": _flag(float | None, "HOURS", "The meter's clock less UTC, as in 2 or -6."),
    "position": _flag(
        tuple[float, float] | None,
        "LAT LON",
        "The site in degrees, to take out the pull of sun and moon.",
    ),
    "scale": _flag(float | None, "MGAL", "What one dial unit of a field book is worth."),
    "calibration": _flag(str | None, "FILE[:METER]", "A dial meter's calibration table."),
    "observed": Annotated[
        bool,
        typer.Option("--observed", help="The table's values are not yet corrected for height."),
    ],
}
GROUND = {
    "dem": _flag(
        str | None, "FILE", "An elevation grid, to take out the pull of banks and slopes."
    ),
    "density": _flag(float | None, "KG_M3", "The ground's density in kg/m³. Default: 1900."),
    "sensor_height": _flag(
        float | None,
        "METRES",
        "The sensor's height above the ground. Default: the file's, or 0.25.",
    ),
}
FILL = {
    "fill": _flag(str | None, "air|water|KG_M3", "What fills the body, for its size. Default: air.")
}
METHOD = {
    "method": _flag(
        Method | None, None, "classic only outlines the strongest bump, real or not. Default: full."
    ),
    "smoothing": _flag(
        Smoothing | None, None, "How the classic steps smooth the map. Default: mean3."
    ),
    "look_for": _flag(str | None, "SHAPE", "Ask how likely a cavity, tunnel or shaft is here."),
    "depth_range": _flag(
        tuple[float, float] | None,
        "FROM TO",
        "Ask how likely a body is at these depths, in metres.",
    ),
}
KNOWN = {
    "known": _flag(
        str | None,
        "FILE",
        "Drains, cellars and the like (CSV or GeoJSON), to mark targets on them.",
    )
}
REDUCE = EDGES = {**TABLE, **READINGS, **GROUND}
DETECT = {**TABLE, **READINGS, **GROUND, **FILL, **METHOD, **KNOWN}

Command = Callable[..., None]


def takes(flags: dict[str, Any]) -> Callable[[Command], Command]:
    """Give a command these flags. It receives them as its `options` argument."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            command(options=Options(**{name: given.pop(name) for name in flags}), **given)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command).parameters.values()
        parameters = [p.replace(kind=keyword) for p in own if p.name != "options"] + [
            inspect.Parameter(name, keyword, default=getattr(Options, name), annotation=kind)
            for name, kind in flags.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


# MERGED The options that keep suggested stations away from places.
Avoid = Annotated[str | None, flag("FILE", "Polygons to put no station in: CSV or GeoJSON.")]
KeepOff = Annotated[
    bool, typer.Option("--keep-off", help="Suggest no station over a likely void with thin cover.")
]
