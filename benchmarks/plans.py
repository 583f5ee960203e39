"""Survey `plan`'s layouts in synthetic ground, with the stated void anywhere, and count the found."""

import argparse
from dataclasses import replace

import shapely
from suites import np, on_all_cores, physics, score, surveys, targets_of

import fielddetect
from fielddetect.model.findings import FOUND
from fielddetect.model.options import Options
from fielddetect.planning.design import design, design_void
from fielddetect.planning.layouts import Area

YARD = Area(shapely.box(0, 0, 40, 24))
# Area, shape, diameter, depth, fill, and the range of a tunnel's strike.
CASES = {
    "cavity in a yard": (YARD, "sphere", 5, 5, "air", 0),
    "shallow cavity": (YARD, "sphere", 4, 2.5, "air", 0),
    "deep, flooded cavity": (Area(shapely.box(0, 0, 60, 50)), "sphere", 10, 10, "water", 0),
    "tunnel in a yard": (YARD, "horizontal_cylinder", 2.2, 4, "air", 90),
    "shaft in a triangle": (
        Area(shapely.Polygon([(0, 0), (50, 0), (10, 35)])),
        "vertical_cylinder",
        4.2,
        3,
        "air",
        0,
    ),
    "pipe through a levee": (
        Area.along(np.array([(0, 0), (200, 0)]), 6),
        "horizontal_cylinder",
        2.2,
        3,
        "air",
        30,
    ),
    "tunnel under a line": (
        Area.along(np.array([(0, 0), (100, 0)]), 0),
        "horizontal_cylinder",
        3,
        4,
        "air",
        0,
    ),
}


def trial(job: tuple) -> bool:
    """The trials' own soil, 5 µGal of noise, heights as planned, and one bad reading in a hundred."""
    name, plan, diameter, seed = job
    (area, shape, _, depth, _, slant), void = CASES[name], plan.void
    rng = np.random.default_rng(seed)
    x, y = np.array([(peg.x, peg.y) for peg in plan.stations]).T
    soil = physics.soil_covariance(
        x, y, void.ground_noise_ugal, rng.uniform(0.7, 2), rng.uniform(6, 20)
    )
    white = void.noise_ugal**2 + (230 * plan.height_accuracy_m) ** 2
    ugal = np.linalg.cholesky(soil + white * np.eye(len(x))) @ rng.normal(size=len(x))
    ugal += rng.choice([-1, 1], len(x)) * rng.uniform(30, 150, len(x)) * (rng.random(len(x)) < 0.01)
    at, strike = rng.choice(area.places(2000)), rng.uniform(-slant, slant)
    peak = physics.peak(shape, diameter / 2, depth, void.fill_kg_m3 - void.density_kg_m3)
    anomaly = peak * physics.bell(shape, x - at[0], y - at[1], depth, strike)
    body = surveys.Body(shape, *at, depth, strike, anomaly)
    tally = score.Tally()
    findings = fielddetect.detect(x, y, (ugal + anomaly) / 1000)
    tally.add(surveys.Survey(x, y, plan.spacing_m, ugal, soil, 0 * x, [body]), targets_of(findings))
    return bool(tally.hits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--coarse", action="store_true", help="the coarse pegs, and the void that they are to find"
    )
    args = parser.parse_args()
    for number, (name, (area, shape, diameter, depth, fill, _)) in enumerate(CASES.items()):
        plan = design(area, design_void(diameter, depth, 5, 3, Options(look_for=shape, fill=fill)))
        if not plan.feasible:
            print(f"{name:22} cannot be found")
            continue
        if args.coarse:
            if plan.coarse is None:
                print(f"{name:22} has no coarse survey")
                continue
            first, diameter = plan.coarse, plan.coarse.smallest_diameter_m
            plan = replace(plan, stations=first.stations, spacing_m=first.spacing_m, chance=FOUND)
        jobs = [(name, plan, diameter, (args.seed, number, n)) for n in range(args.count)]
        found = np.mean(on_all_cores(trial, jobs))
        print(
            f"{name:22} {len(plan.stations):4} stations, void {diameter:4.1f} m:"
            f" stated {100 * plan.chance:.0f} %, found {100 * found:.0f} %",
            flush=True,
        )


if __name__ == "__main__":
    main()
