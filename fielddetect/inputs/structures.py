"""A drawing of points, lines and polygons to structures in the metres of a survey."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fielddetect.formats.columns.plausible import are_shapes_in_degrees
from fielddetect.formats.source import Source, load
from fielddetect.geometry import projection
from fielddetect.geometry.stated_system import foot_ratio
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.frames import MapFrame, notes_on
from fielddetect.model.messages import Message, some_of
from fielddetect.model.options import Options
from fielddetect.model.structures import IGNORED_UNIT, Drawing, MatchedStructures, Stated, Structure
from fielddetect.model.survey import Survey
from fielddetect.model.ties import is_own_grid

# A wrong guess between degrees and metres misses the site by far more than this.
_SAME_DISTRICT_M = 20_000.0
_AS_A_TABLE = "in a table with the header name,x_m,y_m"

# Nothing further from the stations than this, or than the survey is long, was meant for it.
_NEARBY_M = 20.0


# Outlines on a map of the globe are traced from the air, and the crew's own fix adds to that.
_MAP_ACCURACY = Stated(1.0)
_SMALL_UNITS_M = {"millimetres": 0.001, "centimetres": 0.01, "inches": 0.0254}
# A plan's usual shape is larger than the first, and its usual outline smaller than the second.
_USUAL_SIZES_M = (2.0, 1000.0)


def open_structures(
    path: str, crs: str | None, *, project: bool = False
) -> tuple[list[Structure], str | None, list[str]]:
    """The structures in metres of `crs`, the system used, and warnings.

    With `project` and no `crs`, degrees go to the site's UTM zone.
    """
    return _placed(read_drawing(path), crs, project=project)


def read_drawing(path: str | Source) -> Drawing:
    """The structures of a GIS or CAD file or a table, in the file's own coordinates."""
    from fielddetect.formats import vectors
    from fielddetect.formats.structures.shapes import drawing_of
    from fielddetect.formats.structures.table import read_structure_table

    source = path if isinstance(path, Source) else load(path)
    if kind := vectors.recognise(source):
        drawing = drawing_of(source.name, vectors.read_features(source, kind))
    else:
        drawing = read_structure_table(source)
    if not drawing.structures:
        problem = ("it holds no point, line or polygon. Add one.", *drawing.warnings)
        raise InputError.at(source.name, None, " ".join(problem))
    return drawing


def read_plan(path: str | Source) -> Drawing:
    """As `read_drawing`, with what each structure is, and without a map's roads and parks."""
    from fielddetect.formats.structures.tags import interpreted

    drawing = _uncrossed(interpreted(read_drawing(path)))
    rings = [one.xy_m for one in drawing.structures]
    if rings and (drawing.coordinates == "degrees" or are_shapes_in_degrees(rings)):
        mapped = (
            replace(one, built=replace(one.built, accuracy_m=one.built.accuracy_m or _MAP_ACCURACY))
            if one.built
            else one
            for one in drawing.structures
        )
        return replace(drawing, structures=tuple(mapped))
    return drawing


def _uncrossed(drawing: Drawing) -> Drawing:
    """Corners that are typed row by row draw a bow tie, which has half of the house's mass."""
    import shapely

    structures, crossed = list(drawing.structures), []
    for index, one in enumerate(structures):
        if not one.built or one.kind != "polygon" or shapely.LineString(one.xy_m).is_simple:
            continue
        crossed.append(f'"{one.name}"')
        hull = shapely.get_coordinates(shapely.multipoints(one.xy_m).convex_hull)
        if len(hull) == len(one.xy_m) == 5:  # four corners can be joined in only one other way
            structures[index] = replace(one, xy_m=hull)
    note = (
        f"The outline crosses itself: {some_of(dict.fromkeys(crossed))}. Four corners are put in"
        " order, but with more, a part may be left out. List the corners in turn, all the way round."
    )
    notes = (*drawing.warnings, note) if crossed else drawing.warnings
    return replace(drawing, structures=tuple(structures), warnings=notes)


def plan_at(
    path: str | Source, x_m: Array, y_m: Array, crs: str | None, by_distance: bool
) -> MatchedStructures:
    """The plan of `--structures`. Beside a line given by distance, its y is to the left of that."""
    drawing = read_plan(path)
    is_sketch = not (drawing.is_geojson or drawing.crs) and drawing.coordinates != "degrees"
    return _matched(drawing, np.c_[x_m, y_m], crs, by_distance and not is_sketch)


def marks_at(survey: Survey, options: Options, given: Options) -> MatchedStructures:
    """All that marks a target. A file that is not `given` now, but named by a journal, may be gone.

    That must not cost the verdict. The reduction has told what there is to tell of `--structures`.
    """
    known = plan = MatchedStructures()
    try:
        known = known_at(survey, options.known)
    except InputError as error:
        if given.known is not None:
            raise
        known = MatchedStructures(warnings=(f"Known structures are not marked. {error}",))
    if options.structures is not None:
        with suppress(*[InputError] * (given.structures is None)):
            plan = plan_at(
                options.structures, survey.x_m, survey.y_m, survey.crs, survey.by_distance
            )
    return MatchedStructures((*known.structures, *plan.structures), known.warnings)


def known_at(survey: Survey, path: str | None) -> MatchedStructures:
    """Raises InputError for a file that cannot be read, or matched with the survey."""
    if path is None:
        return MatchedStructures()
    stations = np.c_[survey.x_m, survey.y_m]
    return _matched(read_drawing(path), stations, survey.crs, survey.by_distance)


def _matched(
    drawing: Drawing, stations: Array, crs: str | None, by_distance: bool
) -> MatchedStructures:
    if not len(stations):
        return MatchedStructures()
    if not drawing.structures:
        return MatchedStructures(warnings=tuple(f"{drawing.source}: {w}" for w in drawing.warnings))
    if drawing.coordinates == "distance" and stations[:, 1].any():
        problem = "it gives distances along a line, but the survey has x and y. Give those."
        raise InputError.at(drawing.source, None, problem)
    if by_distance and any(one.xy_m[:, 1].any() for one in drawing.structures):
        problem = (
            "it gives places on a map, but the survey has only distances along a line. Give a table"
            " with the header name,distance."
        )
        raise InputError.at(drawing.source, None, problem)
    structures, warnings, gap = _beside(drawing, stations, crs)
    nearby_m = max(_NEARBY_M, np.ptp(stations, axis=0).max())
    outlines = [one for one in structures if one.kind == "polygon"]
    is_amiss = gap > nearby_m or _usual_size_m(outlines) > _USUAL_SIZES_M[1]
    if is_amiss and (scaled := _in_small_unit(drawing, stations, crs, nearby_m)):
        return scaled
    if gap > nearby_m:
        distance = f"{gap:,.0f} m" if gap < 10_000 else f"{gap / 1000:,.0f} km"
        warnings.append(
            f"{drawing.source}: no known structure lies near the survey; the nearest is {distance}"
            " away. Check that both use the same coordinates, and that east and north are not swapped."
        )
    return MatchedStructures(tuple(structures), tuple(warnings))


def _beside(
    drawing: Drawing, stations: Array, crs: str | None
) -> tuple[list[Structure], list[str], float]:
    """The structures in the stations' metres, warnings, and the gap between the two in m."""
    from fielddetect.geometry.coincidence import KnownStructures

    structures, _, warnings = _placed(drawing, crs, near=np.median(stations, axis=0))
    return structures, warnings, KnownStructures(structures).gap_m(*stations.T)


def _in_small_unit(
    drawing: Drawing, stations: Array, crs: str | None, nearby_m: float
) -> MatchedStructures | None:
    """A drawing that makes no sense in metres, if it suits the site in a smaller unit.

    A local grid lies about its origin, where every such unit puts the drawing too. So only
    millimetres that the file names are believed, as for a list of pegs.
    """
    if drawing.coordinates != "x and y":
        return None
    told = [w for w in drawing.warnings if isinstance(w, Message) and w.code == IGNORED_UNIT]
    unit = told[0].values["unit"] if told else "millimetres"
    size = _SMALL_UNITS_M[unit]
    shrunk = tuple(
        replace(one, xy_m=one.xy_m * size, holes_m=tuple(hole * size for hole in one.holes_m))
        for one in drawing.structures
    )
    if _usual_size_m(shrunk) < _USUAL_SIZES_M[0]:
        return None
    notes = (
        *(warning for warning in drawing.warnings if warning not in told),
        "It is read in millimetres, as its unit and the survey's place say.",
    )
    scaled = replace(drawing, structures=shrunk, coordinates="metres", warnings=notes)
    try:
        structures, warnings, gap = _beside(scaled, stations, crs)
    except InputError:
        return None
    if gap > nearby_m:
        return None
    if not told or unit != "millimetres":
        problem = (
            f"it fits the survey only in a smaller unit than the metre, such as {unit}. Give it in"
            " metres, and say so: by UNITS in a drawing, or as x_m and y_m in a table."
        )
        raise InputError.at(drawing.source, None, problem)
    return MatchedStructures(tuple(structures), tuple(warnings))


def _usual_size_m(structures: Sequence[Structure]) -> float:
    sizes = [np.ptp(one.xy_m, axis=0).max() for one in structures if one.kind != "point"]
    return float(np.median(sizes)) if sizes else 0.0


def _placed(
    drawing: Drawing, crs: str | None, *, project: bool = False, near: Array | None = None
) -> tuple[list[Structure], str | None, list[str]]:
    """`near`, a place on the site, settles whether numbers that could be either are degrees."""
    rings = [ring for one in drawing.structures for ring in (one.xy_m, *one.holes_m)]
    notes = list(drawing.warnings)
    if crs is not None:
        projection.is_geographic(crs)  # a mistyped --crs is no fault of this file
    try:
        given = crs
        points, crs = _in_metres(drawing, rings, crs, project, near, notes)
        if not isinstance(crs, MapFrame):  # this drawing is the first of its site
            x, y, crs = projection.to_metres(
                points[:, 0], points[:, 1], crs, geographic=False, unit_stated=True
            )
            points = np.c_[x, y]
        notes += notes_on(crs) * (crs is not given)
    except InputError as error:
        raise InputError.at(drawing.source, None, str(error)) from None
    moved = iter(np.split(points, np.cumsum([len(ring) for ring in rings])[:-1]))
    structures = [
        replace(one, xy_m=next(moved), holes_m=tuple(next(moved) for _ in one.holes_m))
        for one in drawing.structures
    ]
    return structures, crs, [f"{drawing.source}: {note}" for note in notes]


def _in_metres(
    drawing: Drawing,
    rings: list[Array],
    crs: str | None,
    project: bool,
    near: Array | None,
    notes: list[str],
) -> tuple[Array, str | None]:
    points, own = np.vstack(rings), _own_system(drawing, notes)
    if drawing.in_some_foot:
        points = points * foot_ratio(crs)
    if drawing.coordinates == "distance":
        return points, None
    if own is not None and not projection.is_geographic(own):
        return _from_system(points, own, crs, project, notes)
    is_open = drawing.coordinates == "unknown" and (np.abs(points) <= (360, 90)).all()
    if drawing.coordinates == "degrees" or (is_open and (own or _are_degrees(rings, crs, near))):
        if crs is None and not project:
            raise InputError(
                "its positions are taken for longitude and latitude, but nothing ties the survey's"
                " x and y to the globe. If those are map coordinates, give --crs; for a local"
                " grid, --tie. Otherwise give the"
                f" structures in the survey's own coordinates, {_AS_A_TABLE}."
            )
        if drawing.coordinates == "unknown" and not (drawing.is_geojson or own):
            notes.append("Its positions are read as longitude and latitude (WGS 84).")
        if crs is not None and is_own_grid(crs):
            notes.append(
                "It is placed by --tie, and is as far off as that. Check it against a peg."
            )
        return _projected(points, own, crs)
    if crs is not None and projection.is_geographic(crs):
        raise InputError(f"its positions are not degrees, as --crs {crs} is. Name their system.")
    if drawing.is_geojson:
        system = (
            "the site's own x and y, in metres" if is_own_grid(crs) else f"coordinates of {crs}"
        )
        notes.append(f"Its positions do not look like degrees, and are read as {system}.")
    is_stated = drawing.coordinates == "metres"
    x, y, crs = projection.to_metres(
        points[:, 0], points[:, 1], crs, geographic=False, unit_stated=is_stated
    )
    return np.c_[x, y], crs


def _own_system(drawing: Drawing, notes: list[str]) -> str | None:
    if drawing.crs is not None:
        try:
            projection.is_geographic(drawing.crs)
        except InputError:
            notes.append(
                f'Its coordinate system "{drawing.crs[:60]}" is not known, and is ignored.'
            )
            return None
    return drawing.crs


def _projected(degrees: Array, own: str | None, crs: str | None) -> tuple[Array, str]:
    """`own` is the datum of the degrees, where the file names one."""
    x, y, crs = projection.project(degrees[:, 0], degrees[:, 1], crs)
    if own is not None:
        x, y, zone = projection.project(degrees[:, 0], degrees[:, 1], own)
        return _converted(np.c_[x, y], zone, crs), crs
    return np.c_[x, y], crs


def _converted(points_m: Array, origin: str, target: str) -> Array:
    moved = projection.converted(points_m[:, 0], points_m[:, 1], origin, target)
    return np.column_stack(moved) * projection.metres_per_unit(target)


def _from_system(
    points: Array, own: str, crs: str | None, project: bool, notes: list[str]
) -> tuple[Array, str | None]:
    if crs is None and not project:
        notes.append(f"It is drawn in {own}; the survey's x and y are taken to be in that too.")
        return points, None
    points = points * projection.metres_per_unit(own)
    if crs is None or projection.is_geographic(crs):
        return points, own
    return _converted(points, own, crs), crs


def _are_degrees(rings: list[Array], crs: str | None, near: Array | None) -> bool:
    """For numbers small enough to be either."""
    if are_shapes_in_degrees(rings):
        return True
    if crs is None:
        return False
    if projection.is_geographic(crs):
        return True
    if near is not None:
        points = np.vstack(rings)
        if _reaches(points, near):
            return False
        with suppress(InputError):
            if _reaches(_projected(points, None, crs)[0], near):
                return True
    if is_own_grid(crs):
        return False
    raise InputError(
        f"its positions look like a local grid, which cannot be matched with {crs}. Give them as"
        " longitude and latitude, or in that system."
    )


def _reaches(points: Array, place: Array) -> bool:
    return bool(np.hypot(*(points - place).T).min() < _SAME_DISTRICT_M)
