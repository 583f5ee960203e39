"""A program's arguments, checked and turned into what the workflows take."""

from __future__ import annotations

import difflib
import inspect
import os
import reprlib
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from fielddetect.formats.source import PathLike
from fielddetect.inputs.surveys import array_survey
from fielddetect.model.errors import InputError
from fielddetect.model.frames import with_frame
from fielddetect.model.options import DETECT_OPTIONS, OptionHelp, Options
from fielddetect.model.survey import Survey
from fielddetect.reduction.result import Reduction

Function = TypeVar("Function", bound=Callable[..., Any])
Pair = tuple[float, float]


def takes(options: Mapping[str, OptionHelp]) -> Callable[[Function], Function]:
    """Show these options in a function's signature and docstring, in place of `**options`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *shown, _ = signature.parameters.values()
        lines = ["", "", "Other Parameters", "----------------"]
        for name, said in options.items():
            default = getattr(Options, name)
            shown.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
            lines.append(f"{name} : {_type_name(said)}" + f", in {said.unit}" * bool(said.unit))
            lines.append(textwrap.indent(textwrap.fill(said.text, 72), "    "))
        function.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n".join(lines)
        return function

    return decorate


def _type_name(said: OptionHelp) -> str:
    if said.metavar == "FILE":
        return "path"
    names = []
    for kind in get_args(said.kind) or [said.kind]:
        if get_origin(kind) is Literal:
            names.append("{" + ", ".join(map(repr, get_args(kind))) + "}")
        elif kind is not type(None):
            names.append("(float, float)" if kind == Pair else kind.__name__)
    return " or ".join(names)


def from_arrays(
    source: ArrayLike,
    y: ArrayLike | None,
    anomaly: ArrayLike | None,
    sd: ArrayLike | None,
    elevation_m: ArrayLike | None,
    options: Options,
) -> Survey:
    if anomaly is None:
        table = np.asarray(source)
        if y is not None or table.ndim != 2 or table.shape[1] not in (2, 3):
            raise InputError(
                "Give x, y and anomaly; or distance and anomaly=; or one table of such columns."
            )
        source, y, anomaly = table[:, 0], table[:, 1] if table.shape[1] == 3 else None, table[:, -1]
    return array_survey(source, y, anomaly, sd, elevation_m, options)


def as_options(given: dict[str, Any], taken: Mapping[str, OptionHelp] = DETECT_OPTIONS) -> Options:
    """By default all are taken, so that one set of options serves `read`, `reduce` and `detect`."""
    for name in given:
        if name not in taken:
            close = difflib.get_close_matches(name, taken, 1)
            way_out = f"Did you mean {close[0]}?" if close else f"It takes {', '.join(taken)}."
            raise TypeError(f"{name} is no option of this function. {way_out}")
    return Options(**{k: _value(k, v, taken[k].kind) for k, v in given.items() if v is not None})


def _value(name: str, value: Any, kind: Any) -> Any:
    """As on the command line, a file is any path, and one spacing serves both directions."""
    kinds = get_args(kind)
    if name == "spacing":
        return as_pair(name, value, sizes=(1, 2))
    if Pair in kinds:
        # A position may come with its height.
        return as_pair(name, value, sizes=(2, 3) if name == "position" else (2,))
    if float in kinds and not (str in kinds and isinstance(value, str)):
        return as_number(name, value)
    if str not in kinds:
        return value
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if value is False or (isinstance(value, list | tuple) and not value):
        return None
    if isinstance(value, Integral):  # a station, a band or a map system, by its number
        return str(value)
    if name == "crs":
        import pyproj

        with suppress(pyproj.exceptions.CRSError):
            return pyproj.CRS.from_user_input(value).to_string()
    raise wrong(name, "a string", value)


def as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise wrong(name, "a number", value) from None


def as_pair(name: str, value: Any, sizes: tuple[int, ...] = (2,)) -> Pair:
    """The first two of as many numbers as `sizes` allows. A single one is taken twice."""
    with suppress(TypeError, ValueError):
        if (numbers := np.asarray(value, dtype=float)).size in sizes:
            first, second = np.resize(numbers, 2).tolist()
            return first, second
    raise wrong(name, "two numbers", value)


def as_path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong(name, "a path", value)
    return os.fsdecode(value)


def as_paths(**given: Any) -> dict[str, str | None]:
    return {name: None if path is None else as_path(name, path) for name, path in given.items()}


def as_source(source: Any) -> Survey | Reduction | PathLike:
    if not isinstance(source, Survey | Reduction | str | os.PathLike):
        raise wrong("source", "a path, or what read or reduce returns", source)
    return with_frame(source)


def check_texts(**given: Any) -> None:
    for name, text in given.items():
        if not isinstance(text, str | None):
            raise wrong(name, "text", text)


def wrong(name: str, wanted: str, value: object) -> InputError:
    is_plain = isinstance(value, str | Real | tuple | list | None)
    shown = reprlib.repr(value) if is_plain else f"this {type(value).__name__}"
    return InputError(f"{name} must be {wanted}, not {shown}.")
