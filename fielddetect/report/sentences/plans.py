"""Where to measure, and why."""

from __future__ import annotations

from fielddetect.model.findings import Findings
from fielddetect.model.messages import counted, in_figures, some_of
from fielddetect.model.plans import (
    LOOP_MINUTES,
    WALL_CLEARANCE_M,
    Advice,
    Beside,
    CoarseSurvey,
    Plan,
    Purpose,
    Suggestion,
)
from fielddetect.model.ties import is_own_grid
from fielddetect.report.sentences.coverage import share_read
from fielddetect.report.sentences.decision import what_to_do
from fielddetect.report.sentences.findings import Y_IS_NORTH, headline, tapes
from fielddetect.report.sentences.globe import may_be_off
from fielddetect.report.sentences.words import figure, filled, metres, named, noun, percent

REASONS: dict[Purpose, str] = {
    "start": "fill the largest gap: there are too few readings to say more",
    "planned": "the next unread peg of the plan",
    "blind_spot": "close a blind spot",
    "hint": "check a faint anomaly that may be noise",
    "confirm": "confirm or dismiss target {target}",
    "depth": "pin down the cover and depth of target {target}",
    "shape": "settle the shape of target {target}",
    "repeat": "repeat a suspect reading",
    "suspect": "see whether a suspect reading nearby is a shallow body",
    "low": "check a low that the ground cannot explain: it may be a void, so tread with care",
}
THIN_COVER = "It lies in the zone to keep off: the ground may give way."
ONLY_IF_ASKED = "--allow-thin-cover offers such stations, at the crew's own risk."
HOW_TO_ADD = "--add puts the new stations in the peg list, so that their readings are placed."
DONE = "Done: a few more stations would not change the answer."
DONE_OUTSIDE = "Done: a few more stations outside the zone to keep off would not change the answer."
NOWHERE = "No station can be suggested."
HOURS_PER_DAY = 8
COARSE = "coarse.csv"


def so_far(findings: Findings) -> str:
    """For a crew at work: the verdict, and the report's own instruction."""
    return f"{headline(findings)} {what_to_do(findings)}"


def reason(suggestion: Suggestion) -> str:
    text = REASONS[suggestion.purpose].format(target=suggestion.target)
    if suggestion.settles:
        text = f"read it again, to settle {suggestion.settles}: that can fake a void or hide one"
    return f"{text[0].upper()}{text[1:]}." + f" {THIN_COVER}" * suggestion.over_thin_cover


def place(suggestion: Suggestion, advice: Advice) -> str:
    text = f"x {suggestion.x:z.1f}, y {suggestion.y:z.1f}"
    if advice.by_distance:
        side = "left" if suggestion.y > 0 else "right"
        text = f"{suggestion.x:z.1f} m along the line"
        text += f", {abs(suggestion.y):.1f} m to its {side}" * (abs(suggestion.y) >= 0.05)
    if suggestion.latitude is not None:
        text += f" ({suggestion.latitude:.6f}, {suggestion.longitude:.6f}{may_be_off(advice.crs)})"
    name = f"{'new ' * suggestion.is_new}station {suggestion.station}"
    return f"{name}, {text}" if suggestion.station else text


def directions(suggestion: Suggestion, advice: Advice) -> str:
    """Where, how far, and why."""
    walk = f"{suggestion.walk_m:.0f} m to walk" if suggestion.walk_m >= 0.5 else "where you stand"
    parts = [f"{place(suggestion, advice)}; {walk}."]
    if suggestion.go_round:
        parts.append(f"Go ROUND the zone of {named('target', suggestion.go_round)}, not across it.")
    if suggestion.pegs:
        parts.append(f"Tape: {tapes(suggestion.pegs)}.")
    return " ".join(
        [*parts, reason(suggestion)]
        if suggestion.purpose != "planned" or suggestion.over_thin_cover
        else parts
    )


def before_the_list(advice: Advice) -> list[str]:
    """What comes first, and how things stand."""
    told = [*_step_off(advice), *_level_first(advice), *_settled(advice), _state(advice)]
    told += _could_miss(advice)
    if advice.stations:
        told.append(
            f"{'Then measure these' if advice.level_first else 'Measure these next'}, in this order"
            f" ({advice.walk_m:,.0f} m to walk):"
        )
    return list(filter(None, told))


def after_the_list(advice: Advice) -> list[str]:
    """What was left out, and what became of the new stations."""
    told = _left_out(advice)
    told = [" ".join([*told, ONLY_IF_ASKED])] if told else []
    told += _north(advice, advice.stations)
    if advice.added_to:
        added = counted(sum(station.is_new for station in advice.stations), "new station")
        told.append(f"Added {added} to {' and '.join(advice.added_to)}. Each needs its height.")
    elif any(station.is_new for station in advice.stations) and advice.surveyed:
        told.append(HOW_TO_ADD)
    return told


def next_line(advice: Advice) -> str:
    """The advice in few words, for a running recording."""
    if advice.done or advice.close_loop or not advice.stations:
        told = [*_level_first(advice), _state(advice), *_could_miss(advice), *_left_out(advice)]
    else:
        told = [f"Next: {directions(advice.stations[0], advice)}"]
        told += _north(advice, advice.stations[:1])
        if advice.settled:
            told.append(f"Settled: {named('target', advice.settled)}.")
        # Said when the zone is met, and not at every peg of the day.
        if advice.stations[0].go_round or advice.stands_on:
            told += _left_out(advice)
    return " ".join([*_step_off(advice), *told])


def _state(advice: Advice) -> str:
    if advice.done:
        return DONE_OUTSIDE if advice.withheld else DONE
    if advice.surveyed and advice.surveyed.unread:
        return f"Not finished: {share_read(advice.surveyed)}."
    if advice.close_loop:
        is_closed = advice.withheld or advice.stands_on
        instead = ", or an early peg if the base lies in a zone to keep off" * bool(is_closed)
        return f"Not finished: the drift is unchecked. Read the base again{instead}."
    return "" if advice.stations else NOWHERE


def _could_miss(advice: Advice) -> list[str]:
    if (limit := advice.limit) is None:
        return []
    size = "of any size" if limit.diameter_m is None else f"under {metres(limit.diameter_m)} across"
    return [
        f"These stations can miss a cavity {size} at {limit.depth_m:g} m, and a shallow void"
        " between them. If such a void matters, do not stop: only a closer survey rules it out."
    ]


def _north(advice: Advice, stations: tuple[Suggestion, ...]) -> list[str]:
    bearings = (peg for one in stations for peg in one.pegs if peg.bearing_deg is not None)
    has_compass = any(not (peg.towards or peg.away_from) for peg in bearings)
    return [f"Tapes are given {Y_IS_NORTH}."] * (has_compass and is_own_grid(advice.crs))


def _step_off(advice: Advice) -> list[str]:
    if advice.stands_on is None or any(one.over_thin_cover for one in advice.stations):
        return []
    return [f"The last station lies in the zone of target {advice.stands_on}: step off it."]


def _level_first(advice: Advice) -> list[str]:
    if not advice.level_first:
        return []
    pegs = (peg.station or f"(x {peg.x:z.1f}, y {peg.y:z.1f})" for peg in advice.level_first)
    return [f"Level first, to 1 cm: {some_of(pegs, 8)}. No gravity reading makes up for a height."]


def _settled(advice: Advice) -> list[str]:
    if advice.done or not advice.settled:
        return []
    where = "outside its zone" if advice.withheld else "on offer"
    targets = named("target", advice.settled)
    return [f"Settled: {targets}. The stations {where} would add little to that."]


def _left_out(advice: Advice) -> list[str]:
    told = []
    if advice.closed_pegs:
        pegs = counted(len(advice.closed_pegs), "unread peg")
        told.append(f"Left out, on ground to keep off: {pegs} ({some_of(advice.closed_pegs, 6)}).")
    if advice.withheld:
        aims = dict.fromkeys(
            f"settle {one.settles}"
            if one.settles
            else REASONS[one.purpose].format(target=one.target)
            for one in advice.withheld
        )
        where = "there" if told else "on the ground to keep off"
        told.append(f"A reading {where} would have helped to {some_of(aims, 3, ', and to ')}.")
    return told


def plan_headline(plan: Plan) -> str:
    void, name = plan.void, noun(plan.void.shape)
    what = f"a {name} {void.diameter_m:g} m across at {void.depth_m:g} m"
    signal = f"It gives {in_figures(abs(plan.amplitude_ugal), 3)} µGal."
    if plan.feasible:
        return f"Stations {plan.spacing_m:g} m apart find {what} nine times in ten. {signal}"
    instead = []
    if plan.smallest_diameter_m is not None:
        instead.append(f"a {name} {metres(plan.smallest_diameter_m)} across at this depth")
    if plan.greatest_depth_m is not None:
        instead.append(f"this one down to {plan.greatest_depth_m:g} m")
    other = (
        f"What can be found instead: {', or '.join(instead)}."
        if instead
        else f"No {name} that fits at this depth can be found either: use another method."
    )
    return (
        f"Gravity cannot find {what} nine times in ten, at any spacing. {signal} The chance is"
        f" {percent(plan.chance)} even with stations {plan.spacing_m:g} m apart. {other}"
    )


def plan_facts(plan: Plan) -> list[tuple[str, str]]:
    void, rows = plan.void, []
    if plan.hours is not None:
        returns = sum(peg.then_return_to is not None for peg in plan.stations)
        rows = [
            ("Stations", f"{len(plan.stations):,}, with {counted(returns, 'return')} to a base"),
            ("Time", f"{_time(plan.hours)} with one meter, without pegging and levelling"),
            ("Heights", f"level every peg to {100 * plan.height_accuracy_m:.1f} cm or better"),
        ]
    unplanned = "Walls, slopes"
    if plan.beside_structures is not None:
        rows.append(("Walls", _beside(plan, plan.beside_structures)))
        unplanned = "Slopes"
    assumed = (
        f"a meter good to {void.noise_ugal:g} µGal (--noise), {void.ground_noise_ugal:g} µGal from"
        f" uneven soil (--ground-noise), ground of {void.density_kg_m3:.0f} kg/m³ (--density), a void"
        f" that is {filled(void)} (--fill). {unplanned} and traffic add noise."
    )
    return [*rows, ("Assumed", assumed)]


def coarse_headline(coarse: CoarseSurvey) -> str:
    return (
        f"Or, to find and size a larger void sooner: read {len(coarse.stations):,} of these pegs,"
        f" about {metres(coarse.spacing_m)} apart, then some {coarse.guided_stations:,} more that"
        " `next` chooses."
    )


def coarse_facts(plan: Plan, coarse: CoarseSurvey) -> list[tuple[str, str]]:
    void, found = plan.void, _smallest(plan, coarse.smallest_diameter_m)
    # Nine in ten by the model, but trials on few stations fell short of that.
    risk = (
        f"the coarse pegs alone find {found} at {void.depth_m:g} m about eight times in ten. The"
        f" chance for one of {void.diameter_m:g} m is {percent(coarse.chance)}, and a shallow void"
        " can lie unseen between them. The ground is not cleared until every peg is read."
    )
    time = f"{_time(coarse.hours + coarse.guided_hours)} in all"
    return [("Time", f"{time}; the coarse pegs take {figure(coarse.hours)} hours"), ("Risk", risk)]


def coarse_how(offer: CoarseSurvey, coarse: str | None) -> str:
    write = "" if coarse else f"plan again with --coarse {COARSE}. Then "
    return (
        f"{write}read the coarse pegs, which head the list, and then those that `record` or `next`"
        " names. Go on after a target is settled, as another void may lie unseen. Peg"
        f" {offer.stations[0].station} is the first base: return to a base every"
        f" {LOOP_MINUTES:g} minutes, and last. Only the pegs that you read need a height."
    )


def coarse_commands(coarse: str | None) -> list[str]:
    name = f'"{coarse}"' if coarse and " " in coarse else coarse or COARSE
    return [f"fielddetect {command} READINGS --stations {name}" for command in ("next", "detect")]


def _time(hours: float) -> str:
    days = f", or {figure(hours / HOURS_PER_DAY)} days," * (hours > HOURS_PER_DAY)
    return f"about {figure(hours)} hours{days}"


def _smallest(plan: Plan, diameter_m: float | None) -> str:
    name = noun(plan.void.shape)
    return f"no {name} that fits" if diameter_m is None else f"a {name} {metres(diameter_m)} across"


def _beside(plan: Plan, beside: Beside) -> str:
    found = _smallest(plan, beside.smallest_diameter_m)
    return (
        f"pegs keep {WALL_CLEARANCE_M:g} m from them. Within {beside.within_m:g} m of a wall, cellar"
        f" or pipe, the chance is {percent(beside.chance)}, and {found} is found nine times in ten."
    ) + f" The {beside.unseen_m2:,.0f} m² under buildings are not searched." * (
        beside.unseen_m2 >= 1
    )
