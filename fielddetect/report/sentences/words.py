"""Names and figures as a crew says them."""

from __future__ import annotations

from fielddetect.model.bodies import Shape
from fielddetect.model.findings import Assumptions
from fielddetect.model.plans import DesignVoid

VOID_KINDS = {
    Shape.SPHERE: "cavity or cellar",
    Shape.HORIZONTAL_CYLINDER: "tunnel, pipe or culvert",
    Shape.VERTICAL_CYLINDER: "shaft or sinkhole throat",
}
DENSE_KINDS = {
    Shape.SPHERE: "block or boulder",
    Shape.HORIZONTAL_CYLINDER: "wall or beam",
    Shape.VERTICAL_CYLINDER: "pile or pillar",
}
VOID_NOUNS = dict(zip(Shape, ("cavity", "tunnel", "shaft"), strict=True))
DENSE_NOUNS = dict(zip(Shape, ("block", "wall", "pillar"), strict=True))
DEPTH_TO = dict(zip(Shape, ("centre", "axis", "top"), strict=True))


def percent(probability: float) -> str:
    """Never certain either way."""
    if probability > 0.99:
        return "over 99 %"
    return "under 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def metres(length: float) -> str:
    return f"{figure(length)} m"


def figure(length: float) -> str:
    return f"{length:.1f}" if abs(length) < 20 else f"{length:.0f}"


def filled(assumed: Assumptions | DesignVoid) -> str:
    names = {0.0: "air-filled", 1000.0: "water-filled"}
    return names.get(assumed.fill_kg_m3, f"filled at {assumed.fill_kg_m3:.0f} kg/m³")
