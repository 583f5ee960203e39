"""The ground that a verdict speaks for, as polygons on the globe."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from fielddetect.detection.pipeline import Analysis
from fielddetect.geometry.footprint import Footprint
from fielddetect.geometry.projection import to_geographic
from fielddetect.model.arrays import Array
from fielddetect.model.sites import Ground, leading_voids

# Stations too few to have a spacing stand for this much ground around each.
LONE_STATION_M = 0.5
# Finer than a peg is placed: it only drops the corners along straight rows.
STRAIGHT_M = 0.02


def surveyed_ground(analysis: Analysis) -> Ground | None:
    """What the stations span, less its blind spots. None without a coordinate system."""
    findings, stations = analysis.findings, analysis.stations
    if (crs := findings.crs) is None:
        return None
    shape: BaseGeometry
    if stations is None:
        pegs = np.c_[analysis.survey.x_m, analysis.survey.y_m]
        shape = shapely.multipoints(pegs).buffer(LONE_STATION_M, quad_segs=2)
    else:
        pegs = np.column_stack(stations.frame.to_world(stations.x, stations.y))
        shape = shapely.transform(
            Footprint(stations.x, stations.y, stations.spacing_m).shape(),
            lambda own: np.column_stack(stations.frame.to_world(*own.T)),
        )
    for spot in findings.limits.blind_spots if findings.limits else ():
        if spot.outline:
            blind = shapely.Polygon(spot.outline, spot.islands).buffer(STRAIGHT_M)
        else:
            blind = shapely.Point(spot.x, spot.y).buffer(spot.radius_m)
        shape = shape.difference(blind)

    def in_degrees(points: Array) -> Array:
        return np.column_stack(to_geographic(points[:, 0], points[:, 1], crs))

    # The middle of a bent levee lies off it, so take the station nearest to that.
    middle = pegs[np.linalg.norm(pegs - pegs.mean(axis=0), axis=1).argmin()]
    place = next(((void.x, void.y) for void in leading_voids(findings)), middle)
    [(longitude, latitude)] = in_degrees(np.array([place])).tolist()
    polygons = tuple(
        tuple(
            tuple(ring.coords)
            for ring in shapely.get_rings(shapely.transform(orient(part), in_degrees))
        )
        for part in shapely.get_parts(shape.simplify(STRAIGHT_M))
        if part.area
    )
    return Ground(latitude=latitude, longitude=longitude, polygons=polygons, area_m2=shape.area)
