"""The widest spacing at which the detector would find a given void, before any reading is taken."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.ground import Ground
from fielddetect.detection.likelihood import InverseProblem
from fielddetect.detection.sensitivity import DetectionThreshold, Sensitivity
from fielddetect.detection.stations import prepare
from fielddetect.detection.windows import WHOLE
from fielddetect.forward.ideal import peak_ugal
from fielddetect.geometry.layout import spacing_m as usual_spacing_m
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.findings import FOUND, Assumptions
from fielddetect.model.options import Options, shape_named, within
from fielddetect.model.plans import BESIDE_M, Beside, CoarseSurvey, DesignVoid, Plan
from fielddetect.model.shapes import Shape
from fielddetect.model.survey import Survey
from fielddetect.model.units import UGAL_PER_M_OF_HEIGHT, UGAL_PER_MGAL
from fielddetect.planning import layouts, limits
from fielddetect.planning.coarse import MIN_STATIONS, coarse_count, even_rows
from fielddetect.planning.layouts import Area

# Spacings are tried from the widest down, between these shares of the depth.
SPACINGS_M = np.outer(
    10.0 ** np.arange(-1, 4), [1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7.5]
).ravel()
WIDEST, CLOSEST = 1.2, 0.12
CLOSEST_M = 0.5  # a meter's tripod is about this wide
MAX_STATIONS = 20_000
JUDGED_STATIONS = 450  # of a larger layout, this patch stands for the whole
# Stations closer than this share of the depth only average the meter's noise down.
DENSE = 0.3
PLACES = 200
SOIL_DEPTH_M = 1.5
HEIGHT_SHARE = 0.5  # of the meter's noise, which height errors may add
SHALLOWER = (0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.12)
MIN_DEPTH_M = 0.75
# Of a plan's stations: with this share in all, a guided survey has learnt most of what it can of a
# clear void's cover; and above this share, it saves too little for what it could miss.
GUIDED_SHARE, WORTH_OFFERING = 1 / 3, 0.5
MIN_GUIDED = 10
DENSER = (1, 1.4, 2, 2.8)  # the coarse surveys that are tried, by their count of pegs


@dataclass(frozen=True, eq=False)
class _Trial:
    spacing_m: float
    stations: Array
    threshold: DetectionThreshold


def design_void(
    diameter: float, depth: float, noise: float, ground_noise: float, options: Options
) -> DesignVoid:
    """Lengths are m, and the noises are standard deviations in µGal."""
    within("--diameter", diameter, 0.01, 1e4, "m")
    within("--depth", depth, 0.3, 1e4, "m")
    within("--noise", noise, 0.1, 1e4, "µGal")
    within("--ground-noise", ground_noise, 0, 1e4, "µGal")
    options.check_contrast()
    shape = Shape(shape_named(options.look_for or "cavity"))
    if shape is not Shape.VERTICAL_CYLINDER and diameter / 2 > depth:
        raise InputError(
            f"A void {diameter:g} m across would stick out of the ground at --depth {depth:g}, which"
            " is to its centre. Add half its diameter to its cover."
        )
    return DesignVoid(
        shape=shape,
        diameter_m=diameter,
        depth_m=depth,
        fill_kg_m3=options.fill_kg_m3,
        density_kg_m3=options.ground_kg_m3,
        sensor_height_m=options.sensor_height_m(None),
        noise_ugal=noise,
        ground_noise_ugal=ground_noise,
    )


def design(area: Area, void: DesignVoid) -> Plan:
    peak, tried = _peak_ugal(void), []
    for trial in _trials(area, void):
        tried.append(trial)
        if limits.chance_found(trial.threshold, peak) >= FOUND:
            pegs, hours = layouts.walk(trial.stations, np.arange(len(trial.stations)))
            plan = replace(_plan(area, void, trial), feasible=True, stations=pegs, hours=hours)
            return replace(plan, coarse=_coarse(area, void, trial.stations))
    if not tried:
        raise InputError(
            f"No spacing of {CLOSEST_M:g} m or more gives {MIN_STATIONS} to {MAX_STATIONS:,}"
            f" stations here that suit a depth of {void.depth_m:g} m. The area should be at least"
            " three times as long as the void is deep; split a very large one into parts."
            + " No peg is put within a building, or beside a wall."
            * (area.built_up is not None)
        )
    best = min(tried, key=lambda trial: limits.peak_found_ugal(trial.threshold, FOUND))
    return replace(
        _plan(area, void, best),
        smallest_diameter_m=_smallest_m(best.threshold, void),
        greatest_depth_m=_greatest_depth_m(area, void),
    )


def _plan(area: Area, void: DesignVoid, trial: _Trial) -> Plan:
    return Plan(
        void=void,
        amplitude_ugal=math.copysign(_peak_ugal(void), void.fill_kg_m3 - void.density_kg_m3),
        feasible=False,
        spacing_m=trial.spacing_m,
        chance=_chance(trial.threshold, void),
        height_accuracy_m=HEIGHT_SHARE * void.noise_ugal / UGAL_PER_M_OF_HEIGHT,
        beside_structures=_beside(area, void, trial),
    )


def _beside(area: Area, void: DesignVoid, trial: _Trial) -> Beside | None:
    if area.built_up is None:
        return None
    places = area.places(PLACES * max(4, len(trial.stations) // 100))
    places = places[area.built_up.is_beside(places)]
    if not len(places):
        return None
    threshold = _threshold(area, trial.stations, trial.spacing_m, void, places)
    return Beside(
        within_m=BESIDE_M,
        chance=_chance(threshold, void),
        smallest_diameter_m=_smallest_m(threshold, void),
        unseen_m2=float(area.built_up.closed.intersection(area.outline).area),
    )


def _coarse(area: Area, void: DesignVoid, layout: Array) -> CoarseSurvey | None:
    """The fewest pegs that find some void at that depth. None if they would save little."""
    for denser in DENSER:
        count = round(denser * coarse_count(layout))
        guided = max(round(GUIDED_SHARE * len(layout)) - count, MIN_GUIDED)
        if count + guided > WORTH_OFFERING * len(layout):
            break
        rows = even_rows(layout, count)
        spacing = usual_spacing_m(*layout[rows].T)
        threshold = _threshold(area, layout[rows], spacing, void, in_gaps=True)
        if (smallest := _smallest_m(threshold, void)) is not None:
            pegs, hours = layouts.walk(layout, rows)
            return CoarseSurvey(
                stations=pegs,
                spacing_m=spacing,
                hours=hours,
                chance=_chance(threshold, void),
                smallest_diameter_m=smallest,
                guided_stations=guided,
                guided_hours=guided * hours / len(rows),
            )
    return None


def _chance(threshold: DetectionThreshold, void: DesignVoid) -> float:
    return min(limits.chance_found(threshold, _peak_ugal(void)), 0.99)


def _smallest_m(threshold: DetectionThreshold, void: DesignVoid) -> float | None:
    """The diameter that is found nine times in ten, at the void's depth."""
    assumed = Assumptions(
        density_kg_m3=void.density_kg_m3,
        fill_kg_m3=void.fill_kg_m3,
        sensor_height_m=void.sensor_height_m,
    )
    least = limits.peak_found_ugal(threshold, FOUND)
    return limits.diameter_m(void.shape, least, void.depth_m, assumed)


def _peak_ugal(void: DesignVoid) -> float:
    contrast = abs(void.fill_kg_m3 - void.density_kg_m3)
    return peak_ugal(void.shape, void.diameter_m / 2, void.depth_m, contrast)


def _greatest_depth_m(area: Area, void: DesignVoid) -> float | None:
    fits = (
        0 if void.shape is Shape.VERTICAL_CYLINDER else void.diameter_m / 2 + void.sensor_height_m
    )
    for depth in (round(share * void.depth_m, 1) for share in SHALLOWER):
        if depth < max(fits, MIN_DEPTH_M):
            break
        nearer = replace(void, depth_m=depth)
        for trial in _trials(area, nearer, stride=3):
            if limits.chance_found(trial.threshold, _peak_ugal(nearer)) >= FOUND:
                return depth
    return None


def _trials(area: Area, void: DesignVoid, stride: int = 1) -> Iterator[_Trial]:
    closest = max(min(CLOSEST * void.depth_m, area.length_m / MIN_STATIONS), CLOSEST_M)
    spacings = SPACINGS_M[
        (closest <= SPACINGS_M) & (max(WIDEST * void.depth_m, closest) >= SPACINGS_M)
    ]
    for spacing in spacings[::stride][::-1].round(3).tolist():
        if area.count_at(spacing) > 20 * MAX_STATIONS:
            return
        stations = area.stations(spacing)
        if MIN_STATIONS <= len(stations) <= MAX_STATIONS:
            yield _Trial(spacing, stations, _threshold(area, stations, spacing, void))


def _threshold(
    area: Area,
    points: Array,
    spacing_m: float,
    void: DesignVoid,
    places: Array | None = None,
    *,
    in_gaps: bool = False,
) -> DetectionThreshold:
    """Over the whole area, or at these places. `in_gaps` between few stations, it is less sure."""
    count = len(points)
    if count > JUDGED_STATIONS and spacing_m < DENSE * void.depth_m:
        points = max(area.stations(DENSE * void.depth_m), points[:MIN_STATIONS], key=len)
    tree = cKDTree(points)
    middle = points.mean(axis=0)
    if places is not None:
        middle = places[np.argmin(np.hypot(*(places - middle).T))]
    middle = points[tree.query(middle)[1]]
    patch = tree.query(middle, k=min(len(points), JUDGED_STATIONS), p=np.inf)[1]
    if places is None:
        places = area.places(round(PLACES * len(points) / len(patch)))
    share = len(patch) / len(points)
    # The patch's own rim is no rim of a much larger site.
    inner = patch if share > 0.3 else patch[: len(patch) * 2 // 3]
    places = places[np.isin(tree.query(places)[1], inner)]
    survey = Survey(x_m=points[patch, 0], y_m=points[patch, 1], anomaly_mgal=np.zeros(len(patch)))
    if area.built_up is not None:
        doubts_mgal = area.built_up.doubts_ugal(points[patch], void) / UGAL_PER_MGAL
        survey = replace(survey, shared_errors_mgal=doubts_mgal)
    stations = prepare(survey, np.arange(len(patch)))[0]
    stations = replace(stations, prior_share=math.sqrt(share) if count > WHOLE else share)
    if stations.systematic_errors.size:  # there are no readings to tell what to set those against
        stations = replace(stations, least_noise_ugal=void.noise_ugal)

    own = np.c_[stations.x, stations.y]
    soil = Ground(void.ground_noise_ugal, SOIL_DEPTH_M)
    covariance = soil.covariance(own, own, stations.spacing_m)
    covariance += (
        np.eye(len(own)) * void.noise_ugal**2 * (1 + HEIGHT_SHARE**2) * len(points) / count
    )
    covariance += stations.systematic_errors @ stations.systematic_errors.T
    local = np.column_stack(stations.frame.to_local(*places.T))
    sensitivity = Sensitivity.expecting(InverseProblem(stations), covariance)
    return sensitivity.threshold(void.shape, void.depth_m, local, np.full(len(local), not in_gaps))
