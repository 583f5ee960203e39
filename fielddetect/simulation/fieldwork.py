"""A crew's days on a synthetic site: what its meter reads, and where its pegs are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.model.arrays import Array
from fielddetect.model.places import COARSE_PASS, GUIDED_PASS, PASS_COLUMN
from fielddetect.model.readings import Reading
from fielddetect.model.units import DEFAULT_SENSOR_HEIGHT_M, METRES_PER_DEGREE, UGAL_PER_MGAL
from fielddetect.reduction.corrections import bouguer
from fielddetect.reduction.tide import hours_since_epoch, tide_mgal
from fielddetect.simulation.buried import answer
from fielddetect.simulation.hollows import Hollow
from fielddetect.simulation.scenario import Conditions, SyntheticSite, measured_ugal

START = datetime(2025, 5, 12, 7, 0)
PLACE = (50.77, 15.06)
BASE_NAME = "1"
BASE_MGAL = 4321.0
READING_S = 60
WALK_S = 110
READINGS_PER_VISIT = 2
STATIONS_PER_LOOP = 18
LOOPS_PER_DAY = 7
READING_NOISE_UGAL = 1.5
LEVELLING_ERROR_M = 0.003
NIGHT_STEP_UGAL = 80.0


@dataclass(frozen=True, eq=False)
class Fieldwork:
    readings: tuple[Reading, ...]
    positions_csv: str
    tare_before: str | None  # the first station read after the knock


def walk(
    site: SyntheticSite,
    conditions: Conditions,
    density_kg_m3: float,
    rng: np.random.Generator,
    *,
    nights: bool = True,
) -> Fieldwork:
    """Every station once, in loops from a base; without `nights`, in one go."""
    names, x, y = site.names, site.x_m, site.y_m
    if not site.starts_at_base:
        names, x, y = (*names, BASE_NAME), np.r_[x, x.min() - 3], np.r_[y, y.min()]
    base = 0 if site.starts_at_base else len(x) - 1
    others = [station for station in range(len(x)) if station != base]
    # Map coordinates run to millions of metres, and the site must still lie at PLACE.
    east, north = x - x.min().round(-3), y - y.min().round(-3)
    elevation = _relief(east, north, rng) if site.elevation_m is None else site.elevation_m
    latitude = PLACE[0] + north / METRES_PER_DEGREE
    longitude = PLACE[1] + east / METRES_PER_DEGREE / np.cos(np.radians(PLACE[0]))
    anomaly_ugal = np.empty(len(x))
    anomaly_ugal[: len(site.names)] = measured_ugal(site, conditions, rng)
    anomaly_ugal[base] = site.anomaly_ugal[0]
    true_mgal = (
        bouguer.normal_gravity_mgal(latitude)
        - bouguer.height_mgal_per_m(density_kg_m3) * elevation
        + anomaly_ugal / UGAL_PER_MGAL
    )
    true_mgal += BASE_MGAL - true_mgal[base]
    knocked = others[rng.integers(len(x) // 4, 3 * len(x) // 4 + 1).clip(max=len(x) - 2)]
    readings, shift_ugal = [], 0.0
    for station, clock in _visits(base, others, LOOPS_PER_DAY if nights else len(x)):
        shift_ugal += conditions.tare_ugal * (station == knocked)
        setup = rng.normal(0, conditions.noise_ugal) if station == base else 0
        for repeat in range(READINGS_PER_VISIT):
            start = clock + timedelta(seconds=repeat * (READING_S + 5))
            hours = hours_since_epoch(start) + READING_S / 7200
            tide = float(tide_mgal(np.array([hours]), np.array(PLACE[:1]), np.array(PLACE[1:]))[0])
            drift = conditions.drift_ugal_h * (hours - hours_since_epoch(START))
            drift += NIGHT_STEP_UGAL * (start - START).days * nights
            off = shift_ugal + drift + setup + rng.normal(0, READING_NOISE_UGAL)
            readings.append(
                Reading(
                    station=names[station],
                    line="1",
                    clock=start,
                    # The meter adds its own tide correction, which cancels the earth's.
                    gravity_mgal=float(true_mgal[station] + off / UGAL_PER_MGAL),
                    tide_mgal=tide,
                    tide_applied=True,
                    duration_s=READING_S,
                    sd_mgal=rng.uniform(0.012, 0.028),
                    tilt_arcsec=abs(rng.normal(0, 5)),
                    typed_position=PLACE,
                    position=(float(latitude[station]), float(longitude[station])),
                    sensor_height_m=DEFAULT_SENSOR_HEIGHT_M,
                )
            )
    levelled = elevation + rng.normal(0, LEVELLING_ERROR_M, len(x))
    rows = list(zip(names, x.tolist(), y.tolist(), levelled.tolist(), strict=True))
    pegs = {name: ((x_m, y_m), height) for name, x_m, y_m, height in rows}
    positions = _peg_list(rows, site.guided)
    # A dump has no room for comments, and an outline is too long to note from the screen.
    has_outline = any(isinstance(body, Hollow) for body in site.bodies)
    comments = ["Synthetic positions from fielddetect simulate", *answer(site.bodies) * has_outline]
    return Fieldwork(
        tuple(
            replace(r, xy_m=pegs[r.station][0], elevation_m=pegs[r.station][1]) for r in readings
        ),
        "".join(f"# {comment}\n" for comment in comments) + positions,
        names[knocked] if conditions.tare_ugal else None,
    )


def _peg_list(
    read: Sequence[tuple[str, float, float, float]], guided: Sequence[tuple[str, float, float]]
) -> str:
    """Without its guided pegs, a coarse survey would pass for a finished one."""
    header = ["station", "x_m", "y_m", "elevation_m"]
    rows = [[name, *(figure(value, 3) for value in place)] for name, *place in read]
    if guided:
        header, rows = [*header, PASS_COLUMN], [[*row, COARSE_PASS] for row in rows]
        rows += [[name, figure(x, 3), figure(y, 3), "", GUIDED_PASS] for name, x, y in guided]
    return csv_text(header, rows)


def _visits(base: int, others: list[int], loops_per_day: int) -> Iterator[tuple[int, datetime]]:
    """Station and starting time of each visit."""
    loops = [
        others[first : first + STATIONS_PER_LOOP]
        for first in range(0, len(others), STATIONS_PER_LOOP)
    ]
    for day, first in enumerate(range(0, len(loops), loops_per_day)):
        order = [base]
        for loop in loops[first : first + loops_per_day]:
            order += [*loop, base]
        for turn, station in enumerate(order):
            seconds = turn * (WALK_S + READINGS_PER_VISIT * (READING_S + 5))
            yield station, START + timedelta(days=day, seconds=seconds)


def _relief(x_m: Array, y_m: Array, rng: np.random.Generator) -> Array:
    """Gentle ground, on which the Bouguer slab holds."""
    phase = rng.uniform(0, 2 * np.pi, 2)
    swell = 0.15 * np.sin(x_m / 9 + phase[0]) + 0.1 * np.sin(y_m / 7 + phase[1])
    return np.asarray(350 + 0.004 * x_m + swell + rng.normal(0, 0.02, len(x_m)))
