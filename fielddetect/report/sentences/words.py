"""Names and figures as a crew says them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from fielddetect.model.findings import Assumptions, Findings, Target
from fielddetect.model.messages import some_of
from fielddetect.model.shapes import Shape

if TYPE_CHECKING:
    from fielddetect.model.plans import DesignVoid


class ShapeWords(NamedTuple):
    void: str
    dense: str
    void_examples: str
    dense_examples: str
    depth_to: str
    is_long: bool  # so that its mass is given per metre


SHAPES = {
    Shape.SPHERE: ShapeWords(
        "cavity", "block", "cavity or cellar", "block or boulder", "centre", False
    ),
    Shape.HORIZONTAL_CYLINDER: ShapeWords(
        "tunnel", "wall", "tunnel, pipe or culvert", "wall or beam", "axis", True
    ),
    Shape.VERTICAL_CYLINDER: ShapeWords(
        "shaft", "pillar", "shaft or sinkhole throat", "pile or pillar", "top", True
    ),
}
# The shape that limits are quoted for. For one width of anomaly, it is also the deepest.
CAVITY = Shape.SPHERE
NAMED_FILLS = {0.0: "air-filled", 1000.0: "water-filled"}  # by kg/m³
# Soil that has lost more of its density than this is no longer soil, but a void with debris in it.
LOOSEST = 1 / 3


def noun(shape: Shape, is_void: bool = True) -> str:
    return SHAPES[shape].void if is_void else SHAPES[shape].dense


def nature(target: Target) -> str:
    return "void" if target.is_void else "dense body"


def named(kind: str, names: Iterable[object], most: int = 6) -> str:
    """As in "target 2" or "holes H1, H3"."""
    listed = list(map(str, names))
    return f"{kind}{'s' * (len(listed) > 1)} {some_of(listed, most)}"


def place(x: float, y: float, findings: Findings, at: str = "at ") -> str:
    """`at` leads in a distance along a line."""
    return f"{at}{x:z.1f} m" if findings.by_distance else f"x {x:z.1f}, y {y:z.1f}"


def position_doubt(sd_m: float) -> str:
    """Two standard deviations, and never less than a peg can be set to."""
    return metres(max(2 * sd_m, 0.1))


def percent(probability: float) -> str:
    """Never certain either way."""
    if probability > 0.99:
        return "over 99 %"
    return "under 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def metres(length: float) -> str:
    return f"{figure(length)} m"


def figure(length: float) -> str:
    return f"{length:.1f}" if abs(length) < 20 else f"{length:.0f}"


def rough(amount: float) -> str:
    """To two figures."""
    rounded = float(f"{amount:.2g}")
    return f"{rounded:g}" if rounded < 10 else f"{rounded:,.0f}"


def is_loosened(assumed: Assumptions | DesignVoid) -> bool:
    """Whether the fill is the ground itself, only lighter."""
    loss = 1 - assumed.fill_kg_m3 / assumed.density_kg_m3
    return assumed.fill_kg_m3 not in NAMED_FILLS and 0 < loss <= LOOSEST


def filled(assumed: Assumptions | DesignVoid, instead_kg_m3: float | None = None) -> str:
    fill = assumed.fill_kg_m3 if instead_kg_m3 is None else instead_kg_m3
    other = "filled with loosened ground of" if is_loosened(assumed) else "filled at"
    return NAMED_FILLS.get(fill, f"{other} {fill:.0f} kg/m³")
