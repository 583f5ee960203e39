"""What each step saw, for `--explain`, and what was dropped, merged or mended on the way."""

from __future__ import annotations

import numpy as np

from fielddetect.detection.relief import HeightDoubt
from fielddetect.detection.solution import Solution
from fielddetect.detection.stations import HEIGHT_ERROR_UGAL_PER_M, Stations
from fielddetect.forward.bodies import MODELS
from fielddetect.model.arrays import Indices
from fielddetect.model.findings import PegToLevel, Rejected, Step, Target, UnexplainedLow
from fielddetect.model.messages import Message, in_figures, some_of
from fielddetect.model.places import MAYBE_STAFF_READINGS
from fielddetect.model.survey import Survey
from fielddetect.model.units import G_UGAL, UGAL_PER_M_OF_HEIGHT

# In units of the likely error: from here on the height effect is worth telling.
NOTABLE_HEIGHT_EFFECT = 0.5
NOTABLE_HEIGHT_UGAL = 10.0
DOUBTFUL_SCATTER = 3.3  # such a station has under a tenth of the usual weight


def layout_step(stations: Stations) -> Step:
    width, height = stations.box[1] - stations.box[0]
    extent = (
        f"on a line {in_figures(width, 4)} m long"
        if stations.is_line
        else f"over {in_figures(width, 4)} × {in_figures(height, 4)} m"
    )
    return Step(
        title="Stations",
        account=f"{len(stations)} stations {extent}, usually {in_figures(stations.spacing_m, 3)} m apart.",
    )


def fit_steps(solution: Solution) -> list[Step]:
    ground = solution.ground
    layer = f" Part of that is from a layer some {ground.layer_depth_m:,.0f} m down."
    layer *= ground.layer_ugal > 0
    steps = [
        Step(
            title="Noise model",
            account=f"Readings scatter by {in_figures(solution.reading_ugal, 2)} µGal. Uneven ground adds"
            f" {in_figures(solution.ground_ugal, 2)} µGal, with the soil's bumps"
            f" about {2 * ground.soil_depth_m:,.1f} m wide.{layer}",
        ),
        Step(
            title="Bad readings",
            account=f"{solution.rejected.sum()} left out, by comparing each with its neighbours.",
        ),
        Step(
            title="Scan",
            account="Bodies were tried at every place, depth and strike. Worth a mention:"
            f" {len(solution.candidates)}.",
        ),
    ]
    for number, candidate in enumerate(solution.candidates, 1):
        known = candidate.posterior
        shapes = "; ".join(
            f"{shape.replace('_', ' ')} at {in_figures(known.depth_m(shape), 3)} m,"
            f" weight {min(share, 0.99):.2f}"
            for shape, share in known.shape_probabilities.items()
        )
        boxed = sum(p for kind, p in known.kind_probabilities.items() if MODELS[kind].sides)
        boxes = f"Boxes have {min(boxed, 0.99):.2f} of all that weight."
        if len(candidate.draws) > 1:
            boxes += f" Its cover, outline and volume are those of {len(candidate.draws)} bodies."
        steps.append(Step(title=f"Fit of target {number}", account=f"As a {shapes}. {boxes}"))
    return steps


def on_preparation(survey: Survey, stations: Stations, merged: int, strays: Indices) -> list[str]:
    remarks = []
    if merged:
        remarks.append(f"Rows that repeat another row's position were averaged with it: {merged}.")
    if len(strays):
        places = "; ".join(survey.place(row) for row in strays)
        remarks.append(
            f"Left out, as they disagree with other repeats at the same place: {places}."
        )
    if stations.interpolated:
        remarks.append(
            "The values are too smooth to be separate readings: they look interpolated or computed."
            f" {len(stations)} nodes, {in_figures(stations.spacing_m, 3)} m apart, were taken as stations."
            " The measured stations themselves would give a surer answer."
        )
    doubtful = np.sort(stations.rows[stations.scatter > DOUBTFUL_SCATTER])
    doubtful = doubtful[~survey.poorly_levelled[doubtful]]  # their readings are not at fault
    if len(doubtful):
        remarks.append(
            "Bad readings by their own stated error, and given little weight:"
            f" {'; '.join(survey.place(row) for row in doubtful)}."
        )
    return remarks


def rejected(survey: Survey, solution: Solution) -> tuple[Rejected, ...]:
    rows, off = solution.stations.rows[solution.rejected], solution.outlier_ugal[solution.rejected]
    return tuple(
        Rejected(
            station=survey.names[row] if survey.names else None,
            x=float(survey.x_m[row]),
            y=float(survey.y_m[row]),
            off_by_ugal=float(ugal),
        )
        for row, ugal in sorted(zip(rows, off, strict=True))
    )


def pegs_to_level(survey: Survey, doubt: HeightDoubt | None = None) -> tuple[PegToLevel, ...]:
    """Those that the reduction names, and those that would settle a doubt."""
    whys = [""] * len(survey) if survey.level_again is None else list(survey.level_again)
    if doubt is not None:
        why = "no height, where relief" if doubt.are_missing else "the anomaly follows the height"
        why += " could fake or hide a void" * doubt.are_missing
        for row in doubt.rows:
            whys[row] = whys[row] or why
    return tuple(
        PegToLevel(
            station=survey.names[row] if survey.names else None,
            x=float(survey.x_m[row]),
            y=float(survey.y_m[row]),
            why=why,
        )
        for row, why in enumerate(whys)
        if why
    )


def on_solution(survey: Survey, solution: Solution) -> list[str]:
    remarks = []
    rows, off = solution.stations.rows[solution.rejected], solution.outlier_ugal[solution.rejected]
    if len(rows):
        listed = "; ".join(
            f"{survey.place(row)} ({ugal:+.0f} µGal)"
            for row, ugal in sorted(zip(rows, off, strict=True))
        )
        remarks.append(
            f"Left out as bad readings: {listed}. Measure them again: a low that repeats may be a"
            " very shallow void."
        )
    if survey.has_relief:
        size, pattern = solution.systematic_sizes[0], solution.stations.systematic_errors[:, 0]
        if abs(size) > NOTABLE_HEIGHT_EFFECT and abs(size) * np.ptp(pattern) > NOTABLE_HEIGHT_UGAL:
            remarks.append(_height_effect(size * HEIGHT_ERROR_UGAL_PER_M, survey))
    return remarks


def _height_effect(ugal_per_m: float, survey: Survey) -> str:
    seen = f"The values change by {ugal_per_m:+.0f} µGal per metre of height; that was taken out."
    density = ugal_per_m / (2 * np.pi * G_UGAL)
    if abs(density) > 3000:
        return f"{seen} They seem not to be corrected for height."
    if survey.poorly_levelled.any():  # false heights do that too, whatever the density
        return f"{seen} The heights of the pegs to level may be the cause."
    return (
        f"{seen} The ground is probably some {abs(density):.0f} kg/m³"
        f" {'denser' if density > 0 else 'lighter'} than they were reduced with."
    )


def on_lows(survey: Survey, lows: tuple[UnexplainedLow, ...]) -> Message:
    """Why the ground is not cleared, and where to measure."""

    def told(low: UnexplainedLow) -> str:
        row = int(np.argmin(np.hypot(survey.x_m - low.x, survey.y_m - low.y)))
        beyond = ", and on beyond the survey's edge there" * low.off_the_edge
        return f"within {max(low.radius_m, 1):,.0f} m of {survey.place(row).removeprefix('at ')}{beyond}"

    on_poor_heights = any(
        survey.poorly_levelled[
            np.hypot(survey.x_m - low.x, survey.y_m - low.y) <= low.radius_m
        ].any()
        for low in lows
    )
    deepest = -min(low.amplitude_ugal for low in lows)
    return Message(
        "unexplained_low",
        f"A low of about {deepest:,.0f} µGal may be a void: ordinary ground does not explain it well,"
        f" but the readings are too few to be sure. Measure more stations"
        f" {some_of(map(told, lows), 4, '; and ')}."
        + " First level the pegs named there: their heights are in doubt."
        * on_poor_heights,
    )


def on_heights(survey: Survey, stations: Stations, doubt: HeightDoubt) -> Message:
    """Why the heights leave the verdict open, and where to level."""
    if survey.level_again is not None and MAYBE_STAFF_READINGS in survey.level_again:
        return Message(
            "want_of_heights",
            "Gravity rises with the heights, where it should fall: either they are staff readings,"
            " or the ground has sunk over a void. If they are staff readings, head their column"
            " staff and give that file with --heights. If not, keep off the dip and probe it.",
        )
    if doubt.everywhere:
        return Message(
            "want_of_heights",
            "The anomaly follows the heights all over the survey, so they cannot be right, and could"
            " fake a void or hide one. Check their column, unit and sign, and that the values were"
            " not corrected for height before. Or level the pegs again.",
        )
    body = doubt.bodies[0]
    nearest = stations.rows[np.argmin(np.hypot(stations.x - body.x_m, stations.y - body.y_m))]
    is_low, cm = body.amplitude_ugal < 0, 100 * doubt.ugal / UGAL_PER_M_OF_HEIGHT
    seen = (
        f"a {'low' if is_low else 'high'} of about {doubt.ugal:,.0f} µGal near"
        f" {survey.place(nearest, at='')}"
    )
    pegs = [survey.place(row, at="").removeprefix("station ") for row in doubt.rows]
    level = f"Level pegs {some_of(pegs, 6, ', ' if survey.names else '; ')}"
    if doubt.are_missing:
        cause = (
            f"a hump of {cm:.0f} cm or a void"
            if is_low
            else f"a dip of {cm:.0f} cm, or hide a void"
        )
        text = (
            f"Heights are missing, and {seen} could be {cause}. {level}, and give the heights with"
            " --stations. If the floor is level, say so with --level-floor."
        )
    else:
        text = (
            f"The anomaly follows the heights: {seen} could be a void, or heights that are {cm:.0f}"
            f" cm too low. {level} again. If they prove right, treat it as a void under sunken ground."
        )
    return Message("want_of_heights", text)


def on_targets(targets: tuple[Target, ...]) -> list[str]:
    return [note for number, target in enumerate(targets, 1) for note in target.numbered(number)]
