"""What a user asks to have simulated, and the site that this describes.

The pegs are one of the usual layouts, or a crew's own station list.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import load
from fielddetect.forward.bodies import Body
from fielddetect.forward.ideal import peak_ugal
from fielddetect.model.errors import InputError
from fielddetect.model.options import fill_density, shape_named, within
from fielddetect.model.readings import station_key
from fielddetect.model.shapes import Shape
from fielddetect.model.survey import MAX_STATIONS
from fielddetect.simulation.site import Conditions, SyntheticSite, lay_out, make_site

# Length and width in metres.
LAYOUTS = {"grid": (30.0, 24.0), "levee": (120.0, 6.0), "line": (80.0, 0.0)}
SPACING_M = 2.0
# Each station of a stream takes typing, so its site is a short line.
STREAM_SIZE = (36.0, 0.0)
MIN_STATIONS = 3
OWN_LIST = "To survey a list of your own, give it as --layout-from."
_EXAMPLE = "as in tunnel,x=12,y=10,depth=4,radius=1.2,strike=30,fill=water"
# No meter's delimiter can split such a name.
_PLAIN_NAME = re.compile(r"\w[\w.-]*")
_KEYPAD_NAME = re.compile(r"[0-9]{1,6}")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The flags of `simulate`. Those that contradict each other are refused on creation."""

    output: str | None
    body: list[str] | None
    layout: str | None
    size: tuple[float, float] | None
    spacing: float | None
    layout_from: str | None
    noise: float
    ground_noise: float
    bad_share: float
    meter: str | None
    stations: str | None
    drift: float
    tare: float | None
    seed: int
    speed: float | None
    faults: str | None
    socket: bool
    json: bool

    def __post_init__(self) -> None:
        live = {
            "--speed": self.speed is not None,
            "--faults": self.faults,
            "--socket": self.socket,
            "--json": self.json,
        }
        for name, given in live.items():
            if given and (self.meter is None or self.output is not None):
                raise InputError(
                    f"{name} is for a meter on a port. Give --meter, and leave out -o."
                )
        if self.layout_from is not None and (self.layout or self.size or self.spacing is not None):
            raise InputError(
                "--layout-from places the stations. Leave out --layout, --size and --spacing."
            )
        if self.stations is not None and self.meter is None:
            raise InputError(f"--stations is a file that --meter writes. {OWN_LIST}")
        within("--speed", self.speed or None, 0.01, 1e9)

    def conditions(self, *, is_stream: bool) -> Conditions:
        # On a stream's short line, a tare would hide the body.
        usual_tare = 0 if is_stream else Conditions.tare_ugal
        return Conditions(
            noise_ugal=self.noise,
            ground_ugal=self.ground_noise,
            bad_share=self.bad_share,
            drift_ugal_h=self.drift,
            tare_ugal=usual_tare if self.tare is None else self.tare,
        )

    def site(
        self, density_kg_m3: float, rng: np.random.Generator, *, is_stream: bool, numbers_only: bool
    ) -> tuple[SyntheticSite, tuple[str, ...]]:
        """The site, and warnings. `numbers_only` is for a meter that takes no other names."""
        if self.layout_from is not None:
            return self._listed_site(self.layout_from, density_kg_m3, rng, numbers_only)
        usual = STREAM_SIZE if is_stream else LAYOUTS["grid"]
        length, width = self.size or (LAYOUTS[self.layout] if self.layout else usual)
        bodies = self._bodies((0.45 * length, 0.5 * width), density_kg_m3)
        x, y = lay_out(length, width, SPACING_M if self.spacing is None else self.spacing, rng)
        return make_site(x, y, bodies, self.ground_noise, rng), ()

    def _listed_site(
        self, path: str, density_kg_m3: float, rng: np.random.Generator, numbers_only: bool
    ) -> tuple[SyntheticSite, tuple[str, ...]]:
        """The list is in walking order, and its first station is the base, as in a plan."""
        found = read_positions(load(path))
        names, x, y, warnings = found.names or (), found.x, found.y, found.warnings
        if problem := _problem(names, numbers_only):
            raise InputError.at(path, None, problem)
        if found.geographic:
            from fielddetect.geometry.projection import project

            x, y, crs = project(x, y)
            warnings = (*warnings, f"The synthetic site is in metres of {crs}.")
        # A station, since the middle of a bent levee's outline lies off the levee.
        middle = np.argmin(np.hypot(x - x.mean(), y - y.mean()))
        bodies = self._bodies((float(x[middle]), float(y[middle])), density_kg_m3)
        heights = found.elevation_m if np.isfinite(found.elevation_m).all() else None
        site = make_site(x, y, bodies, self.ground_noise, rng)
        return replace(site, names=names, elevation_m=heights, starts_at_base=True), warnings

    def _bodies(self, middle_m: tuple[float, float], density_kg_m3: float) -> list[Body]:
        """One cavity, unless others are described."""
        wanted = (text for text in self.body or ["cavity"] if text.lower() != "none")
        return [_body(text, middle_m, density_kg_m3) for text in wanted]


def _body(text: str, middle_m: tuple[float, float], density_kg_m3: float) -> Body:
    """A body from `shape,key=value,...`. What is left out makes a plain case near the middle."""
    name, *settings = text.split(",")
    shape = Shape(shape_named(name))
    radius = 2.2 if shape is Shape.SPHERE else 1.2
    numbers = {
        "x": middle_m[0],
        "y": middle_m[1],
        "depth": 4.0,
        "radius": radius,
        "strike": 0.0,
    }
    fill = "air"
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key == "fill":
            fill = value
        elif key in numbers:
            numbers[key] = _number(value, text)
        else:
            raise InputError(f'--body "{text}": "{setting}" is no setting. Write it {_EXAMPLE}.')
    for key, number in numbers.items():
        within(f"--body {key}", number, 0.01 if key in ("depth", "radius") else -1e7, 1e7)
    if shape is not Shape.VERTICAL_CYLINDER and numbers["radius"] > numbers["depth"]:
        raise InputError(
            f'--body "{text}" would stick out of the ground: its radius exceeds its depth.'
        )
    contrast = fill_density(fill) - density_kg_m3
    peak = peak_ugal(shape, numbers["radius"], numbers["depth"], contrast)
    return Body(shape, numbers["x"], numbers["y"], numbers["depth"], peak, numbers["strike"] % 180)


def _number(value: str, text: str) -> float:
    try:
        return float(value)
    except ValueError:
        raise InputError(f'--body "{text}": "{value}" is no number. Write it {_EXAMPLE}.') from None


def _problem(names: tuple[str, ...], numbers_only: bool) -> str | None:
    if not MIN_STATIONS <= len(names) <= MAX_STATIONS:
        return f"--layout-from takes {MIN_STATIONS} to {MAX_STATIONS:,} named stations."
    [(name, count)] = Counter(map(station_key, names)).most_common(1)
    if count > 1:
        return f'station "{name}" is listed {count} times. Give each its own name.'
    for name in names:
        if numbers_only and not _KEYPAD_NAME.fullmatch(name):
            return (
                f'this meter names stations by whole numbers, and cannot take "{name}". Number'
                " them, or train with --meter scintrex-cg6."
            )
        if not _PLAIN_NAME.fullmatch(name):
            return f'a simulated meter cannot take the name "{name}". Use letters and digits.'
    return None
