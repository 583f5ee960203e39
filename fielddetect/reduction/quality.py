"""How good the day's work was: figures and warnings for the crew."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fielddetect.model.messages import counted, some_of
from fielddetect.model.quality import Dropped, Quality, Run, Tare
from fielddetect.model.readings import Reading
from fielddetect.reduction.drift import (
    BENDS_UGAL_H,
    SCALE_SD,
    Adjustment,
    Jump,
)
from fielddetect.reduction.knocks import Knock, open_tares
from fielddetect.reduction.tares import MIN_JUMP_BY_GROUND_UGAL
from fielddetect.reduction.tide import Tide
from fielddetect.reduction.visits import MOVED_UGAL

# A meter in order drifts under 1 mGal a day once the right tide is out.
LARGE_DRIFT_UGAL_H = 40.0
SIGNIFICANT_DRIFT_UGAL = 30.0
POOR_REPEATS_UGAL = 15.0
# Repeats check a run's drift if they narrow what it could be to this share.
CHECKED_SHARE = 0.1
SHAKY_UGAL = 8.0


def assess(
    adjustment: Adjustment,
    names: Sequence[str],
    base: int,
    first_readings: Sequence[Reading],
    dropped: Sequence[Dropped],
    unread: Sequence[str],
    steps: Sequence[tuple[str, str, float]],
    knocks: Sequence[Knock],
) -> Quality:
    """`first_readings` holds one for each visit; `unread` are stations with no good reading."""
    visits = adjustment.network.visits
    again = dict.fromkeys(unread, "no good reading")
    unsettled = open_tares(adjustment, knocks, names)
    again |= {name: "beside a possible knock" for tare in unsettled for name in tare.repeat}
    again |= {name: "beside an unexplained step" for step in steps for name in step[:2]}
    tares = []
    for jump, size in zip(adjustment.jumps, adjustment.jump_ugal, strict=True):
        likely = jump.visits[jump.chances > 0.1 * jump.chances.max()]
        if jump.is_tare:
            after, before = (names[visits.station[v]] for v in (likely.min() - 1, likely.max()))
            tares.append(Tare(ugal=float(size), after=after, before=before))
            for visit in np.arange(likely.min(), likely.max()):
                again.setdefault(names[visits.station[visit]], "near a tare")
        elif (visits.station == (station := visits.station[jump.likeliest])).sum() < 3:
            again[names[station]] = f"its two visits differ by {abs(size):.0f} µGal"
    alone = ~adjustment.network.repeated
    for visit in np.flatnonzero(
        alone & (visits.variance > max(SHAKY_UGAL, 3 * visits.scatter_ugal) ** 2)
    ):
        spread = np.ptp(visits.off_ugal[visits.of_reading == visit])
        why = f"its readings differ by {spread:.0f} µGal" if spread else "the meter was shaken"
        again.setdefault(names[visits.station[visit]], why)
    return Quality(
        base=names[base],
        readings=int((visits.of_reading >= 0).sum()),
        visits=len(visits),
        runs=tuple(
            _run(adjustment, run, base, first_readings) for run in range(visits.run.max() + 1)
        ),
        drift_bends=adjustment.bend_ugal_h > min(BENDS_UGAL_H),
        repeatability_ugal=_repeatability(adjustment),
        tares=tuple(tares),
        dropped=tuple(dropped),
        measure_again=again,
        open_tares=unsettled,
    )


def unexplained_steps(
    adjustment: Adjustment, suspects: Sequence[Jump], names: Sequence[str]
) -> list[tuple[str, str, float]]:
    """The stations either side of each large step that may be a tare or ground, and its size."""
    station = adjustment.network.visits.station
    return [
        (names[station[step.likeliest - 1]], names[station[step.likeliest]], step.prior_ugal)
        for step in suspects
        if abs(step.prior_ugal) > max(MIN_JUMP_BY_GROUND_UGAL, 3 * step.prior_sd_ugal)
    ]


def step_warning(after: str, before: str, ugal: float) -> str:
    return (
        f"The readings step by about {ugal:+.0f} µGal between stations {after} and {before}. That is"
        " a knock to the meter, or the side of a long body, which may be missed until you measure"
        " both again."
    )


def scale_warnings(adjustment: Adjustment, first_readings: Sequence[Reading]) -> list[str]:
    """Of each meter whose scale differs from the busiest one's, or might, by enough to matter."""
    network, warnings = adjustment.network, []
    for meter, at in zip(network.scaled, np.flatnonzero(network.kinds == "scale"), strict=True):
        own = np.flatnonzero(network.visits.meter == meter)
        name = first_readings[own[0]].meter or "the unnamed meter"
        scale, span = adjustment.unknowns[at], np.ptp(network.visits.ugal[own])
        sd = adjustment.sd_of((np.arange(len(adjustment.unknowns)) == at) * 1.0)
        if sd > SCALE_SD / 2 and sd * span > SHAKY_UGAL:
            warnings.append(
                f"The scale of {name} is unchecked, so its stations may be {sd * span:.0f} µGal"
                " off, and a step to the rest is not taken for ground. Read the base and two"
                " stations on the site with every meter."
            )
        elif abs(scale) > 2 * sd and abs(scale) * span > SHAKY_UGAL:
            warnings.append(
                f"The scale of {name} differs by {100 * scale:+.2f} % from that of the meter with"
                " the most visits. That was taken out."
            )
    return warnings


def warnings_on(quality: Quality, tide: Tide, moved: Sequence[str] = ()) -> list[str]:
    """`moved` are the stations under whose name the meter seems to have stood in several places."""
    warnings = []
    if quality.dropped:
        listed = (f"station {d.station} at {d.clock:%H:%M:%S} ({d.why})" for d in quality.dropped)
        warnings.append(
            f"Dropped {counted(len(quality.dropped), 'reading')}: {some_of(listed, 10, '; ')}."
        )
    warnings += [
        f"A tare: the meter jumped by {tare.ugal:+.0f} µGal {tare.moment()}, as after a knock."
        " The jump was taken out."
        for tare in quality.tares
    ]
    warnings += [
        f"Not settled: {tare.question()}. It is allowed for, so a long body along the walk there"
        f" may be missed. Measure these again: {some_of(tare.repeat)}."
        for tare in quality.open_tares
    ]
    unchecked = [
        run for run in quality.runs if run.drift_ugal_per_h is None and run.unchecked_visits > 1
    ]
    if unchecked:
        when = (
            ""
            if len(quality.runs) == 1
            else " on " + some_of(f"{r.start:%Y-%m-%d}" for r in unchecked)
        )
        warnings.append(
            f"Drift is unchecked{when}: no station was measured twice, well apart in time. A slow"
            " change along the walk may be the meter, and is not taken for ground. Return to the base."
        )
    if late := sum(r.unchecked_visits for r in quality.runs if r.drift_ugal_per_h is not None):
        warnings.append(
            f"The loop is not closed: drift is carried on, unchecked, over {counted(late, 'visit')}"
            " after the last repeat. Return to the base."
        )
    if moved:
        return [
            f"The readings at station {some_of(moved)} step by over {MOVED_UGAL:.0f} µGal again and"
            " again, as if several places had the same name. If the meter was moved and the name"
            " not changed, give each place its own, and reduce again.",
            *warnings,
        ]
    return warnings + _implausible(quality, tide)


def _run(adjustment: Adjustment, run: int, base: int, first_readings: Sequence[Reading]) -> Run:
    network, visits = adjustment.network, adjustment.network.visits
    inside = np.flatnonzero(visits.run == run)
    at_base = inside[visits.station[inside] == base]
    hours = float(np.ptp(visits.hours[inside]))
    change = np.zeros(len(adjustment.unknowns))
    change[: len(network.kinds)] = network.columns[inside[-1]] - network.columns[inside[0]]
    change[np.flatnonzero(network.kinds == "scale")] = 0
    checked = adjustment.sd_of(change) < CHECKED_SHARE * adjustment.rate_ugal_h * hours
    last = visits.hours[inside][network.repeated[inside]].max(initial=-np.inf)
    late = visits.hours[inside] > last
    first = first_readings[inside[0]]
    return Run(
        meter=first.meter,
        start=first.clock,
        hours=hours,
        closure_ugal=float(np.diff(visits.ugal[at_base[[0, -1]]])[0]) if len(at_base) > 1 else None,
        drift_ugal_per_h=float(change @ adjustment.unknowns / hours) if checked else None,
        unchecked_visits=int(late.sum()) if checked else len(inside),
    )


def _repeatability(adjustment: Adjustment) -> float | None:
    """Standard deviation of one visit, from the repeats that the drift did not use up."""
    network, design = adjustment.network, adjustment.design
    used = np.trace(adjustment.response(design))
    spare = len(design) - len(np.unique(network.visits.station[network.repeated])) - used
    return float(np.sqrt((adjustment.residual_ugal**2).sum() / spare)) if spare > 0.7 else None


def _implausible(quality: Quality, tide: Tide) -> list[str]:
    rates = [
        run.drift_ugal_per_h
        for run in quality.runs
        if run.drift_ugal_per_h and abs(run.drift_ugal_per_h) * run.hours > SIGNIFICANT_DRIFT_UGAL
    ]
    fastest = max(rates, key=abs, default=0)
    if abs(fastest) > LARGE_DRIFT_UGAL_H:
        seen = f"The drift is implausibly large: {fastest:+.0f} µGal an hour."
    elif (quality.repeatability_ugal or 0) > POOR_REPEATS_UGAL:
        seen = f"Repeats differ by {quality.repeatability_ugal:.0f} µGal, even with the drift out."
    else:
        return []
    if not tide.computed or tide.site is None:
        return [f"{seen} Part of that may be the tide, which was not worked out."]
    advice = f"{seen} The tide may be wrong: it was worked out for a clock on UTC{tide.zone_h:+g}."
    local = round(((tide.site[1] + 180) % 360 - 180) / 15)
    if tide.zone_h not in (local, local + 1):
        advice += f" If the clock ran on local time, try --utc-offset {local} or {local + 1}."
    else:
        advice += " If it ran on another zone, give --utc-offset."
    place = f"latitude {tide.site[0]:.1f}, longitude {tide.site[1]:.1f}"
    return [f"{advice} If the site is not at {place}, give --position."]
