"""Where to measure, and why."""

from __future__ import annotations

from fielddetect.model.messages import counted
from fielddetect.model.plans import WALL_CLEARANCE_M, Advice, Beside, Plan, Purpose, Suggestion
from fielddetect.report.sentences.words import figure, filled, metres, noun, percent

REASONS: dict[Purpose, str] = {
    "start": "fill the largest gap: there are too few readings to say more",
    "blind_spot": "close a blind spot",
    "hint": "check a faint anomaly that may be noise",
    "confirm": "confirm or dismiss target {target}",
    "depth": "pin down the cover and depth of target {target}",
    "shape": "settle the shape of target {target}",
    "repeat": "repeat a suspect reading",
    "suspect": "see whether a suspect reading nearby is a shallow body",
    "low": "check a low that the ground cannot explain: it may be a void, so tread with care",
}
THIN_COVER = (
    "DANGER: this lies over a likely void whose cover may be thin, and the ground may give way."
)
DONE = "Done: more stations would no longer change the answer."
NOT_DONE = "Measure these next, in this order:"
NOWHERE = "No station can be suggested."
HOURS_PER_DAY = 8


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
        text += f" ({suggestion.latitude:.6f}, {suggestion.longitude:.6f})"
    return f"station {suggestion.station}, {text}" if suggestion.station else text


def next_line(advice: Advice) -> str:
    """The advice in one line, for a running recording."""
    if advice.done or not advice.stations:
        return DONE if advice.done else NOWHERE
    return f"Next: {place(advice.stations[0], advice)}. {reason(advice.stations[0])}"


def plan_headline(plan: Plan) -> str:
    void, name = plan.void, noun(plan.void.shape)
    what = f"a {name} {void.diameter_m:g} m across at {void.depth_m:g} m"
    signal = f"It gives {abs(plan.amplitude_ugal):.3g} µGal."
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
        days = f", or {figure(plan.hours / HOURS_PER_DAY)} days," * (plan.hours > HOURS_PER_DAY)
        rows = [
            ("Stations", f"{len(plan.stations):,}, with {counted(returns, 'return')} to a base"),
            (
                "Time",
                f"about {figure(plan.hours)} hours{days} with one meter, without pegging and levelling",
            ),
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


def _beside(plan: Plan, beside: Beside) -> str:
    name, least = noun(plan.void.shape), beside.smallest_diameter_m
    found = f"no {name} that fits" if least is None else f"a {name} {metres(least)} across"
    return (
        f"pegs keep {WALL_CLEARANCE_M:g} m from them. Within {beside.within_m:g} m of a wall, cellar"
        f" or pipe, the chance is {percent(beside.chance)}, and {found} is found nine times in ten."
    ) + f" The {beside.unseen_m2:,.0f} m² under buildings are not searched." * (
        beside.unseen_m2 >= 1
    )
