"""Cover, outline, volume and seconds, beside SimPEG's compact (sparse-norm) inversion.

SimPEG is given what a crew would not have: the readings without the bad ones, less the plane that
fits the ground without its voids; the noise that is then left; and the density bounds. Of the bodies
in its model, only those on a true void are scored. Ours gets the raw readings, and no options.
"""

import os

os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")})

import argparse
import io
import logging
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage
from suites import run_sites, sites, surveys

import fielddetect

# Thin layers where roofs are, so that the mesh does not set the cover's error.
LAYERS_M = np.r_[np.full(8, 0.2), 0.2 * 1.25 ** np.arange(1, 9)]
CELLS_PER_SPACING = 2
PADDING_CELLS = 1
NORMS = (0, 1, 1, 1)
# A cell is hollow above this share of the void's peak: the best for each figure, on seed 100.
HOLLOW = {
    "washout": {"cover": 0.6, "outline": 0.1, "volume": 0.1},
    "rooms": {"cover": 0.5, "outline": 0.3, "volume": 0.02},
}
COLUMNS = ("found", "cover50", "inside", "excess", "volume50")


def invert(survey: surveys.Survey) -> dict[str, np.ndarray]:
    """The share of each cell that is hollow (x, y, z upward), the cells' edges, and the CPU time."""
    import discretize
    import simpeg
    from simpeg import directives
    from simpeg.potential_fields import gravity

    simpeg.utils.get_logger().setLevel(logging.ERROR)
    plane = np.c_[np.ones_like(survey.x), survey.x, survey.y]
    regional = plane @ np.linalg.lstsq(plane, survey.background)[0]
    noise_mgal = np.std(survey.background - regional) / 1000

    start = time.process_time()
    cell = survey.spacing / CELLS_PER_SPACING
    places = (survey.x, survey.y)
    widths = [np.full(round(np.ptp(v) / cell) + 2 * PADDING_CELLS, cell) for v in places]
    corner = [(v.min() + v.max() - w.sum()) / 2 for v, w in zip(places, widths, strict=True)]
    mesh = discretize.TensorMesh([*widths, LAYERS_M[::-1]], [*corner, -LAYERS_M.sum()])
    sensors = gravity.Point(np.c_[*places, np.full(len(plane), sites.SENSOR)], "gz")
    stations = gravity.Survey(gravity.SourceField([sensors]))
    simulation = gravity.Simulation3DIntegral(
        mesh, survey=stations, rhoMap=simpeg.maps.IdentityMap(mesh), engine="choclo"
    )
    # Its gravity is positive upward, and its densities are in g/cm³.
    air = -sites.DENSITY / 1000
    data = simpeg.Data(stations, (regional - survey.clean) / 1000, standard_deviation=noise_mgal)
    compactness = simpeg.regularization.Sparse(
        mesh, norms=list(NORMS), reference_model=np.zeros(mesh.n_cells)
    )
    # The usual weights, each from the cells' size along its own axis.
    compactness.alpha_x = compactness.alpha_y = cell**2
    compactness.alpha_z = LAYERS_M[0] ** 2
    problem = simpeg.inverse_problem.BaseInvProblem(
        simpeg.data_misfit.L2DataMisfit(data, simulation),
        compactness,
        simpeg.optimization.ProjectedGNCG(
            maxIter=40, lower=air, upper=0.0, cg_maxiter=10, cg_rtol=1e-3
        ),
    )
    steps = [
        directives.UpdateSensitivityWeights(every_iteration=False),
        directives.UpdateIRLS(max_irls_iterations=15),
        directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
        directives.UpdatePreconditioner(),
    ]
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        model = simpeg.inversion.BaseInversion(problem, steps).run(np.full(mesh.n_cells, -1e-4))
    return {
        "hollow": (model / air).reshape(mesh.shape_cells, order="F"),
        "x": mesh.nodes_x,
        "y": mesh.nodes_y,
        "z": mesh.nodes_z,
        "seconds": np.array(time.process_time() - start),
        "misfit": np.array(problem.phi_d / len(plane)),
    }


def read_model(model: dict[str, np.ndarray], survey: surveys.Survey, shares: dict) -> dict:
    """The model as a result of `detect`: one target for each void that it shows."""
    hollow, x, y, z = (model[name] for name in ("hollow", "x", "y", "z"))
    volumes = hollow * np.diff(x)[:, None, None] * np.diff(y)[:, None] * np.diff(z)
    middles = np.stack(np.meshgrid(x[1:] + x[:-1], y[1:] + y[:-1], indexing="ij"), axis=-1) / 2
    misses = np.array([[[b.miss(*at) for b in survey.bodies] for at in row] for row in middles])
    targets = []
    for index, body in enumerate(survey.bodies):
        own = np.where((misses.argmin(axis=-1) == index)[..., None], hollow, 0)
        over = misses[..., index] < np.diff(x)[0] / 2
        if not own[over].any():
            continue
        cells = {name: _body_cells(own, over, share) for name, share in shares.items()}
        i, j = np.nonzero(cells["outline"].any(axis=2))
        plan = shapely.union_all(shapely.box(x[i], y[j], x[i + 1], y[j + 1]).tolist())
        plan = max(shapely.get_parts(plan), key=shapely.area)
        targets.append(
            {
                "probability": 1.0,
                "amplitude_ugal": -1.0,
                "x": body.x,
                "y": body.y,
                "cover_m": -z[1:][cells["cover"].any(axis=(0, 1))].max(),
                "outline": list(plan.exterior.coords),
                "volume_m3": volumes[cells["volume"]].sum(),
            }
        )
    return {"verdict": "anomaly" if targets else "none", "targets": targets}


def _body_cells(hollow: np.ndarray, over: np.ndarray, share: float) -> np.ndarray:
    """The joined cells that hold most of the void."""
    labels, _ = ndimage.label(hollow >= share * hollow[over].max())
    return labels == 1 + np.bincount(labels[over].ravel(), hollow[over].ravel())[1:].argmax()


def detect(survey: surveys.Survey) -> tuple[dict, float]:
    start = time.process_time()
    findings = fielddetect.detect(survey.x, survey.y, (survey.clean + survey.blunders) / 1000)
    return fielddetect.to_dict(findings), time.process_time() - start


def hollow_sites(suite: str, count: int, seed: int) -> list[sites.Site]:
    """The first sites that hold a void: an empty one has no cover to compare."""
    drawn = run_sites.draw(suite, count if suite == "washout" else 2 * count + 4, seed)
    return [site for site in drawn if site.survey.bodies][:count]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="sites of each suite")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--cache", type=Path, help="keep SimPEG's models and times in this folder")
    args = parser.parse_args()

    # Both import and compile on their first call, which is not timed.
    first = hollow_sites("rooms", 1, 100)[0].survey
    detect(first)
    is_warm = False
    print(f"{'':20}" + "".join(f"{name:>10}" for name in (*COLUMNS, "median s", "mean s")))
    for suite, shares in HOLLOW.items():
        tallies = {name: (run_sites.Tally(), []) for name in ("fielddetect", "SimPEG")}
        recalled = 0
        for index, site in enumerate(hollow_sites(suite, args.count, args.seed)):
            kept = args.cache and args.cache / f"{suite}-{args.seed}-{index}.npz"
            if kept and kept.exists():
                model, recalled = dict(np.load(kept)), recalled + 1
            else:
                is_warm = is_warm or bool(invert(first))
                model = invert(site.survey)
                if kept:
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    np.savez_compressed(kept, **model)
            theirs = read_model(model, site.survey, shares), model["seconds"]
            answers = detect(site.survey), theirs
            for (tally, times), (result, seconds) in zip(tallies.values(), answers, strict=True):
                tally.add(site, result)
                times.append(seconds)
        for name, (tally, times) in tallies.items():
            row = [*map(tally.figures().get, COLUMNS), np.median(times), np.mean(times)]
            print(f"{suite:8}{name:12}" + "".join(f"{value:10.3f}" for value in row), flush=True)
        if recalled:
            print(f"  {recalled} of SimPEG's models and times are from an earlier run")


if __name__ == "__main__":
    main()
