"""Work spread over the cores, one process to each: several files, or one survey's windows.

A bad file does not stop the rest.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.screen import Screen

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from fielddetect.detection.pipeline import Analysis
    from fielddetect.detection.windows import Runner
    from fielddetect.model.findings import Findings
    from fielddetect.model.sites import Ground
    from fielddetect.model.structures import Structure
    from fielddetect.workflows.detect import Examined


# Each worker takes about 130 MB.
MAX_WORKERS_PER_SURVEY = 2
# Starting a worker costs as much as this many windows.
MIN_WINDOWS_FOR_WORKERS = 8

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Wanted:
    """What to make of a survey beside its findings, while its workings are at hand."""

    screen: Screen | None = None  # to sketch it for
    ground: bool = False
    first_page: bool = False


@dataclass(frozen=True)
class Success:
    findings: Findings
    files: Sequence[str]  # that the options name, those kept in a journal included
    sketch: str = ""
    examined: Examined | None = None  # of a lone file only: it is too large to send back
    ground: Ground | None = None
    first_page: str = ""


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
    paths: Sequence[str], options: Options, advance: Progress, wanted: Wanted, cores: int = 0
) -> Iterator[Success | Failure]:
    """One outcome for each file, in their order. A lone file's windows share the cores instead.

    By default every core is used. With one, no process is started.
    """
    from fielddetect.report.folders import site_names

    names = site_names(paths)
    if len(paths) == 1:
        with window_runner(advance) if cores != 1 else nullcontext() as run:
            outcome = _outcome(paths[0], names[0], options, wanted, run)
        yield outcome
        return
    for drawn in filter(None, (options.known, options.structures)):
        from fielddetect.inputs.structures import read_drawing

        read_drawing(drawn)  # a bad one would fail every file in turn
    each = [options] * len(paths)
    if options.holes is not None:
        from fielddetect.inputs.holes import options_by_site

        each = options_by_site(paths, options)
    count = min(len(paths), cores or usable_cores())
    advance(0, len(paths))
    with workers(count) if count > 1 else nullcontext() as pool:
        job = partial(_brief_outcome, wanted=wanted)
        for done, outcome in enumerate((pool.map if pool else map)(job, paths, names, each), 1):
            advance(done, len(paths))
            yield outcome


def _leave_ctrl_c_to_parent() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _brief_outcome(path: str, name: str, options: Options, wanted: Wanted) -> Success | Failure:
    outcome = _outcome(path, name, options, wanted)
    return replace(outcome, examined=None) if isinstance(outcome, Success) else outcome


def _outcome(
    path: str, name: str, options: Options, wanted: Wanted, run: Runner | None = None
) -> Success | Failure:
    from fielddetect.workflows.detect import examine_source

    try:
        examined = examine_source(path, options, run)
    except InputError as error:
        message = str(error)
        return Failure(path, message if path in message else f"{path}: {message}", bad_input=True)
    except Exception as error:  # one survey that trips the program must not cost the others
        return Failure(path, f"{path}: {_fault(error)}", bad_input=False)
    return Success(
        examined.analysis.findings,
        examined.loaded.options.files,
        sketch_for(wanted.screen, examined.analysis, examined.known),
        examined,
        _ground(examined) if wanted.ground else None,
        _first_page(examined, name) if wanted.first_page else "",
    )


def _ground(examined: Examined) -> Ground | None:
    from fielddetect.planning.surveyed_ground import surveyed_ground

    try:
        return surveyed_ground(examined.analysis)
    except InputError:  # its coordinates lie off the globe, so it is listed as having no place
        return None


def _first_page(examined: Examined, name: str) -> str:
    from fielddetect.report.page.first import page_of_site

    analysis, files = examined.analysis, examined.loaded.options.files
    try:
        return page_of_site(analysis, examined.known, name, files)
    except Exception as error:  # a picture must not cost the verdict
        return page_of_site(analysis, (), name, files, no_map=f"No map: {_fault(error)}")


def sketch_for(screen: Screen | None, analysis: Analysis, known: Sequence[Structure]) -> str:
    if screen is None:
        return ""
    from fielddetect.report.sketch import sketch

    try:
        return sketch(analysis, known, screen)
    except Exception as error:  # a picture must not cost the verdict
        return f"No map: {_fault(error)}"


def _fault(error: Exception) -> str:
    return f"a fault in fielddetect ({type(error).__name__}: {error})."
