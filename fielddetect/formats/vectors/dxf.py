"""The model space of a DXF drawing. External references are not opened."""

from __future__ import annotations

import io
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fielddetect.formats.source import Source
from fielddetect.formats.vectors.features import Feature, Features, as_text, bounded
from fielddetect.formats.vectors.labels import label_sets
from fielddetect.model.errors import InputError
from fielddetect.model.messages import Message, some_of
from fielddetect.model.structures import IGNORED_UNIT

# By $INSUNITS. Templates say inches or millimetres whatever is drawn, so those need evidence.
_UNITS = {2: "ft", 6: "m", 21: "US ft"}
_DOUBTED_UNITS = {1: "inches", 4: "millimetres", 5: "centimetres"}
# Pegs so many of those units apart are a yard or less apart in them, and too sparse in metres.
_TELLING_SPACING = {1: 30.0, 4: 250.0, 5: 75.0}
_MILLIMETRES = 4
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_ANNOTATIONS = ("TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "VIEWPORT")
_HEIGHT = re.compile(r"[-+]?\d+[.,]\d{2,4}")
_MAX_ENTITIES = 200_000  # once blocks are drawn out, which may hold each other many times over
_ARC_SEGMENTS = 8


def read(source: Source) -> Features:
    """Each shape is named by its layer, which is how a drawing says what a thing is."""
    drawing, unread = _drawing(source), Counter[str]()
    shapes = (_shape(*one, unread) for one in _drawn_out(source.name, drawing, unread))
    features = bounded(source.name, filter(None, shapes))
    notes = [f"Not read: {some_of(f'{n} {kind}' for kind, n in unread.items())}."] if unread else []
    return _with_units(_unit_code(drawing), features, notes)


def read_pegs(source: Source) -> Features:
    """Points and blocks, or else circles, with their attributes and the texts beside them."""
    drawing = _drawing(source)
    space = drawing.modelspace()
    blocks = [one for one in space.query("INSERT") if not _is_external(one)]
    described = [one for one in blocks if one.attribs]
    points = list(space.query("POINT"))
    marks = max(described, points, key=len) or blocks or list(space.query("CIRCLE"))
    places = [tuple(_place(mark)) for mark in marks]
    fields = [
        as_text({a.dxf.tag: a.plain_text() for a in getattr(m, "attribs", ())}) for m in marks
    ]
    notes: list[str] = []
    if marks and not any(fields):
        fields = _labelled(source.name, np.array(places), space.query("TEXT MTEXT"), notes)
    code = _unit_code(drawing)
    if _is_drawn_small(source.name, code, places):
        places, code = [tuple(value / 1000 for value in place) for place in places], 6
        notes.append("The drawing is read in millimetres, as its unit and the pegs' spacing say.")
    features = (
        Feature({"type": "Point", "coordinates": place}, stated, mark.dxf.layer)
        for mark, place, stated in zip(marks, places, fields, strict=True)
    )
    return _with_units(code, bounded(source.name, features), notes)


def _drawing(source: Source) -> Any:
    if source.data.startswith(b"AC10"):
        raise InputError.at(source.name, None, "this is a DWG drawing. Save it as DXF.")
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it tells of each repair
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if b"EOF" not in source.data[-4096:]:
        raise ValueError("cut off")
    if source.data.startswith(b"AutoCAD Binary"):
        return Drawing.load(binary_tags_loader(source.data))
    return recover.read(io.BytesIO(source.data.removeprefix(b"\xef\xbb\xbf").lstrip()))[0]


def _unit_code(drawing: Any) -> int:
    # A drawing of release 12 has no unit, and the library's default must not pass for one.
    code = drawing.header.get("$INSUNITS", 0) if drawing.loaded_dxfversion else 0
    return int(code) if drawing.loaded_dxfversion and drawing.loaded_dxfversion > "AC1009" else 0


def _is_drawn_small(name: str, code: int, places: list[tuple[float, ...]]) -> bool:
    """Whether the pegs' spacing bears out millimetres. For inches and centimetres it cannot."""
    from scipy.spatial import KDTree

    points = np.unique(np.reshape(places, (-1, 3))[:, :2], axis=0)
    if code not in _DOUBTED_UNITS or len(points) < 2:
        return False
    spacing = float(np.median(KDTree(points).query(points, 2)[0][:, 1]))
    if spacing >= _TELLING_SPACING[code] and code != _MILLIMETRES:
        problem = (
            f"its unit is set to {_DOUBTED_UNITS[code]}, and its pegs are {spacing:.0f} apart: in"
            " those, or in metres or feet. Draw it in metres or feet, and set UNITS to say which."
        )
        raise InputError.at(name, None, problem)
    return spacing >= _TELLING_SPACING[code]


def _with_units(code: int, features: tuple[Feature, ...], notes: list[str]) -> Features:
    if code in _DOUBTED_UNITS:
        text = (
            f"The drawing's unit is set to {_DOUBTED_UNITS[code]}, as templates leave it, and is"
            " ignored. If it really is drawn in those, scale it to metres."
        )
        notes.append(Message(IGNORED_UNIT, text, unit=_DOUBTED_UNITS[code]))
    return Features(format="DXF", features=features, unit=_UNITS.get(code, ""), notes=tuple(notes))


def _is_external(insert: Any) -> bool:
    block = insert.block()
    return block is not None and bool(block.block.is_xref or block.block.is_xref_overlay)


def _place(entity: Any) -> Any:
    kind = entity.dxftype()
    if kind in ("POINT", "MTEXT"):
        return entity.dxf.location if kind == "POINT" else entity.dxf.insert
    if kind == "TEXT":
        return entity.ocs().to_wcs(entity.get_placement()[1])
    return entity.ocs().to_wcs(entity.dxf.center if kind == "CIRCLE" else entity.dxf.insert)


def _labelled(name: str, places: Any, texts: Any, notes: list[str]) -> list[dict[str, str]]:
    layers = defaultdict(list)
    for text in texts:
        layers[text.dxf.layer].append(
            (tuple(_place(text))[:2], " ".join(text.plain_text().split()))
        )
    columns = [
        (layer, {mark: found[text][1] for mark, text in labels.items()})
        for layer, found in layers.items()
        for labels in label_sets(places[:, :2], np.array([place for place, _ in found]))
    ]
    heights = [c for c in columns if all(map(_HEIGHT.fullmatch, c[1].values()))]
    # Codes repeat, and names do not.
    names = sorted((c for c in columns if c not in heights), key=lambda c: -len({*c[1].values()}))
    if not names:
        problem = (
            "no texts stand clearly beside its points to name them. Label each point, or export"
            " the points as CSV."
        )
        raise InputError.at(name, None, problem)
    # Pegs of one layer may be labelled on another than the rest.
    named = dict(names[0][1])
    for _, more in names[1:]:
        if not more.keys() & named.keys() and len({*more.values()}) == len(more) > 1:
            named |= more
    chosen = {"name": named} | {f"text {n}": c[1] for n, c in enumerate(names[1:], 2)}
    if len(names) > 1:
        notes.append(f'The names are the texts such as "{next(iter(named.values()))}".')
    if len(heights) == 1 and not places[:, 2].any():
        chosen["elevation"] = heights[0][1]
        notes.append(f'The points are flat, and the texts on "{heights[0][0]}" give their heights.')
    return [{k: v[mark] for k, v in chosen.items() if mark in v} for mark in range(len(places))]


def _drawn_out(name: str, drawing: Any, unread: Counter[str]) -> Iterator[tuple[Any, str]]:
    """Every entity with its layer. In a block, layer 0 stands for that of the block."""
    count = 0

    def walk(entities: Iterable[Any], outer: str) -> Iterator[tuple[Any, str]]:
        nonlocal count
        for entity in entities:
            if (count := count + getattr(entity, "mcount", 1)) > _MAX_ENTITIES:
                problem = (
                    f"it draws over {_MAX_ENTITIES:,} things, the limit. Export only the site."
                )
                raise InputError.at(name, None, problem)
            own = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
            layer = outer if own == "0" else own
            if entity.dxftype() != "INSERT":
                yield entity, layer
            elif _is_external(entity) or entity.block() is None:
                unread["external reference"] += 1
            else:
                for one in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    yield from walk(one.virtual_entities(), layer)

    return walk(drawing.modelspace(), "0")


def _shape(entity: Any, layer: str, unread: Counter[str]) -> Feature | None:
    from ezdxf.path import make_path

    kind, fields = entity.dxftype(), {"name": layer}
    if kind == "POINT":
        return Feature({"type": "Point", "coordinates": tuple(_place(entity))}, fields, layer)
    is_mesh = kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
    if kind not in _CURVES or is_mesh:
        unread.update([] if kind in _ANNOTATIONS else [kind])
        return None
    path = make_path(entity)
    points = [(v.x, v.y) for v in path.flattening(np.inf, _ARC_SEGMENTS)]
    if path.is_closed and len(set(points)) > 2:
        return Feature({"type": "Polygon", "coordinates": [points]}, fields, layer)
    return Feature({"type": "LineString", "coordinates": points}, fields, layer)
