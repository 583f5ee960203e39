"""Names of stations and lines: how they are compared and shown."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fielddetect.model.messages import some_of
from fielddetect.model.readings import station_key

# Longer runs of digits are codes, and would not survive as floats.
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")
# Nobody types this many decimals into a station number; single precision leaves them behind.
NOISY_DECIMALS = 4
# A CG-5 prints seven decimals, so a single-precision number is met to half of the last.
PRINTING_ERROR = 0.51e-7
# A message stays readable with this many names of this length.
MAX_NAMES, LONGEST_NAME = 6, 24


class StationLabel(NamedTuple):
    """The keys of a line and a station, as dialled for a reading."""

    line: str
    station: str

    def __str__(self) -> str:
        return f"{self.line}/{self.station}" if self.line else self.station


@lru_cache(maxsize=65536)
def key_of(name: str) -> str:
    """`station_key`, with single-precision noise removed: 963.0300293 is 963.03."""
    key = station_key(name)
    value = number_in(key)
    if value is None or len(key.partition(".")[2]) < NOISY_DECIMALS:
        return key
    single = np.float32(value)
    if abs(float(single) - value) > PRINTING_ERROR:
        return key
    return station_key(np.format_float_positional(single))


@lru_cache(maxsize=65536)
def number_in(key: str) -> float | None:
    """The number that a key is, if it is one."""
    return float(key) if _NUMBER.fullmatch(key) else None


def plain(name: str) -> str:
    """A name fit to show: numbers without padding, words as they were typed."""
    key = key_of(name)
    return key if number_in(key) is not None else " ".join(name.split())


def few_names(names: Iterable[object]) -> str:
    """The first few names, and how many more there are."""
    return some_of((clipped(str(name)) for name in names), MAX_NAMES)


def clipped(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
