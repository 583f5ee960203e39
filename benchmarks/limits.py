"""Bury voids at the stated detection limit, in fresh noise of the same kind, and count the found."""

import argparse
from collections import defaultdict

from suites import draw, np, on_all_cores, physics, score, surveys, targets_of

import fielddetect

SUITES = ("blank", "rough-blank", "levee", "line", "far lines", "ring")


def uneven(name: str, rng: np.random.Generator) -> surveys.Survey:
    """The trials' ground under stations 1 m apart on lines 12 m apart, or around a building."""
    if name == "far lines":
        spacing, (x, y) = 1.0, surveys.lattice(4, 37, 1.0)
        x = 12 * x
    else:
        spacing, (x, y) = 2.0, surveys.lattice(16, 14, 2.0)
        outside = (np.abs(x - 15) > 8) | (np.abs(y - 13) > 6)
        x, y = x[outside], y[outside]
    x, y = rng.normal([x, y], 0.05 * spacing)
    soil = physics.soil_covariance(x, y, rng.uniform(0, 5), rng.uniform(0.7, 2), rng.uniform(6, 20))
    covariance = soil + np.eye(len(x)) * rng.uniform(2, 5) ** 2
    noise = np.linalg.cholesky(covariance) @ rng.normal(size=len(x))
    bad = rng.choice([-1, 1], len(x)) * rng.uniform(30, 150, len(x)) * (rng.random(len(x)) < 0.01)
    return surveys.Survey(x, y, spacing, noise, covariance, bad)


def trial(job: tuple[str, int, int]) -> list[tuple[str, str, float, bool]]:
    """One survey's limit for each shape, each at one of its depths."""
    suite, index, seed = job
    rng = np.random.default_rng([seed, index, SUITES.index(suite)])
    survey = draw(suite, index, seed) if suite in surveys.SUITES else uneven(suite, rng)
    x, y = survey.x, survey.y
    limits = fielddetect.detect(x, y, (survey.background + survey.blunders) / 1000).limits
    outcomes = []
    for shape in physics.SHAPES if limits else ():
        stated = [limit for limit in limits.smallest if limit.shape == shape and limit.diameter_m]
        if not stated:
            continue
        limit = stated[rng.integers(len(stated))]
        at = rng.uniform([x.min(), y.min()], [x.max(), y.max()])
        strike = {"levee": rng.uniform(-30, 30), "line": 0}.get(suite, rng.uniform(0, 180))
        peak = physics.peak(shape, limit.diameter_m / 2, limit.depth_m, -1900)
        anomaly = peak * physics.bell(shape, x - at[0], y - at[1], limit.depth_m, strike)
        noise = np.linalg.cholesky(survey.covariance) @ rng.normal(size=len(x))
        findings = fielddetect.detect(
            x, y, (noise + rng.permutation(survey.blunders) + anomaly) / 1000
        )
        survey.bodies = [surveys.Body(shape, *at, limit.depth_m, strike, anomaly)]
        tally = score.Tally()
        tally.add(survey, targets_of(findings))
        outcomes.append((suite, shape, limit.depth_m / survey.spacing, bool(tally.hits)))
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="surveys of each suite")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    args = parser.parse_args()
    jobs = [(suite, index, args.seed) for suite in args.suites for index in range(args.count)]
    found = defaultdict(list)
    for outcomes in on_all_cores(trial, jobs):
        for suite, shape, spacings, hit in outcomes:
            depth = "under 2" if spacings < 2 else "2 to 5" if spacings < 5 else "over 5"
            for key in ("all", f"ground: {suite}", f"shape: {shape}", f"spacings deep: {depth}"):
                found[key].append(hit)
    for key, hits in sorted(found.items()):
        print(f"{key:32}{100 * np.mean(hits):4.0f} % of {len(hits)}")


if __name__ == "__main__":
    main()
