"""What a crew sets before stations are chosen: the void that matters, and where it may go."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from fielddetect.model.arrays import Array, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options, shape_named, within
from fielddetect.model.plans import MAX_AREA_LENGTH_M, DesignVoid
from fielddetect.model.shapes import Shape
from fielddetect.planning.layouts import ON_THE_EDGE_M, Area

_PLACES_IN_AN_AREA = 2000


def design_void(
    diameter: float, depth: float, noise: float, ground_noise: float, options: Options
) -> DesignVoid:
    """Lengths are m, and the noises are standard deviations in µGal."""
    within("--diameter", diameter, 0.01, 1e4, "m")
    within("--depth", depth, 0.3, 1e4, "m")
    within("--noise", noise, 0.1, 1e4, "µGal")
    within("--ground-noise", ground_noise, 0, 1e4, "µGal")
    shape = Shape(shape_named(options.look_for or "cavity"))
    if shape is not Shape.VERTICAL_CYLINDER and diameter / 2 > depth:
        raise InputError(
            f"A void {diameter:g} m across would stick out of the ground at --depth {depth:g}, which"
            " is to its centre. Add half its diameter to its cover."
        )
    return DesignVoid(
        shape=shape,
        diameter_m=diameter,
        depth_m=depth,
        fill_kg_m3=options.fill_kg_m3,
        density_kg_m3=options.ground_kg_m3,
        sensor_height_m=options.sensor_height_m(None),
        noise_ugal=noise,
        ground_noise_ugal=ground_noise,
    )


def rectangle(length_m: float, width_m: float) -> Area:
    """From x 0, y 0. A width of 0 is one line."""
    within("The length of --size", length_m, 1, MAX_AREA_LENGTH_M, "m")
    within("The width of --size", width_m, 0, MAX_AREA_LENGTH_M, "m")
    if width_m:
        return Area(shapely.box(0, 0, length_m, width_m))
    return Area.along(np.array([(0, 0), (length_m, width_m)]), 0)


def places_in(outline: shapely.Geometry) -> Array:
    """Rows of x and y that span a polygon evenly."""
    return Area(outline).places(_PLACES_IN_AN_AREA).round(2)


def fence(
    inside: shapely.Geometry | None, outside: shapely.Geometry | None
) -> Callable[[Array], Mask]:
    """A test of rows of x and y: within the one polygon, and clear of the other."""

    def allowed(places: Array) -> Mask:
        clear = ~shapely.intersects_xy(outside, *places.T)
        if inside is not None:
            clear &= shapely.intersects_xy(inside.buffer(ON_THE_EDGE_M), *places.T)
        return np.asarray(clear)

    return allowed
