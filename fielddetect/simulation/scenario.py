"""What a user asks to have simulated, and the synthetic site that this describes.

The pegs are one of the usual layouts, or a crew's own station list. The site has soil, a regional
slope and bodies whose truth is known. It can be written as a reduced station table, with that
truth in its comments.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import load
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.options import one_of, within
from fielddetect.model.readings import station_key
from fielddetect.model.survey import MAX_STATIONS
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.simulation.buried import Buried, answer, described

PEG_ERROR = 0.04  # in spacings
REGIONAL_UGAL_PER_M = 0.5
# The soil is a layer of random density between these depths.
SOIL_DEPTHS_M = (1.0, 10.0)
SOIL_WAVES = 600
OUTLIER_UGAL = (40.0, 150.0)

# Length and width in metres.
LAYOUTS = {"grid": (30.0, 24.0), "levee": (120.0, 6.0), "line": (80.0, 0.0)}
SPACING_M = 2.0
# Each station of a stream takes typing, so its site is a short line.
STREAM_SIZE = (36.0, 0.0)
MIN_STATIONS = 3
OWN_LIST = "To survey a list of your own, give it as --layout-from."
# No meter's delimiter can split such a name.
_PLAIN_NAME = re.compile(r"\w[\w.-]*")
_KEYPAD_NAME = re.compile(r"[0-9]{1,6}")


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How the readings are spoilt."""

    noise_ugal: float = 3.0
    ground_ugal: float = 2.0
    bad_share: float = 0.01
    drift_ugal_h: float = 15.0
    tare_ugal: float = 60.0

    def __post_init__(self) -> None:
        within("--noise", self.noise_ugal, 0, 1e4, "µGal")
        within("--ground-noise", self.ground_ugal, 0, 1e4, "µGal")
        within("--drift", self.drift_ugal_h, -1e4, 1e4, "µGal an hour")
        within("--tare", self.tare_ugal, -1e5, 1e5, "µGal")
        within("--bad-share", self.bad_share, 0, 0.5)


@dataclass(frozen=True, eq=False, kw_only=True)
class SyntheticSite:
    """Stations in walking order, and the anomaly that a perfect meter would find at each."""

    names: tuple[str, ...]
    x_m: Array
    y_m: Array
    anomaly_ugal: Array
    bodies: tuple[Buried, ...]
    starts_at_base: bool = False  # if not, the base is a further peg beside the site
    elevation_m: Array | None = None  # where a list gives them
    guided: tuple[tuple[str, float, float], ...] = ()  # name, x and y of a list's pegs left unread


def lay_out(
    length_m: float, width_m: float, spacing_m: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Lines walked to and fro, pegged by tape. A width of 0 gives one line."""
    within("--spacing", spacing_m, 0.05, 1e4, "m")
    within("--size", length_m, spacing_m, 1e6, "m")
    within("--size", width_m, 0, 1e6, "m")
    along, lines = int(length_m / spacing_m + 1e-9) + 1, int(width_m / spacing_m + 1e-9) + 1
    if along * lines > MAX_STATIONS:
        raise InputError(
            f"{along * lines:,} stations are more than {MAX_STATIONS:,}. Widen --spacing."
        )
    x, y = np.meshgrid(np.arange(along) * spacing_m, np.arange(lines) * spacing_m)
    x[1::2] = x[1::2, ::-1]
    stray = rng.normal(0, PEG_ERROR * spacing_m, (2, x.size))
    return (x.ravel() + stray[0]).round(2), (y.ravel() + stray[1] * (lines > 1)).round(2)


def make_site(
    x_m: Array, y_m: Array, bodies: Sequence[Buried], ground_ugal: float, rng: np.random.Generator
) -> SyntheticSite:
    """The anomaly at n stations: a random plane, uneven soil and the bodies.

    Parameters
    ----------
    x_m, y_m : (n,) array
        East and north, in walking order. The stations are numbered from 101.
    bodies : sequence of Body or Hollow
        What is buried.
    ground_ugal : float
        Standard deviation of the soil's gravity.
    """
    slope = rng.normal(0, REGIONAL_UGAL_PER_M, 2)
    regional = slope[0] * (x_m - x_m.mean()) + slope[1] * (y_m - y_m.mean())
    buried = sum(body.anomaly_ugal(x_m, y_m) for body in bodies)
    return SyntheticSite(
        names=tuple(str(101 + index) for index in range(len(x_m))),
        x_m=x_m,
        y_m=y_m,
        anomaly_ugal=regional + ground_ugal * _soil(x_m, y_m, rng) + buried,
        bodies=tuple(bodies),
    )


def measured_ugal(site: SyntheticSite, conditions: Conditions, rng: np.random.Generator) -> Array:
    """The site's anomaly with the meter's noise and the odd bad reading."""
    count = len(site.x_m)
    outliers = rng.choice([-1, 1], count) * rng.uniform(*OUTLIER_UGAL, count)
    outliers *= rng.random(count) < conditions.bad_share
    return np.asarray(site.anomaly_ugal + rng.normal(0, conditions.noise_ugal, count) + outliers)


def station_table(site: SyntheticSite, measured_ugal: Array, seed: int) -> str:
    comments = [f"Synthetic survey from fielddetect simulate, seed {seed}", *answer(site.bodies)]
    rows = zip(site.names, site.x_m, site.y_m, measured_ugal / UGAL_PER_MGAL, strict=True)
    lines = [
        *(f"# {comment}" for comment in comments),
        "station,x_m,y_m,anomaly_mgal",
        *(f"{name},{x:.2f},{y:.2f},{mgal:.4f}" for name, x, y, mgal in rows),
    ]
    return "\n".join(lines) + "\n"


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
        one_of("--layout", "grid" if self.layout is None else self.layout, tuple(LAYOUTS))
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
        """The list is in walking order, and its first station is the base, as in a plan.

        Its guided pegs are left for `next` to choose from.
        """
        found = read_positions(load(path))
        read = np.ones(len(found.x), dtype=bool) if found.is_guided is None else ~found.is_guided
        names, warnings = tuple(compress(found.names or (), read)), found.warnings
        x, y = found.x, found.y
        if problem := _problem(names, numbers_only):
            raise InputError.at(path, None, problem)
        if found.geographic:
            from fielddetect.geometry.projection import project

            x, y, crs = project(x, y)
            warnings = (*warnings, f"The synthetic site is in metres of {crs}.")
        guided = tuple(compress(zip(found.names or (), x, y, strict=True), ~read))
        x, y, elevation = x[read], y[read], found.elevation_m[read]
        # A station, since the middle of a bent levee's outline lies off the levee.
        middle = np.argmin(np.hypot(x - x.mean(), y - y.mean()))
        bodies = self._bodies((float(x[middle]), float(y[middle])), density_kg_m3)
        heights = elevation if np.isfinite(elevation).all() else None
        site = replace(make_site(x, y, bodies, self.ground_noise, rng), guided=guided)
        return replace(site, names=names, elevation_m=heights, starts_at_base=True), warnings

    def _bodies(self, middle_m: tuple[float, float], density_kg_m3: float) -> list[Buried]:
        """One cavity, unless others are described."""
        wanted = (text for text in self.body or ["cavity"] if text.lower() != "none")
        return [described(text, middle_m, density_kg_m3) for text in wanted]


def _soil(x_m: Array, y_m: Array, rng: np.random.Generator) -> Array:
    """Gravity of uneven soil, with unit variance, as a sum of waves: any site size costs alike."""
    # A sheet of random density at depth z has the power spectrum exp(-2kz), and variance 1/z².
    depth = 1 / rng.uniform(1 / SOIL_DEPTHS_M[1], 1 / SOIL_DEPTHS_M[0], SOIL_WAVES)
    wavenumber = rng.gamma(2, 1 / (2 * depth))
    bearing, phase = rng.uniform(0, 2 * np.pi, (2, SOIL_WAVES))
    total = np.zeros(len(x_m))
    for k, angle, shift in zip(wavenumber, bearing, phase, strict=True):
        total += np.cos(k * (x_m * np.cos(angle) + y_m * np.sin(angle)) + shift)
    return np.asarray(total * np.sqrt(2 / SOIL_WAVES))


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
