"""Work spread over the cores, one process to each: several files, or one survey's windows.

A bad file does not stop the rest.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.screen import Screen

if TYPE_CHECKING:
    from fielddetect.detection.windows import Runner
    from fielddetect.model.findings import Findings
    from fielddetect.workflows.detect import Examined


# Each worker takes about 130 MB.
MAX_WORKERS_PER_SURVEY = 2
# Starting a worker costs as much as this many windows.
MIN_WINDOWS_FOR_WORKERS = 8

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Success:
    findings: Findings
    files: Sequence[str]  # that the options name, those kept in a journal included
    sketch: str = ""
    examined: Examined | None = None  # of a lone file only: it is too large to send back


@dataclass(frozen=True)
class Failure:
    source: str
    error: str
    bad_input: bool


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 61)  # the most that a Windows pool takes


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # A forked child could inherit a lock that the progress bar's thread holds.
    pool = ProcessPoolExecutor(count, get_context("spawn"), initializer=_leave_ctrl_c_to_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def window_runner(advance: Progress) -> Iterator[Runner]:
    """Runs one large survey's windows, and starts workers only if there are enough of those."""
    count, done = min(usable_cores(), MAX_WORKERS_PER_SURVEY), 0
    pool: Executor | None = None

    def run(work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        nonlocal pool, done
        if pool is None and count > 1 and len(jobs) >= MIN_WINDOWS_FOR_WORKERS:
            pool = stack.enter_context(workers(count))
        total = done + len(jobs) * 7 // 6  # with the coarser scales still to come
        advance(done, total)
        for result in (pool.map if pool else map)(work, *zip(*jobs, strict=True)) if jobs else ():
            done += 1
            advance(done, total)
            yield result

    with ExitStack() as stack:
        yield run


def find_in_files(
    paths: Sequence[str], options: Options, advance: Progress, screen: Screen | None = None
) -> Iterator[Success | Failure]:
    """One outcome for each file, in their order. A lone file's windows share the cores instead.

    Each is sketched if there is a `screen`.
    """
    if len(paths) == 1:
        with window_runner(advance) as run:
            outcome = _outcome(paths[0], options, screen, run)
        yield outcome
        return
    for drawn in filter(None, (options.known, options.structures)):
        from fielddetect.inputs.structures import read_drawing

        read_drawing(drawn)  # a bad one would fail every file in turn
    count = min(len(paths), usable_cores())
    advance(0, len(paths))
    with workers(count) if count > 1 else nullcontext() as pool:
        job = partial(_brief_outcome, options=options, screen=screen)
        for done, outcome in enumerate((pool.map if pool else map)(job, paths), 1):
            advance(done, len(paths))
            yield outcome


def _leave_ctrl_c_to_parent() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _brief_outcome(path: str, options: Options, screen: Screen | None) -> Success | Failure:
    outcome = _outcome(path, options, screen)
    return replace(outcome, examined=None) if isinstance(outcome, Success) else outcome


def _outcome(
    path: str, options: Options, screen: Screen | None, run: Runner | None = None
) -> Success | Failure:
    from fielddetect.workflows.detect import examine_source

    try:
        examined = examine_source(path, options, run)
    except InputError as error:
        message = str(error)
        return Failure(path, message if path in message else f"{path}: {message}", bad_input=True)
    except Exception as error:  # one survey that trips the program must not cost the others
        return Failure(path, f"{path}: {_fault(error)}", bad_input=False)
    picture = _sketch(examined, screen) if screen else ""
    return Success(examined.analysis.findings, examined.loaded.options.files, picture, examined)


def _sketch(examined: Examined, screen: Screen) -> str:
    from fielddetect.report.sketch import sketch

    try:
        return sketch(examined.analysis, examined.known, screen)
    except Exception as error:  # a picture must not cost the verdict
        return f"No map: {_fault(error)}"


def _fault(error: Exception) -> str:
    return f"a fault in fielddetect ({type(error).__name__}: {error})."
