"""Bodies found and false alarms for each 1,000 stations, as synthetic sites grow."""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import large_sites
from suites import np, on_all_cores, targets_of

import fielddetect

# Columns, rows and sites. Every second site is empty; the rest hold 1.2 bodies to 1,000 stations.
SIZES = ((16, 16, 240), (40, 25, 60), (100, 100, 6), (250, 4, 60), (2500, 4, 6))


def trial(job: tuple[int, int, int]) -> tuple[int, int, int]:
    columns, rows, seed = job
    count = seed % 2 * max(1, round(1.2 * columns * rows / 1000))
    site = large_sites.make(columns, rows, count, 100 + seed)
    return count, *site.score(targets_of(fielddetect.detect(site.x, site.y, site.ugal / 1000)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1, help="of the sites, for a shorter run")
    share = parser.parse_args().share
    for columns, rows, most in SIZES:
        sites = max(2, round(share * most))
        buried, found, false = np.sum(
            on_all_cores(trial, [(columns, rows, s) for s in range(sites)]), axis=0
        )
        print(
            f"{sites} sites of {columns} × {rows}: found {found} of {buried};"
            f" {false} false, or {1000 * false / (sites * columns * rows):.3f} to 1,000 stations",
            flush=True,
        )


if __name__ == "__main__":
    main()
