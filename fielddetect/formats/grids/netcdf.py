"""netCDF grids with a coordinate variable for each axis, as GMT, xarray and GDAL write them.

GDAL reads the values. A classic header is read here too, for what GDAL does not say: the file's
length and the order of the axes. Coordinates are listed one by one, so they may need resampling.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fielddetect.formats.columns.units import Quantity, unit_named
from fielddetect.formats.grids import gdal
from fielddetect.formats.grids.georeference import with_blanks
from fielddetect.formats.grids.raster import Raster, check_shape, choose, damaged, is_axis
from fielddetect.formats.source import Source
from fielddetect.formats.tables.sheet import quoted
from fielddetect.geometry import systems
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.messages import in_figures

# The size of each type of element, by its number in a classic header.
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
_MAX_HEADER_ITEMS = 10_000

_AXIS_ROUNDING = 0.01  # of a step, as when minutes of arc are written to four decimals
_MAX_AXIS_GROWTH = 4

# Rows and longitudes as they are stored, and the extent of the last two dimensions of any name.
_SETTINGS = {
    "GDAL_NETCDF_BOTTOMUP": "NO",
    "GDAL_NETCDF_CENTERLONG_180": "NO",
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES",
}
_EAST = ("x", "lon", "longitude", "easting", "east")
_NORTH = ("y", "lat", "latitude", "northing", "north")
_SAYS_EAST = re.compile(r"(?i)x|longitude|degrees?_?e(ast)?|projection_x_coordinate")
_SAYS_NORTH = re.compile(r"(?i)y|latitude|degrees?_?n(orth)?|projection_y_coordinate")
_VARIABLE = re.compile(r'[^":\\]+')
_MAX_CANDIDATES = 50
# The library reads a header in chunks, and in memory fails where one overshoots a small file.
_PADDING, _PADDED_BELOW = 65_536, 10_000_000


@dataclass
class _HeaderCursor:
    source: Source
    width: int  # of a count, in bytes
    place: int = 4

    def take(self, length: int) -> bytes:
        start, self.place = self.place, self.place + length + -length % 4
        if self.place > len(self.source.data):
            raise self.broken()
        return self.source.data[start : start + length]

    def number(self, width: int | None = None) -> int:
        return int.from_bytes(self.take(width or self.width), "big")

    def name(self) -> str:
        return self.take(self.number()).decode(errors="replace")

    def items(self, *, tagged: bool = True) -> range:
        self.take(4 * tagged)
        if (count := self.number()) > _MAX_HEADER_ITEMS:
            raise self.broken()
        return range(count)

    def element_bytes(self) -> int:
        if (size := _TYPE_BYTES.get(self.number(4))) is None:
            raise self.broken()
        return size

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.name()
            self.take(self.element_bytes() * self.number())

    def broken(self) -> InputError:
        return damaged(self.source.name, "its header cannot be read")


@dataclass(frozen=True, eq=False)
class _Axis:
    name: str
    is_east: bool
    nodes: Array
    units: str

    @property
    def in_degrees(self) -> bool:
        units = self.units.lower()
        return units.startswith("deg") if units else self.name.lower().startswith(("lon", "lat"))

    @property
    def length_m(self) -> float | None:
        unit = unit_named(self.units)
        return unit.size if unit and unit.quantity is Quantity.LENGTH else None


def read(source: Source, variable: str | None) -> Raster:
    """The grid that --variable names, or else the first, on even axes."""
    name = source.name
    dimensions = {}
    if source.data.startswith(b"CDF"):
        dimensions = _classic_dimensions(source)
        if len(source.data) < _PADDED_BELOW:
            source = Source(name, source.data + bytes(_PADDING))
    elif source.data.startswith(b"\x89HDF"):
        _check_hdf5_length(source)
    # Under any other name, GDAL 3.9 leaves netCDF-4 to its HDF5 driver.
    with gdal.in_memory(source, ".nc", **_SETTINGS) as path:
        layer, band, notes = _layer(name, path, variable)
        with _open(path, layer) as dataset:
            gdal.check_size(name, dataset)
            values = gdal.band(name, dataset, band)
            _blank_missing(dataset, band, values)
            own = dimensions.get(dataset.tags(band).get("NETCDF_VARNAME", ""), [])
            east, north, rows_run_east = _axes(name, path, layer, dataset, own)
            wkt = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
            unit = gdal.unit(dataset, band)
    if rows_run_east is None:
        notes += (
            f"{quoted(east.name)} and {quoted(north.name)} are alike, so their order cannot be "
            f"checked. The rows are taken to run along {quoted(east.name)}, as is usual.",
        )
    elif not rows_run_east:
        values = values.T
    # Longitudes that cross the date line jump by a turn.
    x = (
        np.unwrap(east.nodes, period=360)
        if east.in_degrees and np.ptp(east.nodes) <= 360
        else east.nodes
    )
    values = with_blanks(values)
    y, values, y_notes = _regularise_axis(name, quoted(north.name), north.nodes, values)
    x, values, x_notes = _regularise_axis(name, quoted(east.name), x, values.T)
    return Raster(
        values=values.T,
        x=x,
        y=y,
        wkt=wkt,
        in_degrees=east.in_degrees and north.in_degrees,
        length_m=east.length_m,
        unit=unit,
        notes=(*notes, *x_notes, *y_notes),
    )


def write(path: Path, grid: Grid) -> None:
    """Classic netCDF after the CF conventions. GDAL's writer would recompute the coordinates."""
    from scipy.io import netcdf_file

    system = systems.system(grid.crs) if grid.crs else None
    if grid.geographic:
        axes = [("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")]
    else:
        unit = system.axis_info[0].unit_name if system else "metre"
        unit = {"metre": "m", "kilometre": "km", "foot": "ft"}.get(unit, unit.replace(" ", "_"))
        axes = [(axis, f"projection_{axis}_coordinate", unit) for axis in "yx"]
    with path.open("wb") as stream, netcdf_file(stream, "w", version=2) as file:
        _describe(file, Conventions="CF-1.7")
        for (name, meaning, units), letter, nodes in zip(axes, "YX", (grid.y, grid.x), strict=True):
            file.createDimension(name, len(nodes))
            variable = file.createVariable(name, "d", (name,))
            variable[:] = nodes
            _describe(
                variable,
                standard_name=meaning,
                units=units,
                axis=letter,
                actual_range=nodes[[0, -1]],
            )
        field = file.createVariable("z", "d", (axes[0][0], axes[1][0]))
        field[:] = grid.values
        _describe(field, _FillValue=np.nan, **({"units": grid.unit} if grid.unit else {}))
        if system is not None:
            _describe(field, grid_mapping="crs")
            mapping = file.createVariable("crs", "i", ())
            mapping.data[...] = 0
            _describe(mapping, **system.to_cf())


def _check_hdf5_length(source: Source) -> None:
    """On Windows, the library crashes on a netCDF-4 file that is shorter than it says."""
    head = source.data[:128].ljust(128, b"\xff")
    version = head[8]
    width, first = (head[13], 24 + 4 * version) if version < 2 else (head[9], 12)
    # The third address in the superblock is that of the file's end.
    end = head[first + 2 * width : first + 3 * width]
    if not end or int.from_bytes(end, "little") > len(source.data):
        raise damaged(source.name, "it is shorter than its header says")


def _classic_dimensions(source: Source) -> dict[str, list[str]]:
    """The dimensions of each variable, once the file is known to hold all of their values."""
    version = int.from_bytes(source.data[3:4])
    cursor = _HeaderCursor(source, 8 if version == 5 else 4)
    records = cursor.number()
    known = [(cursor.name(), cursor.number()) for _ in cursor.items()]
    cursor.skip_attributes()
    dimensions, fixed_ends, in_records = {}, [0], []
    for _ in cursor.items():
        name = cursor.name()
        indices = [cursor.number() for _ in cursor.items(tagged=False)]
        if any(index >= len(known) for index in indices):
            raise cursor.broken()
        dimensions[name], lengths = [known[i][0] for i in indices], [known[i][1] for i in indices]
        cursor.skip_attributes()
        # The dimension of length 0 grows record by record.
        size = cursor.element_bytes() * math.prod(length or 1 for length in lengths)
        cursor.number()
        end = cursor.number(4 if version == 1 else 8) + size
        if 0 in lengths:
            in_records.append((end, size))
        else:
            fixed_ends.append(end)
    # A lone record variable is not padded.
    stride = sum(size + -size % 4 * (len(in_records) > 1) for _, size in in_records)
    record_ends = [end + (records - 1) * stride for end, _ in in_records]
    if max(fixed_ends + record_ends) > len(source.data):
        raise damaged(source.name, "it is shorter than its header says")
    return dimensions


def _regularise_axis(
    name: str, label: str, axis: Array, values: Array
) -> tuple[Array, Array, tuple[str, ...]]:
    """An even axis, the values (whose rows lie along it) and a note if they had to be resampled."""
    steps = np.diff(axis)
    if not (is_axis(axis) or is_axis(axis[::-1])):
        problem = (
            f"the coordinates in {label} are damaged or out of order. Sort or regrid the file."
        )
        raise InputError.at(name, None, problem)
    if steps[0] < 0:
        axis, values, steps = axis[::-1], values[::-1], -steps
    even = np.linspace(axis[0], axis[-1], len(axis))
    # Single precision holds a UTM northing to half a metre only.
    single = axis.astype(np.float32)
    precision = float(np.spacing(np.abs(single).max())) if (single == axis).all() else 0.0
    if np.abs(axis - even).max() <= max(
        _AXIS_ROUNDING * steps.mean(), min(precision, steps.mean() / 2)
    ):
        return even, values, ()
    count = round(min((axis[-1] - axis[0]) / np.median(steps) + 1, _MAX_AXIS_GROWTH * len(axis)))
    check_shape(name, count, values.shape[1])
    even = np.linspace(axis[0], axis[-1], count)
    # Rounded, so that a node which was there before takes no blank from its neighbour.
    place = np.interp(even, axis, np.arange(len(axis))).round(9)
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    share = (place - below)[:, None]
    note = (
        f"The steps in {label} are uneven ({in_figures(steps.min())} to {in_figures(steps.max())}). "
        f"The grid is interpolated linearly to steps of {in_figures(even[1] - even[0])}."
    )
    return even, values[below] * (1 - share) + values[above] * share, (note,)


def _open(path: str, variable: str | None) -> gdal.Dataset:
    return gdal.open_as(path if variable is None else f'NETCDF:"{path}":{variable}', "netCDF")


def _layer(name: str, path: str, wanted: str | None) -> tuple[str | None, int, tuple[str, ...]]:
    """The variable (None for the only one), the band in it, and notes on the choice."""
    with _open(path, None) as dataset:
        if dataset.count:
            own = dataset.tags(1).get("NETCDF_VARNAME", "")
            if dataset.count == 1:
                return None, 1, choose(name, "variable", [own], wanted)[1]
            index, notes = choose(
                name, "layer", [""] * dataset.count, None if wanted == own else wanted
            )
            return None, index + 1, notes
        listed = dataset.tags(ns="SUBDATASETS")
    names = [value.rpartition(":")[2] for key, value in listed.items() if key.endswith("_NAME")]
    names = [*filter(_VARIABLE.fullmatch, names)]
    if not names:
        raise _no_grid(name)
    index, notes = choose(name, "variable", names, wanted)
    with _open(path, names[index]) as dataset:
        if dataset.count > 1:
            notes += (f"{quoted(names[index])} has {dataset.count} layers; the first is read.",)
    return names[index], 1, notes


def _blank_missing(dataset: gdal.Dataset, band: int, values: Array) -> None:
    """GDAL ignores missing_value where there is a _FillValue too."""
    with suppress(KeyError, ValueError):
        missing = np.array(dataset.tags(band)["missing_value"], dtype=dataset.dtypes[band - 1])
        values[dataset.read(band) == missing] = np.nan


def _axes(
    name: str, path: str, layer: str | None, dataset: gdal.Dataset, dimensions: list[str]
) -> tuple[_Axis, _Axis, bool | None]:
    """East, north, and whether the rows run east (None if that cannot be told).

    They are the coordinate variables themselves, since GDAL evens an axis by its ends.
    """
    tags = dataset.tags()
    described = [key.partition("#")[0] for key in tags if "#" in key]
    usual = [form(word) for word in (*_EAST, *_NORTH) for form in (str.lower, str.title, str.upper)]
    group = layer.rpartition("/")[0] + "/" if layer and "/" in layer else ""
    candidates = [*dict.fromkeys([*described[:_MAX_CANDIDATES], *(group + word for word in usual)])]
    candidates = dimensions[-2:] or candidates
    found = [axis for word in candidates if (axis := _axis(path, word, tags, dataset.shape))]
    for east, north in ((e, n) for e in found if e.is_east for n in found if not n.is_east):
        straight, turned = _is_columns(east, north, dataset), _is_columns(north, east, dataset)
        if straight and turned:
            return east, north, east.name == dimensions[-1] if dimensions else None
        if straight or turned:
            return east, north, straight
    raise _no_grid(name)


def _axis(path: str, name: str, tags: dict[str, str], shape: tuple[int, int]) -> _Axis | None:
    from rasterio.errors import RasterioIOError

    says = [tags.get(f"{name}#{key}", "") for key in ("axis", "standard_name", "units")]
    word = name.rpartition("/")[2].lower()
    is_east = any(map(_SAYS_EAST.fullmatch, says))
    if not is_east and not any(map(_SAYS_NORTH.fullmatch, says)):
        if word not in (*_EAST, *_NORTH):
            return None
        is_east = word in _EAST
    if not _VARIABLE.fullmatch(name):
        return None
    try:
        variable = _open(path, name)
    except RasterioIOError:
        return None
    with variable:
        if variable.count != 1 or variable.height != 1 or variable.width not in shape:
            return None
        nodes = variable.read(1, out_dtype="float64")[0] * variable.scales[0] + variable.offsets[0]
        return _Axis(name, is_east, nodes, gdal.unit(variable, 1) or "")


def _is_columns(across: _Axis, down: _Axis, dataset: gdal.Dataset) -> bool:
    """Whether these are the last dimension and the one before it. GDAL does not name them."""
    if (len(down.nodes), len(across.nodes)) != dataset.shape:
        return False
    if dataset.height != dataset.width or dataset.transform.is_identity:
        return True
    left, bottom, right, top = dataset.bounds
    middles = [(axis.nodes[0] + axis.nodes[-1]) / 2 for axis in (across, down)]
    spans = [np.ptp(axis.nodes) for axis in (across, down)]
    stated = np.array(
        [(left + right) / 2, (bottom + top) / 2, abs(right - left), abs(top - bottom)]
    )
    misfit = np.abs(stated - [*middles, *spans]).sum()
    return bool(misfit <= np.abs(stated - [*middles[::-1], *spans[::-1]]).sum())


def _no_grid(name: str) -> InputError:
    return InputError.at(
        name,
        None,
        "the file is damaged, or holds no grid with a list of coordinates for each axis (x and y, "
        "easting and northing, or lon and lat). Export it as a CF netCDF grid or a GeoTIFF.",
    )


def _describe(target: Any, **attributes: Any) -> None:
    # Left alone, scipy writes ASCII only, and numbers in single precision.
    for key, value in attributes.items():
        setattr(
            target,
            key,
            value.encode() if isinstance(value, str) else np.array(value, float, ndmin=1),
        )
