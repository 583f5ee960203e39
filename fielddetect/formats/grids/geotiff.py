"""GeoTIFF, with its sidecars in GDAL's order: the .aux.xml, the file itself, a world file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from fielddetect.formats import sidecars
from fielddetect.formats.grids import gdal, georeference
from fielddetect.formats.grids.auxiliary import Auxiliary, BandFacts, read_auxiliary, read_world
from fielddetect.formats.grids.georeference import crs_to_write, step
from fielddetect.formats.grids.raster import Raster, Transform, choose, damaged
from fielddetect.formats.source import Source
from fielddetect.geometry import systems
from fielddetect.model.arrays import Mask
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid

_ROWS_AT_ONCE = 256
_PER_DATASET = 2  # among GDAL's mask flags


def read(source: Source, variable: str | None) -> Raster:
    name, auxiliary = source.name, read_auxiliary(source) or Auxiliary("")
    with gdal.in_memory(source) as path, gdal.open_as(path, "GTiff") as dataset:
        gdal.check_size(name, dataset)
        facts = [auxiliary.bands.get(str(number), BandFacts()) for number in dataset.indexes]
        labels = [
            beside.description or own or ""
            for own, beside in zip(dataset.descriptions, facts, strict=True)
        ]
        index, notes = choose(name, "band", labels, variable)
        values = gdal.band(name, dataset, index + 1, facts[index])
        colour = dataset.colorinterp[0].name
        if colour == "palette" or (colour == "red" and dataset.dtypes[0] == "uint8"):
            problem = "this is a picture: it holds colours, not values. Export the grid as data."
            raise InputError.at(name, None, problem)
        own = None if dataset.transform.is_identity else dataset.transform[:6]
        wkt = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
        unit = facts[index].unit or gdal.unit(dataset, index + 1)
        has_mask = [flag.name for flag in dataset.mask_flag_enums[index]] == ["per_dataset"]
    used = [auxiliary.name] * bool(auxiliary.transform or facts[index] != BandFacts())
    transform: Transform | None = auxiliary.transform or own
    if transform is None:
        if (world := read_world(source)) is None:
            problem = (
                "this TIFF does not say where its cells lie. Put its world file (.tfw) beside it, "
                "or export it as a GeoTIFF."
            )
            raise InputError.at(name, None, problem)
        used, transform = [*used, world[0]], world[1]
    if not has_mask and (mask := sidecars.sidecar(source, sidecars.MASK)):
        values[_masked(mask, index + 1, values.shape)] = np.nan
        used.append(mask.name)
    if auxiliary.system and georeference.crs_from_wkt(auxiliary.system):
        wkt = None
    raster = gdal.placed(values, transform)
    raster = replace(raster, wkt=wkt, unit=unit, notes=notes, sidecars=tuple(used))
    return georeference.with_sidecars(source, raster)


def _masked(mask: Source, number: int, shape: tuple[int, ...]) -> Mask:
    """Only as a TIFF: GDAL would open a .msk of any format, even one that names other files."""
    with gdal.in_memory(mask) as path, gdal.open_as(path, "GTiff") as dataset:
        gdal.check_size(mask.name, dataset)
        flags = dataset.tags().get(f"INTERNAL_MASK_FLAGS_{number}", "")
        if not flags.isdecimal():  # it is no mask of this band
            return np.zeros(shape, dtype=bool)
        band = 1 if int(flags[:9]) & _PER_DATASET else number
        if dataset.shape != shape or band > dataset.count:
            raise damaged(mask.name, "this mask is not of its grid's size")
        return np.asarray(dataset.read(band) == 0)


def write(path: Path, grid: Grid) -> None:
    import rasterio

    rows, columns = grid.values.shape
    dx, dy = step(grid.x), step(grid.y)
    crs = crs_to_write(grid)
    # Through memory, because GDAL only logs a full disk, and gives some names a meaning.
    with gdal.environment(), rasterio.MemoryFile() as file:
        with file.open(
            driver="GTiff",
            height=rows,
            width=columns,
            count=1,
            dtype="float64",
            nodata=np.nan,
            crs=systems.system(crs).to_wkt() if crs else None,
            transform=rasterio.Affine(dx, 0, grid.x[0] - dx / 2, 0, -dy, grid.y[-1] + dy / 2),
        ) as dataset:
            if grid.unit:
                dataset.units = (grid.unit,)
            for top in range(0, rows, _ROWS_AT_ONCE):
                part = grid.values[::-1][top : top + _ROWS_AT_ONCE]
                dataset.write(part, 1, window=((top, top + len(part)), (0, columns)))
        with file.open() as dataset:
            holds_crs = bool(dataset.crs)
        path.write_bytes(file.getbuffer())
    # GeoTIFF has no keys for some projections.
    if crs and not holds_crs:
        georeference.write_auxiliary(path, crs)
