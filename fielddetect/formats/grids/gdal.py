"""rasterio, held to one driver and to bytes in memory.

GDAL never sees a file's name, so no name can send it to an archive, a URL or a neighbouring file.
"""

from __future__ import annotations

import logging
import math
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fielddetect.formats.grids.auxiliary import BandFacts
from fielddetect.formats.grids.raster import Raster, Transform, check_shape, damaged, is_turned
from fielddetect.formats.source import MAX_GRID_BYTES, Source
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError

Dataset = Any  # rasterio has no type annotations

_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_CACHEMAX": 32_000_000,  # each block is read once, so a cache only doubles the memory
}
# GDAL only warns of these, and goes on with zeros, or without the tag that marks the blanks.
_LOSS = re.compile(r"(?i)IO error|premature|corrupt|truncated|cannot read|can not read")
_DIGITS = 15


class _Losses(logging.Handler):
    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen = self.seen or bool(_LOSS.search(record.getMessage()))


@contextmanager
def _undecodable_messages(losses: _Losses) -> Iterator[None]:
    """A message that quotes a file's bytes is not UTF-8, and rasterio then prints a traceback."""
    printing, unraisable = sys.excepthook, sys.unraisablehook

    def on_printing(kind: Any, error: BaseException, traceback: Any) -> None:
        if not isinstance(error, UnicodeDecodeError):
            printing(kind, error, traceback)

    def on_unraisable(event: Any) -> None:
        if isinstance(error := event.exc_value, UnicodeDecodeError):
            losses.seen = losses.seen or bool(_LOSS.search(error.object.decode("latin-1")))
        else:
            unraisable(event)

    sys.excepthook, sys.unraisablehook = on_printing, on_unraisable
    try:
        yield
    finally:
        sys.excepthook, sys.unraisablehook = printing, unraisable


@contextmanager
def environment(**settings: str) -> Iterator[None]:
    import rasterio

    with warnings.catch_warnings(), rasterio.Env(**_SETTINGS, **settings):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield


@contextmanager
def in_memory(source: Source, suffix: str = "", **settings: str) -> Iterator[str]:
    """A path for `open_as`. Inside the block, whatever GDAL cannot read is an InputError."""
    import rasterio

    failures = [rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError]
    with suppress(ImportError):  # the module is private, and the class has no public twin
        from rasterio._err import CPLE_BaseError

        failures.append(CPLE_BaseError)
    losses, log = _Losses(logging.WARNING), logging.getLogger("rasterio")
    log.addHandler(losses)
    try:
        with (
            _undecodable_messages(losses),
            environment(**settings),
            rasterio.MemoryFile(source.data, filename=f"grid{suffix}") as file,
        ):
            yield file.name
    except tuple(failures) as error:
        raise damaged(source.name, "part of it cannot be read") from error
    except InputError:
        if not losses.seen:
            raise
    finally:
        log.removeHandler(losses)
    if losses.seen:
        raise damaged(source.name, "part of it cannot be read")


def open_as(path: str, driver: str) -> Dataset:
    import rasterio

    return rasterio.open(path, driver=driver)


def read_only_band(source: Source, driver: str, **settings: str) -> Raster:
    with in_memory(source, "", **settings) as path, open_as(path, driver) as dataset:
        check_size(source.name, dataset)
        return placed(band(source.name, dataset, 1), dataset.transform[:6])


def check_size(name: str, dataset: Dataset) -> None:
    check_shape(name, dataset.height, dataset.width)
    # A block is unpacked whole, with all of its bands if they are interleaved.
    bands = dataset.count if dataset.profile.get("interleave") == "pixel" else 1
    size = 8 if "complex" in dataset.dtypes[0] else np.dtype(dataset.dtypes[0]).itemsize
    if math.prod(dataset.block_shapes[0]) * bands * size > MAX_GRID_BYTES:
        problem = (
            f"one block of the grid unpacks to more than {MAX_GRID_BYTES / 1e6:g} MB, the limit. "
            "Export one band, in tiles."
        )
        raise InputError.at(name, None, problem)


def band(name: str, dataset: Dataset, number: int, beside: BandFacts | None = None) -> Array:
    """A band's values, scaled, with NaN for blanks. `beside` is what an .aux.xml adds."""
    if "complex" in dataset.dtypes[number - 1]:
        raise InputError.at(name, None, "the grid holds complex numbers. Export its real part.")
    values: Array = dataset.read(number, out_dtype="float64")
    beside = beside or BandFacts()
    flags = {flag.name for flag in dataset.mask_flag_enums[number - 1]}
    if beside.no_data is None or "nodata" not in flags:
        values[dataset.read_masks(number) == 0] = np.nan
    if beside.no_data is not None:
        is_single = dataset.dtypes[number - 1] == "float32"
        values[values == (float(np.float32(beside.no_data)) if is_single else beside.no_data)] = (
            np.nan
        )
    scale, offset = dataset.scales[number - 1], dataset.offsets[number - 1]
    if (beside.scale, beside.offset) != (None, None):  # GDAL takes the two as a pair
        scale, offset = beside.scale or 1, beside.offset or 0
    values *= scale
    values += offset
    return values


def unit(dataset: Dataset, number: int) -> str | None:
    try:
        stated: str | None = dataset.units[number - 1]
    except UnicodeDecodeError as error:  # older programs write µ and ° in a code page
        return error.object.decode("cp1252", "replace")
    return stated


def placed(values: Array, transform: Transform) -> Raster:
    """Values at the centres of their cells. GDAL gives the corners, whatever the file holds."""
    dx, x_skew, west, y_skew, dy, north = transform
    rows, columns = values.shape
    skews = math.atan2(y_skew, abs(dx)), math.atan2(x_skew, abs(dy))
    if any(is_turned(math.degrees(skew)) for skew in skews):
        x, y = _centres(0, 1, columns), _centres(0, 1, rows)
        return Raster(values=values, x=x, y=y, to_map=transform)
    return Raster(values=values, x=_centres(west, dx, columns), y=_centres(north, dy, rows))


def _centres(edge: float, step: float, count: int) -> Array:
    ends = [edge + step / 2, edge + step * (count - 0.5)]
    # The way to the corner and back leaves a node at 0 lying at 1e-17.
    if 0 < (largest := max(map(abs, ends))) < math.inf:
        ends = [round(end, _DIGITS - 1 - math.floor(math.log10(largest))) + 0.0 for end in ends]
    return np.linspace(ends[0], ends[1], count)
