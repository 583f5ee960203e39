"""The coarse survey that `plan` offers, guided on by `next`, beside the full survey and an even part.

The crew reads `plan`'s coarse pegs, then asks `next` for a batch at a time, with the unread pegs as
candidates, until the share is spent. The other surveys stand on thin cover, so guided ones are given
both ways. No reading is repeated, and the walk leaves out returns to base. The figures so far are
printed after every ten surveys.
"""

import argparse
import math
from collections import defaultdict
from functools import cache

from suites import draw, np, on_all_cores, run_sites, score, sites

import fielddetect
from fielddetect.detection.pipeline import Analysis
from fielddetect.model.options import Options
from fielddetect.planning.coarse import coarse_count, even_rows
from fielddetect.planning.next_stations import advise
from fielddetect.planning.offers import Scope
from fielddetect.planning.walk import walking_order
from fielddetect.report.records import findings_record
from fielddetect.workflows.detect import examine

# The share of the stations, and how many the crew asks for at a time.
SUITES = {"field": (1 / 5, 5), "blank": (1 / 5, 5), "washout": (1 / 3, 10)}
FIGURES = ("found", "false", "cleared", "depth50", "covered", "cover50", "cover_held", "too_thick")
BETWEEN_PRINTS = 10


def trial(job: tuple[str, int, int]) -> tuple:
    """The survey; and for each way of reading it, the findings, the stations and the metres."""
    survey, (share, batch) = draw(*job), SUITES[job[0]]
    points, mgal = np.c_[survey.x, survey.y], (survey.clean + survey.blunders) / 1000
    budget = round(share * len(points))

    @cache
    def analysis_of(*rows: int) -> Analysis:
        return examine(fielddetect.read(*points[list(rows)].T, mgal[list(rows)]), Options())

    def walked(rows: list[int]) -> tuple[list[int], float]:
        return rows, np.linalg.norm(np.diff(points[rows], axis=0), axis=1).sum()

    def guided(*, allow_thin_cover: bool) -> tuple[list[int], float]:
        rows, metres = walked(even_rows(points, coarse_count(points)).tolist())
        for batches in range(math.ceil((budget - len(rows)) / batch), 0, -1):
            left = np.setdiff1d(np.arange(len(points)), rows)
            scope = Scope(
                candidates=points[left],
                names=tuple(map(str, left)),
                allow_thin_cover=allow_thin_cover,
                start=points[rows[-1]],
            )
            advice = advise(analysis_of(*rows), scope, math.ceil((budget - len(rows)) / batches))
            rows += [int(station.station) for station in advice.stations]
            metres += advice.walk_m
        return rows, metres

    apart = np.linalg.norm(points[:, None] - points, axis=2)
    ways = {
        "full": walked([0, *(place + 1 for place in walking_order(apart))]),
        "even": walked(even_rows(points, budget).tolist()),
        "guided": guided(allow_thin_cover=True),
        "kept off": guided(allow_thin_cover=False),
    }
    return survey, {
        way: (findings_record(analysis_of(*rows).findings), len(rows), metres)
        for way, (rows, metres) in ways.items()
    }


def show(suite: str, trials: list[tuple]) -> None:
    print(f"{f'{suite}, {len(trials)}':13} stations  metres" + "".join(f"{n:>11}" for n in FIGURES))
    by_way = defaultdict(list)
    for survey, ways in trials:
        for way, outcome in ways.items():
            by_way[way].append((survey, *outcome))
    for way, outcomes in by_way.items():
        bodies, whole = score.Tally(), run_sites.Tally()
        for survey, record, *_ in outcomes:
            bodies.add(survey, record["targets"])
            whole.add(sites.Site(survey, {}, []), record)
        figures = whole.figures() | ({} if suite in sites.SITES else bodies.figures())
        stations, metres = np.mean([outcome[2:] for outcome in outcomes], axis=0)
        cells = (f"{figures[n]:11.3f}" if n in figures else f"{'-':>11}" for n in FIGURES)
        print(f"{way:13}{stations:9.0f}{metres:8.0f}{''.join(cells)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    jobs, trials = [(args.suite, index, args.seed) for index in range(args.count)], []
    for first in range(0, args.count, BETWEEN_PRINTS):
        trials += on_all_cores(trial, jobs[first : first + BETWEEN_PRINTS])
        show(args.suite, trials)


if __name__ == "__main__":
    main()
