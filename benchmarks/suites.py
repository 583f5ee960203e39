"""The synthetic surveys of ../shared/trials, analysed in this process and on all cores."""

import os
import sys
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[2] / "shared/trials"))

import numpy as np
import physics
import run_sites
import score
import sites
import surveys

from fielddetect.model.findings import Findings
from fielddetect.report.records import findings_record

__all__ = [
    "draw",
    "on_all_cores",
    "physics",
    "run_sites",
    "score",
    "sites",
    "surveys",
    "targets_of",
]


def draw(suite: str, index: int, seed: int = 0) -> surveys.Survey:
    """The survey that the trials' own runner would draw."""
    rng = np.random.default_rng([seed, zlib.crc32(suite.encode()), index])
    return surveys.SUITES[suite](rng) if suite in surveys.SUITES else sites.SITES[suite](rng).survey


def targets_of(findings: Findings) -> list[dict]:
    return findings_record(findings)["targets"]


def on_all_cores(work: Callable, jobs: Iterable) -> list:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, jobs, chunksize=2))
