"""What a drawn shape is and how large, from OpenStreetMap's tags or the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fielddetect.formats.structures.shapes import NAME_KEYS, closed, tidy_name
from fielddetect.model.messages import some_of
from fielddetect.model.structures import STOREY_M, Built, Drawing, Stated, Structure, Use
from fielddetect.model.units import METRES_PER_FOOT

USE_COLUMNS = ("kind", "type", "what", "use")
_USES: dict[str, Use] = {
    **dict.fromkeys(("building", "house", "church", "hall", "school", "barn"), "building"),
    **dict.fromkeys(("shed", "garage", "garages", "hut", "kiosk", "cabin", "service"), "shed"),
    **dict.fromkeys(("cellar", "basement", "crypt", "vault"), "cellar"),
    **dict.fromkeys(("pipe", "pipeline", "sewer", "drain", "culvert"), "pipe"),
    "wall": "wall",
    "tunnel": "tunnel",
}
_NO = ("no", "n", "false", "none", "0")
_YES = ("yes", "y", "true")
_WEIGHTLESS = ("roof", "carport", "greenhouse", "tent", "demolished", "razed", "proposed")
_IN_THE_OPEN = ("overground", "overhead", "surface", "outdoor", "roof")
# A map's roads, parks and shops explain no low, so they must not mark a target as known.
_SCENERY = (
    *("highway", "railway", "waterway", "landuse", "natural", "leisure", "amenity", "shop"),
    *("boundary", "barrier", "power", "place", "route", "tourism", "building", "building:part"),
    *("man_made", "@id", "osm_id", "osm_way_id", "addr:housenumber"),
)
_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "ft": METRES_PER_FOOT, "in": 0.0254}
_UNIT_NAMES = {"'": "ft", "feet": "ft", "foot": "ft", '"': "in", "inch": "in", "inches": "in"}
_UNIT_NAMES |= dict.fromkeys(("metre", "metres", "meter", "meters"), "m")
_NUMBER = re.compile(r"""(\d+(?:[.,]\d+)?|\.\d+)\s*([a-z]+|['"])?""")
_FEET_AND_INCHES = re.compile(r"(\d+)\s*'\s*(\d+)\s*\"")
# Each quantity's keys, and the range in which it can be believed.
_QUANTITIES = {
    "levels": (("building:levels", "levels", "storeys", "stories", "floors"), 0.5, 170),
    "height": (("height", "building:height", "est_height"), 0.2, 850),
    "cellars": (("building:levels:underground", "cellar", "cellars", "basement"), 0, 12),
    "thickness": (("thickness", "wall", "wall_thickness", "width"), 0.03, 10),
    "diameter": (("diameter", "bore", "width"), 0.01, 20),
    "depth": (("depth",), 0, 300),
    "accuracy": (("accuracy",), 0, 20),
}
_BORE_IN_MM = 20.0  # OpenStreetMap gives a bare diameter in mm; a crew gives it in metres


def interpreted(drawing: Drawing) -> Drawing:
    """With each shape's `built` filled in, and without a map's scenery."""
    kept, unread, vague, scenery = [], [], [], 0
    for shape in drawing.structures:
        tags = _Tags(shape.tags)
        use = _use(shape, tags)
        if use is None and any(key in tags.text for key in _SCENERY) and "manhole" not in tags.text:
            scenery += 1
            continue
        shape = replace(shape, name=_name(shape, tags, use))
        outlined = use and _outlined(shape, use, drawing.coordinates == "distance")
        if use and outlined:
            shape = replace(outlined, built=_built(use, tags))
            unread += [f'{what} of "{shape.name}"' for what in tags.unread]
        else:
            vague.append(f'"{shape.name}"')
        kept.append(shape)
    notes = []
    if unread:
        notes.append(f"Not understood, so a default stands in: {some_of(dict.fromkeys(unread))}.")
    if vague:
        notes.append(
            f"Marked, but not subtracted: {some_of(dict.fromkeys(vague))}. That takes a type"
            " (building, shed, cellar, wall, pipe or tunnel), and its corners or both its ends."
        )
    if scenery:
        notes.append(f"Features left out, as neither building, wall nor pipe: {scenery:,}.")
    return replace(drawing, structures=tuple(kept), warnings=(*drawing.warnings, *notes))


def use_named(text: str) -> Use | None:
    """By the last word that names one: a "church wall" is a wall, and a "house drain" a pipe."""
    head = re.split(r"\b(?:of|under|by|at|beside|with|to|from)\b", text.lower())[0]
    return next(filter(None, map(_USES.get, re.findall(r"[a-z]+", head)[::-1])), None)


class _Tags:
    """Tags in lower case. A key may end in its unit, as in `height_m` or `Diameter (mm)`."""

    def __init__(self, tags: Mapping[str, str]) -> None:
        self.text: dict[str, str] = {}
        self.unread: list[str] = []
        self._units: dict[str, str] = {}
        for key, value in tags.items():
            *words, last = re.findall(r"[^\s_()\[\]]+", key.lower()) or [""]
            has_unit = bool(words) and last in _METRES
            name = "_".join(words if has_unit else [*words, last])
            name = name.replace("building_levels", "building:levels").replace("s_under", "s:under")
            self.text[name], self._units[name] = value.strip().lower(), last * has_unit

    def __getitem__(self, key: str) -> str:
        return self.text.get(key, "")

    def says(self, key: str) -> bool:
        return self[key] not in ("", *_NO)

    def has(self, quantity: str) -> bool:
        return any(key in self.text for key in _QUANTITIES[quantity][0] if key != "width")

    def stated(self, quantity: str, *, wide: bool = True) -> Stated | None:
        """None if it is missing or makes no sense. "2;3" and "2-3" are 2.5, give or take 0.5."""
        keys, least, most = _QUANTITIES[quantity]
        for key in (key for key in keys if self[key] and (wide or key != "width")):
            values = self._values(key, quantity)
            if values and least <= min(values) and max(values) <= most:
                return Stated(float(np.mean(values)), float(np.ptp(values)) / 2)
            if self[key] not in ("?", "unknown", "maybe"):
                self.unread.append(f'{key} "{tidy_name(self[key])[:20]}"')
        return None

    def _values(self, key: str, quantity: str) -> list[float]:
        text = _FEET_AND_INCHES.sub(lambda m: f"{12 * float(m[1]) + float(m[2])} in", self[key])
        if quantity == "cellars" and text in (*_YES, *_NO):
            return [float(text in _YES)]
        found = _NUMBER.findall(text.replace(" to ", ";").replace(" or ", ";"))
        # Levels below ground are often counted downward.
        if not found or (text.startswith("-") and quantity not in ("cellars", "depth")):
            return []
        numbers = [float(number.replace(",", ".")) for number, _ in found]
        if quantity in ("levels", "cellars"):
            return [] if any(unit in _METRES for _, unit in found) else numbers
        bare = "mm" if quantity == "diameter" and max(numbers) > _BORE_IN_MM else "m"
        units = [unit or found[-1][1] or self._units[key] or bare for _, unit in found]
        scales = [_METRES.get(_UNIT_NAMES.get(unit, unit), -1.0) for unit in units]
        return [number * scale for number, scale in zip(numbers, scales, strict=True)]


def _use(shape: Structure, tags: _Tags) -> Use | None:
    is_below = "underground" in (tags["location"], tags["parking"])
    if tags.says("building"):
        if tags["building"] in _WEIGHTLESS:
            return None
        return "cellar" if is_below else _USES.get(tags["building"], "building")
    if tags["parking"] == "underground" and shape.kind == "polygon":
        return "cellar"
    if tags["barrier"] in ("wall", "city_wall"):
        return "wall"
    if tags["location"] in _IN_THE_OPEN or tags["tunnel"] == "building_passage":
        return None
    if tags["man_made"] == "pipeline":
        return "pipe"
    if tags.says("tunnel") and shape.kind == "line":
        return "tunnel" if tags["highway"] or tags["railway"] else "pipe"
    if typed := next(filter(None, (use_named(tags[key]) for key in USE_COLUMNS)), None):
        return typed
    if tags.has("diameter") and shape.kind == "line":
        return "pipe"
    if any(key in tags.text for key in _SCENERY):
        return None
    if named := use_named(shape.name):
        return named
    is_tall = tags.has("levels") or (tags.has("height") and shape.kind == "polygon")
    return "building" if is_tall else None


def _outlined(shape: Structure, use: Use, by_distance: bool) -> Structure | None:
    """A tape sketch seldom repeats the first corner. None if the shape cannot be this thing."""
    if by_distance:
        return _across_the_line(shape, use)
    if use in ("pipe", "tunnel"):
        return None if shape.kind == "point" else replace(shape, kind="line", holes_m=())
    if use == "wall":
        return None if shape.kind == "point" else shape
    if len(np.unique(shape.xy_m, axis=0)) < 3:
        return None
    return replace(shape, kind="polygon", xy_m=closed(shape.xy_m))


def _across_the_line(shape: Structure, use: Use) -> Structure | None:
    """A pipe or wall at one distance crosses squarely. A cellar between two is a square."""
    start, end = shape.xy_m[:, 0].min(), shape.xy_m[:, 0].max()
    if use in ("pipe", "tunnel", "wall") and start == end:
        return replace(shape, kind="line", xy_m=np.array([(start, -50.0), (start, 50.0)]))
    if use == "cellar" and start < end:
        half = (end - start) / 2
        ring = np.array([(start, -half), (end, -half), (end, half), (start, half)])
        return replace(shape, kind="polygon", xy_m=closed(ring))
    return shape if use in ("pipe", "tunnel") else None


def _built(use: Use, tags: _Tags) -> Built:
    built = Built(use=use, accuracy_m=tags.stated("accuracy"))
    if use in ("pipe", "tunnel"):
        is_full = tags["substance"] in ("water", "hot_water", "oil") or tags["tunnel"] == "flooded"
        diameter, depth = tags.stated("diameter"), tags.stated("depth")
        return replace(built, diameter_m=diameter, depth_m=depth, is_full=is_full)
    height = tags.stated("height")
    if use == "cellar":
        return replace(built, height_m=height, depth_m=tags.stated("depth"))
    built = replace(
        built, height_m=height, thickness_m=tags.stated("thickness", wide=use == "wall")
    )
    if use == "wall":
        return built
    # Levels tell the mass better than a height, which may be that of a spire.
    if levels := tags.stated("levels"):
        built = replace(built, height_m=Stated(*(STOREY_M * part for part in levels)))
    is_light = tags["building:material"] in ("wood", "timber_framing", "metal", "steel", "glass")
    return replace(built, cellars=tags.stated("cellars"), is_light=is_light)


def _name(shape: Structure, tags: _Tags, use: Use | None) -> str:
    """Most houses on a map have an address or a number, and no name."""
    if use is None or not shape.tags or any(tags[key] for key in NAME_KEYS):
        return shape.name
    address = (shape.tags.get(f"addr:{part}", "") for part in ("street", "housenumber"))
    if tags["addr:housenumber"]:
        return tidy_name(" ".join(address))
    is_number = re.fullmatch(r"(feature |way/|relation/)?\d+", shape.name)
    return f"{use} ({shape.name})" if is_number else shape.name
