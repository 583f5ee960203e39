"""The later visit less the earlier, as an ordinary survey that carries the errors of both."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry.layout import same_place_groups, spacing_m
from fielddetect.geometry.trend import robust_sd
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.change import Shifted, Unpaired
from fielddetect.model.places import LEVELLED_SD_M
from fielddetect.model.survey import Survey
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.reduction.change.evidence import USUAL_SD_UGAL
from fielddetect.reduction.change.pairing import Pairing, paired
from fielddetect.reduction.change.water import riverside_ugal
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m
from fielddetect.reduction.result import Reduction

USUAL_SD_MGAL = USUAL_SD_UGAL / UGAL_PER_MGAL
MOVED_M = 0.3  # less is the error of a tape, and about the width of the meter's tripod
NEIGHBOURS = 4
# Heights that agree to this were copied, not measured again.
COPIED_M = 0.0004
SANK_SDS, LEAST_SINKING_M = 3.5, 0.015
USUAL_SLOPE = 0.03  # of ground that a crew would call flat
# These pull alike at both visits, so that neither their model nor its doubts are wanted.
LASTING = ("terrain", "structures")


@dataclass(frozen=True, eq=False, kw_only=True)
class Difference:
    """`before`, `after` and `change` have the same rows: the paired stations, where they stand now."""

    before: Survey
    after: Survey
    change: Survey
    counts: tuple[int, int]  # of each visit's stations, paired or not
    unpaired: tuple[Unpaired, ...]
    moved: tuple[Shifted, ...]
    sank: tuple[Shifted, ...]
    levelled_twice: bool


def difference(
    before: Survey | Reduction, after: Survey | Reduction, density_kg_m3: float
) -> Difference:
    """Each visit keeps its own datum, drift and heights.

    Notes
    -----
    Ground that sank by s reads (0.3086 − 2πGρ) s mGal higher, which each visit's own heights take
    out. Where a height was only guessed, or one list served both days, the ground is taken not to
    have moved: the height corrections are undone, and their errors cancel.
    """
    bare = isinstance(before, Reduction) and isinstance(after, Reduction)
    whole = _one_row_a_place(_survey(after, bare))
    pairing = paired(_one_row_a_place(_survey(before, bare)), whole)
    old, new = pairing.before.subset(pairing.old), whole.subset(pairing.new)
    is_moved = pairing.apart_m > MOVED_M

    rise, is_levelled = _rise_m(old, new, is_moved)
    twice = bool(np.any(np.abs(rise[is_levelled & ~is_moved]) > COPIED_M))
    per_m = height_mgal_per_m(density_kg_m3)
    # A finished table without heights was corrected with some that are not known here.
    is_undone = ~is_levelled & np.isfinite(rise)
    mgal = _with_structures(new) - _with_structures(old) - per_m * np.where(is_undone, rise, 0)

    cancels = is_undone | (is_levelled & ~is_moved & (not twice))
    variance = _variance(old, cancels, per_m) + _variance(new, cancels, per_m)
    slope = _gradient(pairing.before)[pairing.old]
    variance += (pairing.apart_m * np.hypot(slope, per_m * USUAL_SLOPE * is_undone)) ** 2
    if twice:
        # Among pegs that were levelled again, one that was not may have sunk unseen.
        variance += is_undone * (per_m * 2 * LEVELLED_SD_M) ** 2
    shared = [
        _shared(given, one, with_heights=twice) for given, one in ((before, old), (after, new))
    ]
    water = riverside_ugal(new.x_m, new.y_m, mgal) / UGAL_PER_MGAL
    unlevelled = (_guessed(old) | _guessed(new)) & ~is_undone
    change = Survey(
        x_m=new.x_m,
        y_m=new.y_m,
        anomaly_mgal=mgal - np.median(mgal),
        sd_mgal=np.sqrt(variance),
        elevation_m=new.elevation_m,
        names=new.names or old.names,
        source=new.source,
        crs=new.crs,
        by_distance=new.by_distance,
        chainages=whole.chainages,
        interpolated=old.interpolated or new.interpolated,
        density_kg_m3=density_kg_m3,
        sensor_height_m=new.sensor_height_m,
        shared_errors_mgal=np.hstack([*shared, water]),
        unlevelled=unlevelled if unlevelled.any() else None,
        quality=new.quality,
        notes=new.notes,
        warnings=(*pairing.warnings, *_unlike(old, new)),
    )
    still = is_levelled & ~is_moved
    least = max(SANK_SDS * robust_sd(rise[still]), LEAST_SINKING_M) if twice else np.inf
    return Difference(
        before=replace(old, x_m=new.x_m, y_m=new.y_m),
        after=new,
        change=change,
        counts=(len(pairing.before), len(whole)),
        unpaired=_unpaired(pairing, whole),
        moved=_shifted(change, pairing.apart_m, is_moved),
        sank=_shifted(change, -rise, still & (-rise > least)),
        levelled_twice=twice,
    )


def _survey(visit: Survey | Reduction, bare: bool) -> Survey:
    """A reduction's shared errors begin with those of its drift, which `_shared` relies on."""
    if isinstance(visit, Survey):
        return visit
    survey, made, kept = visit.framed_survey(), visit.corrections, np.isfinite(visit.anomaly_mgal)
    if not bare:
        return survey
    lasting = sum(made.mgal[name][kept] for name in LASTING if name in made.mgal)
    doubts = np.nan_to_num(made.doubts_mgal[:, [name not in LASTING for name in made.doubted]])
    return replace(
        survey,
        anomaly_mgal=survey.anomaly_mgal - lasting,
        structures_mgal=None,
        corrected_for=survey.corrected_for.difference(LASTING),
        shared_errors_mgal=np.hstack([visit.drift_errors_mgal, doubts])[kept],
    )


def _shared(visit: Survey | Reduction, survey: Survey, *, with_heights: bool) -> Array:
    if survey.shared_errors_mgal is None:
        return np.zeros((len(survey), 0))
    if isinstance(visit, Reduction) and not with_heights:
        return survey.shared_errors_mgal[:, : visit.drift_errors_mgal.shape[1]]
    return survey.shared_errors_mgal


def _one_row_a_place(survey: Survey) -> Survey:
    """With the median of the repeats at one peg."""
    group = same_place_groups(survey.x_m, survey.y_m) if len(survey) else np.zeros(0, np.intp)
    _, firsts, counts = np.unique(group, return_index=True, return_counts=True)
    mgal = survey.anomaly_mgal.copy()
    for first in firsts[counts > 1]:
        mgal[first] = np.median(survey.anomaly_mgal[group == group[first]])
    return replace(survey, anomaly_mgal=mgal).subset(np.sort(firsts))


def _guessed(survey: Survey) -> Mask:
    return np.zeros(len(survey), bool) if survey.unlevelled is None else survey.unlevelled


def _rise_m(old: Survey, new: Survey, is_moved: Mask) -> tuple[Array, Mask]:
    """Each peg's rise against the usual peg's, or NaN; and where both heights were measured."""
    rise = _heights_used_m(new) - _heights_used_m(old)
    is_levelled = np.isfinite(rise) & ~_guessed(old) & ~_guessed(new)
    still = is_levelled & ~is_moved
    # Each levelling has its own datum.
    return rise - (np.median(rise[still]) if still.any() else 0), is_levelled


def _heights_used_m(survey: Survey) -> Array:
    """NaN where unknown. A table leaves guessed heights blank; if all are, they were level."""
    heights = np.full(len(survey), np.nan) if survey.elevation_m is None else survey.elevation_m
    return np.nan_to_num(heights) if _guessed(survey).all() else heights


def _with_structures(survey: Survey) -> Array:
    return survey.anomaly_mgal - (0 if survey.structures_mgal is None else survey.structures_mgal)


def _variance(survey: Survey, height_cancels: Mask, per_m: float) -> Array:
    """In mGal². Only a reduction's errors are known to hold those of its heights."""
    if survey.sd_mgal is None or not np.any(survey.sd_mgal > 0):
        return np.full(len(survey), USUAL_SD_MGAL**2)
    stated = survey.sd_mgal > 0
    variance = np.where(stated, survey.sd_mgal, np.median(survey.sd_mgal[stated])) ** 2
    if survey.height_sd_m is None:
        return np.asarray(variance)
    left = np.maximum(variance - (per_m * survey.height_sd_m) ** 2, USUAL_SD_MGAL**2)
    # A guessed height has an error of its own, which the survey does not state apart.
    left = np.where(_guessed(survey), np.median(left), left)
    return np.where(height_cancels, np.minimum(left, variance), variance)


def _gradient(survey: Survey) -> Array:
    """(n,) in mGal/m: the rms slope from each station to its neighbours."""
    points = np.c_[survey.x_m, survey.y_m]
    gaps, near = cKDTree(points).query(points, k=[*range(2, min(NEIGHBOURS + 2, len(points) + 1))])
    mgal = _with_structures(survey)
    slopes = (mgal[near] - mgal[:, None]) / np.maximum(gaps, spacing_m(*points.T) / 2)
    return np.asarray(np.sqrt(np.mean(slopes**2, axis=1)))


def _unlike(old: Survey, new: Survey) -> tuple[str, ...]:
    if ("terrain" in old.corrected_for) == ("terrain" in new.corrected_for):
        return ()
    return (
        "Only one visit is known to be corrected for terrain, so banks and slopes may look like a"
        " change. Give both as readings, or both as tables that were reduced alike.",
    )


def _unpaired(pairing: Pairing, after: Survey) -> tuple[Unpaired, ...]:
    def of(one: Survey, rows: Indices, only: Literal["before", "after"]) -> list[Unpaired]:
        return [
            Unpaired(station=_name(one, r), x=float(one.x_m[r]), y=float(one.y_m[r]), only=only)
            for r in np.setdiff1d(np.arange(len(one)), rows).tolist()
        ]

    return (*of(pairing.before, pairing.old, "before"), *of(after, pairing.new, "after"))


def _shifted(survey: Survey, by_m: Array, among: Mask) -> tuple[Shifted, ...]:
    x, y, rows = survey.x_m.tolist(), survey.y_m.tolist(), np.flatnonzero(among).tolist()
    return tuple(
        Shifted(station=_name(survey, row), x=x[row], y=y[row], by_m=float(by_m[row]))
        for row in sorted(rows, key=lambda row: -by_m[row])
    )


def _name(survey: Survey, row: int) -> str | None:
    return (survey.names[row] or None) if survey.names else None
