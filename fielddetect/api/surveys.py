"""Read, reduce, search and compare surveys."""

from __future__ import annotations

import os
from typing import Any

from numpy.typing import ArrayLike

from fielddetect.api.arguments import (
    as_options,
    as_path,
    as_source,
    check_texts,
    from_arrays,
    takes,
)
from fielddetect.formats.source import PathLike
from fielddetect.inputs.surveys import load_survey, reduce_files, reduced_survey
from fielddetect.model.change import Comparison
from fielddetect.model.errors import InputError
from fielddetect.model.findings import Findings
from fielddetect.model.frames import with_plain_crs
from fielddetect.model.options import DETECT_OPTIONS, REDUCE_OPTIONS
from fielddetect.model.survey import Survey
from fielddetect.reduction.result import Reduction


@takes(REDUCE_OPTIONS)
def read(
    source: PathLike | ArrayLike,
    y: ArrayLike | None = None,
    anomaly: ArrayLike | None = None,
    *,
    sd: ArrayLike | None = None,
    elevation_m: ArrayLike | None = None,
    **options: Any,
) -> Survey:
    """A reduced survey from a file of any supported kind, or from arrays.

    Arrays are `read(x, y, anomaly)`, `read(distance, anomaly=anomaly)` for a
    line, or one table of such columns.

    Parameters
    ----------
    source : path, (n,) array, or (n, 2) or (n, 3) table
        A file; or x (east) or the distance along a line, in m; or a table.
    y : (n,) array, optional
        North, in m.
    anomaly, sd : (n,) array, optional
        Gravity and its standard deviation, in mGal or what `units` says.
    elevation_m : (n,) array, optional
        The ground's height.

    Returns
    -------
    Survey
        One anomaly a station.
    """
    chosen = as_options(options)
    if isinstance(source, str | os.PathLike):
        if any(given is not None for given in (y, anomaly, sd, elevation_m)):
            raise InputError("Give either a path or arrays, not both.")
        return with_plain_crs(load_survey(source, chosen).survey)
    survey = from_arrays(source, y, anomaly, sd, elevation_m, chosen)
    return with_plain_crs(reduced_survey(survey, chosen))


@takes(REDUCE_OPTIONS)
def reduce(*paths: PathLike, **options: Any) -> Reduction:
    """One station table, with every correction, from the meter files of one site.

    Parameters
    ----------
    *paths : path
        Meter dumps, field books or journals.

    Returns
    -------
    Reduction
        Each station's gravity and anomaly, and how good the readings were.
    """
    if not paths:
        raise InputError("Give the path of at least one meter file.")
    return reduce_files([as_path("Each file", path) for path in paths], as_options(options))


@takes(DETECT_OPTIONS)
def detect(
    source: Survey | Reduction | PathLike | ArrayLike,
    y: ArrayLike | None = None,
    anomaly: ArrayLike | None = None,
    *,
    sd: ArrayLike | None = None,
    elevation_m: ArrayLike | None = None,
    **options: Any,
) -> Findings:
    """The voids and dense bodies under a survey.

    Parameters
    ----------
    source : Survey, Reduction, path, (n,) array, or (n, 2) or (n, 3) table
        A survey or its file; or x (east) or the distance along a line, in m;
        or a table of x, y and anomaly, or of distance and anomaly.
    y : (n,) array, optional
        North, in m.
    anomaly, sd : (n,) array, optional
        Gravity and its standard deviation, in mGal or what `units` says.
    elevation_m : (n,) array, optional
        The ground's height.

    Returns
    -------
    Findings
        The verdict, the targets, and what could have been missed.
    """
    from fielddetect.workflows.detect import examine_source

    chosen = as_options(options)
    if not isinstance(source, Survey | Reduction | str | os.PathLike):
        source = from_arrays(source, y, anomaly, sd, elevation_m, chosen)
    elif any(given is not None for given in (y, anomaly, sd, elevation_m)):
        raise InputError("Give either a survey, a path or arrays; not two of them.")
    return with_plain_crs(examine_source(as_source(source), chosen).analysis.findings)


@takes(DETECT_OPTIONS)
def compare(
    before: Survey | Reduction | PathLike,
    after: Survey | Reduction | PathLike | None = None,
    *,
    before_heights: PathLike | None = None,
    before_stations: PathLike | None = None,
    before_date: str | None = None,
    before_survey: str | None = None,
    before_crs: str | None = None,
    output: PathLike | None = None,
    title: str | None = None,
    note: str | None = None,
    **options: Any,
) -> Comparison:
    """The mass lost or gained between two surveys of one site.

    Parameters
    ----------
    before, after : Survey, Reduction or path
        Without `after`, the last two visits in one journal or meter file.
    before_heights, before_stations : path, optional
        For the earlier visit, in place of `heights` and `stations`.
    before_date, before_survey, before_crs : str, optional
        Likewise for `date`, `survey` and `crs`.
    output : path, optional
        Where to write the report, as .html, with this `title` and `note`.

    Returns
    -------
    Comparison
        Findings on the change. "none" means no change, and never no void.
    """
    from fielddetect.workflows.compare import compare_sources
    from fielddetect.workflows.outputs import check_report

    earlier = {"heights": before_heights, "stations": before_stations, "date": before_date}
    earlier |= {"survey": before_survey, "crs": before_crs}
    check_texts(title=title, note=note)
    if output is not None:
        check_report(as_path("output", output))
    later = None if after is None else as_source(after)
    compared = compare_sources(as_source(before), later, as_options(options), as_options(earlier))
    if output is not None:
        from fielddetect.workflows.report import write_comparison

        write_comparison(compared, output, title=title, note=note)
    return with_plain_crs(compared.findings)
