"""The functions that programs call. Options have the names that they have on the command line."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fielddetect.formats.source import PathLike
from fielddetect.inputs.surveys import array_survey, load_survey, reduce_files, reduced_survey
from fielddetect.model.errors import InputError
from fielddetect.model.findings import Findings
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.reduction.result import Reduction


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

    Arrays are `read(x, y, anomaly)`, `read(distance, anomaly=anomaly)` for a line, or one table
    of such columns. Positions are metres; `anomaly` and `sd` are mGal, or what `units` says.
    """
    chosen = _options(options)
    if isinstance(source, str | os.PathLike):
        if any(given is not None for given in (y, anomaly, sd, elevation_m)):
            raise InputError("Give either a path or arrays, not both.")
        return load_survey(source, chosen).survey
    if anomaly is None:
        table = np.asarray(source)
        if y is not None or table.ndim != 2 or table.shape[1] not in (2, 3):
            raise InputError(
                "Give x, y and anomaly; or distance and anomaly=; or one table of such columns."
            )
        source, y, anomaly = table[:, 0], table[:, 1] if table.shape[1] == 3 else None, table[:, -1]
    return reduced_survey(array_survey(source, y, anomaly, sd, elevation_m, chosen), chosen)


def reduce(*paths: PathLike, **options: Any) -> Reduction:
    """One station table, with every correction, from the meter files of one site."""
    if not paths:
        raise InputError("Give the path of at least one meter file.")
    return reduce_files(paths, _options(options))


def detect(
    source: Survey | Reduction | PathLike | ArrayLike,
    y: ArrayLike | None = None,
    anomaly: ArrayLike | None = None,
    *,
    sd: ArrayLike | None = None,
    elevation_m: ArrayLike | None = None,
    **options: Any,
) -> Findings:
    """The bodies under a survey, which is a `Survey`, a `Reduction` or anything that `read` takes."""
    from fielddetect.inputs.structures import known_at
    from fielddetect.workflows.detect import examine, find_in_file

    chosen = _options(options)
    if isinstance(source, Reduction):
        source = source.survey()
    if not isinstance(source, Survey | str | os.PathLike):
        survey = read(source, y, anomaly, sd=sd, elevation_m=elevation_m, **options)
    elif any(given is not None for given in (y, anomaly, sd, elevation_m)):
        raise InputError("Give either a survey, a path or arrays; not two of them.")
    elif isinstance(source, Survey):
        survey = reduced_survey(source, chosen)
    else:
        return find_in_file(source, chosen)
    return examine(survey, chosen, known=known_at(survey, chosen.known)).findings


def _options(given: dict[str, Any]) -> Options:
    """As on the command line, a file is any path, and one spacing serves both directions."""
    plain: dict[str, Any] = {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in given.items()
    }
    if isinstance(spacing := plain.get("spacing"), int | float):
        plain["spacing"] = (spacing, spacing)
    return Options(**plain)
