"""Whole commands on synthetic sites, as ratios within one run: on all cores, then pinned to one.

One core stands in for a weak laptop. It is no measurement of one.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import large_sites
from timing import FIELDDETECT, as_installed, cost, costs, fielddetect

# Columns, rows and bodies: 1,000 stations, then ten times as many.
SCALES = {"area": ((40, 25, 1), (100, 100, 12)), "5 km levee": ((250, 4, 1), (2500, 4, 12))}


def small(folder: Path) -> None:
    names = ("a.csv", "exact.csv", "b.csv", "dump.txt", "pegs.csv")
    site, exact, grid, dump, pegs = (str(folder / name) for name in names)
    layout = ("--size", 100, 100, "--spacing", 4, "--body", "cavity,depth=12,radius=6")
    fielddetect("simulate", "-o", site, *layout)
    fielddetect("simulate", "-o", exact, *layout, "--noise=0", "--ground-noise=0", "--bad-share=0")
    fielddetect("simulate", "-o", grid, "--size", 38, 38)
    fielddetect(
        "simulate", "-o", dump, "--meter", "scintrex-cg5", "--stations", pegs, "--size", 135, 136
    )
    commands = {
        "detect, 676 stations": ["detect", site],
        "the same, noise-free": ["detect", exact],
        "next, 400 stations": ["next", grid],
        "reduce, 10,000 readings": [
            "reduce",
            dump,
            "--stations",
            pegs,
            "-o",
            str(folder / "c.csv"),
        ],
        "--help": ["--help"],
    }
    harmonica = [sys.executable, "-c", "import harmonica"]
    peer, *own = costs([harmonica, *([*FIELDDETECT, *words] for words in commands.values())], 7)
    print(f"{'import harmonica':28}{peer}")
    for name, spent in zip(commands, own, strict=True):
        print(f"{name:28}{spent}  {spent.seconds / peer.seconds:.2f} of that import", flush=True)


def large(folder: Path) -> None:
    for name, sizes in SCALES.items():
        first = None
        for size in sizes:
            site = large_sites.make(*size, seed=0)
            command = [*FIELDDETECT, "detect", site.write(folder / "large.csv"), "--json"]
            spent = cost(command, 1 if first else 3)
            first = first or spent
            found, false = site.score(json.loads(spent.output)["targets"])
            print(
                f"{f'{name}, {len(site.x):,} stations':28}{spent}  {spent.seconds / first.seconds:4.1f} ×;"
                f" found {found} of {len(site.bodies)}, {false} false",
                flush=True,
            )


def main() -> None:
    as_installed()
    cores = os.sched_getaffinity(0)
    for used in (cores, {min(cores)}):
        os.sched_setaffinity(0, used)
        print(f"Cores: {len(used)}")
        with tempfile.TemporaryDirectory() as scratch:
            small(Path(scratch))
            large(Path(scratch))


if __name__ == "__main__":
    main()
